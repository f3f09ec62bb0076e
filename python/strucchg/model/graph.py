"""The expression graph: numbered nodes, shared when equal and simplified as they are made."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable
from enum import IntEnum
from functools import reduce
from typing import NamedTuple, TypeAlias

Node: TypeAlias = int


class Table(IntEnum):
    """The tables that all programs number alike; see src/sc_core/tape/program.hpp."""

    PARAMETERS = 0
    SERIES = 1
    CONSTANTS = 2
    FORCING = 3
    VARIABLES = 4
    OUTPUT = 5
    FIRST_OWN = 6


class Port(NamedTuple):
    """A place that a tape reads or writes: a table's row, `shift` columns on."""

    table: int
    row: int
    shift: int = 0


# What a node depends on, which decides how often it is evaluated.
NUMBER, PARAMETERS, SERIES, UNKNOWNS = range(4)

_SCALAR: dict[str, Callable[..., float]] = {
    **{name: getattr(operator, name) for name in ("neg", "add", "sub", "mul", "abs")},
    **{name: getattr(math, name) for name in ("sqrt", "exp", "log", "pow", "cbrt", "erf", "erfc")},
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan")},
    **{name: getattr(math, name) for name in ("sinh", "cosh", "tanh")},
    "div": operator.truediv,
    "min": min,
    "max": max,
    "less": operator.lt,
    "less_equal": operator.le,
    "equal": operator.eq,
    "sign": lambda a: (a > 0) - (a < 0),
    "select": lambda a, b, c: b if a else c,
    "frozen": lambda a: a,
    "abs_mul_add": lambda a, b, c: abs(a * b) + c,
    "square_mul_add": lambda a, b, c: (a * b) ** 2 + c,
    "rough_inverse": lambda a: 1 / (a + 1e-300),
    "exp_less": lambda a, b: math.expm1(a) if b else math.exp(a),
    "log_plus": lambda a, b: math.log1p(a) if b else math.log(a),
    "pow_slope": lambda a, b, _: b * math.pow(a, b - 1),
}


def scalar_value(op: str, arguments: list[float]) -> float:
    """One operation on numbers; NaN wherever Python would raise."""
    try:
        return float(_SCALAR[op](*arguments))
    except (ArithmeticError, ValueError):
        return math.nan


