import copy
import pickle

import mpmath
import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import strucchg as sc
from growth_models import ramsey
from strucchg.model.derivatives import gradient
from strucchg.model.functions import call
from strucchg.model.graph import Graph, Port, Table
from strucchg.model.lowering import Lowering
from strucchg.model.program import compile_rows
from strucchg.model.series import Data


def value_and_slopes(formula, point):
    """A formula of len(point) variables, and its exact derivatives, from the tape."""
    graph = Graph()
    symbols = sc.Model().variables([f"x{i}" for i in range(len(point))])
    lower = Lowering(graph, {}, lambda x, _: graph.input(Port(Table.VARIABLES, int(x.data[1:]))))
    node = lower(formula(*symbols))
    slopes = gradient(graph, [(node, graph.one)])
    rows = [node, *(slopes.get(Port(Table.VARIABLES, i), graph.zero) for i in range(len(point)))]
    column = np.array(point, dtype=float)[:, None]
    return compile_rows(graph, rows).evaluate(1, np.empty(0), np.empty((0, 1)), column)[:, 0]


UNARY = [
    "exp",
    "log",
    "sqrt",
    "cbrt",
    "erf",
    "erfc",
    "sin",
    "cos",
    "tan",
    "asin",
    "acos",
    "atan",
    "sinh",
    "cosh",
    "tanh",
]
# Each takes a function that applies a named operation, and the variables.
FORMULAS = st.recursive(
    st.integers(0, 2).map(lambda i: lambda _, x: x[i])
    | st.sampled_from([-1, 0.3, 1, 2]).map(lambda c: lambda _, x: c + 0 * x[0]),
    lambda inner: (
        st.builds(lambda n, a: lambda f, x: f(n, a(f, x)), st.sampled_from(UNARY), inner)
        | st.builds(
            lambda op, a, b: lambda f, x: op(a(f, x), b(f, x)),
            st.sampled_from(
                [
                    lambda a, b: a + b,
                    lambda a, b: -a - b,
                    lambda a, b: a * -b,
                    lambda a, b: -a / (1 + b**2),
                    lambda a, b: (1 + abs(a)) ** b,
                    lambda a, b: (2 + a * a) ** -3 - b,
                ]
            ),
            inner,
            inner,
        )
    ),
    max_leaves=8,
)


@settings(max_examples=150)
@given(FORMULAS)
def test_values_and_derivatives_match_mpmath(formula):
    point = [0.31, 0.57, 0.83]

    def checked(name, x):
        assume(abs(x) < 20 and min(abs(x), abs(abs(x) - 1)) > 1e-3)
        assume(x > 0 or name not in ("log", "sqrt", "cbrt"))
        assume(abs(x) < 1 or name not in ("asin", "acos"))
        return getattr(mpmath, name)(x)

    with mpmath.workdps(40):
        exact = [
            float(mpmath.diff(lambda *x: formula(checked, x), [*map(mpmath.mpf, point)], orders))
            for orders in ((0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1))
        ]
    assert_allclose(value_and_slopes(lambda *x: formula(call, x), point), exact, 1e-9, 1e-12)


def test_derivatives_at_zero_and_at_kinks():
    assert value_and_slopes(lambda x, y: x**y, [0, 2]).tolist() == [0, 0, 0]
    assert value_and_slopes(lambda x, y: x**y, [0, 1]).tolist() == [0, 1, 0]
    assert value_and_slopes(sc.minimum, [1, 2, 3]).tolist() == [1, 1, 0, 0]
    assert value_and_slopes(sc.maximum, [1, 2]).tolist() == [2, 0, 1]
    assert value_and_slopes(sc.maximum, [2, 2])[1:].sum() == 1


@pytest.mark.parametrize(
    "elasticity", [1e-4, 0.01, 0.5, 0.985, 1 - 1e-6, 1 - 1e-12, 1, 1 + 1e-8, 1.02, 3, 1e6]
)
@pytest.mark.parametrize("scale", [1, 1e-30, 1e30])
def test_ces_is_accurate_for_any_elasticity_and_level(elasticity, scale):
    inputs = [2 * scale, 0.7 * scale, 11 * scale]
    with mpmath.workdps(80):
        weights = [mpmath.mpf(w) / 10 for w in (1, 2, 7)]

        def exact(sigma):
            r = 1 - 1 / (sigma + mpmath.mpf("1e-30"))
            return sum(w * mpmath.mpf(x) ** r for w, x in zip(weights, inputs, strict=True)) ** (
                1 / r
            )

        expected = float(exact(mpmath.mpf(elasticity)))
        slope = float(mpmath.diff(exact, mpmath.mpf(elasticity), h=mpmath.mpf("1e-20")))
    got = value_and_slopes(lambda *x: sc.ces(x[:3], [0.1, 0.2, 0.7], x[3]), [*inputs, elasticity])
    assert got[0] == pytest.approx(expected, rel=5e-14, abs=0)
    assert got[1:4] @ inputs == pytest.approx(expected, rel=1e-9, abs=0)  # Euler's theorem.
    assert got[4] == pytest.approx(slope, rel=1e-6, abs=0)


