"""A model in the form that solvers use: graph nodes, with leads and lags of at most one period."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Hashable, Mapping
from copy import copy
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from strucchg._types import Array
from strucchg.model.expression import Expression, walk
from strucchg.model.graph import PARAMETERS, Graph, Node, Port, Table
from strucchg.model.lowering import Lowering
from strucchg.model.series import Data, Source
from strucchg.model.structure import structural_problems

if TYPE_CHECKING:
    from strucchg.model.model import Model

Built = TypeVar("Built")

LONGEST_SHIFT = 10_000
_NO_SHOCK = Data(np.zeros(1), beyond="zero")
_REPLACED_FORMULA = Data(np.zeros(1))  # Only its rule of continuation is used.
_MOST_KEPT_SERIES = 10_000  # Values. Only a short solve notices the time to gather them again.


@dataclass(frozen=True)
class Row:
    """One equation's nodes; see `Model.equation`."""

    name: str
    lhs: Node
    rhs: Node
    complements: Node | None = None
    lower: Node | None = None
    upper: Node | None = None

    def nodes(self) -> list[Node]:
        parts = (self.lhs, self.rhs, self.complements, self.lower, self.upper)
        return [part for part in parts if part is not None]


class CompiledModel:
    """A snapshot of a model, lowered to a graph. Threads may share it.

    Parameters
    ----------
    model
        A copy that nobody will change.
    replaced
        Exogenous formulas that are to be read as data instead.
    static
        Whether to drop the variables' leads and lags, which gives the steady-state equations.

    Attributes
    ----------
    dated
        For each row of the variables table, (declared variable's index, offset): the row holds that
        variable `offset` periods on. Rows past the declared ones carry the longer leads and lags.
    data
        The rows of the series table after the first, which holds the period's label.
    margin
        The longest lead or lag of a series.
    lags, leads
        The longest of each declared variable in the equations, where it has any.
    outputs
        Reports and exogenous series. They read `shifted_outputs` up to `output_margin` periods
        away.
    continuous
        Whether the model uses `sc.dot`. Its rows then hold a forward difference in its place, which
        serves for the checks and for steady states, and for nothing else.
    at_rest
        If set, a smaller model on the same inputs that stands in for `steady` in first guesses, and
        the variable of it that each row of `dated` takes its value from.
    problems
        The mistakes in the model. If there are any, it must not be solved.
    """

    def __init__(self, model: Model, replaced: frozenset[str], *, static: bool) -> None:
        self.model = model
        self.replaced = replaced
        self.graph = Graph()
        self.parameters = {name: row for row, name in enumerate(model._parameters)}
        self.defaults = np.array(list(model._parameters.values()))
        self.variables = {name: row for row, name in enumerate(model._variables)}
        self.formulas = {
            name: source
            for name, source in model._exogenous.items()
            if isinstance(source, Expression) and name not in replaced
        }
        self.data = {
            name: source if isinstance(source, Data) else _REPLACED_FORMULA
            for name, source in model._exogenous.items()
            if name not in self.formulas
        } | dict.fromkeys(model._shocks, _NO_SHOCK)
        self.series = {name: row for row, name in enumerate(self.data, 1)}
        self._own_series: tuple[tuple[int, ...], Array] = (), np.empty(0)
        self.dated = [(row, 0) for row in self.variables.values()]
        self.positive = list(model._variables.values())
        self.lags: dict[str, int] = {}
        self.leads: dict[str, int] = {}
        self.margin = self.output_margin = 0
        self.shifted_outputs: set[str] = set()
        self.problems: list[str] = []
        self.data_problems = {
            name: text for name, data in self.data.items() for text in data.problems(name)
        }
        self.continuous = False
        self.at_rest: tuple[CompiledModel, list[int]] | None = None
        self._static = static
        self._dated_rows = {dated: row for row, dated in enumerate(self.dated)}
        self._carriers: list[Row] = []
        self._built: dict[Hashable, Any] = {}
        self._lock = threading.RLock()

        lower = self._lowering(self.leaf)
        self.rows = [
            Row(
                item.name,
                lower(item.lhs),
                lower(item.rhs),
                *(
                    None if x is None else lower(x)
                    for x in (item.complements, item.lower, item.upper)
                ),
            )
            for item in model._conditions.values()
        ]
        lower = self._lowering(self._output_leaf)
        symbols = {name: Expression("exogenous", (), name) for name in model._exogenous}
        self.outputs = {name: lower(item) for name, item in (model._reports | symbols).items()}
        self._check()
        self.rows += self._carriers

    def _lowering(self, leaf: Callable[[Expression, int], Node]) -> Lowering:
        def read(node: Expression, shift: int) -> Node:
            if node.op != "dot":
                return leaf(node, shift)
            self.continuous = True
            return self.graph.sub(lower(node.args[0], shift + 1), lower(node.args[0], shift))

        lower = Lowering(self.graph, self.formulas, read, frozenset({"dot"}))
        return lower

    def series_table(
        self, sources: Mapping[str, Source], first: int, count: int, origin: int
    ) -> Array:
        """The periods' labels, then a row for each source."""
        own, (span, table) = sources == self.data, self._own_series
        if not own or span != (first, count, origin):
            rows = [source.values(first, count, origin) for source in sources.values()]
            table = np.array([np.arange(first, first + count, 1.0), *rows])
            if not own or table.size > _MOST_KEPT_SERIES:
                return table
            self._own_series = (first, count, origin), table
        return table.copy()

    def cached(self, key: Hashable, build: Callable[[], Built]) -> Built:
        """Build something once. Only inside `build` may nodes be added to the graph."""
        result: Built | None = self._built.get(key)
        if result is not None:
            return result
        with self._lock:
            if key not in self._built:
                self._built[key] = build()
        return cast(Built, self._built[key])

    def steady(self) -> CompiledModel:
        """The same model without leads and lags of variables, on the same inputs."""
        return self.cached("steady", lambda: CompiledModel(self.model, self.replaced, static=True))

    def with_positive(self, rows: frozenset[int]) -> CompiledModel:
        """The same model on the same inputs, with these declared variables positive too."""

        def build() -> CompiledModel:
            model = copy(self.model)
            model._variables |= {name: True for name, row in self.variables.items() if row in rows}
            return CompiledModel(model, self.replaced, static=self._static)

        return self.cached(("positive", rows), build) if rows else self

    def leaf(self, symbol: Expression, shift: int) -> Node:
        """The node of a symbol, or of the time label, in an equation."""
        if not self._usable(symbol, shift):
            return self.graph.one
        name = symbol.data
        if symbol.op == "parameter":
            return self.graph.input(Port(Table.PARAMETERS, self.parameters[name]))
        if symbol.op != "variable":
            self.margin = max(self.margin, abs(shift))
            row = 0 if symbol.op == "time" else self.series[name]
            return self.graph.input(Port(Table.SERIES, row, shift))
        if self._static or not shift:
            return self.variable(self.variables[name])
        longest = self.lags if shift < 0 else self.leads
        longest[name] = max(longest.get(name, 0), abs(shift))
        return self._carried(name, shift)

    def variable(self, row: int, shift: int = 0) -> Node:
        """The node that reads a row of the variables table."""
        return self.graph.input(Port(Table.VARIABLES, row, shift), positive=self.positive[row])

    def _carried(self, name: str, shift: int) -> Node:
        """Reach `shift` periods through a chain of variables that each carry one period."""
        declared = row = self.variables[name]
        step = 1 if shift > 0 else -1
        for offset in range(step, shift, step):
            nearer, row = row, self._dated_rows.setdefault((declared, offset), len(self.dated))
            if row == len(self.dated):
                self.dated.append((declared, offset))
                self.positive.append(self.positive[declared])
                link = Row(f"{name}({offset:+d})", self.variable(row), self.variable(nearer, step))
                self._carriers.append(link)
        return self.variable(row, step)

    def _output_leaf(self, symbol: Expression, shift: int) -> Node:
        if symbol.op != "variable" or self._static or not self._usable(symbol, shift):
            return self.leaf(symbol, shift)
        self.output_margin = max(self.output_margin, abs(shift))
        if shift:
            self.shifted_outputs.add(symbol.data)
        return self.variable(self.variables[symbol.data], shift)

    def _usable(self, symbol: Expression, shift: int) -> bool:
        if symbol.op != "time" and self.model._kinds.get(symbol.data) != symbol.op:
            problem = f"The {symbol.op} {symbol.data!r} belongs to another model."
        elif abs(shift) > LONGEST_SHIFT:
            problem = f"{symbol(shift)} reaches further than the limit of {LONGEST_SHIFT} periods."
        else:
            return True
        if problem not in self.problems:
            self.problems.append(problem)
        return False

    def _check(self) -> None:
        graph = self.graph
        contains = []
        shifts: list[set[int]] = [set() for _ in self.variables]
        for row in self.rows:
            dates = [
                (self.dated[port.row][0], self.dated[port.row][1] + port.shift)
                for port in graph.inputs(row.nodes())
            ]
            contains.append(list(dict.fromkeys(variable for variable, _ in dates)))
            for variable, shift in dates:
                shifts[variable].add(shift)
        self.problems += structural_problems(
            [row.name for row in self.rows], list(self.variables), contains
        )
        for name, seen in zip(self.variables, shifts, strict=True):
            if seen and (max(seen) < 0 or min(seen) > 0):
                self.problems.append(
                    f"{name!r} appears only with a {'lag' if max(seen) < 0 else 'lead'}, so "
                    "nothing determines it at one end of the path."
                )
        has_nan = any(map(math.isnan, graph.numbers.values()))
        for condition in self.model._conditions.values() if has_nan else ():
            for node in walk(condition.formulas()):
                if node.op == "constant" and math.isnan(node.data):
                    self.problems.append(f"The equation {condition.name!r} contains a NaN.")

    def uses(self, name: str) -> bool:
        """Whether any equation or output depends on a parameter."""
        roots = [node for row in self.rows for node in row.nodes()] + list(self.outputs.values())
        return Port(Table.PARAMETERS, self.parameters[name]) in self.graph.inputs(roots, PARAMETERS)

    def may_be_infinite(self, name: str) -> bool:
        """Whether a parameter sets the curvature of a CES, whose limits are exact."""
        formulas = [x for item in self.model._conditions.values() for x in item.formulas()]
        formulas += [*self.formulas.values(), *self.model._reports.values()]
        curvatures = [node.args[-1] for node in walk(formulas) if node.op in ("ces", "power_mean")]
        return any(node.op == "parameter" and node.data == name for node in walk(curvatures))
