"""Tables as people save them, and the publishers' data on structural change."""

from strucchg.data._read_table import read_table

__all__ = ["read_table"]
