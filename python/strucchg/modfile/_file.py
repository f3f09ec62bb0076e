"""`read_mod`, and the object that it returns."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from numbers import Integral, Real
from pathlib import Path as FilePath
from typing import Any

from strucchg._errors import ModelError, SolveError, raise_together, suggestion
from strucchg.model.model import Model
from strucchg.modfile import _keywords
from strucchg.modfile._blocks import Blocks
from strucchg.modfile._commands import Commands
from strucchg.modfile._declarations import PARAMETER, collect
from strucchg.modfile._equations import Equations
from strucchg.modfile._macro import expand
from strucchg.modfile._matlab.workspace import Workspace, quietly
from strucchg.modfile._problem import FileProblem, Horizon
from strucchg.modfile._program import Statement, structure, walk
from strucchg.modfile._scanner import scan
from strucchg.modfile._script import Notices, Script
from strucchg.modfile._source import SourceFile, read_text
from strucchg.modfile._state import DynareGlobals, State
from strucchg.modfile._statements import Command
from strucchg.solvers.path import Path
from strucchg.solvers.relaxation import PathMethod
from strucchg.solvers.stochastic.entry import run_plan
from strucchg.solvers.stochastic.method import SimulationMethod
from strucchg.solvers.stochastic.plan import Plan
from strucchg.solvers.stochastic.simulations import Simulations

_OPTIONS_LINE = re.compile(r"\s*//[ \t]*--\+[ \t]*options:([^\n]*?)\+--")


class _Posed(Exception):
    """Stops the run at the first solve, and carries its problem."""


class ModFile:
    """A Dynare file that has been read and checked; see `read_mod`.

    Attributes
    ----------
    path : pathlib.Path
        Where the file is.
    has_reports : bool
        Whether it has a ``steady``, ``resid`` or ``check``.
    """

    def __init__(
        self,
        path: FilePath,
        defines: Mapping[str, object],
        include_paths: Iterable[FilePath] = (),
    ) -> None:
        self.path = path
        source = SourceFile(path, read_text(path))
        options = _first_line_options(source.text)
        own_defines = {
            name: value or "1"
            for name, _, value in (item[2:].partition("=") for item in options if item[:2] == "-D")
        }
        folders = [path.parent / item[2:] for item in options if item.startswith("-I")]
        self._echoes: list[str] = []
        self._text = expand(
            source, own_defines | dict(defines), [*include_paths, *folders], self._echoes
        )
        with self._text.reporting():
            self._program = structure(scan(self._text.content))
            commands = [item for item in walk(self._program) if isinstance(item, Command)]
            declared = collect(commands, strict="nostrict" not in options)
            self._equations = Equations(declared, self._text, path.stem)
        self._has_solve = any(command.name in _keywords.SOLVES for command in commands)
        self.has_reports = any(command.name in _keywords.REPORTS for command in commands)
        self._notices = Notices(self._text)
        self._first: tuple[FileProblem, Callable[[SolveError], None]] | None = None

    @property
    def notices(self) -> list[str]:
        """What the runs so far have skipped or remarked on, each with its file and line."""
        return [*self._echoes, *self._notices.lines()]

    @property
    def problem(self) -> FileProblem:
        """The file's first solve, as the arguments of `sc.solve`."""
        return self._first_problem({}, None)[0]

    @property
    def model(self) -> Model:
        """The model, with the parameters and exogenous paths of the first solve as its defaults."""
        return self._first_problem({}, None if self._has_solve else 1)[0].model

    def solve(
        self,
        *,
        parameters: Mapping[str, float] | None = None,
        periods: int | None = None,
        horizon: Horizon = "finite",
        method: PathMethod | SimulationMethod | None = None,
        shocks: Mapping[str, Any] | None = None,
        seed: int = 0,
    ) -> Path:
        """Solve the file's first problem, from the file's own first guess.

        Parameters
        ----------
        parameters
            Values that replace every assignment to these parameters. Whatever the file computes
            from them, steady states included, is computed anew.
        periods
            Replaces the file's number of periods. A file with no solve gets one at its end.
        horizon
            ``"infinite"`` drops the file's terminal condition, as `sc.solve` does by default.
            ``"stable"`` drops its initial condition too, as `sc.stable_path` does.
        method
            As in `sc.solve`; for an ``extended_path``, as in `simulate`.
        shocks, seed
            For an ``extended_path``: each exogenous variable's value in every period, zero if it
            is left out; or else the seed of the random draws, which are not Dynare's.
        """
        _check_horizon(horizon)
        problem, explain = self._first_problem(parameters or {}, periods)
        try:
            return problem.solve(horizon, method, shocks, seed)
        except SolveError as error:
            explain(error)
            raise

    def simulate(
        self,
        *,
        draws: int | None = None,
        seed: int | None = None,
        shocks: Mapping[str, Any] | None = None,
        method: SimulationMethod | None = None,
        threads: int | None = None,
        parameters: Mapping[str, float] | None = None,
        periods: int | None = None,
        horizon: Horizon = "finite",
    ) -> Simulations:
        """Draw many histories of the file's first problem, with the variances that it gives.

        The arguments are those of `sc.simulate` and of `solve`. The default method is the extended
        path, with the file's horizon and terminal values. Under ``extended_path`` a draw replaces
        its variable's value, as in Dynare; under a perfect-foresight solve it is added to the path.
        A file with neither is simulated at its ``stoch_simul`` or its end, and needs `periods`.
        """
        plan = self._plan(
            seed=seed,
            shocks=shocks,
            method=method,
            parameters=parameters,
            periods=periods,
            horizon=horizon,
        )
        return run_plan(plan, draws, threads)

    def _plan(
        self,
        *,
        seed: int | None = None,
        shocks: Mapping[str, Any] | None = None,
        method: SimulationMethod | None = None,
        parameters: Mapping[str, float] | None = None,
        periods: int | None = None,
        horizon: Horizon = "finite",
    ) -> Plan:
        """What `simulate` runs, for a batch."""
        _check_horizon(horizon)
        if periods is None and not self._has_solve:
            raise ModelError(f"{self.path} has no extended_path, so give the number of periods.")
        problem, _ = self._first_problem(parameters or {}, periods, random=True)
        plan = problem.plan(horizon, method, shocks, seed)
        if not (plan.problem.shocks.given or plan.problem.shocks.factor.any()):
            raise ModelError(
                f"{self.path} gives no shock a variance, so there is nothing to draw. Add one, as "
                "in 'shocks; var e; stderr 0.01; end;'."
            )
        return plan

    def solve_all(
        self,
        *,
        parameters: Mapping[str, float] | None = None,
        periods: int | None = None,
        horizon: Horizon = "finite",
        method: PathMethod | SimulationMethod | None = None,
        shocks: Mapping[str, Any] | None = None,
        seed: int = 0,
        report: Callable[[str], None] | None = None,
        each: Callable[[FileProblem, Path], None] | None = None,
    ) -> list[Path]:
        """Run the whole file, and return the path of every solve.

        The arguments are those of `solve`, and:

        Parameters
        ----------
        report
            Receives what ``steady``, ``resid`` and ``check`` print; try ``report=print``.
        each
            Receives each problem and its path as soon as it is solved.
        """
        _check_horizon(horizon)
        paths: list[Path] = []

        def solve(problem: FileProblem) -> Path:
            paths.append(problem.solve(horizon, method, shocks, seed))
            if each is not None:
                each(problem, paths[-1])
            return paths[-1]

        self._run(self._with_solve(periods), parameters or {}, periods, solve, report)
        return paths

    def _with_solve(self, periods: int | None, random: bool = False) -> list[Statement]:
        """The program; if it has no solve and `periods` asks for one, with that added."""
        program, end = self._program, len(self._text.content)
        if periods is None or self._has_solve:
            return program
        if not random:
            return [*program, Command("simul", end)]
        for index, item in enumerate(program):
            if isinstance(item, Command) and item.name == "stoch_simul":
                self._notices.add("simulated in place of stoch_simul, without its options", item.at)
                added = [Command(name, item.at) for name in ("steady", "extended_path")]
                return [*program[:index], *added]
        return [*program, Command("extended_path", end)]

    def _first_problem(
        self, parameters: Mapping[str, float], periods: int | None, random: bool = False
    ) -> tuple[FileProblem, Callable[[SolveError], None]]:
        as_written = not parameters and periods is None
        if as_written and self._first is not None:
            return self._first
        if self._first is None and not as_written and self._has_solve:
            # The model's defaults are to be the file's own values.
            with suppress(SolveError, ModelError):
                self._first_problem({}, None)

        def stop(problem: FileProblem) -> Path:
            raise _Posed(problem)

        try:
            self._run(self._with_solve(periods, random), parameters, periods, stop, None)
        except _Posed as posed:
            first: tuple[FileProblem, Callable[[SolveError], None]] = posed.args
            self._first = first if as_written else self._first
            return first
        raise ModelError(
            f"{self.path} reaches no simul, perfect_foresight_solver or extended_path. Add one, or "
            "give a number of periods."
        )

    def _run(
        self,
        program: list[Statement],
        parameters: Mapping[str, float],
        periods: int | None,
        solve: Callable[[FileProblem], Path],
        report: Callable[[str], None] | None,
    ) -> None:
        equations, text = self._equations, self._text
        names = equations.declared.names(PARAMETER)
        _check_arguments(parameters, periods, names)
        state = State(equations.layout, names, {k: float(v) for k, v in parameters.items()})
        dynare = DynareGlobals(state)
        workspace = Workspace(dynare)
        own_file = self.path.with_name(f"{self.path.stem}_steadystate.m")
        commands = Commands(
            equations,
            state,
            Blocks(equations.declared, state, workspace, self.path.parent),
            self._notices,
            text,
            solve=solve,
            report=report,
            periods=periods,
            steady_state_file=own_file.name if os.path.exists(own_file) else None,
        )

        def obey(command: Command) -> None:
            try:
                commands.obey(command)
            except _Posed as posed:
                raise _Posed(
                    posed.args[0], lambda error: commands.explain(error, command.at)
                ) from None

        with text.reporting(), quietly():
            Script(program, workspace, dynare, obey, self._notices, text).run()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_first": None}  # A cache, which holds a closure.

    def __repr__(self) -> str:
        layout = self._equations.layout
        sizes = (
            f"{len(layout.endogenous)} endogenous and {len(layout.exogenous)} exogenous variables"
        )
        return "\n  ".join([f"Dynare file {self.path}: {sizes}", *self.notices])


