"""Gauss-Jordan elimination within a period, done once on the graph so that it runs in lanes.

A variable that has no lag can be eliminated with any equation that has no lead. The pivot order is
fixed in advance, by Markowitz's count of the fill it causes and by how unlikely each pivot is to
vanish. If one does, the solver falls back on the full system.
"""

from __future__ import annotations

import heapq
import math
import random
from dataclasses import dataclass

from strucchg.model.compiled import CompiledModel
from strucchg.model.graph import UNKNOWNS, Graph, Node, Port, Table, scalar_value

# Fill makes the tape, and compiling it, slower; past these counts a dense block is the better deal.
_MOST_FILL, _MOST_FILL_IN_ALL = 600, 60_000
_COMPARISONS = ("less", "less_equal", "equal", "sign")


@dataclass
class LinearEquation:
    """sum(coefficient * correction[port]) = right."""

    coefficients: dict[Port, Node]
    right: Node

    def solve_for(self, graph: Graph, port: Port) -> None:
        """Divide by one coefficient, and drop it."""
        inverse = graph.inverse(self.coefficients.pop(port))
        self.right = graph.mul(self.right, inverse)
        self.coefficients = {at: graph.mul(x, inverse) for at, x in self.coefficients.items()}


class _Pivots:
    """Judges coefficients by their form, and by their value at an arbitrary point."""

    def __init__(self, compiled: CompiledModel) -> None:
        self._compiled = compiled
        self._random = random.Random(0)
        self._samples: dict[Node, float] = {}
        self._switches: set[Node] = set()  # Exactly zero on one side of a kink.

    def risk(self, node: Node) -> float:
        graph = self._compiled.graph
        if node not in self._samples:
            self._evaluate(node)
        if node in self._switches or self._samples[node] == 0:
            return math.inf
        node = graph.unsigned(node)
        return 0 if graph.levels[node] < UNKNOWNS or graph.positive[node] else 4

    def _evaluate(self, root: Node) -> None:
        graph, samples, switches = self._compiled.graph, self._samples, self._switches
        new, stack = {root}, [root]
        while stack:
            for arg in graph.args[stack.pop()]:
                if arg not in samples and arg not in new:
                    new.add(arg)
                    stack.append(arg)
        for node in sorted(new):
            op, args = graph.ops[node], graph.args[node]
            value = self._sample(node, op, [samples[arg] for arg in args])
            if op in ("add", "sub"):
                value = 0.0 if abs(value) < 1e-12 * abs(samples[args[0]]) else value
                switch = args[0] in switches and args[1] in switches
            elif op in ("mul", "neg", "div"):
                switch = args[0] in switches or (op == "mul" and args[1] in switches)
            else:
                switch = op in _COMPARISONS
            samples[node] = value
            if switch:
                switches.add(node)

    def _sample(self, node: Node, op: str, arguments: list[float]) -> float:
        graph = self._compiled.graph
        if op == "number":
            return graph.numbers[node]
        if op != "input":
            return scalar_value(op, arguments)
        if graph.ports[node].table == Table.PARAMETERS:
            return float(self._compiled.defaults[graph.ports[node].row])
        return self._random.uniform(0.3, 0.9)


def eliminate(
    compiled: CompiledModel, equations: list[LinearEquation], states: set[int]
) -> dict[int, int]:
    """Eliminate in place, and return the equation that each eliminated variable used.

    That equation is left as ``correction[variable] + sum(coefficient * correction[port]) = right``,
    without the variable's own coefficient. At least one variable is kept.
    """
    graph, pivots = compiled.graph, _Pivots(compiled)
    holders: dict[Port, set[int]] = {}
    for index, equation in enumerate(equations):
        for at in equation.coefficients:
            holders.setdefault(at, set()).add(index)
    free = {
        index
        for index, equation in enumerate(equations)
        if compiled.rows[index].complements is None
        and all(port.shift <= 0 for port in equation.coefficients)
    }

    def best_pivot(index: int) -> tuple[float, Port | None]:
        coefficients = equations[index].coefficients
        defined = graph.ports.get(compiled.rows[index].lhs)
        best: tuple[float, Port | None] = math.inf, None
        others = len(coefficients) - 1
        for port, node in coefficients.items():
            if port.shift or port.row in states:
                continue
            fill = others * (len(holders[port]) - 1)
            if fill <= _MOST_FILL and fill < best[0]:
                risk = pivots.risk(node)
                cost = fill + (0 if port == defined and risk < math.inf else risk + 4)
                best = (cost, port) if cost < best[0] else best
        return best

    queue = [(0.0, index) for index in sorted(free)]
    used: dict[int, int] = {}
    budget = _MOST_FILL_IN_ALL
    while queue and budget > 0 and len(used) + 1 < len(equations):
        promised, index = heapq.heappop(queue)
        cost, port = best_pivot(index) if index in free else (math.inf, None)
        if port is None:
            continue
        if cost > promised:
            heapq.heappush(queue, (cost, index))
            continue
        free.remove(index)
        used[port.row] = index
        pivot = equations[index]
        pivot.solve_for(graph, port)
        for other in sorted(holders.pop(port) - {index}):
            target = equations[other]
            factor = target.coefficients.pop(port)
            target.right = graph.sub(target.right, graph.mul(factor, pivot.right))
            for at, coefficient in pivot.coefficients.items():
                current = target.coefficients.get(at, graph.zero)
                target.coefficients[at] = graph.sub(current, graph.mul(factor, coefficient))
                holders[at].add(other)
            budget -= len(pivot.coefficients)
            if other in free:
                heapq.heappush(queue, (0.0, other))
    return used


def peel_recursive(
    compiled: CompiledModel, equations: list[LinearEquation], among: list[int], states: set[int]
) -> dict[int, int]:
    """Find the states that follow from each other's past alone, as shock processes do.

    Returns each one's equation, left as in `eliminate`, in an order in which they can be computed.
    """
    candidates = [i for i in among if all(port.shift <= 0 for port in equations[i].coefficients)]
    while True:
        found: dict[int, int] = {}
        known = -1
        while known < len(found):
            known = len(found)
            for index in candidates:
                ports = equations[index].coefficients
                new = [port.row for port in ports if port.shift == 0 and port.row not in found]
                if len(new) == 1 and new[0] in states:
                    found[new[0]] = index
        closed = [
            i for i in found.values() if all(p.row in found for p in equations[i].coefficients)
        ]
        if len(closed) == len(found):
            break
        candidates = closed
    for state, index in found.items():
        equations[index].solve_for(compiled.graph, Port(Table.VARIABLES, state))
    return found
