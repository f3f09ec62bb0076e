"""Formulas evaluated along simulated histories, all draws in one run of the tape."""

from __future__ import annotations

import numpy as np

from strucchg import _core
from strucchg._types import Array
from strucchg.model.expression import walk
from strucchg.model.model import Model
from strucchg.model.program import compile_rows
from strucchg.solvers.results import with_boundaries
from strucchg.solvers.stochastic.method import StochasticProblem

_MOST_DOUBLES = 2**22  # In the tables of one run.


def histories(
    problem: StochasticProblem, values: Array, innovations: Array, margin: int
) -> tuple[Array, Array]:
    """The series and the variables, each rows x draws x (margin + periods + margin).

    Variables are NaN where they are not known, and so are shocks after the last period.
    """
    path, (_, draws, periods) = problem.path, values.shape
    inside = slice(margin, margin + periods)
    series = np.repeat(path.series(path.first, periods, margin)[:, None], draws, axis=1)
    for name, rows in zip(problem.shocks.names, innovations, strict=True):
        series[path.compiled.series[name], :, inside] += rows
        series[path.compiled.series[name], :, inside.stop :] = np.nan
    variables = np.repeat(with_boundaries(path, values[:, 0], margin)[:, None], draws, axis=1)
    variables[:, :, inside] = values
    return series, variables


def evaluate(
    program: _core.Program, parameters: Array, series: Array, variables: Array, margin: int
) -> Array:
    """Run a program on tables like those of `histories`, by laying the draws end to end."""
    _, draws, width = series.shape
    rows = program.evaluate(
        draws * width - 2 * margin,
        parameters,
        np.ascontiguousarray(series).reshape(len(series), -1),
        np.ascontiguousarray(variables).reshape(len(variables), -1),
    )
    whole = np.pad(rows, ((0, 0), (0, 2 * margin))) if margin else rows
    return whole.reshape(len(rows), draws, width)[:, :, : width - 2 * margin]


def expected_reports(model: Model) -> set[str]:
    """The reports that hold an expectation, which one history cannot give."""
    return {
        name
        for name, formula in model._reports.items()
        if any(node.op == "expectation" for node in walk([formula]))
    }


def derived_draws(
    problem: StochasticProblem, values: Array, innovations: Array
) -> dict[str, Array]:
    """Reports and exogenous series as they turned out, each draws x periods."""
    compiled = problem.path.compiled
    if not compiled.outputs:
        return {}
    program = compiled.cached(
        "outputs", lambda: compile_rows(compiled.graph, compiled.outputs.values())
    )
    margin = max(compiled.margin, compiled.output_margin)
    result = np.empty((len(compiled.outputs), *values.shape[1:]))
    rows = len(values) + len(compiled.series) + len(result)
    step = max(_MOST_DOUBLES // (rows * (values.shape[2] + 2 * margin)), 1)
    for first in range(0, values.shape[1], step):
        some = slice(first, first + step)
        tables = histories(problem, values[:, some], innovations[:, some], margin)
        result[:, some] = evaluate(program, problem.path.parameters, *tables, margin)
    expected = expected_reports(compiled.model)
    return {
        name: x for name, x in zip(compiled.outputs, result, strict=True) if name not in expected
    }
