"""Parameters of the investment economy, and what follows from them without solving it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Real
from typing import NamedTuple

import numpy as np

from strucchg._errors import ModelError, raise_together
from strucchg._types import Array
from strucchg.economies.investment._drivers import Drivers

Triple = tuple[float, float, float]


class BalancedGrowth(NamedTuple):
    """Where the economy is heading, in efficiency units. The roots are local to it."""

    k: float
    y: float
    c: float
    rental_rate: float
    investment_rate: float
    growth_factor: float
    stable_root: float
    unstable_root: float


class Indices(NamedTuple):
    """Aggregates of the drivers, by date; `weights` and `kinks` are sectors by dates."""

    consumption_productivity: Array
    efficiency_unit: Array
    output_scale: Array
    investment_price: Array
    weights: Array
    kinks: Array


def power_mean(values: Array, weights: Array, power: float) -> Array:
    """``(sum w v^r)^(1/r)`` over the first axis, in logs; the weights sum to 1."""
    from scipy.special import logsumexp

    logs = np.log(values)
    centre = (weights * logs).sum(axis=0)
    scaled = power * (logs - centre)
    if power == 0:
        excess = 0.0
    elif np.abs(scaled).max() < 1:
        excess = np.log1p((weights * np.expm1(scaled)).sum(axis=0)) / power
    else:
        excess = logsumexp(scaled, b=weights, axis=0) / power
    return np.asarray(np.exp(centre + excess))


@dataclass(frozen=True, eq=False)
class Calibration:
    """The fields of `Economy`, which describes them."""

    alpha: float = 0.5
    delta: float = 0.05
    beta: float = 0.98
    sigma: float = 2.0
    eps: float = -0.25
    rho_c: float = -50.0
    rho_x: float = -1.0
    theta_c: Triple = (0.1, 0.3, 0.6)
    theta_x: Triple = (0.1, 0.6, 0.3)
    cbar: Triple = (-0.35, 0.45, 0.55)
    k_0: float = 1.2
    drivers: Drivers = field(default_factory=Drivers.illustrative, repr=False)

    def __post_init__(self) -> None:
        rules: dict[str, tuple[str, Callable[[float], bool]]] = {
            "alpha": ("between 0 and 1", lambda x: 0 < x < 1),
            "delta": ("from 0 to 1", lambda x: 0 <= x <= 1),
            "eps": ("finite and below 1", lambda x: -math.inf < x < 1),
            **dict.fromkeys(("rho_c", "rho_x"), ("below 1 (-inf is Leontief)", lambda x: x < 1)),
            **dict.fromkeys(
                ("beta", "sigma", "k_0"), ("positive and finite", lambda x: 0 < x < math.inf)
            ),
        }
        problems = [
            f"{name} must be {wording}, not {getattr(self, name)!r}."
            for name, (wording, holds) in rules.items()
            if not (isinstance(getattr(self, name), Real) and holds(getattr(self, name)))
        ]
        for name in ("theta_c", "theta_x", "cbar"):
            values = np.asarray(getattr(self, name), dtype=float)
            if values.shape != (3,) or not np.isfinite(values).all():
                problems.append(f"{name} must be three finite numbers, one for each sector.")
                continue
            object.__setattr__(self, name, tuple(values.tolist()))
            if name != "cbar" and (values.min() < 0 or abs(values.sum() - 1) > 1e-9):
                problems.append(f"{name} must be weights that sum to 1, not {values.tolist()}.")
            elif name == "theta_c" and values.min() == 0:
                problems.append("Every good needs a positive weight in theta_c.")
        raise_together(problems)

    @property
    def elasticity_c(self) -> float:
        """The elasticity of substitution between goods in consumption."""
        return 1 / (1 - self.rho_c)

    @property
    def elasticity_x(self) -> float:
        """The elasticity of substitution between goods in investment."""
        return 1 / (1 - self.rho_x)

    def indices(self, dates: int) -> Indices:
        """Aggregate the drivers over the first dates."""
        drivers = self.drivers.over(dates)
        sectors = drivers.sector_productivity()
        theta_c, theta_x, cbar = (np.c_[list(x)] for x in (self.theta_c, self.theta_x, self.cbar))
        basket = power_mean(sectors, theta_c, self.elasticity_c - 1)
        investment = drivers.chi * power_mean(sectors, theta_x, self.elasticity_x - 1)
        if self.eps == 0:
            unit, scale = drivers.B * investment ** (1 / (1 - self.alpha)), np.ones(dates)
        else:
            unit, scale = drivers.B, investment
        weights = theta_c * (sectors / basket) ** (self.elasticity_c - 1)
        kinks = investment * cbar / (sectors * unit * weights)
        return Indices(basket, unit, scale, basket / investment, weights, kinks)

    def output(self, k: Array, scale: Array) -> Array:
        """Output in investment goods, per efficiency unit."""
        if self.eps == 0:
            return np.asarray(k**self.alpha)
        bracket = np.log1p(self.alpha * np.expm1(self.eps * np.log(k)))
        return np.asarray(scale * np.exp(bracket / self.eps))

    def rental_rate(self, k: Array, scale: Array) -> Array:
        """The marginal product of capital."""
        average = self.output(k, scale) / k
        return np.asarray(self.alpha * scale**self.eps * average ** (1 - self.eps))

    def balanced_growth(self) -> BalancedGrowth:
        """The path that the economy approaches once the drivers have ended.

        Raises
        ------
        ModelError
            If there is none, or utility on it is not finite.
        """
        late = self.indices(self.drivers.length + 2)
        self._check_late_growth(late)
        alpha, delta, sigma, eps = self.alpha, self.delta, self.sigma, self.eps
        growth, scale = _last_growth(late.efficiency_unit), float(late.output_scale[-1])
        patience = self.beta / (1 + self.drivers.tau[-1])
        gross = growth**sigma * _last_growth(late.investment_price) ** (sigma - 1) / patience
        rental = gross - 1 + delta
        _require(gross > growth, "utility is not finite; lower beta or raise sigma")
        _require(rental > 0, "the rental rate would not be positive; lower beta")
        log_share_over_alpha = eps / (1 - eps) * math.log(alpha * scale / rental)
        _require(
            log_share_over_alpha < -math.log(alpha),
            "capital's share would reach 1 (capital "
            + ("grows without limit)" if eps > 0 else "never earns the return asked of it)"),
        )
        share = alpha * math.exp(log_share_over_alpha)
        if eps == 0:
            k = (alpha / rental) ** (1 / (1 - alpha))
        else:
            labour = math.log1p(-alpha * math.expm1(log_share_over_alpha) / (1 - alpha))
            k = math.exp((log_share_over_alpha - labour) / eps)
        y = rental * k / share
        c = y - (growth - 1 + delta) * k
        _require(c > 0, "investment would take all of output")
        curvature = c * rental * (1 - eps) * (1 - share) / (sigma * k * gross * growth)
        half_trace = (1 + gross / growth + curvature) / 2
        spread = math.sqrt(half_trace**2 - gross / growth)
        values = (k, y, c, rental, 1 - c / y, growth, half_trace - spread, half_trace + spread)
        return BalancedGrowth(*map(float, values))

    def _check_late_growth(self, late: Indices) -> None:
        drivers = self.drivers.over(len(late.output_scale))
        rates = [_last_growth(path) for path in drivers.sector_productivity()]
        _require(np.ptp(rates) < 1e-10, "B_a, B_m and B_s must end at one growth rate")
        _require(
            abs(_last_growth(late.output_scale) - 1) < 1e-10,
            "with CES production, the productivity of investment must end constant",
        )
        _require(
            all(abs(kink[-1]) < abs(kink[-2]) or kink[-1] == 0 for kink in late.kinks),
            "cbar fades only if the economy keeps growing",
        )


def _last_growth(path: Array) -> float:
    return float(path[-1] / path[-2])


def _require(condition: object, reason: str) -> None:
    if not condition:
        raise ModelError(f"The investment economy has no balanced growth path: {reason}.")
