"""One writer to a folder. The system holds the lock, so even a killed process gives it up."""

from __future__ import annotations

import errno
import os
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from strucchg._errors import DataError

LOCK = ".lock"
# A record lock keeps out other processes only. Unlike flock, it does not pass to forked workers,
# which can outlive a killed run.
_held: set[tuple[int, int]] = set()
_guard = threading.Lock()


def second_writer(folder: Path) -> DataError:
    return DataError(
        f"Another run is writing to {folder}. Wait for it to end, or choose another folder."
    )


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold an existing folder, or raise `DataError` if another run does."""
    facts = folder.stat()
    key = (facts.st_dev, facts.st_ino)
    with _guard:
        if key in _held:
            raise second_writer(folder)
        _held.add(key)
    try:
        with (folder / LOCK).open("ab") as file:
            _lock(file.fileno(), folder)
            yield
    finally:
        _held.remove(key)


def _lock(descriptor: int, folder: Path) -> None:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            os.lockf(descriptor, os.F_TLOCK, 0)
    except OSError as error:
        if error.errno in (errno.EACCES, errno.EAGAIN):
            raise second_writer(folder) from None
        warnings.warn(
            f"{folder} cannot be locked ({error.strerror}). Make sure that no other run writes "
            "to it.",
            stacklevel=2,
        )
