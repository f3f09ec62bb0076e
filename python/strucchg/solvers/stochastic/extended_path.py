"""The extended path: each period, solve again as if no further shock were to come."""

from __future__ import annotations

from dataclasses import dataclass

from strucchg._errors import ModelError
from strucchg.solvers.stochastic.method import SimulationMethod, Simulator, StochasticProblem


@dataclass(frozen=True, kw_only=True)
class ExtendedPath(SimulationMethod):
    """Fair and Taylor's method."""

    def _prepare(self, problem: StochasticProblem, threads: int) -> Simulator:
        raise ModelError("The extended path is not available yet.")
