"""The paper's measure of volatility, and its windows of years."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from strucchg._errors import ModelError
from strucchg._types import Array
from strucchg.economies.olg._checks import whole_numbers

Windows = Mapping[str, tuple[int, int]]

#: Ravn and Uhlig's value for annual data.
SMOOTHING = 6.25
WINDOWS: Windows = {
    "67_10": (1967, 2010),
    "67_76": (1967, 1976),
    "67_83": (1967, 1983),
    "84_00": (1984, 2000),
    "00_10": (2000, 2010),
}


def cycle(series: Array) -> Array:
    """The HP cycle along the last axis."""
    size = series.shape[-1]
    second = np.diff(np.eye(size), 2, axis=0)
    return np.asarray(series - series @ np.linalg.inv(np.eye(size) + SMOOTHING * second.T @ second))


def default_windows(years: NDArray[Any]) -> Windows:
    """The paper's windows if the years cover them; else the whole span and its two halves."""
    first, last = int(years[0]), int(years[-1])
    if all(first <= start and end <= last for start, end in WINDOWS.values()):
        return WINDOWS
    middle = (first + last) // 2
    spans = [(first, last), (first, middle), (middle + 1, last)][: 3 if len(years) >= 6 else 1]
    return {f"{start}_{end}": (start, end) for start, end in spans}


def window_masks(years: NDArray[Any], windows: Windows | None) -> dict[str, NDArray[np.bool_]]:
    """Which years are in each window, by default those of `default_windows`."""
    masks = {}
    windows = default_windows(years) if windows is None else windows
    if not isinstance(windows, Mapping) or not windows:
        raise ModelError("windows must map names to years, such as {'seventies': (1970, 1979)}.")
    for name, window in windows.items():
        start, end = whole_numbers(f"the window {name!r}", window, 2)
        if not years[0] <= start <= end - 2 <= years[-1] - 2:
            raise ModelError(
                f"The window {name!r} runs from {start} to {end}. It must hold three years or "
                f"more, from {years[0]} to {years[-1]}."
            )
        masks[name] = (years >= start) & (years <= end)
    return masks


def volatility(levels: Array, mask: NDArray[np.bool_]) -> Array:
    """100 times the standard deviation, in a window, of the cycle of the whole log series."""
    return np.asarray(100 * cycle(np.log(levels))[..., mask].std(axis=-1, ddof=1))
