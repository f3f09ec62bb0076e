"""The model as the user declares it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

from strucchg._errors import ModelError
from strucchg._latex import latex_text
from strucchg.model.compiled import CompiledModel
from strucchg.model.expression import Equation, Expression, Operand, as_expression, walk
from strucchg.model.printing import as_latex, latex_symbol
from strucchg.model.series import Beyond, Data, as_data

if TYPE_CHECKING:
    import os

    from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False)
class Condition:
    """A named equation. With `complements` it need only hold while that is inside its bounds."""

    name: str
    lhs: Expression
    rhs: Expression
    complements: Expression | None = None
    lower: Expression | None = None
    upper: Expression | None = None

    def formulas(self) -> list[Expression]:
        parts = (self.lhs, self.rhs, self.complements, self.lower, self.upper)
        return [part for part in parts if part is not None]

    def bounds(self) -> list[Expression]:
        return [part for part in (self.lower, self.complements, self.upper) if part is not None]


class Model:
    """A dynamic model: parameters, variables, exogenous series and equations.

    Timing is Dynare's: ``k`` is chosen in the period, and ``k(-1)`` is given.

    Parameters
    ----------
    name
        Shown in results and messages.

    Examples
    --------
    >>> import strucchg as sc
    >>> model = sc.Model("growth")
    >>> alpha, beta = model.parameters(alpha=0.3, beta=0.9)
    >>> k, c = model.variables("k c", positive=True)
    >>> a = model.exogenous("a", 1.02**sc.t)
    >>> model.equation(k + c == a * k(-1) ** alpha, name="resources")
    >>> model.equation(c(+1) / c == beta * alpha * a(+1) * k ** (alpha - 1), name="euler")
    >>> path = sc.solve(model, periods=50, initial={"k": 1.0})
    >>> round(float(path["k"][0]), 10)  # alpha * beta * a * k(-1) ** alpha
    0.2754
    """

    def __init__(self, name: str = "model") -> None:
        self.name = name
        self._kinds: dict[str, str] = {}
        self._parameters: dict[str, float] = {}
        self._variables: dict[str, bool] = {}  # Whether each is positive.
        self._exogenous: dict[str, Expression | Data] = {}
        self._shocks: dict[str, Expression] = {}  # Standard deviations.
        self._conditions: dict[str, Condition] = {}
        self._reports: dict[str, Expression] = {}
        self._compilations: dict[object, Any] = {}

    def parameter(self, name: str, value: float) -> Expression:
        """Declare a parameter with its default value, which any solve may override."""
        if not isinstance(value, Real):
            raise ModelError(
                f"The parameter {name!r} needs a number, not {value!r}. A formula in other "
                "parameters needs no declaration: use it as it is."
            )
        symbol = self._declare(name, "parameter")
        self._parameters[name] = float(value)
        return symbol

    def parameters(self, /, **values: float) -> tuple[Expression, ...]:
        """Declare several parameters, and return them in order."""
        return tuple(self.parameter(name, value) for name, value in values.items())

    def variable(self, name: str, *, positive: bool = False) -> Expression:
        """Declare an unknown. One that is `positive` is solved for in logs, and stays above 0."""
        symbol = self._declare(name, "variable")
        self._variables[name] = bool(positive)
        return symbol

    def variables(
        self, names: str | Iterable[str], *, positive: bool = False
    ) -> tuple[Expression, ...]:
        """Declare several unknowns, named in a list or in a string with spaces or commas."""
        listed = names.replace(",", " ").split() if isinstance(names, str) else names
        return tuple(self.variable(name, positive=positive) for name in listed)

    def exogenous(
        self,
        name: str,
        values: Operand | ArrayLike,
        *,
        start: int | None = None,
        beyond: Beyond = "constant",
    ) -> Expression:
        """Declare a known series.

        Parameters
        ----------
        values
            A formula in `sc.t`, parameters and other exogenous series; a number; or data. A pandas
            Series or a dict carries its own period labels.
        start
            The label of the first value of unlabelled data. Default: the first period solved.
        beyond
            How data continue past either end: at the nearest value (``"constant"``), at the
            nearest growth rate (``"growth"``), or at ``"zero"``.
        """
        source: Expression | Data
        if isinstance(values, Expression):
            source = values
            require_exogenous(name, values)
        else:
            source = as_data(name, values, start, beyond)
        symbol = self._declare(name, "exogenous")
        self._exogenous[name] = source
        return symbol

    def shock(self, name: str, sd: Operand = 1.0) -> Expression:
        """Declare a normal innovation with mean zero; `sd` is a number or formula in parameters."""
        deviation = as_expression(sd)
        if deviation.op == "constant" and not 0 <= deviation.data < math.inf:
            raise ModelError(f"The sd of {name!r} must be finite and not negative; it is {sd}.")
        symbol = self._declare(name, "shock")
        self._shocks[name] = deviation
        return symbol

    def equation(
        self,
        equation: Equation,
        name: str | None = None,
        *,
        complements: Expression | None = None,
        lower: Operand | None = None,
        upper: Operand | None = None,
    ) -> None:
        """Add ``lhs == rhs``, which holds in every period.

        With `complements`, a variable or formula x, it is a complementarity condition:
        ``lower <= x <= upper``, and ``lhs == rhs`` strictly between the bounds, ``lhs >= rhs`` at
        the lower one, ``lhs <= rhs`` at the upper one. Bounds may be formulas. With neither bound
        given, the lower one is 0.
        """
        if not isinstance(equation, Equation):
            raise ModelError(f"An equation is written lhs == rhs with a symbol; got {equation!r}.")
        if complements is None and (lower is not None or upper is not None):
            raise ModelError("lower and upper are the bounds of complements=, which is missing.")
        if complements is not None and lower is None and upper is None:
            lower = 0.0
        name = f"equation {len(self._conditions) + 1}" if name is None else str(name)
        if name in self._conditions:
            raise ModelError(f"There is already an equation named {name!r}.")
        self._conditions[name] = Condition(
            name,
            equation.lhs,
            equation.rhs,
            None if complements is None else as_expression(complements),
            _bound(lower, -math.inf),
            _bound(upper, math.inf),
        )
        self._compilations.clear()

    def report(self, name: str, formula: Operand) -> Expression:
        """Add a series that results compute from the solution, and return its formula."""
        expression = as_expression(formula)
        self._declare(name, "report")
        self._reports[name] = expression
        return expression

    def to_mod(self, file: str | os.PathLike[str] | None = None, **problem: Any) -> str:
        """Return the model as the text of a Dynare file, and write it to `file` if one is given.

        Parameters
        ----------
        **problem
            `periods`, `initial`, `terminal`, `guess`, `parameters` and `exogenous`, as in
            `sc.solve`. With `periods` the file solves that problem. Dynare has no infinite horizon,
            so without `terminal` the file ends at the values that our solution reaches.
        """
        from strucchg.modfile._writer import write_mod

        return write_mod(self, file, **problem)

    def _declare(self, name: str, kind: str) -> Expression:
        if not isinstance(name, str) or not name.isidentifier():
            raise ModelError(f"{name!r} is not a name: use letters, digits and underscores.")
        if name in self._kinds:
            raise ModelError(f"{name!r} is already declared, as {self._kinds[name]}.")
        self._kinds[name] = kind
        self._compilations.clear()
        return Expression(kind, (), name)

    def _compile(
        self, replaced: frozenset[str] = frozenset(), *, static: bool = False
    ) -> CompiledModel:
        """The solvers' form of the model, kept until the model changes; see `CompiledModel`."""
        compiled: CompiledModel | None = self._compilations.get((replaced, static))
        if compiled is None:
            compiled = CompiledModel(copy(self), replaced, static=static)
            self._compilations[replaced, static] = compiled
        return compiled

    def __getstate__(self) -> dict[str, Any]:
        # Also makes copy.copy give a model that can change on its own.
        state = {key: copy(value) for key, value in vars(self).items()}
        return state | {"_compilations": {}}

    def __repr__(self) -> str:
        variables = (name + " > 0" * positive for name, positive in self._variables.items())
        lines = {
            "parameters": ", ".join(f"{k} = {v:.6g}" for k, v in self._parameters.items()),
            "variables": ", ".join(variables),
            "shocks": ", ".join(f"{name} (sd {sd})" for name, sd in self._shocks.items()),
        }
        sections = {
            "exogenous": [
                f"{name} = {source if isinstance(source, Expression) else _describe(source)}"
                for name, source in self._exogenous.items()
            ],
            "equations": [
                f"{item.name}: {item.lhs} = {item.rhs}"
                + (f"  while {' < '.join(map(str, item.bounds()))}" if item.bounds() else "")
                for item in self._conditions.values()
            ],
            "reports": [f"{name} = {formula}" for name, formula in self._reports.items()],
        }
        text = [f"Model {self.name!r}"]
        text += [f"  {title}: {line}" for title, line in lines.items() if line]
        text += ["\n    ".join([f"  {title}:", *rows]) for title, rows in sections.items() if rows]
        return "\n".join(text)

    def _repr_latex_(self) -> str:
        rows = []
        for item in self._conditions.values():
            bounds = " < ".join(map(as_latex, item.bounds()))
            condition = rf"\quad\text{{while }} {bounds}" if bounds else ""
            label = rf"\text{{{latex_text(item.name)}}}"
            rows.append(f"{as_latex(item.lhs)} &= {as_latex(item.rhs)}{condition} && {label}")
        for label, formulas in (("exogenous", self._exogenous), ("report", self._reports)):
            rows += [
                rf"{latex_symbol(name, 0)} &= {as_latex(formula)} && \text{{{label}}}"
                for name, formula in formulas.items()
                if isinstance(formula, Expression)
            ]
        return "$$\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}$$"


def require_exogenous(name: str, formula: Expression) -> None:
    """Refuse a formula for the exogenous series `name` that depends on a variable."""
    for node in walk([formula]):
        if node.op == "variable":
            raise ModelError(f"The exogenous {name!r} cannot depend on the variable {node}.")


def _bound(value: Operand | None, absent: float) -> Expression | None:
    if value is None or (isinstance(value, float) and value == absent):
        return None
    return as_expression(value)


def _describe(data: Data) -> str:
    if len(data.observations) == 1 and data.beyond == "constant":
        return f"{data.observations[0]:.6g}"
    start = "" if data.start is None else f" from {data.start}"
    return f"{len(data.observations)} values{start}, then {data.beyond}"
