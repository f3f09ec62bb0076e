"""The stable path recalibrated to rich countries, and followed back to low incomes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

import strucchg as sc
from strucchg.economies import strap

GROWTH, CAPITAL_OUTPUT = 0.0155, 4.54
"""The targets: means over the incomes that the US had from 1950 to 2000."""
LOG_INCOME_IN_2000 = 10.75
YEARS = range(1700, 2051)
_PIVOT = 1975


@dataclass(frozen=True, eq=False)
class Development:
    """`factor` multiplies all four growth rates. `table` has a row a year."""

    factor: float
    beta: float
    table: pd.DataFrame


def recalibrate(variant: str, settings: Mapping[str, float]) -> Development:
    """Find the factor and beta that meet both targets."""
    values = strap.calibration(variant, **settings)
    model = sc.Model(f"strap {variant}")
    named = dict(zip(values, model.parameters(**values), strict=True))
    factor = model.parameter("factor", 0.6)
    named |= {name: factor * rate for name, rate in named.items() if name.startswith("gamma_")}
    # Income matters if demand is not homothetic, so the middle of the sample keeps its level.
    if "epsilon_a" in named:
        named["t0"] = _PIVOT + (named["t0"] - _PIVOT) / factor
    strap.add_equations(model, named)
    model.report("capital_output", named["alpha"] / model._reports["rental_rate"])
    found = sc.calibrate(
        model,
        {
            ("growth", range(1950, 2000)): GROWTH,
            ("capital_output", range(1950, 2001)): CAPITAL_OUTPUT,
        },
        {"factor": (0.05, 5), "beta": (0.8, 1.1)},
        periods=YEARS,
        stable=True,
        starts=3,
    )
    rates = {n: found.values["factor"] * v for n, v in values.items() if n.startswith("gamma_")}
    strap.asymptote(
        "future", variant, continuous=False, **{**settings, **rates, "beta": found.values["beta"]}
    )
    table = _by_income(found.path, values["alpha"], 2000, LOG_INCOME_IN_2000)
    return Development(found.values["factor"], found.values["beta"], table)


def one_sector(
    settings: Mapping[str, float], log_income: float, capital_output: float
) -> pd.DataFrame:
    """The neoclassical model at the same targets, starting from this income and capital."""
    values = strap.calibration("benchmark", **settings)
    alpha = values["alpha"]
    rates = {f"gamma_{sector}": (1 + GROWTH) ** (1 - alpha) - 1 for sector in strap.SECTORS}
    beta = (1 + GROWTH) ** values["theta"] / (1 - values["delta"] + alpha / CAPITAL_OUTPUT)
    changed = {**settings, **rates, "gamma_x": 0.0, "beta": beta}
    k = capital_output ** (1 / (1 - alpha))
    path = strap.transition(YEARS, k, "benchmark", method=None, **changed)
    return _by_income(path, alpha, YEARS[0], log_income)


def _by_income(path: sc.Path, alpha: float, year: int, log_income: float) -> pd.DataFrame:
    """Log income follows the chained index, from its value in `year`."""
    frame = path.to_frame().rename_axis("year")
    income = pd.Series(np.log1p(frame["growth"])).cumsum().shift(fill_value=0.0)
    income += log_income - income[year]
    ratio = frame["k"] ** (1 - alpha)
    real_ratio = frame["k"] * np.exp(frame["log_z"] - income)
    columns = {
        "log_income": income,
        "capital_output": ratio,
        "real_capital_output": real_ratio * ratio[year] / real_ratio[year],
        **{name: frame[name] for name in ("investment_rate", "relative_price", "interest_rate")},
        "growth_10y": np.expm1((income.shift(-10) - income) / 10),
    }
    return pd.DataFrame(columns).join(frame.filter(regex="^share_"))
