"""Perturbation at a steady state, for comparison and as a start for dynamic perturbation."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from strucchg import _core
from strucchg._errors import ModelError
from strucchg._threads import one_blas_thread
from strucchg._types import Array
from strucchg.solvers.stochastic.method import (
    Draws,
    SimulationMethod,
    Simulator,
    StochasticProblem,
)
from strucchg.solvers.stochastic.steady_policy import Expansion, expand


@dataclass(frozen=True, kw_only=True)
class Perturbation(SimulationMethod):
    """A Taylor expansion at the steady state, in logs for positive variables: good only near it.

    The result's `solution` is a `SteadyPolicy`, with the coefficients.

    Parameters
    ----------
    order
        1 or 2. The second order includes the effect of risk.
    prune
        Whether to square the first-order path in place of the second-order one, which keeps a
        simulation from exploding (Kim, Kim, Schaumburg and Sims, 2008).

    Examples
    --------
    >>> import strucchg as sc
    >>> model = sc.Model()
    >>> k, c = model.variables("k c", positive=True)
    >>> a = sc.exp(model.shock("e", sd=0.01))
    >>> model.equation(k + c == a * k(-1) ** 0.3)
    >>> model.equation(1 / c == 0.9 * sc.E(0.3 * a(+1) * k**-0.7 / c(+1)))
    >>> method = sc.Perturbation(order=2)
    >>> sims = sc.simulate(model, 10, initial={"k": 0.2}, draws=4, seed=1, method=method)
    >>> round(float((sims["k"] / (sims["k"] + sims["c"])).mean()), 6)  # Saving is 0.9 * 0.3.
    0.27
    """

    order: int = 1
    prune: bool = False

    def __post_init__(self) -> None:
        if self.order not in (1, 2):
            raise ModelError(f"order must be 1 or 2, not {self.order!r}.")

    def _expand(self, problem: StochasticProblem) -> Expansion:
        with one_blas_thread(len(problem.path.compiled.dated) >= _core.LAPACK_FROM):
            return expand(problem, self.order)

    def _prepare(self, problem: StochasticProblem, threads: int) -> Simulator:
        return _PerturbationSimulator(self._expand(problem), bool(self.prune) and self.order > 1)


class _PerturbationSimulator(Simulator):
    def __init__(self, expansion: Expansion, prune: bool) -> None:
        self._expansion, self._prune = expansion, prune
        self.solution = expansion.policy

    def run(self, innovations: Array, threads: int) -> Draws:
        expansion, draws = self._expansion, innovations.shape[1]
        count = len(expansion.policy.steady_state)
        values = expansion.core.simulate(
            expansion.initial, self._prune, innovations, count, threads
        )
        for rows, level, positive in zip(
            values, expansion.levels, expansion.problem.compiled.positive, strict=False
        ):
            with np.errstate(over="ignore"):
                rows[:] = level * np.exp(rows) if positive else level + rows
        return Draws(values, np.zeros(draws, np.int32), np.full(draws, -1, np.int32))
