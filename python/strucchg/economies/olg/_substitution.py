"""GMM for sigma, the substitution between labour groups (Appendix C, step 1).

Let lam be a group's log hours and x its log pay, both relative to group 0. Labour demand makes
d = lam - x / sigma the group's relative log efficiency, with its sign changed, plus measurement
error. If that is an AR(1) with a common root rho, then

    e_t = (d_t - d_(t-1)) - rho (d_(t-1) - d_(t-2))

is orthogonal to the group's lam and x at lags 3 to 7.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from strucchg._errors import DataError
from strucchg._types import Array
from strucchg.economies.olg._checks import Checker

_LAGS = range(3, 8)
LEAST_YEARS = _LAGS[-1] + 2 * len(_LAGS) + 3
# Staiger and Stock's rule of thumb.
_STRONG = 10.0


class WeakInstrumentWarning(UserWarning):
    """The instruments say too little for an estimate, or its standard error, to be trusted."""


@dataclass(frozen=True)
class Substitution:
    """The estimate of sigma.

    Attributes
    ----------
    sigma, sigma_error, persistence, persistence_error
        The estimates, and their robust standard errors, which assume strong instruments.
    first_stage
        The Cragg-Donald F statistic: the instruments' power over the worse-identified combination
        of the two parameters.
    """

    sigma: float
    sigma_error: float
    persistence: float
    persistence_error: float
    first_stage: float
    moments: int
    years: int

    @property
    def weak(self) -> bool:
        """Whether the first-stage statistic is below 10."""
        return not self.first_stage >= _STRONG

    @property
    def caution(self) -> str:
        """Why the estimate should not be used; empty if there is no such reason."""
        if not self.weak:
            return ""
        return (
            f"The instruments for sigma are weak: the first-stage F statistic is "
            f"{self.first_stage:.2g}, against a rule of thumb of {_STRONG:g}. The estimate of "
            f"{self.sigma:.3g} is biased and its standard error means little; take sigma from "
            "other evidence."
        )


def estimate_substitution(
    relative_hours: ArrayLike, relative_pay: ArrayLike, *, warn: bool = True
) -> Substitution:
    """Estimate sigma from log hours and log pay relative to a base group, each years by pair.

    Instruments are demeaned and the moments weigh equally. The minimum is global, over roots from
    -1 to 1. Warns with `WeakInstrumentWarning` unless `warn` is false.
    """
    from scipy.optimize import minimize_scalar

    check = Checker()
    hours = check.array("relative_hours", relative_hours, (None, None))
    check.finish()
    pay = check.array("relative_pay", relative_pay, hours.shape)
    check.finish()
    if len(hours) < LEAST_YEARS:
        raise DataError(f"Estimating sigma takes {LEAST_YEARS} years or more, not {len(hours)}.")

    def lagged(series: Array, lag: int) -> Array:
        return series[_LAGS[-1] - lag : len(series) - lag]

    # Years, pairs, then instruments or the four changes that make up e.
    instruments = np.stack([lagged(x, lag) for x in (pay, hours) for lag in _LAGS], axis=-1)
    instruments -= instruments.mean(axis=0)
    changes = np.stack(
        [lagged(x, lag) - lagged(x, lag + 1) for lag in (0, 1) for x in (hours, pay)], axis=-1
    )
    moments = np.einsum("tpi,tpc->pic", instruments, changes).reshape(-1, 4) / len(changes)
    if min(np.abs(moments[:, 0]).max(), np.abs(moments[:, 1]).max()) < 1e-24:
        raise DataError("Relative hours and relative pay must both vary to say anything of sigma.")

    def fit(root: float) -> tuple[float, float]:
        """The best 1 / sigma for this root, and the squared moments left."""
        left, right = (moments[:, :2] - root * moments[:, 2:]).T
        slope = float(left @ right / (right @ right))
        return slope, float(np.sum((left - slope * right) ** 2))

    grid, spacing = np.linspace(-1, 1, 201, retstep=True)
    nearest = min(grid, key=lambda root: fit(root)[1])
    bounds = max(nearest - spacing, -1), min(nearest + spacing, 1)
    root = float(minimize_scalar(lambda x: fit(x)[1], bounds=bounds, options={"xatol": 1e-12}).x)
    slope = fit(root)[0]

    errors = changes @ np.array([1, -slope, -root, root * slope])
    regressors = changes @ np.array([[0, 1, 0, -root], [0, 0, 1, -slope]]).T
    slope_error, root_error = _standard_errors(instruments, regressors, errors)
    found = Substitution(
        sigma=1 / slope,
        sigma_error=float(slope_error) / slope**2,
        persistence=root,
        persistence_error=float(root_error),
        first_stage=_cragg_donald(instruments, regressors),
        moments=len(moments),
        years=len(hours),
    )
    if warn and found.weak:
        warnings.warn(found.caution, WeakInstrumentWarning, stacklevel=2)
    return found


def _standard_errors(instruments: Array, regressors: Array, errors: Array) -> Array:
    """The GMM sandwich. Summing over pairs first allows for their common base group."""
    from statsmodels.stats.sandwich_covariance import S_hac_simple, weights_uniform

    slopes = np.einsum("tpi,tpk->pik", instruments, regressors)
    scores = np.einsum("tpi,tp,pik->tk", instruments, errors, slopes)
    bread = np.linalg.pinv(np.einsum("pik,pil->kl", slopes, slopes))
    # Measurement error makes e a moving average of order 2, so two lags at full weight are exact.
    # In a short sample their sum can be indefinite, which Newey and West's weights rule out.
    middle = S_hac_simple(scores, nlags=2, weights_func=weights_uniform)
    if np.linalg.eigvalsh(middle)[0] <= 0:
        middle = S_hac_simple(scores, nlags=4)
    covariance = bread @ middle @ bread
    return np.asarray(np.sqrt(np.maximum(np.diag(covariance), 0)))


def _cragg_donald(instruments: Array, regressors: Array) -> float:
    """Each pair's regressors are projected on its own instruments, and the fits are pooled."""
    years, pairs, count = instruments.shape
    centred = (regressors - regressors.mean(axis=0)).swapaxes(0, 1)
    by_pair = instruments.swapaxes(0, 1)
    fitted = (by_pair @ (np.linalg.pinv(by_pair, 1e-10) @ centred)).reshape(-1, 2)
    unexplained = centred.reshape(-1, 2) - fitted
    signal = fitted.T @ fitted / (pairs * count)
    noise = unexplained.T @ unexplained / (pairs * (years - count - 1))
    return max(float(np.linalg.eigvals(np.linalg.pinv(noise) @ signal).real.min()), 0.0)
