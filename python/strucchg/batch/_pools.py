"""Where chunks are computed: on this thread, on threads, or on an executor's processes."""

from __future__ import annotations

import logging
import pickle
import sys
import time
import uuid
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator
from concurrent.futures import (
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ThreadPoolExecutor,
)
from contextlib import ExitStack, contextmanager
from typing import Any

from strucchg._errors import DataError, ModelError
from strucchg._threads import one_blas_thread, thread_count
from strucchg.batch._worker import (
    Done,
    Order,
    compute_elsewhere,
    package_version,
    wrong_version,
)

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2
_RESUME = "Run the batch again; with a folder, the finished draws are kept."


class Pool(ABC):
    """Takes ranges of draws. `seconds` is how long a chunk should last."""

    workers: int
    seconds = 0.5  # Ctrl-C cannot stop a thread, so an exit waits about this long.

    def room(self) -> int:
        """How many chunks may be under way: a second for each worker hides the handover."""
        return 2 * self.workers

    @abstractmethod
    def submit(self, draws: range) -> Future[Any]: ...

    def result(self, future: Future[Any]) -> Done | None:
        """What a finished task made; None if it must be submitted again."""
        done: Done | None = future.result()
        return done


class _Threads(Pool):
    """With no executor, the caller's own thread does the work."""

    def __init__(self, order: Order, executor: Executor | None, workers: int) -> None:
        self.workers, self._order, self._executor = workers, order, executor
        self._runner = order.prepare(workers)

    def room(self) -> int:
        return super().room() if self._executor else 1

    def submit(self, draws: range) -> Future[Any]:
        if self._executor:
            return self._executor.submit(self._order.compute, self._runner, draws)
        future: Future[Any] = Future()
        future.set_result(self._order.compute(self._runner, draws))
        return future


class _Processes(Pool):
    """Any executor whose tasks travel as pickles."""

    seconds = 1.0

    def __init__(self, order: Order, executor: Executor, workers: int) -> None:
        self.workers, self._executor = workers, executor
        self._token, self._pickled = uuid.uuid4().hex, _pickled(order)
        self._copies_to_send = super().room()

    def submit(self, draws: range) -> Future[Any]:
        pickled = self._pickled if self._copies_to_send else None
        self._copies_to_send = max(self._copies_to_send - 1, 0)
        arguments = (package_version(), self._token, pickled, draws.start, draws.stop)
        with _losses_explained():
            return self._executor.submit(compute_elsewhere, *arguments)

    def result(self, future: Future[Any]) -> Done | None:
        with _losses_explained():
            done = super().result(future)
        if done is None:  # A worker is new, and may be one of many.
            self._copies_to_send = 2 * max(self.workers, 1)
        return done


class _Dask(_Processes):
    """Dask itself repeats the tasks of a lost worker. Workers may come and go."""

    def __init__(self, order: Order, client: Any, executor: Executor) -> None:
        self._client, self._counted = client, time.monotonic()
        with _losses_explained():
            versions = client.run(package_version, on_error="return")
            super().__init__(order, executor, sum(client.nthreads().values()))
        for address, version in versions.items():
            if isinstance(version, str) and version != package_version():
                raise wrong_version(version, package_version(), f"The worker at {address}")
            if isinstance(version, ImportError | AttributeError):
                raise ModelError(
                    f"The worker at {address} cannot run the batch: {version}. Install strucchg "
                    f"{package_version()} there."
                )
        if not self.workers:
            warnings.warn("The scheduler has no worker yet; waiting for one.", stacklevel=2)

    def room(self) -> int:
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            with _losses_explained():
                self.workers = sum(self._client.nthreads().values())
            self._counted = time.monotonic()
        # A queue with no worker is what makes an adaptive cluster start one.
        return max(super().room(), 2)


def check_executor(executor: Any) -> None:
    if isinstance(executor, str) and not executor.strip():
        raise ModelError("The scheduler's address is empty.")
    if not (executor is None or isinstance(executor, str | Executor) or _is_client(executor)):
        raise ModelError(
            "executor must be a Dask client, a scheduler's address or a concurrent.futures "
            f"executor, not {executor!r}."
        )


@contextmanager
def open_pool(order: Order, executor: Any, threads: int | None) -> Iterator[Pool]:
    """Close what is opened here. The user's own executor or client stays open."""
    workers = thread_count(threads or getattr(executor, "_max_workers", None))
    with ExitStack() as stack:
        if executor is None and workers > 1:
            executor = ThreadPoolExecutor(workers, "strucchg-batch")
            stack.callback(executor.shutdown, wait=False, cancel_futures=True)
        if isinstance(executor, str):
            executor = _connect(executor)
            stack.callback(_disconnect, executor)
        if executor is None or isinstance(executor, ThreadPoolExecutor):
            stack.enter_context(one_blas_thread())  # Or each chunk would set and lift the limit.
            yield _Threads(order, executor, workers)
        elif _is_client(executor):
            tasks = executor.get_executor(pure=False)
            stack.callback(_cancel_tasks, executor, tasks)
            yield _Dask(order, executor, tasks)
        else:
            yield _Processes(order, executor, workers)


def _is_client(executor: Any) -> bool:
    distributed = sys.modules.get("distributed")
    return distributed is not None and isinstance(executor, distributed.Client)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
        from distributed.comm.addressing import get_address_host_port
    except ImportError:
        raise ModelError("A scheduler needs Dask: pip install 'strucchg[cluster]'.") from None
    try:
        # A client that is given a malformed address hangs when it is discarded.
        if not 0 < get_address_host_port(address)[1] < 2**16:
            raise ValueError("the port is out of range")
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError, ImportError) as error:
        raise DataError(
            f"Cannot reach a Dask scheduler at {address!r}: {error}. Give the address that "
            "`dask scheduler` prints."
        ) from error


def _disconnect(client: Any) -> None:
    """A client that is trying to reach a lost scheduler would log a traceback as it closes."""
    logger = logging.getLogger("distributed.client")
    disabled, logger.disabled = logger.disabled, True
    try:
        client.close()
    finally:
        logger.disabled = disabled


def _cancel_tasks(client: Any, tasks: Executor) -> None:
    if client.status == "running":
        tasks.shutdown(wait=False)


def _pickled(order: Order) -> bytes:
    try:
        from cloudpickle import dumps  # Comes with Dask, and can send a notebook's functions.
    except ImportError:
        dumps = pickle.dumps
    try:
        return bytes(dumps(order))
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise ModelError(
            f"The job cannot be sent to other processes, as it does not pickle: {error}."
        ) from error


@contextmanager
def _losses_explained() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        from_dask = type(error).__module__.startswith("distributed.")
        if from_dask or isinstance(error, BrokenExecutor | CancelledError):
            cause = str(error).split(". ")[0].removesuffix(".") or "the tasks were cancelled"
            raise DataError(
                f"The workers or their scheduler were lost: {cause}. {_RESUME}"
            ) from error
        raise
