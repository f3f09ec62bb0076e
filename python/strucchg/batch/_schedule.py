"""Cutting the missing draws into chunks, and keeping a pool supplied with them."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

from strucchg.batch._pools import Pool
from strucchg.batch._worker import Done

_MOST_BYTES = 2**23
_GROWTH = 8  # Early draws may be unusually quick, as when they fail.
_SHORTEST = 0.05  # Seconds; below this, balancing the workers gains less than a chunk costs.
_TICK = 0.2


def gaps(finished: Iterable[range], draws: int) -> list[range]:
    """The draws below `draws` that none of some ordered, disjoint ranges holds."""
    missing, start = [], 0
    for held in (*finished, range(draws, draws)):
        missing.append(range(start, min(held.start, draws)))
        start = held.stop
    return [gap for gap in missing if gap]


class Cutter:
    """Hands out the missing draws, in chunks sized by what earlier ones cost unless `fixed`."""

    def __init__(self, missing: Iterable[range], lanes: int, fixed: int | None) -> None:
        self._missing = deque(missing)
        self._left = sum(map(len, self._missing))
        self._lanes, self._fixed = lanes, fixed
        self._last: tuple[int, float, float] | None = None

    def __bool__(self) -> bool:
        return bool(self._missing)

    def learn(self, done: Done) -> None:
        count = len(done.draws)
        self._last = count, max(done.seconds, 1e-6) / count, max(done.size / count, 8)

    def take(self, workers: int, seconds: float) -> range:
        gap, size = self._missing.popleft(), self._fixed or self._size(workers, seconds)
        if len(gap) > size:
            self._missing.appendleft(gap[size:])
        self._left -= len(gap[:size])
        return gap[:size]

    def _size(self, workers: int, seconds: float) -> int:
        if self._last is None:
            return self._lanes
        count, seconds_each, bytes_each = self._last
        # Chunks shrink towards the end, so that the workers finish together.
        share = max(self._left / (2 * workers - 1), _SHORTEST / seconds_each)
        size = min(_GROWTH * count, seconds / seconds_each, _MOST_BYTES / bytes_each, share)
        return max(int(size) // self._lanes, 1) * self._lanes


def finished_chunks(pool: Pool, cutter: Cutter, tick: Callable[[], None]) -> Generator[Done]:
    """Yield chunks as they finish. Few are under way at once, which bounds the memory."""
    running: dict[Future[Any], range] = {}
    try:
        while cutter or running:
            while cutter and len(running) < pool.room():
                draws = cutter.take(max(pool.workers, 1), pool.seconds)
                running[pool.submit(draws)] = draws
            for future in wait(running, _TICK, FIRST_COMPLETED).done:
                draws = running.pop(future)
                if (done := pool.result(future)) is None:
                    running[pool.submit(draws)] = draws
                else:
                    cutter.learn(done)
                    yield done
            tick()
    finally:
        for future in running:
            future.cancel()