def read_mod(
    file: str | os.PathLike[str],
    *,
    defines: Mapping[str, object] | None = None,
    include_paths: Iterable[str | os.PathLike[str]] = (),
) -> ModFile:
    """Read a Dynare ``.mod`` file, and run it up to its first solve.

    Nothing in the file is executed by Python or by the system. It can read only the files that it
    includes and the data files that it declares.

    Parameters
    ----------
    defines
        Macro variables, as Dynare's ``-D`` gives them. A string is a macro expression, so text
        needs quotes of its own: ``{"N": 5, "country": '"US"'}``.
    include_paths
        Further folders to search for ``@#include``.

    Returns
    -------
    ModFile
        With ``solve()``, ``solve_all()``, ``simulate()``, ``model`` and ``notices``.

    Raises
    ------
    ModelError
        With the file, line and column of a mistake, or of something that is not supported and
        could change a result.
    DataError
        If the file cannot be read.

    Examples
    --------
    >>> import pathlib, strucchg as sc
    >>> _ = pathlib.Path("decay.mod").write_text(
    ...     "var x; parameters rho; rho = 0.5; model; x = rho * x(-1); end;"
    ...     "histval; x(0) = 8; end; simul(periods=3);"
    ... )
    >>> sc.read_mod("decay.mod").solve()["x"].round(6).tolist()
    [4.0, 2.0, 1.0]
    """
    mod = open_mod(file, defines, include_paths)
    if mod._has_solve:
        # A steady state that cannot be found is for solve() to report, as other values may cure it.
        with suppress(SolveError):
            mod._first_problem({}, None)
    return mod


