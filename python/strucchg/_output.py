"""Writing files: check the place before the work starts, and never leave half a file."""

from __future__ import annotations

import csv
import io
import math
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from numbers import Integral, Real
from pathlib import Path
from typing import Any, TypeAlias

from strucchg._errors import DataError

FilePath: TypeAlias = str | os.PathLike[str]
#: Column names with their cells. A DataFrame serves too: only ``items()`` is called.
Columns: TypeAlias = Mapping[str, Any]

_FORMULA_STARTS = ("=", "+", "-", "@")


def check_output_file(path: FilePath) -> Path:
    """Raise `DataError` unless a file can be written at `path`. Nothing is created."""
    file = Path(path)
    with _explained(file):
        if file.is_dir():
            raise DataError(f"Cannot write {file}: it is a folder. Give a file name.")
        if file.exists() and not os.access(file, os.W_OK):
            raise DataError(f"Cannot write {file}: it is read-only.")
        if not _is_stream(file):
            _probe(Path(os.path.realpath(file)).parent, file)
    return file


def check_output_folder(path: FilePath) -> Path:
    """Raise `DataError` unless files can be written into `path`. Nothing is created."""
    folder = Path(path)
    with _explained(folder):
        _probe(folder, folder)
    return folder


@contextmanager
def atomic_file(path: FilePath) -> Iterator[Path]:
    """Yield a temporary name, with the same suffix, that replaces `path` if the block succeeds.

    Missing folders are created. A symbolic link is followed, and a pipe or device is written to
    directly, since renaming would replace it.
    """
    file = check_output_file(path)
    with _explained(file):
        if _is_stream(file):
            yield file
            return
        target = Path(os.path.realpath(file))
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{secrets.token_hex(6)}.partial{file.suffix}")
        try:
            yield draft
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)


def write_file(path: FilePath, content: str | bytes) -> None:
    """Write bytes, or text as UTF-8, all or nothing."""
    # A file name that is not valid Unicode can reach a report's text.
    data = content.encode(errors="replace") if isinstance(content, str) else content
    with atomic_file(path) as draft:
        draft.write_bytes(data)


def write_csv(path: FilePath, columns: Columns) -> None:
    """Write `csv_text(columns)`, all or nothing."""
    write_file(path, csv_text(columns))


def csv_text(columns: Columns) -> str:
    """Format columns as CSV. Numbers read back exactly; NaN and None are empty cells."""
    cells = column_lists(columns)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(spreadsheet_text, cells))
    writer.writerows(zip(*(map(_cell, column) for column in cells.values()), strict=True))
    return text.getvalue()


def column_lists(columns: Columns) -> dict[str, list[Any]]:
    """Turn arrays and other sequences into lists of Python values, all of one length."""
    cells = {
        str(name): column.tolist() if hasattr(column, "tolist") else list(column)
        for name, column in columns.items()
    }
    lengths = {name: len(column) for name, column in cells.items()}
    if len(set(lengths.values())) > 1:
        raise DataError(f"Columns differ in length: {lengths}.")
    return cells


def spreadsheet_text(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if not text.lstrip().startswith(_FORMULA_STARTS):
        return text
    try:
        return text if math.isfinite(float(text.removesuffix("%"))) else "'" + text
    except ValueError:
        return "'" + text


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else float.__repr__(value)
    if isinstance(value, Integral):
        return str(value)
    if isinstance(value, Real):
        return _cell(float(value))
    return "" if value is None else spreadsheet_text(str(value))


def _is_stream(file: Path) -> bool:
    return file.exists() and not file.is_file()


def _probe(folder: Path, wanted: Path) -> None:
    """Try a nameless file in the nearest existing folder: permission bits do not tell all."""
    existing = next(p for p in (folder, *folder.absolute().parents) if os.path.lexists(p))
    if not existing.is_dir():
        raise DataError(f"Cannot write {wanted}: {existing} exists and is not a folder.")
    tempfile.TemporaryFile(dir=existing).close()


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise DataError(f"Cannot write {path}: {error.strerror or error}.") from error
