"""How many threads to use, ours and BLAS's."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import Any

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


class _BlasLimit:
    """Counts its holders, since the limit is the whole process's."""

    lock = threading.Lock()
    holders = 0
    limits: Any = None


@contextmanager
def one_blas_thread(needed: bool = True) -> Iterator[None]:
    """Hold BLAS to one thread, so that it neither competes with ours nor changes the last bits."""
    if not needed:
        yield
        return
    import scipy.linalg  # noqa: F401 (only libraries already loaded can be limited)
    from threadpoolctl import threadpool_limits

    with _BlasLimit.lock:
        if not _BlasLimit.holders:
            _BlasLimit.limits = threadpool_limits(1, user_api="blas")
        _BlasLimit.holders += 1
    try:
        yield
    finally:
        with _BlasLimit.lock:
            _BlasLimit.holders -= 1
            if not _BlasLimit.holders:
                _BlasLimit.limits.restore_original_limits()
