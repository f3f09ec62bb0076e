"""Three sectors on a stable transformation path: Buera, Kaboski, Mestieri and O'Connor (2020).

Sectors a, m and s (agriculture, manufacturing, services) differ in productivity growth, and supply
both consumption and investment. With Z the productivity of investment to the power 1 / (1 - alpha),
k is capital at the start of the year over Z, and c consumption spending over Z. The model's state
is `k_next`, next year's k. docs/economies/strap.md has the equations.

Every function takes a variant's name, and parameter values that replace that variant's.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

import strucchg as sc
from strucchg._errors import ModelError, raise_together, suggestion
from strucchg.model.expression import Expression
from strucchg.solvers.relaxation import PathMethod

__all__ = [
    "BENCHMARK",
    "VARIANTS",
    "asymptote",
    "model",
    "productivity_jump",
    "stable_path",
    "transition",
]

SECTORS = {"a": "agriculture", "m": "manufacturing", "s": "services"}


def _by_sector(prefix: str, *values: float) -> dict[str, float]:
    return {prefix + sector: value for sector, value in zip(SECTORS, values, strict=True)}


BENCHMARK = {
    "alpha": 0.33,
    "delta": 0.05,
    "beta": 0.99,
    "theta": 2.0,
    "sigma_c": 0.01,
    "sigma_x": 0.01,
    **_by_sector("gamma_", 0.050, 0.021, 0.012),
    "gamma_x": 0.0026,
    **_by_sector("omega_c", 0.013, 0.231, 0.756),
    **_by_sector("omega_x", 0.015, 0.502, 0.483),
    "t0": 2000.0,  # The year in which every sector's productivity is `level`.
    "level": 1.0,
}

VARIANTS: dict[str, dict[str, float]] = {
    "benchmark": {},
    "log_utility": {"theta": 1.0},
    "manufacturing_investment": _by_sector("omega_x", 0.0, 1.0, 0.0),
    "cobb_douglas_investment": {"sigma_x": 1.0},
    "nonhomothetic": {
        "sigma_c": 0.30,
        **_by_sector("omega_c", 0.024, 1.0, 8.85),
        **_by_sector("epsilon_", 0.43, 1.0, 1.64),
    },
}


def calibration(variant: str = "benchmark", **parameters: float) -> dict[str, float]:
    """All parameter values, checked for their ranges."""
    if variant not in VARIANTS:
        raise ModelError(f"There is no variant {variant!r}.{suggestion(variant, VARIANTS)}")
    known = BENCHMARK | VARIANTS[variant]
    values = known | parameters
    if not parameters:
        return values
    # By the start of the name: the test, and its wording.
    ranges: dict[tuple[str, ...], tuple[Callable[[float], bool], str]] = {
        ("alpha",): (lambda x: 0 < x < 1, "between 0 and 1"),
        ("delta",): (lambda x: 0 <= x <= 1, "from 0 to 1"),
        ("beta", "theta", "level", "epsilon"): (lambda x: x > 0, "positive"),
        ("sigma", "omega"): (lambda x: x >= 0, "zero or positive"),
        ("gamma",): (lambda x: x > -1, "above -1"),
        ("t0",): (lambda x: True, "finite"),
    }
    mistakes = [
        f"The economy has no parameter {name!r}.{suggestion(name, known)}"
        for name in parameters
        if name not in known
    ]
    for starts, (holds, wording) in ranges.items():
        mistakes += [
            f"{name} must be {wording}; it is {values[name]}."
            for name in known
            if name.startswith(starts) and not (math.isfinite(values[name]) and holds(values[name]))
        ]
    for use in "cx":
        total = sum(_triple(values, f"omega_{use}"))
        if total == 0 or (values[f"sigma_{use}"] == 1 and abs(total - 1) > 1e-12):
            wording = f"sum to 1 when sigma_{use} is 1" if total else "not all be zero"
            mistakes.append(f"The weights omega_{use}a, omega_{use}m, omega_{use}s must {wording}.")
    raise_together(mistakes)
    return values


def _triple(values: Mapping[str, float], prefix: str) -> list[float]:
    return [float(values.get(prefix + sector, 1.0)) for sector in SECTORS]


def model(variant: str = "benchmark", **parameters: float) -> sc.Model:
    """A new model of the economy, which the caller is free to extend.

    With ``g`` the growth factor of Z, ``q`` the price of investment over that of consumption, and
    CES demand::

        g * k_next + c == k**alpha + (1 - delta) * k
        (g * c(+1) / c)**theta
            == beta * (1 - delta + alpha * k_next**(alpha - 1)) * (q(+1) / q)**(1 - theta)

    Parameters
    ----------
    variant
        One of `VARIANTS`.
    **parameters
        Values that replace the variant's; `BENCHMARK` has the names.

    Examples
    --------
    >>> import strucchg as sc
    >>> from strucchg.economies import strap
    >>> sc.stable_path(strap.model(theta=1.5), range(1900, 2001)).variables
    ('k_next', 'c')
    """
    values = calibration(variant, **parameters)
    economy = sc.Model(f"strap {variant}")
    return add_equations(economy, dict(zip(values, economy.parameters(**values), strict=True)))


def add_equations(economy: sc.Model, named: Mapping[str, Expression]) -> sc.Model:
    """Write the economy into a model, with each name of `calibration` standing for any formula."""
    alpha, delta, beta, theta = (named[name] for name in ("alpha", "delta", "beta", "theta"))
    k_next, c = economy.variables("k_next c", positive=True)

    def triple(prefix: str) -> list[Expression]:
        return [named[prefix + sector] for sector in SECTORS]

    years = sc.t - named["t0"]
    log_a = [sc.log(named["level"]) + years * sc.log(1 + gamma) for gamma in triple("gamma_")]
    log_cost_x, sx = basket(named, [-a for a in log_a], "x")
    log_ax = years * sc.log(1 + named["gamma_x"]) - log_cost_x
    log_p = [log_ax - a for a in log_a]
    log_z = economy.exogenous("log_z", log_ax / (1 - alpha))
    g = sc.exp(log_z(+1) - log_z)

    k = economy.report("k", k_next(-1))
    gross_return = 1 - delta + alpha * k_next ** (alpha - 1)
    economy.equation(g * k_next + c == k**alpha + (1 - delta) * k, name="resources")
    if "epsilon_a" in named:
        log_consumption, epsilon = economy.variable("log_consumption"), triple("epsilon_")
        costs = [p + e * log_consumption for p, e in zip(log_p, epsilon, strict=True)]
        log_spending, sc_ = basket(named, costs, "c")
        economy.equation(log_spending == sc.log(c) + log_z, name="expenditure")
        mean_epsilon = economy.report("mean_epsilon", weighted_sum(sc_, epsilon))
        log_q = log_consumption - log_spending
        log_mu = (1 - theta) * log_consumption - sc.log(mean_epsilon * c) - log_z
        economy.equation(log_mu - log_mu(+1) == sc.log(beta * gross_return), name="euler")
    else:
        log_pc, sc_ = basket(named, log_p, "c")
        log_q = -log_pc
        economy.report("log_consumption", sc.log(c) + log_z + log_q)
        price_effect = sc.exp((1 - theta) * (log_q(+1) - log_q))
        economy.equation(
            (g * c(+1) / c) ** theta == beta * gross_return * price_effect, name="euler"
        )

    s = economy.report("investment_rate", 1 - c / k**alpha)
    for sector, consumed, invested in zip(SECTORS.values(), sc_, sx, strict=True):
        economy.report(f"share_{sector}", (1 - s) * consumed + s * invested)
        economy.report(f"consumption_share_{sector}", consumed)
        economy.report(f"investment_share_{sector}", invested)
    economy.report("interest_rate", gross_return * sc.exp(log_q(+1) - log_q) - 1)
    economy.report("rental_rate", alpha * k ** (alpha - 1))
    economy.report("relative_price", sc.exp(log_q))
    output_growth = g * (k_next / k) ** alpha
    inflation = [sc.exp(p(+1) - p) for p in log_p]
    laspeyres = s + (1 - s) * weighted_sum(sc_, inflation)
    paasche = 1 / (
        s(+1) + (1 - s(+1)) * weighted_sum([x(+1) for x in sc_], [1 / x for x in inflation])
    )
    economy.report("growth", output_growth / sc.sqrt(laspeyres * paasche) - 1)
    economy.report("numeraire_growth", output_growth - 1)
    return economy


def basket(
    named: Mapping[str, Expression], log_costs: list[Expression], use: str
) -> tuple[Expression, list[Expression]]:
    """A bundle's log unit cost and its spending shares; in logs, so no year overflows."""
    weights, curvature = (
        [named[f"omega_{use}{sector}"] for sector in SECTORS],
        1 - named[f"sigma_{use}"],
    )
    log_cost = sc.log(sc.power_mean(map(sc.exp, log_costs), weights, curvature))
    # The cap keeps an unused sector's zero weight from meeting an infinity.
    gaps = [sc.minimum(curvature * (cost - log_cost), 700) for cost in log_costs]
    return log_cost, [w * sc.exp(gap) for w, gap in zip(weights, gaps, strict=True)]


