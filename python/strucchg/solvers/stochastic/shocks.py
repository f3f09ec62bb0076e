"""The distribution of the innovations, and each draw's own stream of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np

from strucchg._errors import ModelError, listing, raise_together, suggestion
from strucchg._types import Array

_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Shocks:
    """Normal innovations, independent over time, with covariance ``factor @ factor.T``.

    Attributes
    ----------
    names
        Series of the model. An innovation is added to the series in its period, as a surprise.
    factor
        Lower triangular, shocks x shocks. A shock that adds no risk of its own has a zero column.
    given
        Values that replace the draws of some shocks: one row for all draws, or one for each.
    centre
        If not None, added to every innovation, drawn or given.
    """

    names: tuple[str, ...]
    factor: Array
    seed: int
    given: Mapping[str, Array] = field(default_factory=dict)
    centre: Array | None = None

    @property
    def covariance(self) -> Array:
        return self.factor @ self.factor.T

    def innovations(self, draws: range, periods: int, stream: int = 0) -> Array:
        """The innovations of some draws, as shocks x draws x periods."""
        result = np.zeros((len(self.names), len(draws), periods))
        if not self.given and self.factor.any():
            normals = standard_normals(self.seed, draws, periods, len(self.names), stream)
            # Term by term: a matrix product may round differently as the number of draws changes.
            for row, column in np.argwhere(self.factor):
                result[row] += self.factor[row, column] * normals[:, :, column]
        for name, values in self.given.items():
            rows = values if len(values) == 1 else values[draws.start : draws.stop : draws.step]
            result[self.names.index(name)] = rows[:, :periods]
        return result if self.centre is None else result + self.centre[:, None, None]

    def quadrature(self, nodes: int | Sequence[int]) -> tuple[Array, Array]:
        """A Gauss-Hermite product rule: its points (shocks x points) and their weights.

        `nodes` is the number for each independent source of risk, in the order of `names`.
        """
        counts = np.where(self.factor.any(axis=0), nodes, 1).tolist()
        points, weights = np.zeros((len(counts), 1)), np.ones(1)
        for column, count in enumerate(counts):
            abscissae, masses = np.polynomial.hermite_e.hermegauss(count)
            shifts = np.multiply.outer(self.factor[:, column], abscissae)
            points = (points[:, :, None] + shifts[:, None, :]).reshape(len(counts), -1)
            weights = np.outer(weights, masses / masses.sum()).ravel()
        return points, weights


def standard_normals(seed: int, draws: range, periods: int, count: int, stream: int = 0) -> Array:
    """Draws x periods x `count` numbers, each fixed by the seed, the stream and its own position.

    Stream 0 is the simulation's. Methods that train on draws, and tests that need fresh ones, use
    others.
    """
    bits = np.random.Philox(np.random.SeedSequence(seed, spawn_key=(stream,)))
    generator, state = np.random.Generator(bits), bits.state
    result = np.empty((len(draws), periods, count))
    for row, draw in zip(result, draws, strict=True):
        state["state"]["counter"][2] = draw
        bits.state = state
        generator.standard_normal(out=row)
    return result


def checked_seed(seed: Any) -> int:
    """The user's seed, or a new one from the operating system."""
    if seed is None:
        return int(np.random.SeedSequence().generate_state(1, np.uint64)[0] >> 1)
    if not isinstance(seed, Integral) or seed < 0:
        raise ModelError(f"seed must be a whole number, zero or more; it is {seed!r}.")
    return int(seed)


def covariance_matrix(
    names: Sequence[str], deviations: Array, correlation: Any, covariance: Any
) -> Array:
    """Combine the declared standard deviations with the user's correlations or covariances."""
    if correlation is not None and covariance is not None:
        raise ModelError("Give correlation= or covariance=, not both.")
    if correlation is None:
        declared = np.diag(deviations**2)
        return (
            declared
            if covariance is None
            else _symmetric("covariance", covariance, names, declared)
        )
    matrix = _symmetric("correlation", correlation, names, np.eye(len(names)))
    if np.abs(np.diag(matrix) - 1).max(initial=0) > _ROUNDING or np.abs(matrix).max(initial=0) > (
        1 + _ROUNDING
    ):
        raise ModelError(
            "A correlation lies between -1 and 1, and that of a shock with itself is 1."
        )
    square_root(matrix, names, "correlation")
    return matrix * np.outer(deviations, deviations)


