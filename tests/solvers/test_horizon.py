"""Open ends: the infinite horizon and the stable path."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import strucchg as sc
from growth_models import (
    brock_mirman,
    first_consumption_by_bisection,
    linear_model,
    ramsey,
    random_calibration,
    trend,
)
from strucchg.solvers.newton import End, Newton
from strucchg.solvers.problem import make_problem
from support import reference

RAMSEY = ramsey()


def largest_gap(values, exact):
    return np.abs(values / exact - 1).max()


@settings(max_examples=40)
@given(st.lists(st.floats(-2, 2), min_size=1, max_size=150), st.floats(-10, 10))
def test_full_depreciation_under_any_productivity_path(changes, log_k):
    a, k = np.exp(np.cumsum(changes)), np.exp(log_k)
    path = sc.solve(RAMSEY, len(a), initial={"k": k}, parameters={"delta": 1}, exogenous={"a": a})
    assert largest_gap(path["k"], brock_mirman(k, a)) <= path.horizon_error < 1e-10


def test_two_hundred_random_models_need_no_guess():
    random = np.random.default_rng(2)
    for _ in range(200):
        values, k = random_calibration(random)
        path = sc.solve(RAMSEY, int(random.integers(1, 400)), initial={"k": k}, parameters=values)
        assert path["c"][0] == pytest.approx(first_consumption_by_bisection(k, **values), rel=1e-10)
        assert path.horizon_error < 1e-10


def rewritten(positive):
    """`ramsey` with productivity as a state, marginal utility, and variables that change sign."""
    model = sc.Model()
    alpha, beta, delta, sigma, g = model.parameters(**ramsey()._parameters)
    k, c, y, a, marginal = model.variables("k c y a marginal", positive=positive)
    r, investment = model.variables("r investment")
    model.equation(a == (1 + g) * a(-1))
    model.equation(y == a * k(-1) ** alpha)
    model.equation(r == alpha * y / k(-1) - delta)
    model.equation(y - c - investment == 0)
    model.equation(k == (1 - delta) * k(-1) + investment)
    model.equation(marginal == c**-sigma)
    model.equation(marginal == beta * marginal(+1) * (1 + r(+1)))
    return model


@pytest.mark.parametrize("positive", [True, False])
@pytest.mark.parametrize("trend_is_a_state", [True, False])
def test_the_way_a_model_is_written_does_not_matter(positive, trend_is_a_state):
    model = rewritten(positive) if trend_is_a_state else ramsey(positive=positive)
    random = np.random.default_rng(3)
    for _ in range(5):
        values, k = random_calibration(random)
        initial = {"k": k, "a": 1} if trend_is_a_state else {"k": k}
        path = sc.solve(model, 300, initial=initial, parameters=values)
        expected = sc.solve(RAMSEY, 300, initial={"k": k}, parameters=values)
        assert_allclose(path["k"], expected["k"], rtol=1e-9)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4, 1e-7, 1e-11])
def test_the_horizon_error_is_honest(tolerance):
    random = np.random.default_rng(4)
    method = sc.Relaxation(horizon_tolerance=tolerance)
    for quarterly in np.linspace(1, 12, 12):
        values, k = random_calibration(random)
        values |= {name: values[name] / quarterly for name in ("delta", "g")}
        values["beta"] **= 1 / quarterly
        path = sc.solve(RAMSEY, 40, initial={"k": k}, parameters=values, method=method)
        longer = sc.solve(RAMSEY, int(600 * quarterly), initial={"k": k}, parameters=values)
        gap = max(largest_gap(path[name], longer[name][:40]) for name in "kc")
        assert gap <= path.horizon_error <= max(1.1 * tolerance, 1e-10)


@pytest.mark.parametrize("as_data", [True, False])
def test_news_of_the_distant_future_counts(as_data):
    model = sc.Model()
    price = model.variable("price", positive=True)
    dividend = model.exogenous("d", [1] * 999 + [2] if as_data else 1 + (sc.t >= 1000))
    model.equation(price == dividend + 0.99 * price(+1))
    path = sc.solve(model, 10)
    assert (
        largest_gap(path["price"], 100 + 100 * 0.99 ** (1000 - path.periods)) <= path.horizon_error
    )


def test_a_false_solution_is_rejected_even_as_the_guess():
    # Start with too little consumption: it then dwindles, and meets the end rule all the same.
    k, c, rows = 0.5, 0.05, []
    for t in range(1, 703):
        k = 1.02**t * k**0.33 + 0.94 * k - c
        rows.append((k, c))
        c *= 0.96 * (0.33 * 1.02 ** (t + 1) * k**-0.67 + 0.94)
    saving = np.array(rows).T.copy()
    problem = make_problem(RAMSEY, periods=700, initial={"k": 0.5})
    start = problem.trajectory(1, np.hstack([saving[:, :1], saving[:, :-1]]), End.GROWTH)
    assert Newton(max_iterations=0).run(start).error < 1e-11

    for periods in (100, 200, 300, 450, 600):
        path = sc.solve(RAMSEY, periods, initial={"k": 0.5}, guess={"k": saving[0], "c": saving[1]})
        assert path["c"][0] == pytest.approx(first_consumption_by_bisection(0.5), rel=1e-10)


@pytest.mark.parametrize("positive", [True, False])
def test_no_over_saving_guess_is_believed(positive):
    model, random = ramsey(positive=positive), np.random.default_rng(5)
    for _ in range(20 if positive else 4):
        p, start = random_calibration(random)
        periods = int(random.integers(50, 900))
        expected = sc.solve(RAMSEY, 1, initial={"k": start}, parameters=p)["c"][0]
        k, c, rows = start, expected * random.uniform(0.01, 0.9), []
        for t in range(1, periods + 103):
            k = (1 + p["g"]) ** t * k ** p["alpha"] + (1 - p["delta"]) * k - c
            rows.append((k, c))
            rent = p["alpha"] * (1 + p["g"]) ** (t + 1) * k ** (p["alpha"] - 1)
            c *= (p["beta"] * (rent + 1 - p["delta"])) ** (1 / p["sigma"])
        guess = dict(zip("kc", np.array(rows).T, strict=True))
        path = sc.solve(model, periods, initial={"k": start}, parameters=p, guess=guess)
        assert path["c"][0] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(("theta", "preset"), [(0.3, "textbook"), (0.7, "published")])
def test_stone_geary_economy_in_levels(theta, preset):
    values = reference("pea_values").query("case == @preset").set_index("name")["value"]
    model = sc.Model()
    capital, basket = model.variables("K Q", positive=True)
    z = {j: values[f"A_{j}"] + values[f"g_{j}"] * sc.t for j in "ams"}
    endowment = -0.2730 * sc.exp(z["m"] - z["a"]) + 2.2714 * sc.exp(z["m"] - z["s"])
    output, spending = sc.exp(z["m"]) * capital(-1) ** theta, model.report("E", basket - endowment)
    model.equation(capital == output + 0.985 * capital(-1) - spending)
    model.equation(1 / basket == 0.99 * (0.3 * output(+1) / capital + 0.985) / basket(+1))
    frame = sc.solve(model, 400, initial={"K": 0.4}).to_frame()
    expected = reference("pea_paths").set_index("t")
    assert_allclose(frame["E"].loc[expected.index], expected[f"{preset}_noshock_E"], rtol=1e-8)


@pytest.mark.parametrize(("productivity", "sigma"), [(0.15, 1), (0.2, 2), (0.12, 4), (0.4, 1.5)])
def test_endogenous_growth(productivity, sigma):
    """In the AK model consumption grows at one rate on every path, so it cannot close the model."""
    model = sc.Model()
    k, c = model.variables("k c", positive=True)
    gross = productivity + 0.95
    model.equation(k + c == gross * k(-1))
    model.equation((c(+1) / c) ** sigma == 0.96 * gross)
    path = sc.solve(model, 100, initial={"k": 2})
    assert_allclose(path["k"], 2 * (0.96 * gross) ** (path.periods / sigma), rtol=1e-10)


@pytest.mark.parametrize("positive", [True, False])
def test_hours_with_a_pole_at_one_need_no_guess(positive):
    model = sc.Model()
    k, c, hours, y = model.variables("k c hours y", positive=positive)
    model.equation(y == k(-1) ** 0.36 * (1.018**sc.t * hours) ** 0.64)
    model.equation(1.7 * c / (1 - hours) == 0.64 * y / hours)
    model.equation(k + c == y)
    model.equation(c(+1) / c == 0.96 * 0.36 * y(+1) / k)
    path = sc.solve(model, 200, initial={"k": 0.05})
    assert_allclose(path["hours"], 0.64 / (0.64 + 1.7 * (1 - 0.96 * 0.36)), rtol=1e-10)


@pytest.mark.parametrize("frequency", [0.3, 0.8, 1.57, 3.0])
def test_an_input_that_cycles_for_ever(frequency):
    model = sc.Model()
    k, c = model.variables("k c", positive=True)
    a = model.exogenous("a", 1.01**sc.t * (1 + 0.2 * sc.sin(frequency * sc.t)))
    model.equation(k + c == a * k(-1) ** 0.33 + 0.95 * k(-1))
    model.equation((c(+1) / c) ** 2 == 0.97 * (0.33 * a(+1) * k**-0.67 + 0.95))
    for solve, start in ((sc.solve, {"initial": {"k": 2.0}}), (sc.stable_path, {})):
        shot = solve(model, 60, method=sc.ForwardShooting(), **start)
        assert largest_gap(solve(model, 60, **start)["k"], shot["k"]) < 1e-10


def test_permanent_income():
    model = linear_model(
        lambda b, c: b == 1.05 * b(-1) + 1 + 0.9**sc.t - c, lambda b, c: c(+1) == c, names="b c"
    )
    path = sc.solve(model, 50, initial={"b": 2})
    assert_allclose(path["c"], 1 + 0.05 * (2 + 0.9 / 0.15), rtol=1e-10)


def new_keynesian(response):
    return linear_model(
        lambda p, y, u: p == 0.99 * p(+1) + 0.1 * y + u,
        lambda p, y, u: y == y(+1) - (response * p - p(+1)),
        lambda p, y, u: u == 0.5 * u(-1),
        names="p y u",
    )


def test_a_linear_model_that_decays_to_zero():
    path = sc.solve(new_keynesian(1.5), 60, initial={"u": 1})
    assert_allclose(path["p"], 0.5**path.periods / (0.505 + 0.2), atol=1e-12)


def log_model(equation):
    model = sc.Model()
    model.equation(equation(model.variable("x", positive=True)))
    return model


@pytest.mark.parametrize(
    ("model", "initial", "kind"),
    [
        (linear_model(lambda x: x == 2 * x(+1) + 1), {}, "indeterminate"),
        (linear_model(lambda x: x == 1.05 * x(+1)), {}, "indeterminate"),
        (linear_model(lambda x: x == x(+1)), {}, "indeterminate"),
        (linear_model(lambda x: x(+1) == 1.1 * x - 0.3 * x(-1)), {"x": 1}, "indeterminate"),
        (log_model(lambda x: x == 2 * x(+1) ** 1.5), {}, "indeterminate"),
        (new_keynesian(0.8), {"u": 1}, "indeterminate"),
        (linear_model(lambda x: x == 1.5 * x(-1)), {"x": 1}, "explosive"),
        (linear_model(lambda x: x == 1.05 * x(-1) + 1), {"x": 1}, "explosive"),
        (linear_model(lambda x: x == 1.2 * x(-1)), {"x": 0}, "explosive"),
        (linear_model(lambda x: x == -1.2 * x(-1)), {"x": 1}, "explosive"),
        (linear_model(lambda x: x(+1) == 3.5 * x - 3 * x(-1)), {"x": 1}, "explosive"),
        (linear_model(lambda x: x == 0.99 * x(+1) + 1.03**sc.t), {}, "explosive"),
        (log_model(lambda x: x == x(-1) ** 1.3), {"x": 2}, "explosive"),
    ],
)
def test_models_without_one_stable_path_are_refused(model, initial, kind):
    with pytest.raises(sc.SolveError, match=f"model is {kind}") as caught:
        sc.solve(model, 50, initial=initial)
    assert caught.value.kind == kind


def test_the_stable_path_of_a_balanced_economy_over_thirty_orders_of_magnitude():
    path = sc.stable_path(RAMSEY, range(-600, 601), parameters={"g": 0.04, "sigma": 2})
    k, growth = trend(g=0.04, sigma=2)
    assert largest_gap(path["k"], k * growth**path.periods) <= path.horizon_error < 1e-10
    assert path.horizon_error == max(path.start_error, path.end_error)


def test_a_stable_path_with_two_states_attracts_transitions():
    model = sc.Model()
    k, c, habit = model.variables("k c habit", positive=True)
    a = sc.ces([1.05**sc.t, 1.01**sc.t], [0.1, 0.9], 0.1)
    marginal = (c / habit(-1) ** 0.4) ** -2 / habit(-1) ** 0.4
    model.equation(k + c == a * k(-1) ** 0.33 + 0.95 * k(-1))
    model.equation(habit == 0.9 * habit(-1) + 0.1 * c)
    model.equation(marginal == 0.97 * marginal(+1) * (0.33 * a(+1) * k**-0.67 + 0.95))
    early = sc.stable_path(model, range(-700, 101))
    initial = {"k": 0.5 * early["k"][0], "habit": 1.2 * early["habit"][0]}
    transition = sc.solve(model, range(-699, 101), initial=initial)
    stable = sc.stable_path(model, range(-100, 101))
    assert largest_gap(stable["k"], transition["k"][-201:]) <= stable.horizon_error < 1e-10


@pytest.mark.parametrize("model", [log_model(lambda x: x == 1.02 * x(-1)), rewritten(True)])
def test_a_unit_root_has_no_stable_path(model):
    with pytest.raises(sc.SolveError, match="initial condition") as caught:
        sc.stable_path(model, 20)
    assert caught.value.kind == "indeterminate"
