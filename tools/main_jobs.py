"""Check an installed strucchg by its main jobs, with nothing from the checkout.

`python tools/main_jobs.py [INSTRUCTION_SET]` runs them all. Given an instruction set, it checks
that this is the one chosen, and runs only the compiled solvers, which is enough for an emulator.
"""

import subprocess
import sys
import tempfile
from importlib import resources
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose

import strucchg as sc
from strucchg import _core

# With log utility and full depreciation, this share of output is saved whatever happens.
SAVING = 0.3 * 0.95
MOD_FILE = """var k c;
model;
k + c = k(-1)^0.3;
c(+1)/c = 0.95*0.3*k^(-0.7);
end;
initval; k = 0.2; c = 0.4; end;
steady;
histval; k(0) = 0.05; end;
perfect_foresight_setup(periods=50);
perfect_foresight_solver;
"""


def check_solvers() -> None:
    from strucchg.economies import olg

    model = sc.Model("growth")
    k, c = model.variables("k c", positive=True)
    y = model.report("y", sc.exp(0.02 * sc.t + model.shock("e", sd=0.01)) * k(-1) ** 0.3)
    model.equation(k + c == y)
    model.equation(1 / c == 0.95 * sc.E(0.3 * y(+1) / k / c(+1)))
    start = {"initial": {"k": 0.05}}
    for method in (sc.Relaxation(), sc.ForwardShooting()):
        path = sc.solve(model, 20, method=method, **start)
        assert_allclose(path["k"], SAVING * path["y"], rtol=1e-7)
    for method in (sc.ExtendedPath(), sc.DynamicPerturbation(), sc.TimeIteration()):
        draws = sc.simulate(model, 10, draws=9, seed=0, method=method, **start)
        assert_allclose(draws["k"], SAVING * draws["y"], rtol=1e-5)
    # A transition raises an error unless the goods market, which is not imposed, clears.
    ages = {"young": 2, "prime": 3, "old": 1}
    olg.Economy(bands=ages, beta=0.9, delta=0.3, years=14, housework=0.1).transition()


def check_commands(folder: Path) -> None:
    def run(*arguments: str) -> None:
        command = [Path(sys.executable).with_name("strucchg"), *arguments]
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)

    (folder / "model.mod").write_text(MOD_FILE)
    run("solve", "model.mod")
    path = np.genfromtxt(folder / "path.csv", delimiter=",", names=True)
    assert_allclose(path["k"], SAVING * (path["k"] + path["c"]), rtol=1e-7)
    run("replicate", "strap", "--out", "strap")
    assert "<svg" in (page := (folder / "strap" / "report.html").read_text()) or "<img" in page


if __name__ == "__main__":
    assert "site-packages" in Path(sc.__file__).parts, f"{sc.__file__} is not an installed copy"
    assert (resources.files("strucchg") / "py.typed").is_file()
    check_solvers()
    if len(sys.argv) > 1:
        assert _core.instruction_sets()[-1] == _core.instruction_set() == sys.argv[1]
    else:
        with tempfile.TemporaryDirectory() as temporary:
            check_commands(Path(temporary))
    print(f"strucchg works on Python {sys.version.split()[0]} with {_core.instruction_set()}")
