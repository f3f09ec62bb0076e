"""The search for the trends at which each draw matches prices and spending.

A point is a draw's (A_m, g_m); the other trends follow from the price targets. All draws search
side by side, and none is affected by another.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from strucchg._types import Array
from strucchg.economies.pea._parameters import FIRST_SAMPLED, QUARTERS

Rows = NDArray[np.intp]
# Solves some draws at their points. Returns `spending_misses`, with NaN where there is no solution.
Misses = Callable[[Rows, Array], Array]

_SPAN = QUARTERS - FIRST_SAMPLED
_MOST_STEPS, _MOST_HALVINGS = 40, 24
_PAPER_BRACKETS = np.array([[-1.95, -1.60], [0.0020, 0.0035]])


def all_trends(values: Mapping[str, float], points: Array, cycles: Array) -> Array:
    """Draws x `TRENDS`, given draws x 2 x sectors cycles at both ends of the sample."""
    levels, slopes = np.repeat(points.T[:, :, None], 3, axis=2)
    for column, j in ((0, "a"), (2, "s")):
        log_prices = np.log([values[f"p_{j}_first"], values[f"p_{j}_last"]])
        first, last = (cycles[:, :, 1] - cycles[:, :, column] - log_prices).T
        slope = (last - first) / _SPAN
        slopes[:, column] += slope
        levels[:, column] += first - FIRST_SAMPLED * slope
    return np.hstack([levels, slopes])


def end_cycles(values: Mapping[str, float], shocks: Array) -> Array:
    """The cycles that `all_trends` needs, from draws x quarters x sectors innovations."""
    ages = np.array([[FIRST_SAMPLED], [QUARTERS]]) - np.arange(1, QUARTERS + 1)
    weights = np.where(ages >= 0, values["rho"] ** np.abs(ages), 0)
    cycles = (np.ascontiguousarray(shocks.swapaxes(1, 2))[:, None] * weights[:, None]).sum(axis=3)
    result: Array = cycles * [values[f"sigma_{j}"] for j in "ams"]
    return result


def spending_misses(values: Mapping[str, float], spending: Array) -> Array:
    """From draws x quarters to the log misses of the first sampled quarter and of growth."""
    with np.errstate(invalid="ignore", divide="ignore"):
        first, last = np.log(spending[:, [FIRST_SAMPLED - 1, -1]]).T
        return np.column_stack([first, last - first - math.log(values["growth"])])


def balanced_point(values: Mapping[str, float]) -> Array:
    """The point at which a one-sector economy in balanced growth would match spending."""
    theta, delta, rate = values["theta"], values["delta"], math.log(values["growth"]) / _SPAN
    output = max((math.exp(rate) / values["beta"] - 1 + delta) / values["alpha"], 1e-4)
    spending = max(output + 1 - delta - math.exp(rate), 1e-4)  # Both are per unit of capital.
    log_tfp = math.log(output) - (1 - theta) * math.log(spending)
    return np.array([log_tfp - FIRST_SAMPLED * (1 - theta) * rate, (1 - theta) * rate])


def broyden(misses: Misses, start: Array, theta: float, tolerance: float) -> NDArray[np.bool_]:
    """Returns which draws met the targets; such a draw was last solved at its solution."""
    # In these units the first Jacobian, that of balanced growth, is the identity.
    to_point = (1 - theta) * np.array([[1, -FIRST_SAMPLED / _SPAN], [0, 1 / _SPAN]])
    points, inverse = start.copy(), np.tile(np.eye(2), (len(start), 1, 1))
    current, share = misses(np.arange(len(start)), points), np.ones(len(start))
    for _ in range(_MOST_STEPS):
        rows = np.flatnonzero((np.abs(current).max(axis=1) > tolerance) & (share > 1e-3))
        if not len(rows):
            break
        step = -share[rows, None] * _times(inverse[rows], current[rows])
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True), 1)
        trial = points[rows] + _times(to_point, step)
        found = misses(rows, trial)
        solved = np.isfinite(found).all(axis=1)
        share[rows] = np.where(solved, 1, share[rows] / 2)
        rows, step, found = rows[solved], step[solved], found[solved]
        predicted = _times(inverse[rows], found - current[rows])
        overlap = (step * predicted).sum(axis=1)
        # A change that the solver's own error swamps would spoil the Jacobian.
        overlap[overlap < 0.2 * (step * step).sum(axis=1)] = np.inf
        along = _times(inverse[rows].swapaxes(1, 2), step) / overlap[:, None]
        inverse[rows] += (step - predicted)[:, :, None] * along[:, None, :]
        points[rows], current[rows] = trial[solved], found
    met: NDArray[np.bool_] = np.abs(current).max(axis=1) <= tolerance
    return met


def _times(matrices: Array, vectors: Array) -> Array:
    """Written out, since BLAS may round differently as the number of draws changes."""
    result: Array = matrices[..., 0] * vectors[:, :1] + matrices[..., 1] * vectors[:, 1:]
    return result


def nested_bisection(misses: Misses, start: Array, tolerance: float) -> NDArray[np.bool_]:
    """The paper's search: g_m for growth inside, A_m for the level outside.

    Brackets that do not hold the start well inside are moved to centre on it.
    """
    middle, half = _PAPER_BRACKETS.mean(axis=1), np.diff(_PAPER_BRACKETS)[:, 0] / 2
    inside = (np.abs(start - middle) < 0.6 * half).all(axis=1, keepdims=True)
    centres = np.where(inside, middle, start)
    points, current = centres.copy(), np.full(start.shape, np.nan)

    def bisect(axis: int, rows: Rows, solve: Callable[[Rows], None]) -> None:
        points[rows, axis] = centres[rows, axis]
        for halving in range(1, _MOST_HALVINGS):
            solve(rows)
            rows = rows[np.abs(current[rows, axis]) > tolerance]
            if not len(rows):
                return
            points[rows, axis] -= np.sign(current[rows, axis]) * half[axis] / 2**halving

    def solve_at_points(rows: Rows) -> None:
        current[rows] = misses(rows, points[rows])

    bisect(0, np.arange(len(start)), lambda rows: bisect(1, rows, solve_at_points))
    met: NDArray[np.bool_] = np.abs(current).max(axis=1) <= tolerance
    return met
