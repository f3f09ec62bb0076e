"""Running a file from top to bottom: MATLAB's control flow, and what may be skipped.

Up to the last solve nothing that could change a result is passed over. After it, statements run
only as far as they lead to a `steady`, `resid` or `check`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from strucchg._errors import SolveError, listing, suggestion
from strucchg.modfile import _keywords
from strucchg.modfile._matlab import values
from strucchg.modfile._matlab.functions import DISPLAY
from strucchg.modfile._matlab.values import Unevaluable, Unknown
from strucchg.modfile._matlab.workspace import Workspace
from strucchg.modfile._program import Branch, Control, Native, Statement, walk
from strucchg.modfile._source import Mistake, Text
from strucchg.modfile._state import DynareGlobals
from strucchg.modfile._statements import Command
from strucchg.modfile._syntax import Node, Token

_DECLARATIVE = _keywords.DECLARATIONS | {"model", "steady_state_model"}


class _Jump(Exception):
    """A break, continue or return on its way out."""


class Notices:
    """What was skipped, and other remarks. A statement in a loop is mentioned once."""

    def __init__(self, text: Text) -> None:
        self._text = text
        self._groups: dict[str, dict[int, str]] = {}

    def add(self, message: str, at: int, name: str = "") -> None:
        self._groups.setdefault(message, {})[at] = name

    def lines(self) -> list[str]:
        found = []
        for message, names in self._groups.items():
            first, *rest = sorted(names)
            which = listing(name for name in dict.fromkeys(names.values()) if name)
            more = f" ({len(names)} statements, to {self._text.place(rest[-1])})" if rest else ""
            found.append(f"{self._text.place(first)}: {message}{which and ': '}{which}{more}.")
        return found


class Script:
    def __init__(
        self,
        program: list[Statement],
        workspace: Workspace,
        dynare: DynareGlobals,
        obey: Callable[[Command], None],
        notices: Notices,
        text: Text,
    ) -> None:
        self._program = program
        self._workspace = workspace
        self._dynare = dynare
        self._obey = obey
        self._notices = notices
        self._text = text
        commands = [item for item in walk(program) if isinstance(item, Command)]
        solves = [item.at for item in commands if item.name in _keywords.SOLVES]
        reports = [item.at for item in commands if item.name in _keywords.REPORTS]
        self._strict_until = max(solves, default=len(text.content))
        self._run_until = max([self._strict_until, *reports])
        self._guarded = 0

    def run(self) -> None:
        try:
            self._run(self._program)
        except _Jump as jump:
            keyword, at = jump.args
            if keyword != "return":
                raise Mistake(f"{keyword!r} stands outside a loop.", at) from None

    def _run(self, body: list[Statement]) -> None:
        for statement in body:
            if statement.name in _DECLARATIVE and isinstance(statement, Command):
                continue
            optional = statement.at > self._strict_until and not self._workspace.loop_depth
            try:
                if not optional or statement.at <= self._run_until:
                    self._execute(statement)
                    continue
            except Mistake as mistake:
                if not optional:
                    raise mistake.placed(statement.at) from None
            except SolveError as error:
                if not optional:
                    raise
                self._notices.add(str(error).rstrip("."), statement.at)
            # A steady state computed after a skipped line might not be Dynare's.
            self._run_until = 0
            self._notices.add("skipped after the last solve", statement.at, statement.name)

    def _execute(self, statement: Statement) -> None:
        self._workspace.spend(2)
        if isinstance(statement, Control):
            self._control(statement)
        elif isinstance(statement, Native):
            self._native(statement)
        elif statement.name in _keywords.HARMLESS:
            self._skip(statement)
        else:
            self._obey(statement)

    def _skip(self, statement: Statement) -> None:
        self._notices.add("skipped, with no effect on a solve", statement.at, statement.name)

    def _native(self, statement: Native) -> None:
        workspace, name = self._workspace, statement.name
        is_variable = name in workspace.variables
        if statement.split is not None and not self._is_display_command(statement):
            workspace.check_names(self._tokens_read(statement))
            self._assign(statement)
        elif name in ("break", "continue", "return"):
            raise _Jump(name, statement.at)
        elif name in ("clear", "clearvars") and not is_variable:
            self._clear(statement)
        elif name in ("error", "assert") and not is_variable:
            self._stop(statement)
        elif name == "set_param_value":
            self._set_parameter(statement)
        else:
            self._check_harmless(statement)
            self._skip(statement)

    @staticmethod
    def _tokens_read(statement: Native) -> list[Token]:
        target = statement.tokens[: statement.split]
        return statement.right_side + ([] if statement.name == "[" else target[1:])

    def _is_display_command(self, statement: Native) -> bool:
        """Whether this is like `hold on` or `print -depsc`, whose words are mere text."""
        tokens = statement.tokens
        return (
            statement.name in DISPLAY
            and statement.name not in self._workspace.variables
            and len(tokens) > 1
            and tokens[1].at > statement.at + len(statement.name)
            and tokens[1].type not in ("(", "=", "UPDATE")
        )

    def _check_harmless(self, statement: Native) -> None:
        """Refuse a statement with no assignment unless all that it does is to show something."""
        tokens = statement.tokens
        if self._is_display_command(statement):
            return
        if statement.name == "global" and all(t.text in self._dynare.names for t in tokens[1:]):
            return
        # Without a result, load sets variables of its own choosing.
        is_known = self._workspace.knows(statement.name) and statement.name != "load"
        if not is_known and tokens[0].type == "NAME":
            hint = suggestion(statement.name, [*_keywords.ALL, *self._workspace.variables])
            raise Mistake(f"{statement.name!r} is not supported, and could change a solve.{hint}")
        self._workspace.check_names(tokens)
        if tokens[0].type == "~":  # A leading ! is a shell command.
            raise Mistake("This statement is not supported, and could change a solve.")
        if statement.name not in DISPLAY or statement.name in self._workspace.variables:
            _ = statement.expression  # Octave's x++ must not pass for a display of x.

    def _assign(self, statement: Native) -> None:
        workspace = self._workspace
        assert statement.split is not None
        sign = statement.tokens[statement.split].text
        try:
            if statement.name == "[":
                self._assign_several(statement)
            elif sign != "=":
                old, change = map(workspace.value, (statement.target, statement.expression))
                workspace.assign(statement.target, values.combine(sign[0], old, change))
            elif [token.text for token in statement.right_side] == ["[", "]"]:
                workspace.assign(statement.target, None)
            else:
                workspace.assign(statement.target, workspace.value(statement.expression))
        except Unevaluable as mistake:
            # In a try block, what we cannot compute may be an error that MATLAB would catch.
            if self._guarded:
                raise
            self._forget(statement, mistake)

    def _assign_several(self, statement: Native) -> None:
        """Carry out [a, b] = f(x), where the targets are plain names or ~."""
        inside = statement.tokens[1 : (statement.split or 0) - 1]
        targets = [token for token in inside if token.type != ","]
        if any(t.type not in ("NAME", "~") or t.text in self._dynare.names for t in targets):
            raise Unevaluable("Several results can go only to plain variables.")
        results = self._workspace.results(statement.expression)
        if len(results) != len(targets):
            raise Unevaluable(f"This call is evaluated only with {len(results)} results.")
        for target, result in zip(targets, results, strict=True):
            if target.type == "NAME":
                self._workspace.store(target.text, result)

    def _forget(self, statement: Native, mistake: Mistake) -> None:
        """Mark what an assignment would have set as unknown, unless a solve depends on it."""
        target = statement.tokens[: statement.split]
        place = self._text.place(statement.at)
        unknown = Unknown(f"it is set at {place}. {mistake.message[-400:]}")
        roots = [t for t in target if t.type == "NAME"] if statement.name == "[" else target[:1]
        field = target[2].text if len(target) > 2 and target[1].type == "." else None
        for root in roots:
            if self._dynare.is_harmless(root.text, field):
                self._dynare.write(root.text, field, unknown)
            elif root.text in self._dynare.names:
                raise mistake
            else:
                self._workspace.store(root.text, unknown)
                self._notices.add("not evaluated, as no solve needs it", statement.at, root.text)

    def _clear(self, statement: Native) -> None:
        names = [token.text for token in statement.tokens[1:] if token.type == "NAME"]
        wide = {"all", "global", "variables", *self._dynare.names}
        if not names or len(names) < len(statement.tokens) - 1 or wide & set(names):
            raise Mistake("Only named variables can be cleared: Dynare needs its own.")
        for name in names:
            self._workspace.variables.pop(name, None)

    def _arguments(self, call: Native) -> list[Node]:
        self._workspace.check_names(call.tokens[1:])
        steps = call.expression.children[1:] if call.expression.kind == "access" else []
        return steps[0].children if len(steps) == 1 else []

    def _set_parameter(self, statement: Native) -> None:
        arguments = self._arguments(statement)
        if len(arguments) != 2:
            raise Mistake("Expected set_param_value('name', value).")
        name, value = map(self._workspace.value, arguments)
        name = self._dynare.parameter(name)
        self._workspace.store(name, self._dynare.set_parameter(name, value))

    def _stop(self, statement: Native) -> None:
        arguments = self._arguments(statement)
        if statement.name == "assert":
            try:
                if len(arguments) != 1 and [part.kind for part in arguments[1:2]] != ["string"]:
                    raise Unevaluable("Octave's comparing assert is not evaluated.")
                if values.is_true(self._workspace.value(arguments[0])):
                    return
            except Unevaluable:
                self._skip(statement)
                return
        raise Mistake(f"The file stops here with its own {statement.name}.")

    def _control(self, control: Control) -> None:
        first = control.branches[0]
        if control.name == "function":
            raise Mistake("Defining a function is not supported; x = @(a) ... is.")
        if control.name == "try":
            self._guarded += 1
            try:
                self._run(first.body)
            finally:
                self._guarded -= 1
        elif control.name in ("if", "switch"):
            try:
                chosen = next(self._chosen(control), None)
            except Unevaluable as mistake:
                self._pass_over(control, mistake)
            else:
                self._run(chosen.body if chosen else [])
        else:
            self._loop(control, first)

    def _evaluate(self, header: Native) -> Any:
        self._workspace.check_names(header.right_side)
        return self._workspace.value(header.expression)

    def _chosen(self, control: Control) -> Iterator[Branch]:
        subject: str | float = ""
        for branch in control.branches:
            if branch.keyword in ("else", "otherwise"):
                yield branch
            elif branch.header.split is not None:
                raise Mistake(
                    "A condition cannot assign. To compare, write '=='.", branch.header.at
                )
            elif branch.keyword == "switch":
                subject = _label(self._evaluate(branch.header))
            elif branch.keyword == "case":
                label = self._evaluate(branch.header)
                labels = label.flat if values.is_cell(label) else [label]
                if subject in map(_label, labels):
                    yield branch
            elif values.is_true(self._evaluate(branch.header)):
                yield branch

    def _loop(self, control: Control, branch: Branch) -> None:
        rounds = self._rounds(control, branch.header)
        with self._workspace.looping():
            while True:
                try:
                    if not next(rounds, False):
                        return
                except Unevaluable as mistake:
                    self._pass_over(control, mistake)
                    return
                try:
                    self._run(branch.body)
                except _Jump as jump:
                    if jump.args[0] == "return":
                        raise
                    if jump.args[0] == "break":
                        return

    def _rounds(self, control: Control, header: Native) -> Iterator[bool]:
        if header.split != (None if control.name == "while" else 1):
            raise Mistake("Expected 'for NAME = values' or 'while condition'.")
        while control.name == "while":
            self._workspace.spend(6)
            yield values.is_true(self._evaluate(header))
        table = values.matrix(self._evaluate(header))
        if table.size == 0:
            self._workspace.store(header.name, table)
        for column in table.T if table.size else ():
            self._workspace.spend(2)
            is_number = column.shape == (1,) and column.dtype == float
            self._workspace.store(header.name, column.item() if is_number else column[:, None])
            yield True

    def _pass_over(self, control: Control, mistake: Mistake) -> None:
        """Skip a block whose condition is unknown, if no branch of it could change a solve."""
        if self._guarded:
            raise mistake
        for statement in walk([control]):
            self._workspace.spend(2)
            if isinstance(statement, Control):
                for branch in statement.branches:
                    self._workspace.check_names(branch.header.right_side)
                    if branch.header.split is not None:
                        self._forget(branch.header, mistake)
            elif isinstance(statement, Command):
                if statement.name not in _keywords.HARMLESS | _DECLARATIVE:
                    raise mistake
            elif statement.split is not None:
                self._workspace.check_names(self._tokens_read(statement))
                self._forget(statement, mistake)
            elif statement.name not in ("error", "assert"):
                try:
                    self._check_harmless(statement)
                except Mistake:
                    raise mistake from None
        self._skip(control)


def _label(value: Any) -> str | float:
    return value if isinstance(value, str) else values.scalar(value)
