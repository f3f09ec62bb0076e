from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import strucchg as sc
from strucchg.economies.three_factor import SERIES, Economy
from support import reference

CASES = {
    "closed": Economy(),
    "open": Economy(
        net_exports=np.outer(np.arange(60) / 59, [-0.10, 0.30, -0.05]), trade_in="quantities"
    ),
    "long": Economy(periods=range(260), end="growth"),
    "capital": Economy(end="capital", end_value=5.0),
}


@pytest.mark.filterwarnings("ignore:Investment is negative")
@pytest.mark.parametrize("case", CASES)
def test_paths_match_the_reference(case):
    expected = reference("three_factor_paths").query("case == @case").set_index("t").iloc[:, 1:]
    path = CASES[case].solve().to_frame()
    assert_allclose(path.loc[expected.index, expected.columns], expected, rtol=1e-9)


def test_sensitivities_match_the_reference():
    economy, expected = Economy(), reference("three_factor_sensitivities")
    path = sc.solve(economy.model(), **economy.conditions())
    slopes = sc.sensitivities(path, expected["parameter"].unique(), SERIES).to_frame()
    for name, rows in expected.groupby("parameter"):
        raw = slopes.loc[name].copy()
        # The reference anchors output to its first value.
        relative = raw["q1"] / path["q1"]
        raw["q1"] = 0.233054623312 * path["q1"] / path["q1"][0] * (relative - relative[0])
        raw[["logq2", "logq3"]] -= raw.loc[0, ["logq2", "logq3"]]
        assert_allclose(raw.loc[rows["t"]], rows[list(SERIES)], atol=1e-7, rtol=0)


def test_growth_end_stands_in_for_the_infinite_horizon():
    infinite = Economy(end="infinite").solve()
    assert_allclose(infinite["K"], CASES["long"].solve()["K"][:60], rtol=1e-9)


def test_the_papers_own_setting_is_infeasible():
    economy = Economy(
        periods=range(1950, 2020),
        growth=(0.0219, 0.0223, 0.0035),
        gamma=(0.0110, 0.0645),
        sigma=0.2571,
        alpha=(0.75, 0.42, 0.47),
        delta=0.2,
        capital=67.89,
        end_value=51.06,
    ).in_paper_units(land=7.45)
    with pytest.raises(sc.SolveError, match="infeasible") as raised:
        economy.solve()
    assert raised.value.kind == "infeasible"
    assert raised.value.result["K_next"][-1] == pytest.approx(-51.03, abs=0.01)


def test_negative_investment_is_warned_of():
    with pytest.warns(UserWarning, match="Investment is negative"):
        Economy(capital=30.0).solve()


def test_unit_free_results_do_not_depend_on_units():
    labour = (0.3, 0.3, 0.4)
    base = Economy(end="infinite").unit_free(labour, 0.7).solve()
    rescaled = Economy(end="infinite", capital=1200.0, land=50.0).unit_free(labour, 700).solve()
    assert_allclose(rescaled["K"], 1000 * base["K"], rtol=1e-9)
    assert_allclose(rescaled["S2"], base["S2"], rtol=1e-9)


def test_paper_gammas_give_the_same_shares_at_the_same_capital():
    economy = Economy(end="observed", capital=np.linspace(1, 3, 60))
    z = {"z1": 0.3 * np.log(0.45 / 0.25), "z2": 0.3 * np.log(0.30 / 0.25)}
    converted = replace(economy.in_paper_units(7.45), gamma=economy.paper_gammas(z, 7.45)[:2])
    assert_allclose(converted.solve()["S1"], economy.solve()["S1"], rtol=1e-10)


def test_mistakes_are_listed_together():
    with pytest.raises(sc.ModelError, match=r"(?s)gamma needs.*alpha_1"):
        Economy(gamma=(0.7, 0.4), alpha=(1.2, 0.3, 0.3))
