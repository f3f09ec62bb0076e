"""A report is filled from top to bottom, then rendered to files."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import jinja2
from matplotlib.axes import Axes

from strucchg import __version__
from strucchg._output import Columns, csv_text
from strucchg._plotting import new_figure
from strucchg.reports._blocks import Picture, Prose, Table, cell_text, inline_svg
from strucchg.reports._claims import Claim, Verdict, claim_columns


class Erratum(NamedTuple):
    """A slip in the paper, its correction, and how we know."""

    where: str
    printed: str
    correct: str
    evidence: str


class Report:
    """A page of text, figures and tables, then the verdicts and the paper's errata.

    All text is taken literally: there is no markup, in HTML, LaTeX or CSV.

    Parameters
    ----------
    title, source, summary
        The heading, the paper's citation, and a sentence or two on what was found.

    Examples
    --------
    >>> from strucchg.reports import Claim, Report, draw_lines
    >>> report = Report("Growth", source="Solow (1956)", summary="Capital converges.")
    >>> report.section("The transition")
    >>> (axes,) = report.figure("capital", "Capital rises towards its limit.")
    >>> draw_lines(axes, [0, 1, 2], {"k": [1.0, 1.5, 1.75]}, xlabel="Year", ylabel="Capital")
    >>> report.table("limits", "Limits", {"Variable": ["k"], "Limit": [2.0]})
    >>> report.claims([Claim.near("capital in year 2", 1.7, 1.75, 0.1)])
    >>> report.tally()
    '1 reproduced'
    """

    def __init__(self, title: str, *, source: str = "", summary: str = "") -> None:
        self.title = title
        self.source = source
        self.summary = summary
        self._blocks: list[Prose | Table | Picture] = []
        self._claims: list[Claim] = []
        self._errata: list[Erratum] = []
        self._facts: Mapping[str, str] = {}
        self._changed: Mapping[str, float] = {}
        self._file_names = {("tables", "verdicts")}

    def section(self, title: str) -> None:
        """Start a section."""
        self._blocks.append(Prose("section", title))

    def text(self, paragraph: str) -> None:
        """Add a paragraph."""
        self._blocks.append(Prose("text", paragraph))

    def note(self, paragraph: str) -> None:
        """Add a paragraph that the reader must not miss, such as a caveat."""
        self._blocks.append(Prose("note", paragraph))

    def figure(
        self, name: str, caption: str, rows: int = 1, columns: int = 1, **sharing: Any
    ) -> list[Axes]:
        """Add a figure, also saved as ``figures/NAME.svg`` and ``.pdf``; return its axes to fill.

        `sharing` takes Matplotlib's ``sharex`` and ``sharey``.
        """
        self._reserve("figures", name)
        figure, axes = new_figure(rows, columns, **sharing)
        self._blocks.append(Picture(name, caption, figure))
        return axes

    def table(
        self,
        name: str,
        caption: str,
        columns: Columns,
        *,
        formats: str | Mapping[str, str] = "",
        note: str = "",
    ) -> None:
        """Add a table, also saved as ``tables/NAME.tex``.

        `formats` is a format such as ``".2%"``, for all columns or by column. Text, integers and
        blanks (None or NaN) may be mixed with the numbers.
        """
        self._reserve("tables", name)
        self._blocks.append(Table.of(name, caption, columns, formats, note))

    def claims(self, claims: Iterable[Claim]) -> None:
        """Add rows to the table of verdicts and to ``figures.csv``."""
        self._claims.extend(claims)

    def errata(self, errata: Iterable[tuple[str, str, str, str]]) -> None:
        """Add slips in the paper, each as (where, printed, correct, evidence)."""
        self._errata.extend(Erratum(*erratum) for erratum in errata)

    def describe_run(self, facts: Mapping[str, str], *, changed: Mapping[str, float]) -> None:
        """Record how the report was made, and which parameters left their defaults."""
        self._facts, self._changed = facts, changed

    def counts(self) -> dict[Verdict, int]:
        """The number of claims with each verdict that occurs."""
        counts = Counter(claim.verdict for claim in self._claims)
        return {verdict: counts[verdict] for verdict in Verdict if counts[verdict]}

    def tally(self) -> str:
        """The counts of verdicts in one line."""
        return ", ".join(verdict.counted(count) for verdict, count in self.counts().items())

    def render(self, downloads: Sequence[str] = ()) -> dict[str, str | bytes]:
        """Return every file's content by its relative name. The page links to `downloads`."""
        files: dict[str, str | bytes] = {}
        drawings = {}
        for block in self._blocks:
            if isinstance(block, Picture):
                formats = block.render()
                files |= {f"figures/{block.name}.{end}": data for end, data in formats.items()}
                drawings[block.name] = inline_svg(formats["svg"], block.name)
            elif isinstance(block, Table):
                files[f"tables/{block.name}.tex"] = block.latex()
        if self._claims:
            columns, downloads = claim_columns(self._claims), ["figures.csv", *downloads]
            files["figures.csv"] = csv_text(columns)
            files["tables/verdicts.tex"] = Table.of("verdicts", self.title, columns, "", "").latex()
        files["report.html"] = _page(
            "report.html",
            report=self,
            blocks=self._blocks,
            drawings=drawings,
            claims=self._claims,
            errata=self._errata,
            facts=self._facts,
            changed=self._changed,
            downloads=downloads,
        )
        return files

    def _reserve(self, folder: str, name: str) -> None:
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]*", name):
            raise ValueError(f"{name!r} names a file: use letters, digits, '-' and '_' only.")
        if (folder, name.lower()) in self._file_names:
            raise ValueError(f"The report already has {folder}/{name}.")
        self._file_names.add((folder, name.lower()))


def index_page(reports: Mapping[str, Report], errors: Mapping[str, Exception]) -> str:
    """A page that links to the report in each named folder, and lists the studies that failed."""
    return _page("index.html", reports=reports, errors=errors)


def _page(template: str, **values: Any) -> str:
    return _templates().get_template(template).render(version=__version__, **values)


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("strucchg.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["cell"] = cell_text
    return environment
