"""Whether a path with an open end is pinned down by the model, from its linear responses.

An end rule has false solutions, such as saving everything, that meet every equation. On those, and
in an indeterminate model, an error in the rule moves early periods as much as late ones. On the
true path its effect dies out away from the end.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from strucchg._types import Array
from strucchg.model.compiled import CompiledModel
from strucchg.model.graph import Table
from strucchg.solvers.newton import Outcome, Trajectory, affordable, jacobian_blocks
from strucchg.solvers.newton_system import newton_system


def sizes(at: Trajectory) -> Array:
    """What counts as a unit change of each variable, by period, in the solver's coordinates.

    That is 1 in logs. An unrestricted variable may pass through zero, so it goes by its largest
    value so far.
    """
    result = np.ones((len(at.values), at.periods))
    if not all(at.compiled.positive):
        positive = np.array(at.compiled.positive)
        levels = np.abs(at.values[~positive, 1:-1])
        peak = levels.max(axis=1, keepdims=True)
        floor = 1e-3 * np.where((peak > 1e-12) & (peak < 1), peak, 1.0)
        result[~positive] = np.maximum(np.maximum.accumulate(levels, axis=1), floor)
    return result


def responses(outcome: Outcome, *, to_start: tuple[bool, ...]) -> Array:
    """By end, variable and period: the relative response to a unit error there; inf if singular."""
    at, form = outcome.trajectory, outcome.form
    scale, ends = sizes(at), (at.start, at.end, at.feedback)
    while affordable(at, form):
        system = newton_system(at.compiled, form)
        workspace = system.borrow(at.periods)
        found = workspace.respond(
            at.parameters, at.series, at.values, *ends, scale, outcome.error, to_start
        )
        system.give_back(at.periods, workspace)
        if found is not None and (found[1] or form.pivoted):
            return found[0]
        if form.pivoted:
            break
        form = replace(form, pivoted=True)
    return np.full((len(to_start), *scale.shape), np.inf)


def trending_variables(at: Trajectory, declared: CompiledModel) -> frozenset[int]:
    """In a growing economy, the variables that trend and stay above zero without being declared so.

    Solving for them in logs copes with any range of levels.
    """
    count = len(declared.variables)
    if all(declared.positive):
        return frozenset()
    values = at.values[:count, 1:-1]
    above_zero = values.min(axis=1) > 0
    for name in declared.lags:
        above_zero[declared.variables[name]] &= at.values[declared.variables[name], 0] > 0
    for row, (variable, offset) in enumerate(declared.dated):
        above_zero[variable] &= offset >= 0 or at.values[row].min() > 0
    with np.errstate(all="ignore"):
        middle, late = (np.log(values[:, -1] / values[:, at.periods * n // 4]) for n in (2, 3))
    trends = above_zero & (np.abs(late) > 0.02) & (np.abs(late) > 0.3 * np.abs(middle))
    if not (trends & (late > 0)).any():
        return frozenset()
    return frozenset(np.flatnonzero(trends & ~np.array(declared.positive[:count])).tolist())


def exploding_variables(outcome: Outcome, declared: CompiledModel) -> list[int]:
    """The variables that a change of the initial values sends off exponentially.

    A trend that a positive variable, or one inside a log or power, shares is growth: the response
    then stays in proportion. Anything that feeds on itself faster than all of those is explosive.
    """
    at = outcome.trajectory
    moved, middle = responses(outcome, to_start=(True,))[0], at.periods // 2
    early, late = moved[:, :middle].max(axis=1), moved[:, middle:].max(axis=1)
    levels = declared.cached("levels", lambda: _level_variables(declared))
    reached = np.where(np.array(at.compiled.positive)[:, None], at.values[:, 1:-1], sizes(at))
    with np.errstate(all="ignore"):
        growth = reached[:, -1] / reached[:, middle]
    outgrows = ~levels & (growth > 4 * growth[levels].max(initial=1.0))
    self_fed = (
        (late > 0.5 * moved[:, middle]) & (moved[:, -1] > 0.5 * moved[:, middle]) & (late > 1e-3)
    )
    runs_away = (late > 4 * early) & (late > 1e3) & np.isfinite(early)
    return [int(row) for row in np.flatnonzero(runs_away | (outgrows & self_fed))]


def _level_variables(compiled: CompiledModel) -> np.ndarray[tuple[int], np.dtype[np.bool_]]:
    graph = compiled.graph
    operands = [
        graph.args[node][-1 if graph.ops[node] == "div" else 0]
        for node in graph.reachable(x for row in compiled.rows for x in row.nodes())
        if graph.ops[node] in ("log", "pow", "sqrt", "div")
    ]
    levels = np.array(compiled.positive)
    levels[[port.row for port in graph.inputs(operands) if port.table == Table.VARIABLES]] = True
    return levels


@dataclass(frozen=True)
class RootCount:
    """Roots of the linearised model strictly inside and outside the unit circle, and how many
    should be inside for one stable path from every initial state."""

    inside: int
    outside: int
    wanted: int


def count_roots(at: Trajectory, period: int, *, in_logs: bool = False) -> RootCount | None:
    """Blanchard and Kahn's count in one period (from 0); None if the linearisation is unusable."""
    from scipy.linalg import eigvals

    size = len(at.values)
    lag, now, lead = jacobian_blocks(at, period, in_logs=in_logs) * sizes(at)[:, period]
    scale = np.abs(np.hstack([lag, now, lead])).max(axis=1, keepdims=True)
    if size > 400 or not (np.isfinite(scale).all() and scale.all()):
        return None
    zero, identity = np.zeros((size, size)), np.eye(size)
    above, below = np.abs(
        eigvals(
            np.block([[zero, identity], [-lag / scale, -now / scale]]),
            np.block([[identity, zero], [zero, lead / scale]]),
            homogeneous_eigvals=True,
        )
    )
    if (np.maximum(above, below) < 1e-12).any():
        return None
    inside, outside = above < (1 - 1e-6) * below, above > (1 + 1e-6) * below
    return RootCount(int(inside.sum()), int(outside.sum()), size)
