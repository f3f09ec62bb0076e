"""How every benchmark is timed: in one run, in turns, and only once the answers agree."""

import statistics
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

OURS = "strucchg"


@dataclass(frozen=True)
class Figure:
    """One line of the results. `at_least` and `at_most` are its target, if it has one."""

    work: str
    measure: str
    value: float
    detail: str = ""
    at_least: float | None = None
    at_most: float | None = None

    @property
    def verdict(self) -> str:
        if self.at_least is not None:
            return f"{'met' if self.value >= self.at_least else 'MISSED'} (>= {self.at_least:g})"
        if self.at_most is not None:
            return f"{'met' if self.value <= self.at_most else 'MISSED'} (<= {self.at_most:g})"
        return ""


@dataclass(frozen=True)
class Timings:
    """CPU seconds a call, for each job in each round."""

    work: str
    seconds: Mapping[str, list[float]]

    def median(self, name: str) -> float:
        return statistics.median(self.seconds[name])

    def ratio(self, above: str, below: str, measure: str, **target: float) -> Figure:
        """The median over rounds of one job's time over another's, with its range."""
        ratios = np.divide(self.seconds[above], self.seconds[below])
        detail = (
            f"{ratios.min():.3g} to {ratios.max():.3g}; "
            f"{1e3 * self.median(above):.3g} ms / {1e3 * self.median(below):.3g} ms"
        )
        return Figure(self.work, measure, float(np.median(ratios)), detail, **target)

    def speedup(self, prefix: str, **target: float) -> Figure:
        """How much faster we are than the fastest job whose name starts with `prefix`."""
        best = min((name for name in self.seconds if name.startswith(prefix)), key=self.median)
        return self.ratio(best, OURS, f"times faster than {best}", **target)


def time_jobs(work: str, jobs: Mapping[str, Callable[[], object]], *, quick: bool) -> Timings:
    """Time warm calls. Jobs take turns, so that a busy machine slows them all alike."""
    seconds: dict[str, list[float]] = {name: [] for name in jobs}
    began = time.process_time()
    for round_number in range(1 if quick else 9):
        if round_number >= 3 and time.process_time() - began > 20:
            break
        for name, job in jobs.items():
            start, calls = time.process_time(), 0
            while not calls or (not quick and time.process_time() - start < 0.1):
                job()
                calls += 1
            seconds[name].append((time.process_time() - start) / calls)
    return Timings(work, seconds)


def compare(
    work: str, jobs: Mapping[str, Callable[[], ArrayLike]], *, agree: float, quick: bool
) -> Timings:
    """Check that each job's answer is ours within `agree` (absolute plus relative), then time."""
    ours = np.array(jobs[OURS]())
    for name, job in jobs.items():
        np.testing.assert_allclose(job(), ours, agree, agree, False, f"{work}: {name} disagrees")
    return time_jobs(work, jobs, quick=quick)
