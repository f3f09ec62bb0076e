"""The wedge that explains a path of investment rates, with no search inside the sample."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from strucchg._errors import DataError
from strucchg._notebook import captioned_table
from strucchg._types import Array
from strucchg.economies.investment._calibration import Calibration, Indices, power_mean

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Wedge:
    """What N investment rates imply.

    Attributes
    ----------
    tau
        The wedge at dates 0 to N - 2, which the data determine.
    last
        The wedge at date N - 1. It depends strongly on `future`, so it is kept apart.
    future
        The wedge assumed from date N on.
    k
        Capital at dates 0 to N.
    """

    tau: Array
    last: float
    future: float
    k: Array

    @property
    def path(self) -> Array:
        """The wedge at all dates, to use as a driver."""
        return np.append(self.tau, [self.last, self.future])

    def to_frame(self) -> pd.DataFrame:
        """The wedge and capital at dates 0 to N."""
        import pandas as pd

        return pd.DataFrame({"tau": self.path, "k": self.k}).rename_axis("period")

    def plot(self) -> Figure:
        """Draw the wedge that the data determine, and capital."""
        from strucchg._plotting import line_panels

        dates = len(self.tau)
        return line_panels(range(dates), {"tau": self.tau, "k": self.k[:dates]}, xlabel="period")

    def __repr__(self) -> str:
        return (
            f"Wedge from {len(self.tau) + 1} investment rates: {self.tau[0]:.4g} at first, "
            f"{self.last:.4g} at the last date, {self.future:.4g} assumed after it"
        )

    def _repr_html_(self) -> str:
        return captioned_table(repr(self), self.to_frame())


def checked_rates(investment_rate: ArrayLike) -> Array:
    """Investment rates as an array of fractions."""
    try:
        rates = np.asarray(investment_rate, dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError(f"Investment rates must be numbers: {error}.") from None
    if rates.ndim != 1 or len(rates) < 2:
        raise DataError("Give investment rates for two dates or more, as one sequence.")
    if (bad := np.flatnonzero(~((rates >= 0) & (rates < 1)))).size:
        raise DataError(
            f"Investment rates are fractions from 0 to 1; at date {bad[0]} it is {rates[bad[0]]}."
        )
    return rates


def accumulate(economy: Calibration, indices: Indices, rates: Array) -> tuple[Array, Array]:
    """Capital at dates 0 to N, and consumption spending at dates 0 to N - 1."""
    k = np.full(len(rates) + 1, economy.k_0, dtype=float)
    growth = indices.efficiency_unit[1:] / indices.efficiency_unit[:-1]
    for t, rate in enumerate(rates):
        output = economy.output(k[t], indices.output_scale[t])
        k[t + 1] = ((1 - economy.delta) * k[t] + rate * output) / growth[t]
    if not k.all():
        raise DataError(f"These investment rates leave no capital at date {k.argmin()}.")
    return k, (1 - rates) * economy.output(k[:-1], indices.output_scale[:-1])


def spending_index(economy: Calibration, indices: Indices, spending: Array) -> Array:
    """z, where ``z^-sigma`` is the marginal utility of spending and no purchase is negative."""
    weights, kinks = indices.weights[:, : len(spending)], indices.kinks[:, : len(spending)]
    # Goods leave the basket from the highest kink down. Each one that leaves lowers the level that
    # the others share, so the true level is the least over "the lowest 1, 2 or 3 kinks are bought".
    order = kinks.argsort(axis=0)
    bought = np.take_along_axis(weights, order, axis=0).cumsum(axis=0)
    offsets = np.take_along_axis(weights * kinks, order, axis=0).cumsum(axis=0)
    level = ((spending + offsets) / bought).min(axis=0)
    if (level <= 0).any():
        date = np.flatnonzero(level <= 0)[0]
        raise DataError(f"At date {date} the investment rate leaves less than subsistence.")
    if economy.elasticity_c > 0:
        basket = power_mean(np.maximum(level, kinks), weights, economy.rho_c)
        return np.asarray(basket * (level / basket) ** ((1 - economy.rho_c) / economy.sigma))
    if (stuck := np.flatnonzero((abs(kinks / level - 1) < 1e-9).any(axis=0))).size:
        warnings.warn(
            f"Leontief demand is at a kink at dates {stuck.tolist()}: there and a date earlier, a"
            " range of wedges explains the same investment rates, and this is one of them.",
            stacklevel=3,
        )
    return np.asarray(level * (weights * (kinks < level)).sum(axis=0) ** (1 / economy.sigma))


def euler_wedges(economy: Calibration, indices: Indices, k: Array, z: Array) -> Array:
    """The Euler equation solved for the wedge, given k and z at dates 0 to N."""
    price, level = indices.investment_price, z * indices.efficiency_unit
    gross = economy.rental_rate(k[1:], indices.output_scale[1:]) + 1 - economy.delta
    prices = (price[1:] / price[:-1]) ** (1 - economy.sigma)
    return np.asarray(economy.beta * prices * gross * (level[:-1] / level[1:]) ** economy.sigma - 1)
