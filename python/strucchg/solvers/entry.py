"""The functions through which users solve deterministic problems."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

from strucchg._errors import ModelError
from strucchg.model.model import Model
from strucchg.solvers.inversion import invert
from strucchg.solvers.newton import Newton
from strucchg.solvers.path import Path
from strucchg.solvers.problem import (
    Boundary,
    ContinuousModel,
    Periods,
    Problem,
    Terminal,
    make_problem,
    named,
)
from strucchg.solvers.relaxation import PathMethod, Relaxation, with_steady_end
from strucchg.solvers.steady import find_steady_state
from strucchg.solvers.surprises import Surprises, checked_surprises, solve_with_surprises

_DEFAULT_METHOD = Relaxation()


def solve(
    model: Model,
    periods: Periods,
    *,
    initial: Boundary | None = None,
    terminal: Terminal = None,
    guess: Any = None,
    parameters: Mapping[str, float] | None = None,
    exogenous: Mapping[str, Any] | None = None,
    surprises: Surprises | None = None,
    targets: Mapping[str, Any] | None = None,
    instruments: str | Iterable[str] = (),
    method: PathMethod | None = None,
) -> Path:
    """Find the perfect-foresight path from given initial values.

    Parameters
    ----------
    periods
        How many, labelled from 1; or their labels, such as ``range(1950, 2051)``. For
        continuous time, see `dot`.
    initial
        The value, in the period before the first, of each variable that has a lag. For longer lags
        give a sequence, oldest first, or one number for all.
    terminal
        None for the infinite horizon. Otherwise the value, in the period after the last, of each
        variable that has a lead; or ``"steady_state"`` for the steady state of that period's
        inputs.
    guess
        An earlier `Path`, numbers or arrays by name, or an array of periods x variables.
    parameters, exogenous
        Values that replace the model's own in this solve. An exogenous series or a shock takes a
        number or data, as in `Model.exogenous`.
    surprises
        News by the period in which it is learnt: ``{10: {"a": values}}`` replaces the series `a`
        from period 10 on, by data as in `exogenous` or by a formula. Until then nobody expects it.
    targets, instruments
        Inversion: paths that variables or reports must follow, and for each the exogenous series
        that adjusts to bring that about. In periods where a target is missing or NaN, its
        instrument keeps its declared value. The result holds the instruments' paths.
    method
        `Relaxation` (the default) or another method, with its settings.

    Raises
    ------
    ModelError
        Before solving, with every mistake in the model and the arguments.
    SolveError
        If no solution is found, or the model is indeterminate or explosive.

    Examples
    --------
    >>> import strucchg as sc
    >>> model = sc.Model()
    >>> price = model.variable("price", positive=True)
    >>> model.equation(price == 1.02**sc.t + 0.9 * price(+1))
    >>> round(float(sc.solve(model, periods=10)["price"][0]), 8)  # 1.02 / (1 - 0.9 * 1.02)
    12.43902439
    """
    news = checked_surprises(surprises) if surprises else {}
    try:
        problem = make_problem(
            model,
            periods=periods,
            initial={} if initial is None else initial,
            terminal=terminal,
            guess=guess,
            parameters=parameters,
            exogenous=exogenous,
            replaced=[name for item in news.values() for name in item],
        )
    except ContinuousModel:
        if news or targets is not None or instruments:
            raise
        ends = {} if initial is None else initial, terminal
        return _solve_continuous(model, periods, *ends, guess, parameters, exogenous, method)
    if targets is not None or instruments:
        if news:
            raise ModelError("Targets are met under perfect foresight, so they take no surprises.")
        return invert(problem, targets or {}, instruments, partial(_run, method=method))
    if news:
        given = named("exogenous", exogenous)
        return solve_with_surprises(model, problem, news, given, partial(_run, method=method))
    return _run(problem, method)


def stable_path(
    model: Model,
    periods: Periods,
    *,
    guess: Any = None,
    parameters: Mapping[str, float] | None = None,
    exogenous: Mapping[str, Any] | None = None,
    method: PathMethod | None = None,
) -> Path:
    """Find the path that needs no initial condition, as it comes from the infinite past.

    Paths from any initial values approach it. The result's `start_error` and `end_error` estimate
    what cutting off the past and the future costs. The arguments are those of `solve`.

    Examples
    --------
    >>> import strucchg as sc
    >>> model = sc.Model()
    >>> k = model.variable("k", positive=True)
    >>> model.equation(k == 1.1**sc.t + 0.55 * k(-1))
    >>> round(float(sc.stable_path(model, periods=range(0, 5))["k"][0]), 8)  # 1 / (1 - 0.55 / 1.1)
    2.0
    """
    try:
        problem = make_problem(
            model,
            periods=periods,
            initial=None,
            guess=guess,
            parameters=parameters,
            exogenous=exogenous,
        )
    except ContinuousModel:
        return _solve_continuous(model, periods, None, None, guess, parameters, exogenous, method)
    return _run(problem, method)


def steady_state(
    model: Model,
    *,
    period: int = 1,
    guess: Mapping[str, float] | None = None,
    parameters: Mapping[str, float] | None = None,
    exogenous: Mapping[str, Any] | None = None,
) -> dict[str, float]:
    """Find constant values of the variables, with every exogenous series held as in `period`.

    Returns them by name, ready to pass to `solve` as `initial`, `terminal` or `guess`.

    Examples
    --------
    >>> import strucchg as sc
    >>> model = sc.Model()
    >>> k = model.variable("k", positive=True)
    >>> model.equation(k == 0.2 * k(-1) ** 0.5 + 0.9 * k(-1))
    >>> round(sc.steady_state(model)["k"], 10)
    4.0
    """
    problem = make_problem(
        model,
        periods=1,
        initial=None,
        guess=guess,
        parameters=parameters,
        exogenous=exogenous,
        continuous=True,
    )
    return find_steady_state(problem, period, Newton())


def _solve_continuous(*arguments: Any) -> Path:
    from strucchg.solvers.continuous.entry import solve_continuous  # Slow to import.

    return solve_continuous(*arguments)


def _run(problem: Problem, method: PathMethod | None) -> Path:
    if method is None:
        method = _DEFAULT_METHOD
    elif not isinstance(method, PathMethod):
        raise ModelError(f"method must be an object such as sc.Relaxation(), not {method!r}.")
    return method._solve(with_steady_end(problem) if problem.steady_end else problem)
