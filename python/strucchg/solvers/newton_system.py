"""Builds what the core's Newton iteration runs; see src/sc_core/relaxation/newton_system.hpp."""

from __future__ import annotations

from dataclasses import dataclass, field

from strucchg import _core
from strucchg._errors import ModelError
from strucchg._memory import memory
from strucchg.model.compiled import CompiledModel
from strucchg.model.graph import Node, Port, Table
from strucchg.model.program import compile_program, compile_rows
from strucchg.solvers.elimination import LinearEquation, eliminate, peel_recursive
from strucchg.solvers.scaling import scaled_equations, weight

_SETTINGS, _OFFSETS, _OLD_WEIGHTS, _WEIGHTS, _SUMMARY = range(Table.FIRST_OWN, Table.FIRST_OWN + 5)
_KEPT_BYTES = 2**26  # Larger workspaces are freed after use.


@dataclass(frozen=True)
class Form:
    """One way to set up the Newton equations.

    `in_logs` is that of `scaled_equations`. With `pivoted`, nothing is eliminated in advance and
    pivots may come from neighbouring periods: slower, and safe whenever the system is regular.
    `peeled` solves the recursive states ahead of the others.
    """

    in_logs: bool = True
    pivoted: bool = False
    peeled: bool = True


@dataclass
class NewtonSystem:
    """The core's system, with a few idle workspaces. `states` are in the core's order."""

    core: _core.NewtonSystem
    form: Form
    states: list[int]
    unknowns: int
    block: int  # The unknowns that are not recursive.
    doubles_per_period: int
    known_regular: bool = False
    _idle: dict[int, _core.Workspace] = field(default_factory=dict)

    def fits(self, periods: int) -> bool:
        """Whether a workspace takes at most half of this machine's memory."""
        return 16 * self.doubles_per_period * periods <= memory() and periods < 10**8

    def lapack(self, periods: int) -> object:
        """LAPACK where it is needed, or saves more than the time that loading SciPy takes."""
        large = self.unknowns >= _core.LAPACK_FROM and periods * self.unknowns**3 > 2e7
        if not (large or self.form.pivoted):
            return None
        from strucchg import _lapack

        return _lapack.routines

    def path_lapack(self, periods: int) -> object:
        """LAPACK where the core's path solver would use it."""
        needed = self.form.pivoted or self.block >= _core.LAPACK_SWEEP_FROM
        return self.lapack(periods) if needed else None

    def require_memory(self, periods: int) -> None:
        if not self.fits(periods):
            raise ModelError(
                f"{periods:,} periods of this model need about "
                f"{8e-9 * self.doubles_per_period * periods:,.0f} GB, over half of this machine's "
                "memory. Solve for fewer periods."
            )

    def borrow(self, periods: int) -> _core.Workspace:
        """A workspace for the caller's sole use, until `give_back`."""
        workspace = self._idle.pop(periods, None)
        if workspace is not None:
            return workspace
        self.require_memory(periods)
        return _core.Workspace(self.core, periods, self.path_lapack(periods), self.form.pivoted)

    def give_back(self, periods: int, workspace: _core.Workspace) -> None:
        if len(self._idle) >= 4:
            self._idle.clear()
        if 8 * self.doubles_per_period * periods <= _KEPT_BYTES:
            self._idle[periods] = workspace


def newton_system(compiled: CompiledModel, form: Form) -> NewtonSystem:
    """The model's system in one form, built on first use."""
    return compiled.cached(
        (form.in_logs, form.pivoted, form.peeled), lambda: _build(compiled, form)
    )


def _weighed_equations(
    compiled: CompiledModel, form: Form
) -> tuple[list[LinearEquation], list[Node], list[tuple[Port, Node]]]:
    """The Newton equations, their weights, and the outputs that judge a point."""
    graph = compiled.graph
    gain, floor = (graph.input(Port(_SETTINGS, row)) for row in range(2))
    equations, weights = [], []
    merit = old_merit = graph.zero
    for row, equation in enumerate(scaled_equations(compiled, in_logs=form.in_logs)):
        right = graph.sub(graph.input(Port(_OFFSETS, row)), graph.mul(gain, equation.residual))
        equations.append(LinearEquation(dict(equation.jacobian), right))
        weights.append(weight(compiled, equation, floor))
        size, old_weight = graph.unsigned(right), graph.input(Port(_OLD_WEIGHTS, row))
        merit = graph.apply("square_mul_add", size, weights[-1], merit)
        old_merit = graph.apply("square_mul_add", size, old_weight, old_merit)
    outputs = [(Port(_SUMMARY, 1), old_merit), (Port(_SUMMARY, 0), merit)]
    return equations, weights, outputs + [(Port(_WEIGHTS, i), x) for i, x in enumerate(weights)]


