"""The pieces of a report's body. `kind` names the macro that shows a piece in HTML."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import ClassVar

from matplotlib.figure import Figure

from strucchg._latex import latex_table
from strucchg._output import Columns, column_lists
from strucchg._plotting import figure_bytes, settle_layout


@dataclass(frozen=True)
class Prose:
    """A heading, a paragraph or a highlighted note."""

    kind: str
    text: str


@dataclass(frozen=True)
class Table:
    """A table whose cells are already text."""

    kind: ClassVar[str] = "table"
    name: str
    caption: str
    header: list[str]
    rows: list[tuple[str, ...]]
    numeric: list[bool]
    note: str

    @classmethod
    def of(
        cls, name: str, caption: str, columns: Columns, formats: str | Mapping[str, str], note: str
    ) -> Table:
        """Format columns; those that hold any number are aligned to the right."""
        cells = column_lists(columns)
        specs = dict.fromkeys(cells, formats) if isinstance(formats, str) else formats
        texts = [[cell_text(value, specs.get(n, "")) for value in cells[n]] for n in cells]
        numeric = [any(isinstance(value, Real) for value in column) for column in cells.values()]
        return cls(name, caption, list(cells), list(zip(*texts, strict=True)), numeric, note)

    def latex(self) -> str:
        """The table as a file to ``\\input``."""
        return latex_table(
            self.header,
            self.rows,
            numeric=self.numeric,
            caption=self.caption,
            label=f"tab:{self.name}",
            note=self.note,
        )


@dataclass(frozen=True)
class Picture:
    """A Matplotlib figure with its caption."""

    kind: ClassVar[str] = "picture"
    name: str
    caption: str
    figure: Figure

    def render(self) -> dict[str, bytes]:
        """The figure as SVG and as PDF, by suffix."""
        settle_layout(self.figure)
        return {suffix: figure_bytes(self.figure, suffix) for suffix in ("svg", "pdf")}


def inline_svg(svg: bytes, prefix: str) -> str:
    """Fit an SVG file into a page: no prolog, metadata or page-wide style, and ids of its own."""
    text = svg.decode()
    text = text[text.index("<svg") :]
    text = re.sub(r"<!--.*?-->|<metadata>.*?</metadata>|<style.*?</style>", "", text, flags=re.S)
    text = re.sub(r' xmlns(:xlink)?="[^"]*"', "", text)
    text = re.sub(r'( id="|href="#|url\(#)', rf"\g<1>{prefix}-", text)
    return re.sub(r"\s*\n\s*", " ", text)


def cell_text(value: object, spec: str = "") -> str:
    """Format a cell: integers in full, other numbers by `spec` or to four digits, NaN as blank."""
    if isinstance(value, Integral):
        return str(value)
    if isinstance(value, Real):
        number = float(value)
        if math.isnan(number):
            return ""
        text = format(number, spec or (".0f" if 1e4 <= abs(number) < 1e7 else ".4g"))
        return text[1:] if re.fullmatch(r"-[0.]+%?", text) else text
    return "" if value is None else str(value)
