"""MATLAB's values, with indexing, concatenation and operators.

A number is a float or a two-dimensional array (of floats or booleans), a cell array is one of
objects, text is a str and a structure is a dict. No value is ever changed in place.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from strucchg.modfile import _limits
from strucchg.modfile._source import Mistake

Matrix: TypeAlias = NDArray[Any]
COLON = slice(None)
EMPTY = np.zeros((0, 0))


class Unevaluable(Mistake):
    """A value cannot be computed, though computing it would change nothing else."""


@dataclass(frozen=True)
class Unknown:
    """Stands for a value that could not be computed: an error only if a solve comes to need it."""

    reason: str


def check_size(*shape: float) -> None:
    if not math.prod(max(length, 1) for length in shape) <= _limits.ARRAY_ELEMENTS:
        raise Mistake(f"The array would pass the limit of {_limits.ARRAY_ELEMENTS:,} elements.")


def is_cell(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == object


def cell(items: Sequence[Any]) -> Matrix:
    """Return a column of cells."""
    result = np.empty((len(items), 1), dtype=object)
    for row, item in enumerate(items):
        result[row, 0] = item
    return result


def matrix(value: Any) -> Matrix:
    """Return numbers, booleans or cells as a two-dimensional array."""
    if isinstance(value, np.ndarray):
        return value
    if isinstance(value, float | bool):
        return np.array(value, ndmin=2)
    raise Unevaluable(f"Expected numbers, not {'text' if isinstance(value, str) else 'this'}.")


def numbers(value: Any) -> Matrix:
    if is_cell(value):
        raise Unevaluable("Expected numbers, not a cell array.")
    return matrix(value).astype(float, copy=False)


def scalar(value: Any) -> float:
    if type(value) is float:
        return value
    values = numbers(value)
    if values.size != 1:
        raise Unevaluable(f"Expected one number, not a {shape_text(values)} array.")
    return float(values[0, 0])


def whole(value: Any) -> int:
    number = scalar(value)
    if not number.is_integer():
        raise Unevaluable(f"Expected a whole number, not {number:g}.")
    return int(number)


def is_true(value: Any) -> bool:
    if type(value) is bool:
        return value
    values = numbers(value)
    if np.isnan(values).any():
        raise Unevaluable("NaN is neither true nor false.")
    return bool(values.size and values.all())


def shape_of(value: Any) -> tuple[int, int]:
    if isinstance(value, str):
        return (1, len(value)) if value else (0, 0)
    rows, columns = value.shape if isinstance(value, np.ndarray) else (1, 1)
    return rows, columns


def shape_text(value: Any) -> str:
    return "{}x{}".format(*shape_of(value))


def span(first: float, step: float, last: float) -> Matrix:
    """Return first:step:last, keeping a last element that rounding alone would drop."""
    steps = (last - first) / step if step else -1.0
    check_size(steps)
    slack = 3 * np.finfo(float).eps * max(abs(first), abs(last)) / abs(step) if step else 0
    count = math.floor(steps + min(slack, 0.25)) + 1 if steps > -1 else 0
    values = first + step * np.arange(float(count))
    return (np.minimum if step > 0 else np.maximum)(values, last)[None, :]


def _positions(index: Any, length: int) -> NDArray[np.intp]:
    """Return a subscript's zero-based positions, in column order."""
    if index is COLON:
        return np.arange(length)
    if matrix(index).dtype == bool:
        return np.flatnonzero(matrix(index).ravel("F"))
    values = numbers(index).ravel("F")
    if not np.all((values >= 1) & (values == np.floor(values))):
        raise Unevaluable("An index must be a positive whole number.")
    check_size(values.max(initial=0))
    return values.astype(np.intp) - 1


def select(value: Any, indices: Sequence[Any]) -> Any:
    """Return value(indices)."""
    if isinstance(value, str):
        characters = np.array([list(value)], dtype=object)
        picked = select(characters, indices)
        if picked.shape[0] > 1:
            raise Unevaluable("Columns of characters are not supported.")
        return "".join(picked.flat)
    source = matrix(value)
    if not indices:
        return source
    if len(indices) > 2:
        raise Unevaluable("Arrays of more than two dimensions are not supported.")
    lengths = source.shape if len(indices) == 2 else (source.size,)
    positions = [_positions(index, n) for index, n in zip(indices, lengths, strict=True)]
    for chosen, length in zip(positions, lengths, strict=True):
        if chosen.size and chosen.max() >= length:
            raise Unevaluable(f"Index {chosen.max() + 1} is outside a {shape_text(source)} array.")
    if len(indices) == 2:
        check_size(*map(len, positions))
        return source[np.ix_(*positions)]
    picked = source.T.flat[positions[0]]
    if indices[0] is COLON:
        return picked[:, None]
    index = matrix(indices[0])
    if source.size != 1 and 1 in source.shape and (1 in index.shape or index.dtype == bool):
        return picked[None, :] if source.shape[0] == 1 else picked[:, None]
    if index.dtype == bool:
        return picked[None, :] if index.shape[0] == 1 else picked[:, None]
    return picked.reshape(index.shape, order="F")


