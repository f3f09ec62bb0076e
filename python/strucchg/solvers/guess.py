"""Starting points for Newton's method."""

from __future__ import annotations

from typing import Any, cast

import numpy as np

from strucchg._types import Array
from strucchg.model.series import Data
from strucchg.solvers.newton import End, Trajectory, residuals
from strucchg.solvers.problem import Problem

# For all variables at once. Shares and hours belong below 1, often with a pole there.
PLAIN_LEVELS = (0.3, 1.0)
_PLAIN_TRIES = 20


def first_guess(problem: Problem, first: int, periods: int) -> Array:
    """The user's guess; else each variable's boundary value, or 1, in every period."""
    compiled = problem.compiled
    guesses, constant = _guesses(problem)
    if constant:
        return np.array(guesses, float).repeat(periods + 2).reshape(-1, periods + 2)
    values = np.empty((len(compiled.dated), periods + 2))
    for row, guess in enumerate(guesses):
        if isinstance(guess, Data):
            start, end = guess.reach(problem.origin)
            before, after = max(start - first + 1, 0), max(first + periods - end, 0)
            known = extend(guess.observations[None], before, after)[0]
            values[row] = known[first - 1 - start + before :][: periods + 2]
        else:
            values[row] = guess
    for row in range(len(compiled.variables), len(values)):
        variable, offset = compiled.dated[row]
        values[row] = values[variable].take(np.arange(periods + 2) + offset, mode="clip")
    return values


def guess_in(problem: Problem, period: int) -> list[float]:
    """One period of `first_guess`."""
    guesses, constant = _guesses(problem)
    return cast("list[float]", guesses) if constant else list(first_guess(problem, period, 1)[:, 1])


def _guesses(problem: Problem) -> tuple[list[Data | float], bool]:
    """Each variable's guess, and whether those numbers alone fill every row, as is common."""
    compiled = problem.compiled
    guesses: list[Any] = list(map(problem.guess.get, compiled.variables))
    if None in guesses:
        ends = (problem.initial or {}) | (problem.terminal or {})
        for name, row in compiled.variables.items():
            if guesses[row] is None:
                guesses[row] = ends[name][0] if name in ends else 1.0
    return guesses, len(guesses) == len(compiled.dated) and set(map(type, guesses)) == {float}


def extend(values: Array, before: int, after: int) -> Array:
    """Continue each row at its growth rate near each end, or its slope if that is the steadier.

    A row that has neither stays flat. Rows that are above zero remain so.
    """
    if not before and not after:
        return values
    if values.shape[1] < 3:
        return np.pad(values, ((0, 0), (before, after)), mode="edge")
    # Both ends at once: each of these is ends x rows x 1.
    edge, second, third = values[:, [[0, -1], [1, -2], [2, -3]]].transpose(1, 2, 0)[..., None]
    steps = np.arange(1.0, max(before, after) + 1)
    with np.errstate(all="ignore"):
        rate, earlier = np.log(edge / second), np.log(second / third)
        steady = np.abs(rate - earlier) <= 0.5 * np.abs(rate)
        beyond = edge * np.exp((np.where(steady, rate, 0.0) * steps).clip(-600, 600))
        slope = edge - second
        bend = np.abs(slope / (second - third) - 1)
        straight = bend < 0.5 * np.fmin(np.abs(rate / earlier - 1), 0.1)
        if straight.any():
            straight &= (edge + slope * [[[before]], [[after]]] > 0) | (edge <= 0)
            beyond = np.where(straight, edge + slope * steps, beyond)
    return np.concatenate([beyond[0, :, :before][:, ::-1], values, beyond[1, :, :after]], axis=1)


def inside_domain(start: Trajectory) -> Trajectory | None:
    """Redraw the variables of undefined equations, level over time, until all are defined."""
    compiled, trial = start.compiled, start.copy()
    contains = compiled.cached(
        "contains",
        lambda: [[p.row for p in compiled.graph.inputs(r.nodes())] for r in compiled.rows],
    )
    random = np.random.default_rng(0)
    best, fewest = trial.values.copy(), np.inf
    for attempt in range(int(np.clip(2e7 / trial.values.size, 40, 400))):
        errors, weights = residuals(trial, in_logs=False)
        undefined = ~(np.isfinite(errors) & (weights > 0))
        if not undefined.any():
            return trial
        if undefined.sum() <= fewest:
            best, fewest, failing = trial.values.copy(), undefined.sum(), undefined.any(axis=1)
        trial.values[:] = best
        for equation in np.flatnonzero(failing):
            row = random.choice(contains[equation])
            sign = -1 if not compiled.positive[row] and random.random() < 0.15 else 1
            columns = slice(trial.start == End.GIVEN, -1 if trial.end == End.GIVEN else None)
            drawn = sign * np.exp(random.normal(0, 1 + attempt / 30))
            trial.values[row, columns] = PLAIN_LEVELS[0] if attempt < _PLAIN_TRIES else drawn
    return None
