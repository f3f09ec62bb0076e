"""The result of a simulation under uncertainty."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from strucchg._errors import ModelError, SolveError, listing, suggestion
from strucchg._notebook import captioned_table
from strucchg._types import Array
from strucchg.solvers.path import Path, UnknownSeries
from strucchg.solvers.stochastic.method import Draws, Status
from strucchg.solvers.stochastic.realised import derived_draws, expected_reports

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from strucchg.analysis import DenHaanMarcet
    from strucchg.solvers.stochastic.accuracy import EulerErrors
    from strucchg.solvers.stochastic.plan import Plan
    from strucchg.solvers.stochastic.responses import ImpulseResponse

_FRESH = 2  # The stream of random numbers for measuring accuracy.


@dataclass(frozen=True)
class Failure:
    """Why a draw has no values. `period` is None if the failure belongs to no one period."""

    draw: int
    status: str
    period: int | None
    reason: str

    def __str__(self) -> str:
        where = "" if self.period is None else f", period {self.period}"
        return f"Draw {self.draw}{where}: {self.reason}."


class Simulations:
    """Simulated histories: ``sims["k"]`` is a NumPy array of draws x periods.

    It holds variables, shocks, exogenous series and reports. A report with a lead holds what came
    about, and so is NaN in the last period. A failed draw is NaN in all but its shocks.

    Attributes
    ----------
    periods, draws : ndarray
        The periods' labels, and the draws' indexes.
    variables, shocks : tuple of str
        The names of the model's variables and shocks.
    seed : int
        Passing it again gives the same draws.
    ok : ndarray of bool
        Which draws succeeded; see also `status` and `failures`.
    diagnostics : dict of ndarray
        The method's own figures for each draw.
    solution
        What the method found beyond the draws, such as policies or coefficients; see the method.

    Examples
    --------
    >>> import strucchg as sc
    >>> model = sc.Model()
    >>> x = model.variable("x")
    >>> model.equation(x == 0.5 * x(-1) + model.shock("e", sd=0.1))
    >>> sims = sc.simulate(model, 3, initial={"x": 0.0}, shocks={"e": [[1.0, 0, 0], [0, 2.0, 0]]})
    >>> (sims["x"].round(6) + 0).tolist()
    [[1.0, 0.5, 0.25], [0.0, 2.0, 1.0]]
    >>> sims.status.tolist()
    ['ok', 'ok']
    """

    def __init__(
        self, plan: Plan, draws: range | NDArray[Any], innovations: Array, found: Draws
    ) -> None:
        path, shocks = plan.problem.path, plan.problem.shocks
        self.name = path.compiled.model.name
        self.periods = np.arange(path.first, path.first + innovations.shape[2])
        self.draws = (
            np.arange(draws.start, draws.stop, draws.step) if isinstance(draws, range) else draws
        )
        self.variables = tuple(path.compiled.variables)
        self.shocks = shocks.names
        self.seed = shocks.seed
        self.method = plan.method
        self.solution = plan.prepare().solution
        self.diagnostics = found.diagnostics
        _fail_undefined(found)
        self.ok: NDArray[np.bool_] = np.logical_not(found.status)
        self._failed = found.status.nonzero()[0]
        if len(self._failed):
            found.values[:, self._failed] = np.nan
        self._plan, self._found, self._innovations = plan, found, innovations
        self._derived: dict[str, Array] | None = None

    @property
    def status(self) -> NDArray[np.str_]:
        """For each draw ``"ok"``, or the kind of its failure."""
        return np.array([status.name for status in Status])[self._found.status]

    @property
    def failures(self) -> list[Failure]:
        """The draws that failed, each with its period and reason."""
        failures = []
        for row in self._failed:
            status, at = Status(self._found.status[row]), self._found.failed_at[row]
            period = int(self.periods[0] + at) if at >= 0 else None
            failures.append(Failure(int(self.draws[row]), status.name, period, status.reason))
        return failures

    def successful(self) -> Simulations:
        """The draws that did not fail. They are no longer a random sample if any did."""
        found, ok = self._found, self.ok
        diagnostics = {name: values[ok] for name, values in found.diagnostics.items()}
        kept = Draws(found.values[:, ok], found.status[ok], found.failed_at[ok], diagnostics)
        return Simulations(self._plan, self.draws[ok], self._innovations[:, ok], kept)

    def _others(self) -> dict[str, Array]:
        if self._derived is None:
            problem = self._plan.problem
            path = problem.path
            derived = derived_draws(problem, self._found.values, self._innovations)
            for name in path.compiled.model._reports.keys() & derived.keys():
                derived[name][~self.ok] = np.nan
            known = path.series(path.first, len(self.periods), margin=0)
            for name, values in zip(self.shocks, self._innovations, strict=True):
                derived.setdefault(name, values + known[path.compiled.series[name]])
            self._derived = derived
        return self._derived

    def __getitem__(self, name: str) -> Array:
        name, compiled = str(name), self._plan.problem.path.compiled
        if name in compiled.variables:
            values: Array = self._found.values[compiled.variables[name]]
            return values
        if name in self._others():
            return self._others()[name]
        if name in expected_reports(compiled.model):
            raise ModelError(
                f"The report {name!r} holds an expectation, which a simulated history cannot give. "
                "Declare it as a variable with an equation."
            )
        raise UnknownSeries(f"The simulations have no {name!r}.{suggestion(name, self)}")

    def __contains__(self, name: object) -> bool:
        return str(name) in self.variables or str(name) in self._others()

    def __iter__(self) -> Iterator[str]:
        return iter((*self.variables, *self._others()))

    def __len__(self) -> int:
        return len(self.draws)

    def to_frame(self) -> pd.DataFrame:
        """Every series as a column, indexed by draw and period."""
        import pandas as pd

        index = pd.MultiIndex.from_product([self.draws, self.periods], names=["draw", "period"])
        return pd.DataFrame({name: self[name].ravel() for name in self}, index=index)

    def path(self, row: int = 0) -> Path:
        """One history, by its position here, as a `Path`."""
        if not isinstance(row, Integral) or not -len(self) <= row < len(self):
            raise ModelError(f"There are {len(self):,} draws, counted from 0; got {row!r}.")
        for failure in self.failures:
            if failure.draw == self.draws[row]:
                raise SolveError(str(failure), kind=failure.status, period=failure.period)
        figures = {name: values[row] for name, values in self.diagnostics.items()}
        return Path(
            self.name,
            range(self.periods[0], self.periods[-1] + 1),
            dict(zip(self.variables, self._found.values[:, row], strict=True)),
            derived=lambda: {name: values[row] for name, values in self._others().items()},
            residual=float(figures.get("residual", np.nan)),
            iterations=int(figures.get("iterations", 0)),
            end_error=getattr(self.solution, "horizon_error", None),
        )

    def _chosen(self, names: str | Iterable[str] | None, most: int | None = 12) -> list[str]:
        listed = names.replace(",", " ").split() if isinstance(names, str) else names
        return [str(name) for name in (self.variables[:most] if listed is None else listed)]

    def plot(
        self, names: str | Iterable[str] | None = None, bands: Sequence[float] = (0.5, 0.8, 0.95)
    ) -> Figure:
        """Fan charts of some series; by default, of the first twelve variables."""
        from strucchg.analysis import fan_chart

        return fan_chart(self.periods, {name: self[name] for name in self._chosen(names)}, bands)

    def moments(
        self,
        names: str | Iterable[str] | None = None,
        *,
        periods: range | None = None,
        log: bool = False,
        smoothing: float | None = None,
        relative_to: str | None = None,
    ) -> pd.DataFrame:
        """Moments over time with Monte-Carlo standard errors; see `strucchg.analysis.moments`.

        `names` defaults to the variables, and `periods`, a range of labels, to all.
        """
        from strucchg.analysis import moments

        columns = np.isin(self.periods, self.periods if periods is None else periods)
        if periods is not None and columns.sum() != np.size(periods):
            raise ModelError(
                f"periods must be labels from {self.periods[0]} to {self.periods[-1]}, such as a "
                f"range; got {periods!r}."
            )
        base = None if relative_to is None else str(relative_to)
        chosen = self._chosen(names, None) + ([base] if base else [])
        series = {name: self[name][:, columns] for name in chosen}
        return moments(series, log=log, smoothing=smoothing, relative_to=base)

    def impulse_response(
        self,
        shock: str | Mapping[str, float],
        period: int | None = None,
        *,
        relative: bool = True,
        threads: int | None = None,
    ) -> ImpulseResponse:
        """The effect of one more innovation in some period, averaged over these draws.

        For the effect around the path with no shocks, first simulate with ``shocks={"e": 0}``.

        Parameters
        ----------
        shock
            A name, for one standard deviation of that shock alone; or sizes by name.
        period
            Its label. Default: the first.
        relative
            Whether to give the effect on a positive variable as a fraction of its level.
        """
        from strucchg.solvers.stochastic.responses import impulse_response

        return impulse_response(self, shock, period, relative, threads)

    def euler_errors(
        self, draws: int | None = 20, *, nodes: int | None = None, threads: int | None = None
    ) -> EulerErrors:
        """How far the method is from meeting each equation that looks ahead.

        Parameters
        ----------
        draws
            How many fresh draws to measure on; None for the draws held here.
        nodes
            Gauss-Hermite nodes for each shock. Default: 9 for up to two shocks, 5 for three, 3 for
            four, and beyond that two points a shock.
        """
        from strucchg.solvers.stochastic.accuracy import euler_errors

        return euler_errors(self._fresh(draws, threads), nodes, threads)

    def den_haan_marcet(
        self,
        draws: int | None = 200,
        *,
        instruments: str | Iterable[str] | None = None,
        threads: int | None = None,
    ) -> DenHaanMarcet:
        """Test whether the errors in agents' forecasts can be predicted.

        Parameters
        ----------
        draws
            How many fresh draws to test on; None for the draws held here.
        instruments
            Series known when the forecast is made, beside a constant. Default: the variables that
            have a lag. Each enters as its distance from the mean over draws, in logs if positive.
        """
        from strucchg.solvers.stochastic.accuracy import forecast_test

        lagged = self._plan.problem.path.compiled.lags
        names = self._chosen(lagged if instruments is None else instruments)
        return forecast_test(self._fresh(draws, threads), names, threads)

    def _fresh(self, draws: int | None, threads: int | None) -> Simulations:
        """Random draws that no simulation with this seed, and no method's training, has seen."""
        if draws is None:
            return self
        shocks = replace(self._plan.problem.shocks, given={})
        chosen = range(self._plan.checked_draws(draws))
        return self._plan.run_on(shocks.innovations(chosen, len(self.periods), _FRESH), threads)

    def _summary(self) -> str:
        failed = len(self._failed)
        source = "shocks given" if self._plan.problem.shocks.given else f"seed {self.seed}"
        if error := getattr(self.solution, "horizon_error", None):
            source += f", horizon error {error:.1e}"
        return (
            f"Simulations of {self.name!r} by {type(self.method).__name__}, periods "
            f"{self.periods[0]} to {self.periods[-1]}: {len(self):,} draw{'s' * (len(self) != 1)}, "
            f"{failed or 'none'} failed, {source}"
        )

    def __repr__(self) -> str:
        return f"{self._summary()}\n  series: {listing(self, most=20)}"

    def _repr_html_(self) -> str:
        import pandas as pd

        means = {name: pd.DataFrame(self[name][self.ok]).mean() for name in self.variables[:20]}
        table = pd.DataFrame(means).set_axis(pd.Index(self.periods, name="period"))
        return captioned_table(f"{self._summary()}. Means of the draws that succeeded:", table)


def _fail_undefined(found: Draws) -> None:
    """Whatever a method says, a draw with a value that is not finite has failed."""
    finite = np.isfinite(found.values)
    if finite.all():
        return
    undefined = np.asarray(~finite.all(axis=0))
    rows = undefined.any(axis=1) & (found.status == Status.ok)
    found.status[rows], found.failed_at[rows] = Status.domain, undefined[rows].argmax(axis=1)
