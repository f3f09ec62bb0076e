"""A user's hours and wages by labour group, with output and capital."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from strucchg._errors import DataError, listing
from strucchg._types import Array
from strucchg.economies.olg._checks import Checker
from strucchg.economies.olg._groups import US_BANDS, Groups
from strucchg.economies.olg._history import History

if TYPE_CHECKING:
    from strucchg.data._table import Table

_EXPERIENCE_COLUMNS = ("year", "sex", "experience", "hours_noncollege", "hours_college")
_SEXES = {"female": 0, "women": 0, "f": 0, "male": 1, "men": 1, "m": 1}
# Ages at which work starts, by education; the last age counted; and where Table 1's bands begin.
_FIRST_WORKING_AGE = (18, 22)
_LAST_WORKING_AGE = 64
_BAND_STARTS = (30, 56)


@dataclass(frozen=True, eq=False)
class GroupData:
    """Annual data. `hours` and `wages` are years by group; all but `hours` may be None.

    Attributes
    ----------
    notes
        What was converted or left out while reading.
    """

    groups: Groups
    years: NDArray[np.int64]
    hours: Array
    wages: Array | None = None
    output: Array | None = None
    capital: Array | None = None
    notes: tuple[str, ...] = ()


def read_group_data(source: Any, *, bands: Sequence[str] = tuple(US_BANDS)) -> GroupData:
    """Read hours by group and, if they are there, wages, output and capital.

    Parameters
    ----------
    source : path, DataFrame or History
        In any format that `strucchg.data.read_table` reads, with one of two layouts:

        - A row a year, with ``year``, total hours ``n_0``..., and optionally the real hourly wages
          ``w_0``..., real output ``Y`` and the capital in use ``K``, all in one unit of money.
        - A row for each ``year``, ``sex`` and band of ``experience`` such as ``10-19``, with
          ``hours_noncollege`` and ``hours_college``, as in the CPS tables of Autor, Goldin and Katz
          (2020). Age is experience plus 18, or plus 22 for graduates. Hours are spread evenly over
          the ages up to 64 and summed into the bands up to 29, 30 to 55, and 56 and over.
    bands
        The names of the age bands. Groups are numbered ``2 * bands * sex + 2 * band + education``.

    Examples
    --------
    >>> from strucchg.economies import olg
    >>> small = olg.Economy(bands={"young": 2, "prime": 3, "old": 1}, beta=0.9, delta=0.3)
    >>> history = small.simulate(seed=1)
    >>> olg.read_group_data(history.to_frame()).hours.shape
    (44, 12)
    """
    from strucchg.data import read_table

    if isinstance(source, GroupData):
        return source
    if isinstance(source, History):
        names = [x.removeprefix("population_") for x in source if x.startswith("population_")]
        count = range(4 * len(names))
        hours, wages = (np.column_stack([source[f"{x}_{i}"] for i in count]) for x in "nw")
        return GroupData(Groups(tuple(names)), source.years, hours, wages, source["Y"], source["K"])
    groups = Groups(tuple(Checker().bands(dict.fromkeys(bands, 2))))
    if (table := _experience_table(source)) is not None:
        return _by_experience(table, groups)

    hour_names = [f"n_{group}" for group in range(len(groups))]
    others = [*(f"w_{group}" for group in range(len(groups))), "Y", "K"]
    surplus = f"n_{len(groups)}"
    frame = read_table(
        source, hour_names, optional=[*others, surplus], positive=hour_names + others, missing=False
    )
    label = os.fspath(source) if isinstance(source, str | os.PathLike) else "The table"
    if surplus in frame:
        raise DataError(
            f"{label} has a column {surplus}, but {len(groups.bands)} age bands make {len(groups)} "
            f"groups, n_0 to {hour_names[-1]}. Number them from 0, or name more bands."
        )
    years, hours = frame.index.to_numpy(), frame[hour_names].to_numpy()
    notes = tuple(frame.attrs["notes"])
    absent = [name for name in others if name not in frame]
    if not any(name in frame for name in others[:-2]):
        return GroupData(groups, years, hours, notes=notes)
    if absent:
        raise DataError(
            f"{label} has wages, so it needs all of them with Y and K, but has no "
            f"{listing(absent)}."
        )
    values = frame[others].to_numpy()
    return GroupData(groups, years, hours, values[:, :-2], values[:, -2], values[:, -1], notes)


def _experience_table(source: Any) -> Table | None:
    from strucchg.data._files import open_sheets
    from strucchg.data._table import Table, header_position

    for sheet in open_sheets(source):
        position, found = header_position(sheet, _EXPERIENCE_COLUMNS[1:])
        if found >= 2:
            return Table(sheet, position)
    return None


def _by_experience(table: Table, groups: Groups) -> GroupData:
    if len(groups.bands) != len(_BAND_STARTS) + 1:
        raise DataError("Hours by experience are summed into three age bands, so name three.")
    found = [table.find(name) for name in _EXPERIENCE_COLUMNS]
    columns = [column for column in found if column is not None]
    if absent := [name for name, x in zip(_EXPERIENCE_COLUMNS, found, strict=True) if x is None]:
        table.problems.append(f"no column {listing(absent)}.")
    table.check()
    row_years = table.keep_data_rows(columns[0])
    table.check()
    values = np.column_stack([table.numbers(column) for column in columns[3:]])
    table.check()

    years = np.arange(min(row_years), max(row_years) + 1)
    hours = np.zeros((len(years), 2, len(groups.bands), 2))
    seen: dict[tuple[int, int], list[int]] = {}
    for row, year, sex, span, amounts in zip(
        table.rows, row_years, table.texts(columns[1]), table.texts(columns[2]), values, strict=True
    ):
        experience = _experience(span)
        if sex.lower() not in _SEXES:
            table.problems.append(f"row {row.number}: the sex {sex!r} is not female or male.")
        elif not experience:
            table.problems.append(
                f"row {row.number}: the experience {span!r} is not a range of working years such "
                "as 10-19."
            )
        elif not (amounts >= 0).all():
            table.problems.append(f"row {row.number}: hours are missing or negative.")
        else:
            seen.setdefault((year, _SEXES[sex.lower()]), []).extend(experience)
            for education, start in enumerate(_FIRST_WORKING_AGE):
                ages = [x + start for x in experience if x + start <= _LAST_WORKING_AGE]
                by_band = np.bincount(np.digitize(ages, _BAND_STARTS), minlength=3) / len(ages)
                hours[year - years[0], _SEXES[sex.lower()], :, education] += (
                    amounts[education] * by_band
                )
    table.check()
    everyone = sorted({x for experience in seen.values() for x in experience})
    table.problems += [
        f"{('women', 'men')[sex]} in {year} must have one row for each band of experience."
        for year in years.tolist()
        for sex in range(2)
        if sorted(seen.get((year, sex), [])) != everyone
    ]
    table.check()
    if not hours.all():
        table.problems.append("some group has no hours at all in some year.")
    table.check()
    return GroupData(groups, years, hours.reshape(len(years), -1), notes=tuple(table.notes))


def _experience(text: str) -> range:
    """The years in a span such as ``10-19``; none if it is not one, or starts past working age."""
    match = re.fullmatch(r"(\d{1,2})\s*(?:[-\u2010-\u2015\u2212]|to)\s*(\d{1,2})", text)
    if not match or int(match[1]) + max(_FIRST_WORKING_AGE) > _LAST_WORKING_AGE:
        return range(0)
    return range(int(match[1]), int(match[2]) + 1)
