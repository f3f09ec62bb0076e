"""How every benchmark is timed: in one run, in turns, and only once the answers agree."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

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
class Curve:
    """The cost of some work against its size."""

    work: str
    axis: str
    sizes: list[int]
    seconds: list[float]
    megabytes: list[float]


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

    def speedup(self, prefix: str | tuple[str, ...], **target: float) -> Figure:
        """How much faster we are than the fastest job whose name starts with `prefix`."""
        best = self._ranked(prefix)[0]
        return self.ratio(best, OURS, f"times faster than {best}", **target)

    def other_speedups(self, prefix: str | tuple[str, ...]) -> Iterator[Figure]:
        for name in self._ranked(prefix)[1:]:
            yield self.ratio(name, OURS, f"times faster than {name}")

    def _ranked(self, prefix: str | tuple[str, ...]) -> list[str]:
        return sorted((name for name in self.seconds if name.startswith(prefix)), key=self.median)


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
    work: str,
    jobs: Mapping[str, Callable[[], Any]],
    *,
    agree: float,
    quick: bool,
    answer: Callable[[Any], ArrayLike] = np.array,
    outside: Iterable[tuple[str, ArrayLike, ArrayLike]] = (),
) -> Timings:
    """Check that each job's answer is ours within `agree` (absolute plus relative), then time.

    `outside` holds the name, answer and seconds of peers that ran in a process of their own.
    """
    ours, others = np.array(answer(jobs[OURS]())), list(outside)
    answers = [(name, answer(job())) for name, job in jobs.items() if name != OURS]
    for name, theirs, *_ in answers + others:
        np.testing.assert_allclose(theirs, ours, agree, agree, False, f"{work}: {name} disagrees")
    seconds = dict(time_jobs(work, jobs, quick=quick).seconds)
    for name, _, taken in others:
        seconds[name] = [float(np.median(taken))] * len(seconds[OURS])
    return Timings(work, seconds)


def in_new_process(code: str) -> float:
    """The last number that `code` prints."""
    output = subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parent)
    return float(output.split()[-1])


# Linux's own record of the peak starts afresh in a new program; getrusage inherits the parent's.
_PEAK = """
import resource, sys
import strucchg as sc
def peak():
    if sys.platform == "linux":
        return int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) * 1024e-6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1e-6
"""


def peak_megabytes(code: str) -> float:
    """The peak resident memory of a whole process that runs `code`, with strucchg as `sc`."""
    return in_new_process(f"{_PEAK}\n{code}\nprint(peak())")


def added_megabytes(setup: str, code: str) -> float:
    """How far `code` raises that peak."""
    return in_new_process(f"{_PEAK}\n{setup}\nbefore = peak()\n{code}\nprint(peak() - before)")
