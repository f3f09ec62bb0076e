"""Reading a file's text, and pointing back into it through macros and includes."""

from __future__ import annotations

import codecs
import re
import stat
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from strucchg._errors import DataError, ModelError
from strucchg.modfile import _limits

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_EXCERPT_WIDTH = 110


class Mistake(Exception):
    """Something wrong at an offset of the text being read; `Text.reporting` gives it a place."""

    def __init__(self, message: str, at: int | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.at = at

    def placed(self, at: int) -> Mistake:
        """Return this mistake, placed at `at` unless it has a more exact place already."""
        if self.at is None:
            self.at = at
        return self


def read_bytes(path: Path) -> bytes:
    """Read a regular file within the size limit. A device or a pipe might never end."""
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise DataError(f"Cannot read {path}: it is not a regular file.")
        with path.open("rb") as stream:
            content = stream.read(_limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise DataError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from None
    if len(content) > _limits.FILE_BYTES:
        raise DataError(f"{path} is larger than the limit of {_limits.FILE_BYTES:,} bytes.")
    return content


def read_text(path: Path) -> str:
    """Read a text file in any usual encoding, with its line ends turned into newlines."""
    text = _decode(read_bytes(path))
    if "\0" in text:
        raise DataError(f"{path} is not a text file.")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    # Joined files carry byte-order marks in the middle; DOS editors end a file with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a")


def _decode(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding, errors="replace")
    even, odd = content[0::2].count(0), content[1::2].count(0)
    if max(even, odd) > len(content) / 4:
        return content.decode("utf-16-le" if odd > even else "utf-16-be", errors="replace")
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        # Only comments and labels may leave ASCII, so a wrong code page cannot change a result.
        return content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")


@dataclass(eq=False)
class SourceFile:
    """A file as it was written."""

    path: Path
    text: str

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\n", self.text))]

    def line_and_column(self, offset: int) -> tuple[int, int]:
        line = bisect_right(self._line_starts, offset)
        return line, offset - self._line_starts[line - 1] + 1


class Context(NamedTuple):
    """How the macro processor came to be in a file: through which includes and loops."""

    file: SourceFile
    parent: Context | None = None
    entered_at: int = 0
    loop: tuple[str, object] | None = None

    def describe(self, message: str, offset: int) -> str:
        """Word a message about the character at `offset` of this context's file."""
        line, column = self.file.line_and_column(offset)
        text = self.file.text[offset - column + 1 : offset + _EXCERPT_WIDTH].split("\n")[0]
        start = max(0, column - _EXCERPT_WIDTH * 3 // 4)
        excerpt = "".join(
            character if character.isprintable() else " "
            for character in text[start : start + _EXCERPT_WIDTH]
        )
        lines = [
            f"{self.file.path}:{line}:{column}: {message}",
            f"    {excerpt.rstrip()}",
            f"    {'^':>{column - start}}",
        ]
        context = self
        while context.parent is not None:
            outer = context.parent.file
            place = f"{outer.path}:{outer.line_and_column(context.entered_at)[0]}"
            if context.loop is None:
                lines.append(f"  included from {place}")
            else:
                name, value = context.loop
                shown = f"{value:.15g}" if isinstance(value, float) else value
                known = f", with {name} = {shown}" if isinstance(value, float | str) else ""
                lines.append(f"  in the @#for at {place}{known[:60]}")
            context = context.parent
        return "\n".join(lines)


@dataclass
class Text:
    """The macro processor's output, and where each piece of it came from."""

    content: str = ""
    starts: list[int] = field(default_factory=list)
    # A piece that replaced an @{...} has the offset's complement: all of it points at the @.
    offsets: list[int] = field(default_factory=list)
    contexts: list[Context] = field(default_factory=list)

    def _origin(self, at: int) -> tuple[Context, int]:
        piece = max(0, bisect_right(self.starts, at) - 1)
        context, offset = self.contexts[piece], self.offsets[piece]
        offset = ~offset if offset < 0 else offset + at - self.starts[piece]
        return context, min(offset, len(context.file.text))

    def place(self, at: int) -> str:
        """Return "file:line" for an offset of the content."""
        context, offset = self._origin(at)
        return f"{context.file.path}:{context.file.line_and_column(offset)[0]}"

    def describe(self, message: str, at: int | None) -> str:
        if at is None:
            return f"{self.contexts[0].file.path}: {message}"
        context, offset = self._origin(at)
        return context.describe(message, offset)

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Turn mistakes into errors that show the file, line, column and text."""
        try:
            yield
        except Mistake as mistake:
            raise ModelError(self.describe(mistake.message, mistake.at)) from None
        except RecursionError:
            raise ModelError(self.describe("Definitions are nested too deeply.", None)) from None
