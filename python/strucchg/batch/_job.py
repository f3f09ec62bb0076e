"""What a batch runs, and what that hands back."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from strucchg._errors import ModelError, listing
from strucchg._types import Array
from strucchg.solvers.stochastic.simulations import Failure


@dataclass(frozen=True, eq=False)
class Chunk:
    """The results of some consecutive draws.

    Attributes
    ----------
    values
        By name, one number a draw or draws x periods. If every draw failed it may be empty.
    failures
        The draws that failed, by index. The batch sets their values to NaN.
    periods
        The periods' labels. Default: 1, 2, ...
    inputs
        Names whose values hold for a failed draw too, such as its shocks.
    warnings
        What the user should be told about these draws.
    """

    values: Mapping[str, Array]
    failures: Sequence[Failure] = ()
    periods: Any = None
    inputs: Collection[str] = ()
    warnings: Sequence[str] = ()


Runner: TypeAlias = Callable[[range], Chunk]


class Job(ABC):
    """A recipe for any number of draws. Subclass it for work that takes many draws at a time.

    A job holds settings only, and pickles. A draw's result must depend on the seed and its own
    index, and on nothing else.

    Attributes
    ----------
    draws : int or None
        How many draws there are, if the job's own inputs say so.
    lanes : int
        How many draws cost no more than one. Chunks are multiples of this where possible.
    random : bool
        Whether the seed matters.

    Examples
    --------
    >>> import numpy as np
    >>> from strucchg.batch import Chunk, Job, run_batch
    >>> class Squares(Job):
    ...     def prepare(self, seed, threads):
    ...         return lambda draws: Chunk({"square": np.array(draws) ** 2.0})
    >>> run_batch(Squares(), draws=4)["square"].tolist()
    [0.0, 1.0, 4.0, 9.0]
    """

    draws: int | None = None
    lanes: int = 1
    random: bool = True

    @abstractmethod
    def prepare(self, seed: int, threads: int) -> Runner:
        """Do the work that all draws share, and return a function from their indexes to a `Chunk`.

        This is called once in each process, and may use `threads`. The function is called from
        several threads at once, and should use one.
        """

    def describe(self) -> Mapping[str, Any]:
        """All but the seed that the results depend on. Default: its code and attributes."""
        names = [field.name for field in fields(self)] if is_dataclass(self) else vars(self)
        return {"class": type(self), **{name: getattr(self, name) for name in names}}


@dataclass(frozen=True)
class Layout:
    """The names in a batch, each with whether it has periods, and the labels of those."""

    names: Mapping[str, bool]
    periods: Sequence[float]

    @classmethod
    def of(cls, chunk: Chunk) -> Layout:
        return cls({name: x.ndim == 2 for name, x in chunk.values.items()}, chunk.periods.tolist())

    def shape(self, name: str, draws: int) -> tuple[int, ...]:
        return (draws, len(self.periods)) if self.names[name] else (draws,)

    @property
    def bytes_per_draw(self) -> int:
        return 8 * sum(len(self.periods) if dated else 1 for dated in self.names.values())

    def filled(self, chunk: Chunk, draws: range) -> Chunk:
        """A chunk of failed draws, with NaN for the names that it lacks."""
        values = {
            name: chunk.values.get(name, np.full(self.shape(name, len(draws)), np.nan))
            for name in self.names
        }
        return replace(chunk, values=values, periods=np.array(self.periods))

    def __str__(self) -> str:
        names = listing(name + " by period" * dated for name, dated in self.names.items())
        labels = self.periods
        return names + (f" (periods {labels[0]:g} to {labels[-1]:g})" if labels else "")


def succeeded(chunk: Chunk, draws: range) -> NDArray[np.bool_]:
    """Which rows of a chunk did not fail."""
    ok = np.ones(len(draws), dtype=bool)
    ok[[failure.draw - draws.start for failure in chunk.failures]] = False
    return ok


def shows_layout(chunk: Chunk, draws: range) -> bool:
    """False for a chunk whose draws all failed before the names of their results were known."""
    return len(chunk.failures) < len(draws) or any(n not in chunk.inputs for n in chunk.values)


def checked_chunk(chunk: Chunk, draws: range) -> Chunk:
    """Check what a job returned; give it contiguous floats, labels, and NaN for failed draws."""
    if not isinstance(chunk, Chunk):
        raise ModelError(f"A job must return a Chunk, not a {type(chunk).__name__}.")
    failures = {int(f.draw): _plain(f) for f in chunk.failures}
    if strays := [draw for draw in failures if draw not in draws]:
        raise ModelError(f"A chunk of {draws} reports a failure of draw {strays[0]}.")
    chunk = replace(chunk, failures=[failures[draw] for draw in sorted(failures)])
    ok, values = succeeded(chunk, draws), {}
    for name, given in chunk.values.items():
        array = np.ascontiguousarray(numbers(name, given))
        if array.ndim > 2 or len(array) != len(draws) or not array.size:
            raise ModelError(
                f"{name!r} must hold one number a draw, or one a draw and period. For "
                f"{len(draws)} draw{'s' * (len(draws) > 1)} its shape is {array.shape}."
            )
        if failures and name not in chunk.inputs:
            array = array.copy()
            array[~ok] = np.nan
        values[str(name)] = array
    if not values and ok.any():
        raise ModelError("A draw gave no result to keep.")
    return replace(chunk, values=values, periods=_labels(values, chunk.periods))


def numbers(name: str, given: Any) -> Array:
    """A result as floats. NumPy alone would take None and text, and drop imaginary parts."""
    try:
        array = np.asarray(given)
    except ValueError:
        raise ModelError(f"{name!r} must have the same length in every draw.") from None
    if array.dtype.kind not in "biuf":
        raise ModelError(f"{name!r} must be real numbers, and holds values of type {array.dtype}.")
    return array.astype(float, copy=False)


def _plain(failure: Failure) -> Failure:
    period = np.asarray(failure.period).tolist()
    return Failure(int(failure.draw), str(failure.status), period, str(failure.reason))


def _labels(values: Mapping[str, Array], periods: Any) -> NDArray[Any]:
    lengths = {name: x.shape[1] for name, x in values.items() if x.ndim == 2}
    longest = max(lengths.values(), default=0)
    labels = np.arange(1, longest + 1) if periods is None or not lengths else np.asarray(periods)
    if any((length,) != labels.shape for length in lengths.values()):
        found = listing(f"{name!r} has {length}" for name, length in lengths.items())
        raise ModelError(f"Each series needs a value in all {labels.size} periods, but {found}.")
    return labels
