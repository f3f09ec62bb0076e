"""`estimate`: fit a model's path to data."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Integral
from typing import Any, Literal

import numpy as np

from strucchg._errors import DataError, ModelError, listing
from strucchg.estimation._result import Derived, Estimate, derive
from strucchg.estimation._sample import Sample, make_sample, observed_table
from strucchg.estimation._search import OPTIMIZERS, Point, Search
from strucchg.estimation._stages import METHODS, Design, Stage
from strucchg.estimation._task import make_task
from strucchg.estimation._unknowns import Starts, Unknowns, UnknownsArgument
from strucchg.model.model import Model
from strucchg.solvers.problem import Boundary, Periods, Terminal


def estimate(
    model: Model,
    data: Any,
    unknowns: UnknownsArgument,
    *,
    weights: Mapping[Any, float] | None = None,
    anchor: Mapping[Any, str] | None = None,
    method: Literal["prais-winsten", "cochrane-orcutt", "least-squares"] = "prais-winsten",
    reweight: bool = False,
    starts: Starts = 8,
    optimizer: Literal["compiled", "scipy"] = "compiled",
    draws: int = 0,
    seed: int = 0,
    threads: int | None = None,
    derived: Derived | None = None,
    periods: Periods | None = None,
    initial: Boundary | None = None,
    terminal: Terminal = None,
    stable: bool = False,
    guess: Any = None,
    parameters: Mapping[str, float] | None = None,
    exogenous: Mapping[str, Any] | None = None,
) -> Estimate:
    """Estimate parameters by matching a model's path to data.

    With ``e = data - model`` for each series, the first stage minimises ``sum((w * e)**2)``. Its
    errors give each series' autocorrelation rho, and the second stage minimises
    ``sum((w * (e - rho * e(-1)))**2)``.

    Parameters
    ----------
    data : DataFrame, dict, Path or file name
        Indexed by period, or with a column such as ``year``. Each column named like a variable or
        report is matched. Values and whole periods may be missing.
    unknowns
        Names, or a mapping from names to bounds ``(lower, upper)``, with None for no bound. They
        are parameters, or initial values written ``"k(-1)"``. All else is held fixed.
    weights
        The ``w`` of each series; 1 by default. They decide the answer when no path fits well.
    anchor
        Series that are moved to pass through their first observation, by a ``"ratio"`` (for an
        index, or levels in other units) or a ``"difference"`` (for logs).
    method
        Prais-Winsten keeps each series' first observation, times ``sqrt(1 - rho**2)``.
        Cochrane-Orcutt drops it. ``"least-squares"`` stops after the first stage.
    reweight
        Whether the second stage weights each series by the inverse of its innovations' standard
        deviation, in place of `weights`.
    starts
        How many: the values in the model, `parameters` and `initial`, then random points within
        the bounds. Or a list of points by name. Each stage keeps its lowest minimum; in the second,
        the first stage's estimate replaces the first start.
    optimizer
        Both are bounded least squares on the exact derivatives. ``"scipy"`` is SciPy's trust
        region. ``"compiled"`` is Levenberg-Marquardt in the core, which is faster and lets threads
        work together; SciPy takes over wherever it stalls. In continuous time it is always SciPy,
        on differences.
    draws, seed, threads
        The residual bootstrap; see `Estimate.bootstrap`. `seed` also fixes the random starts.
    derived
        A function from the unknowns by name to further quantities by name, which are reported with
        them. It must work on arrays.
    periods
        The periods to solve, if they reach beyond the data, as for a projection.
    initial, terminal, guess, parameters, exogenous
        As in `solve`.
    stable
        Whether to fit the `stable_path`, which takes no initial values.

    Returns
    -------
    Estimate
        Read its `flags`, which ``summary()`` also prints.

    Examples
    --------
    >>> import pandas as pd, strucchg as sc
    >>> model = sc.Model()
    >>> k = model.variable("k", positive=True)
    >>> model.equation(k == k(-1) ** model.parameter("alpha", 0.3))
    >>> data = pd.DataFrame({"k": [16.0, 4.0, 2.0]}, index=[2001, 2002, 2003])
    >>> fit = sc.estimate(model, data, {"alpha": (0, 0.9), "k(-1)": None}, initial={"k": 100})
    >>> fit.params.round(6).to_dict()
    {'alpha': 0.5, 'k(-1)': 256.0}
    """
    for argument, choice, known in (
        ("method", method, METHODS),
        ("optimizer", optimizer, OPTIMIZERS),
    ):
        if choice not in known:
            raise ModelError(f"There is no {argument} {choice!r}; choose from {listing(known)}.")
    if reweight and method == "least-squares":
        raise ModelError("reweight needs a second stage, and 'least-squares' has none.")
    for name, count in (("draws", draws), ("seed", seed)):
        if not isinstance(count, Integral) or int(count) < 0:
            raise ModelError(f"{name} must be a whole number from 0, not {count!r}.")
    labels, columns, unused = observed_table(data, model)
    span = range(min(labels), max(labels) + 1) if periods is None else periods
    task = make_task(model, span, initial, terminal, stable, parameters, exogenous)
    problem = task.problem()
    window = range(problem.first, problem.last + 1)
    sample = make_sample(labels, columns, unused, window, weights, anchor)
    search = Search(task, Unknowns.of(unknowns, problem), sample.series, optimizer)
    _require_enough(sample, len(search.unknowns.names), drops_first=method == "cochrane-orcutt")

    points = search.unknowns.starting_points(starts, seed)
    if derived is not None:  # A mistake in it should show before the search, not after.
        derive(derived, dict(zip(search.unknowns.names, np.transpose(points[:1] * 2), strict=True)))
    origin = search.first_point(points, guess)
    _require_defined(sample, origin)
    criterion = sample.criterion()
    first, best = Stage.run(search, origin, points, criterion)
    stages, design = [first], Design(search, sample, method, reweight)
    if method != "least-squares":
        criterion = design.second_stage(criterion, first.shown)
        stages.append(Stage.run(search, best, [first.x, *points[1:]], criterion)[0])
    result = Estimate(design, tuple(stages), len(points), derived)
    return result.bootstrap(draws, seed=seed, threads=threads) if draws else result


def _require_enough(sample: Sample, unknowns: int, *, drops_first: bool) -> None:
    lost = sum(
        weight > 0 and (anchor > 0 or drops_first)
        for weight, anchor in zip(sample.weights, sample.anchors, strict=True)
    )
    if sample.observations - lost < unknowns:
        raise DataError(
            f"{unknowns} unknowns cannot be estimated from {sample.observations - lost} usable "
            "observations."
        )


def _require_defined(sample: Sample, point: Point) -> None:
    fitted = sample.criterion().fitted(point.family.shown())
    if (undefined := np.isfinite(sample.data) & ~np.isfinite(fitted)).any():
        row, column = np.argwhere(undefined)[0]
        raise ModelError(
            f"The model gives no value of {sample.series[row]!r} in period "
            f"{sample.periods[column]}, where it is observed. If it needs a period outside the "
            "path, widen periods= or leave that observation out; if it is anchored by a ratio, it "
            "must not start at zero."
        )
