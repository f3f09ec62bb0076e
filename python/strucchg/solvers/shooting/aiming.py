"""The shooting methods as searches over a `Course`; see src/sc_core/shooting/search.hpp."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from strucchg import _core
from strucchg._errors import SolveError
from strucchg._types import Array
from strucchg.solvers.shooting.course import Course, Tactic

_ENDINGS = ("hit", "on_edge", "too_short", "infeasible", "unbracketed", "blocked")
_FIRST_PADDING, _MOST_PADDING = 640, 41_000
_MOST_SECANT_STEPS = 60
_ROUNDING = 2e-13
_RELAXATION = "sc.Relaxation() may solve the problem, or say more about why it has no solution."

#: Raises SolveError unless the points satisfy the model.
Check = Callable[[Array], object]


@dataclass
class Shot:
    """Points by date, the earliest first, and the error from each open end."""

    ending: str
    points: Array
    rounds: int
    end_error: float | None = None
    start_error: float | None = None
    tactic: Tactic | None = None

    @property
    def found(self) -> bool:
        return self.ending in ("hit", "on_edge")


class Marksman:
    """Solves one course. `tolerance` is the relative error to aim for at an open end."""

    def __init__(self, course: Course, tolerance: float, check: Check) -> None:
        self._course, self._tolerance, self._check = course, tolerance, check

    def forward(self) -> Shot:
        """Forward shooting; double-recursive shooting if there is no initial state."""
        course = self._course
        if course.initial is None:
            return self._double_recursive()
        return self._first_success(self._forward_shots(course.initial, course.dates), False)

    def backward(self) -> Shot:
        """Backward shooting. An open horizon is closed ever later, until that stops mattering."""
        course = self._course
        if course.initial is None:
            return self._double_recursive()
        if course.finite:
            return self._first_success(self._backward_shots(course), True)
        padding, previous, rounds = 150, None, 0
        while padding <= _MOST_PADDING // 8:
            longer = course.closed(padding)
            shots = (
                replace(s, points=s.points[: course.dates]) if s.found else s
                for s in self._backward_shots(longer)
            )
            shot = self._first_success(shots, True, last=longer.dates - 1)
            rounds += shot.rounds
            if (
                previous
                and (moved := self._distance(previous.points, shot.points)) <= self._tolerance
            ):
                return replace(shot, rounds=rounds, end_error=moved + _ROUNDING)
            padding, previous = 2 * padding, shot
        raise self._explain(Shot("too_short", np.empty(0), rounds), True, 0)

    def _first_success(self, shots: Iterator[Shot], backward: bool, last: int = -1) -> Shot:
        failures, invalid = [], None
        for shot in shots:
            if not shot.found:
                failures.append(shot)
                if shot.ending == "too_short":
                    break
                continue
            try:
                self._check(shot.points)
            except SolveError as error:
                invalid = invalid or error
                continue
            return replace(shot, rounds=shot.rounds + sum(failure.rounds for failure in failures))
        if invalid:
            raise invalid
        furthest = max(failures, key=lambda shot: (shot.ending != "infeasible", len(shot.points)))
        raise self._explain(furthest, backward, self._course.dates - 1 if last < 0 else last)

    def _starts(self, course: Course, date: int, backward: bool) -> Iterator[tuple[Tactic, Array]]:
        """Every tactic with a point to start from, the likeliest first."""
        for careful in (False, True):
            for point in course.guesses(date):
                for order, trial in enumerate(course.trial_rows(backward=backward)):
                    # More of the stock is safe; more of anything else is probably consumption.
                    is_stock = order == 0 and (backward or not course.integration_tolerance)
                    for side in (-1, 1) if is_stock else (1, -1):
                        slopes = (-side * backward, side) if course.finite else (0,)
                        for slope in slopes if backward or not course.finite else (0, -1, 1):
                            yield Tactic(trial, side, slope, careful), point

    def _spread(self, point: Array, trial: int | None) -> Array:
        """Two points that differ in the trial value."""
        assert trial is not None
        ends = np.array([point, point])
        value = point[trial]
        if self._course.positive[trial]:
            ends[:, trial] = value / 2, value * 2
        else:
            ends[:, trial] += np.array([-0.5, 0.5]) * (abs(value) or 1.0)
        return ends

    def _forward_shots(self, state: float, wanted: int) -> Iterator[Shot]:
        course = self._course
        for tactic, guess in self._starts(course, 0, backward=False):
            point = guess.copy()
            point[course.state] = state
            ends = self._spread(point, tactic.trial)
            if course.finite:
                yield self._fire(course, tactic, ends, course.dates, 0, course.target or (0, 0.0))
            else:
                yield self._open_shot(tactic, ends, wanted, self._tolerance / 10)

    def _backward_shots(self, course: Course) -> Iterator[Shot]:
        assert course.initial is not None
        target = course.state, course.initial
        for tactic, guess in self._starts(course, course.dates - 1, backward=True):
            ends = self._spread(guess, tactic.trial)
            yield self._fire(
                course, tactic, ends, course.dates, 0, target, backward_from=course.dates - 1
            )

    def _open_shot(
        self, tactic: Tactic, ends: Array, wanted: int, tolerance: float, *, backward: bool = False
    ) -> Shot:
        """The path from date 0 that never breaks down, in either direction of time."""
        course = self._course
        # Where no path breaks down, the one that is back at its start much later serves.
        target = course.state, float(ends[0, course.state])
        padding, previous, rounds = _FIRST_PADDING, None, 0
        while padding <= _MOST_PADDING:
            length = padding + (
                wanted if backward else max(wanted, min(course.reach, _MOST_PADDING))
            )
            shot = self._fire(
                course, tactic, ends, length, wanted, target, 0 if backward else None, tolerance
            )
            shot.rounds = rounds = rounds + shot.rounds
            if shot.ending == "hit":
                moved = self._distance(previous.points, shot.points) if previous else np.inf
                if moved <= 10 * tolerance:
                    return replace(shot, end_error=moved + (shot.end_error or 0.0))
                previous = shot
            elif shot.ending != "too_short":
                return shot
            padding *= 2
        return replace(shot, ending="too_short")

    def _fire(
        self,
        course: Course,
        tactic: Tactic,
        ends: Array,
        length: int,
        wanted: int,
        target: tuple[int, float],
        backward_from: int | None = None,
        tolerance: float = 0.0,
    ) -> Shot:
        backward = backward_from is not None
        first = 0 if backward_from is None else backward_from - length + 1
        ending, points, gap, rounds = _core.shoot(
            *course.equip(first, length, tactic, backward=backward),
            ends=ends,
            length=length,
            wanted=wanted,
            backward=backward,
            target_row=target[0],
            target=target[1],
            dying_side=tactic.dying_side,
            miss_slope=tactic.miss_slope,
            linear_gap=1e-11 if tactic.careful else 1e-8,
            tolerance=tolerance,
            iterations=60 if tactic.careful else 12,
            integration_tolerance=course.integration_tolerance,
        )
        error = gap + _ROUNDING if wanted else None
        return Shot(_ENDINGS[ending], points[:: -1 if backward else 1], rounds, error, None, tactic)

    def _double_recursive(self) -> Shot:
        """The state at date 0 from which the saddle path also has a past that never breaks down.

        The inner recursion shoots forward from a state, to a point on the saddle path. The outer
        one shoots backward from the line through two such points. Its answer is the next state to
        try, which makes this a secant method.
        """
        course, tolerance = self._course, self._tolerance
        state, positive = course.state, course.positive[course.state]
        rough = Marksman(course, 1e-4, lambda _: None)
        guesses = [float(point[state]) for point in course.guesses(0)][::-1]
        shots = (shot for guess in guesses for shot in rough._forward_shots(guess, 1))
        latest = rough._first_success(shots, False)
        assert latest.tactic is not None
        tactic, rounds = latest.tactic, latest.rounds
        step = 0.02
        value = latest.points[0, state] + step * (abs(latest.points[0, state]) or 1.0)
        for _ in range(_MOST_SECANT_STEPS):
            # Each solve need only be well ahead of the next secant step.
            accuracy = max(tolerance / 10, 1e-3 * min(step, 0.1) ** 2)
            point = latest.points[0].copy()
            point[state] = value
            ends = self._spread(point, tactic.trial)
            earlier, latest = latest, self._open_shot(tactic, ends, 1, accuracy)
            if not latest.found:
                latest = Marksman(course, accuracy, rough._check)._solve_from(value)
            line = np.array([earlier.points[0], latest.points[0]])
            outer = self._outer_shot(line[np.argsort(line[:, state])], accuracy)
            rounds += latest.rounds + outer.rounds
            last_step, before, value = step, value, outer.points[0, state]
            if positive:
                value = float(np.clip(value, before / 20, before * 20))
            step = abs(value - before) / max(abs(value), abs(before), 0.0 if positive else 1.0)
            # The line's slope is off by its length, and by the errors of its ends over that.
            noise = (earlier.end_error or 0.0) + (latest.end_error or 0.0)
            error = step * (last_step + noise / last_step) + 2 * accuracy + _ROUNDING
            if error <= tolerance / 2 + _ROUNDING:
                shot = self._first_success(self._forward_shots(value, course.dates), False)
                return replace(shot, rounds=rounds + shot.rounds, start_error=error)
            if step < 1e-9:  # The next line needs two points that are told apart.
                value, step = before + 1e-6 * (abs(before) or 1.0), 1e-6
        raise SolveError(
            f"No stable path found: shooting did not settle on {course.state_name!r}"
            f" in {course.label(0)}.\n{_RELAXATION}"
        )

    def _solve_from(self, state: float) -> Shot:
        return self._first_success(self._forward_shots(state, 1), False)

    def _outer_shot(self, line: Array, tolerance: float) -> Shot:
        shots = (
            self._open_shot(Tactic(None, side, 0, careful), line, 1, tolerance, backward=True)
            for careful in (False, True)
            for side in (-1, 1)
        )
        return Marksman(self._course, tolerance, lambda _: None)._first_success(shots, True, last=0)

    def _distance(self, old: Array, new: Array) -> float:
        floor = np.where(self._course.positive, 0.0, 1.0)
        return float((np.abs(new - old) / np.maximum(np.abs(new), floor)).max())

    def _explain(self, shot: Shot, backward: bool, last: int) -> SolveError:
        course, reached = self._course, len(shot.points)
        start = course.label(last if backward else 0)
        target = "the end condition" if course.finite else "a path that lasts"
        if backward and course.initial is not None:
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
                f"every shot missed {target}. Those that would come closer have no solution in "
                + course.label(last - reached if backward else reached),
            ),
        }[shot.ending]
        return SolveError(f"No path found by shooting: {reason}.\n{_RELAXATION}", kind=kind)
