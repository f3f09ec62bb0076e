"""What one cell of a table means: a name, a period, a number or a missing value."""

from __future__ import annotations

import datetime
import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Literal, TypeAlias

Cell: TypeAlias = str | float | datetime.date
DecimalMark: TypeAlias = Literal[".", ","]

_MISSING = re.compile(
    r"[.:?_-]*|\(?(?:#?n[./]?a\.?|nan|<na>|n\.?d\.?|null|none|missing|not available|#nv)\)?|\(d\)",
    re.IGNORECASE,
)
_SUPERSCRIPTS = re.compile("[\u00b9\u00b2\u00b3\u2070\u2074-\u2079\u1d43-\u1d5b]+\\)?$")
_FOOTNOTE_MARK = re.compile(r"(?<=.)\s*(?:[*\u2020\u2021]+|\[\w{1,2}\]|\([a-z]\)|\\\d+\\)$")
_DASHES = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-")
    | {"\u2019": "'", "\u200b": None, "\ufeff": None}
)
_UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]\s*$|,?\s*(?:in )?%$")
_PERCENT = re.compile(r"%|\bper ?cent", re.IGNORECASE)


def _number_pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}([{grouping} '])\d{{3}}(?:\1\d{{3}})*)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?")


_NUMBER: dict[DecimalMark, re.Pattern[str]] = {
    ".": _number_pattern(".", ","),
    ",": _number_pattern(",", "."),
}
_TO_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}
_YEAR_SPELLINGS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"([12])[, '](\d{3})",
        r"(?:yr?|fy|cy|x|year)[ _]?(\d{4})",
        r"(\d{4})(?: ?\[yr\d{4}\]| ?[aepr]|\u5e74|\ub144| ?\u0433\.?)",
        r"(\d{4})[-/.]\d\d?[-/.]\d\d?(?:[t ][\d:.]+z?)?",
        r"\d\d?[-/. ]?(?:\d\d?[-/. ]|[a-z]{3,9}[-/. ]?)(\d{4})(?: [\d:]+)?",
        r"[a-z]{3,9}\.? \d\d?, (\d{4})",
    )
]
_WHOLE = re.compile(r"([+-]?\d{1,9})(?:[.,]0{1,2}|\.0*)?")
_FISCAL_YEAR = re.compile(r"(?:fy ?)?(\d{4})[-/](\d{2}|\d{4})", re.IGNORECASE)


def plain(cell: Cell) -> str:
    """The cell as text, without padding, typographic characters or a footnote mark."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else repr(cell)
    text = str(cell).strip()
    if not text.isascii():
        text = unicodedata.normalize("NFKC", _SUPERSCRIPTS.sub("", text)).translate(_DASHES)
    return _FOOTNOTE_MARK.sub("", text.strip())


def is_blank(cell: Cell) -> bool:
    """Whether the cell shows nothing at all."""
    return isinstance(cell, str) and not cell.strip()


def is_missing(cell: Cell) -> bool:
    """Whether the cell is one of the usual spellings of a missing value."""
    return isinstance(cell, str) and _MISSING.fullmatch(plain(cell)) is not None


def name_key(cell: Cell) -> str:
    """A column name without what people vary: case, spacing, punctuation and a unit."""
    text = plain(cell)
    return re.sub(r"[\W_]+", "", (_UNIT.sub("", text) or text).casefold())


def says_percent(cell: Cell) -> bool:
    """Whether a column name or unit announces percentages."""
    return isinstance(cell, str) and _PERCENT.search(cell) is not None


def readings(cell: Cell) -> dict[DecimalMark, float]:
    """The cell's value under each decimal mark that fits it; empty if it is no finite number."""
    if isinstance(cell, float):
        return {".": cell, ",": cell} if math.isfinite(cell) else {}
    text = plain(cell).lstrip("'$\u20ac\u00a3\u00a5 ").rstrip("\u20ac ")
    divisor = 100 if text.endswith("%") else 1
    text = text.removesuffix("%").rstrip()
    values = {
        mark: float(text.translate(_TO_PLAIN[mark])) / divisor
        for mark, pattern in _NUMBER.items()
        if pattern.fullmatch(text)
    }
    return {mark: value for mark, value in values.items() if math.isfinite(value)}


def decimal_marks(cells: Iterable[Cell]) -> set[DecimalMark]:
    """The decimal marks that these cells prove to be in use, as 0,5 does and 1,500 does not."""
    proven: set[DecimalMark] = set()
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or ("." in cell and "." not in proven)):
            marks = readings(cell)
            if len(marks) == 1:
                proven.update(marks)
    return proven


def period(cell: Cell) -> int | None:
    """The year or whole period that the cell spells, or None."""
    if isinstance(cell, datetime.date):
        return cell.year
    if isinstance(cell, str) and len(cell) < 9 and cell.isdecimal():
        return int(cell)
    text = plain(cell).lstrip("'")
    if match := _WHOLE.fullmatch(text):
        return int(match[1])
    for spelling in _YEAR_SPELLINGS:
        if match := spelling.fullmatch(text):
            return int("".join(match.groups()))
    if (match := _FISCAL_YEAR.fullmatch(text)) and str(int(match[1]) + 1).endswith(match[2]):
        return int(match[1])
    values = set(readings(text).values())
    if len(values) == 1 and (value := values.pop()).is_integer() and abs(value) < 1e9:
        return int(value)
    return None


def year(cell: Cell) -> int | None:
    """Like `period`, but only for what can be a calendar year."""
    label = period(cell)
    return label if label is not None and 1000 <= label <= 2500 else None
