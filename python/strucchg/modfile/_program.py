"""A file as a program: Dynare commands and MATLAB statements, under MATLAB's control flow."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

from strucchg.modfile import _limits
from strucchg.modfile._keywords import words
from strucchg.modfile._matlab.syntax import CLOSING, OPENING, OPERAND_ENDS, parse_expression
from strucchg.modfile._source import Mistake
from strucchg.modfile._statements import Command
from strucchg.modfile._syntax import Node, Token

_OPENERS = words("if for parfor while switch try function")
_CONTINUERS = {
    "elseif": "if",
    "else": "if",
    "case": "switch",
    "otherwise": "switch",
    "catch": "try",
}
_CLOSERS = words("end endif endfor endwhile endswitch end_try_catch endfunction")
_BARE = _CLOSERS | words("else otherwise try")
# Dynare commands that are MATLAB functions too, and so also work in a native line.
_CALLABLE = words("steady perfect_foresight_setup perfect_foresight_solver")


@dataclass
class Native:
    """A MATLAB statement, or the header of a branch. It is parsed only if it comes to be run."""

    at: int
    tokens: list[Token]

    @property
    def name(self) -> str:
        return self.tokens[0].text

    @cached_property
    def split(self) -> int | None:
        """The position of the assignment's sign, if this is an assignment."""
        depth = 0
        for position, token in enumerate(self.tokens):
            depth += (token.type in OPENING) - (token.type in CLOSING)
            if depth == 0 and token.type in ("=", "UPDATE"):
                return position
        return None

    @property
    def right_side(self) -> list[Token]:
        return self.tokens if self.split is None else self.tokens[self.split + 1 :]

    @cached_property
    def target(self) -> Node:
        return parse_expression(self.tokens[: self.split], self.at)

    @cached_property
    def expression(self) -> Node:
        return parse_expression(self.right_side, self.at)


@dataclass
class Branch:
    keyword: str
    header: Native
    body: list[Statement] = field(default_factory=list)


@dataclass
class Control:
    """An if, for, while, switch, try or function, with its branches."""

    name: str
    at: int
    branches: list[Branch]


Statement: TypeAlias = Command | Native | Control


def walk(body: list[Statement]) -> Iterator[Statement]:
    """Yield every statement, at any depth, in the order of the file."""
    for statement in body:
        yield statement
        if isinstance(statement, Control):
            for branch in statement.branches:
                yield from walk(branch.body)


def structure(items: list[Command | list[Token]]) -> list[Statement]:
    """Nest the statements that MATLAB's if, for and the like govern."""
    program: list[Statement] = []
    opened: list[Control] = []
    for item in items:
        for part in [item] if isinstance(item, Command) else _separate(item):
            body = opened[-1].branches[-1].body if opened else program
            if isinstance(part, Command):
                body.append(part)
                continue
            word, at = part[0].text, part[0].at
            if word in _OPENERS:
                opened.append(Control(word, at, [Branch(word, _header(word, at, part[1:]))]))
                body.append(opened[-1])
                if len(opened) > _limits.BLOCK_DEPTH:
                    raise Mistake(f"Blocks nest beyond the limit of {_limits.BLOCK_DEPTH}.", at)
            elif opened and _CONTINUERS.get(word) == opened[-1].name:
                opened[-1].branches.append(Branch(word, Native(at, part[1:])))
            elif opened and word in _CLOSERS:
                opened.pop()
            elif word in _CALLABLE and [token.type for token in part[1:]] in ([], ["(", ")"]):
                body.append(Command(word, at))
            else:
                body.append(Native(at, part))
    if opened and opened[0].name != "function":
        raise Mistake(f"This {opened[-1].name!r} has no 'end'.", opened[-1].at)
    return program


def _header(keyword: str, at: int, tokens: list[Token]) -> Native:
    """Drop the parentheses of `for (i = 1:3)`."""
    header = Native(at, tokens)
    if keyword.endswith("for") and header.split is None:
        return Native(at, tokens[1:-1])
    return header


def _separate(tokens: list[Token]) -> Iterator[list[Token]]:
    """Split at the keywords that need no comma after or before them, as in `if a b = 1 end`."""
    start = depth = 0
    for position, token in enumerate(tokens):
        if position > start and depth == 0:
            first, before = tokens[start].text, tokens[position - 1]
            has_header = first in _OPENERS or first in _CONTINUERS
            follows_operand = before.type in OPERAND_ENDS and token.type in ("NAME", "MATRIX")
            if first in _BARE or (
                follows_operand
                and (token.text in _CLOSERS or (has_header and position > start + 1))
            ):
                yield tokens[start:position]
                start = position
        depth += (token.type in OPENING) - (token.type in CLOSING)
    yield tokens[start:]
