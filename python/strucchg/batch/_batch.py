"""The result of a batch, read only as far as it is asked for."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from strucchg._errors import DataError, ModelError, SolveError, listing, suggestion
from strucchg._memory import memory
from strucchg._output import FilePath
from strucchg._types import Array
from strucchg.batch import _statistics
from strucchg.batch._chunk_files import column_name
from strucchg.batch._folder import chunk_files, without_overlaps
from strucchg.batch._job import Layout
from strucchg.batch._keep import listed
from strucchg.batch._manifest import MANIFEST, read_manifest
from strucchg.batch._stores import Piece
from strucchg.solvers.path import UnknownSeries
from strucchg.solvers.stochastic.simulations import Failure

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Names = str | Iterable[Any] | None
_MOST_PLOTTED = 12


class Batch:
    """Finished draws, in memory or on disk: ``batch["k"]`` is a NumPy array of draws x periods.

    A result that is one number a draw has no second axis. A failed draw is NaN in all but its
    inputs. Statistics leave failed draws out, with a warning.

    Attributes
    ----------
    periods : ndarray
        The periods' labels.
    seed : int or None
        Passing it again gives the same draws. None if nothing is random.
    complete : bool
        Whether every draw that was asked for is finished.
    folder : pathlib.Path or None
        Where the batch is stored.
    manifest : dict or None
        What a stored batch was made from: the model, parameters, method, versions and so on.

    Examples
    --------
    >>> import strucchg as sc
    >>> model = sc.Model()
    >>> x = model.variable("x")
    >>> model.equation(x == 0.5 * x(-1) + model.shock("e", sd=0.1))
    >>> from strucchg.batch import Simulate
    >>> batch = sc.run_batch(Simulate(model, 5, initial={"x": 0.0}), 16, seed=1, progress=False)
    >>> batch["x"].shape, batch.mean("x").shape, batch.select([3, 7])["x"].shape
    ((16, 5), (5,), (2, 5))
    """

    def __init__(
        self,
        pieces: Sequence[Piece],
        layout: Layout,
        planned: int,
        seed: int | None,
        folder: Path | None = None,
        manifest: Mapping[str, Any] | None = None,
    ) -> None:
        self.periods: NDArray[Any] = np.array(layout.periods)
        self.seed, self.folder, self.manifest = seed, folder, manifest
        self._finished = sum(len(piece.draws) for piece in pieces)
        self.complete = self._finished >= planned
        self._pieces, self._layout, self._planned = pieces, layout, planned
        self._chosen: NDArray[np.int64] | None = None

    @property
    def draws(self) -> NDArray[np.int64]:
        """The index of the draw in each row."""
        if self._chosen is not None:
            return self._chosen.copy()
        ranges = (np.arange(piece.draws.start, piece.draws.stop) for piece in self._pieces)
        return np.concatenate([np.zeros(0, np.int64), *ranges])

    @property
    def failures(self) -> list[Failure]:
        """The draws that failed, each with its status, period and reason."""
        return list(self._failures())

    @property
    def failed(self) -> int:
        """How many draws failed."""
        if self._chosen is None:
            return sum(piece.failed for piece in self._pieces)
        return int((~self.ok).sum())

    @property
    def ok(self) -> NDArray[np.bool_]:
        """Which draws succeeded."""
        return ~np.isin(self.draws, [failure.draw for failure in self._failures()])

    @property
    def status(self) -> NDArray[np.str_]:
        """For each draw ``"ok"``, or the kind of its failure."""
        kinds = {failure.draw: failure.status for failure in self._failures()}
        return np.array([kinds.get(draw, "ok") for draw in self.draws.tolist()], dtype=str)

    def select(self, draws: Any) -> Batch:
        """Some of the draws, still unread: by index, or by a slice or mask of the rows."""
        held = self.draws
        chosen = held[draws] if isinstance(draws, slice) else np.atleast_1d(draws)
        if chosen.dtype == bool and chosen.shape == held.shape:
            chosen = held[chosen]
        if chosen.ndim != 1 or (chosen.size and chosen.dtype.kind not in "iu"):
            raise ModelError(
                f"Select draws by their indexes, a slice, or a mask of {len(held):,} truth values."
            )
        for absent in chosen[~np.isin(chosen, held)][:1]:
            raise ModelError(f"Draw {absent} is not among the {len(held):,} in this batch.")
        selection = copy(self)
        selection._chosen = chosen.astype(np.int64)
        return selection

    def successful(self) -> Batch:
        """The draws that did not fail. They are no longer a random sample if any did."""
        return self.select(self.ok)

    def __getitem__(self, name: str) -> Array:
        return self._read([str(name)])[str(name)]

    def __contains__(self, name: object) -> bool:
        return str(name) in self._layout.names

    def __iter__(self) -> Iterator[str]:
        return iter(self._layout.names)

    def __len__(self) -> int:
        return self._finished if self._chosen is None else len(self._chosen)

    def mean(self, name: str) -> Any:
        """The mean over draws, in each period. One chunk is in memory at a time."""
        rows = self._usable(name)._rows(str(name))
        return self._shaped(name, _statistics.mean_and_deviation(rows)[0])

    def std(self, name: str) -> Any:
        """The standard deviation over draws (with n - 1), in each period, streamed like `mean`."""
        rows = self._usable(name)._rows(str(name))
        return self._shaped(name, _statistics.mean_and_deviation(rows)[1])

    def quantile(self, name: str, q: ArrayLike) -> Any:
        """Exact quantiles over draws, as levels x periods, reading a few periods at a time."""
        levels = np.asarray(q)
        if levels.dtype.kind not in "iuf" or not ((levels >= 0) & (levels <= 1)).all():
            raise ModelError(f"A quantile lies between 0 and 1, as 0.05 does; got {q!r}.")
        usable = self._usable(name)
        shape = len(usable), len(self.periods) if self._dated(name) else 1
        rows = partial(usable._rows, str(name))
        return self._shaped(name, _statistics.quantiles(rows, shape, levels.astype(float)))

    def to_frame(self, names: Names = None) -> pd.DataFrame:
        """Some or all results as columns, indexed by draw and, if any has periods, by period."""
        import pandas as pd

        values = self._read(self._names(names))
        if not any(map(self._dated, values)):
            return pd.DataFrame(values, pd.Index(self.draws, name="draw"))
        index = pd.MultiIndex.from_product([self.draws, self.periods], names=["draw", "period"])
        width = len(self.periods)
        columns = {n: x.ravel() if x.ndim == 2 else x.repeat(width) for n, x in values.items()}
        return pd.DataFrame(columns, index)

    def to_xarray(self, names: Names = None) -> Any:
        """Some or all results as an ``xarray.Dataset`` over draw and period, with each status."""
        try:
            import xarray
        except ImportError:
            raise ImportError(
                "to_xarray needs xarray, which the extra [xarray] installs."
            ) from None

        values = self._read(self._names(names))
        labels: dict[str, Any] = {"draw": self.draws, "status": ("draw", self.status)}
        labels |= {"period": self.periods} if len(self.periods) else {}
        data = {column_name(n): (("draw", "period")[: x.ndim], x) for n, x in values.items()}
        return xarray.Dataset(data, labels, {} if self.seed is None else {"seed": self.seed})

    def plot(self, names: Names = None, bands: Sequence[float] = (0.5, 0.8, 0.95)) -> Figure:
        """Fan charts of series and histograms of single numbers; by default the first twelve."""
        from strucchg._plotting import COLOURS, label_axes, panel_grid
        from strucchg.analysis import draw_fan

        chosen = self._names(names)[: _MOST_PLOTTED if names is None else None]
        figure, panels = panel_grid(len(chosen))
        for panel, name in zip(panels, chosen, strict=True):
            values = self[name]
            if self._dated(name):
                draw_fan(panel, self.periods, values, name, bands)
                if name != next(filter(self._dated, chosen)) and (legend := panel.get_legend()):
                    legend.remove()
                continue
            finite = values[np.isfinite(values)]
            # Values that differ only by rounding leave no room for several bins.
            varies = not np.allclose(finite, finite[:1], rtol=1e-12, atol=0)
            panel.hist(finite, min(int(len(finite) ** 0.5) + 1, 50) if varies else 1, fc=COLOURS[0])
            panel.locator_params(axis="x", nbins=5)
            left_out = len(values) - len(finite)
            note = f"{left_out:,} of {len(values):,} draws have no value" * bool(left_out)
            label_axes(panel, xlabel=name, ylabel="draws", title=note)
        return figure

    def _names(self, names: Names) -> list[str]:
        return list(self) if names is None else listed(names)

    def _dated(self, name: object) -> bool:
        if name not in self:
            raise UnknownSeries(f"The batch has no {str(name)!r}.{suggestion(str(name), self)}")
        return self._layout.names[str(name)]

    def _shaped(self, name: str, by_column: Array) -> Any:
        return by_column if self._dated(name) else by_column[..., 0][()]

    def _parts(self) -> Iterator[tuple[Piece, Any, Any]]:
        """Each piece that is needed, the rows to take from it, and where they go."""
        if self._chosen is None:
            at = 0
            for piece in self._pieces:
                yield piece, slice(None), slice(at, at := at + len(piece.draws))
            return
        order = np.argsort(self._chosen, kind="stable")
        ascending = self._chosen[order]
        for piece in self._pieces:
            first, stop = np.searchsorted(ascending, [piece.draws.start, piece.draws.stop])
            if stop > first:
                yield piece, ascending[first:stop] - piece.draws.start, order[first:stop]

    def _failures(self) -> Iterator[Failure]:
        for piece, rows, _ in self._parts():
            if piece.failed:
                wanted = set(np.array(piece.draws)[rows].tolist())
                yield from (failure for failure in piece.failures if failure.draw in wanted)

    def _read(self, names: Sequence[str]) -> dict[str, Array]:
        size = 8 * len(self) * sum(len(self.periods) if self._dated(n) else 1 for n in names)
        if size > 0.8 * memory():
            raise DataError(
                f"That is about {size / 1e9:,.0f} GB, more than this machine's memory. Select some "
                "draws, or use mean, std and quantile, which read a part at a time."
            )
        values = {name: np.empty(self._layout.shape(name, len(self))) for name in names}
        for piece, rows, places in self._parts():
            for name, part in piece.read(values).items():
                values[name][places] = part[rows]
        return values

    def _rows(self, name: str) -> Iterator[Array]:
        for piece, rows, _ in self._parts():
            part = piece.read([name])[name][rows]
            yield part.reshape(len(part), -1)

    def _usable(self, name: str) -> Batch:
        self._dated(name)
        failed = self.failed
        if failed == len(self):
            raise SolveError(
                f"There is no successful draw of {str(name)!r} to take a statistic of."
            )
        if not failed:
            return self
        warnings.warn(f"{failed:,} of {len(self):,} draws failed and are left out.", stacklevel=3)
        return self.successful()

    def _summary(self) -> str:
        count = f"{len(self):,} draw{'s' * (len(self) != 1)}"
        facts = [count + " selected" * (self._chosen is not None), f"{self.failed:,} failed"]
        if len(self.periods):
            facts.append(f"periods {self.periods[0]:g} to {self.periods[-1]:g}")
        facts += [f"seed {self.seed}"] * (self.seed is not None)
        place = "" if self.folder is None else f" in {self.folder}"
        state = f"Unfinished batch ({self._finished:,} of {self._planned:,})"
        return f"{'Batch' if self.complete else state}{place}: {', '.join(facts)}"

    def _groups(self) -> dict[str, str]:
        groups = {
            title: listing((name for name in self if self._dated(name) == dated), most=20)
            for title, dated in (("series", True), ("one number a draw", False))
        }
        return {title: names for title, names in groups.items() if names}

    def __repr__(self) -> str:
        return "\n  ".join([self._summary(), *(f"{k}: {v}" for k, v in self._groups().items())])

    def _repr_html_(self) -> str:
        from html import escape

        items = "".join(f"<li>{title}: {escape(x)}</li>" for title, x in self._groups().items())
        return f"<p>{escape(self._summary())}</p><ul>{items}</ul>"


def open_batch(folder: FilePath) -> Batch:
    """Open a stored batch. Draws are read, and checked against their checksums, when asked for.

    An unfinished batch gives a warning, and holds the draws that are finished; see `Batch.draws`.

    Raises
    ------
    DataError
        If the folder holds no batch, or one in a newer format.

    Examples
    --------
    >>> import tempfile
    >>> import strucchg as sc
    >>> from strucchg.batch import Repeat
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = sc.run_batch(Repeat(lambda draw, random: {"x": draw}), draws=5, out=folder)
    ...     float(sc.open_batch(folder).mean("x"))
    2.0
    """
    if not isinstance(folder, str | os.PathLike):
        raise ModelError(f"Expected the name of a folder, not a {type(folder).__name__}.")
    path = Path(folder).absolute()
    manifest = read_manifest(path)
    if manifest is None:
        fault = f"it has no {MANIFEST}" if path.is_dir() else "there is no such folder"
        raise DataError(f"{folder} is not a batch: {fault}.")
    # A run that is under way may have extended the batch since the manifest was read.
    files = (file for file in chunk_files(path, manifest) if file.draws.stop <= manifest.draws)
    seed, entries = manifest.recipe["seed"], manifest.entries()
    batch = Batch(without_overlaps(files), manifest.layout, manifest.draws, seed, path, entries)
    if not batch.complete:
        warnings.warn(
            f"The batch in {folder} is unfinished: it holds {len(batch):,} of {manifest.draws:,} "
            "draws. Run it again to finish it.",
            stacklevel=2,
        )
    return batch
