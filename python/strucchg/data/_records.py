"""What a reader makes of a file: observations by industry, before they are summed to sectors."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from strucchg._errors import listing
from strucchg.data import _cells
from strucchg.data._cells import DecimalMark
from strucchg.data._countries import country_code
from strucchg.data._files import Sheet
from strucchg.data._names import column_meaning
from strucchg.data._table import Table, header_position, report, year_columns

if TYPE_CHECKING:
    import pandas as pd

KEY = ["country", "year", "industry", "variable"]


@dataclass(frozen=True)
class Request:
    """The sheets of one file, and what the user said about them."""

    sheets: list[Sheet]
    mapping: Mapping[str, str | None]
    variable: str | None
    decimal: DecimalMark | None

    def tables(self, *names: str, least: int | None = None) -> list[Table]:
        """The tables whose header has these names, or at least so many of them."""
        found = [(sheet, *header_position(sheet, names)) for sheet in self.sheets]
        needed = len(names) if least is None else least
        return [Table(sheet, at, self.decimal) for sheet, at, score in found if score >= needed]


@dataclass
class Records:
    """Observations with the columns of `KEY` and ``value``; no industry means the whole economy."""

    frame: pd.DataFrame
    source: str
    citation: str = ""
    sectors: dict[str, str | None] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    volumes_add_up: bool = True
    """Whether real series are in money at constant prices, rather than index numbers."""


def melt_columns(
    table: Table, time: int, labels: Mapping[str, int | None], columns: Iterable[int]
) -> pd.DataFrame:
    """One row a cell of a table with a row a year: ``row, year, column, value`` and the labels."""
    import pandas as pd

    years = table.keep_data_rows(time)
    table.check()
    columns = list(columns)
    values = [table.numbers(column) for column in columns]
    table.check()
    rows = pd.DataFrame({"row": [row.number for row in table.rows], "year": years})
    rows = rows.assign(**{k: "" if c is None else table.texts(c) for k, c in labels.items()})
    frame = rows.iloc[np.tile(np.arange(len(rows)), len(columns))].reset_index(drop=True)
    names = np.repeat(np.array([table.names[c] for c in columns], dtype=object), len(rows))
    return frame.assign(column=names, value=np.ravel(values))


def melt_years(table: Table, labels: Mapping[str, int | None]) -> pd.DataFrame:
    """The same for a table with a column a year. Rows with no number in them are left out."""
    import pandas as pd

    years = year_columns(table.header)
    if not years:
        report(table.sheet.label, ["the header names no years; only annual tables are read."])
    table.rows = [
        row
        for row in table.rows
        if any(_cells.readings(row.cells[c]) for c in years if c < len(row.cells))
        and table.fits(row)
    ]
    if not table.rows and not table.problems:
        table.problems.append("there is a header but no data under it.")
    seen = list(years.values())
    if twice := sorted({year for year in seen if seen.count(year) > 1}):
        table.problems.append(f"the header has {listing(map(str, twice))} more than once.")
    values = [table.numbers(column) for column in years]
    table.check()
    rows = pd.DataFrame({"row": [row.number for row in table.rows]})
    rows = rows.assign(**{k: "" if c is None else table.texts(c) for k, c in labels.items()})
    frame = rows.iloc[np.tile(np.arange(len(rows)), len(years))].reset_index(drop=True)
    return frame.assign(year=np.repeat(seen, len(rows)), column="", value=np.ravel(values))


def relabel(column: pd.Series[str], rule: Callable[[str], str]) -> pd.Series[str]:
    """Apply a rule to each label, computing it once for each distinct one."""
    return column.map({label: rule(label) for label in column.unique()})


def finish(frame: pd.DataFrame, label: str) -> pd.DataFrame:
    """Give countries their codes, drop what is missing, and refuse what is there twice."""
    frame = frame.assign(country=relabel(frame["country"], country_code))
    frame = frame[frame["value"].notna()]
    twice = frame[frame.duplicated(KEY, keep=False)].head(5000)
    problems = {}
    for _, group in twice.groupby(KEY, sort=False):
        rows, first = tuple(dict.fromkeys(group["row"])), group.iloc[0]
        of = f" of {first['country']}" if first["country"] else ""
        what = f"{first['variable']} {first['industry']}".strip()
        problems[rows if len(rows) > 1 else what] = (
            f"year {first['year']}{of} occurs more than once, in rows {listing(map(str, rows))}."
            if len(rows) > 1
            else f"several columns hold {what}: {listing(map(repr, group['column']))}."
        )
    report(label, list(problems.values()))
    return frame[[*KEY, "value"]]


def with_sector_copies(
    frame: pd.DataFrame, meaning: Callable[[str], tuple[str, str] | None]
) -> pd.DataFrame:
    """Keep every series under its own name, and repeat those that mean an industry's variable."""
    import pandas as pd

    known = {name: pair for name in frame["variable"].unique() if (pair := meaning(name))}
    copies = frame[frame["variable"].isin(known)]
    copies = copies.assign(
        industry=relabel(copies["variable"], lambda name: known[name][0]),
        variable=relabel(copies["variable"], lambda name: known[name][1]),
    )
    return pd.concat([frame.assign(industry=""), copies], ignore_index=True)


def annual_means(
    frame: pd.DataFrame, dates: pd.Series[str], label: str, notes: list[str]
) -> pd.DataFrame:
    """Average monthly or quarterly observations over the years that have them all."""
    series = ["country", "variable"]
    frame = frame.assign(date=dates).dropna(subset="value")
    twice = frame[frame.duplicated([*series, "date"], keep=False)].drop_duplicates("row")
    report(
        label,
        [
            f"{date} occurs more than once, in rows {listing(map(str, group['row']))}."
            for date, group in twice.groupby("date")
        ],
    )
    years = frame.groupby([*series, "year"], as_index=False, sort=False).agg(
        value=("value", "mean"), count=("value", "size"), row=("row", "first")
    )
    most = years.groupby(series)["count"].transform("max")
    if (most == 1).all():
        return frame
    # Weekly and daily series have no fixed number of observations a year.
    needed = np.select([most == 1, most <= 4, most <= 12], [1, 4, 12], 0.95 * most)
    notes.append("Values are means over each year; years that are not complete are left out.")
    return years[years["count"] >= needed].assign(column="")


def other_columns(table: Table, taken: Sequence[int | None]) -> list[int]:
    """The named columns of numbers, apart from these. Those with digits among text are noted."""
    others = [column for column, name in enumerate(table.names) if name and column not in taken]
    # A sector must not vanish because all its cells are wrong.
    numeric = [c for c in others if table.is_numeric(c) or column_meaning(table.names[c])]
    for column in others:
        if column not in numeric and any(re.match(r"\W*\d", str(c)) for c in table.cells(column)):
            table.notes.append(f"Column {table.names[column]!r} is not numbers, and is left out.")
    return numeric
