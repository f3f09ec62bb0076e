"""The equations that look ahead, split into what is known and what is expected.

A lead outside `sc.E` puts its whole term in expectation, as in Dynare.
"""

from __future__ import annotations

from dataclasses import dataclass

from strucchg import _core
from strucchg._errors import ModelError
from strucchg.model.compiled import CompiledModel
from strucchg.model.derivatives import gradient
from strucchg.model.expression import Expression
from strucchg.model.graph import Graph, Node, Port, Table
from strucchg.model.lowering import Lowering
from strucchg.model.model import Condition
from strucchg.model.program import compile_rows

_AT_BOUND = 1e-9


@dataclass(frozen=True)
class Forecasts:
    """Programs on a table of variables, then their next values, the next shocks, and expectations.

    Attributes
    ----------
    owners
        For each expectation, the index of its equation in `equations`.
    integrands
        Gives what each expectation is of.
    conditions
        Gives, from the expectations, each equation's residual; then the size of each one's terms;
        then for each expectation its equation's derivative by it.
    bounded
        The equations that hold only between bounds.
    """

    equations: tuple[str, ...]
    owners: list[int]
    integrands: _core.Program
    conditions: _core.Program
    bounded: frozenset[str]


def forecasts(compiled: CompiledModel, shocks: tuple[str, ...]) -> Forecasts:
    return compiled.cached(("forecasts", shocks), lambda: _Splitter(compiled, shocks).split())


class _Splitter:
    def __init__(self, compiled: CompiledModel, shocks: tuple[str, ...]) -> None:
        self._compiled, self._shocks, self._graph = compiled, shocks, Graph()
        self._count = len(compiled.variables)
        self._first_expected = 2 * self._count + len(shocks)
        self._integrands: list[Node] = []
        self._equation = ""

    def _refuse(self, fault: str) -> ModelError:
        return ModelError(
            f"Accuracy is measured one period ahead, but the equation {self._equation!r} has "
            f"{fault}. Give the inner expectation a variable and an equation of its own."
        )

    def _row(self, row: int, shift: int = 0) -> Node:
        return self._graph.input(Port(Table.VARIABLES, row, shift))

    def _leaf(self, symbol: Expression, shift: int) -> Node:
        compiled, name = self._compiled, symbol.data
        if symbol.op == "parameter":
            return self._graph.input(Port(Table.PARAMETERS, compiled.parameters[name]))
        if symbol.op == "expectation":
            if shift:
                raise self._refuse("the expectation of another period")
            return self._expected(self._lowering()(symbol.args[0]))
        if shift > 1 and (symbol.op == "variable" or name in self._shocks):
            raise self._refuse(f"the lead {symbol(shift)}")
        if symbol.op == "variable":
            row = compiled.variables[name]
            return self._row(row, shift) if shift < 1 else self._row(self._count + row)
        if shift == 1 and name in self._shocks:
            return self._row(2 * self._count + self._shocks.index(name))
        row = 0 if symbol.op == "time" else compiled.series[name]
        return self._graph.input(Port(Table.SERIES, row, shift))

    def _lowering(self) -> Lowering:
        opaque = frozenset({"expectation"})
        return Lowering(self._graph, self._compiled.formulas, self._leaf, opaque)

    def _rows_in(self, node: Node) -> list[int]:
        return [port.row for port in self._graph.inputs([node])]

    def _looks_ahead(self, node: Node) -> bool:
        return any(self._count <= row < self._first_expected for row in self._rows_in(node))

    def _expected(self, integrand: Node) -> Node:
        if not self._looks_ahead(integrand):
            return integrand
        if max(self._rows_in(integrand)) >= self._first_expected:
            raise self._refuse("one expectation within another")
        self._integrands.append(integrand)
        return self._row(self._first_expected + len(self._integrands) - 1)

    def _terms(self, total: Node) -> list[Node]:
        graph, terms, opened = self._graph, [], set()
        stack = [(total, True)]
        while stack:
            node, plus = stack.pop()
            op, args = graph.ops[node], graph.args[node]
            if op == "neg":
                stack.append((args[0], not plus))
            elif op in ("add", "sub") and node not in opened:
                opened.add(node)
                stack += [(args[0], plus), (args[1], plus == (op == "add"))]
            else:
                terms.append(node if plus else graph.neg(node))
        return terms

    def _condition(self, condition: Condition) -> tuple[Node, Node]:
        """The residual, and the larger of the sums of its positive and its negative terms."""
        graph, lower, before = self._graph, self._lowering(), len(self._integrands)
        self._equation = condition.name
        total = graph.sub(lower(condition.lhs), lower(condition.rhs))
        if len(self._integrands) == before + 1 and graph.unsigned(total) in graph.ports:
            integrand = self._integrands.pop()  # E(a - b) == 0 takes its size from a and b.
            total = integrand if total in graph.ports else graph.neg(integrand)
        terms = [self._expected(term) for term in self._terms(total)]
        residual = graph.sum(terms)
        size = graph.add(graph.sum(map(graph.abs, terms)), graph.abs(residual))
        for bound, keep in ((condition.lower, "min"), (condition.upper, "max")):
            if bound is not None and condition.complements is not None:
                gap = graph.abs(graph.sub(lower(condition.complements), lower(bound)))
                near = graph.mul(
                    graph.number(_AT_BOUND), graph.add(graph.one, graph.abs(lower(bound)))
                )
                binds = graph.apply("less_equal", gap, near)
                residual = graph.select(binds, graph.apply(keep, residual, graph.zero), residual)
        return residual, graph.mul(size, graph.number(0.5))

    def split(self) -> Forecasts:
        graph, conditions = self._graph, self._compiled.model._conditions
        equations: list[str] = []
        owners: list[int] = []
        residuals, sizes, slopes = [], [], []
        for condition in conditions.values():
            residual, size = self._condition(condition)
            if new := range(len(owners), len(self._integrands)):
                owners += [len(equations)] * len(new)
                equations.append(condition.name)
                residuals.append(residual)
                sizes.append(size)
                by_port = gradient(graph, [(residual, graph.one)])
                ports = (Port(Table.VARIABLES, self._first_expected + index) for index in new)
                slopes += [by_port.get(port, graph.zero) for port in ports]
        if not equations:
            raise ModelError("No equation looks ahead, so there is no forecast to measure.")
        return Forecasts(
            tuple(equations),
            owners,
            compile_rows(graph, self._integrands),
            compile_rows(graph, residuals + sizes + slopes),
            frozenset(name for name in equations if conditions[name].complements is not None),
        )
