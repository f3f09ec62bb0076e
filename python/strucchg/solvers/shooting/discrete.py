"""A discrete-time model as a recursion from one period's point to the next.

A point is a period's variables and the state that it inherits. All equations but one, the Euler
equation, hold within a point. A forward step solves the Euler equation and the next period's other
equations; a backward step solves all the equations of the earlier period.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from strucchg import _core
from strucchg._errors import listing
from strucchg._types import Array
from strucchg.model.compiled import Built, CompiledModel, Row
from strucchg.model.graph import Node, Port, Table
from strucchg.model.substitution import Substitution
from strucchg.solvers.guess import first_guess, guess_in
from strucchg.solvers.newton import Newton
from strucchg.solvers.problem import Problem
from strucchg.solvers.shooting.course import Course, Equipment, Tactic, no_steady_end, refusal
from strucchg.solvers.shooting.forcing import Forced, Inputs
from strucchg.solvers.shooting.tearing import (
    KNOWN,
    SOUGHT,
    point_system,
    quick_system,
    residual,
    slack_system,
)
from strucchg.solvers.steady import local_steady_states

_System: TypeAlias = _core.PointSystem | None
_Systems: TypeAlias = tuple[
    _core.PointSystem, _System, _core.QuickSystem | None, _System, _System, _System
]


class Recursion:
    """The model's equations on a graph of their own, and the systems compiled from them."""

    def __init__(self, compiled: CompiledModel) -> None:
        self.compiled, self.forced = compiled, Forced(compiled)
        graph = self._graph = self.forced.graph
        rows = list(self.forced.rows)
        reads = [graph.inputs(row.nodes()) for row in rows]
        lagged, self.leading = (
            sorted({port.row for ports in reads for port in ports if port.shift == shift})
            for shift in (-1, 1)
        )
        looks_ahead = [any(port.shift > 0 for port in ports) for ports in reads]
        if len(lagged) != 1:
            raise refusal(f"this one has {len(lagged)} states{self._names(lagged)}")
        if (count := min(len(self.leading), sum(looks_ahead))) != 1:
            raise refusal(f"this one has {count} that look ahead{self._names(self.leading)}")
        self.stock = lagged[0]
        #: The variable that each row of a point holds, at one date or another.
        self.variables = list(range(len(compiled.dated)))
        if sum(looks_ahead) > 1:
            rows, self._euler = self._with_named_lead(rows)
        else:
            self._euler = rows.pop(looks_ahead.index(True))
        self._within = rows
        self.state = len(self.variables)
        self.variables.append(self.stock)
        self.positive = [compiled.positive[variable] for variable in self.variables]
        self.trial_rows = {backward: self._trial_rows(backward) for backward in (False, True)}

    def _trial_rows(self, backward: bool) -> list[int]:
        likely = [self.state] * backward + [self.stock, *self.leading]
        # Where a constraint pins all of those, only its multiplier is free.
        return list(dict.fromkeys([*likely, *range(self.state)]))[: len(likely) + 6]

    def _names(self, rows: list[int]) -> str:
        declared = list(self.compiled.variables)
        dated = [self.compiled.dated[row] for row in rows]
        names = [declared[v] + (f"({offset:+d})" if offset else "") for v, offset in dated]
        return f" ({listing(names)})" if names else ""

    def _with_named_lead(self, rows: list[Row]) -> tuple[list[Row], Row]:
        """Give the one lead a variable of its own, so that only its definition looks ahead."""
        graph, (row,) = self._graph, self.leading
        lead = graph.input(Port(Table.VARIABLES, row, 1))
        named = graph.input(
            Port(Table.VARIABLES, len(self.variables)), positive=graph.positive[lead]
        )
        self.variables.append(row)
        rename = Substitution(graph, graph, {lead: named})
        return [rename.row(item) for item in rows], Row("lead", named, lead)

    def _read(self, table: int, row: int) -> Node:
        return self._graph.input(Port(table, row), positive=self.positive[row])

    def _placed(self, rows: list[Row], now: int, lead: int | None, delay: int = 0) -> list[Row]:
        """Equations that read their own period from the table `now` and the next from `lead`.

        With None, that is the terminal values, which follow the parameters.
        """

        def leaf(port: Port) -> Node | None:
            if port.table == Table.SERIES:
                return self._graph.input(port._replace(shift=port.shift + delay))
            if port.table != Table.VARIABLES:
                return None
            if port.shift <= 0:
                return self._read(now, self.state if port.shift else port.row)
            if lead is not None:
                return self._read(lead, port.row)
            return self._graph.input(Port(Table.PARAMETERS, len(self.compiled.defaults) + port.row))

        place = Substitution(self._graph, self._graph, leaf=leaf)
        return [place.row(row) for row in rows]

    def _step(self, backward: bool) -> tuple[list[Row], dict[int, Node]]:
        if backward:
            rows = self._placed([self._euler, *self._within], SOUGHT, KNOWN)
            return rows, {self.stock: self._read(KNOWN, self.state)}
        rows = self._placed([self._euler], KNOWN, SOUGHT)
        rows += self._placed(self._within, SOUGHT, None, delay=1)
        return rows, {self.state: self._read(KNOWN, self.stock)}

    def _openings(self, trial: int, backward: bool) -> tuple[_System, _System]:
        rows = self._placed([self._euler] * backward + self._within, SOUGHT, None)
        given = {
            row: self._read(KNOWN, row) for row in ([trial] if backward else [trial, self.state])
        }
        system = self._graph, rows, given, self.positive
        return point_system(*system, cautious=True), slack_system(*system, cautious=True)

    def _ending(self) -> _core.PointSystem:
        miss = residual(self._graph, self._placed([self._euler], KNOWN, None)[0])
        given = {row: self._read(KNOWN, row) for row in range(len(self.positive))}
        return point_system(self._graph, [], given, self.positive, result=miss)

    def systems(self, tactic: Tactic, backward: bool, finite: bool) -> _Systems:
        """Those of `Equipment`, in its order."""
        key = tactic.trial, tactic.careful, backward, finite
        return self.compiled.cached(("shooting systems", key), lambda: self._systems(*key))

    def _systems(self, trial: int | None, careful: bool, backward: bool, finite: bool) -> _Systems:
        graph, positive = self._graph, self.positive

        def cached(build: Callable[[], Built], *key: object) -> Built:
            return self.compiled.cached(("shooting", backward, *key), build)

        def steps() -> tuple[_core.PointSystem, _System, _core.QuickSystem | None]:
            step = graph, *self._step(backward), positive
            if careful:
                return point_system(*step, cautious=True), None, None
            quick = quick_system(*step)
            return point_system(*step), None if quick else slack_system(*step), quick

        opening = slack_opening = None
        if trial is not None:
            opening, slack_opening = cached(lambda: self._openings(trial, backward), trial)
        ending = cached(self._ending, "ending") if finite and not backward else None
        return *cached(steps, "steps", careful), opening, None if careful else slack_opening, ending


