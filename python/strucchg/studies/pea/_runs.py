"""Everything that the study solves, for one preset."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

import strucchg as sc
from strucchg._errors import DataError, SolveError
from strucchg._types import Array
from strucchg.batch import Batch
from strucchg.economies.pea import Economy
from strucchg.economies.pea._equations import SECTORS
from strucchg.economies.pea._parameters import QUARTERS, TRENDS
from strucchg.solvers.stochastic.shocks import standard_normals
from strucchg.studies._study import Request, prefixed

Shocks = Mapping[str, Array]
_SHOCKS = [f"e_{j}" for j in SECTORS]


@dataclass(frozen=True)
class Runs:
    """One preset's results.

    Attributes
    ----------
    calibrated, homothetic
        All draws by the paper's regressions, each at its own trends.
    accurate, accurate_homothetic
        The same shocks by time iteration, at the trends that meet the targets without shocks.
    first
        The first draw at its calibrated trends, by the name of the method.
    shown, shown_homothetic
        That draw by the method that the user asked for.
    """

    economy: Economy
    calibrated: Batch
    homothetic: Batch
    accurate: sc.Simulations
    accurate_homothetic: sc.Simulations
    first: dict[str, sc.Simulations]
    shown: sc.Simulations
    shown_homothetic: sc.Simulations


def economy_of(preset: str, request: Request) -> Economy:
    """The published preset is defined by its theta, so a setting of that goes to the other."""
    kept = {n: x for n, x in request.settings.items() if preset == "textbook" or n != "theta"}
    return Economy(preset, **kept)


def shocks_of(request: Request) -> Shocks:
    """Draws x quarters by name. The user's file replaces the first draw."""
    draws = range(1 if request.only_path else request.draws)
    normals = standard_normals(request.seed, draws, QUARTERS, len(_SHOCKS))
    if request.shocks is not None:
        from strucchg.data import read_table

        table = read_table(request.shocks, _SHOCKS, missing=False, numbered=True)
        if list(table.index) != list(range(1, QUARTERS + 1)):
            raise DataError(
                f"{request.shocks} must have one row for each t from 1 to {QUARTERS}; its "
                f"{len(table)} rows run from {table.index[0]} to {table.index[-1]}."
            )
        normals[0] = table[_SHOCKS]
    return dict(zip(_SHOCKS, np.moveaxis(normals, 2, 0), strict=True))


def first_draw(economy: Economy, shocks: Shocks) -> Batch:
    """Its path is written out in full, so it is calibrated to more digits than the rest."""
    method = economy.algorithm(tolerance=1e-18)
    return economy.calibrate(shocks=_first(shocks), method=method, tolerance=1e-8, progress=False)


def _first(shocks: Shocks) -> Shocks:
    return {name: values[:1] for name, values in shocks.items()}


def run_preset(economy: Economy, shocks: Shocks, request: Request) -> Runs:
    try:
        return _run_preset(economy, shocks, request)
    except SolveError as error:
        raise SolveError(f"In the {economy.preset} preset: {error}", kind=error.kind) from error


def _run_preset(economy: Economy, shocks: Shocks, request: Request) -> Runs:
    progress = prefixed(request.progress, f"{economy.preset} preset")
    calibrated = economy.calibrate(shocks=shocks, seed=request.seed, progress=progress)
    homothetic = economy.homothetic().rerun(calibrated, progress=progress)
    progress("the accurate solution")
    # Moments need fewer digits than a path does.
    coarse = sc.TimeIteration(tolerance=1e-5, spread=6, quadrature=2)
    accurate = economy.simulate(shocks=shocks, method=coarse)
    accurate_homothetic = economy.homothetic().simulate(shocks=shocks, method=coarse)

    found = first_draw(economy, shocks)
    own = economy.replace(**{name: float(found[name][0]) for name in TRENDS})
    methods = {
        "pea": own.algorithm(tolerance=1e-18),
        "default": sc.ParameterizedExpectations(),
        "exact": sc.TimeIteration(),
    }
    arguments: dict[str, Any] = {"shocks": _first(shocks), "seed": request.seed}
    first = {name: own.simulate(method=method, **arguments) for name, method in methods.items()}
    shown_homothetic = own.homothetic().simulate(method=methods[request.method], **arguments)
    return Runs(
        economy,
        calibrated,
        homothetic,
        accurate,
        accurate_homothetic,
        first,
        first[request.method],
        shown_homothetic,
    )
