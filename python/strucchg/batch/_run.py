"""`run_batch`: the one way to run many draws."""

from __future__ import annotations

import os
import re
import warnings
from contextlib import ExitStack, closing
from functools import partial
from numbers import Integral
from typing import Any

from strucchg._errors import ModelError, SolveError
from strucchg._output import FilePath, check_output_folder
from strucchg._threads import thread_count
from strucchg.batch._batch import Batch
from strucchg.batch._chunk_files import MOST_DRAWS
from strucchg.batch._folder import manifest_for_writing
from strucchg.batch._identity import described
from strucchg.batch._job import Job, Layout
from strucchg.batch._keep import KeepArgument, checked_keep
from strucchg.batch._manifest import recipe_of
from strucchg.batch._pools import check_executor, open_pool
from strucchg.batch._progress import ProgressArgument, metered
from strucchg.batch._repeat import BAD_INPUT
from strucchg.batch._schedule import Cutter, finished_chunks, gaps
from strucchg.batch._stores import FolderStore, Store
from strucchg.batch._worker import Done, Order
from strucchg.solvers.stochastic.shocks import checked_seed


def run_batch(
    job: Job,
    draws: int | None = None,
    *,
    seed: int | None = None,
    out: FilePath | None = None,
    keep: KeepArgument = None,
    threads: int | None = None,
    executor: Any = None,
    chunk: int | None = None,
    progress: ProgressArgument = True,
) -> Batch:
    """Run many draws of a job. The bits do not depend on where, or in how many pieces, they run.

    Parameters
    ----------
    job
        `Simulate`, `Sweep`, `Bootstrap` or `Repeat` from `strucchg.batch`, or your own `Job`.
    draws
        How many. Default: as many as the job's inputs hold, or else as `out` was started with.
    seed
        Default: the one that `out` was started with, or else a new one, kept in the result.
    out
        A folder for the results; by default they stay in memory. If it holds this batch already,
        only the draws that are missing or damaged are computed.
    keep
        What to keep of each draw; by default everything. Names and statistics over periods, as in
        ``"k mean(c)"`` (also ``std``, ``min``, ``max``, ``first`` and ``last``). In a dictionary,
        also functions of one draw: ``{"k": "k", "peak": lambda draw: draw["c"].argmax()}``.
    threads
        Default: every processor available. With an executor that does not tell its size, how many
        tasks it runs at once.
    executor
        A Dask client, a Dask scheduler's address, or any `concurrent.futures` executor.
    chunk
        Draws in each task and file. Default: about a second's work or less, and at most 8 MB.
    progress
        Whether to show a bar in a terminal or notebook; or a function that takes its text.

    Raises
    ------
    DataError
        If `out` cannot be written, holds something else or is in use, or the workers are lost.
    SolveError
        If every draw fails (`ModelError` if by a mistake in its inputs). If only some fail
        there is a warning; see `Batch.failures`.

    Examples
    --------
    >>> import strucchg as sc
    >>> from strucchg.batch import Simulate
    >>> model = sc.Model()
    >>> x = model.variable("x")
    >>> model.equation(x == 0.5 * x(-1) + model.shock("e", sd=0.1))
    >>> batch = sc.run_batch(Simulate(model, periods=20, initial={"x": 0}), draws=100, seed=1)
    >>> batch["x"].shape
    (100, 20)
    """
    batch = run_quietly(job, draws, seed, out, keep, threads, executor, chunk, progress)
    if failed := batch.failed:
        first = next(batch._failures())
        if failed == len(batch):
            which = "The draw" if failed == 1 else f"All {failed:,} draws"
            if all(failure.status == BAD_INPUT for failure in batch._failures()):
                raise ModelError(f"{which} failed. {first}")
            raise SolveError(
                f"{which} failed. {first}", kind=first.status, period=first.period, result=batch
            )
        warnings.warn(
            f"{failed:,} of {len(batch):,} draws failed and hold NaN; see `.failures`. {first}",
            stacklevel=2,
        )
    return batch


