"""Steady states: constant prices, at which every cohort lives the same life."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from strucchg import _olg
from strucchg._errors import SolveError
from strucchg._types import Array
from strucchg.economies.olg._checks import Checker
from strucchg.economies.olg._groups import (
    EDUCATION,
    LEVELS,
    SEXES,
    TYPES,
    Groups,
    couple_shares,
    group_of_spouse,
)
from strucchg.economies.olg._households import Lives, Preferences
from strucchg.economies.olg._parameters import Parameters

if TYPE_CHECKING:
    import pandas as pd

TOLERANCE = 1e-10
GOODS_TOLERANCE = 1e-8
_SHORTEST_STRIDE = 1 / 256


class Prices(NamedTuple):
    """What the firm makes and pays."""

    output: float
    interest: float
    wages: Array


class Conditions(NamedTuple):
    """The exogenous variables of a steady state."""

    shocks: Array
    log_entry: float
    housework: float


@dataclass(frozen=True, eq=False)
class SteadyState:
    """A stationary equilibrium.

    Attributes
    ----------
    hours, wages
        By labour group. Hours are in units of the time endowment.
    college, college_gain, college_cost
        By sex: the share that studies, its gain in lifetime utility, and its mean log cost.
    masses, lives
        By age and type of couple.
    """

    parameters: Parameters
    preferences: Preferences
    conditions: Conditions
    capital: float
    output: float
    interest: float
    hours: Array
    wages: Array
    college: Array
    college_gain: Array
    college_cost: Array
    masses: Array
    lives: Lives

    @property
    def consumption(self) -> float:
        """Aggregate consumption."""
        return float(np.sum(self.masses * self.lives.consumption))

    @property
    def unknowns(self) -> Array:
        """``ln K``, the probits of the college shares, and each group's log hours."""
        return np.concatenate([[np.log(self.capital)], probit(self.college), np.log(self.hours)])

    def frisch(self, sex: str = "both", group: str = "all") -> float:
        """The mean Frisch elasticity of market hours among those who work, weighted by mass.

        `sex` is ``"women"``, ``"men"`` or ``"both"``; `group` is ``"all"``, a band, ``"low"`` or
        ``"high"``.
        """
        members = self.parameters.groups.members
        check = Checker()
        check.choice("sex", sex, (*SEXES, "both"))
        check.choice("group", group, ("all", *self.parameters.bands, *LEVELS))
        check.finish()
        chosen = np.ones(len(self.hours)) * members.get(sex, 1) * members.get(group, 1)
        hours = np.stack([self.lives.hours_f, self.lives.hours_m])
        weights = chosen[group_of_spouse(self.parameters.bands)] * self.masses * (hours > 0)
        elasticities = frisch_elasticities(
            self.parameters.utility, self.preferences.curvature, hours, self.conditions.housework
        )
        return float(np.average(elasticities, weights=weights))

    def summary(self) -> dict[str, float]:
        """The aggregates, entry values, hours, wages and Frisch elasticities by name."""
        named: dict[str, Any] = {
            "K": self.capital,
            "Y": self.output,
            "C": self.consumption,
            "r": self.interest,
            "K_over_Y": self.capital / self.output,
            "saving_rate": 1 - self.consumption / self.output,
            "labour_share": self.wages @ self.hours / self.output,
            "ln_p0": self.conditions.log_entry,
            "housework": self.conditions.housework,
        }
        for prefix, labels, values in (
            ("q", "fm", self.college),
            ("gain", "fm", self.college_gain),
            ("kbar", "fm", self.college_cost),
            ("V", TYPES, self.lives.value[0]),
            ("curvature", ("f_l", "f_h", "m_l", "m_h"), self.preferences.curvature.ravel()),
            ("n", range(len(self.hours)), self.hours),
            ("w", range(len(self.hours)), self.wages),
        ):
            named |= {f"{prefix}_{label}": x for label, x in zip(labels, values, strict=True)}
        for sex in (*SEXES, "both"):
            for group in ("all", *self.parameters.bands, *LEVELS):
                named[f"frisch_{sex}_{group}"] = self.frisch(sex, group)
        return {name: float(value) for name, value in named.items()}

    def life_cycle(self) -> pd.DataFrame:
        """Mass, consumption, assets, hours and utility weights by working age and type."""
        import pandas as pd

        weight = self.preferences.weight
        columns = {
            "mass": self.masses,
            "c": self.lives.consumption,
            "a": self.lives.assets,
            "hours_f": self.lives.hours_f,
            "hours_m": self.lives.hours_m,
            "gamma_f": weight[0, EDUCATION[0]].T,
            "gamma_m": weight[1, EDUCATION[1]].T,
        }
        ages = range(1, len(self.masses) + 1)
        index = pd.MultiIndex.from_product([ages, TYPES], names=["j", "type"])
        return pd.DataFrame({name: x.ravel() for name, x in columns.items()}, index=index)

    def __repr__(self) -> str:
        return (
            f"SteadyState(capital={self.capital:.6g}, output={self.output:.6g}, "
            f"interest={self.interest:.4g}, college={np.round(self.college, 4).tolist()})"
        )


