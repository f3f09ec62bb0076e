"""Warm solves of growth, sectors and regions, and a sweep, from the same guess as every peer."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import models
import strucchg as sc
from harness import OURS, Figure, compare, peak_megabytes
from peers import general, reduced_numba, with_dynare
from peers.systems import FILES, TOLERANCE, system
from strucchg.batch import Sweep

# Times faster than the fastest general peer, and at most times the time of hand-reduced numba.
TARGETS = {"growth": (15, 2), "sectors": (25, 3), "regions": (10, None)}
# The peers stop once every residual is below 1e-10. Our default aims at 1e-13, which takes one more
# step; this aims at 1e-11, and the result must pass the peers' own test.
AS_THE_PEERS, DEFAULT = sc.Relaxation(tolerance=1e-8), "default"


def run(quick: bool) -> Iterator[Figure]:
    for name in TARGETS:
        yield from _one_solve(name, quick)
    peak = peak_megabytes(f"sc.read_mod({str(FILES / 'regions.mod')!r}).solve()")
    yield Figure("regions", "MB at the peak, whole process", peak, at_most=200)
    yield from _sweep(64 if quick else 10_000, quick)


def _one_solve(name: str, quick: bool) -> Iterator[Figure]:
    data, (faster, slower) = system(name), TARGETS[name]
    jobs = {label: data.job(solve) for label, solve in general.solvers(data, quick).items()}
    peers = tuple(jobs)
    if slower is None:
        jobs[OURS] = sc.read_mod(FILES / f"{name}.mod").solve
    else:
        jobs[DEFAULT] = partial(sc.solve, **getattr(models, name)())
        jobs[OURS] = partial(jobs[DEFAULT], method=AS_THE_PEERS)
        constants = [
            x for key, x in vars(data.parameters).items() if key not in ("sigma", "epsilon")
        ]
        by_hand = getattr(reduced_numba, name)
        jobs["numba"] = partial(
            by_hand, data.start[0, 0], data.start[-1], data.exogenous, *constants
        )

    def table(result: object) -> object:
        is_path = isinstance(result, sc.Path)
        return np.column_stack([result[x] for x in data.names]) if is_path else result

    path = data.start.copy()
    path[1:-1] = table(jobs[OURS]())
    dates = path[:-2].T, path[1:-1].T, path[2:].T
    assert np.abs(data.residuals(*dates, data.exogenous.T, data.parameters, np)).max() < TOLERANCE

    outside = list(with_dynare.warm(name, quick))
    timings = compare(name, jobs, agree=1e-8, quick=quick, answer=table, outside=outside)
    yield timings.speedup((*peers, "Dynare"), at_least=faster)
    yield from timings.other_speedups((*peers, "Dynare"))
    if slower is not None:
        yield timings.ratio(OURS, "numba", "times the time of hand-reduced numba", at_most=slower)
        yield timings.ratio(DEFAULT, OURS, "times the time, at the default tolerance")


def _sweep(sets: int, quick: bool) -> Iterator[Figure]:
    random, arguments = np.random.default_rng(0), models.growth()
    ranges = {"alpha": (0.3, 0.36), "beta": (0.95, 0.97), "delta": (0.07, 0.1)}
    parameters = {name: random.uniform(*ends, sets) for name, ends in ranges.items()}
    # Both find each set's steady state, which is then its guess and its end; numba has a formula.
    arguments |= {"terminal": "steady_state", "guess": None, "method": AS_THE_PEERS}
    job = Sweep(**arguments, parameters=parameters)
    inputs = arguments["initial"]["k"], np.ones((arguments["periods"], 1)), *parameters.values()
    jobs = {
        OURS: lambda: sc.run_batch(job, threads=1, progress=False)["k"],
        "numba": partial(reduced_numba.sweep, *inputs),
    }
    timings = compare(f"growth, {sets:,} sets", jobs, agree=1e-8, quick=quick)
    yield timings.speedup("numba", at_least=2)
