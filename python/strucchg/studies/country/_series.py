"""One country's shares, growth and relative prices, in the model's names."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from strucchg._errors import DataError, listing
from strucchg.data import SECTORS, Panel, country_name
from strucchg.data._countries import country_code

SHARES = [f"share_{sector}" for sector in SECTORS]
PRICES = [f"log_price_{sector}" for sector in SECTORS[:2]]
FEWEST_YEARS = 15
_FEWEST_GROWTH_RATES = 8


@dataclass(frozen=True, eq=False)
class CountrySeries:
    """`table` has a row a year: `SHARES`, growth to the next year and, if known, `PRICES`."""

    name: str
    table: pd.DataFrame
    measure: str
    notes: list[str]
    citations: list[str]

    @property
    def shares(self) -> pd.DataFrame:
        """The years with all three shares."""
        return self.table[SHARES].dropna()


def country_series(
    country: str, sectors: Panel, totals: Panel, measure: str | None
) -> CountrySeries:
    """Collect what the two panels have, or say what they lack."""
    code = sectors.country(country)
    name = country_name(code or country_code(country))
    known, notes = sectors.variables(code), []
    if measure is None:
        has_value = {"value_added", "value_added_share"} & set(known)
        has_jobs = {"employment", "employment_share"} & set(known)
        measure = "employment" if has_jobs and not has_value else "value_added"
    shares = sectors.shares(code, measure).set_axis(SHARES, axis=1)
    if spoiled := [year for year in shares.index if (code, year, measure) in sectors._spoiled]:
        notes.append(
            f"{len(spoiled)} years from {spoiled[0]} to {spoiled[-1]} are left out, as an industry "
            "has a large negative value in them."
        )
        shares = shares.drop(spoiled)
    if len(odd := shares.index[(shares <= 0).any(axis=1)]):
        notes.append(f"Left out, as a share is not positive: {listing(map(str, odd))}.")
        shares = shares.drop(odd)
    if len(shares) < FEWEST_YEARS:
        raise DataError(
            f"{name} has {len(shares)} years with all three shares in {sectors.source}; the fit "
            f"needs {FEWEST_YEARS}."
        )
    table = shares.reindex(range(shares.index[0], shares.index[-1] + 1))
    if measure == "employment":
        notes.append("The shares are those of employment.")
    citations = [sectors.citation]
    try:
        level = totals.series(code or country, ["rgdpna", "pop"])
        table["growth"] = _growth(level["rgdpna"] / level["pop"])
        citations.append(totals.citation)
    except DataError as error:
        if not {"real_value_added", "employment"} <= set(known):
            cause = re.split(" It has| Did you mean", str(error))[0]
            raise DataError(
                f"There is no growth of income per head for {name}. {cause} Give --pwt a table "
                "with countrycode, year, rgdpna and pop, or --sectors one with real value added "
                "and employment."
            ) from None
        output, jobs = (
            sectors.sectors(code, variable).sum(axis=1, skipna=False)
            for variable in ("real_value_added", "employment")
        )
        table["growth"] = _growth(output / jobs)
        notes.append(f"{totals.source} lacks {name}, so growth is that of value added per worker.")
    if table["growth"].count() < _FEWEST_GROWTH_RATES:
        raise DataError(
            f"{name} has {table['growth'].count()} growth rates within the years of its shares, "
            f"{table.index[0]} to {table.index[-1]}; the fit needs {_FEWEST_GROWTH_RATES}. Give "
            "--pwt a table that covers them."
        )
    if "real_value_added" in known:
        prices = _relative_prices(sectors, code).reindex(table.index)
        if len(prices.dropna()) >= FEWEST_YEARS:
            table = table.join(prices)
        else:
            notes.append("Too few years have real and nominal value added to give the elasticity.")
    return CountrySeries(name, table, measure, notes, [text for text in citations if text])


def _growth(level: pd.Series[float]) -> pd.Series[float]:
    level = level.where(level > 0).reindex(range(level.index.min(), level.index.max() + 1))
    return level.shift(-1) / level - 1


def _relative_prices(sectors: Panel, code: str) -> pd.DataFrame:
    """The logs of agriculture's and manufacturing's deflators, less that of services."""
    if not {"value_added", "value_added_share"} & set(sectors.variables(code)):
        return pd.DataFrame(columns=PRICES)
    deflators = sectors.shares(code) / sectors.sectors(code, "real_value_added")
    logs = deflators.where((deflators > 0) & (deflators < np.inf)).apply(np.log)
    return logs.iloc[:, :2].sub(logs["services"], axis=0).set_axis(PRICES, axis=1)
