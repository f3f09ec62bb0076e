"""From graph nodes to tapes: hoisting, instruction fusion and register allocation."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

import numpy as np

from strucchg import _core
from strucchg.model.graph import PARAMETERS, SERIES, UNKNOWNS, Graph, Node, Port, Table

_CODES = {name: code for code, name in enumerate(_core.OPERATIONS)}
_CODES["frozen"] = _CODES["copy"]
_HOISTED = {PARAMETERS: Table.CONSTANTS, SERIES: Table.FORCING}
# What an addition or subtraction becomes when its first or second argument is a product.
_FUSED = {"add": ("mul_add", "mul_add"), "sub": ("mul_sub", "neg_mul_add")}


def compile_program(graph: Graph, outputs: Iterable[tuple[Port, Node]]) -> _core.Program:
    """Make a program that writes each node to its port.

    What depends only on parameters, or only on them and the exogenous series, moves to the
    program's earlier stages.
    """
    hoisted: dict[int, dict[Node, Port]] = {PARAMETERS: {}, SERIES: {}}
    main = _Assembler(graph, UNKNOWNS, hoisted).assemble(list(outputs))
    forcing, constants = (
        _Assembler(graph, level, hoisted).assemble([(p, n) for n, p in hoisted[level].items()])
        for level in (SERIES, PARAMETERS)
    )
    return _core.Program(constants, forcing, main)


def compile_rows(graph: Graph, nodes: Iterable[Node]) -> _core.Program:
    """Make a program whose `evaluate` returns one row for each node."""
    return compile_program(graph, ((Port(Table.OUTPUT, i), node) for i, node in enumerate(nodes)))


class _Assembler:
    """Writes the tape for the nodes of one level, and books lower ones with their own stage."""

    def __init__(self, graph: Graph, level: int, hoisted: dict[int, dict[Node, Port]]) -> None:
        self._graph = graph
        self._level = level
        self._hoisted = hoisted

    def _schedule(self, roots: list[Node]) -> list[tuple[Node, str, tuple[Node, ...]]]:
        """Order the work depth first, which keeps few values alive at a time."""
        ops, args = self._graph.ops, self._graph.args
        computed = set(self._graph.reachable(roots, self._level)).difference(self._graph.ports)
        one = self._graph.one
        inverses = {args[x][1]: x for x in computed if ops[x] == "div" and args[x][0] == one}
        uses = Counter([arg for node in computed for arg in args[node]] + roots)
        steps: list[tuple[Node, str, tuple[Node, ...]]] = []
        stack: list[Node | tuple[Node, str, tuple[Node, ...]]] = list(reversed(roots))
        while stack:
            node = stack.pop()
            if isinstance(node, tuple):
                steps.append(node)
            elif node in computed:
                computed.remove(node)
                op, operands = ops[node], args[node]
                for position, fused in enumerate(_FUSED.get(op, ())):
                    product = operands[position]
                    if ops[product] == "mul" and uses[product] == 1 and product in computed:
                        op, operands = fused, (*args[product], operands[1 - position])
                        break
                if op == "div" and inverses.get(operands[1], node) != node:
                    op, operands = "mul", (operands[0], inverses[operands[1]])  # Far quicker.
                stack.append((node, op, operands))
                stack.extend(sorted(operands))
        return steps

    def _port(self, node: Node) -> Port:
        """Where to read a node that this tape does not compute."""
        if node in self._graph.ports:
            return self._graph.ports[node]
        level = self._graph.levels[node]
        booked = self._hoisted[level]
        return booked.setdefault(node, Port(_HOISTED[level], len(booked)))

    def assemble(self, outputs: list[tuple[Port, Node]]) -> _core.Tape:
        roots = [node for _, node in outputs]
        steps = self._schedule(roots)
        last_use = {arg: at for at, (_, _, operands) in enumerate(steps) for arg in operands}
        computed = {node for node, _, _ in steps}
        read = [node for node in dict.fromkeys([*last_use, *roots]) if node not in computed]
        constants = [node for node in read if node in self._graph.numbers]
        inputs = [node for node in read if node not in self._graph.numbers]
        slots = {node: slot for slot, node in enumerate(constants + inputs)}
        copies = []
        for slot, (_, node) in enumerate(outputs, len(slots)):
            if slots.setdefault(node, slot) != slot:
                copies.append((_CODES["copy"], slot, *[slots[node]] * 3))

        first_register = len(read) + len(outputs)
        free: list[int] = []
        registers = 0
        code = []
        for at, (node, op, operands) in enumerate(steps):
            sources = [slots[arg] for arg in operands]
            for arg in operands:
                if last_use[arg] == at and slots[arg] >= first_register:
                    last_use[arg] = -1  # It may be an operand twice.
                    free.append(slots[arg])
            if node not in slots:
                if not free:
                    free.append(first_register + registers)
                    registers += 1
                slots[node] = free.pop()
            code.append((_CODES[op], slots[node], *(sources * 3)[:3]))
        ports = [*map(self._port, inputs), *(port for port, _ in outputs)]
        return _core.Tape(
            np.array(code + copies, dtype=np.int32).reshape(-1, 5),
            [self._graph.numbers[node] for node in constants],
            np.array(ports, dtype=np.int32).reshape(-1, 3),
            registers,
        )
