"""Describing a job as JSON, exactly enough to tell whether a folder holds the same one.

Small things stay readable and large ones become digests. The same job must get the same
description in every process, so nothing here may depend on an address or on the order of a set.
"""

from __future__ import annotations

import hashlib
import json
import math
import types
from collections.abc import Iterator, Mapping, Set
from dataclasses import dataclass, fields, is_dataclass
from enum import Enum
from functools import partial
from numbers import Integral, Real
from os import PathLike
from typing import Any

import numpy as np

from strucchg._types import Array
from strucchg.model.expression import Expression, walk
from strucchg.model.model import Model
from strucchg.solvers.path import Path

_MOST_LISTED = 16
_LONGEST_SHOWN = 70
_PREFIX = "sha256:"


@dataclass(frozen=True, eq=False)
class PerDraw:
    """Marks an input with a row for each draw, so that adding rows extends a batch."""

    rows: Array


def digest(content: Any) -> str:
    """A short name for bytes, or for anything that JSON can hold."""
    data = content if isinstance(content, bytes) else json.dumps(content, sort_keys=True).encode()
    return _PREFIX + hashlib.sha256(data).hexdigest()[:32]


def described(value: Any, draws: int) -> Any:
    """`value` as JSON's types, with only the first `draws` rows of each `PerDraw`."""
    return _Describer(draws)(value)


def model_description(model: Model) -> dict[str, Any]:
    """Without parameters' values, and without equations' names, which can be line numbers."""
    return {
        "name": model.name,
        "variables": " ".join(
            name + ">0" * positive for name, positive in model._variables.items()
        ),
        "shocks": [{"name": name, "sd": sd} for name, sd in model._shocks.items()],
        "exogenous": model._exogenous,
        "equations": [
            {
                key: part
                for key, part in vars(condition).items()
                if key != "name" and part is not None
            }
            for condition in model._conditions.values()
        ],
        "reports": model._reports,
    }


def differences(stored: Any, wanted: Any, where: str = "") -> Iterator[str]:
    """Say where two descriptions differ."""
    if stored == wanted or where == "model.name":  # A renamed file is the same model.
        return
    if isinstance(stored, list) and isinstance(wanted, list) and len(stored) == len(wanted):
        for at, pair in enumerate(zip(stored, wanted, strict=True)):
            yield from differences(*pair, f"{where}[{at}]")
    elif isinstance(stored, dict) and isinstance(wanted, dict) and _same_kind(stored, wanted):
        for key in stored | wanted:
            yield from differences(stored.get(key), wanted.get(key), f"{where}.{key}".lstrip("."))
    else:
        there, here = _shown(stored), _shown(wanted)
        plain = there and here and there != here
        yield f"{where} is {there} there and {here} here" if plain else f"{where} differs"


def _same_kind(first: dict[str, Any], second: dict[str, Any]) -> bool:
    return first.get("type") == second.get("type")


def _shown(value: Any) -> str:
    if isinstance(value, dict) and "type" in value:
        return str(value["type"])
    text = "not given" if value is None else json.dumps(value)
    return "" if len(text) > _LONGEST_SHOWN or _PREFIX in text else text


class _Describer:
    def __init__(self, draws: int) -> None:
        self._draws = draws
        self._open: set[int] = set()

    def __call__(self, value: Any) -> Any:
        if isinstance(value, Enum):
            return value.name
        if value is None or isinstance(value, str | bool):
            return value
        if isinstance(value, Integral):
            return int(value)
        if isinstance(value, Real):
            return _number(float(value))
        if id(value) in self._open:
            return "itself"
        self._open.add(id(value))
        try:
            return self._compound(value)
        finally:
            self._open.remove(id(value))

    def _compound(self, value: Any) -> Any:
        match value:
            case PerDraw():
                return self(value.rows[: self._draws])
            case Expression():
                return _formula(value)
            case Model():
                return self(model_description(value) | {"parameters": value._parameters})
            case Path():
                return self({"periods": value.periods, **{n: value[n] for n in value.variables}})
            case np.ndarray() | np.generic():
                return self._array(np.asarray(value))
            case range():
                return f"{value}"
            case bytes():
                return digest(value)
            case Mapping():
                return {str(key): self(item) for key, item in value.items()}
            case list() | tuple():
                items = [self(item) for item in value]
                numeric = all(isinstance(item, int | float) for item in items)
                return self._array(np.array(items, float)) if numeric and items else items
            case Set():
                return sorted(map(self, value), key=digest)
            case partial():
                return self({"function": value.func, "args": value.args, "with": value.keywords})
            case types.MethodType():
                return self({"function": value.__func__, "of": value.__self__})
            case types.FunctionType():
                return self._function(value)
            case types.CodeType():
                return digest(self([value.co_code, value.co_names, value.co_consts]))
            case types.ModuleType() | type() | types.BuiltinFunctionType() | np.ufunc():
                return value.__name__
            case PathLike():
                return str(value)
        return self._object(value)

    def _array(self, array: Any) -> Any:
        if array.dtype.kind not in "biuf":
            return digest(self(array.tolist()))
        array = array.astype("<f8")
        if array.size <= _MOST_LISTED and array.ndim < 2:
            return [_number(x) for x in array.tolist()] if array.ndim else _number(array.item())
        return f"{' x '.join(map(str, array.shape))} numbers, {digest(array.tobytes())}"

    def _function(self, function: types.FunctionType) -> Any:
        """Its code and what that reads. Another module's functions count by their names alone."""
        code, known = function.__code__, function.__globals__
        used = {name: known[name] for name in _global_names(code) if name in known}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            used[name] = cell.cell_contents
        return {
            "name": function.__name__,
            "code": self(code),
            "defaults": self([function.__defaults__, function.__kwdefaults__]),
            "uses": {
                name: item.__name__
                if isinstance(item, types.FunctionType)
                and item.__module__ != function.__module__
                and name not in code.co_freevars
                else self(item)
                for name, item in sorted(used.items())
            },
        }

    def _object(self, value: Any) -> Any:
        kind = {"type": type(value).__name__}
        if is_dataclass(value):
            return self({item.name: getattr(value, item.name) for item in fields(value)}) | kind
        if hasattr(value, "to_numpy"):
            labels = [list(map(str, axis)) for axis in getattr(value, "axes", ())]
            return kind | {"labels": digest(labels), "values": self(value.to_numpy())}
        if hasattr(value, "__wrapped__"):  # Cached or compiled.
            return self(value.__wrapped__)
        try:
            # What pickle would send: an object's own __getstate__ leaves out its caches.
            _, arguments, *state = value.__reduce_ex__(4)
        except (TypeError, ValueError, RuntimeError):
            return kind
        return kind | {"state": digest(self([arguments, state[:1]]))}


def _number(value: float) -> float | str:
    return value if math.isfinite(value) else str(value)


def _formula(formula: Expression) -> Any:
    """Its text rounds numbers and may be cut short, so a digest of its structure goes with it."""
    if formula.op == "constant":
        return _number(formula.data)
    digests: dict[int, str] = {}
    for node in walk([formula]):
        parts = (node.op, node.data, [digests[id(arg)] for arg in node.args])
        digests[id(node)] = digest(repr(parts).encode())
    return f"{str(formula)[:400]}  ({digests[id(formula)]})"


def _global_names(code: types.CodeType) -> Iterator[str]:
    import dis

    yield from (item.argval for item in dis.get_instructions(code) if item.opname == "LOAD_GLOBAL")
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _global_names(constant)
