"""How much memory there is, for refusing a size before allocating it."""

import os
from functools import cache


@cache
def memory() -> int:
    """This machine's memory in bytes."""
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
