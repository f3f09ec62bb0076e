"""What the user asks a solver for, checked and converted once."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, Literal, TypeAlias, cast

import numpy as np

from strucchg._errors import ModelError, listing, raise_together, suggestion
from strucchg._memory import memory
from strucchg._types import Array
from strucchg.model.compiled import CompiledModel
from strucchg.model.model import Model
from strucchg.model.series import Data, Source, as_data
from strucchg.solvers.newton import End, Trajectory

Periods: TypeAlias = int | Iterable[float]
Boundary: TypeAlias = Mapping[str, float | Sequence[float] | Array]
Terminal: TypeAlias = Boundary | Literal["steady_state"] | None

_LOWEST = (-math.inf, 0.0)  # What a variable must exceed, by whether it is positive.


class ContinuousModel(ModelError):
    """A model in continuous time was given to something that needs discrete time."""


@dataclass(slots=True)
class Problem:
    """A model with its inputs, over the periods from `first` that the user wants.

    Attributes
    ----------
    sources
        The series of `compiled.data`, in order. Unlabelled data start at `origin`.
    initial, terminal
        For each variable given, its values outward from the path: the nearest period first, and the
        last value standing for all further ones. None leaves that end open.
    steady_end, ends_at_steady_state
        Whether `terminal` is still to be found as a steady state, and whether it has been.
    guess
        By variable: values from the first period, or over the periods that they label.
    """

    compiled: CompiledModel
    first: int
    periods: int
    parameters: Array
    sources: dict[str, Source]
    origin: int
    initial: dict[str, list[float]] | None = None
    terminal: dict[str, list[float]] | None = None
    steady_end: bool = False
    guess: dict[str, Data | float] = field(default_factory=dict)
    ends_at_steady_state: bool = False

    @property
    def last(self) -> int:
        return self.first + self.periods - 1

    def series(self, first: int, periods: int, margin: int | None = None) -> Array:
        """The series table for some periods, with the margin that the model needs."""
        margin = self.compiled.margin if margin is None else margin
        return self.compiled.series_table(
            self.sources, first - margin, periods + 2 * margin, self.origin
        )

    def trajectory(
        self, first: int, values: Array, end: End = End.GIVEN, series: Array | None = None
    ) -> Trajectory:
        """Put the given boundary values into `values`, and attach the inputs unless given."""
        compiled = self.compiled
        rows = compiled.variables
        for given, column in ((self.initial, 0), (self.terminal, -1)):
            for name, outward in given.items() if given else ():
                values[rows[name], column] = outward[0]
        if len(values) > len(rows):
            names = list(rows)
            for row, (variable, offset) in enumerate(compiled.dated[len(rows) :], len(rows)):
                given, column = (self.initial, 0) if offset < 0 else (self.terminal, -1)
                if given:
                    outward = given[names[variable]]
                    values[row, column] = outward[min(abs(offset), len(outward) - 1)]
        if series is None:
            series = self.series(first, values.shape[1] - 2)
        start = End.GROWTH if self.initial is None else End.GIVEN
        return Trajectory(compiled, first, self.parameters, series, values, start, end)


def make_problem(
    model: Model,
    *,
    periods: Periods,
    initial: Boundary | None,
    terminal: Terminal = None,
    guess: Any = None,
    parameters: Mapping[str, float] | None = None,
    exogenous: Mapping[str, Any] | None = None,
    replaced: Iterable[str] = (),
    continuous: bool = False,
) -> Problem:
    """Check everything, and raise one `ModelError` that lists every mistake.

    `initial=None` leaves the start open. `replaced` names further formulas to read as data.
    A model in continuous time is refused, unless the caller knows how to treat one.
    """
    if not isinstance(model, Model):
        raise ModelError(
            f"The first argument must be a strucchg Model, not {type(model).__name__}."
        )
    exogenous = {} if exogenous is None else named("exogenous", exogenous)
    compiled = model._compile(frozenset((*exogenous, *replaced)))
    if compiled.continuous and not continuous:
        raise ContinuousModel(
            "This model is in continuous time, as it uses sc.dot. Only sc.solve (without surprises "
            "or targets), sc.stable_path and sc.steady_state take such a model."
        )
    mistakes = list(compiled.problems)
    first, count = _periods(periods, len(compiled.dated), mistakes)
    problem = Problem(
        compiled,
        first,
        count,
        _parameters(compiled, named("parameters", parameters), mistakes),
        _sources(compiled, exogenous, mistakes),
        first,
    )
    if initial is not None:
        problem.initial = _boundary(compiled, "initial", initial, mistakes)
    set_terminal(problem, terminal, mistakes)
    if guess is not None:
        problem.guess = _guess(compiled, guess, count, mistakes)
    if mistakes:
        raise_together(mistakes)
    return problem


def set_terminal(problem: Problem, terminal: Terminal, mistakes: list[str]) -> None:
    """Check an end condition, and give it to a problem that has none."""
    if isinstance(terminal, str):
        problem.steady_end = True
        if terminal != "steady_state":
            mistakes.append(f"terminal must be values, 'steady_state' or None, not {terminal!r}.")
    elif terminal is not None:
        problem.terminal = _boundary(problem.compiled, "terminal", terminal, mistakes)


def named(argument: str, given: Any) -> Mapping[str, Any]:
    """An argument that maps names, or symbols, to values."""
    if given is None:
        return {}
    if type(given) is dict:
        for key in given:
            if type(key) is not str:
                break
        else:
            return given
    if not hasattr(given, "items"):
        raise ModelError(f"{argument} must map names to values, not be a {type(given).__name__}.")
    return {key if type(key) is str else str(key): value for key, value in given.items()}


def _periods(periods: Any, variables: int, mistakes: list[str]) -> tuple[int, int]:
    first, count = 1, 0
    if type(periods) is int:
        count = periods
    elif isinstance(periods, range):
        first, count = periods.start, (periods.stop - periods.start) * (periods.step == 1)
    elif isinstance(periods, Integral):
        count = int(periods)
    elif (labels := np.asarray(periods)).ndim == 1 and labels.size and labels.dtype.kind in "iu":
        first, count = int(labels[0]), len(labels) * bool((np.diff(labels) == 1).all())
    if count < 1 or abs(first) > 10**12:
        mistakes.append(
            "periods must be a positive whole number or consecutive labels, such as "
            f"range(1950, 2051); got {periods!r}."
        )
    elif 200 * variables * count > memory():
        mistakes.append(f"{count:,} periods of this model do not fit in this machine's memory.")
    return first, count


def _number(value: Any) -> float:
    try:
        return math.nan if isinstance(value, str) else float(value)
    except (TypeError, ValueError, OverflowError, ModelError):
        return math.nan


def _unknown(compiled: CompiledModel, name: str, wanted: str, known: Iterable[str]) -> str:
    kind = compiled.model._kinds.get(name)
    if kind is not None:
        return f"{name!r} is declared as {kind}, so it takes no {wanted}."
    return f"There is no {name!r} to take the {wanted}.{suggestion(name, known)}"


def _parameters(compiled: CompiledModel, given: Mapping[str, Any], mistakes: list[str]) -> Array:
    values = compiled.defaults.tolist()
    for name, value in given.items():
        if name in compiled.parameters:
            values[compiled.parameters[name]] = value if type(value) is float else _number(value)
        else:
            mistakes.append(_unknown(compiled, name, "parameter value", compiled.parameters))
    if not math.isfinite(sum(values)):
        for name, row in compiled.parameters.items():
            if math.isfinite(values[row]) or not compiled.uses(name):
                continue
            if math.isnan(values[row]) or not compiled.may_be_infinite(name):
                shown = given.get(name, values[row])
                mistakes.append(f"The parameter {name!r} is {shown!r}; it must be a finite number.")
    return np.array(values) if given else compiled.defaults


def _sources(
    compiled: CompiledModel, given: Mapping[str, Any], mistakes: list[str]
) -> dict[str, Source]:
    sources: dict[str, Source] = {**compiled.data}
    if compiled.data_problems:
        mistakes += [text for name, text in compiled.data_problems.items() if name not in given]
    for name, values in given.items():
        try:
            sources[name] = replacement_data(compiled, name, values)
        except ModelError as error:
            mistakes.append(str(error))
    return sources


def replacement_data(compiled: CompiledModel, name: str, values: Any) -> Data:
    """New data for a series, which keep the declaration's start and rule of continuation."""
    if name not in compiled.data:
        raise ModelError(_unknown(compiled, name, "exogenous path", compiled.model._exogenous))
    declared = compiled.data[name]
    data = as_data(name, values, None, declared.beyond)
    if not data.finite:
        raise_together(data.problems(name))
    return data if data.start is not None else Data(data.observations, declared.start, data.beyond)


