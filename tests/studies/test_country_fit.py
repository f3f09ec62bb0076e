import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import strucchg as sc
from strucchg.cli import main
from strucchg.data import bundled_panel, read_panel
from strucchg.economies import strap
from strucchg.studies.country import fit_country
from strucchg.studies.country._forecasts import model_forecast, simple_forecasts
from strucchg.studies.country._series import country_series
from support import shared_file

RATES = {"gamma_a": 0.06, "gamma_m": 0.03, "gamma_s": 0.01}
YEARS = np.arange(1960, 2011)


@pytest.fixture(scope="module")
def made_up():
    """A country that follows the built-in economy: its path, sector table and income table."""
    settings = {"beta": 0.96, "sigma_c": 0.4, "sigma_x": 0.4, "t0": 2060.0}
    path = strap.stable_path(range(1900, 2101), **RATES, **settings).to_frame()
    known, random = path.loc[YEARS], np.random.default_rng(0)
    table = {}
    for key, sector in strap.SECTORS.items():
        noise = np.exp(random.normal(0, 1e-3, (2, len(YEARS))))
        table[f"va_{sector}"] = nominal = 1000 * known[f"share_{sector}"] * noise[0]
        table[f"real_va_{sector}"] = (
            nominal * (1 + RATES[f"gamma_{key}"]) ** (YEARS - 2000) * noise[1]
        )
    growth = known["growth"].shift(fill_value=0) + random.normal(0, 1e-3, len(YEARS))
    income = pd.DataFrame({"countrycode": "Atlantis", "rgdpna": (1 + growth).cumprod(), "pop": 2.0})
    return path, pd.DataFrame(table).rename_axis("year"), income.rename_axis("year")


def test_command_recovers_a_known_economy(made_up, tmp_path, capsys):
    path, sectors, income = made_up
    sectors.to_excel(tmp_path / "sectors.xlsx")
    income.to_csv(tmp_path / "income.csv")
    files = ["--sectors", tmp_path / "sectors.xlsx", "--pwt", tmp_path / "income.csv"]
    assert main(["fit", "Atlantis", *map(str, [*files, "--out", tmp_path, "--draws", 20])]) == 0

    def table(name):
        return pd.read_csv(tmp_path / f"{name}.csv", index_col=0)

    estimates = table("estimates")["estimate"]
    assert_allclose(estimates[list(RATES)], list(RATES.values()), atol=3e-4)
    assert estimates["sigma"] == pytest.approx(0.4, abs=0.005)
    peak = path["share_manufacturing"]
    assert_allclose(table("peak")["estimate"], [peak.idxmax(), peak.max()], rtol=2e-3)
    shares = path.loc[2050].filter(regex="^share_")
    assert_allclose(table("projection").loc[2050, shares.index], shares, atol=2e-3)
    assert table("held_back")["all"].idxmin() == "model"
    assert "The model forecast wins" in capsys.readouterr().out


def test_the_held_back_decade_is_not_seen(made_up):
    _, sectors, income = made_up
    shifted = sectors.filter(regex="^va_").copy()
    shifted.loc[2001:] += [100, -50, -50]
    result = fit_country("Atlantis", sectors=read_panel(shifted), pwt=read_panel(income), draws=2)
    assert "sigma" in result.fixed
    assert_allclose(result.held_back.loc["model"].iloc[:3], [0.1, 0.05, 0.05], atol=0.004)


def test_years_with_a_large_negative_industry_are_left_out():
    series = country_series("Peru", bundled_panel("ggdc"), bundled_panel("pwt"), None)
    assert series.table.index[0] == 1986
    assert "36 years from 1950 to 1985 are left out" in series.notes[0]


def test_a_flat_share_has_no_peak():
    assert fit_country("India", settings={"sigma": 1.0}, draws=2).peak.year is None


def test_forecast_rules():
    observed = pd.DataFrame([[0.5, 0.2, 0.3], [0.4, 0.2, 0.4]], [2000, 2001])
    simple = simple_forecasts(observed, range(2002, 2004))
    assert_allclose(simple["no change"].loc[2003], [0.4, 0.2, 0.4])
    assert_allclose(simple["linear"].loc[2003], [0.2, 0.2, 0.6])
    flat, errors = np.full((4, 3), 1 / 3), np.outer(0.5 ** np.arange(4), [0.2, 0, -0.2])
    expected = np.exp(errors[3]) / np.exp(errors[3]).sum()
    assert_allclose(model_forecast((flat * np.exp(errors))[:3], flat), [expected])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["Brasil"], "Did you mean 'Brazil'"),
        (["West Germany"], "no growth of income per head for West Germany"),
        (["NGA(alt)"], "has 4 years"),
        (["India", "--set", "bta=0.9"], "Did you mean 'beta'"),
        (["India", "--set", "alpha=2"], "alpha must be between 0 and 1"),
        (["India", "--shares", "hours"], "shares must be"),
    ],
)
def test_refusals_give_the_reason(tmp_path, capsys, arguments, message):
    assert main(["fit", *arguments, "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_every_bundled_country_fits_or_gets_a_reason():
    refused = []
    for country in bundled_panel("ggdc").countries:
        try:
            result = fit_country(country, draws=2)
        except sc.DataError:
            refused.append(country)
            continue
        assert "convergence" not in {flag.kind for flag in result.estimate.flags}, country
        assert_allclose(result.projection.loc[2050].filter(regex="^share_[a-z]+$").sum(), 1)
    assert refused == ["DEW", "NGA(alt)"]


@pytest.mark.slow
def test_the_publishers_file_gives_the_elasticity_too():
    sectors = read_panel(shared_file("data/ggdc/10sd_jan15_2014.zip"))
    assert 0 <= fit_country("USA", sectors=sectors, draws=2).estimate.params["sigma"] < 1
