"""A country's fit as a report, as CSV files and in a few lines for the terminal."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from strucchg._output import Columns, csv_text
from strucchg.data import SECTORS
from strucchg.reports import COLOURS, GREY, Report, label_axes, show_percent
from strucchg.studies.country._economy import MEANINGS
from strucchg.studies.country._fit import HELD_BACK, CountryFit
from strucchg.studies.country._series import PRICES, SHARES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TITLES = {
    **{name: sector.capitalize() for name, sector in zip(SHARES, SECTORS, strict=True)},
    "growth": "Growth of income per head",
    **{n: f"Log price of {s} to services" for n, s in zip(PRICES, SECTORS, strict=False)},
}
# A root mean squared error in a share from which the model is said to fit badly.
_BAD_FIT = 0.05


def findings(result: CountryFit) -> list[str]:
    """The peak, the projection and the test out of sample, a sentence each."""
    peak, end = result.peak, result.projection.iloc[-1]
    observed = result.series.shares["share_manufacturing"]
    if peak.year is None:
        fitted, periods = result.estimate.path["share_manufacturing"], result.estimate.path.periods
        if np.ptp(fitted) < 1e-8:
            trend = "is constant"
        elif fitted[-1] > fitted[0]:
            trend = f"is highest in {periods[-1]} or later"
        else:
            trend = f"was highest in {periods[0]} or before"
        lines = [f"The fitted manufacturing share has no peak in sight: it {trend}."]
        if peak.share:
            lines[0] += (
                f" {peak.share:.0%} of bootstrap draws have one, 95% of them from "
                f"{peak.years[0]:.0f} to {peak.years[1]:.0f}."
            )
    else:
        lines = [
            f"The fitted manufacturing share peaks in {peak.year} at {peak.height:.1%} (95% "
            f"intervals {peak.years[0]:.0f} to {peak.years[1]:.0f} and {peak.heights[0]:.1%} to "
            f"{peak.heights[1]:.1%}; {peak.share:.0%} of draws have a peak)."
        ]
    lines.append(f"In the data it is highest in {observed.idxmax()!s}, at {observed.max():.1%}.")
    shares = ", ".join(f"{s} {end[name]:.1%}" for s, name in zip(SECTORS, SHARES, strict=True))
    lines.append(f"Projected shares in {result.projection.index[-1]}: {shares}.")
    if result.held_back is not None:
        errors = result.held_back["all"]
        listed = ", ".join(f"{name} {100 * error:.2f}" for name, error in errors.items())
        lines.append(
            f"Error on the last {HELD_BACK} years, held back, in percentage points: {listed}. "
            f"The {errors.idxmin()!s} forecast wins."
        )
    return lines


def caveats(result: CountryFit) -> list[str]:
    """What the reader must know before trusting the numbers."""
    errors = (result.estimate.resid[SHARES] ** 2).mean() ** 0.5
    bad = [
        f"The model fits badly: it misses the share of {sector} by {100 * error:.1f} points (RMSE)."
        for sector, error in zip(SECTORS, errors, strict=True)
        if error > _BAD_FIT
    ]
    if result.estimate.params.get("sigma", 1) < 1e-6:
        bad.append(
            "The shares move more than relative prices can explain, which points to income effects "
            "that the model lacks."
        )
    rates = result.fixed | dict(result.estimate.params)
    if (rates["gamma_s"] - rates["gamma_m"]) * (1 - rates["sigma"]) > 0:
        bad.append(
            "Manufacturing gained on services in these years, and constant growth rates carry that "
            "on for ever. The projection allows for no later turn to services."
        )
    years, peak = result.series.table.index, result.peak.year
    if peak is not None and not years[0] <= peak <= years[-1]:
        bad.append("The peak lies outside the years of the data, so it is an extrapolation.")
    return [*result.notes, *bad, *map(str, result.estimate.flags)]


def _columns(table: pd.DataFrame) -> Columns:
    return {str(name): column for name, column in table.reset_index().items()}


def render(result: CountryFit) -> dict[str, str | bytes]:
    """Every file's content, by its name."""
    fit, peak, years = result.estimate, result.peak, result.series.table.index
    peaks = {"estimate": [peak.year, peak.height], "lower": [peak.years[0], peak.heights[0]]}
    observed = result.series.shares["share_manufacturing"]
    tables = {
        "estimates.csv": fit.to_frame(),
        "fit.csv": fit.data.join(fit.fittedvalues, rsuffix="_fitted")
        .loc[years]
        .rename_axis("year"),
        "peak.csv": pd.DataFrame(
            peaks
            | {
                "upper": [peak.years[1], peak.heights[1]],
                "data": [observed.idxmax(), observed.max()],
            },
            pd.Index(["year", "height"], name="peak"),
        ),
        "projection.csv": result.projection,
    }
    if result.held_back is not None:
        tables["held_back.csv"] = result.held_back
    files = _report(result).render(downloads=list(tables))
    return files | {name: csv_text(_columns(table)) for name, table in tables.items()}


