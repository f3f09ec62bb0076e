"""The independently computed reference values, each at its stated tolerance."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from strucchg.economies import olg
from strucchg.economies.olg._substitution import estimate_substitution
from strucchg.economies.olg._united_states import PUBLISHED_FRISCH
from support import reference, shared_file

CPS = "data/labor/cps_hours_by_sex_experience_education.csv"


@pytest.mark.parametrize("column", ["final", "initial", "final_refitted"])
def test_steady_states(economy, column):
    if column == "final_refitted":
        economy = economy.replace(frisch_targets=PUBLISHED_FRISCH)
    summary = (economy.initial() if column == "initial" else economy.final).summary()
    expected = reference("olg_steady_state")
    assert_allclose([summary[name] for name in expected["name"]], expected[column], rtol=1e-7)


def test_life_cycle(economy):
    expected = reference("olg_lifecycle").set_index(["j", "type"])
    assert_allclose(economy.final.life_cycle().loc[expected.index], expected, rtol=1e-6)


def test_transitions(economy):
    for scenario, expected in reference("olg_transition").groupby("scenario"):
        path = economy.transition(scenario, years=101).to_frame()
        columns = expected.columns[2:]
        assert_allclose(path.loc[expected["year"], columns], expected[columns], rtol=1e-7)


def test_innovation_covariance(economy):
    expected = reference("olg_innovation_covariance")
    assert tuple(expected.columns) == economy.parameters.groups.shocks
    assert_allclose(economy.parameters.shock_covariance, expected, rtol=0, atol=1e-10)


def test_responses(economy):
    for (scenario, year), expected in reference("olg_responses").groupby(["scenario", "year"]):
        expected = expected.set_index(["variable", "lag"]).iloc[:, 2:]
        responses = economy.responses(year, scenario).to_frame()
        assert_allclose(
            responses.loc[expected.index, expected.columns], expected, rtol=0, atol=2e-3
        )


@pytest.mark.parametrize("scenario", olg.SCENARIOS)
def test_expected_volatility(economy, scenario):
    model = economy.linearize(scenario)
    table = reference("olg_volatility").query("scenario == @scenario")
    covariances = {"table_c13": None, "tfp_only": np.diag([0.0025**2] + [0] * 7)}
    for shocks, covariance in covariances.items():
        expected = table[table["shocks"] == shocks].set_index("variable").iloc[:, 2:]
        computed = model.volatility(covariance=covariance)
        assert_allclose(computed.loc[["Y", "hours"], expected.columns], expected, rtol=5e-3)


@pytest.mark.parametrize("scenario", ["original", "none"])
def test_extended_path(economy, scenario):
    expected = reference("olg_extended_path")
    history = economy.simulate(scenario, shocks=expected.filter(regex="^(u_|year)"))
    for name in ("Y", "K", "hours"):
        assert_allclose(history[name], expected[f"{name}_{scenario}"], rtol=1e-6)


def test_table_1():
    expected = reference("olg_table1").set_index("group")
    facts = olg.hours_facts(shared_file(CPS))
    assert_allclose(facts.loc[expected.index, expected.columns], expected, rtol=0, atol=0.01)


def test_sigma_from_public_college_pairs_is_absurd_and_says_so():
    import pandas as pd

    cps = pd.read_csv(shared_file(CPS), index_col=[0, 1, 2]).sort_index().loc[1967:2010]
    hours = np.log(cps["hours_college"] / cps["hours_noncollege"])
    pay = hours + cps["log_college_premium"]
    with pytest.warns(olg.WeakInstrumentWarning, match="first-stage F"):
        found = estimate_substitution(hours.unstack([1, 2]), pay.unstack([1, 2]))
    assert found.sigma == pytest.approx(5.3, abs=0.05)
