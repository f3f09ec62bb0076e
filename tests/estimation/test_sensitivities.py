import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import strucchg as sc
from estimation_models import growth_model


def assert_match_differences(solve, point, series=None):
    """`solve` takes a mapping like `point`, whose keys are what to differentiate by."""
    slopes = sc.sensitivities(solve(point), point, series)
    for name, value in point.items():
        up, down = (solve(point | {name: value + step}) for step in (2e-6, -2e-6))
        for shown in slopes.series:
            expected = (up[shown] - down[shown]) / 4e-6
            floor = 1e-6 * max(1, np.nanmax(np.abs(expected)))
            assert_allclose(slopes[shown, name], expected, 1e-6, floor, err_msg=f"{shown}, {name}")


def random_model(random):
    """Stable by construction: long leads and lags, logs and levels, and mixed functions."""
    model, count = sc.Model(), random.integers(1, 5)
    weights = model.parameters(**{f"p{i}": random.uniform(0.5, 1) for i in range(3)})
    positive = random.random(count) < 0.5
    variables = [model.variable(f"x{i}", positive=positive[i]) for i in range(count)]
    push = model.exogenous("push", 1 + weights[0] * sc.exp(-0.3 * sc.t**2))
    shapes = [
        sc.tanh,
        sc.sin,
        sc.normcdf,
        lambda x: sc.ces([1 + x * x, 2], [0.5, 0.5], weights[1] / 2),
    ]

    def term(shift):
        shape, weight = shapes[random.integers(4)], weights[random.integers(3)]
        return 0.1 * weight * shape(variables[random.integers(count)](shift))

    for x in variables:
        others = term(random.integers(-2, 3)) + term(1) + term(0)
        model.equation(x == push + 0.2 * weights[2] * x(-1) + 0.1 * x(+1) + others)
    model.report("mixed", weights[0] * variables[0](-1) * variables[-1](+2) + push)
    return model


@settings(max_examples=20)
@given(seed=st.integers(0, 10**6), end=st.sampled_from(["given", "steady_state", "open", "stable"]))
def test_random_models_match_finite_differences(seed, end):
    model = random_model(np.random.default_rng(seed))
    ones = dict.fromkeys(model._variables, 1.5)

    def solve(point):
        parameters = {name: point[name] for name in model._parameters}
        if end == "stable":
            return sc.stable_path(model, range(-3, 9), parameters=parameters)
        terminal = {"open": None, "steady_state": end}.get(end, ones)
        if end == "given":
            terminal = ones | {"x0": [point["x0(+1)"], 1.5]}
        initial = ones | {"x0": [1.5, point["x0(-1)"]]}
        return sc.solve(model, 12, initial=initial, terminal=terminal, parameters=parameters)

    point = dict(model._parameters)
    point |= {"x0(-1)": 1.5} if end != "stable" else {}
    point |= {"x0(+1)": 1.5} if end == "given" else {}
    assert_match_differences(solve, point)


def test_growing_economy_over_the_infinite_horizon():
    model = growth_model()

    def solve(point):
        parameters = {name: value for name, value in point.items() if name != "k(-1)"}
        return sc.solve(model, 40, initial={"k": point["k(-1)"]}, parameters=parameters)

    assert_match_differences(solve, model._parameters | {"k(-1)": 1.0})


def test_closed_form_with_full_depreciation():
    path = sc.solve(growth_model(), 30, initial={"k": 0.1}, parameters={"delta": 1.0})
    slopes, t = sc.sensitivities(path), path.periods
    # k = alpha beta a k(-1)^alpha
    assert_allclose(slopes["k", "k(-1)"], path["k"] * 0.33**t / 0.1, atol=1e-11)
    assert_allclose(slopes["k", "beta"], path["k"] * (1 - 0.33**t) / (0.67 * 0.96), rtol=1e-9)
    assert slopes.to_frame().loc[("beta", 3), "k"] == slopes["k", "beta"][2]


def test_a_binding_constraint_has_its_own_slope():
    model = sc.Model()
    x, floor = model.variable("x"), model.parameter("floor", 2.5)
    model.equation(x == sc.t, complements=x, lower=floor)
    slopes = sc.sensitivities(sc.solve(model, 4, terminal={}))
    assert_allclose(slopes["x", "floor"], [1, 1, 0, 0], atol=1e-9)


def test_mistakes():
    path = sc.solve(growth_model(), 10, initial={"k": 1.0})
    with pytest.raises(sc.ModelError, match=r"(?s)Did you mean 'alpha'.*no series 'kk'"):
        sc.sensitivities(path, "alfa", "kk")
    with pytest.raises(sc.ModelError, match="Solve again"):
        sc.sensitivities(pickle.loads(pickle.dumps(path)))
