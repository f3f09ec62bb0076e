"""Turns the end of a failed search into a message that says what to do."""

from __future__ import annotations

import numpy as np

from strucchg._errors import SolveError, listing, raise_together
from strucchg.model.program import compile_rows
from strucchg.solvers.newton import (
    End,
    Newton,
    Outcome,
    Trajectory,
    jacobian_blocks,
    residuals,
    solve_linear,
)
from strucchg.solvers.newton_system import newton_system
from strucchg.solvers.problem import Problem
from strucchg.solvers.results import path_from

_WHAT_HAPPENED = {
    "domain": "an equation is outside its domain",
    "singular": "the Jacobian is singular",
    "stalled": "Newton's method stalled",
    "diverging": "Newton's method is diverging",
    "iterations": "Newton's method ran out of iterations",
}
_ADVICE = {
    "domain": "Look there for a log, power or division of something that is not positive. Try "
    "declaring such variables positive=True, or pass a guess= at which the equation is defined.",
    "singular": "Check whether it follows from the other equations (as by Walras' law), or "
    "whether a parameter or the guess makes a variable drop out; then try another guess=.",
    "stalled": "There may be no solution for these inputs. Try solving for milder parameters or "
    "initial values first, and pass that result as guess=.",
    "diverging": "A positive variable is heading for zero or infinity. Check that the inputs are "
    "feasible, or try it without positive=True.",
    "iterations": "Try sc.Relaxation(max_iterations=...) with more, or a closer guess=.",
}
_NEAR_THE_END = "The error sits at the end of the path: try other terminal values, or more periods."


def require_solution(
    outcome: Outcome, problem: Problem | None, newton: Newton, sought: str = "path"
) -> None:
    """Raise `SolveError` unless the outcome is a solution; a path must be locally unique too."""
    if outcome.converged and problem is not None and not _regular(outcome):
        outcome.status, outcome.singular_at = "singular", outcome.trajectory.first
    if not outcome.converged:
        raise solve_error(outcome, problem, newton, sought)


def solve_error(
    outcome: Outcome, problem: Problem | None, newton: Newton, sought: str = "path"
) -> SolveError:
    """Describe a failure. With a `problem`, the best path goes with the error."""
    at, status = outcome.trajectory, outcome.status
    if status == "domain":
        _require_finite_series(at, problem)
    errors, weights = residuals(at, in_logs=outcome.form.in_logs)
    with np.errstate(all="ignore"):
        scaled = np.where(weights > 0, np.abs(errors) * weights, np.nan).T
    column, row = np.unravel_index(np.argmax(scaled), scaled.shape)  # The first NaN, if any.
    if status == "diverging" and len(_dependent_equations(outcome, int(column))) > 1:
        status, outcome.singular_at = "singular", at.first + int(column)  # Hence the huge steps.
    advice = _ADVICE[status]
    if status == "singular":
        column = np.intp(outcome.singular_at - at.first)
        rows = _dependent_equations(outcome, int(column))
        row = np.intp(rows[0]) if rows else np.argmax(scaled[column])
        if len(rows) > 1:
            names = listing(repr(at.compiled.rows[index].name) for index in rows)
            advice = f"To first order, {names} are dependent. {advice}"
    elif status == "stalled" and at.end == End.GIVEN and column >= 0.9 * at.periods > 0.9:
        advice = _NEAR_THE_END
    name, period = at.compiled.rows[row].name, at.first + int(column)
    residual = float(scaled[column, row])
    when = "" if problem is None else f", period {period}"
    if problem is not None and not problem.first <= period <= problem.last:
        when += " (in the padding beyond the periods asked for)"
    lines = [
        f"No {sought} found: {_WHAT_HAPPENED[status]} after {outcome.iterations} iterations.",
        f"Worst equation: {name!r}{when}, scaled residual {residual:.1e} "
        f"(tolerance {newton.tolerance:.0e}).",
        advice + ("" if problem is None else " The best path so far is in `error.result`."),
    ]
    return SolveError(
        "\n".join(lines),
        kind="stalled" if status == "iterations" else status,
        equation=name,
        period=period,
        residual=residual,
        result=None if problem is None else path_from(problem, outcome),
    )


def _require_finite_series(at: Trajectory, problem: Problem | None) -> None:
    """A formula's values are known only once the core has run, so they are checked late."""
    compiled = at.compiled
    nodes = [compiled.outputs[name] for name in compiled.formulas]
    program = compiled.cached("formulas", lambda: compile_rows(compiled.graph, nodes))
    values = program.evaluate(at.periods, at.parameters, at.series, at.values)
    mistakes = []
    for name, row in zip(compiled.formulas, values, strict=True):
        for column in np.flatnonzero(~np.isfinite(row))[:1]:
            period = at.first + column
            padding = problem is not None and not problem.first <= period <= problem.last
            mistakes.append(
                f"The exogenous {name!r} is {row[column]} in period {period}; it must be finite"
                + (" beyond the periods asked for too, as the horizon is open." if padding else ".")
            )
    raise_together(mistakes)


def _dependent_equations(outcome: Outcome, period: int) -> list[int]:
    """The equations of a vanishing combination of one period's rows of the Jacobian, if any."""
    matrix = np.hstack([*jacobian_blocks(outcome.trajectory, period, in_logs=outcome.form.in_logs)])
    if not np.isfinite(matrix).all():
        return []
    for _ in range(4):
        for axis in (1, 0):
            largest = np.abs(matrix).max(axis=axis, keepdims=True)
            matrix /= np.sqrt(np.where(largest > 0, largest, 1))
    left, singular_values, _ = np.linalg.svd(matrix, full_matrices=False)
    if singular_values[-1] > 1e-10 * singular_values[0]:
        return []
    shares = np.abs(left[:, -1])
    return [int(row) for row in np.argsort(-shares) if shares[row] > 1e-6]


def _regular(outcome: Outcome) -> bool:
    """Catch a redundant equation, with which Newton can land on one of infinitely many paths.

    Redundancy lies in the model, so one pass of this test stands for its later solves.
    """
    at = outcome.trajectory
    system = newton_system(at.compiled, outcome.form)
    if not system.known_regular:
        program_rows = residuals(at.period(0), in_logs=outcome.form.in_logs)
        probe = np.zeros((len(at.values), at.periods))
        probe[:, 0] = np.cos(np.arange(len(probe))) / program_rows[1][:, 0]
        response = solve_linear(outcome, probe)
        sizes = np.where(at.compiled.positive, 1.0, np.abs(at.values[:, 1]) + 1e-4)
        suspect = response is None or bool((np.abs(response[:, 0]) > 1e6 * sizes).any())
        system.known_regular = not (suspect and _dependent_equations(outcome, 0))
    return system.known_regular
