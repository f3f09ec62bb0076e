"""The economy as a user meets it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from strucchg._errors import ModelError, raise_together, suggestion
from strucchg._types import Array
from strucchg.economies.olg._calibration import calibrate
from strucchg.economies.olg._checks import whole, whole_numbers
from strucchg.economies.olg._equations import Equations, write_equations
from strucchg.economies.olg._equilibrium import Accuracy, Equilibrium, SequenceSolver, State
from strucchg.economies.olg._exogenous import Outlook, removed_trends
from strucchg.economies.olg._history import History, named_series, next_masses
from strucchg.economies.olg._households import Lives
from strucchg.economies.olg._innovations import covariance_root, draw_innovations, given_innovations
from strucchg.economies.olg._parameters import Parameters
from strucchg.economies.olg._responses import LinearModel, Responses, first_order_responses
from strucchg.economies.olg._steady_state import Conditions, SteadyState, steady_state

if TYPE_CHECKING:
    import pandas as pd

_PATH_ACCURACY = Accuracy(residual=1e-11, horizon=1e-9)
_DATE_ACCURACY = Accuracy(residual=1e-10, horizon=1e-8)
_RESPONSE_ACCURACY = Accuracy(residual=1e-10, horizon=1e-5)
_MOST_YEARS = 5000


class Economy:
    """Mennuni's (2013) overlapping generations of couples, with a changing labour force.

    Keywords are those of `Parameters`; the defaults describe the United States from 1967. The
    economy is calibrated as it is made. It can be pickled and shared between threads.

    Methods take a `scenario`: ``"original"``, or one in which a trend stays at its final value from
    the start: ``"no_gender"`` (housework), ``"no_age"`` (entry), ``"no_education"`` (the cost of
    college) or ``"none"`` (all three).

    Attributes
    ----------
    parameters : Parameters
    final : SteadyState
        The limit of every path, with the calibrated preferences.

    Examples
    --------
    >>> from strucchg.economies import olg
    >>> economy = olg.Economy(beta=0.97)
    >>> round(float(economy.transition()["Y"][0]), 2)
    211.97
    >>> economy.simulate(seed=1)["hours"].shape
    (44,)
    """

    def __init__(self, **parameters: Any) -> None:
        known = [field.name for field in fields(Parameters)]
        raise_together(
            [
                f"The economy has no parameter {name!r}.{suggestion(name, known)}"
                for name in parameters
                if name not in known
            ]
        )
        self.parameters = Parameters(**parameters)
        values = vars(self.parameters)
        self._given = {name: values[name] for name, x in parameters.items() if x is not None}
        self.final = calibrate(self.parameters)
        self._initial: dict[str, SteadyState] = {}

    def __repr__(self) -> str:
        given = (
            f"{name}={value!r}" if np.ndim(value) == 0 else f"{name}=..."
            for name, value in self._given.items()
        )
        return f"Economy({', '.join(given)})"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_solver"}

    def replace(self, **changes: Any) -> Economy:
        """A newly calibrated economy with some parameters changed."""
        return Economy(**(self._given | changes))

    def initial(self, scenario: str = "original") -> SteadyState:
        """The steady state at the first year's exogenous values, where paths start."""
        removed = removed_trends(scenario)
        if scenario not in self._initial:
            parameters, final = self.parameters, self.final
            conditions = Conditions(
                parameters.initial_shocks,
                0.0 if "age" in removed else parameters.initial_log_entry,
                parameters.final_housework if "gender" in removed else parameters.housework[0],
            )
            costs, college = None, None
            if "education" in removed:
                costs = final.college_cost
            elif scenario == "original" and parameters.college_costs is None:
                college = parameters.initial_college
            else:
                costs = self._college_costs()[0]
            self._initial[scenario] = steady_state(
                final, conditions, college=college, costs=costs, label="initial"
            )
        return self._initial[scenario]

    def transition(
        self, scenario: str = "original", *, years: int | None = None, horizon: int | None = None
    ) -> History:
        """The perfect-foresight path, with no innovations.

        Parameters
        ----------
        years
            How many to return; by default ``parameters.years``.
        horizon
            How many to solve. By default it grows until the years returned move by under 1e-9.
        """
        years = self._years(years)
        ahead = years + 4 * self.parameters.ages if horizon is None else horizon
        state = self._start(scenario)
        solved = self._solver.solve(
            self._outlook(scenario),
            state,
            self._flat_guess(scenario, whole("horizon", ahead, years, 2 * _MOST_YEARS)),
            keep=years,
            accuracy=_PATH_ACCURACY,
            lengthen=horizon is None,
        )
        record = _Record(self.parameters, scenario)
        record.add(solved, state, self._outlook(scenario), years)
        return record.history(np.zeros((years, len(state.shocks))))

    def innovations(self, seed: int, draw: int = 0, *, years: int | None = None) -> Array:
        """The random innovations of one draw, years by ``parameters.groups.shocks``."""
        root = covariance_root(self.parameters.shock_covariance)
        return draw_innovations(root, self._years(years), seed, draw)

    def simulate(
        self,
        scenario: str = "original",
        *,
        shocks: Any = None,
        seed: int | None = None,
        draw: int = 0,
        years: int | None = None,
    ) -> History:
        """A stochastic history along the transition, by the extended path.

        Each year's innovations come as a surprise, and the whole future is then solved again with
        none expected. The result is a pure function of the arguments.

        Parameters
        ----------
        shocks
            Innovations from the first year on: an array of years by ``parameters.groups.shocks``,
            or a mapping or DataFrame of some of them by name.
        seed, draw
            In place of `shocks`, which random history to draw. Every scenario gets the same one.
        """
        if (shocks is None) == (seed is None):
            raise ModelError("Give either shocks or a seed, such as simulate(seed=0).")
        if seed is not None:
            innovations = self.innovations(seed, draw, years=years)
        else:
            innovations = given_innovations(self.parameters, shocks)
            if years is not None:
                innovations = innovations[: whole("years", years, 1, len(innovations))]
        outlook, state = self._outlook(scenario), self._start(scenario)
        guess = self._flat_guess(scenario, 2 * self.parameters.ages + 10)
        record = _Record(self.parameters, scenario)
        for innovation in innovations:
            state = state._replace(shocks=state.shocks + innovation)
            solved = self._solver.solve(outlook, state, guess, keep=1, accuracy=_DATE_ACCURACY)
            state = record.add(solved, state, outlook, 1)
            guess = np.vstack([solved.unknowns[1:], solved.unknowns[-1:]])
        return record.history(innovations)

    def responses(
        self, year: int | None = None, scenario: str = "original", *, lags: int | None = None
    ) -> Responses:
        """First-order responses to a unit surprise in each shock, in a year of the transition."""
        first = self.parameters.first_year
        date = 0 if year is None else whole("year", year, first, first + _MOST_YEARS) - first
        lags = self.parameters.years if lags is None else whole("lags", lags, 1, _MOST_YEARS)
        return self._respond(self.transition(scenario, years=date + lags), date, lags)

    def linearize(
        self, scenario: str = "original", *, surprise_years: Sequence[int] | None = None
    ) -> LinearModel:
        """The first-order economy around the transition, for volatilities and many histories.

        Responses are computed in `surprise_years`, by default six that span the history, and are
        interpolated at each lag in the years between.
        """
        first, years = self.parameters.first_year, self.parameters.years
        if surprise_years is None:
            # Closer together at the start, where the economy changes fastest.
            dates = {round((years - 1) * x) for x in (0, 0.14, 0.3, 0.49, 0.72, 1)}
        else:
            dates = {
                whole("A surprise year", x, first, first + years - 1) - first
                for x in whole_numbers("surprise_years", surprise_years)
            }
        path = self.transition(scenario, years=2 * years)
        responses = [self._respond(path, date, years) for date in sorted(dates)]
        return LinearModel._interpolating(self.parameters, path, responses)

    def expected_volatility(
        self,
        scenario: str = "original",
        *,
        windows: Mapping[str, tuple[int, int]] | None = None,
        covariance: Any = None,
    ) -> pd.DataFrame:
        """The volatility to expect in each window of years; see `LinearModel.volatility`."""
        return self.linearize(scenario).volatility(windows=windows, covariance=covariance)

    def equations(self, scenario: str = "original") -> Equations:
        """Every equation in the public model language, for `sc.solve` and `sc.simulate`."""
        return write_equations(self.initial(scenario), self.final, self._outlook(scenario))

    def _outlook(self, scenario: str = "original") -> Outlook:
        """The trends of a scenario."""
        return Outlook.of(self.parameters, scenario, self._college_costs(), self.final.college_cost)

    @cached_property
    def _solver(self) -> SequenceSolver:
        return SequenceSolver(self.final)

    def _years(self, years: int | None) -> int:
        return whole("years", self.parameters.years if years is None else years, 1, _MOST_YEARS)

    def _college_costs(self) -> Array:
        given = self.parameters.college_costs
        return self.initial().college_cost[None] if given is None else given

    def _start(self, scenario: str) -> State:
        initial = self.initial(scenario)
        return State(0, initial.conditions.shocks, initial.lives.assets, initial.masses)

    def _flat_guess(self, scenario: str, dates: int) -> Array:
        """A straight line from one steady state to the other, over two lifetimes."""
        weight = np.minimum(np.arange(dates) / (2 * self.parameters.ages), 1)[:, None]
        return np.asarray(
            weight * self.final.unknowns + (1 - weight) * self.initial(scenario).unknowns
        )

    def _respond(self, path: History, date: int, lags: int) -> Responses:
        outlook = self._outlook(path.scenario)
        shocks = outlook.expected_shocks(self.parameters.initial_shocks, date + 1)[-1]
        state = State(date, shocks, path.lives.assets[date], path.masses[date])
        guess = self._flat_guess(path.scenario, date + lags + 2 * self.parameters.ages)[date:]
        solved = self._solver.solve(outlook, state, guess, keep=lags, accuracy=_RESPONSE_ACCURACY)
        return first_order_responses(self._solver, solved, date, lags)


