"""Equations rewritten so that Newton's method does not depend on units or on the level of growth.

An equation is a sum of terms equal to zero. Where positive variables guarantee terms on both sides,
it becomes log(P / N), with P and N the sums of its positive and negative terms: a product of powers
is then linear in logs. With such a term on one side only, it is divided by that term. Otherwise it
stays as written, so a model without positive variables takes the plain Newton steps.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

from strucchg.model.compiled import CompiledModel, Row
from strucchg.model.derivatives import gradient
from strucchg.model.graph import UNKNOWNS, Graph, Node, Port

_TINY = 1e-300
_SUMS = ("add", "sub")
# How sure it is that a term keeps its sign while the unknowns move.
_UNSURE, _LIKELY, _SURE = range(3)


@dataclass(frozen=True)
class ScaledEquation:
    """`residual` is zero where the equation holds; `size` is that of its terms, in the same units,
    leaving out those that the derivatives show.

    Its derivative by anything is ``gradient(graph, seeds)``. `jacobian` holds those by the
    variables, in logs for the positive ones.
    """

    residual: Node
    size: Node
    seeds: list[tuple[Node, Node]]
    jacobian: dict[Port, Node]


def scaled_equations(compiled: CompiledModel, *, in_logs: bool) -> list[ScaledEquation]:
    """Scale every equation. Without `in_logs`, none is transformed and kinks stay sharp."""

    def build() -> list[ScaledEquation]:
        signs = _sign_confidence(compiled.graph)
        return [_scale(compiled, row, signs, in_logs) for row in compiled.rows]

    return compiled.cached(("scaled", in_logs), build)


def weight(compiled: CompiledModel, equation: ScaledEquation, floor: Node) -> Node:
    """Roughly the inverse of an equation's scale; NaN where a derivative is infinite.

    The scale adds to the size of the terms what a relative change in each variable would do, which
    also bounds the rounding error. Unrestricted variables count as `floor` larger than they are.
    """
    graph, scale = compiled.graph, equation.size
    for port, slope in equation.jacobian.items():
        unit = graph.one
        if not compiled.positive[port.row]:
            unit = graph.apply("abs_mul_add", graph.input(port), graph.one, floor)
        if scale == graph.zero and graph.unsigned(slope) == graph.one:
            scale = unit
        else:
            scale = _add_size(graph, scale, slope, unit)
    return graph.apply("rough_inverse", scale)


def _add_size(graph: Graph, total: Node, a: Node, b: Node) -> Node:
    """total + |a b|."""
    a, b = graph.unsigned(a), graph.unsigned(b)
    if max(graph.levels[a], graph.levels[b]) < UNKNOWNS:
        return graph.add(total, graph.abs(graph.mul(a, b)))
    return graph.apply("abs_mul_add", a, b, total)


def _sign_confidence(graph: Graph) -> list[int]:
    confidence: list[int] = []
    for node, (op, args) in enumerate(zip(graph.ops, graph.args, strict=True)):
        if graph.levels[node] < UNKNOWNS or graph.positive[node]:
            confidence.append(_SURE)
        elif op in ("mul", "div", "neg"):
            confidence.append(min(confidence[arg] for arg in args))
        elif op in _SUMS:
            confidence.append(min(_LIKELY, max(confidence[arg] for arg in args)))
        else:
            confidence.append(_LIKELY if op in ("pow", "sqrt") else _UNSURE)
    return confidence


@dataclass(frozen=True)
class _Term:
    left: bool
    factor: Node  # Free of unknowns.
    core: Node


def _terms(graph: Graph, row: Row, distribute: bool) -> list[_Term]:
    """Split lhs - rhs into terms; `distribute` also opens sums that a known factor multiplies."""
    terms = []
    opened: set[Node] = set()  # Opening a shared sum each time could take exponential time.
    stack = [_Term(False, graph.one, row.rhs), _Term(True, graph.one, row.lhs)]
    while stack:
        term = stack.pop()
        left, factor, node = term.left, term.factor, term.core
        op, args = graph.ops[node], graph.args[node]
        known = [graph.levels[arg] < UNKNOWNS for arg in args]
        if op == "neg":
            stack.append(_Term(not left, factor, args[0]))
        elif op in _SUMS and not all(known) and node not in opened:
            opened.add(node)
            stack += [_Term(left == (op == "add"), factor, args[1]), _Term(left, factor, args[0])]
        elif distribute and op == "mul" and known[0] != known[1]:
            stack.append(_Term(left, graph.mul(factor, args[known[1]]), args[known[0]]))
        elif distribute and op == "div" and known == [False, True]:
            stack.append(_Term(left, graph.div(factor, args[1]), args[0]))
        elif node != graph.zero:
            terms.append(term)
    return terms


def _hidden_terms(graph: Graph, row: Row) -> list[Node]:
    """The terms whose size no derivative shows, known ones first.

    A term that is proportional to a variable found nowhere else in the equation is as large as the
    effect of a relative change in that variable.
    """
    cores = [term.core for term in _terms(graph, row, distribute=False)]
    if row.complements is not None:
        return cores
    uses = Counter(cores + [arg for node in graph.reachable(cores) for arg in graph.args[node]])

    def shows(core: Node) -> bool:
        factors = [core]
        while factors:
            node = factors.pop()
            if graph.levels[node] == UNKNOWNS and uses[node] == 1:
                if node in graph.ports:
                    return True
                factors += graph.args[node] if graph.ops[node] in ("mul", "div", "neg") else ()
        return False

    return sorted((core for core in cores if not shows(core)), key=graph.levels.__getitem__)


def _scale(compiled: CompiledModel, row: Row, signs: list[int], in_logs: bool) -> ScaledEquation:
    graph = compiled.graph
    has_positive = any(compiled.positive[port.row] for port in graph.inputs([row.lhs, row.rhs]))
    terms = _terms(graph, row, distribute=True) if in_logs and has_positive else []
    anchor = next(
        (t for t in terms if graph.levels[t.core] == UNKNOWNS and signs[t.core] == _SURE), None
    )
    if (
        anchor is not None
        and row.complements is None
        and any(t.left != anchor.left and signs[t.core] != _UNSURE for t in terms)
    ):
        residual, size, seeds = _log_ratio(graph, terms)
    else:
        residual, size = graph.sub(row.lhs, row.rhs), graph.zero
        for core in _hidden_terms(graph, row):
            size = _add_size(graph, size, core, graph.one)
        if anchor is not None and graph.positive[anchor.core]:
            residual, size = graph.div(residual, anchor.core), graph.div(size, anchor.core)
        seeds = [(residual, graph.one)]
    for bound, sign in ((row.upper, graph.minus_one), (row.lower, graph.one)):
        if bound is not None and row.complements is not None:
            slack = graph.mul(sign, graph.sub(row.complements, bound))
            both = (_fischer if in_logs else _smaller)(graph, slack, graph.mul(sign, residual))
            residual, by_slack, by_residual = graph.mul(sign, both[0]), both[1], both[2]
            seeds = [(node, graph.mul(by_residual, seed)) for node, seed in seeds]
            seeds.append((slack, graph.mul(sign, by_slack)))
            size = _add_size(graph, graph.mul(by_residual, size), by_slack, slack)
    jacobian = {
        port: graph.mul(slope, compiled.variable(port.row, port.shift))
        if compiled.positive[port.row]
        else slope
        for port, slope in gradient(graph, seeds).items()
    }
    return ScaledEquation(residual, size, seeds, jacobian)


def _log_ratio(graph: Graph, terms: list[_Term]) -> tuple[Node, Node, list[tuple[Node, Node]]]:
    """log(P / N); where one of them is zero, P - N."""
    zero, apply = graph.zero, graph.apply
    above = below = zero
    parts = []
    for term in terms:
        factor = term.factor if term.left else graph.neg(term.factor)
        value = graph.mul(factor, term.core)
        # With a positive core the sign is the factor's, which is worked out ahead of the loop.
        decides, rest = (factor, term.core) if graph.positive[term.core] else (value, graph.one)
        above = graph.add(above, graph.mul(_positive_part(graph, decides), rest))
        below = graph.add(below, graph.mul(_positive_part(graph, graph.neg(decides)), rest))
        parts.append((term.core, factor, _is_positive(graph, decides)))
    usable = _is_positive(graph, apply("min", above, below))
    up, down = (graph.select(usable, graph.inverse(side), graph.one) for side in (above, below))
    residual = graph.select(usable, graph.log(graph.mul(above, down)), graph.sub(above, below))
    seeds = []
    for core, factor, rising in parts:
        slope = graph.select(rising, up, down)
        seeds.append((core, graph.mul(factor, slope)))
        if factor not in graph.numbers:  # It depends on parameters or series.
            seeds.append((factor, graph.mul(core, slope)))
    return residual, graph.select(usable, graph.one, graph.add(above, below)), seeds


def _is_positive(graph: Graph, node: Node) -> Node:
    if graph.positive[graph.unsigned(node)]:
        return graph.one if graph.positive[node] else graph.zero
    return graph.apply("less", graph.zero, node)


def _positive_part(graph: Graph, node: Node) -> Node:
    if graph.positive[graph.unsigned(node)]:
        return node if graph.positive[node] else graph.zero
    return graph.apply("max", node, graph.zero)


def _smaller(graph: Graph, a: Node, b: Node) -> tuple[Node, Node, Node]:
    """min(a, b) and its two derivatives."""
    return graph.apply("min", a, b), graph.apply("less", a, b), graph.apply("less_equal", b, a)


def _fischer(graph: Graph, a: Node, b: Node) -> tuple[Node, Node, Node]:
    """Fischer and Burmeister's a + b - sqrt(a^2 + b^2), whose square is smooth, and derivatives."""
    total, twice_product = graph.add(a, b), graph.mul(graph.add(a, a), b)
    norm = graph.apply("sqrt", graph.add(graph.mul(a, a), graph.mul(b, b)))
    without_cancellation = graph.div(twice_product, graph.add(total, norm))
    value = graph.select(_is_positive(graph, total), without_cancellation, graph.sub(total, norm))
    inverse = graph.inverse(graph.add(norm, graph.number(_TINY)))
    by_a, by_b = (graph.sub(graph.one, graph.mul(x, inverse)) for x in (a, b))
    return value, by_a, by_b
