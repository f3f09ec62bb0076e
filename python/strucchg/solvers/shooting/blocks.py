"""Peels off the variables that need no shooting, so that more models reduce to one state.

Drivers, such as an autoregressive technology, follow from their own past and are solved first.
Followers, such as a growth rate, feed back into nothing and are solved last. Neither looks ahead.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import replace

import numpy as np

from strucchg.model.compiled import CompiledModel
from strucchg.model.expression import Expression, walk
from strucchg.model.model import Condition, Model
from strucchg.model.series import Data, Source
from strucchg.solvers.path import Path
from strucchg.solvers.problem import Problem
from strucchg.solvers.relaxation import Relaxation
from strucchg.solvers.results import derived_series

# Drivers are solved this far past the window, and go on at their last growth rate.
_DRIVER_PADDING = 2000
Block = dict[str, str]  # Variables with their equations.


def solve_in_blocks(problem: Problem, solve_core: Callable[[Problem], Path]) -> Path:
    """Give `solve_core` only the block that needs it, if the whole has more than one state."""
    compiled = problem.compiled
    if sum(compiled.lags.values()) <= 1 or problem.initial is None:
        return solve_core(problem)
    parts = compiled.cached("shooting blocks", lambda: _split(compiled))
    if parts is None:
        return solve_core(problem)
    drivers, core, followers = parts
    is_open = problem.terminal is None
    periods = problem.periods + is_open * compiled.output_margin
    known: dict[str, Source] = {}

    def solve(block: CompiledModel, count: int, method: Callable[[Problem], Path]) -> Path:
        part = _part(replace(problem, periods=count), block, known)
        path = method(part if block is core else replace(part, terminal={}))
        for name in block.variables:
            before = (problem.initial or {}).get(name, [path[name][0]])[::-1]
            after = [] if is_open else (problem.terminal or {}).get(name, [])
            values = np.concatenate([before, path[name], after])
            grows = is_open and compiled.positive[compiled.variables[name]]
            known[name] = _Known(values, problem.first - len(before), grows)
        return path

    if drivers:
        solve(drivers, periods + is_open * _DRIVER_PADDING, Relaxation()._solve)
    shot = solve(core, periods, solve_core)
    if followers:
        solve(followers, periods, Relaxation()._solve)
    values = np.array([known[n].values(problem.first, periods, 0) for n in compiled.variables])
    return Path(
        compiled.model.name,
        range(problem.first, problem.last + 1),
        dict(zip(compiled.variables, values[:, : problem.periods], strict=True)),
        derived=lambda: derived_series(problem, problem.first, values),
        residual=shot.residual,
        iterations=shot.iterations,
        end_error=shot.end_error,
    )


class _Known:
    """A solved variable as a series for later blocks."""

    def __init__(self, values: np.ndarray, start: int, grows: bool) -> None:
        self._data = Data(
            np.append(values[0], values), start - 1, "growth" if grows else "constant"
        )

    def values(self, first: int, count: int, origin: int) -> np.ndarray:
        return self._data.values(first, count, origin)

    def reach(self, origin: int) -> tuple[int, int]:
        return origin, origin


def _part(problem: Problem, block: CompiledModel, known: Mapping[str, Source]) -> Problem:
    def own(given: Mapping[str, object] | None) -> dict[str, object] | None:
        return None if given is None else {n: x for n, x in given.items() if n in block.variables}

    sources = {**problem.sources, **known}
    ends = {name: own(getattr(problem, name)) for name in ("initial", "terminal", "guess")}
    return replace(problem, compiled=block, sources={n: sources[n] for n in block.data}, **ends)  # type: ignore[arg-type]


def _split(
    compiled: CompiledModel,
) -> tuple[CompiledModel | None, CompiledModel, CompiledModel | None] | None:
    names, contains, looks_ahead = list(compiled.variables), {}, set()
    for row in compiled.rows[: len(names)]:
        ports = compiled.graph.inputs(row.nodes())
        contains[row.name] = {names[compiled.dated[port.row][0]] for port in ports}
        if any(port.shift > 0 for port in ports):
            looks_ahead.add(row.name)
    drivers: Block = {}
    followers: Block = {}
    while True:
        uses = Counter(name for members in contains.values() for name in members)
        for equation, members in contains.items():
            unsolved = members - drivers.keys()
            only_here = [name for name in unsolved if uses[name] == 1]
            if equation not in looks_ahead and (len(unsolved) == 1 or len(only_here) == 1):
                block, (name,) = (
                    (drivers, unsolved) if len(unsolved) == 1 else (followers, only_here)
                )
                block[name] = equation
                del contains[equation]
                break
        else:
            break
    if not contains or not (drivers or followers):
        return None
    core = dict(zip([n for n in names if n not in drivers | followers], contains, strict=True))

    def compile_block(block: Block, known: Block) -> CompiledModel:
        return _block_model(compiled.model, block, set(known))._compile(compiled.replaced)

    return (
        compile_block(drivers, {}) if drivers else None,
        compile_block(core, drivers),
        compile_block(followers, drivers | core) if followers else None,
    )


def _block_model(model: Model, block: Block, known: set[str]) -> Model:
    """A model of some equations, in which the `known` variables have become exogenous."""
    part = copy(model)
    part._reports = {}
    part._variables = {name: sign for name, sign in model._variables.items() if name in block}
    part._kinds |= dict.fromkeys(known, "exogenous")
    part._exogenous |= dict.fromkeys(sorted(known), Data(np.zeros(1)))
    conditions = [model._conditions[name] for name in block.values()]
    new: dict[int, Expression] = {}
    for node in walk([formula for item in conditions for formula in item.formulas()]):
        op = "exogenous" if node.op == "variable" and node.data in known else node.op
        new[id(node)] = Expression(op, tuple(new[id(arg)] for arg in node.args), node.data)
    part._conditions = {
        item.name: Condition(
            item.name,
            new[id(item.lhs)],
            new[id(item.rhs)],
            *(new.get(id(x)) for x in (item.complements, item.lower, item.upper)),
        )
        for item in conditions
    }
    return part
