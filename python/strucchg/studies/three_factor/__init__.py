"""Zhang's three-factor economy: estimates, their bootstrap, and the no-trade counterfactual."""

from __future__ import annotations

import math
import warnings
from typing import TYPE_CHECKING

from strucchg._errors import ModelError, SolveError
from strucchg._output import Columns
from strucchg.studies._study import Outcome, Request, Study, prefixed

if TYPE_CHECKING:
    import strucchg as sc
    from strucchg.studies.three_factor._cases import Case

# With a folder each country has its own constants, and the test economy has its own, unless set.
_DEFAULTS = {
    "alpha_1": 0.75,
    "alpha_2": 0.42,
    "alpha_3": 0.47,
    "delta": 0.04,
    "beta": 0.96,
    "W": 1.0,
}
PARAMETERS = ("T1", "T2", "T3", "gamma1", "gamma2", "sigma")


def _run(request: Request) -> Outcome:
    from strucchg.economies.three_factor import negative_investment
    from strucchg.studies.three_factor._cases import load_cases

    if not 0 <= request.parameters["W"] < math.inf:
        raise ModelError(f"W must be zero or positive; it is {request.parameters['W']}.")
    request.progress("reading the data")
    cases, notes = load_cases(request.data, request.settings)
    if request.data is None:
        notes.append("No --data was given, so this run is on the test economy, not on a country.")
    fits = {}
    files: dict[str, Columns] = {}
    for case in cases:
        request.progress(f"estimating: {case.title}")
        fits[case] = fit = _estimate(case, request.parameters["W"])
        files.setdefault("estimates.csv", _estimates_table(fit))
        if len(cases) > 1:
            files[f"estimates_{case.key}.csv"] = _estimates_table(fit)
        if request.only_path:
            caveats = [*case.notes, *map(str, fit.flags), negative_investment(fit.path)]
            notes += [f"{case.title}: {caveat}" for caveat in caveats if caveat]
    for note in notes:
        warnings.warn(note, stacklevel=2)
    if request.only_path:
        return Outcome(files)

    from strucchg.studies.three_factor._report import build_report

    for case, fit in fits.items():
        progress = prefixed(request.progress, f"bootstrap of {case.title}")
        fits[case] = fit.bootstrap(
            request.draws, seed=request.seed, around="first", progress=progress
        )
    report, more_files = build_report(fits, notes, request)
    return Outcome(files | more_files, report)


def _estimate(case: Case, share_weight: float) -> sc.Estimate:
    from strucchg.economies.three_factor import infeasibility

    fit = case.economy.estimate(case.data, share_weight=share_weight, method="cochrane-orcutt")
    if reason := infeasibility(fit.path):
        raise SolveError(
            f"{case.title}, at the estimates: {reason} Check delta, the factor shares, "
            "and that K, C and Y are in the same units.",
            kind="infeasible",
            result=fit,
        )
    return fit


def _estimates_table(fit: sc.Estimate) -> Columns:
    stages = (fit.first_stage, fit)
    values = {name: [stage.params[name] for stage in stages] for name in PARAMETERS}
    return {"stage": [1, 2], **values, "ssr": [stage.ssr for stage in stages]}


STUDY = Study("three-factor", _run, _DEFAULTS, draws=1000, takes_data=True)
