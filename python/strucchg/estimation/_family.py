"""A solved path as a differentiable function of parameters and boundary values."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from strucchg import _core
from strucchg._errors import SolveError, raise_together, suggestion
from strucchg._types import Array
from strucchg.estimation._dependence import boundary_value, dependence
from strucchg.estimation._task import Task
from strucchg.model.compiled import CompiledModel
from strucchg.model.series import Data
from strucchg.solvers.newton import End, Outcome, Trajectory
from strucchg.solvers.newton_system import Form, newton_system
from strucchg.solvers.path import Path
from strucchg.solvers.problem import Problem
from strucchg.solvers.results import Solution, with_boundaries


def names_of(given: Iterable[Any]) -> tuple[str, ...]:
    """Names from a list of names or symbols, or from a string with spaces or commas."""
    listed = given.replace(",", " ").split() if isinstance(given, str) else given
    return tuple(dict.fromkeys(map(str, listed)))


def series_mistakes(compiled: CompiledModel, names: Iterable[str]) -> list[str]:
    """Describe the names that are no variable, report or exogenous series."""
    known = [*compiled.variables, *compiled.outputs]
    return [
        f"The model has no series {name!r}.{suggestion(name, known)}"
        for name in names
        if name not in known
    ]


def unknown_mistakes(problem: Problem, names: Iterable[str]) -> list[str]:
    """Describe the names that are neither a parameter nor a given boundary value."""
    known = [*problem.compiled.parameters, *(f"{name}(-1)" for name in problem.initial or ())]
    if not problem.steady_end and not problem.ends_at_steady_state:
        known += [f"{name}(+1)" for name in problem.terminal or ()]
    return [
        f"{name!r} is not a parameter, nor a given initial value such as 'k(-1)' or terminal one "
        f"such as 'c(+1)'.{suggestion(name, known)}"
        for name in names
        if name not in known
    ]


def values_in(problem: Problem, names: Iterable[str]) -> Array:
    """The values that a problem gives to parameters and boundary values."""
    return np.array(
        [
            getattr(problem, boundary[0])[boundary[1]][0]
            if (boundary := boundary_value(name))
            else problem.parameters[problem.compiled.parameters[name]]
            for name in names
        ]
    )


@dataclass(frozen=True, eq=False)
class Solved:
    """A task's solution with its padding, in a form that can be pickled."""

    task: Task
    first: int
    values: Array
    end: End
    feedback: Array | None
    form: Form

    @classmethod
    def of(cls, task: Task, family: _core.PathFamily, origin: Solution) -> Solved:
        """Where a family that was made from `origin` now stands."""
        at = origin.outcome.trajectory
        return cls(task, at.first, family.values(), at.end, at.feedback, origin.outcome.form)

    def path(self) -> Path:
        """The path, solved again with every check that the solvers make."""
        names = self.task.model._variables
        guess = {name: Data(self.values[row, 1:-1], self.first) for row, name in enumerate(names)}
        return self.task.solve(guess)

    def family(self, unknowns: tuple[str, ...], series: tuple[str, ...]) -> _core.PathFamily:
        """A workspace at this solution."""
        problem = self.task.problem()
        if problem.steady_end:
            ending = zip(problem.compiled.variables, self.values[:, -1].tolist(), strict=False)
            terminal = {name: [value] for name, value in ending}
            problem = replace(problem, terminal=terminal, ends_at_steady_state=True)
        at = problem.trajectory(self.first, self.values.copy(), self.end)
        outcome = Outcome(replace(at, feedback=self.feedback), self.form, "converged", 0, 0.0)
        return family_at(Solution(problem, outcome), unknowns, series)


def family_at(
    solution: Solution, unknowns: tuple[str, ...], series: tuple[str, ...]
) -> _core.PathFamily:
    """A workspace that shows `series` over the problem's periods, and their slopes."""
    problem, outcome = solution.problem, solution.outcome
    at = outcome.trajectory
    raise_together(unknown_mistakes(problem, unknowns) + series_mistakes(at.compiled, series))
    offset, reach = problem.first - at.first, at.compiled.output_margin
    surroundings = with_boundaries(problem, at.values[:, 1:-1], reach)
    surroundings = surroundings[:, offset : offset + problem.periods + 2 * reach]
    x = values_in(problem, unknowns)
    for pivoted in dict.fromkeys((outcome.form.pivoted, True)):
        form = replace(outcome.form, pivoted=pivoted)
        steady = _steady_setting(problem, unknowns, form) if problem.ends_at_steady_state else None
        slopes = dependence(at.compiled, unknowns, series, in_logs=form.in_logs)
        setting = _setting(at, form, slopes, offset, problem.periods, surroundings, steady)
        family = _core.PathFamily(setting, x, at.values)
        if family.move(x):
            return family
    raise SolveError(
        "The path has no derivatives here: its equations are singular, or not differentiable in "
        f"one of {', '.join(unknowns)} (such as a power of zero, or a limit of a CES).",
        kind="singular",
    )


def _setting(
    at: Trajectory,
    form: Form,
    slopes: _core.Dependence,
    offset: int,
    window: int,
    surroundings: Array,
    steady: _core.PathSetting | None,
) -> _core.PathSetting:
    system = newton_system(at.compiled, form)
    return _core.PathSetting(
        system.core,
        slopes,
        system.lapack(at.periods),
        form.pivoted,
        at.periods,
        at.parameters,
        at.series,
        at.feedback,
        at.start,
        at.end,
        offset,
        window,
        surroundings,
        steady,
        [variable for variable, _ in at.compiled.dated],
    )


def _steady_setting(problem: Problem, unknowns: tuple[str, ...], form: Form) -> _core.PathSetting:
    """The steady state after the last period, which moves with the parameters too."""
    static = problem.compiled.steady()
    inputs = problem.series(problem.last + 1, 1, margin=0).repeat(2 * static.margin + 1, axis=1)
    values = np.ones((len(static.variables), 3))
    at = Trajectory(static, problem.last + 1, problem.parameters, inputs, values)
    slopes = dependence(static, unknowns, (), in_logs=form.in_logs, boundaries=False)
    return _setting(at, form, slopes, 0, 1, np.ones((0, 1)), None)