class Graph:
    """Nodes are indexes into parallel lists, and come after their arguments.

    Operations are the tape's, plus "number", "input" and "frozen" (the identity, with derivative
    zero). `positive` marks the nodes that are known to be above zero.
    """

    def __init__(self) -> None:
        self.ops: list[str] = []
        self.args: list[tuple[Node, ...]] = []
        self.levels: list[int] = []
        self.positive: list[bool] = []
        self.numbers: dict[Node, float] = {}
        self.ports: dict[Node, Port] = {}
        self._index: dict[object, Node] = {}
        self.zero, self.one = self.number(0.0), self.number(1.0)
        self.minus_one = self.number(-1.0)

    def _append(self, key: object, op: str, args: tuple[Node, ...], level: int, sign: bool) -> Node:
        node = self._index[key] = len(self.ops)
        self.ops.append(op)
        self.args.append(args)
        self.levels.append(level)
        self.positive.append(sign)
        return node

    def number(self, value: float) -> Node:
        node = self._index.get(value)
        if node is None:
            node = self._append(value, "number", (), NUMBER, value > 0)
            self.numbers[node] = value
        return node

    def input(self, port: Port, *, positive: bool = False) -> Node:
        node = self._index.get(port)
        if node is None:
            level = PARAMETERS + port.table if port.table <= Table.SERIES else UNKNOWNS
            node = self._append(port, "input", (), level, positive)
            self.ports[node] = port
        return node

    def apply(self, op: str, *args: Node) -> Node:
        """Make any operation's node, through the method of that name if there is one."""
        if op in ("add", "sub", "mul", "div", "neg", "pow", "log", "abs", "select"):
            simplified: Node = getattr(self, op)(*args)
            return simplified
        signs = [self.positive[arg] for arg in args]
        positive = (
            op in ("exp", "erfc", "cosh")
            or (op in ("sqrt", "cbrt", "min", "frozen") and all(signs))
            or (op == "max" and any(signs))
        )
        return self._make(op, args, positive)

    def _make(self, op: str, args: tuple[Node, ...], positive: bool = False) -> Node:
        key = (op, args)
        node = self._index.get(key)
        if node is not None:
            return node
        levels = self.levels
        level = levels[args[0]]
        if level != UNKNOWNS:
            level = max(map(levels.__getitem__, args))
        if level == NUMBER:
            values = [self.numbers[arg] for arg in args]
            value = scalar_value(op, values)
            if math.isfinite(value) and all(map(math.isfinite, values)):
                return self.number(value)
            level = PARAMETERS  # The tape knows IEEE's special cases.
        return self._append(key, op, args, level, positive)

    def neg(self, a: Node) -> Node:
        return self.args[a][0] if self.ops[a] == "neg" else self._make("neg", (a,))

    def add(self, a: Node, b: Node) -> Node:
        if a > b:
            a, b = b, a
        if a == self.zero:
            return b
        if self.ops[b] == "neg":
            return self.sub(a, self.args[b][0])
        if self.ops[a] == "neg":
            return self.sub(b, self.args[a][0])
        return self._make("add", (a, b), self.positive[a] and self.positive[b])

    def sub(self, a: Node, b: Node) -> Node:
        if b == self.zero:
            return a
        if a == self.zero:
            return self.neg(b)
        if self.ops[b] == "neg":
            return self.add(a, self.args[b][0])
        if self.ops[a] == "neg":
            return self.neg(self.add(self.args[a][0], b))
        return self._make("sub", (a, b))

    def mul(self, a: Node, b: Node) -> Node:
        if a > b:
            a, b = b, a
        if a <= self.minus_one:  # The first three nodes are 0, 1 and -1.
            return self.zero if a == self.zero else b if a == self.one else self.neg(b)
        if self.ops[a] == "neg":
            return self.neg(self.mul(self.args[a][0], b))
        if self.ops[b] == "neg":
            return self.neg(self.mul(a, self.args[b][0]))
        return self._make("mul", (a, b), self.positive[a] and self.positive[b])

    def div(self, a: Node, b: Node) -> Node:
        if b == self.one:
            return a
        if b == self.minus_one:
            return self.neg(a)
        if self.ops[a] == "neg":
            return self.neg(self.div(self.args[a][0], b))
        if self.ops[b] == "neg":
            return self.neg(self.div(a, self.args[b][0]))
        return self._make("div", (a, b), self.positive[a] and self.positive[b])

    def inverse(self, a: Node) -> Node:
        return self.div(self.one, a)

    def pow(self, a: Node, b: Node) -> Node:
        exponent = self.numbers.get(b)
        if exponent is not None and self.levels[a] > NUMBER and exponent in range(-4, 5):
            power = reduce(self.mul, [a] * int(abs(exponent)), self.one)
            return power if exponent >= 0 else self.inverse(power)
        return self._make("pow", (a, b), self.positive[a])

    def log(self, a: Node) -> Node:
        return self.args[a][0] if self.ops[a] == "exp" else self._make("log", (a,))

    def abs(self, a: Node) -> Node:
        a = self.unsigned(a)
        return a if self.positive[a] or self.ops[a] == "abs" else self._make("abs", (a,))

    def unsigned(self, a: Node) -> Node:
        """`a` or its negative, whichever is simpler."""
        return self.args[a][0] if self.ops[a] == "neg" else a

    def select(self, condition: Node, chosen: Node, otherwise: Node) -> Node:
        if condition in (self.zero, self.one) or chosen == otherwise:
            return chosen if condition == self.one else otherwise
        positive = self.positive[chosen] and self.positive[otherwise]
        return self._make("select", (condition, chosen, otherwise), positive)

    def sum(self, terms: Iterable[Node]) -> Node:
        return reduce(self.add, terms, self.zero)

    def reachable(self, roots: Iterable[Node], lowest: int = UNKNOWNS) -> list[Node]:
        """The nodes of level `lowest` or above that `roots` depend on, in ascending order."""
        levels, args = self.levels, self.args
        seen = {root for root in roots if levels[root] >= lowest}
        stack = list(seen)
        while stack:
            for arg in args[stack.pop()]:
                if arg not in seen and levels[arg] >= lowest:
                    seen.add(arg)
                    stack.append(arg)
        return sorted(seen)

    def inputs(self, roots: Iterable[Node], lowest: int = UNKNOWNS) -> list[Port]:
        """The ports of level `lowest` or above that `roots` read."""
        return [self.ports[node] for node in self.reachable(roots, lowest) if node in self.ports]
