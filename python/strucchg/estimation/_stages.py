"""What an estimate was asked to do, and where each of its stages ended."""

from __future__ import annotations

from dataclasses import dataclass

from strucchg import _core
from strucchg._types import Array
from strucchg.estimation._sample import Sample
from strucchg.estimation._search import Minimum, Point, Record, Search

METHODS = ("prais-winsten", "cochrane-orcutt", "least-squares")


@dataclass(frozen=True, eq=False)
class Design:
    """The model, the data and the estimator. It can be pickled."""

    search: Search
    sample: Sample
    method: str
    reweight: bool

    def second_stage(self, first: _core.Criterion, shown: Array) -> _core.Criterion:
        """The criterion that follows from the first stage's errors."""
        return first.second_stage(shown, self.method != "cochrane-orcutt", self.reweight)


@dataclass(frozen=True, eq=False)
class Stage:
    """A minimum of one criterion. `slopes` are those of the `whitened` errors."""

    x: Array
    solved: Record
    shown: Array
    fitted: Array
    whitened: Array
    slopes: Array
    rho: list[float]
    weights: list[float]
    converged: bool
    minima: list[Minimum]

    @classmethod
    def run(
        cls, search: Search, origin: Point, starts: list[Array], criterion: _core.Criterion
    ) -> tuple[Stage, Point]:
        """Search from every start; also return the workspace at the best minimum."""
        point, converged, minima = search.best_minimum(origin, starts, criterion)
        shown = point.family.shown()
        stage = cls(
            point.x,
            search.solved(point),
            shown,
            criterion.fitted(shown),
            criterion.residuals(shown),
            criterion.slopes(shown, point.family.slopes()),
            criterion.rho(),
            criterion.weights(),
            converged,
            minima,
        )
        return stage, point
