"""Rubini and Moro's stochastic structural change: calibrated draws, and the accurate solution."""

from __future__ import annotations

from strucchg.economies.pea._parameters import QUARTERS, TARGETS, TEXTBOOK
from strucchg.studies._study import Outcome, Request, Study


def _run(request: Request) -> Outcome:
    import strucchg as sc
    from strucchg.economies import pea
    from strucchg.studies.pea._runs import economy_of, first_draw, run_preset, shocks_of

    economies = {preset: economy_of(preset, request) for preset in ("published", "textbook")}
    data = None if request.data is None else pea.read_consumption(request.data)
    shocks = shocks_of(request)
    if request.only_path:
        request.progress("calibrating the first draw")
        first = first_draw(economies["textbook"], shocks)
        if request.method == "exact":
            first = economies["textbook"].rerun(first, method=sc.TimeIteration(), progress=False)
        return Outcome({"path.csv": _path(first["K"][0], first["E"][0])})

    from strucchg.studies.pea._report import build_report

    runs = {name: run_preset(economy, shocks, request) for name, economy in economies.items()}
    files = {
        file: _path(runs[preset].shown["K"][0], runs[preset].shown["E"][0])
        for file, preset in (("path.csv", "textbook"), ("path_published.csv", "published"))
    }
    return Outcome(files, build_report(runs, data, request))


def _path(capital: object, spending: object) -> dict[str, object]:
    return {"t": range(1, QUARTERS + 1), "K": capital, "E": spending}


STUDY = Study(
    "pea",
    _run,
    TEXTBOOK | TARGETS,
    methods=("pea", "exact"),
    draws=1000,
    takes_data=True,
    takes_shocks=True,
)
