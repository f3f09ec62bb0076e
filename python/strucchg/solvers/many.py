"""One finite-horizon problem under many sets of parameters, solved side by side in SIMD lanes.

Only the first attempt of `Relaxation` is made here, with the same bits. The sets that it does not
solve are for `sc.solve`, which tries harder and says what went wrong.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from strucchg import _core
from strucchg._errors import StrucchgError
from strucchg._types import Array
from strucchg.solvers.guess import first_guess
from strucchg.solvers.newton import USUAL_FORM, Newton, Trajectory
from strucchg.solvers.newton_system import newton_system
from strucchg.solvers.problem import Problem
from strucchg.solvers.relaxation import Relaxation, with_steady_end
from strucchg.solvers.results import output_program, with_boundaries
from strucchg.solvers.search import FEWEST_STEPS_TO_COLLAPSE
from strucchg.solvers.steady import steady_start


def solve_many(
    problem: Problem, parameters: Array, method: Relaxation
) -> tuple[dict[str, Array], NDArray[np.bool_]]:
    """Return every series as sets x periods, and which sets (rows of `parameters`) are solved."""
    compiled, given = problem.compiled, problem
    solved = np.isfinite(parameters).all(axis=1)
    levels = np.zeros((len(parameters), len(compiled.dated)))
    if problem.steady_end:
        static = steady_start(problem, problem.last + 1)
        steady, found = _in_lanes(static, parameters, levels[:, : len(static.values)], Newton())
        solved &= found
        levels = steady[[variable for variable, _ in compiled.dated], :, 0].T
        problem = replace(problem, terminal={name: [np.nan] for name in compiled.variables})
    start = problem.trajectory(problem.first, first_guess(problem, problem.first, problem.periods))
    values, found = _in_lanes(start, parameters, levels, method._newton)
    solved &= found

    # A lone solve finds out, once for the model, whether an equation is redundant.
    system = newton_system(compiled, USUAL_FORM)
    if solved.any() and not system.known_regular:
        with suppress(StrucchgError):
            one = replace(given, parameters=parameters[solved.argmax()])
            method._solve(with_steady_end(one) if one.steady_end else one)
        solved &= system.known_regular

    values = values[: len(compiled.variables)]
    series = dict(zip(compiled.variables, values, strict=True))
    if margin := compiled.output_margin:
        around = with_boundaries(problem, values[:, 0], margin)[:, None].repeat(len(solved), axis=1)
        around[:, :, margin:-margin] = values
        if given.steady_end:
            around[:, :, -margin:] = levels.T[: len(values), :, None]
        values = around
    if compiled.outputs:
        outputs = output_program(compiled).evaluate_each(
            problem.periods, parameters, start.series, values
        )
        series |= zip(compiled.outputs, outputs, strict=True)
    return series, solved


def _in_lanes(
    start: Trajectory, parameters: Array, levels: Array, newton: Newton
) -> tuple[Array, NDArray[np.bool_]]:
    system = newton_system(start.compiled, USUAL_FORM)
    system.require_memory(8 * start.periods)
    values, iterations = _core.solve_many(
        system.core,
        system.path_lapack(start.periods),
        parameters,
        start.series,
        start.values,
        np.ascontiguousarray(levels),
        newton.tolerance,
        newton.max_iterations,
    )
    # After many steps an unrestricted variable may have collapsed, which a lone solve looks into.
    trusted = all(start.compiled.positive) | (iterations < FEWEST_STEPS_TO_COLLAPSE)
    return values, (iterations >= 0) & trusted
