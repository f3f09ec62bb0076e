"""A batch's folder: what it holds, and writing to it."""

from __future__ import annotations

import errno
import os
import shutil
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from strucchg._errors import DataError, listing
from strucchg.batch._chunk_files import ChunkFile, Encoded
from strucchg.batch._lock import LOCK
from strucchg.batch._manifest import MANIFEST, Manifest, read_manifest

_DRAFT = ".draft"  # One name will do, as there is one writer.
_HARMLESS = {LOCK, _DRAFT, ".DS_Store", "lost+found"}


def manifest_for_writing(folder: Path) -> Manifest | None:
    """The manifest of a batch; None for a new or empty folder. Any other folder is refused."""
    with explained(folder):
        names = set(os.listdir(folder)) - _HARMLESS if folder.exists() else set()
    if names and MANIFEST not in names:
        raise DataError(
            f"{folder} is not a batch, as it has no {MANIFEST}, and is not empty: it holds "
            f"{listing(sorted(names), most=3)}. Choose a new or empty folder."
        )
    return read_manifest(folder)


def chunk_files(folder: Path, manifest: Manifest) -> list[ChunkFile]:
    """The files named like chunks, in order of their draws. None is read."""
    try:
        names = sorted(os.listdir(folder))
    except OSError as error:
        raise DataError(f"Cannot read {folder}: {error.strerror}.") from error
    found = (ChunkFile.at(folder / name, manifest.id, manifest.layout) for name in names)
    return [file for file in found if file is not None]


def without_overlaps(files: Iterable[ChunkFile]) -> list[ChunkFile]:
    """Drop chunks that repeat draws, as after two copies of a batch were merged."""
    kept: list[ChunkFile] = []
    for file in files:
        if file.draws and (not kept or file.draws.start >= kept[-1].draws.stop):
            kept.append(file)
    return kept


def write_manifest(folder: Path, manifest: Manifest) -> None:
    # A chunk cut short by a power failure fails its checksum and is redone; a manifest cannot be.
    _write(folder, MANIFEST, manifest.content(), durable=True)


def write_chunk(folder: Path, manifest: Manifest, encoded: Encoded) -> ChunkFile:
    _write(folder, encoded.name, encoded.content, durable=False)
    file = ChunkFile.at(folder / encoded.name, manifest.id, manifest.layout)
    assert file is not None
    return file


def remove(folder: Path, files: Iterable[ChunkFile]) -> None:
    """Delete these chunks, and what a killed run left half written."""
    with explained(folder):
        for path in (folder / _DRAFT, *(file.path for file in files)):
            path.unlink(missing_ok=True)


def warn_of_space(folder: Path, needed: int) -> None:
    if needed > (free := shutil.disk_usage(folder).free):
        warnings.warn(
            f"The draws need about {needed / 1e9:,.3g} GB, and the disk of {folder} has "
            f"{free / 1e9:,.3g} GB free. Make room, or keep fewer series.",
            stacklevel=2,
        )


def _write(folder: Path, name: str, content: Any, *, durable: bool) -> None:
    draft = folder / _DRAFT
    with explained(folder):
        try:
            with draft.open("wb") as file:
                file.write(content)
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
            draft.replace(folder / name)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def explained(folder: Path) -> Iterator[None]:
    """Turn the system's errors into `DataError`."""
    try:
        yield
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        advice = " The finished draws are safe: make room, and run the batch again." * full
        raise DataError(f"Cannot write to {folder}: {error.strerror or error}.{advice}") from error
