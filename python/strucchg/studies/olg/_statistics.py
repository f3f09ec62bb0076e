"""The statistics of Table 2 and Tables 5 to 11, for many histories at once."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from strucchg._types import Array
from strucchg.economies import olg
from strucchg.economies.olg._cycles import WINDOWS, cycle, default_windows, volatility, window_masks
from strucchg.studies.olg._published import REMOVED, SHARE_OF_MODERATION

#: By scenario and name, draws by years.
Draws = Mapping[str, Mapping[str, Array]]

# Shares of hours, with the group that each counts and the ratio of volatilities in Table 2.
SHARES = {
    "share_women": ("women", "women over men"),
    "share_prime": ("prime", "prime over young and old"),
    "share_college": ("high", "high over low education"),
}
SERIES = ("Y", "C", "I", "hours", "population_prime", *SHARES)
_ROLLING_YEARS = 5
_NEWEY_WEST_LAGS = 2


class Coefficient(NamedTuple):
    """One regressor's results, by draw."""

    estimate: Array
    error: Array
    p_value: Array


def as_draws(histories: Mapping[str, olg.History]) -> Draws:
    """One history in each scenario, as a single draw."""
    return {name: {x: history[x][None] for x in SERIES} for name, history in histories.items()}


def window_label(window: tuple[int, int]) -> str:
    """Such as ``"1967-1976"``."""
    return f"{window[0]}-{window[1]}"


def volatility_tables(draws: Draws, years: NDArray[np.int64]) -> dict[str, dict[str, Array]]:
    """Table 2 and Tables 5 to 9, by table and row, with one value a draw.

    If the years do not cover the paper's windows, their two halves take those windows' place.
    """
    windows = default_windows(years)
    masks = window_masks(years, {window_label(x): x for x in windows.values()})
    whole, *parts = masks
    before, after = parts[1:3] if windows is WINDOWS else parts
    output = {
        scenario: {label: volatility(series["Y"], mask) for label, mask in masks.items()}
        for scenario, series in draws.items()
    }
    original = output["original"]
    levels, ratios = {}, {}
    for scenario, words in list(REMOVED.items())[1:]:
        other = output[scenario]
        kept = np.log(other[before] / other[after]) / np.log(original[before] / original[after])
        ratios[f"{words}, {SHARE_OF_MODERATION}"] = 100 * (1 - kept)
        for label in parts:
            levels[f"{words}, {label}"] = other[label]
            ratios[f"{words}, {label}"] = 100 * np.log(other[label] / original[label])
    series, everything = draws["original"], masks[whole]
    by_group = {
        words: volatility(series["hours"] * series[name], everything)
        / volatility(series["hours"] * (1 - series[name]), everything)
        for name, (_, words) in SHARES.items()
    }
    comovement = _comovement(series, everything)
    return {"2": by_group, "5": original, "6": comovement, "7-8": levels, "9": ratios}


def _comovement(series: Mapping[str, Array], mask: NDArray[np.bool_]) -> dict[str, Array]:
    def centred(name: str) -> Array:
        # Investment may turn negative, and that history then has no statistic for it.
        cycles = cycle(np.log(np.where(series[name] > 0, series[name], np.nan)))[:, mask]
        return np.asarray(cycles - cycles.mean(axis=1, keepdims=True))

    output, relative, correlation = centred("Y"), {}, {}
    for name, words in (("C", "consumption"), ("I", "investment"), ("hours", "hours")):
        other = centred(name)
        spreads = other.std(axis=1), output.std(axis=1)
        relative[f"{words}, relative volatility"] = spreads[0] / spreads[1]
        correlation[f"{words}, correlation"] = (
            (other * output).mean(axis=1) / spreads[0] / spreads[1]
        )
    return relative | correlation


def rolling_volatility(output: Array) -> Array:
    """The standard deviation of the output cycle over five years, dated at their middle."""
    windows = sliding_window_view(cycle(np.log(output)), _ROLLING_YEARS, axis=-1)
    return np.asarray(windows.std(axis=-1, ddof=1))


def centre_years(values: NDArray[np.generic]) -> Array:
    """The entries along the last axis that `rolling_volatility` has a value for."""
    return np.asarray(values[..., _ROLLING_YEARS // 2 : -(_ROLLING_YEARS // 2)], dtype=float)


def regressions(series: Mapping[str, Array]) -> dict[str, dict[str, Coefficient]]:
    """Tables 10 and 11: rolling volatility on shares, by least squares with Newey-West errors."""
    from statsmodels.regression.linear_model import OLS

    regressors = {
        "non-prime population": 1 - series["population_prime"],
        "low-educated hours": 1 - series["share_college"],
        "male hours": 1 - series["share_women"],
        "constant": np.ones_like(series["Y"]),
    }
    settings = {"maxlags": _NEWEY_WEST_LAGS, "use_correction": True}
    tables = {}
    for table, names in (("10", ["non-prime population", "constant"]), ("11", list(regressors))):
        designs = np.stack([centre_years(regressors[name]) for name in names], axis=-1)
        fits = (
            OLS(outcome, design).fit(cov_type="HAC", cov_kwds=settings, use_t=True)
            for outcome, design in zip(rolling_volatility(series["Y"]), designs, strict=True)
        )
        results = np.array([(fit.params, fit.bse, fit.pvalues) for fit in fits]).T
        tables[table] = {name: Coefficient(*x) for name, x in zip(names, results, strict=True)}
    return tables
