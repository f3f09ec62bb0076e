"""A model rewritten so that the future enters only through a few expected terms.

Each term becomes a variable of its own, W = E[h], where h is known one period later. What is known
already is taken out of h, so that W depends on the states alone. A lead outside `sc.E` is read as
Dynare reads it: the equation holds in expectation.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass

from strucchg._errors import ModelError
from strucchg.model.compiled import CompiledModel, Row
from strucchg.model.expression import Expression, walk
from strucchg.model.graph import UNKNOWNS, Graph, Node, Port, Table
from strucchg.model.lowering import Lowering
from strucchg.model.substitution import Substitution

# Tables that never reach a tape: the rows of a point, and the innovations, at any shift.
POINT, SURPRISE = 20, 21


@dataclass(frozen=True)
class Term:
    """The row that holds an expectation, and what it expects, dated when that comes about."""

    row: int
    outcome: Node


def singular_at_zero(compiled: CompiledModel) -> set[int]:
    """The variables that an equation divides by, or takes a power or the logarithm of."""
    graph = compiled.graph
    places = {"div": 1, "pow": 0, "log": 0, "sqrt": 0}
    nodes = graph.reachable(node for row in compiled.rows for node in row.nodes())
    factors = {graph.args[n][places[graph.ops[n]]] for n in nodes if graph.ops[n] in places}
    for node in reversed(nodes):
        if node in factors and graph.ops[node] in ("mul", "div"):
            factors.update(graph.args[node])
    ports = [graph.ports[node] for node in factors if node in graph.ports]
    return {compiled.dated[port.row][0] for port in ports if port.table == Table.VARIABLES}


class ExpectationForm:
    """Equations without leads, and with lags of one period, on rows of the table `POINT`.

    Attributes
    ----------
    names, positive
        By row: the declared variables, then expectations and carriers of longer lags.
    certain
        By row: its value without shocks, as a formula in the declared variables.
    states
        The rows that the next period reads. Those that the shocks alone drive come last.
    """

    def __init__(
        self, compiled: CompiledModel, shocks: tuple[str, ...], also_positive: Collection[int] = ()
    ) -> None:
        self.compiled = compiled
        self.shocks = shocks
        self.graph = graph = Graph()
        self.names = list(compiled.variables)
        self.positive = [
            compiled.positive[row] or row in also_positive for row in range(len(self.names))
        ]
        self.certain = [
            graph.input(Port(Table.VARIABLES, row), positive=sign)
            for row, sign in enumerate(self.positive)
        ]
        self._lagged = {compiled.variables[name] for name in compiled.lags}
        self._expected: dict[Node, int] = {}
        self._carriers: dict[Port, int] = {}
        self._links: list[Row] = []
        self._lower = Lowering(graph, compiled.formulas, self._leaf, frozenset({"expectation"}))
        equations = []
        for item in compiled.model._conditions.values():
            self._equation = item.name
            parts = (item.lhs, item.rhs, item.complements, item.lower, item.upper)
            nodes = [
                None if x is None else self._short(self._expect(self._lower(x))) for x in parts
            ]
            equations.append(Row(item.name, *nodes))  # type: ignore[arg-type]
        self.terms = [
            Term(row, self._short(self._shift(node, -1))) for node, row in self._expected.items()
        ]
        self.equations = equations + self._links
        read = [node for row in self.equations for node in row.nodes()]
        ports = graph.inputs(read + [term.outcome for term in self.terms])
        driven = self.driven()
        self.states = sorted({p.row for p in ports if p.shift < 0}, key=lambda r: (r in driven, r))

    def at(self, row: int, shift: int = 0) -> Node:
        return self.graph.input(Port(POINT, row, shift), positive=self.positive[row])

    def regressor(self, formula: Expression) -> Node:
        """The node of a formula in this period's values and the last one's."""
        kinds = self.compiled.model._kinds
        for node in walk([formula]):
            if node.op == "expectation":
                raise ModelError(f"The regressor {formula} holds an expectation.")
            if not node.args and isinstance(node.data, str) and kinds.get(node.data) != node.op:
                raise ModelError(f"The regressor {formula} holds {node}, of another model.")
        result = self._lower(formula)
        for port in self.graph.inputs([result]):
            if port.shift not in ((0, -1) if port.table == POINT else (0,)):
                raise ModelError(
                    f"The regressor {formula} may hold only this period's shocks, and variables of "
                    "this period and the last. For a longer lag, declare a variable."
                )
        return result

    def current_rows(self, nodes: Iterable[Node]) -> set[int]:
        return {p.row for p in self.graph.inputs(nodes) if p.table == POINT and p.shift == 0}

    def _leaf(self, symbol: Expression, shift: int) -> Node:
        compiled, graph = self.compiled, self.graph
        if symbol.op == "expectation":
            return self._shift(self._expect(self._lower(symbol.args[0])), shift)
        if symbol.op == "parameter":
            return graph.input(Port(Table.PARAMETERS, compiled.parameters[symbol.data]))
        if symbol.op == "variable":
            return self.at(compiled.variables[symbol.data], shift)
        if symbol.op == "time":
            return graph.input(Port(Table.SERIES, 0, shift))
        known = graph.input(Port(Table.SERIES, compiled.series[symbol.data], shift))
        if symbol.data not in self.shocks:
            return known
        return graph.add(known, graph.input(Port(SURPRISE, self.shocks.index(symbol.data), shift)))

    def _shift(self, node: Node, periods: int) -> Node:
        def moved(port: Port) -> Node | None:
            if port.table == POINT:
                return self.at(port.row, port.shift + periods)
            if port.table == Table.PARAMETERS:
                return None
            return self.graph.input(port._replace(shift=port.shift + periods))

        return Substitution(self.graph, self.graph, leaf=moved)(node) if periods else node

    def _lead(self, node: Node) -> int:
        return max([0, *(port.shift for port in self.graph.inputs([node]))])

    def _needs_more_states(self, node: Node) -> bool:
        return any(
            port.shift < 0 or (port.table == SURPRISE or port.row not in self._lagged)
            for port in self.graph.inputs([node])
            if port.shift <= 0
        )

    def _expect(self, node: Node) -> Node:
        """The expectation of a node, as a formula without leads."""
        graph, lead = self.graph, self._lead(node)
        if not lead:
            return node
        if lead > 1:  # By the law of iterated expectations.
            node = self._shift(self._expect(self._shift(node, -1)), 1)
        if not self._needs_more_states(node):
            return self._term(node)
        known, unknown = self._factors(node)
        if graph.ops[unknown] in ("add", "sub") and self._needs_more_states(unknown):
            parts = map(self._expect, graph.args[unknown])
            return graph.mul(known, graph.apply(graph.ops[unknown], *parts))
        return graph.mul(known, self._term(unknown))

    def _factors(self, node: Node) -> tuple[Node, Node]:
        """A node as the product of what is known now and what is not."""
        graph = self.graph
        op, args = graph.ops[node], graph.args[node]
        if not self._lead(node):
            return node, graph.one
        if op in ("mul", "div"):
            (a, b), (c, d) = map(self._factors, args)
            return graph.apply(op, a, c), graph.apply(op, b, d)
        if op == "neg":
            known, unknown = self._factors(args[0])
            return graph.neg(known), unknown
        if op == "pow" and not self._lead(args[1]):
            known, unknown = self._factors(args[0])
            if known != graph.one:
                return graph.pow(known, args[1]), graph.pow(unknown, args[1])
        if op == "exp":
            known, unknown = self._summands(args[0])
            return graph.apply(op, known), graph.apply(op, unknown)
        return graph.one, node

    def _summands(self, node: Node) -> tuple[Node, Node]:
        """A node as the sum of what is known now and what is not."""
        graph = self.graph
        op, args = graph.ops[node], graph.args[node]
        if not self._lead(node):
            return node, graph.zero
        if op in ("add", "sub", "neg"):
            known, unknown = zip(*map(self._summands, args), strict=True)
            return graph.apply(op, *known), graph.apply(op, *unknown)
        for scale, rest in (args, args[::-1]) if op == "mul" else ():
            if graph.levels[scale] < UNKNOWNS:
                first, second = self._summands(rest)
                return graph.mul(scale, first), graph.mul(scale, second)
        return graph.zero, node

    def _term(self, node: Node) -> Node:
        if node not in self._expected:
            name = f"E[{self._equation}]"
            earlier = sum(other.startswith(name) for other in self.names)
            self._expected[node] = self._add_row(name + "'" * earlier, node, positive=False)
        return self.at(self._expected[node])

    def _add_row(self, name: str, node: Node, *, positive: bool) -> int:
        def certain(port: Port) -> Node | None:
            if port.table == POINT:
                return self._shift(self.certain[port.row], port.shift)
            return self.graph.zero if port.table == SURPRISE else None

        self.certain.append(Substitution(self.graph, self.graph, leaf=certain)(node))
        self.names.append(name)
        self.positive.append(positive)
        return len(self.names) - 1

    def _short(self, node: Node) -> Node:
        """Reach longer lags, and past shocks, through rows that each carry one period."""

        def carried(port: Port) -> Node | None:
            is_point = port.table == POINT
            if port.table not in (POINT, SURPRISE) or port.shift >= -is_point:
                return None
            source = (
                self.at(port.row, -1) if is_point else self.graph.input(Port(SURPRISE, port.row))
            )
            for shift in range(-is_point, port.shift, -1):
                key = port._replace(shift=shift)
                if key not in self._carriers:
                    name = (self.names if is_point else self.shocks)[port.row]
                    name += f"({shift})" if shift else ""
                    positive = is_point and self.positive[port.row]
                    row = self._carriers[key] = self._add_row(name, source, positive=positive)
                    self._links.append(Row(name, self.at(row), source))
                source = self.at(self._carriers[key], -1)
            return source

        return Substitution(self.graph, self.graph, leaf=carried)(node)

    def driven(self) -> dict[int, Row]:
        """The rows that a period's equations give one by one, with no expectation; and by which."""
        terms, driven = {term.row for term in self.terms}, dict[int, Row]()
        holding = [(self.current_rows(row.nodes()), row) for row in self.equations]
        holding = [(rows, row) for rows, row in holding if not rows & terms]
        while found := [(new, row) for rows, row in holding if len(new := rows - {*driven}) == 1]:
            driven.update((min(new), row) for new, row in found)
        return driven
