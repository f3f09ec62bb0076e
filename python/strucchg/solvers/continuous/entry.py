"""Where `sc.solve` and `sc.stable_path` send a model in continuous time."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from strucchg._errors import ModelError
from strucchg.model.model import Model
from strucchg.solvers.continuous.collocation import Collocation, collocate
from strucchg.solvers.continuous.problem import make_continuous_problem
from strucchg.solvers.continuous.shooting import shoot
from strucchg.solvers.path import Path
from strucchg.solvers.problem import Boundary, Periods, Terminal
from strucchg.solvers.relaxation import PathMethod, Relaxation
from strucchg.solvers.shooting.methods import Shooting


def solve_continuous(
    model: Model,
    periods: Periods,
    initial: Boundary | None,
    terminal: Terminal,
    guess: Any,
    parameters: Mapping[str, float] | None,
    exogenous: Mapping[str, Any] | None,
    method: PathMethod | None,
) -> Path:
    """With `initial` None, find the stable path. `Relaxation` stands for `Collocation` here."""
    problem = make_continuous_problem(
        model, periods, initial, terminal, guess, parameters, exogenous
    )
    match method:
        case None:
            return collocate(problem, Collocation(), Relaxation())
        case Relaxation():
            return collocate(problem, Collocation(), method)
        case Collocation():
            return collocate(
                problem, method, Relaxation(horizon_tolerance=method.horizon_tolerance)
            )
        case Shooting():
            return shoot(problem, method)
    raise ModelError(f"method must be an object such as sc.Collocation(), not {method!r}.")
