"""What is searched for: names, bounds and starting points."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np

from strucchg._errors import ModelError, raise_together, suggestion
from strucchg._types import Array
from strucchg.estimation._dependence import boundary_value
from strucchg.estimation._family import names_of, unknown_mistakes, values_in
from strucchg.solvers.problem import Problem

UnknownsArgument: TypeAlias = Mapping[Any, tuple[float | None, float | None] | None] | Iterable[Any]
Starts: TypeAlias = int | Sequence[Mapping[str, float]]


@dataclass(frozen=True, eq=False)
class Unknowns:
    """Parameters and boundary values, each with its bounds and its value in the problem."""

    names: tuple[str, ...]
    lower: Array
    upper: Array
    given: Array

    @classmethod
    def of(cls, unknowns: UnknownsArgument, problem: Problem) -> Unknowns:
        """Check the user's argument."""
        names = names_of(unknowns)
        mistakes = unknown_mistakes(problem, names) if names else ["Name at least one unknown."]
        pairs = list(unknowns.values()) if isinstance(unknowns, Mapping) else [None] * len(names)
        bounds = np.empty((len(names), 2))
        for name, pair, row in zip(names, pairs, bounds, strict=False):
            try:
                low, high = (None, None) if pair is None else pair
                row[:] = -np.inf if low is None else low, np.inf if high is None else high
            except (TypeError, ValueError):
                row[:] = np.nan
            if not row[0] < row[1]:
                mistakes.append(
                    f"The bounds of {name!r} must be a pair (lower, upper) with lower < upper, not "
                    f"{pair!r}. To start from a value or to hold it fixed, use parameters=."
                )
        raise_together(mistakes)
        for name, row in zip(names, bounds, strict=True):
            boundary, compiled = boundary_value(name), problem.compiled
            if boundary and compiled.positive[compiled.variables[boundary[1]]]:
                row[0] = max(row[0], 0.0)
        lower, upper = bounds.T.copy()
        return cls(names, lower, upper, np.clip(values_in(problem, names), lower, upper))

    def starting_points(self, starts: Starts, seed: int) -> list[Array]:
        """The listed points; or the given one, then random ones within the bounds."""
        if isinstance(starts, Integral) and int(starts) > 0:
            return [self.given, *self._random(int(starts) - 1, seed)]
        listed = [starts] if isinstance(starts, Mapping) else starts
        if not (
            isinstance(listed, Sequence) and listed and all(hasattr(x, "items") for x in listed)
        ):
            raise ModelError(
                "starts must be a positive number or a list of points, such as "
                f"[{{{self.names[0]!r}: {self.given[0]:g}}}], not {starts!r}."
            )
        return [self._point(start) for start in listed]

    def _random(self, count: int, seed: int) -> list[Array]:
        if not count:
            return []
        # Where a side has no bound, go up to half the given value away from it.
        reach = np.where(self.given == 0, 0.5, np.abs(self.given) / 2)
        low = np.where(np.isfinite(self.lower), self.lower, self.given - reach)
        high = np.where(np.isfinite(self.upper), self.upper, self.given + reach)
        shares = np.random.default_rng(seed).uniform(0.05, 0.95, (count, len(self.names)))
        return list(low + shares * (high - low))

    def _point(self, start: Mapping[str, float]) -> Array:
        point, mistakes = self.given.copy(), []
        for key, value in start.items():
            if (name := str(key)) not in self.names:
                mistakes.append(
                    f"A start names {name!r}, not an unknown.{suggestion(name, self.names)}"
                )
                continue
            at = self.names.index(name)
            if isinstance(value, Real) and self.lower[at] <= value <= self.upper[at]:
                point[at] = value
            else:
                mistakes.append(f"A start has {name} = {value!s}, which is outside its bounds.")
        raise_together(mistakes)
        return point

    def on_bounds(self, x: Array) -> dict[str, str]:
        """The unknowns that are on a bound, each with "lower" or "upper"."""
        width = np.where(np.isfinite(self.upper - self.lower), self.upper - self.lower, 1 + abs(x))
        return {
            name: side
            for side, bound in (("lower", self.lower), ("upper", self.upper))
            for name, near in zip(self.names, np.abs(x - bound) <= 1e-7 * width, strict=True)
            if near
        }
