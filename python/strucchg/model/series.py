"""Exogenous series given as data, and the rule that continues them past their ends."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np

from strucchg import _core
from strucchg._errors import ModelError
from strucchg._types import Array

Beyond: TypeAlias = Literal["constant", "growth", "zero"]


class Source(Protocol):
    """Gives a series' values in any period. `origin` is the first period of the problem."""

    def values(self, first: int, count: int, origin: int) -> Array:
        """Return the values of `count` periods from the one labelled `first`, to read only."""

    def reach(self, origin: int) -> tuple[int, int]:
        """Return the first and last period for which something was said explicitly."""


@dataclass(frozen=True, eq=False)
class Data:
    """Values of consecutive periods from `start`, or from the problem's first period if None."""

    observations: Array
    start: int | None = None
    beyond: Beyond = "constant"

    def reach(self, origin: int) -> tuple[int, int]:
        start = origin if self.start is None else self.start
        return start, start + len(self.observations) - 1

    def values(self, first: int, count: int, origin: int) -> Array:
        data = self.observations
        offset = first - (origin if self.start is None else self.start)
        if 0 <= offset <= len(data) - count:
            return data[offset : offset + count]
        result = _core.continue_series(
            np.ascontiguousarray(data, float), offset, count, self.beyond == "growth"
        )
        if self.beyond == "zero":
            result[: max(-offset, 0)] = result[max(len(data) - offset, 0) :] = 0.0
        return result

    @cached_property
    def finite(self) -> bool:
        """Whether every observation is."""
        return bool(np.isfinite(self.observations).all())

    def problems(self, name: str) -> list[str]:
        """Describe the values that are not finite."""
        if self.finite:
            return []
        at = int(np.argmin(np.isfinite(self.observations)))
        where = f"position {at + 1}" if self.start is None else f"period {self.start + at}"
        return [f"The series {name!r} is {self.observations[at]} at {where}; it must be finite."]


def as_data(name: str, given: Any, start: int | None = None, beyond: Beyond = "constant") -> Data:
    """Convert a number, a sequence, a pandas Series or a mapping from periods to values."""
    if isinstance(given, Data):
        return given
    if beyond not in ("constant", "growth", "zero"):
        raise ModelError(f"beyond must be 'constant', 'growth' or 'zero', not {beyond!r}.")
    if start is not None and not isinstance(start, Integral):
        raise ModelError(f"The start of {name!r} must be a whole number, not {start!r}.")
    if isinstance(given, Mapping) or hasattr(given, "to_numpy"):
        labelled, given = _consecutive(name, given)
        if start is not None and labelled not in (0, start):
            raise ModelError(f"{name!r} is labelled from {labelled}, but start is {start}.")
        start = labelled if start is None else start
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise ModelError(f"The series {name!r} must be a formula or numbers.") from None
    if values.ndim == 0:
        return Data(values.reshape(1))
    if values.ndim > 1 or not values.size:
        raise ModelError(f"The series {name!r} needs one value a period, not shape {values.shape}.")
    if beyond == "growth" and (len(values) < 2 or (values[[0, -1]] * values[[1, -2]] <= 0).any()):
        raise ModelError(
            f"To continue {name!r} at its growth rate, its first two values must be nonzero and of "
            "one sign, and so must its last two."
        )
    return Data(values, None if start is None else int(start), beyond)


def _consecutive(name: str, given: Any) -> tuple[int, list[Any]]:
    pairs = list(given.items())
    if not pairs or not all(_is_whole(label) for label, _ in pairs):
        raise ModelError(f"The series {name!r} must be labelled by whole periods, such as years.")
    pairs.sort(key=lambda pair: pair[0])
    for expected, (label, _) in enumerate(pairs, int(pairs[0][0])):
        if label != expected:
            fault = f"lacks period {expected}" if label > expected else f"repeats period {label}"
            raise ModelError(f"The series {name!r} {fault}.")
    return int(pairs[0][0]), [value for _, value in pairs]


def _is_whole(label: object) -> bool:
    return isinstance(label, Integral) or (isinstance(label, float) and label.is_integer())
