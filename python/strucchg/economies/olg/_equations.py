"""The whole economy in the public model language, for the general solvers.

Nothing here is eliminated by hand: with forty ages there are 997 equations and 328 states.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from strucchg._types import Array
from strucchg.economies.olg._exogenous import Outlook, Trend
from strucchg.economies.olg._groups import EDUCATION, TYPES, group_of_spouse
from strucchg.economies.olg._innovations import covariance_root
from strucchg.economies.olg._steady_state import SteadyState
from strucchg.model.expression import Expression, Operand, as_expression
from strucchg.model.functions import E, exp, log, maximum, normcdf, power_mean, sqrt
from strucchg.model.model import Model

_TRENDS = ("ln_p0", "kbar_f", "kbar_m", "housework")


@dataclass(frozen=True, eq=False, repr=False)
class Equations:
    """A scenario as a `Model`, with what the general solvers need to start.

    Variables have the names of a `History`'s series, or are by working age and type, such as
    ``c_1_ll``: consumption ``c``, hours ``lf`` and ``lm``, value ``V``, and the assets ``a`` and
    mass ``p`` that couples of that age will have next year. Periods are calendar years.

    The shocks ``e_lnA``, ``e_f``... are standard normal and are mixed to the economy's covariance.
    The shocks ``u_lnA``, ``u_f``... have no variance, and add to the innovations any values that
    they are given. Known changes in a trend come through the series ``NAME_news``.

    Attributes
    ----------
    initial
        The states before the first year.
    steady
        Every variable in the final steady state: a guess, or a terminal condition.

    Examples
    --------
    >>> import strucchg as sc
    >>> from strucchg.economies import olg
    >>> small = olg.Economy(bands={"young": 2, "prime": 3, "old": 1}, beta=0.9, delta=0.3)
    >>> written = small.equations()
    >>> path = sc.solve(written.model, range(1967, 2011), initial=written.initial,
    ...                 guess=written.steady)
    >>> bool(abs(path["Y"] / small.transition()["Y"] - 1).max() < 1e-9)
    True
    """

    model: Model
    initial: Mapping[str, float]
    steady: Mapping[str, float]

    def __repr__(self) -> str:
        return f"Equations({len(self.steady)} variables, {len(self.initial)} states)"


def write_equations(initial: SteadyState, final: SteadyState, outlook: Outlook) -> Equations:
    """Write the economy that moves from one steady state to the other."""
    writer = _Writer(final)
    writer.exogenous_processes(outlook)
    writer.couples()
    writer.marriage()
    writer.markets()
    start = _by_name(initial)
    states = {name: value for name, value in start.items() if name.startswith(("a_", "p_"))}
    steady = _by_name(final)
    # The first year's values of the exogenous processes arrive as news.
    limits = {name: steady[name] for name in (*_shock_variables(final), *_TRENDS)}
    return Equations(writer.model, states | limits, steady)


def _shock_variables(state: SteadyState) -> list[str]:
    return ["lnA", *(f"factor_{name}" for name in state.parameters.groups.factors)]


def _by_name(state: SteadyState) -> dict[str, float]:
    lives, summary = state.lives, state.summary()
    groups = range(len(state.hours))
    names = ("K", "Y", "r", "q_f", "q_m", *(f"{x}_{i}" for x in "nw" for i in groups), *_TRENDS)
    values = {name: summary[name] for name in names}
    values |= dict(zip(_shock_variables(state), state.conditions.shocks.tolist(), strict=True))
    tables = {
        "c": lives.consumption,
        "lf": lives.hours_f,
        "lm": lives.hours_m,
        "V": lives.value,
        "p": state.masses,
        "a": lives.assets,
    }
    for letter, table in tables.items():
        for (age, couple), value in np.ndenumerate(table):
            if age or letter != "a":
                values[_name(letter, age, couple)] = float(value)
    return values


def _name(letter: str, age: int, couple: int) -> str:
    return f"{letter}_{age + 1}_{TYPES[couple]}"


class _Writer:
    def __init__(self, final: SteadyState) -> None:
        self.final, self.parameters = final, final.parameters
        self.model = Model("overlapping generations")
        self.cells = list(product(range(self.parameters.ages), range(len(TYPES))))
        self.group = group_of_spouse(self.parameters.bands)
        self.named: dict[str, Expression] = {}
        for name in ("beta", "delta", "alpha", "theta", "sigma", "matching_correlation"):
            self.named[name] = self.model.parameter(name, getattr(self.parameters, name))
        for name in _by_name(final):
            positive = name.split("_")[0] in ("c", "p", "n", "w", "q", "K", "Y")
            self.named[name] = self.model.variable(name, positive=positive)

    def cell(self, letter: str, age: int, couple: int) -> Expression:
        return self.named[_name(letter, age, couple)]

    def exogenous_processes(self, outlook: Outlook) -> None:
        parameters, model = self.parameters, self.model
        names = parameters.groups.shocks
        normals = [model.shock(f"e_{name}") for name in names]
        root = covariance_root(parameters.shock_covariance)
        for row, (name, variable) in enumerate(
            zip(names, _shock_variables(self.final), strict=True)
        ):
            drawn = sum(float(x) * e for x, e in zip(root[row], normals, strict=True) if x)
            process = Trend(
                parameters.initial_shocks[row : row + 1],
                parameters.shock_means[row],
                parameters.shock_persistence[row],
            )
            self.autoregression(variable, process, model.shock(f"u_{name}", sd=0.0) + drawn)
        for name, trend in zip(_TRENDS, outlook.trends, strict=True):
            self.autoregression(name, trend, 0.0)

    def autoregression(self, name: str, trend: Trend, innovation: Operand) -> None:
        limit, root = float(trend.limit), float(trend.persistence)
        gaps: Array = np.append(0.0, trend.known - limit)
        news = self.model.exogenous(
            f"{name}_news",
            gaps[1:] - root * gaps[:-1],
            start=self.parameters.first_year,
            beyond="zero",
        )
        x = self.named[name]
        self.model.equation(x == limit + root * (x(-1) - limit) + news + innovation, name=name)

    def spouse(self, sex: int, age: int, couple: int) -> tuple[Expression, Expression]:
        """Add a spouse's choice of hours; return the pay and the term in utility."""
        preferences, education = self.final.preferences, EDUCATION[sex, couple]
        weight = float(preferences.weight[sex, education, age])
        s = float(preferences.curvature[sex, education])
        letter = ("lf", "lm")[sex]
        hours, wage = (
            self.cell(letter, age, couple),
            self.named[f"w_{self.group[sex, age, couple]}"],
        )
        chores: Operand = 0.0 if sex else self.named["housework"]
        ratio = weight * self.cell("c", age, couple) / wage
        if preferences.utility == "leisure":
            wish, leisure = 1 - chores - ratio ** (1 / s), 1 - chores - hours
            utility = log(leisure) if s == 1 else (leisure ** (1 - s) - 1) / (1 - s)
        else:
            wish, utility = ratio ** (-1 / s) - chores, -((hours + chores) ** (1 + s)) / (1 + s)
        self.model.equation(hours == maximum(0, wish), name=f"hours {_name(letter, age, couple)}")
        return wage * hours, weight * utility

    def couples(self) -> None:
        equation, beta, r = self.model.equation, self.named["beta"], self.named["r"]
        for age, couple in self.cells:
            label = f"age {age + 1}, {TYPES[couple]}"
            c, value = self.cell("c", age, couple), self.cell("V", age, couple)
            (pay_f, utility_f), (pay_m, utility_m) = (self.spouse(x, age, couple) for x in (0, 1))
            income, spending, utility = pay_f + pay_m, c, log(c) + utility_f + utility_m
            if age > 0:
                income += (1 + r) * self.cell("a", age, couple)(-1)
            if age < self.parameters.ages - 1:
                survival = float(self.parameters.survival[age])
                a, next_c, next_value, mass = (self.cell(x, age + 1, couple) for x in "acVp")
                spending += survival * a
                utility += beta * survival * E(next_value(+1))
                equation(1 / c == beta * E((1 + r(+1)) / next_c(+1)), name=f"Euler, {label}")
                equation(
                    mass == survival * self.cell("p", age, couple)(-1), name=f"ageing, {label}"
                )
            equation(spending == income, name=f"budget, {label}")
            equation(value == utility, name=f"value, {label}")

    def marriage(self) -> None:
        named, equation = self.named, self.model.equation
        women, men = named["q_f"], named["q_m"]
        spread = sqrt(women * (1 - women) * men * (1 - men))
        both = women * men + named["matching_correlation"] * spread
        shares = (1 - women - men + both, women - both, men - both, both)
        for couple, share in enumerate(shares):
            entrants = exp(named["ln_p0"]) * share
            equation(self.cell("p", 0, couple) == entrants, name=f"entry, {TYPES[couple]}")
        for sex, (letter, college) in enumerate((("f", women), ("m", men))):
            gain = sum(
                share * E(self.cell("V", 0, couple)(+1)) / (college if graduate else college - 1)
                for couple, (share, graduate) in enumerate(zip(shares, EDUCATION[sex], strict=True))
            )
            deviation = float(np.sqrt(self.parameters.cost_variance[sex]))
            chosen = normcdf((log(gain) - named[f"kbar_{letter}"]) / deviation)
            equation(college == chosen, name=f"college, {letter}")

    def markets(self) -> None:
        named, model, groups = self.named, self.model, self.parameters.groups
        alpha, theta, sigma = named["alpha"], named["theta"], named["sigma"]
        capital, output, log_a = named["K"], named["Y"], named["lnA"]
        supply = [as_expression(0.0)] * len(groups)
        assets = spending = as_expression(0.0)
        for age, couple in self.cells:
            mass = self.cell("p", age, couple)(-1)
            spending += mass * self.cell("c", age, couple)
            if age > 0:
                assets += mass * self.cell("a", age, couple)(-1)
            for sex, letter in enumerate(("lf", "lm")):
                supply[self.group[sex, age, couple]] += mass * self.cell(letter, age, couple)

        hours = [named[f"n_{group}"] for group in range(len(groups))]
        factors = [named[name] for name in _shock_variables(self.final)[1:]]
        efficiency = [
            exp(sum(x for x, loads in zip(factors, row, strict=True) if loads))
            for row in groups.loadings
        ]
        terms = [(z * n) ** sigma for z, n in zip(efficiency, hours, strict=True)]
        labour = as_expression(sum(terms)) ** (1 / sigma)
        tfp = exp(log_a / theta) if self.parameters.theta else 1.0
        model.equation(capital == assets, name="capital")
        model.equation(
            output == tfp * power_mean([capital, labour], [alpha, 1 - alpha], theta), name="output"
        )
        rental = alpha * exp(log_a) * (capital / output) ** (theta - 1)
        model.equation(named["r"] + named["delta"] == rental, name="interest")
        scale = (1 - alpha) * exp(log_a) * output ** (1 - theta) * labour ** (theta - sigma)
        for group, n in enumerate(hours):
            model.equation(n == supply[group], name=f"hours of {groups.describe(group)}")
            model.equation(
                named[f"w_{group}"] == scale * terms[group] / n,
                name=f"wage of {groups.describe(group)}",
            )
        model.report("C", spending)
        model.report("hours", sum(hours))
