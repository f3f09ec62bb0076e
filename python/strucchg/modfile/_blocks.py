"""The statements that give values: to parameters, boundaries and shocks."""

from __future__ import annotations

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from strucchg._errors import listing, suggestion
from strucchg._types import Array
from strucchg.modfile import _limits
from strucchg.modfile._datafiles import read_named_values, read_series
from strucchg.modfile._declarations import (
    ENDOGENOUS,
    EXOGENOUS,
    PARAMETER,
    Declarations,
    check_options,
)
from strucchg.modfile._matlab import values
from strucchg.modfile._matlab.workspace import Workspace
from strucchg.modfile._source import Mistake
from strucchg.modfile._state import Shock, State
from strucchg.modfile._statements import Assignment, Command, DatedValues, Moment
from strucchg.modfile._syntax import Node

_FILE_OPTIONS = ("datafile", "filename", "first_obs", "last_obs", "nobs", "first_simulation_period")
_UPDATES = {"=": "values", "+=": "add", "*=": "multiply"}


def shift_of(call: Node) -> int:
    """Return the lead or lag in `x(+1)`."""
    node, sign = call.children[0] if len(call.children) == 1 else call, 1
    if node.kind == "prefix":
        node, sign = node.children[0], -1 if node.value == "-" else 1
    if node.kind != "number" or not node.value.is_integer():
        raise Mistake(
            f"A lead or lag on {call.value!r} must be a whole number. Is a '*' missing?", call.at
        )
    if node.value > _limits.SHIFT:
        raise Mistake(f"The lead or lag passes the limit of {_limits.SHIFT:,}.", call.at)
    return sign * int(node.value)


def whole_option(command: Command, name: str, default: int, least: int = 0) -> int:
    if name not in command.options:
        return default
    at, node = command.options[name]
    if node is None or node.kind != "number" or not node.value.is_integer() or node.value < least:
        raise Mistake(f"{name} must be a whole number, at least {least}.", at)
    return int(node.value)


