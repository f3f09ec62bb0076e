"""The directives of the macro language, and the expansion of a file."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import Any

from strucchg._errors import DataError, ModelError, suggestion
from strucchg.modfile import _limits
from strucchg.modfile._macro.expressions import PARSER, Environment, tokenize
from strucchg.modfile._source import Context, Mistake, SourceFile, Text, read_text
from strucchg.modfile._syntax import NAME, Node, Token

_MACRO = re.compile(r"^[ \t\xa0]*@#[ \t]*([A-Za-z]*)|@\{", re.MULTILINE)
_OPENERS = {"if": "endif", "ifdef": "endif", "ifndef": "endif", "for": "endfor"}
_SIMPLE = ("define", "include", "includepath", "echo", "error", "echomacrovars", "line")
_DIRECTIVES = (*_OPENERS, *_SIMPLE, "elseif", "else", "endif", "endfor")


@dataclass
class _Directive:
    """A directive, an @{...} (named "{") or plain text from `at` to `end` (named "")."""

    name: str
    at: int
    end: int
    tokens: Sequence[Token] = ()
    body: list[_Directive] = field(default_factory=list)
    alternatives: list[_Directive] = field(default_factory=list)

    @cached_property
    def clauses(self) -> tuple[Node, str, Node | None]:
        """The first expression, and the "=" or "when" that may follow with another."""
        tokens = list(self.tokens)
        if len(tokens) == 1 and tokens[0].type == "NAME":
            return Node("name", tokens[0].at, tokens[0].text), "", None
        first, link, second = PARSER.parse(tokens, self.end)
        if link and link != {"define": "=", "for": "when"}.get(self.name):
            advice = " To compare, write '=='." if link == "=" else ""
            raise Mistake(f"Unexpected {link!r}.{advice}", first.at)
        return first, link, second


def expand(
    file: SourceFile,
    defines: Mapping[str, object],
    include_paths: Sequence[Path],
    messages: list[str],
) -> Text:
    """Run the macro processor. A string among the `defines` is a macro expression."""
    expansion = _Expansion(file.path.parent, include_paths, messages)
    for name, value in defines.items():
        expansion.define(name, value)
    expansion.emit("", Context(file), 0)
    expansion.run_file(Context(file))
    expansion.text.content = "".join(expansion.pieces)
    return expansion.text


def _split(text: str, environment: Environment) -> list[_Directive]:
    """Arrange a file's text and directives as a tree."""
    root = _Directive("", 0, 0)
    opened: list[_Directive] = []
    bodies = [root.body]
    position = 0
    while match := _MACRO.search(text, position):
        bodies[-1].append(_Directive("", position, match.start()))
        at = text.index("@", match.start())
        name = "{" if match[1] is None else match[1].lower()
        tokens, end = tokenize(text, match.end(), "}" if name == "{" else "\n")
        try:
            environment.spend(4 + len(tokens))
        except Mistake as mistake:
            raise mistake.placed(at) from None
        directive = _Directive(name, at, end, [t for t in tokens if t.type != "\n"])
        position = end + 1
        if name == "{" and end == len(text):
            raise Mistake("This @{ has no closing }.", at)
        if name != "{" and name not in _DIRECTIVES:
            raise Mistake(f"Unknown directive @#{name}.{suggestion(name, _DIRECTIVES)}", at)
        if name in ("else", "endif", "endfor") and tokens:
            raise Mistake(f"Nothing may follow @#{name} on its line.", tokens[0].at)
        if name in ("elseif", "else", "endif", "endfor"):
            closer = "endfor" if name == "endfor" else "endif"
            if not opened or _OPENERS[opened[-1].name] != closer:
                raise Mistake(f"This @#{name} has no matching @#{closer[3:]}.", at)
            if name == closer:
                opened.pop()
                bodies.pop()
            elif opened[-1].alternatives and opened[-1].alternatives[-1].name == "else":
                raise Mistake(f"@#{name} cannot follow @#else.", at)
            else:
                opened[-1].alternatives.append(directive)
                bodies[-1] = directive.body
            continue
        bodies[-1].append(directive)
        if name in _OPENERS:
            opened.append(directive)
            bodies.append(directive.body)
            if len(opened) > _limits.BLOCK_DEPTH:
                raise Mistake(f"Directives nest beyond the limit of {_limits.BLOCK_DEPTH}.", at)
    if opened:
        name = opened[-1].name
        raise Mistake(f"This @#{name} has no @#{_OPENERS[name]}.", opened[-1].at)
    root.body.append(_Directive("", position, len(text)))
    return root.body


