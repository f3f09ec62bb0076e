"""`read_panel`: recognise a file, read it, and sum its industries to three sectors."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Literal

from strucchg._errors import DataError, listing, raise_together, suggestion
from strucchg.data import _publishers
from strucchg.data._aggregate import to_sectors
from strucchg.data._bea import read_bea
from strucchg.data._cells import DecimalMark, name_key
from strucchg.data._chain import IndexFormula
from strucchg.data._countries import BUNDLED
from strucchg.data._eurostat import read_eurostat
from strucchg.data._files import Source, open_sheets
from strucchg.data._names import DEFAULT_SECTORS, VARIABLES, industry_named, variable_named
from strucchg.data._own_tables import read_own_table
from strucchg.data._panel import SECTORS, Panel
from strucchg.data._records import KEY, Records, Request

_READERS = (
    _publishers.read_ggdc,
    _publishers.read_pwt,
    _publishers.read_world_bank,
    _publishers.read_us_industry_accounts,
    _publishers.read_owid,
    _publishers.read_oecd,
    read_bea,
    read_eurostat,
    _publishers.read_china_nbs,
    _publishers.read_fred,
)
# An industry's value added can be negative, but hardly by this share of the whole economy.
_LARGEST_LOSS = 0.01


def read_panel(
    *sources: Source,
    mapping: Mapping[str, str | None] | None = None,
    variable: str | None = None,
    formula: IndexFormula = "tornqvist",
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
) -> Panel:
    """Read a publisher's file, or your own table, as a tidy three-sector panel.

    The publisher is recognised from the content: GGDC 10-Sector and ETD, the Penn World Table, the
    World Bank, BEA, FRED or Eurostat. Nominal series and employment are summed over a sector's
    industries, and real series are chained. The limit is 100 MB a file, after decompression.

    Parameters
    ----------
    *sources : path or DataFrame
        Several are read as one, such as a table of values and one of quantity indexes.
    mapping : mapping, optional
        Changes to the sector of industries, such as ``{"utilities": "manufacturing"}``; None
        leaves one out. `Panel.industries` shows the mapping in force.
    variable : str, optional
        What the numbers are, if the table does not say: ``"value_added"``, ``"employment"``, ...
    formula : {"tornqvist", "fisher"}
        The index that chains real series.
    sheet, decimal, encoding : str, optional
        As in `read_table`.

    Raises
    ------
    DataError
        Listing each problem with its row.

    Examples
    --------
    >>> import pandas as pd
    >>> from strucchg.data import read_panel
    >>> table = pd.DataFrame(
    ...     {"year": [2000, 2001], "agriculture": [2, 1], "industry": [3, 3], "services": [5, 6]}
    ... )
    >>> panel = read_panel(table, variable="value_added")
    >>> panel.shares()["services"].tolist()
    [0.5, 0.6]
    """
    if not sources:
        raise DataError("Give at least one file.")
    changes = {name: _sector(to) for name, to in (mapping or {}).items()}
    if variable is not None and variable_named(variable) is None:
        raise DataError(f"Unknown variable {variable!r}; choose from {listing(VARIABLES)}.")
    files = []
    for source in sources:
        sheets = open_sheets(source, sheet=sheet, encoding=encoding)
        request = Request(sheets, changes, variable and variable_named(variable), decimal)
        found = (records for reader in _READERS if (records := reader(request)))
        files.append(next(found, None) or read_own_table(request))
    records = _merged(files)
    sectors = _remapped(records.sectors, changes)
    notes = list(records.notes)
    frame = to_sectors(records, sectors, formula, notes)
    if frame.empty:
        raise DataError(f"{sheets[0].file} has no complete year of data. {' '.join(notes)}".strip())
    distinct, spoiled = tuple(dict.fromkeys(notes)), _spoiled(records)
    return Panel(frame, records.source, records.citation, sectors, distinct, spoiled)


def _spoiled(records: Records) -> frozenset[tuple[str, int, str]]:
    rows, key = records.frame[records.frame["industry"] != ""], ["country", "year", "variable"]
    total = rows["value"].abs().groupby([rows[name] for name in key]).transform("sum")
    found = rows.loc[rows["value"] < -_LARGEST_LOSS * total, key]
    return frozenset(found.itertuples(index=False, name=None))


def bundled_panel(
    name: Literal["ggdc", "pwt"], mapping: Mapping[str, str | None] | None = None
) -> Panel:
    """An extract that comes with the package. Cite `Panel.citation` when you show it.

    ``"ggdc"`` is the GGDC 10-Sector Database's nominal value added and employment, and ``"pwt"``
    13 variables of the Penn World Table 9.1. `mapping` is that of `read_panel`.

    Examples
    --------
    >>> from strucchg.data import bundled_panel
    >>> "KOR" in bundled_panel("ggdc").countries
    True
    """
    return _bundled(name, tuple((mapping or {}).items()))


@cache
def _bundled(name: str, mapping: tuple[tuple[str, str | None], ...]) -> Panel:
    files = {"ggdc": "ggdc10.csv.gz", "pwt": "pwt91.csv.gz"}
    if name not in files:
        raise DataError(f"No bundled panel {name!r}; there are 'ggdc' and 'pwt'.")
    panel = read_panel(BUNDLED / files[name], mapping=dict(mapping))
    return replace(panel, source=f"{panel.source}{' 9.1' * (name == 'pwt')} (bundled extract)")


def _sector(name: str | None) -> str | None:
    if name is None or name_key(name) == "none":
        return None
    industry = industry_named(name)
    if industry not in (*SECTORS, "industry"):
        raise DataError(f"{name!r} is not a sector; choose from {listing(SECTORS)} or none.")
    return DEFAULT_SECTORS[str(industry)]


def _remapped(
    sectors: Mapping[str, str | None], changes: Mapping[str, str | None]
) -> dict[str, str | None]:
    by_key = {name_key(industry): industry for industry in sectors}
    result, problems = dict(sectors), []
    for name, sector in changes.items():
        industry = by_key.get(name_key(name)) or by_key.get(name_key(industry_named(name) or ""))
        if industry is None:
            problems.append(
                f"The file has no industry {name!r}.{suggestion(name, sectors)} "
                f"It has: {listing(sectors, most=20) or 'none'}."
            )
        else:
            result[industry] = sector
    raise_together(problems, DataError)
    return result


def _merged(files: list[Records]) -> Records:
    import pandas as pd

    if len(files) == 1:
        return files[0]
    divided = [records for records in files if records.sectors]
    if any(set(records.sectors) != set(divided[0].sectors) for records in divided):
        raise DataError("These files have different industries; read them one at a time.")
    frame = pd.concat([records.frame for records in files], ignore_index=True).drop_duplicates()
    if not (clashes := frame[frame.duplicated(KEY)]).empty:
        clash = " ".join(str(part) for part in clashes.iloc[0][KEY] if part != "")
        raise DataError(f"The files give different values for {clash}; read them one at a time.")
    return Records(
        frame,
        " and ".join(dict.fromkeys(records.source for records in files)),
        "; ".join(dict.fromkeys(records.citation for records in files if records.citation)),
        divided[0].sectors if divided else {},
        [note for records in files for note in records.notes],
        all(records.volumes_add_up for records in files),
    )
