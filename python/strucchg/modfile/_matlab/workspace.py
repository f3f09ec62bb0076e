"""Evaluating MATLAB expressions and assignments.

What cannot be computed but changes nothing else, such as a random number, leaves an `Unknown`.
A function that we do not know could change anything, so it is refused at once.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from strucchg._errors import suggestion
from strucchg.modfile import _limits
from strucchg.modfile._matlab import values
from strucchg.modfile._matlab.functions import FUNCTIONS, OPAQUE, WITH_SEVERAL_RESULTS
from strucchg.modfile._matlab.syntax import accessed
from strucchg.modfile._matlab.values import COLON, EMPTY, Unevaluable, Unknown
from strucchg.modfile._source import Mistake
from strucchg.modfile._syntax import Node, Token

_NUMPY_COMPLAINTS = (ValueError, TypeError, IndexError, ArithmeticError)


class Globals(Protocol):
    """Dynare's own variables (oo_, M_, ...) and functions, which the script keeps."""

    names: Collection[str]
    functions: Mapping[str, Callable[..., Any]]

    def read(self, name: str, field: str | None) -> Any: ...
    def write(self, name: str, field: str | None, value: Any) -> None: ...


@dataclass(frozen=True)
class _Anonymous:
    arguments: list[str]
    body: Node
    captured: dict[str, Any]


