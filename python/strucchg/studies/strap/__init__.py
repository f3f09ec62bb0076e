"""The stable transformation path of Buera, Kaboski, Mestieri and O'Connor (2020)."""

from __future__ import annotations

import strucchg as sc
from strucchg.economies import strap
from strucchg.studies._study import Outcome, Request, Study
from strucchg.studies.strap._solutions import YEARS, solve_all

_METHODS = {"relaxation": sc.Relaxation(), "shooting": sc.ForwardShooting()}
_COLUMNS = (
    "k",
    "c",
    *(f"share_{sector}" for sector in strap.SECTORS.values()),
    "investment_rate",
    "interest_rate",
    "growth",
)


def _run(request: Request) -> Outcome:
    request.progress("solving the stable path")
    method = _METHODS[request.method]
    path = strap.stable_path(YEARS, "benchmark", method=method, **request.settings)
    files = {"path.csv": {"year": path.periods, **{name: path[name] for name in _COLUMNS}}}
    if request.only_path:
        return Outcome(files)
    from strucchg.studies.strap._report import build_report

    request.progress("solving variants and transitions")
    return Outcome(files, build_report(solve_all(path, request.settings)))


STUDY = Study("strap", _run, strap.BENCHMARK, methods=tuple(_METHODS))
