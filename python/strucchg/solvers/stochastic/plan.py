"""A simulation that is ready to run any range of its draws, here or in another process."""

from __future__ import annotations

import threading
import uuid
from collections.abc import Callable, Mapping
from copy import copy
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from strucchg._errors import ModelError, raise_together
from strucchg._memory import memory
from strucchg._threads import thread_count
from strucchg._types import Array
from strucchg.model.compiled import CompiledModel
from strucchg.model.expression import walk
from strucchg.model.lowering import Lowering
from strucchg.model.model import Model
from strucchg.model.program import compile_rows
from strucchg.solvers.problem import Problem, make_problem, named
from strucchg.solvers.stochastic.extended_path import ExtendedPath
from strucchg.solvers.stochastic.method import SimulationMethod, Simulator, StochasticProblem
from strucchg.solvers.stochastic.shocks import (
    Shocks,
    checked_seed,
    covariance_matrix,
    given_values,
    square_root,
)
from strucchg.solvers.stochastic.simulations import Simulations

# A worker process receives the same plan with every task, and should prepare it once.
_received: dict[str, Plan] = {}
_MOST_RECEIVED = 4


class Plan:
    """A problem and a method. The work that draws share is done once, on first use.

    A plan pickles as its recipe, `make`, so another process repeats that work, with the same bits.
    """

    def __init__(self, make: Callable[[], StochasticProblem], method: SimulationMethod) -> None:
        if not isinstance(method, SimulationMethod):
            raise ModelError(f"method must be an object such as sc.ExtendedPath(), not {method!r}.")
        self.problem = make()
        self.method = method
        self._make = make
        self._token: str | None = None
        self._simulator: Simulator | None = None
        self._lock = threading.Lock()

    @property
    def given_draws(self) -> int | None:
        """How many draws the given shocks hold; None if they fit any number."""
        most = max(map(len, self.problem.shocks.given.values()), default=1)
        return most if most > 1 else None

    def checked_draws(self, draws: Any) -> int:
        """Refuse a number of draws that is no count, or whose results would not fit in memory."""
        if not isinstance(draws, Integral) or isinstance(draws, bool) or draws < 1:
            raise ModelError(f"draws must be a positive whole number, not {draws!r}.")
        path = self.problem.path
        rows = len(path.compiled.variables) + 3 * len(self.problem.shocks.names)
        if (size := 8 * rows * path.periods * int(draws)) > 0.8 * memory():
            raise ModelError(
                f"{draws:,} draws need about {size / 1e9:,.0f} GB, more than this machine has. Ask "
                "for fewer, or run them as a batch, which writes to disk."
            )
        return int(draws)

    def seeded(self, seed: int) -> Plan:
        """The same simulation with another seed."""
        return Plan(partial(self._make, seed=checked_seed(seed)), self.method)  # type: ignore[call-arg]

    def prepare(self, threads: int | None = 1) -> Simulator:
        with self._lock:
            if self._simulator is None:
                self._simulator = self.method._prepare(self.problem, thread_count(threads))
            return self._simulator

    def run(self, draws: range, threads: int | None = 1) -> Simulations:
        """Simulate the draws with these indexes. Failures are recorded, with no warning."""
        innovations = self.problem.shocks.innovations(draws, self.problem.path.periods)
        return self.run_on(innovations, threads, draws)

    def run_on(
        self, innovations: Array, threads: int | None = 1, draws: range | None = None
    ) -> Simulations:
        """Simulate given innovations, which are shocks x draws x periods."""
        found = self.prepare(threads).run(innovations, thread_count(threads))
        return Simulations(self, draws or range(innovations.shape[1]), innovations, found)

    def __reduce__(self) -> tuple[Any, ...]:
        self._token = self._token or uuid.uuid4().hex
        return _receive, (self._token, self._make, self.method)


