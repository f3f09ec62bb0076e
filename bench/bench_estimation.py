"""The three-factor test economy: one two-stage estimate, and the bootstrap on threads."""

import os
import statistics
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import strucchg as sc
from harness import OURS, Figure, compare
from peers import three_factor_numpy as by_hand
from strucchg.economies.three_factor import ANCHORS, BOUNDS, Economy

SAMPLE = Path(__file__).parent.parent / "tests/reference/three_factor_synthetic_input.csv"
START = [0.02, 0.02, 0.02, 0.0, 0.0, 0.5]


def run(quick: bool) -> Iterator[Figure]:
    data, economy = pd.read_csv(SAMPLE, index_col="t"), Economy()
    model, conditions = economy.model("z"), economy.conditions()
    options = {"anchor": ANCHORS, "method": "cochrane-orcutt", **conditions}
    starts = [dict(zip(BOUNDS, START, strict=True))]

    def ours(optimizer: str) -> sc.Estimate:
        return sc.estimate(model, data, BOUNDS, starts=starts, optimizer=optimizer, **options)

    def numpy() -> np.ndarray:
        constants = (economy.alpha, economy.beta, economy.delta, economy.productivity)
        peer = by_hand.Economy(*constants, economy.capital, economy.end_value, len(data))
        return by_hand.two_stages(peer, data.to_numpy(), np.array(START), tolerance=1e-10)

    # Every job starts from a cold path; ours reuse the compiled model.
    jobs = {
        OURS: lambda: ours("compiled").params,
        "with SciPy": lambda: ours("scipy").params,
        "NumPy": numpy,
    }
    timings = compare("two-stage estimate", jobs, agree=1e-5, quick=quick)
    yield timings.speedup("NumPy", at_least=15)
    yield timings.ratio("NumPy", "with SciPy", "times faster than NumPy, with optimizer='scipy'")
    yield from _scaling(ours("compiled"), draws=16 if quick else 400, rounds=1 if quick else 5)


def _scaling(fit: sc.Estimate, draws: int, rounds: int) -> Iterator[Figure]:
    """By the clock on the wall, so it needs idle cores."""

    def seconds(threads: int) -> float:
        start = time.perf_counter()
        fit.bootstrap(draws, threads=threads, around="first")
        return time.perf_counter() - start

    threads = min(os.cpu_count() or 1, 8)
    pairs = [(seconds(1), seconds(threads)) for _ in range(rounds)]
    ratios = [one / many for one, many in pairs]
    each = 1e3 * statistics.median(one for one, _ in pairs) / draws
    yield Figure(
        "bootstrap",
        f"times faster on {threads} threads than on 1",
        statistics.median(ratios),
        f"{min(ratios):.3g} to {max(ratios):.3g}; {each:.3g} ms a draw on one",
        at_least=0.8 * threads,
    )
