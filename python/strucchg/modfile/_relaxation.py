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
from strucchg.solvers.search import best_of, continuation, unless_collapsed

_DYNARE_ITERATIONS = 50


class FullStepsFirst(Relaxation):
    """Undamped Newton from the file's guess, then continuation from rest, then all else.

    Full steps do not depend on how the equations are scaled, so they retrace Dynare's own. Damped
    ones can settle on another root, such as a second spell at an interest-rate floor.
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
    first = replace(newton, max_iterations=_DYNARE_ITERATIONS).run(start.copy(), damped=False)
    yield first
    if first.status != "singular":
        yield continuation(start, newton, from_rest=True)
