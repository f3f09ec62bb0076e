"""Expressions of the model language in Dynare's notation, with nothing lost."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

from strucchg.model.expression import Expression
from strucchg.model.functions import call, exp

_COMPARISON, _SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(6)
_INFIX = {
    "less": (" < ", _COMPARISON),
    "less_equal": (" <= ", _COMPARISON),
    "equal": (" == ", _COMPARISON),
    "unequal": (" != ", _COMPARISON),
    "add": (" + ", _SUM),
    "sub": (" - ", _SUM),
    "mul": ("*", _PRODUCT),
    "div": ("/", _PRODUCT),
    "pow": ("^", _POWER),
}
# What Dynare lacks, in terms of what it has.
_REWRITTEN: dict[str, Callable[..., Expression]] = {
    "expectation": lambda x: x,
    "tanh": lambda x: 1 - 2 / (exp(2 * x) + 1),
    "sinh": lambda x: (exp(x) - exp(-x)) / 2,
    "cosh": lambda x: (exp(x) + exp(-x)) / 2,
    "erfc": lambda x: 2 * call("normcdf", -math.sqrt(2) * x),
    "select": lambda test, a, b: (test != 0) * a + call("equal", test, 0) * b,
    "pow_slope": lambda a, b, _: b * a ** (b - 1),
}
# A longer part becomes a local variable, so that shared parts cannot multiply the text.
_LONGEST_PART = 2_000


class _Piece(NamedTuple):
    text: str
    binding: int = _ATOM

    def within(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"


def number_text(value: float) -> str:
    """The shortest text that reads back as exactly this number."""
    return repr(float(value)).removesuffix(".0")


class FormulaWriter:
    """`leaf` writes a symbol at a shift, and `constant` gives a formula's value if it has one."""

    def __init__(
        self,
        leaf: Callable[[Expression, int], str],
        constant: Callable[[Expression], float | None],
        fresh_name: Callable[[str], str],
    ) -> None:
        self.locals: list[str] = []
        self._leaf = leaf
        self._constant = constant
        self._fresh_name = fresh_name
        self._done: dict[tuple[int, int], _Piece] = {}
        self._stand_ins: dict[int, Expression] = {}
        self._roots: list[Expression] = []  # Kept alive, as the tables go by identity.

    def __call__(self, root: Expression) -> str:
        self._roots.append(root)
        pending = [(root, 0, False)]
        while pending:
            node, shift, ready = pending.pop()
            if (id(node), shift) in self._done:
                continue
            inner = shift + node.data if node.op == "shift" else shift
            stand_in = self._stand_in(node)
            parts = node.args if stand_in is None else (stand_in,)
            if parts and not ready:
                pending += [(node, shift, True), *((part, inner, False) for part in parts[::-1])]
                continue
            pieces = [self._done[id(part), inner] for part in parts]
            is_wrapper = stand_in is not None or node.op == "shift"
            piece = pieces[0] if is_wrapper else self._piece(node, shift, pieces)
            if len(piece.text) > _LONGEST_PART:
                name = self._fresh_name(f"part{len(self.locals) + 1}")
                self.locals.append(f"# {name} = {piece.text};")
                piece = _Piece(name)
            self._done[id(node), shift] = piece
        return self._done[id(root), 0].text

    def _stand_in(self, node: Expression) -> Expression | None:
        if id(node) not in self._stand_ins:
            if node.op in _REWRITTEN:
                self._stand_ins[id(node)] = _REWRITTEN[node.op](*node.args)
            elif node.op in ("ces", "power_mean"):
                self._stand_ins[id(node)] = self._aggregate(node)
        return self._stand_ins.get(id(node))

    def _aggregate(self, node: Expression) -> Expression:
        """A CES in its textbook form; at a limit of the curvature, in the limit's form."""
        half, curvature = len(node.args) // 2, node.args[-1]
        pairs = list(zip(node.args[:half], node.args[half:-1], strict=True))
        pairs = [(x, weight) for x, weight in pairs if self._constant(weight) != 0] or pairs
        exponent = 1 - 1 / curvature if node.op == "ces" else curvature
        value = self._constant(exponent)
        if node.op == "ces" and self._constant(curvature) == 0:
            value = -math.inf
        if value is not None and math.isinf(value):
            extreme = "min" if value < 0 else "max"
            return reduce(lambda a, b: call(extreme, a, b), (x for x, _ in pairs))
        if value is not None and abs(value) < 1e-8:
            return reduce(lambda a, b: a * b, (x**weight for x, weight in pairs))
        total = reduce(lambda a, b: a + b, (weight * x**exponent for x, weight in pairs))
        return total ** (1 / exponent)

    def _piece(self, node: Expression, shift: int, parts: list[_Piece]) -> _Piece:
        if node.op == "constant":
            text = number_text(node.data)
            return _Piece(text, _SIGN if text.startswith("-") else _ATOM)
        if not parts:
            return _Piece(self._leaf(node, shift))
        if node.op == "neg":
            return _Piece("-" + parts[0].within(_POWER), _SIGN)
        if node.op not in _INFIX:
            return _Piece(f"{node.op}({', '.join(part.text for part in parts)})")
        sign, binding = _INFIX[node.op]
        left = parts[0].within(binding + (binding in (_COMPARISON, _POWER)))
        right = parts[1].within(binding + 1)
        return _Piece(left + sign + (f"({right})" if right.startswith("-") else right), binding)
