"""The shooting methods that users pass as ``method=``."""

from __future__ import annotations

from dataclasses import dataclass, replace
from numbers import Real
from typing import ClassVar

import numpy as np

from strucchg._errors import SolveError, raise_together
from strucchg._types import Array
from strucchg.solvers.newton import USUAL_FORM, End, Outcome
from strucchg.solvers.path import Path
from strucchg.solvers.problem import Problem
from strucchg.solvers.relaxation import PathMethod
from strucchg.solvers.results import path_from
from strucchg.solvers.shooting.aiming import aim
from strucchg.solvers.shooting.blocks import solve_in_blocks
from strucchg.solvers.shooting.discrete import DiscreteCourse
from strucchg.solvers.stability import exploding_variables

# Enough periods to tell an explosion from a transition.
_PERIODS_TO_JUDGE = 200


@dataclass(frozen=True, kw_only=True)
class Shooting(PathMethod):
    """What the two directions share."""

    tolerance: float = 1e-10
    horizon_tolerance: float = 1e-11
    _backward: ClassVar[bool]

    def __post_init__(self) -> None:
        raise_together(
            [
                f"{name} must lie between 1e-14 and 1e-3; it is {value!r}."
                for name in ("tolerance", "horizon_tolerance")
                if not (
                    isinstance(value := getattr(self, name), Real) and 1e-14 <= float(value) <= 1e-3
                )
            ]
        )

    def _solve(self, problem: Problem) -> Path:
        return solve_in_blocks(problem, self._solve_core)

    def _solve_core(self, asked: Problem) -> Path:
        compiled = asked.compiled
        # With no initial values, reports that look back need earlier periods to be solved.
        before = compiled.output_margin * (asked.initial is None)
        problem = asked
        if before:
            problem = replace(asked, first=asked.first - before, periods=asked.periods + before)
        # A stock that may change sign can run off for ever without any equation objecting.
        may_explode = problem.terminal is None and not all(
            compiled.positive[compiled.variables[name]] for name in compiled.lags
        )
        beyond = max(
            compiled.output_margin + 1, may_explode * (_PERIODS_TO_JUDGE - problem.periods)
        )
        course = DiscreteCourse(problem, beyond)
        outcomes = []

        def check(points: Array) -> None:
            outcomes.append(self._checked(problem, course, points))

        shot = aim(course, self.horizon_tolerance, check, backward=self._backward)
        outcome = outcomes[-1]
        outcome.iterations = shot.rounds
        if may_explode and problem.initial is not None and exploding_variables(outcome, compiled):
            raise SolveError(
                f"The model is explosive: even the best shot drives {course.state_name!r} away "
                "exponentially.\nCheck signs and timing. If this is meant as growth, declare the "
                "variable positive=True.",
                kind="explosive",
            )
        return path_from(asked, outcome, shot.start_error, shot.end_error)

    def _checked(self, problem: Problem, course: DiscreteCourse, points: Array) -> Outcome:
        """Put the points back into the model's own equations."""
        compiled = problem.compiled
        found = points.T[: len(compiled.dated)]
        values = np.empty((len(found), 1 + len(points) + course.finite))
        values[:, 0], values[:, -1] = found[:, 0], found[:, -1]
        values[:, 1 : 1 + len(points)] = found
        values[compiled.variables[course.state_name], 0] = points[0, course.state]
        series = course.inputs.series(0, values.shape[1] - 2)
        at = problem.trajectory(problem.first, values, series=series)
        at.start = End.GIVEN
        scaled = course.scaled_residuals(values)
        row, column = divmod(int(scaled.argmax()), scaled.shape[1])  # The first NaN, if any.
        worst = scaled.item(row, column)
        if not worst <= self.tolerance:
            name, period = compiled.rows[row].name, problem.first + column
            raise SolveError(
                f"No path found by shooting: the best shot misses the equation {name!r} in period "
                f"{period} by {worst:.0e} (tolerance {self.tolerance:.0e}).\nTry sc.Relaxation().",
                equation=name,
                period=period,
                residual=worst,
            )
        return Outcome(at, USUAL_FORM, "converged", 0, worst)


@dataclass(frozen=True, kw_only=True)
class ForwardShooting(Shooting):
    """Try values for the first period, and run the equations forward from each.

    The model must reduce to one state and one forward-looking variable; it may have any number of
    other variables and complementarity conditions. The search restarts from the last period on
    which its two best shots agree, so every period returned is accurate, however long the path.
    With `stable_path` this is double-recursive shooting. In continuous time it integrates with an
    adaptive Runge-Kutta method.

    Parameters
    ----------
    tolerance
        The largest scaled residual of a solution, as in `Relaxation`. In continuous time, the
        relative error of integration to aim for.
    horizon_tolerance
        The relative error to aim for where an end is open; see `Path.horizon_error`.

    Examples
    --------
    >>> import strucchg as sc
    >>> model = sc.Model()
    >>> k, c = model.variables("k c", positive=True)
    >>> model.equation(k + c == k(-1) ** 0.3)
    >>> model.equation(c(+1) / c == 0.9 * 0.3 * k**-0.7)
    >>> path = sc.solve(model, periods=50, initial={"k": 1.0}, method=sc.ForwardShooting())
    >>> round(float(path["k"][0]), 10)  # 0.3 * 0.9
    0.27
    """

    _backward = False


@dataclass(frozen=True, kw_only=True)
class BackwardShooting(Shooting):
    """Try values for the last period, and run the equations back to the initial state.

    It takes the same models and settings as `ForwardShooting`, and restarts in the same way. An
    infinite horizon is ended at a steady state, ever later until the path stops moving, so the
    model must have one at each period's inputs.

    Examples
    --------
    >>> import strucchg as sc
    >>> model = sc.Model()
    >>> k, c = model.variables("k c", positive=True)
    >>> model.equation(k + c == k(-1) ** 0.3)
    >>> model.equation(c(+1) / c == 0.9 * 0.3 * k**-0.7)
    >>> method = sc.BackwardShooting()
    >>> path = sc.solve(model, 30, initial={"k": 1.0}, terminal="steady_state", method=method)
    >>> round(float(path["k"][0]), 10)
    0.27
    """

    _backward = True