class _Record:
    """Collects the years that are kept from one solve after another."""

    def __init__(self, parameters: Parameters, scenario: str) -> None:
        self.parameters, self.scenario = parameters, scenario
        self.tables: list[tuple[Array, ...]] = []
        self.lives: list[Array] = []
        self.errors: list[tuple[float, float, float]] = []
        self.iterations = 0

    def add(self, solved: Equilibrium, state: State, outlook: Outlook, years: int) -> State:
        """Keep the first `years`, and return the state expected after them."""
        masses = [state.masses]
        for unknowns, exogenous in zip(solved.unknowns[:years], solved.exogenous, strict=False):
            masses.append(next_masses(self.parameters, masses[-1], unknowns, exogenous))
        shocks = outlook.expected_shocks(state.shocks, years + 1)
        lives = solved.markets.lives(years + 1)
        tables = solved.unknowns, solved.outcomes, solved.exogenous, shocks, np.array(masses)
        self.tables.append(tuple(table[:years].copy() for table in tables))
        self.lives.append(lives[:, :years])
        self.errors.append((solved.residual, solved.goods_error, solved.horizon_error))
        self.iterations += solved.iterations
        return State(state.date + years, shocks[-1], Lives(*lives).assets[-1], masses[-1])

    def history(self, innovations: Array) -> History:
        tables = [np.concatenate(parts) for parts in zip(*self.tables, strict=True)]
        residual, goods_error, horizon_error = np.max(self.errors, axis=0).tolist()
        return History(
            self.parameters.first_year + np.arange(len(innovations)),
            self.scenario,
            named_series(self.parameters, *tables),
            Lives(*np.concatenate(self.lives, axis=1)),
            tables[-1],
            innovations,
            residual,
            goods_error,
            horizon_error,
            self.iterations,
        )
