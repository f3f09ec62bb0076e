"""The data that a model is fitted to, with their weights and anchors."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from strucchg import _core
from strucchg._errors import DataError, ModelError, listing, raise_together, suggestion
from strucchg._types import Array
from strucchg.data import read_table
from strucchg.data._table import TIME_NAMES
from strucchg.model.model import Model
from strucchg.solvers.path import Path

if TYPE_CHECKING:
    import pandas as pd

_ANCHORS = (None, "ratio", "difference")


@dataclass(frozen=True, eq=False)
class Sample:
    """`data` is series x periods, NaN where missing. `unused` are the table's other columns."""

    series: tuple[str, ...]
    periods: range
    data: Array
    weights: list[float]
    anchors: list[int]
    unused: tuple[str, ...]

    def criterion(self, data: Array | None = None) -> _core.Criterion:
        """The first stage's criterion, for these or other data."""
        return _core.Criterion(self.data if data is None else data, self.weights, self.anchors)

    @property
    def observations(self) -> int:
        """The values that count in the fit."""
        return int(np.isfinite(self.data[np.array(self.weights) > 0]).sum())

    def frame(self, rows: Array) -> pd.DataFrame:
        """Series x periods as a table."""
        import pandas as pd

        return pd.DataFrame(rows.T, pd.Index(self.periods, name="period"), list(self.series))


def observed_table(data: Any, model: Model) -> tuple[list[int], dict[str, Array], tuple[str, ...]]:
    """The periods, the columns that name a series of the model, and the other columns' names."""
    import pandas as pd

    if not isinstance(model, Model):
        raise ModelError(
            f"The first argument must be a strucchg Model, not {type(model).__name__}."
            + " Pass its .model." * hasattr(model, "model")
        )
    known = [
        name for name, kind in model._kinds.items() if kind in ("variable", "report", "exogenous")
    ]
    frame = data.to_frame() if isinstance(data, pd.Series | Path) else data
    if isinstance(data, Mapping):
        frame = _from_columns(data, known)
    names = _tidy_columns(frame, known) if isinstance(frame, pd.DataFrame) else None
    if names is None:
        if isinstance(frame, pd.DataFrame) and frame.index.nlevels == 1:
            has_time = _has_time(map(str, frame.columns), known)
            frame = frame if has_time else frame.rename_axis("period")
        frame = read_table(frame, gaps=True)
        names = list(frame.columns)
    by_key = {name.casefold(): name for name in known}
    keys = ["_".join(name.casefold().replace("-", " ").split()) for name in names]
    meant = [n if n in known else by_key.get(key) for n, key in zip(names, keys, strict=True)]
    if twice := {name for name in meant if name and meant.count(name) > 1}:
        raise DataError(f"Several columns of the data stand for {listing(sorted(twice))}.")
    values = frame.to_numpy(dtype=float)
    columns = {name: values[:, at] for at, name in enumerate(meant) if name}
    if not columns:
        raise DataError(
            f"No column of the data ({listing(names)}) is named like a series of the model "
            f"({listing(known, most=20)}). Rename the columns, or add series with model.report."
        )
    unused = tuple(name for name, series in zip(names, meant, strict=True) if series is None)
    return frame.index.tolist(), columns, unused


def _from_columns(columns: Mapping[Any, Any], series: list[str]) -> pd.DataFrame:
    import pandas as pd

    labelled = all(isinstance(column, pd.Series | Mapping) for column in columns.values())
    if not labelled and not _has_time(map(str, columns), series):
        raise DataError("The data have no periods: add an entry 'year', or give pandas Series.")
    try:
        return pd.DataFrame({str(name): column for name, column in columns.items()})
    except ValueError as error:
        raise DataError(f"The data do not form a table: {error}") from None


def _has_time(names: Iterable[str], series: list[str]) -> bool:
    return any(name.strip().lower() in TIME_NAMES and name not in series for name in names)


def _tidy_columns(frame: pd.DataFrame, series: list[str]) -> list[str] | None:
    """The names of a table that is already numbers by period, and needs no reading cell by cell."""
    values, names = frame.to_numpy(), [str(name) for name in frame.columns.tolist()]
    if not values.size or frame.index.dtype.kind not in "iu" or not frame.index.is_unique:
        return None
    usable = values.dtype.kind in "fi" and not np.isinf(values).any()
    return names if usable and not _has_time(names, series) else None


def make_sample(
    labels: list[int],
    columns: Mapping[str, Array],
    unused: tuple[str, ...],
    periods: range,
    weights: Mapping[Any, float] | None,
    anchors: Mapping[Any, str] | None,
) -> Sample:
    """Lay the data out over the periods that are solved, and check what goes with them."""
    mistakes = []
    if min(labels) < periods.start or max(labels) >= periods.stop:
        raise DataError(
            f"The data run from {min(labels)} to {max(labels)}, but periods= covers only "
            f"{periods.start} to {periods.stop - 1}. Index the data by the model's periods."
        )
    series = tuple(columns)
    data = np.full((len(series), len(periods)), np.nan)
    data[:, np.array(labels) - periods.start] = list(columns.values())
    if (empty := np.isnan(data).all(axis=1)).any():
        names = listing(repr(name) for name, none in zip(series, empty, strict=True) if none)
        raise DataError(f"The data have no value of {names}; leave that column out.")
    given: dict[str, dict[str, Any]] = {}
    for argument, mapping in (("weights", weights), ("anchor", anchors)):
        if mapping is not None and not hasattr(mapping, "items"):
            raise ModelError(f"{argument} must map names of series to values, not be {mapping!r}.")
        given[argument] = {} if mapping is None else {str(k): v for k, v in mapping.items()}
        mistakes += [
            f"{argument} names {name!r}, which is not fitted.{suggestion(name, series)}"
            for name in given[argument]
            if name not in series
        ]
    factors = [given["weights"].get(name, 1.0) for name in series]
    kinds = [given["anchor"].get(name) for name in series]
    for name, factor, kind in zip(series, factors, kinds, strict=True):
        if not (isinstance(factor, Real) and 0 <= float(factor) < math.inf):
            mistakes.append(
                f"The weight of {name!r} must be finite and not negative, not {factor!r}."
            )
        if kind not in _ANCHORS:
            mistakes.append(
                f"The anchor of {name!r} must be 'ratio' or 'difference', not {kind!r}."
            )
    raise_together(mistakes)
    return Sample(series, periods, data, factors, [_ANCHORS.index(k) for k in kinds], unused)
