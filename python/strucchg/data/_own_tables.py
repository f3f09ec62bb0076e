"""A user's own table of sectors, long or wide, with years down the rows or across the columns."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from strucchg._errors import DataError, listing
from strucchg.data._cells import name_key, says_percent
from strucchg.data._checks import period_problems, share_problems, share_total
from strucchg.data._files import HEADER_DEPTH
from strucchg.data._names import DEFAULT_SECTORS, column_meaning, industry_named, variable_named
from strucchg.data._read_table import best_table
from strucchg.data._records import (
    Records,
    Request,
    finish,
    melt_columns,
    melt_years,
    other_columns,
    relabel,
)
from strucchg.data._table import TIME_NAMES, Table, report, year_columns

if TYPE_CHECKING:
    import pandas as pd

_LABELS = {
    "country": ("country code", "iso3", "iso", "isocode", "country", "country name", "entity"),
    "industry": ("sector", "industry", "activity"),
    "variable": ("variable", "var", "series", "indicator", "measure"),
}
_TOTALS = ("", "total", "sum", "all", "totaleconomy", "gdp")
_PARTS_OF_INDUSTRY = ("mining", "manufacturing", "construction", "utilities")
_PARTS_OF_SERVICES = ("trade", "transport", "business", "finance", "real estate", "government")


def read_own_table(request: Request) -> Records:
    """Read whichever of the layouts in the documentation the table has."""
    table, frame = _melt(request)
    label, notes = table.sheet.label, table.notes
    if frame["value"].isna().all():
        raise DataError(f"{label} holds no numbers by year.")
    if (unnamed := frame["country"] == "").any() and not unnamed.all():
        rows = listing(map(str, frame.loc[unnamed, "row"].unique()))
        report(label, [f"the country is missing in rows {rows}."])
    frame = _interpret(frame, request, table)
    by_industry = frame["industry"] != ""
    sectors = _sectors(list(frame.loc[by_industry, "industry"].unique()), request, table)
    observations = finish(frame, label)
    counted = frame["industry"].map(sectors).notna()
    for variable in frame.loc[counted, "variable"].unique():
        chosen = frame[counted & (frame["variable"] == variable)].dropna(subset="value")
        name, divisor = _as_shares(chosen, variable, request, table)
        observations.loc[chosen.index, "value"] /= divisor
        observations.loc[chosen.index, "variable"] = name
    table.check()
    if empty := list(
        frame.loc[counted & frame["value"].isna(), "row"].drop_duplicates().sort_values()
    ):
        notes.append(
            f"Values are missing in row{'s' * (len(empty) > 1)} {listing(map(str, empty))}."
        )
    observations = observations[observations["variable"] != ""]
    if sectors and (whole := list(frame.loc[~by_industry, "variable"].unique())):
        notes.append(f"Not counted in any sector: {listing(whole)}.")
    for country, rows_of in frame.drop_duplicates(["country", "year"]).groupby("country"):
        of = f" of {country!s}" if country else ""
        years, numbers = list(rows_of["year"]), list(rows_of["row"])
        notes += [f"The {p}" for p in period_problems(years, numbers, "year", gaps=False, of=of)]
    return Records(observations, table.sheet.file, sectors=sectors, notes=notes)


def _melt(request: Request) -> tuple[Table, pd.DataFrame]:
    names = [name for group in _LABELS.values() for name in group]
    table = best_table(
        request.sheets, [*names, *DEFAULT_SECTORS, "value"], request.decimal, turn=False
    )
    time = table.find(*TIME_NAMES)
    if time is None and (across := _years_across(table, request)):
        table = across
    labels = {role: table.find(*names) for role, names in _LABELS.items()}
    # A column `industry` of numbers is that sector's data, not a column of labels.
    labels = {
        role: None
        if column is None or (role == "industry" and _is_sector(table, column))
        else column
        for role, column in labels.items()
    }
    if time is None and (years := year_columns(table.header)):
        names_at = max(years) + 1 if 0 in years else 0
        if labels["industry"] is labels["variable"] is None and labels["country"] != names_at:
            labels["variable"] = names_at
        return table, melt_years(table, labels)
    if time is None and table.names[0]:
        has = listing((name for name in table.names if name), most=20)
        report(
            table.sheet.label,
            [f"no column 'year', nor years after a column of names. The header has: {has}."],
        )
    time = time or 0
    return table, melt_columns(table, time, labels, other_columns(table, [time, *labels.values()]))


def _is_sector(table: Table, column: int) -> bool:
    return name_key(table.names[column]) == "industry" and table.is_numeric(column)


def _years_across(table: Table, request: Request) -> Table | None:
    for position, row in enumerate(table.sheet.rows[:HEADER_DEPTH]):
        years = year_columns(row.cells)
        if 0 in years:
            return Table(table.sheet, position, request.decimal)
        if len(years) > 1 and not isinstance(row.cells[0], float):
            return Table(table.sheet, position, request.decimal) if _is_text(row.cells[0]) else None
    return None


def _is_text(cell: object) -> bool:
    return isinstance(cell, str) and not cell.strip()[:1].isdigit()


def _interpret(frame: pd.DataFrame, request: Request, table: Table) -> pd.DataFrame:
    """Work out each observation's industry and variable from its row's labels and its column."""
    mapped = {name_key(name): name for name in request.mapping}
    in_percent = {table.names[column] for column in table.percent}

    def industry_of(label: str) -> str:
        return industry_named(label) or mapped.get(name_key(label), label)

    def meaning(joined: str) -> tuple[str, str]:
        sector, stated, column = joined.split("\n")
        generic = name_key(column) in ("", "value", "values", "obsvalue")
        name = stated if generic else column
        industry, variable = "", variable_named(stated) or stated
        if name_key(sector) not in _TOTALS:
            industry = industry_of(sector)
            variable = variable if generic else variable_named(column) or column
        elif not sector and (pair := column_meaning(name)):
            industry, variable = pair[0], pair[1] or ("" if generic else variable)
        elif not sector and name_key(name) in mapped:
            industry, variable = industry_of(name), "" if generic else variable
        else:
            return "", name if generic or not stated else f"{stated} {column}"
        if says_percent(stated + sector) or column in in_percent:
            variable = variable or request.variable or "value_added"
            variable += "_share" * (variable in ("value_added", "employment"))
        return industry, variable

    joined = frame["industry"] + "\n" + frame["variable"] + "\n" + frame["column"]
    meanings = {key: meaning(key) for key in joined.unique()}
    return frame.assign(
        industry=relabel(joined, lambda key: meanings[key][0]),
        variable=relabel(joined, lambda key: meanings[key][1]),
    )


def _sectors(industries: list[str], request: Request, table: Table) -> dict[str, str | None]:
    chosen = {industry_named(name) or name: to for name, to in request.mapping.items()}
    sectors: dict[str, str | None] = {name: DEFAULT_SECTORS.get(name) for name in industries}
    if unknown := [name for name in industries if not sectors[name] and name not in chosen]:
        table.problems.append(
            f"no sector is known for {listing(map(repr, unknown))}. Map each to agriculture, "
            "manufacturing, services or none."
        )
    parts = [name for name in _PARTS_OF_INDUSTRY if name in sectors and name not in chosen]
    if "industry" in sectors and "industry" not in chosen and parts:
        table.notes.append(f"Industry is taken to include {listing(parts)}, not counted again.")
        sectors |= dict.fromkeys(parts)
    parts = [name for name in _PARTS_OF_SERVICES if name in sectors and name not in chosen]
    if "services" in sectors and "services" not in chosen and parts:
        table.problems.append(
            f"'services' may or may not include {listing(parts)}. Map those to none if it does, "
            "or to services if it does not."
        )
    table.check()
    return sectors | {name: to for name, to in chosen.items() if name in sectors}


def _as_shares(
    rows: pd.DataFrame, variable: str, request: Request, table: Table
) -> tuple[str, float]:
    """Check a variable that holds shares; return its final name, and what to divide it by."""
    wide = rows.pivot(index=["country", "year"], columns="industry", values="value")
    numbers = rows.groupby(["country", "year"])["row"].min().reindex(wide.index).tolist()
    block = wide.to_numpy(float)
    whole = share_total(block)
    if not variable:
        variable = request.variable or "value_added"
        if request.variable is None:
            table.notes.append("The table does not name its variable; taken as value added.")
    if variable in ("value_added", "employment") and len(block) > 1:
        adds_up = np.abs(np.nansum(block, axis=1) / whole - 1) < 0.03
        variable += "_share" * bool(adds_up.mean() > 0.5)
    if not variable.endswith("_share"):
        if variable in ("value_added", "real_value_added", "employment"):
            negative = listing(map(str, rows.loc[rows["value"] < 0, "row"].unique()))
            table.problems += [f"{variable} is negative in row {negative}."] * bool(negative)
        return variable, 1.0
    if block.shape[1] < 3:
        block = np.column_stack([block, np.full(len(block), np.nan)])
        whole = share_total(block)
    table.problems += share_problems(block, list(wide.columns), numbers)
    if whole == 100:
        table.notes.append(f"{variable} is in percent; divided by 100.")
    return variable, whole
