"""The economy as an object: its parameters, its model, and the ways to draw from it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

import strucchg as sc
from strucchg._errors import SolveError
from strucchg._types import Array
from strucchg.economies.pea._equations import SECTORS, write_model
from strucchg.economies.pea._parameters import QUARTERS, TRENDS, checked_values
from strucchg.economies.pea._trends import (
    Rows,
    all_trends,
    balanced_point,
    broyden,
    spending_misses,
)
from strucchg.solvers.stochastic.method import SimulationMethod

if TYPE_CHECKING:
    from strucchg.batch import Batch

_NO_CYCLES = np.zeros((1, 2, len(SECTORS)))


@dataclass(frozen=True, init=False)
class Economy:
    """Food, other goods and services, with a productivity trend and a cycle in each.

    To change an equation, override `model` in a subclass; all else follows it.

    Parameters
    ----------
    preset
        ``"textbook"`` is the model as printed. ``"published"`` gives the paper's numbers: capital's
        exponent `theta` is 0.7, while its income share `alpha` stays 0.3.
    **parameters
        Changes to any of `parameters`. The trends, ``A_a`` to ``g_s``, that are left out are those
        that meet the targets without shocks.

    Examples
    --------
    >>> import strucchg as sc
    >>> from strucchg.economies import pea
    >>> economy = pea.Economy(rho=0.8)
    >>> round(economy.parameters["g_m"], 5)
    0.00575
    >>> economy.simulate(draws=5, seed=1, method=sc.ParameterizedExpectations())["K"].shape
    (5, 400)
    """

    preset: str
    changes: dict[str, float]

    def __init__(self, preset: str = "textbook", **parameters: float) -> None:
        values = checked_values(preset, parameters)
        object.__setattr__(self, "preset", preset)
        object.__setattr__(self, "changes", {name: values[name] for name in parameters})

    def replace(self, **parameters: float) -> Self:
        """A copy with some parameters changed."""
        return type(self)(self.preset, **self.changes | parameters)

    def homothetic(self) -> Self:
        """The paper's experiment: the same trends, no subsistence or endowment, less capital."""
        trends = {name: self.parameters[name] for name in TRENDS}
        return self.replace(**trends, cbar_a=0, cbar_m=0, cbar_s=0, k0=0.05)

    @property
    def parameters(self) -> dict[str, float]:
        """Every parameter, target and trend."""
        return dict(self._values)

    @property
    def initial(self) -> dict[str, float]:
        """The argument of that name for `sc.simulate` and `sc.solve`."""
        k0 = checked_values(self.preset, self.changes)["k0"]
        return {"K_next": k0} | {f"zhat_{j}": 0.0 for j in SECTORS}

    def model(self, parameters: Mapping[str, float] | None = None) -> sc.Model:
        """A new model, in levels, with `parameters` (by default the economy's) as its defaults."""
        return write_model(f"Rubini-Moro, {self.preset}", parameters or self._values)[0]

    def algorithm(
        self, *, accelerated: bool = True, **settings: Any
    ) -> sc.ParameterizedExpectations:
        """The paper's nine regressors on each draw's own path, with any other `settings`.

        If not `accelerated`, it also has the paper's start, damping, moving bounds and tolerance.
        """
        regressors = write_model("", self._values)[1]
        if not accelerated:
            start = [1, -1] + [0] * (len(regressors) - 1)
            paper = {"start": start, "anderson": 0, "moving_bounds": True, "tolerance": 5e-7}
            settings = {**paper, "restarts": 6} | settings
        return replace(
            sc.ParameterizedExpectations(regressors=regressors, own_path=True), **settings
        )

    def simulate(self, periods: int = QUARTERS, **arguments: Any) -> sc.Simulations:
        """`sc.simulate` at the economy's one set of trends. Shocks are standard normal."""
        arguments.setdefault("initial", self.initial)
        return sc.simulate(self._model, periods, **arguments)

    def calibrate(
        self,
        draws: int | None = None,
        *,
        shocks: Mapping[str, Any] | None = None,
        method: SimulationMethod | None = None,
        search: Literal["broyden", "bisection"] = "broyden",
        tolerance: float | None = None,
        **options: Any,
    ) -> Batch:
        """Find for every draw the trends at which it meets the targets in 1947 and 2010.

        Parameters
        ----------
        draws, shocks
            As in `sc.simulate`.
        method
            By default `algorithm()`. Any other than on a draw's own path solves the model anew for
            each draw and trial, which is far slower.
        search
            Broyden's method with warm starts, or the paper's nested bisection with cold ones.
        tolerance
            On the logs of spending in 1947 and of its growth: by default 1e-6; 1e-3 in bisection.
        **options
            For `sc.run_batch`, such as `seed`, `threads` and `out`.

        Returns
        -------
        Batch
            By quarter ``K``, ``E``, the shocks ``e_a``..., ``p_a``, ``p_s``, ``c_a``... and
            ``share_a``.... By draw the trends and the number of ``solves``; on a draw's own path
            also ``eta0``... with their standard errors ``se0``..., ``residual_variance``,
            ``r_squared``, ``passes`` and ``damping``.
        """
        from strucchg.economies.pea._draws import CalibratedDraws

        job = CalibratedDraws(self, method or self.algorithm(), shocks, search, tolerance)
        return sc.run_batch(job, 1 if draws is None and job.draws is None else draws, **options)

    def rerun(
        self, draws: Batch, *, method: SimulationMethod | None = None, **options: Any
    ) -> Batch:
        """Solve this economy with the shocks and trends of calibrated draws; see `calibrate`."""
        from strucchg.economies.pea._draws import DrawsAtTrends

        shocks = {f"e_{j}": draws[f"e_{j}"] for j in SECTORS}
        trends = np.column_stack([draws[name] for name in TRENDS])
        job = DrawsAtTrends(self, method or self.algorithm(), shocks, trends)
        options.setdefault("seed", draws.seed)
        return sc.run_batch(job, len(trends), **options)

    @cached_property
    def _model(self) -> sc.Model:
        """Never handed out, so what is compiled for it can be kept."""
        return self.model()

    @cached_property
    def _values(self) -> dict[str, float]:
        values = checked_values(self.preset, self.changes)

        def completed(point: Array) -> dict[str, float]:
            return dict(zip(TRENDS, all_trends(values, point, _NO_CYCLES)[0].tolist(), strict=True))

        if "A_m" in values:
            return completed(np.array([[values["A_m"], values["g_m"]]])) | values
        start = balanced_point(values)[None]
        model, tried = self.model(completed(start) | values), list[Any]()
        paths: list[sc.Path] = []

        def misses(_: Rows, point: Array) -> Array:
            trial = completed(point) | values
            guess = paths[-1] if paths else None
            try:
                path = sc.solve(
                    model, QUARTERS, initial=self.initial, parameters=trial, guess=guess
                )
            except SolveError as error:
                tried.append(error)
                return np.full((1, 2), np.nan)
            tried.append(trial)
            paths.append(path)
            return spending_misses(values, path["E"][None])

        if not broyden(misses, start, values["theta"], 1e-9).all():
            cause = f" {tried[-1]}" if isinstance(tried[-1], SolveError) else ""
            raise SolveError(f"No trend was found at which spending meets its targets.{cause}")
        result: dict[str, float] = tried[-1]
        return result
