"""The stable-transformation-path economy in continuous time, as the paper's theory has it.

Parameters and variants are those of `strucchg.economies.strap`. Growth and depreciation rates are
instantaneous and time preference is ``-log(beta)``, so this is a different economy from the annual
one: capital differs by up to 7%.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cache

import strucchg as sc
from strucchg.economies.strap import SECTORS, asymptote, basket, calibration, weighted_sum
from strucchg.model.expression import Expression
from strucchg.solvers.relaxation import PathMethod

__all__ = ["model", "stable_path"]


def model(variant: str = "benchmark", **parameters: float) -> sc.Model:
    """A new model of the economy, which the caller is free to extend.

    Examples
    --------
    >>> import strucchg as sc
    >>> from strucchg.economies import strap_continuous
    >>> sc.stable_path(strap_continuous.model(), [1900, 1950.5, 2000])["k"].shape
    (3,)
    """
    values = calibration(variant, **parameters)
    economy = sc.Model(f"strap {variant} in continuous time")
    named = dict(zip(values, economy.parameters(**values), strict=True))
    alpha, delta, theta = named["alpha"], named["delta"], named["theta"]
    gamma = [named[f"gamma_{sector}"] for sector in SECTORS]
    years, rho = sc.t - named["t0"], -sc.log(named["beta"])

    log_a = [sc.log(named["level"]) + rate * years for rate in gamma]
    log_cost_x, sx = basket(named, [-a for a in log_a], "x")[0], _shares(named, log_a, "x")
    log_ax = named["gamma_x"] * years - log_cost_x
    log_z = economy.exogenous("log_z", log_ax / (1 - alpha))
    gx = named["gamma_x"] + weighted_sum(sx, gamma)
    gz = gx / (1 - alpha)

    k = economy.variable("k", positive=True)
    net_return = alpha * k ** (alpha - 1) - delta
    if "epsilon_a" in named:
        # Spending is a formula in real consumption: with both as variables, each would need a rate.
        epsilon = [named[f"epsilon_{sector}"] for sector in SECTORS]
        # Around what Z would buy, the unknown stays bounded, so a constant is a good first guess.
        alone = [
            (a + alpha / (1 - alpha) * log_ax) / e for a, e in zip(log_a, epsilon, strict=True)
        ]
        trend = -basket(named, [-x for x in alone], "c")[0]
        log_consumption = trend + economy.variable("log_consumption_gap")
        economy.report("log_consumption", log_consumption)
        costs = [log_ax - a + e * log_consumption for a, e in zip(log_a, epsilon, strict=True)]
        log_spending, sc_ = basket(named, costs, "c")
        c = economy.report("c", sc.exp(log_spending - log_z))
        mean_epsilon = economy.report("mean_epsilon", weighted_sum(sc_, epsilon))
        gc = weighted_sum(sc_, gamma)
        interest = net_return + sc.dot(log_consumption - log_spending)
        euler = sc.dot(theta * log_consumption + sc.log(mean_epsilon)) == interest - rho
    else:
        c = economy.variable("c", positive=True)
        sc_ = _shares(named, log_a, "c")
        gc = weighted_sum(sc_, gamma)
        interest = net_return + gc - gx
        euler = theta * (sc.dot(c) / c + gz + gc - gx) == interest - rho
    economy.equation(sc.dot(k) == k**alpha - c - (delta + gz) * k, name="resources")
    economy.equation(euler, name="euler")

    s = economy.report("investment_rate", 1 - c / k**alpha)
    for sector, consumed, invested in zip(SECTORS.values(), sc_, sx, strict=True):
        economy.report(f"share_{sector}", (1 - s) * consumed + s * invested)
    economy.report("interest_rate", interest)
    economy.report("growth", (1 - s) * gc + s * gx + alpha * (sc.dot(k) / k + gz))
    return economy


def _shares(named: Mapping[str, Expression], log_a: list[Expression], use: str) -> list[Expression]:
    """The shares of `basket`. Growth rates need no more than these, which cost far less alone."""
    power = named[f"sigma_{use}"] - 1
    logs = [
        sc.log(named[f"omega_{use}{j}"]) + power * a for j, a in zip(SECTORS, log_a, strict=True)
    ]
    largest = sc.maximum(*logs)
    terms = [sc.exp(term - largest) for term in logs]
    scale = 1 / (terms[0] + terms[1] + terms[2])
    return [term * scale for term in terms]


@cache
def _shared_model(variant: str) -> sc.Model:
    return model(variant)


def stable_path(
    periods: Iterable[float] = range(1750, 2151),
    variant: str = "benchmark",
    *,
    method: PathMethod | None = None,
    **parameters: float,
) -> sc.Path:
    """The one equilibrium that joins the two asymptotes, at any increasing times.

    Examples
    --------
    >>> from strucchg.economies import strap_continuous
    >>> path = strap_continuous.stable_path(range(1800, 2001))
    >>> int(path.periods[path["share_manufacturing"].argmax()])
    1928
    """
    for side in ("future", "past"):
        asymptote(side, variant, continuous=True, **parameters)
    return sc.stable_path(_shared_model(variant), periods, parameters=parameters, method=method)
