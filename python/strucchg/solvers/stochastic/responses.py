"""Impulse responses: the same draws, with and without one more innovation."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import TYPE_CHECKING

import numpy as np

from strucchg._errors import ModelError, SolveError
from strucchg._notebook import captioned_table
from strucchg._types import Array
from strucchg.analysis import fan_chart
from strucchg.solvers.stochastic.shocks import shock_index

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from strucchg.solvers.stochastic.simulations import Simulations


class ImpulseResponse:
    """``response["k"]`` is the mean effect over draws, in each period from the impulse on.

    Attributes
    ----------
    periods
        Their labels.
    failed
        How many draws are left out, as they failed with the impulse or without.
    """

    def __init__(self, base: Simulations, moved: Simulations, start: int, relative: bool) -> None:
        self.periods = base.periods[start:]
        self._kept = base.ok & moved.ok
        self.failed = int((~self._kept).sum())
        self._base, self._moved, self._start, self._relative = base, moved, start, relative

    def by_draw(self, name: str) -> Array:
        """The effect in each draw, draws x periods."""
        base, moved = (x[name][self._kept, self._start :] for x in (self._base, self._moved))
        return moved / base - 1 if self._is_relative(str(name)) else moved - base

    def _is_relative(self, name: str) -> bool:
        model = self._base._plan.problem.path.compiled.model
        return self._relative and model._variables.get(name, False)

    def __getitem__(self, name: str) -> Array:
        return np.asarray(self.by_draw(name).mean(axis=0))

    def standard_error(self, name: str) -> Array:
        """The Monte-Carlo error of the mean effect; NaN for one draw."""
        effects = self.by_draw(name)
        if len(effects) < 2:
            return np.full(len(self.periods), np.nan)
        return np.asarray(effects.std(axis=0, ddof=1) / math.sqrt(len(effects)))

    def to_frame(self) -> pd.DataFrame:
        """The mean effect on every series, indexed by period."""
        import pandas as pd

        index = pd.Index(self.periods, name="period")
        return pd.DataFrame({name: self[name] for name in self._base}, index=index)

    def plot(self, names: str | Iterable[str] | None = None) -> Figure:
        """Fan charts of the effect, whose spread shows how much it depends on the state."""
        series = {
            f"{name}, {'% change' if self._is_relative(name) else 'change'}": self.by_draw(name)
            * (100 if self._is_relative(name) else 1)
            for name in self._base._chosen(names)
        }
        figure = fan_chart(self.periods, series)
        for panel in figure.axes:
            panel.set_yscale("linear")
        return figure

    def __repr__(self) -> str:
        count = int(self._kept.sum())
        return (
            f"Impulse response from period {self.periods[0]}, over {count:,} "
            f"draw{'s' * (count != 1)} ({self.failed:,} failed)"
        )

    def _repr_html_(self) -> str:
        return captioned_table(repr(self), self.to_frame())


def impulse_response(
    base: Simulations,
    impulse: str | Mapping[str, float],
    period: int | None,
    relative: bool,
    threads: int | None,
) -> ImpulseResponse:
    shocks, first, last = base._plan.problem.shocks, base.periods[0], base.periods[-1]
    period = first if period is None else period
    if not isinstance(period, Integral) or not first <= period <= last:
        raise ModelError(
            f"The impulse must fall in a period from {first} to {last}, not {period!r}."
        )
    if not isinstance(impulse, Mapping):
        name = str(impulse)
        impulse = {name: math.sqrt(np.diag(shocks.covariance)[shock_index(name, shocks.names)])}
        if not impulse[name]:
            raise ModelError(
                f"The shock {name!r} has no variance: give a size, as {{{name!r}: 0.01}}."
            )
    innovations = base._innovations.copy()
    for name, size in impulse.items():
        if not (isinstance(size, Real) and math.isfinite(size)):
            raise ModelError(f"The impulse to {name!r} must be a finite number, not {size!r}.")
        innovations[shock_index(str(name), shocks.names), :, period - first] += float(size)
    moved = base._plan.run_on(innovations, threads)
    response = ImpulseResponse(base, moved, int(period - first), relative)
    if response.failed == len(base):
        failure = (moved.failures or base.failures)[0]
        raise SolveError(f"With the impulse every draw failed. {failure}", kind=failure.status)
    if response.failed:
        warnings.warn(
            f"{response.failed:,} of {len(base):,} draws failed, and are left out of the response.",
            stacklevel=3,
        )
    return response