def replace(value: Any, indices: Sequence[Any], new: Any) -> Matrix:
    """Return a copy of `value` after value(indices) = new, which may enlarge it."""
    target, source = matrix(value), matrix(new)
    if len(indices) not in (1, 2) or (is_cell(target) != is_cell(source) and target.size):
        raise Unevaluable("This kind of indexed assignment is not supported.")
    if len(indices) == 1:
        chosen = _positions(indices[0], target.size)
        needed, (rows, columns) = chosen.max(initial=-1) + 1, target.shape
        if needed > target.size and min(rows, columns) > 1:
            raise Unevaluable(f"Index {needed} is outside a {shape_text(target)} array.")
        if needed > target.size:
            rows, columns = (needed, 1) if columns == 1 and rows > 1 else (1, needed)
        place = chosen % max(rows, 1), chosen // max(rows, 1)
        shape: tuple[int, ...] = (chosen.size,)
        fits = source.size == chosen.size
    else:
        # On an empty array a colon takes its length from the right-hand side.
        lengths = target.shape if any(target.shape) else source.shape
        if not any(target.shape) and 1 in source.shape and sum(i is COLON for i in indices) == 1:
            lengths = (source.size, source.size)
        down, across = (_positions(i, n) for i, n in zip(indices, lengths, strict=True))
        check_size(down.size, across.size)
        rows = max(target.shape[0], down.max(initial=-1) + 1)
        columns = max(target.shape[1], across.max(initial=-1) + 1)
        place, shape = (down[:, None], across[None, :]), (down.size, across.size)
        fits = [n for n in shape if n != 1] == [n for n in source.shape if n != 1]
    if not fits and source.size != 1:
        places = "x".join(map(str, shape))
        raise Unevaluable(f"A {shape_text(source)} array cannot be assigned to {places} places.")
    check_size(rows, columns)
    result = np.zeros(
        (rows, columns), np.result_type(target, source) if target.size else source.dtype
    )
    if is_cell(result):
        result.fill(EMPTY)
    result[: target.shape[0], : target.shape[1]] = target
    result[place] = source.reshape(shape, order="F") if fits else source.reshape(1)
    return result


def delete(value: Any, indices: Sequence[Any]) -> Matrix:
    """Return `value` after value(indices) = []."""
    target = matrix(value)
    if len(indices) == 1 and 1 in target.shape:
        axis, index = int(target.shape[0] == 1), indices[0]
    elif len(indices) == 2 and sum(index is COLON for index in indices) == 1:
        axis = int(indices[0] is COLON)
        index = indices[axis]
    else:
        raise Unevaluable("Only elements of a vector, whole rows or whole columns can be deleted.")
    return np.delete(target, _positions(index, target.shape[axis]), axis)


def concatenate(parts: Sequence[Any], axis: int) -> Any:
    """Return [a, b] for axis 1, or [a; b] for axis 0."""
    if len(parts) == 1:
        return parts[0]
    check_size(sum(math.prod(shape_of(part)) for part in parts))
    filled = [part for part in parts if 0 not in shape_of(part)]
    if any(map(is_cell, parts)):
        filled = [part if is_cell(part) else cell([part]) for part in filled] or [cell([])]
    elif axis == 1 and filled and all(isinstance(part, str) for part in filled):
        return "".join(filled)
    if not filled:
        return EMPTY
    if len({shape_of(part)[1 - axis] for part in filled}) > 1:
        raise Unevaluable("The sizes of the arrays in these brackets do not agree.")
    return np.concatenate([matrix(part) for part in filled], axis)


def real(function: Callable[..., Any], *arguments: Any) -> Matrix:
    """Apply a function to each element; refuse where MATLAB's result would be complex."""
    arrays = [numbers(argument) for argument in arguments]
    try:
        check_size(*np.broadcast_shapes(*(array.shape for array in arrays)))
    except ValueError:
        sizes = " and ".join(map(shape_text, arrays))
        raise Unevaluable(f"The sizes {sizes} do not agree.") from None
    result = np.asarray(function(*arrays))
    if function in _MAY_BE_COMPLEX and np.any(np.isnan(result) & ~np.isnan(sum(arrays))):
        raise Unevaluable(
            "The result is a complex number: a logarithm, root or power of a negative number?"
        )
    return result


_MAY_BE_COMPLEX = (np.power, np.sqrt, np.log, np.log10, np.log2, np.log1p, np.arcsin, np.arccos)
_ELEMENTWISE: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    **dict.fromkeys(("*", ".*"), np.multiply),
    **dict.fromkeys(("/", "./"), np.divide),
    **dict.fromkeys(("\\", ".\\"), lambda a, b: b / a),
    **dict.fromkeys(("^", ".^"), np.power),
    **dict.fromkeys(("~=", "!="), np.not_equal),
    "==": np.equal,
    "<": np.less,
    ">": np.greater,
    "<=": np.less_equal,
    ">=": np.greater_equal,
    "&": np.logical_and,
    "|": np.logical_or,
}
_ON_FLOATS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


def combine(sign: str, left: Any, right: Any) -> Any:
    """Apply a binary operator."""
    if type(left) is float and type(right) is float and right and sign in _ON_FLOATS:
        return _ON_FLOATS[sign](left, right)
    if isinstance(left, str) and isinstance(right, str):
        left, right = (np.array([[float(ord(c)) for c in text]]) for text in (left, right))
    a, b = numbers(left), numbers(right)
    scaling = {"*": 1 in (a.size, b.size), "/": b.size == 1, "\\": a.size == 1}
    if scaling.get(sign, sign != "^" or a.size == b.size == 1):
        result = real(_ELEMENTWISE[sign], a, b)
        return result.item() if result.size == 1 else result
    check_size(max(*a.shape, *b.shape) ** 3 / 100 if sign != "*" else a.size * b.shape[1] / 100)
    try:
        if sign == "*":
            check_size(a.shape[0], b.shape[1])
            return a @ b
        if sign == "^":
            return np.linalg.matrix_power(a, whole(b))
        return np.linalg.solve(a, b) if sign == "\\" else np.linalg.solve(b.T, a.T).T
    except ValueError:
        raise Unevaluable(
            f"{sign!r} cannot be applied to these {shape_text(a)} and {shape_text(b)} arrays. "
            f"To work element by element, write '.{sign}'."
        ) from None
