"""Parameterized expectations with one regression over many training paths."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from enum import IntEnum

import numpy as np
from numpy.polynomial import chebyshev

from strucchg import _core
from strucchg._errors import ModelError, SolveError
from strucchg._memory import memory
from strucchg._types import Array
from strucchg.solvers.expectations.regression import LeastSquares, Regression, fit_statistics
from strucchg.solvers.expectations.rule import (
    Coordinates,
    PolynomialRule,
    Quadrature,
    SignChange,
    bounded_powers,
    monomials,
)
from strucchg.solvers.expectations.survey import Survey
from strucchg.solvers.stochastic.shocks import standard_normals

# A pass takes coefficients and gives the regressors and the residuals, or None if it has no path.
Pass = Callable[[Array], tuple[LeastSquares, Array] | None]

_SPREAD = 6.0
# Training points are moved by this many standard deviations, so that states which move together
# still get slopes of their own.
_JITTER = 0.3


class Progress(IntEnum):
    """See src/sc_core/expectations/coefficient_search.hpp."""

    RUNNING = 0
    CONVERGED = 1
    INFEASIBLE = 2
    EXHAUSTED = 3


def find_fixed_point(
    run: Pass,
    start: Array,
    settings: _core.SearchSettings,
    corrected: Sequence[bool],
    coordinates: Coordinates,
    regressors: Sequence[str],
) -> tuple[Array, Regression]:
    """The coefficients that a pass reproduces, and that pass's regression."""
    search, progress = _core.CoefficientSearch(settings, corrected, start), 0
    while progress == Progress.RUNNING:
        used = search.coefficients()
        if (result := run(used)) is None:
            progress = search.reject()
            continue
        solver, residuals = result
        change, variances = solver.fit(residuals)
        progress = search.advance(change, variances, solver.factor)
    passes, damping, distance = search.state()
    if progress == Progress.INFEASIBLE and passes == 1:
        raise SolveError(
            "Under the first coefficients some period of a training path has no solution. Try "
            "another start. Regressors that move together on those paths can also cause this; the "
            "default basis does not suffer from it.",
            kind="domain",
        )
    if progress != Progress.CONVERGED:
        infeasible = progress == Progress.INFEASIBLE
        why = "their paths left the model's domain" if infeasible else f"distance {distance:.2g}"
        raise SolveError(
            f"Parameterized expectations did not converge in {passes} passes, with damping up to "
            f"{damping:.3g} ({why}). Try other regressors or another start, more max_passes, or "
            "sc.TimeIteration().",
            kind="domain" if infeasible else "iterations",
        )
    errors, r_squared = fit_statistics(solver.factor, used + change, variances, solver.observations)
    form, in_logs = coordinates.form, tuple(coordinates.term_in_logs.tolist())
    names = tuple(form.names[term.row] for term in form.terms), tuple(regressors)
    return used, Regression(
        *names, in_logs, used + change, errors, variances, r_squared, passes, damping
    )


