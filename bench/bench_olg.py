"""The overlapping-generations economy: a 44-year simulation, and the general solver beside it."""

import time
from collections.abc import Iterator

import numpy as np

import strucchg as sc
from harness import OURS, Figure, compare, peak_megabytes
from peers.olg_numpy import NumpyEconomy
from strucchg.economies import olg

# Long enough for the first 44 years to be right to 1e-8.
GENERAL_YEARS = 130


def run(quick: bool) -> Iterator[Figure]:
    sizes = (
        {"bands": {"young": 2, "prime": 3, "old": 1}, "beta": 0.9, "delta": 0.3} if quick else {}
    )
    economy = olg.Economy(**sizes)
    innovations = economy.innovations(seed=0)
    jobs = {
        OURS: lambda: olg.Economy(**sizes).simulate(shocks=innovations)["Y"],
        "NumPy": lambda: NumpyEconomy(economy).simulate(innovations),
    }
    yield compare("olg simulation", jobs, agree=1e-7, quick=quick).speedup("NumPy", at_least=20)

    peak = peak_megabytes("from strucchg.economies import olg\nolg.Economy().simulate(seed=0)")
    yield Figure("olg simulation", "MB at the peak, whole process", peak, at_most=300)

    start = time.process_time()
    expected = olg.Economy(**sizes).transition(horizon=GENERAL_YEARS)["Y"]
    middle = time.process_time()
    written = olg.Economy(**sizes).equations()
    path = sc.solve(
        written.model,
        range(1967, 1967 + GENERAL_YEARS),
        initial=written.initial,
        terminal="steady_state",
        guess=written.steady,
    )
    general, ours = time.process_time() - middle, middle - start
    np.testing.assert_allclose(path["Y"][: len(expected)], expected, rtol=1e-7)
    yield Figure(
        "olg transition",
        "times faster than relaxation on all equations",
        general / ours,
        f"{general:.3g} s for {len(written.steady)} equations / {ours:.3g} s",
    )
