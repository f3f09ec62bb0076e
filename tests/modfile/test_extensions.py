"""What Dynare 5 cannot say: open ends, general bounds, surprises and inversion."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import strucchg as sc

CORPUS = Path(__file__).with_name("corpus")
# With log utility and full depreciation, k = alpha*beta*a*k(-1)^alpha whatever a does.
BROCK_MIRMAN = """
var k c a; varexo g; parameters alpha beta; alpha = 0.3; beta = 0.9;
model;
a = g*a(-1);
k + c = a*k(-1)^alpha;
c(+1)/c = beta*alpha*a(+1)*k^(alpha - 1);
end;
initval; g = 1.03; a = 1; k = 0.05; c = 0.3; end;
"""
FORWARD = "var x p; varexo u; model; x = 0.5*x(-1) + u; p = 0.5*p(+1) + u; end;\n"


def test_infinite_horizon_needs_no_steady_state(read):
    mod = read(BROCK_MIRMAN + "simul(periods=60);")
    path = mod.solve(horizon="infinite")
    lagged = np.concatenate([[0.05], path["k"][:-1]])
    assert_allclose(path["k"], 0.27 * 1.03**path.periods * lagged**0.3, rtol=1e-9)
    assert abs(mod.solve()["k"][-1] / path["k"][-1] - 1) > 0.1


def test_stable_path_forgets_the_initial_condition(read):
    text = FORWARD + "initval; x = 99; u = 1; end; endval; u = 2; p = 99; end; simul(periods=6);"
    path = read(text).solve(horizon="stable")
    assert_allclose(path["x"], 4 - 2 * 0.5**path.periods, rtol=1e-9)
    assert_allclose(path["p"], 4, rtol=1e-9)


def test_a_file_without_a_solve_takes_periods(read):
    mod = read(BROCK_MIRMAN)
    with pytest.raises(sc.ModelError, match="reaches no simul"):
        mod.solve()
    assert len(mod.solve(periods=7, horizon="infinite")) == 7


def test_the_model_works_in_the_python_interface(read):
    model = read(BROCK_MIRMAN).model
    path = sc.solve(model, 5, initial={"k": 1.0, "a": 1.0}, parameters={"beta": 0.5})
    assert_allclose(path["k"][0], 0.15 * 1.03, rtol=1e-9)


def test_parameters_reach_everything_computed_from_them(read):
    mod = read(
        "var y; parameters a b; a = 1; b = 2*a; model; y = 0.5*y(-1) + b; end;"
        "steady; histval; y(0) = y/2; end; simul(periods=1);"
    )
    assert mod.solve(parameters={"a": 3})["y"] == pytest.approx([9])
    assert mod.solve()["y"] == pytest.approx([3])
    with pytest.raises(sc.ModelError, match="Did you mean 'a'"):
        mod.solve(parameters={"aa": 3})


@pytest.mark.parametrize(
    "equation",
    [
        "[mcp='-top < x < top + u/10'] x = u;",
        "[mcp='top + u/10 >= x >= -top'] x = u;",
        "x = u _|_ -top < x < top + u/10;",
        "x = u \N{PERPENDICULAR} -top < x < top + u/10;",
        "x = max(-top, min(top + u/10, u));",
    ],
)
def test_bounds_may_be_expressions_on_both_sides(read, equation):
    option = ", lmmcp" * ("mcp" in equation)
    path = read(
        f"var x; varexo u; parameters top; top = 1; model; {equation} end;"
        f"shocks; var u; periods 1 2 3; values 5 -5 0.5; end; simul(periods=3{option});"
    ).solve()
    assert_allclose(path["x"], [1.5, -1, 0.5], atol=1e-12)


def test_steady_respects_a_complementarity_condition(read):
    text = "var x y; model; x = -1 _|_ x > 0; y = x(-1) + 1; end; steady; simul(periods=1);"
    assert read(text).solve()["y"] == pytest.approx([1])


def test_a_surprise_is_not_anticipated(read):
    path = read(
        FORWARD
        + """shocks; var u; periods 4; values 1; end;
        shocks(learnt_in=3); var u; periods 3:4; add 2; end;
        shocks(learnt_in=4); var u; periods 4; multiply 2; end;
        perfect_foresight_with_expectation_errors_setup(periods=5);
        perfect_foresight_with_expectation_errors_solver;"""
    ).solve()
    assert_allclose(path["u"], [0, 0, 2, 6, 0])
    assert_allclose(path["p"], [0.125, 0.25, 3.5, 6, 0], atol=1e-12)
    assert_allclose(path["x"], [0, 0, 2, 7, 3.5], atol=1e-12)


def test_a_surprise_matches_two_solves_in_dynare(read):
    first, second = sc.read_mod(CORPUS / "native_surprise.mod").solve_all()
    path = read(
        """@#include "parts/linear.inc"
        shocks; var u; periods 1:2; values 1; end;
        shocks(learnt_in=3); var v; periods 3; values -1; end;
        simul(periods=10);""",
        include_paths=[CORPUS],
    ).solve()
    assert_allclose(path["x"][:2], first["x"][:2])
    assert_allclose(path["p"][2:], second["p"], atol=1e-12)


@pytest.mark.parametrize("horizon", ["finite", "infinite"])
def test_news_of_a_permanent_change_moves_the_end(read, horizon):
    text = "initval; u = 1; end; steady; endval(learnt_in=3); u *= 2; end; simul(periods=4);"
    path = read(FORWARD + text).solve(horizon=horizon)
    assert_allclose(path["p"], [2, 2, 4, 4], rtol=1e-9)
    assert_allclose(path["x"], [2, 2, 3, 3.5], rtol=1e-9)


def test_inversion_recovers_the_shocks_behind_a_path(read):
    ramsey = '@#include "parts/ramsey.inc"\ninitval; a = 1; k = 2; c = 1; end; steady;'
    shocks = "shocks; var a; periods 1 2:3; values 1.1 0.95; end; simul(periods=12);"
    forward = read(ramsey + shocks, include_paths=[CORPUS]).solve()
    inverse = read(
        f"""{ramsey}
        wanted = {forward["k"][:3].tolist()};
        perfect_foresight_controlled_paths;
        exogenize k; periods 1:3; values (wanted); endogenize a;
        end;
        simul(periods=12);""",
        include_paths=[CORPUS],
    ).solve()
    assert_allclose(inverse["a"], forward["a"], rtol=1e-9)
    assert_allclose(inverse["c"], forward["c"], rtol=1e-9)