def run_quietly(
    job: Job,
    draws: int | None,
    seed: int | None,
    out: FilePath | None = None,
    keep: KeepArgument = None,
    threads: int | None = None,
    executor: Any = None,
    chunk: int | None = None,
    progress: ProgressArgument = True,
) -> Batch:
    """`run_batch` for callers that report failed draws themselves."""
    _check_arguments(job, out, threads, chunk)
    check_executor(executor)
    rules = checked_keep(keep)
    folder = None if out is None else check_output_folder(out).absolute()
    found = None if folder is None else manifest_for_writing(folder)
    count = _draw_count(job, draws, found.draws if found else None)
    seed = checked_seed(found.recipe["seed"] if found and seed is None else seed)
    shown_seed = seed if job.random else None

    with ExitStack() as stack:
        store = Store(count)
        if folder is not None:
            recipe = recipe_of(job.describe(), job=type(job).__name__, seed=shown_seed, keep=rules)
            store = FolderStore(count, folder, found, partial(described, recipe), stack)
        if missing := gaps((piece.draws for piece in store.pieces), count):
            order = Order(job, seed if job.random else 0, rules, store.batch_id)
            _compute(order, store, missing, threads, executor, chunk, progress)
    return _result(store, shown_seed)


def _compute(
    order: Order,
    store: Store,
    missing: list[range],
    threads: int | None,
    executor: Any,
    chunk: int | None,
    progress: ProgressArgument,
) -> None:
    held = store.draws - sum(map(len, missing))
    failed = sum(piece.failed for piece in store.pieces if piece.draws.start < store.draws)
    cutter = Cutter(missing, order.job.lanes, chunk)
    told: set[str] = set()
    with (
        metered(progress, store.draws, held, failed) as meter,
        open_pool(order, executor, threads) as pool,
        closing(finished_chunks(pool, cutter, meter.tick)) as chunks,
    ):
        for done in chunks:
            store.add(done)
            meter.add(len(done.draws), done.failed)
            _warn_once(done, store, told)


def _warn_once(done: Done, store: Store, told: set[str]) -> None:
    """Warnings that differ only in their numbers count as one."""
    where = f"In draws {done.draws.start:,} to {done.draws.stop - 1:,}, and perhaps others"
    texts = [f"{where}: {text}" for text in done.warnings]
    if store.layout and done.instruction_set != store.instruction_set:
        texts.append(
            f"Some draws ran on {store.instruction_set} and others on {done.instruction_set}, so "
            "their last bits depend on where they ran. Set STRUCCHG_SIMD alike everywhere to "
            "avoid that."
        )
    for text in texts:
        if (kind := re.sub(r"[\d,.]+", "", text)) not in told:
            told.add(kind)
            warnings.warn(text, stacklevel=5)


def _result(store: Store, seed: int | None) -> Batch:
    pieces = sorted([*store.pieces, *store.waiting], key=lambda piece: piece.draws.start)
    layout = store.layout or Layout.of(store.waiting[0].chunk)
    if isinstance(store, FolderStore) and store.manifest:
        batch = Batch(pieces, layout, store.draws, seed, store.folder, store.manifest.entries())
        return batch if store.manifest.draws == store.draws else batch.select(range(store.draws))
    return Batch(pieces, layout, store.draws, seed)


def _check_arguments(job: Job, out: Any, threads: int | None, chunk: int | None) -> None:
    if not isinstance(job, Job):
        raise ModelError(
            "The first argument must be a job, such as strucchg.batch.Simulate(model, ...), not a "
            f"{type(job).__name__}."
        )
    if out is not None and not (isinstance(out, str | os.PathLike) and os.fspath(out)):
        raise ModelError(f"out must name a folder, not {out!r}.")
    thread_count(threads)
    if chunk is not None:
        _require_count("chunk", chunk)


def _draw_count(job: Job, draws: int | None, stored: int | None) -> int:
    count = job.draws or stored if draws is None else draws
    if count is None:
        raise ModelError("Say how many draws to run.")
    _require_count("draws", count)
    if job.draws is not None and count > job.draws:
        raise ModelError(f"draws is {count:,}, but the job's inputs hold only {job.draws:,}.")
    return int(count)


def _require_count(name: str, value: Any) -> None:
    if (
        not isinstance(value, Integral)
        or isinstance(value, bool)
        or not 0 < int(value) < MOST_DRAWS
    ):
        raise ModelError(
            f"{name} must be a positive whole number below ten billion, not {value!r}."
        )