def _build(compiled: CompiledModel, form: Form) -> NewtonSystem:
    graph = compiled.graph
    equations, weights, outputs = _weighed_equations(compiled, form)
    lagged = {port.row for e in equations for port in e.coefficients if port.shift < 0}
    used = {} if form.pivoted else eliminate(compiled, equations, lagged)
    remaining = sorted(set(range(len(equations))) - set(used.values()))
    peeled = form.peeled and not form.pivoted
    recursive = peel_recursive(compiled, equations, remaining, lagged) if peeled else {}
    remaining = sorted(set(remaining) - set(recursive.values()))
    states = list(dict.fromkeys([*recursive, *sorted(lagged)]))
    kept = list(dict.fromkeys(states + [v for v in range(len(equations)) if v not in used]))
    unknown = {variable: index for index, variable in enumerate(kept)}
    rows: dict[Node, int] = {}

    def stored(node: Node) -> int:
        return rows.setdefault(node, len(rows))

    def solved_for(owner: int, index: int) -> list[tuple[int, int, int, int]]:
        return [
            (owner, unknown[port.row], port.shift, stored(graph.neg(node)))
            for port, node in equations[index].coefficients.items()
        ]

    constants, expansion = [-1] * len(equations), []
    for variable, index in used.items():
        constants[variable] = stored(equations[index].right)
        expansion += solved_for(variable, index)
    recursion, direct, leads, rights = [], [], [], []
    for at, index in enumerate(recursive.values()):
        rights.append(stored(equations[index].right))
        recursion += solved_for(at, index)
    for at, index in enumerate(remaining, len(recursive)):
        # Scaled rows make the choice of pivots independent of units.
        factor = weights[index] if len(remaining) > 1 else graph.one
        rights.append(stored(graph.mul(factor, equations[index].right)))
        for port, node in equations[index].coefficients.items():
            row = stored(graph.mul(factor, node))
            if port.shift > 0:
                leads.append((at, port.row, row))
            else:
                direct.append((at, unknown[port.row], port.shift, row))

    outputs += [(Port(Table.OUTPUT, row), node) for node, row in rows.items()]
    core = _core.NewtonSystem(
        compile_program(graph, outputs),
        compiled.positive,
        kept,
        len(states),
        len(recursive),
        constants,
        expansion,
        recursion,
        direct,
        leads,
        rights,
    )
    size = len(remaining)
    factors = size * (6 * size if form.pivoted else len(states) - len(recursive) + 5)
    return NewtonSystem(
        core, form, states, len(kept), size, factors + 2 * len(rows) + 10 * len(equations)
    )


def weighed_residuals(compiled: CompiledModel, *, in_logs: bool) -> list[tuple[Node, Node]]:
    """Each equation's residual and weight. This adds nodes to the model's graph."""
    equations, floor = scaled_equations(compiled, in_logs=in_logs), compiled.graph.number(1e-4)
    return [(equation.residual, weight(compiled, equation, floor)) for equation in equations]


def residual_program(compiled: CompiledModel, *, in_logs: bool) -> _core.Program:
    """A program for each equation's residual, followed by each one's weight."""

    def build() -> _core.Program:
        errors, weights = zip(*weighed_residuals(compiled, in_logs=in_logs), strict=True)
        return compile_rows(compiled.graph, errors + weights)

    return compiled.cached(("residuals", in_logs), build)


def jacobian_program(
    compiled: CompiledModel, *, in_logs: bool
) -> tuple[_core.Program, list[tuple[int, int, int]]]:
    """A program for the Jacobian's entries, and the (equation, variable, shift) of each."""

    def build() -> tuple[_core.Program, list[tuple[int, int, int]]]:
        entries = {
            (row, port.row, port.shift): node
            for row, equation in enumerate(scaled_equations(compiled, in_logs=in_logs))
            for port, node in equation.jacobian.items()
        }
        return compile_rows(compiled.graph, entries.values()), list(entries)

    return compiled.cached(("jacobian", in_logs), build)
