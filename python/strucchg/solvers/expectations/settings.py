"""Checks of a method's settings."""

from __future__ import annotations

import math
from numbers import Integral, Real
from typing import Any


def whole(name: str, value: Any, least: int, most: int = 10**6) -> list[str]:
    """The mistake, if a setting that is not None is no whole number in a range."""
    if value is None or (isinstance(value, Integral) and least <= int(value) <= most):
        return []
    return [f"{name} must be a whole number from {least} to {most:,}; it is {value!r}."]


def above_zero(name: str, value: Any) -> list[str]:
    """The mistake, if a setting is no finite number above zero."""
    if isinstance(value, Real) and 0 < float(value) < math.inf:
        return []
    return [f"{name} must be a number above zero; it is {value!r}."]