def _symmetric(argument: str, given: Any, names: Sequence[str], matrix: Array) -> Array:
    """Overwrite entries of `matrix` from pairs of names, a labelled table or a whole array."""
    if hasattr(given, "columns"):
        given = {(row, column): given.loc[row, column] for row in given.index for column in given}
    try:
        if hasattr(given, "items"):
            entries = {_pair(argument, key, names): float(value) for key, value in given.items()}
            for (row, column), value in entries.items():
                matrix[row, column], matrix[column, row] = value, entries.get((column, row), value)
        else:
            matrix = np.atleast_2d(np.array(given, dtype=float))
    except (TypeError, ValueError):
        raise ModelError(f"The entries of the {argument} must be numbers.") from None
    if matrix.shape != (len(names), len(names)):
        raise ModelError(
            f"The {argument} needs a row and a column for each shock ({listing(names)}), or pairs "
            f"of names as in {{('e', 'u'): 0.5}}; its shape is {matrix.shape}."
        )
    if not np.isfinite(matrix).all():
        raise ModelError(f"The entries of the {argument} must be finite.")
    if (matrix == matrix.T).all():
        return matrix
    scale = np.sqrt(np.abs(np.outer(np.diag(matrix), np.diag(matrix))))
    for row, column in np.argwhere(np.abs(matrix - matrix.T) > _ROUNDING * scale)[:1]:
        raise ModelError(
            f"The {argument} is not symmetric: for {names[row]!r} and {names[column]!r} it is both "
            f"{matrix[row, column]:g} and {matrix[column, row]:g}."
        )
    return matrix


def _pair(argument: str, key: Any, names: Sequence[str]) -> tuple[int, int]:
    if not isinstance(key, tuple) or len(key) != 2:
        raise ModelError(f"The {argument} takes pairs, as in {{('e', 'u'): 0.5}}; got {key!r}.")
    first, second = (shock_index(str(name), names) for name in key)
    return first, second


def shock_index(name: str, names: Sequence[str]) -> int:
    """The position of a shock that the user has named."""
    if name not in names:
        raise ModelError(f"There is no shock {name!r}.{suggestion(name, names)}")
    return names.index(name)


def square_root(covariance: Array, names: Sequence[str], what: str = "covariance") -> Array:
    """Cholesky's factor, extended to singular matrices; refuses one that is not semidefinite."""
    variances = covariance.diagonal()
    if np.count_nonzero(covariance) == np.count_nonzero(variances > 0):
        return np.sqrt(covariance)
    scale = np.sqrt(np.abs(variances))
    scale[scale == 0] = 1
    left = covariance / scale / scale[:, None]
    roots, vectors = np.linalg.eigh(left)
    riskless = (np.diag(left) == 0) & left.any(axis=1)
    if riskless.any() or roots.min(initial=0) < -_ROUNDING * len(names):
        involved = np.flatnonzero(riskless | (np.abs(vectors[:, 0]) > 1e-6)).tolist()
        raise ModelError(
            f"The {what} of the shocks is not positive semidefinite: it gives a negative variance "
            f"to a combination of {listing(repr(names[at]) for at in involved)}."
        )
    factor = np.zeros_like(left)
    for column in range(len(names)):
        if left[column, column] > _ROUNDING:
            factor[column:, column] = left[column:, column] / np.sqrt(left[column, column])
            left -= np.outer(factor[:, column], factor[:, column])
    return factor * scale[:, None]


def given_values(
    given: Mapping[str, Any], names: Sequence[str], first: int, periods: int
) -> dict[str, Array]:
    """Check the values of `shocks=`, and give each the shape (1 or draws) x periods."""
    result, mistakes = {}, []
    for name, values in given.items():
        try:
            shock_index(name, names)
            result[name] = _given(name, values, first, periods)
        except ModelError as error:
            mistakes.append(str(error))
    if len({len(values) for values in result.values()} - {1}) > 1:
        counts = listing(f"{name!r} has {len(values)}" for name, values in result.items())
        mistakes.append(f"The shocks given differ in their number of draws: {counts}.")
    raise_together(mistakes)
    return result


def _given(name: str, values: Any, first: int, periods: int) -> Array:
    try:
        if isinstance(values, Mapping):
            outside = [label for label in values if label not in range(first, first + periods)]
            if outside:
                raise ModelError(
                    f"The shock {name!r} falls in period {outside[0]!r}, not simulated."
                )
            values = [values.get(label, 0.0) for label in range(first, first + periods)]
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise ModelError(f"The values of the shock {name!r} must be numbers.") from None
    if array.ndim == 0:
        array = np.full(periods, array)
    if array.ndim > 2 or array.shape[-1] != periods or not array.size:
        raise ModelError(
            f"The shock {name!r} needs one value for each of {periods} periods, or draws x "
            f"{periods} values; its shape is {array.shape}."
        )
    array = np.atleast_2d(array)
    if not np.isfinite(array).all():
        draw, at = np.argwhere(~np.isfinite(array))[0]
        where = f"period {first + at}" + (f" of draw {draw}" if len(array) > 1 else "")
        raise ModelError(f"The shock {name!r} is {array[draw, at]} in {where}; it must be finite.")
    return array
