from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from strucchg.cli import main
from strucchg.economies.three_factor import BOUNDS, SERIES, Economy, infeasibility
from strucchg.studies.three_factor._cases import make_case, read_prepared
from strucchg.studies.three_factor._recipes import build_tables
from strucchg.studies.three_factor._trade import no_trade
from support import reference, shared_file

ESTIMATES = reference("three_factor_estimates")
PUBLISHED_SIGMA = {"us": 0.2571, "sweden": 0.1872}


@cache
def prepared(country):
    return read_prepared(shared_file(f"reference/three_factor_{country}_input.csv"))


def estimate_case(name, **options):
    if name == "synthetic":
        data = reference("three_factor_synthetic_input")
        return Economy().estimate(data, method="cochrane-orcutt", **options)
    country, weight, *changes = name.split("_")
    settings = {"delta": 0.2} if "delta0.2" in changes else {}
    case = make_case(country, country, prepared(country), settings)
    economy = case.economy
    if "sigma" in changes:
        economy = replace(economy, sigma=PUBLISHED_SIGMA[country])
    if "observedK" in changes:
        capital = prepared(country)["K"].to_numpy()
        economy = replace(economy, end="observed", capital=capital).in_paper_units(7.45)
    return economy.estimate(
        case.data,
        share_weight=float(weight[1:]),
        hold_sigma="sigma" in changes,
        method="cochrane-orcutt",
        **options,
    )


QUICK = ("synthetic", "us_w10_sigma_observedK", "china_w10")


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(n, marks=() if n in QUICK else pytest.mark.slow)
        for n in ESTIMATES["case"].unique()
    ],
)
def test_estimates_match_the_reference(name):
    fit = estimate_case(name)
    expected = ESTIMATES.query("case == @name").set_index("stage")
    for stage, found in ((1, fit.first_stage), (2, fit)):
        unknowns = [name for name in BOUNDS if name in found.params]
        assert found.ssr == pytest.approx(expected.loc[stage, "ssr"], rel=1e-5)
        assert_allclose(found.params[unknowns], list(expected.loc[stage, unknowns]), 0, 1e-4)
    assert infeasibility(fit.path) is None
    rho = [expected.loc[2, f"rho_{series}"] for series in SERIES]
    assert_allclose(fit.diagnostics()["rho"], rho, 0, 1e-4)


def test_bounds_and_rival_minima_are_flagged():
    fit = estimate_case("us_w1")
    assert_allclose(fit.first_stage.minima["ssr"][:2], [2.197, 3.039], atol=1e-3)
    assert {"bound", "minima", "autocorrelation"} <= {flag.kind for flag in fit.flags}


def test_bootstrap_and_unit_root_test_match_the_reference():
    fit = estimate_case("synthetic", starts=1).bootstrap(500, around="first")
    errors = fit.bse[["T1", "T2", "T3", "gamma1", "gamma2", "sigma"]]
    assert_allclose(errors, [0.0013, 0.0010, 0.0005, 0.026, 0.024, 0.017], rtol=0.2)
    assert fit.diagnostics().loc["L1", "adf"] == pytest.approx(-2.7289, abs=1e-3)
    assert not fit.flags


def test_china_counterfactual_matches_the_reference():
    table = prepared("china")
    economy = replace(
        make_case("china", "China", table, {}).economy,
        growth=(0.0609, 0.0192, 0.0142),
        sigma=0.3747,
        gamma=tuple(table.loc[1978, ["S1", "S2"]]),
    )
    found, expected = no_trade(economy), reference("three_factor_china_counterfactual")
    capital = ["K_trade", "K_closed"]
    assert_allclose(found.table()[capital], expected[capital], rtol=1e-7)
    assert_allclose(found.table().drop(columns=capital), expected.drop(columns=capital), 0, 1e-7)
    assert_allclose(found.means, [4.78, -9.52, -2.59, 4.29, -8.95, -1.90], atol=0.01)


@pytest.mark.slow
def test_recipes_give_the_reference_inputs():
    tables, notes = build_tables(shared_file("data"))
    assert (list(tables), notes) == (["us", "sweden", "china"], [])
    for country, table in tables.items():
        expected = prepared(country)
        assert_allclose(table[expected.columns], expected, rtol=6e-6)


def replicate(folder, *arguments):
    return main(["replicate", "three-factor", "--out", str(folder), *map(str, arguments)])


def test_study_without_data_runs_on_the_test_economy_and_says_so(tmp_path):
    assert replicate(tmp_path, "--draws", 40) == 0
    found = pd.read_csv(tmp_path / "estimates.csv")
    assert list(found) == ["stage", "T1", "T2", "T3", "gamma1", "gamma2", "sigma", "ssr"]
    assert_allclose(found, ESTIMATES.query("case == 'synthetic'")[found.columns], rtol=1e-4)
    assert "test economy" in (tmp_path / "report.html").read_text()
    assert "check failed" not in (tmp_path / "figures.csv").read_text()


def test_study_takes_a_table_as_a_spreadsheet_saves_it(tmp_path):
    table = prepared("us").copy()
    table.iloc[:, :6] *= 100
    file = tmp_path / "us.csv"
    file.write_text(
        "USA\n" + table.rename(columns=str.lower).to_csv(sep=";", decimal=","), "utf-16"
    )
    assert replicate(tmp_path, "--data", file, "--set", "W=10", "--only-path") == 0
    found = pd.read_csv(tmp_path / "estimates.csv")
    assert_allclose(found["ssr"], ESTIMATES.query("case == 'us_w10'")["ssr"], rtol=1e-5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.drop(columns="Y"), "no column Y"),
        (lambda table: table.assign(K=np.nan), "needs K in 1950"),
        (lambda table: table.assign(n1=5.0, n2=0.0, n3=0.0), "fractions"),
        (lambda table: table.drop(index=1960), "1960 is missing, between rows 11 and 12"),
    ],
)
def test_unusable_tables_are_refused(tmp_path, capsys, change, message):
    change(prepared("us")).to_csv(tmp_path / "us.csv")
    assert replicate(tmp_path / "out", "--data", tmp_path / "us.csv") == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_folder_without_the_files_names_them(tmp_path, capsys):
    assert replicate(tmp_path / "out", "--data", tmp_path) == 2
    assert "pwt10*" in capsys.readouterr().err
