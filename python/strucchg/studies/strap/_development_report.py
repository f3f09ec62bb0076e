"""Figures 6 to 9: the stable path against the US, the Penn World Table and the GGDC data."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from strucchg._errors import ModelError, SolveError
from strucchg.data import SECTORS, Panel, bundled_panel
from strucchg.reports import COLOURS, GREY, Claim, Report, label_axes, show_percent
from strucchg.studies.strap._country_facts import LOG_INCOMES, Line, country_years, fit_line
from strucchg.studies.strap._development import (
    CAPITAL_OUTPUT,
    GROWTH,
    Development,
    one_sector,
    recalibrate,
)
from strucchg.studies.strap._solutions import Solutions

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MODELS = {"benchmark": "CES", "nonhomothetic": "Non-homothetic"}
INDUSTRY = {"utilities": "manufacturing"}
_MIN_YEARS = 30
# Title, the model's column, and the paper's fit to its data at the two ends.
_MEASURES: dict[str, tuple[str, str, tuple[float, float] | None]] = {
    "capital_output": ("Capital-output ratio", "real_capital_output", (2.8, 4.8)),
    "investment_rate": ("Investment rate", "investment_rate", None),
    "relative_price": ("Relative price of investment", "relative_price", (1.4, 0.9)),
    "interest_rate": ("Interest rate", "interest_rate", (0.07, 0.05)),
    "growth_10y": ("Growth over the next ten years", "growth_10y", (0.027, 0.015)),
}
_UNITS = dict(
    zip(
        (title for title, _, _ in _MEASURES.values()),
        ("Years of output", "Share of GDP", "Consumption = 1", "Per year", "Per year"),
        strict=True,
    )
)
_INCOME = "Log income per head (2011 US dollars)"


def add_development(report: Report, solutions: Solutions) -> None:
    """Add the paper's figure 6 and its section 4.5."""
    ggdc, pwt = bundled_panel("ggdc", INDUSTRY), bundled_panel("pwt")
    report.section("Development paths")
    _united_states(report, solutions, ggdc)
    found: dict[str, Development] = {}
    for variant in (variant for variant in _MODELS if variant in solutions.paths):
        try:
            found[_MODELS[variant]] = recalibrate(variant, solutions.settings)
        except (ModelError, SolveError) as error:
            report.note(f"{_MODELS[variant]} cannot be recalibrated at these parameters. {error}")
    if not found:
        return
    report.text(
        "All four growth rates are multiplied by one factor, and beta is moved, until growth from "
        f"1950 to 2000 averages {GROWTH:.2%} and the current-price capital-output ratio "
        f"{CAPITAL_OUTPUT}, as in rich countries. "
        + " ".join(
            f"{name}: factor {d.factor:.4f}, beta {d.beta:.4f}." for name, d in found.items()
        )
        + " A beta above 1 is no fault while interest exceeds growth in the long run."
    )
    tables = {name: development.table for name, development in found.items()}
    measures = country_years(pwt, _MIN_YEARS)
    lines = {name: fit_line(measures, name) for name in (*_MEASURES, "capital_output_national")}
    _aggregates(report, solutions, tables, measures, lines)
    _fits_table(report, lines, country_years(pwt))
    _sectors(report, tables, shares_by_income(ggdc, pwt))
    report.text(
        "Manufacturing includes mining, construction and utilities. "
        f"Data: {pwt.citation}; {ggdc.citation}."
    )
    report.claims(_claims(tables, lines))


def _united_states(report: Report, solutions: Solutions, ggdc: Panel) -> None:
    shares = ggdc.shares("USA")
    caption = (
        f"The paper's figure 6, for value added only: US shares from {shares.index[0]} to "
        f"{shares.index[-1]} in the GGDC data, where the paper uses BEA's, and the stable paths."
    )
    for axes, sector in zip(report.figure("united_states", caption, 1, 3), SECTORS, strict=True):
        _dots(axes, shares.index, shares[sector], "Data", size=3)
        for variant in (variant for variant in _MODELS if variant in solutions.paths):
            modelled = solutions.paths[variant].to_frame().loc[1900:2050, f"share_{sector}"]
            axes.plot(modelled.index, modelled, label=_MODELS[variant])
        _label(axes, "Year", sector.capitalize(), percent=True, legend=sector == SECTORS[0])


def _dots(axes: Axes, x: object, y: object, label: str, size: float, alpha: float = 1) -> None:
    axes.scatter(
        np.asarray(x), np.asarray(y), size**2, GREY, alpha=alpha, linewidths=0, label=label
    )


def _label(axes: Axes, xlabel: str, title: str, *, percent: bool, legend: bool) -> None:
    ylabel = _UNITS.get(title, "Share of value added")
    if percent:
        show_percent(axes)
    label_axes(axes, xlabel=xlabel, ylabel=ylabel, title=title)
    if not legend and (drawn := axes.get_legend()):
        drawn.remove()


def _in_range(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["log_income"].between(*LOG_INCOMES)]


