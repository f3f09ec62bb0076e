"""Dynare under Octave, in its fastest modes for each model."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from peers.systems import FILES

# As (the model block's options, stack_solve_algo). use_dll compiles C, so it needs mkoctfile.
MODES = {
    "growth": [("block, bytecode", 5)],
    "sectors": [("block, bytecode", 5)],
    "rbc_ep": [("bytecode", 0)],
    "regions": [("bytecode", 0), *([("use_dll", 0)] if shutil.which("mkoctfile") else [])],
}
SHOCKS = 0.02 * np.sin(np.arange(1.0, 101) ** 2)  # For rbc_ep.
_SETTINGS = """
options_.dynatol.f = 1e-10; options_.dynatol.x = 1e-10; options_.solve_tolf = 1e-10;
options_.noprint = true; options_.verbosity = 0; options_.no_homotopy = true;
options_.threads.perfect_foresight_problem = 1;
options_.stack_solve_algo = {algorithm}; options_.ep.stack_solve_algo = {algorithm};
options_.ep.periods = 100; options_.ep.stochastic.order = 0; options_.scalv = 1;
before = oo_; shocks = 0.02 * sin((1:100)' .^ 2); seconds = [];
for repeat = 0:{repeats}
  began = cputime(); {solve}; seconds(end + 1) = cputime() - began;
end
dlmwrite('dynare.csv', after.endo_simul(:, 2:{last})', 'precision', '%.17g');
dlmwrite('seconds.csv', seconds');
"""
# Only the solver's core is timed: no set-up, printing or conversion of the result.
_PATH = {"solve": "after = perfect_foresight_solver_core(M_, options_, before)", "last": "end-1"}
_DRAW = {
    "solve": "[~, after] = extended_path([], 100, shocks, options_, M_, before)",
    "last": "end",
}


def installed():
    return bool(shutil.which("octave-cli") and shutil.which("dynare-preprocessor"))


def command(name, mode, folder, repeats=0):
    """Prepare a run in `folder`, which leaves the path in dynare.csv."""
    lines = (FILES / f"{name}.mod").read_text().replace("\nmodel;", f"\nmodel({mode[0]});")
    kept = [
        x
        for x in lines.splitlines()
        if not x.startswith(("perfect_foresight_solver", "extended_path"))
    ]
    Path(folder, "timed.mod").write_text("\n".join(kept) + "\n")
    script = _SETTINGS.format(
        algorithm=mode[1], repeats=repeats, **_DRAW if name == "rbc_ep" else _PATH
    )
    return [
        "octave-cli",
        "-q",
        "--no-history",
        "--eval",
        f"dynare timed noclearall nolog nograph;{script}",
    ]


def warm(name, quick):
    """For each mode, its label, its path, and the CPU seconds of its warm solves."""
    for mode in MODES[name] if installed() and not quick else ():
        with tempfile.TemporaryDirectory() as folder:
            repeats = 25 if name in ("growth", "sectors") else 3
            subprocess.run(
                command(name, mode, folder, repeats), cwd=folder, capture_output=True, check=True
            )
            path, seconds = (
                np.loadtxt(Path(folder, x), delimiter=",") for x in ("dynare.csv", "seconds.csv")
            )
        yield f"Dynare {mode[0]}", path, seconds[1:]
