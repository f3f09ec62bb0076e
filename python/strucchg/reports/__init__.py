"""Self-contained reports of a replication, with figures and tables ready for a paper.

Internal: its names may change. What is public is the command line and the files that it writes.
"""

from strucchg._plotting import (
    COLOURS,
    GREY,
    draw_lines,
    label_axes,
    legend_below,
    plain_text,
    show_percent,
)
from strucchg.reports._claims import Claim, Verdict
from strucchg.reports._report import Erratum, Report, index_page

__all__ = [
    "COLOURS",
    "GREY",
    "Claim",
    "Erratum",
    "Report",
    "Verdict",
    "draw_lines",
    "index_page",
    "label_axes",
    "legend_below",
    "plain_text",
    "show_percent",
]
