"""The solve that is repeated at other values of the unknowns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from strucchg._errors import ModelError
from strucchg._types import Array
from strucchg.estimation._dependence import boundary_value
from strucchg.model.compiled import CompiledModel
from strucchg.model.model import Model
from strucchg.solvers.continuous.problem import make_continuous_problem
from strucchg.solvers.entry import solve, stable_path
from strucchg.solvers.path import Path
from strucchg.solvers.problem import Boundary, Problem, Terminal, make_problem


@dataclass(frozen=True, eq=False)
class Task:
    """The arguments of `solve` or, if `initial` is None, of `stable_path`. It can be pickled."""

    model: Model
    periods: Any
    initial: Boundary | None
    terminal: Terminal
    parameters: Mapping[str, float] | None
    exogenous: Mapping[str, Any] | None

    def problem(self) -> Problem:
        """The checked form of the task."""
        if self.initial is None and self.terminal is not None:
            raise ModelError("A stable path takes no terminal values.")
        if not self.continuous:
            return make_problem(**vars(self))
        timed = make_continuous_problem(**vars(self), guess=None)
        if not isinstance(timed.labels, range):
            raise ModelError(
                "Data and targets are matched at whole times, so periods= must be a range of them. "
                "For finer data, use a shorter unit of time."
            )
        initial, terminal = (
            None if given is None else {timed.flow.names[row]: [x] for row, x in given.items()}
            for given in (timed.initial, timed.terminal)
        )
        steady_end = isinstance(self.terminal, str)
        return replace(timed.inputs, initial=initial, terminal=terminal, steady_end=steady_end)

    @property
    def continuous(self) -> bool:
        """Whether the model is in continuous time."""
        return isinstance(self.model, Model) and bool(self._compiled.continuous)

    @property
    def _compiled(self) -> CompiledModel:
        return self.model._compile(frozenset(map(str, self.exogenous or ())))

    def at(self, names: Sequence[str], x: Array) -> Task:
        """The same task with other values of some parameters and boundary values."""
        changed: dict[str, Any] = {}
        for name, value in zip(names, x.tolist(), strict=True):
            argument, key = boundary_value(name) or ("parameters", name)
            if argument not in changed:
                changed[argument] = {str(k): v for k, v in (getattr(self, argument) or {}).items()}
            if argument != "parameters" and not self.continuous:
                # Of several lags or leads, only the nearest changes.
                compiled = self._compiled
                reach = (compiled.lags if argument == "initial" else compiled.leads).get(key, 1)
                given = np.array(changed[argument][key], dtype=float)
                value = given.tolist() if given.ndim else [float(given)] * reach
                value[-1 if argument == "initial" else 0] = x[names.index(name)]
            changed[argument][key] = value
        return replace(self, **changed)

    def solve(self, guess: Any = None) -> Path:
        """Solve with every check that the solvers make."""
        options = {"guess": guess, "parameters": self.parameters, "exogenous": self.exogenous}
        if self.initial is None:
            return stable_path(self.model, self.periods, **options)
        return solve(
            self.model, self.periods, initial=self.initial, terminal=self.terminal, **options
        )


def make_task(
    model: Model,
    periods: Any,
    initial: Boundary | None,
    terminal: Terminal,
    stable: bool,
    parameters: Mapping[str, float] | None,
    exogenous: Mapping[str, Any] | None,
) -> Task:
    """A task from the arguments of a public function, proof against later changes to them."""
    if stable and initial is not None:
        raise ModelError("A stable path takes no initial values; leave out initial= or stable=.")

    def kept(given: Any) -> Any:
        return dict(given) if isinstance(given, Mapping) else given

    start = None if stable else {} if initial is None else kept(initial)
    if isinstance(model, Model):
        # The compilations are shared, so the copy costs nothing when it is used.
        model._compile(frozenset(map(str, exogenous or ())))
        original, model = model, copy(model)
        model._compilations = dict(original._compilations)
    return Task(model, periods, start, kept(terminal), kept(parameters), kept(exogenous))
