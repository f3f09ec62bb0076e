"""The stable-path economy with a country's own productivities, and its estimator.

Tastes and technology are the US benchmark's. A country differs in each sector's productivity
growth, and in two levels: how much more is spent on agriculture and on manufacturing, relative to
services, than in the US of 2000, which is what lower relative productivity there brings about.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

import strucchg as sc
from strucchg._errors import listing, raise_together, suggestion
from strucchg.economies import strap
from strucchg.model.expression import Expression, as_expression
from strucchg.studies.country._series import PRICES, SHARES

# The benchmark's beta of 0.99 would make utility infinite wherever productivity falls by 1% a year.
FIXED = {name: strap.BENCHMARK[name] for name in ("alpha", "delta", "theta", "gamma_x")}
FIXED |= {"beta": 0.96, "sigma": strap.BENCHMARK["sigma_c"]}
BOUNDS = {
    **{f"gamma_{sector}": (-0.02, 0.15) for sector in strap.SECTORS},
    "weight_a": (-8.0, 8.0),
    "weight_m": (-8.0, 8.0),
    "sigma": (0.0, 2.0),
}
MEANINGS = {
    **{f"gamma_{key}": f"productivity growth in {name}" for key, name in strap.SECTORS.items()},
    "weight_a": "log weight on agriculture, against the US of 2000",
    "weight_m": "log weight on manufacturing, against the US of 2000",
    "sigma": "elasticity of substitution between sectors",
}
# Prices are to settle the elasticity, which shares cannot, and not to bend the fit of the shares:
# with no income effects, the model often cannot match both.
_PRICE_WEIGHT = 0.1


def check_settings(settings: Mapping[str, float]) -> None:
    """Refuse names and values that the economy does not take."""
    known = FIXED | BOUNDS
    raise_together(
        [
            f"No parameter {name!r}.{suggestion(name, known)} It has {listing(known, 12)}."
            for name in settings
            if name not in known
        ]
    )
    strap.calibration("benchmark", **_in_strap_names({**FIXED, **settings}))


def _in_strap_names(values: Mapping[str, float]) -> dict[str, float]:
    shared = {name: value for name, value in values.items() if name in strap.BENCHMARK}
    return shared | dict.fromkeys(("sigma_c", "sigma_x"), values["sigma"])


def country_model(base_year: int, settings: Mapping[str, float]) -> sc.Model:
    """The model, whose weights are those of `base_year`."""
    values = dict.fromkeys(BOUNDS, 0.0) | FIXED | dict(settings)
    model = sc.Model("stable path")
    free = dict(zip(values, model.parameters(**values), strict=True))
    named: dict[str, Expression] = {
        **free,
        **dict.fromkeys(("sigma_c", "sigma_x"), free["sigma"]),
        "t0": as_expression(base_year),
        "level": as_expression(1.0),
    }
    tilts = [sc.exp(free["weight_a"]), sc.exp(free["weight_m"]), as_expression(1.0)]
    for use in "cx":
        names = [f"omega_{use}{sector}" for sector in strap.SECTORS]
        weights = [strap.BENCHMARK[name] * tilt for name, tilt in zip(names, tilts, strict=True)]
        named |= {n: as_expression(w / sum(weights)) for n, w in zip(names, weights, strict=True)}
    for name, sector in zip(PRICES, "am", strict=True):
        gap = sc.log(1 + free["gamma_s"]) - sc.log(1 + free[f"gamma_{sector}"])
        model.report(name, (sc.t - base_year) * gap)
    return strap.add_equations(model, named)


def estimate(table: pd.DataFrame, periods: range, settings: Mapping[str, float]) -> sc.Estimate:
    """Fit the shares, growth and any relative prices. Parameters in `settings` are held."""
    table = table.dropna(axis=1, how="all")
    base_year = int(table.index[len(table) // 2])
    prices = [name for name in PRICES if name in table]
    unknowns = {n: b for n, b in BOUNDS.items() if n not in settings and (prices or n != "sigma")}
    if not unknowns:
        raise sc.ModelError("Every parameter is set, so nothing is left to estimate.")
    guess = _first_guess(table, base_year, FIXED | dict(settings))
    starts = [
        {name: float(np.clip(start[name], *bounds)) for name, bounds in unknowns.items()}
        for start in (guess | {"sigma": 0.5}, guess | _in_benchmark_rates())
    ]
    fit = sc.estimate(
        country_model(base_year, settings),
        table,
        unknowns,
        weights=_weights(table),
        anchor=dict.fromkeys(prices, "difference"),
        starts=starts,
        periods=periods,
        stable=True,
    )
    estimated = {str(name): value for name, value in fit.params.items()}
    strap.asymptote(
        "future",
        "benchmark",
        continuous=False,
        **_in_strap_names({**FIXED, **settings, **estimated}),
    )
    return fit


def _weights(table: pd.DataFrame) -> dict[str, float]:
    """The inverse of each series' noise from one observation to the next."""
    weights = {}
    for name in map(str, table.columns):
        values = table[name].dropna()
        noise = np.std(values if name == "growth" else np.diff(values))
        weights[name] = (_PRICE_WEIGHT if name in PRICES else 1) / max(float(noise), 1e-4)
    return weights


def _in_benchmark_rates() -> dict[str, float]:
    rates = {f"gamma_{sector}": strap.BENCHMARK[f"gamma_{sector}"] for sector in strap.SECTORS}
    return rates | {"sigma": FIXED["sigma"]}


def _first_guess(
    table: pd.DataFrame, base_year: int, values: Mapping[str, float]
) -> dict[str, float]:
    """From trends in the shares, as if goods were perfect complements and saving constant."""
    shares = table[SHARES].dropna()
    odds = np.log(shares.to_numpy() / shares.to_numpy()[:, 2:])
    slopes, levels = np.polyfit(shares.index - base_year, odds, 1)
    mean_rate = (1 - values["alpha"]) * table["growth"].mean()
    rates = mean_rate + shares.mean().to_numpy() @ slopes - slopes
    guess = {f"gamma_{s}": max(rate, -0.01) for s, rate in zip(strap.SECTORS, rates, strict=True)}
    for sector, level in zip("am", levels, strict=False):
        us_odds = strap.BENCHMARK[f"omega_c{sector}"] / strap.BENCHMARK["omega_cs"]
        guess[f"weight_{sector}"] = level - math.log(us_odds)
    return guess
