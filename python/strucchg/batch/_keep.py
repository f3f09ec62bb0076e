"""Cutting a chunk down to the series and statistics that the user wants."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from strucchg._errors import ModelError, listing, suggestion
from strucchg._types import Array
from strucchg.batch._job import Chunk, checked_chunk, shows_layout, succeeded
from strucchg.batch._repeat import stacked

Rule: TypeAlias = str | Callable[[Mapping[str, Any]], Any]
KeepArgument: TypeAlias = str | Iterable[Any] | Mapping[str, Rule] | None
Keep: TypeAlias = Mapping[str, Rule] | None

_STATISTICS: dict[str, Callable[[Array], Any]] = {
    "mean": partial(np.mean, axis=1),
    "std": partial(np.std, axis=1, ddof=1),
    "min": partial(np.min, axis=1),
    "max": partial(np.max, axis=1),
    "first": lambda x: x[:, 0],
    "last": lambda x: x[:, -1],
}
_CALL = re.compile(r"(\w+)\((.+)\)")


def listed(names: str | Iterable[Any]) -> list[str]:
    """Names from a list of names or symbols, or from a string with spaces or commas."""
    return list(map(str, names.replace(",", " ").split() if isinstance(names, str) else names))


def checked_keep(keep: KeepArgument) -> Keep:
    """The rule for each name that is kept; None for everything."""
    if keep is None:
        return None
    if callable(keep) or not isinstance(keep, Iterable):
        raise ModelError(
            "keep takes names, as in 'k mean(c)', or functions by name, as in {'peak': function}."
        )
    rules = dict(keep) if isinstance(keep, Mapping) else {name: name for name in listed(keep)}
    if not rules:
        raise ModelError("keep names nothing. Leave it out to keep everything.")
    return {str(name): rule if _is_function(rule) else str(rule) for name, rule in rules.items()}


def _is_function(rule: object) -> bool:
    return callable(rule) and not hasattr(rule, "op")  # A model's symbol can be called too.


def kept(chunk: Chunk, draws: range, keep: Keep) -> Chunk:
    """Apply the rules to a checked chunk."""
    if keep is None:
        return chunk
    inputs = {name: rule for name, rule in keep.items() if rule in list(chunk.inputs)}
    rows = np.flatnonzero(succeeded(chunk, draws)).tolist()
    # What a function returns is not known until a draw succeeds.
    known = rows or (shows_layout(chunk, draws) and not any(map(callable, keep.values())))
    values = {}
    for name, rule in (keep if known else inputs).items():
        if isinstance(rule, str):
            values[name] = _named(rule, chunk.values)
        else:
            # A draw at a time, so that no function can make a result depend on the chunks.
            each = {draws[row]: {name: rule(_Draw(chunk.values, row))} for row in rows}
            values |= stacked(each, draws)
    return checked_chunk(replace(chunk, values=values, inputs=list(inputs)), draws)


class _Draw(dict[str, Any]):
    def __init__(self, values: Mapping[str, Array], row: int) -> None:
        super().__init__({name: x[row].copy() for name, x in values.items()})

    def __missing__(self, name: str) -> Any:
        raise _unknown(str(name), self)


def _named(rule: str, values: Mapping[str, Array]) -> Array:
    if rule in values:
        return values[rule]
    if not (call := _CALL.fullmatch(rule)):
        raise _unknown(rule, values)
    statistic, name = call.groups()
    if statistic not in _STATISTICS:
        raise ModelError(f"There is no statistic {statistic!r}; use {listing(_STATISTICS)}.")
    if name not in values:
        raise _unknown(name, values)
    if values[name].ndim == 1:
        raise ModelError(f"{name!r} is one number a draw, so it has no {statistic} over periods.")
    with np.errstate(all="ignore"):
        return np.asarray(_STATISTICS[statistic](values[name]))


def _unknown(name: str, known: Iterable[str]) -> ModelError:
    return ModelError(
        f"There is no {name!r} to keep.{suggestion(name, known)} The draws hold {listing(known)}."
    )