def _receive(token: str, make: Callable[[], StochasticProblem], method: SimulationMethod) -> Plan:
    plan = _received.get(token)
    if plan is None:
        if len(_received) >= _MOST_RECEIVED:
            _received.clear()
        plan = Plan(make, method)
        plan._token = token
        plan = _received.setdefault(token, plan)
    return plan


def make_plan(
    model: Model,
    *,
    method: SimulationMethod | None = None,
    seed: int | None = None,
    **arguments: Any,
) -> Plan:
    """Check the arguments of `sc.simulate`, other than `draws` and `threads`."""
    if hasattr(model, "solve_all"):
        raise ModelError("A Dynare file simulates itself: call sc.read_mod(file).simulate(...).")
    if isinstance(model, Model):
        # A snapshot, so that later changes cannot reach a pickled plan. It shares what is compiled.
        model._compile(frozenset(named("exogenous", arguments.get("exogenous"))))
        model, compilations = copy(model), model._compilations
        model._compilations = dict(compilations)
        guess: Any = arguments.get("guess")
        if hasattr(guess, "_as_guess"):  # Pickling would cut a Path short.
            whole = guess._as_guess()
            arguments["guess"] = {name: whole[name] for name in model._variables if name in whole}
    make = partial(stochastic_problem, model, seed=checked_seed(seed), **arguments)
    return Plan(make, ExtendedPath() if method is None else method)


def stochastic_problem(
    model: Model,
    *,
    seed: int,
    initial: Any = None,
    shocks: Mapping[str, Any] | None = None,
    correlation: Any = None,
    covariance: Any = None,
    drawn: Mapping[str, float] | None = None,
    **arguments: Any,
) -> StochasticProblem:
    """Convert the arguments of `sc.simulate`.

    `drawn` serves Dynare files, which declare no shocks. It names the exogenous series to draw,
    each with what to add to its innovations; `covariance` then gives all variances.
    """
    path = make_problem(model, initial={} if initial is None else initial, **arguments)
    names = tuple(model._shocks if drawn is None else drawn)
    if drawn is None and not names:
        raise ModelError(
            "The model has no shock to draw. Declare one with model.shock, or use sc.solve. For "
            "a Dynare file, call sc.read_mod(file).simulate(...)."
        )
    deviations = _deviations(path) if drawn is None else np.zeros(len(names))
    factor = square_root(covariance_matrix(names, deviations, correlation, covariance), names)
    given = given_values(named("shocks", shocks), names, path.first, path.periods)
    centre = np.array(list(drawn.values())) if drawn and any(drawn.values()) else None
    return StochasticProblem(path, Shocks(names, factor, seed, given, centre))


def _deviations(path: Problem) -> Array:
    compiled = path.compiled
    formulas = compiled.model._shocks
    if all(formula.op == "constant" for formula in formulas.values()):
        return np.array([formula.data for formula in formulas.values()], dtype=float)
    raise_together(
        [
            f"The sd of {name!r} is {formula}; it may hold only this model's parameters. For risk "
            "that varies, multiply the shock in the equation."
            for name, formula in formulas.items()
            if not _only_parameters(compiled, formula)
        ]
    )

    def build() -> Any:
        lower = Lowering(compiled.graph, {}, compiled.leaf)
        return compile_rows(compiled.graph, [lower(formula) for formula in formulas.values()])

    program = compiled.cached("deviations", build)
    values: Array = program.evaluate(1, path.parameters, np.empty((0, 1)), np.empty((0, 1)))[:, 0]
    raise_together(
        [
            f"The sd of {name!r} must be finite and not negative; it is {value}."
            for name, value in zip(formulas, values, strict=True)
            if not 0 <= value < np.inf
        ]
    )
    return values


def _only_parameters(compiled: CompiledModel, formula: Any) -> bool:
    return all(
        node.args
        or node.op == "constant"
        or (node.op == "parameter" and node.data in compiled.parameters)
        for node in walk([formula])
    )
