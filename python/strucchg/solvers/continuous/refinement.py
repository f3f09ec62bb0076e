"""Makes a mesh finer, where it is too coarse, until a solution is accurate."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from strucchg._errors import SolveError
from strucchg._types import Array
from strucchg.solvers.continuous.mesh import Curve, Mesh
from strucchg.solvers.continuous.problem import MOST_INTERVALS, ContinuousProblem, subdivide
from strucchg.solvers.newton import Newton, Outcome, Trajectory
from strucchg.solvers.search import search

_MOST_REFINEMENTS, _MOST_PIECES = 40, 6


class Refinement:
    """One run, with its last `outcome` and `error`, and all its `iterations`."""

    outcome: Outcome

    def __init__(
        self, problem: ContinuousProblem, newton: Newton, tolerance: float, stages: int
    ) -> None:
        self._problem, self._newton = problem, newton
        self._tolerance, self._stages = tolerance, stages
        self.iterations, self.error = 0, np.inf

    def run(self, coarse: Curve) -> Array | None:
        """The variables at the problem's times, positive ones in logs; None if a solve fails."""
        problem, tolerance = self._problem, self._tolerance
        for _ in range(_MOST_REFINEMENTS):
            if (fine := self._solve(*coarse.halved())) is None:
                return None
            # Each time is a node, but for rounding.
            wanted = (fine.edges[1:] + fine.edges[:-1]).searchsorted(2 * problem.times)
            # Between its nodes the coarse curve is of lower order, so it is no yardstick there.
            gaps, units = np.zeros(fine.nodes.shape), _units(problem, fine)
            gaps[:, ::2] = fine.nodes[:, ::2] - coarse.nodes
            self.error, hidden = float(np.abs(gaps / units).take(wanted, axis=1).max()), None
            if self.error <= tolerance:
                hidden = self._hidden_errors(coarse, fine)
                self.error = max(self.error, float(hidden.max()))
            if self.error <= tolerance:
                return (
                    fine(problem.times)
                    if problem.flow.algebraic
                    else fine.nodes.take(wanted, axis=1)
                )
            if (wanted % 2).any():
                coarse = fine
                continue
            if hidden is None:
                gaps = (fine.nodes - coarse(fine.edges)[problem.flow.differential]) / units
                pieces = self._pieces(coarse.edges, gaps)
            else:
                pieces = np.where(hidden > tolerance, _MOST_PIECES, 1)
            worst, edges = float(coarse.edges[pieces.argmax()]), subdivide(coarse.edges, pieces)
            if len(edges) > MOST_INTERVALS or np.diff(edges).min() < 1e-14 * abs(worst):
                break
            if (finer := self._solve(*fine.on(edges))) is None:
                return None
            coarse = finer
        raise SolveError(
            f"The mesh error is still {self.error:.0e}, against a tolerance of {tolerance:.0e}. "
            f"The path is roughest near time {worst:g}.\nTry a larger "
            "sc.Collocation(tolerance=...), or include the times at which an input jumps in "
            "periods=.",
            period=worst,
        )

    def failure(self) -> SolveError:
        """Why `run` returned nothing."""
        return SolveError(
            "No path found: the solution on a coarse mesh was lost on one of "
            f"{self.outcome.trajectory.periods} intervals.\nThe path may run into a singularity; "
            "or try a smaller sc.Collocation(step=...).",
            kind=self.outcome.status,
        )

    def _solve(self, mesh: Mesh, start: Trajectory) -> Curve | None:
        outcome, wanted = search(start, self._newton), max(self._tolerance / 1000, 1e-14)
        self.iterations += outcome.iterations
        if outcome.converged and outcome.error > wanted:
            # A guess that passes as it is would make the two meshes look alike. On very short
            # intervals the equations are nearly linear as written, and far from it in logs.
            plain = replace(outcome.form, in_logs=False)
            polished = Newton(wanted, 3).run(outcome.trajectory.copy(), plain)
            self.iterations += polished.iterations
            outcome = polished if polished.converged else outcome
        self.outcome = outcome
        return Curve(mesh, outcome.trajectory) if outcome.converged else None

    def _hidden_errors(self, coarse: Curve, fine: Curve) -> Array:
        """By coarse interval, the errors of `fine` that its gap to `coarse` may not show."""
        local = fine.local_errors()
        # What Newton's method leaves in the equations looks like an error of the mesh.
        errors: Array = np.fmax(local[::2], local[1::2]) - 100 * self.outcome.error
        if errors.max() <= self._tolerance:
            return errors
        # Halving cuts a smooth interval's error by 32 or more, and then the gap does show it.
        rough = np.isfinite(errors) & ~(errors < coarse.local_errors() / 8)
        return np.where(rough, errors * np.exp(-24 * _depth(self._problem, coarse.edges)), 0.0)

    def _pieces(self, edges: Array, gaps: Array) -> Array:
        """Into how many pieces to cut each interval."""
        # The gap at the middle, less what the ends inherit, is the interval's own error.
        own = np.abs(gaps[:, 1::2] - (gaps[:, :-1:2] + gaps[:, 2::2]) / 2).max(axis=0)
        roughness = (own * np.exp(-12 * _depth(self._problem, edges))) ** (1 / (self._stages + 1))
        most = min(1.3 * (self.error / self._tolerance) ** (1 / (2 * self._stages)), _MOST_PIECES)
        return np.asarray(np.ceil(most * roughness / (roughness.max() or 1)).clip(1).astype(int))


def _units(problem: ContinuousProblem, curve: Curve) -> Array | float:
    """A unit of error: 1 in logs; for other variables, their largest value since the first time."""
    signs = [problem.flow.positive[row] for row in problem.flow.differential]
    if all(signs):
        return 1.0
    positive = np.array(signs)[:, None]
    levels, times = np.abs(curve.nodes), problem.times
    start, end = curve.edges.searchsorted(times[[0, -1]])
    peak = levels[:, start : end + 1].max(axis=1, keepdims=True)
    levels[:, start:] = np.maximum.accumulate(levels[:, start:], axis=1)
    return np.where(positive, 1.0, np.maximum(levels, np.where(peak > 1e-12, peak / 100, 1.0)))


def _depth(problem: ContinuousProblem, edges: Array) -> Array:
    """How far into the padding each interval lies, from 0 to 1.

    Errors there die out on their way to the window, as those of the end rule do.
    """
    first, last = problem.times[[0, -1]]
    early = (first - edges[1:]).clip(0) / ((first - edges[0]) or 1)
    late = (edges[:-1] - last).clip(0) / ((edges[-1] - last) or 1)
    return np.asarray(early + late)
