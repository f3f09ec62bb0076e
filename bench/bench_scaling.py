"""How time and memory grow with periods, variables and draws."""

from collections.abc import Callable, Iterator
from functools import partial

import models
import strucchg as sc
from harness import Curve, Figure, added_megabytes, time_jobs
from peers.systems import FILES


def path_job(name: str, periods: int) -> Callable[[], object]:
    return partial(sc.solve, **getattr(models, name)(periods))


def regions_job(count: int) -> Callable[[], object]:
    return sc.read_mod(FILES / "regions.mod", defines={"N": count}).solve


def draws_job(draws: int) -> Callable[[], object]:
    return partial(sc.read_mod(FILES / "rbc_ep.mod").simulate, draws=draws, seed=0, threads=1)


def run(quick: bool) -> Iterator[Figure | Curve]:
    if quick:
        return
    for name, periods in (("growth", 200), ("sectors", 300)):
        sizes = [periods, 1000, 10 * periods, 10_000, 30_000, 100_000]
        yield from _curve(name, "periods", sizes, "path_job", name, linear=True)
    yield from _curve("regions", "regions", [5, 10, 25, 50, 100], "regions_job", linear=False)
    yield from _curve("rbc_ep", "draws", [16, 160, 1600], "draws_job", linear=True)


def _curve(
    work: str, axis: str, sizes: list[int], maker: str, *first: str, linear: bool
) -> Iterator[Figure | Curve]:
    jobs = {size: globals()[maker](*first, size) for size in sizes}
    for job in jobs.values():
        job()
    timings = time_jobs(work, {str(size): job for size, job in jobs.items()}, quick=False)
    memory = {
        size: added_megabytes(
            f"from bench_scaling import {maker}\njob = {maker}(*{(*first, size)})", "job()"
        )
        for size in sizes
    }
    seconds = [timings.median(str(size)) for size in sizes]
    yield Curve(work, axis, sizes, seconds, list(memory.values()))
    for size in sizes if linear else ():
        if 10 * size in sizes:
            step = f"from {size:,} to {10 * size:,} {axis}"
            yield timings.ratio(str(10 * size), str(size), f"times the time, {step}", at_most=12)
    if linear:  # Below the largest sizes, memory is lost in the interpreter's own.
        large = sizes[-1]
        detail = f"{memory[large]:.1f} MB / {memory[large // 10]:.1f} MB"
        measure = f"times the memory, from {large // 10:,} to {large:,} {axis}"
        yield Figure(work, measure, memory[large] / memory[large // 10], detail, at_most=12)
