"""Describing a job as JSON, exactly enough to tell whether a folder holds the same one.

Small things stay readable and large ones become digests. The same job must get the same
description in every process, so nothing here may depend on an address or on the order of a set.
"""

from __future__ import annotations

import dis
import hashlib
import json
import math
import sys
import types
from collections.abc import Iterator, Mapping, Set
from contextlib import suppress
from dataclasses import dataclass, fields, is_dataclass
from enum import Enum
from functools import partial
from numbers import Integral, Real
from os import PathLike
from typing import Any

import numpy as np

from strucchg._errors import ModelError
from strucchg._types import Array
from strucchg.model.expression import Expression, walk
from strucchg.model.model import Model
from strucchg.solvers.path import Path

_MOST_LISTED = 16
_LONGEST_SHOWN = 70
_PREFIX = "sha256:"
_ATTRIBUTE_LOADS = ("LOAD_ATTR", "LOAD_METHOD")
_MEMBERS = (types.FunctionType, staticmethod, classmethod, property, Real, str, tuple, np.ndarray)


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
    try:
        return _Describer(draws)(value)
    except RecursionError:
        raise ModelError(
            "The job reads an object that is nested too deeply to record in a folder."
        ) from None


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
        return "" if _PREFIX in str(value["type"]) else str(value["type"])
    text = "not given" if value is None else json.dumps(value)
    return "" if len(text) > _LONGEST_SHOWN or _PREFIX in text else text


class _Describer:
    def __init__(self, draws: int) -> None:
        self._draws = draws
        self._open: set[int] = set()
        self._functions: dict[types.FunctionType, str] = {}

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
                if value in self._functions:  # Or the text could grow exponentially.
                    return self._functions[value]
                self._functions[value] = digest(description := self._function(value))
                return description
            case types.CodeType():
                return digest(self([value.co_code, value.co_names, value.co_consts]))
            case type():
                return self._class(value)
            case types.ModuleType() | types.BuiltinFunctionType() | np.ufunc():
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
        """Its code and all that it reads."""
        code, known = function.__code__, function.__globals__
        instructions = list(_instructions(code))
        names = {item.argval for item in instructions if item.opname == "LOAD_GLOBAL"}
        used = {name: known[name] for name in names & known.keys()} if _is_users(function) else {}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # Not yet assigned.
                used[name] = cell.cell_contents
        attributes = {item.argval for item in instructions if item.opname in _ATTRIBUTE_LOADS}
        for name, item in list(used.items()):
            if isinstance(item, types.ModuleType) and _is_users(item):
                used |= {f"{name}.{key}": vars(item)[key] for key in attributes & vars(item).keys()}
        return {
            "name": function.__name__,
            "code": self(code) if _is_users(function) else function.__module__,
            "defaults": self([function.__defaults__, function.__kwdefaults__]),
            "uses": self(dict(sorted(used.items()))),
        }

    def _class(self, kind: type) -> Any:
        """The methods and constants of the user's own classes."""
        members = {
            name: getattr(member, "fget", member)
            for base in reversed(kind.__mro__)
            if _is_users(base)
            for name, member in vars(base).items()
            if isinstance(member, _MEMBERS) and (name == "__call__" or not name.startswith("__"))
        }
        return f"{kind.__name__}, {digest(self(members))}" if members else kind.__name__

    def _object(self, value: Any) -> Any:
        kind = {"type": self(type(value))}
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
        items = [list(iterator) for iterator in state[1:3] if iterator is not None]
        return kind | {"state": digest(self([arguments, state[:1], items]))}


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


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _instructions(constant)


def _is_users(thing: Any) -> bool:
    """Whether a module, class or function is outside Python, strucchg and installed packages."""
    name = thing.__name__ if isinstance(thing, types.ModuleType) else str(thing.__module__)
    if name.partition(".")[0] in ("strucchg", *sys.stdlib_module_names):
        return False
    file = getattr(sys.modules.get(name), "__file__", None) or ""
    return name == "__main__" or not ("site-packages" in file or "dist-packages" in file)
