"""Turns one date's equations into straight-line code and a small Newton system.

An equation with one unknown left, which appears in it once, is solved by undoing its operations.
When no equation is like that, an unknown is torn: treated as known, and found by Newton's method
from an equation that is left over. This is the reduction that one would do by hand.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import reduce

from strucchg import _core
from strucchg.model.compiled import Row
from strucchg.model.derivatives import gradient
from strucchg.model.graph import UNKNOWNS, Graph, Node, Port, Table
from strucchg.model.program import compile_program
from strucchg.model.substitution import Substitution
from strucchg.solvers.shooting.carrying import carried_nodes, uses_of

# See PointTable in src/sc_core/shooting/point_solver.hpp. SOUGHT never reaches a tape.
KNOWN, FOUND = Table.VARIABLES, Table.OUTPUT
_WORK, _TEARS, _SYSTEM, SOUGHT, _CARRIED, _HANDED_ON = range(Table.FIRST_OWN, Table.FIRST_OWN + 6)


def point_system(
    graph: Graph,
    equations: Sequence[Row],
    given: Mapping[int, Node],
    positive: Sequence[bool],
    *,
    cautious: bool = False,
    result: Node | None = None,
    also: Sequence[tuple[Port, Node]] = (),
) -> _core.PointSystem:
    """Compile the search for a point, whose rows `equations` read from the table `SOUGHT`.

    `given` has formulas for the rows that are not unknowns. With `cautious`, only definitions are
    solved for once there is a tear: slower, but a poor guess then seldom leaves the domain.
    `also` lists further formulas to evaluate at the point, each with the port that it goes to.
    """
    rows, final, tears, leftover = _reduce(graph, equations, given, positive, cautious)
    outputs = [(Port(FOUND, row), final(node)) for row, node in enumerate(rows)]
    outputs += [(port, final(node)) for port, node in also]
    if result is not None:
        outputs.append((Port(_WORK, 0), final(result)))
    system = []
    for equation in leftover:
        error = final(residual(graph, equation))
        slopes = gradient(graph, [(error, graph.one)])
        system += [*(slopes.get(Port(_TEARS, j), graph.zero) for j in range(len(tears))), error]
    loop = [(Port(_SYSTEM, row), node) for row, node in enumerate(system)]
    stages = _stages(graph, loop, outputs) if tears else [outputs]
    programs = [compile_program(graph, stage) for stage in stages]
    fixed = {
        row.complements: (_number(graph, row.lower, -math.inf), _number(graph, row.upper, math.inf))
        for row in equations
    }
    bounds = [fixed.get(node, (-math.inf, math.inf)) for node in tears]
    return _core.PointSystem(programs, [rows.index(node) for node in tears], bounds, positive)


def _reduce(
    graph: Graph,
    equations: Sequence[Row],
    given: Mapping[int, Node],
    positive: Sequence[bool],
    cautious: bool,
) -> tuple[list[Node], Substitution, list[Node], list[Row]]:
    """The point's rows, their formulas in the tears, the tears, and the equations left over."""
    rows = [graph.input(Port(SOUGHT, row), positive=sign) for row, sign in enumerate(positive)]
    final = Substitution(graph, graph)
    for row, node in given.items():
        final.replaced[rows[row]] = final(node)
    unknowns = {node for row, node in enumerate(rows) if row not in given}
    return rows, final, *_tear(graph, equations, unknowns, final, cautious)


def _number(graph: Graph, node: Node | None, otherwise: float) -> float:
    return otherwise if node is None else graph.numbers.get(node, otherwise)


def slack_system(
    graph: Graph,
    equations: Sequence[Row],
    given: Mapping[int, Node],
    positive: Sequence[bool],
    *,
    cautious: bool = False,
) -> _core.PointSystem | None:
    """The same with each multiplier at its lower bound; None if that is not a special case."""
    slack = _slackened(graph, equations, given)
    if slack is None or len(slack[0]) == len(equations):
        return None
    return point_system(graph, slack[0], slack[1], positive, cautious=cautious, result=slack[2])


