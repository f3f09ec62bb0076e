"""Single searches over a `Course`, and the order in which tactics are tried.

The search itself is in src/sc_core/shooting/search.hpp.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np

from strucchg import _core
from strucchg._errors import SolveError
from strucchg._types import Array
from strucchg.solvers.shooting.course import Course, Tactic

ROUNDING = 2e-13  # The error that rounding leaves in a path.
ADVICE = "sc.Relaxation() may solve the problem, or say more about why it has no solution."
_ENDINGS = ("hit", "on_edge", "too_short", "infeasible", "unbracketed", "blocked")
# A stock this many times that at either end of a finite path does not come back.
_RUNAWAY = 30
_FIRST_PADDING, _LONG_SHOT_PADDING, _MOST_PADDING = 400, 3200, 52_000

#: Raises SolveError unless the points satisfy the model.
Check = Callable[[Array], object]


@dataclass
class Shot:
    """Points by date, the earliest first, and the error from each open end.

    `origin` is the date from which the march set out.
    """

    ending: str
    points: Array
    rounds: int
    tactic: Tactic
    origin: int
    backward: bool
    end_error: float | None = None
    start_error: float | None = None

    @property
    def found(self) -> bool:
        return self.ending in ("hit", "on_edge")


def starts(course: Course, date: int, *, backward: bool) -> Iterator[tuple[Tactic, Array]]:
    """Every tactic with a point to start from, the likeliest first."""
    rows, guesses = course.trial_rows(backward=backward), course.guesses(date)
    points: list[Array | None] = []
    for order, guess, careful, other_side, slope, cost in _ranked(len(rows), course.finite):
        if guess == len(points):
            points.append(next(guesses, None))
        if (point := points[guess]) is None:
            continue
        # More of the stock is safe; more of anything else is probably consumption.
        side = (-1 if rows[order] in course.stocks else 1) * (-1 if other_side else 1)
        if backward and rows[order] not in course.stocks:
            side = -side  # Going back in time, consumption draws on an earlier stock.
        if backward and slope == 0:
            slope = -side
        elif backward and slope == -side:
            continue
        yield Tactic(rows[order], side, slope, careful, long_shot=cost > 3), point


@cache
def _ranked(trials: int, finite: bool) -> list[tuple[int, int, bool, bool, int, float]]:
    choices = product(
        range(trials), (0, 1), (False, True), (False, True), (0, -1, 1)[: 1 + 2 * finite]
    )
    costed = [
        (
            order,
            guess,
            careful,
            side,
            slope,
            order + 2.2 * guess + 1.5 * careful + 2.4 * side + 2 * abs(slope),
        )
        for order, guess, careful, side, slope in choices
    ]
    return sorted(costed, key=lambda choice: choice[-1])


def spread(course: Course, point: Array, tactic: Tactic, doubt: float = 1.0) -> Array:
    """Two points that differ in the trial value. `doubt` is its relative error, at most 1."""
    assert tactic.trial is not None
    ends, value = np.array([point, point]), float(point[tactic.trial])
    if course.positive[tactic.trial]:
        ends[:, tactic.trial] = value / (1 + doubt), value * (1 + doubt)
    else:
        # A slack multiplier from a steady state is zero only within rounding.
        vanishes = abs(value) <= 1e-9 * min(np.abs(point).max(), 1.0)
        half = doubt * (1.0 if vanishes else abs(value)) / 2
        ends[:, tactic.trial] = value - half, value + half
    return ends


def fire(
    course: Course,
    tactic: Tactic,
    ends: Array,
    origin: int,
    length: int,
    *,
    backward: bool,
    target: tuple[int, float],
    wanted: int = 0,
    tolerance: float = 0.0,
) -> Shot:
    """One search from the line through `ends`. With `wanted` dates, the far end is open."""
    floor = overshoot = None
    # A discrete step forward is cheap even as the stock runs out.
    costly_end = backward or course.integration_tolerance > 0
    if costly_end and not tactic.careful and course.positive[target[0]]:
        floor = 0.0
        if backward and not wanted:
            low, high = sorted((target[1], float(ends[0, course.state])))
            floor, overshoot = low / 2, _RUNAWAY * high
    ending, points, gap, rounds, _ = _core.shoot(
        *course.equip(origin - backward * (length - 1), length, tactic, backward=backward),
        ends=ends,
        length=length,
        wanted=wanted,
        backward=backward,
        target_row=target[0],
        target=target[1],
        dying_side=tactic.dying_side,
        miss_slope=tactic.miss_slope,
        linear_gap=1e-11 if tactic.careful else 4e-7,
        tolerance=tolerance,
        floor=floor,
        overshoot=overshoot,
        integration_tolerance=course.integration_tolerance,
    )
    in_order, error = points[:: -1 if backward else 1], gap + ROUNDING if wanted else None
    return Shot(_ENDINGS[ending], in_order, rounds, tactic, origin, backward, error)


def fire_open(
    course: Course, tactic: Tactic, ends: Array, wanted: int, tolerance: float, *, backward: bool
) -> Shot:
    """The path from date 0 that never breaks down, in either direction of time."""
    # Where no path breaks down, the one that is back at its start much later serves.
    target = course.state, float(ends[0, course.state])
    known = wanted if backward else max(wanted, min(course.reach(), _MOST_PADDING))
    padding, previous, rounds = _FIRST_PADDING, None, 0
    while padding <= (_LONG_SHOT_PADDING if tactic.long_shot else _MOST_PADDING):
        shot = fire(
            course,
            tactic,
            ends,
            0,
            known + padding,
            backward=backward,
            target=target,
            wanted=wanted,
            tolerance=tolerance,
        )
        shot.rounds = rounds = rounds + shot.rounds
        if shot.ending == "hit":
            moved = distance(course, previous.points, shot.points) if previous else math.inf
            if moved <= 10 * tolerance:
                return replace(shot, end_error=moved + (shot.end_error or 0.0))
            previous = shot
        elif shot.ending != "too_short":
            return shot
        padding *= 2
    return replace(shot, ending="too_short")


def distance(course: Course, old: Array, new: Array) -> float:
    """The largest difference: relative, but absolute for small unrestricted values."""
    floor = np.where(course.positive, 0.0, 1.0)
    return float((np.abs(new - old) / np.maximum(np.abs(new), floor)).max())


def first_success(course: Course, shots: Iterable[Shot], check: Check | None = None) -> Shot:
    """The first shot that is found and passes the check; else the most telling failure."""
    failures: list[Shot] = []
    invalid = None
    for shot in shots:
        if not shot.found:
            if shot.ending == "too_short" and not failures:
                raise explain(course, shot)
            failures.append(shot)
            continue
        try:
            if check:
                check(shot.points)
        except SolveError as error:
            invalid = invalid or error
            continue
        shot.rounds += sum(failure.rounds for failure in failures)
        return shot
    opened = [shot for shot in failures if shot.ending != "infeasible"]
    raise invalid or explain(course, next((s for s in opened if s.tactic.careful), failures[0]))


def explain(course: Course, shot: Shot) -> SolveError:
    """Say why a search failed."""
    start = course.label(shot.origin)
    stuck = course.label(shot.origin + len(shot.points) * (-1 if shot.backward else 1))
    target = "the end condition" if course.finite else "a path that lasts"
    if shot.backward and course.initial is not None:
        target = f"the initial value of {course.state_name!r}"
    kind, reason = {
        "too_short": (
            "horizon",
            "the path still depends on where the horizon is cut off, however far that is. The "
            "model may be indeterminate, or its utility infinite",
        ),
        "infeasible": ("domain", f"no trial value solves the equations of {start}"),
        "unbracketed": ("stalled", f"every shot from {start} missed {target} on the same side"),
        "blocked": (
            "domain",
            f"every shot from {start} missed {target}, and the nearest broke down by {stuck}",
        ),
    }[shot.ending]
    return SolveError(f"No path found by shooting: {reason}.\n{ADVICE}", kind=kind)
