"""The extended path, dynamic perturbation and perturbation, against known answers."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import strucchg as sc
from stochastic_models import (
    ALPHA,
    BETA,
    RHO,
    Burnside,
    growing,
    growing_exact,
    mennuni,
    two_capitals,
    two_capitals_exact,
)
from support import reference

PLANNERS = pytest.mark.parametrize(
    "method", [sc.ExtendedPath(), sc.DynamicPerturbation()], ids=["path", "policies"]
)


def on_test_model(delta, method, **options):
    """The reference table, and the simulation in its timing, where k is the capital in use."""
    table = reference("olg_rbc_paths").query("delta == @delta")
    model, arguments = mennuni(delta, **options)
    shocks = {"u": table["innovation"].to_numpy()}
    sims = sc.simulate(model, len(table), shocks=shocks, method=method, **arguments)
    capital = np.r_[arguments["initial"]["k"], sims["k"][0, :-1]]
    return table, {"k": capital, "c": sims["c"][0], "a": sims["a"][0]}


@PLANNERS
@pytest.mark.parametrize("positive", [False, True])
@pytest.mark.parametrize("delta", [1, 0.1])
def test_defaults_match_the_reference(method, delta, positive):
    table, found = on_test_model(delta, method, positive=positive)
    for name, values in found.items():
        assert_allclose(values, table[name], rtol=0, atol=1e-9)


@pytest.mark.parametrize("passes", [1, 2])
@pytest.mark.parametrize(("delta", "horizon"), [(1, 100), (0.1, 150)])
def test_the_papers_passes_match_the_reference(delta, horizon, passes):
    method = sc.DynamicPerturbation(passes=passes, start=sc.Perturbation(), horizon=horizon)
    table, found = on_test_model(delta, method)
    for name in "kc":
        assert_allclose(found[name], table[f"{name}_pass{passes}"], rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("delta", "method", "error"),
    [
        (1, sc.Perturbation(), 7.918e-2),
        (0.1, sc.Perturbation(), 9.486e-1),
        (1, sc.Perturbation(order=2), 2.547e-2),
        (1, sc.DynamicPerturbation(passes=3, start=sc.Perturbation(), horizon=100), 0),
        (0.1, sc.DynamicPerturbation(passes=3, start=sc.Perturbation(), horizon=150), 0),
        (0.1, sc.DynamicPerturbation(start=sc.Perturbation(order=2)), 0),
    ],
)
def test_errors_on_the_test_model(delta, method, error):
    table, found = on_test_model(delta, method)
    worst = max(np.abs(values - table[name]).max() for name, values in found.items())
    assert worst == pytest.approx(error, rel=0.01, abs=1e-8)


def test_second_order_matches_the_reference():
    table, found = on_test_model(1, sc.Perturbation(order=2))
    assert_allclose(found["c"], table["c_second_order_logs"], rtol=0, atol=1e-9)


def test_second_order_with_productivity_in_levels():
    """The paper's 0.0077. With full depreciation it does not matter that news comes early."""
    table = reference("olg_rbc_paths").query("delta == 1")
    model = sc.Model()
    k, c, level = model.variables("k c level")
    model.equation(k + c == level(-1) * k(-1) ** ALPHA)
    model.equation(level == level(-1) ** RHO * sc.exp(model.shock("u", sd=0.007)))
    model.equation(1 / c == BETA * sc.E(ALPHA * level * k ** (ALPHA - 1) / c(+1)))
    initial = {"k": table["k"].iloc[0], "level": np.exp(-0.5)}
    method = sc.Perturbation(order=2)
    policy = sc.simulate(model, 1, initial=initial, guess={"k": 0.2}, method=method).solution

    capital, consumption = initial["k"], []
    steady = np.array(list(policy.steady_state.values()))
    for productivity in np.exp(table["a"]):
        u = np.array([capital - steady[0], productivity - steady[2], 0])
        capital, now, _ = steady + policy.risk + policy.linear @ u + u @ policy.quadratic @ u / 2
        consumption.append(now)
    assert policy.inputs == ("k(-1)", "level(-1)", "u")
    assert_allclose(consumption, table["c_second_order_levels"], rtol=0, atol=1e-9)
    assert np.abs(consumption - table["c"]).max() == pytest.approx(0.0077, rel=0.05)


