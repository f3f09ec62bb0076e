"""Taylor expansions of the policy around a steady state, after Schmitt-Grohe and Uribe (2004).

With u the lagged states and the shocks, y = g(u) solves E f(y(-1), y, y(+1)) = 0. Let A, B and C be
f's derivatives, M = B + C g_s on the states' columns, P the states' rows of g_u, and Z the
derivative of f's arguments by u. Then

    M g_uu + C g_ss (P x P) = -f'' (Z x Z)
    (M + C) risk = -(C g_ee + f''_(+1)(+1) (g_e x g_e)) covariance / 2
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from strucchg import _core
from strucchg._errors import ModelError, SolveError, listing
from strucchg._memory import memory
from strucchg._types import Array
from strucchg.model.compiled import CompiledModel
from strucchg.model.derivatives import gradient
from strucchg.model.graph import SERIES, Node, Port, Table
from strucchg.model.program import compile_rows
from strucchg.model.series import Data
from strucchg.solvers.newton import Newton
from strucchg.solvers.problem import Problem
from strucchg.solvers.steady import find_steady_state
from strucchg.solvers.stochastic.auxiliary import shock_variable, with_auxiliaries
from strucchg.solvers.stochastic.linear_policy import stable_solution
from strucchg.solvers.stochastic.method import StochasticProblem

_MOST_DOUBLINGS = 60


@dataclass(frozen=True, eq=False)
class SteadyPolicy:
    """``y = steady + risk + linear @ u + u @ quadratic @ u / 2``, in logs for positive variables.

    Attributes
    ----------
    steady_state
        The variables' levels.
    inputs
        The entries of u: the lagged states' distances from the steady state, then the shocks.
    risk, linear, quadratic
        With a row for each variable. At first order `risk` is zero, and `quadratic` None.
    """

    steady_state: dict[str, float]
    inputs: tuple[str, ...]
    risk: Array
    linear: Array
    quadratic: Array | None


@dataclass(frozen=True, eq=False)
class Expansion:
    """A policy for the user, and for the core. The core's belongs to `problem`, which has added
    variables; `levels` is its steady state, and `initial` its states' first distances from it."""

    policy: SteadyPolicy
    core: _core.Polynomial
    problem: Problem
    levels: Array
    initial: Array


def state_names(compiled: CompiledModel, states: list[int]) -> list[str]:
    """How rows of the variables table read when they are lagged."""
    names = list(compiled.variables)
    return [f"{names[compiled.dated[row][0]]}({compiled.dated[row][1] - 1:+d})" for row in states]


def expand(stochastic: StochasticProblem, order: int) -> Expansion:
    """Find the steady state, and the policy around it."""
    declared, shocks = stochastic.path, stochastic.shocks
    _require_smooth_and_constant(declared)
    steady = find_steady_state(declared, declared.first, Newton())
    problem, extended = with_auxiliaries(declared, shocks.names, steady, expectations=order > 1)
    compiled = problem.compiled
    if order > 1 and (far := [name for name, lead in compiled.leads.items() if lead > 1]):
        raise ModelError(
            f"At second order no lead may pass one period, but that of {listing(map(repr, far))} "
            "does. Give the inner expectation a variable and an equation of its own."
        )
    levels = np.array(list(extended.values()))[[row for row, _ in compiled.dated]]
    derivatives = _Derivatives(problem, levels, order)
    lag, now, lead = derivatives.first
    states = derivatives.states
    slopes = stable_solution(lag, now, lead, states)
    matrix = now.copy()
    matrix[:, states] += lead @ slopes
    impact = np.zeros((len(levels), len(shocks.names)))
    equations = [row.name for row in compiled.rows]
    for column, name in enumerate(shocks.names):
        row = equations.index(shock_variable(name))
        impact[row, column] = derivatives.weights[row]
    linear = np.hstack([slopes, np.linalg.solve(matrix, impact)])
    risk, quadratic, terms = np.zeros(len(levels)), None, None
    if order > 1:
        quadratic, risk = _second_order(derivatives, matrix, linear, shocks.covariance)
        rows, columns = np.triu_indices(linear.shape[1])
        terms = (quadratic[:, rows, columns] * np.where(rows == columns, 0.5, 1)).T

    def coordinates(values: Array) -> Array:
        return np.log(values, out=values.copy(), where=np.array(compiled.positive))

    start = problem.trajectory(problem.first, np.repeat(levels[:, None], 3, axis=1)).values[:, 0]
    shown, centre = slice(len(steady)), coordinates(levels)
    return Expansion(
        SteadyPolicy(
            steady,
            (*state_names(compiled, states), *shocks.names),
            risk[shown],
            linear[shown],
            None if quadratic is None else quadratic[shown],
        ),
        _core.Polynomial(states, len(shocks.names), centre, risk, linear.T, terms),
        problem,
        levels,
        (coordinates(start) - centre)[states],
    )


