"""Readers for the publishers' own files. Each returns None for another publisher's."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import TYPE_CHECKING

from strucchg._errors import listing
from strucchg.data._cells import plain
from strucchg.data._names import DEFAULT_SECTORS, industry_named, variable_named
from strucchg.data._records import (
    Records,
    Request,
    annual_means,
    finish,
    melt_columns,
    melt_years,
    other_columns,
    relabel,
    with_sector_copies,
)
from strucchg.data._table import TIME_NAMES, Table

if TYPE_CHECKING:
    import pandas as pd

_GGDC = (
    'Timmer, de Vries and de Vries (2015), "Patterns of Structural Change in Developing '
    'Countries", Routledge Handbook of Industry and Development, 65-83'
)
_ETD = (
    'de Vries et al. (2021), "The Economic Transformation Database (ETD): Content, Sources, and '
    'Methods", WIDER Technical Note 2/2021'
)
_PWT = (
    'Feenstra, Inklaar and Timmer (2015), "The Next Generation of the Penn World Table", '
    "American Economic Review 105(10), 3150-3182"
)
_THREE_WAY: dict[str, str | None] = {
    "agriculture": "agriculture",
    "industry": "manufacturing",
    "services": "services",
}


def _time(table: Table) -> int:
    return table.find(*TIME_NAMES) or 0


def read_ggdc(request: Request) -> Records | None:
    """The GGDC 10-Sector Database and the Economic Transformation Database."""
    for table in request.tables("country", "variable", "var", "year", least=3):
        industries = {
            c: found for c, name in enumerate(table.names) if (found := industry_named(name))
        }
        if len(set(industries.values())) >= 10:
            break
    else:
        return None
    for row in table.rows:
        for column in industries:
            if column < len(row.cells) and str(row.cells[column]).startswith("incl"):
                row.cells[column] = ""
    labels = {"country": table.find("cnt", "country"), "variable": table.find("variable", "var")}
    frame = melt_columns(table, _time(table), labels, industries)
    frame["industry"] = relabel(frame["column"], lambda name: industry_named(name) or name)
    frame["variable"] = relabel(frame["variable"], lambda name: variable_named(name) or name)
    # The publisher leaves one of these two empty when the other includes it.
    pair = frame[frame["industry"].isin(["government", "other services"])]
    merged = pair["value"].isna() & (pair.groupby("row")["value"].transform("count") == 1)
    frame.loc[pair.index[merged], "value"] = 0.0
    notes = [
        *table.notes,
        "Value added is in millions of national currency, employment in thousands.",
    ]
    if negative := list(frame.loc[frame["value"] < 0, "country"].unique()):
        notes.append(f"Some industries of {listing(negative)} have negative values, kept as given.")
    sectors: dict[str, str | None] = {name: DEFAULT_SECTORS[name] for name in industries.values()}
    source, citation = (
        ("the GGDC/UNU-WIDER Economic Transformation Database", _ETD)
        if "real estate" in sectors
        else ("the GGDC 10-Sector Database", _GGDC)
    )
    return Records(finish(frame, table.sheet.label), source, citation, sectors, notes)


def read_pwt(request: Request) -> Records | None:
    """The Penn World Table, or any extract of it with its column names."""
    for table in request.tables("countrycode", "isocode", "country", "year", least=2):
        if table.find("rgdpna", "rgdpe", "rgdpo", "cgdpo") is None or table.find("year") is None:
            continue
        time, country = _time(table), table.find("countrycode", "isocode", "country")
        columns = other_columns(table, [time, country])
        if any(industry_named(table.names[column]) for column in columns):
            continue
        frame = melt_columns(table, time, {"country": country}, columns)
        frame = frame.assign(industry="", variable=relabel(frame["column"], str.lower))
        observations = finish(frame, table.sheet.label)
        return Records(observations, "the Penn World Table", _PWT, notes=table.notes)
    return None


_WORLD_BANK_SECTORS = {"AGR": "agriculture", "IND": "industry", "SRV": "services"}
# Where a file has several units of one variable, the first in this order is used.
_WORLD_BANK_VARIABLES = {
    "value_added": ("NV.{}.TOTL.CN", "NV.{}.TOTL.CD"),
    "real_value_added": ("NV.{}.TOTL.KN", "NV.{}.TOTL.KD"),
    "value_added_share": ("NV.{}.TOTL.ZS",),
    "employment_share": ("SL.{}.EMPL.ZS",),
}


def read_world_bank(request: Request) -> Records | None:
    """World Development Indicators: a country's or an indicator's download, or DataBank's."""
    tables = request.tables("Country Code", "Indicator Code", "Series Code", least=2)
    tables = [table for table in tables if table.find("Country Code") is not None]
    if not tables:
        return None
    table = tables[0]
    labels = {
        "country": table.find("Country Code"),
        "variable": table.find("Indicator Code", "Series Code"),
    }
    frame = melt_years(table, labels)
    frame = frame[frame["variable"] != ""]  # A row of totals that a spreadsheet added.
    present = set(frame["variable"])
    meanings: dict[str, tuple[str, str]] = {}
    for variable, units in _WORLD_BANK_VARIABLES.items():
        unit = max(units, key=lambda u: sum(u.format(s) in present for s in _WORLD_BANK_SECTORS))
        meanings |= {unit.format(s): (name, variable) for s, name in _WORLD_BANK_SECTORS.items()}
    frame = with_sector_copies(frame, meanings.get)
    frame.loc[frame["variable"].isin(["value_added_share", "employment_share"]), "value"] /= 100
    notes = [
        *table.notes,
        "Industry includes utilities. Shares of GDP leave out taxes, so they add up to under 1.",
    ]
    citation = "World Bank, World Development Indicators"
    observations = finish(frame, table.sheet.label)
    return Records(
        observations, "the World Development Indicators", citation, dict(_THREE_WAY), notes
    )


