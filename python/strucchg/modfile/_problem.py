"""What one solve statement of a file asks for, in the terms of the Python interface."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

from strucchg._errors import ModelError, SolveError
from strucchg._types import Array
from strucchg.model.model import Model
from strucchg.model.series import Data
from strucchg.modfile._relaxation import FullStepsFirst
from strucchg.solvers.entry import solve, stable_path
from strucchg.solvers.path import Path
from strucchg.solvers.relaxation import PathMethod
from strucchg.solvers.stochastic.entry import run_plan
from strucchg.solvers.stochastic.extended_path import ExtendedPath
from strucchg.solvers.stochastic.method import SimulationMethod
from strucchg.solvers.stochastic.plan import Plan, make_plan

#: Which ends are open: none, the future, or both the past and the future.
Horizon: TypeAlias = Literal["finite", "infinite", "stable"]

_AS_DYNARE = FullStepsFirst()


@dataclass(frozen=True)
class Uncertainty:
    """What a file says about random shocks.

    Attributes
    ----------
    solver_periods
        The horizon of each period's solve, which ends at the problem's `terminal` values.
    shifts
        For each exogenous variable, in the file's order, what to add to its path with each draw.
        Under `extended_path` that cancels the path, since there a draw replaces the value.
    covariance
        Of the draws; None if the file gives no variance.
    given
        The file's own values in place of the draws, if it has any.
    """

    solver_periods: int
    shifts: dict[str, float]
    covariance: Array | None
    given: dict[str, Array] | None = None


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
    #: None where the problem cannot be simulated.
    uncertainty: Uncertainty | None = None
    is_extended_path: bool = False

    def plan(
        self,
        horizon: Horizon = "finite",
        method: SimulationMethod | None = None,
        shocks: Mapping[str, Any] | None = None,
        seed: int | None = None,
    ) -> Plan:
        """The simulation. An extended path takes from the file the settings that it lacks."""
        if self.uncertainty is None:
            raise ModelError(
                "Random shocks cannot be combined with surprises, controlled paths or "
                "differentiate_forward_vars."
            )
        if horizon == "stable":
            raise ModelError("A simulation needs its initial condition, so it has no stable path.")
        method = ExtendedPath() if method is None else method
        if isinstance(method, ExtendedPath) and horizon == "finite":
            method = replace(
                method,
                horizon=method.horizon or self.uncertainty.solver_periods,
                terminal=self.terminal if method.terminal is None else method.terminal,
            )
        return make_plan(
            self.model,
            method=method,
            seed=seed,
            periods=self.periods,
            initial=self.initial,
            guess=self.guess,
            parameters=self.parameters,
            exogenous=self.exogenous,
            shocks=self.uncertainty.given if shocks is None else shocks,
            covariance=self.uncertainty.covariance,
            drawn=self.uncertainty.shifts,
        )

    def solve(
        self,
        horizon: Horizon = "finite",
        method: PathMethod | SimulationMethod | None = None,
        shocks: Mapping[str, Any] | None = None,
        seed: int = 0,
    ) -> Path:
        if self.is_extended_path:
            plan = self.plan(horizon, method, shocks, seed)  # type: ignore[arg-type]
            if plan.given_draws:
                raise ModelError("solve takes one history of shocks; for several use simulate.")
            return run_plan(plan, draws=1, threads=1).path()
        if shocks is not None:
            raise ModelError(
                "Shocks are for extended_path, and this solve is under perfect foresight. Give "
                "known shocks in the file's shocks block."
            )
        shared: dict[str, Any] = {
            "parameters": self.parameters,
            "exogenous": self.exogenous,
            "method": method,
            **self.extras,
        }
        if horizon == "finite":
            ends: dict[str, Any] = {"initial": self.initial, "terminal": self.terminal}
            shared["method"] = method or _AS_DYNARE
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