def weighted_sum(weights: list[Expression], values: list[Expression]) -> Expression:
    """The sum of products."""
    first, *others = (weight * value for weight, value in zip(weights, values, strict=True))
    return sum(others, first)


@cache
def _shared_model(variant: str) -> sc.Model:
    return model(variant)


@dataclass(frozen=True)
class Asymptote:
    """The balanced growth path of the far past or future. Rates are net."""

    k: float
    c: float
    investment_rate: float
    growth_z: float
    growth_consumption: float
    interest_rate: float


def asymptote(
    side: Literal["past", "future"],
    variant: str = "benchmark",
    *,
    continuous: bool = False,
    **parameters: float,
) -> Asymptote:
    """The limit of the stable path, in closed form.

    With `continuous`, growth and depreciation rates are instantaneous, and the rate of time
    preference is ``-log(beta)``. Raises `ModelError` if there is no such path, or utility is
    infinite.

    Examples
    --------
    >>> from strucchg.economies import strap
    >>> round(strap.asymptote("future").investment_rate, 4)
    0.2324
    """
    if side not in ("past", "future"):
        raise ModelError(f"side must be 'past' or 'future', not {side!r}.")
    values = calibration(variant, **parameters)
    alpha, delta = values["alpha"], values["delta"]
    to_log, from_log = (float, float) if continuous else (math.log1p, math.expm1)

    def dominant(rates: list[float], use: str, epsilon: list[float]) -> float:
        """Complements end up growing like their slowest sector, and began like their fastest."""
        weights, sigma = _triple(values, f"omega_{use}"), values[f"sigma_{use}"]
        if sigma == 1:
            return float(np.dot(weights, rates) / np.dot(weights, epsilon))
        used = [x / e for x, e, weight in zip(rates, epsilon, weights, strict=True) if weight > 0]
        return min(used) if (sigma < 1) == (side == "future") else max(used)

    rates = [to_log(x) for x in _triple(values, "gamma_")]
    z = (dominant(rates, "x", [1.0] * 3) + to_log(values["gamma_x"])) / (1 - alpha)
    consumption = dominant([x + alpha * z for x in rates], "c", _triple(values, "epsilon_"))
    interest = values["theta"] * consumption - math.log(values["beta"])
    rental = from_log(interest + z - consumption) + delta
    rate = alpha * (from_log(z) + delta) / rental if rental > 0 else math.inf
    if side == "future" and interest <= consumption:
        raise ModelError(
            f"Utility is infinite: in the far future the interest rate ({from_log(interest):.2%}) "
            f"is no higher than consumption growth ({from_log(consumption):.2%}). Lower beta."
        )
    if rate >= 1:
        raise ModelError(f"In the far {side} there is no balanced path with positive consumption.")
    k = (alpha / rental) ** (1 / (1 - alpha))
    return Asymptote(
        k, (1 - rate) * k**alpha, rate, from_log(z), from_log(consumption), from_log(interest)
    )


