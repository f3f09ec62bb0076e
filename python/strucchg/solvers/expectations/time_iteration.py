"""Time iteration around the path without shocks."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product

import numpy as np
from numpy.polynomial import chebyshev

from strucchg._errors import ModelError, listing, raise_together, suggestion
from strucchg._memory import memory
from strucchg._types import Array
from strucchg.solvers.expectations.rule import (
    PolynomialRule,
    Powers,
    axis_powers,
    bounded_powers,
    quadrature_rule,
)
from strucchg.solvers.expectations.settings import above_zero, whole
from strucchg.solvers.expectations.simulator import RuleSimulator
from strucchg.solvers.expectations.survey import Survey, with_survey
from strucchg.solvers.problem import named
from strucchg.solvers.stochastic.method import SimulationMethod, Simulator, StochasticProblem

_HIGHEST_DEGREE, _MOST_NODES = 12, 20
_MOST_CHOSEN_POINTS = 30_000
# Products of powers are kept somewhat past the point where their size should reach the tolerance.
_CROSS_TERMS = 1.25


@dataclass(frozen=True)
class Grid:
    """What time iteration used: by state, its nodes and its half-width in each period.

    The half-widths of the states `in_logs` are in logs. `padding` counts the periods solved past
    the last.
    """

    nodes: dict[str, int]
    half_widths: dict[str, Array] = field(repr=False)
    in_logs: tuple[str, ...]
    padding: int


@dataclass(frozen=True, kw_only=True)
class TimeIteration(SimulationMethod):
    """Step back in time on a grid that follows the path without shocks: the accurate benchmark.

    In each period the expectations are polynomials in the states at its end, fitted on a tensor
    grid of Chebyshev nodes. The work grows exponentially with the states; up to five is practical.

    A draw that leaves the grid causes a warning, and fails at three half-widths from the centre.
    The result's `diagnostics` hold each draw's ``reach``, in half-widths, and ``periods_outside``;
    its `solution` describes the grid.

    Parameters
    ----------
    nodes
        For every state, or for some by name. The others get as many as `tolerance` needs, up to 13.
    spread
        The grid's half-width in standard deviations of each state. If a corner has no solution, the
        grid shrinks, down to half of this.
    half_widths
        For some states by name, instead; in logs for those declared positive.
    quadrature
        Gauss-Hermite nodes for each shock. By default, a rule of degree 5 or more.
    tolerance
        The size of the Chebyshev coefficients that may be left out, relative to the expectation.

    Examples
    --------
    >>> import strucchg as sc
    >>> model = sc.Model()
    >>> k, c = model.variables("k c", positive=True)
    >>> y = model.report("y", sc.exp(model.shock("e", sd=0.05)) * k(-1) ** 0.3)
    >>> model.equation(k + c == y)
    >>> model.equation(1 / c == 0.9 * sc.E(0.3 * y(+1) / k / c(+1)))
    >>> sims = sc.simulate(model, periods=20, initial={"k": 0.1}, draws=3, seed=1,
    ...                    method=sc.TimeIteration())
    >>> round(float((sims["k"] / sims["y"]).mean()), 10)  # The saving rate is 0.3 * 0.9.
    0.27
    """

    nodes: int | Mapping[str, int] | None = None
    spread: float = 5.0
    half_widths: Mapping[str, float] | None = None
    quadrature: int | None = None
    tolerance: float = 1e-9

    def __post_init__(self) -> None:
        counts = self.nodes.values() if isinstance(self.nodes, Mapping) else [self.nodes]
        widths = named("half_widths", self.half_widths).values()
        raise_together(
            [text for count in counts for text in whole("nodes", count, 2)]
            + [text for width in widths for text in above_zero("A half-width", width)]
            + above_zero("spread", self.spread)
            + above_zero("tolerance", self.tolerance)
            + whole("quadrature", self.quadrature, 1, 50)
        )

    def _prepare(self, problem: StochasticProblem, threads: int) -> Simulator:
        return with_survey(problem, self._solve, threads)

    def _solve(self, survey: Survey) -> Simulator:
        form, periods = survey.coordinates.form, survey.problem.path.periods
        names = [form.names[row] for row in form.states]
        nodes = dict.fromkeys(names, self.nodes) if isinstance(self.nodes, int) else self.nodes
        given = _by_state("nodes", nodes, names)
        self._require_room(survey, [int(given.get(i, 2)) for i in range(len(names))], chosen=False)
        cautions: list[str] = []
        declared = [form.compiled.model._variables.get(name.split("(")[0], False) for name in names]
        for shrink in (1.0, 0.8, 0.65, 0.5):
            widths = shrink * self.spread * survey.spreads
            for state, width in _by_state("half_widths", self.half_widths, names).items():
                relative = survey.coordinates.state_in_logs[state] > declared[state]
                widths[:, state] = width / np.exp(relative * survey.coordinates.centre[:, state])
            counts = [int(given.get(state, 2)) for state in range(len(names))]
            if len(given) < len(names) and form.terms:
                rule, failure = self._step_back(survey, widths, *_axes(len(names)), most_points=0)
                if failure:
                    continue
                sizes = _coefficient_sizes(rule, periods)
                needed = [2 + np.flatnonzero(row > self.tolerance).max(initial=0) for row in sizes]
                cautions = [
                    f"The expectations are not smooth in {name!r}, as happens near a bound: errors "
                    f"of about {left:.0e} remain with {_HIGHEST_DEGREE + 1} nodes. Check the Euler "
                    "errors."
                    for name, left in zip(names, sizes[:, -2:].max(axis=1), strict=True)
                    if left > max(1000 * self.tolerance, 1e-6)
                ]
                counts = [int(given.get(state, count)) for state, count in enumerate(needed)]
            powers = self._require_room(survey, counts, chosen=len(given) < len(names))
            unit = np.array(list(product(*map(chebyshev.chebpts1, counts)))).T
            rule, failure = self._step_back(survey, widths, powers, unit, most_points=130)
            if not failure:
                break
        if failure:
            advice = (
                "That was at a point of the grid; a narrower one (spread=) may have a solution."
            )
            raise rule.dynamics.error("Time iteration failed", *failure, advice)
        grid = Grid(
            dict(zip(names, counts, strict=True)),
            dict(zip(names, widths[:periods].T, strict=True)),
            tuple(n for n, x in zip(names, survey.coordinates.state_in_logs, strict=True) if x),
            survey.padding,
        )
        advice = "Widen it with spread= or half_widths=."
        return RuleSimulator(rule, grid, "the grid", 3, advice, cautions)

    def _step_back(
        self, survey: Survey, widths: Array, powers: Sequence[Powers], unit: Array, most_points: int
    ) -> tuple[PolynomialRule, tuple[int, int] | None]:
        rule = PolynomialRule(survey.coordinates, powers, widths)
        rule.set_slopes(survey.slopes)
        if not rule.form.terms:
            return rule, None
        quadrature = quadrature_rule(survey.problem.shocks, self.quadrature, most_points)
        periods = survey.problem.path.periods + survey.padding
        return rule, rule.step_back(periods, unit, quadrature, survey.threads)

    def _require_room(self, survey: Survey, counts: list[int], *, chosen: bool) -> list[Powers]:
        """Refuse a grid that is too large, and return the powers of any other."""
        form, points = survey.coordinates.form, math.prod(counts)
        grid = f"{points:,} points ({listing(map(str, counts), 12).replace(', ', ' x ')})"
        advice = "Give fewer nodes=, or use sc.ParameterizedExpectations(), which needs no grid."
        too_large = ModelError(f"A grid of {grid} does not fit in this machine's memory. {advice}")
        shock_nodes = (self.quadrature or 1) ** len(form.shocks)
        # Counting the powers is slow for an absurd grid, but there are at least sum(counts).
        if max(points, shock_nodes) * (400 * len(counts) + 48 * sum(counts)) > memory():
            raise too_large
        if max(counts, default=0) > _MOST_NODES:
            raise ModelError(f"Rounding makes more than {_MOST_NODES} nodes a state useless.")
        if chosen and points > _MOST_CHOSEN_POINTS:
            raise ModelError(f"This model would need a grid of {grid}, in every period. {advice}")
        powers = bounded_powers([n - 1 for n in counts], [1 / n for n in counts], _CROSS_TERMS)
        if 8 * len(powers) * (6 * points + 2 * len(survey.slopes) * len(form.terms)) > memory():
            raise too_large
        return powers


def _by_state(
    argument: str, given: Mapping[str, float] | None, names: list[str]
) -> dict[int, float]:
    values = named(argument, given)
    raise_together(
        [
            f"{argument} names {name!r}, but the states are {listing(names)}."
            + suggestion(name, names)
            for name in values
            if name not in names
        ]
    )
    return {names.index(name): value for name, value in values.items()}


def _axes(states: int) -> tuple[list[Powers], Array]:
    """A sum of polynomials in one state each, and nodes along the axes to fit it on."""
    line = chebyshev.chebpts1(_HIGHEST_DEGREE + 2)
    return axis_powers(states, _HIGHEST_DEGREE), np.kron(np.eye(states), line).astype(float)


def _coefficient_sizes(rule: PolynomialRule, periods: int) -> Array:
    """States x degrees from 1: the largest Chebyshev coefficients of a solution along the axes."""
    coordinates, count = rule.coordinates, _HIGHEST_DEGREE + 1
    change = np.zeros((count, count))
    for power in range(count):
        change[power, : power + 1] = chebyshev.poly2cheb(np.eye(power + 1)[power])
    own = rule.coefficients[:periods, :, 1:].reshape(periods, len(rule.form.terms), -1, count - 1)
    sizes = np.abs(own @ change[1:, 1:])
    # A term that is zero but for rounding must not be resolved relative to itself.
    floor = 1e-4 * min(rule.half_widths[0].min(initial=1), 1)
    levels = np.abs(coordinates.base[:periods]) + sizes.sum(axis=(2, 3)) + floor
    scale = np.where(coordinates.term_in_logs, 1, levels)
    largest: Array = (sizes / scale[:, :, None, None]).max(axis=(0, 1))
    return largest
