"""The investment economy's inputs, from a country's national accounts."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from strucchg._errors import DataError, SolveError, raise_together
from strucchg._types import Array
from strucchg.economies.investment._calibration import Calibration, power_mean
from strucchg.economies.investment._drivers import SECTORS, Drivers
from strucchg.economies.investment._wedge import checked_rates

_FEWEST_YEARS = 5
_LEONTIEF_BELOW = 1e-7  # an estimated elasticity that has run into its bound of zero


class Accounts(NamedTuple):
    """A country's series, with prices at 1 in the first year. Shares are sectors by years."""

    prices: Array
    investment_price: Array
    income: Array
    investment_rate: Array
    investment_shares: Array
    consumption_shares: Array
    anchor_name: str
    anchor: Array


class Demand(NamedTuple):
    """Estimated weights, curvature and Stone-Geary terms, and the error of the fit."""

    theta: Array
    rho: float
    cbar: Array
    error: float


def read_accounts(data: Any) -> Accounts:
    """Check a DataFrame or mapping of columns, and put it in the model's terms."""
    shares = "sc" if "sc_a" in data or "va_a" not in data else "va"
    anchor = "capital_share" if "capital_share" in data and "B_m" not in data else "B_m"
    levels = ["P_a", "P_m", "P_s", "P_x", "Y", anchor]
    names = [*levels, "inv_rate", "sx_a", "sx_m", f"{shares}_a", f"{shares}_m"]
    if missing := [name for name in names if name not in data]:
        raise DataError(
            f"The data lack {', '.join(missing)}. In place of sc_a and sc_m they may have va_a and"
            " va_m, and in place of B_m, capital_share."
        )
    try:
        table = np.array([data[name] for name in names], dtype=float)
    except (TypeError, ValueError):
        raise DataError(f"{', '.join(names)} must be columns of numbers, of one length.") from None
    if table.ndim != 2 or table.shape[1] < _FEWEST_YEARS:
        raise DataError(f"Give at least {_FEWEST_YEARS} years of data.")
    column = dict(zip(names, table, strict=True))
    problems = []
    for name, values in column.items():
        is_level = name in levels and name != "capital_share"
        valid = (values > 0) & (values < math.inf) if is_level else (values >= 0) & (values < 1)
        if not valid.all():
            wanted = "positive" if is_level else "a fraction from 0 to 1"
            row = valid.argmin()
            problems.append(f"{name} must be {wanted}; at date {row} it is {values[row]}.")
    raise_together(problems, DataError)

    def three(prefix: str) -> Array:
        a, m = column[f"{prefix}_a"], column[f"{prefix}_m"]
        if (a + m).max() > 1 + 1e-9:
            raise DataError(f"{prefix}_a + {prefix}_m exceeds 1 at date {(a + m).argmax()}.")
        return np.array([a, m, 1 - a - m])

    rate, invested = checked_rates(column["inv_rate"]), three("sx")
    return Accounts(
        prices=np.array([column[f"P_{i}"] / column[f"P_{i}"][0] for i in SECTORS]),
        investment_price=column["P_x"] / column["P_x"][0],
        income=column["Y"],
        investment_rate=rate,
        investment_shares=invested,
        consumption_shares=(
            three("sc") if shares == "sc" else (three("va") - rate * invested) / (1 - rate)
        ),
        anchor_name=anchor,
        anchor=column[anchor],
    )


def fit_demand(prices: Array, shares: Array, spending: Array | None) -> Demand:
    """Least squares on the shares of a and m; with `spending`, Stone-Geary terms as well."""
    from scipy.special import softmax

    unit = 1.0 if spending is None else float(spending[0])

    def unpack(x: Array) -> tuple[Array, float, Array]:
        cbar = np.zeros(3) if spending is None else unit * x[3:]
        return softmax([x[1], x[2], 0.0]), float(x[0]), cbar

    def errors(x: Array) -> Array:
        theta, elasticity, cbar = unpack(x)
        fitted = softmax(np.log(theta)[:, None] + (1 - elasticity) * np.log(prices), axis=0)
        if spending is not None:
            offsets = prices * cbar[:, None] / spending
            fitted = fitted * (1 + offsets.sum(axis=0)) - offsets
        return np.asarray((fitted - shares)[:2].ravel())

    late = np.log(np.maximum(shares[:, -1], 1e-3))
    rest = [*(late[:2] - late[2]), *([] if spending is None else [0.0] * 3)]
    best = _least_squares(errors, [np.array([start, *rest]) for start in (0.1, 0.6, 1.5)])
    theta, elasticity, cbar = unpack(best)
    rho = -math.inf if elasticity < _LEONTIEF_BELOW else 1 - 1 / elasticity
    return Demand(theta, rho, cbar, float(np.sqrt(np.mean(errors(best) ** 2))))


def _least_squares(errors: Callable[[Array], Array], starts: list[Array]) -> Array:
    from scipy.optimize import least_squares

    # The elasticity comes first; the log weights are bounded only to keep them from underflowing.
    upper = np.array([50.0, 30.0, 30.0, np.inf, np.inf, np.inf])[: len(starts[0])]
    lower = np.append(0.0, -upper[1:])
    tight = {"xtol": 1e-15, "ftol": 1e-15, "gtol": 1e-15}
    fits = [least_squares(errors, x, "3-point", (lower, upper), **tight) for x in starts]
    if not (converged := [fit for fit in fits if fit.success]):
        raise SolveError("The demand system could not be fitted: these shares do not identify it.")
    return np.asarray(min(converged, key=lambda fit: fit.cost).x)


def technology(
    economy: Calibration, accounts: Accounts, capital_output: float, growth: float
) -> tuple[Drivers, float]:
    """The drivers, continued with only B growing, and the level of initial capital."""
    alpha, eps, income = economy.alpha, economy.eps, accounts.income
    weights = np.c_[list(economy.theta_x)]
    chi = power_mean(accounts.prices, weights, 1 - economy.elasticity_x) / accounts.investment_price
    invested = accounts.investment_rate * income / accounts.investment_price
    capital = np.full(len(income), capital_output * income[0])
    for t in range(1, len(capital)):
        capital[t] = (1 - economy.delta) * capital[t - 1] + invested[t - 1]

    if accounts.anchor_name == "B_m":
        output = income / (accounts.prices[1] * accounts.anchor)
    elif eps == 0:
        raise DataError("Under Cobb-Douglas the capital share says nothing: give a path for B_m.")
    else:
        output = capital * (alpha / accounts.anchor) ** (1 / eps)
    if eps == 0:
        labour = (output / capital**alpha) ** (1 / (1 - alpha))
    else:
        bracket = (output**eps - alpha * capital**eps) / (1 - alpha)
        if not (bracket > 0).all():
            raise DataError(
                f"At date {(bracket > 0).argmin()} no labour technology fits the data: capital's"
                " share would exceed 1. Check alpha, eps and the capital-output ratio."
            )
        labour = bracket ** (1 / eps)
    sectors = dict(zip(("B_a", "B_m", "B_s"), income / (output * accounts.prices), strict=True))
    held = {name: np.append(path, path[-1]) for name, path in {**sectors, "chi": chi}.items()}
    drivers = replace(economy.drivers, B=np.append(labour, labour[-1] * (1 + growth)), **held)
    return drivers, float(capital[0])
