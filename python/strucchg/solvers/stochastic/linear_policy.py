"""The stable solution y = G y(-1) of A y(-1) + B y + C y(+1) = 0."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from strucchg._errors import SolveError
from strucchg._types import Array

_UNIT = 1 + 1e-6  # Unit roots count as stable, as random walks are common.
_LARGEST_FOR_QZ = 150
_MOST_HALVINGS = 40


def stable_solution(lag: Array, now: Array, lead: Array, states: Sequence[int]) -> Array:
    """G's columns for the states, or a `SolveError` if Blanchard and Kahn's conditions fail."""
    if len(now) > _LARGEST_FOR_QZ:
        with np.errstate(all="ignore"):
            found = _by_cyclic_reduction(lag, now, lead, list(states))
        if found is not None:
            return found
    return _by_schur_form(lag, now, lead, list(states))


def _by_schur_form(lag: Array, now: Array, lead: Array, states: list[int]) -> Array:
    """Klein's method, on the states of the last period stacked on all variables of this one."""
    from scipy.linalg import ordqz

    size, count = len(now), len(states)
    ahead = np.block([[np.eye(count), np.zeros((count, size))], [np.zeros((size, count)), lead]])
    today = np.block([[np.zeros((count, count)), np.eye(size)[states]], [-lag[:, states], -now]])
    try:
        *_, above, below, _, basis = ordqz(today, ahead, lambda a, b: abs(a) < _UNIT * abs(b))
    except ValueError:
        above = below = np.zeros(1)
    if (np.maximum(abs(above), abs(below)) < 1e-11).any():
        raise SolveError(
            "The linearised equations do not determine every variable.", kind="singular"
        )
    stable = int((abs(above) < _UNIT * abs(below)).sum())
    if stable != count:
        kind = "indeterminate" if stable > count else "explosive"
        raise SolveError(
            f"The model is {kind} at its steady state: it has {stable} stable roots for {count} "
            "lagged variables.\nCheck signs and timing.",
            kind=kind,
        )
    if count and np.linalg.cond(basis[:count, :count]) > 1e12:
        raise SolveError(
            "The model is explosive at its steady state: its stable roots cannot reach every "
            "initial state (the rank condition fails).",
            kind="explosive",
        )
    return np.linalg.solve(basis[:count, :count].T, basis[count:, :count].T).T


def _by_cyclic_reduction(lag: Array, now: Array, lead: Array, states: list[int]) -> Array | None:
    """Far quicker for a large system. None unless its answer proves to be the one stable one."""
    leads = np.flatnonzero(lead.any(axis=0))
    back, ahead, middle, first = lag[:, states], lead[:, leads], now.copy(), now.copy()
    try:
        for _ in range(_MOST_HALVINGS):
            both = np.linalg.solve(middle, np.hstack([back, ahead]))
            to_back, to_ahead = np.hsplit(both, [len(states)])
            change = ahead @ to_back[leads]
            first[:, states] -= change
            middle[:, states] -= change
            middle[:, leads] -= back @ to_ahead[states]
            back, ahead = -back @ to_back[states], -ahead @ to_ahead[leads]
            if not np.abs(change).max(initial=0) > 1e-16:
                break
        solution = np.asarray(-np.linalg.solve(first, lag[:, states]), dtype=float)
        first[:] = now
        first[:, states] += lead @ solution
        forward = np.linalg.solve(first, lead[:, leads])[leads]
        radii = [abs(np.linalg.eigvals(x)).max(initial=0) for x in (solution[states], forward)]
    except np.linalg.LinAlgError:
        return None
    missed = np.abs(first @ solution + lag[:, states]).max(initial=0)
    return solution if missed < 1e-10 and radii[0] < _UNIT and radii[1] < 1 / _UNIT else None
