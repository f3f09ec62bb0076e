"""The extended path: each period, solve again as if no further shock were to come."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass

import numpy as np

from strucchg import _core
from strucchg._errors import raise_together
from strucchg._threads import one_blas_thread
from strucchg._types import Array
from strucchg.solvers.newton_system import Form, newton_system
from strucchg.solvers.path import Path
from strucchg.solvers.problem import Terminal, set_terminal
from strucchg.solvers.stochastic.method import (
    Draws,
    SimulationMethod,
    Simulator,
    Status,
    StochasticProblem,
    setting_mistakes,
)
from strucchg.solvers.stochastic.reference import Reference, closed_reference, open_reference

_DYNARE_HORIZON = 200
_LARGEST_RETRIED = 100  # Variables; the other forms of a larger system cost too much.


@dataclass(frozen=True, kw_only=True)
class ExtendedPath(SimulationMethod):
    """Fair and Taylor's method: agents are surprised each period, and expect no further shock.

    It is exact in the model's nonlinearity, kinks included, and ignores precaution. The result's
    `solution` is a `Plans`, and its `diagnostics` hold each draw's Newton ``iterations`` and
    largest scaled ``residual``.

    Parameters
    ----------
    horizon
        How many periods each plan covers. Default: as many as `horizon_tolerance` needs.
    horizon_tolerance
        The largest relative response of a plan's first period to a unit error at its end.
    terminal
        As in `sc.solve`: the values at which every plan ends, as in Dynare; `horizon` then defaults
        to 200. By default plans end near the path with no shocks, so no steady state is needed.
    tolerance, max_iterations
        For each plan, as in `sc.Relaxation`.

    Examples
    --------
    >>> import strucchg as sc
    >>> model = sc.Model()
    >>> k, c = model.variables("k c", positive=True)
    >>> a = 1.02**sc.t * sc.exp(model.shock("e", sd=0.01))
    >>> model.equation(k + c == a * k(-1) ** 0.3)
    >>> model.equation(1 / c == 0.9 * sc.E(0.3 * a(+1) * k**-0.7 / c(+1)))
    >>> method = sc.ExtendedPath()
    >>> sims = sc.simulate(model, 10, initial={"k": 0.2}, draws=4, seed=1, method=method)
    >>> round(float((sims["k"] / (sims["k"] + sims["c"])).mean()), 6)  # Saving is 0.9 * 0.3.
    0.27
    """

    horizon: int | None = None
    horizon_tolerance: float = 1e-10
    terminal: Terminal = None
    tolerance: float = 1e-10
    max_iterations: int = 50

    def __post_init__(self) -> None:
        counts = ["max_iterations"] + ["horizon"] * (self.horizon is not None)
        raise_together(
            setting_mistakes(self, fractions=("tolerance", "horizon_tolerance"), counts=counts)
        )

    def _prepare(self, problem: StochasticProblem, threads: int) -> Simulator:
        path = problem.path
        with one_blas_thread(len(path.compiled.dated) >= _core.LAPACK_FROM):
            if self.terminal is None:
                reference = open_reference(path, self.horizon, self.horizon_tolerance)
            else:
                path = copy(path)
                mistakes: list[str] = []
                set_terminal(path, self.terminal, mistakes)
                raise_together(mistakes)
                reference = closed_reference(path, self.horizon or _DYNARE_HORIZON)
        return _ExtendedPathSimulator(self, problem, reference)


@dataclass(frozen=True)
class Plans:
    """How far agents look ahead.

    Attributes
    ----------
    path
        The path with no shocks; None if plans end at given values.
    horizon
        The periods in each plan.
    horizon_error
        The relative response of a plan's first period to a unit error at its end. The error made
        is about this times the lasting effect of the shocks. None if plans end at given values.
    """

    path: Path | None
    horizon: int
    horizon_error: float | None


class _ExtendedPathSimulator(Simulator):
    def __init__(
        self, method: ExtendedPath, problem: StochasticProblem, reference: Reference
    ) -> None:
        self._method, self._problem, self._reference = method, problem, reference
        self.solution = Plans(reference.path, reference.horizon, reference.horizon_error)
        form, compiled = reference.form, problem.path.compiled
        self._forms = [form]
        if len(compiled.dated) <= _LARGEST_RETRIED:
            self._forms.append(Form(in_logs=not form.in_logs, pivoted=True))

    def _plan(self, form: Form, innovations: Array, points: Array, threads: int) -> _core._Planned:
        method, compiled = self._method, self._problem.path.compiled
        setting = self._reference.setting(self._problem, form)
        with one_blas_thread(newton_system(compiled, form).unknowns >= _core.LAPACK_FROM):
            return _core.extended_path(
                setting,
                method.tolerance,
                method.max_iterations,
                form.pivoted,
                method.terminal is None,
                innovations,
                points,
                len(compiled.variables),
                threads,
            )

    def _plan_in_any_form(self, innovations: Array, points: Array, threads: int) -> _core._Planned:
        """Draws that fail with fixed pivots and equations in logs get a try without them."""
        found = self._plan(self._forms[0], innovations, points, threads)
        values, status, failed_at, figures, branches = found
        failed = status.nonzero()[0]
        for form in self._forms[1:] if len(failed) else ():
            again = self._plan(form, innovations[:, failed], points, threads)
            mended = again[1] == Status.ok
            rows = failed[mended]
            values[:, rows], branches[:, rows] = again[0][:, mended], again[4][:, mended]
            status[rows], failed_at[rows], figures[rows] = Status.ok, -1, again[3][mended]
        return found

    def run(self, innovations: Array, threads: int) -> Draws:
        no_points = np.empty((len(innovations), 0))
        values, status, failed_at, figures, _ = self._plan_in_any_form(
            innovations, no_points, threads
        )
        iterations, residual = figures[..., 0].sum(axis=1), figures[..., 1].max(axis=1)
        return Draws(values, status, failed_at, {"iterations": iterations, "residual": residual})

    def branches(self, innovations: Array, points: Array, threads: int) -> Array:
        return self._plan_in_any_form(innovations, points, threads)[4]
