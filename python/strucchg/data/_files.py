"""From a file of any supported kind to sheets of cells. All tables are decoded here."""

from __future__ import annotations

import bz2
import csv
import datetime
import gzip
import io
import lzma
import numbers
import os
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, NamedTuple, TypeAlias

from strucchg._errors import DataError, listing, suggestion
from strucchg.data._cells import Cell, is_blank, name_key

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"

SIZE_LIMIT = 100_000_000
"""The most bytes read from one file, counted after decompression."""
CELL_LIMIT = 20_000_000
HEADER_DEPTH = 60
"""How many rows from the top are searched for a header."""

_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_BYTE_ORDER_MARKS = {
    b"\xef\xbb\xbf": "utf-8-sig",
    b"\xff\xfe\0\0": "utf-32",
    b"\0\0\xfe\xff": "utf-32",
    b"\xff\xfe": "utf-16",
    b"\xfe\xff": "utf-16",
}
_TABLE_SUFFIXES = (".csv", ".tsv", ".dta", ".xlsx", ".xls", ".ods", ".parquet")
_STATA_START = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00")


class Row(NamedTuple):
    """A row that is not empty, with the number that an editor or spreadsheet shows for it."""

    number: int
    cells: list[Cell]


@dataclass
class Sheet:
    """One grid of cells, loaded when first used."""

    file: str
    name: str | None
    load: Callable[[], Iterable[tuple[int, list[Cell]]]]
    separator: str | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def label(self) -> str:
        """How messages name this sheet."""
        return self.file if self.name is None else f"{self.file}, sheet {self.name!r}"

    @cached_property
    def rows(self) -> list[Row]:
        """The rows that hold anything."""
        return [Row(n, cells) for n, cells in self.load() if not all(map(is_blank, cells))]

    @cached_property
    def labels(self) -> list[set[str]]:
        """The names in each row that might be a header; a row of one cell is a title."""
        filled = [set(row.cells) - {""} for row in self.rows[:HEADER_DEPTH]]
        least = 2 if any(len(cells) > 1 for cells in filled) else 1
        return [
            {name_key(cell) for cell in cells if isinstance(cell, str) and not cell[0].isdigit()}
            if len(cells) >= least
            else set()
            for cells in filled
        ]


def open_sheets(
    source: Source, *, sheet: str | None = None, encoding: str | None = None
) -> list[Sheet]:
    """Open a text, Excel, Stata or Parquet file, compressed or not, going by its content.

    `sheet` keeps one sheet of a workbook, or one member of a zip archive.
    """
    if not isinstance(source, str | os.PathLike):
        return [_frame_sheet(source, "the table")]
    name = os.fspath(source)
    try:
        with Path(name).expanduser().open("rb") as stream:
            content = _read_limited(stream, name)
    except IsADirectoryError:
        raise DataError(f"{name} is a folder; give one file.") from None
    except FileNotFoundError:
        raise DataError(f"{name}: no such file.") from None
    except (OSError, ValueError) as error:
        raise DataError(f"{name} cannot be opened: {error}") from None
    sheets = _sheets_of(content, name, encoding, unpack=True)
    if sheet is None:
        return sheets
    names = [candidate.name for candidate in sheets if candidate.name is not None]
    chosen = [s for s in sheets if (s.name or "").strip().casefold() == sheet.strip().casefold()]
    if not chosen:
        known = f"; it has {listing(names)}" if names else ""
        raise DataError(f"{name} has no sheet {sheet!r}{known}.{suggestion(sheet, names)}")
    return chosen


def _too_large(name: str) -> DataError:
    return DataError(
        f"{name} is over the limit of {SIZE_LIMIT // 10**6} MB (after decompression) or "
        f"{CELL_LIMIT // 10**6} million cells. Save only the countries and series that you need."
    )


def _read_limited(stream: IO[bytes], name: str) -> bytes:
    content = stream.read(SIZE_LIMIT + 1)
    if len(content) > SIZE_LIMIT:
        raise _too_large(name)
    return content


