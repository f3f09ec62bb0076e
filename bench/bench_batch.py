"""Batches: threads, memory, the cost of storing, and Dask.

The ratios for threads and Dask go by the clock on the wall, so they need two idle cores.
"""

import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import strucchg as sc
from harness import Figure, peak_megabytes
from strucchg.batch import Simulate

MODEL = Path(__file__).with_name("rbc_ep.mod")
SEED = 1
# Runs the command, and reads its batch back.
_MEASURED = """
from strucchg.cli import main

assert main(command) == 0
batch = sc.open_batch(command[-1])
assert batch.complete and abs(batch.mean("z")[-1]) < 5 * batch.std("z")[-1] / len(batch) ** 0.5
"""


def run(quick: bool) -> Iterator[Figure]:
    job = Simulate(sc.read_mod(MODEL))
    _seconds(job, 8, threads=1)
    rate = 64 / _seconds(job, 64, time.process_time, threads=1)[0]

    def draws_lasting(seconds: float) -> int:
        return 16 if quick else 8 * round(seconds * rate / 8 + 0.5)

    rounds = 1 if quick else 9
    yield _storing(job, draws_lasting(2), rounds)
    yield from memory(*((20, 200) if quick else (10_000, 100_000)))
    yield _threads(job, draws_lasting(6), rounds)
    yield _dask(job, draws_lasting(2 * 60), min(rounds, 3))


def _seconds(
    job: Simulate,
    draws: int,
    clock: Callable[[], float] = time.perf_counter,
    stored: bool = True,
    **options: object,
) -> tuple[float, np.ndarray]:
    """The time of a batch, and each draw's last capital."""
    with tempfile.TemporaryDirectory() as folder:
        out, start = folder if stored else None, clock()
        batch = sc.run_batch(job, draws, seed=SEED, out=out, progress=False, **options)
        return clock() - start, batch["k"][:, -1]


def _same(*runs: tuple[float, np.ndarray]) -> tuple[float, ...]:
    for _, answer in runs[1:]:
        np.testing.assert_array_equal(answer, runs[0][1])
    return tuple(seconds for seconds, _ in runs)


def _figure(measure: str, ratios: list[float], detail: str, **target: float) -> Figure:
    spread = f"{min(ratios):.3g} to {max(ratios):.3g}; " * (len(ratios) > 1)
    return Figure("batch of rbc_ep", measure, statistics.median(ratios), spread + detail, **target)


def _storing(job: Simulate, draws: int, rounds: int) -> Figure:
    """Against plain simulation in memory, so that the batch's own bookkeeping counts too."""
    mod = sc.read_mod(MODEL)

    def plain() -> tuple[float, np.ndarray]:
        start = time.process_time()
        last = mod.simulate(draws=draws, seed=SEED, threads=1)["k"][:, -1]
        return time.process_time() - start, last

    pairs = [
        _same(_seconds(job, draws, time.process_time, threads=1), plain()) for _ in range(rounds)
    ]
    detail = f"{draws:,} draws, {1e3 * statistics.median(x for _, x in pairs) / draws:.3g} ms each"
    ratios = [stored / unstored for stored, unstored in pairs]
    return _figure("CPU time stored over simulate in memory", ratios, detail, at_most=1.2)


def _threads(job: Simulate, draws: int, rounds: int) -> Figure:
    pairs = [_same(*(_seconds(job, draws, threads=n) for n in (1, 2))) for _ in range(rounds)]
    ratios = [one / two for one, two in pairs]
    return _figure("times faster on 2 threads than on 1", ratios, f"{draws:,} draws", at_least=1.8)


def _dask(job: Simulate, draws: int, rounds: int) -> Figure:
    pairs = [_same(_on_dask(job, draws), _seconds(job, draws, threads=2)) for _ in range(rounds)]
    ratios = [dask / threads for dask, threads in pairs]
    detail = f"{draws:,} draws, {statistics.median(x for _, x in pairs):.3g} s on threads"
    return _figure("time on 2 Dask workers over 2 threads", ratios, detail, at_most=1.25)


def _on_dask(job: Simulate, draws: int) -> tuple[float, np.ndarray]:
    from distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    local["scheduler_kwargs"] = {"dashboard": False}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster) as client,
    ):
        return _seconds(job, draws, executor=client)


def memory(fewer: int, more: int) -> Iterator[Figure]:
    """Perturbation is the quickest method, so it presses the writer hardest. Needs 2.5 GB disk."""
    peaks = []
    for draws in (fewer, more):
        with tempfile.TemporaryDirectory() as folder:
            options = (
                f"--draws {draws} --seed {SEED} --periods 400 --method perturbation --threads 2"
            )
            command = ["simulate", str(MODEL), *options.split(), "--out", folder]
            peaks.append(peak_megabytes(f"command = {command!r}{_MEASURED}"))
    work, detail = "batch of 400 periods", f"{peaks[1]:.0f} MB / {peaks[0]:.0f} MB"
    yield Figure(work, f"MB at the peak for {more:,} draws", peaks[1], at_most=500)
    yield Figure(work, f"times the peak for {fewer:,}", peaks[1] / peaks[0], detail, at_most=1.2)