def _boundary(
    compiled: CompiledModel, end: str, given: Boundary, mistakes: list[str]
) -> dict[str, list[float]]:
    given = named(end, given)
    needed, shift = (compiled.lags, "lag") if end == "initial" else (compiled.leads, "lead")
    result = {}
    rows, signs = compiled.variables, compiled.positive
    for name, value in given.items():
        if type(value) is float and name in rows and _LOWEST[signs[rows[name]]] < value < math.inf:
            result[name] = [value]
            continue
        if name not in rows:
            hints = [other for other in needed if other not in given]
            hints = hints if suggestion(name, hints) else list(compiled.variables)
            mistakes.append(_unknown(compiled, name, f"{end} value", hints))
            continue
        several = not isinstance(value, float | str) and np.ndim(value) > 0
        outward = [_number(item) for item in (cast(Array, value) if several else [value])]
        result[name] = outward[::-1] if end == "initial" else outward
        positive = compiled.positive[compiled.variables[name]]
        if not all(map(math.isfinite, outward)):
            mistakes.append(
                f"The {end} value of {name!r} is {value!r}; it must be a finite number."
            )
        elif several and len(outward) < needed.get(name, 1):
            mistakes.append(
                f"{name!r} needs {needed.get(name, 1)} {end} values, oldest first, or one number "
                f"for all; it got {len(outward)}."
            )
        elif positive and min(outward) <= 0:
            mistakes.append(f"{name!r} is declared positive, but its {end} value is {value}.")
    for name in needed:
        if name not in given:
            mistakes.append(f"{name!r} appears with a {shift}, so {end}= needs a value for it.")
    # A whole steady state is a natural thing to pass; a few idle values suggest a mistake in
    # timing.
    if len(needed) < len(result) < len(compiled.variables) and not mistakes:
        idle = [
            name for name in result if name not in needed and name not in compiled.shifted_outputs
        ]
        text = f"The {end} value of {listing(map(repr, idle))} has no effect, as it has no {shift}."
        if idle and end == "initial" and not needed:
            mistakes.append(
                f"{text} Write a stock as k where it is chosen, k(-1) where it is used."
            )
        elif idle:
            warnings.warn(text, stacklevel=4 if end == "initial" else 5)
    return result


