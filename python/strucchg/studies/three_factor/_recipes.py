"""The US, Swedish and Chinese series, built from the publishers' files in a folder.

Each recipe gives a table like a prepared one: labour shares L, value-added shares S, real value
added per head q and, where known, capital K, consumption C, output Y and net-export fractions n.
"""

from __future__ import annotations

from collections.abc import Callable
from fnmatch import fnmatch
from pathlib import Path

import pandas as pd

from strucchg._errors import DataError, listing
from strucchg.data import Panel, read_panel

_FILES = {
    "pwt": "pwt10*",
    "ggdc": "10sd_jan15*",
    "industries": "EV_production_accounts*",
    "long_run": "historical_employment_output_by_sector*",
    "swedish": "swedish_historical_national_accounts*",
    "wdi": "API_CHN_*",
    "nbs": "employment_by_sector*",
}
_SUFFIXES = (".csv", ".dta", ".xlsx", ".xls", ".zip", ".gz")
_BASE_YEAR = 2017
_FIRST_YEAR_OF_TRADE = 1992


def _numbered(letter: str, sectors: pd.DataFrame) -> pd.DataFrame:
    return sectors.set_axis([f"{letter}{number}" for number in (1, 2, 3)], axis=1)


def _shares(levels: pd.DataFrame) -> pd.DataFrame:
    return levels.div(levels.sum(axis=1, skipna=False), axis=0)


def _extended(shares: pd.DataFrame, index: pd.DataFrame) -> pd.DataFrame:
    """Shares that go on growing with an index after their last year."""
    last = shares.index[-1]
    later = index[index.index > last] / index.loc[last] * shares.loc[last]
    return pd.concat([shares, _shares(later)])


def _with_aggregates(
    labour: pd.DataFrame, sectors: Panel, pwt: Panel, country: str
) -> pd.DataFrame:
    """Join the sectors to the Penn World Table, in thousands of 2017 dollars per head."""
    totals = pwt.series(country, ["rnna", "rconna", "rgdpna", "pop"])
    people = 1000 * totals["pop"]
    shares, volume = sectors.shares(country), sectors.sectors(country, "real_value_added")
    in_base_year = shares.loc[_BASE_YEAR] * totals["rgdpna"][_BASE_YEAR]
    output = (volume / volume.loc[_BASE_YEAR] * in_base_year).div(people, axis=0)
    per_head = totals.iloc[:, :3].div(people, axis=0).set_axis(["K", "C", "Y"], axis=1)
    parts = [_numbered("L", labour), _numbered("S", shares), _numbered("q", output), per_head]
    return pd.concat(parts, axis=1)


def _united_states(pwt: Panel, ggdc: Panel, industries: Panel) -> pd.DataFrame:
    labour = _extended(ggdc.shares("USA", "employment"), industries.sectors("USA", "hours_index"))
    return _with_aggregates(labour, industries, pwt, "USA")


def _sweden(long_run: Panel, swedish: Panel) -> pd.DataFrame:
    workers = long_run.sectors("SWE", "employment")
    output = swedish.sectors("SWE", "real_value_added").div(1000 * workers.sum(axis=1), axis=0)
    parts = {"L": _shares(workers), "S": long_run.shares("SWE"), "q": output}
    table = pd.concat([_numbered(letter, part) for letter, part in parts.items()], axis=1)
    return table.assign(Y=output.sum(axis=1, skipna=False))


def _china(pwt: Panel, wdi: Panel, nbs: Panel) -> pd.DataFrame:
    labour = _extended(nbs.shares("CHN", "employment"), wdi.sectors("CHN", "employment_share"))
    table = _with_aggregates(labour, wdi, pwt, "CHN")

    def series(code: str) -> pd.Series[float]:
        return wdi.series("CHN", [code])[code]

    def flows(way: str) -> pd.DataFrame:
        goods = series(f"T{way}.VAL.MRCH.CD.WT")
        farm = goods * (series(f"T{way}.VAL.FOOD.ZS.UN") + series(f"T{way}.VAL.AGRI.ZS.UN")) / 100
        return pd.DataFrame({"n1": farm, "n2": goods - farm, "n3": series(f"B{way}.GSR.NFSV.CD")})

    dollars = _numbered("n", wdi.shares("CHN")).mul(series("NY.GDP.MKTP.CD"), axis=0)
    fractions = (flows("X") - flows("M")) / dollars
    fractions[fractions.index < _FIRST_YEAR_OF_TRADE] = 0.0
    return table.join(fractions)


_RECIPES: dict[str, tuple[Callable[..., pd.DataFrame], tuple[str, ...], range]] = {
    "us": (_united_states, ("pwt", "ggdc", "industries"), range(1950, 2020)),
    "sweden": (_sweden, ("long_run", "swedish"), range(1910, 2011)),
    "china": (_china, ("pwt", "wdi", "nbs"), range(1978, 2020)),
}


def build_tables(folder: Path) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """The table of each country whose files are in or under `folder`, and notes on the others.

    A table's ``attrs["notes"]`` credits its sources.
    """
    candidates = sorted(p for p in folder.rglob("*") if p.suffix.lower() in _SUFFIXES)
    files = {
        key: path
        for key, pattern in _FILES.items()
        for path in reversed(candidates)
        if fnmatch(path.name.lower(), pattern.lower())
    }
    panels: dict[str, Panel] = {}
    tables, notes = {}, []
    for country, (recipe, needs, years) in _RECIPES.items():
        if absent := [_FILES[key] for key in needs if key not in files]:
            notes.append(f"The {country!r} series need the files {listing(absent)}.")
            continue
        panels |= {key: read_panel(files[key]) for key in needs if key not in panels}
        try:
            table = recipe(*(panels[key] for key in needs)).reindex(years).rename_axis("year")
        except KeyError as error:
            raise DataError(f"The files for {country!r} lack the year {error}.") from None
        if empty := [str(name) for name in table if table[name].isna().all()]:
            raise DataError(f"The files for {country!r} give no values of {listing(empty)}.")
        table.attrs["notes"] = [f"Data: {'; '.join(panels[key].citation for key in needs)}."]
        tables[country] = table
    if not tables:
        raise DataError(f"{folder} has the files of no country. {' '.join(notes)}")
    return tables, notes