def quick_system(
    graph: Graph, equations: Sequence[Row], given: Mapping[int, Node], positive: Sequence[bool]
) -> _core.QuickSystem | None:
    """The slack case with its Newton step in one program; None if it has several tears."""
    if (slack := _slackened(graph, equations, given)) is None:
        return None
    rows, final, tears, leftover = _reduce(graph, slack[0], slack[1], positive, cautious=False)
    if len(tears) > 1:
        return None
    outputs = [(Port(FOUND, row), final(node)) for row, node in enumerate(rows)]
    outputs.append((Port(_WORK, 0), final(slack[2])))
    if not tears:
        return _core.QuickSystem(compile_program(graph, outputs), None, len(rows), None)
    tear, guess = rows.index(tears[0]), graph.input(Port(_TEARS, 0))

    def slope(node: Node) -> Node:
        return gradient(graph, [(node, graph.one)]).get(Port(_TEARS, 0), graph.zero)

    error = final(residual(graph, leftover[0]))
    step = graph.div(error, slope(error))
    stepped = Substitution(graph, graph, {guess: graph.sub(guess, step)})
    size = guess if positive[tear] else graph.apply("max", graph.abs(guess), graph.number(1e-6))
    change = graph.mul(step, graph.inverse(size))
    outputs = [(port, stepped(node)) for port, node in outputs]
    outputs.append((Port(_WORK, 1), graph.mul(change, change)))

    known = graph.input(Port(KNOWN, tear), positive=positive[tear])
    later, read = Substitution(graph, graph, {guess: known}), Substitution(graph, graph)
    afresh = []
    for row, node in enumerate(carried_nodes(graph, [x for _, x in outputs], guess, known)):
        # Like the tear itself, this is off by the square of the last step.
        outputs.append((Port(_HANDED_ON, row), graph.sub(node, graph.mul(slope(node), step))))
        afresh.append((Port(_CARRIED, row), later(node)))
        read.replaced.update(uses_of(graph, later(node), graph.input(Port(_CARRIED, row))))
    program = compile_program(graph, [(port, read(node)) for port, node in outputs])
    refresh = compile_program(graph, afresh) if afresh else None
    return _core.QuickSystem(program, tear, len(rows), refresh)


def _slackened(
    graph: Graph, equations: Sequence[Row], given: Mapping[int, Node]
) -> tuple[list[Row], dict[int, Node], Node] | None:
    """The equations, what is given and the worst violation, with multipliers at their bounds."""
    bounds: dict[int, Node] = {}
    violations = []
    for equation in equations:
        if equation.complements is None:
            continue
        port = graph.ports.get(equation.complements)
        if port is None or port.table != SOUGHT or port.row in {*given, *bounds}:
            return None
        if equation.lower is None or graph.inputs([equation.lower]):
            return None
        bounds[port.row] = equation.lower
        violations.append(graph.sub(equation.rhs, equation.lhs))
    plain = [equation for equation in equations if equation.complements is None]
    worst = reduce(lambda a, b: graph.apply("max", a, b), violations or [graph.zero])
    return plain, {**given, **bounds}, worst


def residual(graph: Graph, equation: Row) -> Node:
    """Zero where the equation, or its complementarity condition, holds."""
    error = graph.sub(equation.lhs, equation.rhs)
    for bound, op in ((equation.upper, "max"), (equation.lower, "min")):
        if bound is not None and equation.complements is not None:
            error = graph.apply(op, error, graph.sub(equation.complements, bound))
    return error


