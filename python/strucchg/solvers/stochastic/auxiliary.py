"""The same problem, with shocks and expectations as variables of their own.

A lagged shock is then a state like any other, and every equation is linear in what is expected.
"""

from __future__ import annotations

from copy import copy
from dataclasses import replace

import numpy as np

from strucchg.model.compiled import CompiledModel
from strucchg.model.expression import Expression
from strucchg.model.model import Condition, Model
from strucchg.model.program import compile_rows
from strucchg.solvers.problem import Problem


def shock_variable(name: str) -> str:
    """The variable, and its equation, that stand for a shock. No user can declare this name."""
    return f"[{name}]"


def with_auxiliaries(
    problem: Problem, shocks: tuple[str, ...], steady: dict[str, float], *, expectations: bool
) -> tuple[Problem, dict[str, float]]:
    """Return the new problem and its steady state. The declared variables keep their rows."""
    compiled, definitions = problem.compiled.cached(
        ("auxiliaries", shocks, expectations),
        lambda: _rewrite(problem.compiled, shocks, expectations),
    )
    program = definitions.cached(
        "outputs", lambda: compile_rows(definitions.graph, definitions.outputs.values())
    )
    values = program.evaluate(
        1,
        problem.parameters,
        problem.series(problem.first, 1, definitions.margin),
        np.array(list(steady.values()))[:, None],
    )
    defined = dict(zip(definitions.outputs, values[:, 0].tolist(), strict=True))
    added = {name: defined[name] for name in definitions.model._reports}
    initial = (problem.initial or {}) | {name: [value] for name, value in added.items()}
    return replace(problem, compiled=compiled, initial=initial), steady | added


def _rewrite(
    compiled: CompiledModel, shocks: tuple[str, ...], expectations: bool
) -> tuple[CompiledModel, CompiledModel]:
    """The new model, and the static old one with each new variable's definition as a report."""
    old, model = compiled.model, copy(compiled.model)
    definitions: dict[str, Expression] = {}

    def define(name: str, meaning: Expression, equal_to: Expression) -> Expression:
        variable = Expression("variable", (), name)
        model._kinds[name], model._variables[name] = "variable", False
        model._conditions[name] = Condition(name, variable, equal_to)
        definitions[name] = meaning
        return variable

    symbols = {name: Expression(old._kinds[name], (), name) for name in shocks}
    stand_ins = {name: define(shock_variable(name), x, x) for name, x in symbols.items()}
    done: dict[int, Expression] = {}

    def rewritten(root: Expression) -> Expression:
        stack = [root]
        while stack:
            node = stack.pop()
            is_series = node.op in ("shock", "exogenous")
            inlined = is_series and node.data in compiled.formulas
            args = (compiled.formulas[node.data],) if inlined else node.args
            if id(node) in done:
                continue
            if waiting := [arg for arg in args if id(arg) not in done]:
                stack += [node, *waiting]
            elif is_series:
                done[id(node)] = done[id(args[0])] if inlined else stand_ins.get(node.data, node)
            elif node.op == "expectation" and expectations:
                name = f"[expectation {len(definitions) - len(shocks) + 1}]"
                done[id(node)] = define(name, node, done[id(args[0])])
            else:
                new = tuple(done[id(arg)] for arg in args)
                done[id(node)] = Expression(node.op, new, node.data)
        return done[id(root)]

    for name, item in old._conditions.items():
        bounds = (
            None if x is None else rewritten(x) for x in (item.complements, item.lower, item.upper)
        )
        model._conditions[name] = Condition(name, rewritten(item.lhs), rewritten(item.rhs), *bounds)
    reporting: Model = copy(old)
    reporting._reports = definitions
    return model._compile(compiled.replaced), reporting._compile(compiled.replaced, static=True)
