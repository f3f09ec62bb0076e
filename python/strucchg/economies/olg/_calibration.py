"""Utility weights that make the final steady state meet its targets for hours.

The targets fix each group's hours, so capital fixes prices. The Euler equation then fixes
consumption by age up to its first value, and the weights follow in closed form. That leaves five
unknowns, capital and four first consumptions, for the capital market and four lifetime budgets.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from strucchg._errors import ModelError, SolveError
from strucchg._types import Array
from strucchg.economies.olg._groups import TYPES, group_of_spouse
from strucchg.economies.olg._households import Preferences
from strucchg.economies.olg._parameters import Parameters
from strucchg.economies.olg._steady_state import (
    TOLERANCE,
    Conditions,
    Stationary,
    SteadyState,
    find_root,
    firm,
    frisch_elasticities,
    hours_by_group,
    probit,
    stationary_masses,
)

# By sex, education and the partner's education: the type of the couple.
_COUPLES = np.array([[[0, 2], [1, 3]], [[0, 1], [2, 3]]])
_SEX = np.arange(2)[:, None, None]


class _Market(NamedTuple):
    """Prices for one level of capital; ages are on the first axis, after sex for wages."""

    gross: float
    wages: Array
    growth: Array
    discount: Array


class _Calibration:
    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self.productivity = parameters.productivity(parameters.shock_means)
        self.masses = stationary_masses(parameters, parameters.final_college, 0.0)
        self.group = group_of_spouse(parameters.bands)
        self.targets = parameters.hours_targets[self.group] / parameters.time_endowment
        self.labour = hours_by_group(parameters, self.masses, self.targets)
        partners = self.masses[0][_COUPLES]
        self.partners = (partners / partners.sum(axis=2, keepdims=True))[..., None]
        self.housework = np.array([parameters.final_housework, 0.0])[:, None, None, None]

    def market(self, log_capital: float) -> _Market:
        parameters = self.parameters
        prices = firm(parameters, self.productivity, np.exp(log_capital), self.labour)
        gross, age = 1 + prices.interest, np.arange(parameters.ages, dtype=np.float64)[:, None]
        discount = self.masses.sum(axis=1, keepdims=True) / gross**age
        return _Market(gross, prices.wages[self.group], (parameters.beta * gross) ** age, discount)

    def affordable(self, market: _Market, hours: Array) -> Array:
        """The first consumption of each type that these hours pay for."""
        income = (market.discount * market.wages * hours).sum(axis=(0, 1))
        return np.asarray(income / np.sum(market.discount * market.growth))

    def excess_assets(self, log_capital: float, market: _Market, hours: Array) -> float:
        """Assets over capital, less 1, if couples work these hours and spend what they can."""
        deficit = self.affordable(market, hours) * market.growth - (market.wages * hours).sum(
            axis=0
        )
        remaining = np.cumsum((market.discount * deficit)[::-1], axis=0)[::-1]
        assets = remaining / (market.gross * market.discount)
        return float(np.sum(self.masses[1:] * assets[1:]) / np.exp(log_capital) - 1)

    def fit_hours(self, market: _Market, first: Array, curvature: Array) -> tuple[Array, Array]:
        """Log weights by sex, education and age, and hours by sex, age and type."""
        leisure = self.parameters.utility == "leisure"
        power = ((1 if leisure else -1) / curvature)[..., None, None]
        # From here the axes are sex, education, the partner's education and age.
        log_relative = np.log(first * market.growth / market.wages)[_SEX, :, _COUPLES]
        centre = log_relative.mean(axis=2, keepdims=True)
        unit = np.exp(power * (log_relative - centre))
        target = self.targets[_SEX, :, _COUPLES][:, :, :1]
        # Hours are sign * (scale * unit - base) or zero. Their mean is the largest of the means
        # over who might work: both partners' types, or either alone.
        sign, base = (-1, 1 - self.housework) if leisure else (1, self.housework)
        both = (base + sign * target) / (self.partners * unit).sum(axis=2, keepdims=True)
        alone = (base + sign * target / self.partners) / unit
        scale = sign * np.min(sign * np.concatenate([both, alone], axis=2), axis=2, keepdims=True)
        hours = np.empty_like(self.targets)
        hours[_SEX, :, _COUPLES] = np.maximum(0, sign * (scale * unit - base))
        return (np.log(scale) / power - centre)[:, :, 0], hours

    def mean_frisch(self, curvature: Array, hours: Array) -> Array:
        parameters = self.parameters
        each = frisch_elasticities(parameters.utility, curvature, hours, parameters.final_housework)
        weights = (self.masses * (hours > 0))[_SEX, :, _COUPLES]
        return np.asarray(np.average(each[_SEX, :, _COUPLES], axis=(2, 3), weights=weights))

    def curvature(self, unknowns: Array) -> Array:
        return (
            np.exp(unknowns[5:]).reshape(2, 2) if unknowns[5:].size else self.parameters.curvature
        )

    def residuals(self, unknowns: Array) -> Array:
        market, first = self.market(unknowns[0]), np.exp(unknowns[1:5])
        curvature = self.curvature(unknowns)
        hours = self.fit_hours(market, first, curvature)[1]
        gaps = [
            np.array([self.excess_assets(unknowns[0], market, hours)]),
            self.affordable(market, hours) / first - 1,
        ]
        if (targets := self.parameters.frisch_targets) is not None:
            gaps.append(np.log(self.mean_frisch(curvature, hours) / targets).ravel())
        return np.concatenate(gaps)

    def guess(self) -> Array:
        """The solution if everyone worked the target hours, with the most capital if several."""
        from scipy.optimize import brentq

        def excess(log_capital: float) -> float:
            return self.excess_assets(log_capital, self.market(log_capital), self.targets)

        sigma = self.parameters.sigma
        terms = (np.exp(self.productivity[1:]) * self.labour) ** sigma
        high = np.log(terms.sum()) / sigma + 15
        with np.errstate(all="ignore"):
            above = excess(high)
            for low in high - 0.25 * np.arange(1, 120):
                below = excess(low)
                if below > 0 >= above:
                    log_capital = brentq(excess, low, high, xtol=1e-6)
                    break
                high, above = low, below
            else:
                raise SolveError(
                    "No final steady state: at no interest rate do couples save the capital that "
                    "firms demand, so the capital market cannot clear. Check beta and theta.",
                    kind="domain",
                    equation="the capital market",
                )
        first = self.affordable(self.market(log_capital), self.targets)
        guess = np.append(log_capital, np.log(first))
        if (targets := self.parameters.frisch_targets) is None:
            return guess
        return np.append(guess, np.log(self.mean_frisch(np.ones((2, 2)), self.targets) / targets))


def _from_inelastic_hours(parameters: Parameters) -> tuple[Array, Array]:
    """The guess is right if hours are inelastic, so start there and loosen them by steps."""
    unknowns = np.empty(0)
    for stiffness in np.geomspace(300, 1, 25):
        targets = parameters.frisch_targets
        stiffer = _Calibration(
            replace(
                parameters,
                curvature=stiffness * parameters.curvature,
                frisch_targets=None if targets is None else targets / stiffness,
            )
        )
        guess = unknowns if unknowns.size else stiffer.guess()
        unknowns, residuals = find_root(stiffer.residuals, guess)
    return unknowns, residuals


def calibrate(parameters: Parameters) -> SteadyState:
    """The final steady state, with the preferences and costs of college that meet its targets."""
    calibration = _Calibration(parameters)
    unknowns, residuals = find_root(calibration.residuals, calibration.guess())
    if np.abs(residuals).max() > TOLERANCE:
        unknowns, residuals = _from_inelastic_hours(parameters)
    worst = int(np.abs(residuals).argmax())
    if abs(residuals[worst]) > TOLERANCE:
        names = ["the capital market", *(f"the budget of couples of type {x}" for x in TYPES)]
        name = names[worst] if worst < len(names) else "a Frisch target"
        raise SolveError(
            f"The calibration failed: {name} is out by {abs(residuals[worst]):.2g} in the final "
            "steady state.",
            equation=name,
            residual=float(abs(residuals[worst])),
        )
    curvature = calibration.curvature(unknowns)
    market = calibration.market(unknowns[0])
    log_weight = calibration.fit_hours(market, np.exp(unknowns[1:5]), curvature)[0]
    if np.abs(log_weight).max() > 700:
        raise ModelError(
            f"A curvature of {curvature.max():g} needs utility weights beyond the range of "
            "floating point. Hours hardly respond already at 100."
        )
    preferences = Preferences(
        parameters.beta,
        parameters.bands,
        parameters.survival,
        curvature,
        np.exp(log_weight),
        parameters.utility,
    )
    college = parameters.final_college
    conditions = Conditions(parameters.shock_means, 0.0, parameters.final_housework)
    # The household recursions, which the calibration did not use, must agree with it.
    return Stationary(parameters, preferences, conditions, college, None).checked(
        np.concatenate([unknowns[:1], probit(college), np.log(calibration.labour)]), "final"
    )
