"""Writing a model, and a problem for it, as a file that Dynare runs."""

from __future__ import annotations

import os
import re
import textwrap
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from pathlib import Path as FilePath
from typing import Any

import numpy as np

from strucchg._errors import ModelError, SolveError, suggestion
from strucchg._output import write_file
from strucchg._types import Array
from strucchg.model.expression import Expression, walk
from strucchg.model.model import Model
from strucchg.modfile._calculus import Calculus, residual_of
from strucchg.modfile._formula_text import FormulaWriter, number_text
from strucchg.solvers.formula_source import FormulaSource
from strucchg.solvers.problem import Problem, make_problem
from strucchg.solvers.relaxation import Relaxation, with_steady_end

_ARGUMENTS = ("periods", "initial", "terminal", "guess", "parameters", "exogenous")
_RESERVED_WORDS = FilePath(__file__).with_name("grammars") / "reserved_words.txt"


def write_mod(model: Model, file: str | os.PathLike[str] | None, **arguments: Any) -> str:
    """See `Model.to_mod`."""
    for name in set(arguments) - set(_ARGUMENTS):
        raise ModelError(f"to_mod takes no argument {name!r}.{suggestion(name, _ARGUMENTS)}")
    solves = arguments.get("periods") is not None
    if not solves and any(arguments.get(name) is not None for name in ("initial", "terminal")):
        raise ModelError("initial and terminal need periods too.")
    arguments["initial"] = arguments.get("initial") or ({} if solves else None)
    arguments["periods"] = arguments["periods"] if solves else 1
    problem = make_problem(model, **arguments)
    text = _Writer(problem, solves).text()
    if file is not None:
        write_file(file, text)
    return text


