"""Tokens, trees and Lark parsers, shared by the three languages of a .mod file.

Dynare, its macro language and MATLAB each need a hand-written lexer (a quote may be a transpose,
a blank may be a comma), so Lark is fed tokens. A parser's tables are built on first use.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from strucchg.modfile import _limits
from strucchg.modfile._source import Mistake

NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"
NAME = r"[A-Za-z_][A-Za-z0-9_]*"


class Token:
    """A word or a sign. The `type` of a sign is its own text."""

    __slots__ = ("at", "text", "type")

    def __init__(self, type: str, text: str, at: int) -> None:
        self.type = type
        self.text = text
        self.at = at


class Node:
    """A piece of an expression. Its depth is bounded, so evaluators may recurse."""

    __slots__ = ("at", "children", "depth", "kind", "value")

    def __init__(
        self, kind: str, at: int, value: Any = None, children: Iterable[Node] = ()
    ) -> None:
        self.kind = kind
        self.at = at
        self.value = value
        self.children: list[Node] = []
        self.depth = 1
        for child in children:
            self.add(child)

    def add(self, child: Node) -> None:
        self.children.append(child)
        if child.depth >= self.depth:
            self.depth = child.depth + 1
            if self.depth > _limits.EXPRESSION_DEPTH:
                limit = _limits.EXPRESSION_DEPTH
                raise Mistake(f"The expression is nested beyond the limit of {limit}.", self.at)

    def walk(self) -> Iterator[Node]:
        """Yield this node and all below it, in the order of the text."""
        pending = [self]
        while pending:
            node = pending.pop()
            yield node
            pending.extend(reversed(node.children))


class ExpressionBuilder:
    """Turns the rules that all three grammars have into nodes, as Lark reduces them."""

    def number(self, items: list[Token]) -> Node:
        return Node("number", items[0].at, float(items[0].text.lower().replace("d", "e")))

    def name(self, items: list[Token]) -> Node:
        return Node("name", items[0].at, items[0].text)

    def string(self, items: list[Token]) -> Node:
        return Node("string", items[0].at, items[0].text[1:-1])

    def call(self, items: list[Any]) -> Node:
        return Node("call", items[0].at, items[0].text, (item for item in items[1:] if item))

    def prefix(self, items: list[Any]) -> Node:
        return Node("prefix", items[0].at, items[0].text, items[1:])

    def binary(self, items: list[Any]) -> Node:
        """Operators that apply from left to right form one flat chain, however long."""
        left, operator, right = items
        chain: Node = left if left.kind == "chain" else Node("chain", left.at, [], [left])
        chain.value.append(operator)
        chain.add(right)
        return chain

    def range(self, items: list[Node]) -> Node:
        return Node("range", items[0].at, None, items)


class Parser:
    """An LALR parser for one of the files in grammars/."""

    def __init__(self, grammar: str, builder: ExpressionBuilder, words: dict[str, str]) -> None:
        self._grammar = grammar
        self._builder = builder
        self._words = {"NAME": "a name", "NUMBER": "a number", "$END": "the end", **words}

    @cached_property
    def _lark(self) -> Any:
        from lark import Lark

        grammar = Path(__file__).with_name("grammars") / f"{self._grammar}.lark"
        # Building the tables takes longer than most solves, so they are kept like bytecode. Lark
        # rebuilds them if the file is stale or damaged, and does without if it cannot be written.
        cache = grammar.with_name("__pycache__") / f"{grammar.stem}.tables"
        with suppress(OSError):
            cache.parent.mkdir(exist_ok=True)
        text = grammar.read_text("utf-8")
        return Lark(text, parser="lalr", transformer=self._builder, cache=str(cache))

    @cached_property
    def _terminals(self) -> dict[str, str]:
        return {terminal.pattern.value: terminal.name for terminal in self._lark.terminals}

    def parse(self, tokens: list[Token], end: int) -> Any:
        """Return what the builder makes of the tokens; `end` is the offset just after them."""
        from lark import UnexpectedToken

        feed = self._lark.parse_interactive("").feed_token
        terminals = self._terminals
        token = Token("$END", "", end)
        try:
            for token in tokens:
                feed(Token(terminals.get(token.type, token.type), token.text, token.at))
            token = Token("$END", "", end)
            return feed(token)
        except UnexpectedToken as error:
            raise Mistake(self._complaint(token, error.expected), token.at) from None

    def _complaint(self, token: Token, expected: set[str]) -> str:
        shown = {name: repr(sign) for sign, name in self._terminals.items()} | self._words
        wanted = sorted({shown[name] for name in expected if name in shown})
        found = repr(token.text[:40]) if token.text else "end of the statement"
        if token.text == "^" and "'*'" in wanted:
            return "a^b^c is ambiguous: write (a^b)^c or a^(b^c)."
        if "'*'" in wanted:
            advice = "Is an operator, a bracket or a ';' missing before it?"
        elif "a number" in wanted and "a name" in wanted:
            advice = "Expected an expression."
        else:
            advice = f"Expected {' or '.join(wanted)}." if wanted else ""
        if not token.text.isascii():
            advice = "Outside comments and quotes only ASCII characters may be used."
        return f"Unexpected {found}. {advice}".rstrip()