def _require_smooth_and_constant(problem: Problem) -> None:
    compiled = problem.compiled
    if bounded := [row.name for row in compiled.rows if row.complements is not None]:
        raise ModelError(
            "An expansion at the steady state cannot respect the bounds of "
            f"{listing(map(repr, bounded))}. Use sc.ExtendedPath()."
        )
    ports = compiled.graph.inputs([node for row in compiled.rows for node in row.nodes()], SERIES)
    read = {port.row for port in ports if port.table == Table.SERIES}
    moving = ["sc.t"] * (0 in read)
    for name, source in problem.sources.items():
        end = source.reach(problem.origin)[1] if isinstance(source, Data) else problem.last
        count = max(end, problem.last) - problem.first + 2 + compiled.margin
        values = source.values(problem.first - compiled.margin, count, problem.origin)
        moving += [repr(name)] * bool(compiled.series[name] in read and np.ptp(values))
    if moving:
        raise ModelError(
            "The model has no one steady state to expand around, as it depends on "
            f"{listing(moving)}, which moves from period {problem.first} on. "
            "sc.DynamicPerturbation() needs none."
        )


class _Derivatives:
    """Of the equations at the steady state, by logs of positive variables, each row scaled.

    `first` is (lag, now, lead) x equations x variables. `second` holds, for each equation that
    is not linear, its arguments as flat indexes into that layout, and its Hessian.
    """

    def __init__(self, problem: Problem, levels: Array, order: int) -> None:
        compiled, size = problem.compiled, len(levels)
        program, places = compiled.cached(("taylor", order), lambda: _taylor(compiled, order))
        values = program.evaluate(
            1,
            problem.parameters,
            problem.series(problem.first, 1),
            np.repeat(levels[:, None], 3, axis=1),
        )[:, 0]
        for at in np.flatnonzero(~np.isfinite(values))[:1]:
            name = compiled.rows[places[at][0]].name
            message = f"The equation {name!r} has no finite derivative at the steady state."
            raise SolveError(message, kind="domain", equation=name)
        self.first = np.zeros((3, size, size))
        pairs: dict[int, list[tuple[int, int, float]]] = {}
        for (equation, a, b), value in zip(places, values.tolist(), strict=True):
            if b is None:
                self.first[a.shift + 1, equation, a.row] = value
            else:
                flat = ((a.shift + 1) * size + a.row, (b.shift + 1) * size + b.row)
                pairs.setdefault(equation, []).append((*flat, value))
        self.states = sorted({a.row for _, a, _ in places if a.shift < 0})
        largest = np.abs(self.first).max(axis=(0, 2))
        self.weights = 1 / np.where(largest > 0, largest, 1)
        self.first *= self.weights[:, None]
        self.second = {}
        for equation, entries in pairs.items():
            arguments, index = np.unique([entry[:2] for entry in entries], return_inverse=True)
            hessian = np.zeros((len(arguments), len(arguments)))
            hessian[tuple(index.reshape(-1, 2).T)] = [entry[2] for entry in entries]
            self.second[equation] = arguments, hessian * self.weights[equation]

    def curvature(self, directions: Array) -> Array:
        """f'' (directions x directions), for directions of (3 x variables) x any."""
        result = np.zeros((len(self.weights), directions.shape[1], directions.shape[1]))
        for equation, (arguments, hessian) in self.second.items():
            result[equation] = directions[arguments].T @ hessian @ directions[arguments]
        return result


def _taylor(
    compiled: CompiledModel, order: int
) -> tuple[_core.Program, list[tuple[int, Port, Port | None]]]:
    graph = compiled.graph

    def slopes(node: Node) -> dict[Port, Node]:
        return {
            port: graph.mul(slope, graph.input(port)) if compiled.positive[port.row] else slope
            for port, slope in gradient(graph, [(node, graph.one)]).items()
        }

    entries: dict[tuple[int, Port, Port | None], Node] = {}
    for equation, row in enumerate(compiled.rows):
        for a, slope in slopes(graph.sub(row.lhs, row.rhs)).items():
            entries[equation, a, None] = slope
            if order > 1:
                entries |= {(equation, a, b): node for b, node in slopes(slope).items()}
    return compile_rows(graph, entries.values()), list(entries)


def _second_order(
    derivatives: _Derivatives, matrix: Array, linear: Array, covariance: Array
) -> tuple[Array, Array]:
    states, lead = derivatives.states, derivatives.first[2]
    (size, inputs), count = linear.shape, len(states)
    if (needed := 8 * 6 * size * inputs**2) > memory() / 2:
        raise ModelError(
            f"A second-order policy in {inputs} states and shocks needs about {needed / 1e9:,.0f} "
            "GB, over half of this machine's memory."
        )
    lagged = np.zeros_like(linear)
    lagged[states, range(count)] = 1
    moves = linear[states]
    curvature = derivatives.curvature(np.vstack([lagged, linear, linear[:, :count] @ moves]))
    known = -np.linalg.solve(matrix, curvature.reshape(size, -1)).reshape(curvature.shape)
    forward = -np.linalg.solve(matrix, lead)

    # The states' block is a geometric series; each doubling sums twice as many of its terms.
    block, power, transition = known[:, :count, :count].copy(), forward, moves[:, :count]
    for _ in range(_MOST_DOUBLINGS):
        more = np.tensordot(power, transition.T @ block @ transition, axes=1)
        block += more
        if not np.abs(more).max(initial=0) > 1e-17 * np.abs(block).max(initial=0):
            break
        power, transition = power @ power, transition @ transition
    quadratic = known + np.tensordot(forward, moves.T @ block @ moves, axes=1)

    surprise = np.vstack([np.zeros((2 * size, inputs - count)), linear[:, count:]])
    spread = derivatives.curvature(surprise) + np.tensordot(lead, quadratic[:, count:, count:], 1)
    return quadratic, -np.linalg.solve(matrix + lead, np.tensordot(spread, covariance)) / 2
