"""Forward, backward and double-recursive shooting, for discrete and continuous time alike."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from strucchg._errors import SolveError
from strucchg._types import Array
from strucchg.solvers.shooting.course import Course, Tactic
from strucchg.solvers.shooting.shots import (
    ADVICE,
    ROUNDING,
    Check,
    Shot,
    distance,
    explain,
    fire,
    fire_open,
    first_success,
    spread,
    starts,
)

_BACKWARD_PADDINGS = (150, 300, 600, 1200, 2400, 4800)
_MOST_SECANT_STEPS = 60


def aim(course: Course, tolerance: float, check: Check | None, *, backward: bool) -> Shot:
    """Solve a course. `tolerance` is the relative error to aim for at an open end."""
    if course.initial is None:
        return _double_recursive(course, tolerance, check)
    if not backward:
        shots = _forward_shots(course, course.initial, course.dates, tolerance / 10)
        return first_success(course, shots, check)
    if course.finite:
        return first_success(course, _backward_shots(course, course.dates), check)
    return _backward_from_afar(course, tolerance, check)


def _forward_shots(course: Course, state: float, wanted: int, tolerance: float) -> Iterator[Shot]:
    for tactic, guess in starts(course, 0, backward=False):
        ends = spread(course, guess, tactic)
        ends[:, course.state] = state
        if course.finite:
            yield fire(course, tactic, ends, 0, course.dates, backward=False, target=course.target)
        else:
            yield fire_open(course, tactic, ends, wanted, tolerance, backward=False)


def _backward_shots(course: Course, kept: int) -> Iterator[Shot]:
    assert course.initial is not None
    target, last = (course.state, course.initial), course.dates - 1
    for tactic, guess in starts(course, last, backward=True):
        ends = spread(course, guess, tactic)
        shot = fire(course, tactic, ends, last, course.dates, backward=True, target=target)
        if shot.found:
            shot.points = shot.points[:kept]
            shot.points[0, course.state] = course.initial  # The check then counts any miss.
        yield shot


def _backward_from_afar(course: Course, tolerance: float, check: Check | None) -> Shot:
    """Close an open horizon ever later, until that stops mattering."""
    previous, rounds = None, 0
    for padding in _BACKWARD_PADDINGS:
        longer = course.closed(padding)
        shot = first_success(longer, _backward_shots(longer, course.dates), check)
        rounds += shot.rounds
        if previous and (moved := distance(course, previous.points, shot.points)) <= tolerance:
            return replace(shot, rounds=rounds, end_error=moved + ROUNDING)
        previous = shot
    raise explain(course, replace(shot, ending="too_short"))


def _double_recursive(course: Course, tolerance: float, check: Check | None) -> Shot:
    """Find the state at date 0 from which the saddle path also has a past that lasts.

    The inner recursion shoots forward from a state, to a point on the saddle path. The outer one
    shoots backward from the line through two such points. Its answer is the next state to try,
    which makes this a secant method.
    """
    state, positive = course.state, course.positive[course.state]
    guesses = [float(point[state]) for point in course.guesses(0)][::-1]
    latest = first_success(course, (s for k in guesses for s in _forward_shots(course, k, 1, 1e-5)))
    rounds, step, floor = latest.rounds, 0.02, 0.0 if positive else 1.0

    def moved(start: float, step: float) -> float:
        """Away from zero, in the units in which steps and errors are judged."""
        return start + math.copysign(step * max(abs(start), floor), start)

    value = moved(latest.points[0, state], step)
    # The saddle path's point at `value` is near `expected`, which is off by about `error`.
    expected, error, accuracy = latest.points[0], step, max(tolerance / 10, 1e-6)

    def inner(wanted: int, accuracy: float) -> Iterator[Shot]:
        ends = spread(course, expected, latest.tactic, min(max(10 * error, 1e-7), 1.0))
        ends[:, state] = value
        yield fire_open(course, latest.tactic, ends, wanted, accuracy, backward=False)
        yield from _forward_shots(course, value, wanted, accuracy)

    for _ in range(_MOST_SECANT_STEPS):
        earlier, latest = latest, first_success(course, inner(1, accuracy))
        line = np.array([earlier.points[0], latest.points[0]])
        outer = first_success(course, _outer(course, line[line[:, state].argsort()], accuracy))
        rounds += latest.rounds + outer.rounds
        expected = outer.points[0]
        last_step, before, value = step, value, float(expected[state])
        if positive:
            value = min(max(value, before / 20), before * 20)
        step = abs(value - before) / max(abs(value), abs(before), floor)
        # The line's slope is off by its length, and by the errors of its ends over that.
        noise = (earlier.end_error or 0.0) + (latest.end_error or 0.0)
        error = step * (last_step + noise / last_step) + 2 * accuracy
        if error <= tolerance / 2:
            shot = first_success(course, inner(course.dates, tolerance / 10), check)
            return replace(shot, rounds=rounds + shot.rounds, start_error=error + ROUNDING)
        if step < 1e-9:  # The next line needs two points that are told apart.
            value, step, error = moved(before, 1e-6), 1e-6, 1e-6
        if step > 0.1:  # A line says little about points this far along it.
            expected, error = latest.points[0], 1.0
        # Each solve need only be well ahead of the next secant step.
        accuracy = max(tolerance / 10, 1e-4 * min(step, 0.1) ** 3)
    raise SolveError(
        f"No stable path found: shooting did not settle on {course.state_name!r} in "
        f"{course.label(0)}.\n{ADVICE}"
    )


def _outer(course: Course, line: Array, tolerance: float) -> Iterator[Shot]:
    for careful, side in ((False, -1), (True, -1), (True, 1)):
        tactic = Tactic(None, side, careful=careful)
        yield fire_open(course, tactic, line, 1, tolerance, backward=True)
