"""Splitting a file into Dynare statements and native MATLAB ones.

A statement that starts with neither a keyword nor a declared name is MATLAB to the end of its line.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import islice

from strucchg.modfile import _keywords, _limits
from strucchg.modfile._matlab.syntax import tokenize_line
from strucchg.modfile._source import Mistake
from strucchg.modfile._statements import PARSER, Command
from strucchg.modfile._syntax import NAME, NUMBER, Node, Token

_BLANK = r"[ \t\n\f\v\xa0]+|(?://|%)[^\n]*|/\*[\s\S]*?\*/"
_GAP = re.compile(rf"(?:{_BLANK}|;)*+")
_FIRST_WORD = re.compile(rf"({NAME})[ \t]*(=(?!=)|\.)?")
_TOKEN = re.compile(
    rf"""(?:{_BLANK})*+
    (?:(?P<DATE>\d+[YyQqMmAaHhSs]\d*\b)|(?P<NUMBER>{NUMBER})|(?P<_PERPENDICULAR>_\|_|\u27c2|\u22a5)
    |(?P<NAME>{NAME}(?:\.{NAME})*+)|(?P<STRING>'[^']*'|"[^"\n]*")|(?P<TEX>\$[^$]*\$)
    |(?P<sign>[=!<>+*]=|/\*|[\s\S])|\Z)""",
    re.VERBOSE | re.ASCII,
)
_VERBATIM_END = re.compile(r"\bend\s*;", re.IGNORECASE)
_BLOCK_COMMENT = re.compile(r"[ \t]*[%#]([{}])[ \t]*(?:\n|\Z)")
_SHOCK_WORDS = {
    **dict.fromkeys(("var", "corr", "exogenize"), "SUBJECT"),
    **dict.fromkeys(("values", "add", "multiply"), "LEVELS"),
    "periods": "_PERIODS",
    "stderr": "_STDERR",
    "endogenize": "_ENDOGENIZE",
}
_SKIPPED_BLOCKS = _keywords.HARMLESS_BLOCKS | _keywords.REWRITING_BLOCKS


@dataclass
class _Unparsed:
    tokens: list[Token]


def scan(text: str) -> list[Command | list[Token]]:
    """Return the file's Dynare statements, parsed, and its MATLAB statements as tokens."""
    # Scanning is much faster than parsing, so a file past the limits is refused before it.
    return [
        PARSER.parse(item.tokens, item.tokens[-1].at) if isinstance(item, _Unparsed) else item
        for item in _Scanner(text).statements()
    ]


def parse_model_expression(words: str, at: int) -> Node:
    """Parse `words`, which stand in quotes at an offset of the file's text."""
    try:
        tokens = _Scanner(f"x={words}\n;").line()
        for token in tokens:
            token.at += at - 2
    except Mistake as mistake:
        raise Mistake(mistake.message, at) from None
    tokens[-1].text = ""
    node: Node = PARSER.parse(tokens, at + len(words)).entries[0].value
    return node


