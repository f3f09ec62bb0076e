"""The exceptions that strucchg raises, and helpers for wording them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any


class StrucchgError(Exception):
    """Base class of every error that strucchg raises on purpose."""


class ModelError(StrucchgError):
    """The model, or an argument that goes with it, is wrong."""


class DataError(StrucchgError):
    """A file or table cannot be read or written as it is."""


class SolveError(StrucchgError):
    """The problem is well formed, but no solution was found.

    Attributes
    ----------
    kind : str
        What went wrong, such as ``"domain"``, ``"singular"``, ``"stalled"``, ``"diverging"``,
        ``"indeterminate"``, ``"explosive"`` or ``"horizon"``.
    equation, period, residual
        The worst equation, its period and its scaled residual; None where they do not apply.
    result
        The best result found, for diagnosis only; None if there is none.

    Examples
    --------
    >>> import strucchg as sc
    >>> model = sc.Model()
    >>> x = model.variable("x")
    >>> model.equation(x(+1) == 0.5 * x)  # Every start leads to zero.
    >>> try:
    ...     sc.solve(model, 20)
    ... except sc.SolveError as error:
    ...     print(error.kind)
    indeterminate
    """

    def __init__(
        self,
        message: str,
        *,
        kind: str = "stalled",
        equation: str | None = None,
        period: float | None = None,
        residual: float | None = None,
        result: Any = None,
    ) -> None:
        super().__init__(message)
        self.kind = kind
        self.equation = equation
        self.period = period
        self.residual = residual
        self.result = result


def raise_together(problems: Sequence[str], error: type[StrucchgError] = ModelError) -> None:
    """Raise one error that lists every problem; do nothing if there is none."""
    if len(problems) == 1:
        raise error(problems[0])
    if problems:
        raise error(f"{len(problems)} problems:" + "".join(f"\n- {item}" for item in problems))


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return " Did you mean 'x'?" for the known name nearest to `name`, or an empty string."""
    from difflib import get_close_matches

    by_lower_case = {candidate.lower(): candidate for candidate in known}
    nearest = get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0.4)
    return f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""


def listing(items: Iterable[str], most: int = 8) -> str:
    """Join names with commas, cutting a long list short."""
    names = list(items)
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
