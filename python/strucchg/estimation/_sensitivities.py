"""`sensitivities`: the exact derivatives of a solved path."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from strucchg._errors import ModelError, listing, suggestion
from strucchg._types import Array
from strucchg.estimation._family import family_at, names_of
from strucchg.solvers.path import Path, UnknownSeries
from strucchg.solvers.results import Solution

if TYPE_CHECKING:
    import pandas as pd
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
        From `solve` or `stable_path`, by relaxation.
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
    if not isinstance(solution, Solution) or not solution.outcome.converged:
        raise ModelError(
            "Sensitivities need a path that sc.solve or sc.stable_path found by relaxation, in "
            "this process. Solve again with guess=path."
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
