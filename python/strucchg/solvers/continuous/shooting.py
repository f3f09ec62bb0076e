"""A continuous-time model as a course for the shooting methods; see runge_kutta.hpp in the core."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from strucchg import _core
from strucchg._errors import SolveError, listing
from strucchg._types import Array
from strucchg.model.graph import Graph, Node, Port, Table
from strucchg.model.substitution import Substitution
from strucchg.solvers.continuous.flow import Flow, interval_series
from strucchg.solvers.continuous.problem import ContinuousProblem
from strucchg.solvers.path import Path
from strucchg.solvers.shooting.aiming import aim
from strucchg.solvers.shooting.course import Course, Equipment, Tactic, no_steady_end, refusal
from strucchg.solvers.shooting.methods import Shooting
from strucchg.solvers.shooting.shots import ROUNDING, Shot, distance
from strucchg.solvers.shooting.tearing import KNOWN, SOUGHT, point_system

_TIME = 4  # Its row in a point, after two variables and their rates.
_FINEST_INTEGRATION = 1e-15


def shoot(problem: ContinuousProblem, method: Shooting) -> Path:
    """Integrate ever more finely until the path stops moving."""
    flow = problem.flow
    if len(flow.differential) != 2:
        names = listing(flow.names[row] for row in flow.differential)
        raise refusal(f"this one has {len(flow.differential)} with a derivative ({names})")
    if problem.initial is not None and len(problem.initial) != 1:
        raise refusal(f"initial= gives {len(problem.initial)} states")
    course, shot = _first_shot(problem, method)
    wanted, rounds = course.nodes.searchsorted(problem.times), shot.rounds
    while course.integration_tolerance > _FINEST_INTEGRATION:
        course.integration_tolerance = max(course.integration_tolerance / 30, _FINEST_INTEGRATION)
        rough, shot = shot, aim(course, method.horizon_tolerance, None, backward=method._backward)
        rounds += shot.rounds
        # Rates and algebraic variables follow from the first two rows, and may jump at a node.
        rough.points[:, 2:] = shot.points[:, 2:]
        error = distance(course, rough.points[wanted], shot.points[wanted]) + ROUNDING
        if error <= method.tolerance + 2 * (method.horizon_tolerance + ROUNDING):
            table = np.zeros((2 * flow.size + 1, len(wanted)))
            table[_rows(flow)] = shot.points[wanted].T
            return problem.path(
                table[: flow.size],
                table[flow.size : -1],
                residual=0.0,
                iterations=rounds,
                start_error=shot.start_error,
                end_error=shot.end_error,
                mesh_error=error,
            )
    raise SolveError(
        f"The error of integration is still {error:.0e}, against a tolerance of "
        f"{method.tolerance:.0e}.\nTry a larger tolerance, or the default method."
    )


def _first_shot(problem: ContinuousProblem, method: Shooting) -> tuple[ContinuousCourse, Shot]:
    """Restarts happen at nodes, so fast dynamics need closer ones. A stable path names no state."""
    rows, first_error = problem.flow.differential, None
    states = [0, 1] if problem.initial is None else [rows.index(*problem.initial)]
    for step in (1.0, 1 / 16):
        for state in states:
            course = ContinuousCourse(problem, state, step, max(method.tolerance / 3, 1e-14))
            try:
                return course, aim(
                    course, method.horizon_tolerance, None, backward=method._backward
                )
            except SolveError as error:
                if error.kind == "horizon":
                    raise
                first_error = first_error or error
    assert first_error is not None
    raise first_error


def _rows(flow: Flow) -> list[int]:
    """For each row of a point, that of the flow's variables table."""
    rates = [flow.size + row for row in flow.differential]
    return [*flow.differential, *rates, 2 * flow.size, *flow.algebraic]


def _rates_system(flow: Flow, positive: list[bool], careful: bool) -> _core.PointSystem:
    graph, rows = Graph(), _rows(flow)

    def read(table: int, row: int) -> Node:
        return graph.input(Port(table, row), positive=positive[row])

    def leaf(port: Port) -> Node | None:
        return read(SOUGHT, rows.index(port.row)) if port.table == Table.VARIABLES else None

    equations = [*map(Substitution(flow.graph, graph, leaf=leaf).row, flow.rows)]
    given = {row: read(KNOWN, row) for row in (0, 1, _TIME)}
    return point_system(graph, equations, given, positive, cautious=careful)


class ContinuousCourse(Course):
    """Dates are nodes at most `step` apart, and exactly that far outside the times asked for."""

    def __init__(
        self, problem: ContinuousProblem, state: int, step: float, tolerance: float
    ) -> None:
        flow = problem.flow
        self._problem, self._step = problem, step
        self.nodes = problem.nodes(step)
        self.positive = [row < flow.size and flow.positive[row] for row in _rows(flow)]
        self.state, self.stocks = state, (state,)
        self.state_name = flow.names[flow.differential[state]]
        self.dates = len(self.nodes)
        self.initial = (
            None if problem.initial is None else problem.initial[flow.differential[state]]
        )
        self.finite = problem.terminal is not None
        for row, value in (problem.terminal or {}).items():
            self.target = flow.differential.index(row), value
        self.integration_tolerance = tolerance

    def _times(self, first: int, count: int) -> Array:
        index = np.arange(first, first + count)
        inside = index.clip(0, self.dates - 1)
        return np.asarray(self.nodes[inside] + (index - inside) * self._step)

    def reach(self) -> int:
        return self.dates

    def trial_rows(self, *, backward: bool) -> list[int]:
        return [1 - (self.target[0] if backward else self.state)]

    def guesses(self, date: int) -> Iterator[Array]:
        problem, time = self._problem, self._times(date, 1)
        given = problem.initial or {}
        guesses = [problem.guess(row, time) for row in range(problem.flow.size)]
        yield self._point(
            [given.get(row, 1.0) if g is None else g[0] for row, g in enumerate(guesses)], date
        )
        with suppress(SolveError):
            yield self._point(problem.steady_state(time[0]), date)

    def _point(self, values: list[float], date: int) -> Array:
        point = np.array([*values, *[0.0] * (len(values) + 1)])[_rows(self._problem.flow)]
        if self.finite and date == self.dates - 1:
            point[self.target[0]] = self.target[1]
        return point

    def equip(self, first: int, length: int, tactic: Tactic, *, backward: bool) -> Equipment:
        flow, inputs = self._problem.flow, self._problem.inputs
        rates = flow.compiled.cached(
            ("rates", tactic.careful), lambda: _rates_system(flow, self.positive, tactic.careful)
        )
        series = interval_series(inputs, self._times(first, length))
        return Equipment(rates, None, None, None, None, None, inputs.parameters, series)

    def closed(self, padding: int) -> Course:
        problem = self._problem
        times = self._times(0, self.dates + math.ceil(padding / self._step))
        try:
            steady = problem.steady_state(times[-1])
        except SolveError:
            raise no_steady_end() from None
        row = problem.flow.differential[self.state]
        longer = replace(problem, times=times, terminal={row: steady[row]})
        return ContinuousCourse(longer, self.state, self._step, self.integration_tolerance)

    def label(self, date: int) -> str:
        return f"time {self._times(date, 1)[0]:g}"
