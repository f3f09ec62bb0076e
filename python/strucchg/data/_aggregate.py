"""From industries to three sectors: sums of nominal series and chained indexes of real ones."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from strucchg._errors import listing
from strucchg._types import Array
from strucchg.data._chain import IndexFormula, links
from strucchg.data._panel import SECTORS, TOTAL
from strucchg.data._records import Records

if TYPE_CHECKING:
    import pandas as pd

WEIGHTS = {
    "real_value_added": "value_added",
    "real_expenditure": "expenditure",
    "hours_index": "labour_income",
}
"""The variables that are chained, and the nominal variable that weights each."""


def to_sectors(
    records: Records, sectors: Mapping[str, str | None], formula: IndexFormula, notes: list[str]
) -> pd.DataFrame:
    """The tidy panel. A sector has a value only in years in which all its industries do."""
    import pandas as pd

    frame = records.frame
    whole = frame["industry"] == ""
    parts = [frame[whole].assign(sector=TOTAL)]
    members = {s: [name for name, to in sectors.items() if to == s] for s in SECTORS}
    used = [name for names in members.values() for name in names]
    tables = {
        str(variable): rows.pivot(index=["country", "year"], columns="industry", values="value")
        for variable, rows in frame[frame["industry"].isin(used)].groupby("variable", sort=False)
    }
    incomplete: set[str] = set()
    for variable, table in tables.items():
        for sector, names in members.items():
            block = table.reindex(columns=names).dropna(how="all")
            partial = block[block.isna().any(axis=1)].index.unique("country")
            incomplete.update(f"{country} {variable} {sector}".strip() for country in partial)
            block = block.dropna()
            values = block.sum(axis=1)
            needs_units = not records.volumes_add_up and WEIGHTS.get(variable) in tables
            if variable in WEIGHTS and (len(names) > 1 or needs_units) and not block.empty:
                nominal = tables.get(WEIGHTS[variable], table * np.nan).reindex_like(table)
                values[:] = _chained(nominal, table, block, records.volumes_add_up, formula, notes)
            rows = values.rename("value").reset_index()
            parts.append(rows.assign(sector=sector, variable=variable))
    if incomplete:
        notes.append(
            "Years in which a sector lacks one of its industries are left out of: "
            f"{listing(sorted(incomplete), most=5)}."
        )
    tidy = pd.concat(parts[1:] + parts[:1], ignore_index=True).dropna(subset="value")
    tidy = tidy[["country", "year", "sector", "variable", "value"]].astype({"year": int})
    return tidy.sort_values(["country", "year"], kind="stable", ignore_index=True)


def _chained(
    nominal: pd.DataFrame,
    volume: pd.DataFrame,
    sector: pd.DataFrame,
    in_money: bool,
    formula: IndexFormula,
    notes: list[str],
) -> Array:
    """The volume of the part `sector` of `volume`, in money of the file's own base year."""
    # In the base year volumes equal nominal values or, if they are indexes, one another.
    spread = volume / nominal if in_money else volume.div(volume.mean(axis=1), axis=0)
    from_base = (spread - 1).abs().mean(axis=1).reindex(sector.index).fillna(1e300).to_numpy()
    weights, volumes = nominal.reindex_like(sector).to_numpy(float), sector.to_numpy(float)
    levels = (volumes if in_money else weights).sum(axis=1)
    if np.isnan(levels).all():
        notes.append("Quantity indexes need the nominal table as weights: read the two together.")
    result = np.empty(len(sector))
    countries = sector.index.get_level_values("country").to_numpy()
    for rows in np.split(
        np.arange(len(sector)), np.flatnonzero(countries[1:] != countries[:-1]) + 1
    ):
        steps, level = links(weights[rows], volumes[rows], formula), levels[rows]
        if in_money and np.isnan(steps).any():
            notes.append(
                "Real series are summed, not chained, in years that lack nominal weights or "
                "positive volumes."
            )
            with np.errstate(all="ignore"):
                steps = np.where(np.isnan(steps), level[1:] / level[:-1], steps)
        base = np.argmin(np.where(np.isnan(level), np.inf, from_base[rows]))
        before, after = np.cumprod(1 / steps[:base][::-1])[::-1], np.cumprod(steps[base:])
        result[rows] = level[base] * np.concatenate([before, [1.0], after])
    return result