def probit(share: Array) -> Array:
    """The inverse of the standard normal distribution function."""
    from scipy.special import ndtri

    return np.asarray(ndtri(share))


def normal_share(probits: Array) -> Array:
    """The standard normal distribution function."""
    from scipy.special import ndtr

    return np.asarray(ndtr(probits))


def firm(parameters: Parameters, productivity: Array, capital: float, hours: Array) -> Prices:
    """Output and marginal products, given log TFP and log efficiencies."""
    alpha, theta, sigma = parameters.alpha, parameters.theta, parameters.sigma
    terms = (np.exp(productivity[1:]) * hours) ** sigma
    log_labour = np.log(terms.sum()) / sigma
    intensity = np.log(capital) - log_labour
    excess = alpha * np.expm1(theta * intensity)
    per_worker = np.log1p(excess) / theta if theta else alpha * intensity
    output = np.exp(productivity[0] + log_labour + per_worker)
    payroll = output * (1 - alpha) / (1 + excess)
    interest = output * (alpha + excess) / (1 + excess) / capital - parameters.delta
    return Prices(output, interest, payroll * terms / terms.sum() / hours)


def stationary_masses(parameters: Parameters, college: Array, log_entry: float) -> Array:
    """The mass of couples by age and type."""
    survivors = np.cumprod(np.append(np.exp(log_entry), parameters.survival[:-1]))
    shares = couple_shares(college[0], college[1], parameters.matching_correlation)
    return np.outer(survivors, shares)


def hours_by_group(parameters: Parameters, masses: Array, hours: Array) -> Array:
    """Add up hours given by sex, age and type."""
    return np.bincount(group_of_spouse(parameters.bands).ravel(), (masses * hours).ravel()).astype(
        float
    )


def frisch_elasticities(utility: str, curvature: Array, hours: Array, housework: float) -> Array:
    """By sex, age and type; zero for those who do not work."""
    busy = hours + np.array([housework, 0.0])[:, None, None]
    margin = 1 - busy if utility == "leisure" else busy
    curvatures = np.take_along_axis(curvature, EDUCATION, axis=1)[:, None]
    return np.asarray(margin / (curvatures * np.where(hours > 0, hours, np.inf)))


def market_name(groups: Groups, column: int) -> str:
    """The market whose residual is in this column."""
    if column == 0:
        return "the capital market"
    if column < 3:
        return f"the college choice of {SEXES[column - 1]}"
    return f"the labour market of {groups.describe(column - 3)}"


def find_root(residuals: Callable[[Array], Array], guess: Array) -> tuple[Array, Array]:
    """The best point found and its residuals, in which NaN counts as infinite."""
    from scipy.optimize import root

    def bounded(point: Array) -> Array:
        return np.nan_to_num(residuals(point), nan=1e3, posinf=1e3, neginf=-1e3)

    with np.errstate(all="ignore"):
        # The hybrid method scales its first step by the starting point, so start that from zero.
        found = root(
            lambda step: bounded(guess + step), 0 * guess, tol=1e-14, options={"factor": 1}
        )
        return guess + found.x, np.nan_to_num(residuals(guess + found.x), nan=np.inf)


