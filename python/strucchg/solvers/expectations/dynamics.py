"""A period's equations with a rule in place of each expectation, compiled and ready to run."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from strucchg import _core
from strucchg._errors import ModelError, SolveError
from strucchg._types import Array
from strucchg.model.compiled import Row
from strucchg.model.graph import SERIES, Node, Port, Table
from strucchg.model.program import compile_rows
from strucchg.model.structure import structural_problems
from strucchg.model.substitution import Substitution
from strucchg.solvers.expectations.form import POINT, SURPRISE, ExpectationForm
from strucchg.solvers.problem import Problem
from strucchg.solvers.relaxation import Relaxation
from strucchg.solvers.results import with_boundaries
from strucchg.solvers.shooting.tearing import KNOWN, SOUGHT, point_system
from strucchg.solvers.stochastic.method import Draws, Status

Part = TypeVar("Part")

# See RuleTable and the causes in src/sc_core/expectations/period_solver.hpp.
_SHOCKS, RULE, _OWN_PARAMETERS, _EXTRAS = range(SOUGHT + 1, SOUGHT + 5)
SOLVED, NO_ROOT = -1, -2
_MOST_DRAWS_A_TASK = 512


@dataclass(frozen=True)
class Guide:
    """The path without shocks: the point before the first period, and periods x rows."""

    problem: Problem
    initial: Array
    points: Array

    @classmethod
    def solve(cls, form: ExpectationForm, problem: Problem, periods: int) -> Guide:
        graph = form.graph
        margin = max(abs(port.shift) for port in graph.inputs(form.certain, SERIES))
        longer = replace(problem, periods=periods + margin)
        path = Relaxation()._solve(longer)
        declared = np.array([path[name] for name in problem.compiled.variables])
        values = compile_rows(graph, form.certain).evaluate(
            periods + 1,
            problem.parameters,
            problem.series(problem.first - 1, periods + 1, margin),
            with_boundaries(longer, declared, margin + 1)[:, : periods + 1 + 2 * margin].copy(),
        )
        initial = np.where(np.isfinite(values[:, 0]), values[:, 0], values[:, 1])
        # A longer guide can then start from this one.
        guess = {
            name: x for name, x in path._as_guess().items() if name in problem.compiled.variables
        }
        return cls(replace(problem, guess=guess), initial, values[:, 1:].T.copy())


@dataclass(frozen=True)
class Paths:
    """Rows x paths x periods, NaN from a failure on; and each path's period and cause of it."""

    values: Array
    failures: NDArray[np.int64]

    @property
    def ok(self) -> NDArray[np.bool_]:
        result: NDArray[np.bool_] = self.failures[:, 1] == SOLVED
        return result

    def draws(self, variables: int) -> Draws:
        failed = np.where(self.failures[:, 1] == NO_ROOT, Status.stalled, Status.domain)
        status = np.where(self.ok, Status.ok, failed).astype(np.int32)
        failed_at = np.where(self.ok, -1, self.failures[:, 0]).astype(np.int32)
        return Draws(self.values[:variables], status, failed_at)