def test_ces_limits():
    def ces(weights, elasticity, point):
        return value_and_slopes(lambda *x: sc.ces(x, weights, elasticity), point)

    assert_allclose(ces([0.5, 0.5], 0, [3, 2]), [2, 0, 1], rtol=1e-15)
    assert_allclose(ces([0.5, 0, 0.5], 0, [3, 0, 4]), [3, 1, 0, 0], rtol=1e-15)
    assert_allclose(ces([0.25, 0.75], np.inf, [4, 8]), [7, 0.25, 0.75], rtol=1e-15)
    assert ces([0.5, 0.5], 0.5, [0, 2])[0] == 0
    assert np.isnan(ces([0.5, 0.5], -1, [1, 2])[0])


def echo(periods, *declaration, shift=0, **options):
    model = sc.Model()
    series = model.exogenous("a", *declaration, **options)
    model.equation(model.variable("x") == series(shift))
    return sc.solve(model, periods, terminal={})["x"]


def test_a_solve_inherits_no_series_from_the_last():
    model = sc.Model()
    model.equation(model.variable("x") == model.exogenous("a", [1, 2], beyond="growth"))
    for periods, series, expected in [
        (3, None, [1, 2, 4]),
        (3, {"a": [1, 3]}, [1, 3, 9]),
        (3, None, [1, 2, 4]),
        (range(5, 8), None, [1, 2, 4]),
        (4, None, [1, 2, 4, 8]),
    ]:
        assert_allclose(sc.solve(model, periods, terminal={}, exogenous=series)["x"], expected)


@given(st.floats(0.5, 2), st.floats(0.5, 2), st.integers(-300, 300), st.integers(1, 300))
def test_growth_continues_far_from_the_data(before, after, first, count):
    labels = np.arange(first, first + count)
    found = Data(np.array([1 / before, 1, after]), -1, "growth").values(first, count, 0)
    assert_allclose(found, np.where(labels < 0, before, after) ** labels, rtol=1e-12)


def test_data_continue_by_the_stated_rule():
    assert_allclose(echo(4, [1, 2]), [1, 2, 2, 2])
    assert_allclose(echo(4, [1, 2], beyond="growth", shift=-1), [0.5, 1, 2, 4])
    assert_allclose(echo(4, [1, 2], beyond="zero", start=2), [0, 1, 2, 0], atol=1e-15)
    assert_allclose(echo(range(1999, 2003), pd.Series([5, 6], [2001, 2000])), [6, 6, 5, 5])
    assert_allclose(echo(range(1999, 2002), {2000: 1, 2001: 3}, shift=1), [1, 3, 3])
    assert_allclose(echo(range(7, 10), sc.t * (sc.t > 8), shift=1), [0, 9, 10], atol=1e-15)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda m, x: m.variable("x"), "already declared"),
        (lambda m, x: m.variable("2 x"), "not a name"),
        (lambda m, x: m.equation(x + 1), "lhs == rhs"),
        (lambda m, x: m.equation(x == 1 == x), "no truth value"),
        (lambda m, x: m.equation(x == 1, lower=0), "complements="),
        (lambda m, x: max(x, 0), "sc.maximum"),
        (lambda m, x: x ^ 2, r"x \*\* y"),
        (lambda m, x: x(1 - x), r"\* missing"),
        (lambda m, x: np.exp(x), "NumPy's exp"),
        (lambda m, x: np.ones(3) * x, "model.exogenous"),
        (lambda m, x: m.parameter("p", x), "needs a number"),
        (lambda m, x: m.exogenous("a", 2 * x), "cannot depend on the variable x"),
        (lambda m, x: m.exogenous("a", {1: 1.0, 3: 1.0}), "lacks period 2"),
        (lambda m, x: m.exogenous("a", [1, 0], beyond="growth"), "growth rate"),
        (lambda m, x: m.exogenous("a", np.ones((2, 2))), "one value a period"),
        (lambda m, x: m.shock("e", sd=-1), "not negative"),
        (lambda m, x: sc.ces([x], [1, 2], 0.5), "one weight for each input"),
    ],
)
def test_mistakes_in_a_declaration(mistake, message):
    model = sc.Model()
    with pytest.raises(sc.ModelError, match=message):
        mistake(model, model.variable("x"))