def _sheets_of(content: bytes, name: str, encoding: str | None, *, unpack: bool) -> list[Sheet]:
    if not content.strip():
        raise DataError(f"{name} is empty.")
    try:
        for magic, decompress in _DECOMPRESSORS.items():
            if content.startswith(magic):
                if not unpack:
                    raise DataError(f"{name} is compressed twice; unpack it first.")
                inner = _read_limited(decompress(io.BytesIO(content)), name)
                return _sheets_of(inner, name, encoding, unpack=False)
        if content.startswith(b"PK\x03\x04"):
            return _zip_sheets(content, name, encoding, unpack=unpack)
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as e:
        raise DataError(f"{name} cannot be unpacked; it may be damaged or cut short: {e}") from None
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        return _workbook_sheets(content, name)
    if _STATA_START.match(content) or content.startswith(b"PAR1"):
        return [_frame_sheet(_binary_frame(content, name), name)]
    return [_text_sheet(content, name, encoding)]


def _zip_sheets(content: bytes, name: str, encoding: str | None, *, unpack: bool) -> list[Sheet]:
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(member.file_size for member in archive.infolist()) > SIZE_LIMIT:
        raise _too_large(name)
    members = archive.namelist()
    if "content.xml" in members or any(member.startswith("xl/") for member in members):
        for member in members:
            if member.startswith("xl/worksheets/") and _extent(archive.read(member)) > CELL_LIMIT:
                raise _too_large(f"{name}, counting up to its last used cell,")
        return _workbook_sheets(content, name)
    if not unpack:
        raise DataError(f"{name} is compressed twice; unpack it first.")
    visible = [member for member in members if not Path(member).name.startswith(".")]
    tables = [member for member in visible if member.lower().endswith(_TABLE_SUFFIXES)]
    tables = tables or [member for member in visible if member.lower().endswith(".txt")]
    if not tables:
        raise DataError(f"{name} holds no table, only {listing(members)}.")
    sheets = []
    for member in tables:
        for sheet in _sheets_of(archive.read(member), name, encoding, unpack=False):
            sheet.name = member if sheet.name is None else f"{member}/{sheet.name}"
            sheets.append(sheet)
    return sheets


def _extent(worksheet: bytes) -> int:
    """Cells in the rectangle that a worksheet spans: a stray far cell makes it enormous."""
    columns = set(re.findall(rb'<c r="([A-Z]{1,3})\d+"[^>/]*>', worksheet))
    rows = re.findall(rb'<row r="(\d+)"[^>/]*>', worksheet)
    widths = (sum((c - 64) * 26**i for i, c in enumerate(letters[::-1])) for letters in columns)
    return int(max(widths, default=0) * max(map(int, rows), default=0))


def _workbook_sheets(content: bytes, name: str) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook

    def unreadable(error: Exception) -> DataError:
        return DataError(f"{name} cannot be read as a workbook (damaged or protected?): {error}")

    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    except CalamineError as error:
        raise unreadable(error) from None

    def load(title: str) -> Iterable[tuple[int, list[Cell]]]:
        try:
            rows = workbook.get_sheet_by_name(title).to_python(skip_empty_area=False)
        except CalamineError as error:
            raise unreadable(error) from None
        return enumerate(([_cell(value) for value in row] for row in rows), start=1)

    return [Sheet(name, title, partial(load, title)) for title in workbook.sheet_names]


def _cell(value: object) -> Cell:
    if type(value) is str:
        return value
    if isinstance(value, float | numbers.Real) and not isinstance(value, bool):
        return float(value) if value == value else ""
    if value is None or str(value) in ("NaT", "<NA>"):
        return ""
    return value if isinstance(value, datetime.date) else str(value)


def _binary_frame(content: bytes, name: str) -> pd.DataFrame:
    import pandas as pd
    from pyarrow import parquet

    try:
        if not content.startswith(b"PAR1"):
            return pd.read_stata(io.BytesIO(content))
        metadata = parquet.read_metadata(io.BytesIO(content))
        if metadata.num_rows * metadata.num_columns <= CELL_LIMIT:
            return pd.read_parquet(io.BytesIO(content))
    except Exception as error:  # these parsers raise all sorts on a damaged file
        raise DataError(f"{name} cannot be read; it may be damaged or cut short: {error}") from None
    raise _too_large(name)


def _frame_sheet(frame: pd.DataFrame, name: str) -> Sheet:
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise DataError(f"Expected a file name or a DataFrame, not {type(frame).__name__}.")
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index()
    header: list[Cell] = [str(column) for column in frame.columns]
    rows = [[_cell(value) for value in row] for row in frame.to_numpy(dtype=object).tolist()]
    return Sheet(name, None, lambda: enumerate([header, *rows]))


