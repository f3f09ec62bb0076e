"""Paths in continuous time as a function of the unknowns, with slopes by central differences.

Their mesh is refined anew in every solve, so there is no one Jacobian to differentiate through.
"""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass

import numpy as np

from strucchg._errors import StrucchgError, raise_together
from strucchg._types import Array
from strucchg.estimation._family import series_mistakes, values_in
from strucchg.estimation._task import Task
from strucchg.solvers.path import Path

# Balances the mesh error of 1e-10 against the curvature that a difference ignores.
_RELATIVE_STEP, _SMALLEST_SIZE = 1e-4, 0.01


@dataclass(frozen=True, eq=False)
class SolvedInTime:
    """A task in continuous time with its path; see `Solved`."""

    task: Task
    found: Path

    def path(self) -> Path:
        return self.found

    def family(self, unknowns: tuple[str, ...], series: tuple[str, ...]) -> DifferencedFamily:
        return DifferencedFamily(self, unknowns, series)


class DifferencedFamily:
    """Stands in for the core's `PathFamily`. Every move is a whole solve, with all its checks."""

    def __init__(
        self, solved: SolvedInTime, unknowns: tuple[str, ...], series: tuple[str, ...]
    ) -> None:
        problem = solved.task.problem()
        raise_together(series_mistakes(problem.compiled, series))
        self.solved, self._unknowns, self._series = solved, unknowns, series
        self._x = values_in(problem, unknowns)
        self._slopes: Array | None = None

    def copy(self) -> DifferencedFamily:
        return copy(self)

    def x(self) -> Array:
        return self._x.copy()

    def shown(self) -> Array:
        return np.array([self.solved.found[name] for name in self._series])

    def move(self, x: Array, /) -> bool:
        task = self.solved.task.at(self._unknowns, x)
        try:
            self.solved = SolvedInTime(task, task.solve(self.solved.found))
        except StrucchgError:
            return False
        self._x, self._slopes = x.copy(), None
        return True

    def slopes(self) -> Array:
        if self._slopes is None:
            steps = _RELATIVE_STEP * np.maximum(np.abs(self._x), _SMALLEST_SIZE)
            self._slopes = np.array([self._slope(step) for step in np.diag(steps)])
        return self._slopes

    def _slope(self, step: Array) -> Array:
        """One-sided where only one side has a path, and NaN where neither has."""
        above, below = self.copy(), self.copy()
        moves = above.move(self._x + step) + below.move(self._x - step)
        return np.asarray((above.shown() - below.shown()) / (moves * step.sum() or np.nan))
