"""The statements of a file, and the parser of those in Dynare's own language."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from strucchg.modfile._source import Mistake
from strucchg.modfile._syntax import ExpressionBuilder, Node, Parser, Token


class Option(NamedTuple):
    at: int
    value: Node | None


Options: TypeAlias = dict[str, Option]


@dataclass
class Command:
    """A Dynare statement. `name` is its keyword in lower case, or "=" for a parameter's value."""

    name: str
    at: int
    options: Options = field(default_factory=dict)
    entries: list[Any] = field(default_factory=list)


class Assignment(NamedTuple):
    target: Node
    sign: str
    value: Node


class Equation(NamedTuple):
    at: int
    tags: Options
    left: Node
    right: Node
    complement: Node | None


class Local(NamedTuple):
    name: Token
    value: Node


class DatedValues(NamedTuple):
    """`var e; periods ...; values ...;`, or the like with `add`, `multiply` or `exogenize`."""

    name: Token
    periods: list[tuple[int, int]]
    how: str
    values: list[Node]
    instrument: Token | None


class Moment(NamedTuple):
    """A shock's "stderr" or "var", or the "var" (covariance) or "corr" of two."""

    kind: str
    first: Token
    second: Token
    value: Node


def whole_number(token: Token) -> int:
    if not token.text.isdigit() or len(token.text) > 15:
        raise Mistake(f"Expected a whole number of periods, not {token.text[:20]}.", token.at)
    return int(token.text)


def _command(keyword: Token, options: Options | None, entries: list[Any]) -> Command:
    return Command(keyword.text.lower(), keyword.at, options or {}, entries)


class _Builder(ExpressionBuilder):
    def block(self, items: list[Any]) -> Command:
        return _command(items[0], items[1], items[2:])

    declaration = command = model = block

    def declared(self, items: list[Any]) -> Any:
        return items[0]

    def count(self, items: list[Token]) -> Command:
        return _command(items[0], {"periods": Option(items[1].at, self.number(items[1:]))}, [])

    def assignment(self, items: list[Any]) -> Command:
        return Command("=", items[0].at, {}, [Assignment(self.name(items), "=", items[1])])

    def options(self, items: list[tuple[str, Option]]) -> Options:
        return dict(items)

    tags = options

    def option(self, items: list[Any]) -> tuple[str, Option]:
        name, value = items
        if "." in name.text and value is None:
            return "datafile", Option(name.at, self.name(items))
        return name.text.lower(), Option(name.at, value)

    def file_option(self, items: list[Token]) -> tuple[str, Option]:
        return "datafile", Option(items[0].at, self.string(items))

    def names(self, items: list[Token]) -> Node:
        return Node("names", items[0].at, None, (self.name([item]) for item in items))

    def equation(self, items: list[Any]) -> Equation:
        tags, left, right, complement = items
        return Equation(
            left.at, tags or {}, left, right or Node("number", left.at, 0.0), complement
        )

    def local(self, items: list[Any]) -> Local:
        return Local(*items)

    def value(self, items: list[Any]) -> Assignment:
        return Assignment(items[0], items[1].text, items[2])

    def sequence(self, items: list[Any]) -> list[Any]:
        return items

    entry = sequence

    def dated(self, items: list[Any]) -> DatedValues:
        _, name, spans, how, values, instrument = items
        periods = [(whole_number(first), whole_number(last or first)) for first, last in spans]
        for (first, last), (token, _) in zip(periods, spans, strict=True):
            if first > last:
                raise Mistake(f"The range {first}:{last} runs backwards.", token.at)
        if len(periods) != len(values):
            raise Mistake(
                f"'periods' has {len(periods)} items and {how.text!r} has {len(values)}. A range "
                "such as 1:3 is one item, and takes one number or a vector in parentheses.",
                how.at,
            )
        return DatedValues(name, periods, how.text.lower(), values, instrument)

    def deviation(self, items: list[Any]) -> Moment:
        return Moment("stderr", items[1], items[1], items[2])

    def moment(self, items: list[Any]) -> Moment:
        kind, first, second, value = items
        return Moment(kind.text.lower(), first, second or first, value)

    def typed_name(self, items: list[Token]) -> Node:
        return Node("name", items[0].at, items[0].text, [self.name(items[1:])])

    def expectation(self, items: list[Node]) -> Node:
        return Node("call", items[0].at, "EXPECTATION", items)


PARSER = Parser(
    "dynare",
    _Builder(),
    {
        "_END": "'end'",
        "_PERIODS": "'periods'",
        "_STDERR": "'stderr'",
        "SUBJECT": "'var'",
        "LEVELS": "'values'",
        "STRING": "a quoted string",
    },
)
