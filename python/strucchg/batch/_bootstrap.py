"""A job that re-estimates a model on artificial samples."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from strucchg._errors import ModelError
from strucchg._types import Array
from strucchg.batch._job import Chunk, Job, Runner
from strucchg.solvers.stochastic.simulations import Failure

if TYPE_CHECKING:
    from strucchg.batch._batch import Batch

_REASON = "no path or no minimum was found for this sample"


@dataclass(frozen=True, eq=False, init=False)
class Bootstrap(Job):
    """The residual bootstrap of `Estimate.bootstrap`. Give the batch to ``fit.with_draws``.

    It holds each unknown by its name and, with two stages, as ``first_stage.NAME`` too.

    Parameters
    ----------
    fit
        The result of `sc.estimate`.
    around
        As in `Estimate.bootstrap`.

    Examples
    --------
    >>> import pandas as pd, strucchg as sc
    >>> model = sc.Model()
    >>> x = model.variable("x")
    >>> model.equation(x == x(-1) + model.parameter("drift", 0.0))
    >>> data = pd.DataFrame({"x": [1.1, 1.9, 3.2, 3.9, 5.1, 5.9]}, index=range(2001, 2007))
    >>> fit = sc.estimate(model, data, {"drift": (0, 2)}, initial={"x": 0}, method="least-squares")
    >>> from strucchg.batch import Bootstrap
    >>> batch = sc.run_batch(Bootstrap(fit), draws=40, seed=1, progress=False)
    >>> fit.with_draws(batch).draws.shape
    (40, 1)
    """

    _draw: Any

    def __init__(self, fit: Any, *, around: Literal["final", "first"] = "final") -> None:
        if not hasattr(fit, "_bootstrap_draw"):
            raise ModelError(f"Bootstrap takes a result of sc.estimate, not {type(fit).__name__}.")
        object.__setattr__(self, "_draw", fit._bootstrap_draw(around=around))

    def prepare(self, seed: int, threads: int) -> Runner:
        draw = self._draw.seeded(seed)
        names = _columns(draw.names, draw.stages)

        def run(draws: range) -> Chunk:
            table = np.array([draw(index).ravel() for index in draws])
            failed = np.flatnonzero(np.isnan(table).any(axis=1))
            failures = [Failure(draws[int(row)], "stalled", None, _REASON) for row in failed]
            return Chunk(dict(zip(names, table.T, strict=True)), failures)

        return run

    def describe(self) -> Mapping[str, Any]:
        described: Mapping[str, Any] = self._draw.describe()
        return described


def bootstrap_table(batch: Batch, unknowns: tuple[str, ...], stages: int) -> Array:
    """A batch of `Bootstrap` as draws x stages x unknowns."""
    columns = [batch[name] for name in _columns(unknowns, stages)]
    return np.column_stack(columns).reshape(len(batch), stages, len(unknowns))


def _columns(unknowns: tuple[str, ...], stages: int) -> list[str]:
    return [prefix + name for prefix in ("first_stage.", "")[-stages:] for name in unknowns]
