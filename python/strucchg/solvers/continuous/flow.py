"""A continuous-time model as equations in its variables, their rates of change and the time."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from strucchg._errors import ModelError, raise_together
from strucchg._types import Array
from strucchg.model.compiled import CompiledModel, Row
from strucchg.model.derivatives import gradient
from strucchg.model.expression import Expression
from strucchg.model.graph import NUMBER, Graph, Node, Port, Table
from strucchg.model.lowering import Lowering
from strucchg.model.model import Condition, Model
from strucchg.model.structure import structural_problems
from strucchg.solvers.problem import Problem


class Flow:
    """The equations F(x, dx/dt, t) = 0 on a graph of their own.

    With n variables, the variables table has their values, then their n rates, then the time. The
    series table is that of `interval_series`.

    Attributes
    ----------
    differential, algebraic
        The variables whose rates appear in the equations, and the others.
    """

    def __init__(self, compiled: CompiledModel) -> None:
        self.compiled = compiled
        self.graph = graph = Graph()
        self.names = list(compiled.variables)
        self.size = len(self.names)
        self.positive = compiled.positive[: self.size]
        self._time = graph.input(Port(Table.VARIABLES, 2 * self.size))
        self._lower = lower = Lowering(graph, compiled.formulas, self._leaf, frozenset({"dot"}))
        model = compiled.model
        self.rows = [
            Row(
                item.name,
                lower(item.lhs),
                lower(item.rhs),
                *(x if x is None else lower(x) for x in (item.complements, item.lower, item.upper)),
            )
            for item in model._conditions.values()
        ]
        symbols = {name: Expression("exogenous", (), name) for name in model._exogenous}
        self.outputs = {name: lower(item) for name, item in (model._reports | symbols).items()}
        self.differential = self._rates_in(node for row in self.rows for node in row.nodes())
        self.algebraic = [row for row in range(self.size) if row not in self.differential]
        #: The rows of the variables table that the equations determine at each instant.
        self.unknowns = [self.size + row for row in self.differential] + self.algebraic
        self.reports_rates = bool(self._rates_in(self.outputs.values()))
        self._check()

    def _leaf(self, symbol: Expression, shift: int) -> Node:
        graph, compiled = self.graph, self.compiled
        if symbol.op == "dot":
            return self._derivative(symbol, shift)
        if symbol.op == "parameter":
            return graph.input(Port(Table.PARAMETERS, compiled.parameters[symbol.data]))
        if symbol.op == "time":
            return graph.add(self._time, graph.number(float(shift)))
        if shift:
            raise ModelError(
                f"A model with sc.dot is in continuous time, so it cannot have {symbol(shift)}."
            )
        if symbol.op == "variable":
            row = compiled.variables[symbol.data]
            return graph.input(Port(Table.VARIABLES, row), positive=self.positive[row])
        row = 2 * compiled.series[symbol.data]
        left, level, slope = (graph.input(Port(Table.SERIES, at)) for at in (0, row - 1, row))
        return graph.add(level, graph.mul(slope, graph.sub(self._time, left)))

    def _derivative(self, symbol: Expression, shift: int) -> Node:
        graph, inner = self.graph, self._lower(symbol.args[0], shift)
        if self._rates_in([inner]):
            raise ModelError(f"{symbol} is a second derivative. Give the first one a variable.")
        return graph.sum(
            slope
            if port.row == 2 * self.size
            else graph.mul(slope, graph.input(Port(Table.VARIABLES, self.size + port.row)))
            for port, slope in gradient(graph, [(inner, graph.one)]).items()
        )

    def _rates_in(self, nodes: Iterable[Node]) -> list[int]:
        rows = (port.row - self.size for port in self.graph.inputs(nodes))
        return sorted(row for row in rows if 0 <= row < self.size)

    def _check(self) -> None:
        if not self.differential:
            raise ModelError("The model uses sc.dot, but no equation has a variable's derivative.")
        place = {row: index for index, row in enumerate(self.unknowns)}
        contains = [
            [place[port.row] for port in self.graph.inputs(row.nodes()) if port.row in place]
            for row in self.rows
        ]
        unknowns = [self.label(row) for row in self.unknowns]
        problems = structural_problems([row.name for row in self.rows], unknowns, contains)
        if problems:
            problems[-1] += (
                " At each instant the equations must fix every derivative and every variable"
                " without one: substitute out a variable that is tied to others and differentiated."
            )
        problems += [
            f"A report needs dot({self.names[row]}), which no equation determines."
            for row in self._rates_in(self.outputs.values())
            if row not in self.differential
        ]
        raise_together(problems)

    def label(self, row: int) -> str:
        """A value or rate by its row, as the user wrote it."""
        return self.names[row] if row < self.size else f"dot({self.names[row - self.size]})"

    def blank_model(self) -> tuple[Model, Callable[[list[Expression], str], None]]:
        """A discrete model with this one's parameters and series, and a way to fill it.

        The function adds the equations at one instant, given the formulas for the rows of the
        variables table and an ending for their names. The series are those of `interval_series`,
        from the row after the period's label.
        """
        model = Model(self.compiled.model.name)
        parameters = model.parameters(**self.compiled.model._parameters)
        series = [
            model.exogenous(f"_series{i}", 0.0) for i in range(2 * len(self.compiled.data) + 1)
        ]
        graph = self.graph
        nodes = graph.reachable((node for row in self.rows for node in row.nodes()), NUMBER)

        def add_equations(variables: list[Expression], ending: str) -> None:
            tables = {
                Table.PARAMETERS: parameters,
                Table.SERIES: series,
                Table.VARIABLES: variables,
            }
            made: dict[Node | None, Expression] = {}
            for node in nodes:
                if node in graph.numbers:
                    made[node] = Expression("constant", (), graph.numbers[node])
                elif port := graph.ports.get(node):
                    made[node] = tables[Table(port.table)][port.row]
                else:
                    made[node] = Expression(
                        graph.ops[node], tuple(made[a] for a in graph.args[node])
                    )
            for row in self.rows:
                bounds = (made.get(x) for x in (row.complements, row.lower, row.upper))
                name = row.name + ending
                model._conditions[name] = Condition(name, made[row.lhs], made[row.rhs], *bounds)

        return model, add_equations


def flow_of(compiled: CompiledModel) -> Flow:
    """The model's flow, built once."""
    return compiled.cached("flow", lambda: Flow(compiled))


def interval_series(problem: Problem, left: Array) -> Array:
    """For intervals that start at `left`: that time, then each data series' value and slope there.

    Data are given at whole times and joined by straight lines, so no interval may span one.
    """
    table = np.empty((1 + 2 * len(problem.sources), len(left)))
    table[0] = left
    if problem.sources:
        whole = np.floor(left + 1e-9).astype(int)
        first = int(whole.min())
        for row, source in enumerate(problem.sources.values(), 1):
            values = source.values(first, int(whole.max()) - first + 2, problem.origin)
            with np.errstate(invalid="ignore"):
                table[2 * row] = np.diff(values)[whole - first]
                table[2 * row - 1] = values[whole - first] + table[2 * row] * (left - whole)
    return table
