"""What every method needs to know first: the first-order rule, how far the shocks move the states,
and how far the horizon must reach."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from strucchg._errors import ModelError, SolveError
from strucchg._threads import one_blas_thread
from strucchg._types import Array
from strucchg.solvers.expectations.dynamics import Guide
from strucchg.solvers.expectations.form import ExpectationForm, singular_at_zero
from strucchg.solvers.expectations.rule import Coordinates, PolynomialRule, SignChange, axis_powers
from strucchg.solvers.problem import Problem
from strucchg.solvers.relaxation import Relaxation
from strucchg.solvers.stochastic.method import StochasticProblem
from strucchg.solvers.stochastic.shocks import standard_normals

Result = TypeVar("Result")

_FIRST_PADDING, _MOST_PADDING = 100, 4000
_LEAD_IN = 60  # Periods for the slopes to settle, at the far end.
_END_INFLUENCE = 1e-7
_TRIAL_PATHS = 192
_DIFFERENCE = 1e-5


@dataclass(frozen=True)
class Survey:
    """Arrays have a row for each period of the guide, which runs past the padding.

    Attributes
    ----------
    slopes
        Periods x terms x states: the first-order rule.
    spreads
        Periods x states: standard deviations under that rule, never falling and never zero.
    padding
        The periods after which an error in the rule has lost all but 1e-7 of its effect.
    """

    problem: StochasticProblem
    coordinates: Coordinates
    slopes: Array
    spreads: Array
    padding: int
    threads: int = 1

    def training_shocks(self, paths: int, periods: int) -> Array:
        return _training_shocks(self.problem, paths, periods)


def with_survey(
    problem: StochasticProblem, work: Callable[[Survey], Result], threads: int = 1
) -> Result:
    """Survey the problem and do the work; again in levels for any term that changes sign."""
    if problem.path.terminal is not None or problem.path.steady_end:
        raise ModelError(
            "This method solves for an infinite horizon, and takes no terminal values."
        )
    form = ExpectationForm(
        problem.path.compiled, problem.shocks.names, _kept_positive(problem.path)
    )
    in_levels: set[int] = set()
    with one_blas_thread():
        while True:
            try:
                return work(replace(_survey(problem, form, in_levels), threads=threads))
            except SignChange as change:
                if change.term in in_levels:
                    name = form.names[form.terms[change.term].row]
                    raise SolveError(f"{name} is not finite.", kind="domain") from None
                in_levels.add(change.term)


def _kept_positive(problem: Problem) -> set[int]:
    """Variables that are not declared positive, but start so and cannot pass through zero.

    Otherwise a period could be solved by the negative root of, say, c ** -2.
    """
    compiled, names = problem.compiled, list(problem.compiled.variables)
    undeclared = [row for row in singular_at_zero(compiled) if not compiled.positive[row]]
    if not undeclared:
        return set()
    path, given = Relaxation()._solve(problem), problem.initial or {}
    return {row for row in undeclared if min(*path[names[row]], *given.get(names[row], [1])) > 0}


def _training_shocks(problem: StochasticProblem, paths: int, periods: int) -> Array:
    """Paths x periods x shocks, in mirrored pairs, and the same whatever the user's seed."""
    factor = problem.shocks.factor
    half = standard_normals(0, range(-(-paths // 2)), periods, len(factor), stream=1) @ factor.T
    centre = 0 if problem.shocks.centre is None else problem.shocks.centre
    result: Array = np.concatenate([half, -half])[:paths] + centre
    return result


def _survey(problem: StochasticProblem, form: ExpectationForm, in_levels: set[int]) -> Survey:
    periods, padding = problem.path.periods, _FIRST_PADDING
    in_logs = np.array([form.positive[row] for row in form.states], dtype=bool)
    path = problem.path
    while True:
        guide = Guide.solve(form, path, periods + padding + _LEAD_IN)
        path = guide.problem
        base = guide.points[:, [term.row for term in form.terms]]
        one_signed = np.asarray((base > 1e-200).all(axis=0) | (base < -1e-200).all(axis=0))
        one_signed[list(in_levels)] = False
        rule = _first_order(Coordinates(form, guide, in_logs, one_signed))
        influence = _end_influence(rule, periods, padding)
        if influence <= _END_INFLUENCE or (padding == _MOST_PADDING and influence < 1e-3):
            break
        if padding == _MOST_PADDING or influence > 1e3:
            raise SolveError(
                f"An error in the expectations {padding} periods past the end still has "
                f"{influence:.2g} of its effect, so the model does not pin them down.",
                kind="horizon",
            )
        growth = 1.1 * np.log(_END_INFLUENCE) / np.log(influence) if influence < 0.9 else 4
        padding = min(int(padding * min(growth, 8)), _MOST_PADDING)
    spreads = _spreads(problem, rule)
    # A state that stays far above zero is smoother in logs, whether or not it was declared so.
    far_above = np.asarray((rule.coordinates.centre > 7 * spreads).all(axis=0)) & ~in_logs
    if far_above.any():
        rule = _first_order(replace(rule.coordinates, state_in_logs=in_logs | far_above))
        spreads = _spreads(problem, rule)
    slopes = rule.coefficients[:, :, 1:] / rule.half_widths[:, None, :]
    return Survey(problem, rule.coordinates, slopes, spreads, padding)


def _sizes(values: Array, in_logs: NDArray[np.bool_]) -> Array:
    """What counts as a change of order one, by period and column."""
    largest = np.maximum.accumulate(np.abs(values), axis=0)
    return np.where(in_logs | (largest < 1e-6), 1.0, largest)


def _sweep(rule: PolynomialRule, periods: int) -> tuple[int, int] | None:
    states = len(rule.form.states)
    unit = np.hstack([np.zeros((states, 1)), np.eye(states), -np.eye(states)])
    return rule.step_back(periods, unit, (np.zeros((1, len(rule.form.shocks))), np.ones(1)))


def _first_order(coordinates: Coordinates) -> PolynomialRule:
    """Time iteration with no shocks on a tiny grid, which amounts to central differences."""
    sizes = _sizes(coordinates.centre, coordinates.state_in_logs)
    rule = PolynomialRule(coordinates, axis_powers(sizes.shape[1], 1), _DIFFERENCE * sizes)
    last = rule.coefficients[-1, :, 1:]
    scale = _DIFFERENCE * _sizes(coordinates.base, coordinates.term_in_logs)[-1, :, None]
    # Flat expectations can leave the last period singular, as with two assets; almost any other
    # slopes lead back to the same rule.
    for size in (0, -0.1, 0.3):
        last[:] = size * scale * np.random.default_rng(0).uniform(0.2, 1, last.shape)
        failure = _sweep(rule, len(sizes))
        if failure is None:
            return rule
    assert failure is not None
    raise rule.dynamics.error("No first-order rule was found", *failure)


def _end_influence(rule: PolynomialRule, periods: int, padding: int) -> float:
    """The share of an error at the end of the padding that reaches the last period wanted."""
    if not rule.form.terms:
        return 0.0
    sizes = _sizes(rule.coordinates.base, rule.coordinates.term_in_logs)
    end, nudge, original = periods + padding, 1e-6, rule.table.copy()
    rule.coefficients[end - 1, :, 0] += nudge * sizes[end - 1] * np.linspace(1, 0.5, sizes.shape[1])
    failure = _sweep(rule, end)
    nudged = rule.coefficients[periods - 1, :, 0].copy()
    rule.table[:] = original
    change = np.abs(nudged - rule.coefficients[periods - 1, :, 0]) / sizes[periods - 1]
    return np.inf if failure else float(change.max() / nudge)


def _spreads(problem: StochasticProblem, rule: PolynomialRule) -> Array:
    coordinates, periods = rule.coordinates, len(rule.table)
    # Small shocks keep the first-order rule where it holds.
    shrink = 0.01
    shocks = shrink * _training_shocks(problem, _TRIAL_PATHS, periods - _LEAD_IN)
    paths = rule.dynamics.simulate(rule.table, shocks, rule.form.states)
    if not paths.ok.any():
        raise rule.dynamics.error("No trial path was found", *paths.failures[0])
    spreads = np.sqrt(np.mean(coordinates.deviations(paths.values[:, paths.ok]) ** 2, axis=0))
    ahead = np.minimum(np.arange(periods) + 20, len(spreads) - 1)
    spreads = np.maximum.accumulate(spreads / shrink, axis=0)[ahead]
    sizes = _sizes(coordinates.centre, coordinates.state_in_logs)
    unmoved = (spreads < 1e-8 * sizes).all(axis=0)
    result: Array = np.where(unmoved, 0.01 * sizes, np.maximum(spreads, 1e-8 * sizes))
    return result
