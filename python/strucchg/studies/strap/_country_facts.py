"""How capital, investment, prices, interest and growth vary with income in the Penn World Table."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from strucchg.data import Panel

LOG_INCOMES = (7.0, 10.75)
RICH = (14_600, 46_500)
"""US income per head in 1950 and in 2000."""
_CAPITAL_SHARE = 0.33
_SERIES = ("rgdpe", "rgdpna", "rnna", "cn", "cgdpo", "pop", "delta", "csh_i")
_PRICES = ("pl_c", "pl_i", "pl_gdpo", "pl_n")


class Line(NamedTuple):
    """A pooled regression on log income within `LOG_INCOMES`, read at both ends."""

    observations: int
    countries: int
    slope: float
    fit_low: float
    fit_high: float
    mean_rich: float


def country_years(pwt: Panel, min_years: int = 0) -> pd.DataFrame:
    """Log income and six measures, without each country's first `min_years` with a capital stock.

    Early capital stocks mostly reflect the guess that starts the perpetual inventory.
    """
    table = pwt.all_series([*_SERIES, *_PRICES])

    def later(values: pd.Series[float], years: int) -> pd.Series[float]:
        index = [values.index.get_level_values(0), values.index.get_level_values(1) + years]
        return values.reindex(pd.MultiIndex.from_arrays(index)).set_axis(values.index)

    price = table["pl_i"] / table["pl_c"]
    output_per_capital = table["pl_gdpo"] * table["cgdpo"] / (table["pl_n"] * table["cn"])
    gross_return = 1 - table["delta"] + _CAPITAL_SHARE * output_per_capital
    per_head = table["rgdpna"] / table["pop"]
    measures = pd.DataFrame(
        {
            "log_income": np.log(table["rgdpe"] / table["pop"]),
            "capital_output": table["cn"] / table["cgdpo"],
            "capital_output_national": table["rnna"] / table["rgdpna"],
            "investment_rate": table["csh_i"] * table["pl_i"] / table["pl_gdpo"],
            "relative_price": price,
            "interest_rate": later(gross_return * price, 1) / price - 1,
            "growth_10y": (later(per_head, 10) / per_head) ** 0.1 - 1,
        }
    )
    years_of_capital = table["cn"].notna().groupby("country").cumsum()
    return measures[table["cn"].notna() & (years_of_capital > min_years)]


def fit_line(measures: pd.DataFrame, name: str) -> Line:
    """Regress one measure on log income."""
    rows = measures[["log_income", name]].dropna()
    rich = rows[rows["log_income"].between(*np.log(RICH))]
    rows = rows[rows["log_income"].between(*LOG_INCOMES)]
    line = np.polyfit(rows["log_income"], rows[name], 1)
    low, high = np.polyval(line, LOG_INCOMES)
    countries = len(rows.index.unique("country"))
    return Line(len(rows), countries, line[0], low, high, rich[name].mean())
