"""`strucchg solve growth.mod` from process start to CSV, against Dynare's fastest cold run."""

import resource
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from harness import OURS, Figure, Timings

GROWTH = Path(__file__).with_name("growth.mod")
# Dynare's ways to solve the file, as (model options, solver options). use_dll compiles C first.
DYNARE = {"block+bytecode": ("(block, bytecode)", "stack_solve_algo=5, "), "default": ("", "")}
WRITE = "dlmwrite('{name}.csv', oo_.endo_simul(:, 2:end-1)', 'precision', '%.17g');"


def run(quick: bool) -> Iterator[Figure]:
    if not (shutil.which("octave-cli") and shutil.which("dynare-preprocessor")):
        print("Dynare is not installed, so the cold start is not compared.")
        return
    with tempfile.TemporaryDirectory() as folder:
        commands = {OURS: [str(Path(sys.executable).with_name("strucchg")), "solve", str(GROWTH)]}
        for number, (label, (model, solver)) in enumerate(DYNARE.items()):
            text = GROWTH.read_text().replace("model;", f"model{model};")
            name = f"growth{number}"
            Path(folder, f"{name}.mod").write_text(text.replace("_solver(", f"_solver({solver}"))
            script = f"dynare {name} nolog nograph; {WRITE.format(name=name)}"
            commands[f"Dynare {label}"] = ["octave-cli", "-q", "--no-history", "--eval", script]
        seconds: dict[str, list[float]] = {name: [] for name in commands}
        for _ in range(1 if quick else 7):
            for name, command in commands.items():
                seconds[name].append(_cpu_seconds(command, folder))
        ours = np.loadtxt(Path(folder, "path.csv"), delimiter=",", skiprows=1)[:, 1:]
        for number in range(len(DYNARE)):
            theirs = np.loadtxt(Path(folder, f"growth{number}.csv"), delimiter=",")
            np.testing.assert_allclose(ours, theirs, rtol=1e-8)
    yield Timings("growth.mod, cold", seconds).speedup("Dynare", at_least=1)


def _cpu_seconds(command: list[str], folder: str) -> float:
    def used() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = used()
    subprocess.run(command, cwd=folder, capture_output=True, check=True)
    return used() - before
