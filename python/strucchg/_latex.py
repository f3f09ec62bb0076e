"""Text and tables as LaTeX source."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence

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
    """A ``table`` environment for the booktabs package. All text but `label` is escaped."""

    def line(cells: Sequence[str]) -> str:
        escaped = [latex_text(cell) for cell in cells]
        signed = ["$-$" + c[1:] if c[:1] == "-" and c[1:2].isdigit() else c for c in escaped]
        return "    " + " & ".join(signed) + r" \\"

    def alignment(column: int) -> str:
        if numeric[column]:
            return "r"
        wraps = any(len(row[column]) > 45 for row in rows)
        return r"p{0.3\linewidth}" if wraps else "l"

    lines = [
        r"% Needs \usepackage{booktabs}.",
        r"\begin{table}[htbp]",
        r"  \centering",
        rf"  \caption{{{latex_text(caption)}}}",
        rf"  \label{{{label}}}",
        rf"  \begin{{tabular}}{{{''.join(map(alignment, range(len(header))))}}}",
        r"    \toprule",
        line(header),
        r"    \midrule",
        *map(line, rows),
        r"    \bottomrule",
        r"  \end{tabular}",
        *([rf"  \par\smallskip{{\footnotesize {latex_text(note)}}}"] if note else []),
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"