def open_mod(
    file: str | os.PathLike[str],
    defines: Mapping[str, object] | None,
    include_paths: Iterable[str | os.PathLike[str]] = (),
) -> ModFile:
    """Read a file without running any of it."""
    if not isinstance(file, str | os.PathLike):
        raise ModelError(f"Expected the name of a .mod file, not a {type(file).__name__}.")
    if isinstance(include_paths, str | os.PathLike):
        include_paths = [include_paths]
    return ModFile(FilePath(file), defines or {}, map(FilePath, include_paths))


def _first_line_options(text: str) -> list[str]:
    """Read `// --+ options: ... +--`. Quotes are kept, since they belong to a macro string."""
    match = _OPTIONS_LINE.match(text[:10_000])
    return re.findall(r'(?:"[^"]*"|\[[^\]]*\]|[^\s,])+', match[1]) if match else []


def _check_horizon(horizon: str) -> None:
    if horizon not in ("finite", "infinite", "stable"):
        raise ModelError(f"horizon must be 'finite', 'infinite' or 'stable', not {horizon!r}.")


def _check_arguments(parameters: Mapping[str, float], periods: object, names: list[str]) -> None:
    mistakes = [
        f"The file has no parameter {name!r}.{suggestion(str(name), names)}"
        if name not in names
        else f"The parameter {name!r} needs a number, not {value!r}."
        for name, value in parameters.items()
        if name not in names or not isinstance(value, Real)
    ]
    if periods is not None and not (isinstance(periods, Integral) and 0 < int(periods) < 10**15):
        mistakes.append(f"periods must be a positive whole number, not {periods!r}.")
    raise_together(mistakes)
