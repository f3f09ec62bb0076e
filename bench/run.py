"""Run the benchmarks: `python bench/run.py [--quick] [NAME ...]`.

Each bench/bench_NAME.py has `run(quick) -> Iterable[Figure]`. The quick mode is for checking that
the answers agree; its times mean little.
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
    for package in ("strucchg", "numpy", "scipy", "casadi", "numba"):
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
    parser.add_argument("--out", type=Path, default=Path("out/bench.json"))
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(known):
        parser.error(f"no benchmark named {', '.join(sorted(unknown))}")
    # Set before NumPy loads: every contender gets one core.
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = "1"

    facts, figures = machine(), []
    print(", ".join(f"{name} {value}" for name, value in facts.items()))
    for name in arguments.names or known:
        for figure in importlib.import_module(f"bench_{name}").run(arguments.quick):
            verdict = "" if arguments.quick else figure.verdict
            print(
                f"{figure.work:<22} {figure.value:>8.3g} {figure.measure:<48} "
                f"{verdict:<16} {figure.detail}",
                flush=True,
            )
            figures.append(dataclasses.asdict(figure))
    arguments.out.parent.mkdir(parents=True, exist_ok=True)
    arguments.out.write_text(
        json.dumps({"version": 1, "machine": facts, "figures": figures}, indent=1)
    )


if __name__ == "__main__":
    main()
