"""Appendix C on simulated data, and the reading of a user's files."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import strucchg as sc
from strucchg.economies import olg
from strucchg.economies.olg._substitution import estimate_substitution


@pytest.fixture
def table(history):
    return history.to_frame().filter(regex=r"^(n_|w_|Y$|K$)")


def test_the_shocks_of_a_simulated_history_are_recovered(economy, history, table, tmp_path):
    table.to_csv(tmp_path / "groups.csv")
    groups = economy.parameters.groups
    factors = np.column_stack([history[f"factor_{name}"] for name in groups.factors])
    for source in (history, table, tmp_path / "groups.csv"):
        found = olg.estimate_shocks(source, alpha=0.409)
        assert_allclose(found.shocks[:, 0], history["lnA"], rtol=0, atol=1e-10)
        assert_allclose(found.log_efficiency, factors @ groups.loadings.T, rtol=0, atol=1e-10)
        assert_allclose(found.unexplained, 0, atol=1e-10)
    sums = np.add.reduceat(found.shocks[:, 1:], [0, 2, 4], axis=1)
    assert_allclose(sums, sums[:, :1] * np.ones(3), atol=1e-12)


def test_alpha_makes_mean_productivity_one(table):
    assert np.exp(olg.estimate_shocks(table).shocks[:, 0]).mean() == pytest.approx(1, abs=1e-13)
    table["K"] = 2.26 * table["Y"]
    pay = sum(table[f"n_{i}"] * table[f"w_{i}"] for i in range(12))
    for group in range(12):
        table[f"w_{group}"] *= 2 / 3 * table["Y"] / pay
    assert olg.estimate_shocks(table).alpha == pytest.approx(0.4087, abs=5e-5)


def test_the_processes_are_least_squares(history):
    from statsmodels.tsa.ar_model import AutoReg

    found = olg.estimate_shocks(history)
    for column, series in enumerate(found.shocks.T):
        fit = AutoReg(series, 1, trend="c" if column else "n").fit()
        assert found.persistence[column] == pytest.approx(fit.params[-1], abs=1e-10)
        assert_allclose(found.innovations[1:, column], fit.resid, atol=1e-10)


@pytest.mark.parametrize("first_year", [1967, 1990])
def test_the_estimated_economy_replays_the_history(history, table, first_year):
    found = olg.estimate_shocks(table.loc[first_year:])
    replay = found.economy().simulate(shocks=found.innovations, years=12)
    assert replay.years[0] == first_year
    assert_allclose(replay["lnA"], found.shocks[:12, 0], atol=1e-12)
    assert_allclose(replay["ln_p0"], history["ln_p0"][first_year - 1967 :][:12], atol=1e-12)
    growth = [
        np.diff(np.log(y[:12])) for y in (replay["Y"], table.loc[first_year:, "Y"].to_numpy())
    ]
    assert np.corrcoef(growth)[0, 1] > 0.98


def test_units_do_not_matter(table):
    rescaled = table.copy()
    rescaled[table.filter(regex="^n_").columns] *= 1e6
    rescaled[table.filter(regex="^w_").columns] *= 1e-3
    rescaled[["Y", "K"]] *= 1e3
    one, other = (olg.estimate_shocks(x) for x in (table, rescaled))
    assert_allclose(other.shocks[:, 0], one.shocks[:, 0], atol=1e-10)
    paths = [x.economy().simulate(shocks=x.innovations, years=5)["hours"] for x in (one, other)]
    assert_allclose(*paths, rtol=0.01)


def labour_demand(years, seed):
    """Relative hours and pay at sigma = 0.8, with noisy hours that respond to efficiency."""
    noise = np.random.default_rng(seed).normal(size=(3, years, 11))
    efficiency = lfilter([0.03], [1, -0.7], noise[0], axis=0)
    hours = lfilter([0.05], [1, -1.6, 0.8], noise[1], axis=0) + efficiency
    return hours + 0.005 * noise[2], 0.8 * (hours + efficiency)


def test_gmm_finds_sigma_in_a_long_sample():
    found = estimate_substitution(*labour_demand(20000, 0))
    assert not found.weak
    assert found.moments == 110
    assert abs(found.sigma - 0.8) < 3 * found.sigma_error < 0.01
    assert abs(found.persistence - 0.7) < 3 * found.persistence_error < 0.1


def test_standard_errors_match_the_spread_over_samples():
    fits = [estimate_substitution(*labour_demand(1500, seed), warn=False) for seed in range(40)]
    spread = np.std([fit.sigma for fit in fits])
    assert np.mean([fit.sigma_error for fit in fits]) == pytest.approx(spread, rel=0.35)


def test_a_short_history_warns_of_weak_instruments(history):
    with pytest.warns(olg.WeakInstrumentWarning):
        assert olg.estimate_shocks(history).substitution.weak


def test_facts_follow_their_definition(history, table):
    from statsmodels.tsa.filters.hp_filter import hpfilter

    facts = olg.hours_facts(table.filter(regex="^n_"))
    cycle = hpfilter(np.log(history["hours"] * history["share_women"]), 6.25)[0]
    expected = [
        100 * history["share_women"][:17].mean(),
        100 * history["share_women"][17:].mean(),
        100 * cycle.std(ddof=1),
        100 * cycle[17:34].std(ddof=1) / cycle[:17].std(ddof=1),
    ]
    assert_allclose(facts.loc["women"], expected, rtol=1e-9)
    assert list(olg.hours_facts(table.loc[1981:]).columns[:2]) == ["share_81_95", "share_96_10"]


def experience_table():
    rows = [
        (year, sex, span, 100.0, 50.0)
        for year in (2000, 2001)
        for sex in ("female", "male")
        for span in ("0-9", "10-39", "40-48")
    ]
    return pd.DataFrame(
        rows, columns=["year", "sex", "experience", "hours_noncollege", "hours_college"]
    )


def test_experience_becomes_age():
    hours = olg.read_group_data(experience_table()).hours[0, :6].reshape(3, 2)
    assert_allclose(hours[:, 0], [100 + 100 * 2 / 30, 100 * 26 / 30, 100 * 2 / 30 + 100])
    assert_allclose(hours[:, 1], [40, 10 + 50 * 24 / 30, 50 * 6 / 30 + 50])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda x: x.drop(index=4), "men in 2000 must have one row for each band"),
        (lambda x: pd.concat([x, x[:1]]), "women in 2000 must have one row for each band"),
        (lambda x: x.replace("male", "mail"), "the sex 'mail'"),
        (lambda x: x.replace("0-9", "Sep-00"), "the experience 'Sep-00'"),
        (lambda x: x.drop(columns="hours_college"), "no column hours_college"),
    ],
)
def test_faults_in_hours_by_experience(spoil, message):
    with pytest.raises(sc.DataError, match=message):
        olg.read_group_data(spoil(experience_table()))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda x: x.drop(columns="n_3"), "no column n_3"),
        (lambda x: x.drop(columns=["w_7", "K"]), "has no w_7, K"),
        (lambda x: x.assign(n_12=1.0), "has a column n_12"),
        (lambda x: x.filter(regex="^n_"), "hours only"),
        (lambda x: x.drop(index=1980), "1980"),
        (lambda x: x.assign(w_2=-x["w_2"]), "'w_2' must be above zero"),
        (lambda x: x.assign(Y=x["Y"] / 1000), "units that agree"),
        (lambda x: x.assign(K=x["K"] * 1000), "same unit"),
        (lambda x: x[:3], "5 years or more"),
    ],
)
def test_faults_in_data_by_group(table, spoil, message):
    with pytest.raises(sc.DataError, match=message):
        olg.estimate_shocks(spoil(table))


def test_explosive_shocks_give_no_economy(table):
    growth = np.exp(0.01 * 1.15 ** np.arange(44))
    money = [name for name in table if not name.startswith("n_")]
    table[money] = table[money].mul(growth, axis=0)
    with pytest.raises(sc.DataError, match="Remove the common trend"):
        olg.estimate_shocks(table).economy()