_FRED_JOBS: tuple[dict[str, str | None], ...] = (
    {"USGOOD": "manufacturing", "SRVPRD": "services", "LNS12034560": "agriculture"},
    dict.fromkeys(("MANEMP", "USMINE", "USCONS"), "manufacturing"),
)


def read_fred(request: Request) -> Records | None:
    """FRED's downloads: a column of dates, and a column for each series code."""
    for table in request.tables("date", "observation_date", "year", least=1):
        time = _time(table)
        codes = [name for column, name in enumerate(table.names) if name and column != time]
        known = any(code.upper() in jobs for jobs in _FRED_JOBS for code in codes)
        dated = table.names[time] in ("DATE", "observation_date")
        coded = all(re.fullmatch(r"[A-Z][A-Z\d_]{2,}", c) and not industry_named(c) for c in codes)
        if codes and (known or (dated and coded)):
            break
    else:
        return None
    frame = melt_columns(table, time, {"date": time}, other_columns(table, [time]))
    frame = frame.assign(country="USA" if known else "", variable=frame["column"].str.upper())
    codes = [code.upper() for code in codes]
    frame = annual_means(frame, frame["date"], table.sheet.label, table.notes)
    sectors = {code: sector for code, sector in _FRED_JOBS[0].items() if code in codes}
    if "USGOOD" not in codes and all(code in codes for code in _FRED_JOBS[1]):
        sectors |= _FRED_JOBS[1]
    sectors |= {code.upper(): to for code, to in request.mapping.items() if code.upper() in codes}
    variable = request.variable or "employment"
    frame = with_sector_copies(frame, lambda code: (code, variable) if code in sectors else None)
    citation = "FRED, Federal Reserve Bank of St. Louis"
    return Records(finish(frame, table.sheet.label), "FRED", citation, sectors, table.notes)


def read_oecd(request: Request) -> Records | None:
    """The former OECD Data layout, as series of the whole economy."""
    for table in request.tables("LOCATION", "INDICATOR", "SUBJECT", "MEASURE", "TIME", "Value"):
        time = _time(table)
        dates = table.texts(time)
        for row, date in zip(table.rows, dates, strict=True):
            row.cells[time : time + 1] = [date[:4]]
        names = ("LOCATION", "INDICATOR", "SUBJECT", "MEASURE", "FREQUENCY")
        date_of = {row.number: date for row, date in zip(table.rows, dates, strict=True)}
        frame = melt_columns(
            table, time, {n: table.find(n) for n in names}, [table.find("Value") or 0]
        )
        variable = frame["INDICATOR"].str.cat(frame[list(names[2:])], sep=".")
        frame = frame.assign(country=frame["LOCATION"], variable=variable)
        frame = annual_means(frame, frame["row"].map(date_of), table.sheet.label, table.notes)
        observations = finish(frame.assign(industry=""), table.sheet.label)
        return Records(observations, "OECD Data", "OECD", notes=table.notes)
    return None


