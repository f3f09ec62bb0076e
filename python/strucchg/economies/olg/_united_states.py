"""Mennuni's (2013) calibration, and public data where the paper leaves an input out."""

from __future__ import annotations

import csv
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from strucchg._errors import ModelError
from strucchg._types import Array
from strucchg.economies.olg._checks import Checker
from strucchg.economies.olg._groups import Groups

#: Table 3's mean Frisch elasticities, by sex (women first) and education (low first).
PUBLISHED_FRISCH = ((1.4, 0.4), (3.2, 0.9))

_CURVATURE = ((6.0, 40.5), (1.0, 6.7))
# Table C.13, for lnA and the factors f, m, l, h, young, prime, old. The printed labels of the
# covariance swap the age and education factors; it is relabelled here, in units of 1e-4.
_PERSISTENCE = (0.89, 0.89, 0.87, 0.89, 0.89, 0.90, 0.89, 0.90)
_INTERCEPTS = (0.0, 0.05, 0.10, 0.05, 0.09, 0.01, 0.07, 0.05)
_COVARIANCE = (
    (10, 21, 22, 22, 20, 15, 14, 14),
    (21, 48, 47, 50, 45, 33, 31, 32),
    (22, 47, 50, 50, 47, 32, 32, 33),
    (22, 50, 50, 54, 46, 35, 33, 33),
    (20, 45, 47, 46, 46, 30, 30, 32),
    (15, 33, 32, 35, 30, 24, 21, 20),
    (14, 31, 32, 33, 30, 21, 21, 20),
    (14, 32, 33, 33, 32, 20, 20, 25),
)


def repair_covariance(covariance: ArrayLike) -> Array:
    """Undo the rounding in a printed covariance of ``lnA`` and the productivity factors.

    Factors are identified only up to two shifts that leave every efficiency unchanged, so the
    matrix is projected off those. Negative eigenvalues are then set to zero.
    """
    check = Checker()
    size = max(len(np.atleast_1d(covariance)), 6)
    matrix = check.array("covariance", covariance, (size, size))
    check.finish()
    loadings = Groups(tuple(map(str, range(size - 5)))).loadings
    projection = np.eye(size)
    projection[1:, 1:] = np.linalg.pinv(loadings, 1e-10) @ loadings
    values, vectors = np.linalg.eigh(projection @ (matrix + matrix.T) @ projection / 2)
    return np.asarray((vectors * np.maximum(values, 0)) @ vectors.T)


@cache
def defaults(utility: str) -> dict[str, Any]:
    """The default of each array in `Parameters`. The paper has no curvature for constant Frisch."""
    return {
        "curvature": _CURVATURE if utility == "leisure" else 1 / np.array(PUBLISHED_FRISCH),
        "hours_targets": _column("group_targets.csv", "annual_hours_per_person"),
        "cost_variance": (5.0, 10.0),
        "final_college": (0.36, 0.29),
        "initial_college": (0.15, 0.15),
        "log_entry": _column("entry_cohorts.csv", "ln_p0"),
        "housework": 0.05,
        "shock_means": np.divide(_INTERCEPTS, 1 - np.array(_PERSISTENCE)),
        "shock_persistence": _PERSISTENCE,
        "shock_covariance": repair_covariance(1e-4 * np.array(_COVARIANCE)),
    }


def survival(first_age: int, ages: int) -> Array:
    """One minus the mean of men's and women's death rates in 1992."""
    deaths = sum(_column("us_life_table_1992.csv", name) for name in ("q_male", "q_female")) / 2
    rates = np.asarray(deaths)[first_age : first_age + ages]
    if len(rates) < ages:
        raise ModelError(
            f"The US life table ends at age {np.size(deaths) - 1}, before {first_age + ages - 1}. "
            "Give your own survival."
        )
    return np.asarray(1 - rates)


@cache
def _column(file: str, name: str) -> Array:
    lines = (files(__package__) / "us" / file).read_text(encoding="utf-8").splitlines()
    return np.array([float(row[name]) for row in csv.DictReader(lines)])
