"""Solving the investment economy, and the experiments on it."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cache, cached_property
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import strucchg as sc
from strucchg._errors import ModelError, SolveError, listing, raise_together, suggestion
from strucchg.economies.investment import _country, _wedge
from strucchg.economies.investment._calibration import Calibration
from strucchg.economies.investment._drivers import SECTORS, Drivers
from strucchg.economies.investment._equations import Form, build_model, parameter_values
from strucchg.economies.investment._wedge import Wedge
from strucchg.model.series import Data
from strucchg.solvers.relaxation import PathMethod

# Below this, the CES production function loses more digits than Cobb-Douglas is away from it.
_SMALLEST_EPS = 1e-5
_MILDER_RHO_C = (-2.0, -10.0, -50.0, -300.0, -3000.0)


@dataclass(frozen=True, eq=False)
class Economy(Calibration):
    """Three sectors that supply consumption and investment in different proportions.

    The defaults are illustrative, and are not the paper's estimates. Triples are in the order
    agriculture, manufacturing, services.

    Parameters
    ----------
    alpha, eps
        Production is ``(alpha K^eps + (1 - alpha) B^eps)^(1/eps)``; Cobb-Douglas at ``eps = 0``.
    delta, beta, sigma
        Depreciation, the discount factor and risk aversion.
    rho_c, theta_c, cbar
        The consumption basket is a CES with exponent `rho_c` (``-inf`` for Leontief) and weights
        `theta_c`, of purchases plus `cbar`. No purchase may be negative.
    rho_x, theta_x
        The same for investment.
    k_0
        Capital at date 0, in efficiency units.
    drivers
        Technology and the investment wedge, by date.

    Examples
    --------
    >>> from strucchg.economies.investment import Economy
    >>> economy = Economy()
    >>> int(economy.solve(100)["inv_rate"].argmax())
    34
    >>> economy.counterfactual(tau=0).solve(4)["nu_m"].round(2).tolist()
    [0.99, 0.71, 0.11, 0.0]
    """

    def replace(self, **changes: Any) -> Economy:
        """A copy with some parameters, or some of the drivers' paths, changed."""
        known = [field.name for field in fields(self)] + list(Drivers.names())
        raise_together(
            [
                f"The economy has no parameter or driver {name!r}.{suggestion(name, known)}"
                for name in changes
                if name not in known
            ]
        )
        paths = {name: changes.pop(name) for name in Drivers.names() if name in changes}
        drivers = changes.pop("drivers", self.drivers)
        return replace(self, drivers=drivers.replace(**paths), **changes)

    def counterfactual(self, **changes: Any) -> Economy:
        """Like `replace`, but keep the level of initial capital when the efficiency unit moves."""
        changed = self.replace(**changes)
        if "k_0" in changes:
            return changed
        ratio = self.indices(1).efficiency_unit[0] / changed.indices(1).efficiency_unit[0]
        return replace(changed, k_0=float(self.k_0 * ratio))

    def model(self) -> sc.Model:
        """A new model of this economy, to extend or to solve with `sc.solve`.

        Its periods are the dates from 0, and its state is `k_next`, the next date's capital.
        """
        return build_model(self._form(shortcut=False, finite=False), self)

    def solve(
        self,
        periods: int = 151,
        *,
        method: PathMethod | None = None,
        finite: bool = False,
        shortcut: bool = False,
    ) -> sc.Path:
        """The equilibrium at dates 0 to ``periods - 1``; warns if investment is negative.

        Parameters
        ----------
        method
            `sc.Relaxation` (the default), `sc.ForwardShooting` or `sc.BackwardShooting`.
        finite
            Put capital on the balanced path at date `periods`, as the appendix's backward
            shooting does. Otherwise the horizon is infinite.
        shortcut
            With Leontief demand, use the appendix's rule that the basket never falls below the
            level at which a purchase reaches zero. Warns at the dates where that is wrong.

        Returns
        -------
        Path
            With k, c, y, gdp, inv_rate, rental_rate, capital_share, the drivers, and by sector the
            shares of consumption, investment and value added (sc_a, sx_a, va_a, ...) and the
            mark-downs on the prices of goods that are not bought (nu_a, ..., and nu_c).
        """
        if not isinstance(periods, (int, Integral)) or periods < 1:
            raise ModelError(f"periods must be a positive whole number, not {periods!r}.")
        form = self._form(shortcut, finite)
        try:
            path = self._solve(form, periods, method, None)
        except SolveError:
            if not isinstance(method, sc.Relaxation | None):
                raise
            if (helped := self._solve_with_help(form, periods, method)) is None:
                raise
            path = helped
        _warn_of_faults(path, shortcut)
        return path

    def recover_wedge(self, investment_rate: ArrayLike, future: float | None = None) -> Wedge:
        """The wedge under which these investment rates, from date 0, are the equilibrium.

        The constraints on purchases are respected. `future` is the wedge after the sample, by
        default this economy's last. Wedges amplify noise, so smooth data first.
        """
        rates = _wedge.checked_rates(investment_rate)
        count = len(rates)
        indices = self.indices(count + 1)
        k, spending = _wedge.accumulate(self, indices, rates)
        z = _wedge.spending_index(self, indices, spending)
        future = float(self.drivers.tau[-1]) if future is None else future
        later = self.replace(drivers=self.drivers.since(count), tau=future, k_0=float(k[-1]))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Investment is negative")  # Only z is used.
            z_after = later.solve(1)["z"]
        tau = _wedge.euler_wedges(self, indices, k, np.append(z, z_after))
        return Wedge(tau[:-1], float(tau[-1]), future, k)

    def fit_country(
        self, data: Any, *, capital_output: float, growth: float = 0.02, future_wedge: float = 0.0
    ) -> CountryFit:
        """Build demand, technology and the wedge from a country's yearly series.

        alpha, delta, beta, sigma and eps stay as in this economy. The model is closed, so fold net
        exports and government into consumption or investment first.

        Parameters
        ----------
        data
            A DataFrame or mapping with a row a year: the deflators P_a, P_m, P_s and P_x, nominal
            GDP per worker Y, inv_rate, the sectors' shares of investment sx_a and sx_m, their
            shares of consumption sc_a and sc_m (or of value added, va_a and va_m), and either a
            path for B_m or, unless eps is 0, capital_share.
        capital_output
            Capital over GDP in the first year.
        growth, future_wedge
            The growth rate of B and the wedge after the sample, when all else stays put.
        """
        if not (0 < capital_output < math.inf and -1 < growth < math.inf):
            raise ModelError("capital_output must be positive, and growth above -1.")
        accounts = _country.read_accounts(data)
        spending = (1 - accounts.investment_rate) * accounts.income
        invested = _country.fit_demand(accounts.prices, accounts.investment_shares, None)
        consumed = _country.fit_demand(accounts.prices, accounts.consumption_shares, spending)
        economy = self.replace(
            rho_x=invested.rho,
            theta_x=invested.theta,
            rho_c=consumed.rho,
            theta_c=consumed.theta,
            cbar=consumed.cbar,
        )
        drivers, capital = _country.technology(economy, accounts, capital_output, growth)
        economy = economy.replace(drivers=drivers)
        economy = economy.replace(k_0=float(capital / economy.indices(1).efficiency_unit[0]))
        wedge = economy.recover_wedge(accounts.investment_rate, future_wedge)
        return CountryFit(economy.replace(tau=wedge.path), wedge, consumed.error, invested.error)

    def _form(self, shortcut: bool, finite: bool) -> Form:
        if shortcut and self.elasticity_c > 0:
            raise ModelError("The shortcut is for Leontief demand: set rho_c to -inf.")
        if 0 < abs(self.eps) < _SMALLEST_EPS:
            raise ModelError(f"eps = {self.eps} is too near 0 to compute; 0 is Cobb-Douglas.")
        return Form(
            self.eps == 0,
            "ces" if self.elasticity_c > 0 else "shortcut" if shortcut else "leontief",
            tuple(offset > 0 for offset in self.cbar),
            finite,
        )

    @cached_property
    def _inputs(self) -> tuple[float, dict[str, float], dict[str, Any]]:
        """Long-run capital, the parameters and the series, once they are known to make sense."""
        limit, first = self.balanced_growth(), self.indices(1)
        subsistence = -np.minimum(first.weights * first.kinks, 0).sum()
        on_hand = (
            self.output(np.array([self.k_0]), first.output_scale)[0] + (1 - self.delta) * self.k_0
        )
        if on_hand <= subsistence:
            raise SolveError(
                f"With k_0 = {self.k_0:g} the economy cannot afford subsistence at date 0.",
                kind="domain",
            )
        drivers = self.drivers.over(max(self.drivers.length, 2))
        series = {
            name: Data(getattr(drivers, name), 0, "constant" if name == "tau" else "growth")
            for name in Drivers.names()
        }
        return limit.k, parameter_values(self), series

    def _solve(self, form: Form, periods: int, method: PathMethod | None, guess: Any) -> sc.Path:
        k_end, parameters, series = self._inputs
        model = _shared_model(form)
        slack = {
            f"multiplier_{i}": 0.0 for i, c in zip(SECTORS, form.constrained, strict=True) if c
        }
        start = slack | ({"k_next": k_end} if isinstance(method, sc.BackwardShooting) else {})
        return sc.solve(
            model,
            range(periods),
            initial={"k_next": self.k_0},
            # The last Euler equation is switched off, so its lead can be anything.
            terminal={"z": 1.0} if form.finite else None,
            guess=start if guess is None else guess,
            parameters=parameters | ({"horizon": periods, "k_end": k_end} if form.finite else {}),
            exogenous=series,
            method=method,
        )

    def _solve_with_help(
        self, form: Form, periods: int, method: PathMethod | None
    ) -> sc.Path | None:
        """Near Leontief a cold start can fail; solutions for milder demand then lead the way."""
        guess = None
        for milder in self._milder_economies():
            try:
                guess = milder._solve(form._replace(demand="ces"), periods, method, guess)
                return self._solve(form, periods, method, guess)
            except SolveError:
                continue
        return None

    def _milder_economies(self) -> Iterator[Economy]:
        return (replace(self, rho_c=rho) for rho in _MILDER_RHO_C if rho > self.rho_c)


@dataclass(frozen=True, eq=False)
class CountryFit:
    """An economy whose equilibrium has a country's investment rates.

    `consumption_error` and `investment_error` are the root mean squared errors of the fitted
    sector shares.
    """

    economy: Economy
    wedge: Wedge
    consumption_error: float
    investment_error: float


@cache
def _shared_model(form: Form) -> sc.Model:
    return build_model(form, Calibration())


def _warn_of_faults(path: sc.Path, shortcut: bool) -> None:
    def dates(faulty: Any) -> str:
        return listing(map(str, np.flatnonzero(faulty)))

    rate, least = path["inv_rate"], -1e-12
    if rate[rate.argmin()] < least:  # Quicker than a mask on short paths.
        warnings.warn(
            f"Investment is negative at dates {dates(rate < least)}, which the model does not "
            "allow: the wedge or initial capital is too large for it.",
            stacklevel=3,
        )
    if shortcut and (wrong := np.max([path[f"nu_{i}"] for i in SECTORS], axis=0) > 1).any():
        warnings.warn(
            f"The Leontief shortcut is invalid at dates {dates(wrong)}, where it implies a "
            "negative price. Leave out shortcut=True for the exact solution.",
            stacklevel=3,
        )
