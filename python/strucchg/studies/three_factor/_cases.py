"""From a table of one country's series to the economy that is fitted to it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from strucchg._errors import DataError, listing
from strucchg.data import read_table
from strucchg.economies.three_factor import SERIES, Economy
from strucchg.studies.three_factor._recipes import build_tables

_LABOUR, _VALUE_ADDED, _TRADE = (tuple(f"{x}{i}" for i in (1, 2, 3)) for x in "LSn")
_CONSTANTS = {
    "us": {"alpha": (0.75, 0.42, 0.47), "delta": 0.04},
    "sweden": {"alpha": (0.61, 0.29, 0.34), "delta": 0.03},
    "china": {"alpha": (0.10, 0.60, 0.55), "delta": 0.05},
}
TITLES = {"us": "United States", "sweden": "Sweden", "china": "China", "test": "Test economy"}
# Stand-ins where a table has output only: a usual ratio, and Sweden's in the Penn World Table.
_CAPITAL_OUTPUT, _CONSUMPTION_OUTPUT = 3.0, 0.737
_FEWEST_YEARS = 8


@dataclass(frozen=True, eq=False)
class Case:
    """`key` is a country of the paper, "test" for the test economy, or "own" for a user's table."""

    key: str
    title: str
    data: pd.DataFrame
    economy: Economy
    notes: list[str]


def load_cases(source: Path | None, settings: Mapping[str, float]) -> tuple[list[Case], list[str]]:
    """The cases that ``--data`` stands for, and notes on any that are left out."""
    if source is None:
        table = read_prepared(Path(__file__).with_name("test_economy.csv"))
        return [make_case("test", TITLES["test"], table, settings)], []
    if not source.is_dir():
        return [make_case("own", source.name, read_prepared(source), settings)], []
    tables, notes = build_tables(source)
    return [make_case(key, TITLES[key], table, settings) for key, table in tables.items()], notes


def read_prepared(file: Path) -> pd.DataFrame:
    """A table with the columns that the recipes give, or with logq2 and logq3."""
    levels = ("q1", "q2", "q3", "K", "C", "Y")
    return read_table(
        file,
        [*_LABOUR, *_VALUE_ADDED, "q1"],
        optional=[*levels[1:], "logq2", "logq3", *_TRADE],
        shares=[_LABOUR, _VALUE_ADDED],
        positive=[*_LABOUR, *levels],
    )


def make_case(key: str, title: str, table: pd.DataFrame, settings: Mapping[str, float]) -> Case:
    """Set up the economy by the table's first and last years, and the user's settings."""
    notes, data = list(table.attrs.get("notes", ())), table.copy()
    for name in ("q2", "q3"):
        if name in table:
            data[f"log{name}"] = np.log(table[name])
        elif f"log{name}" not in table:
            raise DataError(f"{title}: no column {name} (or log{name}).")
    if len(table) < _FEWEST_YEARS:
        raise DataError(f"{title} has {len(table)} years; the estimator needs {_FEWEST_YEARS}.")
    economy = Economy(periods=range(table.index[0], table.index[-1] + 1))
    # Only the test economy's layout has logs in place of levels, and no aggregates.
    is_test = not {"q2", "q3", "K", "C", "Y"} & set(table)
    if not is_test:
        economy = replace(economy, **_CONSTANTS.get(key, _CONSTANTS["us"]))  # type: ignore[arg-type]
    elif key != "test":
        notes.append("The table has no K, C or Y, so all constants are the test economy's.")
    economy = replace(
        economy,
        alpha=[settings.get(f"alpha_{i + 1}", share) for i, share in enumerate(economy.alpha)],
        delta=settings.get("delta", economy.delta),
        beta=settings.get("beta", economy.beta),
        net_exports=_net_exports(title, table),
    )
    if not is_test:
        economy = _anchored(economy, title, table, notes)
    if missing := int(data[list(SERIES)].isna().to_numpy().sum()):
        notes.append(f"{missing} missing values are left out of the fit.")
    return Case(key, title, data[list(SERIES)], economy, notes)


def _net_exports(title: str, table: pd.DataFrame) -> pd.DataFrame | None:
    if not set(_TRADE) & set(table):
        return None
    trade = table.reindex(columns=list(_TRADE))
    if len(years := trade.index[~(trade < 1).all(axis=1)]):
        raise DataError(
            f"{title}: n1, n2 and n3 are net exports as fractions of each sector's output, so all "
            f"three need values below 1. They lack them in {listing(map(str, years))}."
        )
    return trade


def _anchored(economy: Economy, title: str, table: pd.DataFrame, notes: list[str]) -> Economy:
    def value(name: str, row: int) -> float:
        if name not in table:
            raise DataError(f"{title}: no column {name}.")
        if np.isnan(found := table[name].iloc[row]):
            raise DataError(
                f"{title}: the model needs {name} in {table.index[row]}, which is missing."
            )
        return float(found)

    if "K" not in table:
        notes.append(f"With no K, first-year capital is assumed to be {_CAPITAL_OUTPUT:g} times Y.")
    if "C" not in table:
        notes.append(
            f"With no C, last-year consumption is assumed to be {_CONSUMPTION_OUTPUT} of Y."
        )
    return replace(
        economy,
        capital=value("K", 0) if "K" in table else _CAPITAL_OUTPUT * value("Y", 0),
        end_value=value("C", -1) if "C" in table else _CONSUMPTION_OUTPUT * value("Y", -1),
    ).unit_free([value(name, 0) for name in _LABOUR], value("Y", 0))