def test_mistakes_are_listed_together():
    model = sc.Model()
    (beta,) = model.parameters(beta=float("nan"))
    capital, habit, _, _ = model.variables("capital habit unused idle")
    model.equation(capital == beta * capital(-1) + model.exogenous("a", [1, np.inf]), name="first")
    model.equation(capital == sc.Model().parameter("alien", 1), name="second")
    model.equation(habit == habit(-1))
    with pytest.raises(sc.ModelError) as caught:
        sc.solve(model, 0, initial={"captial": 1, "habit": np.nan}, parameters={"bta": 1})
    for part in (
        "3 equations for 4 variables",
        "structurally singular: 2 equations ('first', 'second') for only 'capital'",
        "'unused', 'idle', which appear in no equation",
        "Did you mean 'capital'?",
        "'capital' appears with a lag",
        "initial value of 'habit' is nan",
        "'beta' is nan",
        "Did you mean 'beta'?",
        "'a' is inf at position 2",
        "'alien' belongs to another model",
        "periods must be",
    ):
        assert part in str(caught.value)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"initial": {"k": -1}}, "declared positive"),
        ({"initial": 3}, "must map names"),
        ({"terminal": {}}, "'c' appears with a lead"),
        ({"terminal": "steady"}, "terminal must be"),
        ({"periods": range(0, 10, 2)}, "consecutive"),
        ({"periods": 2.5}, "whole number"),
        ({"periods": 10**12}, "memory"),
        ({"parameters": {"k": 1}}, "declared as variable"),
        ({"parameters": {"g": 1e200}}, "exogenous 'a'"),
        ({"parameters": {"beta": "high"}}, "finite number"),
        ({"exogenous": {"A": [1]}}, "Did you mean 'a'"),
        ({"guess": {"c": 0.0}}, "guess is not"),
        ({"guess": np.ones(3)}, "periods x variables"),
        ({"method": "newton"}, "sc.Relaxation"),
    ],
)
def test_mistakes_in_the_arguments(arguments, message):
    model = ramsey()
    model.exogenous("b", sc.log(1 + sc.t**2))
    with pytest.raises(sc.ModelError, match=message):
        sc.solve(model, **{"periods": 10, "initial": {"k": 1}} | arguments)


def test_an_initial_value_that_nothing_reads_is_not_ignored():
    model = sc.Model()
    k, c = model.variables("k c")
    model.equation(k(+1) == 0.9 * k - c)
    model.equation(c == 0.1 * k)
    with pytest.raises(sc.ModelError, match=r"k\(-1\) where it is used"):
        sc.solve(model, 10, initial={"k": 1})


def test_printing():
    model = ramsey()
    assert "resources: k + c = a*k(-1)^alpha + (1 - delta)*k(-1)" in repr(model)
    assert r"k_{t} + c_{t} &= a_{t}\,k_{t-1}^{{\alpha}}" in model._repr_latex_()
    x, y = model.variables("x omega_a")
    formula = -((x - (y - 1)) ** -2) / (x * y)(+1) + sc.E((x**y) ** 2)
    assert str(formula) == "-(x - (omega_a - 1))^(-2)/(x*omega_a)(+1) + E((x^omega_a)^2)"
    assert y(-2)._repr_latex_() == r"${\omega}_{a,t-2}$"


def test_a_sum_of_thousands_of_terms_solves_prints_and_pickles():
    model = sc.Model()
    x = model.variable("x", positive=True)
    model.equation(sum(np.float64(i) * x for i in range(3000)) == 2999 * 1500 * sc.t)
    assert "2999*x" in repr(model) or "..." in repr(model)
    path = sc.solve(pickle.loads(pickle.dumps(model)), 3, terminal={})
    assert_allclose(path["x"], [1, 2, 3], rtol=1e-12)


def test_a_model_may_change_after_a_solve_and_copies_are_independent():
    model = ramsey()
    before = sc.solve(model, 5, initial={"k": 1})
    twin = copy.copy(model)
    model.equation(model.variable("one") == 1)
    assert "one" in sc.solve(model, 5, initial={"k": 1})
    assert "one" not in before
    assert "one" not in sc.solve(twin, 5, initial={"k": 1})
