"""`fit_country`: estimates, the manufacturing peak, a projection and a test out of sample."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import strucchg as sc
from strucchg._types import Array
from strucchg.data import Panel, bundled_panel
from strucchg.studies._study import Progress, prefixed, silent
from strucchg.studies.country._economy import FIXED, check_settings, estimate
from strucchg.studies.country._forecasts import model_forecast, simple_forecasts
from strucchg.studies.country._series import FEWEST_YEARS, SHARES, CountrySeries, country_series

PROJECT_TO = 2050
HELD_BACK = 10
PEAK_YEARS = range(1900, 2101)
_PROJECTED = (*SHARES, "growth")
_TAILS = (0.025, 0.975)


@dataclass(frozen=True)
class Peak:
    """The top of manufacturing's fitted share; `year` is None if it has none in `PEAK_YEARS`.

    `years` and `heights` are 95% intervals over the draws with a peak, which are a `share` of all.
    """

    year: int | None
    height: float
    years: tuple[float, float]
    heights: tuple[float, float]
    share: float


@dataclass(frozen=True, eq=False)
class CountryFit:
    """The result of `fit_country`.

    Attributes
    ----------
    projection
        By year after the data: each share and growth, with ``_lower`` and ``_upper`` 95% limits.
        Those of the shares include future errors; those of growth, which is a trend, do not.
    held_back
        The RMSE of each forecast of the last decade, by sector and over ``all``, from a fit that
        saw none of it. None if the data are too short, as `notes` then says.
    """

    series: CountrySeries
    estimate: sc.Estimate
    fixed: dict[str, float]
    peak: Peak
    projection: pd.DataFrame
    held_back: pd.DataFrame | None
    notes: list[str]


def fit_country(
    country: str,
    *,
    sectors: Panel | None = None,
    pwt: Panel | None = None,
    shares: str | None = None,
    settings: Mapping[str, float] | None = None,
    draws: int = 200,
    seed: int = 0,
    progress: Progress = silent,
) -> CountryFit:
    """Fit the stable-path economy to a country's sector shares and growth.

    Parameters
    ----------
    sectors, pwt
        Panels from `strucchg.data.read_panel`; by default the bundled ones. If `sectors` has real
        value added, relative prices are fitted too, and the elasticity is estimated.
    shares : {"value_added", "employment"}, optional
        Which shares to fit, as the model does not tell them apart; value added if it is there.
    settings
        Parameters to hold at these values.
    draws, seed
        Of the bootstrap.
    """
    settings = dict(settings or {})
    check_settings(settings)
    if shares not in (None, "value_added", "employment"):
        raise sc.ModelError(f"shares must be 'value_added' or 'employment', not {shares!r}.")
    progress("reading the data")
    series = country_series(
        country, sectors or bundled_panel("ggdc"), pwt or bundled_panel("pwt"), shares
    )
    first, last = series.table.index[[0, -1]]
    periods = range(min(first, PEAK_YEARS.start), max(last + HELD_BACK + 1, PEAK_YEARS.stop))
    progress("estimating")
    fit = estimate(series.table, periods, settings)
    fit = fit.bootstrap(draws, seed=seed, progress=prefixed(progress, "bootstrap"))
    drawn = fit.bootstrap_paths(_PROJECTED)
    drawn = drawn[np.isfinite(drawn).all(axis=(1, 2))]
    progress("testing on the last decade")
    notes = list(series.notes)
    years = range(last + 1, max(PROJECT_TO, last + HELD_BACK) + 1)
    return CountryFit(
        series,
        fit,
        {name: value for name, value in (FIXED | settings).items() if name not in fit.params},
        _peak(fit.path["share_manufacturing"], drawn[:, 1], periods),
        _projection(series, fit.path, drawn, years, seed),
        _held_back(series, settings, notes),
        notes,
    )


def _peak(fitted: Array, drawn: Array, periods: range) -> Peak:
    tops = drawn.argmax(axis=1)
    inside = _has_peak(drawn)
    found = np.column_stack([periods.start + tops, drawn.max(axis=1)])[inside]
    low, high = np.quantile(found, _TAILS, axis=0) if inside.any() else np.full((2, 2), np.nan)
    top = int(fitted.argmax())
    year = periods[top] if _has_peak(fitted) else None
    height = np.nan if year is None else float(fitted[top])
    return Peak(year, height, (low[0], high[0]), (low[1], high[1]), float(inside.mean()))


def _has_peak(shares: Array) -> NDArray[np.bool_]:
    """Whether a path rises above both its ends, by more than the rounding in a flat one."""
    return np.asarray(shares.max(axis=-1) > shares[..., [0, -1]].max(axis=-1) + 1e-9)


def _projection(
    series: CountrySeries, path: sc.Path, drawn: Array, years: range, seed: int
) -> pd.DataFrame:
    observed, first = series.table[SHARES].to_numpy(), int(path.periods[0])
    span = slice(series.table.index[0] - first, years.stop - first)

    def project(rows: Array, random: np.random.Generator | None) -> Array:
        shares = model_forecast(observed, rows[:3, span].T, random)
        return np.column_stack([shares, rows[3, span][len(observed) :]])

    central = project(np.array([path[name] for name in _PROJECTED]), None)
    random = np.random.default_rng(seed)
    lower, upper = np.quantile([project(rows, random) for rows in drawn], _TAILS, axis=0)
    columns: dict[str, object] = {}
    for at, name in enumerate(_PROJECTED):
        columns |= {
            name: central[:, at],
            f"{name}_lower": lower[:, at],
            f"{name}_upper": upper[:, at],
        }
    return pd.DataFrame(columns, pd.Index(years, name="year"))


def _held_back(
    series: CountrySeries, settings: Mapping[str, float], notes: list[str]
) -> pd.DataFrame | None:
    shares = series.shares
    known = shares.loc[: shares.index[-1] - HELD_BACK]
    if len(known) < FEWEST_YEARS or not series.table["growth"].loc[: known.index[-1] - 1].count():
        notes.append(f"No decade is held back: under {FEWEST_YEARS} years of data come before it.")
        return None
    table = series.table.loc[: known.index[-1]].copy()
    table.loc[known.index[-1], "growth"] = np.nan  # It runs into the held-back years.
    years = range(known.index[-1] + 1, shares.index[-1] + 1)
    try:
        fit = estimate(table, range(table.index[0], years.stop), settings)
    except sc.StrucchgError as error:
        notes.append(f"The fit without the last decade failed, so it is not tested. {error}")
        return None
    forecast = model_forecast(table[SHARES].to_numpy(), fit.path.to_frame()[SHARES].to_numpy())
    forecasts = {"model": pd.DataFrame(forecast, list(years), SHARES)}
    forecasts |= simple_forecasts(known, years)
    actual = shares.loc[shares.index[-1] - HELD_BACK + 1 :]
    squares = pd.DataFrame({n: ((f - actual) ** 2).mean() for n, f in forecasts.items()}).T
    return squares.assign(all=squares.mean(axis=1)).rename_axis("forecast") ** 0.5
