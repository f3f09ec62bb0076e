"""Fan charts: the median over draws, within bands of growing probability."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from strucchg._errors import DataError
from strucchg.analysis._moments import usable_draws
from strucchg.analysis._series import as_histories

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BANDS = (0.5, 0.8, 0.95)


def draw_fan(
    axes: Axes, periods: ArrayLike, values: ArrayLike, name: str, bands: Sequence[float] = BANDS
) -> None:
    """Draw one series, given as draws x periods. A note counts the draws left out.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from strucchg.analysis import draw_fan
    >>> axes = Figure().add_subplot()
    >>> draw_fan(axes, [1, 2], [[1, 2], [2, 4], [3, 9]], "output")
    >>> axes.lines[0].get_ydata().tolist()  # The median.
    [2.0, 4.0]
    """
    from strucchg._plotting import COLOURS, label_axes

    draws, labels = np.atleast_2d(as_histories(values, "A fan chart")), np.asarray(periods)
    if draws.ndim != 2 or labels.shape != draws.shape[1:]:
        raise DataError(f"{name!r} must be draws x {labels.size} periods, not {draws.shape}.")
    if not all(0 < band < 1 for band in bands):
        raise DataError(f"Each band is a probability between 0 and 1; got {list(bands)}.")
    # A period with no value in any draw, such as the last of a growth rate, is no failure.
    shown = np.isfinite(draws).any(axis=0) | ~np.isfinite(draws).any()
    kept = draws[:, shown][usable_draws(draws[:, shown], repr(name))]
    widths = sorted(bands, reverse=True) if len(kept) > 1 else []
    tails = [(1 + side * band) / 2 for band in widths for side in (-1, 1)]
    median, *edges = np.quantile(kept, [0.5, *tails], axis=0)
    for at, band in enumerate(widths):
        strength = 0.6 * (at + 1) / len(widths)
        tint = [1 - strength * (1 - int(COLOURS[0][i : i + 2], 16) / 255) for i in (1, 3, 5)]
        low, high = edges[2 * at : 2 * at + 2]
        axes.fill_between(labels[shown], low, high, color=tint, lw=0, label=f"{100 * band:g}%")
    axes.plot(labels[shown], median, color="black", linestyle="-", linewidth=1.3, label="median")
    if 0 < 100 * kept.min() < kept.max():
        axes.set_yscale("log")
    failed = len(draws) - len(kept)
    note = f"{failed:,} of {len(draws):,} draws failed and are left out" if failed else ""
    label_axes(axes, xlabel="period", ylabel=name, title=note)


def fan_chart(
    periods: ArrayLike, series: Mapping[str, ArrayLike], bands: Sequence[float] = BANDS
) -> Figure:
    """One panel for each series of draws x periods, on a log scale if it grows a hundredfold.

    Parameters
    ----------
    periods
        The periods' labels.
    series
        Draws x periods, by name.
    bands
        The probability inside each band around the median.

    Examples
    --------
    >>> import numpy as np
    >>> from strucchg.analysis import fan_chart
    >>> walks = np.random.default_rng(0).normal(size=(100, 20)).cumsum(axis=1)
    >>> fan_chart(range(20), {"x": walks}).axes[0].get_ylabel()
    'x'
    """
    from strucchg._plotting import panel_grid

    figure, panels = panel_grid(len(series))
    for panel, (name, values) in zip(panels, series.items(), strict=True):
        draw_fan(panel, periods, values, name, bands)
        if panel is not panels[0] and (legend := panel.get_legend()):
            legend.remove()
    return figure
