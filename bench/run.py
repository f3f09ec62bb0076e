"""Run the benchmarks: `python bench/run.py [--quick] [NAME ...]`.

Each bench/bench_NAME.py has `run(quick)`, which yields figures and curves. They go to a table, JSON
and charts. The quick mode only checks that the answers agree.
"""

import argparse
import dataclasses
import importlib
import json
import os
import platform
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

HERE = Path(__file__).resolve().parent


def machine() -> dict[str, str]:
    """The hardware and the versions that the figures belong to."""
    from strucchg import _core

    facts = {"processor": platform.machine(), "instruction set": _core.instruction_set()}
    if (cpuinfo := Path("/proc/cpuinfo")).exists():
        names = [line for line in cpuinfo.read_text().splitlines() if line.startswith("model name")]
        facts["processor"] = names[0].split(": ")[1] if names else facts["processor"]
    facts["python"] = platform.python_version()
    for package in ("strucchg", "numpy", "scipy", "casadi", "numba", "econpizza"):
        try:
            facts[package] = version(package)
        except PackageNotFoundError:
            continue
    return facts


def main() -> None:
    known = sorted(path.stem.removeprefix("bench_") for path in HERE.glob("bench_*.py"))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"default: all of {', '.join(known)}")
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--out", type=Path, default=Path("out/bench"), help="a folder")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(known):
        parser.error(f"no benchmark named {', '.join(sorted(unknown))}")
    # Set before NumPy loads: every contender gets one core.
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    # Or every cold start would compile the packages that were installed without bytecode.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

    from charts import draw_curves, draw_speedups
    from harness import Curve

    facts, figures, curves = machine(), [], []
    lines = [", ".join(f"{name} {value}" for name, value in facts.items())]
    print(lines[0])
    for name in arguments.names or known:
        earlier = len(figures)
        for item in importlib.import_module(f"bench_{name}").run(arguments.quick):
            (curves if isinstance(item, Curve) else figures).append(item)
            if not (arguments.quick or isinstance(item, Curve)):
                measure = f"{item.value:>8.3g} {item.measure:<52}"
                lines.append(f"{item.work:<28} {measure} {item.verdict:<16} {item.detail}")
                print(lines[-1], flush=True)
        if arguments.quick and len(figures) > earlier:
            print(f"{name}: the answers agree", flush=True)
    if arguments.quick:
        return

    arguments.out.mkdir(parents=True, exist_ok=True)
    results = {"version": 1, "machine": facts, "figures": figures, "curves": curves}
    (arguments.out / "results.json").write_text(
        json.dumps(results, indent=1, default=dataclasses.asdict)
    )
    (arguments.out / "results.txt").write_text("\n".join(lines) + "\n")
    draw_speedups(figures, arguments.out / "speedups.png")
    draw_curves(curves, arguments.out / "scaling.png")


if __name__ == "__main__":
    main()
