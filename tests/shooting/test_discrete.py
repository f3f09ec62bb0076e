import _thread
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import strucchg as sc
from strucchg import _core
from strucchg.economies import strap
from strucchg.solvers.shooting import tearing
from support import reference

METHODS = pytest.mark.parametrize(
    "method", [sc.ForwardShooting(), sc.BackwardShooting()], ids=["forward", "backward"]
)


def growth(positive=True):
    model = sc.Model("growth")
    alpha, beta, delta, sigma, g = model.parameters(
        alpha=0.33, beta=0.96, delta=0.06, sigma=2, g=1.02
    )
    k, c = model.variables("k c", positive=positive)
    a = model.exogenous("a", g**sc.t)
    model.equation(k + c == a * k(-1) ** alpha + (1 - delta) * k(-1), name="resources")
    reward = beta * (alpha * a(+1) * k ** (alpha - 1) + 1 - delta)
    model.equation((c(+1) / c) ** sigma == reward, name="euler")
    return model


def labour():
    """Elastic labour, with several leads in one equation."""
    model = sc.Model()
    k, c, n, y, r, w = model.variables("k c n y r w", positive=True)
    model.equation(y == k(-1) ** 0.36 * (1.01**sc.t * n) ** 0.64)
    model.equation(r == 0.36 * y / k(-1))
    model.equation(w == 0.64 * y / n)
    model.equation(1.7 * c / (1 - n) == w)
    model.equation(k == y - c + 0.92 * k(-1))
    model.equation(1 / c == 0.97 * (r(+1) + 0.92) / c(+1))
    return model, {"k": 0.4}


def tobin():
    """A firm with adjustment costs, where too high a shot explodes and none dies early."""
    model = sc.Model()
    k, q = model.variables("k q", positive=True)
    i = model.variable("i")
    model.equation(k == (0.9 + i) * k(-1))
    model.equation(q == 1 + 4 * (i - 0.1))
    profit = 0.3 * (1 + 0.5 * sc.tanh((sc.t - 20) / 5)) * k(-1) ** -0.5
    dividend = profit - i - 2 * (i - 0.1) ** 2
    model.equation(1.05 * q == dividend(+1) + q(+1) * (0.9 + i(+1)))
    return model, {"k": 0.5}


def irreversible():
    """Investment is stuck at zero for the first periods."""
    model = sc.Model()
    k, c = model.variables("k c", positive=True)
    i, mu = model.variables("i mu")
    model.equation(c + i == k(-1) ** 0.3)
    model.equation(k == 0.9 * k(-1) + i)
    model.equation(i == 0, complements=mu)
    model.equation(1 / c - mu == 0.95 * ((0.3 * k**-0.7 + 0.9) / c(+1) - 0.9 * mu(+1)))
    return model, {"k": 25.0}


def capacity():
    """Energy use rises to a limit, so a backward shot must let that constraint go slack."""
    model = sc.Model()
    k, c, energy, use = model.variables("k c energy use", positive=True)
    rent, r = model.variables("rent r")
    y = (1 + 0.6 * sc.tanh((sc.t - 10) / 25)) * (use * k(-1)) ** 0.31 * energy**0.12
    wear = 0.03 + 0.05 * use**1.8
    model.equation(0.12 * y / energy == 0.4 + rent)
    model.equation(0.62 - energy == 0, complements=rent)
    model.equation(0.31 * y / use == 0.09 * use**0.8 * k(-1))
    model.equation(r == 0.75 * (0.31 * y / k(-1) - wear))
    model.equation(k == k(-1) + y - 0.4 * energy - c - wear * k(-1))
    model.equation(((c(+1) - 0.05) / (c - 0.05)) ** 2.3 == 0.966 * (1 + r(+1)))
    return model, {"k": 1.3}


def linear():
    model = sc.Model()
    x, p = model.variables("x p")
    model.equation(x == 0.9 * x(-1) + 0.2 * p + 0.1)
    model.equation(p == 0.9 * p(+1) - 0.1 * x)
    return model, {"x": -3.0}


def debt():
    """The state is minus capital, so that high shots are the ones that break down."""
    model = sc.Model()
    d, c = model.variable("d"), model.variable("c", positive=True)
    model.equation(c - d == (-d(-1)) ** 0.3 - 0.9 * d(-1))
    model.equation(c(+1) == c * 0.95 * (0.3 * (-d) ** -0.7 + 0.9))
    return model, {"d": -0.5}