def _tear(
    graph: Graph, equations: Sequence[Row], unknowns: set[Node], final: Substitution, cautious: bool
) -> tuple[list[Node], list[Row]]:
    """Give every unknown its formula in `final`; return the tears and the equations left over."""
    waiting = [(row, unknowns.intersection(graph.reachable(row.nodes()))) for row in equations]
    tears: list[Node] = []
    while unknowns:
        for index, (row, contains) in enumerate(waiting):
            open_here = contains & unknowns
            if len(open_here) != 1 or row.complements is not None:
                continue
            (unknown,) = open_here
            if cautious and tears and unknown not in (row.lhs, row.rhs):
                continue
            if (formula := _isolate(graph, row, unknown)) is not None:
                final.replaced[unknown] = final(formula)
                del waiting[index]
                break
        else:
            unknown = _next_tear(graph, waiting, unknowns)
            port = Port(_TEARS, len(tears))
            # Tears of other systems in this graph may share the port, so no sign is claimed.
            final.replaced[unknown] = graph.input(port)
            tears.append(unknown)
        unknowns = unknowns - {unknown}
    return tears, [row for row, _ in waiting]


def _next_tear(graph: Graph, waiting: list[tuple[Row, set[Node]]], unknowns: set[Node]) -> Node:
    """An unknown that must be torn anyway; else the one that brings most equations near solving."""
    for row, _ in waiting:
        if row.complements in unknowns:
            return row.complements
    scores: Counter[Node] = Counter(dict.fromkeys(unknowns, 0))
    for row, contains in waiting:
        open_here = contains & unknowns
        for unknown in open_here:
            defined = unknown == row.lhs and len(open_here) > 1
            solvable = _isolate(graph, row, unknown) is not None
            scores[unknown] += 100 if len(open_here) == 1 else -2 if defined else 2 - solvable
    return max(sorted(unknowns), key=scores.__getitem__)


def _isolate(graph: Graph, row: Row, unknown: Node) -> Node | None:
    """The equation solved for an unknown that appears once in it, or None."""
    depends = _dependants(graph, [row.lhs, row.rhs], {unknown})
    if (row.lhs in depends) == (row.rhs in depends):
        return None
    node, value = (row.lhs, row.rhs) if row.lhs in depends else (row.rhs, row.lhs)
    while node != unknown:
        op, args = graph.ops[node], graph.args[node]
        first = args[0] in depends
        inner, other = (args[0], args[-1]) if first else (args[-1], args[0])
        if op == "mul" and inner == other and graph.positive[inner]:
            value = graph.apply("sqrt", value)
        elif len(args) > 1 and other in depends:
            return None
        elif op == "add":
            value = graph.sub(value, other)
        elif op == "sub":
            value = graph.add(value, other) if first else graph.sub(other, value)
        elif op == "mul":
            value = graph.div(value, other)
        elif op == "div":
            value = graph.mul(value, other) if first else graph.div(other, value)
        elif op == "pow" and first:
            value = graph.pow(value, graph.inverse(other))
        elif op in ("neg", "exp", "log"):
            value = graph.apply({"neg": "neg", "exp": "log", "log": "exp"}[op], value)
        else:
            return None
        node = inner
    return value


def _dependants(graph: Graph, roots: list[Node], sources: set[Node]) -> set[Node]:
    found = set(sources)
    for node in graph.reachable(roots):
        if not found.isdisjoint(graph.args[node]):
            found.add(node)
    return found


def _stages(
    graph: Graph, loop: list[tuple[Port, Node]], outputs: list[tuple[Port, Node]]
) -> list[list[tuple[Port, Node]]]:
    """Move what does not depend on the tears ahead of the Newton loop."""
    roots = [node for _, node in loop + outputs]
    tears = {node for node, port in graph.ports.items() if port.table == _TEARS}
    moving = _dependants(graph, roots, tears)
    used = [arg for node in sorted(moving) for arg in graph.args[node]] + [n for _, n in loop]
    handed = [
        node
        for node in dict.fromkeys(used)
        if node not in moving and node not in graph.ports and graph.levels[node] == UNKNOWNS
    ]
    work = [(Port(_WORK, row), node) for row, node in enumerate(handed, 1)]
    cut = Substitution(graph, graph, {node: graph.input(port) for port, node in work})
    return [
        work + [(port, node) for port, node in outputs if node not in moving],
        [(port, cut(node)) for port, node in loop],
        [(port, cut(node)) for port, node in outputs if node in moving],
    ]
