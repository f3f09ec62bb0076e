"""What a file says once and for all, wherever it stands: its symbols and its equations."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from strucchg._errors import suggestion
from strucchg.modfile import _keywords, _limits
from strucchg.modfile._matlab.workspace import DYNARE_FUNCTIONS
from strucchg.modfile._source import Mistake
from strucchg.modfile._statements import Assignment, Command, Equation, Local, Options
from strucchg.modfile._syntax import Node

ENDOGENOUS = "an endogenous variable"
EXOGENOUS = "an exogenous variable"
PARAMETER = "a parameter"
TREND = "a trend variable"

_KINDS = {
    **dict.fromkeys(("var", "e", "endogenous"), ENDOGENOUS),
    **dict.fromkeys(("varexo", "varexo_det", "x", "exogenous"), EXOGENOUS),
    **dict.fromkeys(("parameters", "p", "parameter"), PARAMETER),
    **dict.fromkeys(("trend_var", "log_trend_var"), TREND),
}
_RESERVED = {*DYNARE_FUNCTIONS, "periods", "steady_state", "end", "inf", "nan", "model", "var"}
_OPTIONS = {
    "var": ("deflator", "log_deflator", "log"),
    "trend_var": ("growth_factor",),
    "log_trend_var": ("log_growth_factor",),
    "change_type": ("var", "varexo", "varexo_det", "parameters"),
    "model": (*_keywords.TUNING, "differentiate_forward_vars"),
}


class Scaling(NamedTuple):
    """A growth factor or a deflator, which multiplies, or in logs adds."""

    expression: Node
    additive: bool


@dataclass
class Declarations:
    kinds: dict[str, str] = field(default_factory=dict)
    declared_at: dict[str, int] = field(default_factory=dict)
    deterministic: list[str] = field(default_factory=list)
    predetermined: set[str] = field(default_factory=set)
    positive: set[str] = field(default_factory=set)
    growth_factors: dict[str, Scaling] = field(default_factory=dict)
    deflators: dict[str, Scaling] = field(default_factory=dict)
    model_at: int | None = None
    model_options: Options = field(default_factory=dict)
    equations: list[Equation] = field(default_factory=list)
    locals: dict[str, Local] = field(default_factory=dict)
    steady_state_model: list[Assignment] | None = None
    mentioned: set[str] = field(default_factory=set)
    strict: bool = True

    def names(self, *kinds: str) -> list[str]:
        return [name for name, kind in self.kinds.items() if kind in kinds]

    def require(self, name: str, at: int, *kinds: str) -> None:
        """Complain unless `name` has been declared as one of these kinds."""
        if name not in self.kinds:
            raise Mistake(f"{name!r} is not declared.{suggestion(name, self.names(*kinds))}", at)
        if self.kinds[name] not in kinds:
            raise Mistake(f"{name!r} is {self.kinds[name]}, not {' or '.join(kinds)}.", at)

    def declare(self, name: str, kind: str, at: int) -> None:
        if name.lower() in _RESERVED or not (name.isascii() and name.isidentifier()):
            raise Mistake(f"{name!r} cannot be a name in Dynare's language.", at)
        if self.kinds.setdefault(name, kind) != kind:
            raise Mistake(f"{name!r} is already declared as {self.kinds[name]}.", at)
        self.declared_at.setdefault(name, at)
        if len(self.kinds) > _limits.NAMES:
            raise Mistake(f"The file passes the limit of {_limits.NAMES:,} names.", at)


def check_options(command: Command, allowed: Collection[str]) -> None:
    for name, option in command.options.items():
        if name not in allowed:
            hint = suggestion(name, allowed)
            raise Mistake(
                f"The option {name!r} of {command.name} is not supported.{hint}", option.at
            )


def collect(commands: Iterable[Command], *, strict: bool) -> Declarations:
    """Gather the declarations. If not `strict`, mend them as Dynare's `nostrict` does."""
    found = Declarations(strict=strict)
    first_use: dict[str, int] = {}
    for command in commands:
        first_use.setdefault(command.name, command.at)
        if command.name in _keywords.REWRITING:
            raise Mistake(f"{command.name} is not supported, and it changes the model.", command.at)
        if command.name in _keywords.DECLARATIONS or command.name == "model":
            check_options(command, _OPTIONS.get(command.name, ()))
            (_read_model if command.name == "model" else _read_declaration)(found, command)
        elif command.name == "steady_state_model":
            check_options(command, ())
            found.steady_state_model = [*(found.steady_state_model or ()), *command.entries]
    if "histval" in first_use and "endval" in first_use:
        raise Mistake("A file cannot have both histval and endval.", first_use["histval"])
    if found.model_at is None:
        raise Mistake("The file has no model block.")
    _note_usage(found)
    return found


