"""`calibrate`: solve for the parameters at which a path hits its targets."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from html import escape
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np

from strucchg._errors import ModelError, SolveError, listing, raise_together
from strucchg._types import Array
from strucchg.estimation._diagnostics import condition_number
from strucchg.estimation._family import series_mistakes
from strucchg.estimation._search import Point, Search
from strucchg.estimation._task import make_task
from strucchg.estimation._unknowns import Starts, Unknowns, UnknownsArgument
from strucchg.model.model import Model
from strucchg.solvers.path import Path
from strucchg.solvers.problem import Boundary, Periods, Problem, Terminal

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_TOLERANCE = 1e-9
_MOST_HORIZONS = 4


@dataclass(frozen=True, eq=False)
class Calibration:
    """The `values` found for the unknowns, the `path` there, and the largest relative `error`."""

    values: dict[str, float]
    path: Path
    error: float

    def to_frame(self) -> pd.DataFrame:
        """The values, a row an unknown."""
        import pandas as pd

        return pd.DataFrame({"value": self.values}).rename_axis("parameter")

    def plot(self, names: str | Iterable[str] | None = None) -> Figure:
        """The path at these values; see `Path.plot`."""
        return self.path.plot(names)

    def _repr_html_(self) -> str:
        head = f"Calibration of {self.path.name!r}: targets met to {self.error:.1e}"
        return f"<p>{escape(head)}</p>{self.to_frame().to_html()}"

    def __repr__(self) -> str:
        found = ", ".join(f"{name} = {value:.10g}" for name, value in self.values.items())
        return f"Calibration of {self.path.name!r}: {found}; targets met to {self.error:.1e}"


@dataclass(frozen=True, eq=False)
class _Targets:
    """Means of series over some periods. Residuals are relative to `scales`."""

    labels: list[str]
    series: tuple[str, ...]
    cells: list[tuple[int, Any]]
    goals: Array
    scales: Array

    def means(self, values: Array) -> Array:
        return np.stack([values[..., row, at].mean(axis=-1) for row, at in self.cells], axis=-1)

    def residuals(self, values: Array, /) -> Array:
        return (self.means(values) - self.goals) / self.scales

    def slopes(self, values: Array, slopes: Array, /) -> Array:
        return self.means(slopes) / self.scales


def calibrate(
    model: Model,
    targets: Mapping[tuple[Any, Any], float],
    unknowns: UnknownsArgument,
    *,
    periods: Periods,
    starts: Starts = 8,
    initial: Boundary | None = None,
    terminal: Terminal = None,
    stable: bool = False,
    guess: Any = None,
    parameters: Mapping[str, float] | None = None,
    exogenous: Mapping[str, Any] | None = None,
) -> Calibration:
    """Find the values of parameters at which the path hits as many targets.

    Parameters
    ----------
    targets
        ``{("k", 2000): 3.0}`` for a series in one period, or ``{("growth", range(1950, 2000)):
        0.02}`` for its mean over several. Each is met to 1e-9: relatively, or absolutely
        if it is 0.
    unknowns
        As in `estimate`: names, or bounds by name.
    starts
        As in `estimate`, but the search stops at the first start that meets the targets.
    periods, initial, terminal, stable, guess, parameters, exogenous
        As in `estimate`.

    Raises
    ------
    SolveError
        If the targets cannot be met, naming the nearest miss, or do not determine the unknowns.

    Examples
    --------
    >>> import strucchg as sc
    >>> model = sc.Model()
    >>> k = model.variable("k")
    >>> model.equation(k == model.parameter("rho", 0.3) * k(-1))
    >>> found = sc.calibrate(model, {("k", 2): 2.0}, {"rho": (0, 1)}, periods=2, initial={"k": 8})
    >>> round(found.values["rho"], 10)
    0.5
    """
    task = make_task(model, periods, initial, terminal, stable, parameters, exogenous)
    problem = task.problem()
    wanted = _read_targets(targets, problem)
    search = Search(task, Unknowns.of(unknowns, problem), wanted.series)
    names = search.unknowns.names
    if len(names) != len(wanted.goals):
        raise ModelError(
            f"There are {len(wanted.goals)} targets for {len(names)} unknowns; calibration needs "
            "as many of each. To fit more targets as well as possible, use sc.estimate."
        )
    points = search.unknowns.starting_points(starts, seed=0)
    origin = search.first_point(points, guess)
    undefined = np.isnan(wanted.means(origin.family.shown()))
    if undefined.any():
        raise ModelError(
            f"The model gives no value of {listing(np.array(wanted.labels)[undefined])}. If it "
            "needs a period outside the path, widen periods=."
        )
    nearest, least = origin, math.inf
    for x in points:
        point = _approach(search, origin, x, wanted)
        error = math.inf if point is None else np.abs(wanted.residuals(point.family.shown())).max()
        if point is not None and error < least:
            nearest, least = point, float(error)
        if least <= _TOLERANCE:
            break
    shown, path = nearest.family.shown(), search.solved(nearest).path()
    if least > _TOLERANCE:
        raise SolveError(_missed(search, nearest, wanted), result=path)
    singular = 1e5 if task.continuous else 1e10  # Differences hide the rest of the digits.
    if condition_number(wanted.slopes(shown, nearest.family.slopes())) > singular:
        raise SolveError(
            f"The targets are met at {search.describe(nearest.x)}, but do not determine these "
            "values: others do as well. Choose targets that respond to each unknown.",
            kind="singular",
            result=path,
        )
    return Calibration(dict(zip(names, nearest.x.tolist(), strict=True)), path, least)


def _approach(search: Search, origin: Point, x: Array, wanted: _Targets) -> Point | None:
    """The nearest to the targets from one start; None if it has no true path."""
    point = search.reach(origin, x)
    for _ in range(_MOST_HORIZONS):
        if point is None:
            break
        search.trust_region(point.family, wanted, 1e-13)
        try:
            point, unchanged = search.confirm(point)
        except SolveError:
            break
        if unchanged and search.task.terminal is not None:
            return point
        if unchanged:
            # What is left of the old horizon's error can still exceed the tolerance.
            search.trust_region(point.family, wanted, 1e-13)
            return search.confirm(point)[0]
    return None


def _missed(search: Search, point: Point, wanted: _Targets) -> str:
    reached = zip(wanted.labels, wanted.means(point.family.shown()), wanted.goals, strict=True)
    lines = [f"- {label} is {value:.8g}, not {goal:.8g}" for label, value, goal in reached]
    bounds = search.unknowns.on_bounds(point.x)
    advice = (
        listing(f"{name} is on its {side} bound" for name, side in bounds.items()) + "."
        if bounds
        else "The model may be unable to reach them; try other targets or starts."
    )
    head = f"The targets were not met. The nearest miss is at {search.describe(point.x)}:"
    return "\n".join([head, *lines, advice])


def _read_targets(targets: Mapping[tuple[Any, Any], float], problem: Problem) -> _Targets:
    if not isinstance(targets, Mapping) or not all(
        isinstance(key, tuple) and len(key) == 2 for key in targets
    ):
        raise ModelError("targets must map (series, period) to a value, as in {('k', 2000): 3.0}.")
    series = tuple(dict.fromkeys(str(name) for name, _ in targets))
    mistakes, labels, cells = series_mistakes(problem.compiled, series), [], []
    for (name, when), goal in targets.items():
        dates = np.atleast_1d(when)
        if not (dates.size and dates.dtype.kind in "iu") or not (
            problem.first <= dates.min() and dates.max() <= problem.last
        ):
            mistakes.append(
                f"The target for {name} is in {when!r}, but the periods are {problem.first} to "
                f"{problem.last}."
            )
            continue
        if not (isinstance(goal, Real) and math.isfinite(goal)):
            mistakes.append(f"The target for {name} must be a finite number, not {goal!r}.")
        single = isinstance(when, Integral)
        labels.append(
            f"{name} in {when}" if single else f"mean {name} in {dates[0]} to {dates[-1]}"
        )
        cells.append((series.index(str(name)), dates - problem.first))
    raise_together(mistakes)
    goals = np.array(list(targets.values()), dtype=float)
    return _Targets(labels, series, cells, goals, np.where(goals == 0, 1.0, np.abs(goals)))