class DiscreteCourse(Course):
    """A discrete-time problem. An open horizon gets `beyond` dates past the last one wanted."""

    def __init__(self, problem: Problem, beyond: int = 0) -> None:
        compiled = problem.compiled
        self._problem = problem
        self._recursion = recursion = compiled.cached("recursion", lambda: Recursion(compiled))
        self.positive, self.state = recursion.positive, recursion.state
        self.stocks = recursion.state, recursion.stock
        names = list(compiled.variables)
        self.state_name = names[recursion.stock]
        self.finite = problem.terminal is not None
        self.dates = problem.periods + (0 if self.finite else beyond)
        self.initial = None if problem.initial is None else problem.initial[self.state_name][0]
        terminal = [(problem.terminal or {}).get(name, [np.nan])[0] for name in names]
        self._parameters = np.array(problem.parameters.tolist() + terminal)
        self.inputs = Inputs(problem, recursion.forced)

    def reach(self) -> int:
        problem = self._problem
        ends = [source.reach(problem.origin)[1] for source in problem.sources.values()]
        return max([self.dates, *(end - problem.first + 1 for end in ends)])

    def trial_rows(self, *, backward: bool) -> list[int]:
        return self._recursion.trial_rows[backward]

    def guesses(self, date: int) -> Iterator[Array]:
        problem, rows = self._problem, self._recursion.variables
        plain = guess_in(problem, problem.first + date)
        yield np.array([plain[row] for row in rows])
        if (steady := self._steady_state(date)) is not None:
            yield steady[rows]

    def _steady_state(self, date: int) -> Array | None:
        problem, period = self._problem, self._problem.first + date
        start = problem.trajectory(period, first_guess(problem, period, 1))
        steady = local_steady_states(start, Newton())
        return None if steady is None else steady.values[:, 1]

    def equip(self, first: int, length: int, tactic: Tactic, *, backward: bool) -> Equipment:
        systems = self._recursion.systems(tactic, backward, self.finite)
        return Equipment(*systems, self._parameters, self.inputs.forcing(first, length))

    def scaled_residuals(self, values: Array) -> Array:
        """The size of each equation's error by date, given values as in a `Trajectory`."""
        periods, program = values.shape[1] - 2, self._recursion.forced.errors
        return program.evaluate(periods, self._parameters, self.inputs.forcing(0, periods), values)

    def closed(self, padding: int) -> Course:
        problem, periods = self._problem, self.reach() + padding
        if (steady := self._steady_state(periods)) is None:
            raise no_steady_end()
        terminal = {name: [float(steady[row])] for name, row in problem.compiled.variables.items()}
        return DiscreteCourse(replace(problem, periods=periods, terminal=terminal))

    def label(self, date: int) -> str:
        return f"period {self._problem.first + date}"
