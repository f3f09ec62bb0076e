"""Relaxation: Newton's method on all periods at once."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Integral, Real

import numpy as np

from strucchg._errors import SolveError, raise_together
from strucchg.solvers.failure import require_solution
from strucchg.solvers.guess import PLAIN_LEVELS, first_guess
from strucchg.solvers.horizon import solve_open
from strucchg.solvers.newton import Newton, Outcome, Trajectory
from strucchg.solvers.path import Path
from strucchg.solvers.problem import Problem
from strucchg.solvers.results import path_from
from strucchg.solvers.search import best_of, search, unless_collapsed
from strucchg.solvers.steady import find_steady_state, local_steady_states


class PathMethod(ABC):
    """A way to solve a deterministic problem, holding its own settings."""

    @abstractmethod
    def _solve(self, problem: Problem) -> Path:
        """Return the path, or raise. `problem.steady_end` has been turned into terminal values."""


@dataclass(frozen=True, kw_only=True)
class Relaxation(PathMethod):
    """Damped Newton on the whole path, in time and memory linear in the horizon.

    If Newton's method fails, other starting points and continuation are tried.

    Parameters
    ----------
    tolerance
        The largest scaled residual of a solution: ``|lhs - rhs|`` over the size of the equation's
        terms and of their response to a relative change in each variable. The iteration goes on to
        a thousandth of it where rounding allows.
    max_iterations
        For each attempt.
    horizon_tolerance
        The relative error to aim for where an end is open; see `Path.horizon_error`.

    Examples
    --------
    >>> import strucchg as sc
    >>> model = sc.Model("growth")
    >>> k, c = model.variables("k c", positive=True)
    >>> a = model.exogenous("a", 1.02**sc.t)
    >>> model.equation(k + c == a * k(-1) ** 0.3)
    >>> model.equation(c(+1) / c == 0.9 * 0.3 * a(+1) * k**-0.7)
    >>> path = sc.solve(model, 50, initial={"k": 1.0}, method=sc.Relaxation(tolerance=1e-12))
    >>> path.residual < 1e-12
    True
    """

    tolerance: float = 1e-10
    max_iterations: int = 100
    horizon_tolerance: float = 1e-11

    def __post_init__(self) -> None:
        mistakes = [
            f"{name} must lie between 0 and 1; it is {value!r}."
            for name in ("tolerance", "horizon_tolerance")
            if not (isinstance(value := getattr(self, name), Real) and 0 < float(value) < 1)
        ]
        if not (isinstance(self.max_iterations, Integral) and 0 < self.max_iterations < 2**31):
            mistakes.append(
                f"max_iterations must be a positive integer, not {self.max_iterations!r}."
            )
        raise_together(mistakes)

    @property
    def _newton(self) -> Newton:
        return Newton(self.tolerance, self.max_iterations)

    def _solve(self, problem: Problem) -> Path:
        newton = self._newton
        if problem.terminal is None:
            return solve_open(problem, newton, self.horizon_tolerance)
        outcome = newton.run(_start(problem))
        if not unless_collapsed(outcome, outcome.trajectory).converged:
            outcome = best_of(_finite_attempts(problem, newton))
        require_solution(outcome, problem, newton)
        return path_from(problem, outcome)


def with_steady_end(problem: Problem) -> Problem:
    """End at the steady state of the inputs in the period after the last."""
    steady = find_steady_state(problem, problem.last + 1, Newton())
    terminal = {name: [x] for name, x in steady.items()}
    return replace(problem, terminal=terminal, steady_end=False, ends_at_steady_state=True)


def _start(problem: Problem) -> Trajectory:
    return problem.trajectory(problem.first, first_guess(problem, problem.first, problem.periods))


def _finite_attempts(problem: Problem, newton: Newton) -> Iterator[Outcome]:
    start = _start(problem)
    yield search(start, newton)
    steady = local_steady_states(start, newton)
    if steady:
        yield search(steady, newton, persistent=False)
    for level in PLAIN_LEVELS:
        plain = problem.trajectory(problem.first, np.full_like(start.values, level))
        yield search(plain, newton, persistent=False)
    # Far from both ends, most finite paths stay near the infinite one.
    with suppress(SolveError):
        open_ended = solve_open(replace(problem, terminal=None), newton, 1e-4)
        yield search(_start(replace(problem, guess=dict(open_ended._as_guess()))), newton)
