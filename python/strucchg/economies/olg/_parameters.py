"""Everything that describes an economy, with Mennuni's United States as the default."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from strucchg._errors import ModelError
from strucchg._types import Array
from strucchg.economies.olg import _united_states as us
from strucchg.economies.olg._checks import (
    POSITIVE,
    RATE,
    SHARE,
    STABLE,
    TIME,
    Checker,
    Range,
    whole,
)
from strucchg.economies.olg._groups import TYPES, US_BANDS, Groups, couple_shares
from strucchg.economies.olg._households import UTILITIES

# An input left as None is filled in, and a sequence becomes an array, as the object is made.
_US: Any = None


@dataclass(frozen=True, eq=False)
class Parameters:
    """The inputs of `Economy`. Pairs by sex put women first, and pairs by education low first.

    Attributes
    ----------
    beta, delta
        The discount factor and the rate of depreciation.
    alpha, theta, sigma
        ``Y**theta = A (alpha K**theta + (1 - alpha) L**theta)`` and
        ``L**sigma = sum((z n)**sigma)``. TFP is ``A**(1 / theta)``.
    bands, first_age, survival
        The number of working ages in each band; the first in years; and the chance of living from
        each age to the next, by default from the US life table of 1992.
    utility, curvature
        See `Preferences`.
    frisch_targets
        Mean Frisch elasticities by sex and education. If given, they set the curvature.
    hours_targets, time_endowment
        Hours a year per person in each group in the final steady state, and the hours in a year.
        They set the utility weights.
    matching_correlation, cost_variance
        The correlation of spouses' education, and the variance of the log cost of college by sex.
    final_college, initial_college
        College shares by sex in the two steady states. They set the mean log cost of college.
    college_costs
        A path of that cost, years by sex, in place of `initial_college`.
    log_entry, initial_log_entry
        The path of the log mass that chooses an education each year, 0 in the final steady state;
        and its value before the first year, by default the mean of the first five.
    housework, final_housework
        The share of wives' time that it takes: a first value or a path, and its limit.
    cost_persistence, entry_persistence, housework_persistence
        Each path is known in advance, and after its end returns to its limit at this root.
    shock_means, shock_persistence, shock_covariance, initial_shocks
        The AR(1) processes of ``lnA`` and the factors ``f, m, l, h`` and one for each band, in that
        order. They start at their means by default.
    first_year, years
        The label of the first date, and the usual length of a history.

    Examples
    --------
    >>> from strucchg.economies import olg
    >>> olg.Parameters(beta=0.95).beta
    0.95
    """

    beta: float = 0.97
    delta: float = 0.07
    alpha: float = 0.409
    theta: float = -0.25
    sigma: float = 0.909
    bands: Mapping[str, int] = field(default_factory=US_BANDS.copy)
    first_age: int = 20
    survival: Array = _US
    utility: str = "leisure"
    curvature: Array = _US
    frisch_targets: Array | None = None
    hours_targets: Array = _US
    time_endowment: float = 8760.0
    matching_correlation: float = 0.517
    cost_variance: Array = _US
    final_college: Array = _US
    initial_college: Array = _US
    college_costs: Array | None = None
    cost_persistence: float = 0.8
    log_entry: Array = _US
    initial_log_entry: float = _US
    entry_persistence: float = 0.5
    housework: Array = _US
    final_housework: float = 0.0
    housework_persistence: float = 0.975
    shock_means: Array = _US
    shock_persistence: Array = _US
    shock_covariance: Array = _US
    initial_shocks: Array = _US
    first_year: int = 1967
    years: int = 44

    def __post_init__(self) -> None:
        check = Checker()
        values = vars(self)
        values["bands"] = check.bands(self.bands)
        for name, least in (("first_age", 0), ("first_year", -9999), ("years", 1)):
            values[name] = whole(name, values[name], least, 9999)
        check.choice("utility", self.utility, UTILITIES)
        for name, allowed in NUMBER_RANGES.items():
            values[name] = check.number(name, values[name], allowed)
        self._fill_in_defaults(check)
        self._convert_arrays(check)
        check.finish()
        self._check_together(check)
        check.finish()

    @property
    def ages(self) -> int:
        """The number of working ages."""
        return sum(self.bands.values())

    @property
    def groups(self) -> Groups:
        """The labour groups."""
        return Groups(tuple(self.bands))

    def productivity(self, shocks: Array) -> Array:
        """Turn ``lnA`` and the factors, on the last axis, into log TFP and log efficiencies."""
        if self.theta == 0 and shocks[..., 0].any():
            raise ModelError(
                "TFP is A**(1/theta), so lnA must stay at 0 when theta is 0. Use a theta other "
                "than 0, or give lnA no mean and no innovations."
            )
        neutral = shocks[..., :1] / (self.theta or 1)
        return np.concatenate([neutral, shocks[..., 1:] @ self.groups.loadings.T], axis=-1)

    def _fill_in_defaults(self, check: Checker) -> None:
        values = vars(self)
        by_band = ("hours_targets", "shock_means", "shock_persistence", "shock_covariance")
        missing = [name for name in by_band if values[name] is None]
        if missing and len(self.bands) != len(US_BANDS):
            check.problems.append(
                f"The US values of {', '.join(missing)} are for three age bands. Give your own "
                f"for {len(self.bands)}."
            )
            check.finish()
        for name, default in us.defaults(str(self.utility)).items():
            if values[name] is None:
                values[name] = default
        if values["survival"] is None:
            values["survival"] = us.survival(self.first_age, self.ages)
        if values["initial_shocks"] is None:
            values["initial_shocks"] = self.shock_means

    def _convert_arrays(self, check: Checker) -> None:
        values = vars(self)
        values["survival"] = check.survival(self.survival, self.ages)
        for name in ("log_entry", "housework"):
            if np.isscalar(values[name]) or getattr(values[name], "ndim", None) == 0:
                values[name] = [values[name]]
        shocks = len(self.groups.shocks)
        arrays: dict[str, Any] = {
            "curvature": ((2, 2), POSITIVE),
            "frisch_targets": ((2, 2), POSITIVE),
            "hours_targets": ((len(self.groups),), POSITIVE),
            "cost_variance": ((2,), POSITIVE),
            "final_college": ((2,), SHARE),
            "initial_college": ((2,), SHARE),
            "college_costs": ((None, 2),),
            "log_entry": ((None,), _LOG),
            "housework": ((None,), TIME),
            "shock_means": ((shocks,), _LOG),
            "shock_persistence": ((shocks,), STABLE),
            "shock_covariance": ((shocks, shocks),),
            "initial_shocks": ((shocks,), _LOG),
        }
        for name, demands in arrays.items():
            if values[name] is not None:
                values[name] = check.array(name, values[name], *demands)
        if values["initial_log_entry"] is None:
            values["initial_log_entry"] = float(self.log_entry[:5].mean())
        else:
            values["initial_log_entry"] = check.number(
                "initial_log_entry", self.initial_log_entry, _LOG
            )

    def _check_together(self, check: Checker) -> None:
        for name in ("final_college", "initial_college"):
            women, men = getattr(self, name)
            shares = couple_shares(women, men, self.matching_correlation)
            if shares.min() < 0:
                check.problems.append(
                    f"{name} of {women:g} for women and {men:g} for men, with matching_correlation "
                    f"{self.matching_correlation:g}, gives couples of type "
                    f"{TYPES[shares.argmin()]} a negative share ({shares.min():.3g})."
                )
        housework = self.final_housework * self.groups.members["women"]
        busy = self.hours_targets / self.time_endowment + housework
        if busy.max() >= 1:
            check.problems.append(
                f"hours_targets leaves {self.groups.describe(int(busy.argmax()))} no leisure out "
                f"of a time_endowment of {self.time_endowment:g}."
            )
        covariance = self.shock_covariance
        rounding = 1e-10 * np.abs(covariance).max()
        if np.abs(covariance - covariance.T).max() > rounding:
            check.problems.append("shock_covariance must be symmetric.")
        elif (least := np.linalg.eigvalsh(covariance)[0]) < -rounding:
            check.problems.append(
                f"shock_covariance has a negative eigenvalue, {least:.3g}. If that comes from "
                "rounding, olg.repair_covariance removes it."
            )


_LOG = Range(lambda x: np.abs(x) < 30, "a log, between -30 and 30")
NUMBER_RANGES = {
    "beta": POSITIVE,
    "delta": RATE,
    "alpha": SHARE,
    "theta": Range(lambda x: x < 1, "below 1"),
    "sigma": Range(lambda x: (x <= 1) & (x != 0), "at most 1, and not 0"),
    "time_endowment": POSITIVE,
    "matching_correlation": STABLE,
    "cost_persistence": TIME,
    "entry_persistence": TIME,
    "housework_persistence": TIME,
    "final_housework": TIME,
}
