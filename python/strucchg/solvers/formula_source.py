"""An exogenous formula, evaluated so that it can be mixed with data."""

from __future__ import annotations

from collections.abc import Iterable
from copy import copy

import numpy as np

from strucchg._errors import raise_together
from strucchg._types import Array
from strucchg.model.expression import Expression
from strucchg.model.model import require_exogenous
from strucchg.model.program import compile_rows
from strucchg.solvers.problem import Problem


class FormulaSource:
    """A formula for the series `name`. Other series in it are as declared, or as `replaced`."""

    def __init__(
        self, problem: Problem, name: str, formula: Expression, replaced: Iterable[str]
    ) -> None:
        require_exogenous(name, formula)
        model = copy(problem.compiled.model)
        model._reports = {"formula": formula}
        self._compiled = model._compile(frozenset(replaced))
        raise_together(self._compiled.problems)
        self._program = compile_rows(self._compiled.graph, [self._compiled.outputs["formula"]])
        self._problem = problem

    def values(self, first: int, count: int, origin: int) -> Array:
        series = self._problem.series(first, count, self._compiled.margin)
        rows = [0, *(self._problem.compiled.series[name] for name in self._compiled.series)]
        parameters = self._problem.parameters
        result: Array = self._program.evaluate(
            count, parameters, series[rows], np.empty((0, count))
        )[0]
        return result

    def reach(self, origin: int) -> tuple[int, int]:
        return origin, origin
