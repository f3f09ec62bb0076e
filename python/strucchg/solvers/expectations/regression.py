"""Least squares that stays safe when the regressors are nearly, or exactly, collinear."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from strucchg._types import Array

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Regression:
    """The last regression of parameterized expectations, with one row for each expected term.

    With the default basis it explains only what the first-order rule leaves over, so R-squared can
    be low for an accurate solution.

    Attributes
    ----------
    terms, regressors
        Their names. A term is named after its equation, and the first regressor is the constant.
    in_logs
        For each term, whether its logarithm was regressed (that of its negative, if it is below 0).
    coefficients, standard_errors
        Terms x regressors, without the lognormal correction. The errors are the textbook ones. A
        regressor that the earlier ones span has a NaN there.
    residual_variance, r_squared
        For each term.
    passes, damping
        How many passes it took, and the damping that succeeded.
    """

    terms: tuple[str, ...]
    regressors: tuple[str, ...]
    in_logs: tuple[bool, ...]
    coefficients: Array
    standard_errors: Array
    residual_variance: Array
    r_squared: Array
    passes: int
    damping: float

    def to_frame(self) -> pd.DataFrame:
        """One row for each term and regressor."""
        import pandas as pd

        index = pd.MultiIndex.from_product(
            [self.terms, self.regressors], names=["term", "regressor"]
        )
        columns = {"coefficient": self.coefficients, "standard_error": self.standard_errors}
        return pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index)

    def __repr__(self) -> str:
        fits = ", ".join(f"{n}: {r:.8f}" for n, r in zip(self.terms, self.r_squared, strict=True))
        return f"Regression on {len(self.regressors)} regressors, {self.passes} passes; R2 {fits}"


class LeastSquares:
    """The QR factors of observations x regressors, the first of which is the constant.

    `factor` is upper triangular with ``factor.T @ factor = X.T @ X / observations``. A regressor
    that the earlier ones span has a zero row there, and the coefficient 0.
    """

    def __init__(self, regressors: Array) -> None:
        self.observations, count = regressors.shape
        self._kept = np.arange(count)
        self._q, self._r = _cholesky_qr(regressors) or self._householder_qr(regressors)
        self.factor = np.zeros((count, count))
        self.factor[np.ix_(self._kept, self._kept)] = self._r / np.sqrt(self.observations)

    def _householder_qr(self, regressors: Array) -> tuple[Array, Array]:
        sizes = np.linalg.norm(regressors, axis=0)
        while True:
            q, r = np.linalg.qr(regressors[:, self._kept])
            pivots = np.zeros(len(self._kept))
            pivots[: len(r)] = np.abs(np.diag(r))
            independent = pivots > 1e-10 * sizes[self._kept]
            if independent.all():
                return q, r
            self._kept = self._kept[independent]

    def fit(self, outcomes: Array) -> tuple[Array, Array]:
        """Regress terms x observations; return the coefficients and the residual variances."""
        projected = outcomes @ self._q
        coefficients = np.zeros((len(outcomes), len(self.factor)))
        coefficients[:, self._kept] = np.linalg.solve(self._r, projected.T).T
        residuals = outcomes - projected @ self._q.T
        freedom = max(self.observations - len(self._kept), 1)
        return coefficients, np.sum(residuals**2, axis=1) / freedom


def _cholesky_qr(regressors: Array) -> tuple[Array, Array] | None:
    """Several times quicker than Householder's, but it squares the condition number."""
    gram = regressors.T @ regressors
    sizes = np.sqrt(np.diag(gram))
    if not (sizes.all() and np.linalg.cond(gram / sizes / sizes[:, None]) < 1e8):
        return None
    r = np.asarray(np.linalg.cholesky(gram).T, dtype=float)
    return regressors @ np.linalg.inv(r), r


def fit_statistics(
    factor: Array, coefficients: Array, variances: Array, observations: int
) -> tuple[Array, Array]:
    """Standard errors and R-squared from `LeastSquares.factor`, with any leading axes."""
    known = np.nan_to_num(factor)
    dropped = np.diagonal(known, axis1=-2, axis2=-1) == 0
    inverse = np.linalg.inv(known + dropped[..., None] * np.eye(factor.shape[-1]))
    shares = np.sum(inverse**2 * ~dropped[..., None, :], axis=-1)
    errors = np.sqrt(variances[..., None] * np.where(dropped, np.nan, shares)[..., None, :])
    explained = np.sum((coefficients @ factor.swapaxes(-1, -2))[..., 1:] ** 2, axis=-1)
    left = variances * (1 - np.sum(~dropped, axis=-1, keepdims=True) / observations)
    with np.errstate(invalid="ignore"):
        return errors / np.sqrt(observations), explained / (explained + left)
