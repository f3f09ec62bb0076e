"""Copying graph nodes with some of them replaced."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from strucchg.model.compiled import Row
from strucchg.model.graph import Graph, Node, Port


class Substitution:
    """Copies nodes from `source` to `target`, which may be the same graph.

    Nodes in `replaced` become their values, and any other input becomes ``leaf(port)``: by default,
    the same port.
    """

    def __init__(
        self,
        source: Graph,
        target: Graph,
        replaced: Mapping[Node, Node] | None = None,
        leaf: Callable[[Port], Node | None] = lambda _: None,
    ) -> None:
        self._source, self._target, self._leaf = source, target, leaf
        self.replaced = dict(replaced or {})

    def __call__(self, root: Node) -> Node:
        source, target, done = self._source, self._target, self.replaced
        stack = [root]
        while stack:
            node = stack.pop()
            if node in done:
                continue
            if node in source.numbers:
                done[node] = target.number(source.numbers[node])
            elif node in source.ports:
                port = source.ports[node]
                new = self._leaf(port)
                kept = target.input(port, positive=source.positive[node]) if new is None else new
                done[node] = kept
            elif waiting := [arg for arg in source.args[node] if arg not in done]:
                stack += [node, *waiting]
            else:
                done[node] = target.apply(source.ops[node], *(done[a] for a in source.args[node]))
        return done[root]

    def row(self, row: Row) -> Row:
        """Copy a whole equation."""
        bounds = (None if x is None else self(x) for x in (row.complements, row.lower, row.upper))
        return Row(row.name, self(row.lhs), self(row.rhs), *bounds)
