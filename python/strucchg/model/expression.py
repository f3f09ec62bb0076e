"""Expressions and equations, as users write them."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, NoReturn, TypeAlias

from strucchg._errors import ModelError

SYMBOLS = frozenset({"parameter", "variable", "exogenous", "shock"})

_UFUNC_OPERATORS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "equal": operator.eq,
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
}


def _arithmetic(op: str, reflected: bool = False) -> Callable[[Expression, Operand], Expression]:
    def method(self: Expression, other: Operand) -> Expression:
        operand = as_expression(other)
        return Expression(op, (operand, self) if reflected else (self, operand))

    return method


class Expression:
    """A formula in a model's symbols. Build one with arithmetic and functions such as `sc.exp`.

    ``x(-1)`` is `x` one period earlier and ``x(+2)`` two later, for any expression. ``a == b``
    makes an equation; ``<``, ``<=``, ``>``, ``>=`` and ``!=`` give 1 where they hold, else 0.
    """

    __slots__ = ("args", "data", "op")

    def __init__(self, op: str, args: tuple[Expression, ...] = (), data: Any = None) -> None:
        self.op = op
        self.args = args
        self.data = data  # A symbol's name, a constant's value or a shift's length.

    __add__, __radd__ = _arithmetic("add"), _arithmetic("add", True)
    __sub__, __rsub__ = _arithmetic("sub"), _arithmetic("sub", True)
    __mul__, __rmul__ = _arithmetic("mul"), _arithmetic("mul", True)
    __truediv__, __rtruediv__ = _arithmetic("div"), _arithmetic("div", True)
    __pow__, __rpow__ = _arithmetic("pow"), _arithmetic("pow", True)
    __lt__, __gt__ = _arithmetic("less"), _arithmetic("less", True)
    __le__, __ge__ = _arithmetic("less_equal"), _arithmetic("less_equal", True)
    __ne__ = _arithmetic("unequal")  # type: ignore[assignment]
    __hash__ = object.__hash__

    def __eq__(self, other: Operand) -> Equation:  # type: ignore[override]
        if not isinstance(other, Expression | Real):
            return NotImplemented
        return Equation(self, as_expression(other))

    def __neg__(self) -> Expression:
        return Expression("neg", (self,))

    def __pos__(self) -> Expression:
        return self

    def __abs__(self) -> Expression:
        return Expression("abs", (self,))

    def __call__(self, periods: int) -> Expression:
        if not isinstance(periods, Integral):
            raise ModelError(
                f"The lead or lag in ({self})({periods}) must be a whole number. Is a * missing?"
            )
        if self.op == "shift":
            return self.args[0](self.data + periods)
        return Expression("shift", (self,), int(periods)) if periods else self

    def __xor__(self, other: object) -> NoReturn:
        raise ModelError("Python writes a power as x ** y, not x ^ y.")

    __rxor__ = __xor__

    def __bool__(self) -> NoReturn:
        raise ModelError(
            f"{self} has no truth value while the model is being written. "
            "Use sc.minimum and sc.maximum, or multiply by a comparison such as (x > 0)."
        )

    def __float__(self) -> NoReturn:
        raise ModelError(f"{self} is a formula, not a number. Use sc.exp, sc.log and the like.")

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options or ufunc.__name__ not in _UFUNC_OPERATORS:
            raise ModelError(f"NumPy's {ufunc.__name__} takes no formulas; use strucchg's own.")
        return _UFUNC_OPERATORS[ufunc.__name__](*map(as_expression, inputs))

    def __repr__(self) -> str:
        from strucchg.model.printing import as_text

        return as_text(self)

    def _repr_latex_(self) -> str:
        from strucchg.model.printing import as_latex

        return f"${as_latex(self)}$"

    def __reduce__(self) -> tuple[Any, ...]:
        # Flat, because a long sum is deeper than pickle can recurse.
        index: dict[int, int] = {}
        rows: list[tuple[str, list[int], Any]] = []
        for node in walk([self]):
            index[id(node)] = len(rows)
            rows.append((node.op, [index[id(arg)] for arg in node.args], node.data))
        return _rebuild, (rows,)


Operand: TypeAlias = Expression | float


def _rebuild(rows: list[tuple[str, list[int], Any]]) -> Expression:
    nodes: list[Expression] = []
    for op, args, data in rows:
        nodes.append(Expression(op, tuple(nodes[arg] for arg in args), data))
    return nodes[-1]


@dataclass(frozen=True, eq=False)
class Equation:
    """What ``lhs == rhs`` gives; pass it to `Model.equation`."""

    lhs: Expression
    rhs: Expression

    def __bool__(self) -> NoReturn:
        raise ModelError(f"The equation {self} has no truth value; give each equation one ==.")

    def __repr__(self) -> str:
        return f"{self.lhs} = {self.rhs}"

    def _repr_latex_(self) -> str:
        from strucchg.model.printing import as_latex

        return f"${as_latex(self.lhs)} = {as_latex(self.rhs)}$"


def as_expression(value: Operand) -> Expression:
    """Wrap a number; refuse anything that is neither a number nor an expression."""
    if isinstance(value, Expression):
        return value
    if isinstance(value, Real) or getattr(value, "shape", None) == ():
        return Expression("constant", (), float(value))
    if isinstance(value, Equation):
        raise ModelError(f"The equation {value} cannot be part of a formula.")
    raise ModelError(
        f"A formula cannot contain a {type(value).__name__}. Declare data with model.exogenous, "
        "and unpack what model.variables and model.parameters return."
    )


def walk(roots: Iterable[Expression]) -> Iterator[Expression]:
    """Yield each distinct node once, after its arguments. Iterative, for sums of any length."""
    seen: set[int] = set()
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, ready = stack.pop()
        if ready:
            yield node
        elif id(node) not in seen:
            seen.add(id(node))
            stack.append((node, True))
            stack.extend([(arg, False) for arg in reversed(node.args)])


t = Expression("time")
"""The period's label."""
