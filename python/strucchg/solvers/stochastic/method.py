"""What a simulation method is given, and what it gives back."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import IntEnum
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from strucchg._types import Array
from strucchg.solvers.problem import Problem
from strucchg.solvers.stochastic.shocks import Shocks


class Status(IntEnum):
    """How a draw ended. The first six are the core's `NewtonStatus`."""

    ok = 0
    domain = 1
    singular = 2
    stalled = 3
    diverging = 4
    iterations = 5
    horizon = 6
    bounds = 7

    @property
    def reason(self) -> str:
        return _REASONS[self]


_REASONS = {
    Status.ok: "solved",
    Status.domain: "an equation is undefined there, as with the log of a negative number",
    Status.singular: "the equations are singular there",
    Status.stalled: "the iteration stalled; the shocks may have left no solution",
    Status.diverging: "the iteration diverged; the shocks may have left no solution",
    Status.iterations: "the iterations ran out",
    Status.horizon: "the answer depends on where the horizon is cut off",
    Status.bounds: "the path left the region in which the method's solution holds",
}


@dataclass(frozen=True)
class StochasticProblem:
    """`path` is the problem with no shocks; `shocks` says what surprises it."""

    path: Problem
    shocks: Shocks


@dataclass
class Draws:
    """What a simulator made of some draws.

    Attributes
    ----------
    values
        Declared variables x draws x periods. Those of a failed draw are ignored.
    status, failed_at
        For each draw its `Status`, and the period of its failure counted from 0 (-1 if none).
    diagnostics
        The method's own figures, each with one entry (or row) a draw.
    """

    values: Array
    status: NDArray[np.int32]
    failed_at: NDArray[np.int32]
    diagnostics: dict[str, NDArray[Any]] = field(default_factory=dict)


class Simulator(ABC):
    """A method, ready to run draws of one problem. Several threads may call it at once."""

    #: What the method found that is of use to the user, such as coefficients. It must pickle.
    solution: Any = None

    @abstractmethod
    def run(self, innovations: Array, threads: int) -> Draws:
        """Simulate from the first period, given shocks x draws x periods innovations.

        There may be fewer periods than the problem has. A draw's bits must depend on its own
        innovations alone.
        """

    def branches(self, innovations: Array, points: Array, threads: int) -> Array:
        """What each period's values would have been, had its innovations been each of `points`.

        `points` is shocks x points. Returns variables x draws x points x periods, NaN where that
        fails. This default starts every branch from the first period; override it to do better.
        """
        (count, draws, periods), width = innovations.shape, points.shape[1]
        columns = []
        for period in range(periods):
            paths = np.repeat(innovations[:, :, None, : period + 1], width, axis=2)
            paths[..., period] = points[:, None, :]
            found = self.run(paths.reshape(count, draws * width, period + 1), threads)
            last = np.where(found.status == Status.ok, found.values[..., period], np.nan)
            columns.append(last.reshape(-1, draws, width))
        return np.stack(columns, axis=-1)

    def warnings(self, draws: Draws) -> list[str]:
        """What the user should be told about draws that did not fail."""
        return []


class SimulationMethod(ABC):
    """A way to simulate a model under uncertainty, holding its own settings."""

    @abstractmethod
    def _prepare(self, problem: StochasticProblem, threads: int) -> Simulator:
        """Do the work that all draws share, or raise. The bits must not depend on `threads`."""


def setting_mistakes(
    method: object, *, fractions: Iterable[str] = (), counts: Iterable[str] = ()
) -> list[str]:
    """Describe a method's settings that are not between 0 and 1, or not positive whole numbers."""
    mistakes = [
        f"{name} must lie between 0 and 1; it is {value!r}."
        for name in fractions
        if not (isinstance(value := getattr(method, name), float | Real) and 0 < float(value) < 1)
    ]
    return mistakes + [
        f"{name} must be a positive whole number, not {value!r}."
        for name in counts
        if not (
            isinstance(value := getattr(method, name), int | Integral) and 0 < int(value) < 10**8
        )
    ]
