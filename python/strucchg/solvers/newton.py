"""One run of Newton's method on a stretch of periods, and the linear algebra at its solution."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from strucchg._types import Array
from strucchg.model.compiled import CompiledModel
from strucchg.solvers.newton_system import Form, jacobian_program, newton_system, residual_program

_STATUSES = ("converged", "domain", "singular", "stalled", "diverging", "iterations")
USUAL_FORM = Form()


class End(IntEnum):
    """What the variables are just outside a trajectory."""

    GIVEN = 0
    FLAT = 1  # As in the nearest period.
    GROWTH = 2  # Continued at the nearest growth rate; for unrestricted ones, difference.


@dataclass(slots=True)
class Trajectory:
    """Values of all variables, and the inputs that go with them, over consecutive periods.

    `values` has a row for each of `compiled.dated`, and one column more at each end for the
    boundary values. `series` has `compiled.margin` more at each end. For `feedback`, see `Ends` in
    src/sc_core/relaxation/step_solver.hpp.
    """

    compiled: CompiledModel
    first: int
    parameters: Array
    series: Array
    values: Array
    start: End = End.GIVEN
    end: End = End.GIVEN
    feedback: Array | None = None

    @property
    def periods(self) -> int:
        return int(self.values.shape[1]) - 2

    @property
    def last(self) -> int:
        return self.first + self.periods - 1

    def between(self, first: int, last: int) -> Array:
        """A view of the values from one label to another, inclusive."""
        return self.values[:, first - self.first + 1 : last - self.first + 2]

    def period(self, index: int) -> Trajectory:
        """A copy of one period, counted from 0, between its neighbours' values."""
        series = self.series[:, index : index + 2 * self.compiled.margin + 1].copy()
        values = self.values[:, index : index + 3].copy()
        return Trajectory(self.compiled, self.first + index, self.parameters, series, values)

    def copy(self) -> Trajectory:
        inputs = self.compiled, self.first, self.parameters, self.series
        return Trajectory(*inputs, self.values.copy(), self.start, self.end, self.feedback)


@dataclass(slots=True)
class Outcome:
    """Where Newton's method ended. `error` is the largest scaled residual, or NaN."""

    trajectory: Trajectory
    form: Form
    status: str
    iterations: int
    error: float
    singular_at: int = 0

    @property
    def converged(self) -> bool:
        return self.status == "converged"


@dataclass(slots=True)
class Newton:
    """The settings of the iteration; see `NewtonOptions` in the core."""

    tolerance: float = 1e-10
    max_iterations: int = 100

    def run(
        self,
        start: Trajectory,
        form: Form = USUAL_FORM,
        *,
        damped: bool = True,
        offsets: Array | None = None,
    ) -> Outcome:
        """Solve residuals = `offsets`, overwriting the values of `start`."""
        system, periods = newton_system(start.compiled, form), start.periods
        workspace = system.borrow(periods)
        status, iterations, error, at = workspace.newton(
            start.parameters,
            start.series,
            start.values,
            offsets,
            start.start,
            start.end,
            start.feedback,
            self.tolerance,
            self.max_iterations,
            damped,
        )
        system.give_back(periods, workspace)
        return Outcome(start, form, _STATUSES[status], iterations, error, start.first + at)

    def run_safely(
        self, start: Trajectory, form: Form = USUAL_FORM, *, offsets: Array | None = None
    ) -> Outcome:
        """`run`, going on with full pivoting if the fixed pivots may be what stopped it."""
        outcome = self.run(start, form, offsets=offsets)
        if outcome.converged or form.pivoted or np.isnan(outcome.error):
            return outcome
        pivoted = replace(form, pivoted=True)
        if not affordable(start, pivoted, needed=outcome.status == "singular"):
            return outcome
        second = self.run(start, pivoted, offsets=offsets)
        second.iterations += outcome.iterations
        if outcome.status == "diverging" and second.status == "singular":
            second.status = "diverging"  # The variable has by now reached zero or infinity.
        return second


def affordable(trajectory: Trajectory, form: Form, *, needed: bool = True) -> bool:
    """Whether a form fits in memory and, unless it is `needed`, takes about a second at most."""
    work = trajectory.periods * len(trajectory.values) ** 3
    return (needed or work < 3e8) and newton_system(trajectory.compiled, form).fits(
        trajectory.periods
    )


def solve_linear(
    outcome: Outcome,
    right: Array | None = None,
    *,
    start_shift: Array | None = None,
    end_shift: Array | None = None,
) -> Array | None:
    """Solve J dx = `right` (equations x periods) at an outcome; None if J is singular.

    J belongs to ``scaled_equations(compiled, in_logs=outcome.form.in_logs)``, and dx is in logs for
    positive variables. The shifts move the boundary values, one entry a variable.
    """
    at = outcome.trajectory
    for form in dict.fromkeys((outcome.form, replace(outcome.form, pivoted=True))):
        if not affordable(at, form):
            break
        system = newton_system(at.compiled, form)
        workspace = system.borrow(at.periods)
        step = workspace.solve_linear(
            at.parameters,
            at.series,
            at.values,
            right,
            at.start,
            at.end,
            at.feedback,
            start_shift,
            end_shift,
        )
        system.give_back(at.periods, workspace)
        if step is not None and np.isfinite(step).all():
            return step
    return None


def residuals(at: Trajectory, *, in_logs: bool) -> tuple[Array, Array]:
    """Each equation's residual and weight, by period."""
    program = residual_program(at.compiled, in_logs=in_logs)
    rows = program.evaluate(at.periods, at.parameters, at.series, at.values)
    return rows[: len(at.values)], rows[len(at.values) :]


def jacobian_blocks(at: Trajectory, period: int, *, in_logs: bool) -> Array:
    """The dense derivatives by lags, current values and leads, in the `period` counted from 0."""
    program, positions = jacobian_program(at.compiled, in_logs=in_logs)
    one = at.period(period)
    entries = program.evaluate(1, at.parameters, one.series, one.values)
    blocks = np.zeros((3, len(at.values), len(at.values)))
    equations, variables, shifts = np.array(positions, dtype=int).reshape(-1, 3).T
    blocks[shifts + 1, equations, variables] = entries[:, 0]
    return blocks
