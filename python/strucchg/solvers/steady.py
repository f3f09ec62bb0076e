"""Steady states: at one date's inputs, or at every date's as a first guess for a path."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from strucchg._types import Array
from strucchg.solvers.failure import require_solution
from strucchg.solvers.guess import PLAIN_LEVELS, first_guess
from strucchg.solvers.newton import End, Newton, Outcome, Trajectory, jacobian_blocks, residuals
from strucchg.solvers.problem import Problem
from strucchg.solvers.search import best_of, continuation, search

_SCATTERED = 12


def steady_start(problem: Problem, period: int) -> Trajectory:
    """The first guess at constant variables, with every series held as in `period`."""
    static = problem.compiled.steady()
    series = np.repeat(problem.series(period, 1, margin=0), 2 * static.margin + 1, axis=1)
    values = first_guess(problem, period, 1)[: len(static.variables)]
    return Trajectory(static, period, problem.parameters, series, values)


def find_steady_state(problem: Problem, period: int, newton: Newton) -> dict[str, float]:
    """Solve the equations of `steady_start`."""
    start = steady_start(problem, period)
    outcome = _search_levels(start, newton, persistent=True)
    if not outcome.converged:
        outcome = best_of([outcome, newton.run_safely(_least_squares(outcome, start))])
    require_solution(outcome, None, newton, sought="steady state")
    return dict(
        zip(start.compiled.variables, outcome.trajectory.values[:, 1].tolist(), strict=True)
    )


def _search_levels(start: Trajectory, newton: Newton, *, persistent: bool) -> Outcome:
    """Search from the guess; then with all variables alike; then from scattered points."""

    def attempts() -> Iterator[Outcome]:
        yield search(start, newton, persistent=persistent)
        count, random = len(start.values), np.random.default_rng(0)
        alike = [np.full(count, x) for x in (*PLAIN_LEVELS, np.abs(start.values).max()) if x > 0]
        scattered = random.lognormal(-0.5, 1, (_SCATTERED * (count <= 100), count))
        for levels in (*alike, *scattered):
            yield newton.run(replace(start, values=np.repeat(levels[:, None], 3, axis=1)))

    return best_of(attempts())


def _least_squares(failed: Outcome, start: Trajectory) -> Trajectory:
    """A trust-region search, which copes with the singular Jacobian that a unit root causes."""
    from scipy.optimize import least_squares

    errors, weights = residuals(start, in_logs=False)
    origin = start if np.isfinite(errors).all() and weights.all() else failed.trajectory
    positive, base = np.array(start.compiled.positive), origin.values[:, 1]

    def moved(step: Array) -> Trajectory:
        values = np.where(positive, base * np.exp(np.clip(step, -600, 600)), base + step)
        return replace(start, values=np.repeat(values[:, None], 3, axis=1))

    try:
        with np.errstate(all="ignore"):
            fit = least_squares(
                lambda step: residuals(moved(step), in_logs=False)[0][:, 0],
                np.zeros(len(base)),
                lambda step: jacobian_blocks(moved(step), 0, in_logs=False)[1],
                ftol=1e-15,
                xtol=1e-15,
                gtol=1e-15,
                max_nfev=300,
            )
    except (ValueError, np.linalg.LinAlgError):  # Outside the domain, which Newton then reports.
        return origin.copy()
    return moved(fit.x)


def local_steady_states(start: Trajectory, newton: Newton) -> Trajectory | None:
    """Each period's steady state, were its inputs to stay: near the path in a growing economy."""
    compiled = start.compiled
    static, rows = compiled.at_rest or (compiled.steady(), [row for row, _ in compiled.dated])
    guess = start.values.take(list(map(rows.index, static.variables.values())), axis=0)
    problem = Trajectory(static, start.first, start.parameters, start.series, guess)
    # One period shows cheaply whether there are any; with a trend among the variables there are
    # none.
    probe = _search_levels(problem.period(0), newton, persistent=False)
    if not probe.converged:
        return None
    problem.values[:] = probe.trajectory.values[:, 1:2]
    outcome = probe if start.periods == 1 else search(problem, newton, persistent=False)
    if not outcome.converged:
        outcome = continuation(problem, newton, from_rest=True, rest=static.margin)
    if not outcome.converged:
        return None
    values = outcome.trajectory.values.take(rows, axis=0)
    values[:, 0], values[:, -1] = values[:, 1], values[:, -2]
    if start.end == End.GIVEN:
        values[:, -1] = start.values[:, -1]
    if start.start == End.GIVEN:
        values[:, 0] = start.values[:, 0]
    return replace(start, values=values)
