import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import strucchg as sc
from strucchg.economies import strap
from support import reference

YEARS = range(1750, 2151)


def assert_matches(path, table):
    frame = path.to_frame().loc[table["year"]]
    for column in table.columns.difference(["year", "variant", "case", "k_strap"]):
        assert_allclose(frame[column], table[column], rtol=1e-9, err_msg=column)


def test_benchmark():
    path = strap.stable_path(YEARS)
    assert_matches(path, reference("strap_benchmark_ces"))
    assert max(path.start_error, path.end_error) < 1e-10


@pytest.mark.parametrize(
    "variant", ["log_utility", "manufacturing_investment", "cobb_douglas_investment"]
)
def test_variants(variant):
    table = reference("strap_variants").query("variant == @variant")
    assert len(table) > 30
    assert_matches(strap.stable_path(YEARS, variant), table)


def test_nonhomothetic():
    assert_matches(strap.stable_path(YEARS, "nonhomothetic"), reference("strap_nonhomothetic"))


def test_asymptotes():
    for row in reference("strap_asymptotes").to_dict("records"):
        limit = strap.asymptote(row["side"], row["variant"], continuous=row["time"] == "continuous")
        for name, value in dataclasses.asdict(limit).items():
            assert value == pytest.approx(row[name], rel=1e-9), (row, name)


def test_transitions():
    cases = dict(tuple(reference("strap_transitions").groupby("case")))
    jump = strap.productivity_jump(range(1900, 2001))
    assert_matches(jump.path, cases["jump_1900"])
    assert jump.half_life == pytest.approx(7.51, abs=0.005)
    assert_matches(strap.transition(range(1850, 1951), 3.5), cases["above_1850"])
    assert_matches(strap.transition(range(1950, 2051), 3.5), cases["below_1950"])


@pytest.mark.parametrize("variant", list(strap.VARIANTS))
def test_a_very_long_window_reaches_both_asymptotes(variant):
    path = strap.stable_path(range(-13000, 17000), variant)
    for side, at in (("past", 0), ("future", -1)):
        limit = strap.asymptote(side, variant)
        assert path["k"][at] == pytest.approx(limit.k, rel=1e-9)
        assert path["interest_rate"][at] == pytest.approx(limit.interest_rate, rel=1e-8)


@pytest.mark.parametrize("multiple", [0.01, 0.3, 10])
@pytest.mark.parametrize("variant", ["benchmark", "nonhomothetic"])
def test_transitions_join_the_stable_path(multiple, variant):
    years = range(1900, 2301)
    stable = strap.stable_path(years, variant)
    path = strap.transition(years, multiple * stable["k"][0], variant)
    assert path["k"][-1] == pytest.approx(stable["k"][-1], rel=1e-9)


def test_equal_income_elasticities_are_homothetic():
    shared = {
        name: strap.BENCHMARK[name] for name in ("sigma_c", "omega_ca", "omega_cm", "omega_cs")
    }
    path = strap.stable_path(YEARS, "nonhomothetic", epsilon_a=1, epsilon_s=1, **shared)
    assert_matches(path, reference("strap_benchmark_ces"))


@settings(max_examples=40)
@given(
    alpha=st.floats(0.2, 0.55),
    delta=st.floats(0.02, 0.15),
    beta=st.floats(0.9, 0.99),
    theta=st.floats(1, 4),
    sigma_c=st.sampled_from([0, 0.3, 1, 1 + 1e-12, 2]),
    sigma_x=st.sampled_from([0, 0.5, 1 - 1e-9, 1, 3]),
    gamma_a=st.floats(0, 0.07),
    gamma_s=st.floats(0, 0.03),
)
def test_levels_and_normalised_forms_agree(**values):
    """The same planner, written in levels with no detrending and with other primitives."""
    p = strap.calibration(**values)
    levels = sc.Model()
    capital, consumption = levels.variables("K C", positive=True)
    years = sc.t - 2000
    a = [(1 + p[f"gamma_{j}"]) ** years for j in "ams"]
    ac, ax = (
        sc.power_mean(a, [p[f"omega_{use}{j}"] for j in "ams"], p[f"sigma_{use}"] - 1)
        for use in "cx"
    )
    ax = ax * (1 + p["gamma_x"]) ** years
    output = ax * capital(-1) ** p["alpha"]
    levels.equation(capital + consumption * ax / ac == output + (1 - p["delta"]) * capital(-1))
    gross = p["alpha"] * output(+1) / capital + 1 - p["delta"]
    growth = consumption(+1) / consumption
    levels.equation(growth ** p["theta"] == p["beta"] * gross * (ac / ax)(+1) / (ac / ax))

    path, other = strap.stable_path(YEARS, **values), sc.stable_path(levels, YEARS)
    assert_allclose(np.log(other["C"]), path["log_consumption"], rtol=0, atol=1e-9)
    assert_allclose(sum(path[f"share_{name}"] for name in strap.SECTORS.values()), 1, rtol=1e-11)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"beta": 1.05}, "Utility is infinite"),
        ({"alpha": 1.2, "theta": -1}, r"(?s)2 problems.*alpha.*theta"),
        ({"alhpa": 0.3}, "Did you mean 'alpha'"),
        ({"variant": "log"}, "no variant"),
        ({"sigma_c": 1, "omega_ca": 0.5}, "must sum to 1"),
    ],
)
def test_bad_calibrations_are_refused(values, message):
    with pytest.raises(sc.ModelError, match=message):
        strap.stable_path(YEARS, **values)
