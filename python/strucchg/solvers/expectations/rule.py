"""Expectations as polynomials around the path without shocks.

For a term W, with value Wd on that path, and the states x at the end of the period,

    W = Wd exp(P(u))  or  Wd + P(u),      u = (x - centre) / half-width,  or the same in log x.

The polynomial P has its own coefficients in every period.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from strucchg._types import Array
from strucchg.model.graph import Graph, Node, Port
from strucchg.solvers.expectations.dynamics import RULE, Dynamics, Guide
from strucchg.solvers.expectations.form import ExpectationForm
from strucchg.solvers.stochastic.shocks import Shocks

Powers = tuple[int, ...]
Quadrature = tuple[Array, Array]  # Nodes x shocks, and weights.


class SignChange(Exception):
    """A term that was to be fitted in logs takes both signs."""

    def __init__(self, term: int) -> None:
        self.term = term


@dataclass(frozen=True)
class Coordinates:
    """Which states and which terms are taken in logs, and the path that they are measured from."""

    form: ExpectationForm
    guide: Guide
    state_in_logs: NDArray[np.bool_]
    term_in_logs: NDArray[np.bool_]

    @property
    def base(self) -> Array:
        """Periods x terms."""
        return self.guide.points[:, [term.row for term in self.form.terms]]

    @property
    def centre(self) -> Array:
        """Periods x states."""
        return self.transformed(self.guide.points[:, self.form.states])

    def transformed(self, states: Array) -> Array:
        """Take logs where they are due; states are on the last axis."""
        with np.errstate(invalid="ignore", divide="ignore"):
            result: Array = np.log(states, out=states.copy(), where=self.state_in_logs)
        return result

    def deviations(self, states: Array) -> Array:
        """From states x paths x periods to paths x periods x states, less the centre."""
        return self.transformed(states.transpose(1, 2, 0)) - self.centre[: states.shape[2]]


class PolynomialRule:
    """The table of coefficients, and the dynamics that read it. It starts with P = 0."""

    def __init__(
        self,
        coordinates: Coordinates,
        powers: Sequence[Powers],
        half_widths: Array,
        extras: Sequence[Node] | None = None,
        varying: Sequence[str] = (),
    ) -> None:
        self.coordinates, self.powers, self.half_widths = coordinates, list(powers), half_widths
        form = self.form = coordinates.form
        graph, terms, count = form.graph, len(form.terms), len(powers)
        zeros = np.zeros((len(half_widths), terms * count))
        self.table = np.ascontiguousarray(
            np.hstack([zeros, coordinates.base, coordinates.centre, 1 / half_widths])
        )
        entries = iter([graph.input(Port(RULE, row)) for row in range(self.table.shape[1])])
        coefficients = [{power: next(entries) for power in powers} for _ in range(terms)]
        bases, centres = ([next(entries) for _ in rows] for rows in (form.terms, form.states))
        units = [
            graph.mul(graph.sub(graph.log(x) if in_logs else x, centre), next(entries))
            for x, in_logs, centre in zip(
                map(form.at, form.states), coordinates.state_in_logs, centres, strict=True
            )
        ]
        rules = []
        for base, own, in_logs in zip(bases, coefficients, coordinates.term_in_logs, strict=True):
            gap = _horner(graph, own, units)
            rules.append(
                graph.mul(base, graph.apply("exp", gap)) if in_logs else graph.add(base, gap)
            )
        outcomes = [term.outcome for term in form.terms] if extras is None else extras
        self.dynamics = Dynamics(
            form, coordinates.guide, rules, self.table.shape[1], outcomes, varying
        )

    @property
    def coefficients(self) -> Array:
        """A view of the table: periods x terms x monomials."""
        terms, count = len(self.form.terms), len(self.powers)
        return self.table[:, : terms * count].reshape(len(self.table), terms, count)

    def set_slopes(self, slopes: Array) -> None:
        """Make P linear, given periods x terms x states derivatives by the transformed states."""
        self.coefficients[:] = 0
        for state, power in enumerate(axis_powers(len(self.form.states), 1)[1:]):
            scaled = slopes[:, :, state] * self.half_widths[:, state, None]
            self.coefficients[:, :, self.powers.index(power)] = scaled

    def step_back(
        self, periods: int, unit: Array, quadrature: Quadrature, threads: int = 1
    ) -> tuple[int, int] | None:
        """Fit earlier periods, from the last of `periods`, on the grid `unit`: states x points.

        Returns the period and cause of a failure, if there is one.
        """
        form, coordinates = self.form, self.coordinates
        q, r = np.linalg.qr(monomials(unit.T, self.powers))
        failure = self.dynamics.core.step_back(
            self.table[:periods],
            form.states,
            *quadrature,
            unit,
            np.linalg.solve(r, q.T).T,
            coordinates.state_in_logs.tolist(),
            coordinates.term_in_logs.tolist(),
            threads,
        )
        if failure and failure[1] >= (rows := len(form.names) + len(form.terms)):
            raise SignChange(failure[1] - rows)
        return failure


def _horner(graph: Graph, coefficients: Mapping[Powers, Node], units: Sequence[Node]) -> Node:
    """Nested so that the last states are innermost, and stay out of Newton's loop if they can."""
    for unit in reversed(units):
        groups: dict[Powers, dict[int, Node]] = {}
        for power, node in coefficients.items():
            groups.setdefault(power[:-1], {})[power[-1]] = node
        coefficients = {}
        for outer, inner in groups.items():
            total = graph.zero
            for degree in range(max(inner), -1, -1):
                total = graph.add(graph.mul(total, unit), inner.get(degree, graph.zero))
            coefficients[outer] = total
    return coefficients[()]


