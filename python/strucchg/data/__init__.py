"""Tables as people save them, and the publishers' data on structural change."""

from strucchg.data._chain import chain
from strucchg.data._countries import country_name
from strucchg.data._download import download
from strucchg.data._panel import SECTORS, Panel
from strucchg.data._read_panel import bundled_panel, read_panel
from strucchg.data._read_table import read_table

__all__ = [
    "SECTORS",
    "Panel",
    "bundled_panel",
    "chain",
    "country_name",
    "download",
    "read_panel",
    "read_table",
]
