"""Preferences from spending shares, by nonlinear least squares on the demand system."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from strucchg._errors import DataError, ModelError, SolveError
from strucchg._types import Array
from strucchg.economies.pea._equations import SECTORS

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

NAMES = ("mu", "omega_a", "omega_m", "omega_s", "cbar_a", "cbar_s")
_SHARES = [f"share_{j}" for j in SECTORS]
_MOST_ROUNDS = 500


@dataclass(frozen=True, eq=False, repr=False)
class Preferences:
    """Estimates, which ``Economy(**fit.params)`` takes.

    Attributes
    ----------
    params, bse : Series
        The estimates and their standard errors, which assume errors independent over time.
    fittedvalues, resid : DataFrame
        The three shares by year, and the data less those.
    """

    params: pd.Series[float]
    bse: pd.Series[float]
    fittedvalues: pd.DataFrame
    resid: pd.DataFrame

    @property
    def rmse(self) -> float:
        """The root mean squared error, over all shares."""
        return float(np.sqrt(np.mean(self.resid.to_numpy() ** 2)))

    def to_frame(self) -> pd.DataFrame:
        """One row a parameter."""
        return self.params.to_frame("estimate").assign(standard_error=self.bse)

    def plot(self) -> Figure:
        """Each share in the data and in the fit."""
        from strucchg._plotting import draw_lines, new_figure

        figure, panels = new_figure(1, len(SECTORS))
        for axes, name, sector in zip(panels, _SHARES, SECTORS.values(), strict=True):
            fitted = self.fittedvalues[name]
            lines = {"Data": fitted + self.resid[name], "Fit": fitted}
            labels = {"xlabel": "Year", "ylabel": "Share of spending", "title": sector.title()}
            draw_lines(axes, fitted.index, lines, **labels, percent=True, log=False)
        return figure

    def __repr__(self) -> str:
        return f"Preferences, with a share RMSE of {self.rmse:.4f}\n{self.to_frame()}"

    def _repr_html_(self) -> str:
        return (
            f"<p>Preferences, with a share RMSE of {self.rmse:.4f}</p>{self.to_frame().to_html()}"
        )


def demand_shares(values: Mapping[str, float], prices: Array, spending: Array) -> Array:
    """Periods x sectors, given periods x sectors prices."""
    weights = prices ** (1 - values["mu"]) * [values[f"omega_{j}"] for j in SECTORS]
    endowed = prices * [values.get(f"cbar_{j}", 0.0) for j in SECTORS] / spending[:, None]
    weights /= weights.sum(axis=1, keepdims=True)
    result: Array = weights * (1 + endowed.sum(axis=1, keepdims=True)) - endowed
    return result


def estimate_preferences(data: Any, method: Literal["ifgnls", "nls"] = "ifgnls") -> Preferences:
    """Fit the elasticity, the weights, and the subsistence of food and endowment of services.

    The share equations of agriculture and services are fitted with ``cbar_m = 0``. The fit is
    nearly flat along one direction, so the weighting matters.

    Parameters
    ----------
    data
        Anything that `read_consumption` takes or returns.
    method
        ``"ifgnls"`` weights by the inverse covariance of the two errors until that settles, which
        makes it immaterial which share is left out. ``"nls"`` does not weight.

    Examples
    --------
    >>> import pandas as pd
    >>> from strucchg.economies import pea
    >>> draws = pea.Economy("published").calibrate(draws=1, seed=1)
    >>> years = {name: draws[name][0, 144::4] for name in ("p_a", "p_s", "c_a", "c_m", "c_s")}
    >>> fit = pea.estimate_preferences(pd.DataFrame({"year": range(1947, 2011), **years}))
    >>> round(float(fit.params["mu"]), 4)  # The elasticity that made the data.
    0.8478
    """
    import pandas as pd
    from scipy.optimize import approx_fprime, least_squares

    from strucchg.economies.pea._data import read_consumption

    if method not in ("ifgnls", "nls"):
        raise ModelError(f"method must be 'ifgnls' or 'nls', not {method!r}.")
    table = read_consumption(data)
    prices = table.assign(p_m=1.0)[[f"p_{j}" for j in SECTORS]].to_numpy()
    shares, spending = table[_SHARES].to_numpy(), table["E"].to_numpy()

    def errors(free: Array) -> Array:
        values = dict(zip(NAMES, _natural(free), strict=True))
        return np.asarray(shares - demand_shares(values, prices, spending))

    def weighted(free: Array, weights: Array) -> Array:
        return (errors(free)[:, ::2] @ weights).ravel()

    free = np.array([0.0, *np.log(shares[-1, 1:] / shares[-1, 0]), 0.0, 0.0])
    weights, tight = np.eye(2), dict.fromkeys(("xtol", "ftol", "gtol"), 1e-14)
    for _ in range(_MOST_ROUNDS):
        with np.errstate(all="ignore"):
            fit = least_squares(weighted, free, "3-point", args=(weights,), **tight)
        moved, free = np.abs(_natural(fit.x) - _natural(free)).max(), fit.x
        left = errors(free)[:, ::2]
        covariance = left.T @ left / len(left) + 1e-24 * np.eye(2)
        if method == "nls" or moved < 1e-7:
            break
        weights = np.linalg.cholesky(np.linalg.inv(covariance))
    if not fit.success or (method == "ifgnls" and moved >= 1e-7):
        raise SolveError("The estimates of the demand system did not settle.", kind="iterations")
    if np.linalg.cond(fit.jac) > 1e9:
        raise DataError(
            "These data do not pin down the preferences: relative prices and spending must both "
            "vary, and no estimate may run to a bound."
        )
    # The sandwich form, since unweighted errors of the two shares are correlated.
    response = approx_fprime(free, _natural) @ np.linalg.pinv(fit.jac)
    effects = response.reshape(len(NAMES), -1, 2) @ weights.T @ np.linalg.cholesky(covariance)
    resid = pd.DataFrame(errors(free), table.index, _SHARES)
    params, bse = _natural(free), np.sqrt((effects**2).sum(axis=(1, 2)))
    return Preferences(
        pd.Series(params, NAMES), pd.Series(bse, NAMES), table[_SHARES] - resid, resid
    )


def _natural(free: Array) -> Array:
    """The values of `NAMES`: mu is positive, and the weights are positive and sum to 1."""
    weights = np.exp([0, *free[1:3]])
    return np.array([np.exp(free[0]), *weights / weights.sum(), *free[3:]])
