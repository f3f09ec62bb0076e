"""How many threads to use."""

from __future__ import annotations

import os
from numbers import Integral

from strucchg._errors import ModelError

_MOST = 1024


def thread_count(threads: int | None) -> int:
    """Check the user's `threads`; None means every processor that this process may use."""
    if threads is None:
        affinity = getattr(os, "sched_getaffinity", None)
        return len(affinity(0)) if affinity else os.cpu_count() or 1
    if not isinstance(threads, Integral) or threads < 1:
        raise ModelError(f"threads must be a positive whole number, not {threads!r}.")
    return min(int(threads), _MOST)
