"""From a solver's trajectory to the user's `Path`."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from strucchg import _core
from strucchg._types import Array
from strucchg.model.compiled import CompiledModel
from strucchg.model.program import compile_rows
from strucchg.model.series import Data
from strucchg.solvers.newton import Outcome
from strucchg.solvers.path import Path
from strucchg.solvers.problem import Problem


@dataclass(slots=True)
class Solution:
    """What relaxation keeps with a path: the problem, and the outcome with its padding."""

    problem: Problem
    outcome: Outcome

    def as_guess(self) -> dict[str, Data]:
        at = self.outcome.trajectory
        return {
            name: Data(at.values[row, 1:-1], at.first)
            for name, row in at.compiled.variables.items()
        }

    def derived(self) -> dict[str, Array]:
        at = self.outcome.trajectory
        # A search that failed may have stopped at inputs of its own.
        series = at.series if self.outcome.converged else None
        return derived_series(self.problem, at.first, at.values[:, 1:-1], series)


def path_from(
    problem: Problem,
    outcome: Outcome,
    start_error: float | None = None,
    end_error: float | None = None,
) -> Path:
    """Cut the periods asked for out of an outcome; a failed one may hold only some of them."""
    at, compiled = outcome.trajectory, outcome.trajectory.compiled
    if compiled is not problem.compiled:  # The solver found more variables to be positive.
        problem = replace(problem, compiled=compiled)
    first = max(problem.first, at.first)
    end = min(problem.first + problem.periods, at.first + at.values.shape[1] - 2)
    window = at.values[:, first - at.first + 1 : end - at.first + 1].copy()
    solution = Solution(problem, outcome)
    return Path(
        compiled.model.name,
        range(first, end),
        {name: window[row] for name, row in compiled.variables.items()},
        derived=solution.derived,
        residual=outcome.error,
        iterations=outcome.iterations,
        start_error=start_error,
        end_error=end_error,
        solution=solution,
    )


def with_boundaries(problem: Problem, values: Array, margin: int) -> Array:
    """The declared variables' rows, with `margin` given values (else NaN) added at each end."""
    compiled = problem.compiled
    result = np.empty((len(compiled.variables), values.shape[1] + 2 * margin))
    result.fill(np.nan)  # np.full costs several microseconds more.
    result[:, margin : margin + values.shape[1]] = values[: len(result)]
    for given, nearest, step in ((problem.initial, margin - 1, -1), (problem.terminal, -margin, 1)):
        for name, outward in (given or {}).items():
            for away in range(margin):
                value = outward[min(away, len(outward) - 1)]
                result[compiled.variables[name], nearest + step * away] = value
    return result


def output_program(compiled: CompiledModel) -> _core.Program:
    """A program with a row for each report and exogenous series."""
    return compiled.cached(
        "outputs", lambda: compile_rows(compiled.graph, compiled.outputs.values())
    )


def derived_series(
    problem: Problem, first: int, values: Array, series: Array | None = None
) -> dict[str, Array]:
    """Reports and exogenous series over the problem's periods, given `values` from `first`."""
    compiled = problem.compiled
    periods = values.shape[1]
    rows = output_program(compiled).evaluate(
        periods,
        problem.parameters,
        problem.series(first, periods) if series is None else series,
        with_boundaries(problem, values, compiled.output_margin),
    )
    window = rows[:, max(problem.first - first, 0) : problem.last - first + 1]
    return dict(zip(compiled.outputs, np.ascontiguousarray(window), strict=True))