def _aggregates(
    report: Report,
    solutions: Solutions,
    tables: Mapping[str, pd.DataFrame],
    measures: pd.DataFrame,
    lines: Mapping[str, Line],
) -> None:
    try:
        start = lines["capital_output"].fit_low
        tables = {**tables, "One sector": one_sector(solutions.settings, LOG_INCOMES[0], start)}
    except (ModelError, SolveError) as error:
        report.note(f"The one-sector model is left out at these parameters. {error}")
    caption = (
        "The paper's figure 7. Grey: the middle half of the Penn World Table's country-years, and "
        "their linear fit. The one-sector model starts from that fit's capital-output ratio. "
        "The models' relative prices are scaled to end at 1."
    )
    panels = report.figure("accumulation", caption, 2, 2)
    panels += report.figure(
        "growth_by_income", "Growth by income (the paper's figure 8). Grey: the data, as above."
    )
    data = _in_range(measures)
    bins = data.groupby(pd.cut(data["log_income"], 25), observed=True)
    middles, lower, upper = bins["log_income"].mean(), bins.quantile(0.25), bins.quantile(0.75)
    for axes, (name, (title, column, _)) in zip(panels, _MEASURES.items(), strict=True):
        axes.fill_between(middles, lower[name], upper[name], color=GREY, alpha=0.18, linewidth=0)
        ends = [lines[name].fit_low, lines[name].fit_high]
        axes.plot(LOG_INCOMES, ends, color=GREY, linestyle="-", linewidth=1, label="Data")
        for (label, table), colour in zip(tables.items(), COLOURS, strict=False):
            shown = _in_range(table)
            unit = shown[column].iloc[-1] if name == "relative_price" else 1
            axes.plot(shown["log_income"], shown[column] / unit, color=colour, label=label)
        percent = name.endswith(("rate", "10y"))
        _label(axes, _INCOME, title, percent=percent, legend=axes in (panels[0], panels[-1]))


def _fits_table(report: Report, lines: Mapping[str, Line], all_rows: pd.DataFrame) -> None:
    titles = {name: title for name, (title, _, _) in _MEASURES.items()}
    titles["capital_output_national"] = "Capital-output ratio, national prices"
    published = {name: _MEASURES[name.removesuffix("_national")][2] for name in lines}
    unfiltered = [fit_line(all_rows, name) for name in lines]
    report.table(
        "pwt_fits",
        "Linear fits in the Penn World Table, at log incomes 7 and 10.75",
        {
            "": [titles[name] for name in lines],
            "Paper, at 7": [ends and ends[0] for ends in published.values()],
            "Paper, at 10.75": [ends and ends[1] for ends in published.values()],
            "Ours, at 7": [line.fit_low for line in lines.values()],
            "Ours, at 10.75": [line.fit_high for line in lines.values()],
            "All rows, at 7": [line.fit_low for line in unfiltered],
            "All rows, at 10.75": [line.fit_high for line in unfiltered],
        },
        formats=".3f",
        note=f"The paper's sample rests on an unpublished flag. Ours drops each country's first "
        f"{_MIN_YEARS} years of capital, a stand-in chosen because its size is close to theirs: "
        f"{lines['capital_output'].observations:,} country-years. With all rows, growth does not "
        "fall with income.",
    )


def shares_by_income(ggdc: Panel, pwt: Panel) -> pd.DataFrame:
    """Value-added shares and log income, for the country-years in range that both panels have."""
    shares = pd.concat({country: ggdc.shares(country) for country in ggdc.countries})
    totals = pwt.all_series(["rgdpe", "pop"]).reindex(shares.index)
    return _in_range(shares.assign(log_income=np.log(totals["rgdpe"] / totals["pop"])))


def share_errors(table: pd.DataFrame, data: pd.DataFrame) -> list[float]:
    """The RMSE of each share of a path, at the incomes of the data."""
    return [
        float(np.sqrt(np.mean((data[sector] - modelled) ** 2)))
        for sector in SECTORS
        for modelled in [
            np.interp(data["log_income"], table["log_income"], table[f"share_{sector}"])
        ]
    ]


def _sectors(report: Report, tables: Mapping[str, pd.DataFrame], data: pd.DataFrame) -> None:
    errors = "; ".join(
        f"{name} {', '.join(f'{error:.2f}' for error in share_errors(table, data))}"
        for name, table in tables.items()
    )
    caption = (
        f"The paper's figure 9: value-added shares in {len(data):,} GGDC country-years. "
        f"Root mean squared errors of the three shares: {errors}. The farthest points are "
        "Peru's before 1986, when its value added in finance is negative."
    )
    for axes, sector in zip(
        report.figure("sectors_by_income", caption, 1, 3), SECTORS, strict=True
    ):
        _dots(axes, data["log_income"], data[sector], "Data", size=2.2, alpha=0.35)
        for label, table in tables.items():
            shown = _in_range(table)
            axes.plot(shown["log_income"], shown[f"share_{sector}"], label=label)
        axes.set_ylim(0, 1)  # Peru's early data have negative shares.
        _label(axes, _INCOME, sector.capitalize(), percent=True, legend=sector == SECTORS[0])


def _claims(tables: Mapping[str, pd.DataFrame], lines: Mapping[str, Line]) -> Iterator[Claim]:
    rises = {"capital_output": True, "investment_rate": True}
    for label, table in tables.items():
        for name, (title, column, _) in _MEASURES.items():
            values, rising = _in_range(table)[column], rises.get(name, False)
            first, last = values.iloc[0], values.iloc[-1]
            words, holds = "rises" if rising else "falls", (last > first) == rising
            if name == "relative_price" and label != _MODELS["benchmark"]:
                words, holds = "rises, then falls", values.max() > max(first, last)
            described = f"{label} from log income 7 to 10.75: {title.lower()}"
            yield Claim.direction(described, words, f"{first:.3g} to {last:.3g}", holds=bool(holds))
    reason = "the paper's sample and definitions are not available"
    for name, (title, _, published) in _MEASURES.items():
        ours = (lines[name].fit_low, lines[name].fit_high)
        for income, printed, value in zip(LOG_INCOMES, published or (), ours, strict=False):
            described = f"Penn World Table at log income {income:g}: {title.lower()}"
            yield Claim.not_reproducible(described, printed, value, reason)
