"""Open ends: pad the path, close it with an end rule, lengthen until the window is still."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice, product

import numpy as np

from strucchg._errors import SolveError, listing
from strucchg._types import Array
from strucchg.solvers.failure import require_solution, solve_error
from strucchg.solvers.guess import PLAIN_LEVELS, extend, first_guess
from strucchg.solvers.newton import USUAL_FORM, End, Newton, Outcome, Trajectory
from strucchg.solvers.newton_system import newton_system
from strucchg.solvers.path import Path
from strucchg.solvers.problem import Problem
from strucchg.solvers.results import path_from
from strucchg.solvers.search import best_of, continuation, search, unless_collapsed
from strucchg.solvers.stability import (
    count_roots,
    exploding_variables,
    responses,
    sizes,
    trending_variables,
)
from strucchg.solvers.steady import local_steady_states

_FIRST_PADDING = 100
_MOST_PADDING = 200_000
_SHORT_SPANS = (40, 10)
# On a true path the response is at most about 1 / (root - 1)^2, however short the padding.
_FALSE_RESPONSE = 1e7
# Rounding leaves about this much error in a converged path.
_ROUNDING = 2e-13
_DIVERGENT_VALUE = (
    "The model is explosive: the path keeps changing as the horizon grows, as when a present value "
    "does not converge.\nCheck that growth is slower than discounting."
)


@dataclass
class _Candidate:
    """A solution, and by period its largest response to an error at each open end."""

    outcome: Outcome
    to_start: Array
    to_end: Array

    @property
    def at(self) -> Trajectory:
        return self.outcome.trajectory


def solve_open(problem: Problem, newton: Newton, tolerance: float) -> Path:
    """Solve a problem whose future is open, and maybe its past."""
    try:
        return _OpenHorizon(problem, newton, tolerance, End.GROWTH).solve()
    except SolveError as error:
        # Under an input that cycles, steady growth at the end can need stocks to jump.
        if error.kind != "explosive":
            with suppress(SolveError):
                return _OpenHorizon(problem, newton, tolerance, End.FLAT).solve(most_starts=4)
        raise


class _OpenHorizon:
    """One search, with one `rule` for the open ends."""

    def __init__(self, problem: Problem, newton: Newton, tolerance: float, rule: End) -> None:
        self._rule = rule
        self._problem = problem
        self._newton = newton
        self._tolerance = tolerance
        self._open_start = problem.initial is None
        self._iterations = 0
        self._failures: list[Outcome] = []
        self._false: list[_Candidate] = []
        self._steady: Trajectory | None = None
        # Padding starts where the data end, so that all of them count.
        reaches = [source.reach(problem.origin) for source in problem.sources.values()]
        reaches = [(first, last) for first, last in reaches if last - first < _MOST_PADDING]
        first = min([problem.first, *(first for first, _ in reaches)])
        last = max([problem.last, *(last for _, last in reaches)])
        self._first = max(first, problem.first - _MOST_PADDING) - _FIRST_PADDING
        self._first = self._first if self._open_start else problem.first
        self._last = min(last, problem.last + _MOST_PADDING) + _FIRST_PADDING

    def solve(self, most_starts: int | None = None) -> Path:
        for outcome in islice(self._first_solutions(), most_starts):
            candidate = self._examine(outcome)
            while candidate and (
                candidate.at.first > self._first or candidate.at.last < self._last
            ):
                at = candidate.at
                before = min(at.first - self._first, at.periods)
                longer = self._lengthened(candidate, before, min(self._last - at.last, at.periods))
                candidate = next(filter(None, map(self._examine, longer)), None)
            path = candidate and self._settle(candidate)
            if path:
                return path
        raise self._explain()

    def _first_solutions(self) -> Iterator[Outcome]:
        """Solutions of the padded problem or a shorter one, from ever less direct starts."""
        problem, newton = self._problem, self._newton
        whole = self._start(self._first, self._last)
        if hinted := bool(problem.guess):
            yield search(whole, newton, persistent=False)
            self._problem = problem = replace(problem, guess={})
        hint = whole
        if hinted:
            whole = self._start(self._first, self._last)
        self._steady = local_steady_states(whole, newton)
        if hinted and not self._steady:
            self._steady = local_steady_states(hint, newton)
        # Trends that are not solved for in logs are easier to find on a short span.
        direct = self._steady and not trending_variables(self._steady, problem.compiled)
        if self._steady and direct:
            yield search(self._steady, newton, persistent=False)
        spans = [self._start(problem.first, problem.first + span - 1) for span in _SHORT_SPANS]
        for short in spans:
            for start in filter(None, (self._steady and local_steady_states(short, newton), short)):
                yield search(start, newton, persistent=False)
                yield continuation(start, newton, from_rest=True)
        # Initial values far from the path mislead as a guess, and so may a 1.
        for level, short in product(PLAIN_LEVELS, spans):
            values = np.full_like(short.values, level)
            yield search(self._closed(short.first, values), newton)
        for start in filter(None, (None if direct else self._steady, whole)):
            yield search(start, newton, persistent=False)
        for start in filter(None, (self._steady, whole)):
            yield continuation(start, newton, from_rest=True)
        for start in filter(None, (*spans, self._steady, hint)):
            for sign in (-1, 1) if problem.compiled.lags and problem.compiled.leads else ():
                yield search(self._with_feedback(start, sign), newton, persistent=False)

    def _start(self, first: int, last: int) -> Trajectory:
        values = first_guess(self._problem, first, last - first + 1)
        return self._closed(first, values)

    def _closed(self, first: int, values: Array) -> Trajectory:
        at = self._problem.trajectory(first, values, self._rule)
        if self._open_start:
            at.start = self._rule
        return at

    @staticmethod
    def _with_feedback(at: Trajectory, sign: float) -> Trajectory:
        """Let the end rule also ask the states to keep their growth rate."""
        states, scale = newton_system(at.compiled, USUAL_FORM).states, sizes(at)[:, -1]
        rows, columns = np.ogrid[: len(scale), : len(states)]
        mix = 1 + 0.5 * np.cos(1.0 + rows * (columns + 1.0) + columns)
        with np.errstate(invalid="ignore"):  # Newton's method reports a start that has overflowed.
            return replace(at, feedback=sign * mix * scale[:, None] / scale[states])

    def _examine(self, outcome: Outcome) -> _Candidate | None:
        """Record a failed or false solution, and return any other."""
        self._iterations += outcome.iterations
        if not outcome.converged:
            self._failures.append(outcome)
            return None
        require_solution(outcome, self._problem, self._newton)
        sides = (False, True) if self._open_start else (False,)
        to_end, *others = responses(outcome, to_start=sides).max(axis=1)
        candidate = _Candidate(outcome, others[0] if others else np.zeros(len(to_end)), to_end)
        if not max(self._responses(candidate)) < _FALSE_RESPONSE:
            self._false.append(candidate)
            return None
        return candidate

    def _responses(self, candidate: _Candidate) -> tuple[float, float]:
        """The window's largest responses; for a short trajectory, those of its far end."""
        at, problem = candidate.at, self._problem
        if at.first > self._first or at.last < self._last:
            return float(candidate.to_start[-1]), float(candidate.to_end[0])
        window = slice(problem.first - at.first, problem.last - at.first + 1)
        return float(candidate.to_start[window].max()), float(candidate.to_end[window].max())

    def _lengthened(self, candidate: _Candidate, before: int, after: int) -> Iterator[Outcome]:
        """Attempts with more periods, then with ever smaller shares of them."""
        at, declared = candidate.at, self._problem.compiled
        in_logs = declared.with_positive(trending_variables(at, declared))
        for share, compiled in product((1, 2, 8), dict.fromkeys((in_logs, declared))):
            more = -(-before // share), -(-after // share)
            if not newton_system(compiled, USUAL_FORM).fits(at.periods + sum(more)):
                continue
            values = extend(at.values[:, 1:-1], more[0] + 1, more[1] + 1)
            if not more[0]:
                values[:, 0] = at.values[:, 0]
            start = self._closed(at.first - more[0], values)
            start.compiled = compiled
            if at.feedback is not None:
                start = self._with_feedback(start, np.sign(at.feedback[0, 0]))
            form = candidate.outcome.form if compiled is at.compiled else USUAL_FORM
            yield unless_collapsed(self._newton.run_safely(start.copy(), form), start)

    def _settle(self, candidate: _Candidate) -> Path | None:
        """Lengthen until the window neither moves nor responds; None if the path proves false."""
        problem, tolerance = self._problem, self._tolerance
        moved, setbacks, calm = np.inf, 0, 0
        while True:
            at, felt = candidate.at, self._responses(candidate)
            self._refuse_explosion(candidate.outcome)
            calm = calm + 1 if max(felt) <= tolerance else 0
            # With no response left, a window that still moves shows the rounding error.
            if calm and (moved <= tolerance or (calm > 3 and moved <= 1e-6)):
                break
            before = _more_padding(candidate.to_start[problem.first - at.first :: -1], tolerance)
            after = _more_padding(candidate.to_end[problem.last - at.first :], tolerance)
            longer, attempts = None, self._lengthened(candidate, before * self._open_start, after)
            may_grow = at.periods - problem.periods < _MOST_PADDING and setbacks < 3
            for outcome in attempts if may_grow else ():
                gap = self._distance(at, outcome.trajectory) if outcome.converged else np.inf
                if calm and gap <= tolerance:  # The same path, so its responses are known.
                    self._iterations += outcome.iterations
                    require_solution(outcome, problem, self._newton)
                    self._refuse_explosion(outcome)
                    return self._path(outcome, gap, felt)
                if longer := self._examine(outcome):
                    break
            if longer is None:
                if max(felt) >= 1:
                    self._false.append(candidate)
                    return None
                if max(moved, *felt) <= 1e4 * tolerance:  # Levels overflow further out.
                    break
                raise self._unsettled(candidate, moved)
            previous, moved = moved, gap
            if moved > 0.5 and previous > 0.5 and np.isfinite(previous):
                setbacks += 1
            else:
                setbacks += max(self._responses(longer)) > max(0.9 * max(felt), tolerance)
            candidate = longer
        return self._path(candidate.outcome, moved, felt)

    def _path(self, outcome: Outcome, moved: float, felt: tuple[float, float]) -> Path:
        outcome.iterations = self._iterations
        rounding = _ROUNDING + 10 * outcome.error
        start_error, end_error = (max(moved, error) + rounding for error in felt)
        return path_from(
            self._problem, outcome, start_error if self._open_start else None, end_error
        )

    def _distance(self, old: Trajectory, new: Trajectory) -> float:
        first, last = self._problem.first, self._problem.last
        before, after = old.between(first, last), new.between(first, last)
        scale = after
        if not all(new.compiled.positive):
            scale = sizes(new)[:, first - new.first : last - new.first + 1]
            scale = np.where(np.array(new.compiled.positive)[:, None], after, scale)
        return float((np.abs(after - before) / scale).max())

    def _error(self, kind: str, message: str, outcome: Outcome) -> SolveError:
        outcome.iterations = self._iterations
        return SolveError(
            f"{message}\nThe last path tried is in `error.result`.",
            kind=kind,
            residual=outcome.error,
            result=path_from(self._problem, outcome),
        )

    def _refuse_explosion(self, outcome: Outcome) -> None:
        at = outcome.trajectory
        rows = (
            exploding_variables(outcome, self._problem.compiled)
            if at.compiled.lags and not self._open_start
            else []
        )
        if rows:
            declared = list(at.compiled.variables)
            names = listing(
                dict.fromkeys(repr(declared[at.compiled.dated[row][0]]) for row in rows)
            )
            raise self._error(
                "explosive",
                f"The model is explosive: the initial values drive {names} away exponentially, and "
                "no forward-looking variable can stop it.\nCheck signs and timing. If this is "
                "meant as growth, declare the variable positive=True.",
                outcome,
            )

    def _unsettled(self, candidate: _Candidate, moved: float) -> SolveError:
        at, left = candidate.at, max(self._responses(candidate))
        if 0.5 < moved < np.inf:
            return self._error("explosive", _DIVERGENT_VALUE, candidate.outcome)
        message = (
            f"The infinite horizon was not reached. With periods {at.first} to {at.last} the error "
            f"from the ends is about {left if np.isinf(moved) else max(moved, left):.0e}, and no "
            "longer path could be solved.\nTry sc.Relaxation(horizon_tolerance=...) with a larger "
            "value, give terminal=, or check that the model has a solution at later dates."
        )
        return self._error("horizon", message, candidate.outcome)

    def _past_persists(self) -> bool:
        if self._false:
            to_start, to_end = self._responses(self._false[0])
            return to_start > to_end
        roots = count_roots(self._start(self._first, self._first + 3), 1, in_logs=True)
        return roots is not None and roots.inside + roots.outside < 2 * roots.wanted

    def _explain(self) -> SolveError:
        """Say why no start led to a true solution."""
        outcomes = [candidate.outcome for candidate in self._false] or self._failures
        best = outcomes[0] if self._false else best_of(outcomes)
        at = self._steady or (best.trajectory if self._false else None)
        roots = at and count_roots(at, at.periods - 2)
        if roots and roots.outside > roots.wanted:
            message = (
                f"The model is explosive: late in the path it has {roots.outside - roots.wanted} "
                "more unstable roots than forward-looking variables to offset them.\nCheck signs "
                "and timing: a stock is k where it is chosen and k(-1) where it is used."
            )
            return self._error("explosive", message, best)
        if self._open_start and self._past_persists():
            message = (
                "The model is indeterminate without an initial condition: its past never stops "
                "mattering, as with a unit root.\nTry sc.solve with initial=."
            )
            return self._error("indeterminate", message, best)
        if roots and roots.inside == roots.wanted == roots.outside and self._false:
            if not self._problem.compiled.lags:  # With nothing to accumulate, no path is false.
                return self._error("explosive", _DIVERGENT_VALUE, best)
            message = (
                "No path found: every solution of the padded equations was a false one, which "
                "depends on the end rule (such as saving for ever).\nCheck that utility is "
                "finite, or try a guess= nearer to the true path."
            )
            return self._error("horizon", message, best)
        if (
            self._false
            or (roots and roots.outside < roots.wanted and best.status == "singular")
            or (roots and roots.inside > roots.wanted)
        ):
            message = (
                "The model is indeterminate: many stable paths meet its equations, so early "
                "periods depend on the distant future however far it is.\nCheck signs and timing, "
                "or choose one path with terminal=."
            )
            return self._error("indeterminate", message, best)
        best.iterations = self._iterations
        return solve_error(best, self._problem, self._newton)


def _more_padding(outward: Array, tolerance: float) -> int:
    """How much to add, given the response from the window's edge out to one end."""
    padding = len(outward) - 1
    edge, midway = outward[: padding // 8 + 1].max(), outward[: 5 * padding // 8 + 1].max()
    if edge <= tolerance:
        return max(padding // 4, 16)
    rate = np.log(midway / edge) / (padding / 2)
    needed = np.log(10 * edge / tolerance) / rate if rate > 0 else padding
    return int(np.clip(needed, max(padding // 4, 16), 3 * padding))
