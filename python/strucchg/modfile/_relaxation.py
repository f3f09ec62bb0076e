"""The order of attempts that picks Dynare's path where a problem has several."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from strucchg.solvers.failure import require_solution
from strucchg.solvers.guess import first_guess
from strucchg.solvers.newton import Newton, Outcome, Trajectory
from strucchg.solvers.path import Path
from strucchg.solvers.problem import Problem
from strucchg.solvers.relaxation import Relaxation
from strucchg.solvers.results import path_from
from strucchg.solvers.search import best_of, continuation, search, unless_collapsed

_DYNARE_ITERATIONS = 50
_LONGEST_MARCH = 5_000


class FullStepsFirst(Relaxation):
    """Undamped Newton from the file's guess, then continuation from rest, then all else.

    Full steps do not depend on how the equations are scaled, so they retrace Dynare's own. Damped
    ones can settle on another root, such as a second spell at an interest-rate floor. A model
    without both leads and lags is first solved period by period, again as in Dynare.
    """

    def _solve(self, problem: Problem) -> Path:
        if any(row.complements is not None for row in problem.compiled.rows):
            return super()._solve(problem)  # For these Dynare damps its steps too.
        newton = Newton(self.tolerance, self.max_iterations)
        guess = first_guess(problem, problem.first, problem.periods)
        start = problem.trajectory(problem.first, guess)
        outcome = best_of(unless_collapsed(item, start) for item in _attempts(start, newton))
        if not outcome.converged:
            return super()._solve(problem)
        require_solution(outcome, problem, newton)
        return path_from(problem, outcome)


def _attempts(start: Trajectory, newton: Newton) -> Iterator[Outcome]:
    one_sided = not (start.compiled.leads and start.compiled.lags)
    if one_sided and start.periods <= _LONGEST_MARCH and (marched := _march(start, newton)):
        yield newton.run_safely(marched)
    first = replace(newton, max_iterations=_DYNARE_ITERATIONS).run(start.copy(), damped=False)
    if first.converged and _changes_sign(start, first):
        # A long step can jump a pole, and end on a root with negative consumption.
        damped = newton.run(start.copy())
        if damped.converged and not _changes_sign(start, damped):
            yield damped
    yield first
    if first.status != "singular":
        yield continuation(start, newton, from_rest=True)


def _changes_sign(start: Trajectory, outcome: Outcome) -> bool:
    """Whether a variable turns negative that is positive at both ends and in the guess."""
    positive = start.values.min(axis=1) > 1e-8
    return bool((outcome.trajectory.values[positive] < 0).any())


def _march(start: Trajectory, newton: Newton) -> Trajectory | None:
    """Solve each period from the solution of its neighbour; None if one has no solution."""
    at, width = start.copy(), 2 * start.compiled.margin + 1
    periods = range(at.periods)[:: -1 if at.compiled.leads else 1]
    solved = None
    for period in periods:
        values = at.values[:, period : period + 3].copy()
        if solved is not None:
            values[:, 1] = solved
        series = at.series[:, period : period + width].copy()
        one = replace(at, first=at.first + period, series=series, values=values)
        outcome = search(one, newton, persistent=False)
        if not outcome.converged:
            return None
        solved = at.values[:, period + 1] = outcome.trajectory.values[:, 1]
    return at
