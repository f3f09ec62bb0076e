"""The data files that a .mod file may declare."""

from __future__ import annotations

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from strucchg._errors import DataError, ModelError, listing
from strucchg._types import Array
from strucchg.modfile._layout import Layout
from strucchg.modfile._matlab import values
from strucchg.modfile._matlab.syntax import tokenize_line
from strucchg.modfile._matlab.workspace import Workspace
from strucchg.modfile._program import structure
from strucchg.modfile._script import Notices, Script
from strucchg.modfile._source import Context, Mistake, SourceFile, Text, read_bytes, read_text
from strucchg.modfile._state import DynareGlobals, State
from strucchg.modfile._statements import Command
from strucchg.modfile._syntax import Token

_SUFFIXES = (".m", ".mat", ".csv", ".xls", ".xlsx")


def read_series(path: Path, names: Sequence[str]) -> dict[str, Array]:
    """Read one series for each name, from a table, a MATLAB script or a MAT-file."""
    try:
        if not path.suffix:
            candidates = [Path(f"{path}{suffix}") for suffix in _SUFFIXES]
            path = next((file for file in candidates if file.exists()), candidates[0])
        content = read_bytes(path)
        if path.suffix.lower() == ".m":
            found = _script_variables(path)
        elif path.suffix.lower() == ".mat":
            found = _mat_variables(content, names)
        else:
            found = _table_columns(path, names)
    except (DataError, ModelError, OSError) as error:
        raise Mistake(str(error)) from None
    if missing := [name for name in names if name not in found]:
        raise Mistake(f"{path} has no series for {listing(missing)}.")
    for name in names:
        if isinstance(found[name], values.Unknown):
            raise Mistake(f"{name} has no known value: {found[name].reason}")
    series = {name: values.numbers(found[name]) for name in names}
    if len({array.size for array in series.values()}) > 1 or any(
        array.ndim != 2 or min(array.shape) > 1 for array in series.values()
    ):
        raise Mistake(f"The series in {path} must be vectors of one length.")
    return {name: array.ravel() for name, array in series.items()}


def _table_columns(path: Path, names: Sequence[str]) -> dict[str, Any]:
    from strucchg.data._files import open_sheets
    from strucchg.data._table import Table, header_position

    sheet = open_sheets(path)[0]
    if not sheet.rows:
        raise Mistake(f"{path} is empty.")
    table = Table(sheet, header_position(sheet, names)[0])
    table.keep_data_rows(None)
    columns = {name: table.find(name) for name in names}
    found = {name: table.numbers(at)[:, None] for name, at in columns.items() if at is not None}
    table.check()
    return found


def _mat_variables(content: bytes, names: Sequence[str]) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    try:
        for name, shape, kind in whosmat(io.BytesIO(content)):
            if name in names and kind != "double":
                raise Mistake(f"{name!r} in the MAT-file is not a vector of real numbers.")
            values.check_size(*shape, len(names))
        found = loadmat(io.BytesIO(content), variable_names=list(names))
        return {name: found[name] for name in names if np.isrealobj(found.get(name, 1j))}
    except Mistake:
        raise
    except Exception as error:  # SciPy raises errors of many types on a damaged file.
        raise Mistake(f"The MAT-file cannot be read ({error}). Save it with -v7.") from None


def _script_variables(path: Path) -> dict[str, Any]:
    content = read_text(path)
    text = Text(content, [0], [0], [Context(SourceFile(path, content))])
    dynare = DynareGlobals(State(Layout([], [], {}), [], {}))
    dynare.names = ()
    workspace = Workspace(dynare)

    def refuse(command: Command) -> None:
        raise Mistake(f"A data file cannot run {command.name}.")

    with text.reporting():
        statements: list[Command | list[Token]] = []
        at = 0
        while at < len(content):
            line, at = tokenize_line(content, at, len(content))
            statements += line
        Script(structure(statements), workspace, dynare, refuse, Notices(text), text).run()
    return workspace.variables


def read_named_values(path: Path) -> dict[str, float]:
    """Read the pairs of a name and a number that save_params_and_steady_state writes."""
    try:
        words = read_text(path).split()
        return {name: float(value) for name, value in zip(words[::2], words[1::2], strict=True)}
    except DataError as error:
        raise Mistake(str(error)) from None
    except ValueError:
        raise Mistake(f"Each line of {path} must hold a name and a number.") from None