class _Scanner:
    def __init__(self, text: str) -> None:
        self._text = text
        self._at = 0
        self._count = 0
        self._declared: set[str] = set()
        self._found: list[Command | _Unparsed | list[Token]] = []

    def statements(self) -> list[Command | _Unparsed | list[Token]]:
        text = self._text
        while (gap := _GAP.match(text, self._at)) and gap.end() < len(text):
            self._at = gap.end()
            if text.startswith("/*", self._at):
                raise Mistake("This comment is never closed.", self._at)
            first = _FIRST_WORD.match(text, self._at)
            word, follower = first.groups() if first else ("", None)
            keyword = word.lower()
            if follower and keyword not in ("periods", "sigma_e"):
                keyword = ""
            if word in self._declared and keyword not in _keywords.ALL:
                self._assignment(follower)
            elif keyword == "verbatim":
                self._verbatim()
            elif keyword in _keywords.ALL:
                self._command(keyword)
            else:
                self._native(len(text))
        return self._found

    def _count_tokens(self, count: int) -> None:
        self._count += count
        if self._count > _limits.TOKENS:
            raise Mistake(f"The file passes the limit of {_limits.TOKENS:,} tokens.", self._at)

    def _native(self, end: int) -> None:
        statements, self._at = tokenize_line(self._text, self._at, end)
        self._count_tokens(1 + sum(map(len, statements)))
        self._found.extend(statements)

    def _verbatim(self) -> None:
        start = self.line()[0].at
        closing = _VERBATIM_END.search(self._text, self._at)
        if closing is None:
            raise Mistake("This verbatim block has no 'end;'.", start)
        commented = 0
        while self._at < closing.start():
            if mark := _BLOCK_COMMENT.match(self._text, self._at):
                commented = max(0, commented + (1 if mark[1] == "{" else -1))
            if mark or commented:
                self._at = self._text.find("\n", self._at) + 1 or len(self._text)
                self._count_tokens(1)
            else:
                self._native(closing.start())
        self._at = closing.end()

    def _assignment(self, follower: str | None) -> None:
        tokens = self.line()
        if follower == ".":
            self._found.append(Command(tokens[0].text, tokens[0].at))
        else:
            self._found.append(_Unparsed(tokens))

    def _command(self, keyword: str) -> None:
        tokens = self.line()
        first = tokens[0]
        if keyword in _keywords.BLOCKS or keyword in _SKIPPED_BLOCKS:
            self._extend_block(keyword, tokens)
        if keyword in _keywords.DECLARATIONS:
            first.type = "DECLARE"
            self._note_declared(tokens)
        elif keyword in _keywords.BLOCKS:
            first.type = _keywords.BLOCKS[keyword]
        elif keyword in _keywords.COMMANDS:
            first.type = "COMMAND"
            if keyword in ("resid", "load_params_and_steady_state"):
                # Their argument is no option: the old resid(1), or a file's name without quotes.
                for token in tokens[2:-2]:
                    token.type, token.text = "STRING", repr(token.text.strip("'\""))
        else:
            self._found.append(Command(keyword, first.at))
            return
        self._found.append(_Unparsed(tokens))

    def _note_declared(self, tokens: list[Token]) -> None:
        depth = 0
        for token in tokens:
            depth += (token.type == "(") - (token.type == ")")
            if token.type == "NAME" and depth == 0:
                self._declared.add(token.text)

    def _extend_block(self, keyword: str, tokens: list[Token]) -> None:
        unclosed = Mistake(f"This {keyword} block has no 'end;'.", tokens[0].at)
        while True:
            following = _TOKEN.match(self._text, self._at)
            if following is None or following.lastgroup is None:
                raise unclosed
            line = self.line()
            word = line[0].text.lower()
            if word == ";":
                continue
            tokens += line
            if word == "end":
                line[0].type = "_END"
                return
            if word in _keywords.BLOCKS and line[1].type == ";":
                raise unclosed
            if _keywords.BLOCKS.get(keyword) == "SHOCKS" and word in _SHOCK_WORDS:
                line[0].type = _SHOCK_WORDS[word]
            if keyword == "model":
                self._read_model_line(line)

    def _read_model_line(self, line: list[Token]) -> None:
        """Mark the expectation operator, and note the parameters declared on the fly."""
        for index, token in enumerate(line[:-2]):
            if token.type != "NAME":
                continue
            follower = line[index + 1].type
            if follower == "|":
                self._declared.add(token.text)
            elif follower == "(" and token.text.lower() == "expectation":
                token.type = "_EXPECTATION"
            elif token.text == "parameter" and line[index + 2].type == "STRING":
                self._declared.add(line[index + 2].text[1:-1])

    def line(self) -> list[Token]:
        """Return the tokens up to and with the next semicolon."""
        tokens: list[Token] = []
        for match in islice(
            _TOKEN.finditer(self._text, self._at), _limits.TOKENS + 1 - self._count
        ):
            kind = match.lastgroup
            if kind is None:
                break
            word = match[kind]
            if kind == "DATE":
                tokens.append(Token("STRING", repr(word), match.start(kind)))
                continue
            tokens.append(Token(word if kind == "sign" else kind, word, match.start(kind)))
            if word == "/*":
                raise Mistake("This comment is never closed.", match.start(kind))
            if word == ";":
                self._at = match.end()
                self._count_tokens(len(tokens))
                return tokens
        self._count_tokens(len(tokens))
        raise Mistake("This statement has no closing ';'.", tokens[0].at if tokens else self._at)
