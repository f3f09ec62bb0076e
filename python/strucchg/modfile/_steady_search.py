"""The numerical steady state, which has to be the one that Dynare finds from the same guess.

Which of several roots is found depends on the method, so a search like Dynare's comes first. A
singular root is not trusted: it may be a collapse of the economy towards zero, or one of a line of
steady states.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from contextlib import suppress

import numpy as np

from strucchg._errors import SolveError, listing
from strucchg._types import Array
from strucchg.modfile._dogleg import dogleg_root
from strucchg.modfile._equations import Equations
from strucchg.modfile._state import State
from strucchg.solvers.entry import steady_state

LARGEST_DENSE = 2_000
_LARGEST_FIRST_TRY, _LARGEST_SECOND_TRY = 120, 300


def usable_guess(guess: Mapping[str, float], positive: set[str]) -> dict[str, float]:
    """Leave to the solver the first guesses that it could not start from."""
    return {
        name: value
        for name, value in guess.items()
        if math.isfinite(value) and (value > 0 or name not in positive)
    }


class SteadySearch:
    def __init__(self, equations: Equations, state: State) -> None:
        self._equations = equations
        self._state = state
        self._names = state.layout.endogenous
        self._guess = state.endogenous[: len(self._names)].copy()

    def run(self) -> Array:
        if len(self._names) <= _LARGEST_FIRST_TRY:
            rough = dogleg_root(self._residuals, self._jacobian, self._guess)
            if rough is not None and (refined := self._refined(rough)) is not None:
                return refined
        try:
            found = self._newton(self._guess)
        except SolveError:
            if (second := self._second_try()) is None:
                raise
            return second
        doubtful = self._doubtful(found)
        if not doubtful:
            return found
        if (second := self._second_try()) is not None:
            return second
        raise SolveError(
            f"The steady state found for {listing(doubtful)} is degenerate, or not unique (a unit "
            "root). Give closer or exact values in initval, or choose one with a "
            "steady_state_model block or a [static] equation.",
            kind="indeterminate",
        )

    def _newton(self, start: Array) -> Array:
        state = self._state
        guess = dict(zip(self._names, start.tolist(), strict=True))
        found = steady_state(
            self._equations.steady_model,
            guess=usable_guess(guess, self._equations.declared.positive),
            parameters=dict(zip(state.parameter_names, state.parameters.tolist(), strict=True)),
            exogenous=dict(zip(state.layout.exogenous, state.exogenous.tolist(), strict=True)),
        )
        return np.array([found[name] for name in self._names])

    def _second_try(self) -> Array | None:
        """A trust region on the whole system stays closer to the guess than Newton's method."""
        from scipy.optimize import root

        if len(self._names) > _LARGEST_SECOND_TRY or not np.isfinite(self._guess).all():
            return None

        def residuals(point: Array) -> Array:
            return np.nan_to_num(self._residuals(point), nan=1e10, posinf=1e10, neginf=-1e10)

        for first_step in (1.0, 0.1):
            options = {"factor": first_step, "maxfev": 500}
            fit = root(residuals, self._guess, jac=self._jacobian, options=options)
            if np.abs(fit.fun).max() < 1e-4 and (found := self._refined(fit.x)) is not None:
                return found
        return None

    def _refined(self, rough: Array) -> Array | None:
        with suppress(SolveError):
            if not self._doubtful(found := self._newton(rough)):
                return found
        return None

    def _residuals(self, point: Array) -> Array:
        return np.array(self._equations.static.values(self._at(point)))

    def _at(self, point: Array) -> Callable[[str, int], float]:
        own = dict(zip(self._names, point.tolist(), strict=True))
        return lambda name, _: own[name] if name in own else self._state.symbol(name) or 0.0

    def _jacobian(self, point: Array) -> Array:
        row_of = self._state.layout.row_of
        jacobian = np.zeros((len(point), len(point)))
        for row, slopes in enumerate(self._equations.static.slopes(self._at(point))):
            for (name, _), slope in slopes.items():
                if name in row_of:
                    jacobian[row, row_of[name]] += slope
        return jacobian

    def _doubtful(self, found: Array) -> list[str]:
        """The variables that have left their guess for values that the equations do not fix."""
        size = np.maximum(np.abs(found), 1e-3)
        guess = self._guess
        if not np.isfinite(self._residuals(guess)).all():
            guess = np.where(guess == 0, 1.0, guess)  # A zero that was left out is no guess.
        moved = ~(np.abs(found - guess) <= 1e-6 * np.maximum(size, 1))
        if not moved.any() or len(found) > LARGEST_DENSE:
            return []
        jacobian = self._jacobian(found)
        # Around a collapse to zero, slopes such as those of 1/c or k^alpha grow without bound.
        vanished = np.abs(found) < 1e-9 * np.abs(guess)
        steep = ~(np.abs(jacobian * guess) < 1e6 * max(size.max(), 1)).all(axis=0)
        free = vanished & steep
        if np.isfinite(jacobian).all():
            jacobian *= size
            for axis in (1, 0):
                largest = np.abs(jacobian).max(axis=axis, keepdims=True)
                jacobian /= np.where(largest > 0, largest, 1)
            _, singular, directions = np.linalg.svd(jacobian)
            free |= (np.abs(directions[singular < 1e-12]) > 1e-6).any(axis=0)
        return [self._names[row] for row in np.flatnonzero(free & moved)]
