"""The history that the user gives, as data by group or as innovations."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from strucchg._errors import DataError, ModelError
from strucchg._types import Array
from strucchg.economies import olg
from strucchg.economies.olg._estimation import ShockEstimates
from strucchg.economies.olg._group_data import GroupData
from strucchg.economies.olg._innovations import given_innovations
from strucchg.studies._study import Request

_LEAST_YEARS = 12


@dataclass(frozen=True)
class UserInput:
    """Data with hours alone give only `data`; a file of shocks gives only `histories`."""

    data: GroupData | None = None
    estimates: ShockEstimates | None = None
    histories: Mapping[str, olg.History] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    obstacle: str = ""  # Why the estimated shocks could not be replayed.


def read_user_input(request: Request, economy: olg.Economy) -> UserInput:
    """Read ``--data`` and ``--shocks``, and replay their history in every scenario."""
    data = None if request.data is None else olg.read_group_data(request.data)
    notes, estimates = () if data is None else data.notes, None
    if data is not None and data.wages is not None:
        if request.shocks is not None:
            raise ModelError("Data with wages identify their own shocks, so leave out --shocks.")
        parameters = economy.parameters
        estimates = olg.estimate_shocks(
            data,
            sigma=parameters.sigma,
            theta=parameters.theta,
            alpha=request.settings.get("alpha"),
        )
        try:
            economy, innovations = estimates.economy(economy), estimates.innovations
        except DataError as error:
            if request.only_path:
                raise
            return UserInput(data, estimates, notes=notes, obstacle=str(error))
    elif request.shocks is not None:
        innovations, more_notes = _read_shocks(request.shocks, economy)
        notes += more_notes
    else:
        return UserInput(data, notes=notes)
    if len(innovations) < _LEAST_YEARS and not request.only_path:
        raise DataError(
            f"{request.shocks or request.data} has {len(innovations)} years, and the report's "
            f"volatilities need {_LEAST_YEARS} or more. --only-path writes the history alone."
        )
    histories = {}
    for scenario in olg.SCENARIOS:
        request.progress(f"replaying your history: {scenario}")
        histories[scenario] = economy.simulate(scenario, shocks=innovations)
    return UserInput(data, estimates, histories, notes)


def _read_shocks(file: Path, economy: olg.Economy) -> tuple[Array, tuple[str, ...]]:
    from strucchg.data import read_table

    columns = [f"u_{name}" for name in economy.parameters.groups.shocks]
    frame = read_table(file, columns, missing=False, numbered=True)
    try:
        return given_innovations(economy.parameters, frame), tuple(frame.attrs["notes"])
    except ModelError as error:
        raise DataError(f"{file}: {error}") from None