def _guess(
    compiled: CompiledModel, guess: Any, periods: int, mistakes: list[str]
) -> dict[str, Data | float]:
    if type(guess) is dict:
        pass
    elif hasattr(guess, "_as_guess"):
        guess = {k: v for k, v in guess._as_guess().items() if k in compiled.variables}
    elif hasattr(guess, "columns"):
        guess = {name: guess[name] for name in compiled.variables if name in guess.columns}
    elif not hasattr(guess, "items"):
        if np.shape(guess) != (periods, len(compiled.variables)):
            mistakes.append(
                "guess must be a path, a mapping from names to values, or an array of periods x "
                f"variables {(periods, len(compiled.variables))}; its shape is {np.shape(guess)}."
            )
            return {}
        guess = dict(zip(compiled.variables, np.asarray(guess).T, strict=True))
    result: dict[str, Data | float] = {}
    rows, signs = compiled.variables, compiled.positive
    for name, values in named("guess", guess).items():
        if (
            type(values) is float
            and name in rows
            and _LOWEST[signs[rows[name]]] < values < math.inf
        ):
            result[name] = values
            continue
        if name not in rows:
            mistakes.append(_unknown(compiled, name, "guess", compiled.variables))
            continue
        if isinstance(values, float):
            result[name] = lowest = highest = values
        else:
            result[name] = data = as_data(name, values)
            lowest, highest = data.observations.min(), data.observations.max()
        if not (math.isfinite(lowest) and math.isfinite(highest)):
            mistakes.append(f"The guess for {name!r} is not finite.")
        elif lowest <= 0 and compiled.positive[compiled.variables[name]]:
            mistakes.append(f"{name!r} is declared positive, but its guess is not.")
    return result
