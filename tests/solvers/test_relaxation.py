"""Finite horizons, and the linear algebra beneath every solve."""

import os
import pickle
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import models as bench_models
import strucchg as sc
from growth_models import brock_mirman, linear_model, ramsey, trend
from strucchg.solvers.many import solve_many
from strucchg.solvers.newton import End, Newton, solve_linear
from strucchg.solvers.newton_system import Form, newton_system
from strucchg.solvers.problem import make_problem
from support import reference


@pytest.mark.parametrize("name", ["growth", "sectors"])
def test_benchmark_models_match_their_references(name):
    arguments = getattr(bench_models, name)()
    for changes in ({}, {"guess": None}, {"terminal": "steady_state"}):
        frame = sc.solve(**arguments | changes).to_frame()
        expected = reference(f"bench_{name}").set_index("period").loc[frame.index]
        assert_allclose(frame[expected.columns], expected, rtol=1e-8, atol=1e-10)


def random_linear_system(random, size):
    """A model lag x(-1) + now x + lead x(+1) = t, where some variables and equations are static."""
    blocks = random.normal(size=(3, size, size)) * (random.random((3, size, size)) < 0.6)
    blocks[1] += 2 * size * np.eye(size)
    blocks[0][:, random.random(size) < 0.4] = 0
    blocks[2][random.random(size) < 0.5] = 0
    return model_of(blocks), blocks


def model_of(blocks):
    model, size = sc.Model(), blocks.shape[1]
    x = model.variables([f"x{i}" for i in range(size)])
    for row in range(size):
        terms = (blocks[s + 1, row, j] * x[j](s) for s in (-1, 0, 1) for j in range(size))
        model.equation(sum(terms) == sc.t)
    return model


def dense_solution(blocks, periods, start, end, before, after):
    size = blocks.shape[1]
    matrix, right = np.zeros((periods + 2, size, periods + 2, size)), np.zeros((periods + 2, size))
    for t in range(1, periods + 1):
        matrix[t, :, t - 1 : t + 2], right[t] = blocks.transpose(1, 0, 2), t
    for at, inward, rule, given_values in ((0, 1, start, before), (-1, -1, end, after)):
        for distance, coefficient in enumerate([[1], [1, -1], [1, -2, 1]][rule]):
            matrix[at, :, at + inward * distance] = coefficient * np.eye(size)
        right[at] = given_values * (rule == End.GIVEN)
    return np.linalg.solve(matrix.reshape(right.size, -1), right.ravel()).reshape(-1, size)[1:-1].T


@settings(max_examples=60)
@given(
    st.integers(1, 9),
    st.integers(1, 12),
    st.sampled_from(End),
    st.sampled_from(End),
    st.integers(0, 99),
)
def test_every_form_of_elimination_matches_a_dense_solve(size, periods, start, end, seed):
    periods += 3 * (start != End.GIVEN or end != End.GIVEN)
    random = np.random.default_rng(seed)
    model, blocks = random_linear_system(random, size)
    problem = make_problem(model, periods=periods, initial=None)
    values = random.normal(size=(size, periods + 2))
    expected = dense_solution(blocks, periods, start, end, values[:, 0], values[:, -1])
    for form in (Form(), Form(pivoted=True)):
        at = problem.trajectory(1, values.copy(), end)
        at.start = start
        outcome = Newton(max_iterations=2).run(at, form)  # The second mends a small fixed pivot.
        assert outcome.converged
        assert_allclose(at.values[:, 1:-1], expected, atol=1e-11)
        if start == end == End.GIVEN:
            shift = random.normal(size=size)
            moved = dense_solution(
                blocks, periods, start, end, values[:, 0] + shift, values[:, -1] - shift
            )
            step = solve_linear(outcome, start_shift=shift, end_shift=-shift)
            assert_allclose(step, moved - expected, atol=1e-11)


