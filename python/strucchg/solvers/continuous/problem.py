"""What the user asks of a continuous-time model, and the path that answers it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from strucchg._errors import ModelError, SolveError, listing, raise_together, suggestion
from strucchg._types import Array
from strucchg.model.compiled import CompiledModel
from strucchg.model.expression import Expression
from strucchg.model.model import Model
from strucchg.model.program import compile_rows
from strucchg.model.series import Data
from strucchg.solvers.continuous.flow import Flow, flow_of, interval_series
from strucchg.solvers.newton import Newton, Trajectory
from strucchg.solvers.path import Path
from strucchg.solvers.problem import Problem, make_problem, named
from strucchg.solvers.search import search
from strucchg.solvers.steady import find_steady_state

MOST_INTERVALS = 400_000


@dataclass(frozen=True)
class ContinuousProblem:
    """`inputs` holds the parameters, series and guess. The ends give values by variable's row.

    `labels` are the times as the user gave them, and `times` the same as floats.
    """

    flow: Flow
    inputs: Problem
    labels: range | Array
    times: Array
    initial: dict[int, float] | None
    terminal: dict[int, float] | None

    def nodes(self, step: float) -> Array:
        """The times, with more between so that none is over `step` from the next.

        With data, they include every whole time, and reach as far as the data on an open side.
        """
        times = self.times
        first, last = float(times[0]), float(times[-1])
        reaches = [source.reach(self.inputs.origin) for source in self.inputs.sources.values()]
        if reaches := [reach for reach in reaches if reach[1] > reach[0]]:
            if self.initial is None:
                first = max(math.floor(min(first, *(a for a, _ in reaches))), first // 1 - 10_000)
            if self.terminal is None:
                last = min(math.ceil(max(last, *(b for _, b in reaches))), last // 1 + 10_000)
        if (last - first) / min(step, 1 if reaches else step) > MOST_INTERVALS:
            raise ModelError(
                f"The times span more than {MOST_INTERVALS:,} steps. Use a longer unit of time."
            )
        if reaches:
            whole = np.arange(math.ceil(first), math.floor(last) + 1)
            after = times.searchsorted(whole - 1e-9).clip(max=len(times) - 1)
            times = np.union1d(times, whole[np.abs(times[after] - whole) > 1e-9])
        if len(times) == 1:
            times = np.append(times, times[0] + step)
        pieces = np.ceil((times[1:] - times[:-1]) / step - 1e-9)
        return times if pieces.max() <= 1 else subdivide(times, pieces.clip(1).astype(int))

    def guess(self, row: int, times: Array) -> Array | None:
        """The user's guess of a variable, if any."""
        guess = self.inputs.guess.get(self.flow.names[row])
        if not isinstance(guess, Data):
            return None if guess is None else np.full(times.shape, guess)
        first, last = guess.reach(self.inputs.origin)
        if guess.start is None and len(guess.observations) == len(self.times):
            return np.interp(times, self.times, guess.observations)
        return np.interp(times, np.arange(first, last + 1), guess.observations)

    def steady_state(self, time: float) -> list[float]:
        """Every variable's value were the inputs to stay as at the nearest whole time."""
        return list(find_steady_state(self.inputs, round(time), Newton()).values())

    def path(self, values: Array, rates: Array, **facts: Any) -> Path:
        """The result, from the variables at `times`. Rates and algebraic variables are guesses."""
        flow, inputs, count = self.flow, self.inputs, len(self.times)
        series = interval_series(inputs, self.times)
        table = np.vstack([values, rates, self.times])

        def complete() -> None:
            compiled = flow.compiled.cached("instant", lambda: _instant_model(flow))
            known = np.vstack([np.arange(count), series, values[flow.differential]])
            guess = np.pad(table[flow.unknowns], ((0, 0), (1, 1)), mode="edge")
            outcome = search(Trajectory(compiled, 0, inputs.parameters, known, guess), Newton())
            if not outcome.converged:
                raise SolveError(
                    "The path was found, but its equations could not be solved for "
                    f"{listing(map(flow.label, flow.unknowns))} at the times asked for."
                )
            table[flow.unknowns] = outcome.trajectory.values[:, 1:-1]

        def derived() -> dict[str, Array]:
            if flow.reports_rates and not flow.algebraic:
                complete()
            program = flow.compiled.cached(
                "flow outputs", lambda: compile_rows(flow.graph, flow.outputs.values())
            )
            rows = program.evaluate(count, inputs.parameters, series, table)
            return dict(zip(flow.outputs, rows, strict=True))

        if flow.algebraic:
            complete()
        variables = dict(zip(flow.names, table[: flow.size].copy(), strict=True))
        return Path(flow.compiled.model.name, self.labels, variables, derived=derived, **facts)