@PLANNERS
def test_growth_in_levels_matches_the_closed_form(method):
    model, arguments = growing()
    sims = sc.simulate(model, 300, draws=3, seed=1, method=method, **arguments)
    assert_allclose(sims["k"], growing_exact(sims["e"]), rtol=1e-10)


@PLANNERS
def test_two_states_and_two_expectations(method):
    model, arguments = two_capitals()
    sims = sc.simulate(
        model, 60, draws=5, seed=2, method=method, correlation={("e", "u"): 0.5}, **arguments
    )
    assert_allclose([sims["k"], sims["h"]], two_capitals_exact(sims["e"], sims["u"]), rtol=1e-10)
    assert sims.euler_errors(2, nodes=3).max < 1e-9


@PLANNERS
def test_burnside_without_precaution(method):
    """Both methods give the known answer less its risk term, which the Euler errors then expose."""
    economy = Burnside()
    sims = sc.simulate(economy.model, 20, draws=3, seed=3, method=method, **economy.arguments)
    x = sims["x"]
    assert_allclose(sims["y"], economy.ratio(x, risk=False), rtol=1e-9)

    nodes, weights = np.polynomial.hermite_e.hermegauss(20)
    ahead = (economy.mean + economy.rho * (x - economy.mean))[..., None] + economy.sd * nodes
    payoffs = np.exp(economy.theta * ahead) * (1 + economy.ratio(ahead, risk=False))
    worth = economy.beta * payoffs @ weights / weights.sum()
    expected = (1 - sims["y"] / worth)[:, :-1]
    assert_allclose(sims.euler_errors(None)["price"], expected, rtol=1e-5)


@pytest.mark.parametrize("prune", [False, True])
def test_second_order_is_burnsides_taylor_series(prune):
    economy = Burnside()
    method = sc.Perturbation(order=2, prune=prune)
    sims = sc.simulate(economy.model, 50, draws=9, seed=3, method=method, **economy.arguments)
    weights, risks, slopes = economy.terms()
    moves = np.multiply.outer(sims["x"] - economy.mean, slopes)
    assert_allclose(sims["y"], (1 + risks + moves + moves**2 / 2) @ weights, rtol=1e-10)
    exact = economy.ratio(sims["x"])
    assert np.abs(sims["y"] / exact - 1).max() < 1e-3 < 1e-2 < exact.mean() / weights.sum() - 1


def test_first_order_in_logs_is_exact_for_a_log_linear_model():
    model, arguments = mennuni(1, positive=True)
    sims = sc.simulate(model, 30, draws=2, seed=0, method=sc.Perturbation(), **arguments)
    exact = ALPHA * BETA * np.exp(sims["a"][:, 1:]) * sims["k"][:, :-1] ** ALPHA
    assert_allclose(sims["k"][:, 1:], exact, rtol=1e-12)


def test_policy_matrices_are_the_derivatives_of_the_path():
    model, arguments = growing(delta=0.1)
    method = sc.DynamicPerturbation(keep_policies=True)
    sims = sc.simulate(model, 12, draws=2, seed=4, method=method, **arguments)
    assert sims.solution.states == ("k(-1)", "z(-1)")

    def elasticities(period, k, z):
        def logs(step_k, step_z):
            initial = {"k": k * np.exp(step_k), "z": z + step_z}
            path = sc.solve(model, range(period, period + 1), initial=initial)
            return np.log([path[name][0] for name in "kcy"])

        return np.transpose([(logs(*step) - logs(*-step)) / 2e-4 for step in 1e-4 * np.eye(2)])

    unshocked = sims.solution.path
    expected = elasticities(6, unshocked["k"][4], 0.0)
    assert_allclose(sims.solution.slopes[5, :3], expected, atol=1e-7)
    expected = elasticities(9, sims["k"][1, 7], sims["z"][1, 8] / 0.9)
    assert_allclose(sims.diagnostics["slopes"][1, 8, :3], expected, atol=1e-7)


def with_long_shifts():
    """Lags and leads beyond one period, a lagged shock, and a shock with a lasting effect."""
    model = sc.Model()
    x, p, walk = model.variables("x p walk")
    e, u = model.shock("e", sd=0.1), model.shock("u", sd=0.1)
    model.equation(x == 0.5 * x(-1) + 0.2 * x(-2) + e + 0.3 * e(-1))
    model.equation(walk == walk(-1) + u)
    model.equation(p == 0.8 * sc.E(p(+2)) + x + walk)
    return model, {"initial": {"x": [0.1, -0.2], "walk": 0.0}}


