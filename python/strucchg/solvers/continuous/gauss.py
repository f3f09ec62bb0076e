"""Gauss collocation, written as a discrete-time model with one period for each mesh interval.

On an interval of length h, each differential variable u (in logs, if positive) is the polynomial
through its starting value and its values U_j at s Gauss points, where the equations must hold.
With A and b the Runge-Kutta coefficients and d_j = U_j - u(start),

    h du/dt at point j = (A^-1 d)_j        u(end) = u(start) + b A^-1 d,

which is of order 2 s at the ends. A state is dated by the end of its interval and any other
variable by the start, so states have a lag and the others a lead, as relaxation expects.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache, reduce
from operator import add
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from strucchg._types import Array
from strucchg.model.compiled import CompiledModel
from strucchg.model.expression import Expression
from strucchg.model.functions import log
from strucchg.solvers.continuous.flow import Flow


class Scheme(NamedTuple):
    """Which variables are given at the start and at the end (None if it is open), by row."""

    stages: int
    states: tuple[int, ...]
    ends: tuple[int, ...] | None


@cache
def gauss_points(stages: int) -> Array:
    """The collocation points, as shares of an interval."""
    return np.asarray((legendre.leggauss(stages)[0] + 1) / 2)


@cache
def polynomial_weights(stages: int) -> Array:
    """Maps the d_j to the polynomial's coefficients of the powers 1 to s."""
    powers = gauss_points(stages)[:, None] ** np.arange(1, stages + 1)
    return np.asarray(np.linalg.inv(powers), dtype=float)


@cache
def algebraic_weights(stages: int) -> Array:
    """Maps values at the points to their polynomial's coefficients of the powers 0 to s - 1."""
    return np.asarray(np.linalg.inv(np.vander(gauss_points(stages), increasing=True)), dtype=float)


@cache
def end_weights(stages: int) -> list[float]:
    """Maps the d_j to the change over the whole interval."""
    return list(map(float, polynomial_weights(stages).sum(axis=0)))


def rate_weights(stages: int, share: float) -> Array:
    """Maps the d_j to h du/dt at a share of the interval."""
    powers = np.arange(1, stages + 1)
    return np.asarray(powers * share ** (powers - 1) @ polynomial_weights(stages))


def flow_rows(flow: Flow, stages: int) -> list[int]:
    """For each variable of `collocation_model`, the flow's variable that it holds."""
    return flow.differential + list(range(flow.size)) * stages


def collocation_model(flow: Flow, scheme: Scheme) -> CompiledModel:
    """The discrete model, built once.

    Its variables are the differential ones at the nodes, then all variables at each point in turn.
    Its series end with the interval's length, a flag for the last interval, and the terminal value
    of each state that has one.
    """
    return flow.compiled.cached(("collocation", scheme), lambda: _build(flow, scheme))


def _build(flow: Flow, scheme: Scheme) -> CompiledModel:
    model, add_equations = flow.blank_model()
    left = Expression("exogenous", (), "_series0")
    length, last = model.exogenous("_length", 1.0), model.exogenous("_last", 0.0)
    names, positive = flow.names, flow.positive
    nodes = {row: model.variable(names[row], positive=positive[row]) for row in flow.differential}
    inner = [
        [
            model.variable(f"{name}__{j + 1}", positive=sign)
            for name, sign in zip(names, positive, strict=True)
        ]
        for j in range(scheme.stages)
    ]
    starts = {row: node(-1) if row in scheme.states else node for row, node in nodes.items()}

    def change(row: int, to: Expression) -> Expression:
        return log(to / starts[row]) if positive[row] else to - starts[row]

    changes = {row: [change(row, values[row]) for values in inner] for row in nodes}

    def combine(weights: Iterable[float], row: int) -> Expression:
        return reduce(add, (float(w) * d for w, d in zip(weights, changes[row], strict=True)))

    for j, (share, values) in enumerate(zip(gauss_points(scheme.stages), inner, strict=True)):
        rates = [Expression("constant", (), 0.0)] * flow.size
        for row in nodes:
            rate = combine(rate_weights(scheme.stages, share), row) * (1 / length)
            rates[row] = rate * values[row] if positive[row] else rate
        add_equations([*values, *rates, left + float(share) * length], f" (point {j + 1})")

    # A state that is given at both ends takes over the last link of a variable given at neither.
    pinned = [row for row in scheme.ends or () if row in scheme.states]
    free = [row for row in nodes if row not in (*scheme.states, *(scheme.ends or ()))]
    takes_over = dict(zip(free, pinned, strict=False))
    for row, node in nodes.items():
        lhs = change(row, node if row in scheme.states else node(+1))
        rhs = combine(end_weights(scheme.stages), row)
        if row in takes_over:
            state = takes_over[row]
            goal = model.exogenous(f"_goal{row}", 0.0)
            miss = log(nodes[state] / goal) if positive[state] else nodes[state] - goal
            lhs, rhs = (1 - last) * lhs + last * miss, (1 - last) * rhs
        model.equation(lhs == rhs, name=f"continuity of {names[row]}")
    compiled = model._compile()
    compiled.at_rest = _resting(flow), flow_rows(flow, scheme.stages)
    return compiled


def _resting(flow: Flow) -> CompiledModel:
    """The equations with every rate at zero, in the middle of each interval."""
    model, add_equations = flow.blank_model()
    middle = Expression("exogenous", (), "_series0") + 0.5 * model.exogenous("_length", 1.0)
    values = [
        model.variable(name, positive=sign)
        for name, sign in zip(flow.names, flow.positive, strict=True)
    ]
    add_equations([*values, *[Expression("constant", (), 0.0)] * flow.size, middle], "")
    return model._compile()
