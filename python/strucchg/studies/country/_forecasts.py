"""Forecasts of the three shares: the model's, with its last error fading, and two simple ones."""

from __future__ import annotations

import numpy as np
import pandas as pd

from strucchg._types import Array

_LARGEST_RHO = 0.99


def model_forecast(
    observed: Array, modelled: Array, random: np.random.Generator | None = None
) -> Array:
    """The model's shares times an error that starts at the last one observed and decays.

    Both arrays are years x sectors from the same year; the forecast is for the years that only
    `modelled` has. Errors are in logs and share one rho, and the result is rescaled, so shares stay
    positive and add up. With `random`, past innovations are drawn for each future year too.
    """
    errors, future = np.log(observed / modelled[: len(observed)]), modelled[len(observed) :]
    paired = np.isfinite(errors[1:] + errors[:-1]).all(axis=1)
    now, before = errors[1:][paired], errors[:-1][paired]
    rho = np.clip(np.sum(now * before) / (np.sum(before**2) or np.inf), 0, _LARGEST_RHO)
    shocks = np.zeros_like(future)
    if random is not None and len(now):
        innovations = now - rho * before
        shocks = random.choice(innovations - innovations.mean(axis=0), len(future))
    error, factors = errors[-1], []
    for shock in shocks:
        error = rho * error + shock
        factors.append(np.exp(error))
    shares = future * factors
    return np.asarray(shares / shares.sum(axis=1, keepdims=True))


def simple_forecasts(observed: pd.DataFrame, years: range) -> dict[str, pd.DataFrame]:
    """The last shares held, and the last shares continued along their least-squares trends."""
    slopes: Array = np.polyfit(observed.index, observed.to_numpy(), 1)[0]
    ahead, last = np.array(years) - observed.index[-1], observed.iloc[-1].to_numpy()
    return {
        name: pd.DataFrame(last + np.outer(ahead, trend), list(years), observed.columns)
        for name, trend in (("no change", 0 * slopes), ("linear", slopes))
    }