def one_lead_twice():
    model = sc.Model()
    k, c = model.variables("k c", positive=True)
    r, premium = model.variables("r premium")
    model.equation(k + c == k(-1) ** 0.3 + 0.9 * k(-1))
    model.equation(1 + r == c(+1) / c / 0.95)
    model.equation(premium == 0.1 * sc.log(c(+1) / c))
    model.equation(r + premium == 0.3 * k**-0.7 - 0.1)
    return model, {"k": 0.5}


def driven():
    """Technology and a growth rate have lags, but are not states of the saddle-path problem."""
    model = sc.Model()
    k, c, a, y = model.variables("k c a y", positive=True)
    rate = model.variable("rate")
    model.equation(sc.log(a) == 0.8 * sc.log(a(-1)) + 0.1 * sc.log(a(-2)))
    model.equation(y == a * k(-1) ** 0.3)
    model.equation(k + c == y + 0.9 * k(-1))
    model.equation(c(+1) / c == 0.95 * (0.3 * a(+1) * k**-0.7 + 0.9))
    model.equation(rate == y / y(-1) - 1)
    model.report("ahead", c(+1) / y(-1))
    return model, {"k": 1.0, "a": [1.2, 1.3], "y": 1.0}


def assert_same(path, expected, tolerance=1e-9):
    assert list(path.periods) == list(expected.periods)
    for name in expected:
        assert_allclose(
            path[name], expected[name], rtol=tolerance, atol=tolerance / 10, err_msg=name
        )


@METHODS
@pytest.mark.parametrize("positive", [True, False])
def test_closed_form_far_beyond_what_one_shot_reaches(method, positive):
    parameters = {"delta": 1, "sigma": 1, "g": 1.005}
    path = sc.solve(
        growth(positive), 300, initial={"k": 0.01}, parameters=parameters, method=method
    )
    exact = [0.01]
    for t in range(1, 301):
        exact.append(0.33 * 0.96 * 1.005**t * exact[-1] ** 0.33)
    error = np.abs(path["k"] / exact[1:] - 1).max()
    assert error < 1e-11
    assert error <= path.horizon_error < 1e-10


@METHODS
@pytest.mark.parametrize("finite", [False, True], ids=["infinite", "finite"])
@pytest.mark.parametrize(
    "make", [labour, tobin, irreversible, capacity, linear, debt, one_lead_twice, driven]
)
def test_models_of_neither_paper(method, make, finite):
    model, initial = make()
    arguments = {"initial": initial, "terminal": "steady_state" if finite else None}
    arguments["guess"] = {labour: {"n": 0.3}, debt: {"d": -1.0}}.get(make)
    assert_same(sc.solve(model, 60, method=method, **arguments), sc.solve(model, 60, **arguments))


@METHODS
@settings(max_examples=25)
@given(
    alpha=st.floats(0.2, 0.6),
    beta=st.floats(0.9, 0.98),
    delta=st.floats(0.02, 0.5),
    sigma=st.floats(1, 5),
    g=st.floats(1, 1.03),
    log_k=st.floats(-4, 4),
    periods=st.sampled_from([1, 2, 40, 250]),
    finite=st.booleans(),
)
def test_random_growth_models(method, log_k, periods, finite, **parameters):
    arguments = {"initial": {"k": np.exp(log_k)}, "parameters": parameters}
    if finite:
        arguments["terminal"] = {"c": 0.9 * sc.solve(GROWTH, periods + 1, **arguments)["c"][-1]}
    expected = sc.solve(GROWTH, periods, **arguments)
    assert_same(sc.solve(GROWTH, periods, method=method, **arguments), expected)


GROWTH = growth()


@pytest.mark.parametrize("noise", [0.0, 0.05])
def test_forecasts_save_rounds_and_rough_inputs_do_not_mislead_them(noise):
    level = np.exp(noise * np.random.default_rng(0).standard_normal(400))
    arguments = {"initial": {"k": 1.0}, "exogenous": {"a": level}}
    path = sc.solve(growth(), 300, method=sc.ForwardShooting(), **arguments)
    assert_same(path, sc.solve(growth(), 300, **arguments))
    # The unstable root is 1.13, so even sections need log(1e12 * 1.13**300) / log(15) = 24 rounds.
    assert path.iterations <= (32 if noise else 16)


