"""Innovations to productivity: drawn at random, or as the user gives them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from strucchg._errors import ModelError, suggestion
from strucchg._types import Array
from strucchg.economies.olg._checks import Checker, whole
from strucchg.economies.olg._parameters import Parameters


def covariance_root(covariance: Array) -> Array:
    """The symmetric square root, which is unique and exists for a singular matrix too."""
    values, vectors = np.linalg.eigh(covariance)
    values = np.where(values > 1e-12 * values.max(), values, 0.0)
    return np.asarray((vectors * np.sqrt(values)) @ vectors.T)


def draw_innovations(root: Array, years: int, seed: int, draw: int) -> Array:
    """Years by shock. They depend on the seed and the draw alone, and more years only add rows."""
    stream = np.random.SeedSequence(whole("seed", seed, 0), spawn_key=(whole("draw", draw, 0),))
    normals = np.random.default_rng(stream).standard_normal((years, len(root)))
    # Unlike a matrix product, this rounds alike whatever the number of rows or of BLAS threads.
    return np.asarray((normals[:, :, None] * root).sum(axis=1))


def given_innovations(parameters: Parameters, shocks: Any) -> Array:
    """Years by shock, from an array, or from columns named like ``lnA`` or ``u_lnA``."""
    names = parameters.groups.shocks
    check = Checker()
    if not (isinstance(shocks, Mapping) or hasattr(shocks, "columns")):
        table = check.array("shocks", shocks, (None, len(names)))
        check.finish()
        return table
    columns: dict[str, Array] = {}
    for key in shocks:
        name = str(key) if key in names else str(key).removeprefix("u_")
        if key == "year":
            _check_years(parameters, check.array("year", shocks[key], (None,)), check)
        elif name not in names:
            check.problems.append(
                f"There is no shock {key!r}.{suggestion(name, names)} They are {', '.join(names)}."
            )
        elif name in columns:
            check.problems.append(f"The shock {name} is given twice.")
        else:
            columns[name] = check.array(f"The shock {name}", shocks[key], (None,))
    if getattr(getattr(shocks, "index", None), "name", None) == "year":
        _check_years(parameters, check.array("year", getattr(shocks, "index"), (None,)), check)  # noqa: B009
    check.finish()
    lengths = {len(column) for column in columns.values()}
    if len(lengths) != 1:
        sizes = ", ".join(f"{name} has {len(column)}" for name, column in columns.items())
        raise ModelError(f"Give the shocks one value a year each, but {sizes or 'there is none'}.")
    zeros = np.zeros(lengths.pop())
    return np.column_stack([columns.get(name, zeros) for name in names])


def _check_years(parameters: Parameters, years: Array, check: Checker) -> None:
    if not np.array_equal(years, parameters.first_year + np.arange(len(years))):
        check.problems.append(
            f"The shocks must run year by year from {parameters.first_year}, the economy's first, "
            f"but run from {years[0]:g} to {years[-1]:g} in {len(years)} rows."
        )
