"""Parameterized expectations: the settings, and the choice among its forms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np

from strucchg import _core
from strucchg._errors import ModelError, raise_together
from strucchg._types import Array
from strucchg.model.expression import Expression
from strucchg.solvers.expectations.own_path import OwnPathSimulator
from strucchg.solvers.expectations.pooled import DefaultBasis
from strucchg.solvers.expectations.regressors import PooledSimulator, RegressorRule
from strucchg.solvers.expectations.rule import quadrature_rule
from strucchg.solvers.expectations.settings import above_zero, whole
from strucchg.solvers.expectations.simulator import RuleSimulator
from strucchg.solvers.expectations.survey import Survey, with_survey
from strucchg.solvers.stochastic.method import SimulationMethod, Simulator, StochasticProblem

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


@dataclass(frozen=True, kw_only=True, eq=False)
class ParameterizedExpectations(SimulationMethod):
    """Replace each expectation by a regression, and repeat until the regression reproduces itself.

    By default one regression pools many training paths. It explains expectations, found by
    quadrature, with polynomials in time and in the states' distance from the path without shocks.
    The result's `solution` holds the coefficients, their standard errors and R-squared.

    With `regressors` and `own_path` it is the algorithm of Rubini and Moro (2019), "Stochastic
    Structural Change": each draw regresses what came about on its own path. The regressions are
    then in the result's `diagnostics`, with one row a draw.

    A term that keeps its sign is fitted in logs, any other in levels.

    Parameters
    ----------
    regressors
        Formulas in the variables of this period and the last, instead of the default basis. A
        constant is put first.
    own_path
        Whether each draw gets its own coefficients. It needs `regressors`.
    paths
        The training paths of a pooled regression. They do not depend on the seed.
    degree, time_degree
        Of the default basis. `degree` is by default 3 up to four states, 2 up to ten, and then 1.
    quadrature
        Gauss-Hermite nodes for each shock; by default a rule that suits their number. With 0,
        `regressors` explain what came about instead, as they always do on a draw's own path.
    lognormal_correction
        Whether half the residual variance is added to a regression of log outcomes.
    start
        The first coefficients of `regressors`, the constant's first, with a row for each term. By
        default, those that best mimic the first-order solution.
    damping
        The weight on the old coefficients, from 0 to below 1: by default 0.5 with `regressors`,
        else 0.
    restarts
        How often to begin again after a failure, each time with the damping halfway nearer to 1.
    anderson
        How many passes Anderson acceleration combines: by default 8 with `regressors`, else 40.
        With 0 there is damping alone.
    moving_bounds
        With ``anderson=0``: keep each coefficient within 10% of its start, plus 0.5 a pass.
    tolerance
        On the sum of squared changes that a regression makes to the coefficients; with
        ``anderson=0``, plus that of the residual's standard deviation.
    max_passes
        For the first attempt; each restart doubles it. By default 300, or 10,000 without Anderson.

    Examples
    --------
    >>> import strucchg as sc
    >>> model = sc.Model()
    >>> k, c = model.variables("k c", positive=True)
    >>> e = model.shock("e", sd=0.05)
    >>> y = sc.exp(e) * k(-1) ** 0.3
    >>> model.equation(k + c == y)
    >>> model.equation(1 / c == 0.9 * sc.E(0.3 * y(+1) / k / c(+1)))
    >>> method = sc.ParameterizedExpectations(regressors=[sc.log(k(-1)), e])
    >>> sims = sc.simulate(model, periods=50, initial={"k": 0.1}, seed=1, method=method)
    >>> sims.solution.coefficients.round(6)[0, 1:].tolist()
    [-0.3, -1.0]
    """

    regressors: Sequence[Expression] | None = None
    own_path: bool = False
    paths: int = 32
    degree: int | None = None
    time_degree: int = 6
    quadrature: int | None = None
    lognormal_correction: bool = True
    start: ArrayLike | None = None
    damping: float | None = None
    restarts: int = 4
    anderson: int | None = None
    moving_bounds: bool = False
    tolerance: float = 1e-14
    max_passes: int | None = None

    def __post_init__(self) -> None:
        mistakes = [
            *whole("paths", self.paths, 1),
            *whole("degree", self.degree, 1, 12),
            *whole("time_degree", self.time_degree, 0, 30),
            *whole("quadrature", self.quadrature, 0, 50),
            *whole("restarts", self.restarts, 0, 20),
            *whole("anderson", self.anderson, 0, 1000),
            *whole("max_passes", self.max_passes, 1, 10**9),
            *above_zero("tolerance", self.tolerance),
        ]
        damping = 0 if self.damping is None else self.damping
        if not (isinstance(damping, Real) and 0 <= float(damping) < 1):
            mistakes.append(
                f"damping is the weight on the old coefficients, in [0, 1); it is {damping!r}."
            )
        if self.regressors is None:
            needs = {"own_path": self.own_path, "start": self.start is not None}
            needs["quadrature=0"] = self.quadrature == 0
            mistakes += [f"{name} needs regressors=." for name, given in needs.items() if given]
        elif not isinstance(self.regressors, list | tuple) or not all(
            isinstance(item, Expression) for item in self.regressors
        ):
            mistakes.append(
                "regressors must be a list of formulas in the model's symbols, with no constant."
            )
        elif self.degree is not None:
            mistakes.append("degree belongs to the default basis, which regressors= replaces.")
        if self.own_path and self.quadrature:
            mistakes.append("own_path regresses what came about, so it takes no quadrature.")
        if self.moving_bounds and self.anderson != 0:
            mistakes.append("moving_bounds belongs to plain damping, so it needs anderson=0.")
        raise_together(mistakes)

    def _search(self) -> _core.SearchSettings:
        damping, memory = (0.0, 40) if self.regressors is None else (0.5, 8)
        memory = memory if self.anderson is None else self.anderson
        return _core.SearchSettings(
            damping if self.damping is None else self.damping,
            memory,
            self.tolerance,
            self.max_passes or (300 if memory else 10_000),
            self.restarts,
            self.moving_bounds,
        )

    def _start(self, rule: RegressorRule) -> Array | None:
        if self.start is None:
            return None
        try:
            start = np.atleast_2d(np.array(self.start, dtype=float))
        except (TypeError, ValueError):
            start = np.full(1, np.nan)
        if start.shape != rule.start.shape or not np.isfinite(start).all():
            raise ModelError(
                f"start must be {' x '.join(map(str, rule.start.shape))} finite numbers: for each "
                "expected term, the constant and a coefficient for each regressor."
            )
        return start

    def _prepare(self, problem: StochasticProblem, threads: int) -> Simulator:
        if (self.quadrature or 1) ** len(problem.shocks.names) > 10**6:
            raise ModelError(f"quadrature={self.quadrature} gives over a million nodes in all.")
        return with_survey(problem, self._solve, threads)

    def _own_paths(self, survey: Survey, varying: Sequence[str] = ()) -> OwnPathSimulator:
        assert self.regressors is not None
        rule = RegressorRule(survey, self.regressors, varying)
        return OwnPathSimulator(rule, self._start(rule), self._search(), self.lognormal_correction)

    def _solve(self, survey: Survey) -> Simulator:
        if self.own_path:
            return self._own_paths(survey)
        quadrature = None
        if self.quadrature != 0:
            quadrature = quadrature_rule(survey.problem.shocks, self.quadrature, most_points=35)
        if self.regressors is None:
            assert quadrature is not None
            basis = DefaultBasis(survey, self.degree, self.time_degree, self.paths)
            regression = basis.fit(self._search(), quadrature) if basis.rule.form.terms else None
            region = "the region that the training paths cover"
            return RuleSimulator(basis.rule, regression, region, np.inf, "Check the Euler errors.")
        rule = RegressorRule(survey, self.regressors)
        start = rule.start if (given := self._start(rule)) is None else given
        corrected = rule.corrected(self.lognormal_correction and quadrature is None)
        fit = rule.fit_pooled(self.paths, start, self._search(), corrected, quadrature)
        return PooledSimulator(rule.dynamics, *fit)
