import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import strucchg as sc

EVERY = {"collocation": None, "forward": sc.ForwardShooting(), "backward": sc.BackwardShooting()}
METHODS = pytest.mark.parametrize("method", EVERY.values(), ids=EVERY)


def ramsey():
    model = sc.Model("ramsey")
    alpha, rho, delta, sigma, g = model.parameters(alpha=0.3, rho=0.04, delta=0.06, sigma=0.3, g=0)
    k, c = model.variables("k c", positive=True)
    a = model.exogenous("a", sc.exp(g * sc.t))
    model.equation(sc.dot(k) == a * k**alpha - delta * k - c, name="resources")
    model.equation(sigma * sc.dot(c) / c == alpha * a * k ** (alpha - 1) - delta - rho)
    model.report("growth", sc.dot(sc.log(a * k**alpha)))
    return model


RAMSEY = ramsey()


def closed_form(t, k0, alpha=0.3, rho=0.04, delta=0.06):
    """With risk aversion equal to the capital share, consumption is proportional to capital."""
    drain = (rho + delta) / alpha
    k = (1 / drain + (k0 ** (1 - alpha) - 1 / drain) * np.exp(-(1 - alpha) * drain * t)) ** (
        1 / (1 - alpha)
    )
    return k, (drain - delta) * k, alpha * (k ** (alpha - 1) - drain)


@METHODS
@pytest.mark.parametrize("k0", [1e-4, 0.5, 200])
def test_ramsey_closed_form(method, k0):
    path = sc.solve(RAMSEY, 60, initial={"k": k0}, method=method)
    assert list(path.periods) == list(range(61))
    k, c, growth = closed_form(path.periods, k0)
    error = max(np.abs(path["k"] / k - 1).max(), np.abs(path["c"] / c - 1).max())
    assert error <= path.mesh_error + path.horizon_error < 2e-10
    assert_allclose(path["growth"], growth, rtol=1e-8, atol=1e-10)


@pytest.mark.parametrize("order", [4, 6, 8])
def test_order_of_convergence(order):
    errors = []
    for step in (2, 1) if order == 8 else (1, 0.5):
        method = sc.Collocation(order=order, step=step, tolerance=1)
        path = sc.solve(RAMSEY, range(0, 41, 4), initial={"k": 1.0}, method=method)
        errors.append(np.abs(path["k"] / closed_form(path.periods, 1.0)[0] - 1).max())
        assert errors[-1] < path.mesh_error
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.5)


@METHODS
@pytest.mark.parametrize("pinned", ["k", "c"])
def test_finite_horizon_at_uneven_times(method, pinned):
    times = np.array([0, 0.01, 0.7, 3.3, 12.5])
    exact = dict(zip("kc", closed_form(times, 0.5), strict=False))
    terminal = {pinned: exact[pinned][-1]}
    path = sc.solve(RAMSEY, times, initial={"k": 0.5}, terminal=terminal, method=method)
    assert path.horizon_error is None
    for name, values in exact.items():
        assert_allclose(path[name], values, rtol=1e-9)


@pytest.mark.parametrize(
    ("periods", "k", "values"),
    [(111, 0.0198, (0.479, 0.108, 1.485, 0.0495)), (23, 0.0229, (0.515, 0.288, 4.437, 0.0587))],
)
def test_a_first_mesh_that_misleads_gives_way_to_a_graded_one(periods, k, values):
    parameters = dict(zip(("alpha", "delta", "sigma", "rho"), values, strict=True))
    arguments = {"initial": {"k": k}, "terminal": "steady_state", "parameters": parameters}
    expected = sc.solve(RAMSEY, periods, method=sc.ForwardShooting(), **arguments)
    assert_allclose(sc.solve(RAMSEY, periods, **arguments)["k"], expected["k"], rtol=1e-8)


@METHODS
def test_stable_path_in_levels(method):
    path = sc.stable_path(
        RAMSEY, range(-30, 30), parameters={"g": 0.014, "sigma": 2}, method=method
    )
    k = (0.3 / (0.1 + 2 * 0.02)) ** (1 / 0.7) * np.exp(0.02 * path.periods)
    assert_allclose(path["k"], k, rtol=1e-9)
    assert_allclose(path["growth"], 0.02, rtol=1e-8)
    assert path.iterations < 100  # Near-exact forecasts must not stall the search.


