"""One perfect-foresight equilibrium in sequence space, with the checks that every solve passes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from strucchg import _olg
from strucchg._errors import SolveError
from strucchg._types import Array
from strucchg.economies.olg._exogenous import Outlook
from strucchg.economies.olg._steady_state import (
    GOODS_TOLERANCE,
    SteadyState,
    market_name,
    normal_share,
    refuse_negative_shares,
)

# Columns of the core's outcomes.
OUTPUT, CONSUMPTION, NEXT_CAPITAL, INTEREST, WAGES = 0, 1, 2, 3, slice(4, None)

# The core's residual for a supply of zero.
_NO_SUPPLY = np.log(0.1) - 1
_MOST_ITERATIONS = 80
_MOST_REFRESHES = 4
_SHORTEST_STRIDE = 1 / 32
_MOST_LENGTHENINGS = 8


class State(NamedTuple):
    """Where the economy stands once a date's shocks are seen; dates count from 0."""

    date: int
    shocks: Array
    assets: Array
    masses: Array


class Accuracy(NamedTuple):
    """The largest residual allowed, and the largest effect of the horizon on the dates kept."""

    residual: float
    horizon: float


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A solved path. `markets` stays evaluated at it, ready for derivatives."""

    markets: _olg.Markets
    factors: _olg.Factors
    exogenous: Array
    unknowns: Array
    outcomes: Array
    iterations: int
    residual: float
    goods_error: float
    horizon_error: float = np.nan


class _Problem(NamedTuple):
    exogenous: Array
    assets: Array
    masses: Array


class _Attempt(NamedTuple):
    markets: _olg.Markets
    factors: _olg.Factors
    unknowns: Array
    iterations: int
    residual: float


class SequenceSolver:
    """Solves every problem of one economy with the factors of its final steady state.

    It is never changed once made, so threads can share it.
    """

    def __init__(self, final: SteadyState) -> None:
        self.final = final
        self.parameters = parameters = final.parameters
        self._preferences = final.preferences._compiled()
        self._technology = (
            parameters.alpha,
            parameters.delta,
            parameters.theta,
            parameters.sigma,
            parameters.matching_correlation,
            *np.sqrt(parameters.cost_variance),
        )
        self._final_unknowns = final.unknowns
        dates = 2 * parameters.ages + 1
        markets = self._markets(self._stationary(dates))
        markets.evaluate(self.padded(final.unknowns[None], dates), True)
        try:
            self.factors = _olg.Factors(markets, True)
        except ValueError:
            raise SolveError(
                "The Jacobian at the final steady state is singular, so paths near it are not "
                "determined.",
                kind="singular",
            ) from None

    def padded(self, unknowns: Array, dates: int) -> Array:
        """Cut a path to `dates`, or extend it with the final steady state."""
        rest = np.tile(self._final_unknowns, (max(dates - len(unknowns), 0), 1))
        return np.vstack([unknowns[:dates], rest])

    def solve(
        self,
        outlook: Outlook,
        state: State,
        guess: Array,
        *,
        keep: int,
        accuracy: Accuracy,
        lengthen: bool = True,
    ) -> Equilibrium:
        """Solve over as many dates as `guess`, or more until the first `keep` stop moving."""
        ages = self.parameters.ages
        for _ in range(_MOST_LENGTHENINGS):
            dates = len(guess)
            longer = _Problem(
                outlook.table(state.date, state.shocks, dates + ages), state.assets, state.masses
            )
            problem = longer._replace(exogenous=longer.exogenous[:dates])
            solved = self._solve(problem, guess, state.date, accuracy.residual)
            # One Newton step on a longer horizon shows what the truncation costs.
            guess = self.padded(solved.unknowns, dates + ages)
            step = self.factors.solve(self._markets(longer).evaluate(guess))
            error = float(np.abs(step[:keep]).max())
            if error <= accuracy.horizon or not lengthen:
                return replace(solved, horizon_error=error)
            guess = self.padded(guess, dates + max(ages // 2, dates // 4, 10))
        raise SolveError(
            f"The path from {self._year(state.date)} still depends on its horizon after {dates} "
            f"years (by {error:.2g}). The economy does not settle, or settles too slowly.",
            kind="horizon",
            period=self._year(state.date),
            residual=error,
        )

    def respond(
        self, equilibrium: Equilibrium, productivity: Array, date: int
    ) -> tuple[Array, Array]:
        """First-order changes in unknowns and outcomes, for a change in expected productivity."""
        markets, tolerance = equilibrium.markets, 1e-8 * np.abs(productivity).max()
        factors = equilibrium.factors
        for _ in range(2):
            changes, _, residual = markets.respond(
                factors, productivity, tolerance, _MOST_ITERATIONS
            )
            if residual <= tolerance:
                return changes, markets.outcomes(True)
            factors = self._refreshed(markets, equilibrium.unknowns) or factors
        raise self._failure(markets.differentiate(changes, productivity), date, "response")

    def _year(self, date: int) -> int:
        return self.parameters.first_year + date

    def _stationary(self, dates: int) -> _Problem:
        final = self.final
        conditions = final.conditions
        row = [
            conditions.log_entry,
            *final.college_cost,
            conditions.housework,
            *self.parameters.productivity(conditions.shocks),
        ]
        return _Problem(np.tile(row, (dates, 1)), final.lives.assets, final.masses)

    def _markets(self, problem: _Problem) -> _olg.Markets:
        terminal = self.final.interest, self.final.wages, self.final.conditions.housework
        return _olg.Markets(self._preferences, self._technology, *problem, terminal)

    def _solve(self, problem: _Problem, guess: Array, date: int, tolerance: float) -> Equilibrium:
        attempt = self._attempt(problem, self.factors, guess, tolerance)
        if attempt.residual > tolerance:
            attempt = self._continue(problem, date, tolerance)
        markets, unknowns = attempt.markets, attempt.unknowns
        markets.evaluate(unknowns, True)
        outcomes = markets.outcomes()
        self._refuse_negative_shares(unknowns, date)
        return Equilibrium(
            markets,
            attempt.factors,
            problem.exogenous,
            unknowns,
            outcomes,
            attempt.iterations,
            attempt.residual,
            self._goods_error(unknowns, outcomes, date),
        )

    def _attempt(
        self, problem: _Problem, factors: _olg.Factors, guess: Array, tolerance: float
    ) -> _Attempt:
        """Iterate with the factors given; whenever that stalls, with those of the best point."""
        markets = self._markets(problem)
        total, before = 0, np.inf
        for _ in range(1 + _MOST_REFRESHES):
            guess, iterations, residual = markets.clear(factors, guess, tolerance, _MOST_ITERATIONS)
            total += iterations
            if residual <= tolerance or not residual < 0.5 * before:
                break
            factors, before = self._refreshed(markets, guess) or factors, residual
        return _Attempt(markets, factors, guess, total, residual)

    @staticmethod
    def _refreshed(markets: _olg.Markets, unknowns: Array) -> _olg.Factors | None:
        markets.evaluate(unknowns, True)
        try:
            return _olg.Factors(markets, False)
        except ValueError:
            return None

    def _continue(self, problem: _Problem, date: int, tolerance: float) -> _Attempt:
        """Move from the final steady state to the problem, in strides that adapt."""
        dates = len(problem.exogenous)
        easy = self._stationary(dates)
        guess, factors = self.padded(self._final_unknowns[None], dates), self.factors
        reached, stride, total = 0.0, 0.5, 0
        while True:
            share = min(1.0, reached + stride)
            blend = _Problem(
                *(share * x + (1 - share) * y for x, y in zip(problem, easy, strict=True))
            )
            wanted = tolerance if share == 1 else 1e-6
            attempt = self._attempt(blend, factors, guess, wanted)
            total += attempt.iterations
            if attempt.residual > wanted:
                stride = (share - reached) / 2
                if stride < _SHORTEST_STRIDE:
                    raise self._failure(
                        attempt.markets.evaluate(attempt.unknowns),
                        date,
                        "equilibrium",
                        f" Paths were found up to {reached:.0%} of the way from the final steady "
                        "state, so the start or the shocks may be too far from it.",
                    )
            elif share == 1:
                return attempt._replace(iterations=total)
            else:
                reached, guess, factors = share, attempt.unknowns, attempt.factors

    def _failure(self, residuals: Array, date: int, what: str, advice: str = "") -> SolveError:
        sizes = np.where(np.isfinite(residuals), np.abs(residuals), np.inf)
        offset, column = map(int, np.unravel_index(sizes.argmax(), sizes.shape))
        market, size = market_name(self.parameters.groups, column), float(sizes.max())
        if not np.isfinite(size):
            fault = "is undefined, as prices overflow or some couples cannot repay their debts"
        elif column >= 3 and np.isclose(residuals[offset, column], _NO_SUPPLY):
            fault = "has no supply, and every group must work some hours"
        else:
            fault = f"is out by {size:.2g}"
        return SolveError(
            f"No {what} found from {self._year(date)}: in {self._year(date + offset)}, {market} "
            f"{fault}.{advice}",
            kind="stalled" if np.isfinite(size) else "domain",
            equation=market,
            period=self._year(date + offset),
            residual=size,
        )

    def _refuse_negative_shares(self, unknowns: Array, date: int) -> None:
        year = self._year(date)
        refuse_negative_shares(
            self.parameters,
            normal_share(unknowns[:, 1:3]),
            lambda offset: f"{year + offset}" + f", as foreseen in {year}" * (offset > 0),
            year,
        )

    def _goods_error(self, unknowns: Array, outcomes: Array, date: int) -> float:
        """The goods market is not imposed, so by Walras's law it tests all the rest."""
        investment = outcomes[:, NEXT_CAPITAL] - (1 - self.parameters.delta) * np.exp(
            unknowns[:, 0]
        )
        gaps = np.abs((outcomes[:, CONSUMPTION] + investment) / outcomes[:, OUTPUT] - 1)
        worst = int(gaps.argmax())
        if not gaps[worst] <= GOODS_TOLERANCE:
            raise SolveError(
                f"In {self._year(date + worst)}, the goods market is out by {gaps[worst]:.2g} of "
                "output, although the other markets clear. The path is not an equilibrium.",
                equation="the goods market",
                period=self._year(date + worst),
                residual=float(gaps[worst]),
            )
        return float(gaps[worst])
