"""From the state to a problem, by way of Dynare's arrays of paths, and back from its solution."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from strucchg._types import Array
from strucchg.model.series import Data
from strucchg.modfile import _limits
from strucchg.modfile._equations import Equations, Form
from strucchg.modfile._matlab.values import shape_text
from strucchg.modfile._problem import FileProblem
from strucchg.modfile._source import Mistake
from strucchg.modfile._state import Shock, State
from strucchg.modfile._steady_search import usable_guess
from strucchg.solvers.path import Path


def checked_periods(state: State, periods: float) -> int:
    if not (periods >= 1 and float(periods).is_integer()):
        raise Mistake("The number of periods is missing, or not a positive whole number.")
    values = periods * (state.layout.size + len(state.exogenous))
    if periods > _limits.PERIODS or values > _limits.PATH_VALUES:
        raise Mistake(
            f"The problem passes the limit of {_limits.PERIODS:,} periods, or of "
            f"{_limits.PATH_VALUES:,} periods times variables."
        )
    return int(periods)


def set_up(state: State, periods: int) -> None:
    """Fill the paths: period 0 from the saved values, the rest from the current ones."""
    layout = state.layout
    count = layout.before + periods + layout.after
    if state.series is None:
        endogenous = np.tile(state.endogenous[:, None], count)
        exogenous = np.tile(state.exogenous, (count, 1))
        starts = [(state.saved_endogenous, state.saved_exogenous)]
    else:
        series, first = state.series, layout.longest_lag - layout.before
        needed = layout.longest_lag + periods + layout.longest_lead
        if (found := len(series[layout.endogenous[0]])) < needed:
            raise Mistake(
                f"The data file has {found} observations; {periods} periods with the model's leads "
                f"and lags need {needed}."
            )

        def window(name: str, shift: int = 0) -> Array:
            return series[name].take(np.arange(count) + first + shift, mode="clip")

        endogenous = layout.columns(window, count)
        exogenous = np.array([window(name) for name in layout.exogenous]).reshape(-1, count).T
        starts = []
    for column, row in [*starts, (state.history, state.exogenous_history)] * layout.before:
        if column is not None:
            endogenous[:, 0] = column
        if row is not None:
            exogenous[0] = row
    lay_shocks(state, exogenous, (shock for shock in state.shocks if shock.learnt_in == 1))
    state.endogenous_paths, state.exogenous_paths = endogenous, exogenous


def lay_shocks(state: State, paths: Array, shocks: Iterable[Shock]) -> None:
    layout = state.layout
    periods = len(paths) - layout.before - layout.after
    for shock in shocks:
        if shock.last > periods or shock.first + layout.before < 1:
            period = shock.last if shock.last > periods else shock.first
            raise Mistake(f"Period {period} is outside the {periods} periods solved.", shock.at)
        rows = slice(shock.first + layout.before - 1, shock.last + layout.before)
        _apply(shock, paths[rows, layout.column_of[shock.name]])


def _apply(shock: Shock, values: Array) -> None:
    if shock.how == "multiply":
        values *= shock.values
    else:
        values[:] = shock.values + (values if shock.how == "add" else 0)


def pose(equations: Equations, state: State, form: Form, periods: int) -> FileProblem:
    """Read the problem off the paths, which MATLAB lines may have changed since the set-up."""
    layout, paths = state.layout, state.endogenous_paths
    count = layout.before + periods + layout.after
    for label, array, shape in (
        ("endo", paths, (layout.size, count)),
        ("exo", state.exogenous_paths, (count, len(state.exogenous))),
    ):
        if array.shape != shape and 0 not in shape:
            raise Mistake(
                f"oo_.{label}_simul is {shape_text(array)}, not {shape[0]}x{shape[1]}. "
                "perfect_foresight_setup must come first, after initval and any change of periods."
            )
    if paths[len(layout.rows) :, -1].any():
        raise Mistake("differentiate_forward_vars is supported with flat terminal values only.")
    exogenous = {name: _exogenous(equations, state, name, periods) for name in layout.exogenous}
    if equations.last_period:
        exogenous[equations.last_period] = Data(np.ones(1), periods, "zero")
    values = {name: state.symbol(name) or 0.0 for name in (*state.parameter_names, *layout.reach)}
    model = equations.model(form, values, exogenous)
    compiled = model._compile(frozenset(exogenous))

    def boundary(name: str, known: Array, length: int, side: int) -> list[float]:
        # A lag that only multiplies zero has no row of its own, and its value does not matter.
        idle = [1.0] * (length - len(known))
        if not np.isfinite(known).all():
            which = "terminal" if side else "initial"
            raise Mistake(f"The {which} value of {name!r} is not a finite number.")
        return [*known.tolist(), *idle] if side else [*idle, *known.tolist()]

    inner = paths[: len(layout.endogenous), layout.before : layout.before + periods]
    lowest, highest = inner.min(axis=1), inner.max(axis=1)
    lows = dict(zip(layout.endogenous, (lowest + 0 * highest).tolist(), strict=True))
    guess: dict[str, float | Array] = {}
    for name, low in usable_guess(lows, equations.declared.positive).items():
        row = layout.row_of[name]
        guess[name] = low if low == highest[row] else inner[row]
    problem = FileProblem(
        model,
        periods,
        {k: boundary(k, layout.history(k, paths[:, 0]), n, 0) for k, n in compiled.lags.items()},
        {k: boundary(k, layout.future(k, paths[:, -1]), n, 1) for k, n in compiled.leads.items()},
        guess,
        equations.parameters(values),
        exogenous,
    )
    return _with_targets(state, _with_surprises(equations, state, problem))


def _exogenous(equations: Equations, state: State, name: str, periods: int) -> Data:
    """A series with its values before and after the path, which further periods repeat."""
    layout = state.layout
    column = layout.column_of[name]
    path = state.exogenous_paths[:, column]
    before = layout.history(name, state.endogenous_paths[:, 0])
    after = layout.future(name, state.endogenous_paths[:, -1])
    inner = path[layout.before : layout.before + periods]
    # The finite problem reads nothing beyond the model's reach; an open end does.
    if not len(before):
        saved = state.exogenous if state.saved_exogenous is None else state.saved_exogenous
        first = path[0] if layout.before and state.history is None else saved[column]
        before = np.array([first]) if np.isfinite(first) else inner[:1]
    if not len(after):
        last = path[-1] if layout.after else state.exogenous[column]
        after = np.array([last]) if np.isfinite(last) else inner[-1:]
    if equations.is_differenced(name):
        after = inner[-1:]
    return Data(np.concatenate([before, inner, after]), 1 - len(before))


def _with_surprises(equations: Equations, state: State, problem: FileProblem) -> FileProblem:
    layout = state.layout
    news = [*state.terminal_news, *(shock for shock in state.shocks if shock.learnt_in > 1)]
    if not news:
        return problem
    expected = {name: data.observations.copy() for name, data in problem.exogenous.items()}
    surprises: dict[int, dict[str, Data]] = {}
    # Within one date the permanent change comes first, and temporary ones are laid on top.
    for position, shock in sorted(enumerate(news), key=lambda item: item[1].learnt_in):
        if shock.last > problem.periods:
            message = f"Period {shock.last} is outside the {problem.periods} periods solved."
            raise Mistake(message, shock.at)
        start = problem.exogenous[shock.name].start or 0
        is_permanent = position < len(state.terminal_news)
        values = expected[shock.name]
        if is_permanent:
            _apply(shock, values[-1:])
            values[shock.first - start :] = values[-1]
        else:
            _apply(shock, values[shock.first - start : shock.last - start + 1])
        surprises.setdefault(shock.learnt_in, {})[shock.name] = Data(values.copy(), start)
    problem = replace(problem, extras={"surprises": surprises})
    if not state.terminal_news or not layout.after:
        return problem
    if equations.uses_steady_state or equations.static_names != equations.dynamic_names:
        message = "endval(learnt_in=...) is not supported with STEADY_STATE() or [static]."
        raise Mistake(message, state.terminal_news[0].at)
    return replace(problem, terminal="steady_state")


def _with_targets(state: State, problem: FileProblem) -> FileProblem:
    targets: dict[str, dict[int, float]] = {}
    instruments: dict[str, str | None] = {}
    for target in state.targets:
        if target.first < 1 or target.last > problem.periods:
            raise Mistake(f"Controlled periods must lie in 1:{problem.periods}.", target.at)
        if instruments.setdefault(target.name, target.instrument) != target.instrument:
            raise Mistake(f"{target.name!r} must be controlled by one variable.", target.at)
        dates = range(target.first, target.last + 1)
        values = np.broadcast_to(target.values, len(dates)).tolist()
        targets.setdefault(target.name, {}).update(zip(dates, values, strict=True))
    if not targets:
        return problem
    extras: dict[str, Any] = {"targets": targets, "instruments": list(instruments.values())}
    return replace(problem, extras=problem.extras | extras)


def record(state: State, problem: FileProblem, path: Path) -> None:
    """Put a solution into the paths, where MATLAB lines and a further solve will look for it."""
    layout, old = state.layout, state.endogenous_paths

    def shifted(name: str, shift: int) -> Array:
        if shift == 0:
            return path[name]
        before, after = layout.history(name, old[:, 0]), layout.future(name, old[:, -1])
        if len(layout.rows) < layout.size:
            after = np.full(len(after), np.nan)  # differentiate_forward_vars replaced them.
        whole = np.concatenate([before, path[name], after])
        return whole[len(before) + shift :][: problem.periods]

    solved = slice(layout.before, layout.before + problem.periods)
    state.endogenous_paths = old.copy()
    state.endogenous_paths[:, solved] = layout.columns(shifted, problem.periods)
    if problem.extras or problem.is_extended_path:
        state.exogenous_paths = state.exogenous_paths.copy()
        for name, column in layout.column_of.items():
            state.exogenous_paths[solved, column] = path[name]
    state.solved = True
