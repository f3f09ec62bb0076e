"""Equilibria away from the reference calibration, and the ways in which a solve can fail."""

import pickle
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import strucchg as sc
from strucchg import _olg
from strucchg.economies import olg
from strucchg.economies.olg._equilibrium import Accuracy
from strucchg.economies.olg._groups import group_of_spouse

TWO_BANDS = {
    "bands": {"junior": 12, "senior": 21},
    "hours_targets": [1100, 1500, 1200, 1600, 1500, 1900, 1700, 2100],
    "shock_means": [0, 0.4, 0.7, 0.4, 0.8, 0.1, 0.6],
    "shock_persistence": [0.8] * 7,
    "shock_covariance": 1e-5 * np.eye(7),
    "survival": np.linspace(0.999, 0.97, 33),
    "log_entry": [0.0, 0.2, -0.1],
    "first_year": 2020,
}


def assert_equilibrium(economy, history):
    """Recompute the markets from the lives, and the prices from the production function."""
    p, lives, masses = economy.parameters, history.lives, history.masses
    count = len(p.groups)
    n, w = (np.column_stack([history[f"{x}_{i}"] for i in range(count)]) for x in "nw")
    supply = masses[:, None] * np.stack([lives.hours_f, lives.hours_m], axis=1)
    by_group = [np.bincount(group_of_spouse(p.bands).ravel(), x.ravel()) for x in supply]
    assert_allclose(by_group, n, rtol=1e-9)
    assert_allclose((masses * lives.assets).sum(axis=(1, 2)), history["K"], rtol=1e-9)
    y, k, c = history["Y"], history["K"], (masses * lives.consumption).sum(axis=(1, 2))
    assert_allclose(c[:-1] + k[1:] - (1 - p.delta) * k[:-1], y[:-1], rtol=1e-8)

    factors = np.column_stack([history[f"factor_{name}"] for name in p.groups.factors])
    z, a = np.exp(factors @ p.groups.loadings.T), np.exp(history["lnA"])
    labour = ((z * n) ** p.sigma).sum(axis=1) ** (1 / p.sigma)
    assert_allclose(y**p.theta, a * (p.alpha * k**p.theta + (1 - p.alpha) * labour**p.theta))
    assert_allclose(history["r"] + p.delta, p.alpha * a * (k / y) ** (p.theta - 1), rtol=1e-11)
    scale = (1 - p.alpha) * a * y ** (1 - p.theta) * labour ** (p.theta - p.sigma)
    assert_allclose(w, scale[:, None] * z**p.sigma * n ** (p.sigma - 1), rtol=1e-11)


@settings(max_examples=12)
@given(
    beta=st.floats(0.9, 1.02),
    delta=st.floats(0.02, 0.2),
    sigma=st.floats(0.5, 1),
    theta=st.floats(-1, -0.15) | st.floats(0.15, 0.4),
    utility=st.sampled_from(["leisure", "constant_frisch"]),
    young=st.integers(3, 9),
)
def test_other_economies_reach_an_equilibrium(young, **parameters):
    economy = olg.Economy(bands={"young": young, "prime": 12, "old": 4}, **parameters)
    assert_equilibrium(economy, economy.transition())
    assert_equilibrium(economy, economy.simulate(seed=1, years=3))


@pytest.mark.parametrize(
    "parameters",
    [
        {"housework": 0.15},
        {"housework": 0.2, "utility": "constant_frisch"},
        {"curvature": np.full((2, 2), 0.5)},
    ],
)
def test_zero_hours_corners(parameters):
    economy = olg.Economy(**parameters)
    path = economy.transition()
    assert (path.lives.hours_f == 0).mean() > 0.05
    assert_equilibrium(economy, path)
    final = economy.final
    heads = np.bincount(
        group_of_spouse(final.parameters.bands).ravel(), np.tile(final.masses.ravel(), 2)
    )
    assert_allclose(8760 * final.hours / heads, final.parameters.hours_targets, rtol=1e-10)


def test_another_country_with_two_bands():
    economy = olg.Economy(**TWO_BANDS)
    history = economy.simulate(seed=0, years=6)
    assert_equilibrium(economy, history)
    assert history.years[0] == 2020
    entrants = history.masses[1:, 0].sum(axis=1)
    assert_allclose(np.log(entrants), [0, 0.2, -0.1, -0.05, -0.025], atol=1e-14)
    assert list(economy.expected_volatility().columns) == ["2020_2063", "2020_2041", "2042_2063"]


def test_cobb_douglas_is_the_limit():
    exact, near = (olg.Economy(theta=theta).transition() for theta in (0, 1e-9))
    assert_allclose(exact["Y"], near["Y"], rtol=1e-7)
    assert_allclose((exact["r"] + 0.07) * exact["K"] / exact["Y"], 0.409, rtol=1e-12)
    with pytest.raises(sc.ModelError, match="lnA must stay at 0"):
        olg.Economy(theta=0).simulate(seed=0)