@pytest.mark.parametrize("periods", [43, 70, 92, 143])
def test_a_multiplier_that_ends_at_zero_within_rounding_serves_as_trial_value(periods):
    model, initial = irreversible()
    steady = dict(sc.steady_state(model)) | {"mu": -1e-17}
    arguments = {"initial": initial, "terminal": steady}
    path = sc.solve(model, periods, method=sc.ForwardShooting(), **arguments)
    assert path["mu"][0] > 0.1
    assert_same(path, sc.solve(model, periods, **arguments))


@pytest.mark.parametrize("level", [0.0, 1e-14, -1e-4])
def test_stable_path_of_a_state_that_rests_near_zero(level):
    model = sc.Model()
    x, p = model.variables("x p")
    model.equation(x == 0.9 * x(-1) + 0.2 * p + level + sc.exp(-((sc.t - 40) ** 2) / 20))
    model.equation(p == 0.9 * p(+1) - 0.1 * x)
    path = sc.stable_path(model, range(80), method=sc.ForwardShooting())
    assert_same(path, sc.stable_path(model, range(80)))


@pytest.mark.parametrize("boom", [3.0, -3.0])
def test_a_stock_may_go_far_beyond_both_ends_and_come_back(boom):
    level = np.exp(boom * np.exp(-(((np.arange(201) - 100) / 30) ** 2)))
    arguments = {"initial": {"k": 5.0}, "terminal": "steady_state", "exogenous": {"a": level}}
    expected = sc.solve(GROWTH, 200, **arguments)
    assert np.ptp(np.log(expected["k"])) > np.log(40)
    assert_same(sc.solve(GROWTH, 200, method=sc.BackwardShooting(), **arguments), expected)


@pytest.mark.parametrize(
    ("output", "marginal", "carried"),
    [
        (lambda k: k**0.3, lambda k: 0.3 * k ** (0.3 - 1), 1),
        (lambda k: k**0.3, lambda k: 0.3 * k**0.3 / k, 1),
        (lambda k: sc.log(1 + k), lambda k: 1 / (1 + k), 0),
        (lambda k: 2 - 2 * sc.exp(-k / 2), lambda k: sc.exp(-k / 2), 1),
        (lambda k: (1 + k**-0.5) ** -2 * 4, lambda k: (1 + k**-0.5) ** (-2 - 1) * 4 * k**-1.5, 1),
        (lambda k: (k + sc.t / 50) ** 0.3, lambda k: 0.3 * (k + (sc.t + 1) / 50) ** -0.7, 0),
    ],
)
def test_what_a_backward_step_hands_to_the_next(monkeypatch, output, marginal, carried):
    counts, find = [], tearing.carried_nodes

    def counted(*arguments):
        counts.append(len(nodes := find(*arguments)))
        return nodes

    monkeypatch.setattr(tearing, "carried_nodes", counted)
    model = sc.Model()
    k, c = model.variables("k c", positive=True)
    model.equation(k + c == output(k(-1)) + 0.9 * k(-1))
    model.equation(c(+1) / c == 0.95 * (marginal(k) + 0.9))
    arguments = {"initial": {"k": 0.5}, "terminal": "steady_state"}
    path = sc.solve(model, 80, method=sc.BackwardShooting(), **arguments)
    assert_same(path, sc.solve(model, 80, **arguments), 1e-11)
    assert counts == [carried]


def test_stable_path_matches_the_reference():
    expected, path = (
        reference("strap_benchmark_ces"),
        strap.stable_path(method=sc.ForwardShooting()),
    )
    for name in expected.columns[1:]:
        assert_allclose(path[name], expected[name], rtol=1e-9)
    assert max(path.start_error, path.end_error) < 1e-10


@pytest.mark.parametrize("variant", strap.VARIANTS)
def test_stable_path_of_each_variant(variant):
    years = range(1850, 2101)
    path = strap.stable_path(years, variant, method=sc.ForwardShooting())
    assert_same(path, strap.stable_path(years, variant))


