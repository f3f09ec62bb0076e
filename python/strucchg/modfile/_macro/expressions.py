"""Expressions of the macro language: reals, booleans, strings, tuples and arrays (lists)."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable, Iterator
from typing import Any

from strucchg._errors import suggestion
from strucchg.modfile import _limits
from strucchg.modfile._source import Mistake
from strucchg.modfile._syntax import NAME, NUMBER, ExpressionBuilder, Node, Parser, Token

_TOKEN = re.compile(
    rf"""(?P<blank>[ \t\f\xa0]+|\\\\[ \t]*(?://[^\n]*)?\n|//[^\n]*)
    |(?P<NUMBER>{NUMBER})|(?P<NAME>{NAME})|(?P<STRING>"[^"\n]*")
    |(?P<CAST>\([ \t]*(?:bool|real|string|tuple|array)[ \t]*\))
    |(?P<sign>[=!<>]=|&&|\|\||[\s\S])""",
    re.VERBOSE | re.ASCII,
)
_CONSTANTS = {"true": True, "false": False, "inf": math.inf, "nan": math.nan}
_TYPES = {bool: "boolean", float: "real", str: "string", tuple: "tuple", list: "array"}
_ORDERINGS = {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge}
_ARITHMETIC: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": lambda a, b: a / b if b else a * math.copysign(math.inf, b),
    "^": math.pow,
}
_REAL_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{
        name: getattr(math, name)
        for name in ("exp", "log10", "sin", "cos", "tan", "asin", "acos", "atan", "sqrt", "cbrt")
    },
    **{
        name: getattr(math, name)
        for name in ("floor", "ceil", "trunc", "erf", "erfc", "gamma", "lgamma")
    },
    "log": lambda x: math.log(x),
    "ln": lambda x: math.log(x),
    "abs": abs,
    "sign": lambda x: (x > 0) - (x < 0),
    "round": lambda x: math.copysign(math.floor(abs(x) + 0.5), x),
    "mod": math.fmod,
    "max": lambda a, b: max(a, b),
    "min": lambda a, b: min(a, b),
    "normcdf": lambda x, mean=0, sd=1: math.erfc((mean - x) / sd / math.sqrt(2)) / 2,
    "normpdf": lambda x, mean=0, sd=1: (
        math.exp(-(((x - mean) / sd) ** 2) / 2) / (sd * math.sqrt(2 * math.pi))
    ),
}


def tokenize(text: str, at: int, closing: str) -> tuple[list[Token], int]:
    """Return the tokens from `at` to the first `closing`, and the offset of that character."""
    tokens: list[Token] = []
    for match in _TOKEN.finditer(text, at):
        kind, word = match.lastgroup or "", match.group()
        if word == closing:
            return tokens, match.start()
        if kind == "sign" or word.lower() in ("in", "for", "when"):
            kind = word.lower()
        if kind != "blank":
            tokens.append(Token(kind, word, match.start()))
        if len(tokens) > _limits.TOKENS // 4:
            raise Mistake(f"A macro expression may have {_limits.TOKENS // 4:,} tokens.", at)
    return tokens, len(text)


class _Builder(ExpressionBuilder):
    def start(self, items: list[Any]) -> tuple[Node, str, Node | None]:
        return items[0], items[1].text.lower() if items[1] else "", items[2]

    def member(self, items: list[Node]) -> Node:
        return Node("member", items[0].at, None, items)

    def index(self, items: list[Node]) -> Node:
        return Node("index", items[0].at, None, items)

    def tuple(self, items: list[Node]) -> Node:
        return Node("tuple", items[0].at, None, items)

    def array(self, items: list[Any]) -> Node:
        return Node("array", items[0].at, None, items[1:])

    def filter(self, items: list[Any]) -> Node:
        bracket, loop, condition = items
        return self.comprehension([bracket, (loop.children or [loop])[0], loop, condition])

    def comprehension(self, items: list[Any]) -> Node:
        return Node("comprehension", items[0].at, None, (item for item in items[1:] if item))


PARSER = Parser("macro", _Builder(), {"STRING": "a string"})


class Environment:
    """The macro variables and functions, and the work done so far."""

    def __init__(self) -> None:
        self.variables: dict[str, Any] = {}
        self.functions: dict[str, tuple[list[str], Node]] = {}
        self._steps = 0.0

    def spend(self, steps: float) -> None:
        """Count work before doing it, so that no expansion can take long or fill the memory."""
        self._steps += steps
        if not self._steps <= _limits.MACRO_STEPS:
            raise Mistake(f"Macro expansion passes the limit of {_limits.MACRO_STEPS:,} steps.")

    def is_defined(self, node: Node) -> bool:
        if node.kind != "name":
            raise Mistake("Expected the name of a macro variable.", node.at)
        return node.value in self.variables or node.value in self.functions

    def is_true(self, node: Node) -> bool:
        return _truth(self.value(node), node.at)

    def render(self, value: Any) -> str:
        """Return the text that @{...} puts in the file."""
        if isinstance(value, str):
            self.spend(len(value) / 16)
            return value
        if isinstance(value, bool):
            return str(value).lower()
        if isinstance(value, float):
            return f"{value:.15g}"
        self.spend(len(value) + 1)
        inner = ", ".join([self.render(item) for item in value])
        return f"[{inner}]" if isinstance(value, list) else f"({inner})"

    def iterate(self, loop: Node, condition: Node | None) -> Iterator[Any]:
        """Bind the variables of `names in array` to each element that meets the condition."""
        if loop.kind != "member":
            raise Mistake("Expected 'NAME in ARRAY'.", loop.at)
        target, source = loop.children
        names = target.children if target.kind == "tuple" else [target]
        if any(name.kind != "name" for name in names):
            raise Mistake("Expected a name, or a tuple of names, before 'in'.", target.at)
        elements = self.value(source)
        if not isinstance(elements, list):
            raise Mistake(f"Expected an array, not a {_TYPES[type(elements)]}.", source.at)
        self.spend(len(elements))
        for element in elements:
            parts = element if target.kind == "tuple" else (element,)
            if not isinstance(parts, tuple) or len(parts) != len(names):
                raise Mistake(f"Each element must be a tuple of {len(names)}.", source.at)
            for name, part in zip(names, parts, strict=True):
                self.variables[name.value] = part
            if condition is None or self.is_true(condition):
                yield element

    def value(self, node: Node) -> Any:
        try:
            self.spend(1)
            return getattr(self, f"_{node.kind}")(node)
        except Mistake as mistake:
            raise mistake.placed(node.at) from None

    def _number(self, node: Node) -> Any:
        return node.value

    _string = _number

    def _name(self, node: Node) -> Any:
        if node.value in self.variables:
            return self.variables[node.value]
        if node.value.lower() in _CONSTANTS:
            return _CONSTANTS[node.value.lower()]
        hint = suggestion(node.value, self.variables)
        raise Mistake(f"The macro variable {node.value!r} is not defined.{hint}")

    def _array(self, node: Node) -> list[Any]:
        return [self.value(child) for child in node.children]

    def _tuple(self, node: Node) -> tuple[Any, ...]:
        return tuple(self._array(node))

    def _comprehension(self, node: Node) -> list[Any]:
        result, loop, *condition = node.children
        return [self.value(result) for _ in self.iterate(loop, condition[0] if condition else None)]

    def _member(self, node: Node) -> bool:
        element, collection = self._array(node)
        if not isinstance(collection, list | tuple):
            raise Mistake("'in' needs an array or a tuple on its right.")
        return self._key(element) in map(self._key, collection)

    def _range(self, node: Node) -> list[float]:
        bounds = self._array(node)
        if not all(isinstance(bound, float) for bound in bounds):
            raise Mistake("A range needs real numbers.")
        current, step, last = bounds if len(bounds) == 3 else (bounds[0], 1.0, bounds[1])
        if step == 0:
            return []
        self.spend(max((last - current) / step, 0) / 2)
        values = []
        # Repeated addition, as in Dynare: 0.1:0.1:0.3 stops at 0.2.
        while current <= last if step > 0 else current >= last:
            if current + step == current:
                raise Mistake("The step of the range is too small for its bounds.")
            values.append(current)
            current += step
        return values

    def _index(self, node: Node) -> Any:
        whole, *items = self._array(node)
        if not isinstance(whole, list | tuple | str):
            raise Mistake(f"A {_TYPES[type(whole)]} cannot be indexed.")
        parts = []
        for item in items:
            for index in item if isinstance(item, list) else [item]:
                self.spend(1)
                if not (
                    isinstance(index, float) and index.is_integer() and 0 < index <= len(whole)
                ):
                    shown = self.render(index)[:40]
                    raise Mistake(f"The index {shown} is not one of 1 to {len(whole)}.")
                parts.append(whole[int(index) - 1])
        if isinstance(whole, str):
            return "".join(parts)
        return parts[0] if len(parts) == 1 else parts

    def _prefix(self, node: Node) -> Any:
        value = self.value(node.children[0])
        if node.value == "!":
            return not _truth(value, node.at)
        if node.value not in ("+", "-"):
            return self._cast(node.value.strip("() \t"), value)
        if not isinstance(value, float):
            raise Mistake(f"{node.value!r} does not apply to a {_TYPES[type(value)]}.")
        return -value if node.value == "-" else value

    def _cast(self, target: str, value: Any) -> Any:
        if target == "string":
            return self.render(value)
        parts = value if isinstance(value, list | tuple) else [value]
        self.spend(len(parts))
        if target in ("array", "tuple"):
            return list(parts) if target == "array" else tuple(parts)
        try:
            (single,) = parts
            if target == "bool" and isinstance(single, str) and single.lower() in ("true", "false"):
                return single.lower() == "true"
            return float(single) if target == "real" else bool(float(single))
        except (TypeError, ValueError):
            raise Mistake(f"This {_TYPES[type(value)]} cannot be cast to {target}.") from None

    def _chain(self, node: Node) -> Any:
        result = self.value(node.children[0])
        for sign, child in zip(node.value, node.children[1:], strict=True):
            if sign.text == "&&":
                result = _truth(result, sign.at) and self.is_true(child)
            elif sign.text == "||":
                result = _truth(result, sign.at) or self.is_true(child)
            else:
                result = self._combine(sign, result, self.value(child))
        return result

    def _combine(self, token: Token, left: Any, right: Any) -> Any:
        sign, types = token.text, (type(left), type(right))
        if sign in ("==", "!="):
            return (self._key(left) == self._key(right)) == (sign == "==")
        if sign in _ORDERINGS and types in ((float, float), (str, str)):
            return _ORDERINGS[sign](left, right)
        if sign in _ARITHMETIC and types == (float, float):
            return _real(_ARITHMETIC[sign], sign, [left, right])
        if sign == "+" and types in ((str, str), (list, list)):
            self.spend((len(left) + len(right)) / 16)
            return left + right
        if sign == "*" and types == (list, list):
            return self._product(left, right)
        if sign == "^" and types == (list, float) and right.is_integer() and right >= 1:
            self.spend(right)
            result = left
            for _ in range(int(right) - 1):
                result = self._product(result, left)
            return result
        if sign in ("-", "|", "&") and types == (list, list):
            return self._set_operation(sign, left, right)
        shown = " and ".join(_TYPES[kind] for kind in types)
        raise Mistake(f"{sign!r} does not apply to {shown}.", token.at)

    def _set_operation(self, sign: str, left: list[Any], right: list[Any]) -> list[Any]:
        if sign == "-":
            removed = set(map(self._key, right))
            return [item for item in left if self._key(item) not in removed]
        present = set(map(self._key, left))
        if sign == "&":
            return [item for item in right if self._key(item) in present]
        added = {self._key(item): item for item in right}
        return left + [item for key, item in added.items() if key not in present]

    def _product(self, left: list[Any], right: list[Any]) -> list[tuple[Any, ...]]:
        firsts, seconds = (
            [item if isinstance(item, tuple) else (item,) for item in side]
            for side in (left, right)
        )
        self.spend((sum(map(len, firsts)) + 1) * (len(right) + 1))
        self.spend(sum(map(len, seconds)) * len(left))
        return [first + second for first in firsts for second in seconds]

    def _key(self, value: Any) -> object:
        """Return a form in which values of different types differ: in Dynare, true != 1."""
        self.spend(1 + len(value) / 256 if isinstance(value, str) else 1)
        if isinstance(value, list | tuple):
            return type(value), tuple([self._key(item) for item in value])
        return type(value), value

    def _call(self, node: Node) -> Any:
        name = node.value.lower()
        if name == "defined" and len(node.children) == 1:
            return self.is_defined(node.children[0])
        arguments = self._array(node)
        if node.value in self.functions:
            return self._apply(node, arguments)
        if name in _REAL_FUNCTIONS:
            return _real(_REAL_FUNCTIONS[name], name, arguments)
        queries = [f"is{kind}" for kind in _TYPES.values()]
        if name not in (*queries, "length", "empty", "isempty", "sum"):
            hint = suggestion(node.value, [*self.functions, *_REAL_FUNCTIONS, *queries, "length"])
            raise Mistake(f"The macro function {node.value!r} is not defined.{hint}")
        if len(arguments) != 1:
            raise Mistake(f"{name} takes one argument.")
        (value,) = arguments
        if name in queries:
            return name == f"is{_TYPES[type(value)]}"
        if not isinstance(value, list | tuple | str):
            raise Mistake(f"{name} does not apply to a {_TYPES[type(value)]}.")
        if name == "sum":
            self.spend(len(value) / 4)
            return _real(lambda *terms: sum(terms), name, list(value))
        return float(len(value)) if name == "length" else not value

    def _apply(self, node: Node, arguments: list[Any]) -> Any:
        names, body = self.functions[node.value]
        if len(names) != len(arguments):
            raise Mistake(f"{node.value} takes {len(names)} arguments, not {len(arguments)}.")
        outer = self.variables
        self.spend(4 + len(outer) / 16)
        self.variables = outer | dict(zip(names, arguments, strict=True))
        try:
            return self.value(body)
        except Mistake as mistake:
            # The body may stand in another file, so the call is the place to show.
            raise Mistake(mistake.message, node.at) from None
        finally:
            self.variables = outer


def _truth(value: Any, at: int) -> bool:
    if not isinstance(value, bool | float):
        raise Mistake(f"Expected a boolean or a real, not a {_TYPES[type(value)]}.", at)
    return bool(value)


def _real(function: Callable[..., float], name: str, arguments: list[Any]) -> float:
    if not all(isinstance(argument, float) for argument in arguments):
        raise Mistake(f"{name} needs real numbers.")
    try:
        return float(function(*arguments))
    except TypeError:
        raise Mistake(f"{name} cannot take {len(arguments)} arguments.") from None
    except (ValueError, ArithmeticError):
        shown = " and ".join(f"{argument:g}" for argument in arguments)
        raise Mistake(f"{name!r} has no finite real value at {shown}.") from None
