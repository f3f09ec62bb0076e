"""Exact sparse derivatives, by reverse accumulation on the graph."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

from strucchg.model.graph import UNKNOWNS, Graph, Node, Port

_FLAT = frozenset({"sign", "less", "less_equal", "equal", "frozen"})


def gradient(
    graph: Graph, seeds: Iterable[tuple[Node, Node]], lowest: int = UNKNOWNS
) -> dict[Port, Node]:
    """Differentiate the sum of weight * node over the (node, weight) `seeds`, weights held fixed.

    Returns the derivative by every input of level `lowest` or above that is not identically zero.
    At a kink it is one of the one-sided derivatives.
    """
    adjoints: dict[Node, Node] = {}
    for node, weight in seeds:
        adjoints[node] = graph.add(adjoints.get(node, graph.zero), weight)
    result = {}
    for node in reversed(graph.reachable(adjoints, lowest)):
        adjoint, op = adjoints.get(node, graph.zero), graph.ops[node]
        if adjoint == graph.zero or op in _FLAT:
            continue
        if op == "input":
            result[graph.ports[node]] = adjoint
        for position, arg in enumerate(graph.args[node]):
            if graph.levels[arg] >= lowest:
                share = _pull_back(graph, node, position, adjoint)
                adjoints[arg] = graph.add(adjoints.get(arg, graph.zero), share)
    return result


def _pull_back(graph: Graph, node: Node, position: int, adjoint: Node) -> Node:
    """`adjoint` times the derivative of `node` by its argument at `position`."""
    op, args = graph.ops[node], graph.args[node]
    if op == "add" or (op == "sub" and position == 0):
        return adjoint
    if op in ("sub", "neg"):
        return graph.neg(adjoint)
    if op == "mul":
        return graph.mul(adjoint, args[1 - position])
    if op == "div":
        scaled = graph.mul(adjoint, graph.inverse(args[1]))
        return graph.neg(graph.mul(scaled, node)) if position else scaled
    if op == "select":
        branches = (adjoint, graph.zero) if position == 1 else (graph.zero, adjoint)
        return graph.select(args[0], *branches) if position else graph.zero
    return graph.mul(adjoint, _partial(graph, node, position))


def _partial(graph: Graph, node: Node, position: int) -> Node:
    op, args = graph.ops[node], graph.args[node]
    a, b = args[0], args[-1]
    if op in ("min", "max"):
        first, second = (a, b) if op == "min" else (b, a)
        if position:
            return graph.apply("less", second, first)
        return graph.apply("less_equal", first, second)
    if op == "pow" and position == 0:
        return graph.apply("pow_slope", a, b, node)
    if op == "pow":
        slope = graph.mul(node, graph.log(a))
        return slope if graph.positive[a] else graph.select(node, slope, graph.zero)
    if op == "pow_slope":  # b * a ** (b - 1); the third argument only saves work.
        base, exponent = args[0], args[1]
        power = graph.pow(base, graph.sub(exponent, graph.one))
        if position == 0:
            slope = graph.apply("pow_slope", base, graph.sub(exponent, graph.one), power)
            return graph.mul(exponent, slope)
        slope = graph.add(power, graph.mul(node, graph.log(base)))
        return slope if position == 1 else graph.zero
    if op in ("exp_less", "log_plus"):
        if position:
            return graph.zero  # The second argument only switches the form.
        return graph.add(node, b) if op == "exp_less" else graph.inverse(graph.add(a, b))
    return _SLOPES[op](graph, a, node)


def _bell(graph: Graph, a: Node, _: Node) -> Node:
    height = graph.number(2 / math.sqrt(math.pi))
    return graph.mul(height, graph.apply("exp", graph.neg(graph.mul(a, a))))


def _arc(graph: Graph, a: Node, _: Node) -> Node:
    return graph.inverse(graph.apply("sqrt", graph.sub(graph.one, graph.mul(a, a))))


# The derivative of f at a, given the graph, a and f(a).
_SLOPES: dict[str, Callable[[Graph, Node, Node], Node]] = {
    "exp": lambda g, a, f: f,
    "log": lambda g, a, f: g.inverse(a),
    "sqrt": lambda g, a, f: g.div(g.number(0.5), f),
    "cbrt": lambda g, a, f: g.div(g.number(1 / 3), g.mul(f, f)),
    "abs": lambda g, a, f: g.select(g.apply("less", a, g.zero), g.minus_one, g.one),
    "erf": _bell,
    "erfc": lambda g, a, f: g.neg(_bell(g, a, f)),
    "sin": lambda g, a, f: g.apply("cos", a),
    "cos": lambda g, a, f: g.neg(g.apply("sin", a)),
    "tan": lambda g, a, f: g.add(g.one, g.mul(f, f)),
    "asin": _arc,
    "acos": lambda g, a, f: g.neg(_arc(g, a, f)),
    "atan": lambda g, a, f: g.inverse(g.add(g.one, g.mul(a, a))),
    "sinh": lambda g, a, f: g.apply("cosh", a),
    "cosh": lambda g, a, f: g.apply("sinh", a),
    "tanh": lambda g, a, f: g.sub(g.one, g.mul(f, f)),
}
