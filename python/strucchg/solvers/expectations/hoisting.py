"""Splits a period's work into what the rule cannot affect and what it can.

A search runs one path of shocks many times. Productivity, and whatever is made of it alone, comes
out the same each time, so it is found once and handed to the passes in place of the shocks.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace

from strucchg.model.compiled import Row
from strucchg.model.graph import PARAMETERS, Graph, Node, Port, Table
from strucchg.model.substitution import Substitution
from strucchg.solvers.expectations.dynamics import RULE, Dynamics, Guide
from strucchg.solvers.expectations.form import POINT, SURPRISE, ExpectationForm, Term


class Hoisted:
    """The arguments are those of `Dynamics`, whose first `regressors` extras may be handed over.

    Attributes
    ----------
    once, each_pass
        The extras of the first are the shocks of the second.
    handed
        The rows of `once` that hold those.
    sources
        For each regressor its place among them. For an extra of `each_pass`, -1; or -2 if it is
        made of them alone.
    """

    def __init__(
        self,
        form: ExpectationForm,
        guide: Guide,
        rules: Sequence[Node],
        rule_size: int,
        extras: Sequence[Node],
        varying: Sequence[str],
        regressors: int,
    ) -> None:
        fixed = _unaffected(form)
        others = [row for row in form.equations if row not in fixed.values()]
        roots = [*(node for row in others for node in row.nodes()), *rules, *extras]
        own = {form.compiled.parameters[name] for name in varying}
        handed = _frontier(form.graph, roots, fixed, own)

        first, first_guide, move = _part(form, guide, list(fixed), list(fixed.values()), [])
        self.once = Dynamics(first, first_guide, [], 0, [move(node) for node in handed], varying)
        self.handed = range(len(fixed), len(fixed) + len(handed))

        rows = [row for row in range(len(form.names)) if row not in fixed]
        rest, rest_guide, move = _part(form, guide, rows, others, handed)
        rest.shocks = tuple(map(str, handed))
        rest.terms = [Term(rows.index(term.row), rest.graph.zero) for term in form.terms]
        left = [None if at < regressors and x in handed else move(x) for at, x in enumerate(extras)]
        self.sources = [
            handed.index(x) if moved is None else -1 - _of_shocks_alone(rest.graph, moved)
            for x, moved in zip(extras[:regressors], left, strict=False)
        ]
        self.each_pass = Dynamics(rest, rest_guide, [move(x) for x in rules], rule_size, left)


def _of_shocks_alone(graph: Graph, node: Node) -> bool:
    return all(port.table not in (POINT, RULE) for port in graph.inputs([node]))


def _unaffected(form: ExpectationForm) -> dict[int, Row]:
    """The rows that depend on no expectation, now or earlier, each with its equation."""
    found = form.driven()
    while affected := [
        row
        for row, equation in found.items()
        if any(p.table == POINT and p.row not in found for p in form.graph.inputs(equation.nodes()))
    ]:
        found = {row: equation for row, equation in found.items() if row not in affected}
    return found


def _frontier(
    graph: Graph, roots: list[Node], fixed: Mapping[int, Row], own: set[int]
) -> list[Node]:
    """The largest formulas that differ between draws, but not between passes."""
    affected: set[Node] = set()
    drawn: set[Node] = set()
    for node in graph.reachable(roots, PARAMETERS):
        table, row, _ = graph.ports.get(node, (None, -1, 0))
        if table == RULE or (table == POINT and row not in fixed) or affected & {*graph.args[node]}:
            affected.add(node)
        elif (
            table in (POINT, SURPRISE)
            or (table == Table.PARAMETERS and row in own)
            or drawn & {*graph.args[node]}
        ):
            drawn.add(node)
    needed = drawn & {*roots, *(arg for node in affected for arg in graph.args[node])}
    # Fetching a number takes longer than one addition or multiplication of numbers at hand.
    return sorted(
        node
        for node in needed
        if graph.ops[node] not in ("add", "sub", "mul") or drawn & {*graph.args[node]} - needed
    )


def _part(
    form: ExpectationForm, guide: Guide, rows: list[int], equations: list[Row], handed: list[Node]
) -> tuple[ExpectationForm, Guide, Substitution]:
    """Some rows as a model of their own, with no terms yet; and what moves formulas into it."""
    part = copy(form)
    part.graph, part.terms = Graph(), []
    part.names = [form.names[row] for row in rows]
    part.positive = [form.positive[row] for row in rows]

    def renumbered(port: Port) -> Node | None:
        return part.at(rows.index(port.row), port.shift) if port.table == POINT else None

    given = {node: part.graph.input(Port(SURPRISE, at)) for at, node in enumerate(handed)}
    move = Substitution(form.graph, part.graph, given, renumbered)
    part.equations = [move.row(equation) for equation in equations]
    return (
        part,
        replace(guide, initial=guide.initial[rows], points=guide.points[:, rows].copy()),
        move,
    )
