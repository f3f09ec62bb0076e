"""Chained aggregation of real series."""

from __future__ import annotations

from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from strucchg._errors import DataError
from strucchg._types import Array

IndexFormula: TypeAlias = Literal["tornqvist", "fisher"]


def chain(nominal: ArrayLike, volume: ArrayLike, formula: IndexFormula = "tornqvist") -> Array:
    """Aggregate the volumes of several industries into one chained index, 1 in the first year.

    With ``s`` an industry's share of the nominal total and ``g`` the ratio of its volume to the
    year before, a Tornqvist link is ``prod(g ** ((s + s(-1)) / 2))`` and a Fisher link is
    ``sqrt(sum(s(-1) * g) / sum(s / g))``.

    Parameters
    ----------
    nominal, volume : array, years x industries
        Values at current prices, and volumes in any unit, which may differ between industries.
    formula : {"tornqvist", "fisher"}

    Returns
    -------
    array, years
        NaN from the first link that has a missing value or a volume that is not positive.

    Examples
    --------
    >>> from strucchg.data import chain
    >>> chain([[1, 1], [1, 1]], [[10, 5], [40, 5]]).round(6).tolist()  # 4 ** 0.5 * 1 ** 0.5
    [1.0, 2.0]
    """
    values, volumes = np.asarray(nominal, dtype=float), np.asarray(volume, dtype=float)
    if values.ndim != 2 or values.shape != volumes.shape:
        raise DataError(
            f"Expected two arrays of years x industries, not shapes {values.shape} and "
            f"{volumes.shape}."
        )
    return np.cumprod(np.append(1.0, links(values, volumes, formula)))


def links(nominal: Array, volume: Array, formula: IndexFormula) -> Array:
    """The index's ratio of each year to the one before; NaN where it is not defined."""
    if formula not in ("tornqvist", "fisher"):
        raise DataError(f"The index formula must be 'tornqvist' or 'fisher', not {formula!r}.")
    with np.errstate(all="ignore"):
        share = nominal / nominal.sum(axis=1, keepdims=True)
        positive = np.where(volume > 0, volume, np.nan)
        # An industry with no value in either year has no weight, whatever its volume.
        absent = (nominal[1:] == 0) & (nominal[:-1] == 0)
        growth = np.where(absent, 1.0, positive[1:] / positive[:-1])
        if formula == "tornqvist":
            return np.asarray(np.exp(((share[1:] + share[:-1]) / 2 * np.log(growth)).sum(axis=1)))
        laspeyres = (share[:-1] * growth).sum(axis=1)
        return np.asarray(np.sqrt(laspeyres / (share[1:] / growth).sum(axis=1)))