def stable_path(
    periods: Iterable[int] = range(1750, 2151),
    variant: str = "benchmark",
    *,
    method: PathMethod | None = None,
    **parameters: float,
) -> sc.Path:
    """The one equilibrium that joins the two asymptotes.

    Examples
    --------
    >>> from strucchg.economies import strap
    >>> path = strap.stable_path(range(1800, 2001))
    >>> int(path.periods[path["share_manufacturing"].argmax()])
    1925
    """
    for side in ("future", "past"):
        asymptote(side, variant, continuous=False, **parameters)
    return sc.stable_path(_shared_model(variant), periods, parameters=parameters, method=method)


def transition(
    periods: Iterable[int],
    k: float,
    variant: str = "benchmark",
    *,
    method: PathMethod | None = None,
    **parameters: float,
) -> sc.Path:
    """The equilibrium from normalised capital `k` in the first of `periods`.

    Examples
    --------
    >>> from strucchg.economies import strap
    >>> path = strap.transition(range(1950, 2001), k=2.0)
    >>> float(path["k"][0]), bool(path["k"][-1] > 4)
    (2.0, True)
    """
    asymptote("future", variant, continuous=False, **parameters)
    economy = _shared_model(variant)
    return sc.solve(economy, periods, initial={"k_next": k}, parameters=parameters, method=method)


@dataclass(frozen=True)
class Jump:
    """The stable paths `before` and `after` a jump in productivity, and the `path` between them.

    `half_life` is the time in which the gap in k to the new stable path halves, interpolated
    between years; it is NaN if that takes longer than the years asked for.
    """

    before: sc.Path
    after: sc.Path
    path: sc.Path
    half_life: float


def productivity_jump(
    periods: range, factor: float = 1.1, variant: str = "benchmark", **parameters: float
) -> Jump:
    """Multiply every sector's productivity by `factor`, unexpectedly, from the first period.

    Examples
    --------
    >>> from strucchg.economies import strap
    >>> round(strap.productivity_jump(range(1900, 1961), factor=1.1).half_life, 1)
    7.5
    """
    raised = parameters | {"level": factor * calibration(variant, **parameters)["level"]}
    before = stable_path(periods, variant, method=None, **parameters)
    after = stable_path(periods, variant, method=None, **raised)
    k = before["k"][0] * math.exp(before["log_z"][0] - after["log_z"][0])
    path = transition(periods, k, variant, method=None, **raised)
    gap = np.abs(path["k"] - after["k"])
    halved = np.flatnonzero(gap < gap[0] / 2)
    if not halved.size:
        return Jump(before, after, path, math.nan)
    year = int(halved[0])
    overshoot = (gap[0] / 2 - gap[year]) / (gap[year - 1] - gap[year])
    return Jump(before, after, path, year - float(overshoot))
