"""A sheet seen as a header and data rows, with titles, units, totals and footnotes set aside."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import zip_longest

import numpy as np

from strucchg._errors import DataError, listing
from strucchg._types import Array
from strucchg.data import _cells
from strucchg.data._cells import Cell, DecimalMark, is_blank, is_missing, name_key, plain
from strucchg.data._files import HEADER_DEPTH, Row, Sheet

TIME_NAMES = (
    *("year", "t", "period", "date", "time", "years", "yr", "time_period", "observation_date"),
    *("jahr", "ann\u00e9e", "annee", "a\u00f1o", "ano", "anno", "\u00e5r", "\u5e74\u4efd"),
)
_SUMMARY_ROW = re.compile(r"(grand ?|sub)?totals?|sum|mean|average|median", re.IGNORECASE)
_FOOTNOTE = re.compile(r"\W*(notes?|sources?)\b|\s*[*\u2020]", re.IGNORECASE)
_PLAIN_NUMBER = re.compile(r"-?\d{1,30}(?:\.\d+)?")
_ACCOUNTING = re.compile(r"\(\d[\d.,]*\)|\d[\d.,]*-")
_MOST_PROBLEMS = 10


def report(label: str, problems: Sequence[str]) -> None:
    """Raise one error that lists what is wrong with a file; do nothing if nothing is."""
    if len(problems) == 1:
        raise DataError(f"{label}: {problems[0]}")
    if problems:
        shown = "".join(f"\n- {problem}" for problem in problems[:_MOST_PROBLEMS])
        hidden = len(problems) - _MOST_PROBLEMS
        rest = f"\n... and {hidden} more" if hidden > 0 else ""
        raise DataError(f"{label} has {len(problems)} problems:{shown}{rest}")


def header_position(sheet: Sheet, names: Iterable[str]) -> tuple[int, int]:
    """The position of the first row that holds the most of these names, and how many it holds."""
    keys = {name_key(name) for name in names}
    scores = [len(keys & labels) for labels in sheet.labels]
    return (scores.index(max(scores)), max(scores)) if scores else (0, 0)


def year_columns(cells: Sequence[Cell]) -> dict[int, int]:
    """Column to year, if these cells head a table with one column a year; else nothing."""
    years = {column: year for column, cell in enumerate(cells) if (year := _cells.year(cell))}
    if not years:
        return {}
    # Labels stand before the years or, failing that, after them.
    span = cells[min(years) :] if min(years) else cells[: max(years) + 1]
    others = sum(not is_blank(cell) for cell in span) - len(years)
    labelled = min(years) > 0 or _has_labels_last(cells, years)
    return years if labelled and others <= len(years) // 4 else {}


def _has_labels_last(cells: Sequence[Cell], years: Mapping[int, int]) -> bool:
    """Tells such a header from a row of data, which also starts with a year."""
    after = [cell for cell in cells[max(years) + 1 :] if not is_blank(cell)]
    named = bool(after) and not any(map(_cells.readings, after))
    return named and len(years) >= 3 and bool((np.abs(np.diff(list(years.values()))) == 1).all())


def transposed(sheet: Sheet) -> Sheet | None:
    """The sheet turned over if its years run across the columns, else None."""
    for position, row in enumerate(sheet.rows[:HEADER_DEPTH]):
        years = year_columns(row.cells)
        if len(years) >= 3 and np.median(np.abs(np.diff(list(years.values())))) == 1:
            names = 0 if min(years) else max(years) + 1
            body = [r.cells for r in sheet.rows[position:] if not all(map(is_blank, r.cells[1:]))]
            columns: list[list[Cell]] = [list(c) for c in zip_longest(*body, fillvalue="")]
            columns[names][0] = "year"
            turned = Sheet(sheet.file, sheet.name, lambda: [], sheet.separator, list(sheet.notes))
            turned.rows = [Row(n + 1, columns[n]) for n in (names, *years)]
            turned.notes.append("Years run across the columns, so 'row' means a column here.")
            return turned
    return None


class Table:
    """The rows under one header. Problems are collected by row, and raised together by `check`."""

    def __init__(self, sheet: Sheet, position: int, decimal: DecimalMark | None = None) -> None:
        if decimal not in (None, ".", ","):
            raise DataError(f"The decimal mark must be '.' or ',', not {decimal!r}.")
        self.sheet = sheet
        self.header = list(sheet.rows[position].cells)
        self.titles = [row.cells for row in sheet.rows[:position]]
        self.names = [" ".join(plain(cell).split()) for cell in self.header]
        self.percent = {i for i, cell in enumerate(self.header) if _cells.says_percent(cell)}
        self.rows = sheet.rows[position + 1 :]
        self.notes = list(sheet.notes)
        self.problems: list[str] = []
        self._decimal = decimal

    def check(self) -> None:
        """Raise the problems found so far."""
        report(self.sheet.label, self.problems)

    def find(self, *names: str) -> int | None:
        """The column with the first of these names that the header has, or None."""
        keys = [name_key(cell) for cell in self.header]
        for name in names:
            found = [column for column, key in enumerate(keys) if key == name_key(name)]
            # Models may tell `k` from `K`, so an exact match settles a tie.
            found = [column for column in found if self.names[column] == name] or found
            if len(found) > 1:
                self.problems.append(
                    f"columns {listing(str(column + 1) for column in found)} are all named "
                    f"{name!r}; keep one."
                )
            if found:
                return found[0]
        return None

    def keep_data_rows(self, time: int | None) -> list[int]:
        """Set aside rows that are not data, and return the period of each row that is left."""
        kept: list[Row] = []
        periods = []
        for row in self.rows:
            label = row.cells[time] if time is not None and time < len(row.cells) else ""
            period = _cells.period(label)
            if period is None or len(row.cells) == 1:
                if self._set_aside(row, first=not kept):
                    continue
                if time is not None and period is None:
                    what = "is missing" if is_blank(label) else f"{plain(label)!r} is not a year"
                    self.problems.append(f"row {row.number}: the {self._time_word(time)} {what}.")
                    continue
            if time is not None and self._is_day_count(time, period or 0):
                self.problems.append(
                    f"row {row.number}: {period} is not a year. If it is a spreadsheet's number "
                    "for a date, format the column as dates and save it again."
                )
            elif self.fits(row):
                kept.append(row)
                periods.append(len(kept) if period is None else period)
        self.rows = kept
        if not kept and not self.problems:
            self.problems.append("there is a header but no data under it.")
        return periods

    def _is_day_count(self, time: int, period: int) -> bool:
        return period > 2500 and self.names[time].lower() not in ("t", "period", "")

    def _time_word(self, time: int) -> str:
        return self.names[time] or "period"

    def _set_aside(self, row: Row, *, first: bool) -> bool:
        filled = [cell for cell in row.cells if not is_blank(cell)]
        if summary := [cell for cell in filled if _SUMMARY_ROW.fullmatch(name_key(cell))]:
            self.notes.append(f"Row {row.number} ({plain(summary[0])}) is left out.")
            return True
        if plain(filled[0]).startswith("#") and not is_missing(filled[0]):
            return True
        if len(filled) < len(self.header) and _FOOTNOTE.match(str(filled[0])):
            return True
        if any(_cells.readings(cell) for cell in filled) or all(map(is_missing, filled)):
            return all(is_missing(cell) and "-" in str(cell) for cell in filled)  # a ruled line
        if first:
            self.percent |= {i for i, cell in enumerate(row.cells) if _cells.says_percent(cell)}
        return True

    def fits(self, row: Row) -> bool:
        """Whether a row has as many cells as the header; if not, that is recorded."""
        width = max((i + 1 for i, name in enumerate(self.names) if name), default=0)
        if len(row.cells) >= width and all(map(is_blank, row.cells[len(self.header) :])):
            return True
        cause = (
            "is the file cut short?"
            if len(row.cells) < width
            else "put numbers or names that hold the separator, such as 0,5, in quotes."
        )
        self.problems.append(
            f"row {row.number} has {len(row.cells)} cells but the header has {width}; {cause}"
        )
        return False

    def cells(self, column: int) -> list[Cell]:
        """One column as it is in the file."""
        return [row.cells[column] if column < len(row.cells) else "" for row in self.rows]

    def texts(self, column: int) -> list[str]:
        """One column as trimmed text."""
        return [" ".join(str(cell).split()) for cell in map(plain, self.cells(column))]

    def is_numeric(self, column: int) -> bool:
        """Whether a column holds any number at all; one of labels holds none."""
        return any(_cells.readings(cell) for cell in self.cells(column))

    def numbers(self, column: int, *, fractions: bool = False) -> Array:
        """One column as numbers, NaN where missing; with `fractions`, percentages are divided."""
        cells = self.cells(column)
        values = np.array(
            [self.number(cell, row, column) for cell, row in zip(cells, self.rows, strict=True)]
        )
        if fractions and column in self.percent:
            values /= [1 if "%" in str(cell) else 100 for cell in cells]
            self.notes.append(f"Column {self.names[column]!r} is in percent; divided by 100.")
        return values

    def number(self, cell: Cell, row: Row, column: int) -> float:
        """One cell as a number; NaN if it is missing, or wrong and recorded as a problem."""
        if cell == "":
            return np.nan
        if isinstance(cell, str) and _PLAIN_NUMBER.fullmatch(cell) and self._points_are_decimal:
            return float(cell)
        if isinstance(cell, float) and math.isfinite(cell):
            return cell
        values = _cells.readings(cell)
        if self._decimal is not None:
            values = {mark: value for mark, value in values.items() if mark == self._decimal}
        if len(set(values.values())) == 1:
            return next(iter(values.values()))
        if values and (mark := self._mark_for(plain(cell))):
            return values[mark]
        if not is_missing(cell):
            cause = (
                f"may be {values['.']:.12g} or {values[',']:.12g}. Save the file without thousands "
                "separators, or give the option 'decimal'."
                if values
                else "is not a number."
            )
            if _ACCOUNTING.fullmatch(plain(cell)):
                cause += " If it is negative, save it with a minus sign in front."
            name = self.names[column] or column + 1
            self.problems.append(f"row {row.number}, column {name!r}: {str(cell)!r} {cause}")
        return np.nan

    def _mark_for(self, text: str) -> DecimalMark | None:
        """How to read 1,234 or 1.234, going by the table's other numbers."""
        if len(self._proven_marks) == 1:
            return next(iter(self._proven_marks))
        # Semicolons are what spreadsheets write where the point separates thousands.
        usual = not self._proven_marks and "," not in text and self.sheet.separator != ";"
        return "." if usual else None

    @cached_property
    def _points_are_decimal(self) -> bool:
        return (self._decimal or self._mark_for("1.234")) == "."

    @cached_property
    def _proven_marks(self) -> set[DecimalMark]:
        return _cells.decimal_marks(cell for row in self.rows for cell in row.cells)