def _read_declaration(found: Declarations, command: Command) -> None:
    options = command.options
    if command.name in ("trend_var", "log_trend_var", "change_type") and len(options) != 1:
        wanted = " or ".join(_OPTIONS[command.name])
        raise Mistake(f"{command.name} needs the option {wanted}.", command.at)
    for token in command.entries:
        name = token.text
        if command.name == "predetermined_variables":
            found.require(name, token.at, ENDOGENOUS)
            found.predetermined.add(name)
        elif command.name == "change_type":
            found.require(name, token.at, ENDOGENOUS, EXOGENOUS, PARAMETER)
            found.kinds[name] = _KINDS[next(iter(options))]
        elif command.name != "model_local_variable":
            found.declare(name, _KINDS[command.name], token.at)
        if "varexo_det" in (command.name, *options):
            found.deterministic.append(name)
        if "log" in options:
            found.positive.add(name)
        for option, (at, value) in options.items():
            if option.endswith(("deflator", "growth_factor")):
                if value is None:
                    raise Mistake(f"{option} needs a value.", at)
                table = found.deflators if command.name == "var" else found.growth_factors
                table[name] = Scaling(value, option.startswith("log"))


def _read_model(found: Declarations, command: Command) -> None:
    found.model_at = command.at if found.model_at is None else found.model_at
    found.model_options |= command.options
    for entry in command.entries:
        if isinstance(entry, Local):
            name = entry.name.text
            if name in found.locals or name in found.kinds:
                raise Mistake(f"{name!r} is already defined.", entry.name.at)
            found.locals[name] = entry
        else:
            found.equations.append(entry)
            for tag, (at, value) in entry.tags.items():
                if tag in ("endogenous", "exogenous", "parameter") and value is not None:
                    found.declare(str(value.value), _KINDS[tag], at)
        for node in _nodes(entry):
            if node.kind == "name" and node.children:
                letter = node.children[0].value
                if letter not in ("e", "x", "p"):
                    raise Mistake("Expected e, x or p after '|'.", node.children[0].at)
                found.declare(node.value, _KINDS[letter], node.at)


def _nodes(entry: Local | Equation) -> Iterable[Node]:
    roots = (
        [entry.value] if isinstance(entry, Local) else [entry.left, entry.right, entry.complement]
    )
    return (node for root in roots if root for node in root.walk())


def _note_usage(found: Declarations) -> None:
    scalings = [*found.growth_factors.values(), *found.deflators.values()]
    nodes = [node for scaling in scalings for node in scaling.expression.walk()]
    entries: list[Local | Equation] = [*found.locals.values(), *found.equations]
    for entry in entries:
        nodes += _nodes(entry)
    found.mentioned = {node.value for node in nodes if node.kind in ("name", "call")}
    if found.strict:
        return
    letters = {node.children[0].at for node in nodes if node.kind == "name" and node.children}
    for node in nodes:
        if node.kind == "name" and node.at not in letters:
            name = node.value
            if not (name in found.kinds or name in found.locals or name.lower() in _RESERVED):
                found.declare(name, EXOGENOUS, node.at)
    for name in found.names(ENDOGENOUS, EXOGENOUS):
        if name not in found.mentioned:
            del found.kinds[name]
