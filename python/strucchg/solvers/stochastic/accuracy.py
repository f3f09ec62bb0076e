"""How well simulated histories meet the equations that look ahead, whatever method made them."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from strucchg._errors import ModelError, SolveError, suggestion
from strucchg._memory import memory
from strucchg._notebook import captioned_table
from strucchg._threads import thread_count
from strucchg._types import Array
from strucchg.analysis import DenHaanMarcet, den_haan_marcet
from strucchg.solvers.path import UnknownSeries
from strucchg.solvers.stochastic.forecasts import forecasts
from strucchg.solvers.stochastic.realised import evaluate, histories
from strucchg.solvers.stochastic.shocks import Shocks

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure
    from numpy.typing import NDArray

    from strucchg.solvers.stochastic.simulations import Simulations

_MOST_POINTS = 125
_NEWTON_STEPS = 30
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class EulerErrors:
    """``errors["euler"]`` is draws x periods: ``|lhs - rhs|`` over that equation's larger side.

    Expectations are taken by quadrature, with next period's values solved anew at each point. Where
    a side is a sum, its terms are first moved to the side on which they are positive.

    Attributes
    ----------
    periods
        All but the last, which has no next.
    failed
        How many draws are left out, as the method failed on them or at a point of the quadrature.
    """

    equations: dict[str, Array]
    periods: NDArray[Any]
    failed: int

    def __getitem__(self, name: str) -> Array:
        if name not in self.equations:
            hint = suggestion(name, self.equations)
            raise UnknownSeries(f"No equation that looks ahead is named {name!r}.{hint}")
        return self.equations[name]

    @property
    def mean(self) -> float:
        """Over draws and periods, for the worst equation."""
        return max(float(errors.mean()) for errors in self.equations.values())

    @property
    def max(self) -> float:
        return max(float(errors.max()) for errors in self.equations.values())

    def to_frame(self) -> pd.DataFrame:
        """Each equation's mean, 99th percentile and largest error."""
        import pandas as pd

        rows = [(x.mean(), np.quantile(x, 0.99), x.max()) for x in self.equations.values()]
        index = pd.Index(list(self.equations), name="equation")
        return pd.DataFrame(rows, index, ["mean", "99%", "max"])

    def plot(self) -> Figure:
        """The mean and the largest error by period, for the twelve worst equations."""
        from strucchg._plotting import draw_lines, panel_grid

        worst = sorted(self.equations, key=lambda name: -self[name].mean())[:12]
        figure, panels = panel_grid(len(worst))
        for panel, name in zip(panels, worst, strict=True):
            errors = np.maximum(self[name], np.finfo(float).eps / 2)
            lines = {"mean": errors.mean(axis=0), "largest": errors.max(axis=0)}
            labels = {"xlabel": "period", "ylabel": "relative error", "title": name}
            draw_lines(panel, self.periods, lines, percent=False, log=True, **labels)
        return figure

    def _repr_html_(self) -> str:
        return captioned_table(repr(self), self.to_frame())

    def __repr__(self) -> str:
        draws = len(next(iter(self.equations.values())))
        return (
            f"Euler errors on {draws:,} draws ({self.failed:,} failed): mean {self.mean:.1e}, "
            f"largest {self.max:.1e}"
        )


class _Measure:
    """Evaluates the forecasting equations in all periods but the last."""

    def __init__(self, sims: Simulations, threads: int | None) -> None:
        self._sims, self._threads = sims, thread_count(threads)
        problem = sims._plan.problem
        compiled = problem.path.compiled
        if len(sims.periods) < 2:
            raise ModelError("Forecasts can be measured only over two periods or more.")
        self.forecasts = forecasts(compiled, problem.shocks.names)
        self._margin = margin = max([1, compiled.margin, *compiled.lags.values()])
        self._series, variables = histories(problem, sims._found.values, sims._innovations, margin)
        self._now = slice(margin, margin + len(sims.periods) - 1)
        self._count, self._shocks = len(variables), len(problem.shocks.names)
        rows = [compiled.series[name] for name in problem.shocks.names]
        self._known = problem.path.series(problem.path.first, len(sims.periods), 0)[rows, None, 1:]
        added = self._count + self._shocks + len(self.forecasts.owners)
        self._table = np.concatenate([variables, np.ones((added, *variables.shape[1:]))])

    def _run(self, program: Any) -> Array:
        parameters = self._sims._plan.problem.path.parameters
        return evaluate(program, parameters, self._series, self._table, self._margin)[..., :-1]

    def _integrands(self, values: Array, innovations: Array) -> Array:
        count = self._count
        self._table[count : 2 * count, :, self._now] = values[..., 1:]
        self._table[2 * count : 2 * count + self._shocks, :, self._now] = self._known + innovations
        return self._run(self.forecasts.integrands)

    def realised(self) -> Array:
        """What was being forecast, as it turned out."""
        return self._integrands(self._sims._found.values, self._sims._innovations[..., 1:])

    def expected(self, nodes: int | None) -> Array:
        plan, innovations = self._sims._plan, self._sims._innovations
        points, weights = _quadrature(plan.problem.shocks, nodes, self._sims._found.values.size)
        branches = plan.prepare().branches(innovations, points, self._threads)
        total = np.zeros(1)
        for at, weight in enumerate(weights):
            total = total + weight * self._integrands(branches[:, :, at], points[:, at, None, None])
        return total

    def conditions(self, expectations: Array) -> list[Array]:
        """The residuals, the sizes and the slopes; see `Forecasts`."""
        self._table[2 * self._count + self._shocks :, :, self._now] = expectations
        count = len(self.forecasts.equations)
        return np.split(self._run(self.forecasts.conditions), [count, 2 * count])

    def by_equation(self, terms: Array) -> Array:
        """Sum over the expectations of each equation."""
        firsts = np.flatnonzero(np.diff(self.forecasts.owners, prepend=-1))
        return np.asarray(np.add.reduceat(terms, firsts))


