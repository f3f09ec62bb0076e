"""Failures name their kind, equation and period; the raw extension raises and never crashes."""

import pickle

import numpy as np
import pytest

import strucchg as sc
from growth_models import linear_model, ramsey
from strucchg import _core
from strucchg.solvers.newton_system import Form, newton_system, residual_program


def failure(model, periods=20, **arguments):
    with pytest.raises(sc.SolveError) as caught:
        sc.solve(model, periods, **arguments)
    return caught.value


@pytest.mark.parametrize("terminal", [{}, None])
def test_outside_the_domain(terminal):
    model = sc.Model()
    x, y = model.variables("x y")
    model.equation(x == 1, name="fine")
    model.equation(y == x * sc.log(2006.5 - sc.t), name="logarithm")
    error = failure(model, range(2000, 2010), terminal=terminal)
    assert (error.kind, error.equation, error.period) == ("domain", "logarithm", 2007)
    assert "'logarithm', period 2007" in str(error)
    assert "positive=True" in str(error)


def test_stalled_with_the_best_path_attached():
    model = linear_model(lambda x: x**2 + sc.exp(x) == 3 - 2.5 * (sc.t > 6.5) * (sc.t < 7.5))
    error = pickle.loads(pickle.dumps(failure(model, terminal={})))
    assert (error.kind, error.equation, error.period) == ("stalled", "equation 1", 7)
    assert error.residual > 0.01
    assert len(error.result["x"]) == 20
    assert error.result.iterations < 1000


@pytest.mark.parametrize("terminal", [{}, None])
def test_a_redundant_equation_is_singular(terminal):
    model = sc.Model()
    x, y, z = model.variables("x y z", positive=True)
    model.equation(z == 0.3 * z(-1) + 1, name="other")
    model.equation(x + 0.7 * y == z, name="market")
    model.equation(x / z / 3 + 0.7 * y / z / 3 == 1 / 3, name="walras")
    error = failure(model, initial={"z": 1}, terminal=terminal)
    assert error.kind == "singular"
    assert "'market'" in str(error)
    assert "'walras'" in str(error)
    assert "'other'" not in str(error)


def test_a_positive_variable_that_wants_to_be_negative_diverges():
    model = sc.Model()
    x = model.variable("x", positive=True)
    model.equation(x + 2 == 1 + 0 * sc.t)
    error = failure(model, terminal={})
    assert error.kind == "diverging"
    assert (error.result["x"] >= 0).all()


def test_an_end_that_is_out_of_reach():
    model = ramsey()
    model.equation(model.variable("slack", positive=True) == model._reports["y"] - 1e6)
    assert failure(model, initial={"k": 1}, terminal={"c": 2}).kind in ("stalled", "diverging")


def test_settings_are_checked():
    with pytest.raises(sc.ModelError, match=r"(?s)tolerance.*max_iterations"):
        sc.Relaxation(tolerance=float("nan"), max_iterations=0)


def test_a_tape_cannot_reach_outside_its_slots():
    def tape(code, ports=((5, 0, 0),), registers=0):
        return _core.Tape(np.array([code], np.int32), [1.0], np.array(ports, np.int32), registers)

    tape([0, 1, 0, 0, 0])
    for arguments, message in (
        (([99, 1, 0, 0, 0],), "unknown operation"),
        (([0, 2, 0, 0, 0],), "out of range"),
        (([0, 1, -1, 0, 0],), "out of range"),
        (([0, 0, 0, 0, 0],), "overwrites a constant"),
        (([0, 1, 0, 0],), "shape"),
        (([0, 1, 0, 0, 0], [(99, 0, 0)]), "no table"),
        (([0, 1, 0, 0, 0], [(5, 0, 0)], 10**9), "registers"),
    ):
        with pytest.raises(ValueError, match=message):
            tape(*arguments)


def test_the_extension_checks_its_arrays():
    compiled = ramsey()._compile()
    workspace = newton_system(compiled, Form()).borrow(5)
    program = residual_program(compiled, in_logs=True)
    good = {"parameters": compiled.defaults, "series": np.ones((1, 7)), "values": np.ones((2, 7))}
    for name, bad, error in (
        ("parameters", np.ones(2), ValueError),
        ("series", np.ones((1, 5)), ValueError),
        ("series", np.ones((0, 7)), ValueError),
        ("values", np.ones((1, 7)), ValueError),
        ("values", np.ones((2, 5)), ValueError),
        ("values", np.ones((2, 14))[:, ::2], TypeError),
        ("values", np.ones((2, 7), np.float32), TypeError),
    ):
        arrays = (good | {name: bad}).values()
        with pytest.raises(error):
            workspace.newton(*arrays, None, 0, 0, None, 1e-10, 5, True)
        with pytest.raises(error):
            program.evaluate(5, *arrays)
    with pytest.raises(ValueError, match="inconsistent"):
        _core.NewtonSystem(program, [True, True], [7], 0, 0, [-1, 0], [], [], [], [], [0])
