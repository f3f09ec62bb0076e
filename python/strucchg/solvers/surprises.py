"""Surprises: agents follow one perfect-foresight path until news makes them plan another."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from strucchg._errors import ModelError, SolveError, raise_together
from strucchg._types import Array
from strucchg.model.expression import Expression
from strucchg.model.model import Model
from strucchg.model.series import Source
from strucchg.solvers.formula_source import FormulaSource
from strucchg.solvers.path import Path
from strucchg.solvers.problem import Problem, named, replacement_data
from strucchg.solvers.results import with_boundaries

Surprises = Mapping[int, Mapping[str, Any]]


@dataclass(frozen=True)
class _Spliced:
    """`old` before `date`, and `new` from then on: news cannot change the past."""

    old: Source
    new: Source
    date: int

    def values(self, first: int, count: int, origin: int) -> Array:
        past = np.arange(first, first + count) < self.date
        return np.where(past, *(part.values(first, count, origin) for part in (self.old, self.new)))

    def reach(self, origin: int) -> tuple[int, int]:
        return min(self.old.reach(origin)[0], self.date), max(self.new.reach(origin)[1], self.date)


def checked_surprises(surprises: Any) -> dict[int, Mapping[str, Any]]:
    """The news by date, earliest first."""
    if not hasattr(surprises, "items") or not all(isinstance(d, Integral) for d in surprises):
        raise ModelError("surprises must map periods to news, as in {10: {'a': new_values}}.")
    return {int(date): named("A surprise", surprises[date]) for date in sorted(surprises)}


def solve_with_surprises(
    model: Model,
    problem: Problem,
    surprises: Mapping[int, Mapping[str, Any]],
    given: Mapping[str, Any],
    solve: Callable[[Problem], Path],
) -> Path:
    """Return the path that comes about.

    `problem` reads every series named in `surprises` as data, and `given` holds the series that the
    caller has replaced from the start.
    """
    sources = dict(problem.sources)
    for name in problem.compiled.replaced - set(given):
        if isinstance(formula := model._exogenous.get(name), Expression):
            sources[name] = FormulaSource(problem, name, formula, given)
    stages = {problem.first: sources}
    mistakes = []
    for date, news in surprises.items():
        if not problem.first <= date <= problem.last:
            mistakes.append(f"The surprise in period {date} lies outside the periods to solve.")
        sources = stages[date] = dict(sources)
        for name, values in news.items():
            try:
                sources[name] = _Spliced(
                    new=_news(problem, name, values, given), old=sources[name], date=date
                )
            except ModelError as error:
                mistakes.append(str(error))
    raise_together(mistakes)

    names = list(problem.compiled.variables)
    realised = np.empty((len(names), problem.periods))
    derived: dict[str, list[Array]] = {}
    paths: list[Path] = []
    for date, end in zip(stages, [*list(stages)[1:], problem.last + 1], strict=True):
        past = realised[:, : date - problem.first]
        stage = replace(problem, first=date, periods=problem.last + 1 - date, sources=stages[date])
        if paths:
            stage.initial, stage.guess = _history(problem, past), dict(paths[-1]._as_guess())
        try:
            paths.append(solve(stage))
        except SolveError as error:
            if paths:
                error.args = (f"After the surprise in period {date}: {error}",)
            raise
        realised[:, date - problem.first :] = [paths[-1][name] for name in names]
        # Like the equations, reports that look ahead hold what was expected at the time.
        for name in problem.compiled.outputs:
            derived.setdefault(name, []).append(paths[-1][name][: end - date])
    errors = [path.end_error for path in paths if path.end_error is not None]
    return Path(
        model.name,
        range(problem.first, problem.last + 1),
        dict(zip(names, realised, strict=True)),
        derived=lambda: {name: np.concatenate(parts) for name, parts in derived.items()},
        residual=max(path.residual for path in paths),
        iterations=sum(path.iterations for path in paths),
        end_error=sum(errors) if errors else None,
    )


def _news(problem: Problem, name: str, values: Any, given: Mapping[str, Any]) -> Source:
    if name in problem.compiled.parameters:
        raise ModelError(
            f"{name!r} is a parameter, so it is constant along a path. Declare it with "
            "model.exogenous to let it change."
        )
    if isinstance(values, Expression) and name in problem.sources:
        return FormulaSource(problem, name, values, given)
    return replacement_data(problem.compiled, name, values)


def _history(problem: Problem, past: Array) -> dict[str, list[float]]:
    """Every variable's values before a date, the latest first; NaN where they are unknown."""
    compiled = problem.compiled
    depth = max([1, compiled.output_margin, *compiled.lags.values()])
    known = with_boundaries(problem, past, depth)[:, :-depth][:, : -depth - 1 : -1]
    return dict(zip(compiled.variables, known.tolist(), strict=True))
