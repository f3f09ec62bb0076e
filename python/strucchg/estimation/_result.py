"""The result of `estimate`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from html import escape
from numbers import Integral
from statistics import NormalDist
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from strucchg._errors import ModelError, SolveError, listing
from strucchg._types import Array
from strucchg.batch import Batch, Bootstrap, Repeat
from strucchg.batch._bootstrap import bootstrap_table
from strucchg.batch._run import run_quietly
from strucchg.estimation import _diagnostics, _display
from strucchg.estimation._bootstrap import BootstrapDraw
from strucchg.estimation._diagnostics import Flag
from strucchg.estimation._family import names_of
from strucchg.estimation._stages import Design, Stage
from strucchg.solvers.path import Path

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_FEWEST_DRAWS = 39  # With fewer, even the lowest draw lies above the 2.5th percentile.

Derived: TypeAlias = Callable[[Mapping[str, Any]], Mapping[str, Any]]


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """Estimates, their uncertainty and the fit. Names follow statsmodels where it has one.

    `sc.estimate` returns it. `params`, `bse` and `conf_int` give numbers; `summary`, `to_frame`,
    `to_latex` and `plot` show them. Read `flags` before trusting them.

    Examples
    --------
    >>> import pandas as pd, strucchg as sc
    >>> model = sc.Model()
    >>> x = model.variable("x")
    >>> model.equation(x == x(-1) + model.parameter("drift", 0.0))
    >>> data = pd.DataFrame({"x": [1.1, 1.9, 3.2, 3.9, 5.1, 5.9]}, index=range(2001, 2007))
    >>> fit = sc.estimate(model, data, {"drift": (0, 2)}, initial={"x": 0}, method="least-squares")
    >>> round(float(fit.params["drift"]), 4)  # sum(t * x) / sum(t * t)
    1.0
    >>> fit.bootstrap(40, seed=1, progress=False).draws.shape
    (40, 1)
    """

    _design: Design
    _stages: tuple[Stage, ...]
    _starts: int
    _derived: Derived | None = None
    _draws: Array | None = None  # Draws x stages x unknowns.

    @property
    def method(self) -> str:
        """The estimator that gave `params`."""
        return self._design.method if len(self._stages) > 1 else "least-squares"

    @property
    def first_stage(self) -> Estimate:
        """The result before the correction for autocorrelation."""
        draws = None if self._draws is None else self._draws[:, :1]
        return replace(self, _stages=self._stages[:1], _draws=draws)

    @property
    def params(self) -> pd.Series[float]:
        """The unknowns by name, then the derived quantities."""
        import pandas as pd

        columns = self._columns(self._stages[-1].x[None])
        values = np.array([np.asarray(column).item() for column in columns.values()], dtype=float)
        return pd.Series(values, list(columns), name="estimate")

    @property
    def bse(self) -> pd.Series[float]:
        """Standard errors: the bootstrap's if it was run, else asymptotic (Newey-West)."""
        import pandas as pd

        if self._draws is not None:
            return self.draws.std().rename("standard error")
        x = self._stages[-1].x
        steps = 1e-6 * np.maximum(np.abs(x), 1e-3)
        change = self._table(x + np.diag(steps)) - self._table(x - np.diag(steps))
        slopes, covariance = change.to_numpy().T / (2 * steps), self._covariance
        # A quantity is as good as the unknowns that it depends on.
        spread = np.einsum("ai,ij,aj->a", slopes, np.nan_to_num(covariance), slopes)
        spread[(slopes != 0) @ np.isnan(np.diag(covariance))] = np.nan
        return pd.Series(np.sqrt(np.abs(spread)), change.columns, name="standard error")

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Intervals at level ``1 - alpha``: the bootstrap's percentiles, or else normal ones."""
        import pandas as pd

        tails = _tails(alpha)
        if self._draws is not None:
            limits = np.quantile(self.draws, tails, axis=0, method="weibull")
            return pd.DataFrame(limits.T, self.draws.columns, ["lower", "upper"])
        half = NormalDist().inv_cdf(tails[1]) * self.bse
        return pd.DataFrame({"lower": self.params - half, "upper": self.params + half})

    @property
    def ssr(self) -> float:
        """The minimised sum of squares."""
        return float(np.sum(self._stages[-1].whitened ** 2))

    @property
    def nobs(self) -> int:
        """The number of observations, over all series."""
        return self._design.sample.observations

    @cached_property
    def path(self) -> Path:
        """The model's path at the estimates, with no anchors."""
        return self._stages[-1].solved.path()

    @property
    def data(self) -> pd.DataFrame:
        """The series that were matched."""
        return self._design.sample.frame(self._design.sample.data)

    @property
    def fittedvalues(self) -> pd.DataFrame:
        """The model's series, anchored as asked, in every period."""
        return self._design.sample.frame(self._stages[-1].fitted)

    @property
    def resid(self) -> pd.DataFrame:
        """Data less fitted values."""
        return self.data - self.fittedvalues

    @property
    def condition_number(self) -> float:
        """Of the criterion's Jacobian, with its columns scaled to length 1."""
        return _diagnostics.condition_number(self._stages[-1].slopes)

    @property
    def minima(self) -> pd.DataFrame:
        """This stage's distinct minima, the best first, with the starts that found each."""
        minima = self._stages[-1].minima
        table = self._table(np.array([minimum.x for minimum in minima]))
        table.insert(0, "ssr", [minimum.ssr for minimum in minima], allow_duplicates=True)
        table.insert(1, "starts", [minimum.starts for minimum in minima], allow_duplicates=True)
        return table

    def diagnostics(self) -> pd.DataFrame:
        """By series: its weight, the fit's RMSE, and rho and the ADF test of first-stage errors.

        A small ``adf_p`` rejects a unit root. Otherwise the bootstrap is a rough guide at best.
        """
        import pandas as pd

        sample, first = self._design.sample, self._stages[0]
        tests = [_diagnostics.unit_root_test(row) for row in sample.data - first.fitted]
        columns = {
            "observations": np.isfinite(sample.data).sum(axis=1),
            "weight": self._stages[-1].weights,
            "rmse": np.sqrt(np.nanmean((sample.data - self._stages[-1].fitted) ** 2, axis=1)),
            "rho": sample.criterion().second_stage(first.shown, True, False).rho(),
            "adf": [statistic for statistic, _ in tests],
            "adf_p": [p_value for _, p_value in tests],
        }
        return pd.DataFrame(columns, index=list(sample.series))

    @property
    def flags(self) -> list[Flag]:
        """Reasons to be careful, such as bounds, weak identification or several minima."""
        errors = np.sqrt(np.abs(np.diag(self._covariance)))
        flags = _diagnostics.stage_flags(self._design, self._stages[-1], errors)
        for number, stage in enumerate(self._stages, 1):
            flags += _diagnostics.search_flags(number, stage.minima, self._starts)
        if self._draws is not None and self.failed_draws:
            text = f"{self.failed_draws} of {len(self._draws)} draws failed and are left out."
            flags.append(Flag("draws", text))
        elif self._draws is not None and len(self._draws) < _FEWEST_DRAWS:
            text = f"A 95% interval needs {_FEWEST_DRAWS} draws or more, not {len(self._draws)}."
            flags.append(Flag("draws", text))
        return flags

    def bootstrap(
        self,
        draws: int = 1000,
        *,
        seed: int = 0,
        threads: int | None = None,
        around: Literal["final", "first"] = "final",
        progress: bool | Callable[[str], None] = True,
    ) -> Estimate:
        """Return this estimate with standard errors and intervals from a residual bootstrap.

        Each draw resamples whole dates of the centred innovations ``e - rho * e(-1)``, rebuilds the
        errors, adds them to the fit and repeats every stage, starting from the estimates. The
        result depends on `seed`, but not on `threads` (default: every core).

        Parameters
        ----------
        around
            The stage whose fit and errors are used. Intervals are centred on that stage.
            ``"final"`` also corrects rho for its small-sample bias; ``"first"``, as in Zhang's
            paper, does not.
        progress
            As in `sc.run_batch`, which can also store these draws, or run them on a cluster.
        """
        job = Bootstrap(self, around=around)
        return self.with_draws(run_quietly(job, draws, seed, threads=threads, progress=progress))

    def _bootstrap_draw(
        self, seed: int = 0, *, around: Literal["final", "first"] = "final"
    ) -> BootstrapDraw:
        """One draw as a picklable function of its index, for `Bootstrap` to run."""
        if around not in ("final", "first"):
            raise ModelError(f"around must be 'final' or 'first', not {around!r}.")
        if not isinstance(seed, Integral) or seed < 0:
            raise ModelError(f"seed must be a whole number from 0, not {seed!r}.")
        design = replace(self._design, method=self.method)
        if around == "first":
            return BootstrapDraw.around(self._stages[0], design, seed)
        return BootstrapDraw.around(self._stages[-1], design, seed).with_unbiased_rho()

    def with_draws(self, batch: Batch) -> Estimate:
        """This estimate with the draws of ``sc.run_batch(Bootstrap(fit), ...)``.

        It is `bootstrap` for draws that were stored, resumed or run on a cluster.
        """
        if not isinstance(batch, Batch):
            raise ModelError(
                f"with_draws takes a batch of Bootstrap(fit), not {type(batch).__name__}."
            )
        names = self._design.search.unknowns.names
        return self._with_table(bootstrap_table(batch, names, len(self._stages)))

    def _with_table(self, draws: Array) -> Estimate:
        """Take draws x stages x unknowns, with NaN for a failed draw."""
        if np.isnan(draws).any(axis=(1, 2)).all():
            raise SolveError(f"All {len(draws)} bootstrap draws failed.")
        return replace(self, _draws=draws)

    @property
    def draws(self) -> pd.DataFrame:
        """The bootstrap's estimates, indexed by draw, without the failed ones."""
        if self._draws is None:
            raise ModelError("There are no draws: pass draws=, or use fit.bootstrap(1000).")
        good = np.flatnonzero(np.isfinite(self._draws).all(axis=(1, 2)))
        return self._table(self._draws[good, -1]).set_axis(good).rename_axis("draw")

    @property
    def failed_draws(self) -> int:
        """How many bootstrap draws found no path or no minimum."""
        return 0 if self._draws is None else int(np.isnan(self._draws).any(axis=(1, 2)).sum())

    def bootstrap_paths(self, series: Iterable[Any], *, threads: int | None = None) -> Array:
        """Any of the model's series at each of `draws`: draws x series x periods, no anchors."""
        names, unknowns = names_of(series), self._design.search.unknowns.names
        points = self.draws[list(unknowns)].to_numpy()
        origin = self._stages[-1].solved.family(unknowns, names)

        def path(index: int, _: object) -> dict[str, Array]:
            family = origin.copy()
            rows = family.shown() if family.move(points[index]) else family.shown() * np.nan
            return dict(zip(names, rows, strict=True))

        batch = run_quietly(Repeat(path), len(points), 0, threads=threads, progress=False)
        return np.stack([batch[name] for name in names], axis=1)

    def bands(self, alpha: float = 0.05) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Lower and upper pointwise bands of `fittedvalues`, from the bootstrap's estimates.

        They show the uncertainty of the unknowns, not the errors around the path.
        """
        sample = self._design.sample
        criterion = sample.criterion()
        fitted = [criterion.fitted(shown) for shown in self.bootstrap_paths(sample.series)]
        solved = [rows for rows in fitted if not np.isnan(rows).all()]
        lower, upper = np.quantile(solved, _tails(alpha), axis=0, method="weibull")
        return sample.frame(lower), sample.frame(upper)

    def to_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """A row a parameter: ``estimate``, ``std_error``, and `conf_int`'s two columns."""
        table = self.params.to_frame().assign(std_error=self.bse).join(self.conf_int(alpha))
        return table.rename_axis("parameter")

    def summary(self, alpha: float = 0.05) -> Any:
        """A statsmodels ``Summary``: print it, or show it in a notebook."""
        return _display.summary(self, alpha)

    def to_latex(self, *, caption: str = "Estimates", label: str = "tab:estimates") -> str:
        """The estimates as a booktabs table."""
        return _display.latex(self, caption, label)

    def plot(self) -> Figure:
        """Data and fitted values, a panel a series, with 95% bands after a bootstrap."""
        return _display.plot(self)

    @cached_property
    def _covariance(self) -> Array:
        return _diagnostics.covariance(self._stages[-1], self.nobs)

    def _table(self, points: Array) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self._columns(points))

    def _columns(self, points: Array) -> dict[str, Any]:
        columns = dict(zip(self._design.search.unknowns.names, points.T, strict=True))
        derived = derive(self._derived, columns)
        return columns | {k: v for k, v in derived.items() if k not in columns}

    def _title(self) -> str:
        return f"Estimate of {self._design.search.task.model.name!r} by {self.method}"

    def __repr__(self) -> str:
        values = ", ".join(f"{name} = {value:.6g}" for name, value in self.params.items())
        return "\n  ".join([f"{self._title()}: {values}", *map(str, self.flags)])

    def _repr_html_(self) -> str:
        flags = "".join(f"<li>{escape(str(flag))}</li>" for flag in self.flags)
        return f"<p>{escape(self._title())}</p>{self.to_frame().to_html()}<ul>{flags}</ul>"


def derive(derived: Derived | None, columns: Mapping[str, Array]) -> Mapping[str, Any]:
    """The user's further quantities at some points, with a mistake in that function explained."""
    advice = (
        "derived must be a function from the unknowns by name to a dict, and work on arrays, as "
        "lambda p: {'rate': -np.log(p['beta'])} does."
    )
    try:
        found = {} if derived is None else derived(columns)
    except (KeyError, TypeError, ValueError) as error:
        raise ModelError(f"{advice} With {listing(columns)} it raised {error!r}.") from error
    if not isinstance(found, Mapping):
        raise ModelError(f"{advice} It returned {type(found).__name__}.")
    return found


def _tails(alpha: float) -> list[float]:
    if not 0 < alpha < 1:
        raise ModelError(f"alpha must lie between 0 and 1, as 0.05 does; it is {alpha!r}.")
    return [alpha / 2, 1 - alpha / 2]
