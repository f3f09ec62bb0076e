"""MATLAB lines as tokens, and MATLAB expressions as trees."""

from __future__ import annotations

import re
from typing import Any

from strucchg.modfile import _limits
from strucchg.modfile._source import Mistake
from strucchg.modfile._syntax import NAME, ExpressionBuilder, Node, Parser, Token

_TOKEN = re.compile(
    rf"""(?P<blank>[ \t\f\v\xa0]+|\.\.\.[^\n]*\n?|(?://|%|\#)[^\n]*|/\*[\s\S]*?(?:\*/|\Z))
    |(?P<DATE>\d+(?:[YyAa]|[QqMmHhSs]\d+)\b)
    |(?P<NUMBER>(?:\d+(?:\.(?![*/\\^']|\.\.)\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?)
    |(?P<NAME>{NAME})
    |(?P<COMPARISON>[=~!<>]=|[<>])
    |(?P<UPDATE>[-+*/]=)
    |(?P<PRODUCT>\.?[*/\\])
    |(?P<POWER>\.?\^)
    |(?P<TRANSPOSE>\.?')
    |(?P<STRING>"(?:[^"\n]|"")*+")
    |(?P<HANDLE>@)
    |(?P<sign>&&|\|\||[\s\S])""",
    re.VERBOSE | re.ASCII,
)
_QUOTED = re.compile(r"'(?:[^'\n]|'')*+'")
OPERAND_ENDS = frozenset(("NAME", "NUMBER", "STRING", "END", "TRANSPOSE", ")", "]", "}"))
_OPERAND_STARTS = frozenset(("NAME", "NUMBER", "STRING", "END", "HANDLE", "(", "[", "{", "~"))
_TAKE_AN_EXPRESSION = frozenset(("if", "elseif", "while", "switch", "case"))
OPENING = frozenset(("(", "{", "MATRIX", "CELL"))
CLOSING = frozenset((")", "}", "]"))


def tokenize_line(text: str, at: int, end: int) -> tuple[list[list[Token]], int]:
    """Read one line, with its continuations; return its statements and the offset after it."""
    statements: list[list[Token]] = [[]]
    brackets: list[str] = []
    spaced = False
    count = 0
    while match := _TOKEN.match(text, at, end):
        kind, word, start, at = match.lastgroup or "", match.group(), at, match.end()
        if kind == "blank":
            spaced = True
            continue
        tokens = statements[-1]
        after_operand = bool(tokens) and tokens[-1].type in OPERAND_ENDS
        after_operand = after_operand and tokens[-1].text not in _TAKE_AN_EXPRESSION
        in_matrix = bool(brackets) and brackets[-1] in ("MATRIX", "CELL")
        if kind == "DATE":  # Dynare turns 2000Q1 into a call of dates.
            kind, word = "NAME", "dates"
        elif kind == "sign":
            kind = "~" if word == "!" else word
        if kind == "\n" and in_matrix:
            kind = ";"
        elif kind == "\n":
            break
        elif word == "end" and brackets and tokens[-1].type != ".":
            kind = "END"
        elif word == "'" and (not after_operand or (spaced and (in_matrix or len(tokens) == 1))):
            quoted = _QUOTED.match(text, start, end)
            kind, word, at = ("STRING", quoted.group(), quoted.end()) if quoted else ("'", word, at)
        glued_sign = kind in ("+", "-") and not text[at : at + 1].isspace()
        if in_matrix and spaced and after_operand and (kind in _OPERAND_STARTS or glued_sign):
            tokens.append(Token(",", ",", start))
            after_operand = False
        if kind == "[" or (kind == "{" and not after_operand):
            kind = "MATRIX" if kind == "[" else "CELL"
        if kind in OPENING:
            brackets.append(kind)
        elif kind in CLOSING and brackets:
            brackets.pop()
        if kind in (",", ";") and not brackets:
            statements.append([])
        else:
            tokens.append(Token(kind, word, start))
        spaced = False
        count += 1
        if count > _limits.TOKENS:
            raise Mistake(f"The file passes the limit of {_limits.TOKENS:,} tokens.", start)
    if "MATRIX" in brackets or "CELL" in brackets:
        opening = next(token for token in statements[-1] if token.type in ("MATRIX", "CELL"))
        raise Mistake("This bracket is never closed.", opening.at)
    return [tokens for tokens in statements if tokens], at


class _Builder(ExpressionBuilder):
    def string(self, items: list[Token]) -> Node:
        quote, inner = items[0].text[0], items[0].text[1:-1]
        return Node("string", items[0].at, inner.replace(2 * quote, quote))

    def end(self, items: list[Token]) -> Node:
        return Node("end", items[0].at)

    def colon(self, items: list[Token]) -> Node:
        return Node("colon", items[0].at)

    def transpose(self, items: list[Any]) -> Node:
        return Node("transpose", items[0].at, None, items[:1])

    def anonymous(self, items: list[Any]) -> Node:
        return Node("anonymous", items[0].at, None, items[1:])

    def row(self, items: list[Node]) -> list[Node]:
        return items

    def matrix(self, items: list[Any]) -> Node:
        bracket, *rows = items
        filled = (Node("row", bracket.at, None, row) for row in rows if row)
        return Node("matrix", bracket.at, bracket.text, filled)

    def parentheses(self, items: list[Node]) -> Node:
        return accessed(items[0], "()", items[1:])

    def braces(self, items: list[Node]) -> Node:
        return accessed(items[0], "{}", items[1:])

    def field(self, items: list[Any]) -> Node:
        return accessed(items[0], ".", [Node("string", items[1].at, items[1].text)])

    def computed_field(self, items: list[Node]) -> Node:
        return accessed(items[0], ".", items[1:])


def accessed(base: Node, step: str, arguments: list[Node]) -> Node:
    """Extend `base` by a step: an "access" node holds its root, then each (), {} or field."""
    access = base if base.kind == "access" else Node("access", base.at, None, [base])
    access.add(Node(step, base.at, None, arguments))
    return access


_PARSER = Parser("matlab", _Builder(), {})


def parse_expression(tokens: list[Token], at: int) -> Node:
    """Parse an expression; `at` is where to point if there are no tokens."""
    node: Node = _PARSER.parse(tokens, tokens[-1].at + len(tokens[-1].text) if tokens else at)
    return node
