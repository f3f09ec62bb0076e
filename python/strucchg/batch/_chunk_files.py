"""A chunk as a Parquet file: one row for each draw and period.

The file's name carries its draws, its number of failures and its checksum. One rename therefore
commits a chunk, and no index has to be kept in step with the files.
"""

from __future__ import annotations

import json
import re
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from strucchg._errors import DataError
from strucchg._types import Array
from strucchg.batch._job import Chunk, Layout
from strucchg.solvers.stochastic.simulations import Failure

MOST_DRAWS = 10**10
_NAME = re.compile(r"draws-([0-9]{10})-([0-9]{10})-failed-([0-9]+)-crc-[0-9a-f]{8}\.parquet")
_OWN_COLUMNS = ("draw", "period", "status")
_FAILURES = b"strucchg.failures"


@dataclass(frozen=True)
class Encoded:
    """A file that is still to be written."""

    name: str
    content: Any


def column_name(name: str) -> str:
    """The column of a series, whose name may be one that the table needs for itself."""
    return f"{name} (series)" if name in _OWN_COLUMNS else name


def encode(chunk: Chunk, draws: range, batch_id: str) -> Encoded:
    """Turn a checked chunk into a file."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    width = max(len(chunk.periods), 1)
    kinds = list(dict.fromkeys(["ok", *(failure.status for failure in chunk.failures)]))
    codes = np.zeros(len(draws), np.int32)
    for failure in chunk.failures:
        codes[failure.draw - draws.start] = kinds.index(failure.status)
    columns = {"draw": _arrow(np.arange(draws.start, draws.stop, dtype=np.int64).repeat(width))}
    if len(chunk.periods):
        labels = chunk.periods.astype(float if chunk.periods.dtype.kind == "f" else np.int64)
        columns["period"] = _arrow(np.tile(labels, len(draws)))
    columns["status"] = pa.DictionaryArray.from_arrays(_arrow(codes.repeat(width)), _texts(kinds))
    repeated = list(columns)
    for name, values in chunk.values.items():
        columns[column_name(name)] = _arrow(values if values.ndim == 2 else values.repeat(width))
        repeated += [column_name(name)] * (values.ndim == 1 and width > 1)
    failures = json.dumps([asdict(failure) for failure in chunk.failures])
    table = pa.Table.from_arrays(list(columns.values()), list(columns), None, {_FAILURES: failures})
    sink = pa.BufferOutputStream()
    # Simulated floats do not compress, so trying would only cost time.
    pq.write_table(
        table, sink, compression="none", use_dictionary=repeated, write_statistics=["draw"]
    )
    content = sink.getvalue()
    return Encoded(_file_name(draws, len(chunk.failures), batch_id, content), content)


def _arrow(values: Any) -> Any:
    """Without a copy, and without pyarrow.array, which imports pandas."""
    import pyarrow as pa

    buffers = [None, pa.py_buffer(np.ascontiguousarray(values))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), values.size, buffers)


def _texts(texts: Sequence[str]) -> Any:
    import pyarrow as pa

    encoded = [text.encode() for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    return pa.StringArray.from_buffers(len(texts), *map(pa.py_buffer, (offsets, b"".join(encoded))))


def _file_name(draws: range, failed: int, batch_id: str, content: Any) -> str:
    stem = f"draws-{draws.start:010}-{draws.stop - 1:010}-failed-{failed}"
    # With the id and the stem in the sum, a renamed file or another batch's counts as damaged.
    checksum = zlib.crc32(content, zlib.crc32((batch_id + stem).encode()))
    return f"{stem}-crc-{checksum:08x}.parquet"


@dataclass(eq=False)
class ChunkFile:
    """A stored chunk. Nothing is read until it is asked for, and nothing unchecked is returned."""

    path: Path
    draws: range
    failed: int
    batch_id: str
    layout: Layout
    _checked_as: tuple[int, ...] | None = None

    @classmethod
    def at(cls, path: Path, batch_id: str, layout: Layout) -> ChunkFile | None:
        """None if the name is not a chunk's."""
        if not (match := _NAME.fullmatch(path.name)):
            return None
        first, last, failed = map(int, match.groups())
        return cls(path, range(first, last + 1), failed, batch_id, layout)

    def intact(self) -> bool:
        """Whether the file is there and matches its checksum."""
        try:
            facts = self.path.stat()
            state = (facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns)
            if state == self._checked_as:
                return True
            content = self.path.read_bytes()
        except FileNotFoundError:
            return False
        except OSError as error:
            raise DataError(f"Cannot read {self.path}: {error.strerror}.") from error
        if _file_name(self.draws, self.failed, self.batch_id, content) != self.path.name:
            return False
        self._checked_as = state
        return True

    def read(self, names: Iterable[str]) -> dict[str, Array]:
        """Some of the chunk's values."""
        columns = {name: column_name(name) for name in names}
        with self._open() as file:
            table = file.read(list(columns.values()), use_threads=False)
        values: dict[str, Any] = {}
        for name, column in columns.items():
            parts = [np.from_dlpack(part) for part in table[column].chunks]
            rows = np.concatenate(parts).reshape(len(self.draws), -1)
            values[name] = rows if self.layout.names[name] else rows[:, 0]
        return values

    @cached_property
    def failures(self) -> Sequence[Failure]:
        if not self.failed:
            return ()
        with self._open() as file:
            return [Failure(**item) for item in json.loads(file.metadata.metadata[_FAILURES])]

    def _open(self) -> Any:
        import pyarrow.parquet as pq

        if not self.intact():
            raise DataError(
                f"{self.path} is damaged or gone. Run the batch again: only draws "
                f"{self.draws.start:,} to {self.draws.stop - 1:,}, and any others that are missing "
                "or damaged, will be computed."
            )
        return pq.ParquetFile(self.path)