def read_us_industry_accounts(request: Request) -> Records | None:
    """The US production accounts of Elbadri and Vizcaino; of several sheets, the longest span."""
    variables = {
        "VA": "value_added",
        "VA_QI": "real_value_added",
        "LAB": "labour_income",
        "HRS_QI": "hours_index",
    }
    tables = request.tables("industry_id", "year", *variables)
    if not tables:
        return None
    table = max(tables, key=lambda table: len(set(table.cells(_time(table)))))
    columns = [table.find(name) or 0 for name in variables]
    frame = melt_columns(table, _time(table), {"industry": table.find("industry_id")}, columns)
    frame = frame.assign(
        country="USA", variable=relabel(frame["column"], lambda c: variables[c.upper()])
    )
    goods = dict.fromkeys(("1", "2"), "agriculture")
    goods |= {str(number): "manufacturing" for number in range(3, 27) if number != 6}
    return Records(
        finish(frame, table.sheet.label),
        "the US industry accounts",
        "Elbadri and Vizcaino (2025), Measuring US Industry-Level Productivity Between 1947 and "
        "2023",
        {industry: goods.get(industry, "services") for industry in frame["industry"].unique()},
        [f"Read from {table.sheet.label}."],
        volumes_add_up=False,
    )


def _by_column_name(
    table: Table, country: str | int, meaning: Callable[[str], tuple[str, str] | None]
) -> pd.DataFrame:
    """Observations of a table whose column names give industry and variable."""
    time = _time(table)
    labels = {"country": country} if isinstance(country, int) else {}
    frame = melt_columns(table, time, labels, other_columns(table, [time, *labels.values()]))
    frame = frame if labels else frame.assign(country=country)
    pairs = {name: meaning(name) or ("", name) for name in frame["column"].unique()}
    frame = frame.assign(
        industry=relabel(frame["column"], lambda name: pairs[name][0]),
        variable=relabel(frame["column"], lambda name: pairs[name][1]),
    )
    return finish(frame, table.sheet.label)


_SWEDISH_SECTORS: dict[str, str | None] = {
    "Agriculture": "agriculture",
    **dict.fromkeys(("Manufacturing", "Building"), "manufacturing"),
    **dict.fromkeys(("Transport", "Private", "Public", "Services"), "services"),
}


def read_owid(request: Request) -> Records | None:
    """Our World in Data's long-run sector shares, and its Swedish historical accounts."""

    def long_run(name: str) -> tuple[str, str] | None:
        match = re.match(r"(Share of|Number of people employed in) (\w+)", name)
        return match and (match[2], "value_added_share" if match[1][0] == "S" else "employment")

    def swedish(name: str) -> tuple[str, str] | None:
        return (name.split()[0], "real_value_added") if " GDP (SEK" in name else None

    for table in request.tables("Entity", "Year"):
        header, entity = " ".join(table.names), table.find("Entity") or 0
        if "Herrendorf" in header:
            frame = _by_column_name(table, entity, long_run)
            frame.loc[frame["variable"] == "value_added_share", "value"] /= 100
            citation = (
                'Herrendorf, Rogerson and Valentinyi (2014), "Growth and Structural '
                'Transformation", as updated by Our World in Data'
            )
            return Records(frame, "the long-run sector shares", citation, dict(_THREE_WAY))
        if "Krantz" in header:
            frame = _by_column_name(table, entity, swedish)
            citation = "Sch\u00f6n and Krantz (2015), Lund Papers in Economic History 140"
            source = "the Swedish Historical National Accounts"
            return Records(frame, source, citation, dict(_SWEDISH_SECTORS))
    return None


def read_china_nbs(request: Request) -> Records | None:
    """China's official tables, with Chinese headers and an unnamed column of years."""
    ordinals = {"\u4e00": "agriculture", "\u4e8c": "industry", "\u4e09": "services"}
    variables = {
        "\u5c31\u4e1a\u4eba\u5458": "employment",
        "\u589e\u52a0\u503c": "value_added",
        "\u589e\u52a0\u503c\u6307\u6570(1978\u5e74=100)": "real_value_added",
    }

    def meaning(name: str) -> tuple[str, str] | None:
        match = re.fullmatch("\u7b2c(.)\u4ea7\u4e1a(.+)", name)
        if match and match[1] in ordinals and match[2] in variables:
            return ordinals[match[1]], variables[match[2]]
        return None

    sheet = request.sheets[0]
    if len(sheet.rows) < 2 or not plain(sheet.rows[1].cells[0]).endswith("\u5e74"):
        return None
    table = Table(sheet, 0, request.decimal)
    if all(name.isascii() for name in table.names):
        return None
    source = "China's National Bureau of Statistics"
    frame = _by_column_name(table, "CHN", meaning)
    return Records(frame, source, source, dict(_THREE_WAY), table.notes, volumes_add_up=False)
