"""First-order responses around the transition, and the volatility that they imply."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from strucchg._errors import suggestion
from strucchg._notebook import captioned_table
from strucchg._types import Array
from strucchg.economies.olg import _equilibrium as outcome
from strucchg.economies.olg._checks import Checker
from strucchg.economies.olg._cycles import Windows, cycle, window_masks
from strucchg.economies.olg._equilibrium import Equilibrium, SequenceSolver
from strucchg.economies.olg._history import History
from strucchg.economies.olg._parameters import Parameters
from strucchg.solvers.path import UnknownSeries

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_AGGREGATES = ("Y", "C", "I", "hours")


@dataclass(frozen=True, eq=False)
class Responses:
    """``responses[name]`` is lags by shocks: the change per unit of a surprise in `year`.

    The changes are in the logs of ``Y``, ``C``, ``I``, ``K``, ``hours`` and each group's ``n_0``...
    and ``w_0``..., and in the level of ``r``. A rise in ``lnA`` lowers TFP if theta is negative.
    """

    year: int
    shocks: tuple[str, ...]
    series: Mapping[str, Array]

    def __getitem__(self, name: str) -> Array:
        if name not in self.series:
            raise UnknownSeries(
                f"There is no response {name!r}.{suggestion(str(name), self.series)}"
            )
        return self.series[name]

    def __repr__(self) -> str:
        return f"Responses(year={self.year}, lags={len(self['Y'])}, shocks={self.shocks})"

    def _repr_html_(self) -> str:
        return captioned_table(repr(self), self.to_frame())

    def to_frame(self) -> pd.DataFrame:
        """A row for each variable and lag, and a column for each shock."""
        import pandas as pd

        frames = {name: pd.DataFrame(x, columns=self.shocks) for name, x in self.series.items()}
        return pd.concat(frames, names=["variable", "lag"])

    def plot(self, names: str | Iterable[str] | None = None) -> Figure:
        """Draw a panel for each named series, by default the aggregates, with a line a shock."""
        from strucchg._plotting import draw_lines, legend_below, panel_grid

        chosen = names.replace(",", " ").split() if isinstance(names, str) else names
        series = {name: self[name] for name in (_AGGREGATES if chosen is None else chosen)}
        figure, panels = panel_grid(len(series))
        for panel, (name, changes) in zip(panels, series.items(), strict=True):
            lines = dict(zip(self.shocks, changes.T, strict=True))
            unit = "change in r" if name == "r" else f"change in log {name}"
            draw_lines(
                panel, range(len(changes)), lines, xlabel=f"years after {self.year}", ylabel=unit
            )
            if legend := panel.get_legend():
                legend.remove()
        legend_below(panels[0], columns=len(self.shocks))
        return figure


def first_order_responses(
    solver: SequenceSolver, solved: Equilibrium, date: int, lags: int
) -> Responses:
    """Differentiate an equilibrium that starts at `date` with respect to that date's shocks."""
    parameters = solver.parameters
    names = parameters.groups.shocks
    decay = parameters.shock_persistence ** np.arange(len(solved.unknowns))[:, None]
    # Shocks are on the last axis from here.
    unknowns, outcomes = (
        np.stack(changes, axis=-1)[:lags]
        for changes in zip(
            *(
                solver.respond(solved, parameters.productivity(decay * unit), date)
                for unit in np.eye(len(names))
            ),
            strict=True,
        )
    )
    levels = solved.outcomes[:lags, :, None]
    quantities = np.exp(solved.unknowns[:lags, :, None])
    left, hours = (1 - parameters.delta) * quantities[:, 0], quantities[:, 3:]
    series = {
        "Y": outcomes[:, outcome.OUTPUT] / levels[:, outcome.OUTPUT],
        "C": outcomes[:, outcome.CONSUMPTION] / levels[:, outcome.CONSUMPTION],
        "I": (outcomes[:, outcome.NEXT_CAPITAL] - left * unknowns[:, 0])
        / (levels[:, outcome.NEXT_CAPITAL] - left),
        "K": unknowns[:, 0],
        "r": outcomes[:, outcome.INTEREST],
        "hours": (hours * unknowns[:, 3:]).sum(axis=1) / hours.sum(axis=1),
    }
    wages = outcomes[:, outcome.WAGES] / levels[:, outcome.WAGES]
    for prefix, table in (("n", unknowns[:, 3:]), ("w", wages)):
        series |= {f"{prefix}_{group}": table[:, group] for group in range(table.shape[1])}
    return Responses(parameters.first_year + date, names, series)


