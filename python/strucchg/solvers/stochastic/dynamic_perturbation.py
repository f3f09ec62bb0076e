"""Dynamic perturbation: local linear policies along the path that the economy is about to take."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from strucchg import _core
from strucchg._errors import ModelError, SolveError, raise_together
from strucchg._memory import memory
from strucchg._threads import one_blas_thread
from strucchg._types import Array
from strucchg.solvers.newton import USUAL_FORM
from strucchg.solvers.newton_system import newton_system
from strucchg.solvers.stochastic.extended_path import Plans
from strucchg.solvers.stochastic.method import (
    Draws,
    SimulationMethod,
    Simulator,
    StochasticProblem,
    setting_mistakes,
)
from strucchg.solvers.stochastic.perturbation import Perturbation
from strucchg.solvers.stochastic.reference import Reference, open_reference
from strucchg.solvers.stochastic.steady_policy import state_names


@dataclass(frozen=True, kw_only=True)
class DynamicPerturbation(SimulationMethod):
    """Mennuni's method: each period, expand the policy along a guide path from the current state.

    A pass builds a linear policy at each point of the guide, backwards, and draws the guide again
    with those policies. Passes converge to the extended path, so there is no precaution. Policies
    are linear in the logs of positive variables and the levels of others.

    The result's `solution` is a `Policies`. Its `diagnostics` hold each draw's most ``passes`` in a
    period, and the largest ``gap``: the relative move of the guide in a period's last pass.

    Parameters
    ----------
    passes
        None repeats them until the gap is below `tolerance`, at most `max_passes` times. The paper
        makes one.
    start
        What draws the first guide and holds after the horizon. By default, the linear policies
        along the path with no shocks, which need no steady state. The paper's is
        ``sc.Perturbation()``, for which exogenous series must settle within the horizon.
    horizon, horizon_tolerance
        As in `sc.ExtendedPath`.
    keep_policies
        Whether to record ``diagnostics["slopes"]``: like `Policies.slopes`, for each draw.

    Examples
    --------
    >>> import strucchg as sc
    >>> model = sc.Model()
    >>> k, c = model.variables("k c", positive=True)
    >>> a = 1.02**sc.t * sc.exp(model.shock("e", sd=0.01))
    >>> model.equation(k + c == a * k(-1) ** 0.3)
    >>> model.equation(1 / c == 0.9 * sc.E(0.3 * a(+1) * k**-0.7 / c(+1)))
    >>> method = sc.DynamicPerturbation()
    >>> sims = sc.simulate(model, 10, initial={"k": 0.2}, draws=4, seed=1, method=method)
    >>> round(float((sims["k"] / (sims["k"] + sims["c"])).mean()), 6)  # Saving is 0.9 * 0.3.
    0.27
    """

    passes: int | None = None
    start: Perturbation | None = None
    tolerance: float = 1e-9
    max_passes: int = 40
    horizon: int | None = None
    horizon_tolerance: float = 1e-10
    keep_policies: bool = False

    def __post_init__(self) -> None:
        given = [name for name in ("passes", "horizon") if getattr(self, name) is not None]
        mistakes = setting_mistakes(
            self, fractions=("tolerance", "horizon_tolerance"), counts=["max_passes", *given]
        )
        if not isinstance(self.start, Perturbation | None):
            mistakes.append(f"start must be None or sc.Perturbation(...), not {self.start!r}.")
        raise_together(mistakes)

    def _prepare(self, problem: StochasticProblem, threads: int) -> Simulator:
        with one_blas_thread(len(problem.path.compiled.dated) >= _core.LAPACK_FROM):
            return _PolicySimulator(self, problem)


@dataclass(frozen=True)
class Policies(Plans):
    """The time-varying linear policies along the path with no shocks; see also `Plans`.

    Attributes
    ----------
    states
        The lagged variables, such as ``"k(-1)"``.
    slopes
        Periods x variables x states: each variable's derivative by each state, both in logs if
        they are positive. With a `start` they are those of the steady state in every period.
    """

    states: tuple[str, ...]
    slopes: Array


class _PolicySimulator(Simulator):
    def __init__(self, method: DynamicPerturbation, problem: StochasticProblem) -> None:
        self._keep, self._variables = (
            bool(method.keep_policies),
            len(problem.path.compiled.variables),
        )
        steady_policy = None
        if method.start and method.horizon:
            reference = Reference(None, USUAL_FORM, np.empty(0), method.horizon)
        else:
            reference = open_reference(problem.path, method.horizon, method.horizon_tolerance)
        if method.start:
            # The steady state is that of the end of the horizon, so a known transition is allowed.
            first = problem.path.first
            late = replace(problem.path, first=first + reference.horizon)
            expansion = method.start._expand(replace(problem, path=late))
            path, steady_policy = replace(expansion.problem, first=first), expansion.core
            flat = np.repeat(
                expansion.levels[:, None], path.periods + reference.horizon + 2, axis=1
            )
            reference = replace(reference, values=path.trajectory(path.first, flat).values)
            problem = replace(problem, path=path)
        compiled = problem.path.compiled
        form = replace(reference.form, peeled=False)  # A local policy is in all states at once.
        system = newton_system(compiled, form)
        self._rows, self._large = len(compiled.dated), system.unknowns >= _core.LAPACK_FROM
        per_date = 8 * (system.unknowns**2 + self._rows * len(system.states))
        # Shared policies along the reference, and a thread's accepted and trial plans.
        shared, self._per_thread = (
            per_date * reference.values.shape[1],
            2 * per_date * reference.horizon,
        )
        self._most_threads = int((0.7 * memory() - shared) // self._per_thread)
        if self._most_threads < 1:
            raise ModelError(
                f"Policies for a horizon of {reference.horizon:,} periods need about "
                f"{(shared + self._per_thread) / 1e9:,.0f} GB. Give a shorter horizon."
            )
        # As in relaxation, a variable that stays near zero is measured against a floor.
        peaks = np.abs(reference.values[system.states]).max(axis=1)
        floors = 1e-3 * np.where((peaks > 1e-12) & (peaks < 1), peaks, 1.0)
        self._planners = _core.PolicyPlanners(
            reference.setting(problem, form),
            method.passes or 0,
            method.max_passes,
            method.tolerance,
            self._keep,
            floors.tolist(),
            steady_policy,
        )
        slopes = self._planners.slopes()
        if slopes is None:
            raise SolveError(
                "Along the path with no shocks, some period's equations do not determine its "
                "variables from the states alone, so it has no local policy. "
                "Use sc.ExtendedPath().",
                kind="singular",
            )
        self.solution = Policies(
            reference.path,
            reference.horizon,
            reference.horizon_error,
            tuple(state_names(compiled, system.states)),
            slopes[..., : self._variables].swapaxes(1, 2),
        )

    def _plan(self, innovations: Array, points: Array, threads: int) -> _core._Planned:
        kept = (
            8
            * math.prod(innovations.shape[1:])
            * self._rows
            * len(self.solution.states)
            * self._keep
        )
        if kept > memory() / 2:
            raise ModelError(
                f"Keeping the policies of these draws needs about {kept / 1e9:,.0f} GB. Ask for "
                "fewer draws or periods."
            )
        with one_blas_thread(self._large):
            threads = min(threads, self._most_threads)
            return self._planners.simulate(innovations, points, self._variables, threads)

    def run(self, innovations: Array, threads: int) -> Draws:
        no_points = np.empty((len(innovations), 0))
        values, status, failed_at, figures, _ = self._plan(innovations, no_points, threads)
        diagnostics = {"passes": figures[..., 0].max(axis=1), "gap": figures[..., 1].max(axis=1)}
        if self._keep:
            shape = (*figures.shape[:2], len(self.solution.states), self._rows)
            slopes = figures[..., 2:].reshape(shape)[..., : self._variables]
            diagnostics["slopes"] = slopes.swapaxes(2, 3)
        return Draws(values, status, failed_at, diagnostics)

    def branches(self, innovations: Array, points: Array, threads: int) -> Array:
        return self._plan(innovations, points, threads)[4]
