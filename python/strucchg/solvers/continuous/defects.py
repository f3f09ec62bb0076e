"""How far the collocation polynomials are from solving the equations between the Gauss points.

A kink or jump near a node lies outside the Gauss points of an interval and of its halves alike, so
both meshes make the same error. Lobatto's rule has the same order as Gauss's but includes the ends.
Its integral of an equation's residual is about the interval's own error, smooth or not.
"""

from __future__ import annotations

from functools import reduce

import numpy as np
from numpy.polynomial.legendre import Legendre

from strucchg import _core
from strucchg._types import Array
from strucchg.model.compiled import Row
from strucchg.model.derivatives import gradient
from strucchg.model.graph import Graph, Node, Port, Table
from strucchg.model.program import compile_rows
from strucchg.model.substitution import Substitution
from strucchg.solvers.continuous.flow import Flow
from strucchg.solvers.continuous.gauss import (
    Scheme,
    algebraic_weights,
    polynomial_weights,
    rate_weights,
)
from strucchg.solvers.newton import Trajectory
from strucchg.solvers.stability import sizes

# The ends are read this far inside, relative to the interval and to the time, so that an input may
# jump at a node.
_INSET, _TIME_INSET = 1e-12, 2e-15


def local_errors(flow: Flow, scheme: Scheme, at: Trajectory) -> Array:
    """The relative error that each interval of a solution adds; NaN where it is undefined."""
    program = flow.compiled.cached(("defects", scheme), lambda: _Interval(flow, scheme).program())
    table = at.values
    if not all(flow.positive):
        count = len(flow.differential)
        units = sizes(at)[count : count + flow.size]
        in_logs = np.array(at.compiled.positive[count : count + flow.size])[:, None]
        units = np.where(in_logs, at.values[count : count + flow.size, 1:-1], units)
        table = np.vstack([table, np.pad(units, ((0, 0), (1, 1)), mode="edge")])
    return np.asarray(program.evaluate(at.periods, at.parameters, at.series, table)[0])


class _Interval:
    """Formulas on the tables of the collocation model, with a unit for each variable below them."""

    def __init__(self, flow: Flow, scheme: Scheme) -> None:
        self._flow, self._stages, self._graph = flow, scheme.stages, Graph()
        graph, count, size = self._graph, len(flow.differential), flow.size
        self._left = graph.input(Port(Table.SERIES, 1))
        self._length = graph.input(Port(Table.SERIES, 2 * len(flow.compiled.data) + 2))

        def read(row: int, shift: int = 0) -> Node:
            return graph.input(Port(Table.VARIABLES, row, shift))

        self._starts = {
            row: read(index, -(row in scheme.states)) for index, row in enumerate(flow.differential)
        }
        self._inner = [
            [read(count + j * size + row) for j in range(scheme.stages)] for row in range(size)
        ]
        self._units = [
            self._inner[row][0] if flow.positive[row] else read(count + scheme.stages * size + row)
            for row in range(size)
        ]

    def program(self) -> _core.Program:
        graph, stages = self._graph, self._stages
        curve = Legendre.basis(stages, domain=[0, 1])
        shares = np.array([_INSET, *curve.deriv().roots(), 1 - _INSET])
        weights = 1 / (stages * (stages + 1) * curve(shares) ** 2)
        points = [self._at(share) for share in shares.tolist()]
        errors = []
        for row in self._flow.rows:
            total = self._sum(weights, [self._residual(row, at, points[1]) for at in points])
            errors.append(graph.abs(graph.mul(self._length, total)))
        return compile_rows(graph, [reduce(lambda a, b: graph.apply("max", a, b), errors)])

    def _sum(self, weights: Array, terms: list[Node]) -> Node:
        graph = self._graph
        return graph.sum(
            graph.mul(graph.number(float(w)), x) for w, x in zip(weights, terms, strict=True)
        )

    def _at(self, share: float) -> Substitution:
        """Turns the flow's formulas into their values at a share of the interval."""
        flow, graph, powers = self._flow, self._graph, np.arange(1, self._stages + 1)
        values, rates = [], [graph.zero] * flow.size
        for row, (inner, positive) in enumerate(zip(self._inner, flow.positive, strict=True)):
            base = self._starts.get(row, inner[0])
            changes = [
                graph.log(graph.div(x, base)) if positive else graph.sub(x, base) for x in inner
            ]
            if row in self._starts:
                change = self._sum(share**powers @ polynomial_weights(self._stages), changes)
                slope = self._sum(rate_weights(self._stages, share), changes)
                rates[row] = graph.mul(slope, graph.inverse(self._length))
            else:
                change = self._sum(share ** (powers - 1) @ algebraic_weights(self._stages), changes)
            values.append(
                graph.mul(base, graph.apply("exp", change)) if positive else graph.add(base, change)
            )
            rates[row] = graph.mul(rates[row], values[row]) if positive else rates[row]
        inset = _TIME_INSET * ((share <= _INSET) - (share >= 1 - _INSET))
        time = graph.add(
            self._left, self._sum(np.array([share, inset]), [self._length, graph.abs(self._left)])
        )
        table = [*values, *rates, time]

        def leaf(port: Port) -> Node | None:
            if port.table == Table.SERIES:
                return graph.input(port._replace(row=port.row + 1))
            return table[port.row] if port.table == Table.VARIABLES else None

        return Substitution(flow.graph, graph, leaf=leaf)

    def _residual(self, row: Row, at: Substitution, inside: Substitution) -> Node:
        """As an error in rates of growth, or a relative one in algebraic variables."""
        source, graph = self._flow.graph, self._graph

        def scaled(node: Node) -> Node:
            return graph.mul(at(node), graph.inverse(self._scale(node, inside)))

        error = scaled(source.sub(row.lhs, row.rhs))
        for bound, op in ((row.upper, "max"), (row.lower, "min")):
            if bound is not None and row.complements is not None:
                error = graph.apply(op, error, scaled(source.sub(row.complements, bound)))
        return error

    def _scale(self, node: Node, at: Substitution) -> Node:
        """How much a formula moves with a unit of each rate and algebraic variable."""
        flow, graph, terms = self._flow, self._graph, []
        for port, slope in gradient(flow.graph, [(node, flow.graph.one)]).items():
            if port.row < 2 * flow.size:
                term = graph.abs(graph.mul(at(slope), self._units[port.row % flow.size]))
                # A unit of a rate moves its variable by the interval's length.
                terms.append(graph.mul(term, self._length) if port.row in self._starts else term)
        return graph.sum(terms)
