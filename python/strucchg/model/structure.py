"""Checks that need only to know which equation contains which variable."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Sequence

from strucchg._errors import listing


def structural_problems(
    equations: Sequence[str], variables: Sequence[str], contains: Sequence[Sequence[int]]
) -> list[str]:
    """Describe a miscount, and the parts with too many or too few equations.

    `contains` lists each equation's variables, at any date. The parts are those of the
    Dulmage-Mendelsohn decomposition, so they do not depend on the order of the equations.
    """
    if not variables:
        return ["The model has no variables."]
    problems = []
    if len(equations) != len(variables):
        problems.append(
            f"The model has {_count(len(equations), 'equation')} for "
            f"{_count(len(variables), 'variable')}."
        )
    appears_in: list[list[int]] = [[] for _ in variables]
    for equation, members in enumerate(contains):
        for variable in members:
            appears_in[variable].append(equation)
    equation_of = match(contains)
    variable_of = {equation: variable for variable, equation in equation_of.items()}

    rows, columns = _crowd(contains, variable_of, equation_of)
    if rows and (len(rows) < len(equations) or len(columns) < len(variables)):
        among = f"only {_names(variables, columns)}" if columns else "no variable"
        problems.append(
            f"The model is structurally singular: {_count(len(rows), 'equation')} "
            f"({_names(equations, rows)}) for {among}."
        )
    columns, rows = _crowd(appears_in, equation_of, variable_of)
    if columns and (len(rows) < len(equations) or len(columns) < len(variables)):
        among = f"only in {_names(equations, rows)}" if rows else "in no equation"
        verb = "appears" if len(columns) == 1 else "appear"
        problems.append(
            f"Too few equations determine {_names(variables, columns)}, which {verb} {among}."
        )
    return problems


def match(contains: Sequence[Sequence[int]]) -> dict[int, int]:
    """A maximum matching, as each variable's equation, by breadth-first augmenting paths."""
    equation_of: dict[int, int] = {}
    variable_of: dict[int, int] = {}
    for start in range(len(contains)):
        reached_from: dict[int, int] = {}
        queue = deque([start])
        spare: int | None = None
        while queue and spare is None:
            equation = queue.popleft()
            for variable in contains[equation]:
                if variable not in reached_from:
                    reached_from[variable] = equation
                    if variable not in equation_of:
                        spare = variable
                        break
                    queue.append(equation_of[variable])
        while spare is not None:
            equation = equation_of[spare] = reached_from[spare]
            released = variable_of.get(equation)
            variable_of[equation] = spare
            spare = released
    return equation_of


def _crowd(
    neighbours: Sequence[Sequence[int]], matched: dict[int, int], partner: dict[int, int]
) -> tuple[set[int], set[int]]:
    """Everything that alternating paths reach from the unmatched: its own side, then the other."""
    own = {index for index in range(len(neighbours)) if index not in matched}
    other: set[int] = set()
    stack = list(own)
    while stack:
        for neighbour in neighbours[stack.pop()]:
            if neighbour not in other:
                other.add(neighbour)
                own.add(partner[neighbour])
                stack.append(partner[neighbour])
    return own, other


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _names(names: Sequence[str], indexes: Iterable[int]) -> str:
    return listing(repr(names[index]) for index in sorted(indexes))
