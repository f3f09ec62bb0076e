"""Simulated histories, with the same innovations in every scenario, as jobs for a batch."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from strucchg._types import Array
from strucchg.batch import Chunk, Job, Repeat, run_batch
from strucchg.batch._job import Runner
from strucchg.economies import olg
from strucchg.economies.olg._responses import LinearModel
from strucchg.studies._study import Progress, prefixed
from strucchg.studies.olg._statistics import SERIES, SHARES, Draws


@dataclass(frozen=True, eq=False)
class LinearHistories(Job):
    """First-order histories around each scenario's transition."""

    economy: olg.Economy
    models: Mapping[str, LinearModel]
    lanes = 32

    def prepare(self, seed: int, threads: int) -> Runner:
        def run(draws: range) -> Chunk:
            # A matrix product rounds by its shape, so each draw keeps its place in a whole block.
            skipped = draws.start % self.lanes
            firsts = range(draws.start - skipped, draws.stop, self.lanes)
            blocks = [self._block(seed, range(first, first + self.lanes)) for first in firsts]
            rows = slice(skipped, skipped + len(draws))
            return Chunk(
                {n: np.concatenate([block[n] for block in blocks])[rows] for n in blocks[0]}
            )

        return run

    def _block(self, seed: int, draws: range) -> dict[str, Array]:
        innovations = np.array([self.economy.innovations(seed, draw) for draw in draws])
        values: dict[str, Array] = {}
        for scenario, model in self.models.items():
            series, groups = model.simulate(innovations), model.parameters.groups
            hours = np.stack([series[f"n_{group}"] for group in range(len(groups))], axis=-1)
            for name, (group, _) in SHARES.items():
                series[name] = hours @ groups.members[group] / hours.sum(axis=-1)
            # The population does not depend on the shocks.
            prime = model.path["population_prime"]
            series["population_prime"] = np.broadcast_to(prime, hours.shape[:2])
            values |= {f"{scenario}.{name}": series[name] for name in SERIES}
        return values


@dataclass(frozen=True, eq=False)
class ExactHistories(Job):
    """Histories by the extended path. A draw fails if it does in any scenario."""

    economy: olg.Economy

    def prepare(self, seed: int, threads: int) -> Runner:
        def one(draw: int, _: object) -> dict[str, Array]:
            paths = {x: self.economy.simulate(x, seed=seed, draw=draw) for x in olg.SCENARIOS}
            return {f"{x}.{name}": path[name] for x, path in paths.items() for name in SERIES}

        return Repeat(one).prepare(seed, threads)


def simulated_draws(job: Job, count: int, seed: int, progress: Progress) -> Draws:
    """The histories that succeed; the batch warns of any others."""
    batch = run_batch(job, count, seed=seed, progress=prefixed(progress, "simulating")).successful()
    draws: dict[str, dict[str, Array]] = {}
    for key in batch:
        scenario, _, name = key.rpartition(".")
        draws.setdefault(scenario, {})[name] = batch[key]
    return draws
