"""The commands that compute something: steady states, set-ups and solves."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from strucchg._errors import ModelError, SolveError, listing
from strucchg._types import Array
from strucchg.modfile import _keywords, _limits, _paths
from strucchg.modfile._blocks import Blocks, whole_option
from strucchg.modfile._declarations import check_options
from strucchg.modfile._equations import Equations, Form
from strucchg.modfile._problem import FileProblem, Uncertainty
from strucchg.modfile._script import Notices
from strucchg.modfile._source import Mistake, Text
from strucchg.modfile._state import State
from strucchg.modfile._statements import Command
from strucchg.modfile._steady import Statics
from strucchg.solvers.path import Path

# Options stay in force once a command has given them. Each has a place in options_.
_COUNTS = ("periods", "solve_algo", "stack_solve_algo", "homotopy_mode", "homotopy_steps")
_SWITCHES = {
    "lmmcp": ("lmmcp", "status"),
    "nocheck": ("steadystate", "nocheck"),
    "linear_approximation": ("linear_approximation",),
}
_SETUP = ("periods", "datafile", "endval_steady")
_SOLVER = (*_keywords.TUNING, "solve_algo", "stack_solve_algo", "lmmcp", "linear_approximation")
_OPTIONS = {
    "periods": ("periods",),
    "steady": (*_keywords.TUNING, "solve_algo", "homotopy_mode", "nocheck"),
    "check": (*_keywords.TUNING, "solve_algo"),
    "resid": ("non_zero", "datafile"),  # The scanner passes the old resid(1) as a file's name.
    "perfect_foresight_setup": _SETUP,
    "perfect_foresight_solver": (*_SOLVER, "endval_steady"),
    "simul": (*_SETUP, *_SOLVER),
    "extended_path": ("periods", "solver_periods", "order", "lmmcp"),
}
_COMPLEMENTARITY_ALGORITHMS = (10, 11)


class Commands:
    def __init__(
        self,
        equations: Equations,
        state: State,
        blocks: Blocks,
        notices: Notices,
        text: Text,
        *,
        solve: Callable[[FileProblem], Path],
        report: Callable[[str], None] | None,
        periods: int | None,
        steady_state_file: str | None,
    ) -> None:
        self._equations = equations
        self._state = state
        self._blocks = blocks
        self._statics = Statics(equations, state, blocks)
        self._notices = notices
        self._text = text
        self._solve = solve
        self._report = report
        self._periods = periods
        self._steady_state_file = steady_state_file
        self._count = 0

    def obey(self, command: Command) -> None:
        name = command.name.replace("_with_expectation_errors", "")
        if name in self._blocks.handlers:
            self._blocks.handlers[name](command)
            return
        if name not in _OPTIONS:
            raise Mistake(f"{command.name} is not supported, and it could change a solve.")
        check_options(command, _OPTIONS[name])
        self._count += 1
        if self._count > _limits.COMMANDS:
            raise Mistake(
                f"The file passes the limit of {_limits.COMMANDS:,} commands that compute."
            )
        if self._steady_state_file and name not in ("periods", "resid", "check"):
            raise Mistake(
                f"Dynare would run the MATLAB function in {self._steady_state_file}, which is not "
                "supported. Move its formulas into a steady_state_model block."
            )
        self._keep_options(command)
        try:
            getattr(self, f"_{name.removeprefix('perfect_foresight_')}_command")(command)
        except SolveError as error:
            self.explain(error, command.at)
            raise
        except ModelError as error:
            raise Mistake(str(error)) from None

    def explain(self, error: SolveError, at: int) -> None:
        """Add to a solver's message where the statement and the worst equation stand."""
        message = f"{self._text.place(at)}: {error}"
        if error.equation in self._equations.places:
            place = self._equations.places[str(error.equation)]
            message += "\n" + self._text.describe("This is the equation:", place)
        error.args = (message,)

    def _keep_options(self, command: Command) -> None:
        for name in command.options:
            if name in _COUNTS and command.name != "extended_path":
                self._state.set_option(float(whole_option(command, name, 0)), name)
            elif name in _SWITCHES:
                self._state.set_option(True, *_SWITCHES[name])

    def _periods_command(self, command: Command) -> None:
        """Keeping the option was all."""

    def _steady_command(self, command: Command) -> None:
        option = command.options.get("tolf")
        given = option.value if option else None
        self._statics.solve(given.value if given and given.kind == "number" else 0.0)
        self._show(command, self._statics.describe)

    def _resid_command(self, command: Command) -> None:
        self._statics.keep_computed_parameters()
        self._show(command, self._statics.residuals)

    def _check_command(self, command: Command) -> None:
        self._show(command, self._statics.eigenvalues)

    def _show(self, command: Command, describe: Callable[[], str]) -> None:
        """Compute a report if anyone is listening. It changes nothing, so it may fail."""
        if self._report is None or "noprint" in command.options:
            return
        try:
            self._report(describe())
        except (Mistake, SolveError, ModelError) as error:
            self._notices.add(f"{command.name} failed. {str(error).rstrip('.')}", command.at)

    def _horizon(self) -> int:
        if self._periods is not None:
            self._state.set_option(float(self._periods), "periods")
        return _paths.checked_periods(self._state, self._state.option("periods"))

    def _setup_command(self, command: Command) -> None:
        periods = self._horizon()
        if "datafile" in command.options:
            self._blocks.load_series(command)
        if "endval_steady" in command.options:
            self._statics.solve()
        if self._equations.declared.steady_state_model is not None:
            # Unlike steady, the set-up drops any parameter values that the block computes.
            parameters = self._state.parameters.copy()
            self._blocks.run_steady_state_model()
            self._state.parameters = parameters
        _paths.set_up(self._state, periods)

    def _solver_command(self, command: Command) -> None:
        if "endval_steady" in command.options and command.name != "simul":
            raise Mistake(
                "Give endval_steady to perfect_foresight_setup, or add steady after endval."
            )
        problem = self._pose(command, self._horizon())
        _paths.record(self._state, problem, self._solve(problem))
        self._blocks.export_paths()

    def _simul_command(self, command: Command) -> None:
        self._setup_command(command)
        self._solver_command(command)

    def _pose(self, command: Command, periods: int) -> FileProblem:
        state, equations = self._state, self._equations
        if deterministic := equations.declared.deterministic:
            raise Mistake(
                f"A perfect-foresight solver takes no varexo_det: declare {listing(deterministic)} "
                "with varexo."
            )
        self._statics.require_parameters(equations.used)
        bounded = bool(state.option("lmmcp", "status")) or (
            state.option("stack_solve_algo") == 7
            and state.option("solve_algo") in _COMPLEMENTARITY_ALGORITHMS
        )
        if equations.has_tags and not bounded:
            message = "the mcp tags are ignored, as in Dynare, because the option lmmcp is missing"
            self._notices.add(message, command.at)
        # Dynare solves a model without both leads and lags period by period, never linearised.
        linearized = bool(state.option("linear_approximation")) and command.name != "extended_path"
        linearized = linearized and state.layout.before == state.layout.after == 1
        if linearized:
            if {"block", "bytecode"} & set(equations.declared.model_options):
                raise Mistake("linear_approximation cannot be combined with block or bytecode.")
            self._statics.require_steady(1e-6, "The point of the linear approximation")
        form = Form(bounded and equations.has_tags, linearized)
        problem = _paths.pose(equations, state, form, periods)
        if problem.extras or equations.last_period:
            return problem
        covariance = None if state.covariance is None else state.covariance.copy()
        shifts = dict.fromkeys(state.layout.exogenous, 0.0)
        return replace(problem, uncertainty=Uncertainty(periods, shifts, covariance))

    def _extended_path_command(self, command: Command) -> None:
        state, layout = self._state, self._state.layout
        horizon = whole_option(command, "solver_periods", 0) or state.option("ep", "periods")
        state.set_option(float(horizon), "ep", "periods")
        order = whole_option(command, "order", int(state.option("ep", "stochastic", "order") > 0))
        if order:
            raise Mistake("extended_path is supported with order=0 only.")
        if "periods" in command.options:
            state.set_option(float(whole_option(command, "periods", 0)), "periods")
        periods, solver_periods = self._horizon(), _paths.checked_periods(state, horizon)
        if any(item.learnt_in > 1 for item in state.shocks) or state.terminal_news or state.targets:
            raise Mistake("extended_path takes neither surprises nor controlled paths.")
        count = layout.before + periods + layout.after
        state.endogenous_paths = np.tile(state.endogenous[:, None], count)
        state.exogenous_paths = np.tile(state.exogenous, (count, 1))
        if state.history is not None and layout.before:
            state.endogenous_paths[:, 0] = state.history
        problem = self._pose(command, periods)
        if problem.uncertainty is None:
            raise Mistake("extended_path is not supported with differentiate_forward_vars.")
        shifts = dict(zip(layout.exogenous, (-state.exogenous).tolist(), strict=True))
        given = self._calibrated_shocks(periods)
        if given is None and (replaced := [name for name, shift in shifts.items() if shift]):
            message = "as in Dynare, each draw has mean zero and replaces the initval value of"
            self._notices.add(message, command.at, listing(replaced))
        if given is None and state.shocks:
            self._notices.add("as in Dynare, extended_path ignores dated shocks", command.at)
        uncertainty = Uncertainty(solver_periods, shifts, problem.uncertainty.covariance, given)
        problem = replace(problem, uncertainty=uncertainty, is_extended_path=True)
        _paths.record(state, problem, self._solve(problem))

    def _calibrated_shocks(self, periods: int) -> dict[str, Array] | None:
        """The paths of the shocks block, if the file asks for them in place of random draws."""
        state, layout = self._state, self._state.layout
        kind = state.options["ep"].get("innovation_distribution", "gaussian")
        if not isinstance(kind, str) or kind not in ("gaussian", "calibrated"):
            raise Mistake("options_.ep.innovation_distribution must be 'gaussian' or 'calibrated'.")
        if kind == "gaussian":
            return None
        if not layout.before:
            raise Mistake("Calibrated innovations are not supported in a model without lags.")
        paths = state.exogenous_paths.copy()
        _paths.lay_shocks(state, paths, state.shocks)
        return dict(zip(layout.exogenous, paths[1 : 1 + periods].T, strict=True))