def _instant_model(flow: Flow) -> CompiledModel:
    """The equations at given values of the differential variables, one instant a period."""
    model, add_equations = flow.blank_model()
    rows = [Expression("constant", (), 0.0)] * (2 * flow.size)
    for row in flow.differential:
        rows[row] = model.exogenous(flow.names[row], 0.0)
    for row in flow.unknowns:
        rows[row] = model.variable(f"_{row}", positive=row < flow.size and flow.positive[row])
    add_equations([*rows, Expression("exogenous", (), "_series0")], "")
    return model._compile()


def subdivide(edges: Array, pieces: Array) -> Array:
    """Cut each interval into its number of equal pieces."""
    starts = np.append(0, np.cumsum(pieces))
    return np.interp(np.arange(starts[-1] + 1), starts, edges)


def make_continuous_problem(
    model: Model,
    periods: Any,
    initial: Any,
    terminal: Any,
    guess: Any,
    parameters: Mapping[str, float] | None,
    exogenous: Mapping[str, Any] | None,
) -> ContinuousProblem:
    """Check the arguments of `sc.solve`; with `initial` None, those of `sc.stable_path`."""
    labels = _labels(periods)
    times = (
        np.arange(labels.start, labels.stop, 1.0)
        if isinstance(labels, range)
        else labels.astype(float)
    )
    first = math.floor(times[0])
    inputs = make_problem(
        model,
        periods=range(first, first + len(times)),
        initial=None,
        guess=guess,
        parameters=parameters,
        exogenous=exogenous,
        continuous=True,
    )
    flow = flow_of(inputs.compiled)
    mistakes: list[str] = []
    start = None if initial is None else _end_values(flow, "initial", initial, mistakes)
    end = None
    if isinstance(terminal, str) and terminal == "steady_state":
        steady = ContinuousProblem(flow, inputs, labels, times, None, None).steady_state(times[-1])
        end = {row: steady[row] for row in flow.differential if row not in (start or {})}
    elif terminal is not None:
        end = _end_values(flow, "terminal", terminal, mistakes)
    if end is not None and not mistakes:
        given, needed = len(start or {}) + len(end), len(flow.differential)
        if given != needed:
            mistakes.append(
                f"initial= and terminal= must give {needed} values in all, one for each "
                f"variable with a derivative; they give {given}."
            )
        if len(times) < 2:
            mistakes.append("A finite horizon needs two times or more.")
    raise_together(mistakes)
    return ContinuousProblem(flow, inputs, labels, times, start, end)


def _labels(periods: Any) -> range | Array:
    whole = isinstance(periods, Integral) and int(periods) > 0
    labels = range(int(periods) + 1) if whole else periods
    if isinstance(labels, range) and labels.step > 0 and labels and not labels[MOST_INTERVALS:]:
        return labels if labels.step == 1 else np.array(labels)
    if not isinstance(labels, range):
        times = np.array(labels)
        valid = times.ndim == 1 and 0 < times.size <= MOST_INTERVALS and times.dtype.kind in "iuf"
        if valid and np.abs(times).max() < 1e9 and (times[1:] > times[:-1]).all():
            return times
    raise ModelError(
        "In continuous time, periods must be a positive whole number or increasing times "
        f"({MOST_INTERVALS:,} at most); got {periods!r}."
    )


def _end_values(flow: Flow, end: str, given: Any, mistakes: list[str]) -> dict[int, float]:
    rows = {flow.names[row]: row for row in flow.differential}
    values = {}
    for name, value in named(end, given).items():
        if name not in rows:
            mistakes.append(
                f"{end}= takes the variables that have a derivative ({listing(rows)}), not "
                f"{name!r}.{suggestion(name, rows)}"
            )
        elif not (isinstance(value, Real) and math.isfinite(value)):
            mistakes.append(
                f"The {end} value of {name!r} is {value!r}; it must be a finite number."
            )
        elif flow.positive[rows[name]] and float(value) <= 0:
            mistakes.append(f"{name!r} is declared positive, but its {end} value is {value}.")
        else:
            values[rows[name]] = float(value)
    return dict(sorted(values.items()))