@dataclass(frozen=True, eq=False, repr=False)
class LinearModel:
    """The economy to first order around its transition.

    Attributes
    ----------
    path
        The transition's series over the years of a history.
    effects
        For each variable of `Responses`, its change by year, year of the surprise, and shock.
    """

    parameters: Parameters
    path: Mapping[str, Array]
    effects: Mapping[str, Array]

    @classmethod
    def _interpolating(
        cls, parameters: Parameters, path: History, responses: Sequence[Responses]
    ) -> LinearModel:
        """Interpolate between the years of `responses`, at each lag."""
        dates = np.arange(parameters.years)
        known = [response.year - parameters.first_year for response in responses]
        weights = np.array([np.interp(dates, known, unit) for unit in np.eye(len(known))])
        lag = dates[:, None] - dates
        effects = {}
        for name in responses[0].series:
            by_lag = np.einsum("ks,klu->lsu", weights, np.array([x[name] for x in responses]))
            effects[name] = by_lag[np.maximum(lag, 0), dates] * (lag >= 0)[..., None]
        series = {name: values[: len(dates)] for name, values in path.series.items()}
        return cls(parameters, series, effects)

    def simulate(self, innovations: Any) -> dict[str, Array]:
        """The levels of the variables, given innovations of shape ([draws,] years, shocks)."""
        check = Checker()
        shape = self.effects["Y"].shape[1:]
        draws = (None,) if np.ndim(innovations) > 2 else ()
        table = check.array("innovations", innovations, (*draws, *shape))
        check.finish()
        series = {}
        for name, effect in self.effects.items():
            change = np.tensordot(table, effect, axes=([-2, -1], [1, 2]))
            level = self.path[name]
            series[name] = level + change if name == "r" else level * np.exp(change)
        return series

    def volatility(
        self,
        variables: Sequence[str] = _AGGREGATES,
        *,
        windows: Windows | None = None,
        covariance: Any = None,
    ) -> pd.DataFrame:
        """Expected volatility, in percent, by variable and window. It needs no history of shocks.

        This is the root of the expected sample variance, within the window, of the HP cycle
        (smoothing 6.25) of the variable's log deviation from the transition.

        Parameters
        ----------
        windows
            First and last years by name. By default the paper's, as far as the years reach.
        covariance
            Of the innovations; by default the economy's.
        """
        import pandas as pd

        parameters = self.parameters
        if covariance is None:
            covariance = parameters.shock_covariance
        else:
            covariance = Parameters(
                **vars(parameters) | {"shock_covariance": covariance}
            ).shock_covariance
        masks = window_masks(parameters.first_year + np.arange(parameters.years), windows)
        table = {}
        for name in [variables] if isinstance(variables, str) else variables:
            if name not in self.effects:
                raise UnknownSeries(
                    f"There is no response {name!r}.{suggestion(name, self.effects)}"
                )
            cycles = cycle(self.effects[name].T).T
            deviations = (cycles[mask] - cycles[mask].mean(axis=0) for mask in masks.values())
            table[name] = [
                100 * np.sqrt(np.sum(x @ covariance * x) / (len(x) - 1)) for x in deviations
            ]
        return pd.DataFrame(table, index=list(masks)).T.rename_axis("variable")
