"""Transformations along time. A history that holds NaN affects no other."""

from __future__ import annotations

import math
from numbers import Integral, Real
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from strucchg._errors import DataError
from strucchg._types import Array


def as_histories(values: ArrayLike, what: str, least: int = 1) -> Array:
    """Convert to floats, with at least `least` periods on the last axis."""
    if hasattr(values, "columns"):
        raise DataError(
            f"{what} takes time on the last axis, and a DataFrame usually has it on the first. "
            "Pass one column, or frame.to_numpy().T."
        )
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise DataError(f"{what} needs numbers, in histories of equal length.") from None
    if array.ndim == 0 or array.shape[-1] < least:
        raise DataError(
            f"{what} needs {least} or more periods on the last axis; the shape is {array.shape}."
        )
    return array


def hp_filter(values: ArrayLike, smoothing: float) -> Array:
    """The Hodrick-Prescott cycle; the trend is `values` less that.

    The trend minimises ``sum(cycle**2) + smoothing * sum(diff(trend, 2)**2)``. Usual values are
    1600 for quarters, and 100 or 6.25 for years. A history with a gap gives NaN throughout.

    Examples
    --------
    >>> from strucchg.analysis import hp_filter
    >>> hp_filter([[1.0, 2.0, 3.0], [0.0, 7.0, 0.0]], smoothing=1).round(8) + 0
    array([[ 0.,  0.,  0.],
           [-2.,  4., -2.]])
    """
    from scipy.linalg import solveh_banded

    series = as_histories(values, "The HP filter", least=3)
    if not (isinstance(smoothing, Real) and 0 < smoothing < math.inf):
        raise DataError(f"smoothing must be a positive number, not {smoothing!r}.")
    if not series.size:
        return series.copy()
    # With D the second difference, cycle = D'(I / smoothing + D D')^-1 D x. Unlike subtracting the
    # trend, this loses no digits to the level of x.
    flat = series.reshape(-1, series.shape[-1])
    cycle = np.zeros_like(flat)
    with np.errstate(invalid="ignore"):
        bends = np.diff(flat, 2)
        bands = np.repeat([[6 + 1 / smoothing], [-4.0], [1.0]], bends.shape[1], axis=1)
        weights = solveh_banded(bands, bends.T, overwrite_b=True, lower=True, check_finite=False).T
        cycle[:, :-2] += weights
        cycle[:, 1:-1] -= 2 * weights
        cycle[:, 2:] += weights
    cycle[~np.isfinite(flat).all(axis=1)] = np.nan
    return cycle.reshape(series.shape)


def fisher_index(
    prices: ArrayLike, quantities: ArrayLike, kind: Literal["quantity", "price"] = "quantity"
) -> Array:
    """A chained Fisher index, 1 in the first period.

    Each link is the geometric mean of those of Laspeyres and Paasche. The quantity index times the
    price index is the growth of spending. From a link that is not positive onwards, it is NaN.

    Parameters
    ----------
    prices, quantities
        Goods on the first axis and time on the last. In a list of goods, shapes need only
        broadcast, so the numeraire's price can be 1.

    Examples
    --------
    >>> from strucchg.analysis import fisher_index
    >>> fisher_index(prices=[1, [1, 4]], quantities=[[2, 4], [1, 2]])
    array([1., 2.])
    """
    if kind not in ("quantity", "price"):
        raise DataError(f"kind must be 'quantity' or 'price', not {kind!r}.")
    try:
        goods = list(zip(prices, quantities, strict=True))  # type: ignore[arg-type]
        both = np.broadcast_arrays(*(np.asarray(x, dtype=float) for good in goods for x in good))
    except (TypeError, ValueError):
        raise DataError(
            "A Fisher index needs prices and quantities of the same goods, on the first axis, over "
            "the same periods, on the last."
        ) from None
    as_histories(both[0] if both else [], "A Fisher index")
    weights, items = (both[::2], both[1::2]) if kind == "quantity" else (both[1::2], both[::2])

    def value(weighted: slice, counted: slice) -> Array:
        pairs = zip(weights, items, strict=True)
        return np.asarray(sum(weight[..., weighted] * x[..., counted] for weight, x in pairs))

    old, new = slice(None, -1), slice(1, None)
    index = np.ones(both[0].shape)
    with np.errstate(all="ignore"):
        laspeyres, paasche = value(old, new) / value(old, old), value(new, new) / value(new, old)
        links = np.sqrt(laspeyres * paasche)
    links = np.where((laspeyres > 0) & (links > 0) & (links < np.inf), links, np.nan)
    np.cumprod(links, axis=-1, out=index[..., 1:])
    index[..., 0] = np.where(np.isfinite(value(slice(1), slice(1))[..., 0]), 1.0, np.nan)
    return index


def annualise(
    values: ArrayLike, how: Literal["point", "mean", "sum"] = "mean", per_year: int = 4
) -> Array:
    """One value a year: the last period's (``"point"``), or the ``"mean"`` or ``"sum"`` of all.

    Examples
    --------
    >>> from strucchg.analysis import annualise
    >>> annualise([1, 2, 3, 4, 5, 6, 7, 8], "point")
    array([4., 8.])
    """
    if how not in ("point", "mean", "sum"):
        raise DataError(f"how must be 'point', 'mean' or 'sum', not {how!r}.")
    if not isinstance(per_year, Integral) or per_year < 1:
        raise DataError(f"per_year must be a positive whole number, not {per_year!r}.")
    series = as_histories(values, "Annualising")
    count, spare = divmod(series.shape[-1], per_year)
    if spare:
        raise DataError(
            f"{series.shape[-1]} periods are not whole years of {per_year}: drop {spare} of them."
        )
    years = series.reshape(*series.shape[:-1], count, per_year)
    if how == "point":
        return years[..., -1].copy()
    return np.asarray(years.mean(axis=-1) if how == "mean" else years.sum(axis=-1))
