"""Standard errors, unit-root tests, and the reasons to distrust an estimate."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from strucchg._errors import listing
from strucchg._types import Array
from strucchg.estimation._sample import Sample
from strucchg.estimation._search import Minimum
from strucchg.estimation._stages import Design, Stage

WEAK_CONDITION = 300.0
"""The condition number of the column-scaled Jacobian from which identification counts as weak."""
_SINGULAR = 1e-9
_FEWEST_FOR_ADF = 10
_FAR = 5


class Flag(NamedTuple):
    """A reason to be careful with an estimate.

    `kind` is ``"convergence"``, ``"bound"``, ``"identification"``, ``"minima"``, ``"starts"``,
    ``"autocorrelation"``, ``"fit"``, ``"draws"`` or ``"data"``.
    """

    kind: str
    message: str

    def __str__(self) -> str:
        return self.message


def _scaled_svd(slopes: Array) -> tuple[Array, Array, Array]:
    """Column lengths of the Jacobian, then its singular values and right vectors once scaled."""
    columns = slopes.reshape(len(slopes), -1)
    lengths = np.linalg.norm(columns, axis=1)
    lengths[lengths == 0] = 1
    _, values, vectors = np.linalg.svd((columns / lengths[:, None]).T, full_matrices=False)
    return lengths, values, vectors


def condition_number(slopes: Array) -> float:
    """Of the Jacobian, with its columns scaled to length 1."""
    values = _scaled_svd(slopes)[1]
    return float(values[0] / values[-1]) if values[-1] > 0 else np.inf


def covariance(stage: Stage, observations: int) -> Array:
    """Newey and West's sandwich, which allows errors to be correlated across series and dates.

    It is NaN for unknowns that the data do not determine.
    """
    lengths, values, vectors = _scaled_svd(stage.slopes)
    kept = values > _SINGULAR * values[0]
    bread = (vectors[kept].T / values[kept] ** 2) @ vectors[kept] / np.outer(lengths, lengths)
    scores = (stage.slopes * stage.whitened).sum(axis=1)
    meat = scores @ scores.T
    lags = int(4 * (np.count_nonzero(scores.any(axis=0)) / 100) ** (2 / 9))
    for lag in range(1, lags + 1):
        cross = scores[:, lag:] @ scores[:, :-lag].T
        meat += (1 - lag / (lags + 1)) * (cross + cross.T)
    freedom = observations - len(lengths)
    result: Array = bread @ meat @ bread * (observations / freedom if freedom > 0 else np.nan)
    undetermined = (np.abs(vectors[~kept]) > 1e-6).any(axis=0)
    result[undetermined] = result[:, undetermined] = np.nan
    return result


def unit_root_test(errors: Array) -> tuple[float, float]:
    """The ADF statistic (constant, one lagged difference) and MacKinnon's p-value.

    It uses the longest run without a missing value, and is NaN if that is too short or flat.
    """
    from statsmodels.tsa.stattools import adfuller

    runs = np.split(errors, np.flatnonzero(np.isnan(errors)))
    longest = max((run[np.isfinite(run)] for run in runs), key=len)
    if len(longest) < _FEWEST_FOR_ADF or np.ptp(longest) == 0:
        return np.nan, np.nan
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        statistic, p_value, *_ = adfuller(longest, maxlag=1, regression="c", autolag=None)
    return float(statistic), float(p_value)


def stage_flags(design: Design, stage: Stage, errors: Array) -> list[Flag]:
    """What is wrong with the point itself. `errors` are the unknowns' standard errors."""
    unknowns, flags = design.search.unknowns, []
    if not stage.converged:
        flags.append(Flag("convergence", "The search stopped before it reached a minimum."))
    flags += [
        Flag("bound", f"{name} is on its {side} bound, so its standard error is not reliable.")
        for name, side in unknowns.on_bounds(stage.x).items()
    ]
    names, condition = np.array(unknowns.names), condition_number(stage.slopes)
    if condition > WEAK_CONDITION:
        weakest = np.abs(_scaled_svd(stage.slopes)[2][-1])
        involved = listing(names[weakest > 0.2 * weakest.max()])
        verb = "do not determine" if condition > 1 / _SINGULAR else "hardly tell apart changes in"
        text = (
            f"Weak identification: the data {verb} {involved} (condition number {condition:.3g})."
        )
        flags.append(Flag("identification", text))
    elif (loose := 4 * errors > unknowns.upper - unknowns.lower).any():
        text = f"Weak identification: {listing(names[loose])} may be anywhere within the bounds."
        flags.append(Flag("identification", text))
    sample = design.sample
    if clipped := [
        name for name, rho in zip(sample.series, stage.rho, strict=True) if abs(rho) >= 0.99
    ]:
        text = f"The errors of {listing(clipped, most=9)} may never die out: rho was cut to 0.99."
        flags.append(Flag("autocorrelation", text))
    if missed := _missed_series(sample, stage.fitted):
        text = (
            f"The path misses {listing(missed, most=9)} by over {_FAR} times the data's spread. "
            "Either the model fits badly, or units, period labels or anchors are wrong."
        )
        flags.append(Flag("fit", text))
    if sample.unused:
        text = f"Not fitted, as the model has no such series: {listing(sample.unused)}."
        flags.append(Flag("data", text))
    return flags


def _missed_series(sample: Sample, fitted: Array) -> list[str]:
    """The series that their own mean would fit far better. Constant ones have no such yardstick."""
    errors = np.sqrt(np.nanmean((sample.data - fitted) ** 2, axis=1))
    spreads, sizes = np.nanstd(sample.data, axis=1), np.nanmax(np.abs(sample.data), axis=1)
    far = (errors > _FAR * spreads) & (spreads > 1e-9 * sizes) & (np.array(sample.weights) > 0)
    return [name for name, is_far in zip(sample.series, far, strict=True) if is_far]


def search_flags(stage: int, minima: Sequence[Minimum], starts: int) -> list[Flag]:
    """What the several starts of one stage revealed."""
    flags = []
    if len(minima) > 1:
        found = listing((f"{m.ssr:.6g} ({m.starts} of {starts} starts)" for m in minima), most=4)
        flags.append(
            Flag("minima", f"Several minima in stage {stage}; the lowest is used: {found}.")
        )
    if lost := starts - sum(minimum.starts for minimum in minima):
        flags.append(
            Flag("starts", f"{lost} of {starts} starts of stage {stage} led to no minimum.")
        )
    return flags