def test_large_blocks_go_through_lapack():
    size, periods = 200, 6
    random = np.random.default_rng(0)
    model, blocks = random_linear_system(random, size)
    ends = {f"x{i}": 1.0 for i in range(size)}
    path = sc.solve(model, periods, initial=ends, terminal=ends)
    assert path._solution.outcome.form == Form()
    assert newton_system(model._compile(), Form()).path_lapack(periods) is not None
    x = np.pad([path[name] for name in ends], ((0, 0), (1, 1)), constant_values=1)
    sides = blocks[0] @ x[:, :-2] + blocks[1] @ x[:, 1:-1] + blocks[2] @ x[:, 2:]
    assert_allclose(sides, np.tile(path.periods, (size, 1)), rtol=1e-12)


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("size", [5, 8, 14, 23, 41])
def test_blocks_that_need_their_rows_exchanged(size):
    """One step is exact. Every unknown is a state, and the diagonal is of no use as a pivot."""
    random = np.random.default_rng(size)
    blocks = random.normal(size=(3, size, size))
    blocks[1] += 4 * size * np.roll(np.eye(size), 3, axis=1)
    np.fill_diagonal(blocks[1], 0)
    problem = make_problem(model_of(blocks), periods=7, initial=None)
    values = random.normal(size=(size, 9))
    expected = dense_solution(blocks, 7, End.GIVEN, End.GIVEN, values[:, 0], values[:, -1])
    at = problem.trajectory(1, values)
    at.start = End.GIVEN
    assert Newton(max_iterations=1).run(at, Form()).converged
    assert_allclose(at.values[:, 1:-1], expected, atol=1e-12)


def test_a_path_too_long_for_the_cache():
    parameters, periods = {"delta": 1, "g": 1e-4}, 9001
    exact = brock_mirman(0.1, 1.0001 ** np.arange(1, periods + 1))
    path = sc.solve(ramsey(**parameters), periods, initial={"k": 0.1})
    assert_allclose(path["k"], exact, rtol=1e-10)


def test_pivots_come_from_other_periods_when_a_block_is_singular():
    model = linear_model(lambda x: x(+1) + x(-1) == sc.t)
    x = sc.solve(model, 4, initial={"x": 1}, terminal={"x": 1})["x"]
    assert_allclose(x, [-1, 0, 3, 3], atol=1e-12)


def test_a_pivot_that_vanishes_for_other_parameters():
    model = sc.Model()
    p, (x, y) = model.parameter("p", 1.0), model.variables("x y")
    model.equation(p * x + y == 1)
    model.equation(x + p * y == 3 + 0 * y(-1))
    path = sc.solve(model, 3, initial={"y": 0}, terminal={}, parameters={"p": 0})
    assert_allclose([path["x"], path["y"]], [[3] * 3, [1] * 3])


def test_long_leads_and_lags():
    model = sc.Model()
    x, y = model.variables("x y")
    model.equation(x == x(-3) + 10)
    model.equation(y == (x + 0.5 * y)(+2))
    model.report("far", x(-5))
    path = sc.solve(model, 4, initial={"x": [1, 2, 3]}, terminal={"x": [7, 8], "y": 2})
    assert_allclose(path["x"], [11, 12, 13, 21])
    assert_allclose(path["y"], [17, 25.5, 8, 9])
    assert_allclose(path["far"][2:], [1, 2])
    with pytest.raises(sc.ModelError, match="needs 3 initial values"):
        sc.solve(model, 4, initial={"x": [1, 2]})


@settings(max_examples=30)
@given(st.integers(-20, 20), st.integers(-20, 20), st.booleans())
def test_units_do_not_change_the_answer(capital_unit, consumption_unit, positive):
    unit_k, unit_c = 10.0**capital_unit, 10.0**consumption_unit
    model = sc.Model()
    scaled_k, scaled_c = model.variables("k c", positive=positive)
    k, c, a = unit_k * scaled_k, unit_c * scaled_c, 1.02**sc.t
    model.equation(k + c == a * k(-1) ** 0.33 + 0.94 * k(-1))
    model.equation(c(+1) / c == 0.96 * (0.33 * a(+1) * k**-0.67 + 0.94))
    guess = None if positive else {"k": 4 / unit_k, "c": 1 / unit_c}
    path = sc.solve(model, 60, initial={"k": 0.5 / unit_k}, terminal={"c": 8 / unit_c}, guess=guess)
    expected = sc.solve(ramsey(), 60, initial={"k": 0.5}, terminal={"c": 8})
    assert_allclose(path["k"] * unit_k, expected["k"], rtol=1e-10)
    assert_allclose(path["c"] * unit_c, expected["c"], rtol=1e-10)


def test_a_finite_horizon_over_thirty_orders_of_magnitude():
    k0, growth = trend(g=0.04)
    c0 = 1.04 * k0**0.33 / growth + (0.94 / growth - 1) * k0
    path = sc.solve(ramsey(g=0.04), 1200, initial={"k": k0}, terminal={"c": c0 * growth**1201})
    assert path["k"][-1] > 1e30
    assert_allclose(path["k"], k0 * growth**path.periods, rtol=1e-10)