def test_with_no_trend_the_economy_stays_put(economy):
    path = economy.transition("none")
    assert_allclose(path["K"], economy.final.capital, rtol=1e-11)
    assert_allclose(path["q_f"], 0.36, rtol=1e-11)


def test_with_no_shock_a_simulation_is_the_transition(economy):
    history = economy.simulate(shocks=np.zeros((8, 8)))
    assert_allclose(
        history.to_frame(), economy.transition(years=8).to_frame(), rtol=1e-7, atol=1e-14
    )


def test_the_reported_horizon_error_is_the_true_one(economy):
    short, long = economy.transition(horizon=70), economy.transition(horizon=500)
    names = ["K", *(f"n_{group}" for group in range(12))]
    true = np.abs(np.log(short.to_frame()[names] / long.to_frame()[names])).to_numpy().max()
    assert true > 1e-6
    assert 0.5 < short.horizon_error / true < 2


def test_a_far_start_is_reached_by_continuation(small):
    solver, state = small._solver, small._start("original")
    poor = state._replace(assets=0.02 * state.assets)
    accuracy = Accuracy(1e-10, 1e-8)
    solved = solver.solve(
        small._outlook(), poor, np.full((40, 15), np.nan), keep=1, accuracy=accuracy
    )
    assert np.exp(solved.unknowns[0, 0]) == pytest.approx(0.02 * small.initial().capital)


def test_the_factors_invert_the_jacobian_at_any_horizon(small):
    solver = small._solver
    for dates in (3, 13, 200):
        markets = solver._markets(solver._stationary(dates))
        markets.evaluate(solver.padded(small.final.unknowns[None], dates), True)
        direction = np.random.default_rng(0).normal(size=(dates, 15))
        image = markets.differentiate(direction, np.zeros((dates, 13)))
        for factors in (solver.factors, _olg.Factors(markets, False)):
            assert_allclose(factors.solve(image), direction, atol=0.05)
    assert solver.factors.rows < 40


def test_responses_are_the_derivatives_of_a_simulation(small):
    responses = small.responses(1970, lags=6)
    for shock in (0, 3):
        surprise = np.zeros((9, 8))
        surprise[3, shock] = 1e-4
        up, down = (small.simulate(shocks=sign * surprise) for sign in (1, -1))
        for name in responses.series:
            change = up[name] - down[name] if name == "r" else np.log(up[name] / down[name])
            assert_allclose(responses[name][:, shock], change[3:] / 2e-4, rtol=1e-4, atol=1e-4)


def test_expected_volatility_is_the_mean_over_histories(small):
    from statsmodels.tsa.filters.hp_filter import hpfilter

    model = small.linearize(surprise_years=range(1967, 1981))
    innovations = np.array([small.innovations(5, draw) for draw in range(4000)])
    deviations = np.log(model.simulate(innovations)["Y"] / model.path["Y"])
    cycles = deviations @ np.array([hpfilter(unit, 6.25)[0] for unit in np.eye(14)])
    sampled = 100 * np.sqrt(cycles[:, 2:10].var(axis=1, ddof=1).mean())
    expected = model.volatility(["Y"], windows={"middle": (1969, 1976)})
    assert expected.loc["Y", "middle"] == pytest.approx(sampled, rel=0.02)
    tiny = 1e-3 * innovations[0]
    assert_allclose(model.simulate(tiny)["C"], small.simulate(shocks=tiny)["C"], rtol=1e-6)


def test_a_draw_depends_on_its_seed_and_index_alone(small):
    in_order = [small.simulate(seed=11, draw=draw)["Y"] for draw in range(6)]
    copy = pickle.loads(pickle.dumps(small))
    with ThreadPoolExecutor(3) as pool:
        backward = list(pool.map(lambda i: copy.simulate(seed=11, draw=i)["Y"], range(5, -1, -1)))
    assert_array_equal(backward[::-1], in_order)
    assert len({y[-1] for y in in_order}) == 6
    assert_array_equal(small.simulate(seed=11, draw=2, years=5)["Y"], in_order[2][:5])


def test_shocks_by_name(small):
    table = np.zeros((3, 8))
    table[:, 4] = 0.01, -0.02, 0.03
    expected = small.simulate(shocks=table)["Y"]
    frame = pd.DataFrame({"u_h": table[:, 4]}, index=pd.Index([1967, 1968, 1969], name="year"))
    for shocks in ({"h": table[:, 4]}, frame, frame.reset_index()):
        assert_array_equal(small.simulate(shocks=shocks)["Y"], expected)
    with pytest.raises(sc.ModelError, match="year by year from 1967"):
        small.simulate(shocks=frame.iloc[1:])