class Dynamics:
    """Solves periods given `rules`, one formula a term in the `rule_size` rows of table `RULE`.

    A point is followed by the rows `extras`, of which any that is None is left unwritten. The
    parameters in `varying` differ between paths.
    """

    def __init__(
        self,
        form: ExpectationForm,
        guide: Guide,
        rules: Sequence[Node],
        rule_size: int,
        extras: Sequence[Node | None],
        varying: Sequence[str] = (),
    ) -> None:
        self.form, self.guide = form, guide
        graph, problem = form.graph, guide.problem
        own = {problem.compiled.parameters[name]: row for row, name in enumerate(varying)}

        def placed(port: Port) -> Node | None:
            if port.table == POINT:
                table = KNOWN if port.shift else SOUGHT
                return graph.input(Port(table, port.row), positive=form.positive[port.row])
            if port.table == SURPRISE:
                return graph.input(Port(_SHOCKS, port.row))
            if port.table == Table.PARAMETERS and port.row in own:
                return graph.input(Port(_OWN_PARAMETERS, own[port.row]))
            return None

        # The minimum keeps a rule from being inverted, which would divide by its coefficients.
        huge, expected = graph.number(1e300), {term.row for term in form.terms}
        equations = [
            Row(form.names[term.row], form.at(term.row), graph.apply("min", rule, huge))
            for term, rule in zip(form.terms, rules, strict=True)
        ]
        # Earlier equations are the first to be solved in closed form. Consumption from an Euler
        # equation is positive whatever the guess; what a budget leaves over is not.
        equations += sorted(
            form.equations, key=lambda x: not form.current_rows(x.nodes()) & expected
        )
        if equations:
            _require_determined(form, equations)
        place = Substitution(graph, graph, leaf=placed)
        written = {row: node for row, node in enumerate(extras) if node is not None}
        system = point_system(
            graph,
            [place.row(row) for row in equations],
            {},
            form.positive,
            also=[(Port(_EXTRAS, row), place(node)) for row, node in written.items()],
        )
        read = [node for row in equations for node in row.nodes()] + list(written.values())
        margin = max([0, *(abs(port.shift) for port in graph.inputs(read, SERIES))])
        self._own_defaults = problem.parameters[list(own)]
        self.core = _core.Dynamics(
            system,
            problem.parameters,
            problem.series(problem.first, len(guide.points), margin),
            guide.points,
            len(form.shocks),
            rule_size,
            len(varying),
        )

    def simulate(
        self,
        rules: Array,
        shocks: Array,
        kept: Sequence[int],
        *,
        by_path: bool = False,
        first: int = 0,
        initial: Array | None = None,
        own: Array | None = None,
        threads: int = 1,
    ) -> Paths:
        """Run paths x periods x shocks. `rules` has a row a period, or with `by_path` a path."""
        starts = self.starts(len(shocks)) if initial is None else initial
        parameters = self.own_parameters(len(shocks)) if own is None else own

        def run(part: slice) -> tuple[Array, NDArray[np.int64]]:
            rule = rules[part] if by_path else rules
            return self.core.simulate(
                rule, by_path, first, starts[part], shocks[part], parameters[part], kept
            )

        values, failures = zip(*in_parts(run, len(shocks), threads), strict=True)
        joined = values[0] if len(values) == 1 else np.concatenate(values, axis=1)
        return Paths(joined, np.concatenate(failures))

    def starts(self, paths: int) -> Array:
        return np.tile(self.guide.initial, (paths, 1))

    def own_parameters(self, paths: int) -> Array:
        return np.tile(self._own_defaults, (paths, 1))

    def branches(
        self, rules: Array, shocks: Array, points: Array, threads: int, *, by_path: bool = False
    ) -> Array:
        """See `Simulator.branches`."""
        (draws, periods, _), width = shocks.shape, points.shape[1]
        rows, declared = range(len(self.form.names)), range(len(self.form.compiled.variables))
        path = self.simulate(rules, shocks, rows, by_path=by_path, threads=threads).values
        nodes = np.tile(points.T, (draws, 1))[:, None, :]
        rules = np.repeat(rules, width, axis=0) if by_path else rules
        result = np.empty((len(declared), draws, width, periods))
        for period in range(periods):
            before = path[:, :, period - 1].T if period else self.starts(draws)
            initial = np.repeat(before, width, axis=0)
            found = self.simulate(
                rules, nodes, declared, by_path=by_path, first=period, initial=initial
            )
            result[..., period] = found.values.reshape(len(declared), draws, width)
        return result

    def error(self, opening: str, period: int, cause: int, advice: str = "") -> SolveError:
        """Say why a period had no solution."""
        label, names = self.guide.problem.first + period, self.form.names
        if cause == NO_ROOT:
            why = "Newton's method found no solution of the period's equations"
        elif cause >= len(names):
            why = "an expected term or a regressor is undefined"
        else:
            sign = "not above zero or " if self.form.positive[cause] else ""
            why = f"{names[cause]!r} is {sign}undefined"
        kind = "stalled" if cause == NO_ROOT else "domain"
        text = f"{opening}: in period {label} {why}. {advice}"
        return SolveError(text.strip(), kind=kind, period=label)


def by_path(innovations: Array) -> Array:
    """From shocks x draws x periods to the core's draws x periods x shocks."""
    return np.ascontiguousarray(innovations.transpose(1, 2, 0))


def in_parts(work: Callable[[slice], Part], count: int, threads: int) -> list[Part]:
    """Share out `count` draws. Tasks are short, so that an interrupt need not wait long."""
    size = min(max(-(-count // threads), 64), _MOST_DRAWS_A_TASK)
    if threads == 1 or count <= size:
        return [work(slice(None))]
    pool = ThreadPoolExecutor(threads)
    try:
        return list(pool.map(work, [slice(at, at + size) for at in range(0, count, size)]))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _require_determined(form: ExpectationForm, equations: Sequence[Row]) -> None:
    contains = [sorted(form.current_rows(row.nodes())) for row in equations]
    problems = structural_problems([row.name for row in equations], form.names, contains)
    if problems:
        raise ModelError(
            "Given the expectations, a period's equations do not determine its variables. "
            f"{' '.join(problems)} Regressors that hold the states chosen in the period cure this "
            "in most models, and the default basis has them."
        )
