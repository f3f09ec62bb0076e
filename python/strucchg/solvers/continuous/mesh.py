"""A mesh as the inputs of the collocation model, and that model's solution as a curve."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from strucchg._types import Array
from strucchg.model.series import Data
from strucchg.solvers.continuous.defects import local_errors
from strucchg.solvers.continuous.flow import interval_series
from strucchg.solvers.continuous.gauss import (
    Scheme,
    algebraic_weights,
    collocation_model,
    end_weights,
    flow_rows,
    gauss_points,
    polynomial_weights,
)
from strucchg.solvers.continuous.problem import ContinuousProblem
from strucchg.solvers.newton import End, Trajectory
from strucchg.solvers.problem import Problem


class Mesh:
    """Intervals between `edges`, numbered from `first`. Outside them, each is `step` long."""

    def __init__(
        self, problem: ContinuousProblem, scheme: Scheme, edges: Array, step: float
    ) -> None:
        self.problem, self.scheme, self.edges, self.step = problem, scheme, edges, step
        self.first = round(edges[0])  # So that, with unit steps, messages name the right time.
        self.last = self.first + len(edges) - 2
        self._latest: tuple[tuple[int, int], list[Array]] | None = None

    def between(self, first: int, count: int) -> Array:
        """The edges of `count` intervals."""
        start = first - self.first
        if 0 <= start < len(self.edges) - count:
            return self.edges[start : start + count + 1]
        index = np.arange(start, start + count + 1)
        inside = np.minimum(np.maximum(index, 0), len(self.edges) - 1)
        return np.asarray(self.edges[inside] + (index - inside) * self.step)

    def series(self, first: int, count: int) -> list[Array]:
        """Every series of the collocation model."""
        if self._latest is None or self._latest[0] != (first, count):
            edges, terminal = self.between(first, count), self.problem.terminal or {}
            rows = [*interval_series(self.problem.inputs, edges[:-1]), edges[1:] - edges[:-1]]
            rows.append(np.arange(first, first + count) == self.last)
            rows += [np.full(count, x) for row, x in terminal.items() if row in self.scheme.states]
            self._latest = (first, count), rows
        return self._latest[1]

    def discrete_problem(self) -> Problem:
        """The problem for relaxation."""
        problem, flow = self.problem, self.problem.flow
        compiled = collocation_model(flow, self.scheme)
        discrete = Problem(
            compiled,
            self.first,
            len(self.edges) - 1,
            problem.inputs.parameters,
            {name: _Series(self, row) for row, name in enumerate(compiled.data)},
            self.first,
        )
        if problem.initial is not None:
            discrete.initial = {flow.names[row]: [x] for row, x in problem.initial.items()}
        if problem.terminal is not None:
            looking_ahead = [row for row in flow.differential if row not in self.scheme.states]
            discrete.terminal = {
                flow.names[r]: [problem.terminal.get(r, 1.0)] for r in looking_ahead
            }
        return discrete

    def first_problem(self) -> Problem:
        """The same with the user's guess, or else an end value, for the nodes and inner points."""
        problem, discrete = self.problem, self.discrete_problem()
        flow, given = problem.flow, (problem.initial or {}) | (problem.terminal or {})
        rows = flow_rows(flow, self.scheme.stages)
        for name, row in zip(discrete.compiled.variables, rows, strict=True):
            if (guess := problem.guess(row, self.edges[:-1])) is not None:
                discrete.guess[name] = Data(guess, self.first)
            elif row in given:
                discrete.guess[name] = given[row]
        return discrete


@dataclass(frozen=True)
class _Series:
    mesh: Mesh
    row: int

    def values(self, first: int, count: int, origin: int) -> Array:
        return self.mesh.series(first, count)[self.row]

    def reach(self, origin: int) -> tuple[int, int]:
        return self.mesh.first, self.mesh.last


