"""From the user's expressions to graph nodes."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from strucchg.model.expression import Expression
from strucchg.model.graph import Graph, Node
from strucchg.model.power_mean import ces, power_mean


class Lowering:
    """Pushes leads and lags down to the symbols, and inlines the exogenous `formulas`.

    `leaf(expression, shift)` gives the node of a symbol, of the time label, or of any operation
    named in `opaque`; that is how a solver treats expectations in its own way.
    """

    def __init__(
        self,
        graph: Graph,
        formulas: Mapping[str, Expression],
        leaf: Callable[[Expression, int], Node],
        opaque: frozenset[str] = frozenset(),
    ) -> None:
        self._graph = graph
        self._formulas = formulas
        self._leaf = leaf
        self._opaque = opaque
        self._done: dict[tuple[int, int], Node] = {}
        self._roots: list[Expression] = []  # Kept alive, as `_done` goes by identity.

    def __call__(self, root: Expression, shift: int = 0) -> Node:
        self._roots.append(root)
        done = self._done
        stack = [(root, shift, False)]
        while stack:
            expression, lead, ready = stack.pop()
            key = (id(expression), lead)
            if key in done:
                continue
            op, args = expression.op, expression.args
            if op == "shift":
                lead += expression.data
            elif op in ("exogenous", "shock") and expression.data in self._formulas:
                args = (self._formulas[expression.data],)
            if op == "constant":
                done[key] = self._graph.number(expression.data)
            elif not args or op in self._opaque:
                done[key] = self._leaf(expression, lead)
            elif ready:
                done[key] = self._combine(op, [done[id(arg), lead] for arg in args])
            else:
                stack.append((expression, key[1], True))
                stack.extend([(arg, lead, False) for arg in reversed(args)])
        return done[id(root), shift]

    def _combine(self, op: str, args: list[Node]) -> Node:
        graph = self._graph
        if op in ("shift", "exogenous", "shock", "expectation"):
            return args[0]
        if op == "unequal":
            return graph.sub(graph.one, graph.apply("equal", *args))
        if op in ("ces", "power_mean"):
            half = len(args) // 2
            aggregate = ces if op == "ces" else power_mean
            return aggregate(graph, args[:half], args[half:-1], args[-1])
        return graph.apply(op, *args)
