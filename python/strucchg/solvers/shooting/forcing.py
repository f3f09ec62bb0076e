"""What follows from a model's inputs alone, computed once for all shots and their check."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from strucchg._types import Array
from strucchg.model.compiled import CompiledModel
from strucchg.model.graph import SERIES, Graph, Port, Table
from strucchg.model.program import compile_rows
from strucchg.model.substitution import Substitution
from strucchg.solvers.newton_system import weighed_residuals
from strucchg.solvers.problem import Problem


class Forced:
    """A model's `rows` on a new `graph`, whose series are the rows that `program` computes.

    Those are the largest parts of the equations that depend on series and on no variable.
    `errors` computes the size of each equation's scaled residual from the same inputs.
    """

    def __init__(self, compiled: CompiledModel) -> None:
        source, self.graph = compiled.graph, Graph()
        checked = [
            source.abs(source.mul(*pair)) for pair in weighed_residuals(compiled, in_logs=False)
        ]
        roots = [node for row in compiled.rows for node in row.nodes()] + checked
        used = [arg for node in source.reachable(roots) for arg in source.args[node]] + roots
        parts = [node for node in dict.fromkeys(used) if source.levels[node] == SERIES]
        ports = {
            node: self.graph.input(Port(Table.SERIES, row), positive=source.positive[node])
            for row, node in enumerate(parts)
        }
        copy = Substitution(source, self.graph, ports)
        self.program = compile_rows(source, parts)
        self.rows = [copy.row(row) for row in compiled.rows]
        self.errors = compile_rows(self.graph, map(copy, checked))


class Inputs:
    """A problem's tables over dates from its first. Most that are asked for are at hand."""

    def __init__(self, problem: Problem, forced: Forced) -> None:
        self._problem, self._forced = problem, forced
        self._series: list[tuple[int, Array]] = []
        self._forcing: list[tuple[int, Array]] = []

    def series(self, first: int, length: int) -> Array:
        """The series, with the model's margin."""
        margin = self._problem.compiled.margin
        return _span(self._series, first - margin, length + 2 * margin, self._read)

    def forcing(self, first: int, length: int) -> Array:
        """The rows of `Forced.program`, with a margin of one, as a step reads a date ahead."""
        return _span(self._forcing, first - 1, length + 2, self._evaluate)

    def _read(self, first: int, count: int) -> Array:
        return self._problem.series(self._problem.first + first, count, margin=0)

    def _evaluate(self, first: int, count: int) -> Array:
        series, variables = self.series(first, count), np.empty((0, count))
        return self._forced.program.evaluate(count, self._problem.parameters, series, variables)


def _span(
    known: list[tuple[int, Array]], first: int, count: int, compute: Callable[[int, int], Array]
) -> Array:
    for start, table in known:
        if start <= first <= start + table.shape[1] - count:
            return np.ascontiguousarray(table[:, first - start : first - start + count])
    known.append((first, compute(first, count)))
    return known[-1][1]
