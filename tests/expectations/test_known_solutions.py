"""Parameterized expectations and time iteration against closed forms, and against each other."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import strucchg as sc
from expectation_models import GROWTH_START, burnside, burnside_price, growth, two_capitals

PEA, GRID = sc.ParameterizedExpectations(), sc.TimeIteration()
both = pytest.mark.parametrize("method", [PEA, GRID], ids=["pea", "grid"])


def simulate(model, method, periods=40, **arguments):
    return sc.simulate(model, periods, method=method, **{"draws": 4, "seed": 3} | arguments)


@pytest.mark.parametrize(("method", "tolerance"), [(PEA, 1e-5), (GRID, 1e-7)], ids=["pea", "grid"])
@pytest.mark.parametrize("changes", [{}, {"theta": -5, "sd": 0.05}, {"rho": 0.7, "sd": 0.015}])
def test_burnside_prices_hold_the_effect_of_risk(method, tolerance, changes):
    sims = simulate(burnside(**changes), method, initial={"x": 0.0179})
    assert_allclose(sims["y"], burnside_price(sims["x"], **changes), rtol=tolerance)
    without_risk = burnside_price(sims["x"], **changes | {"sd": 0})
    assert np.abs(sims["y"] / without_risk - 1).min() > 0.005


@both
def test_two_states_and_two_expectations_give_constant_saving_rates(method):
    sims = simulate(two_capitals(), method, initial={"k": 0.05, "h": 0.03, "z": 0})
    assert_allclose(sims["k"] / sims["y"], 0.18, rtol=1e-6)
    assert_allclose(sims["h"] / sims["y"], 0.27, rtol=1e-6)


def test_two_durable_capitals_agree_between_methods():
    parameters = {"delta_k": 0.15, "delta_h": 0.05, "gamma": 2}
    setting = {"initial": {"k": 0.8, "h": 2.0, "z": 0}, "parameters": parameters}
    fitted, accurate = (simulate(two_capitals(), method, **setting) for method in (PEA, GRID))
    for name in "khc":
        assert_allclose(fitted[name], accurate[name], rtol=2e-4)
    assert accurate.euler_errors(draws=2).mean < 1e-8
    assert fitted.euler_errors(draws=2).mean < 1e-5


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"quadrature": 0},
        {"own_path": True},
        {"own_path": True, "anderson": 0, "moving_bounds": True, "start": [1, -0.2, -0.5, 0]},
    ],
    ids=str,
)
def test_regressors_that_span_the_solution_recover_it(options):
    model, regressors = growth(delta=1)
    method = sc.ParameterizedExpectations(regressors=regressors, **options)
    sims = simulate(model, method, 80, initial={"k": 0.1, "z": 0})
    assert_allclose(sims["k"] / sims["y"], 0.27, rtol=1e-5)
    found = sims.diagnostics["coefficients"][0] if method.own_path else sims.solution.coefficients
    assert_allclose(found[0], [-np.log(0.9 * 0.73), -0.3, -1, -0.01], atol=1e-5)


@both
@pytest.mark.parametrize("declared", [True, False])
def test_a_quarterly_model_never_takes_the_negative_root_for_consumption(method, declared):
    model = sc.Model()
    (k, c), z = model.variables("k c", positive=declared), model.variable("z")
    y = sc.exp(z) * k(-1) ** 0.33
    model.equation(z == 0.95 * z(-1) + model.shock("e", sd=0.01))
    model.equation(k + c == y + 0.975 * k(-1))
    model.equation(c**-2 == 0.99 * c(+1) ** -2 * (0.33 * y(+1) / k + 0.975))
    sims = simulate(model, method, 100, initial={"k": 25, "z": 0})
    assert sims["c"].min() > 0
    assert sims.euler_errors(draws=3).max < 1e-6


@both
def test_recursive_preferences_with_a_random_walk_in_levels(method):
    """With a unit elasticity of substitution, risk aversion does not move the saving rate."""
    model = sc.Model()
    k, c, a, v = model.variables("k c a v", positive=True)
    y = model.report("y", a**0.7 * k(-1) ** 0.3)
    model.equation(a == a(-1) * sc.exp(0.02 + model.shock("e", sd=0.02)))
    model.equation(k + c == y)
    model.equation(v == c**0.2 * sc.E(v(+1) ** -5) ** (-0.8 / 5))
    model.equation(sc.E(v(+1) ** -5) / c == 0.8 * sc.E(v(+1) ** -5 / c(+1) * 0.3 * y(+1) / k))
    sims = simulate(model, method, initial={"k": 1e5, "a": 1e6})
    assert_allclose(sims["k"] / sims["y"], 0.24, rtol=1e-6)


def test_time_iteration_warns_of_a_kink():
    model = sc.Model()
    x, option = model.variables("x option")
    model.equation(x == 0.9 * x(-1) + model.shock("e", sd=0.1))
    model.equation(option == sc.E(sc.maximum(x(+1), 0)))
    with pytest.warns(UserWarning, match="not smooth in 'x'"):
        simulate(model, GRID, initial={"x": 0})


@pytest.mark.parametrize("own_path", [False, True])
def test_regressors_explain_two_expectations(own_path):
    model, regressors = growth(delta=1)
    c, price = model._reports["consumption"], model.variable("price", positive=True)
    model.equation(price / c == 0.9 * sc.E(price(+1) / c(+1) + 1))  # A claim on consumption.
    method = sc.ParameterizedExpectations(regressors=regressors, own_path=own_path)
    sims = simulate(model, method, 80, initial={"k": 0.1, "z": 0})
    assert_allclose(sims["price"] / sims["y"], 9 * 0.73, rtol=1e-5)


@both
def test_vanishing_risk_gives_the_deterministic_path(method):
    model = growth(sd=0)[0]
    path = sc.solve(model, 40, initial=GROWTH_START)
    assert_allclose(simulate(model, method, initial=GROWTH_START)["k"][0], path["k"], rtol=1e-6)


@both
@settings(max_examples=5)
@given(first=st.floats(-0.7, 0.7), second=st.floats(-0.2, 0.2), memory=st.floats(-1, 1))
def test_long_leads_and_lags_and_terms_that_change_sign(method, first, second, memory):
    model = sc.Model()
    x, forecast, value = model.variables("x forecast value")
    e = model.shock("e", sd=0.1)
    model.equation(x == first * x(-1) + second * x(-2) + e + memory * e(-1))
    model.equation(forecast == sc.E(x(+2)))
    model.equation(value == e + 0.5 * value(+1))  # No sc.E: it holds in expectation.
    sims = simulate(model, method, 12, initial={"x": 0})
    x, e = sims["x"], sims["e"]
    ahead = first * x[:, 1:] + second * x[:, :-1] + memory * e[:, 1:]
    assert_allclose(sims["forecast"][:, 1:], first * ahead + second * x[:, 1:], atol=1e-6)
    assert_allclose(sims["value"], e, atol=1e-6)


@both
@pytest.mark.parametrize("count", [2, 3])
def test_correlated_shocks_enter_the_expectation(method, count):
    model = sc.Model()
    price, x = model.variable("price", positive=True), model.variable("x")
    shocks = [model.shock(f"e{i}", sd=0.05) for i in range(count)]
    model.equation(x == 0.5 * x(-1) + sum(shocks))
    model.equation(price == sc.E(sc.exp(x(+1))))
    sims = simulate(model, method, 10, initial={"x": 0}, correlation={("e0", "e1"): 0.6})
    variance = 0.05**2 * (count + 2 * 0.6)
    assert_allclose(sims["price"], np.exp(0.5 * sims["x"] + variance / 2), rtol=1e-7)


@both
def test_what_is_known_inside_an_expectation_is_taken_out(method):
    model = sc.Model()
    k, c = model.variables("k c", positive=True)
    y = model.report("y", sc.exp(model.shock("e", sd=0.05)) * k(-1) ** 0.3)
    model.equation(k + c == y)
    model.equation(sc.E(0.9 * (c / c(+1)) * 0.3 * y(+1) / k) == 1)
    sims = simulate(model, method, initial={"k": 0.1})
    assert_allclose(sims["k"] / sims["y"], 0.27, rtol=1e-6)


@both
def test_a_period_that_needs_newton(method):
    """Hours have no closed form in the period's equations, but turn out to be constant."""
    model = sc.Model()
    k, c, hours = model.variables("k c hours", positive=True)
    y = model.report("y", sc.exp(model.shock("e", sd=0.05)) * k(-1) ** 0.3 * hours**0.7)
    model.equation(k + c == y)
    model.equation(2 * c / (1 - hours) == 0.7 * y / hours)
    model.equation(1 / c == 0.9 * sc.E(0.3 * y(+1) / k / c(+1)))
    sims = simulate(model, method, initial={"k": 0.05}, guess={"hours": 0.3})
    assert_allclose(sims["hours"], 0.7 / (0.7 + 2 * 0.73), rtol=1e-6)


@both
def test_a_model_with_no_expectation_is_simply_run(method):
    model = sc.Model()
    x = model.variable("x")
    model.equation(x == x(-1) + model.shock("e"))
    sims = simulate(model, method, initial={"x": 0})
    assert_allclose(sims["x"], sims["e"].cumsum(axis=1), atol=1e-12)


@both
def test_a_bound_that_binds_now_and_then_is_respected(method):
    model = sc.Model()
    x, rate, outlook = model.variables("x rate outlook")
    model.equation(x == 0.5 * x(-1) + model.shock("e", sd=0.1))
    model.equation(outlook == sc.E(x(+1)))
    model.equation(rate == 0.02 + outlook, complements=rate)
    sims = simulate(model, method, initial={"x": 0})
    assert_allclose(sims["rate"], np.maximum(0.02 + 0.5 * sims["x"], 0), atol=1e-7)
    assert (sims["rate"] < 1e-12).any()