class Curve:
    """A solution at any time. Positive variables are in logs throughout.

    Attributes
    ----------
    nodes
        The differential variables at the edges.
    """

    def __init__(self, mesh: Mesh, at: Trajectory) -> None:
        self._problem, self._scheme, self._step, self._at = mesh.problem, mesh.scheme, mesh.step, at
        self.edges = mesh.between(at.first, at.periods)
        flow, stages = mesh.problem.flow, mesh.scheme.stages
        # A state is dated by the end of its interval, and any other variable by the start.
        self._offsets = [int(row not in mesh.scheme.states) for row in flow.differential]
        self.nodes = np.empty((len(self._offsets), at.periods + 1))
        for index, (row, offset) in enumerate(zip(flow.differential, self._offsets, strict=True)):
            nodes = self.nodes[index]
            inner = at.values[len(self.nodes) + row :: flow.size, -2].tolist()
            nodes[:] = at.values[index, offset : offset + at.periods + 1]
            nodes[-1] = 1.0  # An end that is not given may hold any value.
            if flow.positive[row]:
                np.log(nodes, out=nodes)
                inner = list(map(math.log, inner))
            start = nodes.item(-2)
            changes = (w * (x - start) for w, x in zip(end_weights(stages), inner, strict=True))
            nodes[-1] = start + sum(changes)

    @cached_property
    def _terms(self) -> Array:
        """The polynomials, by power, variable and interval."""
        flow, stages, count = self._problem.flow, self._scheme.stages, len(self.nodes)
        logs = self._where_positive(np.log, self._at.values[count:, 1:-1], slice(count, None))
        inner, starts = logs.reshape(stages, flow.size, -1), self.nodes[:, :-1]
        terms = np.zeros((stages + 1, *inner.shape[1:]))
        moving = flow.differential if flow.algebraic else slice(None)  # A slice copies nothing.
        terms[0, moving] = starts
        terms[1:, moving] = _combine(polynomial_weights(stages), inner[:, moving] - starts)
        if flow.algebraic:  # These have only their inner points.
            terms[:-1, flow.algebraic] = _combine(
                algebraic_weights(stages), inner[:, flow.algebraic]
            )
        return terms

    def _where_positive(self, function: np.ufunc, values: Array, rows: slice) -> Array:
        # The trajectory's own model may have more variables in logs.
        positive = collocation_model(self._problem.flow, self._scheme).positive[rows]
        if all(positive):  # A mask is far slower.
            return np.asarray(function(values))
        return np.asarray(function(values, out=values.copy(), where=np.array(positive)[:, None]))

    def __call__(self, times: Array) -> Array:
        """Every variable at these times."""
        interval = self.edges[1:-1].searchsorted(times, "right")
        left = self.edges[interval]
        share = (times - left) / (self.edges[interval + 1] - left)
        terms = self._terms.take(interval, axis=2)
        values: Array = terms[-1]
        for term in terms[-2::-1]:
            values *= share
            values += term
        return values

    def local_errors(self) -> Array:
        """The relative error that each interval adds; NaN where that is undefined."""
        return local_errors(self._problem.flow, self._scheme, self._at)

    def on(self, edges: Array) -> tuple[Mesh, Trajectory]:
        """Another mesh over the same span, and this curve as the guess on it."""
        times = edges[:-1] + np.outer(_start_and_points(self._scheme.stages), np.diff(edges))
        return self._as_guess(edges, self(times.ravel()).reshape(-1, *times.shape).swapaxes(0, 1))

    def halved(self) -> tuple[Mesh, Trajectory]:
        """Like `on`, with each interval cut in two; quicker, as all are read at the same shares."""
        edges = np.repeat(self.edges, 2)[:-1]
        edges[1::2] += (self.edges[1:] - self.edges[:-1]) / 2
        values = np.empty((*self._terms.shape[:2], len(edges) - 1))
        for half, powers in enumerate(_powers_in_halves(self._scheme.stages)):
            values[:, :, half::2] = _combine(powers, self._terms)
        return self._as_guess(edges, values)

    def _as_guess(self, edges: Array, values: Array) -> tuple[Mesh, Trajectory]:
        """`values` are by place (the start, then the inner points), variable and interval."""
        mesh = Mesh(self._problem, self._scheme, edges, self._step)
        count = len(self.nodes)
        logs = np.empty((len(self._at.values), len(edges) + 1))
        logs[count:, 1:-1] = values[1:].reshape(-1, len(edges) - 1)
        logs[count:, 0], logs[count:, -1] = logs[count:, 1], logs[count:, -2]
        for index, row in enumerate(self._problem.flow.differential):
            offset = self._offsets[index]
            logs[index, 0], logs[index, -2:] = values[0, row, 0], self.nodes[index, -1]
            logs[index, offset : offset - 2] = values[0, row]
        levels = self._where_positive(np.exp, logs, slice(None))
        at = mesh.discrete_problem().trajectory(mesh.first, levels)
        if self._at.feedback is None:
            # Open ends stay where the first solution put them. They are too far off to matter, and
            # the growth rule may have no solution on this mesh, as when an input oscillates.
            at.start = End.GIVEN
        else:
            at.end, at.feedback = self._at.end, self._at.feedback
        return mesh, at


def _combine(weights: Array, arrays: Array) -> Array:
    """For each row of `weights`, that sum over the first axis of `arrays`."""
    return (weights @ arrays.reshape(len(arrays), -1)).reshape(-1, *arrays.shape[1:])


def _start_and_points(stages: int) -> Array:
    return np.append(0.0, gauss_points(stages))


@cache
def _powers_in_halves(stages: int) -> list[Array]:
    shares = _start_and_points(stages)
    return [np.vander((half + shares) / 2, increasing=True) for half in (0, 1)]
