"""What must not matter, what the user is told, and the regression's statistics."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import strucchg as sc
from expectation_models import GROWTH_START, growth
from strucchg import _core
from strucchg.solvers.expectations.regression import LeastSquares, fit_statistics

MODEL, REGRESSORS = growth()
PEA = sc.ParameterizedExpectations
METHODS = {
    "default": PEA(),
    "grid": sc.TimeIteration(),
    "pooled": PEA(regressors=REGRESSORS),
    "own path": PEA(regressors=REGRESSORS, own_path=True),
}


def simulate(method, periods=100, model=MODEL, **arguments):
    defaults = {"initial": GROWTH_START, "seed": 1}
    return sc.simulate(model, periods, method=method, **defaults | arguments)


@pytest.mark.filterwarnings("ignore:.*draws failed")
@pytest.mark.parametrize("name", METHODS)
def test_same_bits_for_any_threads_and_draws(name):
    whole = simulate(METHODS[name], draws=150, threads=1)["c"]
    assert np.isfinite(whole).mean() > 0.9
    copied = pickle.loads(pickle.dumps(METHODS[name]))
    for draws, threads in ((150, 3), (1, 1), (67, 2)):
        assert_array_equal(simulate(copied, draws=draws, threads=threads)["c"], whole[:draws])


@pytest.mark.parametrize("name", ["grid", "own path"])
def test_instruction_sets_agree(name):
    chosen, paths = _core.instruction_set(), []
    try:
        for instruction_set in _core.instruction_sets():
            _core.use_instruction_set(instruction_set)
            paths.append(simulate(METHODS[name], draws=11)["c"])
    finally:
        _core.use_instruction_set(chosen)
    assert_allclose(paths[0], paths[-1], rtol=1e-6)


def test_a_longer_window_leaves_early_periods_alone():
    short, long = (simulate(METHODS["grid"], periods, draws=2)["k"] for periods in (10, 150))
    assert_allclose(short, long[:, :10], rtol=1e-7)


def test_own_path_reports_the_textbook_regression():
    sims = simulate(METHODS["own path"], 200)
    k, c, y, z = (sims[name][0] for name in "kcyz")
    design = np.column_stack([np.ones(200), np.log([1.5, *k[:-1]]), z, sims.periods])[:-1]
    outcome = np.log((0.3 * y[1:] / k[:-1] + 0.9) / c[1:])
    coefficients, (squares,), *_ = np.linalg.lstsq(design, outcome)
    variance, found = squares / (199 - 4), {n: x[0] for n, x in sims.diagnostics.items()}
    errors = np.sqrt(variance * np.diag(np.linalg.inv(design.T @ design)))
    assert_allclose(found["coefficients"][0], coefficients, atol=1e-9)
    assert_allclose(found["standard_errors"][0], errors, rtol=1e-7)
    assert_allclose(1 - found["r_squared"], squares / (199 * outcome.var()), rtol=1e-7)
    assert_allclose(1 / c[:-1], 0.9 * np.exp(design @ coefficients + variance / 2), rtol=1e-6)


def test_damping_and_anderson_reach_the_same_fixed_point():
    quick, damped = (
        simulate(PEA(regressors=REGRESSORS, own_path=True, anderson=memory, tolerance=1e-18), 200)
        for memory in (8, 0)
    )
    assert_allclose(quick["c"], damped["c"], rtol=1e-7)
    assert 3 * quick.diagnostics["passes"][0] < damped.diagnostics["passes"][0]


def test_own_path_with_nothing_but_the_shock_to_hoist():
    model = sc.Model()
    k, c = model.variables("k c", positive=True)
    e = model.shock("e", sd=0.05)
    y = model.report("y", sc.exp(e) * k(-1) ** 0.3)
    model.equation(k + c == y)
    model.equation(1 / c == 0.9 * sc.E(0.3 * y(+1) / k / c(+1)))
    method = PEA(regressors=[sc.log(k(-1)), e], own_path=True, start=[0.4, -0.25, -0.9])
    sims = simulate(method, model=model, initial={"k": 0.1}, draws=3)
    assert_allclose(sims["k"] / sims["y"], 0.27, rtol=1e-5)


def test_the_lognormal_correction_can_be_left_out():
    method = PEA(regressors=REGRESSORS, own_path=True, lognormal_correction=False)
    sims = simulate(method, 200)
    first = sims.diagnostics["coefficients"][0, 0] @ [1, np.log(1.5), sims["z"][0, 0], 1]
    assert_allclose(1 / sims["c"][0, 0], 0.9 * np.exp(first), rtol=1e-6)


@pytest.mark.parametrize("own_path", [False, True])
def test_a_redundant_regressor_changes_nothing(own_path):
    redundant = [*REGRESSORS, 2 * REGRESSORS[1] + 1]
    plain, padded = (
        simulate(PEA(regressors=regressors, own_path=own_path), 200)
        for regressors in (REGRESSORS, redundant)
    )
    assert_allclose(padded["c"], plain["c"], rtol=1e-5)
    errors = padded.diagnostics["standard_errors"] if own_path else padded.solution.standard_errors
    assert np.isnan(errors.ravel()).tolist() == [False] * 4 + [True]


def test_least_squares_survives_nearly_collinear_regressors():
    design = np.vander(np.linspace(1, 2, 300), 8, increasing=True)
    assert np.linalg.cond(design) > 1e8
    solver = LeastSquares(design)
    coefficients, variances = solver.fit(design.sum(axis=1)[None])
    assert_allclose(coefficients, 1, atol=1e-5)
    assert_allclose(fit_statistics(solver.factor, coefficients, variances, 300)[1], 1)


def test_the_pooled_regression_is_shown():
    solution = simulate(METHODS["pooled"]).solution
    assert solution.to_frame().index[0] == ("E[euler]", "constant")
    assert 0.999 < solution.r_squared[0] < 1
    assert "passes" in repr(solution)


def test_leaving_the_grid_is_reported_and_going_far_is_a_failure():
    shocks = np.zeros((3, 20))
    shocks[1:, 5] = 0.25, 1.5
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        sims = simulate(METHODS["grid"], 20, shocks={"e": shocks})
    assert any("left the grid" in str(warning.message) for warning in caught)
    assert sims.status.tolist() == ["ok", "ok", "bounds"]
    assert sims.failures[0].period == 6
    assert (sims.diagnostics["periods_outside"] > 0).tolist() == [False, True, True]


def test_a_draw_that_leaves_the_domain_fails_alone():
    model = sc.Model()
    price, dividend = model.variables("price dividend", positive=True)
    model.equation(dividend == 1 + model.shock("e", sd=0.05))
    model.equation(price == 0.5 * sc.E(price(+1) + dividend(+1)))
    shocks = np.zeros((2, 30))
    shocks[1, 9] = -2
    with pytest.warns(UserWarning, match="1 of 2 draws failed"):
        sims = sc.simulate(model, 30, shocks={"e": shocks}, method=PEA())
    assert_allclose(sims["price"][0], 1)
    assert (sims.failures[0].status, sims.failures[0].period) == ("domain", 10)


@pytest.mark.parametrize("own_path", [False, True])
def test_too_few_passes_are_a_failure(own_path):
    with pytest.raises(sc.SolveError) as caught:
        simulate(PEA(regressors=REGRESSORS, own_path=own_path, max_passes=2, restarts=0))
    assert caught.value.kind == "iterations"


def test_damping_rises_after_a_failure():
    with pytest.raises(sc.SolveError, match=r"in 14 passes, with damping up to 0\.875"):
        simulate(PEA(regressors=REGRESSORS, anderson=0, max_passes=2, restarts=2))


def test_an_indeterminate_model_is_refused():
    model = sc.Model()
    x = model.variable("x")
    model.equation(x == 2 * sc.E(x(+1)) + model.shock("e"))
    with pytest.raises(sc.SolveError):
        sc.simulate(model, 10, method=sc.TimeIteration())


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sc.TimeIteration(nodes=5000), "does not fit in this machine's memory"),
        (lambda: sc.TimeIteration(nodes={"kk": 5}), "Did you mean 'k'"),
        (lambda: sc.TimeIteration(nodes=1), "nodes must be a whole number"),
        (lambda: sc.TimeIteration(spread=0), "spread must be a number above zero"),
        (lambda: PEA(damping=1), "weight on the old coefficients"),
        (lambda: PEA(own_path=True), "own_path needs regressors"),
        (lambda: PEA(regressors=["k"]), "list of formulas"),
        (lambda: PEA(regressors=[REGRESSORS[1](+1)]), "this period and the last"),
        (lambda: PEA(regressors=[sc.Model().variable("w")]), "of another model"),
        (lambda: PEA(regressors=REGRESSORS, start=[1, 2]), "start must be 1 x 4"),
        (lambda: PEA(regressors=REGRESSORS, moving_bounds=True), "needs anderson=0"),
        (lambda: PEA(paths=10**6, degree=12), "do not fit in this machine's memory"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(sc.ModelError, match=message):
        simulate(make())


def test_the_raw_extension_checks_its_arrays():
    dynamics = simulate(METHODS["pooled"])._plan.prepare()._dynamics
    rules, shocks = np.zeros((1, 4)), np.zeros((1, 5, 1))
    good = [rules, True, 0, dynamics.starts(1), shocks, np.zeros((1, 0)), [0]]
    assert dynamics.core.simulate(*good)[0].shape == (1, 1, 5)
    for at, bad in (
        (0, rules[:, :3]),
        (1, False),
        (2, 10**6),
        (3, rules[0]),
        (4, rules),
        (6, [99]),
    ):
        with pytest.raises(ValueError, match=r"shape|period|row"):
            dynamics.core.simulate(*good[:at], bad, *good[at + 1 :])