@settings(max_examples=20)
@given(
    alpha=st.floats(0.25, 0.45),
    beta=st.floats(0.94, 0.99),
    delta=st.floats(0.03, 0.12),
    theta=st.floats(1, 4),
    sigma_c=st.floats(0, 2.5),
    sigma_x=st.floats(0, 2.5),
    gamma_a=st.floats(0.01, 0.06),
)
def test_stable_path_on_random_calibrations(**parameters):
    years = range(1850, 2051)
    path = strap.stable_path(years, method=sc.ForwardShooting(), **parameters)
    assert_same(path, strap.stable_path(years, **parameters), 1e-8)


@pytest.mark.parametrize("positive", [True, False])
def test_fast_dynamics_give_the_stable_path_or_an_error(positive):
    """Backward shots then break down on both sides within a few periods."""
    model = growth(positive)
    for alpha in np.geomspace(0.02, 0.4, 40):
        parameters = {"alpha": alpha, "delta": 1, "sigma": 1, "g": 1.01}
        try:
            path = sc.stable_path(model, 20, parameters=parameters, method=sc.ForwardShooting())
        except sc.SolveError:
            assert alpha < 0.15
            continue
        dates = path.periods - alpha / (1 - alpha)
        assert_allclose(
            path["k"], (alpha * 0.96 * 1.01**dates) ** (1 / (1 - alpha)), atol=2e-10, rtol=0
        )


def test_stable_path_in_levels():
    years = range(-200, 50)
    path = sc.stable_path(GROWTH, years, method=sc.ForwardShooting())
    assert_allclose(path["k"][1:] / path["k"][:-1], 1.02 ** (1 / 0.67), rtol=1e-10)
    assert_same(path, sc.stable_path(GROWTH, years))


@METHODS
def test_other_models_are_sent_to_relaxation(method):
    model = sc.Model()
    k, c, habit = model.variables("k c habit", positive=True)
    model.equation(k + c == k(-1) ** 0.3)
    model.equation(habit == 0.5 * habit(-1) + 0.1 * c)
    model.equation((c(+1) - habit) == (c - habit(-1)) * 0.27 * k**-0.7)
    with pytest.raises(sc.ModelError, match=r"2 states \(k, habit\).*sc.Relaxation"):
        sc.solve(model, 10, initial={"k": 1, "habit": 0.1}, method=method)


@METHODS
def test_a_target_out_of_reach_is_an_error(method):
    model = sc.Model()
    k, c = model.variables("k c", positive=True)
    model.equation(k + c + 2 == k(-1) ** 0.3 + 0.9 * k(-1))
    model.equation(c(+1) == c * 0.95 * (0.3 * k**-0.7 + 0.9))
    with pytest.raises(sc.SolveError, match="No path found by shooting"):
        sc.solve(model, 40, initial={"k": 5}, terminal={"c": 1}, method=method)


@METHODS
@pytest.mark.parametrize(("own", "ahead"), [(0.5, 2.0), (1.2, 0.5)], ids=["many", "none"])
def test_no_answer_without_a_saddle_path(method, own, ahead):
    model = sc.Model()
    x, p = model.variables("x p")
    model.equation(x == own * x(-1) + 0.01 * p)
    model.equation(p == ahead * p(+1) + 0.01 * x)
    with pytest.raises(sc.SolveError):
        sc.solve(model, 20, initial={"x": 1}, method=method)


def test_settings_are_checked():
    with pytest.raises(sc.ModelError, match="tolerance must lie between"):
        sc.ForwardShooting(tolerance=0)


@METHODS
def test_every_instruction_set_and_thread_agrees(method):
    def solve(_=None):
        return sc.solve(GROWTH, 80, initial={"k": 0.5}, method=method)["k"]

    active, expected = _core.instruction_set(), solve()
    with ThreadPoolExecutor(3) as pool:
        assert all((k == expected).all() for k in pool.map(solve, range(6)))
    try:
        for name in _core.instruction_sets():
            _core.use_instruction_set(name)
            assert_allclose(solve(), expected, rtol=1e-11)
    finally:
        _core.use_instruction_set(active)


def test_ctrl_c_stops_a_long_search():
    arguments = {"initial": {"k": 0.5}, "terminal": {"c": 1}, "parameters": {"g": 1}}
    threading.Timer(0.2, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        sc.solve(GROWTH, 100_000, method=sc.ForwardShooting(), **arguments)