class Blocks:
    def __init__(
        self, declarations: Declarations, state: State, workspace: Workspace, folder: Path
    ) -> None:
        self._declared = declarations
        self._state = state
        self._workspace = workspace
        self._folder = folder
        self.handlers: dict[str, Callable[[Command], None]] = {
            "=": self._parameter,
            "initval": self._values,
            "endval": self._values,
            "histval": self._histval,
            "shocks": self._shocks,
            "mshocks": self._shocks,
            "perfect_foresight_controlled_paths": self._controlled_paths,
            "homotopy_setup": self._homotopy,
            "initval_file": self._initval_file,
            "histval_file": self._histval_file,
            "load_params_and_steady_state": self._load,
        }

    def _array(self, node: Node, symbols: Callable[[str], float | None] | None = None) -> Array:
        for part in node.walk():
            name = part.value.split(".")[0] if part.kind == "name" else "nan"
            known = self._declared.kinds
            is_symbol = name.lower() in ("inf", "nan") or name in known or symbols is not None
            if not is_symbol and not self._workspace.knows(name):
                hint = suggestion(name, [*known, *self._workspace.variables])
                raise Mistake(f"{name!r} is not declared, and has no value.{hint}", part.at)
        try:
            return values.numbers(self._workspace.dynare_value(node, symbols or self._state.symbol))
        except Mistake as mistake:
            raise mistake.placed(node.at) from None

    def _number(self, node: Node, symbols: Callable[[str], float | None] | None = None) -> float:
        try:
            return values.scalar(self._array(node, symbols))
        except Mistake as mistake:
            raise mistake.placed(node.at) from None

    def _target(self, entry: Assignment, *kinds: str, kind: str = "name") -> str | None:
        """Return the name that is assigned to, or None if `nostrict` lets the line pass."""
        target = entry.target
        if target.kind != kind:
            form = "NAME = value" if kind == "name" else "NAME(period) = value"
            raise Mistake(f"Expected '{form};'.", target.at)
        if not self._declared.strict and target.value not in self._declared.kinds:
            return None
        self._declared.require(target.value, target.at, *kinds)
        return str(target.value)

    def _parameter(self, command: Command) -> None:
        (entry,) = command.entries
        if name := self._target(entry, PARAMETER):
            self._state.set_symbol(name, self._number(entry.value))
            # MATLAB lines see this copy, which a write to M_.params does not renew.
            self._workspace.store(name, self._state.symbol(name))

    def _values(self, command: Command) -> None:
        state = self._state
        check_options(command, ("all_values_required", *["learnt_in"] * (command.name == "endval")))
        learnt_in = whole_option(command, "learnt_in", 1, least=1)
        if learnt_in > 1:
            for entry in command.entries:
                if name := self._target(entry, EXOGENOUS):
                    value, how = np.array([self._number(entry.value)]), _UPDATES[entry.sign]
                    news = Shock(name, learnt_in, learnt_in, how, value, entry.target.at, learnt_in)
                    state.terminal_news.append(news)
            return
        _require_plain(command)
        if command.name == "endval":
            state.saved_endogenous = state.endogenous.copy()
            state.saved_exogenous = state.exogenous.copy()
        for entry in command.entries:
            if name := self._target(entry, ENDOGENOUS, EXOGENOUS):
                state.set_symbol(name, self._number(entry.value))
        self._check_complete(command, self._declared.names(ENDOGENOUS, EXOGENOUS))
        state.settle()
        if command.name == "initval":
            state.exogenous_paths = np.tile(state.exogenous, (state.layout.before, 1))

    def _check_complete(self, command: Command, needed: list[str]) -> None:
        if "all_values_required" in command.options:
            given = {entry.target.value for entry in command.entries}
            if missing := [name for name in needed if name not in given]:
                raise Mistake(f"This block gives no value to {listing(missing)}.")

    def _histval(self, command: Command) -> None:
        check_options(command, ("all_values_required",))
        _require_plain(command)
        given: dict[tuple[str, int], float] = {}
        for entry in command.entries:
            if name := self._target(entry, ENDOGENOUS, EXOGENOUS, kind="call"):
                period = shift_of(entry.target)
                if period > 0 or (name, period) in given:
                    fault = "is after period 0" if period > 0 else "is given twice"
                    raise Mistake(f"{name}({period}) {fault}.", entry.target.at)
                given[name, period] = self._number(entry.value)
        reach = self._state.layout.reach
        self._check_complete(command, [name for name in reach if reach[name][0]])
        self._set_history(lambda name, period: given.get((name, period), 0.0))

    def _set_history(self, value: Callable[[str, int], float]) -> None:
        layout = self._state.layout
        self._state.history = layout.columns(value, 1)[:, 0]
        self._state.exogenous_history = np.array([value(name, 0) for name in layout.exogenous])

    def run_steady_state_model(self) -> None:
        """Overwrite the current endogenous values, and any parameters that the block sets."""
        state, kinds = self._state, self._declared.kinds
        assigned: dict[str, float] = {}

        def symbol(name: str) -> float | None:
            if name in assigned or name.lower() in ("inf", "nan"):
                return assigned.get(name)
            return state.symbol(name) if kinds.get(name) in (PARAMETER, EXOGENOUS) else None

        for entry in self._declared.steady_state_model or ():
            name, at = entry.target.value, entry.target.at
            if entry.target.kind != "name" or entry.sign != "=":
                raise Mistake("Expected 'NAME = value;'.", at)
            if name in kinds:
                self._declared.require(name, at, ENDOGENOUS, PARAMETER)
            if name in state.overrides:
                raise Mistake(f"{name} cannot be set from outside: this block computes it.", at)
            for part in entry.value.walk():
                is_constant = part.kind != "name" or part.value.lower() in ("inf", "nan")
                if not is_constant and symbol(part.value) is None:
                    hint = (
                        "" if part.value in kinds else suggestion(part.value, [*assigned, *kinds])
                    )
                    raise Mistake(f"{part.value!r} has no value at this line.{hint}", part.at)
            assigned[name] = self._number(entry.value, symbol)
            state.set_symbol(name, assigned[name])
        state.settle()

    def export_paths(self) -> None:
        """After a solve, Dynare gives MATLAB each variable's path under the variable's name."""
        for name, row in self._state.layout.row_of.items():
            self._workspace.store(name, self._state.endogenous_paths[row][:, None])
        self._workspace.store("Simulated_time_series", values.Unknown("it is a dseries."))

    def _dated(self, entry: DatedValues, how: str, learnt_in: int) -> list[Shock]:
        shocks = []
        for (first, last), node in zip(entry.periods, entry.values, strict=True):
            array, count = self._array(node), last - first + 1
            if array.size != 1 and (array.size != count or 1 not in array.shape):
                shape = values.shape_text(array)
                raise Mistake(f"A {shape} array cannot fill periods {first}:{last}.", node.at)
            if not np.isfinite(array).all():
                raise Mistake("This value is not a finite number.", node.at)
            if first < learnt_in and learnt_in > 1:
                raise Mistake(f"Period {first} is before the news, in {learnt_in}.", node.at)
            instrument = entry.instrument.text if entry.instrument else None
            shock = Shock(entry.name.text, first, last, how, array.ravel(), node.at, learnt_in)
            shocks.append(shock._replace(instrument=instrument))
        return shocks

    def _shocks(self, command: Command) -> None:
        state = self._state
        check_options(command, ("overwrite", "learnt_in"))
        learnt_in = whole_option(command, "learnt_in", 1, least=1)
        if "overwrite" in command.options:
            state.shocks = [shock for shock in state.shocks if shock.learnt_in != learnt_in]
            if learnt_in == 1 and command.name == "shocks":
                state.covariance = None
        seen = set()
        for entry in command.entries:
            if isinstance(entry, Moment):
                continue
            self._declared.require(entry.name.text, entry.name.at, EXOGENOUS)
            if entry.name.text in seen:
                raise Mistake(f"{entry.name.text!r} is in this block twice.", entry.name.at)
            if entry.instrument:
                raise Mistake("'endogenize' belongs in another block.", entry.instrument.at)
            seen.add(entry.name.text)
            how = "multiply" if command.name == "mshocks" else entry.how
            state.shocks += self._dated(entry, how, learnt_in)
        moments = [entry for entry in command.entries if isinstance(entry, Moment)]
        # Correlations scale the variances of the whole block, so they come last.
        for moment in sorted(moments, key=lambda entry: entry.kind == "corr"):
            self._moment(moment)

    def _moment(self, moment: Moment) -> None:
        state = self._state
        for token in (moment.first, moment.second):
            self._declared.require(token.text, token.at, EXOGENOUS, ENDOGENOUS)
            if token.text in state.layout.row_of:
                return  # A measurement error, which only estimation uses.
        row, column = (state.layout.column_of[t.text] for t in (moment.first, moment.second))
        if state.covariance is None:
            values.check_size(len(state.exogenous), len(state.exogenous))
            state.covariance = np.zeros(2 * state.exogenous.shape)
        value, covariance = self._number(moment.value), state.covariance
        if moment.kind == "stderr":
            value *= value
        elif moment.kind == "corr":
            value *= math.sqrt(abs(covariance[row, row] * covariance[column, column]))
        covariance[row, column] = covariance[column, row] = value

    def _controlled_paths(self, command: Command) -> None:
        check_options(command, ())
        for entry in command.entries:
            if isinstance(entry, Moment) or entry.instrument is None or entry.how != "values":
                raise Mistake("Expected 'exogenize x; periods ...; values ...; endogenize e;'.")
            self._declared.require(entry.name.text, entry.name.at, ENDOGENOUS)
            self._declared.require(entry.instrument.text, entry.instrument.at, EXOGENOUS)
            self._state.targets += self._dated(entry, "values", 1)

    def _homotopy(self, command: Command) -> None:
        check_options(command, ())
        self._state.homotopy = []
        for name, first, second in command.entries:
            self._declared.require(name.text, name.at, PARAMETER, EXOGENOUS)
            start = self._number(first) if second else None
            self._state.homotopy.append((name.text, start, self._number(second or first)))

    def _file(self, command: Command) -> Path:
        option = command.options.get("datafile") or command.options.get("filename")
        if option is None or option.value is None or option.value.kind not in ("name", "string"):
            raise Mistake(f"{command.name} needs the name of a file, in quotes.")
        return self._folder / str(option.value.value).replace("\\", "/")

    def _series(self, command: Command) -> dict[str, Array]:
        layout = self._state.layout
        series = read_series(self._file(command), [*layout.endogenous, *layout.exogenous])
        first = whole_option(command, "first_obs", 1, least=1)
        if "first_simulation_period" in command.options:
            lags = layout.longest_lag
            implied = whole_option(command, "first_simulation_period", 1, least=lags + 1) - lags
            if "first_obs" in command.options and implied != first:
                raise Mistake("first_obs and first_simulation_period do not agree.")
            first = implied
        last = whole_option(command, "last_obs", _limits.ARRAY_ELEMENTS, least=first)
        last = min(last, first - 1 + whole_option(command, "nobs", last, least=1))
        return {name: data[first - 1 : last] for name, data in series.items()}

    def load_series(self, command: Command) -> None:
        self._state.series = self._series(command)

    def _initval_file(self, command: Command) -> None:
        check_options(command, _FILE_OPTIONS)
        self.load_series(command)

    def _histval_file(self, command: Command) -> None:
        check_options(command, _FILE_OPTIONS)
        series, lags = self._series(command), self._state.layout.longest_lag
        if any(len(data) < max(lags, 1) for data in series.values()):
            raise Mistake(f"The file needs {max(lags, 1)} observations, one for each lag.")
        self._set_history(lambda name, period: float(series[name][lags - 1 + min(period, 0)]))

    def _load(self, command: Command) -> None:
        for name, value in read_named_values(self._file(command)).items():
            self._state.set_symbol(name, value)
        self._state.settle()


def _require_plain(command: Command) -> None:
    for entry in command.entries:
        if entry.sign != "=":
            raise Mistake(f"{entry.sign!r} needs endval(learnt_in=...).", entry.target.at)