def test_a_negative_matching_share_is_refused(economy):
    costs = np.array([economy.final.college_cost] * 5)
    costs[3, 0] += 4
    with pytest.raises(sc.SolveError, match=r"In 1970.*marriage market.*type lh") as caught:
        economy.replace(college_costs=costs).transition()
    assert (caught.value.period, caught.value.equation) == (1970, "the marriage market")


def test_a_failure_names_the_market_the_date_and_the_group(small):
    with pytest.raises(
        sc.SolveError, match=r"in 19\d\d, the labour market of group \d+ \(wom"
    ) as caught:
        small.replace(housework=[0.05, 0.05, 0.9, 0.05], sigma=1).transition()
    assert caught.value.period == 1969


def test_the_goods_market_check_can_fail(small, monkeypatch):
    solver = small._solver
    technology = list(solver._technology)
    technology[1] += 1e-4  # The core now depreciates capital faster than the check does.
    monkeypatch.setattr(solver, "_technology", technology)
    with pytest.raises(sc.SolveError, match="the goods market is out by"):
        small.transition()


def test_an_interrupt_stops_the_core(economy):
    solver = economy._solver
    markets = solver._markets(solver._stationary(1000))
    markets.evaluate(solver.padded(economy.final.unknowns[None], 1000), True)
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.02)
    started = time.process_time()
    try:
        with pytest.raises(KeyboardInterrupt):
            _olg.Factors(markets, False)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
    assert time.process_time() - started < 1


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"betta": 0.9}, "Did you mean 'beta'"),
        (
            {"beta": -1, "sigma": 2},
            r"(?s)2 problems.*beta must be above 0.*sigma must be at most 1",
        ),
        ({"delta": float("nan")}, "delta must be from 0 to 1"),
        ({"alpha": "a third"}, "alpha must be numeric"),
        ({"bands": [10, 25, 5]}, "bands must map names"),
        ({"bands": {"young": 10, "old": 30}}, "for three age bands"),
        ({"bands": {"young": 10, "prime": 2.5, "old": 5}}, "whole number"),
        ({"survival": [0.99] * 10}, "survival must have shape 39"),
        ({"survival": [[1], [1, 2]]}, "survival must be numeric"),
        ({"curvature": np.full((2, 2), 1e4)}, "beyond the range"),
        ({"first_age": 90}, "life table ends"),
        ({"utility": "crra"}, "'leisure' or 'constant_frisch'"),
        ({"final_college": (0.05, 0.6)}, "negative share"),
        ({"hours_targets": [9000] * 12}, "no leisure"),
        ({"shock_persistence": [1] * 8}, "above -1 and below 1"),
        ({"shock_covariance": -np.eye(8)}, "negative eigenvalue"),
        ({"log_entry": [[0.1], [0.1, 0.2]]}, "log_entry must be numeric"),
    ],
)
def test_bad_parameters_are_explained(parameters, message):
    with pytest.raises(sc.ModelError, match=message):
        olg.Economy(**parameters)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda e: e.transition("no_gendre"), "Did you mean 'no_gender'"),
        (lambda e: e.transition(years=20, horizon=10), "horizon must be from 20"),
        (lambda e: e.simulate(), "either shocks or a seed"),
        (lambda e: e.simulate(seed=-1), "seed must be at least 0"),
        (lambda e: e.simulate(shocks={"tfp": [0.1]}), "no shock 'tfp'"),
        (lambda e: e.simulate(shocks={"f": [0.1], "m": [0, 0]}), "f has 1, m has 2"),
        (lambda e: e.simulate(shocks=np.zeros((3, 2))), "shape any x 8"),
        (lambda e: e.linearize(surprise_years=1970), "must be a list of years"),
        (lambda e: e.expected_volatility(windows={"early": (1970,)}), "must be 2 years"),
        (lambda e: e.responses(1950), "year must be from 1967"),
        (lambda e: e.transition()["output"], "no series 'output'"),
        (lambda e: e.expected_volatility(windows={"late": (1975, 2030)}), "from 1967 to 1980"),
    ],
)
def test_bad_requests_are_explained(small, call, message):
    with pytest.raises(sc.ModelError, match=message):
        call(small)


def test_very_elastic_hours_can_be_calibrated():
    final = olg.Economy(frisch_targets=np.full((2, 2), 10.0)).final
    assert final.frisch("women", "high") == pytest.approx(10)


def test_graduates_who_earn_less_cannot_be_calibrated():
    with pytest.raises(sc.SolveError, match="college lowers the lifetime utility"):
        olg.Economy(shock_means=[0, 0.5, 0.5, 1, 0, 0, 0, 0])


def test_a_history_plots_a_panel_a_series(history):
    assert [axes.get_ylabel() for axes in history.plot(["Y", "q_f"]).axes] == ["Y", "q_f"]
