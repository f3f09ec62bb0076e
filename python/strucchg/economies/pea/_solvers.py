"""Solving draws that each have their own trends."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from strucchg._errors import SolveError
from strucchg._types import Array
from strucchg.economies.pea._equations import SECTORS
from strucchg.economies.pea._parameters import QUARTERS, TRENDS
from strucchg.economies.pea._trends import Rows
from strucchg.solvers.expectations.own_path import OwnFits, OwnPathSimulator
from strucchg.solvers.expectations.parameterized import ParameterizedExpectations
from strucchg.solvers.expectations.survey import with_survey
from strucchg.solvers.stochastic.method import SimulationMethod, Status, StochasticProblem
from strucchg.solvers.stochastic.plan import Plan

SERIES = ("K", "E", "p_a", "p_s", *(f"{kind}_{j}" for kind in ("c", "share") for j in SECTORS))


class DrawSolver(ABC):
    """Holds the latest solution of each of some draws, whose shocks are draws x quarters x 3."""

    def __init__(self, shocks: Array) -> None:
        self.shocks = shocks
        self.trends = np.full((len(shocks), len(TRENDS)), np.nan)
        self.status = np.full(len(shocks), Status.domain, dtype=np.int32)
        self.solves = np.zeros(len(shocks))

    def spending(self, rows: Rows, trends: Array) -> Array:
        """Solve some draws at new trends. A draw with no solution gets NaN."""
        self.trends[rows] = trends
        self.solves[rows] += 1
        spending = self._solve(rows)
        spending[self.status[rows] != Status.ok] = np.nan
        return spending

    def results(self) -> dict[str, Array]:
        shocks = dict(zip((f"e_{j}" for j in SECTORS), self.shocks.transpose(2, 0, 1), strict=True))
        trends = dict(zip(TRENDS, self.trends.T, strict=True))
        return {**self._results(), **shocks, **trends, "solves": self.solves}

    @abstractmethod
    def _solve(self, rows: Rows) -> Array:
        """Set the status of these draws, and return their spending."""

    @abstractmethod
    def _results(self) -> dict[str, Array]: ...


def draw_solver(
    problem: StochasticProblem, method: SimulationMethod, *, warm: bool
) -> Callable[[Array], DrawSolver]:
    """Do the work that all draws share, and return what makes a solver for some of them."""
    if not (isinstance(method, ParameterizedExpectations) and method.own_path):
        return partial(_OneByOne, problem, method)
    simulator = with_survey(problem, lambda survey: method._own_paths(survey, TRENDS))
    reports = problem.path.compiled.model._reports
    spending, series = (simulator.evaluator([reports[x] for x in xs]) for xs in (["E"], SERIES))
    return partial(_InLanes, simulator, spending, series, warm)


class _InLanes(DrawSolver):
    """Regressions on each draw's own path, all draws at once."""

    def __init__(
        self,
        simulator: OwnPathSimulator,
        spending: Callable[[OwnFits, Array, Array], Array],
        series: Callable[[OwnFits, Array, Array], Array],
        warm: bool,
        shocks: Array,
    ) -> None:
        super().__init__(shocks)
        self._simulator, self._spending, self._series, self._warm = (
            simulator,
            spending,
            series,
            warm,
        )
        self._fits = simulator.no_fits(len(shocks))
        self._passes, self._damping = np.zeros((2, len(shocks)))

    def _solve(self, rows: Rows) -> Array:
        warm = rows[self._fits.converged[rows] & self._warm]
        self._fit(warm, self._fits.used[warm])
        self._fit(rows[~(self._fits.converged[rows] & self._warm)], None)
        self.status[rows] = self._fits.status[rows]
        spending: Array = self._spending(self._fits[rows], self._shocks(rows), self.trends[rows])[0]
        return spending

    def _shocks(self, rows: Rows) -> Array:
        """Rows are in order, and most searches want all of them, which need no copy."""
        return self.shocks if len(rows) == len(self.shocks) else self.shocks[rows]

    def _fit(self, rows: Rows, start: Array | None) -> None:
        if len(rows):
            fits = self._fits[rows] = self._simulator.fit(
                self._shocks(rows), self.trends[rows], start
            )
            self._passes[rows] += fits.searches[:, 1]
            self._damping[rows] = np.maximum(self._damping[rows], fits.searches[:, 2])

    def _results(self) -> dict[str, Array]:
        values = self._series(self._fits, self.shocks, self.trends)
        found = self._fits.diagnostics(QUARTERS)
        results = dict(zip(SERIES, values, strict=True))
        for name, key in (("eta", "coefficients"), ("se", "standard_errors")):
            results |= {f"{name}{index}": x for index, x in enumerate(found[key][:, 0].T)}
        results |= {name: found[name][:, 0] for name in ("residual_variance", "r_squared")}
        return results | {"passes": self._passes, "damping": self._damping}


class _OneByOne(DrawSolver):
    """Any method: as draws share no trend, they share no work."""

    def __init__(self, problem: StochasticProblem, method: SimulationMethod, shocks: Array) -> None:
        super().__init__(shocks)
        self._problem, self._method = problem, method
        self._values = {name: np.full(shocks.shape[:2], np.nan) for name in SERIES}

    def _solve(self, rows: Rows) -> Array:
        for row in rows:
            plan = Plan(partial(self._problem_of, row), self._method)
            try:
                found = plan.run_on(self.shocks[row].T[:, None].copy())
            except SolveError as error:
                self.status[row] = Status.__members__.get(error.kind, Status.stalled)
                continue
            self.status[row] = Status[found.status[0]]
            for name, values in self._values.items():
                values[row] = found[name][0]
        return self._values["E"][rows]

    def _problem_of(self, row: int) -> StochasticProblem:
        path = self._problem.path
        parameters = path.parameters.copy()
        parameters[[path.compiled.parameters[name] for name in TRENDS]] = self.trends[row]
        return replace(self._problem, path=replace(path, parameters=parameters))

    def _results(self) -> dict[str, Array]:
        return self._values
