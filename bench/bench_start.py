"""Cold costs: from process start to CSV against Dynare, the import, and a large compilation."""

import resource
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from harness import OURS, Figure, Timings, in_new_process
from peers import with_dynare
from peers.systems import FILES

IMPORT = """
import time
began = time.process_time()
import {}
print(time.process_time() - began)
"""
COMPILE = """
import time
from strucchg.economies import olg
from strucchg.solvers.newton_system import Form, newton_system
economy = olg.Economy()
economy.equations()  # Finds the steady states, which the equations take as given.
began = time.process_time()
newton_system(economy.equations().model._compile(), Form())
print(time.process_time() - began)
"""


def run(quick: bool) -> Iterator[Figure]:
    if quick:
        return
    for work, code, most in (
        ("import strucchg", IMPORT.format("strucchg"), 0.25),
        ("and its solvers, on first use", IMPORT.format("strucchg.solvers.entry"), None),
        ("import numpy", IMPORT.format("numpy"), None),
        ("compile 997 equations", COMPILE, 2),
    ):
        seconds = [in_new_process(code) for _ in range(5)]
        spread = f"{min(seconds):.3g} to {max(seconds):.3g}"
        yield Figure(work, "CPU seconds", statistics.median(seconds), spread, at_most=most)
    if not with_dynare.installed():
        print("Dynare is not installed, so cold starts are not compared.")
        return
    for name, modes in with_dynare.MODES.items():
        yield _cold(name, modes[0]).speedup("Dynare", at_least=1)


def _cold(name: str, mode: tuple[str, int]) -> Timings:
    with tempfile.TemporaryDirectory() as folder:
        ours = [
            str(Path(sys.executable).with_name("strucchg")),
            "solve",
            str(FILES / f"{name}.mod"),
        ]
        if name == "rbc_ep":
            rows = np.column_stack([np.arange(1, 101), with_dynare.SHOCKS])
            np.savetxt(Path(folder, "e.csv"), rows, "%.17g", ",", header="period,e", comments="")
            ours += ["--shocks", "e.csv"]
        commands = {OURS: ours, f"Dynare {mode[0]}": with_dynare.command(name, mode, folder)}
        seconds: dict[str, list[float]] = {label: [] for label in commands}
        for _ in range(5):
            for label, command in commands.items():
                seconds[label].append(_cpu_seconds(command, folder))
        theirs = np.loadtxt(Path(folder, "dynare.csv"), delimiter=",")
        path = np.loadtxt(Path(folder, "path.csv"), delimiter=",", skiprows=1)
        np.testing.assert_allclose(path[:, 1 : 1 + theirs.shape[1]], theirs, 1e-8, 1e-8)
    return Timings(f"{name}.mod, cold", seconds)


def _cpu_seconds(command: list[str], folder: str) -> float:
    def used() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = used()
    subprocess.run(command, cwd=folder, capture_output=True, check=True)
    return used() - before