@pytest.mark.parametrize("method", [sc.ExtendedPath(), sc.DynamicPerturbation(), sc.Perturbation()])
def test_a_linear_model_with_long_shifts(method):
    model, arguments = with_long_shifts()
    sims = sc.simulate(model, 25, draws=2, seed=5, method=method, **arguments)
    step = np.array([[0.5, 0.2, 0.3], [1, 0, 0], [0, 0, 0]])
    present_value = np.linalg.inv(np.eye(3) - 0.8 * step @ step)[0]
    state = np.tile([[-0.2], [0.1], [0.0]], 2)
    for at in range(25):
        state = step @ state + np.outer([1, 0, 1], sims["e"][:, at])
        price = present_value @ state + sims["u"][:, : at + 1].sum(axis=1) / 0.2
        assert_allclose(sims["p"][:, at], price, atol=1e-8)


@PLANNERS
def test_a_bound_that_binds_now_and_then(method):
    """Against a perfect-foresight solve from each period's state."""
    model = sc.Model()
    k, c = model.variables("k c", positive=True)
    z, investment, rent = model.variables("z investment rent")
    model.equation(z == 0.7 * z(-1) + model.shock("e", sd=0.1))
    model.equation(investment + c == sc.exp(z) * k(-1) ** 0.3)
    model.equation(k == 0.9 * k(-1) + investment)
    payoff = (0.3 * sc.exp(z(+1)) * k**-0.7 + 0.9) / c(+1) - 0.9 * rent(+1)
    model.equation(1 / c - rent == 0.95 * sc.E(payoff))
    model.equation(investment == 0.22, complements=rent, lower=0)
    initial = {"k": 2.6, "z": 0.0}
    sims = sc.simulate(model, 15, initial=initial, seed=1, method=method)
    assert 1 < (sims["rent"] > 1e-6).sum() < 13
    for at in range(1, 15):
        state = {"k": sims["k"][0, at - 1], "z": sims["z"][0, at] / 0.7}
        assert sims["c"][0, at] == pytest.approx(sc.solve(model, 1, initial=state)["c"][0], 1e-8)


def test_a_model_that_never_looks_ahead():
    model = sc.Model()
    k = model.variable("k", positive=True)
    model.equation(k == 0.285 * 1.02**sc.t * sc.exp(model.shock("e", sd=0.1)) * k(-1) ** 0.3)
    for method in (sc.ExtendedPath(), sc.DynamicPerturbation()):
        sims = sc.simulate(model, 9, initial={"k": 1.0}, draws=2, seed=0, method=method)
        expected = 0.285 * 1.02 ** np.arange(2, 10) * np.exp(sims["e"][:, 1:])
        assert_allclose(sims["k"][:, 1:], expected * sims["k"][:, :-1] ** 0.3, rtol=1e-12)


@settings(max_examples=6)
@given(
    delta=st.floats(0.02, 0.5),
    sd=st.floats(0.001, 0.08),
    start=st.floats(0.02, 20),
    seed=st.integers(0, 99),
)
def test_converged_passes_are_the_extended_path(delta, sd, start, seed):
    model, _ = growing(delta, sd)
    path, policies = (
        sc.simulate(model, 15, initial={"k": start, "z": 0.0}, seed=seed, method=method)
        for method in (sc.ExtendedPath(), sc.DynamicPerturbation())
    )
    assert_allclose(policies["c"], path["c"], rtol=1e-9)


@pytest.mark.parametrize(
    "method",
    [
        sc.ExtendedPath(horizon=37),
        sc.ExtendedPath(horizon=37, terminal="steady_state"),
        sc.DynamicPerturbation(horizon=20),
        sc.DynamicPerturbation(passes=1, start=sc.Perturbation(order=2), horizon=20),
        sc.Perturbation(order=2, prune=True),
    ],
)
def test_bits_do_not_depend_on_threads_or_draws(method):
    model, arguments = mennuni(0.1, positive=True)

    def run(draws, threads):
        sims = sc.simulate(
            model, 12, draws=draws, seed=7, threads=threads, method=method, **arguments
        )
        return np.stack([sims[name] for name in sims], axis=1)

    whole = run(37, 1)
    for draws, threads in ((37, 3), (1, 1), (2, 2), (9, 1), (17, 2)):
        assert_array_equal(run(draws, threads), whole[:draws])
