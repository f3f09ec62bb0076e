"""A job that calls the user's function once a draw."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from strucchg._errors import ModelError, SolveError, StrucchgError, listing
from strucchg.batch._job import Chunk, Job, Runner, numbers
from strucchg.solvers.path import Path
from strucchg.solvers.stochastic.simulations import Failure

BAD_INPUT = "input"  # The status of a draw that raised ModelError or DataError.


@dataclass(frozen=True, eq=False)
class Repeat(Job):
    """Call ``function(draw, random)`` for each draw: a calibration, say, or any other experiment.

    Parameters
    ----------
    function
        Takes the draw's index and its own NumPy ``Generator``. Returns numbers and series by name,
        a `Path`, or the result of `sc.calibrate`. One of strucchg's errors fails that draw alone;
        any other stops the batch.
    periods
        The labels of the series. Default: those of a path, or else 1, 2, ...

    Examples
    --------
    >>> from strucchg.batch import Repeat, run_batch
    >>> def walk(draw, random):
    ...     return {"position": random.standard_normal(10).cumsum()}
    >>> run_batch(Repeat(walk), draws=5, seed=1)["position"].shape
    (5, 10)
    """

    function: Callable[[int, np.random.Generator], Any]
    periods: Any = None

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise ModelError(f"Repeat takes a function(draw, random), not {self.function!r}.")

    def prepare(self, seed: int, threads: int) -> Runner:
        def one(draw: int) -> Any:
            stream = np.random.SeedSequence(seed, spawn_key=(draw,))
            return self.function(draw, np.random.default_rng(stream))

        return partial(one_by_one, one, periods=self.periods)


def one_by_one(work: Callable[[int], Any], draws: range, periods: Any = None) -> Chunk:
    """Stack the results of ``work(draw)``, with our own errors as failures."""
    rows, failures = {}, []
    for draw in draws:
        try:
            result = work(draw)
        except StrucchgError as error:
            failures.append(_failure(draw, error))
            continue
        except Exception as error:
            error.add_note(f"This happened in draw {draw}.")
            raise
        rows[draw], labels = _named(result)
        periods = labels if periods is None else periods
    return Chunk(stacked(rows, draws), failures, periods)


def _failure(draw: int, error: StrucchgError) -> Failure:
    reason = str(error).removesuffix(".")
    if not isinstance(error, SolveError):
        return Failure(draw, BAD_INPUT, None, reason)
    return Failure(draw, error.kind, None if error.period is None else int(error.period), reason)


def stacked(rows: Mapping[int, Mapping[str, Any]], draws: range) -> dict[str, Any]:
    """Draws x whatever each row holds, by name; NaN for the draws that have no row."""
    first = next(iter(rows), draws.start)
    shapes = {name: numbers(name, x).shape for name, x in rows.get(first, {}).items()}
    values = {name: np.full((len(draws), *shape), np.nan) for name, shape in shapes.items()}
    for draw, row in rows.items():
        arrays = {name: numbers(name, x) for name, x in row.items()}
        if (own := {name: x.shape for name, x in arrays.items()}) != shapes:
            raise ModelError(
                f"Every draw must give the same results, but draw {first} gave {_shown(shapes)} "
                f"and draw {draw} gave {_shown(own)}."
            )
        for name, array in arrays.items():
            values[name][draw - draws.start] = array
    return values


def _shown(shapes: Mapping[str, tuple[int, ...]]) -> str:
    return listing(f"{name}{list(shape) or ''}" for name, shape in shapes.items())


def _named(result: Any) -> tuple[dict[str, Any], Any]:
    """A draw's values, copied in case the function reuses its arrays, and their labels if known."""
    if isinstance(result, Path):
        return {name: result[name] for name in result}, result.periods
    if isinstance(getattr(result, "path", None), Path) and hasattr(result, "values"):
        series, periods = _named(result.path)
        return {**result.values, **series}, periods
    if not hasattr(result, "items"):
        raise ModelError(
            "A draw must give numbers or series by name, as in {'k': values}, a path or a "
            f"calibration; it gave a {type(result).__name__}."
        )
    labels = result.index.to_numpy() if hasattr(result, "columns") else None
    dated = labels is not None and labels.dtype.kind in "iuf"
    values = {str(name): numbers(name, x).copy() for name, x in result.items()}
    return values, labels if dated else None
