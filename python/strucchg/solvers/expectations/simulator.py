"""Simulation under a polynomial rule, with a watch on how far the states stray."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from strucchg._types import Array
from strucchg.solvers.expectations.dynamics import by_path
from strucchg.solvers.expectations.rule import PolynomialRule
from strucchg.solvers.stochastic.method import Draws, Simulator, Status


class RuleSimulator(Simulator):
    """Draws that leave the `region` are reported, and fail `limit` half-widths from its centre."""

    def __init__(
        self,
        rule: PolynomialRule,
        solution: Any,
        region: str,
        limit: float,
        advice: str,
        cautions: Sequence[str] = (),
    ) -> None:
        self.solution, self._cautions = solution, list(cautions)
        self._rule, self._region, self._limit, self._advice = rule, region, limit, advice

    def run(self, innovations: Array, threads: int) -> Draws:
        rule, form = self._rule, self._rule.form
        declared = len(form.compiled.variables)
        kept = list(dict.fromkeys([*range(declared), *form.states]))
        paths = rule.dynamics.simulate(rule.table, by_path(innovations), kept, threads=threads)
        draws, periods = paths.draws(declared), innovations.shape[2]
        reach, centre = np.zeros(innovations.shape[1:]), rule.coordinates.centre
        with np.errstate(invalid="ignore", divide="ignore"):
            for state, row in enumerate(form.states if form.terms else ()):
                values = paths.values[kept.index(row)]
                values = np.log(values) if rule.coordinates.state_in_logs[state] else values
                gap = np.abs(values - centre[:periods, state]) / rule.half_widths[:periods, state]
                np.fmax(reach, gap, out=reach)
        lost = (reach > self._limit).any(axis=1)
        draws.status[lost] = Status.bounds
        draws.failed_at[lost] = (reach[lost] > self._limit).argmax(axis=1)
        draws.diagnostics = {"periods_outside": (reach > 1).sum(axis=1), "reach": reach.max(axis=1)}
        return draws

    def branches(self, innovations: Array, points: Array, threads: int) -> Array:
        return self._rule.dynamics.branches(self._rule.table, by_path(innovations), points, threads)

    def warnings(self, draws: Draws) -> list[str]:
        reach = draws.diagnostics["reach"]
        if not (reach > 1).any():
            return self._cautions
        return [
            *self._cautions,
            f"{(reach > 1).sum()} of {len(reach)} draws left {self._region}, in "
            f"{draws.diagnostics['periods_outside'].sum()} periods in all and by up to "
            f"{reach.max():.3g} times its half-width. The rule is less accurate there. "
            f"{self._advice}",
        ]
