"""Powell's dogleg on the recursive blocks of a system, the kind of search that `steady` makes.

It is slower than our Newton's method and fails more often. Its use is to choose, among several
roots, the one that Dynare would reach from the same guess. The rules are those of MINPACK's hybrj,
with an exact Jacobian at every step.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np
from numpy.linalg import norm
from numpy.typing import NDArray

from strucchg._types import Array
from strucchg.model.structure import match

Function: TypeAlias = Callable[[Array], Array]
Indices: TypeAlias = NDArray[np.intp]

_TOLERANCE, _MOST_STEPS = 1e-8, 50


def dogleg_root(residuals: Function, jacobian: Function, guess: Array) -> Array | None:
    """Return a rough root, or None. Blocks follow the Jacobian's pattern at the guess."""
    point, errors = guess.copy(), residuals(guess)
    if norm(errors) < _TOLERANCE:
        return point
    if not (np.isfinite(errors).all() and np.isfinite(slopes := jacobian(guess)).all()):
        return None
    for rows, columns in _blocks(slopes != 0):
        if not _descend(residuals, jacobian, point, rows, columns):
            return None
    # A kink may have tied the blocks together on the way.
    everything = np.arange(len(point))
    return point if _descend(residuals, jacobian, point, everything, everything) else None


def _blocks(pattern: NDArray[np.bool_]) -> Iterator[tuple[Indices, Indices]]:
    """The equations and unknowns of each irreducible block, after those that it depends on."""
    matched = match([np.flatnonzero(row).tolist() for row in pattern])
    if len(matched) < len(pattern):
        return
    row_of = np.array([matched[column] for column in range(len(pattern))])
    needs = pattern[row_of]
    for _ in range(len(pattern).bit_length()):
        needs = needs @ needs
    # Unknowns that need each other form a block, and need more than those of any earlier block.
    leader = (needs & needs.T).argmax(axis=1)
    for block in sorted(set(leader.tolist()), key=lambda column: needs[column].sum()):
        columns = np.flatnonzero(leader == block)
        yield row_of[columns], columns


def _descend(
    residuals: Function, jacobian: Function, point: Array, rows: Indices, columns: Indices
) -> bool:
    """Solve some equations for as many unknowns, changing `point` in place."""
    errors, scale, radius = residuals(point)[rows], np.zeros(len(columns)), None
    for _ in range(_MOST_STEPS):
        if norm(errors) < _TOLERANCE:
            return True
        slopes = jacobian(point)[np.ix_(rows, columns)]
        if not (np.isfinite(slopes).all() and np.isfinite(errors).all()):
            return False
        scale = np.maximum(scale / 10, norm(slopes, axis=0))
        scale[scale == 0] = 1.0
        limit = max(float(norm(scale * point[columns])), 1.0) if radius is None else radius
        step = _step(slopes / scale, errors, limit)
        length = float(norm(step))
        radius = length if radius is None else radius
        trial = point.copy()
        trial[columns] += step / scale
        reached = residuals(trial)[rows]
        promised = norm(errors) ** 2 - norm(errors + slopes @ (step / scale)) ** 2
        achieved = (norm(errors) ** 2 - norm(reached) ** 2) / promised if promised > 0 else 0.0
        if not achieved >= 0.1:
            radius /= 2
        elif achieved >= 0.5:
            radius = max(2**0.5 * length, 0 if abs(achieved - 1) <= 0.1 else radius)
        if achieved >= 1e-4:
            point[:], errors = trial, reached
    return False


def _step(slopes: Array, errors: Array, radius: float) -> Array:
    """Where the path by way of the steepest descent to Newton's point leaves the trust region."""
    newton = -np.linalg.lstsq(slopes, errors, rcond=None)[0].astype(np.float64)
    if norm(newton) <= radius:
        return newton
    downhill = -slopes.T @ errors
    corner: Array = downhill * (norm(downhill) / norm(slopes @ downhill)) ** 2
    if norm(corner) >= radius:
        return corner * float(radius / norm(corner))
    leg = newton - corner
    a, b, c = leg @ leg, corner @ leg, corner @ corner - radius**2
    return corner + leg * float((np.sqrt(b * b - a * c) - b) / a)
