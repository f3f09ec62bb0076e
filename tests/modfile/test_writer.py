"""`Model.to_mod`: the file must pose the same problem, to us and to Dynare."""

import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import strucchg as sc


def growing():
    model = sc.Model("growth")
    alpha, beta, delta = model.parameters(alpha=0.33, beta=0.96, delta=0.06)
    k, c = model.variables("k c", positive=True)
    a = model.exogenous("a", 1.02 ** (sc.t - 1950))
    model.equation(k + c == a * k(-1) ** alpha + (1 - delta) * k(-1), name="it's 100% @{used}")
    model.equation(c(+1) / c == beta * (alpha * a(+1) * k ** (alpha - 1) + 1 - delta), name="euler")
    return model, {"periods": range(1950, 2010), "initial": {"k": 0.5}}


def long_shifts():
    model = sc.Model()
    x, p = model.variables("x p", positive=True)
    u = model.exogenous("u", np.arange(1.0, 30), start=-3)
    model.equation(x == 0.3 * x(-1) + 0.2 * x(-3) + u(-2) + 0.01 * sc.t(-1))
    model.equation(p == (0.3 * p(+1) + x)(+2) + u(+3) + sc.t(+2))
    return model, {"periods": 12, "initial": {"x": [3.0, 2.0, 1.0]}}


def functions_and_names():
    model = sc.Model()
    shift, unit, zero = model.parameters(shift=-0.5, ones=1.0, zero=0.0)
    mean, greek, y, z = model.variables(["mean", "\N{GREEK SMALL LETTER BETA}", "_y", "t"])
    e, idle = model.shock("e", sd=0.1), model.exogenous("idle", 1.0)
    model.report("unused", idle * y)
    model.equation(mean == 0.5 * mean(-1) + sc.tanh(e - shift) + sc.normcdf(-e) + sc.t / 50)
    inputs, weights = [mean, 2 + e], [0.3, 0.7]
    model.equation(greek == sum(sc.ces(inputs, weights, s) for s in (0.5, unit, zero)))
    model.equation(y == sc.E(0.2 * y(+1)) - (greek - (-mean) ** 2) / (2 / mean) + (e > 0) * -shift)
    model.equation(z == (2**mean) ** shift + 2 ** (mean**shift) + abs(e) - (e != 0))
    return model, {
        "periods": 6,
        "initial": {"mean": 1.0},
        "terminal": "steady_state",
        "exogenous": {"e": [0.3, -0.2]},
        "parameters": {"shift": -0.7},
    }


def bounded():
    model = sc.Model()
    x, u = model.variable("x"), model.exogenous("u", [0, 3, 0, -4, 0])
    model.equation(x == 0.4 * x(-1) + 0.3 * x(+1) + u, complements=x, lower=-1, upper=1 + u / 10)
    return model, {"periods": 8, "initial": {"x": 0.0}, "terminal": {"x": 0.0}}


def deeply_shared():
    model = sc.Model()
    x = model.variable("x")
    part = x(-1)
    for _ in range(14):
        part = (part + sc.sin(part)) / 2
    model.equation(x == part + 0.1)
    return model, {"periods": 3, "initial": {"x": 1.0}, "terminal": {}}


CASES = [growing, long_shifts, functions_and_names, bounded, deeply_shared]


def assert_same(found, expected, tolerance):
    # Names may have been changed, and carriers of long leads added; the order stays.
    for values, name in zip(found, expected.variables, strict=False):
        assert_allclose(values, expected[name], rtol=tolerance, atol=tolerance, err_msg=name)


@pytest.mark.parametrize("case", CASES)
def test_reading_the_file_back_gives_the_same_path(case, tmp_path):
    model, problem = case()
    text = model.to_mod(tmp_path / "written.mod", **problem)
    assert text == (tmp_path / "written.mod").read_text("utf-8")
    assert len(text) < 30_000
    path = sc.read_mod(tmp_path / "written.mod").solve()
    assert_same([path[name] for name in path.variables], sc.solve(model, **problem), 1e-9)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("dynare-preprocessor"), reason="needs Dynare")
@pytest.mark.parametrize("case", CASES)
def test_dynare_runs_the_file_and_finds_our_path(case, tmp_path):
    dynare_paths = runpy.run_path(Path(__file__).with_name("run_dynare.py"))["dynare_paths"]
    model, problem = case()
    model.to_mod(tmp_path / "bare.mod")
    assert dynare_paths(tmp_path / "bare.mod") == []
    model.to_mod(tmp_path / "written.mod", **problem)
    (path,) = dynare_paths(tmp_path / "written.mod")
    assert_same(path.values(), sc.solve(model, **problem), 1e-7)


def test_a_file_without_a_problem_declares_the_model(read):
    model, _ = functions_and_names()
    text = model.to_mod()
    assert "var e; stderr 0.1;" in text
    assert "perfect_foresight" not in text
    assert read(text).model._parameters == {"shift_": -0.5, "ones_": 1.0, "zero": 0.0}


def test_a_misspelt_argument_is_named():
    with pytest.raises(sc.ModelError, match="Did you mean 'periods'"):
        growing()[0].to_mod(period=3)
