"""The publishers' own files give the figures that their documentation states."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

from strucchg import DataError
from strucchg.data import bundled_panel, chain, read_panel
from support import shared_file


@cache
def read(*names, **options):
    return read_panel(*(shared_file(f"data/{name}") for name in names), **options)


@pytest.mark.parametrize("name", ["10sd_jan15_2014.xlsx", "10sd_jan15_2014.zip"])
def test_ggdc_files_agree_with_the_bundled_extract(name):
    panel, bundled = read(f"ggdc/{name}"), bundled_panel("ggdc")
    assert panel.sectors("China", "employment").loc[1978, "agriculture"] == pytest.approx(283_180)
    both = bundled.to_frame().merge(panel.to_frame(), on=["country", "year", "sector", "variable"])
    assert len(both) == len(bundled.to_frame())
    assert_allclose(both["value_x"], both["value_y"], rtol=1e-6)
    real = panel.sectors("SWE", "real_value_added")
    assert (real.index[0], real.index[-1]) == (1950, 2009)
    assert_allclose(real.loc[2005], panel.sectors("SWE").loc[2005], rtol=1e-6)
    assert "real_value_added" in panel.variables("West Germany")


def test_bundled_panels():
    ggdc, pwt = bundled_panel("ggdc"), bundled_panel("pwt")
    assert len(ggdc.countries) == 43
    assert ggdc.country("Morocco") == "MAR"
    assert_allclose(ggdc.shares("south korea").sum(axis=1), 1)
    assert pwt.series("US").loc[2011, "rgdpna"] == 15_542_582
    assert "Feenstra" in pwt.citation
    with pytest.raises(DataError, match="Did you mean 'Brazil'"):
        ggdc.shares("Brasil")


def test_etd():
    panel = read("ggdc/ETD_230918.xlsx")
    assert len(panel.countries) == 51
    assert panel.sectors("CHN", "employment").loc[1990].sum() == pytest.approx(647_490)


@pytest.mark.slow
def test_penn_world_table():
    assert read("pwt/pwt1001.dta").series("USA").loc[2019, "pop"] == pytest.approx(329.06, abs=0.01)


def test_bea_expenditure():
    panel = read("bea/nipa_T10505-A.csv", "bea/nipa_T10503-A.csv", formula="fisher")
    shares = panel.shares(variable="expenditure").loc[[1947, 2010]]
    assert_allclose(shares, [[0.205, 0.302, 0.493], [0.062, 0.198, 0.740]], atol=5e-4)
    assert list(panel.series().loc[1947, ["A191RC", "DPCERC"]]) == [249_616, 161_852]
    real, nominal = (panel.sectors(variable=v) for v in ("real_expenditure", "expenditure"))
    assert_allclose(real.loc[2017], nominal.loc[2017])
    # Chaining food and other goods must give BEA's own index of all goods.
    goods = chain(nominal.iloc[:, :2], real.iloc[:, :2], "fisher")
    published = panel.series()["DGDSRA"]
    assert_allclose(goods, published / published.iloc[0], rtol=5e-3)


@pytest.mark.slow
def test_bea_workbook():
    series = read("bea/Section2All_xls.xlsx").series()
    assert series.loc[1947, "DPCERC"] == 161_852
    assert 140_000 < series.loc[1947, "B230RC"] < 150_000


def test_bea_interactive_downloads():
    jobs = read("samples/bea_table_6_5B.csv").sectors(variable="employment").loc[1948]
    assert list(jobs[:2]) == [2072, 993 + 2321 + 15521]
    assert jobs.sum() == 48_022
    spending = read("samples/bea_table_2_5_5.csv").series()
    assert spending.loc[1948, "2 Household consumption expenditures"] == 172.6


def test_fred():
    annual, monthly = read("fred/us_annual_gretl.csv"), read("samples/MANEMP.csv")
    assert annual.series().loc[1947, "PCECA"] == 161.852
    assert monthly.series().index[-1] == 2022
    assert_allclose(monthly.series()["MANEMP"][:60], annual.series()["MANEMP"].dropna()[:60], 1e-4)
    with pytest.raises(DataError, match="lacks agriculture"):
        annual.shares(variable="employment")


def test_world_bank():
    china = read("wdi/API_CHN_DS2_en_csv_v2_4670670.csv")
    assert china.sectors().loc[2019, "agriculture"] == pytest.approx(7047e9, rel=1e-4)
    world = read("wdi/API_NV.AGR.TOTL.ZS_DS2_en_csv_v2.csv")
    share = world.sectors("China", "value_added_share").loc[1978, "agriculture"]
    assert share == pytest.approx(0.277, abs=5e-4)


def test_other_sources():
    industries = read("us_industry/EV_production_accounts_1947to2023.xlsx").sectors().sum(axis=1)
    assert_allclose(industries[[1947, 2023]], [244_136, 28_382_566], atol=1)
    china = read("china_nbs/employment_by_sector.csv").sectors(variable="employment")
    assert list(china.loc[1978]) == [28_318, 6_945, 4_890]
    long_run = read("owid/historical_employment_output_by_sector.csv")
    totals = long_run.sectors("Sweden", "value_added_share").sum(axis=1)
    assert np.all((totals > 0.997) & (totals < 1.002))


def test_eurostat_samples():
    assert read("samples/estat_nama_10_gdp_filtered_en.csv").series("AUT").iat[0, 0] == 415_583.8
    workbook = read("samples/eurostat_nama_10_a10_e.xlsx").series("Sweden")
    assert workbook.shape == (10, 6)
    assert workbook.iat[-1, 0] == 5443.3
