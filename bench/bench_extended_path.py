"""rbc_ep.mod by the extended path, one draw and a batch, against CasADi and hand-reduced numba."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import strucchg as sc
from harness import OURS, Figure, compare
from peers import rbc_casadi, rbc_numba

PERIODS = HORIZON = 100


def run(quick: bool) -> Iterator[Figure]:
    mod = sc.read_mod(Path(__file__).with_name("rbc_ep.mod"))
    parameters, names = mod.problem.parameters, list(mod.problem.guess)
    steady = np.array(list(mod.problem.guess.values()))
    constants = [parameters[name] for name in ("alpha", "beta", "delta", "rho", "chi")]

    def by_hand(shocks):
        return rbc_numba.extended_path(shocks, HORIZON, steady, *constants)

    def one_draw():
        path = mod.solve(shocks={"e": shocks})
        return np.stack([path[name] for name in names], axis=-1)

    shocks = 0.02 * np.sin(np.arange(1.0, PERIODS + 1) ** 2)
    jobs = {OURS: one_draw, "numba": lambda: by_hand(shocks[None])[0]}
    for variant in (rbc_casadi.rootfinder, rbc_casadi.banded):
        replan = variant(parameters, steady, HORIZON)
        job = partial(rbc_casadi.extended_path, replan, shocks, steady, HORIZON)
        jobs[f"CasADi {variant.__name__}"] = job
    timings = compare("rbc_ep", jobs, agree=1e-8, quick=quick)
    yield timings.speedup("CasADi", at_least=20)
    yield timings.ratio(OURS, "numba", "times the time of hand-reduced numba", at_most=2)

    def batch():
        sims = simulate()
        return np.stack([sims[name] for name in names], axis=-1)

    # Our time includes drawing the shocks; numba is given them.
    draws = 16 if quick else 1000
    simulate = partial(mod.simulate, draws=draws, seed=0, threads=1)
    jobs = {OURS: batch, "numba": partial(by_hand, simulate()["e"])}
    timings = compare(f"rbc_ep, {draws:,} draws", jobs, agree=1e-8, quick=quick)
    yield timings.speedup("numba", at_least=1)
