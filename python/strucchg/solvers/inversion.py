"""Inversion: fix the path of something endogenous, and recover the exogenous series behind it.

It is an ordinary solve of a larger model. Each instrument is its declared path plus an unknown
adjustment. One more equation sets the target where that has a value, and elsewhere the adjustment
to zero.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from strucchg._errors import ModelError, SolveError, raise_together, suggestion
from strucchg.model.expression import Expression
from strucchg.model.functions import call
from strucchg.model.model import Model
from strucchg.model.series import Data, as_data
from strucchg.solvers.path import Path
from strucchg.solvers.problem import Problem, named

_SHORTEST_STEP = 1 / 64


def invert(
    problem: Problem,
    targets: Mapping[str, Any],
    instruments: str | Iterable[str],
    solve: Callable[[Problem], Path],
) -> Path:
    """Solve with each target's instrument, taken in order, free in the periods of that target."""
    listed = instruments.replace(",", " ").split() if isinstance(instruments, str) else instruments
    goals = {name: as_data(name, values) for name, values in named("targets", targets).items()}
    pairs = _pairs(problem, goals, [str(name) for name in listed])
    compiled = problem.compiled
    larger = compiled.cached(("inverse", pairs), lambda: _enlarged(problem, pairs))
    free = solve(problem)

    def toward(share: float, guess: Path) -> Path:
        """Solve for targets that lie `share` of the way from the free path to the real ones."""
        inverse = _enlarged_problem(problem, larger)
        for target, instrument in pairs:
            goal = _on_window(problem, goals[target])
            active = ~np.isnan(goal)
            blend = goal if share == 1 else share * goal + (1 - share) * free[target]
            inverse.sources[f"{target} goal"] = Data(np.where(active, blend, 1.0), problem.first)
            inverse.sources[f"{target} is set"] = Data(active * 1.0, problem.first, "zero")
            inverse.guess[f"{instrument} adjustment"] = 0.0
        inverse.guess |= guess._as_guess()
        return solve(inverse)

    reached, step, path = 0.0, 1.0, free
    while reached < 1:
        try:
            path = toward(min(reached + step, 1.0), path)
            reached += step
        except SolveError as error:
            step /= 4
            if step < _SHORTEST_STEP or (error.kind == "singular" and not reached):
                error.args = (
                    f"The targets were not met. {error}\nEach instrument must be able to move its "
                    "target in the periods for which the target is given.",
                )
                raise
    return Path(
        compiled.model.name,
        range(problem.first, problem.last + 1),
        {name: path[name] for name in compiled.variables},
        derived=lambda: {name: path[name] for name in (*compiled.outputs, *dict(pairs).values())},
        residual=path.residual,
        iterations=free.iterations + path.iterations,
        start_error=path.start_error,
        end_error=path.end_error,
    )


def _pairs(
    problem: Problem, goals: Mapping[str, Data], instruments: list[str]
) -> tuple[tuple[str, str], ...]:
    model = problem.compiled.model
    endogenous, exogenous = (
        [*model._variables, *model._reports],
        [*model._exogenous, *model._shocks],
    )
    mistakes = [
        f"The {role} {name!r} is no {kind}.{suggestion(name, known)}"
        for role, names, kind, known in (
            ("target", goals, "variable or report", endogenous),
            ("instrument", instruments, "exogenous series or shock", exogenous),
        )
        for name in names
        if name not in known
    ]
    if not goals or len(set(instruments)) != len(instruments) or len(goals) != len(instruments):
        mistakes.append("Each target needs an instrument of its own, in the same order.")
    for name, goal in goals.items():
        first, last = goal.reach(problem.first)
        if first < problem.first or last > problem.last:
            mistakes.append(f"The target {name!r} reaches outside the periods to solve.")
        if np.isinf(goal.observations).any():
            mistakes.append(f"The target {name!r} is infinite. Use NaN to leave a period free.")
    raise_together(mistakes)
    return tuple(zip(goals, instruments, strict=True))


def _on_window(problem: Problem, goal: Data) -> Any:
    """A target's value in each period to solve, NaN where it is free. One number serves for all."""
    values = goal.values(problem.first, problem.periods, problem.first)
    if goal.start is not None or len(goal.observations) > 1:
        first, last = goal.reach(problem.first)
        values[: first - problem.first] = values[last + 1 - problem.first :] = np.nan
    return values


def _enlarged(problem: Problem, pairs: tuple[tuple[str, str], ...]) -> Model:
    """The model with the adjustments. New names hold a space, so none can clash."""
    compiled = problem.compiled
    model = copy(compiled.model)

    def data(name: str) -> Expression:
        model._kinds[name], model._exogenous[name] = "exogenous", Data(np.zeros(1))
        return Expression("exogenous", (), name)

    for name in compiled.replaced & set(model._exogenous):
        data(name)
    for target, instrument in pairs:
        name = f"{instrument} adjustment"
        model._kinds[name], model._variables[name] = "variable", False
        adjustment = Expression("variable", (), name)
        declared = compiled.formulas.get(instrument)
        base = data(f"{instrument} declared") if declared is None else declared
        model._shocks.pop(instrument, None)
        model._exogenous[instrument] = base + adjustment
        is_set = data(f"{target} is set") > 0.5
        reached = model._reports.get(target, Expression("variable", (), target))
        # Products rather than a selection let the solver see that either side can vanish.
        miss = is_set * (reached - data(f"{target} goal"))
        model.equation(
            miss + call("equal", is_set, 0) * adjustment == 0, name=f"target for {target}"
        )
    return model


def _enlarged_problem(problem: Problem, larger: Model) -> Problem:
    compiled = larger._compile()
    adjustments = [name for name in compiled.variables if name not in problem.compiled.variables]
    at_rest = {name: [0.0] for name in adjustments}
    initial = None if problem.initial is None else problem.initial | at_rest
    terminal = None if problem.terminal is None else problem.terminal | at_rest
    for needed, given, end in (
        (compiled.lags, initial, "initial"),
        (compiled.leads, terminal, "terminal"),
    ):
        if given is not None and (missing := [name for name in needed if name not in given]):
            raise ModelError(f"A target needs the {end} value of {missing[0]!r}.")
    raise_together(compiled.problems)
    sources = {
        name: problem.sources.get(name.removesuffix(" declared"), data)
        for name, data in compiled.data.items()
    }
    return replace(
        problem, compiled=compiled, sources=sources, initial=initial, terminal=terminal, guess={}
    )
