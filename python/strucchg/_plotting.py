"""The look of every plot. Styles are set on each figure, never in Matplotlib's global settings.

Import this module inside functions: it loads Matplotlib.
"""

from __future__ import annotations

import io
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from numpy.typing import ArrayLike

from strucchg._errors import DataError, ModelError
from strucchg._output import FilePath, check_output_file, write_file

#: Okabe and Ito's palette without its yellow. Dashes repeat the distinction for grey print.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (7, 2)), (0, (1, 2.5)))
GREY = "#666666"

_TITLE_SIZE = 10.5
_FORMATS = ("png", "pdf", "svg", "jpg", "jpeg", "eps", "tif", "tiff", "webp")
# Matplotlib reads these from its global settings only, so they are set while saving and restored.
_SAVING: dict[Any, Any] = {"pdf.fonttype": 42, "svg.fonttype": "path", "svg.hashsalt": "strucchg"}
_NO_LAYOUT: dict[Any, Any] = {"figure.autolayout": False, "figure.constrained_layout.use": False}
_NO_DATE: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
_saving = threading.Lock()


def new_figure(rows: int = 1, columns: int = 1, **sharing: Any) -> tuple[Figure, list[Axes]]:
    """A figure that pyplot does not track, and its styled axes row by row."""
    width = 6.4 if columns == 1 else min(4.4 * columns, 10.5)
    height = (3.6 if columns == 1 else 3.0) * rows
    layout = ConstrainedLayoutEngine(hspace=0.06, wspace=0.04)
    figure = Figure(figsize=(width, height), layout=layout, facecolor="white")
    axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for panel in axes:
        style_axes(panel)
    return figure, axes


def panel_grid(count: int) -> tuple[Figure, list[Axes]]:
    """A figure with `count` panels, in rows of up to three."""
    if count < 1:
        raise ModelError("Name at least one series to plot.")
    columns = 2 if count == 4 else min(count, 3)
    figure, panels = new_figure(-(-count // columns), columns)
    for panel in panels[count:]:
        panel.remove()
    return figure, panels[:count]


def style_axes(axes: Axes) -> None:
    """Give axes the house colours, a light grid and no box."""
    axes.set_prop_cycle(color=COLOURS, linestyle=DASHES)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e6e6e6", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.tick_params(labelsize=9)
    # Few ticks are quicker to draw, and with no step of 2.5 none falls between two years.
    axes.locator_params(nbins=7, steps=[1, 2, 5, 10])
    axes.locator_params("x", integer=True)


def draw_lines(
    axes: Axes,
    x: ArrayLike,
    lines: Mapping[str, ArrayLike],
    *,
    xlabel: str,
    ylabel: str,
    title: str = "",
    percent: bool = False,
    log: bool = False,
) -> None:
    """Draw named series against `x`, then `label_axes`. `percent` shows fractions as percents."""
    for name, values in lines.items():
        axes.plot(x, values, label=plain_text(name), linewidth=1.7)
    if log:
        axes.set_yscale("log")
    if percent:
        show_percent(axes)
    label_axes(axes, xlabel=xlabel, ylabel=ylabel, title=title)


def show_percent(axes: Axes) -> None:
    """Mark the vertical axis, which holds fractions, in percent with no needless decimals."""

    def percent(fraction: float, _: object) -> str:
        # Adding zero turns the -0.0 of a rounded tick into 0.0.
        return f"{round(100 * fraction, 10) + 0.0:.10g}%".replace("-", "\N{MINUS SIGN}")

    axes.yaxis.set_major_formatter(percent)


def line_panels(x: ArrayLike, series: Mapping[str, ArrayLike], *, xlabel: str) -> Figure:
    """One panel for each series, on a log scale if it grows a hundredfold."""
    figure, panels = panel_grid(len(series))
    for panel, (name, values) in zip(panels, series.items(), strict=True):
        log = bool(0 < 100 * np.min(values) < np.max(values))
        draw_lines(panel, x, {name: values}, xlabel=xlabel, ylabel=name, log=log)
    return figure


def legend_below(axes: Axes, columns: int) -> None:
    """Move the legend of these axes under their figure, where it covers no line."""
    if legend := axes.get_legend():
        legend.remove()
    axes.figure.legend(
        *axes.get_legend_handles_labels(),
        loc="outside lower center",
        ncols=columns,
        fontsize=9,
        frameon=False,
        handlelength=2.6,
    )


def label_axes(axes: Axes, *, xlabel: str, ylabel: str, title: str = "") -> None:
    """Set labels, taken literally, and add a legend if several things are named."""
    axes.set_xlabel(plain_text(xlabel), fontsize=9.5)
    axes.set_ylabel(plain_text(ylabel), fontsize=9.5)
    axes.set_title(plain_text(title), fontsize=_TITLE_SIZE, loc="left")
    if len(axes.get_legend_handles_labels()[1]) > 1:
        axes.legend(fontsize=8.5, edgecolor="none", framealpha=0.85, handlelength=2.6)


def plain_text(text: str) -> str:
    """Keep Matplotlib from reading dollars as mathematics, or hiding a name that starts with _."""
    printable = "".join(c if c.isprintable() or c == "\n" else " " for c in text)
    escaped = printable.replace("$", r"\$")
    return " " + escaped if escaped.startswith("_") else escaped


def check_plot_file(path: FilePath) -> Path:
    """Raise `DataError` unless `save_figure` can write to `path`."""
    if _format(path) not in set(_FORMATS) & set(FigureCanvasBase.get_supported_filetypes()):
        raise DataError(f"Cannot draw {path}: end its name in .png, .pdf or .svg.")
    return check_output_file(path)


def save_figure(figure: Figure, path: FilePath) -> None:
    """Write a figure in the format of the file's suffix, all or nothing."""
    write_file(check_plot_file(path), figure_bytes(figure, _format(path)))


def settle_layout(figure: Figure) -> None:
    """Lay a finished figure out for good. Otherwise each format lays it out and draws it twice."""
    for axes in figure.axes:
        # A title with no fixed height measures every tick at each drawing, to clear any "1e6".
        ticks = axes.yaxis.get_major_formatter()
        ticks.set_locs(list(axes.yaxis.get_majorticklocs()))
        if not ticks.get_offset():
            axes.set_title(axes.get_title("left"), fontsize=_TITLE_SIZE, loc="left", y=1.0)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        # "none" leaves a placeholder, which still costs a trial drawing; None consults these two.
        with _saving, matplotlib.rc_context(_NO_LAYOUT):
            figure.set_layout_engine(None)


def figure_bytes(figure: Figure, file_format: str) -> bytes:
    """Render a figure; the same figure always gives the same bytes."""
    buffer = io.BytesIO()
    options: dict[str, Any] = {"metadata": _NO_DATE[file_format]} if file_format in _NO_DATE else {}
    with _saving, matplotlib.rc_context(_SAVING):
        figure.savefig(buffer, format=file_format, dpi=150, **options)
    return buffer.getvalue()


def _format(path: FilePath) -> str:
    return Path(path).suffix.lower().lstrip(".")