class _Expansion:
    def __init__(self, folder: Path, include_paths: Sequence[Path], messages: list[str]) -> None:
        self.text = Text()
        self.pieces: list[str] = []
        self._length = 0
        self._environment = Environment()
        self._folders = [folder, *include_paths]
        self._messages = messages
        self._files: dict[Path, SourceFile] = {}
        self._trees: dict[SourceFile, list[_Directive]] = {}
        self._depth = 0

    def define(self, name: str, value: object) -> None:
        try:
            if not re.fullmatch(NAME, name):
                raise Mistake("That is not a name.")
            if isinstance(value, str):
                tokens, end = tokenize(value, 0, "\n")
                value = self._environment.value(_Directive("{", 0, end, tokens).clauses[0])
            else:
                value = _macro_value(value)
        except (Mistake, RecursionError) as mistake:
            raise ModelError(
                f"Cannot define the macro variable {name} as {value}: {mistake} "
                "A string needs double quotes of its own, as in '\"US\"'."
            ) from None
        self._environment.variables[name] = value

    def emit(self, piece: str, context: Context, offset: int) -> None:
        self.text.starts.append(self._length)
        self.text.offsets.append(offset)
        self.text.contexts.append(context)
        self.pieces.append(piece)
        self._length += len(piece)
        if self._length > _limits.EXPANDED_CHARACTERS:
            limit = _limits.EXPANDED_CHARACTERS
            raise Mistake(f"Macro expansion passes the limit of {limit:,} characters.")

    def run_file(self, context: Context) -> None:
        file = context.file
        if file not in self._trees:
            try:
                self._trees[file] = _split(file.text, self._environment)
            except Mistake as mistake:
                raise ModelError(context.describe(mistake.message, mistake.at or 0)) from None
        self._run(self._trees[file], context)

    def _run(self, body: list[_Directive], context: Context) -> None:
        for directive in body:
            try:
                self._environment.spend(1)
                if directive.name:
                    self._obey(directive, context)
                elif directive.at < directive.end:
                    piece = context.file.text[directive.at : directive.end]
                    self.emit(piece, context, directive.at)
            except Mistake as mistake:
                at = directive.at if mistake.at is None else mistake.at
                raise ModelError(context.describe(mistake.message, at)) from None
            except RecursionError:
                message = "Macro functions, arrays or includes are nested too deeply."
                raise ModelError(context.describe(message, directive.at)) from None

    def _obey(self, directive: _Directive, context: Context) -> None:
        environment, name = self._environment, directive.name
        if name == "{":
            self.emit(self._rendered(directive), context, ~directive.at)
        elif name == "for":
            loop, _, condition = directive.clauses
            for element in environment.iterate(loop, condition):
                variable = (loop.children[0].value, element)
                self._run(directive.body, Context(context.file, context, directive.at, variable))
        elif name in _OPENERS:
            for branch in (directive, *directive.alternatives):
                if self._holds(branch):
                    self._run(branch.body, context)
                    break
        elif name == "define":
            self._define(directive)
        elif name == "include":
            self._include(directive, context)
        elif name == "includepath":
            self._folders.append(self._folders[0] / self._rendered(directive))
        elif name == "error":
            raise Mistake(f"@#error: {self._rendered(directive)[:1000]}")
        elif name == "echo":
            self._messages.append(f"@#echo: {self._rendered(directive)}")
        elif name == "echomacrovars":
            wanted = {token.text for token in directive.tokens} - {"(", "save", ")"}
            environment.spend(len(environment.variables))
            for variable_name, value in environment.variables.items():
                if variable_name in wanted or not wanted:
                    self._messages.append(f"{variable_name} = {environment.render(value)}")

    def _rendered(self, directive: _Directive) -> str:
        return self._environment.render(self._environment.value(directive.clauses[0]))

    def _holds(self, branch: _Directive) -> bool:
        if branch.name == "else":
            return True
        if branch.name in ("ifdef", "ifndef"):
            return self._environment.is_defined(branch.clauses[0]) == (branch.name == "ifdef")
        return self._environment.is_true(branch.clauses[0])

    def _define(self, directive: _Directive) -> None:
        target, _, body = directive.clauses
        environment = self._environment
        if target.kind == "name":
            environment.variables[target.value] = environment.value(body) if body else 1.0
        elif target.kind == "call" and body and all(c.kind == "name" for c in target.children):
            environment.functions[target.value] = ([c.value for c in target.children], body)
        else:
            raise Mistake("Expected 'NAME = value' or 'NAME(arguments) = value'.", target.at)

    def _include(self, directive: _Directive, context: Context) -> None:
        name = self._rendered(directive).replace("\\", "/")
        folders = [*self._folders, context.file.path.parent]
        self._environment.spend(50 * len(folders))
        path = next((folder / name for folder in folders if os.path.exists(folder / name)), None)
        if path is None:
            raise Mistake(f"Cannot find {name[:200]!r}, looking first in {folders[0]}.")
        if self._depth >= _limits.INCLUDE_DEPTH:
            limit = _limits.INCLUDE_DEPTH
            raise Mistake(f"Includes nest beyond the limit of {limit}. Does a file include itself?")
        if path not in self._files:
            try:
                self._files[path] = SourceFile(path, read_text(path) + "\n")
            except DataError as error:
                raise Mistake(str(error)) from None
            self._environment.spend(len(self._files[path].text) / 16)
        self._depth += 1
        self.run_file(Context(self._files[path], context, directive.at))
        self._depth -= 1


def _macro_value(value: object) -> Any:
    if isinstance(value, bool | str):
        return value
    if isinstance(value, Real):
        return float(value)
    if isinstance(value, list | tuple | range):
        items = [_macro_value(item) for item in value]
        return tuple(items) if isinstance(value, tuple) else items
    raise Mistake("It is not a number, a boolean, a string, a list or a tuple.")
