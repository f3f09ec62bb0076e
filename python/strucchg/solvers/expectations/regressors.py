"""Parameterized expectations on the user's regressors S: W = exp(S . b), or S . b in levels."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from strucchg import _core
from strucchg._errors import ModelError
from strucchg._types import Array
from strucchg.model.expression import Expression
from strucchg.model.graph import Node, Port
from strucchg.solvers.expectations.dynamics import RULE, Dynamics, by_path
from strucchg.solvers.expectations.hoisting import Hoisted
from strucchg.solvers.expectations.pooled import find_fixed_point
from strucchg.solvers.expectations.regression import LeastSquares, Regression
from strucchg.solvers.expectations.rule import PolynomialRule, Quadrature, SignChange, axis_powers
from strucchg.solvers.expectations.survey import Survey
from strucchg.solvers.stochastic.method import Draws, Simulator


class RegressorRule:
    """The dynamics under such a rule. The parameters in `varying` may differ between draws.

    Attributes
    ----------
    start
        Terms x regressors: the coefficients that best mimic the first-order rule.
    centre
        The mean of each regressor but the constant, under that rule.
    """

    def __init__(
        self, survey: Survey, regressors: Sequence[Expression], varying: Sequence[str] = ()
    ) -> None:
        self.survey, self.names = survey, ("constant", *map(str, regressors))
        coordinates = survey.coordinates
        form, graph = coordinates.form, coordinates.form.graph
        if not form.terms:
            raise ModelError("The model has no expectation for the regressors to explain.")
        self._nodes = [form.regressor(formula) for formula in regressors]
        self._signs = np.sign(coordinates.base[0])
        self._varying = varying
        observed = [*self._nodes, *(term.outcome for term in form.terms)]
        powers = axis_powers(len(form.states), 1)
        self._linear = PolynomialRule(coordinates, powers, survey.spreads, observed, varying)
        self._linear.set_slopes(survey.slopes)
        self.start, self.centre = self._mimic()
        entries = iter([graph.input(Port(RULE, row)) for row in range(self.start.size)])
        self._rules, fitted, outcomes = [], [], []
        for term, in_logs, sign in zip(
            form.terms, coordinates.term_in_logs, self._signs, strict=True
        ):
            total = graph.sum(graph.mul(next(entries), x) for x in (graph.one, *self._nodes))
            signed = graph.number(float(sign))
            fitted.append(total)
            self._rules.append(graph.mul(signed, graph.apply("exp", total)) if in_logs else total)
            outcomes.append(graph.log(graph.mul(signed, term.outcome)) if in_logs else term.outcome)
        self._extras = [*self._nodes, *fitted, *outcomes]
        self.dynamics = self.with_extras(self._extras)

    def hoisted(self) -> Hoisted:
        """The dynamics in the form for many passes over the same shocks."""
        form, guide = self.survey.coordinates.form, self.survey.coordinates.guide
        size, count = self.start.size, len(self._nodes)
        return Hoisted(form, guide, self._rules, size, self._extras, self._varying, count)

    def with_extras(self, extras: Sequence[Node]) -> Dynamics:
        """The same dynamics, which evaluate other formulas along the way."""
        form, guide = self.survey.coordinates.form, self.survey.coordinates.guide
        return Dynamics(form, guide, self._rules, self.start.size, extras, self._varying)

    def own_starts(self, shocks: Array, own: Array) -> Array:
        """For each draw, the coefficients that best mimic the first-order rule on its path."""
        parts = [slice(at, at + 64) for at in range(0, len(shocks), 64)]  # Each fits the cache.
        return np.concatenate([self._mimic_each(shocks[part], own[part]) for part in parts])

    def _mimic_each(self, shocks: Array, own: Array) -> Array:
        form, count = self._linear.form, len(self._nodes)
        kept = [*range(len(form.names), len(form.names) + count), *(t.row for t in form.terms)]
        found = self._linear.dynamics.simulate(self._linear.table, shocks, kept, own=own).values
        design = np.ones((len(shocks), 1 + count, shocks.shape[1]))
        np.subtract(found[:count].swapaxes(0, 1), self.centre[:, None], out=design[:, 1:])
        expected = self._transformed(found[count:]).reshape(-1, *shocks.shape[:2])
        gram = design @ design.swapaxes(1, 2)
        # A slight ridge settles collinear regressors; a start need not be exact.
        gram += np.eye(1 + count) * (1e-13 * gram + 1e-300)
        usable = np.isfinite(gram.sum(axis=(1, 2)) + expected.sum(axis=(0, 2)))
        gram[~usable] = np.eye(1 + count)
        outcomes = np.ascontiguousarray(expected.transpose(1, 2, 0))
        starts = np.linalg.solve(gram, design @ outcomes).swapaxes(1, 2)
        for index, mean in enumerate(self.centre, 1):
            starts[:, :, 0] -= mean * starts[:, :, index]
        return np.where(usable[:, None, None], starts, self.start)

    def _mimic(self) -> tuple[Array, Array]:
        survey, coordinates, rule = self.survey, self.survey.coordinates, self._linear
        form, count, outcomes = rule.form, len(self._nodes), rule.form.terms
        extras = range(len(form.names), len(form.names) + count + len(outcomes))
        shocks = survey.training_shocks(32, max(survey.problem.path.periods, 2))
        paths = rule.dynamics.simulate(rule.table, shocks, [*extras, *(t.row for t in form.terms)])
        if not paths.ok.any():
            period, cause = paths.failures[0]
            blamed = dict(enumerate(self.names[1:], len(form.names))).get(cause)
            detail = "" if blamed is None else f"It is the regressor {blamed}."
            raise rule.dynamics.error("No trial path was found", period, cause, detail)
        values = paths.values[:, paths.ok]
        regressors, realised, expected = np.split(values, [count, count + len(outcomes)])
        other_sign = (realised[:, :, 1:] * self._signs[:, None, None] <= 0).any(axis=(1, 2))
        for term in np.flatnonzero(other_sign & coordinates.term_in_logs):
            raise SignChange(int(term))
        design = _with_constant(regressors)
        return LeastSquares(design).fit(self._transformed(expected))[0], design[:, 1:].mean(axis=0)

    def _transformed(self, values: Array) -> Array:
        """Terms x observations, in logs where they are due."""
        flat = values.reshape(len(values), -1)
        with np.errstate(all="ignore"):
            logs = np.log(flat * self._signs[:, None])
        return np.where(self.survey.coordinates.term_in_logs[:, None], logs, flat)

    def corrected(self, wanted: bool) -> list[bool]:
        return [wanted and bool(x) for x in self.survey.coordinates.term_in_logs]

    def fit_pooled(
        self,
        paths: int,
        start: Array,
        settings: _core.SearchSettings,
        corrected: Sequence[bool],
        quadrature: Quadrature | None,
    ) -> tuple[Array, Regression]:
        """Fit one regression to the outcomes of all paths, or to their expectations."""
        coordinates = self.survey.coordinates
        form, guide, count = coordinates.form, coordinates.guide, len(self._nodes)
        shocks = self.survey.training_shocks(paths, self.survey.problem.path.periods + 1)
        rows, terms = range(len(form.names)), len(form.terms)
        integrator = self.with_extras([term.outcome for term in form.terms]).core

        def run(coefficients: Array) -> tuple[LeastSquares, Array] | None:
            rules = np.tile(coefficients.ravel(), (len(guide.points), 1))
            found = self.dynamics.simulate(rules, shocks, range(len(rows) + count + 2 * terms))
            if not found.ok.all():
                return None
            points, regressors, fitted, realised = np.split(
                found.values, np.cumsum([len(rows), count, terms])
            )
            if quadrature is None:
                targets = realised[:, :, 1:].reshape(terms, -1)
            else:
                before = np.ascontiguousarray(points[:, :, :-1].transpose(2, 0, 1))
                expected, _ = integrator.integrate(
                    rules, rows, *quadrature, before, self.survey.threads
                )
                targets = self._transformed(expected.transpose(1, 2, 0))
            residuals = targets - fitted[:, :, :-1].reshape(terms, -1)
            if not np.isfinite(residuals).all():
                return None
            return LeastSquares(_with_constant(regressors[:, :, :-1])), residuals

        return find_fixed_point(run, start, settings, corrected, coordinates, self.names)


def _with_constant(regressors: Array) -> Array:
    """From regressors x paths x periods to observations x (1 + regressors)."""
    flat = regressors.reshape(len(regressors), regressors.shape[1] * regressors.shape[2])
    return np.vstack([np.ones(flat.shape[1]), flat]).T


class PooledSimulator(Simulator):
    """All draws follow the same coefficients."""

    def __init__(self, dynamics: Dynamics, coefficients: Array, regression: Regression) -> None:
        self.solution = regression
        self._dynamics = dynamics
        self._rules = np.tile(coefficients.ravel(), (len(dynamics.guide.points), 1))

    def run(self, innovations: Array, threads: int) -> Draws:
        declared = len(self._dynamics.form.compiled.variables)
        return self._dynamics.simulate(
            self._rules, by_path(innovations), range(declared), threads=threads
        ).draws(declared)

    def branches(self, innovations: Array, points: Array, threads: int) -> Array:
        return self._dynamics.branches(self._rules, by_path(innovations), points, threads)
