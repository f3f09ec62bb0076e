"""Parameterized expectations: a calibrated draw of Rubini and Moro's economy, on one core."""

from collections.abc import Iterator

import numpy as np

import strucchg as sc
from harness import OURS, Figure, Timings, time_jobs
from peers.pea_by_hand import build
from strucchg.economies import pea

WORK = "calibrated PEA draw"


def run(quick: bool) -> Iterator[Figure]:
    # Ours is timed on a whole batch, with its shared work and all of its results. The peers take
    # draws one at a time, so fewer will do; their path without shocks is not timed.
    counts = {OURS: 1000, "numba": 200, "NumPy": 10}
    counts = dict.fromkeys(counts, 2) if quick else counts

    economy = pea.Economy("published")

    def ours():
        return economy.calibrate(counts[OURS], seed=0, threads=1, progress=False)

    batch = ours()
    values, path = economy.parameters, sc.solve(economy.model(), 400, initial=economy.initial)
    setting = values["theta"], np.array([values["A_m"], values["g_m"]]), path["K"], path["Q"]
    shocks = np.stack([batch[f"e_{j}"] for j in "ams"], axis=1)

    def peer(name: str):
        calibrate = build(compiled=name == "numba")
        return lambda: [calibrate(draw, *setting) for draw in shocks[: counts[name]]]

    jobs, passes = {OURS: ours}, {OURS: batch["passes"].mean()}
    for name in ("NumPy", "numba"):
        jobs[name] = peer(name)
        spending, counted = zip(*jobs[name](), strict=True)
        np.testing.assert_allclose(spending, batch["E"][: counts[name]], 1e-5, 1e-6, False, name)
        passes[name] = np.mean(counted)
    whole = time_jobs(WORK, jobs, quick=quick).seconds
    timings = Timings(WORK, {name: [x / counts[name] for x in whole[name]] for name in jobs})
    yield timings.speedup("NumPy", at_least=40)
    yield timings.speedup("numba", at_least=2)
    others = ", ".join(f"{name} {passes[name]:.0f}" for name in ("NumPy", "numba"))
    yield Figure(WORK, "passes", passes[OURS], others)
    if quick:
        return

    methods = {"default PEA": sc.ParameterizedExpectations(), "time iteration": sc.TimeIteration()}
    for (name, method), target in zip(methods.items(), (1e-5, 1e-8), strict=True):
        sims = economy.simulate(draws=1000, seed=0, method=method, threads=1)
        work = f"{name}, 1,000 draws"
        yield Figure(work, "mean Euler error", sims.euler_errors(5).mean, at_most=target)
        job = {name: lambda m=method: economy.simulate(draws=1000, seed=0, method=m, threads=1)}
        yield Figure(work, "CPU seconds", time_jobs(work, job, quick=True).median(name))