def _decode(content: bytes, name: str, encoding: str | None) -> tuple[str, list[str]]:
    """The text, and a note if its encoding had to be guessed."""
    marked = (code for mark, code in _BYTE_ORDER_MARKS.items() if content.startswith(mark))
    encoding = encoding or next(marked, None)
    start = content[:400]
    if encoding is None and start.count(0) > len(start) / 3:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding or "utf-8").lstrip("\ufeff"), []
    except LookupError:
        raise DataError(f"Unknown encoding {encoding!r}.") from None
    except UnicodeError as error:
        if encoding is not None:
            raise DataError(f"{name} is not valid {encoding} text: {error}") from None
    lenient = content.decode(errors="surrogateescape")
    stray = len(re.findall("[\udc80-\udcff]", lenient))
    if len(re.findall("[\x80-\u024f]", lenient)) > 2 * stray:
        note = f"The file is UTF-8 but for {stray} bytes, which are shown as \ufffd in labels."
        return content.decode(errors="replace"), [note]
    guess = _legacy_encoding(content)
    note = f"The file is not UTF-8; read as {guess}, which affects labels but not digits."
    return content.decode(guess, errors="replace"), [note]


def _legacy_encoding(content: bytes) -> str:
    from charset_normalizer import from_bytes

    if "\u5e74".encode("gb18030") in content:  # the character for "year"
        return "gb18030"
    # Western text has lone accented letters, on which statistical detection is unreliable.
    if not re.search(rb"[\x80-\xff]{3}", content):
        return "cp1252"
    best = from_bytes(content).best()
    return "cp1252" if best is None else best.encoding


def _text_sheet(content: bytes, name: str, encoding: str | None) -> Sheet:
    text, notes = _decode(content, name, encoding)
    text = text.rstrip("\x1a")
    if re.search("[\0-\x08]", text) or text.startswith("%PDF"):
        raise DataError(f"{name} is not a table: expected CSV, Excel, Stata or Parquet.")
    if re.match(r"\s*(<[!?]|<html|<table|\{\s*\"|\[\s*\{)", text, re.IGNORECASE):
        raise DataError(f"{name} is a web page, XML or JSON, not a table. Save it as CSV or Excel.")
    # Dropped lines stay as empty ones, so that rows keep their numbers.
    lines = ["" if line.startswith("```") else line for line in re.split(r"\r\n|\r|\n", text)]
    if declared := re.fullmatch(r'"?sep=(.)"?[,; ]*', lines[0], re.IGNORECASE):
        separator, lines[0] = declared[1], ""
    else:
        separator = _separator(lines)
    if len(lines) + text.count(separator) > CELL_LIMIT:
        raise _too_large(name)
    return Sheet(name, None, partial(_split, lines, separator, name), separator, notes)


def _separator(lines: list[str]) -> str:
    """The separator that splits most lines alike; the comma, also a decimal mark, loses ties."""
    filled = [line for line in lines[:2000] if line.strip()][:200]
    sample = [re.sub(r'"[^"]*"', "x", line) for line in filled]

    def agreement(separator: str) -> int:
        counts = Counter(line.count(separator) for line in sample)
        return max((lines for count, lines in counts.items() if count), default=0)

    best = max("\t;|,", key=agreement)
    if agreement(best) * 2 >= len(sample):
        return best
    spaced = Counter(len(line.split()) for line in sample if len(line.split()) > 1)
    return " " if max(spaced.values(), default=0) > max(agreement(best), len(sample) / 2) else best


def _split(lines: list[str], separator: str, name: str) -> Iterable[tuple[int, list[Cell]]]:
    ended = (f"{line.strip() if separator == ' ' else line}\n" for line in lines)
    # Indents carry meaning in some tables, so they are skipped only where they hide a quote.
    padded = separator == " " or any(f'{separator} "' in line for line in lines[:200])
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=padded)
    number = 1
    try:
        for cells in reader:
            if any(cell.count("\n") > 20 or cell.endswith("\n\n") for cell in cells[-1:]):
                raise DataError(f"{name}, row {number}: a quotation mark is never closed.")
            yield number, list(cells)
            number = reader.line_num + 1
    except csv.Error as error:
        raise DataError(f"{name}, row {number}: {error}. Is a quotation mark left open?") from None
