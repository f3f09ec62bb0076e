"""Text and tables as LaTeX source."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence

# In characters and lines of a page of the article class.
_LINE_LENGTH, _LONGEST_CELL, _LONGEST_NUMBER, _MOST_LINES = 66, 45, 12, 32
_SPECIAL = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After the \\ that ends a row, these two would be read as its options.
    "[": "{[}",
    "*": "{*}",
    "\N{MINUS SIGN}": "$-$",
    "\N{PLUS-MINUS SIGN}": r"$\pm$",
    "\N{MULTIPLICATION SIGN}": r"$\times$",
    "\N{LESS-THAN OR EQUAL TO}": r"$\le$",
    "\N{GREATER-THAN OR EQUAL TO}": r"$\ge$",
    "\N{INFINITY}": r"$\infty$",
    "\N{RIGHTWARDS ARROW}": r"$\to$",
}
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau"
    " upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
_SPECIAL |= {
    unicodedata.lookup(
        f"GREEK {'SMALL' if name.islower() else 'CAPITAL'} LETTER {name.upper()}".replace("MB", "M")
    ): f"$\\{name}$"
    for name in _GREEK.split()
}


def latex_text(text: str) -> str:
    """Escape text so that LaTeX prints it as it stands, on one line."""
    return "".join(_SPECIAL.get(c, c if c.isprintable() else " ") for c in text)


def latex_table(
    header: Sequence[str],
    rows: Sequence[Sequence[str]],
    *,
    numeric: Sequence[bool],
    caption: str,
    label: str,
    note: str = "",
) -> str:
    """A booktabs table that fits the page: a float, or a ``longtable`` if it has many lines.

    All text but `label` is escaped. The first line names the packages that it needs.
    """
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    title = rf"\caption{{{latex_text(caption)}}}\label{{{label}}}"
    head = [r"    \toprule", _line(header), r"    \midrule"]
    body = [*map(_line, rows), r"    \bottomrule"]
    foot = [rf"  \par\smallskip{{\footnotesize {latex_text(note)}}}"] if note else []
    long = sum(1 + max(map(len, row)) // _LONGEST_CELL for row in rows) > _MOST_LINES
    layout = _over_pages if long else _as_float
    return "\n".join(layout(widths, numeric, title, head, body, foot)) + "\n"


def _as_float(
    widths: list[int],
    numeric: Sequence[bool],
    title: str,
    head: list[str],
    body: list[str],
    foot: list[str],
) -> list[str]:
    columns = "".join(
        "r" if is_number else r"p{20em}" if width > _LONGEST_CELL else "l"
        for width, is_number in zip(widths, numeric, strict=True)
    )
    table = [rf"  \begin{{tabular}}{{{columns}}}", *head, *body, r"  \end{tabular}"]
    needs = "booktabs"
    if sum(widths) + 3 * len(widths) > _LINE_LENGTH:
        shrink = r"  \resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"
        table, needs = [shrink, *table[:-1], table[-1] + "}"], "booktabs,graphicx"
    return [
        rf"% Needs \usepackage{{{needs}}}.",
        r"\begin{table}[htbp]",
        r"  \centering",
        f"  {title}",
        *table,
        *foot,
        r"\end{table}",
    ]


def _over_pages(
    widths: list[int],
    numeric: Sequence[bool],
    title: str,
    head: list[str],
    body: list[str],
    foot: list[str],
) -> list[str]:
    return [
        r"% Needs \usepackage{array,booktabs,longtable}.",
        r"{\footnotesize",
        rf"  \begin{{longtable}}{{{_shared_columns(widths, numeric)}}}",
        rf"    {title} \\",
        *head,
        r"    \endfirsthead",
        *head,
        r"    \endhead",
        *body,
        r"  \end{longtable}",
        *foot,
        r"\par}",
    ]


def _line(cells: Sequence[str]) -> str:
    escaped = [latex_text(cell) for cell in cells]
    signed = ["$-$" + c[1:] if c[:1] == "-" and c[1:2].isdigit() else c for c in escaped]
    return "    " + " & ".join(signed) + r" \\"


def _shared_columns(widths: Sequence[int], numeric: Sequence[bool]) -> str:
    """Columns of long text wrap, and share what the others leave of the line."""
    shares = [min(12 + width, _LONGEST_CELL) * (width > _LONGEST_NUMBER) for width in widths]
    ems = sum(width for width in widths if width <= _LONGEST_NUMBER) * 0.55
    room = rf"(\linewidth-{ems:.1f}em-{2 * len(widths)}\tabcolsep)"
    columns = []
    for share, is_number in zip(shares, numeric, strict=True):
        letter, ragged = ("r", "left") if is_number else ("l", "right")
        wrapped = rf">{{\ragged{ragged}\arraybackslash}}p{{\dimexpr{room}*{share}/{sum(shares)}}}"
        columns.append(wrapped if share else letter)
    return "".join(columns)
