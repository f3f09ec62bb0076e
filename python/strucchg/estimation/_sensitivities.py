"""`sensitivities`: the exact derivatives of a solved path."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from strucchg._errors import ModelError, listing, suggestion
from strucchg._types import Array
from strucchg.estimation._family import family_at, names_of
from strucchg.solvers.path import Path, UnknownSeries
from strucchg.solvers.results import Solution

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure
    from numpy.typing import NDArray


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivities:
    """Derivatives of a path: ``result["k", "alpha"]`` is dk/dalpha, with one value a period.

    Attributes
    ----------
    values : ndarray
        All of them, as `by` x `series` x `periods`.
    """

    by: tuple[str, ...]
    series: tuple[str, ...]
    periods: NDArray[Any]
    values: Array

    def __getitem__(self, key: tuple[Any, Any]) -> Array:
        if not isinstance(key, tuple) or len(key) != 2:
            raise UnknownSeries("Name a series and what it is differentiated by: ['k', 'alpha'].")
        series, by = map(str, key)
        for name, known in ((series, self.series), (by, self.by)):
            if name not in known:
                raise UnknownSeries(
                    f"{name!r} is not among {listing(known)}.{suggestion(name, known)}"
                )
        result: Array = self.values[self.by.index(by), self.series.index(series)]
        return result

    def to_frame(self) -> pd.DataFrame:
        """A column a series, indexed by what it is differentiated by and the period."""
        import pandas as pd

        index = pd.MultiIndex.from_product([self.by, list(self.periods)], names=["by", "period"])
        rows = self.values.transpose(0, 2, 1).reshape(len(index), len(self.series))
        return pd.DataFrame(rows, index=index, columns=list(self.series))

    def plot(self) -> Figure:
        """A panel for each of the first twelve series, with a line for each of `by`."""
        from strucchg._plotting import draw_lines, panel_grid

        figure, panels = panel_grid(len(self.series[:12]))
        for panel, name in zip(panels, self.series, strict=False):
            lines = {f"by {by}": self[name, by] for by in self.by}
            draw_lines(panel, self.periods, lines, xlabel="period", ylabel="derivative", title=name)
            if panel is not panels[0] and (legend := panel.get_legend()):
                legend.remove()
        return figure

    def _repr_html_(self) -> str:
        return f"<p>{escape(repr(self))}</p>{self.to_frame().to_html(max_rows=10, max_cols=20)}"

    def __repr__(self) -> str:
        return f"Sensitivities of {listing(self.series)} to {listing(self.by)}"


def sensitivities(
    path: Path, by: Iterable[Any] | None = None, series: Iterable[Any] | None = None
) -> Sensitivities:
    """Differentiate a solved path by parameters and boundary values, exactly.

    The equations ``g(path, x) = 0`` give ``J dpath/dx = -dg/dx``, with J their Jacobian at the
    solution: one linear solve for each x, and no finite differences. At a kink, the derivative is
    one-sided. A terminal steady state moves with the parameters.

    Parameters
    ----------
    path
        From `solve` or `stable_path`, in discrete time.
    by
        Parameters, initial values written ``"k(-1)"`` and terminal ones written ``"c(+1)"``.
        Default: every finite parameter, and every initial value that has an effect.
    series
        Variables, reports and exogenous series. Default: all.

    Examples
    --------
    >>> import strucchg as sc
    >>> model = sc.Model()
    >>> k = model.variable("k")
    >>> model.equation(k == model.parameter("rho", 0.5) * k(-1))
    >>> slopes = sc.sensitivities(sc.solve(model, periods=3, initial={"k": 8.0}))
    >>> slopes["k", "rho"].round(10), slopes["k", "k(-1)"].round(10)
    (array([8., 8., 6.]), array([0.5  , 0.25 , 0.125]))
    """
    solution = getattr(path, "_solution", None)
    if getattr(path, "mesh_error", None) is not None:
        raise ModelError(
            "Exact sensitivities are for discrete time. sc.estimate and sc.calibrate do take a "
            "model in continuous time, and use differences."
        )
    if not isinstance(solution, Solution) or not solution.outcome.converged:
        raise ModelError(
            "Sensitivities need a path that sc.solve or sc.stable_path found in this process, "
            "with no surprises. Solve again with guess=path."
        )
    problem, compiled = solution.problem, solution.problem.compiled
    if by is None:
        by = [
            name
            for name, row in compiled.parameters.items()
            if np.isfinite(problem.parameters[row])
        ]
        by += [f"{name}(-1)" for name in problem.initial or () if name in compiled.lags]
    unknowns = names_of(by)
    shown = names_of([*compiled.variables, *compiled.outputs] if series is None else series)
    family = family_at(solution, unknowns, shown)
    slopes = np.where(np.isnan(family.shown()), np.nan, family.slopes())
    return Sensitivities(unknowns, shown, path.periods, slopes)
