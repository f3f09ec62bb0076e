"""The tape's arithmetic, on every instruction set that this machine has."""

import os
import subprocess
import sys

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import strucchg as sc
from growth_models import ramsey
from strucchg import _core
from strucchg.model.graph import Graph, Port, Table
from strucchg.model.program import compile_rows

EPS = np.finfo(float).eps
SPECIAL = np.array(
    [
        "0",
        "-0",
        "1",
        "-1",
        "0.5",
        "2",
        "-2",
        "3",
        "-3",
        "2.5",
        "709.7",
        "710",
        "-708.5",
        "-745",
        "-746",
        "1e308",
        "-1e308",
        "5e-324",
        "1e-310",
        "2.3e-308",
        "inf",
        "-inf",
        "nan",
    ],
    dtype=float,
)


def run(op, *columns, parameter=None):
    graph = Graph()
    args = [graph.input(Port(Table.VARIABLES, row)) for row in range(len(columns))]
    args += [] if parameter is None else [graph.input(Port(Table.PARAMETERS, 0))]
    program = compile_rows(graph, [graph.apply(op, *args)])
    count = len(columns[0])
    return program.evaluate(
        count, np.array([parameter or 0.0]), np.empty((0, count)), np.array(columns)
    )[0]


def relative_errors(values, function, *columns):
    with mpmath.workprec(120):
        exact = [function(*map(mpmath.mpf, row)) for row in zip(*columns, strict=True)]
        return np.array([float(abs(x / y - 1)) for x, y in zip(values, exact, strict=True)])


@pytest.mark.usefixtures("instruction_set")
class TestAgainstMpmath:
    def test_exp(self):
        random = np.random.default_rng(1)
        x = np.concatenate([random.uniform(-708, 709.7, 500), random.normal(0, 1, 500), [1e-300]])
        assert relative_errors(run("exp", x), mpmath.exp, x).max() < 1.5 * EPS

    def test_log(self):
        random = np.random.default_rng(2)
        x = np.concatenate(
            [np.exp(random.uniform(-744, 709, 500)), 1 + random.normal(0, 1e-6, 500)]
        )
        assert relative_errors(run("log", x), mpmath.log, x).max() < 1.5 * EPS

    def test_pow(self):
        random = np.random.default_rng(3)
        x, y = np.exp(random.uniform(-70, 70, 1000)), random.uniform(-9, 9, 1000)
        bound = (2 + 1.5 * np.abs(y * np.log(x))) * EPS
        assert (relative_errors(run("pow", x, y), mpmath.power, x, y) < bound).all()

    def test_expm1_and_log1p(self):
        x = np.random.default_rng(4).normal(0, 1, 300) * 0.1 ** np.linspace(1, 25, 300)
        assert relative_errors(run("exp_less", x, parameter=1.0), mpmath.expm1, x).max() < 2 * EPS
        assert relative_errors(run("log_plus", x, parameter=1.0), mpmath.log1p, x).max() < 2 * EPS

    @pytest.mark.parametrize("op", ["exp", "log", "sqrt", "sign", "abs"])
    def test_special_values(self, op):
        with np.errstate(all="ignore"):
            assert_allclose(run(op, SPECIAL), getattr(np, op)(SPECIAL), rtol=2 * EPS)

    def test_special_powers(self):
        x, y = (grid.ravel() for grid in np.meshgrid(SPECIAL, SPECIAL))
        with np.errstate(all="ignore"):
            exact = np.power(x, y)
        assert_allclose(run("pow", x, y), exact, rtol=2e-13)
        for exponent in (1.0, 2.0, -1.0, -2.0, 0.5):  # These have their own code when shared.
            shared = run("pow", SPECIAL, parameter=exponent)
            assert_allclose(
                shared, run("pow", SPECIAL, np.full(len(SPECIAL), exponent)), rtol=2e-13
            )

    @pytest.mark.parametrize("op", ["min", "max", "less", "less_equal", "equal"])
    def test_nan_is_never_hidden(self, op):
        assert np.isnan(run(op, [np.nan, 1.0], [1.0, np.nan])).all()

    def test_a_lane_ignores_its_neighbours(self):
        x = np.linspace(0.1, 9, 2 * len(SPECIAL))
        mixed = x.copy()
        mixed[::2] = SPECIAL
        for op, others in (("exp", ()), ("log", ()), ("pow", (x[::-1],))):
            assert_array_equal(run(op, mixed, *others)[1::2], run(op, x, *others)[1::2])


@pytest.mark.parametrize("op", sorted(set(_core.OPERATIONS) - {"copy"}))
def test_instruction_sets_agree(op, instruction_set):
    arity = 3 if "mul_" in op or op in ("select", "pow_slope") else 1
    arity += op in [
        "add",
        "sub",
        "mul",
        "div",
        "min",
        "max",
        "less",
        "less_equal",
        "equal",
        "pow",
        "exp_less",
        "log_plus",
    ]
    columns = np.random.default_rng(5).uniform(0.1, 0.9, (arity, 131))
    if op in ("exp_less", "log_plus"):
        columns[1] = columns[1].round()
    ours = run(op, *columns)
    _core.use_instruction_set(_core.instruction_sets()[0])
    assert_allclose(ours, run(op, *columns), rtol=4 * EPS, atol=EPS, equal_nan=False)


def test_instruction_sets_give_one_path(instruction_set):
    ours = sc.solve(ramsey(), 77, initial={"k": 0.1}, parameters={"sigma": 2.5})
    _core.use_instruction_set(_core.instruction_sets()[0])
    baseline = sc.solve(ramsey(), 77, initial={"k": 0.1}, parameters={"sigma": 2.5})
    assert_allclose(ours["k"], baseline["k"], rtol=1e-12)


def test_the_environment_chooses_the_instruction_set():
    def report(name):
        code = "import strucchg._core as core; print(core.instruction_set())"
        environment = os.environ | {"STRUCCHG_SIMD": name}
        return subprocess.run(
            [sys.executable, "-c", code], env=environment, capture_output=True, text=True
        )

    baseline = _core.instruction_sets()[0]
    assert report(baseline.upper()).stdout.strip() == baseline
    assert f"this processor offers {baseline}" in report("mmx").stderr
