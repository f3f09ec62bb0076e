"""`read_table`: a table of numbers by period, from a file as people save it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from strucchg._errors import DataError, listing
from strucchg._types import Array
from strucchg.data import _cells
from strucchg.data._cells import DecimalMark
from strucchg.data._checks import period_problems, share_problems, share_total
from strucchg.data._files import HEADER_DEPTH, Sheet, Source, open_sheets
from strucchg.data._table import TIME_NAMES, Table, header_position, transposed

if TYPE_CHECKING:
    import pandas as pd


def read_table(
    source: Source,
    columns: Sequence[str] | None = None,
    *,
    optional: Sequence[str] = (),
    shares: Sequence[Sequence[str]] = (),
    positive: Sequence[str] = (),
    missing: bool = True,
    gaps: bool = False,
    numbered: bool = False,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a table of numbers with one row a year or period.

    The file may be CSV with any usual separator, encoding and decimal mark, Excel, Stata or
    Parquet, and may be compressed. Titles, units, empty rows, totals and footnotes are skipped.
    The limit is 100 MB after decompression.

    Parameters
    ----------
    source : path or DataFrame
        Periods are in a column named like ``year``, ``t``, ``period`` or ``date``, in an unnamed
        first column, or across the header.
    columns : sequence of str, optional
        The columns that must be there, matched whatever their case, spacing or unit in brackets.
        By default, every column of numbers.
    optional : sequence of str
        Further columns, read if they are there.
    shares : sequence of sequences of str
        Groups of columns that must add up to 1 or to 100. They are returned as fractions.
    positive : sequence of str
        Columns whose values must be above zero.
    missing : bool
        Whether values may be missing.
    gaps : bool
        Whether periods may be skipped.
    numbered : bool
        Whether a table with no column of periods is accepted, its rows then counting from 1.
    sheet, decimal, encoding : str, optional
        The sheet or archive member, ``"."`` or ``","``, and the text encoding, where the file
        does not settle them.

    Returns
    -------
    DataFrame
        Floats, indexed by period in ascending order, with columns spelled as they were asked for.
        ``attrs["notes"]`` lists what was converted, guessed or left out.

    Raises
    ------
    DataError
        Listing each problem with its row.

    Examples
    --------
    >>> from strucchg.data import read_table
    >>> with open("output.csv", "w") as file:
    ...     for line in ("Year;Output (bn)", "2000;1,5", "2001;2,25"):
    ...         print(line, file=file)
    >>> read_table("output.csv", ["output"])["output"].to_dict()
    {2000: 1.5, 2001: 2.25}
    """
    import pandas as pd

    wanted = [*(columns or ()), *optional]
    table = best_table(open_sheets(source, sheet=sheet, encoding=encoding), wanted, decimal)
    time = _time_column(table, wanted)
    found = {name: column for name in wanted if (column := table.find(name)) is not None}
    absent = [name for name in columns or () if name not in found]
    if time is None and not numbered:
        absent.insert(0, "year (or t, period, date)")
    if absent:
        has = listing((name for name in table.names if name), most=20)
        table.problems.append(f"no column {listing(absent, most=20)}. The header has: {has}.")
    table.check()

    periods = table.keep_data_rows(time)
    table.check()
    if columns is None:
        found |= _other_numeric_columns(table, {time, *found.values()})
    values = {name: table.numbers(column, fractions=True) for name, column in found.items()}
    rows = [row.number for row in table.rows]
    word = "period" if time is None else _period_word(table.names[time], periods)
    unreadable = bool(table.problems)
    table.problems += period_problems(periods, rows, word, gaps=gaps)
    if not unreadable:
        table.problems += _value_problems(values, rows, positive, missing=missing)
        for group in shares:
            _convert_shares(table, values, group)
    table.check()
    frame = pd.DataFrame(values, index=pd.Index(periods, name=word)).sort_index()
    frame.attrs["notes"] = table.notes
    return frame


def _period_word(name: str, periods: Sequence[int]) -> str:
    if name.lower() in ("t", "period"):
        return name.lower()
    return "year" if min(periods) >= 1000 else "period"


def best_table(
    sheets: list[Sheet], wanted: Sequence[str], decimal: DecimalMark | None, *, turn: bool = True
) -> Table:
    """The table with the most of the wanted names, among all sheets and, with `turn`, sideways."""
    candidates = []
    for sheet in sheets:
        versions = [
            version for version in (sheet, turn and transposed(sheet)) if version and version.rows
        ]
        scored = [(_locate_header(version, wanted), version) for version in versions]
        candidates += [max(scored, key=lambda item: item[0][0])] if scored else []
    if not candidates:
        raise DataError(f"{sheets[0].file} is empty.")
    best = max(score for (score, _), _ in candidates)
    tied = [(position, sheet) for (score, position), sheet in candidates if score == best]
    if len(tied) > 1 and best > 0:
        names = listing(repr(sheet.name) for _, sheet in tied)
        raise DataError(
            f"{sheets[0].file} has several such tables, in {names}. Name the sheet, or save the "
            "one that you mean by itself."
        )
    return Table(tied[0][1], tied[0][0], decimal)


def _locate_header(sheet: Sheet, wanted: Sequence[str]) -> tuple[int, int]:
    """How well the likeliest header row matches, and its position."""
    position, score = header_position(sheet, [*wanted, *TIME_NAMES])
    if wanted and score:
        return score, position
    # With no names to go by, the header is in the run of full rows of text just above the data.
    widths = [sum(not _cells.is_blank(c) for c in row.cells) for row in sheet.rows[:HEADER_DEPTH]]
    full = [i for i, width in enumerate(widths) if width >= max(widths) - 1 and width > 1]
    if score and (not full or position in full or position > full[0]):
        return score, position
    return 0, next(iter(full), 0)


def _time_column(table: Table, wanted: Sequence[str]) -> int | None:
    time = table.find(*(name for name in TIME_NAMES if name not in wanted))
    if time is None and _cells.name_key(table.header[0]) in ("", "unnamed0"):
        return 0
    return time


def _other_numeric_columns(table: Table, taken: set[int | None]) -> dict[str, int]:
    found = {}
    for column, name in enumerate(table.names):
        if column in taken or not name:
            continue
        if name in found:
            table.problems.append(f"two columns are named {name!r}; keep one.")
        elif table.is_numeric(column) or all(map(_cells.is_missing, table.cells(column))):
            found[name] = column
        else:
            table.notes.append(f"Column {name!r} holds no numbers and is left out.")
    if not found and len(taken) < 2:
        table.problems.append("no column holds numbers.")
    return found


def _value_problems(
    values: Mapping[str, Array], rows: Sequence[int], positive: Sequence[str], *, missing: bool
) -> list[str]:
    problems = []
    for name, column in values.items():
        faults = {"has no value": np.isnan(column) & (not missing)}
        if name in positive:
            faults["must be above zero, but is not"] = column <= 0
        for fault, where in faults.items():
            if where.any():
                at = listing(str(rows[i]) for i in np.flatnonzero(where).tolist())
                problems.append(f"column {name!r} {fault} in row{'s' * int(where.sum() > 1)} {at}.")
    return problems


def _convert_shares(table: Table, values: dict[str, Array], group: Sequence[str]) -> None:
    if not all(name in values for name in group):
        return
    block = np.column_stack([values[name] for name in group])
    table.problems += share_problems(block, group, [row.number for row in table.rows])
    if share_total(block) == 100:
        table.notes.append(f"{', '.join(group)} are in percent; divided by 100.")
        values.update({name: values[name] / 100 for name in group})
