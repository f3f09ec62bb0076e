"""Statistics over draws in bounded memory, whose bits do not depend on how the draws are stored."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from strucchg._types import Array

_BLOCK = 256
_MOST_DOUBLES = 2**23  # Held at once for quantiles, unless one period alone has more draws.


def mean_and_deviation(parts: Iterable[Array]) -> tuple[Array, Array]:
    """By column, merging blocks as Chan, Golub and LeVeque do. The variance divides by n - 1."""
    count, origin, mean, squares = 0, np.zeros(0), np.zeros(()), np.zeros(())
    with np.errstate(all="ignore"):
        for block in _blocks(parts):
            # Measured from the first draw, a small spread around a large level keeps its digits.
            origin = origin if count else np.where(np.isfinite(block[0]), block[0], 0)
            block = block - origin
            own, total = block.mean(axis=0), count + len(block)
            squares = squares + ((block - own) ** 2).sum(axis=0)
            squares = squares + (own - mean) ** 2 * (count * len(block) / total)
            mean, count = mean * (count / total) + own * (len(block) / total), total
        return origin + mean, np.sqrt(squares / (count - 1))


def _blocks(parts: Iterable[Array]) -> Iterator[Array]:
    left: Array | None = None
    for part in parts:
        rows = part if left is None else np.concatenate([left, part])
        whole = len(rows) - len(rows) % _BLOCK
        yield from (rows[at : at + _BLOCK] for at in range(0, whole, _BLOCK))
        left = rows[whole:]
    if left is not None and len(left):
        yield left


def quantiles(parts: Callable[[], Iterable[Array]], shape: tuple[int, int], levels: Array) -> Array:
    """Exact quantiles by column, from one pass over the rows for each slab of columns."""
    rows, columns = shape
    result, width = np.empty((*levels.shape, columns)), max(_MOST_DOUBLES // rows, 1)
    slab = np.empty((min(width, columns), rows))
    for first in range(0, columns, width):
        some, used, filled = slice(first, first + width), slab[: columns - first], 0
        for part in parts():
            used[:, filled : filled + len(part)] = part[:, some].T
            filled += len(part)
        result[..., some] = np.quantile(used, levels, axis=1, overwrite_input=True)
    return result
