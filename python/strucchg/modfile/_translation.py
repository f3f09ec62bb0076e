"""From the model block's trees to expressions of the model language."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping
from functools import reduce

from strucchg._errors import suggestion
from strucchg.model import functions
from strucchg.model.expression import Expression, as_expression
from strucchg.model.functions import call
from strucchg.modfile import _limits
from strucchg.modfile._blocks import shift_of
from strucchg.modfile._declarations import (
    ENDOGENOUS,
    EXOGENOUS,
    PARAMETER,
    TREND,
    Declarations,
)
from strucchg.modfile._matlab.workspace import DYNARE_FUNCTIONS, check_arguments
from strucchg.modfile._source import Mistake
from strucchg.modfile._syntax import Node

_OPERATORS: dict[str, Callable[[Expression, Expression], Expression]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
    "!=": operator.ne,
    "==": lambda a, b: call("equal", a, b),
}
_COMPOSED: dict[str, Callable[..., Expression]] = {
    "ln": functions.log,
    # At a tie Dynare takes the slope of the second argument, and we that of the first.
    "min": lambda a, b: call("min", b, a),
    "max": lambda a, b: call("max", b, a),
    "log10": lambda x: functions.log(x) / math.log(10),
    "normcdf": lambda x, *normal: functions.normcdf((x - normal[0]) / normal[1] if normal else x),
    "normpdf": lambda x, *normal: (
        functions.normpdf((x - normal[0]) / normal[1]) / normal[1]
        if normal
        else functions.normpdf(x)
    ),
}
_SYMBOL_KINDS = {ENDOGENOUS: "variable", EXOGENOUS: "exogenous", PARAMETER: "parameter"}


def symbol(declared: Declarations, name: str) -> Expression:
    return Expression(_SYMBOL_KINDS[declared.kinds[name]], (), name)


class Translator:
    """Substitutes locals, shifts predetermined variables and removes trends.

    `dated` gives a variable at a shift, and `steady` gives it inside STEADY_STATE(); None there
    marks the translator that works inside that operator. `trends` are the trends' levels at date t,
    which are 1 (0 in logs) unless given.
    """

    def __init__(
        self,
        declared: Declarations,
        dated: Callable[[str, int], Expression],
        steady: Callable[[str], Expression] | None,
        trends: Mapping[str, float] | None = None,
    ) -> None:
        self._declared = declared
        self._dated = dated
        self._trends = trends or {}
        self._inner = Translator(declared, lambda name, _: steady(name), None) if steady else None
        self._done: dict[tuple[str, int], Expression] = {}
        self._pending: set[str] = set()
        self._work = 0
        for name, local in declared.locals.items() if steady else ():
            self._definition(name, local.value, 0, local.name.at)

    def __call__(self, node: Node, date: int = 0) -> Expression:
        """Translate an expression as it reads `date` periods on."""
        if node.kind == "number":
            return as_expression(node.value)
        if node.kind == "name":
            return self._name(node, date)
        if node.kind == "prefix":
            operand = self(node.children[0], date)
            return -operand if node.value == "-" else operand
        if node.kind == "chain":
            result = self(node.children[0], date)
            for sign, child in zip(node.value, node.children[1:], strict=True):
                result = _OPERATORS[sign.text](result, self(child, date))
            return result
        if node.kind != "call":
            raise Mistake("Expected a number or a name.", node.at)
        if node.value in self._declared.kinds:
            return self._name(node, date + shift_of(node))
        return self._function(node, date)

    def _function(self, node: Node, date: int) -> Expression:
        name = node.value.lower()
        if node.value in self._declared.locals:
            raise Mistake(f"The local variable {node.value!r} takes no lead or lag.", node.at)
        if name not in DYNARE_FUNCTIONS and name not in ("steady_state", "diff"):
            hint = suggestion(
                node.value, [*self._declared.kinds, *DYNARE_FUNCTIONS, "STEADY_STATE"]
            )
            raise Mistake(
                f"{node.value!r} is neither declared nor a function that the model block "
                f"supports.{hint}",
                node.at,
            )
        try:
            check_arguments(name, len(node.children))
        except Mistake as mistake:
            raise mistake.placed(node.at) from None
        if name == "steady_state":
            return (self._inner or self)(node.children[0])
        if name == "diff":
            return self._difference(node, date)
        arguments = [self(child, date) for child in node.children]
        return _COMPOSED[name](*arguments) if name in _COMPOSED else call(name, *arguments)

    def _name(self, node: Node, shift: int) -> Expression:
        name, declared = node.value, self._declared
        kind = declared.kinds.get(name)
        if kind is None:
            return self._local(node, shift)
        if kind == PARAMETER:
            return symbol(declared, name)
        if kind == TREND:
            return self._trend(node, shift)
        if kind == EXOGENOUS and self._inner is None:
            raise Mistake(f"The exogenous {name!r} cannot stand inside STEADY_STATE().", node.at)
        shift -= name in declared.predetermined
        detrended = self._dated(name, shift)
        if (deflator := declared.deflators.get(name)) is None:
            return detrended
        trend = self._definition(name, deflator.expression, shift, node.at)
        return detrended + trend if deflator.additive else detrended * trend

    def _local(self, node: Node, date: int) -> Expression:
        name, declared = node.value, self._declared
        if name.lower() in ("inf", "nan"):
            return as_expression(float(name))
        if name not in declared.locals:
            hint = suggestion(name, [*declared.kinds, *declared.locals])
            raise Mistake(f"{name!r} is not declared.{hint}", node.at)
        local = declared.locals[name]
        if node.at < local.name.at:
            raise Mistake(f"The local variable {name!r} is used before its definition.", node.at)
        return self._definition(name, local.value, date, node.at)

    def _difference(self, node: Node, date: int) -> Expression:
        now, before = (
            self._definition(f"diff at {node.at}", node.children[0], when, node.at)
            for when in (date, date - 1)
        )
        return now - before

    def _definition(self, name: str, body: Node, date: int, at: int) -> Expression:
        """Translate a local, a deflator or a growth factor, once for each date."""
        if (name, date) not in self._done:
            if name in self._pending:
                raise Mistake(f"{name!r} is defined in terms of itself.", at)
            self._work += 0 if date == 0 else sum(1 for _ in body.walk())
            if self._work > _limits.TOKENS // 4:
                raise Mistake("Substituting trends and differences makes the model too large.", at)
            self._pending.add(name)
            self._done[name, date] = self(body, date)
            self._pending.remove(name)
        return self._done[name, date]

    def _trend(self, node: Node, shift: int) -> Expression:
        if node.value not in self._declared.growth_factors:
            raise Mistake(f"The trend {node.value!r} has no growth factor.", node.at)
        factor = self._declared.growth_factors[node.value]
        level = as_expression(self._trends.get(node.value, 0.0 if factor.additive else 1.0))
        signs = "+-" if factor.additive else "*/"
        dates = range(1, shift + 1) if shift > 0 else range(0, shift, -1)
        growth = [self._definition(node.value, factor.expression, date, node.at) for date in dates]
        return reduce(_OPERATORS[signs[shift < 0]], growth, level)
