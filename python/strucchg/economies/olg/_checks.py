"""Conversion of a user's numbers, collecting every mistake before one error is raised."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from strucchg._errors import ModelError, raise_together
from strucchg._types import Array


class Range(NamedTuple):
    """The values that an input may take, as a test and in words."""

    holds: Callable[[Array], Any]
    words: str


FINITE = Range(np.isfinite, "finite")
POSITIVE = Range(lambda x: x > 0, "above 0")
SHARE = Range(lambda x: (x > 0) & (x < 1), "above 0 and below 1")
RATE = Range(lambda x: (x >= 0) & (x <= 1), "from 0 to 1")
TIME = Range(lambda x: (x >= 0) & (x < 1), "at least 0 and below 1")
STABLE = Range(lambda x: np.abs(x) < 1, "above -1 and below 1")


class Checker:
    """Converts inputs one by one; `finish` raises a `ModelError` listing what was wrong."""

    def __init__(self) -> None:
        self.problems: list[str] = []

    def array(
        self, name: str, value: Any, shape: tuple[int | None, ...], allowed: Range = FINITE
    ) -> Array:
        """A read-only copy. None in `shape` stands for any length from 1."""
        placeholder = np.full([size or 1 for size in shape], np.nan)
        try:
            array = np.array(value, dtype=float)
        except (TypeError, ValueError):
            self.problems.append(f"{name} must be numeric, not {value!r:.60}.")
            return placeholder
        if array.ndim != len(shape) or not all(
            size == wanted if wanted else size > 0
            for size, wanted in zip(array.shape, shape, strict=True)
        ):
            sizes = " x ".join(str(size or "any") for size in shape)
            usual: dict[object, str] = {
                (): "be one number",
                (None,): "be a sequence of one number or more",
            }
            wanted = usual.get(shape, f"have shape {sizes}")
            self.problems.append(f"{name} must {wanted}, but has shape {array.shape}.")
            return placeholder
        bad = ~(np.isfinite(array) & allowed.holds(array))
        if bad.any():
            where = f" at position {', '.join(map(str, np.argwhere(bad)[0]))}" if shape else ""
            self.problems.append(
                f"{name} must be {allowed.words}, but is {array[bad][0]:g}{where}."
            )
        array.setflags(write=False)
        return array

    def number(self, name: str, value: Any, allowed: Range = FINITE) -> float:
        """One number."""
        return float(self.array(name, value, (), allowed))

    def bands(self, bands: Any) -> dict[str, int]:
        """Age bands. Everything else is sized by them, so a mistake is raised at once."""
        if not isinstance(bands, Mapping) or not bands:
            raise ModelError(
                "bands must map names to numbers of ages, such as "
                f"{{'young': 10, 'prime': 25, 'old': 5}}, not {bands!r:.60}."
            )
        taken = ("f", "m", "l", "h", "lnA", "women", "men", "low", "high", "all", "college")
        for name in bands:
            if not isinstance(name, str) or not name.isidentifier() or name in taken:
                raise ModelError(
                    f"{name!r} cannot name a band: use one word other than {', '.join(taken)}."
                )
        ages = {name: whole(f"The number of ages in {name!r}", n, 1) for name, n in bands.items()}
        if sum(ages.values()) < 2:
            raise ModelError("A life needs at least two ages, or nobody would hold capital.")
        return ages

    def survival(self, value: Any, ages: int) -> Array:
        """Survival by age, whose last entry may be left out and is always 0."""
        if isinstance(value, Collection) and len(value) == ages:
            value = list(value)[:-1]
        allowed = Range(lambda x: (x > 0) & (x <= 1), "above 0 and at most 1")
        survival = np.append(self.array("survival", value, (ages - 1,), allowed), 0.0)
        survival.setflags(write=False)
        return survival

    def choice(self, name: str, value: Any, choices: tuple[str, ...]) -> None:
        """One of a few words."""
        if not isinstance(value, str) or value not in choices:
            self.problems.append(
                f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}."
            )

    def finish(self) -> None:
        """Raise if anything was wrong."""
        raise_together(self.problems)


def whole_numbers(name: str, values: Any, count: int | None = None) -> list[int]:
    """A sequence of whole numbers, `count` of them if that is given, or `ModelError`."""
    if not isinstance(values, Collection) or len(values) != (count or max(len(values), 1)):
        raise ModelError(f"{name} must be {count or 'a list of'} years, not {values!r:.60}.")
    return [whole(f"Each of {name}", value, -9999) for value in values]


def whole(name: str, value: Any, least: int, most: int | None = None) -> int:
    """A whole number within bounds, or `ModelError`."""
    if not isinstance(value, Integral) or isinstance(value, bool):
        raise ModelError(f"{name} must be a whole number, not {value!r:.60}.")
    number = int(value)
    if number < least or (most is not None and number > most):
        bounds = f"at least {least}" if most is None else f"from {least} to {most}"
        raise ModelError(f"{name} must be {bounds}, not {number}.")
    return number
