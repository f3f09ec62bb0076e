"""A solved run of years, by variable."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from strucchg._errors import suggestion
from strucchg._notebook import captioned_table
from strucchg._types import Array
from strucchg.economies.olg import _equilibrium as outcome
from strucchg.economies.olg._exogenous import COLLEGE_COSTS, HOUSEWORK, LOG_ENTRY, PRODUCTIVITY
from strucchg.economies.olg._groups import couple_shares
from strucchg.economies.olg._households import Lives
from strucchg.economies.olg._parameters import Parameters
from strucchg.economies.olg._steady_state import normal_share
from strucchg.solvers.path import UnknownSeries

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_PLOTTED = ("Y", "K", "hours", "r", "share_women", "share_college")


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """An equilibrium path. ``history[name]`` is an array with one value a year.

    =====================================  ===================================================
    ``Y``, ``C``, ``I``, ``K``, ``r``      output, its uses, capital in use, the interest rate
    ``hours``, ``n_0``..., ``w_0``...      total hours; hours and wages by group
    ``q_f``, ``q_m``                       college shares of those choosing in the year
    ``share_women``, ``share_college``     shares of hours; also ``share_BAND``
    ``population_BAND``                    shares of the population
    ``lnA``, ``ln_tfp``, ``factor_NAME``   productivity; ``ln_tfp`` is ``lnA / theta``
    ``ln_p0``, ``kbar_f``, ``kbar_m``,     the trends
    ``housework``
    =====================================  ===================================================

    Attributes
    ----------
    lives, masses
        By year, working age and type of couple.
    innovations
        Years by shock; zero on a transition.
    residual, goods_error
        The largest log gap in any imposed market, and in the goods market, over every solve.
    horizon_error
        An estimate of the most that a longer horizon would move any log quantity.
    """

    years: NDArray[np.int64]
    scenario: str
    series: Mapping[str, Array]
    lives: Lives
    masses: Array
    innovations: Array
    residual: float
    goods_error: float
    horizon_error: float
    iterations: int

    def __getitem__(self, name: str) -> Array:
        if name not in self.series:
            raise UnknownSeries(f"There is no series {name!r}.{suggestion(str(name), self.series)}")
        return self.series[name]

    def __contains__(self, name: object) -> bool:
        return name in self.series

    def __iter__(self) -> Iterator[str]:
        return iter(self.series)

    def __repr__(self) -> str:
        return (
            f"History({self.scenario!r}, {self.years[0]}-{self.years[-1]}, "
            f"residual={self.residual:.1e}, goods_error={self.goods_error:.1e}, "
            f"horizon_error={self.horizon_error:.1e})"
        )

    def _repr_html_(self) -> str:
        return captioned_table(repr(self), self.to_frame())

    def to_frame(self) -> pd.DataFrame:
        """Every series, indexed by year. `estimate_shocks` and `hours_facts` read this layout."""
        import pandas as pd

        return pd.DataFrame(dict(self.series), index=pd.Index(self.years, name="year"))

    def plot(self, names: str | Iterable[str] | None = None) -> Figure:
        """Draw a panel for each named series; by default the main aggregates and shares."""
        from strucchg._plotting import line_panels

        chosen = names.replace(",", " ").split() if isinstance(names, str) else names
        series = {name: self[name] for name in (_PLOTTED if chosen is None else chosen)}
        return line_panels(self.years, series, xlabel="year")


def next_masses(parameters: Parameters, masses: Array, unknowns: Array, exogenous: Array) -> Array:
    """Age the couples of one date, and add those who marry in it."""
    women, men = normal_share(unknowns[1:3])
    couples = couple_shares(women, men, parameters.matching_correlation)
    older = masses[:-1] * parameters.survival[:-1, None]
    return np.vstack([np.exp(exogenous[LOG_ENTRY]) * couples, older])


def named_series(
    parameters: Parameters,
    unknowns: Array,
    outcomes: Array,
    exogenous: Array,
    shocks: Array,
    masses: Array,
) -> dict[str, Array]:
    """The series of a `History`, from tables with a row for each year."""
    groups = parameters.groups
    capital, hours = np.exp(unknowns[:, 0]), np.exp(unknowns[:, 3:])
    college, total = normal_share(unknowns[:, 1:3]), hours.sum(axis=1)
    series = {
        "Y": outcomes[:, outcome.OUTPUT],
        "K": capital,
        "C": outcomes[:, outcome.CONSUMPTION],
        "I": outcomes[:, outcome.NEXT_CAPITAL] - (1 - parameters.delta) * capital,
        "r": outcomes[:, outcome.INTEREST],
        "q_f": college[:, 0],
        "q_m": college[:, 1],
        "hours": total,
    }
    for name in ("women", "high", *groups.bands):
        label = "college" if name == "high" else name
        series[f"share_{label}"] = hours @ groups.members[name] / total
    by_age = masses.sum(axis=2) / masses.sum(axis=(1, 2))[:, None]
    starts = np.cumsum([0, *parameters.bands.values()])[:-1]
    for prefix, labels, table in (
        ("population_", groups.bands, np.add.reduceat(by_age, starts, axis=1)),
        ("n_", range(len(groups)), hours),
        ("w_", range(len(groups)), outcomes[:, outcome.WAGES]),
        ("", ["lnA"], shocks[:, :1]),
        ("", ["ln_tfp"], exogenous[:, PRODUCTIVITY][:, :1]),
        ("factor_", groups.factors, shocks[:, 1:]),
        ("", ["ln_p0", "housework"], exogenous[:, [LOG_ENTRY, HOUSEWORK]]),
        ("kbar_", "fm", exogenous[:, COLLEGE_COSTS]),
    ):
        series |= {f"{prefix}{label}": x for label, x in zip(labels, table.T, strict=True)}
    return {name: np.ascontiguousarray(values) for name, values in series.items()}
