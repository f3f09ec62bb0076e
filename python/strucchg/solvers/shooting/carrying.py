"""Finds the costly values that one step of a march can hand to the next.

A step solves for a stock through its output, and the next needs the return on that same stock.
Both take the same powers, which are most of a step's work.
"""

from __future__ import annotations

from collections.abc import Iterator

from strucchg.model.graph import SERIES, Graph, Node
from strucchg.model.substitution import Substitution

_COSTLY = ("pow", "exp", "log")


def carried_nodes(graph: Graph, roots: list[Node], guess: Node, known: Node) -> list[Node]:
    """The costly functions of `guess` alone that `roots` also need at `known`, a date later."""
    needed = graph.reachable(roots)
    later = Substitution(graph, graph, {guess: known})
    return [
        node
        for node in needed
        if graph.ops[node] in _COSTLY
        and graph.inputs([node], SERIES) == [graph.ports[guess]]
        and any(use in needed for use, _ in uses_of(graph, later(node), graph.one))
    ]


def uses_of(graph: Graph, node: Node, value: Node) -> Iterator[tuple[Node, Node]]:
    """The nodes that follow cheaply from this one's value, each with its formula."""
    yield node, value
    if graph.ops[node] == "pow" and graph.positive[graph.args[node][0]]:
        base, exponent = graph.args[node]
        yield graph.pow(base, graph.sub(exponent, graph.one)), graph.div(value, base)
