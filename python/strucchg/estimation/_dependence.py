"""The programs that differentiate a model by its unknowns; see `Dependence` in the core."""

from __future__ import annotations

import re
from functools import lru_cache

from strucchg import _core
from strucchg.model.compiled import CompiledModel
from strucchg.model.derivatives import gradient
from strucchg.model.graph import PARAMETERS, Node, Port, Table
from strucchg.model.program import compile_rows
from strucchg.solvers.scaling import scaled_equations


@lru_cache(maxsize=1024)
def boundary_value(name: str) -> tuple[str, str] | None:
    """``("initial", "k")`` for ``k(-1)``, ``("terminal", "c")`` for ``c(+1)``, else None."""
    match = re.fullmatch(r"(\w+)\(([-+]?)1\)", name)
    return match and ("initial" if match[2] == "-" else "terminal", match[1])


def dependence(
    compiled: CompiledModel,
    unknowns: tuple[str, ...],
    series: tuple[str, ...],
    *,
    in_logs: bool,
    boundaries: bool = True,
) -> _core.Dependence:
    """How the equations and `series` depend on `unknowns`, built once for each model."""
    key = ("dependence", unknowns, series, in_logs, boundaries)
    return compiled.cached(key, lambda: _build(compiled, unknowns, series, in_logs, boundaries))


def _build(
    compiled: CompiledModel,
    unknowns: tuple[str, ...],
    series: tuple[str, ...],
    in_logs: bool,
    boundaries: bool,
) -> _core.Dependence:
    graph = compiled.graph
    ports: dict[Port, int] = {}
    ends: dict[str, list[tuple[int, int]]] = {"initial": [], "terminal": []}
    for index, name in enumerate(unknowns):
        if (boundary := boundary_value(name)) is None:
            ports[Port(Table.PARAMETERS, compiled.parameters[name])] = index
        elif boundaries:
            ends[boundary[0]].append((index, compiled.variables[boundary[1]]))

    rights: list[Node] = []
    equation_slopes = []
    for row, equation in enumerate(scaled_equations(compiled, in_logs=in_logs)):
        for port, slope in gradient(graph, equation.seeds, PARAMETERS).items():
            if port in ports:
                equation_slopes.append((ports[port], row, len(rights)))
                rights.append(graph.neg(slope))

    shown = [
        compiled.variable(compiled.variables[name])
        if name in compiled.variables
        else compiled.outputs[name]
        for name in series
    ]
    outputs, by_unknown, by_variable = list(shown), [], []
    for index, node in enumerate(shown):
        for port, slope in gradient(graph, [(node, graph.one)], PARAMETERS).items():
            if port in ports:
                by_unknown.append((index, ports[port], len(outputs)))
                outputs.append(slope)
            elif port.table == Table.VARIABLES:
                by_variable.append((index, port.row, port.shift, len(outputs)))
                level = graph.input(port) if compiled.positive[port.row] else graph.one
                outputs.append(graph.mul(slope, level))
    return _core.Dependence(
        len(unknowns),
        len(series),
        [(index, port.row) for port, index in ports.items()],
        ends["initial"],
        ends["terminal"],
        compile_rows(graph, rights),
        equation_slopes,
        compile_rows(graph, outputs),
        by_unknown,
        by_variable,
    )
