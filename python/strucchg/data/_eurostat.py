"""Eurostat's national accounts: SDMX-CSV, bulk TSV and the Data Browser's workbooks."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from strucchg._errors import listing
from strucchg.data._cells import is_blank, plain
from strucchg.data._records import Records, Request, finish, melt_columns, melt_years, relabel
from strucchg.data._table import Table, year_columns

if TYPE_CHECKING:
    import pandas as pd

# The ten-industry breakdown of NACE Rev. 2: sector, and how each label starts.
_ACTIVITIES = {
    "A": ("agriculture", "agriculture, forestry and fishing"),
    "B-E": ("manufacturing", "industry (except construction)"),
    "F": ("manufacturing", "construction"),
    "G-I": ("services", "wholesale and retail trade, transport"),
    "J": ("services", "information and communication"),
    "K": ("services", "financial and insurance activities"),
    "L": ("services", "real estate activities"),
    "M_N": ("services", "professional, scientific and technical activities; administrative"),
    "O-Q": ("services", "public administration, defence, education"),
    "R-U": ("services", "arts, entertainment and recreation; other"),
}
# Item, then units in order of preference, each by code or by label.
_VALUE_ADDED = r"B1G\b|Value added, gross"
_VARIABLES = {
    "value_added": (
        _VALUE_ADDED,
        r"CP_MNAC|Current prices, million units",
        r"CP_MEUR|Current prices, million euro",
    ),
    "real_value_added": (
        _VALUE_ADDED,
        r"CLV\d\d_MNAC|Chain linked volumes \(\d+\), million units",
        r"CLV\d\d_MEUR|Chain linked volumes \(\d+\), million euro",
    ),
    "employment": (r"EMP_DC|Total employment domestic", r"THS_PER|Thousand persons"),
}
_DIMENSIONS = {"country": "geo", "item": "na_item", "unit": "unit", "activity": "nace_r2"}
_TITLES = {"item": "National accounts indicator", "unit": "Unit of measure", "activity": "NACE"}


def read_eurostat(request: Request) -> Records | None:
    """Sectors come from the ten-industry breakdown; everything else is kept as a series."""
    import pandas as pd

    frames = [_sdmx(table) for table in request.tables("geo", "TIME_PERIOD", "OBS_VALUE")]
    for sheet in request.sheets:
        first = plain(sheet.rows[0].cells[0]) if sheet.rows else ""
        if first.endswith("geo\\TIME_PERIOD"):
            frames.append(_bulk(Table(sheet, 0, ".")))
    for table in request.tables("TIME"):
        labelled = table.rows and plain(table.rows[0].cells[0]).startswith("GEO")
        if labelled and not (table.sheet.name or "").startswith(("Footnotes", "Flags")):
            frames.append(_browser(table))
    if not frames:
        return None
    frame = pd.concat(frames, ignore_index=True)
    frame["country"] = relabel(frame["country"], lambda label: label.split(":")[0])
    activity = relabel(frame["activity"], _activity_code)
    parts, notes = [], []
    for variable, (item, *units) in _VARIABLES.items():
        rows = frame[(activity != "") & frame["item"].str.match(item)]
        unit = next(
            (u for pattern in units for u in rows["unit"].unique() if re.match(pattern, u)), None
        )
        if unit is not None:
            rows = rows[rows["unit"] == unit]
            parts.append(rows.assign(industry=activity[rows.index], variable=variable))
            notes.append(f"{variable} is in {unit}.")
    if parts and (absent := [code for code in _ACTIVITIES if code not in set(activity)]):
        notes.append(f"The file lacks the activities {listing(absent, most=10)}.")
    name = frame["item"].str.cat(frame[["unit", "activity"]], sep="; ").str.strip("; ")
    sectors: dict[str, str | None] = {code: to for code, (to, _) in _ACTIVITIES.items() if parts}
    parts.append(frame.assign(industry="", variable=name.replace("", "value")))
    observations = finish(pd.concat(parts, ignore_index=True), request.sheets[0].file)
    return Records(observations, "Eurostat", "Eurostat", sectors, notes)


def _activity_code(label: str) -> str:
    for code, (_, start) in _ACTIVITIES.items():
        if label.split(":")[0] == code or label.lower().startswith(start):
            return code
    return ""


def _sdmx(table: Table) -> pd.DataFrame:
    labels = {role: table.find(name) for role, name in _DIMENSIONS.items()}
    return melt_columns(
        table, table.find("TIME_PERIOD") or 0, labels, [table.find("OBS_VALUE") or 0]
    )


def _bulk(table: Table) -> pd.DataFrame:
    """Dimensions are joined by commas in the first cell, and flags follow the values."""
    for row in table.rows:
        row.cells[1:] = [re.sub(r" +[a-zA-Z@]* *$", "", str(cell)) for cell in row.cells[1:]]
    frame = melt_years(table, {"key": 0})
    dimensions = table.names[0].removesuffix("\\TIME_PERIOD").split(",")
    keys = frame["key"].str.split(",")
    for role, name in _DIMENSIONS.items():
        frame[role] = keys.str[dimensions.index(name)] if name in dimensions else ""
    return frame


def _browser(table: Table) -> pd.DataFrame:
    """One sheet for each choice of dimensions, stated above it; one row a country."""
    by_activity = [
        column
        for column, cell in enumerate(
            table.rows[0].cells[: min(year_columns(table.header), default=0)]
        )
        if plain(cell).startswith("NACE")
    ]
    frame = melt_years(table, {"country": 0, "activity": next(iter(by_activity), None)})
    for role, title in _TITLES.items():
        stated = [cells for cells in table.titles if title in str(cells[0])]
        values = [plain(cell) for cells in stated for cell in cells[1:] if not is_blank(cell)]
        if values or role not in frame:
            frame[role] = next(iter(values), "")
    return frame
