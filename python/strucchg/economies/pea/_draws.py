"""Batch jobs for draws that each have their own trends: calibrated, or given."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from strucchg._errors import raise_together
from strucchg._types import Array
from strucchg.batch import Chunk, Failure, Job
from strucchg.economies.pea import _trends
from strucchg.economies.pea._economy import Economy
from strucchg.economies.pea._equations import SECTORS
from strucchg.economies.pea._parameters import QUARTERS, SAMPLE
from strucchg.economies.pea._solvers import DrawSolver, draw_solver
from strucchg.solvers.expectations.dynamics import by_path
from strucchg.solvers.expectations.settings import above_zero
from strucchg.solvers.stochastic.method import SimulationMethod, Status
from strucchg.solvers.stochastic.plan import Plan, make_plan

_TOLERANCES = {"broyden": 1e-6, "bisection": 1e-3}


@dataclass(frozen=True, eq=False)
class _Draws(Job):
    economy: Economy
    method: SimulationMethod
    shocks: Mapping[str, Any] | None
    lanes = 512  # Slow draws run on alone at the end of a chunk, so long chunks keep lanes full.

    def __post_init__(self) -> None:
        object.__setattr__(self, "draws", self._plan(seed=0).given_draws)

    def describe(self) -> Mapping[str, Any]:
        return {**super().describe(), "model": self.economy._model}

    def _plan(self, seed: int) -> Plan:
        arguments = {"periods": QUARTERS, "initial": self.economy.initial, "shocks": self.shocks}
        return make_plan(self.economy._model, method=self.method, seed=seed, **arguments)

    def prepare(self, seed: int, threads: int) -> Callable[[range], Chunk]:
        problem = self._plan(seed).problem
        make_solver = draw_solver(problem, self.method, warm=self._warm())

        def run(draws: range) -> Chunk:
            solver = make_solver(by_path(problem.shocks.innovations(draws, QUARTERS)))
            ok, values = self._solve(solver, draws), solver.results()
            failures = [_failure(draws[i], Status(solver.status[i])) for i in np.flatnonzero(~ok)]
            # Nothing keeps consumption positive. That is harmless only before the sample.
            warnings = [
                f"Consumption of {sector} is negative in some quarters after 1946."
                for j, sector in SECTORS.items()
                if (values[f"c_{j}"][ok, SAMPLE] <= 0).any()
            ]
            return Chunk(values, failures, inputs=problem.shocks.names, warnings=warnings)

        return run

    def _warm(self) -> bool:
        return False

    @abstractmethod
    def _solve(self, solver: DrawSolver, draws: range) -> NDArray[np.bool_]:
        """Leave the solver at each draw's solution, and return which draws have one."""


def _failure(draw: int, status: Status) -> Failure:
    if status == Status.ok:
        return Failure(draw, "stalled", None, "no trend was found that meets the spending targets")
    return Failure(draw, status.name, None, f"the model was not solved: {status.reason}")


@dataclass(frozen=True, eq=False)
class CalibratedDraws(_Draws):
    """See `Economy.calibrate`."""

    search: str
    tolerance: float | None

    def __post_init__(self) -> None:
        mistakes = [] if self.tolerance is None else above_zero("tolerance", self.tolerance)
        if self.search not in _TOLERANCES:
            mistakes.append(f"search must be 'broyden' or 'bisection', not {self.search!r}.")
        raise_together(mistakes)
        super().__post_init__()

    def _warm(self) -> bool:
        return self.search == "broyden"

    def _solve(self, solver: DrawSolver, draws: range) -> NDArray[np.bool_]:
        values = self.economy.parameters
        cycles = _trends.end_cycles(values, solver.shocks)

        def misses(rows: _trends.Rows, points: Array) -> Array:
            trends = _trends.all_trends(values, points, cycles[rows])
            return _trends.spending_misses(values, solver.spending(rows, trends))

        start = np.tile([values["A_m"], values["g_m"]], (len(draws), 1))
        tolerance = self.tolerance or _TOLERANCES[self.search]
        if self.search == "broyden":
            return _trends.broyden(misses, start, values["theta"], tolerance)
        return _trends.nested_bisection(misses, start, tolerance)


@dataclass(frozen=True, eq=False)
class DrawsAtTrends(_Draws):
    """See `Economy.rerun`. `trends` is draws x `TRENDS`, with NaN for a draw that has none."""

    trends: Array

    def _solve(self, solver: DrawSolver, draws: range) -> NDArray[np.bool_]:
        trends = self.trends[list(draws)]
        rows = np.flatnonzero(np.isfinite(trends).all(axis=1))
        solver.spending(rows, trends[rows])
        solved: NDArray[np.bool_] = solver.status == Status.ok
        return solved
