"""The path with no shocks, and how far ahead agents must plan along it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from strucchg import _core
from strucchg._errors import ModelError, SolveError
from strucchg._types import Array
from strucchg.solvers.guess import extend
from strucchg.solvers.newton import Outcome
from strucchg.solvers.newton_system import Form, newton_system
from strucchg.solvers.path import Path
from strucchg.solvers.problem import Problem
from strucchg.solvers.relaxation import Relaxation, with_steady_end
from strucchg.solvers.stability import responses
from strucchg.solvers.stochastic.method import StochasticProblem

_LONGEST_HORIZON = 100_000


@dataclass(frozen=True)
class Reference:
    """Where plans start and end.

    `values` holds every row of the variables table, from the period before the first to the one
    after the last plan's end.
    """

    path: Path | None
    form: Form
    values: Array
    horizon: int
    horizon_error: float | None = None

    def setting(self, problem: StochasticProblem, form: Form) -> _core.Setting:
        """The problem as the core's planners take it."""
        path = problem.path
        system = newton_system(path.compiled, form)
        if not system.fits(self.horizon):
            raise ModelError(
                f"Plans of {self.horizon:,} periods do not fit in half of this machine's memory. "
                "Give the method a shorter horizon."
            )
        dates = path.periods + self.horizon + 1
        return _core.Setting(
            system.core,
            system.lapack(self.horizon * path.periods),
            path.periods,
            self.horizon,
            path.parameters,
            path.series(path.first, dates),
            self.values,
            [path.compiled.series[name] for name in problem.shocks.names],
        )


def open_reference(problem: Problem, horizon: int | None, tolerance: float) -> Reference:
    """Solve the infinite horizon. By default, plan so far that the plan's end does not matter."""
    path, outcome = _unshocked(problem)
    if not problem.compiled.leads:
        horizon, error = 1, 0.0
    elif horizon is not None:
        error = _end_effect(problem, outcome, horizon)
    else:
        whole = _responses(problem, outcome, 0, outcome.trajectory.periods)
        horizon = len(whole) - int(np.argmax(whole > tolerance)) + 1
        while not (error := _end_effect(problem, outcome, horizon)) <= tolerance:
            horizon += horizon // 4 + 1
            if horizon > _LONGEST_HORIZON or not np.isfinite(error):
                raise SolveError(
                    "No horizon was found at which a plan's end stops mattering for its start. "
                    "Give the method a larger horizon_tolerance, or a horizon.",
                    kind="horizon",
                )
    values = _covering(outcome, problem.periods + horizon + 2)
    return Reference(path, outcome.form, values, horizon, error)


def closed_reference(problem: Problem, horizon: int) -> Reference:
    """Every plan ends at the problem's terminal values."""
    if problem.steady_end:
        ended = with_steady_end(replace(problem, periods=problem.periods + horizon))
        problem = replace(ended, periods=problem.periods)
    periods, compiled = problem.periods, problem.compiled
    _, outcome = _unshocked(replace(problem, periods=horizon))
    solved, names = outcome.trajectory.values, list(compiled.variables)
    given = [offset >= 0 and names[row] in compiled.leads for row, offset in compiled.dated]
    values = np.empty((len(solved), periods + horizon + 2))
    values[:, : horizon + 1] = solved[:, :-1]
    values[:, horizon + 1 :] = np.where(given, solved[:, -1], solved[:, -2])[:, None]
    return Reference(None, outcome.form, values, horizon)


def _unshocked(problem: Problem) -> tuple[Path, Outcome]:
    try:
        path = Relaxation()._solve(problem)
    except SolveError as error:
        error.args = (f"Simulation starts from the path with no shocks. {error}",)
        raise
    return path, path._solution.outcome


def _covering(outcome: Outcome, columns: int) -> Array:
    values = outcome.trajectory.values
    return extend(values, 0, max(columns - values.shape[1], 0))[:, :columns].copy()


def _responses(problem: Problem, outcome: Outcome, start: int, horizon: int) -> Array:
    """By period, a plan's largest relative response to a unit error in its terminal values."""
    values = _covering(outcome, start + horizon + 2)[:, start:].copy()
    plan = replace(problem, initial={}).trajectory(problem.first + start, values)
    result: Array = responses(replace(outcome, trajectory=plan), to_start=(False,))[0].max(axis=0)
    return result


def _end_effect(problem: Problem, outcome: Outcome, horizon: int) -> float:
    """The response of a plan's first period, for the first plan and the last."""
    starts = {0, problem.periods - 1}
    return max(float(_responses(problem, outcome, start, horizon)[0]) for start in starts)