@settings(max_examples=12)
@given(
    alpha=st.floats(0.2, 0.6),
    delta=st.floats(0.02, 0.3),
    sigma=st.floats(1, 5),
    g=st.floats(0, 0.02),
    log_k=st.floats(-3, 3),
)
def test_methods_agree_on_random_calibrations(log_k, **parameters):
    paths = [
        sc.solve(RAMSEY, 50, initial={"k": np.exp(log_k)}, parameters=parameters, method=method)
        for method in EVERY.values()
    ]
    for path in paths[1:]:
        assert_allclose([path["k"], path["c"]], [paths[0]["k"], paths[0]["c"]], rtol=1e-9)


@METHODS
def test_algebraic_variables_data_and_a_constraint(method):
    """Labour is capped, and the cap binds early on; technology is data with a kink."""
    model = sc.Model()
    c, k, n = model.variables("c k n", positive=True)
    mu = model.variable("mu")
    a = model.exogenous("a", [1, 1, 1.1, 1.3, 1.2], start=3)
    y = a * k**0.3 * n**0.7
    model.equation(0.7 * y / n / c == n + mu)
    model.equation(n == 0.95, complements=-mu, upper=0)
    model.equation(sc.dot(k) == y - c - 0.1 * k)
    model.equation(sc.dot(1 / c) * c == 0.15 - 0.3 * y / k)
    times = np.linspace(0, 20, 401)
    path = sc.solve(model, times, initial={"k": 0.3}, method=method)
    assert_allclose(path["a"], np.interp(times, [4, 5, 6, 7], [1, 1.1, 1.3, 1.2]))
    assert path["mu"][0] > 0.01
    assert_allclose(np.minimum(path["mu"], 0.95 - path["n"]), 0, atol=1e-10)
    rate = path["a"] * path["k"] ** 0.3 * path["n"] ** 0.7 - path["c"] - 0.1 * path["k"]
    assert path["k"][-1] - 0.3 == pytest.approx(np.trapezoid(rate, times), rel=1e-4)
    assert_allclose(path["k"], sc.solve(model, times, initial={"k": 0.3})["k"], rtol=1e-8)


@pytest.mark.parametrize("speed", [0.05, 1, 40])
def test_more_variables_at_any_speed(speed):
    model = sc.Model()
    x, y, p = model.variables("x y p")
    model.equation(sc.dot(x) == speed * (y - x))
    model.equation(sc.dot(y) == -speed * (x + y))
    model.equation(sc.dot(p) == speed * (p - x))
    s = np.linspace(0, 5, 11)
    path = sc.solve(model, s / speed, initial={"x": 1, "y": 0})
    assert_allclose(path["x"], np.exp(-s) * np.cos(s), atol=1e-10)
    assert_allclose(path["p"], (np.exp((1j - 1) * s) / (2 - 1j)).real, atol=1e-10)
    with pytest.raises(sc.ModelError, match="Relaxation"):
        sc.solve(model, 5, initial={"x": 1, "y": 0}, method=sc.ForwardShooting())


def test_an_input_that_jumps_between_nodes():
    model = sc.Model()
    k = model.variable("k")
    model.equation(sc.dot(k) == (sc.t > 2.3) - 0.5 * k)
    path = sc.solve(model, 8, initial={"k": 0}, method=sc.Collocation(tolerance=1e-8))
    assert_allclose(path["k"], 2 - 2 * np.exp(-0.5 * (path.periods - 2.3).clip(0)), atol=1e-7)


@pytest.mark.parametrize("order", [4, 6, 8])
@pytest.mark.parametrize("date", [2, 1.97, 2.03, 3.0001, 2 + 1e-7, 7.95, 30.02])
def test_a_jump_too_near_a_node_for_the_gauss_points(order, date):
    path = sc.solve(DIVIDEND, 8, parameters={"date": date}, method=sc.Collocation(order=order))
    exact = 20 + 20 * np.exp(-0.05 * (date - path.periods).clip(0))
    error = np.abs(path["price"] / exact - 1).max()
    assert error < 2e-10
    assert error < 3 * (path.mesh_error + path.horizon_error)


def rising_dividend():
    model = sc.Model()
    price, date = model.variable("price", positive=True), model.parameter("date", 0)
    model.equation(sc.dot(price) == 0.05 * price - 1 - (sc.t > date))
    return model


DIVIDEND = rising_dividend()


