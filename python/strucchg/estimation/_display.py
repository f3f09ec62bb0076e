"""An estimate as text, as LaTeX and as a picture."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from strucchg._latex import latex_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from strucchg.estimation._result import Estimate


def _number(value: float) -> str:
    if math.isnan(value):
        return ""
    return f"{value:.5f}" if 1e-4 <= abs(value) < 1e4 or value == 0 else f"{value:.3e}"


def _errors(fit: Estimate) -> str:
    return "Newey-West" if fit._draws is None else f"bootstrap, {len(fit.draws)} draws"


def _coefficients(fit: Estimate, alpha: float) -> list[list[str]]:
    return [[_number(value) for value in row] for row in fit.to_frame(alpha).to_numpy().tolist()]


def summary(fit: Estimate, alpha: float) -> Any:
    from statsmodels.iolib.summary import Summary
    from statsmodels.iolib.table import SimpleTable

    periods, series = fit.path.periods, fit.diagnostics()
    facts = [
        ["Model:", fit.path.name, "No. Observations:", str(fit.nobs)],
        ["Method:", fit.method.title(), "Sum of Squares:", f"{fit.ssr:.7g}"],
        ["Periods:", f"{periods[0]} to {periods[-1]}", "Starts:", str(fit._starts)],
        ["Std. Errors:", _errors(fit), "Cond. No.:", f"{fit.condition_number:.3g}"],
    ]
    by_series = [
        [f"{count:.0f}", f"{weight:.4g}", _number(rmse), *(f"{x:.3f}" for x in tests)]
        for count, weight, rmse, *tests in series.to_numpy().tolist()
    ]

    longest_series, longest_parameter = (max(map(len, x.index)) for x in (series, fit.params))
    width = max(78, 66 + longest_series, 44 + longest_parameter, 53 + len(fit.path.name))

    def table(rows: list[list[str]], header: list[str], names: Sequence[str]) -> Any:
        style = {
            "colwidths": [width - 11 * len(header), *[10] * len(header)],
            "table_dec_above": "=",
            "header_align": "r",
        }
        return SimpleTable(rows, header, list(names), txt_fmt=style | {"data_aligns": "r"})

    result = Summary()
    result.tables += [
        SimpleTable(
            facts,
            title="Path Estimation Results",
            txt_fmt={"colwidths": [13, width - 53, 24, 13], "data_aligns": "lrrr"},
        ),
        table(
            _coefficients(fit, alpha),
            ["coef", "std err", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"],
            list(fit.params.index),
        ),
        table(by_series, ["obs", "weight", "RMSE", "rho", "ADF", "P(ADF)"], list(series.index)),
    ]
    notes = [
        textwrap.fill(f"[{number}] {flag}", 78, subsequent_indent="    ")
        for number, flag in enumerate(fit.flags, 1)
    ]
    if notes:
        result.add_extra_txt(["Notes:", *notes])
    return result


def latex(fit: Estimate, caption: str, label: str) -> str:
    rows = [
        [name, *row] for name, row in zip(fit.params.index, _coefficients(fit, 0.05), strict=True)
    ]
    facts = f"{fit.method.title()}, {fit.nobs} observations. Standard errors: {_errors(fit)}."
    return latex_table(
        ["", "Estimate", "Std. error", "2.5%", "97.5%"],
        rows,
        numeric=[False, True, True, True, True],
        caption=caption,
        label=label,
        note=" ".join([facts, *map(str, fit.flags)]),
    )


def plot(fit: Estimate) -> Figure:
    from strucchg._plotting import panel_grid

    figure, panels = panel_grid(fit.data.shape[1])
    draw_fit(fit, panels, list(fit.data.columns))
    return figure


def draw_fit(
    fit: Estimate, panels: Sequence[Axes], titles: Sequence[str], xlabel: str = "period"
) -> None:
    """Draw each series' data, fit and band on a panel of its own, with one legend."""
    from strucchg._plotting import COLOURS, GREY, label_axes

    data, fitted = fit.data, fit.fittedvalues
    bands = fit.bands() if fit._draws is not None else None
    for panel, name, title in zip(panels, data.columns, titles, strict=False):
        labels = ("data", "model", "95% band") if panel is panels[0] else (None,) * 3
        panel.plot(data.index, data[name], "o", color=GREY, markersize=2.5, label=labels[0])
        panel.plot(data.index, fitted[name], "-", color=COLOURS[0], linewidth=1.7, label=labels[1])
        if bands:
            lower, upper = (band[name] for band in bands)
            panel.fill_between(
                data.index, lower, upper, color=COLOURS[0], alpha=0.2, linewidth=0, label=labels[2]
            )
        label_axes(panel, xlabel=xlabel, ylabel="", title=title)
