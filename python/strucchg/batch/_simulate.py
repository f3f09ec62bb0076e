"""A job that simulates a model under uncertainty."""

from __future__ import annotations

from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from strucchg._errors import ModelError, suggestion
from strucchg.batch._identity import PerDraw, model_description
from strucchg.batch._job import Chunk, Job, Runner
from strucchg.model.model import Model
from strucchg.solvers.problem import Periods
from strucchg.solvers.stochastic.plan import Plan, make_plan

_OF_A_FILE = ("shocks", "method", "parameters", "horizon")
_OF_A_MODEL = (*_OF_A_FILE[:-1], "initial", "correlation", "covariance", "guess", "exogenous")
_OF_THE_BATCH = ("draws", "seed", "threads", "out", "keep", "executor")


class Simulate(Job):
    """Histories under uncertainty: the same ones, for a seed, as `sc.simulate` gives.

    Parameters
    ----------
    model
        A `Model`, or a Dynare file from `sc.read_mod`.
    periods, **arguments
        As in `sc.simulate` or the file's ``simulate``, but `draws`, `seed` and `threads` go to
        `run_batch`.

    Examples
    --------
    >>> import strucchg as sc
    >>> model = sc.Model()
    >>> x = model.variable("x")
    >>> model.equation(x == 0.5 * x(-1) + model.shock("e", sd=0.1))
    >>> from strucchg.batch import Simulate
    >>> batch = sc.run_batch(Simulate(model, 5, initial={"x": 0.0}), 16, seed=1, progress=False)
    >>> sims = sc.simulate(model, 5, initial={"x": 0.0}, draws=16, seed=1)
    >>> bool((batch["x"] == sims["x"]).all())
    True
    """

    lanes = 8

    def __init__(self, model: Any, periods: Periods | None = None, **arguments: Any) -> None:
        is_file = hasattr(model, "_plan")
        arguments = own_arguments("Simulate", arguments, _OF_A_FILE if is_file else _OF_A_MODEL)
        if is_file:
            self._plan: Plan = model._plan(seed=0, periods=periods, **arguments)
        else:
            self._plan = make_plan(model, seed=0, periods=periods, **arguments)
        self.draws = self._plan.given_draws

    def prepare(self, seed: int, threads: int) -> Runner:
        plan = self._plan.seeded(seed)
        simulator = plan.prepare(threads)

        def run(draws: range) -> Chunk:
            found = plan.run(draws)
            values, remarks = (
                {name: found[name] for name in found},
                simulator.warnings(found._found),
            )
            return Chunk(values, found.failures, found.periods, found.shocks, remarks)

        return run

    def describe(self) -> Mapping[str, Any]:
        path, shocks = self._plan.problem.path, self._plan.problem.shocks
        model: Model = path.compiled.model
        given = {name: PerDraw(x) if len(x) > 1 else x for name, x in shocks.given.items()}
        return {
            "model": model_description(model),
            "parameters": dict(zip(path.compiled.parameters, path.parameters, strict=True)),
            "method": self._plan.method,
            "periods": {"first": path.first, "last": path.last},
            "initial": path.initial,
            "shocks": {
                "covariance": dict(zip(shocks.names, shocks.covariance, strict=True)),
                "mean": shocks.centre,
                "given": given,
            },
            "exogenous": path.sources,
            "guess": path.guess,
        }


def own_arguments(job: str, given: Mapping[str, Any], known: tuple[str, ...]) -> dict[str, Any]:
    """Check the names of a job's arguments, and copy the values, which the caller may reuse."""
    for name in given:
        if name in _OF_THE_BATCH:
            raise ModelError(f"Give {name}= to run_batch, not to {job}.")
        if name not in known:
            raise ModelError(f"{job} takes no {name}= here.{suggestion(name, known)}")
    whole = {name: x._as_guess() if hasattr(x, "_as_guess") else x for name, x in given.items()}
    return deepcopy(whole)
