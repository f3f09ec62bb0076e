"""Averages over draws, with the error that comes from having only so many."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from strucchg._errors import DataError, suggestion
from strucchg._types import Array
from strucchg.analysis._series import as_histories, hp_filter

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Average:
    """A mean over `draws` independent draws, which leaves out `failed` others.

    `standard_error` is the Monte-Carlo one; it is NaN for a single draw.
    """

    mean: Array
    standard_error: Array
    draws: int
    failed: int


def usable_draws(values: Array, what: str) -> NDArray[np.bool_]:
    """Which draws, on the first axis, are finite throughout. Warns if any is not."""
    usable = np.asarray(np.isfinite(values).all(axis=tuple(range(1, values.ndim))))
    if not usable.any():
        raise DataError(f"No draw of {what} is finite throughout.")
    if not usable.all():
        warnings.warn(
            f"{(~usable).sum():,} of {len(usable):,} draws of {what} failed or are not finite, and "
            "are left out. The rest are no longer a random sample.",
            stacklevel=3,
        )
    return usable


def average(values: ArrayLike, what: str = "the statistic") -> Average:
    """Average any statistic over the first axis, which holds the draws.

    A draw that is not finite throughout is left out and counted, with a warning about `what`.

    Examples
    --------
    >>> from strucchg.analysis import average
    >>> result = average([1.0, 3.0])
    >>> float(result.mean), float(result.standard_error)
    (2.0, 1.0)
    """
    array = as_histories(values, "An average")
    kept = array[usable_draws(array, what)]
    return Average(kept.mean(axis=0), _standard_error(kept), len(kept), len(array) - len(kept))


def _standard_error(values: Array) -> Array:
    if len(values) < 2:
        return np.full(values.shape[1:], np.nan)
    return np.asarray(values.std(axis=0, ddof=1) / np.sqrt(len(values)))


def moments(
    series: Mapping[str, ArrayLike],
    *,
    log: bool = False,
    smoothing: float | None = None,
    relative_to: str | None = None,
) -> pd.DataFrame:
    """Each history's moments over time, averaged over draws.

    Parameters
    ----------
    series
        Draws x periods by name, or one history each, as with data.
    log, smoothing
        Take logs first; then the HP cycle. The mean is that of the series before filtering.
    relative_to
        One of the series: adds each one's ``relative_sd`` to it, and ``correlation`` with it.

    Returns
    -------
    DataFrame
        A row for each series, with ``mean``, ``sd`` (divisor n - 1) and ``autocorrelation``, each
        followed by its Monte-Carlo standard error (``sd_se``...), then the ``draws`` used and those
        that ``failed``. A draw that is not finite in one series is left out of all, with a warning.

    Examples
    --------
    >>> from strucchg.analysis import moments
    >>> table = moments({"y": [[1.0, 2.0, 3.0], [2.0, 5.0, 8.0]]})
    >>> table.loc["y", ["mean", "sd"]].tolist()
    [3.5, 2.0]
    """
    import pandas as pd

    stacked = _stacked(series, log)
    names = list(series)
    if relative_to is not None and relative_to not in names:
        raise DataError(f"There is no series {relative_to!r}.{suggestion(relative_to, names)}")
    kept = stacked[usable_draws(stacked, "the logs" if log else "the series")]
    cycles = kept if smoothing is None else hp_filter(kept, smoothing)
    statistics = {"mean": kept.mean(axis=-1), "sd": cycles.std(axis=-1, ddof=1)}
    with np.errstate(invalid="ignore", divide="ignore"):  # A constant has no correlation.
        statistics["autocorrelation"] = _correlation(cycles[..., 1:], cycles[..., :-1])
        if relative_to is not None:
            base = [names.index(relative_to)]
            statistics["relative_sd"] = statistics["sd"] / statistics["sd"][:, base]
            statistics["correlation"] = _correlation(cycles, cycles[:, base])
        columns = {}
        for name, values in statistics.items():
            columns[name], columns[f"{name}_se"] = values.mean(axis=0), _standard_error(values)
    table = pd.DataFrame(columns, index=pd.Index(names, name="series"))
    return table.assign(draws=len(kept), failed=len(stacked) - len(kept))


def _stacked(series: Mapping[str, ArrayLike], log: bool) -> Array:
    """Draws x series x periods."""
    arrays = {
        name: np.atleast_2d(as_histories(values, f"The series {name!r}", least=3))
        for name, values in series.items()
    }
    shapes = {array.shape for array in arrays.values()}
    if len(shapes) != 1 or len(min(shapes)) != 2:
        raise DataError(f"Moments need series of one shape, draws x periods; got {sorted(shapes)}.")
    for name, array in arrays.items():
        with np.errstate(invalid="ignore", divide="ignore"):
            arrays[name] = np.log(array) if log else array
        if not np.isfinite(arrays[name]).all(axis=1).any():
            wanted = "positive" if log else "finite"
            raise DataError(f"No history of {name!r} is {wanted} in every period.")
    return np.stack(list(arrays.values()), axis=1)


def _correlation(a: Array, b: Array) -> Array:
    a, b = a - a.mean(axis=-1, keepdims=True), b - b.mean(axis=-1, keepdims=True)
    return np.asarray((a * b).sum(axis=-1) / np.sqrt((a * a).sum(axis=-1) * (b * b).sum(axis=-1)))