def axis_powers(states: int, degree: int) -> list[Powers]:
    """The constant, then each state's own powers."""
    return [(0,) * states] + [
        (0,) * state + (power,) + (0,) * (states - state - 1)
        for state in range(states)
        for power in range(1, degree + 1)
    ]


def bounded_powers(highest: Sequence[int], weights: Sequence[float], most: float) -> list[Powers]:
    """The powers up to `highest` whose weighted sum is at most `most`; the constant is first."""
    found: list[tuple[Powers, float]] = [((), 0.0)]
    for degree, weight in zip(highest, weights, strict=True):
        found = [
            ((*powers, power), total + power * weight)
            for (powers, total), power in product(found, range(degree + 1))
            if total + power * weight <= most + 1e-9
        ]
    return [powers for powers, _ in found]


def monomials(unit: Array, powers: Sequence[Powers]) -> Array:
    """From points x states to points x monomials."""
    result = np.ones((len(powers), len(unit)))
    for values, exponents in zip(unit.T, np.array(powers, dtype=int).T, strict=True):
        result *= np.vander(values, exponents.max() + 1, increasing=True).T[exponents]
    return result.T


def quadrature_rule(shocks: Shocks, nodes: int | None, most_points: int) -> Quadrature:
    """Gauss-Hermite with `nodes` a shock. By default, the best rule with about `most_points`.

    Past two shocks those are Stroud's monomial rules of degree 5 and 3.
    """
    points, weights = _rule_around_zero(shocks, nodes, most_points)
    return points if shocks.centre is None else points + shocks.centre, weights


def _rule_around_zero(shocks: Shocks, nodes: int | None, most_points: int) -> Quadrature:
    factor = shocks.factor[:, shocks.factor.any(axis=0)]
    count = factor.shape[1]
    if nodes is not None or count <= 2:
        points, weights = shocks.quadrature(nodes or (5 if count == 2 else 9))
        return points.T.copy(), weights
    axes = np.vstack([np.eye(count), -np.eye(count)])
    if 2 * count**2 + 1 > most_points:
        return np.sqrt(count) * axes @ factor.T, np.full(2 * count, 0.5 / count)
    pairs = [a + b for i, a in enumerate(axes) for b in axes[:i] if not a @ b]
    normals = np.sqrt(count + 2) * np.vstack([np.zeros(count), axes, np.array(pairs) / np.sqrt(2)])
    masses = [2 * (count + 2), (4 - count) / 2, 1]
    return normals @ factor.T, np.repeat(masses, [1, len(axes), len(pairs)]) / (count + 2) ** 2
