"""A job that solves a model for many sets of parameters."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from strucchg._errors import ModelError, listing, raise_together
from strucchg._types import Array
from strucchg.batch._identity import PerDraw, model_description
from strucchg.batch._job import Chunk, Job, Runner, numbers
from strucchg.batch._repeat import one_by_one
from strucchg.batch._simulate import own_arguments
from strucchg.model.model import Model
from strucchg.solvers.entry import solve
from strucchg.solvers.many import solve_many
from strucchg.solvers.path import Path
from strucchg.solvers.problem import ContinuousModel, Periods, Problem, make_problem, named
from strucchg.solvers.relaxation import Relaxation
from strucchg.solvers.stochastic.simulations import Failure

_OF_A_PROBLEM = ("initial", "terminal", "guess", "exogenous")
_OF_A_SOLVE = (*_OF_A_PROBLEM, "surprises", "targets", "instruments", "method")


class Sweep(Job):
    """A perfect-foresight path for each set of parameters. A set with no path is a failed draw.

    The batch holds the paths, and the parameters that vary. With `terminal`, sets are solved side
    by side in SIMD lanes, which is many times faster than the infinite horizon.

    Parameters
    ----------
    parameters
        By name, one value for each draw, or one number for all. A DataFrame serves too.
    model, periods, **arguments
        As in `sc.solve`.

    Examples
    --------
    >>> import strucchg as sc
    >>> from strucchg.batch import Sweep
    >>> model = sc.Model()
    >>> price = model.variable("price")
    >>> model.equation(price == 1 + model.parameter("beta", 0.9) * price(+1))
    >>> batch = sc.run_batch(Sweep(model, periods=3, parameters={"beta": [0.5, 0.75]}))
    >>> batch["price"][:, 0].round(6).tolist()
    [2.0, 4.0]
    """

    random = False
    lanes = 8

    def __init__(
        self, model: Model, periods: Periods, *, parameters: Mapping[str, Any], **arguments: Any
    ) -> None:
        self._arguments = own_arguments("Sweep", arguments, _OF_A_SOLVE)
        values = {
            name: numbers(name, x).copy() for name, x in named("parameters", parameters).items()
        }
        self._swept = _swept(values)
        self._fixed = {name: float(x) for name, x in values.items() if not x.ndim}
        self.draws = len(next(iter(self._swept.values())))
        # Mistakes that every draw would share are reported now.
        with suppress(ContinuousModel):
            self._problem(model, periods)
        self._model, self._periods = copy(model), copy(periods)
        self._model._compilations = dict(model._compilations)

    def _problem(self, model: Model, periods: Periods) -> Problem:
        shared: dict[str, Any] = {name: self._arguments.get(name) for name in _OF_A_PROBLEM}
        shared["initial"] = {} if shared["initial"] is None else shared["initial"]
        return make_problem(model, periods=periods, parameters=self._parameters(0), **shared)

    def _parameters(self, draw: int) -> dict[str, float]:
        return self._fixed | {name: float(x[draw]) for name, x in self._swept.items()}

    def _solve(self, draw: int) -> Path:
        parameters = self._parameters(draw)
        return solve(self._model, self._periods, parameters=parameters, **self._arguments)

    def _in_lanes(self, problem: Problem, method: Relaxation, draws: range) -> Chunk:
        parameters = np.tile(problem.parameters, (len(draws), 1))
        for name, x in self._swept.items():
            parameters[:, problem.compiled.parameters[name]] = x[draws.start : draws.stop]
        values, solved = solve_many(problem, parameters, method)
        failures: list[Failure] = []
        for row in np.flatnonzero(~solved).tolist():
            alone = one_by_one(self._solve, draws[row : row + 1])
            failures += alone.failures
            for name, series in alone.values.items():
                values[name][row] = series[0]
        return Chunk(values, failures, np.arange(problem.first, problem.last + 1))

    def prepare(self, seed: int, threads: int) -> Runner:
        given = {name for name, value in self._arguments.items() if value is not None}
        method = self._arguments.get("method") or Relaxation()
        problem = None
        if "terminal" in given and given <= {*_OF_A_PROBLEM, "method"}:
            with suppress(ContinuousModel):
                problem = self._problem(self._model, self._periods)

        def run(draws: range) -> Chunk:
            if problem and isinstance(method, Relaxation):
                chunk = self._in_lanes(problem, method, draws)
            else:
                chunk = one_by_one(self._solve, draws)
            swept = {name: x[draws.start : draws.stop] for name, x in self._swept.items()}
            return replace(chunk, values={**swept, **chunk.values}, inputs=list(swept))

        return run

    def describe(self) -> Mapping[str, Any]:
        swept = {name: PerDraw(values) for name, values in self._swept.items()}
        return {
            "model": model_description(self._model),
            "parameters": self._model._parameters | self._fixed | swept,
            "method": None,
            "periods": self._periods,
            **{name: value for name, value in self._arguments.items() if value is not None},
        }


def _swept(values: Mapping[str, Array]) -> dict[str, Array]:
    swept = {name: x for name, x in values.items() if x.ndim}
    shapes = {x.shape for x in swept.values()}
    if len(shapes) != 1 or any(len(shape) > 1 or not shape[0] for shape in shapes):
        found = listing(f"{name!r} has shape {x.shape}" for name, x in swept.items())
        raise ModelError(
            "A sweep needs a list of values for at least one parameter, all lists of one length"
            + (f", but {found}. For a grid, flatten numpy.meshgrid." if swept else ".")
        )
    raise_together(
        [
            f"The parameter {name!r} is NaN in draw {np.isnan(x).argmax()}."
            for name, x in swept.items()
            if np.isnan(x).any()
        ]
    )
    return swept