def test_a_guess_outside_the_domain_is_repaired():
    model = linear_model(
        lambda n, x: sc.log(1 - n) == x, lambda n, x: sc.log(n - x - 1) == -1, names="n x"
    )
    path = sc.solve(model, 2, terminal={})
    assert_allclose(path["n"] - np.log(1 - path["n"]), 1 + np.exp(-1))


def test_steady_states():
    steady = sc.steady_state(ramsey(g=0), parameters={"beta": 0.9})
    assert steady["k"] == pytest.approx(trend(g=0, beta=0.9)[0], rel=1e-12)
    unit_root = linear_model(
        lambda b, c: b == 1.05 * b(-1) + 1 - c, lambda b, c: c(+1) == c, names="b c"
    )
    steady = sc.steady_state(unit_root)
    assert steady["c"] == pytest.approx(1 + 0.05 * steady["b"], rel=1e-12)
    with pytest.raises(sc.SolveError, match="No steady state found"):
        sc.steady_state(linear_model(lambda x: x == x(-1) + 1))


def test_the_path():
    path = sc.solve(ramsey(), range(2000, 2010), initial={"k": 1e26})
    frame = path.to_frame()
    assert list(frame.index) == list(range(2000, 2010))
    assert list(frame.columns) == ["k", "c", "y", "a"]
    assert_allclose(frame["y"], frame["a"] * np.append(1e26, path["k"][:-1]) ** 0.33)
    assert pickle.loads(pickle.dumps(path)).to_frame().equals(frame)
    assert [axes.get_ylabel() for axes in path.plot("k y").axes] == ["k", "y"]
    assert "2000 to 2009" in repr(path)
    with pytest.raises(KeyError, match="Did you mean 'k'"):
        path["K"]


def test_threads_share_a_model():
    model = ramsey()

    def solve(k):
        return sc.solve(model, 150, initial={"k": k})["c"]

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(solve, range(1, 41)))
    assert_array_equal(together, [solve(k) for k in range(1, 41)])


def test_ctrl_c_stops_the_core():
    model = linear_model(lambda x: sc.exp(x) == 0 * x(-1))  # Newton walks off for ever.
    problem = make_problem(model, periods=2_000_000, initial={"x": 0}, terminal={})
    start = problem.trajectory(1, np.full((1, 2_000_002), 700.0))
    Newton(max_iterations=1).run(start)
    timer = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        Newton(max_iterations=1000).run(start)
    timer.join()
    assert start.values[0, 1] == pytest.approx(699)  # The run did not get to write its result.


@pytest.mark.parametrize("name", ["growth", "sectors"])
def test_a_set_in_a_lane_gets_the_bits_of_a_lone_solve(name):
    arguments = getattr(bench_models, name)(37) | {"terminal": "steady_state"}
    problem = make_problem(**arguments)
    sigma = [
        2.0,
        1.0,
        0.5,
        2.5,
        2.0,
        3.0,
        np.nan,
        1.5,
        1.0,
        2.0,
        4.0,
    ]  # Some powers have shortcuts.
    parameters = np.tile(problem.parameters, (len(sigma), 1))
    parameters[:, problem.compiled.parameters["sigma"]] = sigma
    series, solved = solve_many(problem, parameters, sc.Relaxation())
    assert solved.mean() > 0.5  # The others need more than a first attempt.
    assert not solved[6]
    for row in np.flatnonzero(solved):
        alone = sc.solve(**arguments, parameters={"sigma": sigma[row]})
        assert all((series[x][row] == alone[x]).all() for x in alone)


def test_recursive_states_give_the_path_of_the_full_system():
    model = sc.Model()
    x, growth, level, price = model.variables("x growth level price")
    model.equation(x == 0.5 * x(-1) + 0.2 * growth(-1) + sc.sin(sc.t))
    model.equation(growth == 0.3 * growth(-1) + 0.1 * x)
    model.equation(level == 0.7 * level(-1) + sc.exp(growth))
    model.equation(price == level(+1) + 0.5 * price(+1))
    problem = make_problem(model, periods=30, initial=None)
    assert newton_system(problem.compiled, Form()).block < 4
    for end in End:
        first, second = (
            Newton().run(problem.trajectory(1, np.ones((4, 32)), end), form)
            for form in (Form(), Form(pivoted=True))
        )
        assert first.converged
        assert first.iterations == second.iterations
        assert_allclose(first.trajectory.values, second.trajectory.values, atol=1e-12)
