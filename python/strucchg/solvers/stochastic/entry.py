"""The function through which users simulate under uncertainty."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

from strucchg._errors import ModelError, SolveError
from strucchg._threads import thread_count
from strucchg.model.model import Model
from strucchg.solvers.problem import Boundary, Periods
from strucchg.solvers.stochastic.method import SimulationMethod
from strucchg.solvers.stochastic.plan import Plan, make_plan
from strucchg.solvers.stochastic.simulations import Simulations


def simulate(
    model: Model,
    periods: Periods,
    *,
    initial: Boundary | None = None,
    draws: int | None = None,
    seed: int | None = None,
    shocks: Mapping[str, Any] | None = None,
    method: SimulationMethod | None = None,
    threads: int | None = None,
    correlation: Any = None,
    covariance: Any = None,
    guess: Any = None,
    parameters: Mapping[str, float] | None = None,
    exogenous: Mapping[str, Any] | None = None,
) -> Simulations:
    """Simulate a model whose shocks come as surprises. It needs no steady state.

    Parameters
    ----------
    periods, initial, guess, parameters, exogenous
        As in `sc.solve`. The guess is for the path with no shocks.
    draws
        How many histories. Default: as many as `shocks` holds, or one.
    seed
        A draw depends only on the seed and its own index: not on `threads` or `draws`. With None a
        seed is chosen, and kept in the result.
    shocks
        Values, as they enter the equations, in place of the random draws: for each shock one value
        a period, draws x periods, or ``{period: value}``. Shocks left out are zero. Agents still
        face the declared risk.
    method
        `ExtendedPath` (the default), `DynamicPerturbation`, `ParameterizedExpectations`,
        `TimeIteration` or `Perturbation`, with its settings.
    threads
        Default: every processor available.
    correlation, covariance
        Entries by pair, as in ``{("e", "u"): 0.5}``, a labelled DataFrame, or a matrix in the order
        of declaration. Variances on the diagonal of `covariance` replace the declared ones.

    Raises
    ------
    ModelError
        For a mistake in the model or the arguments, such as a covariance that is not positive
        semidefinite.
    SolveError
        If the method finds no solution, or every draw fails. If only some fail there is a warning;
        see `Simulations.failures`.

    Examples
    --------
    >>> import strucchg as sc
    >>> model = sc.Model()
    >>> k, c = model.variables("k c", positive=True)
    >>> a = 1.02**sc.t * sc.exp(model.shock("e", sd=0.01))
    >>> model.equation(k + c == a * k(-1) ** 0.3)
    >>> model.equation(1 / c == 0.9 * sc.E(0.3 * a(+1) * k**-0.7 / c(+1)))
    >>> sc.simulate(model, periods=40, initial={"k": 1.0}, draws=100, seed=1)["k"].shape
    (100, 40)
    """
    plan = make_plan(
        model,
        method=method,
        seed=seed,
        periods=periods,
        initial=initial,
        shocks=shocks,
        correlation=correlation,
        covariance=covariance,
        guess=guess,
        parameters=parameters,
        exogenous=exogenous,
    )
    return run_plan(plan, draws, threads)


def run_plan(plan: Plan, draws: int | None, threads: int | None) -> Simulations:
    """Run the first `draws` draws, and tell the user of any that failed."""
    result = plan.run(range(_draw_count(plan, draws)), thread_count(threads))
    if failures := result.failures:
        first = failures[0]
        if len(failures) == len(result):
            which = "The draw" if len(result) == 1 else f"All {len(result):,} draws"
            raise SolveError(
                f"{which} failed. {first}\nTry smaller shocks or another method; check that the "
                "model has a solution after shocks this large. The shocks are in `error.result`.",
                kind=first.status,
                period=first.period,
                result=result,
            )
        warnings.warn(
            f"{len(failures):,} of {len(result):,} draws failed and hold NaN; see `.failures`. "
            f"{first}",
            stacklevel=3,
        )
    for text in plan.prepare().warnings(result._found):
        warnings.warn(text, stacklevel=3)
    return result


def _draw_count(plan: Plan, draws: int | None) -> int:
    given = plan.given_draws
    count = plan.checked_draws((given or 1) if draws is None else draws)
    if given not in (None, count):
        raise ModelError(f"draws is {draws}, but the shocks given hold {given} draws.")
    return count
