"""The productivity shocks behind a history of hours, wages, output and capital (Appendix C)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from strucchg._errors import DataError, ModelError
from strucchg._notebook import captioned_table
from strucchg._types import Array
from strucchg.economies.olg._checks import SHARE, Checker
from strucchg.economies.olg._economy import Economy
from strucchg.economies.olg._group_data import GroupData, read_group_data
from strucchg.economies.olg._groups import US_BANDS
from strucchg.economies.olg._parameters import NUMBER_RANGES, Parameters
from strucchg.economies.olg._substitution import Substitution, estimate_substitution

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_LEAST_YEARS = 5


@dataclass(frozen=True, eq=False, repr=False)
class ShockEstimates:
    """Identified shocks and their processes. Shocks are ``lnA``, then the factors.

    Attributes
    ----------
    log_efficiency
        ``ln z``, years by group.
    shocks
        Years by shock. The factors are the smallest that fit `log_efficiency` best, so those of
        sex, of education and of age have equal sums.
    unexplained
        What the factors leave of `log_efficiency`. The economy ignores it.
    persistence, intercepts, innovations
        Of each shock's AR(1) by least squares; ``lnA`` has no intercept. The first year's
        innovations are zero.
    """

    data: GroupData
    alpha: float
    theta: float
    sigma: float
    log_efficiency: Array
    shocks: Array
    unexplained: Array
    persistence: Array
    intercepts: Array
    innovations: Array

    def __repr__(self) -> str:
        years = self.data.years
        values = f"alpha={self.alpha:.4g}, sigma={self.sigma:.4g}"
        return f"ShockEstimates({years[0]}-{years[-1]}, {values})"

    @property
    def covariance(self) -> Array:
        """Of the innovations."""
        return np.asarray(np.cov(self.innovations[1:].T))

    @cached_property
    def substitution(self) -> Substitution:
        """The GMM estimate of sigma. It is weakly identified, so nothing else here uses it."""
        return substitution_in(self.data)

    def _repr_html_(self) -> str:
        return captioned_table(repr(self), self.to_frame())

    def to_frame(self) -> pd.DataFrame:
        """The shocks, log TFP and innovations by year."""
        import pandas as pd

        names = self.data.groups.shocks
        columns = dict(zip(names, self.shocks.T, strict=True))
        columns["ln_tfp"] = self.shocks[:, 0] / self.theta
        columns |= {f"u_{name}": x for name, x in zip(names, self.innovations.T, strict=True)}
        return pd.DataFrame(columns, index=pd.Index(self.data.years, name="year"))

    def plot(self) -> Figure:
        """Draw a panel for each shock."""
        from strucchg._plotting import line_panels

        shocks = dict(zip(self.data.groups.shocks, self.shocks.T, strict=True))
        return line_panels(self.data.years, shocks, xlabel="year")

    def economy(self, base: Economy | None = None) -> Economy:
        """The economy with these processes, starting from the data's first year and shocks.

        Everything else is as in `base`, by default the United States, whose trends keep their
        calendar years. ``economy.simulate(shocks=estimates.innovations)`` then replays the history.
        """
        names, years = self.data.groups.shocks, self.data.years
        if np.abs(self.persistence).max() >= 1:
            worst = np.abs(self.persistence).argmax()
            raise DataError(
                f"The shock {names[worst]} has an estimated root of {self.persistence[worst]:.4f}, "
                "so it has no mean for the economy to return to. Remove the common trend from "
                "wages, output and capital, or use a longer sample."
            )
        base = base or Economy()
        if len(base.parameters.bands) != len(self.data.groups.bands):
            raise ModelError(
                f"The data have {len(self.data.groups.bands)} age bands and the economy "
                f"{len(base.parameters.bands)}. Pass an economy with the data's bands."
            )
        return base.replace(
            alpha=self.alpha,
            theta=self.theta,
            sigma=self.sigma,
            shock_means=self.intercepts / (1 - self.persistence),
            shock_persistence=self.persistence,
            shock_covariance=self.covariance,
            initial_shocks=self.shocks[0],
            first_year=int(years[0]),
            years=len(years),
            **_trends_from(base, int(years[0])),
        )


def _trends_from(base: Economy, year: int) -> dict[str, Any]:
    """The parameters that start the trends of `base` in another year."""
    parameters = base.parameters
    offset = year - parameters.first_year
    if offset == 0:
        return {}
    outlook = base._outlook()
    length = max(len(trend.known) for trend in outlook.trends) - offset
    dates = np.maximum(offset + np.arange(max(length, 5.0)), 0)
    changes: dict[str, Any] = {
        "log_entry": outlook.log_entry.at(dates),
        "initial_log_entry": None,
        "housework": outlook.housework.at(dates),
    }
    if parameters.college_costs is None:
        # The cost of college is in utility, which the new productivity changes, so carry shares.
        path = base.transition(years=max(offset, 0) + 1)
        shares = (path["q_f"][-1], path["q_m"][-1])
        return changes | {"initial_college": shares if offset > 0 else parameters.initial_college}
    costs = np.column_stack([outlook.cost_f.at(dates), outlook.cost_m.at(dates)])
    return changes | {"college_costs": costs}


def substitution_in(data: GroupData, *, warn: bool = True) -> Substitution:
    """Estimate sigma with group 0 as the base."""
    wages = _complete(data)[0]
    hours, pay = np.log(data.hours), np.log(wages * data.hours)
    return estimate_substitution(hours[:, 1:] - hours[:, :1], pay[:, 1:] - pay[:, :1], warn=warn)


def estimate_shocks(
    data: Any,
    *,
    sigma: float = Parameters.sigma,
    theta: float = Parameters.theta,
    alpha: float | None = None,
    bands: Sequence[str] = tuple(US_BANDS),
) -> ShockEstimates:
    """Identify the shocks date by date, split them into factors, and fit their AR(1) processes.

    With each group's share of output ``S_i = w_i n_i / Y`` and their sum ``S``::

        A = (1 - S) / (alpha (K / Y)**theta)
        L = Y (S / ((1 - alpha) A))**(1 / theta)
        z_i = (L / n_i) (S_i / S)**(1 / sigma)

    Parameters
    ----------
    data, bands
        As for `read_group_data`; wages, output and capital are needed.
    sigma, theta
        Taken as given. `ShockEstimates.substitution` estimates sigma.
    alpha
        By default, the value at which ``A`` averages 1.

    Examples
    --------
    >>> from strucchg.economies import olg
    >>> small = olg.Economy(bands={"young": 2, "prime": 3, "old": 1}, beta=0.9, delta=0.3)
    >>> history = small.simulate(seed=1)
    >>> found = olg.estimate_shocks(history, alpha=small.parameters.alpha)
    >>> bool(abs(found.shocks[:, 0] - history["lnA"]).max() < 1e-10)
    True
    """
    check = Checker()
    sigma = check.number("sigma", sigma, NUMBER_RANGES["sigma"])
    theta = check.number("theta", theta, NUMBER_RANGES["theta"])
    if theta == 0:
        check.problems.append(
            "With theta at 0, neutral and labour productivity cannot be told apart."
        )
    if alpha is not None:
        alpha = check.number("alpha", alpha, SHARE)
    check.finish()
    table = read_group_data(data, bands=bands)
    wages, output, capital = _complete(table)
    if len(table.years) < _LEAST_YEARS:
        raise DataError(
            f"The shock processes need {_LEAST_YEARS} years or more, not {len(output)}."
        )

    shares = wages * table.hours / output[:, None]
    labour_share = shares.sum(axis=1)
    if (odd := (labour_share >= 1) | (labour_share < 0.05)).any():
        raise DataError(
            f"In {table.years[odd][0]}, wages times hours are {labour_share[odd][0]:.3g} times "
            "output, where about 2/3 is usual. Put hours, wages and Y in units that agree."
        )
    weighted = (1 - labour_share) / (capital / output) ** theta
    if alpha is None:
        alpha = float(weighted.mean())
        if alpha >= 1:
            raise DataError(
                f"The data imply an alpha of {alpha:.3g}, which must be below 1. K is "
                f"{np.mean(capital / output):.3g} times Y: are they in the same unit?"
            )
    neutral = weighted / alpha
    log_labour = np.log(output) + np.log(labour_share / ((1 - alpha) * neutral)) / theta
    log_shares = np.log(shares / labour_share[:, None])
    log_efficiency = log_labour[:, None] - np.log(table.hours) + log_shares / sigma

    loadings = table.groups.loadings
    factors = log_efficiency @ np.linalg.pinv(loadings, 1e-10).T
    shocks = np.column_stack([np.log(neutral), factors])
    persistence, intercepts = _autoregressions(shocks, table.groups.shocks)
    innovations = np.zeros_like(shocks)
    innovations[1:] = shocks[1:] - intercepts - persistence * shocks[:-1]
    return ShockEstimates(
        table, alpha, theta, sigma, log_efficiency, shocks, log_efficiency - factors @ loadings.T,
        persistence, intercepts, innovations,
    )  # fmt: skip


def _complete(data: GroupData) -> tuple[Array, Array, Array]:
    if data.wages is None or data.output is None or data.capital is None:
        raise DataError(
            f"The data hold hours only. Estimation also needs the columns w_0 to "
            f"w_{len(data.groups) - 1}, Y and K."
        )
    return data.wages, data.output, data.capital


def _autoregressions(shocks: Array, names: Sequence[str]) -> tuple[Array, Array]:
    """Roots and intercepts by least squares, with no intercept for the first shock."""
    has_intercept = np.arange(len(names)) > 0
    before_mean, after_mean = (has_intercept * x.mean(axis=0) for x in (shocks[:-1], shocks[1:]))
    before, after = shocks[:-1] - before_mean, shocks[1:] - after_mean
    if (still := np.abs(before).max(axis=0) < 1e-12).all():
        raise DataError("Productivity never moves in these data, so it has no process to estimate.")
    # A shock that never moves gets a root of 0.
    roots = (before * after).sum(axis=0) / np.where(still, np.inf, (before**2).sum(axis=0))
    return roots, after_mean - roots * before_mean