@pytest.mark.parametrize("start", [1.98, 2.01, 3.04])
def test_a_constraint_that_goes_slack_near_a_node(start):
    """A stock is drawn down at its own level, but at a rate of 1 at most."""
    model = sc.Model()
    stock, use, scarcity = model.variables("stock use scarcity")
    model.equation(sc.dot(stock) == -use)
    model.equation(use + scarcity == stock)
    model.equation(1 - use == 0, complements=scarcity)
    path = sc.solve(model, 6, initial={"stock": 1 + start})
    exact = np.where(path.periods < start, 1 + start - path.periods, np.exp(start - path.periods))
    assert_allclose(path["stock"], exact, atol=1e-9)


def test_an_input_that_oscillates_for_ever():
    model = sc.Model()
    k, c = model.variables("k c", positive=True)
    a = 1 + 0.282 * sc.sin(3.2557 * sc.t)
    model.equation(sc.dot(k) == a * k**0.33 - 0.116 * k - c)
    model.equation(1.84 * sc.dot(c) / c == 0.33 * a * k**-0.67 - 0.156)
    shot = sc.solve(model, 25, initial={"k": 5.33}, method=sc.ForwardShooting())
    assert_allclose(sc.solve(model, 25, initial={"k": 5.33})["k"], shot["k"], rtol=1e-9)


@METHODS
@pytest.mark.parametrize("start", [0, 2000])
def test_a_pulse_between_nodes(method, start):
    model = sc.Model()
    k, c = model.variables("k c", positive=True)
    a = 1 + 0.5 * (sc.t > start + 3.217) * (sc.t < start + 7.9)
    model.equation(sc.dot(k) == a * k**0.3 - 0.06 * k - c)
    model.equation(2 * sc.dot(c) / c == 0.3 * a * k**-0.7 - 0.1)
    arguments = {"initial": {"k": 1.0}, "terminal": {"k": 2.0}}
    path = sc.solve(model, range(start, start + 16), method=method, **arguments)
    with_nodes = sorted([*path.periods, start + 3.217, start + 7.9])
    expected = sc.solve(model, with_nodes, **arguments)
    assert_allclose(path["k"], np.delete(expected["k"], [4, 9]), rtol=3e-10)


def test_a_variable_with_no_point_of_rest():
    model = sc.Model()
    clock, price = model.variables("clock price")
    model.equation(sc.dot(clock) == 2)
    model.equation(sc.dot(price) == 0.5 * price - clock)
    path = sc.solve(model, 5, initial={"clock": 0})
    assert_allclose(path["price"], 4 * path.periods + 8, rtol=1e-9)


def test_steady_state_and_results():
    steady = sc.steady_state(RAMSEY)
    assert steady["k"] == pytest.approx(3 ** (1 / 0.7))
    path = sc.solve(RAMSEY, 30, initial={"k": 1}, terminal="steady_state")
    assert path["c"][-1] == pytest.approx(steady["c"])
    assert "mesh error" in repr(pickle.loads(pickle.dumps(path)))
    assert list(path.to_frame()) == ["k", "c", "growth", "a"]
    assert r"\dot{k}" in RAMSEY._repr_latex_()
    assert_allclose(
        sc.solve(RAMSEY, 30, initial={"k": 1}, guess=path)["k"][:5], path["k"][:5], 1e-4
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"initial": {"K": 1}}, "Did you mean 'k'"),
        ({"initial": {"k": -1}}, "declared positive"),
        ({"initial": {"k": 1}, "terminal": {}}, "2 values in all"),
        ({"initial": {"k": 1}, "periods": [0, 2, 1]}, "increasing times"),
        ({"initial": {"k": 1}, "periods": [0, 1e8]}, "longer unit"),
        ({"initial": {"k": 1}, "surprises": {3: {"a": 2}}}, "continuous time"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(sc.ModelError, match=words):
        sc.solve(RAMSEY, **{"periods": 10, **arguments})


@pytest.mark.parametrize(
    ("second", "words"),
    [
        (lambda x, y: y == x(-1), r"cannot have x\(-1\)"),
        (lambda x, y: y == sc.dot(sc.dot(x)), "second derivative"),
        (lambda x, y: x == sc.t, "At each instant"),
    ],
)
def test_bad_models(second, words):
    model = sc.Model()
    x, y = model.variables("x y")
    model.equation(sc.dot(x) == y)
    model.equation(second(x, y))
    with pytest.raises(sc.ModelError, match=words):
        sc.solve(model, 5, initial={"x": 0})


def test_a_missing_initial_value_is_not_answered():
    with pytest.raises(sc.SolveError):
        sc.solve(RAMSEY, 10)
