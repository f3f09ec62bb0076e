"""A file's equations as models of the model language: one dynamic, one for the steady state."""

from __future__ import annotations

import math
import random
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from strucchg._errors import listing
from strucchg.model.expression import Expression, as_expression
from strucchg.model.model import Condition, Model
from strucchg.model.series import Data
from strucchg.modfile import _limits
from strucchg.modfile._calculus import Calculus, residual_of
from strucchg.modfile._declarations import ENDOGENOUS, EXOGENOUS, PARAMETER, Declarations
from strucchg.modfile._layout import Layout
from strucchg.modfile._scanner import parse_model_expression
from strucchg.modfile._source import Mistake, Text
from strucchg.modfile._statements import Equation
from strucchg.modfile._syntax import Node
from strucchg.modfile._translation import Translator, symbol


@dataclass(frozen=True)
class Form:
    """Which version of the equations a solve asks for."""

    bounded: bool = False  # Whether mcp tags count.
    linearized: bool = False


class Equations:
    def __init__(self, declared: Declarations, text: Text, name: str) -> None:
        self.declared = declared
        self._text = text
        self._name = name
        self._models: dict[Form, Model] = {}
        #: The parameter that carries each variable's steady state into the dynamic model.
        self.steady_names: dict[str, str] = {}
        self.places: dict[str, int] = {}
        self._dynamic = self._named("static")
        self._static = self._named("dynamic")
        self._check_counts()
        self._conditions = self._translated(self._dynamic, self._translator(), bounded=True)
        self.has_tags = any("mcp" in equation.tags for equation in self._dynamic.values())
        self.uses_steady_state = bool(self.steady_names)
        self.dynamic = Calculus(item.lhs - item.rhs for item in self._conditions)
        bounds = Calculus(part for item in self._conditions for part in item.bounds())
        inputs = [*self.dynamic.inputs, *bounds.inputs]
        self.used = {name for name, _ in inputs}
        self._check_usage({name for name, shift in inputs if shift == 0})
        self._differenced, self.layout = self._lay_out(inputs)
        self.last_period = self._free_name("is_last_period") if self._differenced else None
        if declared.growth_factors:
            self._check_balance()

    def _named(self, left_out: str) -> dict[str, Equation]:
        """Name the equations that lack a tag, by their `name` or else by their line."""
        named: dict[str, Equation] = {}
        repeats: dict[str, int] = {}
        for equation in self.declared.equations:
            tag = equation.tags.get("name")
            place = Path(self._text.place(equation.at)).name
            name = str(tag.value.value) if tag and tag.value else place
            repeats[name] = repeats.get(name, 0) + 1
            name += f" #{repeats[name]}" if repeats[name] > 1 else ""
            if left_out not in equation.tags:
                named[name] = equation
                self.places[name] = equation.at
            for unsupported in {"bind", "relax"} & set(equation.tags):
                raise Mistake(f"The OccBin tag {unsupported!r} is not supported.", equation.at)
        return named

    def _check_counts(self) -> None:
        at, variables = self.declared.model_at, len(self.declared.names(ENDOGENOUS))
        if len(self._static) != len(self._dynamic):
            raise Mistake("Each [static] equation needs one [dynamic] partner.", at)
        if len(self._dynamic) != variables or not variables:
            counts = f"{len(self._dynamic)} equations for {variables} endogenous variables"
            raise Mistake(f"The model has {counts}.", at)

    def _check_usage(self, current: set[str]) -> None:
        declared = self.declared
        if absent := [name for name in declared.names(ENDOGENOUS) if name not in current]:
            message = (
                f"Every variable must appear in the model at date t; not so: {listing(absent)}."
            )
            raise Mistake(message, declared.declared_at[absent[0]])
        if idle := [name for name in declared.names(EXOGENOUS) if name not in declared.mentioned]:
            message = f"The model never uses the exogenous {listing(idle)}."
            raise Mistake(message, declared.declared_at[idle[0]])

    def _lay_out(self, inputs: list[tuple[str, int]]) -> tuple[set[str], Layout]:
        declared = self.declared
        reach: dict[str, tuple[int, int]] = {}
        for name, shift in inputs:
            if declared.kinds.get(name) in (ENDOGENOUS, EXOGENOUS):
                lag, lead = reach.get(name, (0, 0))
                reach[name] = max(lag, -shift), max(lead, shift)
        if sum(map(sum, reach.values())) > 2 * _limits.NAMES:
            limit = 2 * _limits.NAMES
            raise Mistake(f"Leads and lags pass the limit of {limit:,} in all.", declared.model_at)
        differenced, rows = set(), 0
        if option := declared.model_options.get("differentiate_forward_vars"):
            differenced = {name for name in reach if reach[name][1]}
            rows = sum(lead for _, lead in reach.values())
            if option.value is not None:
                listed = option.value.children or [option.value]
                for node in listed:
                    declared.require(str(node.value), node.at, ENDOGENOUS)
                differenced &= {node.value for node in listed}
                rows = len(differenced)
        endogenous, exogenous = declared.names(ENDOGENOUS), declared.names(EXOGENOUS)
        return differenced, Layout(endogenous, exogenous, reach, rows)

    def is_differenced(self, name: str) -> bool:
        return name in self._differenced

    def _free_name(self, name: str) -> str:
        while name in self.declared.kinds:
            name += "_"
        return name

    def _steady_parameter(self, name: str) -> Expression:
        parameter = self.steady_names.setdefault(name, self._free_name(f"{name}_steady_state"))
        return Expression("parameter", (), parameter)

    def _translator(self, trends: Mapping[str, float] | None = None) -> Translator:
        def dated(name: str, shift: int) -> Expression:
            return symbol(self.declared, name)(shift)

        return Translator(self.declared, dated, self._steady_parameter, trends)

    def _flat_at_end(self, name: str, shift: int) -> Expression:
        """Under differentiate_forward_vars, a variable stays at its last period's value."""
        variable = symbol(self.declared, name)
        result = variable(shift)
        if shift > 0 and name in self._differenced and name in self.layout.row_of:
            last = Expression("exogenous", (), self.last_period)
            # A list of names leaves out the auxiliary variables that carry longer leads.
            only_listed = self.declared.model_options["differentiate_forward_vars"].value
            for distance in range(shift - 1 if only_listed else 0, shift):
                result = result * (1 - last(distance)) + variable(distance) * last(distance)
        return result

    def _translated(
        self, equations: Mapping[str, Equation], translate: Translator, *, bounded: bool
    ) -> list[Condition]:
        conditions = []
        for name, equation in equations.items():
            condition = Condition(name, translate(equation.left), translate(equation.right))
            tag = equation.tags.get("mcp") if bounded else None
            if equation.complement is not None:
                condition = self._bounded(condition, equation.complement, translate)
            elif tag is not None:
                if tag.value is None or tag.value.kind != "string":
                    raise Mistake("Expected a bound in quotes, as in mcp='r > 0'.", tag.at)
                node = parse_model_expression(tag.value.value, tag.value.at + 1)
                condition = self._bounded(condition, node, translate)
            conditions.append(condition)
        return conditions

    def _bounded(self, condition: Condition, node: Node, translate: Translator) -> Condition:
        """Read `x > a`, `x < b` or `a < x < b`, either way round."""
        signs = [sign.text for sign in node.value] if node.kind == "chain" else []
        comparisons = [sign[0] for sign in signs if sign[0] in "<>"]
        count = len(comparisons)
        if count not in (1, 2) or len(set(comparisons)) > 1 or signs[-count][0] not in "<>":
            raise Mistake("Expected 'x > lower', 'x < upper' or 'lower < x < upper'.", node.at)
        first = node.children[0]
        if len(signs) > count:
            first = Node("chain", node.at, node.value[:-count], node.children[:-count])
        parts = [first, *node.children[-count:]]
        middle = 1 if count == 2 or not self._is_variable(first) else 0
        if not self._is_variable(parts[middle]):
            for part in parts:
                translate(part)  # A misspelt name gets the better message.
            raise Mistake("A bound must be on an endogenous variable.", parts[middle].at)
        before = translate(parts[0]) if middle else None
        after = translate(parts[-1]) if middle < count else None
        lower, upper = (before, after) if comparisons[0] == "<" else (after, before)
        # As in Dynare, the bound is on the variable as results show it: detrended, and shifted.
        variable = symbol(self.declared, parts[middle].value)
        lower, upper = _finite(lower), _finite(upper)
        if lower is None and upper is None:
            return condition
        return replace(condition, complements=variable, lower=lower, upper=upper)

    def _is_variable(self, node: Node) -> bool:
        return node.kind == "name" and self.declared.kinds.get(node.value) == ENDOGENOUS

    def _check_balance(self) -> None:
        """Moving a trend may scale an equation's residual, but by the same factor everywhere."""
        draws = random.Random(0)
        points = [{dated: draws.uniform(0.4, 0.9) for dated in self.dynamic.inputs} for _ in "ab"]

        def residuals(calculus: Calculus) -> list[list[float]]:
            return [calculus.values(lambda *dated: point.get(dated, 0.5)) for point in points]  # noqa: B023

        base = residuals(self.dynamic)
        for trend in self.declared.growth_factors:
            conditions = self._translated(
                self._dynamic, self._translator({trend: 1.7}), bounded=False
            )
            moved = residuals(Calculus(item.lhs - item.rhs for item in conditions))
            for name, a, b, moved_a, moved_b in zip(self._dynamic, *base, *moved, strict=True):
                if abs(moved_a * b - moved_b * a) > 1e-6 * (abs(moved_a * b) + abs(moved_b * a)):
                    message = (
                        f"This equation is not balanced: its terms grow unequally with {trend}."
                    )
                    raise Mistake(message, self.places[name])

    @cached_property
    def _static_conditions(self) -> list[Condition]:
        def variable(name: str, _: int = 0) -> Expression:
            return symbol(self.declared, name)

        translate = Translator(self.declared, variable, variable)
        return self._translated(self._static, translate, bounded=False)

    @cached_property
    def static(self) -> Calculus:
        """The static equations' residuals; under a complementarity condition, its own."""
        return Calculus(map(residual_of, self._static_conditions))

    @property
    def static_names(self) -> list[str]:
        return list(self._static)

    @property
    def dynamic_names(self) -> list[str]:
        return list(self._dynamic)

    @cached_property
    def steady_model(self) -> Model:
        parameters = dict.fromkeys(self.declared.names(PARAMETER), 0.0)
        exogenous = dict.fromkeys(self.layout.exogenous, 0.0)
        return self._build(self._static_conditions, parameters, exogenous)

    def _conditions_of(self, form: Form) -> list[Condition]:
        conditions = self._conditions
        if self._differenced or (self.has_tags and not form.bounded):
            translate = Translator(self.declared, self._flat_at_end, self._steady_parameter)
            conditions = self._translated(self._dynamic, translate, bounded=form.bounded)
        if form.linearized:
            if self._differenced or any(item.complements is not None for item in conditions):
                raise Mistake("linear_approximation is not supported with this model's options.")
            changes = self.dynamic.linearized(self._steady_parameter)
            conditions = [
                Condition(item.name, change, as_expression(0.0))
                for item, change in zip(conditions, changes, strict=True)
            ]
        return conditions

    def model(
        self, form: Form, values: Mapping[str, float], exogenous: Mapping[str, Data]
    ) -> Model:
        """Return a form's model. The first call's values become its defaults."""
        if form not in self._models:
            conditions = self._conditions_of(form)
            self._models[form] = self._build(conditions, self.parameters(values), exogenous)
        return self._models[form]

    def parameters(self, values: Mapping[str, float]) -> dict[str, float]:
        """Pick the dynamic model's parameters from the values of all symbols."""
        found = {name: values[name] for name in self.declared.names(PARAMETER)}
        return found | {parameter: values[name] for name, parameter in self.steady_names.items()}

    def _build(
        self,
        conditions: list[Condition],
        parameters: Mapping[str, float],
        exogenous: Mapping[str, Data | float],
    ) -> Model:
        model = Model(self._name)
        model.parameters(**parameters)
        for name in self.layout.endogenous:
            model.variable(name, positive=name in self.declared.positive)
        for name, data in exogenous.items():
            model.exogenous(name, data)  # type: ignore[arg-type]
        for item in conditions:
            model.equation(
                item.lhs == item.rhs,
                item.name,
                complements=item.complements,
                lower=item.lower,
                upper=item.upper,
            )
        return model


def _finite(bound: Expression | None) -> Expression | None:
    value = bound.args[0] if bound is not None and bound.op == "neg" else bound
    is_infinite = value is not None and value.op == "constant" and math.isinf(value.data)
    return None if is_infinite else bound
