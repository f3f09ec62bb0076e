"""rbc_ep.mod by the extended path, one draw and a batch, against general peers and numba."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import strucchg as sc
from harness import OURS, Figure, compare
from peers import general, rbc_numba, with_dynare
from peers.systems import system

HORIZON = 100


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

    shocks = with_dynare.SHOCKS
    jobs = {OURS: one_draw, "numba": lambda: by_hand(shocks[None])[0]}
    data = system("rbc_ep")
    peers = general.solvers(data, quick)
    jobs |= {name: partial(data.extended_path, solve, shocks) for name, solve in peers.items()}
    outside = with_dynare.warm("rbc_ep", quick)
    timings = compare("rbc_ep", jobs, agree=1e-8, quick=quick, outside=outside)
    yield timings.speedup((*peers, "Dynare"), at_least=20)
    yield from timings.other_speedups((*peers, "Dynare"))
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
