"""The residual bootstrap: one draw as a pure function of its index."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from strucchg import _core
from strucchg._errors import DataError
from strucchg._types import Array
from strucchg.estimation._search import Family, Record
from strucchg.estimation._stages import Design, Stage

_START_UP = 100
# Leaves a draw about a thousandth of a standard error from its minimum.
_TOLERANCE = 1e-9
_PILOT_DRAWS, _PILOT_SEED = 48, 2**63
_LARGEST_RHO = 0.99
_FEWEST_INNOVATIONS = 5


@dataclass(frozen=True, eq=False)
class BootstrapDraw:
    """``draw(index)`` re-estimates the model on one artificial sample.

    It returns stages x unknowns, all NaN if the draw failed. The result depends only on the seed
    and the index. The object may be shared by threads, and pickled. Get it from
    `Estimate._bootstrap_draw`.
    """

    seed: int
    _design: Design
    _solved: Record
    _fitted: Array
    _innovations: Array
    _rho: list[float]

    @classmethod
    def around(cls, stage: Stage, design: Design, seed: int) -> BootstrapDraw:
        """Draws whose errors are added to this stage's fit."""
        sample = design.sample
        rho = sample.criterion().second_stage(stage.shown, True, False).rho()
        errors = sample.data - stage.fitted
        innovations = errors[:, 1:] - np.array(rho)[:, None] * errors[:, :-1]
        innovations = innovations[:, np.isfinite(innovations).any(axis=0)]
        for name, count in zip(sample.series, np.isfinite(innovations).sum(axis=1), strict=True):
            if count < _FEWEST_INNOVATIONS:
                raise DataError(
                    f"The bootstrap needs at least {_FEWEST_INNOVATIONS} pairs of consecutive "
                    f"observations of each series, and {name!r} has {count}."
                )
        innovations -= np.nanmean(innovations, axis=1, keepdims=True)
        fitted = np.where(np.isnan(sample.data), np.nan, stage.fitted)
        return cls(seed, design, stage.solved, fitted, innovations, rho)

    def with_unbiased_rho(self) -> BootstrapDraw:
        """Correct each rho for its bias, as measured by a few draws of the first stage.

        Fitting a path absorbs the slow part of the errors, so their measured rho is too low, and
        intervals that take it as true are too narrow.
        """
        design, pilot, found = self._design, replace(self, seed=_PILOT_SEED), []
        for index in range(_PILOT_DRAWS):
            family, criterion = self._origin.copy(), design.sample.criterion(pilot.sample(index))
            if design.search.descend(family, criterion, 1e-4):
                found.append(criterion.second_stage(family.shown(), True, False).rho())
        rho = 2 * np.array(self._rho) - np.mean(found or [self._rho], axis=0)
        return replace(self, _rho=np.clip(rho, -_LARGEST_RHO, _LARGEST_RHO).tolist())

    def seeded(self, seed: int) -> BootstrapDraw:
        """The same draws with another seed, ready for threads to share."""
        draw = replace(self, seed=seed)
        _ = draw._origin
        return draw

    def describe(self) -> dict[str, Any]:
        """All but the seed that the draws depend on, for a stored batch."""
        design, task = self._design, self._solved.task
        return {
            **{name: value for name, value in vars(task).items() if name != "parameters"},
            "parameters": task.model._parameters | dict(task.parameters or {}),
            "method": design.method,
            "reweight": design.reweight,
            "optimizer": design.search.optimizer,
            "unknowns": design.search.unknowns,
            "data": design.sample,
            "rho": self._rho,
            "innovations": self._innovations,
        }

    @property
    def names(self) -> tuple[str, ...]:
        """The unknowns, in the order of a result's columns."""
        return self._design.search.unknowns.names

    @property
    def stages(self) -> int:
        """The number of a result's rows."""
        return 1 if self._design.method == "least-squares" else 2

    def sample(self, index: int) -> Array:
        """The artificial data, series x periods. Whole dates are resampled, all series together."""
        random = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(index,)))
        pool = self._innovations
        drawn = pool[:, random.integers(pool.shape[1], size=_START_UP + self._fitted.shape[1])]
        for row in self._incomplete:
            gaps = np.isnan(drawn[row])
            drawn[row, gaps] = random.choice(pool[row, np.isfinite(pool[row])], gaps.sum())
        return self._fitted + _core.autoregress(drawn, self._rho)[:, _START_UP:]

    def __call__(self, index: int) -> Array:
        design, family = self._design, self._origin.copy()
        criterion = design.sample.criterion(self.sample(index))
        result = np.empty((self.stages, len(self.names)))
        for stage in range(self.stages):
            if stage:
                criterion = design.second_stage(criterion, family.shown())
            if not design.search.descend(family, criterion, _TOLERANCE):
                return np.full_like(result, np.nan)
            result[stage] = family.x()
        return result

    @cached_property
    def _origin(self) -> Family:
        return self._solved.family(self.names, self._design.sample.series)

    @cached_property
    def _incomplete(self) -> list[int]:
        return [int(row) for row in np.flatnonzero(np.isnan(self._innovations).any(axis=1))]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_origin"}
