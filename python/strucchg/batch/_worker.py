"""Computing one chunk, in this process or in a worker's."""

from __future__ import annotations

import pickle
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import strucchg
from strucchg import _core
from strucchg._errors import ModelError
from strucchg._threads import one_blas_thread
from strucchg.batch._chunk_files import Encoded, encode
from strucchg.batch._job import Chunk, Job, Layout, Runner, checked_chunk, shows_layout
from strucchg.batch._keep import Keep, kept


@dataclass(frozen=True, eq=False)
class Done:
    """A finished chunk, with what it cost. `layout` is None if its failed draws show none."""

    draws: range
    content: Chunk | Encoded
    layout: Layout | None
    failed: int
    warnings: Sequence[str]
    seconds: float
    size: int
    instruction_set: str


@dataclass(frozen=True, eq=False)
class Order:
    """All that a worker needs. With a `batch_id`, chunks come back as the bytes of their files."""

    job: Job
    seed: int
    keep: Keep
    batch_id: str | None

    def prepare(self, threads: int) -> Runner:
        with one_blas_thread():
            return self.job.prepare(self.seed, threads)

    def compute(self, runner: Runner, draws: range) -> Done:
        with one_blas_thread():
            began = time.perf_counter()
            chunk = checked_chunk(runner(draws), draws)
            size = sum(values.nbytes for values in chunk.values.values())
            chunk = kept(chunk, draws, self.keep)
            seconds = time.perf_counter() - began
        layout = Layout.of(chunk) if shows_layout(chunk, draws) else None
        content = encode(chunk, draws, self.batch_id) if layout and self.batch_id else chunk
        failed, instructions = len(chunk.failures), _core.instruction_set()
        return Done(draws, content, layout, failed, chunk.warnings, seconds, size, instructions)


def package_version() -> str:
    return strucchg.__version__


def wrong_version(theirs: str, ours: str, who: str = "A worker") -> ModelError:
    return ModelError(
        f"{who} runs strucchg {theirs}, but the batch was started with {ours}. Their draws could "
        "differ: install the same version everywhere."
    )


_MOST_PREPARED = 4
_prepared: dict[str, tuple[Order, Runner]] = {}
_preparing = threading.Lock()


def compute_elsewhere(
    version: str, token: str, pickled: bytes | None, start: int, stop: int
) -> Done | None:
    """A worker's task. Returns None if it needs the pickled order, which it gets only once.

    Every version must keep this name and signature, so that a mismatch is reported as such.
    """
    if version != package_version():
        raise wrong_version(package_version(), version)
    with _preparing:
        if token not in _prepared:
            if pickled is None:
                return None
            order: Order = pickle.loads(pickled)
            if len(_prepared) == _MOST_PREPARED:
                del _prepared[next(iter(_prepared))]
            _prepared[token] = order, order.prepare(1)
        order, runner = _prepared[token]
    done = order.compute(runner, range(start, stop))
    if isinstance(file := done.content, Encoded):
        return replace(done, content=Encoded(file.name, bytes(file.content)))
    return done
