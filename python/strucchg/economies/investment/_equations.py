"""The investment economy in the model language, in efficiency units."""

from __future__ import annotations

from typing import Literal, NamedTuple

import strucchg as sc
from strucchg.economies.investment._calibration import Calibration
from strucchg.economies.investment._drivers import SECTORS, Drivers
from strucchg.model.expression import Expression, Operand


class Form(NamedTuple):
    """What changes the equations themselves. Only goods with a positive cbar can be constrained."""

    cobb_douglas: bool
    demand: Literal["ces", "leontief", "shortcut"]
    constrained: tuple[bool, ...]
    finite: bool


class _Demand(NamedTuple):
    basket: Expression
    levels: list[Expression]  # Spending on a good, with its cbar, over its weight.
    markdowns: list[Operand]
    basket_markdown: Expression


def parameter_values(economy: Calibration) -> dict[str, float]:
    """The model's parameters. Elasticities stand in for the rhos, so that Leontief is finite."""
    names = ("alpha", "delta", "beta", "sigma", "eps", "elasticity_c", "elasticity_x")
    values = {name: getattr(economy, name) for name in names}
    for name, prefix in (("theta_c", "theta_c"), ("theta_x", "theta_x"), ("cbar", "cbar_")):
        values |= zip([prefix + i for i in SECTORS], getattr(economy, name), strict=True)
    return values


def build_model(form: Form, economy: Calibration) -> sc.Model:
    """The model, with `economy` as the default of its parameters and series."""
    model = sc.Model("investment")
    values = parameter_values(economy)
    p = dict(zip(values, model.parameters(**values), strict=True))
    alpha, delta, sigma, eps = p["alpha"], p["delta"], p["sigma"], p["eps"]
    drivers = economy.drivers.over(max(economy.drivers.length, 2))
    B, *sectors, chi, tau = (
        model.exogenous(
            name, getattr(drivers, name), start=0, beyond="constant" if name == "tau" else "growth"
        )
        for name in Drivers.names()
    )

    def bundle(use: str) -> tuple[Expression, list[Expression]]:
        theta, power = [p[f"theta_{use}{i}"] for i in SECTORS], p[f"elasticity_{use}"] - 1
        mean = sc.power_mean(sectors, theta, power)
        return mean, [w * (level / mean) ** power for w, level in zip(theta, sectors, strict=True)]

    (B_c, wc), (B_x, wx) = bundle("c"), bundle("x")
    A = chi * B_x
    Z = model.exogenous("Z", B * A ** (1 / (1 - alpha)) if form.cobb_douglas else B)
    q = model.exogenous("q", B_c / A)
    G = Z(+1) / Z
    b = [A * p[f"cbar_{i}"] / (level * Z) for i, level in zip(SECTORS, sectors, strict=True)]

    k_next, z = model.variables("k_next z", positive=True)
    k = model.report("k", k_next(-1))
    if form.cobb_douglas:
        y, capital_share = k**alpha, alpha
    else:
        capital_part = alpha * k**eps
        y = A * (capital_part + (1 - alpha)) ** (1 / eps)
        capital_share = capital_part / (capital_part + (1 - alpha))
    R = model.report("rental_rate", capital_share * y / k)

    make_demand = _ces_demand if form.demand == "ces" else _leontief_demand
    demand = make_demand(model, form, z, sigma, p["elasticity_c"], wc, b)
    purchases = [w * level - offset for w, level, offset in zip(wc, demand.levels, b, strict=True)]
    spending = purchases[0] + purchases[1] + purchases[2]
    model.equation(G * k_next + spending == (1 - delta) * k + y, name="resources")

    discount = p["beta"] / (1 + tau) * (q(+1) / q) ** (1 - sigma) / G**sigma
    growth, reward = (z(+1) / z) ** sigma, discount * (R(+1) + 1 - delta)
    if form.finite:
        horizon, k_end = model.parameters(horizon=1, k_end=1)
        going, last = sc.t < horizon - 1, sc.t >= horizon - 1
        growth, reward = going * growth + last * k_next, going * reward + last * k_end
    model.equation(growth == reward, name="euler")

    model.report("c", demand.basket)
    model.report("y", y)
    model.report("gdp", y * Z * q)
    model.report("capital_share", capital_share)
    s = model.report("inv_rate", 1 - spending / y)
    model.report("nu_c", demand.basket_markdown)
    for i, bought, sx, nu in zip(SECTORS, purchases, wx, demand.markdowns, strict=True):
        share = model.report(f"sc_{i}", sc.maximum(bought, 0) / spending)
        model.report(f"sx_{i}", sx)
        model.report(f"va_{i}", s * sx + (1 - s) * share)
        model.report(f"nu_{i}", nu)
    return model


def _multipliers(model: sc.Model, form: Form) -> list[Operand]:
    pairs = zip(SECTORS, form.constrained, strict=True)
    return [model.variable(f"multiplier_{i}") if may_bind else 0.0 for i, may_bind in pairs]


def _ces_demand(
    model: sc.Model,
    form: Form,
    z: Expression,
    sigma: Expression,
    elasticity: Expression,
    wc: list[Expression],
    b: list[Expression],
) -> _Demand:
    """The multiplier is -log(1 - nu), since near Leontief nu itself is within rounding of 1."""
    multipliers = _multipliers(model, form)
    price = sc.power_mean([sc.exp(-m) for m in multipliers], wc, 1 - elasticity)
    log_price = sc.log(price)
    levels = [
        z * sc.exp((elasticity - 1 / sigma) * log_price + elasticity * m) for m in multipliers
    ]
    for i, m, level, weight, offset in zip(SECTORS, multipliers, levels, wc, b, strict=True):
        if isinstance(m, Expression):
            model.equation(level == offset / weight, name=f"purchases of {i}", complements=m)
    markdowns: list[Operand] = [1 - sc.exp(-m) for m in multipliers]
    return _Demand(z * sc.exp(-log_price / sigma), levels, markdowns, 1 - price)


def _leontief_demand(
    model: sc.Model,
    form: Form,
    z: Expression,
    sigma: Expression,
    _elasticity: Expression,
    wc: list[Expression],
    b: list[Expression],
) -> _Demand:
    """A good whose price is marked down to zero is no longer bought; the shortcut forgets that."""
    nu = _multipliers(model, form)
    markdown = wc[0] * nu[0] + wc[1] * nu[1] + wc[2] * nu[2]
    c = z * (1 - markdown) ** (-1 / sigma)
    levels, upper = [], 1 if form.demand == "leontief" else None
    for i, m, weight, offset in zip(SECTORS, nu, wc, b, strict=True):
        kink = offset / weight
        if isinstance(m, Expression):
            model.equation(c == kink, f"purchases of {i}", complements=m, lower=0, upper=upper)
        levels.append(sc.maximum(c, kink) if upper and isinstance(m, Expression) else c)
    return _Demand(c, levels, nu, markdown)
