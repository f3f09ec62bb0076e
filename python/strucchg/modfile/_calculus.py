"""Formulas with their leads and lags pushed down to the symbols, for single evaluations."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import TypeAlias

from strucchg.model.derivatives import gradient
from strucchg.model.expression import Expression, as_expression
from strucchg.model.graph import NUMBER, Graph, Node, Port, Table, scalar_value
from strucchg.model.lowering import Lowering
from strucchg.model.model import Condition

Dated: TypeAlias = tuple[str, int]


class Calculus:
    """Values and derivatives of some formulas, one point at a time."""

    def __init__(self, formulas: Iterable[Expression]) -> None:
        self._graph = Graph()
        self._symbols: list[Expression] = []
        self._rows: dict[str, int] = {}
        lower = Lowering(self._graph, {}, self._leaf)
        self._roots = [lower(formula) for formula in formulas]

    def _leaf(self, symbol: Expression, shift: int) -> Node:
        row = self._rows.setdefault(symbol.data, len(self._symbols))
        if row == len(self._symbols):
            self._symbols.append(symbol)
        if symbol.op == "parameter":
            return self._graph.input(Port(Table.PARAMETERS, row))
        return self._graph.input(Port(Table.VARIABLES, row, shift))

    def _dated(self, port: Port) -> Dated:
        return self._symbols[port.row].data, port.shift

    @cached_property
    def inputs(self) -> list[Dated]:
        """The symbols that the formulas depend on, in order of appearance; 0*x has none."""
        return [self._dated(port) for port in self._graph.inputs(self._roots, NUMBER)]

    @cached_property
    def _gradients(self) -> list[dict[Port, Node]]:
        return [gradient(self._graph, [(root, self._graph.one)]) for root in self._roots]

    def _evaluate(self, roots: Sequence[Node], at: Callable[[str, int], float]) -> list[float]:
        graph, found = self._graph, dict(self._graph.numbers)
        for node in graph.reachable(roots, NUMBER):
            if node in graph.ports:
                found[node] = at(*self._dated(graph.ports[node]))
            elif node not in found:
                found[node] = scalar_value(graph.ops[node], [found[a] for a in graph.args[node]])
        return [found[root] for root in roots]

    def values(self, at: Callable[[str, int], float]) -> list[float]:
        """Evaluate the formulas, given each symbol's value at a shift; NaN outside their domain."""
        return self._evaluate(self._roots, at)

    def slopes(self, at: Callable[[str, int], float]) -> list[dict[Dated, float]]:
        """Evaluate each formula's derivatives by everything but parameters."""
        nodes = [node for slopes in self._gradients for node in slopes.values()]
        found = iter(self._evaluate(nodes, at))
        return [{self._dated(port): next(found) for port in slopes} for slopes in self._gradients]

    def linearized(self, centre: Callable[[str], Expression]) -> list[Expression]:
        """Return each formula's first-order change from where the variables are at `centre`."""
        graph = self._graph
        nodes = [node for slopes in self._gradients for node in slopes.values()]
        found = {node: as_expression(number) for node, number in graph.numbers.items()}
        for node in graph.reachable(nodes, NUMBER):
            if port := graph.ports.get(node):
                symbol = self._symbols[port.row]
                found[node] = symbol if symbol.op == "parameter" else centre(symbol.data)
            elif node not in found:
                found[node] = Expression(graph.ops[node], tuple(found[a] for a in graph.args[node]))
        changes = []
        for slopes in self._gradients:
            change = as_expression(0.0)
            for port, node in slopes.items():
                symbol = self._symbols[port.row]
                change += found[node] * (symbol(port.shift) - centre(symbol.data))
            changes.append(change)
        return changes


def residual_of(condition: Condition) -> Expression:
    """A formula that is zero just where the condition holds, with its bounds if it has any."""
    residual = condition.lhs - condition.rhs
    for bound, extreme in ((condition.lower, "min"), (condition.upper, "max")):
        if bound is not None and condition.complements is not None:
            residual = Expression(extreme, (residual, condition.complements - bound))
    return residual
