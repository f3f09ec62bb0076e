"""How results look in a notebook."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def captioned_table(caption: str, table: pd.DataFrame) -> str:
    """HTML for a line of text above the first and last rows of a table."""
    return f"<p>{escape(caption)}</p>{table.to_html(max_rows=10, max_cols=20)}"
