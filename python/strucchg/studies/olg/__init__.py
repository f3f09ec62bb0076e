"""Mennuni (2013): does the make-up of the labour force explain the Great Moderation?"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from strucchg._errors import ModelError
from strucchg._output import Columns
from strucchg.economies import olg
from strucchg.studies._study import Outcome, Request, Study
from strucchg.studies.olg._user_history import read_user_input

_US = olg.Parameters()
_SCALARS = (
    *("beta", "delta", "alpha", "sigma", "theta", "matching_correlation"),
    *("cost_persistence", "entry_persistence", "housework_persistence"),
)
_PATH_YEARS = 101
_PATH_COLUMNS = (
    *("Y", "K", "C", "r", "q_f", "q_m", "hours"),
    *("share_women", "share_college", "share_young", "share_prime"),
)


def _economy(parameters: Mapping[str, float]) -> olg.Economy:
    young, old = parameters["young_ages"], parameters["old_ages"]
    if young % 1 or old % 1 or min(young, old) < 1 or young + old >= _US.ages:
        raise ModelError(
            f"young_ages and old_ages must be whole numbers from 1 that leave some of the "
            f"{_US.ages} ages to the prime band, not {young:g} and {old:g}."
        )
    bands = {"young": int(young), "prime": _US.ages - int(young + old), "old": int(old)}
    return olg.Economy(bands=bands, **{name: parameters[name] for name in (*_SCALARS, "housework")})


def _stacked(histories: Mapping[str, olg.History], names: tuple[str, ...]) -> Columns:
    paths = histories.values()
    return {
        "scenario": [path.scenario for path in paths for _ in path.years],
        "year": np.concatenate([path.years for path in paths]),
        **{name: np.concatenate([path[name] for path in paths]) for name in names},
    }


def run(request: Request) -> Outcome:
    """Solve the five transitions, replay the user's history if there is one, and report."""
    if request.parameters["theta"] == 0 and not request.only_path:
        raise ModelError(
            "The paper's TFP is A**(1/theta), so its shocks are undefined when theta is 0. Add "
            "--only-path for the Cobb-Douglas transitions, or choose another theta."
        )
    request.progress("calibrating")
    economy = _economy(request.parameters)
    user = read_user_input(request, economy)
    request.progress("solving the transitions")
    paths = {name: economy.transition(name, years=_PATH_YEARS) for name in olg.SCENARIOS}
    files = {"path.csv": _stacked(paths, _PATH_COLUMNS)}
    if user.histories:
        files["history.csv"] = _stacked(user.histories, (*_PATH_COLUMNS, "I", "ln_tfp"))
    if user.estimates:
        shocks = user.estimates.to_frame().reset_index()
        files["shocks.csv"] = {str(name): shocks[name].to_numpy() for name in shocks}
    if request.only_path:
        return Outcome(files)

    from strucchg.studies.olg._report import build_report

    return Outcome(files, build_report(request, economy, paths, user))


STUDY = Study(
    "olg",
    run,
    {
        **{name: getattr(_US, name) for name in _SCALARS},
        "housework": float(_US.housework[0]),
        "young_ages": _US.bands["young"],
        "old_ages": _US.bands["old"],
    },
    methods=("linear", "exact"),
    draws=1000,
    takes_data=True,
    takes_shocks=True,
)