class DefaultBasis:
    """What the first-order rule leaves unexplained, as monomials in the states times Chebyshev
    polynomials in the square root of time."""

    def __init__(self, survey: Survey, degree: int | None, time_degree: int, paths: int) -> None:
        coordinates, states = survey.coordinates, len(survey.coordinates.form.states)
        self._survey, self._paths = survey, paths
        # A short window would let the polynomials in time mimic a bubble.
        self._periods = max(survey.problem.path.periods + survey.padding // 4, survey.padding)
        degree = (3 if states <= 4 else 2 if states <= 10 else 1) if degree is None else degree
        count = math.comb(states + degree, degree) * (time_degree + 1)
        if 32 * count * self._periods * paths > memory():
            raise ModelError(
                f"Up to {count:,} regressors on {paths} paths of {self._periods} periods do not "
                "fit in this machine's memory. Lower degree=, time_degree= or paths=."
            )
        powers = bounded_powers([degree] * states, [1] * states, degree)
        # The scale must be smooth, as its roughness would pass into the coefficients.
        dates = np.vander(np.arange(len(survey.spreads)), 2)
        trend = dates @ np.linalg.lstsq(dates, np.log(survey.spreads))[0]
        self.rule = PolynomialRule(coordinates, powers, _SPREAD * np.exp(trend))
        self.rule.set_slopes(survey.slopes)
        self._linear = self.rule.coefficients[: self._periods + 1].copy()
        time = 2 * np.sqrt(np.arange(1, self._periods + 2) / (self._periods + 1)) - 1
        self._clock = chebyshev.chebvander(time, time_degree)
        self._monomial, self._order = np.array(
            [
                (index, order)
                for index, power in enumerate(powers)
                for order in range(time_degree // max(sum(power) - 1, 1) + 1)
            ]
        ).T
        sizes = np.abs(coordinates.base) + np.abs(self.rule.coefficients).sum(axis=2)
        self._scale = np.where(coordinates.term_in_logs | (sizes == 0), 1, sizes)
        self._scale = np.exp(dates @ np.linalg.lstsq(dates, np.log(self._scale))[0])

    def fit(self, settings: _core.SearchSettings, quadrature: Quadrature) -> Regression:
        """Fit on paths of the first-order rule, then again on those of the rule just fitted."""
        coordinates = self.rule.coordinates
        coefficients = np.zeros((len(coordinates.form.terms), len(self._order)))
        plain = [False] * len(coefficients)
        for _ in range(2):
            run = self._passes(quadrature)
            coefficients, regression = find_fixed_point(
                run, coefficients, settings, plain, coordinates, self._names()
            )
        return regression

    def _names(self) -> list[str]:
        form, names = self.rule.form, []
        for index, order in zip(self._monomial, self._order, strict=True):
            powers = zip(form.states, self.rule.powers[index], strict=True)
            parts = [form.names[row] + f"^{n}" * (n > 1) for row, n in powers if n]
            names.append(" ".join(parts + [f"T{order}"] * bool(order)) or "constant")
        return names

    def _use(self, coefficients: Array) -> None:
        rows = self._periods + 1
        table = np.zeros((self._clock.shape[1], *self._linear.shape[1:]))
        table[self._order, :, self._monomial] = coefficients.T
        added = np.tensordot(self._clock, table, 1) * self._scale[:rows, :, None]
        self.rule.coefficients[:rows] = self._linear + added

    def _passes(self, quadrature: Quadrature) -> Pass:
        """Draw training points under the present rule, and return the pass that uses them."""
        rule, periods, paths = self.rule, self._periods, self._paths
        coordinates, states = rule.coordinates, rule.form.states
        trial = rule.dynamics.simulate(
            rule.table, self._survey.training_shocks(paths, periods), states
        )
        widths = rule.half_widths[:periods]
        jitter = standard_normals(0, range(paths), periods, len(states), stream=3)
        unit = coordinates.deviations(trial.values) / widths + _JITTER / _SPREAD * jitter
        points = coordinates.centre[:periods] + widths * unit
        np.exp(points, out=points, where=coordinates.state_in_logs)
        points = np.ascontiguousarray(points.transpose(1, 2, 0))
        base, in_logs = coordinates.base[:periods, :, None], coordinates.term_in_logs[:, None]

        def gaps() -> tuple[Array, Array, tuple[int, int] | None]:
            expected, failure = rule.dynamics.core.integrate(
                rule.table, states, *quadrature, points, self._survey.threads
            )
            with np.errstate(all="ignore"):
                return (
                    np.where(in_logs, np.log(expected / base), expected - base),
                    expected,
                    failure,
                )

        first, expected, failure = gaps()
        for term in np.flatnonzero((in_logs & (expected * base <= 0)).any(axis=(0, 2))):
            raise SignChange(int(term))
        usable = np.asarray(np.isfinite(first).all(axis=1))
        if failure and (usable.mean() < 0.5 or not usable[-1].any()):
            failure = failure if trial.ok.all() else tuple(trial.failures[~trial.ok][0])
            raise rule.dynamics.error("Most training paths failed", *failure)
        dates = np.nonzero(usable)[0]
        values = monomials(unit.transpose(1, 0, 2)[usable], rule.powers)
        design = values[:, self._monomial] * self._clock[dates][:, self._order]
        solver = LeastSquares(design)
        linear = np.einsum("om,otm->to", values, self._linear[dates])

        def run(coefficients: Array) -> tuple[LeastSquares, Array] | None:
            self._use(coefficients)
            outcomes = (gaps()[0].transpose(1, 0, 2)[:, usable] - linear) / self._scale[dates].T
            residuals = outcomes - coefficients @ design.T
            return (solver, residuals) if np.isfinite(residuals).all() else None

        return run
