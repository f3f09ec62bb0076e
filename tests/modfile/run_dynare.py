"""Store what Dynare makes of the corpus: `python tests/modfile/run_dynare.py [NAME...]`.

Needs Octave and Dynare. The files run unedited. Two functions that stand in front of Dynare's own
tighten its tolerances, which by default give only four digits, and record each solve.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

CORPUS = Path(__file__).with_name("corpus")
RESULTS = Path(__file__).with_name("dynare_results.json")
FORMAT = 1

STEADY = """function steady()
global options_ original
options_.solve_tolf = 1e-11; options_.solve_tolx = 1e-14;
original.steady();
"""
SOLVER = """function perfect_foresight_solver()
global M_ options_ oo_ original
original.solver();
assert(oo_.deterministic_simulation.status == 1);
kept = options_;
options_.dynatol.f = 1e-12; options_.dynatol.x = 1e-12; options_.solve_tolf = 1e-12;
options_.lmmcp.TolFun = 1e-14; options_.simul.maxit = 8; options_.no_homotopy = true;
options_.simul.endogenous_terminal_period = false;
if ~options_.block && ~options_.bytecode && ~options_.lmmcp.status && options_.solve_algo ~= 10
    options_.stack_solve_algo = 0;
end
original.solver();
options_ = kept; oo_.deterministic_simulation.status = true;
original.count += 1;
path = oo_.endo_simul(1:M_.orig_endo_nbr, M_.maximum_lag + (1:options_.periods))';
name = sprintf('solve-%03d.csv', original.count);
file = fopen(name, 'w'); fprintf(file, '%s\\n', strjoin(M_.endo_names(1:M_.orig_endo_nbr)', ','));
fclose(file);
dlmwrite(name, path, '-append', 'precision', '%.17g');
"""
START = """warning('off', 'all'); global original
addpath(fileparts(canonicalize_file_name(which('dynare')))); dynare_config;
original = struct('steady', @steady, 'solver', @perfect_foresight_solver, 'count', 0);
cd work; dynare {name} noclearall nolog nograph
"""


def dynare_paths(file):
    """Run a file beside copies of its neighbours; return each solve's periods 1..T by variable."""
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(shutil.copytree(file.parent, Path(scratch) / "work"))
        (work / "steady.m").write_text(STEADY)
        (work / "perfect_foresight_solver.m").write_text(SOLVER)
        for plotting in ("rplot", "figure", "plot", "subplot", "title", "hold"):
            (work / f"{plotting}.m").write_text(f"function {plotting}(varargin)\n")
        command = ["octave-cli", "--quiet", "--no-history", "--eval", START.format(name=file.name)]
        run = subprocess.run(command, cwd=scratch, capture_output=True, check=False)
        if run.returncode:
            output = (run.stdout[-1500:] + run.stderr[-1500:]).decode(errors="replace")
            raise RuntimeError(f"Dynare failed on {file.name}:\n{output}")
        paths = []
        for table in sorted(work.glob("solve-*.csv")):
            names = table.read_text().splitlines()[0].split(",")
            values = np.loadtxt(table, delimiter=",", skiprows=1, ndmin=2)
            paths.append(dict(zip(names, values.T, strict=True)))
        return paths


def main(names):
    stored = json.loads(RESULTS.read_text())["files"] if names else {}
    for file in [CORPUS / f"{name}.mod" for name in names] or sorted(CORPUS.glob("*.mod")):
        try:
            paths = dynare_paths(file)
        except RuntimeError as error:
            print(error, file=sys.stderr)
            continue
        stored[file.stem] = [
            {name: [float(f"{value:.12g}") for value in values] for name, values in path.items()}
            for path in paths
        ]
    lines = [
        f"{json.dumps(name)}:{json.dumps(paths, separators=(',', ':'))}"
        for name, paths in sorted(stored.items())
    ]
    files = ",\n".join(lines)
    RESULTS.write_text(f'{{"format":{FORMAT},"dynare":"5.3","files":{{\n{files}\n}}}}\n')


if __name__ == "__main__":
    main(sys.argv[1:])