def _report(result: CountryFit) -> Report:
    series, fit = result.series, result.estimate
    years, measure = series.table.index, series.measure.replace("_", " ")
    report = Report(
        f"Structural change: {series.name}",
        source="Model: Buera, Kaboski, Mestieri and O'Connor (2020)."
        + (f" Data: {'; '.join(series.citations)}." if series.citations else ""),
        summary=" ".join(findings(result)),
    )
    if warnings := caveats(result):
        report.note(" ".join(warnings))
    report.section("Fit and projection")
    report.text(
        f"The stable path of a three-sector economy is fitted to shares of {measure} and to "
        f"growth, from {years[0]} to {years[-1]}. Each sector's productivity grows at a constant "
        "rate, so booms and crises are left in the errors. The projection starts from the last "
        "observed shares and returns gradually to the fitted path."
    )
    _draw(report, result)
    decades = result.projection[result.projection.index % 10 == 0]
    columns = {
        _TITLES[name]: [
            f"{mid:.1%} ({low:.1%} to {high:.1%})"
            for mid, low, high in decades[[name, f"{name}_lower", f"{name}_upper"]]
            .to_numpy()
            .tolist()
        ]
        for name in (*SHARES, "growth")
    }
    report.table(
        "projection",
        "Projection, with 95% intervals",
        {"Year": decades.index, **columns},
        note="The intervals take the model as true. Those of the shares include future errors; "
        "that of growth is for its trend.",
    )
    _add_estimates(report, result)
    if result.held_back is not None:
        report.section("Out of sample")
        points = 100 * result.held_back.rename(columns=_TITLES | {"all": "All three"})
        report.table(
            "held_back",
            f"Root mean squared error over the last {HELD_BACK} years, in percentage points",
            _columns(points.rename_axis("Forecast")),
            formats=".2f",
            note="Every forecast uses earlier years only. The linear one continues the last "
            "shares along their least-squares trends.",
        )
    report.describe_run({"Bootstrap draws": str(len(fit.draws))}, changed={})
    return report


def _add_estimates(report: Report, result: CountryFit) -> None:
    table, tests = result.estimate.to_frame(), result.estimate.diagnostics()
    held = ", ".join(f"{name} = {value:g}" for name, value in result.fixed.items())
    hint = " The elasticity is estimated if the data have real value added." * (
        PRICES[0] not in tests.index
    )
    report.section("Estimates")
    headers = ["Estimate", "Std. error", "2.5%", "97.5%"]
    report.table(
        "estimates",
        "Estimates, with bootstrap intervals",
        {
            "": table.index,
            "Meaning": [MEANINGS[name] for name in table.index],
            **dict(zip(headers, table.to_numpy().T, strict=True)),
        },
        formats=".4f",
        note=f"Prais-Winsten, each series weighted by its noise. Held fixed: {held}.{hint}",
    )
    report.table(
        "errors",
        "Errors by series",
        {
            "": [_TITLES[name] for name in tests.index],
            **{"RMSE": tests["rmse"], "rho": tests["rho"], "ADF p-value": tests["adf_p"]},
        },
        formats=".3f",
        note="Where the ADF test does not reject a unit root, the intervals are too narrow.",
    )


def _draw(report: Report, result: CountryFit) -> None:
    fit, projection = result.estimate, result.projection
    shown = slice(result.series.table.index[0], projection.index[-1])
    names = list(fit.data.columns)
    panels = report.figure(
        "fit", "Data, the fitted path and the projection, with 95% bands.", len(names) // 2, 2
    )
    lower, upper = (band.loc[shown] for band in fit.bands())
    for axes, name in zip(panels, names, strict=False):
        data, fitted = fit.data[name].dropna(), fit.fittedvalues[name].loc[shown]
        axes.scatter(data.index, data, 8, GREY, linewidths=0, label="Data")
        _band(axes, fitted, lower[name], upper[name], COLOURS[0], "Fitted path")
        if name in SHARES:
            limits = projection[f"{name}_lower"], projection[f"{name}_upper"]
            _band(axes, projection[name], *limits, COLOURS[1], "Projection")
        if name not in PRICES:
            show_percent(axes)
        unit = (
            f"Share of {result.series.measure.replace('_', ' ')}"
            if name in SHARES
            else "Per year"
            if name == "growth"
            else "Log points"
        )
        label_axes(axes, xlabel="Year", ylabel=unit, title=_TITLES[name])
        if axes is not panels[0] and (legend := axes.get_legend()):
            legend.remove()


def _band(
    axes: Axes,
    line: pd.Series[float],
    lower: pd.Series[float],
    upper: pd.Series[float],
    colour: str,
    label: str,
) -> None:
    years = np.asarray(line.index)
    axes.plot(
        years, line, color=colour, linestyle="--" if colour == COLOURS[1] else "-", label=label
    )
    axes.fill_between(years, lower, upper, color=colour, alpha=0.17, linewidth=0)
