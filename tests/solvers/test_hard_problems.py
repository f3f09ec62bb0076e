"""Complementarity, kinks, continuation, surprises and inversion."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import lsq_linear

import strucchg as sc
from growth_models import brock_mirman, linear_model, ramsey, trend
from strucchg.solvers.newton import Newton
from strucchg.solvers.problem import make_problem
from strucchg.solvers.search import continuation


@settings(max_examples=40)
@given(
    st.lists(st.floats(-3, 3), min_size=3, max_size=40), st.sampled_from(["lower", "upper", "both"])
)
def test_complementarity_matches_bounded_least_squares(data, sides):
    """Minimise sum (x - data)^2 + 4 (x - x(-1))^2 between bounds that move with time."""
    t = np.arange(1, len(data) + 1)
    model = sc.Model()
    x = model.variable("x")
    slope = x - model.exogenous("data", data) + 4 * (2 * x - x(-1) - x(+1))
    bounds = {"lower": -0.02 * sc.t, "upper": 0.5 + 0.01 * sc.t}
    model.equation(
        slope == 0, complements=x, **(bounds if sides == "both" else {sides: bounds[sides]})
    )
    differences = np.eye(len(t) + 1, len(t)) - np.eye(len(t) + 1, len(t), -1)
    box = (
        -np.inf if sides == "upper" else -0.02 * t,
        np.inf if sides == "lower" else 0.5 + 0.01 * t,
    )
    matrix, goal = np.vstack([np.eye(len(t)), 2 * differences]), [*data, *np.zeros(len(t) + 1)]
    expected = lsq_linear(matrix, goal, box, method="bvls", tol=1e-14).x
    assert_allclose(
        sc.solve(model, len(t), initial={"x": 0}, terminal={"x": 0})["x"], expected, atol=1e-9
    )


def test_irreversible_investment_in_a_growing_economy():
    model = sc.Model()
    k, c = model.variables("k c", positive=True)
    shadow, a = model.variable("shadow"), 1.02**sc.t
    investment = model.report("investment", k - 0.94 * k(-1))
    model.equation(investment + c == a * k(-1) ** 0.33)
    gross = 0.33 * a(+1) * k**-0.67 + 0.94 * (1 - shadow(+1))
    model.equation((1 - shadow) * c(+1) / c == 0.96 * gross)
    model.equation(k == 0.94 * k(-1), complements=shadow)
    path = sc.solve(model, 200, initial={"k": 20 * trend()[0]})
    bound = path["shadow"] > 1e-12
    last = np.flatnonzero(bound)[-1]
    assert last > 5
    assert bound[: last + 1].all()
    assert_allclose(path["investment"][bound], 0, atol=1e-10)
    assert (path["investment"][~bound] > 0).all()
    free = sc.solve(ramsey(), range(last + 2, 201), initial={"k": path["k"][last]})
    assert_allclose(path["k"][last + 1 :], free["k"], rtol=1e-10)


def test_a_zero_lower_bound_as_a_kink_and_as_a_complementarity():
    def solve(as_kink):
        model = sc.Model()
        p, y, i = model.variables("p y i")
        natural = model.exogenous("natural", [-0.01] * 6 + [0.01])
        model.equation(p == 0.99 * p(+1) + 0.1 * y)
        model.equation(y == y(+1) - (i - p(+1) - natural))
        rule = 0.01 + 1.5 * p + 0.5 * y
        if as_kink:
            model.equation(i == sc.maximum(0, rule))
        else:
            model.equation(i == rule, complements=i)
        rest = {"p": 0.0, "y": 0.0, "i": 0.01}
        return sc.solve(model, 30, guess=rest).to_frame()

    kinked = solve(True)
    assert_allclose(kinked["i"][:5], 0, atol=1e-14)
    assert kinked["y"].loc[6] == pytest.approx(-0.02 / 1.65)
    assert_allclose(kinked, solve(False), atol=1e-12)


def test_continuation_reaches_what_a_few_newton_steps_cannot():
    model, newton = ramsey(positive=False, g=0, sigma=5), Newton(max_iterations=6)
    steady = sc.steady_state(model)
    problem = make_problem(model, periods=200, initial={"k": 1e-3}, terminal=steady)
    start = problem.trajectory(1, np.tile([[steady["k"]], [steady["c"]]], 202))
    assert not newton.run(start.copy()).converged
    outcome = continuation(start, newton, from_rest=True)
    assert outcome.converged
    expected = sc.solve(ramsey(g=0, sigma=5), 200, initial={"k": 1e-3}, terminal=steady)
    assert_allclose(outcome.trajectory.values[0, 1:-1], expected["k"], rtol=1e-9)


def test_surprises_are_not_anticipated():
    model = sc.Model()
    price, stock = model.variables("price stock")
    dividend = model.exogenous("d", 1 + 0 * sc.t)
    model.equation(price == dividend + 0.5 * price(+1))
    model.equation(stock == stock(-2) + dividend(-1) + model.shock("e"))
    model.report("before", price(-1))
    news = {5: {"d": 3 + 0 * sc.t, "e": {6: 100}}, 3: {"d": [9, 9, 1, 2]}}
    for terminal in ({"price": 6}, None):
        path = sc.solve(model, 6, initial={"stock": 0}, terminal=terminal, surprises=news)
        assert_allclose(path["d"], [1, 1, 1, 2, 3, 3])
        assert_allclose(path["stock"], [1, 1, 2, 2, 4, 105])
        assert_allclose(path["before"], [np.nan, *path["price"][:-1]])
    assert_allclose(path["price"], [2, 2, 3, 4, 6, 6], rtol=1e-10)


def test_a_surprise_restarts_the_plan():
    model, faster = ramsey(), 1.02**10 * 1.04 ** (sc.t - 10)
    path = sc.solve(model, 40, initial={"k": 1}, surprises={10: {"a": faster}})
    before = sc.solve(model, 40, initial={"k": 1})
    a = 1.02**10 * 1.04 ** np.arange(1000.0)
    after = sc.solve(model, range(10, 41), initial={"k": before["k"][8]}, exogenous={"a": a})
    assert_allclose(path["c"], [*before["c"][:9], *after["c"]], rtol=1e-10)
    for news, message in (({99: {"a": 1}}, "outside"), ({3: {"beta": 0.9}}, "is a parameter")):
        with pytest.raises(sc.ModelError, match=message):
            sc.solve(model, 40, initial={"k": 1}, surprises=news)


@pytest.mark.parametrize("terminal", [None, {"c": 3.0}])
def test_inversion_recovers_productivity(terminal):
    model, a = ramsey(), 1.02 ** np.arange(1, 1501.0)
    a[4:25] *= 1 + 0.3 * np.sin(np.arange(21))
    ends = {"initial": {"k": 1}, "terminal": terminal}
    truth = sc.solve(model, 30, exogenous={"a": a}, **ends)
    output = np.where(np.arange(30) < 4, np.nan, truth["y"])[:25]
    path = sc.solve(model, 30, targets={"y": output}, instruments="a", **ends)
    assert_allclose(path["a"], a[:30], rtol=1e-10)
    assert_allclose(path["c"], truth["c"], rtol=1e-10)


def test_inversion_against_a_closed_form():
    k = np.linspace(0.1, 2, 20)
    path = sc.solve(ramsey(delta=1), 20, initial={"k": 1}, targets={"k": k}, instruments=["a"])
    assert_allclose(brock_mirman(1, path["a"]), k, rtol=1e-10)


def test_inversion_through_a_shock_and_its_mistakes():
    model = sc.Model()
    x = model.variable("x")
    model.equation(x == 0.5 * x(-1) + model.shock("e") + 0 * model.exogenous("idle", 1))
    path = sc.solve(model, 4, initial={"x": 0}, targets={"x": {2: 1, 3: 2}}, instruments="e")
    assert_allclose([path["e"], path["x"]], [[0, 1, 1.5, 0], [0, 1, 2, 1]], atol=1e-12)
    with pytest.raises(sc.ModelError, match="Did you mean 'x'"):
        sc.solve(model, 4, initial={"x": 0}, targets={"X": 1}, instruments="e")
    with pytest.raises(sc.StrucchgError, match=r"singular|not met"):
        sc.solve(model, 4, initial={"x": 0}, targets={"x": 1}, instruments="idle")


def test_min_and_max():
    model = linear_model(lambda x: x == sc.minimum(2 * x(-1), 5, 10 - sc.t))
    assert_allclose(sc.solve(model, 7, initial={"x": 1}, terminal={})["x"], [2, 4, 5, 5, 5, 4, 3])
