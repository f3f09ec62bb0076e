"""Den Haan and Marcet's (1994) test: nothing known beforehand should predict a forecast error."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from strucchg._errors import DataError
from strucchg._notebook import captioned_table
from strucchg._types import Array
from strucchg.analysis._moments import usable_draws
from strucchg.analysis._series import as_histories

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_TAIL = 0.05
_RANK_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class DenHaanMarcet:
    """The test on each path, and across all of them.

    Attributes
    ----------
    statistics
        One for each path. Under an exact solution they tend to chi-squared with
        `degrees_of_freedom`, as paths get longer.
    lower_tail, upper_tail
        The shares of them below the 5% and above the 95% quantile; both should be near 0.05.
    pooled, p_value
        The statistic with each path as one observation, and its p-value. It needs many paths but
        neither long ones nor stationarity, and with enough of them rejects any approximation. NaN
        with too few paths.
    failed
        The paths left out.
    """

    statistics: Array
    degrees_of_freedom: int
    lower_tail: float
    upper_tail: float
    pooled: float
    p_value: float
    failed: int

    def to_frame(self) -> pd.DataFrame:
        """The figures other than `statistics`, in one row."""
        import pandas as pd

        return pd.DataFrame([{k: x for k, x in vars(self).items() if k != "statistics"}])

    def plot(self) -> Figure:
        """The distribution of the paths' statistics, beside that under an exact solution."""
        from scipy.special import chdtr

        from strucchg._plotting import draw_lines, panel_grid

        ordered = np.sort(self.statistics)
        lines = {
            "paths": np.arange(1, len(ordered) + 1) / len(ordered),
            f"chi-squared({self.degrees_of_freedom})": chdtr(self.degrees_of_freedom, ordered),
        }
        figure, (panel,) = panel_grid(1)
        draw_lines(panel, ordered, lines, xlabel="statistic", ylabel="share below", percent=True)
        return figure

    def _repr_html_(self) -> str:
        return captioned_table(repr(self), self.to_frame())

    def __repr__(self) -> str:
        return (
            f"Den Haan-Marcet test on {len(self.statistics):,} paths ({self.failed:,} failed), "
            f"{self.degrees_of_freedom} degrees of freedom: {self.lower_tail:.1%} in the lower 5% "
            f"tail, {self.upper_tail:.1%} in the upper; across paths {self.pooled:.3g}, p = "
            f"{self.p_value:.3g}"
        )


def den_haan_marcet(errors: ArrayLike, instruments: ArrayLike) -> DenHaanMarcet:
    """Test that every error times every instrument has mean zero.

    With m those products, the statistic is ``sum(m)' inv(sum(m m')) sum(m)``. Products that repeat
    others are dropped, and take no degree of freedom.

    Parameters
    ----------
    errors
        Equations x draws x periods, of forecasts one period ahead.
    instruments
        Instruments x draws x periods, each known when that period's forecast was made. Include a
        constant if one is wanted.

    Examples
    --------
    >>> import numpy as np
    >>> from strucchg.analysis import den_haan_marcet
    >>> errors = np.random.default_rng(0).normal(size=(1, 50, 200))
    >>> constant = np.ones_like(errors)
    >>> bool(den_haan_marcet(errors + 0.1, constant).p_value < 1e-6)  # A bias is found.
    True
    """
    from scipy.special import chdtrc

    forecast, known = (as_histories(x, "The test") for x in (errors, instruments))
    if forecast.ndim != 3 or forecast.shape[1:] != known.shape[1:]:
        raise DataError(
            "errors and instruments must each be some x draws x periods; their shapes are "
            f"{forecast.shape} and {known.shape}."
        )
    products = np.einsum("edt,idt->dtei", forecast, known).reshape(*forecast.shape[1:], -1)
    kept = products[usable_draws(products, "the forecast errors")]
    if kept.shape[1] < 2 * kept.shape[2]:
        raise DataError(
            f"{kept.shape[1]} periods are too few to test {kept.shape[2]} conditions. Simulate "
            "more, or use fewer instruments."
        )
    statistics, ranks = _statistic(kept)
    if not ranks.all():
        raise DataError("A path has no forecast error, so there is nothing to test.")
    chances = chdtrc(ranks, statistics)
    pooled, rank = _statistic(kept.sum(axis=1))
    enough = len(kept) >= 2 * kept.shape[2] + 2
    return DenHaanMarcet(
        statistics,
        int(ranks.max()),
        float(np.mean(chances > 1 - _TAIL)),
        float(np.mean(chances < _TAIL)),
        float(pooled) if enough else np.nan,
        float(chdtrc(rank, pooled)) if enough else np.nan,
        len(products) - len(kept),
    )


def _statistic(observations: Array) -> tuple[Array, Array]:
    """The squared length of the projection of a constant on the columns, and their rank."""
    lengths = np.linalg.norm(observations, axis=-2, keepdims=True)
    basis, sizes, _ = np.linalg.svd(observations / np.where(lengths, lengths, 1), False)
    counted = sizes > _RANK_TOLERANCE
    return (counted * basis.sum(axis=-2) ** 2).sum(axis=-1), counted.sum(axis=-1)