def _quadrature(shocks: Shocks, nodes: int | None, values: int) -> tuple[Array, Array]:
    risks = shocks.factor[:, shocks.factor.any(axis=0)]
    count = risks.shape[1]
    if nodes is None:
        nodes = next((n for n in (9, 5, 3) if n**count <= _MOST_POINTS), None)
    elif not isinstance(nodes, Integral) or not 0 < nodes <= 100:
        raise ModelError(f"nodes must be a whole number from 1 to 100, not {nodes!r}.")
    total = 2 * count if nodes is None else int(nodes) ** count
    if 8 * total * values > memory() / 2:
        raise ModelError(f"{total:,} points do not fit in memory. Ask for fewer nodes or draws.")
    if nodes is None:  # Too many shocks for a product rule: this one is exact for cubics.
        points, weights = np.sqrt(count) * np.hstack([risks, -risks]), np.full(total, 1 / total)
    else:
        points, weights = shocks.quadrature(nodes)
    return points if shocks.centre is None else points + shocks.centre[:, None], weights


def euler_errors(sims: Simulations, nodes: int | None, threads: int | None) -> EulerErrors:
    measure = _Measure(sims, threads)
    residuals, sizes, _ = measure.conditions(measure.expected(nodes))
    errors = np.abs(residuals) / np.where(sizes == 0, 1, sizes)
    usable = np.asarray(np.isfinite(errors).all(axis=(0, 2)))
    if not usable.any():
        raise SolveError(
            "No Euler error could be measured: every draw failed, on its own path or at a point of "
            "the quadrature. Fewer nodes keep the points nearer.",
            kind="domain",
        )
    if failed := int((~usable).sum()):
        warnings.warn(
            f"{failed:,} of {len(usable):,} draws failed, on their own path or at a point of the "
            "quadrature, and are left out of the Euler errors.",
            stacklevel=3,
        )
    named = dict(zip(measure.forecasts.equations, errors[:, usable], strict=True))
    return EulerErrors(named, sims.periods[:-1], failed)


def forecast_test(
    sims: Simulations, instruments: Iterable[str], threads: int | None
) -> DenHaanMarcet:
    measure = _Measure(sims, threads)
    found = measure.forecasts
    tested = [name not in found.bounded for name in found.equations]
    if not any(tested):
        raise ModelError("The test needs an equation that looks ahead and has no bounds.")
    realised = measure.realised()
    # An equation with one expectation tells what agents must have expected. With more it does not.
    implied = realised if len(found.owners) == len(found.equations) else measure.expected(None)
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            residuals, sizes, slopes = measure.conditions(implied)
            if not (np.abs(residuals) > 1e-14 * sizes).any():
                break
            steepness = measure.by_equation(slopes**2)
            step = slopes * (residuals / np.where(steepness, steepness, 1))[found.owners]
            implied = implied - step
        surprises = residuals + measure.by_equation(slopes * (realised - implied))
        surprises[np.abs(surprises) <= _ROUNDING * sizes] = 0
        # This takes out trends. A draw's own size would not do, as it may pass through zero.
        usable = np.isfinite(sizes)
        typical = np.sum(sizes, 1, where=usable, keepdims=True) / usable.sum(1, keepdims=True)
        errors = surprises / np.where(typical == 0, 1, typical)
    known = [np.ones(errors.shape[1:]), *(_instrument(sims, name) for name in instruments)]
    return den_haan_marcet(errors[tested], known)


def _instrument(sims: Simulations, name: str) -> Array:
    """A series as its distance from the mean over draws, so that trends do not swamp it."""
    compiled = sims._plan.problem.path.compiled
    values = sims[name][:, :-1]
    if name in compiled.outputs:
        ports = compiled.graph.inputs([compiled.outputs[name]])
        if any(port.shift > 0 for port in ports):
            raise ModelError(f"{name!r} has a lead, so it is not known when forecasts are made.")
    if name in compiled.variables and compiled.positive[compiled.variables[name]]:
        values = np.log(values)
    if sims.ok.sum() < 2:
        return values
    centred = values - values[sims.ok].mean(axis=0)
    return np.where(np.abs(centred) <= 1e-13 * np.abs(values), 0.0, centred)
