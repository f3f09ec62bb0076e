"""Least squares over a family of paths, from several starts, with each result solved afresh."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from strucchg import _core
from strucchg._errors import SolveError
from strucchg._types import Array
from strucchg.estimation._differences import DifferencedFamily, SolvedInTime
from strucchg.estimation._family import Solved, family_at
from strucchg.estimation._task import Task
from strucchg.estimation._unknowns import Unknowns
from strucchg.solvers.path import Path

Family: TypeAlias = _core.PathFamily | DifferencedFamily
Record: TypeAlias = Solved | SolvedInTime

OPTIMIZERS = ("compiled", "scipy")
# Shares of the sum of squares: enough to tell minima apart, and as far as rounding allows.
_ROUGH, _FINE = 1e-10, 1e-14
_SAME_MINIMUM = 1e-6
_MOST_HORIZONS = 4


class Criterion(Protocol):
    """Residuals, and their derivatives, from a model's series and theirs."""

    def residuals(self, values: Array, /) -> Array: ...
    def slopes(self, values: Array, slopes: Array, /) -> Array: ...


class Minimum(NamedTuple):
    """A local minimum, and the number of starts that led to it."""

    ssr: float
    x: Array
    starts: int


@dataclass(frozen=True, eq=False)
class Point:
    """A workspace, which moves, and the path that it was made from, which fixes its horizon."""

    family: Family
    origin: Path

    @property
    def x(self) -> Array:
        return self.family.x()