class _Writer:
    def __init__(self, problem: Problem, solves: bool) -> None:
        self._problem = with_steady_end(problem) if problem.steady_end else problem
        self._solves = solves
        self._model = model = problem.compiled.model
        self._reserved = set(re.sub("#.*", "", _RESERVED_WORDS.read_text("utf-8")).split())
        self._taken = set(model._kinds)
        self._names = {name: self._dynare_name(name) for name in model._kinds}
        self._values = dict(zip(model._parameters, problem.parameters.tolist(), strict=True))
        self._paths: dict[str, Array] = {}
        if solves:
            self._solve()
        # Dynare has one terminal value for each name, so longer leads get names of their own.
        self._carriers: dict[tuple[str, int], str] = {}
        self._series: dict[tuple[str | None, int], str] = {}
        self._lags: dict[str, int] = {}

    def _dynare_name(self, name: str) -> str:
        if re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) and name.lower() not in self._reserved:
            return name
        spelt = "".join(
            letter if letter.isascii() else unicodedata.name(letter, "u").split()[-1].lower()
            for letter in unicodedata.normalize("NFKD", name)
            if not unicodedata.combining(letter)
        )
        spelt = re.sub(r"\W", "_", spelt)
        return self._fresh_name(spelt if spelt[0].isalpha() else f"x{spelt}")

    def _fresh_name(self, name: str) -> str:
        while name in self._taken or name.lower() in self._reserved:
            name += "_"
        self._taken.add(name)
        return name

    def _solve(self) -> None:
        """Find a first guess and, for an infinite horizon, the values at which to end."""
        problem = self._problem
        if problem.terminal is not None:
            with suppress(SolveError):
                path = Relaxation()._solve(problem)
                self._paths = {name: path[name] for name in path.variables}
            return
        extra = max([1, *problem.compiled.leads.values()])
        path = Relaxation()._solve(replace(problem, periods=problem.periods + extra))
        self._paths = {name: path[name][: problem.periods] for name in path.variables}
        ends = {name: path[name][problem.periods :].tolist() for name in path.variables}
        self._problem = replace(problem, terminal=ends)

    def _constant(self, formula: Expression) -> float | None:
        if any(
            not node.args and node.op not in ("constant", "parameter") for node in walk([formula])
        ):
            return None
        return Calculus([formula]).values(lambda name, _: self._values[name])[0]

    def _leaf(self, symbol: Expression, shift: int) -> str:
        name = symbol.data
        if symbol.op == "parameter":
            return self._names[name]
        written = self._names[name] if name else ""
        if symbol.op != "variable":
            ahead = shift - 1 if shift > 1 and self._solves else 0
            if (name, ahead) not in self._series:
                wanted = (written or "t") + f"_ahead{ahead}" * bool(ahead)
                self._series[name, ahead] = (
                    written if wanted == written else self._fresh_name(wanted)
                )
            written, shift = self._series[name, ahead], shift - ahead
        elif shift > 1 and len(set((self._problem.terminal or {}).get(name, ()))) > 1:
            for ahead in range(1, shift):
                if (name, ahead) not in self._carriers:
                    self._carriers[name, ahead] = self._fresh_name(f"{written}_ahead{ahead}")
            written, shift = self._carriers[name, shift - 1], 1
        self._lags[written] = max(self._lags.get(written, 0), -shift)
        return f"{written}({shift:+d})" if shift else written

    def _equations(self) -> list[str]:
        write = FormulaWriter(self._leaf, self._constant, self._fresh_name)
        lines = []
        for item in self._model._conditions.values():
            if not re.fullmatch(r"equation \d+", item.name):
                lines.append(f"[name='{_label(item.name)}']")
            if item.lower is None and item.upper is None:
                lines.append(f"{write(item.lhs)} = {write(item.rhs)};")
            else:
                lines.append(f"{write(residual_of(item))} = 0;")
        for (name, ahead), carrier in self._carriers.items():
            lines.append(
                f"{carrier} = {self._carriers.get((name, ahead - 1), self._names[name])}(+1);"
            )
        return ["model;", *write.locals, *lines, "end;"]

    def _exogenous(self, name: str | None, first: int, count: int) -> Array:
        """Values of a series from Dynare's period `first`; None names the period's label."""
        problem = self._problem
        label = problem.first + first - 1
        if name is None:
            return np.arange(label, label + count, dtype=float)
        source = problem.sources.get(name) or FormulaSource(
            problem, name, problem.compiled.formulas[name], problem.compiled.replaced
        )
        return source.values(label, count, problem.origin)

    def text(self) -> str:
        model, names = self._model, self._names
        equations = self._equations()
        sections = [
            self._heading(),
            [
                *_listed("var", [*map(names.get, model._variables), *self._carriers.values()]),
                *_listed("varexo", self._series.values()),
                *_listed("parameters", map(names.get, model._parameters)),
            ],
            [f"{names[name]} = {number_text(value)};" for name, value in self._values.items()],
            equations,
            *self._boundaries(),
            self._shocks(),
            self._solve_statements() if self._solves else [],
        ]
        return "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n"

    def _heading(self) -> list[str]:
        problem = self._problem
        lines = [f"The model {_label(self._model.name)}, written by strucchg."]
        if problem.first != 1:
            lines.append(f"Period 1 is the one labelled {problem.first}.")
        if any(name in problem.compiled.formulas for name, _ in self._series):
            lines.append("Exogenous formulas are given as data, at the parameter values below.")
        renamed = {old: new for old, new in self._names.items() if old != new}
        lines += [f"{new} stands for {old}." for old, new in renamed.items()]
        return [f"// {line}" for line in lines]

    def _boundaries(self) -> list[list[str]]:
        problem = self._problem
        terminal, end = problem.terminal or {}, problem.periods + self._solves
        current: dict[str, float] = {}
        for name in self._model._variables:
            guess = problem.guess.get(name, 1.0)
            typical = guess if isinstance(guess, float) else guess.observations[-1]
            typical = self._paths[name][-1] if self._paths else typical
            current[self._names[name]] = terminal.get(name, [typical])[0]
        for (name, ahead), carrier in self._carriers.items():
            current[carrier] = terminal[name][min(ahead, len(terminal[name]) - 1)]
        history: dict[str, float] = {}
        for name, outward in (problem.initial or {}).items():
            for back in range(self._lags.get(self._names[name], 0)):
                history[f"{self._names[name]}({-back})"] = outward[min(back, len(outward) - 1)]
        for (series, ahead), written in self._series.items():
            current[written] = self._exogenous(series, end + ahead, 1)[0]
            for back in range(self._lags[written] if self._solves else 0):
                history[f"{written}({-back})"] = self._exogenous(series, -back, 1)[0]
        return [_block("initval", current), _block("histval", history)]

    def _shocks(self) -> list[str]:
        lines, periods = [], self._problem.periods
        for (name, ahead), written in self._series.items():
            if name in self._model._shocks and not self._solves:
                deviation = self._constant(self._model._shocks[name]) or 0.0
                lines.append(f"var {written}; stderr {number_text(deviation)};")
            *values, usual = self._exogenous(name, 1 + ahead, periods + 1).tolist()
            spans, levels = [], []
            for value, run in groupby(enumerate(values, 1), key=lambda item: item[1]):
                first, *rest = (period for period, _ in run)
                if value != usual and self._solves:
                    spans.append(f"{first}:{rest[-1]}" if rest else str(first))
                    levels.append(number_text(value))
            if spans:
                lines += [f"var {written};", *_listed("periods", spans), *_listed("values", levels)]
        return ["shocks;", *lines, "end;"] if lines else []

    def _solve_statements(self) -> list[str]:
        periods = self._problem.periods
        lines = [f"perfect_foresight_setup(periods={periods});"]
        if self._paths:
            lines.append(
                "// A first guess to four digits: from a flat one Dynare may not converge."
            )
        for row, values in enumerate(self._paths.values(), 1):
            numbers = textwrap.wrap(", ".join(f"{value:.4g}" for value in values), 92)
            lines.append(f"oo_.endo_simul({row}, M_.maximum_lag + (1:{periods})) = [ ...")
            lines.append(" ...\n".join(f"  {line}" for line in numbers) + "];")
        # Dynare's tolerance is absolute, and its solver stops improving near 1e-8.
        largest = max((np.abs(values).max() for values in self._paths.values()), default=1.0)
        return [*lines, f"perfect_foresight_solver(tolf={max(1e-7, 1e-13 * largest):.0e});"]


def _label(text: str) -> str:
    """Keep what is safe between quotes and in a comment."""
    return re.sub(r"[^A-Za-z0-9 _.,:#()+=<>-]", " ", text)


def _listed(keyword: str, items: Iterable[str | None]) -> list[str]:
    words = " ".join(map(str, items))
    wrap = textwrap.TextWrapper(100, "", "  ", break_long_words=False, break_on_hyphens=False).wrap
    return wrap(f"{keyword} {words};") if words else []


def _block(keyword: str, values: Mapping[str, float]) -> list[str]:
    lines = [f"{name} = {number_text(value)};" for name, value in values.items()]
    return [f"{keyword};", *lines, "end;"] if lines else []
