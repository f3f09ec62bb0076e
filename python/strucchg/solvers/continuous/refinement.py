"""Where a mesh is too coarse."""

from __future__ import annotations

import numpy as np

from strucchg._types import Array
from strucchg.solvers.continuous.mesh import Curve
from strucchg.solvers.continuous.problem import ContinuousProblem

MOST_PIECES = 6


def error_units(problem: ContinuousProblem, curve: Curve) -> Array | float:
    """A unit of error: 1 in logs; for other variables, their largest value since the first time."""
    signs = [problem.flow.positive[row] for row in problem.flow.differential]
    if all(signs):
        return 1.0
    positive = np.array(signs)[:, None]
    levels, times = np.abs(curve.nodes), problem.times
    start, end = curve.edges.searchsorted(times[[0, -1]])
    peak = levels[:, start : end + 1].max(axis=1, keepdims=True)
    levels[:, start:] = np.maximum.accumulate(levels[:, start:], axis=1)
    return np.where(positive, 1.0, np.maximum(levels, np.where(peak > 1e-12, peak / 100, 1.0)))


def pieces_for(
    problem: ContinuousProblem, edges: Array, gaps: Array, excess: float, stages: int
) -> Array:
    """Into how many pieces to cut each interval, for an error that is `excess` times too large."""
    # The gap at the middle, less what the ends inherit, is the interval's own error.
    own = np.abs(gaps[:, 1::2] - (gaps[:, :-1:2] + gaps[:, 2::2]) / 2).max(axis=0)
    roughness = (own * np.exp(-12 * _depth(problem, edges))) ** (1 / (stages + 1))
    most = min(1.3 * excess ** (1 / (2 * stages)), MOST_PIECES)
    return np.asarray(np.ceil(most * roughness / (roughness.max() or 1)).clip(1).astype(int))


def hidden_errors(
    problem: ContinuousProblem, coarse: Curve, fine: Curve, residual: float, tolerance: float
) -> Array:
    """By coarse interval, the errors of `fine` that its gap to `coarse` may not show."""
    local = fine.local_errors()
    # What Newton's method leaves in the equations looks like an error of the mesh.
    errors: Array = np.fmax(local[::2], local[1::2]) - 100 * residual
    if errors.max() <= tolerance:
        return errors
    # Halving cuts a smooth interval's error by 32 or more, and then the gap does show it.
    rough = np.isfinite(errors) & ~(errors < coarse.local_errors() / 8)
    return np.where(rough, errors * np.exp(-24 * _depth(problem, coarse.edges)), 0.0)


def _depth(problem: ContinuousProblem, edges: Array) -> Array:
    """How far into the padding each interval lies, from 0 to 1.

    Errors there die out on their way to the window, as those of the end rule do.
    """
    first, last = problem.times[[0, -1]]
    early = (first - edges[1:]).clip(0) / ((first - edges[0]) or 1)
    late = (edges[:-1] - last).clip(0) / ((edges[-1] - last) or 1)
    return np.asarray(early + late)
