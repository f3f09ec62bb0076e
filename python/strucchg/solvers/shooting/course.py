"""What the aiming strategies need from a problem, in discrete or in continuous time."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

from strucchg import _core
from strucchg._errors import ModelError, SolveError
from strucchg._types import Array


class Equipment(NamedTuple):
    """The first arguments of `_core.shoot`."""

    step: _core.PointSystem
    slack_step: _core.PointSystem | None
    quick_step: _core.QuickSystem | None
    opening: _core.PointSystem | None
    slack_opening: _core.PointSystem | None
    ending: _core.PointSystem | None
    parameters: Array
    series: Array


class Tactic(NamedTuple):
    """One way to run a search. Which works depends on the model, so several are tried.

    `trial` is the row that is varied, or None if trial points need no completing. `careful` gives
    up on no trial early, solves for less symbolically, and restarts from closer paths. A
    `long_shot` is not worth a very long horizon.
    """

    trial: int | None
    dying_side: int = -1
    miss_slope: int = 0
    careful: bool = False
    long_shot: bool = False


class Course(ABC):
    """A problem as points to march through. Date 0 is the first that the user wants.

    Attributes
    ----------
    positive
        By row of a point.
    state
        The row of the stock that a date inherits, and `state_name` its variable.
    stocks
        The rows that hold that variable, at any date.
    dates
        How many to find.
    initial
        The state at date 0, if given.
    finite
        Whether the last date has an end condition.
    target
        The row and value of that condition, unless the equipment has an `ending`.
    integration_tolerance
        Zero in discrete time.
    """

    positive: list[bool]
    state: int
    state_name: str
    stocks: tuple[int, ...]
    dates: int
    initial: float | None
    finite: bool
    target: tuple[int, float] = (0, 0.0)
    integration_tolerance: float = 0.0

    @abstractmethod
    def reach(self) -> int:
        """How many dates there are until the exogenous data end."""

    @abstractmethod
    def trial_rows(self, *, backward: bool) -> list[int]:
        """The rows that may serve as the trial value, best first."""

    @abstractmethod
    def guesses(self, date: int) -> Iterator[Array]:
        """Rough points for a date, the cheapest to get first."""

    @abstractmethod
    def equip(self, first: int, length: int, tactic: Tactic, *, backward: bool) -> Equipment:
        """The programs and inputs for a march over `length` dates, the earliest being `first`."""

    @abstractmethod
    def closed(self, padding: int) -> Course:
        """The problem with more dates, ended at the steady state of the inputs there."""

    @abstractmethod
    def label(self, date: int) -> str:
        """A date as the user knows it, such as "period 12"."""


def refusal(reason: str) -> ModelError:
    """The error for a model that shooting cannot take."""
    return ModelError(
        "Shooting needs a model that reduces to one state and one forward-looking variable, but "
        f"{reason}. Use sc.Relaxation(), the default method, which takes any model."
    )


def no_steady_end() -> SolveError:
    """The error for an infinite horizon from whose end backward shooting cannot start."""
    return SolveError(
        "Backward shooting starts an infinite horizon from a distant steady state, and none was "
        "found.\nGive terminal= or guess=, or use sc.ForwardShooting() or sc.Relaxation().",
        kind="horizon",
    )
