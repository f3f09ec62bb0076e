"""What one solve statement of a file asks for, in the terms of the Python interface."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from strucchg._errors import ModelError, SolveError
from strucchg._types import Array
from strucchg.model.model import Model
from strucchg.model.series import Data
from strucchg.solvers.entry import solve, stable_path
from strucchg.solvers.path import Path
from strucchg.solvers.relaxation import PathMethod

#: Which ends are open: none, the future, or both the past and the future.
Horizon: TypeAlias = Literal["finite", "infinite", "stable"]


@dataclass(frozen=True)
class Uncertainty:
    """The settings of an `extended_path` statement.

    Attributes
    ----------
    solver_periods
        The horizon of each period's solve, which ends at the problem's `terminal` values.
    means
        Each exogenous variable's value in the periods still to come, in the file's order.
    covariance
        Of the draws. A draw, with mean zero, replaces the value for one period.
    """

    solver_periods: int
    means: dict[str, float]
    covariance: Array


@dataclass(frozen=True)
class FileProblem:
    """One solve of a file. The fields are the arguments of `sc.solve`, for periods 1 to T."""

    model: Model
    periods: int
    initial: dict[str, list[float]]
    terminal: dict[str, list[float]] | Literal["steady_state"]
    guess: dict[str, float | Array]
    parameters: dict[str, float]
    exogenous: dict[str, Data]
    #: Further arguments, for surprises and targets.
    extras: dict[str, Any] = field(default_factory=dict)
    uncertainty: Uncertainty | None = None

    def solve(self, horizon: Horizon = "finite", method: PathMethod | None = None) -> Path:
        if self.uncertainty is not None:
            raise ModelError("extended_path is not solved yet.")
        shared: dict[str, Any] = {
            "parameters": self.parameters,
            "exogenous": self.exogenous,
            "method": method,
            **self.extras,
        }
        if horizon == "finite":
            ends: dict[str, Any] = {"initial": self.initial, "terminal": self.terminal}
            return solve(self.model, self.periods, guess=self.guess, **ends, **shared)
        if horizon == "stable" and self.extras:
            raise ModelError("The stable path takes neither surprises nor controlled paths.")

        def attempt(guess: Any) -> Path:
            if horizon == "stable":
                return stable_path(self.model, self.periods, guess=guess, **shared)
            return solve(self.model, self.periods, initial=self.initial, guess=guess, **shared)

        # The file's guess was written for its own terminal condition, and may be of no help.
        with suppress(SolveError):
            return attempt(self.guess)
        return attempt(None)