@dataclass(frozen=True, eq=False)
class Search:
    """A task whose unknowns are free, and the series that are watched."""

    task: Task
    unknowns: Unknowns
    series: tuple[str, ...]
    optimizer: str = "compiled"

    def solve_at(self, x: Array, guess: object = None) -> Point:
        """Solve from nothing but a guess."""
        task = self.task.at(self.unknowns.names, x)
        path = task.solve(guess)
        if task.continuous:
            return Point(SolvedInTime(task, path).family(self.unknowns.names, self.series), path)
        return self._point(path)

    def _point(self, path: Path) -> Point:
        return Point(family_at(path._solution, self.unknowns.names, self.series), path)

    def solved(self, point: Point) -> Record:
        """A lasting record of where a workspace stands."""
        if isinstance(point.family, DifferencedFamily):
            return point.family.solved
        return Solved.of(
            self.task.at(self.unknowns.names, point.x), point.family, point.origin._solution
        )

    def first_point(self, starts: Sequence[Array], guess: object) -> Point:
        """The first start at which the model can be solved."""
        failure = None
        for x in starts:
            try:
                return self.solve_at(x, guess)
            except SolveError as error:
                failure = failure or error
        assert failure is not None
        failure.args = (
            f"The model cannot be solved at any of the {len(starts)} starting points. At the first "
            f"({self.describe(starts[0])}):\n{failure}",
        )
        raise failure

    def describe(self, x: Array) -> str:
        return ", ".join(f"{n} = {v:.6g}" for n, v in zip(self.unknowns.names, x, strict=True))

    def reach(self, origin: Point, x: Array) -> Point | None:
        """A new workspace at `x`: by continuation from `origin`, or else solved afresh."""
        family = origin.family.copy()
        if np.array_equal(x, origin.x) or family.move(x):
            return Point(family, origin.origin)
        try:
            return self.solve_at(x)
        except SolveError:
            return None

    def descend(self, family: Family, criterion: _core.Criterion, tolerance: float) -> bool:
        """Move a workspace to where a step gains less than this share of the sum of squares."""
        bounds = self.unknowns
        if isinstance(family, DifferencedFamily):
            tolerance = max(tolerance, _ROUGH)  # Finer gains drown in the mesh error.
        elif self.optimizer == "compiled" and family.descend(
            criterion, bounds.lower, bounds.upper, tolerance
        ):
            return True
        return self.trust_region(family, criterion, tolerance)

    def trust_region(self, family: Family, criterion: Criterion, tolerance: float) -> bool:
        """Move a workspace to a local minimum with SciPy; a failed path is a rejected step."""
        from scipy.optimize import least_squares

        start = family.x()
        first = criterion.residuals(family.shown()).ravel()

        def residuals(x: Array) -> Array:
            if not (np.array_equal(x, family.x()) or family.move(x)):
                return np.full(len(first), np.inf)
            return criterion.residuals(family.shown()).ravel()

        def jacobian(x: Array) -> Array:
            return criterion.slopes(family.shown(), family.slopes()).reshape(len(x), -1).T

        bounds = (self.unknowns.lower, self.unknowns.upper)
        try:
            with np.errstate(all="ignore"):
                found = least_squares(
                    residuals, start, jacobian, bounds, x_scale="jac", ftol=tolerance,
                    xtol=tolerance, gtol=None,
                )  # fmt: skip
        except ValueError:  # Residuals or slopes that are not finite, at the start.
            family.move(start)
            return False
        # SciPy stays strictly inside the bounds, so a start on one may be the better point.
        best = found.x if 2 * found.cost < first @ first else start
        return (np.array_equal(best, family.x()) or family.move(best)) and found.status > 0

    def confirm(self, point: Point) -> tuple[Point, bool]:
        """With an open end, solve afresh where a workspace stands; say whether nothing changes.

        The workspace keeps its first horizon, which may be too short here, and cannot tell a true
        path from a false one.
        """
        if self.task.terminal is not None or self.task.continuous:
            return point, True
        shown, fresh = point.family.shown(), self._point(self.solved(point).path())
        size = np.where(np.isnan(shown), 0, np.abs(shown)).max(axis=1, keepdims=True)
        return fresh, not (np.abs(fresh.family.shown() - shown) > 1e-8 * size).any()

    def finish(self, point: Point, criterion: _core.Criterion) -> tuple[Point, bool]:
        """Descend to a minimum whose path is confirmed, and say whether the descent converged."""
        for _ in range(_MOST_HORIZONS):
            converged = self.descend(point.family, criterion, _FINE)
            point, unchanged = self.confirm(point)
            if unchanged:
                return point, converged
        raise SolveError(
            f"The estimate does not settle: at {self.describe(point.x)} the path keeps changing "
            "with the horizon. Narrow the bounds.",
            kind="horizon",
        )

    def best_minimum(
        self, origin: Point, starts: Sequence[Array], criterion: _core.Criterion
    ) -> tuple[Point, bool, list[Minimum]]:
        """The best point, whether it converged, and every distinct minimum that was found.

        The workspace of `origin` may be moved.
        """
        found = []
        for x in starts:
            alone = len(starts) == 1 and np.array_equal(x, origin.x)
            if (point := origin if alone else self.reach(origin, x)) is not None:
                converged = len(starts) == 1 or self.descend(point.family, criterion, _ROUGH)
                found.append((sum_of_squares(point.family, criterion), converged, point))
        found = sorted((item for item in found if math.isfinite(item[0])), key=lambda item: item[0])
        failure = SolveError(
            "The model's series are not finite at any starting point.", kind="domain"
        )
        for rank, (_, _, point) in enumerate(found):
            try:
                best, converged = self.finish(point, criterion)
            except SolveError as error:
                failure = error
                continue
            others = [(ssr, other) for ssr, arrived, other in found[rank + 1 :] if arrived]
            return best, converged, _distinct_minima(best, others, criterion)
        raise failure


def _distinct_minima(
    best: Point, others: Sequence[tuple[float, Point]], criterion: Criterion
) -> list[Minimum]:
    """Merge the points, in ascending order, whose sums of squares are the same."""
    minima = [Minimum(sum_of_squares(best.family, criterion), best.x, 1)]
    if not others:
        return minima
    # Exact fits differ by rounding: by less than moving an unknown's seventh digit costs.
    slopes = criterion.slopes(best.family.shown(), best.family.slopes())
    floor = np.sum((slopes.T * 1e-7 * (np.abs(best.x) + 1e-3)) ** 2)
    for ssr, other in others:
        if ssr <= minima[-1].ssr * (1 + _SAME_MINIMUM) + floor:
            minima[-1] = minima[-1]._replace(starts=minima[-1].starts + 1)
        else:
            minima.append(Minimum(ssr, other.x, 1))
    return minima


def sum_of_squares(family: Family, criterion: Criterion) -> float:
    """The criterion where a workspace stands."""
    residuals = criterion.residuals(family.shown()).ravel()
    return float(residuals @ residuals)
