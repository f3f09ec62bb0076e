"""The no-trade counterfactual."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

import strucchg as sc
from strucchg.economies.three_factor import Economy

_APPENDED_YEARS = 200
EFFECTS = ("L1", "L2", "L3", "y1", "y2", "y3")


@dataclass(frozen=True, eq=False)
class NoTrade:
    """The same economy with and without its net exports, over the years of the data."""

    trade: pd.DataFrame
    closed: pd.DataFrame
    trading_years: pd.Index[int]

    @property
    def changes(self) -> pd.DataFrame:
        """By year, no trade over trade, less 1."""
        return (self.closed / self.trade - 1)[list(EFFECTS)]

    @property
    def means(self) -> pd.Series[float]:
        """The mean changes from the first year with trade, in percent."""
        return 100 * self.changes.loc[self.trading_years].mean()

    def table(self) -> pd.DataFrame:
        """The columns of ``counterfactual.csv``."""
        levels = ["K", "L1", "L2", "L3"]
        parts = [
            self.trade[levels].add_suffix("_trade"),
            self.closed[levels].add_suffix("_closed"),
            self.changes[["y1", "y2", "y3"]].add_prefix("d"),
        ]
        return pd.concat(parts, axis=1).rename_axis("year").reset_index()


def no_trade(economy: Economy, parameters: dict[str, float] | None = None) -> NoTrade:
    """Solve both paths from the same capital, far enough ahead that the end does not matter.

    Observed last-year consumption belongs to the economy that trades, so it is not imposed.
    `parameters` replace those of ``economy.model("z")``.
    """
    years, exports = economy.periods, np.asarray(economy.net_exports)
    longer = replace(
        economy, periods=range(years.start, years.stop + _APPENDED_YEARS), end="growth"
    )
    model, conditions = longer.model("z"), longer.conditions()
    closed = sc.solve(
        model, **conditions, parameters=parameters, exogenous={f"NX{i}": 0.0 for i in (1, 2, 3)}
    )
    conditions["guess"] = closed
    trade = sc.solve(model, **conditions, parameters=parameters)
    frames = [path.to_frame().iloc[: len(years)] for path in (trade, closed)]
    return NoTrade(frames[0], frames[1], frames[0].index[np.argmax(exports.any(axis=1)) :])