class Workspace:
    """MATLAB's variables, and the work done so far."""

    def __init__(self, dynare: Globals) -> None:
        self.variables: dict[str, Any] = {}
        self.loop_depth = 0
        self._dynare = dynare
        self._symbols: Callable[[str], float | None] | None = None
        self._ends: list[int] = []
        self._steps = 0
        self._computed = 0
        self._stored = 0
        self._weights: dict[str, int] = {}

    def spend(self, steps: int = 1) -> None:
        """Count the steps that loops repeat; all others are bounded by the size of the file."""
        self._steps += steps if self.loop_depth else 0
        if self._steps > _limits.NATIVE_STEPS:
            raise Mistake(f"MATLAB loops pass the limit of {_limits.NATIVE_STEPS:,} steps.")

    @contextmanager
    def looping(self) -> Iterator[None]:
        self.loop_depth += 1
        try:
            yield
        finally:
            self.loop_depth -= 1

    def check_names(self, tokens: list[Token]) -> None:
        """Refuse tokens that could call a function or a script whose effects we do not know."""
        arguments: set[str] = set()
        in_arguments = False
        for before, token in zip([None, *tokens], tokens, strict=False):
            in_arguments = token.type == "HANDLE" or (in_arguments and token.type != ")")
            if token.type != "NAME" or (before and before.type == "."):
                continue
            if in_arguments and before and before.type != "HANDLE":
                arguments.add(token.text)
            elif token.text not in arguments and not self.knows(token.text):
                raise self._unknown_name(token.text).placed(token.at)

    def knows(self, name: str) -> bool:
        tables = (self.variables, FUNCTIONS, OPAQUE, self._dynare.names, self._dynare.functions)
        return name in ("arrayfun", "deal") or any(name in table for table in tables)

    def _unknown_name(self, name: str) -> Mistake:
        known = [*self.variables, *FUNCTIONS, *self._dynare.functions, *self._dynare.names]
        return Mistake(
            f"{name!r} is neither a variable nor a supported MATLAB function."
            + suggestion(name, known)
        )

    def store(self, name: str, value: Any) -> None:
        weight = self._weigh(value)
        self._stored += weight - self._weights.get(name, 0)
        if self._stored > _limits.STORED_ELEMENTS:
            limit = _limits.STORED_ELEMENTS
            raise Mistake(f"MATLAB variables pass the limit of {limit:,} elements in all.")
        self._weights[name] = weight
        self.variables[name] = value

    def _weigh(self, value: Any) -> int:
        weight, pending = 0, [value]
        while pending:
            item = pending.pop()
            if isinstance(item, _Anonymous):
                item = item.captured
            weight += math.prod(values.shape_of(item))
            if isinstance(item, dict) or values.is_cell(item):
                inner = list(item.values() if isinstance(item, dict) else item.flat)
                self._count_elements(200 * len(inner))
                pending += inner
        return weight

    def _count_elements(self, count: int) -> None:
        self._computed += count
        if self._computed > _limits.COMPUTED_ELEMENTS:
            limit = _limits.COMPUTED_ELEMENTS
            raise Mistake(f"MATLAB lines pass the limit of {limit:,} computed elements.")

    def dynare_value(self, node: Node, symbols: Callable[[str], float | None]) -> Any:
        """Evaluate an expression of a Dynare statement, in which `symbols` come first."""
        self._symbols = symbols
        try:
            return self.value(node)
        finally:
            self._symbols = None

    def value(self, node: Node) -> Any:
        try:
            self.spend()
            result = getattr(self, f"_{node.kind}")(node)
            if type(result) is not float:
                cost = 100 if values.is_cell(result) else 1
                self._count_elements(cost * math.prod(values.shape_of(result)))
            return result
        except Mistake as mistake:
            raise mistake.placed(node.at) from None
        except _NUMPY_COMPLAINTS:
            raise Unevaluable("These arguments are not supported here.", node.at) from None

    def results(self, node: Node) -> tuple[Any, ...]:
        """Evaluate a call whose results go to several variables."""
        root, *steps = node.children if node.kind == "access" else [node]
        function = WITH_SEVERAL_RESULTS.get(root.value) if root.kind == "name" else None
        if function is None or root.value in self.variables or [s.kind for s in steps] != ["()"]:
            raise Unevaluable("This call with several results is not evaluated.", node.at)
        arguments = [self.value(child) for child in steps[0].children]
        self._count_elements(sum(math.prod(values.shape_of(item)) for item in arguments))
        try:
            return function(*arguments)
        except _NUMPY_COMPLAINTS:
            raise Unevaluable("These arguments are not supported here.", node.at) from None

    def _number(self, node: Node) -> Any:
        return node.value

    _string = _number

    def _colon(self, node: Node) -> Any:
        return COLON

    def _end(self, node: Node) -> float:
        if not self._ends:
            raise Unevaluable("'end' stands outside an index.")
        return float(self._ends[-1])

    def _prefix(self, node: Node) -> Any:
        value = self.value(node.children[0])
        if node.value in ("~", "!"):
            return values.numbers(value) == 0
        return values.combine("*", value, -1.0 if node.value == "-" else 1.0)

    def _transpose(self, node: Node) -> Any:
        return values.matrix(self.value(node.children[0])).T

    def _range(self, node: Node) -> Any:
        bounds = [values.scalar(self.value(child)) for child in node.children]
        return values.span(bounds[0], bounds[1] if len(bounds) == 3 else 1.0, bounds[-1])

    def _chain(self, node: Node) -> Any:
        result = self.value(node.children[0])
        for sign, child in zip(node.value, node.children[1:], strict=True):
            if sign.text == "&&":
                result = values.is_true(result) and values.is_true(self.value(child))
            elif sign.text == "||":
                result = values.is_true(result) or values.is_true(self.value(child))
            else:
                result = values.combine(sign.text, result, self.value(child))
                if type(result) is not float:
                    self.spend(3)
                    self._count_elements(math.prod(values.shape_of(result)))
        return result

    def _matrix(self, node: Node) -> Any:
        rows = []
        total = 0
        for row in node.children:
            parts = []
            for child in row.children:
                part = self.value(child)
                total += math.prod(values.shape_of(part))
                values.check_size(total)
                boxed = node.value == "{" and not values.is_cell(part)
                parts.append(values.cell([part]) if boxed else part)
                if node.value == "{" and not boxed:
                    raise Unevaluable("Cell arrays inside braces are not supported.")
            rows.append(values.concatenate(parts, 1))
        if not rows:
            return EMPTY if node.value == "[" else EMPTY.astype(object)
        return values.concatenate(rows, 0)

    def _anonymous(self, node: Node) -> _Anonymous:
        *arguments, body = node.children
        if any(argument.kind != "name" for argument in arguments):
            raise Unevaluable("The arguments of a function must be names.")
        used = {part.value for part in body.walk() if part.kind == "name"}
        captured = {name: self.variables[name] for name in used if name in self.variables}
        return _Anonymous([argument.value for argument in arguments], body, captured)

    def _name(self, node: Node) -> Any:
        if self._symbols and (symbol := self._symbols(node.value)) is not None:
            return symbol
        if self._symbols and node.value.lower() in ("inf", "nan"):
            return float(node.value)
        return self._access(self._dotted(node))

    def _call(self, node: Node) -> Any:
        """Evaluate `name(...)` in a Dynare statement."""
        if self._symbols and self._symbols(node.value) is not None:
            raise Mistake(f"{node.value!r} cannot take a lead, a lag or an index here.")
        name = node.value.lower()
        if name in DYNARE_FUNCTIONS:
            check_arguments(name, len(node.children))
            function = FUNCTIONS["log" if name == "ln" else name]
            return function(*[self.value(child) for child in node.children])
        return self._access(accessed(self._dotted(node), "()", node.children))

    @staticmethod
    def _dotted(node: Node) -> Node:
        root, *fields = node.value.split(".")
        access = Node("access", node.at, None, [Node("name", node.at, root)])
        for field in fields:
            accessed(access, ".", [Node("string", node.at, field)])
        return access

    def _access(self, node: Node) -> Any:
        root, *steps = node.children
        name = root.value
        if root.kind != "name":
            value = self.value(root)
        elif name in self.variables:
            value = self.variables[name]
        elif name in self._dynare.names:
            value = self._dynare.read(name, self._first_field(steps))
        else:
            arguments = steps.pop(0).children if steps and steps[0].kind == "()" else []
            value = self._function(name, [self.value(argument) for argument in arguments])
        for step in steps:
            value = self._step(_known(value, name), step)
        return _known(value, name)

    def _first_field(self, steps: list[Node]) -> str | None:
        return self._field(steps.pop(0)) if steps and steps[0].kind == "." else None

    def _field(self, step: Node) -> str:
        field = self.value(step.children[0])
        if not isinstance(field, str):
            raise Unevaluable("The name of a field must be text.")
        return field

    def _function(self, name: str, arguments: list[Any]) -> Any:
        self.spend(4)
        if name == "exist" and len(arguments) == 2 and str(arguments[1]) == "var":
            if isinstance(self.variables.get(arguments[0]), Unknown):
                raise Unevaluable(f"It is not known whether {arguments[0]!r} exists.")
            return float(arguments[0] in self.variables or arguments[0] in self._dynare.names)
        if name == "arrayfun" and len(arguments) == 2 and isinstance(arguments[0], _Anonymous):
            items = values.numbers(arguments[1])
            found = [values.scalar(self._apply(arguments[0], [float(x)])) for x in items.flat]
            return np.reshape(found, items.shape)
        if function := FUNCTIONS.get(name) or self._dynare.functions.get(name):
            return function(*arguments)
        if self.knows(name):
            raise Unevaluable(f"The MATLAB function {name!r} is not evaluated.")
        raise self._unknown_name(name)

    def _step(self, value: Any, step: Node) -> Any:
        if step.kind == ".":
            field = self._field(step)
            if not isinstance(value, dict) or field not in value:
                raise Unevaluable(f"The field {field!r} is not available.")
            return value[field]
        if isinstance(value, _Anonymous):
            return self._apply(value, [self.value(child) for child in step.children])
        picked = values.select(value, self._indices(value, step))
        if step.kind == "()":
            return picked
        if not values.is_cell(picked) or picked.size != 1:
            raise Unevaluable("Braces are supported for one element of a cell array.")
        return picked[0, 0]

    def _apply(self, function: _Anonymous, arguments: list[Any]) -> Any:
        outer = self.variables, self._symbols
        self.variables = function.captured | dict(zip(function.arguments, arguments, strict=True))
        self._symbols = None
        try:
            with self.looping():
                return self.value(function.body)
        finally:
            self.variables, self._symbols = outer

    def _indices(self, value: Any, step: Node) -> list[Any]:
        self.spend(4)
        shape = values.shape_of(value)
        lengths = (
            [math.prod(shape)] if len(step.children) == 1 else [*shape, *[1] * len(step.children)]
        )
        indices = []
        for child, length in zip(step.children, lengths, strict=False):
            self._ends.append(length)
            try:
                indices.append(self.value(child))
            finally:
                self._ends.pop()
        return indices

    def assign(self, target: Node, new: Any) -> None:
        """Carry out `target = new`; None stands for the [] that deletes elements."""
        root, *steps = target.children if target.kind == "access" else [target]
        if root.kind != "name":
            raise Mistake("This cannot be assigned to.", target.at)
        try:
            if root.value in self._dynare.names:
                field = self._first_field(steps)
                old = self._dynare.read(root.value, field) if steps else None
                self._dynare.write(root.value, field, self._updated(old, steps, new))
            else:
                self.store(root.value, self._updated(self.variables.get(root.value), steps, new))
        except _NUMPY_COMPLAINTS:
            raise Unevaluable("This assignment is not supported.", target.at) from None

    def _updated(self, old: Any, steps: list[Node], new: Any) -> Any:
        if not steps:
            return EMPTY if new is None else new
        step, rest = steps[0], steps[1:]
        old = _known(old, "The variable")
        if step.kind == ".":
            fields = {} if old is None or 0 in values.shape_of(old) else old
            if not isinstance(fields, dict):
                raise Unevaluable("Only a structure has fields.")
            field = self._field(step)
            return fields | {field: self._updated(fields.get(field), rest, new)}
        if rest:
            raise Unevaluable("Assignment to a part of an indexed element is not supported.")
        old = EMPTY if old is None else old
        self._count_elements(math.prod(values.shape_of(old)) // 8)
        indices = self._indices(old, step)
        if step.kind == "{}":
            return values.replace(old, indices, values.cell([EMPTY if new is None else new]))
        if new is None:
            return values.delete(old, indices)
        return values.replace(old, indices, _known(new, "The value"))


def _known(value: Any, name: object) -> Any:
    if isinstance(value, Unknown):
        raise Unevaluable(f"{name} has no known value: {value.reason}")
    return value


# Dynare's own functions, with the numbers of arguments that each takes.
DYNARE_FUNCTIONS = {
    **dict.fromkeys(("exp", "log", "ln", "log10", "sqrt", "cbrt", "abs", "sign", "erf"), (1,)),
    **dict.fromkeys(("sin", "cos", "tan", "asin", "acos", "atan"), (1,)),
    **dict.fromkeys(("min", "max"), (2,)),
    **dict.fromkeys(("normcdf", "normpdf"), (1, 3)),
}


def check_arguments(function: str, count: int) -> None:
    allowed = DYNARE_FUNCTIONS.get(function, (1,))
    if count not in allowed:
        wanted = " or ".join(map(str, allowed))
        raise Mistake(f"{function} takes {wanted} argument{'s' * (wanted != '1')}, not {count}.")


def quietly() -> np.errstate:
    """Divide by zero and overflow without a warning, as MATLAB does."""
    return np.errstate(all="ignore")
