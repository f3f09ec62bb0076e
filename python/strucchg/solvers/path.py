"""The result of a deterministic solver."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from strucchg._errors import ModelError, listing, suggestion
from strucchg._notebook import captioned_table
from strucchg._types import Array

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure
    from numpy.typing import NDArray


class UnknownSeries(ModelError, KeyError):
    """A result has no series of that name."""

    __str__ = Exception.__str__


class Path:
    """The solved periods of a model: ``path["k"]`` is a NumPy array with one value a period.

    It holds variables, reports and exogenous series. A report that needs a value outside the path
    which is not known is NaN in that period.

    Attributes
    ----------
    periods : ndarray
        The periods' labels.
    variables : tuple of str
        The names of the model's variables.
    residual : float
        The largest scaled residual.
    iterations : int
        The solver's iterations, over all its attempts.
    start_error, end_error : float or None
        Estimates of the largest relative error in any variable that comes from cutting off the
        infinite past, and the infinite future. None where that end was given.
    mesh_error : float or None
        In continuous time, an estimate of the largest relative error from taking finite steps.

    Examples
    --------
    >>> import strucchg as sc
    >>> model = sc.Model("growth")
    >>> k, c = model.variables("k c", positive=True)
    >>> a = model.exogenous("a", 1.02**sc.t)
    >>> model.equation(k + c == a * k(-1) ** 0.3)
    >>> model.equation(c(+1) / c == 0.9 * 0.3 * a(+1) * k**-0.7)
    >>> path = sc.solve(model, 50, initial={"k": 1.0})
    >>> path["k"].shape, path.horizon_error < 1e-10
    ((50,), True)
    >>> list(path.to_frame().columns)
    ['k', 'c', 'a']
    """

    def __init__(
        self,
        name: str,
        periods: range | Array,
        variables: Mapping[str, Array],
        *,
        derived: Callable[[], Mapping[str, Array]] = dict,
        residual: float,
        iterations: int,
        start_error: float | None = None,
        end_error: float | None = None,
        mesh_error: float | None = None,
        solution: Any = None,
    ) -> None:
        self.name = name
        self.variables = tuple(variables)
        self.residual = residual
        self.iterations = iterations
        self.start_error = start_error
        self.end_error = end_error
        self.mesh_error = mesh_error
        self._periods = periods
        self._series = dict(variables)
        self._derived = derived  # Run on first use, as many callers want the variables alone.
        self._solution = solution  # The solver's own record; not pickled.

    @property
    def periods(self) -> NDArray[Any]:
        """The periods' labels."""
        labels = self._periods
        return np.arange(labels.start, labels.stop) if isinstance(labels, range) else labels

    @property
    def horizon_error(self) -> float | None:
        """The larger of `start_error` and `end_error`; None for a finite horizon."""
        return max((e for e in (self.start_error, self.end_error) if e is not None), default=None)

    def _all(self) -> dict[str, Array]:
        derived = self._derived
        if derived is not dict:
            self._series = self._series | dict(derived())
            self._derived = dict
        return self._series

    def __getitem__(self, name: str) -> Array:
        name = str(name)
        if name not in self._series and name not in self._all():
            raise UnknownSeries(f"The path has no {name!r}.{suggestion(name, self._series)}")
        return self._series[name]

    def __contains__(self, name: object) -> bool:
        return str(name) in self._all()

    def __iter__(self) -> Iterator[str]:
        return iter(self._all())

    def __len__(self) -> int:
        return len(self._periods)

    def to_frame(self) -> pd.DataFrame:
        """Every series as a column, indexed by period."""
        import pandas as pd

        return pd.DataFrame(self._all(), index=pd.Index(self.periods, name="period"))

    def plot(self, names: str | Iterable[str] | None = None) -> Figure:
        """Draw one panel a series, on a log scale if it grows a hundredfold.

        `names` defaults to the first twelve variables. Show the figure by leaving it as the last
        line of a notebook cell, or write it with its ``savefig``.
        """
        from strucchg._plotting import line_panels

        chosen = names.replace(",", " ").split() if isinstance(names, str) else names
        lines = {str(n): self[n] for n in (self.variables[:12] if chosen is None else chosen)}
        return line_panels(self.periods, lines, xlabel="period")

    def _as_guess(self) -> Mapping[str, Any]:
        from strucchg.model.series import Data

        if self._solution is not None:
            return self._solution.as_guess()  # type: ignore[no-any-return]
        return {name: Data(self[name], int(self._periods[0])) for name in self.variables}

    def __getstate__(self) -> dict[str, Any]:
        self._all()
        return vars(self) | {"_solution": None}

    def _summary(self) -> str:
        error = self.horizon_error
        horizon = "finite horizon" if error is None else f"horizon error {error:.1e}"
        horizon += "" if self.mesh_error is None else f", mesh error {self.mesh_error:.1e}"
        return (
            f"Path of {self.name!r}, periods {self._periods[0]:g} to {self._periods[-1]:g}: "
            f"{self.iterations} iterations, residual {self.residual:.1e}, {horizon}"
        )

    def __repr__(self) -> str:
        return f"{self._summary()}\n  series: {listing(self._all(), most=20)}"

    def _repr_html_(self) -> str:
        return captioned_table(self._summary(), self.to_frame())
