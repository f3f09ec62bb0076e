"""Parameterized expectations in which every draw runs its own regression, on its own path."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from strucchg import _core
from strucchg._errors import ModelError
from strucchg._types import Array
from strucchg.model.expression import Expression
from strucchg.solvers.expectations.dynamics import by_path, in_parts
from strucchg.solvers.expectations.pooled import Progress
from strucchg.solvers.expectations.regression import fit_statistics
from strucchg.solvers.expectations.regressors import RegressorRule
from strucchg.solvers.stochastic.method import Draws, Simulator, Status


@dataclass(frozen=True)
class OwnFits:
    """One regression for each draw, which is the first axis.

    `used` has the coefficients of the last pass, correction included. `searches` has the columns
    `Progress`, passes, damping and distance.
    """

    used: Array
    coefficients: Array
    variances: Array
    factors: Array
    searches: Array

    def __getitem__(self, rows: NDArray[np.intp]) -> OwnFits:
        return OwnFits(*(array[rows] for array in vars(self).values()))

    def __setitem__(self, rows: NDArray[np.intp], fits: OwnFits) -> None:
        for name, array in vars(self).items():
            array[rows] = getattr(fits, name)

    @property
    def converged(self) -> NDArray[np.bool_]:
        result: NDArray[np.bool_] = self.searches[:, 0] == Progress.CONVERGED
        return result

    @property
    def status(self) -> NDArray[np.int32]:
        failed = np.where(
            self.searches[:, 0] == Progress.EXHAUSTED, Status.iterations, Status.domain
        )
        return np.where(self.converged, Status.ok, failed).astype(np.int32)

    @property
    def rules(self) -> Array:
        return self.used.reshape(-1, self.used.shape[1] * self.used.shape[2])

    def diagnostics(self, periods: int) -> dict[str, NDArray[Any]]:
        """The last regression of each draw, under the names that `Regression` gives."""
        errors, r_squared = fit_statistics(
            self.factors, self.coefficients, self.variances, periods - 1
        )
        return {
            "coefficients": self.coefficients,
            "standard_errors": errors,
            "residual_variance": self.variances,
            "r_squared": r_squared,
            "passes": np.nan_to_num(self.searches[:, 1]).astype(int),
            "damping": self.searches[:, 2],
        }


class OwnPathSimulator(Simulator):
    """Shocks are draws x periods x shocks here, and `own` is draws x the rule's varying parameters.

    With no `start`, a draw begins with coefficients that mimic the first-order rule on its path.
    """

    def __init__(
        self,
        rule: RegressorRule,
        start: Array | None,
        settings: _core.SearchSettings,
        correction: bool,
    ) -> None:
        self._rule, self._start, self._settings = rule, start, settings
        self._corrected, self._hoisted = rule.corrected(correction), rule.hoisted()

    def fit(
        self, shocks: Array, own: Array | None = None, start: Array | None = None, threads: int = 1
    ) -> OwnFits:
        """Find each draw's coefficients, from its row of `start` if that is given."""
        rule, (draws, periods, _) = self._rule, shocks.shape
        if periods <= len(rule.names) + 1:
            raise ModelError(
                f"A regression on {len(rule.names)} regressors needs a path of more than "
                f"{len(rule.names) + 1} periods, not {periods}."
            )
        parameters = rule.dynamics.own_parameters(draws) if own is None else own
        starts = self._start if start is None else start

        def run(part: slice) -> tuple[Array, ...]:
            if starts is None:
                first = rule.own_starts(shocks[part], parameters[part])
            else:
                first = np.broadcast_to(starts, (draws, *rule.start.shape))[part]
            once, each_pass = self._hoisted.once, self._hoisted.each_pass
            no_rules = np.empty((len(once.guide.points), 0))
            handed = once.simulate(
                no_rules, shocks[part], self._hoisted.handed, own=parameters[part]
            )
            inputs = self._hoisted.sources, first, each_pass.starts(len(first)), handed.values
            return each_pass.core.fit_each(self._settings, self._corrected, rule.centre, *inputs)

        return OwnFits(*map(np.concatenate, zip(*in_parts(run, draws, threads), strict=True)))

    def no_fits(self, draws: int) -> OwnFits:
        """Room for the fits of draws that are still to be solved."""
        terms, count = self._rule.start.shape
        shapes = (terms, count), (terms, count), (terms,), (count, count), (4,)
        return OwnFits(*(np.full((draws, *shape), np.nan) for shape in shapes))

    def evaluator(self, formulas: Sequence[Expression]) -> Callable[[OwnFits, Array, Array], Array]:
        """A function of fits, shocks and own parameters, which gives formulas x draws x periods."""
        form = self._rule.dynamics.form
        dynamics = self._rule.with_extras([form.regressor(formula) for formula in formulas])
        kept = range(len(form.names), len(form.names) + len(formulas))
        return lambda fits, shocks, own: (
            dynamics.simulate(fits.rules, shocks, kept, by_path=True, own=own).values
        )

    def run(self, innovations: Array, threads: int) -> Draws:
        shocks, dynamics = by_path(innovations), self._rule.dynamics
        fits, declared = self.fit(shocks, threads=threads), len(dynamics.form.compiled.variables)
        paths = dynamics.simulate(
            fits.rules, shocks, range(declared), by_path=True, threads=threads
        )
        draws = paths.draws(declared)
        draws.status[paths.ok] = fits.status[paths.ok]
        draws.diagnostics = fits.diagnostics(shocks.shape[1])
        return draws

    def branches(self, innovations: Array, points: Array, threads: int) -> Array:
        shocks = by_path(innovations)
        fits = self.fit(shocks, threads=threads)
        rules = np.where(fits.converged[:, None], fits.rules, np.nan)
        return self._rule.dynamics.branches(rules, shocks, points, threads, by_path=True)
