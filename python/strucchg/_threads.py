"""How many threads to use, ours and BLAS's."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from numbers import Integral
from pathlib import Path
from typing import Any

from strucchg._errors import ModelError

_MOST = 1024


def thread_count(threads: int | None) -> int:
    """Check the user's `threads`; None means every processor that this process may use."""
    if threads is None:
        affinity = getattr(os, "sched_getaffinity", None)
        return min(len(affinity(0)) if affinity else os.cpu_count() or 1, _container_quota())
    if not isinstance(threads, Integral) or threads < 1:
        raise ModelError(f"threads must be a positive whole number, not {threads!r}.")
    return min(int(threads), _MOST)


@cache
def _container_quota(root: str = "/sys/fs/cgroup") -> int:
    """A container can see every processor, and yet be allowed the time of only a few."""
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota, period = map(int, " ".join(Path(root, x).read_text() for x in files).split())
            if quota > 0:
                return -(-quota // period)
    return _MOST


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
