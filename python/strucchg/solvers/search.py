"""What to try, in order, when plain Newton does not reach a solution from one starting point."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from strucchg._types import Array
from strucchg.solvers.guess import inside_domain
from strucchg.solvers.newton import (
    USUAL_FORM,
    End,
    Newton,
    Outcome,
    Trajectory,
    residuals,
    solve_linear,
)
from strucchg.solvers.newton_system import Form

_PLAIN = Form(in_logs=False)
_SHORTEST_STEP, _MOST_STEPS = 1 / 256, 60
# Newton's method approaches a singular point only linearly, so it cannot get there in fewer.
FEWEST_STEPS_TO_COLLAPSE = 12


def search(start: Trajectory, newton: Newton, *, persistent: bool = True) -> Outcome:
    """Return a solution, or else the nearest miss. `persistent` allows continuation."""
    return best_of(unless_collapsed(item, start) for item in _attempts(start, newton, persistent))


def unless_collapsed(outcome: Outcome, start: Trajectory) -> Outcome:
    """Turn a false solution at a singular point into a failure there.

    If output and hours both go to zero, their ratio can take any value, and the production function
    holds within any absolute tolerance. The slopes there are huge, and one more step changes them.
    """
    if not outcome.converged or outcome.iterations < FEWEST_STEPS_TO_COLLAPSE:
        return outcome
    at, in_logs = outcome.trajectory, outcome.form.in_logs
    inner = at.values[:, 1:-1]
    largest = np.maximum(
        np.abs(start.values[:, 1:-1]), np.abs(at.values).max(axis=1, keepdims=True)
    )
    vanished = (np.abs(inner) < 1e-9 * largest) & ~np.array(at.compiled.positive)[:, None]
    if not vanished.any():
        return outcome
    errors, weights = residuals(at, in_logs=in_logs)
    if (step := solve_linear(outcome, -errors)) is None:
        return outcome
    moving = vanished & (np.abs(step) > 1e-3 * np.abs(inner))
    doubled = at.copy()
    doubled.values[:, 1:-1][moving] *= 2
    with np.errstate(all="ignore"):
        # A kink at zero leaves the slopes as they are; a pole does not.
        sensitive = np.abs(residuals(doubled, in_logs=in_logs)[1] / weights - 1) > 0.01
    if not (sensitive & (weights < 1e-6)).any():
        return outcome
    inner[moving & sensitive.any(axis=0)] = 0.0
    return replace(outcome, status="domain", error=np.nan)


def best_of(outcomes: Iterable[Outcome]) -> Outcome:
    """The first outcome that converged, else the best one, counting the iterations of all."""
    best, iterations = None, 0
    for outcome in outcomes:
        iterations += outcome.iterations
        # A later attempt must be clearly better, as the first failure is the easiest to explain.
        if best is None or outcome.converged or not 4 * outcome.error >= best.error:
            best = outcome if best is None or not np.isnan(outcome.error) else best
        if outcome.converged:
            break
    assert best is not None
    best.iterations = iterations
    return best


def _attempts(start: Trajectory, newton: Newton, persistent: bool) -> Iterator[Outcome]:
    first = newton.run_safely(start.copy())
    yield first
    if np.isnan(first.error):
        yield newton.run_safely(start.copy(), _PLAIN)
        repaired = inside_domain(start)
        if repaired is None:
            return
        start = repaired
        yield newton.run_safely(start.copy())
    # Full steps can jump over the dips of the merit function in which damped ones settle.
    yield newton.run(start.copy(), replace(first.form, in_logs=False), damped=False)
    if any(start.compiled.positive) or any(row.complements for row in start.compiled.rows):
        yield newton.run_safely(start.copy(), _PLAIN)
    if persistent:
        yield continuation(start, newton, from_rest=True)
        yield continuation(start, newton, from_rest=False)


def continuation(
    start: Trajectory, newton: Newton, *, from_rest: bool, rest: int | None = None
) -> Outcome:
    """Follow the solution from an easy problem, which `start` solves, to the real one.

    The easy problem has the residuals of `start` subtracted from its equations. With `from_rest` it
    also has constant exogenous series, and the initial values of the guess's first period. The
    series are those of column `rest`; by default that of a given end, or else the first period.
    """
    easy = start.copy()
    if from_rest:
        if rest is None:
            rest = -1 if start.end == End.GIVEN else start.compiled.margin
        easy.series = np.repeat(start.series[:, rest, None], start.series.shape[1], axis=1)
        easy.values[:, 0] = easy.values[:, 1]
    replace(newton, max_iterations=0).run(easy)  # Sets the extrapolated boundary values.
    offsets = residuals(easy, in_logs=True)[0]
    stepper = Newton(max(newton.tolerance, 1e-6), min(newton.max_iterations, 12))
    reached, step, iterations, current, earlier = 0.0, 0.125, 0, easy, None
    for _ in range(_MOST_STEPS if np.isfinite(offsets).all() else 0):
        share = min(reached + step, 1.0)
        trial = current.copy()
        if earlier is not None:
            predicted = _blend(
                earlier[1], current.values, (share - earlier[0]) / (reached - earlier[0])
            )
            positive = np.array(start.compiled.positive)[:, None]
            trial.values = np.where(positive & (predicted <= 0), current.values, predicted)
        trial.series = _blend(easy.series, start.series, share)
        trial.values[:, :1] = _blend(easy.values[:, :1], start.values[:, :1], share)
        trial.values[:, -1] = start.values[:, -1]
        outcome = stepper.run(trial, USUAL_FORM, offsets=(1 - share) * offsets)
        if outcome.status == "singular":
            outcome = stepper.run_safely(trial, offsets=(1 - share) * offsets)
        iterations += outcome.iterations
        if outcome.converged:
            earlier, reached, current = (reached, current.values), share, trial
        step *= 1.5 if outcome.converged else 0.4
        if reached == 1 or step < _SHORTEST_STEP:
            break
    final = replace(start, values=current.values)
    final.values[:, 0] = start.values[:, 0]
    outcome = newton.run_safely(final)
    outcome.iterations += iterations
    return outcome


def _blend(origin: Array, goal: Array, share: float) -> Array:
    """Go `share` of the way; in logs for rows that keep one sign, so that trends stay trends."""
    if share == 1:
        return goal.copy()
    with np.errstate(all="ignore"):
        ratio = goal / origin
        in_logs = ((ratio > 0) & np.isfinite(ratio)).all(axis=1, keepdims=True)
        return np.where(in_logs, origin * ratio**share, origin + share * (goal - origin))
