"""Where finished chunks go: to memory, or to a folder that may hold some already."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

from strucchg import _core
from strucchg._errors import DataError, ModelError
from strucchg._memory import memory
from strucchg._types import Array
from strucchg.batch import _folder
from strucchg.batch._chunk_files import ChunkFile, Encoded, encode
from strucchg.batch._identity import differences, digest
from strucchg.batch._job import Chunk, Layout
from strucchg.batch._lock import locked, second_writer
from strucchg.batch._manifest import Manifest
from strucchg.batch._worker import Done, package_version
from strucchg.solvers.stochastic.simulations import Failure

_MOST_DIFFERENCES = 5


@dataclass(frozen=True, eq=False)
class HeldChunk:
    """A chunk in memory, which reads like a `ChunkFile`."""

    draws: range
    chunk: Chunk

    @property
    def failures(self) -> Sequence[Failure]:
        return self.chunk.failures

    @property
    def failed(self) -> int:
        return len(self.failures)

    def read(self, names: Iterable[str]) -> dict[str, Array]:
        return {name: self.chunk.values[name] for name in names}


Piece: TypeAlias = HeldChunk | ChunkFile


class Store:
    """Keeps chunks in memory. The first to show a layout sets it for all."""

    batch_id: str | None = None

    def __init__(self, draws: int) -> None:
        self.draws = draws
        self.layout: Layout | None = None
        self.pieces: list[Piece] = []
        #: Chunks of failed draws that came before the layout was known.
        self.waiting: list[HeldChunk] = []
        self.instruction_set = _core.instruction_set()

    def add(self, done: Done) -> None:
        if done.layout is None:
            assert isinstance(done.content, Chunk)
            self.waiting.append(HeldChunk(done.draws, done.content))
        else:
            if self.layout is None:
                self.instruction_set = done.instruction_set
                self._begin(done.layout)
                self.layout = done.layout
            elif done.layout != self.layout:
                raise ModelError(
                    f"Every draw must give the same results, but some gave {self.layout} and "
                    f"those from draw {done.draws.start} gave {done.layout}."
                )
            self.pieces.append(self._keep(done.draws, done.content))
        while self.layout and self.waiting:
            held = self.waiting.pop()
            self.pieces.append(self._keep(held.draws, self.layout.filled(held.chunk, held.draws)))

    def _begin(self, layout: Layout) -> None:
        if (size := layout.bytes_per_draw * self.draws) > 0.5 * memory():
            raise ModelError(
                f"{self.draws:,} draws need about {size / 1e9:,.0f} GB, too much for this "
                "machine's memory. Give out= a folder, or keep fewer series."
            )

    def _keep(self, draws: range, content: Chunk | Encoded) -> Piece:
        assert isinstance(content, Chunk)
        return HeldChunk(draws, content)


class FolderStore(Store):
    """A new folder is made with its first chunk, so a job that cannot run leaves nothing.

    `recipe` describes the job, given its number of draws. `stack` holds the lock.
    """

    def __init__(
        self,
        draws: int,
        folder: Path,
        found: Manifest | None,
        recipe: Callable[[int], Mapping[str, Any]],
        stack: ExitStack,
    ) -> None:
        super().__init__(draws)
        self.folder, self.manifest = folder, found
        self._recipe, self._stack = recipe, stack
        if found is None:
            # Now, since what a user's function reads may change as it runs.
            self._first_recipe = recipe(draws)
            self.batch_id = digest(self._first_recipe)
        else:
            self._resume(found)

    def _resume(self, found: Manifest) -> None:
        self._require_same(found)
        if (latest := self._lock()) is None or latest.id != found.id:
            raise second_writer(self.folder)
        files = _folder.chunk_files(self.folder, latest)
        intact = [file for file in files if file.intact()]
        good = _folder.without_overlaps(intact)
        held = sum(len(range(f.draws.start, min(f.draws.stop, self.draws))) for f in good)
        if held < self.draws and latest.package_version != package_version():
            raise DataError(
                f"{self.folder} was written by strucchg {latest.package_version}, whose draws "
                f"could differ from those of {package_version()}. Add to it with that version, or "
                "choose a new folder. Either version can read it."
            )
        if damaged := len(files) - len(intact):
            warnings.warn(
                f"{damaged:,} damaged chunk{'s' * (damaged > 1)} in {self.folder} will be "
                "computed again.",
                stacklevel=4,
            )
        _folder.remove(self.folder, set(files) - set(good))
        self.manifest = latest
        # Asking for fewer draws deletes none, but calls off those that were never reached.
        if (draws := max([self.draws, *(file.draws.stop for file in good)])) != latest.draws:
            self.manifest = replace(latest, draws=draws, recipe=self._recipe(draws))
            _folder.write_manifest(self.folder, self.manifest)
        self.batch_id, self.layout, self.pieces = latest.id, latest.layout, list(good)
        self.instruction_set = latest.instruction_set
        _folder.warn_of_space(self.folder, latest.layout.bytes_per_draw * (self.draws - held))

    def _require_same(self, found: Manifest) -> None:
        wanted = self._recipe(found.draws)
        if found.recipe.get("job") != wanted["job"]:
            changes = [f"it was made by {found.recipe.get('job')}, not {wanted['job']}"]
        else:
            changes = list(differences(dict(found.recipe), dict(wanted)))
        if changes:
            more = len(changes) - _MOST_DIFFERENCES
            text = "; ".join(changes[:_MOST_DIFFERENCES]) + f"; and {more} more" * (more > 0)
            raise DataError(
                f"{self.folder} holds a different batch: {text}. Nothing was changed. Choose "
                "another folder, or delete this one to start again."
            )

    def _lock(self) -> Manifest | None:
        with _folder.explained(self.folder):
            self.folder.mkdir(parents=True, exist_ok=True)
            self._stack.enter_context(locked(self.folder))
        return _folder.manifest_for_writing(self.folder)

    def _begin(self, layout: Layout) -> None:
        if self._lock() is not None:
            raise second_writer(self.folder)
        assert self.batch_id is not None
        made_by = package_version(), self.instruction_set
        self.manifest = Manifest(self.batch_id, self.draws, self._first_recipe, layout, *made_by)
        _folder.write_manifest(self.folder, self.manifest)
        _folder.warn_of_space(self.folder, layout.bytes_per_draw * self.draws)

    def _keep(self, draws: range, content: Chunk | Encoded) -> Piece:
        assert self.manifest is not None
        file = encode(content, draws, self.manifest.id) if isinstance(content, Chunk) else content
        return _folder.write_chunk(self.folder, self.manifest, file)