class Stationary:
    """The steady-state conditions. Either the college shares or their costs are given."""

    def __init__(
        self,
        parameters: Parameters,
        preferences: Preferences,
        conditions: Conditions,
        college: Array | None,
        costs: Array | None,
    ) -> None:
        self.parameters, self.preferences, self.conditions = parameters, preferences, conditions
        self.college, self.costs = college, costs
        self.core = preferences._compiled()
        self.productivity = parameters.productivity(conditions.shocks)

    def state(self, unknowns: Array) -> SteadyState:
        """What couples and the firm would do for ever at these unknowns."""
        parameters, ages = self.parameters, self.parameters.ages
        capital, hours = np.exp(unknowns[0]), np.exp(unknowns[3:])
        college = normal_share(unknowns[1:3])
        prices = firm(parameters, self.productivity, capital, hours)
        households = _olg.Households(
            self.core,
            np.array([prices.interest]),
            prices.wages[None],
            np.array([self.conditions.housework]),
            np.zeros((ages, len(TYPES))),
        )
        lives = Lives(*households.first_entrants())
        masses = stationary_masses(parameters, college, self.conditions.log_entry)
        peers = college[:, None] - (1 - EDUCATION)
        gain = (masses[0] / masses[0].sum() * lives.value[0] / peers).sum(axis=1)
        cost = np.log(gain) - np.sqrt(parameters.cost_variance) * unknowns[1:3]
        return SteadyState(
            parameters, self.preferences, self.conditions, capital, prices.output, prices.interest,
            hours, prices.wages, college, gain, cost, masses, lives,
        )  # fmt: skip

    def residuals(self, unknowns: Array) -> Array:
        """The gaps in capital, college and hours."""
        state = self.state(unknowns)
        lives = state.lives
        supply = hours_by_group(
            self.parameters, state.masses, np.stack([lives.hours_f, lives.hours_m])
        )
        assets = np.sum(state.masses * lives.assets)
        if self.college is None:
            college = state.college_cost - np.asarray(self.costs)
        else:
            college = unknowns[1:3] - probit(self.college)
        return np.concatenate([[assets / state.capital - 1], college, supply / state.hours - 1])

    def checked(self, unknowns: Array, label: str) -> SteadyState:
        """The steady state at these unknowns, or `SolveError` if they do not make one."""
        with np.errstate(all="ignore"):
            state = self.state(unknowns)
            sizes = np.nan_to_num(np.abs(self.residuals(unknowns)), nan=np.inf, posinf=np.inf)
        if sizes.max() > TOLERANCE:
            market = market_name(self.parameters.groups, int(sizes.argmax()))
            idle = sizes.argmax() >= 3 and (
                sizes.max() == 1 or state.hours.min() < 1e-4 * state.hours.max()
            )
            raise SolveError(
                f"No {label} steady state found: {market} is out by {sizes.max():.2g}."
                + " A group all but stops working, and every group must work some hours."
                * bool(idle),
                equation=market,
                residual=float(sizes.max()),
            )
        _check(state, label)
        return state


def steady_state(
    near: SteadyState,
    conditions: Conditions,
    *,
    college: Array | None = None,
    costs: Array | None = None,
    label: str,
) -> SteadyState:
    """The steady state with given `college` shares or `costs`, approached in steps from another."""
    unknowns, log_entry = near.unknowns, near.conditions.log_entry
    reached, stride = 0.0, 1.0
    while True:
        share = min(1.0, reached + stride)

        def blend(start: Any, end: Any, share: float = share) -> Any:
            return None if end is None else share * end + (1 - share) * start

        now = Conditions(*map(blend, near.conditions, conditions))
        problem = Stationary(
            near.parameters,
            near.preferences,
            now,
            blend(near.college, college),
            blend(near.college_cost, costs),
        )
        # Capital and hours are proportional to the mass of entrants.
        guess = unknowns + now.log_entry - log_entry
        guess[1:3] = unknowns[1:3]
        found, residuals = find_root(problem.residuals, guess)
        solved = np.abs(residuals).max() <= TOLERANCE
        if (solved and share == 1) or (not solved and stride < _SHORTEST_STRIDE):
            return problem.checked(found, label)
        if solved:
            reached, stride, unknowns, log_entry = share, 1.5 * stride, found, now.log_entry
        else:
            stride = (share - reached) / 2


def _check(state: SteadyState, label: str) -> None:
    where = f"the {label} steady state"
    refuse_negative_shares(state.parameters, state.college[None], lambda _: where)
    if state.college_gain.min() <= 0:
        sex = int(state.college_gain.argmin())
        raise SolveError(
            f"In {where}, college lowers the lifetime utility of {SEXES[sex]} (by "
            f"{-state.college_gain[sex]:.3g}), so no cost makes {state.college[sex]:.0%} of them "
            "study. Graduates must earn more, or be fewer.",
            kind="domain",
            equation=market_name(state.parameters.groups, 1 + sex),
        )
    gap = (state.consumption + state.parameters.delta * state.capital) / state.output - 1
    if not abs(gap) <= GOODS_TOLERANCE:
        raise SolveError(
            f"In {where}, the goods market is out by {gap:.2g} of output.",
            equation="the goods market",
            residual=abs(gap),
        )


def refuse_negative_shares(
    parameters: Parameters,
    college: Array,
    place: Callable[[int], str],
    first_year: int | None = None,
) -> None:
    """Raise unless college shares, dates by sex, can be matched into couples at every date."""
    shares = couple_shares(college[:, 0], college[:, 1], parameters.matching_correlation)
    if shares.min() < 0:
        date, couple = map(int, np.argwhere(shares < 0)[0])
        raise SolveError(
            f"In {place(date)}, the marriage market gives couples of type {TYPES[couple]} a "
            f"negative share ({shares[date, couple]:.3g}): college shares of "
            f"{college[date, 0]:.3g} for "
            f"women and {college[date, 1]:.3g} for men are too far apart for a "
            f"matching_correlation of {parameters.matching_correlation:g}.",
            kind="domain",
            equation="the marriage market",
            period=None if first_year is None else first_year + date,
        )
