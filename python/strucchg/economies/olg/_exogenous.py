"""The trends of each scenario, and the paths that households expect."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from strucchg._errors import ModelError, suggestion
from strucchg._types import Array
from strucchg.economies.olg._parameters import Parameters

#: The trends that each scenario holds at their final values from the start.
SCENARIOS = {
    "original": (),
    "no_gender": ("gender",),
    "no_age": ("age",),
    "no_education": ("education",),
    "none": ("gender", "age", "education"),
}

# Columns of the exogenous table, as in the core's markets.hpp.
LOG_ENTRY, COLLEGE_COSTS, HOUSEWORK, PRODUCTIVITY = 0, slice(1, 3), 3, slice(4, None)


def removed_trends(scenario: str) -> tuple[str, ...]:
    """The trends that a scenario removes, or `ModelError` if there is no such scenario."""
    if not isinstance(scenario, str) or scenario not in SCENARIOS:
        raise ModelError(
            f"There is no scenario {scenario!r}.{suggestion(str(scenario), SCENARIOS)} "
            f"The scenarios are {', '.join(SCENARIOS)}."
        )
    return SCENARIOS[scenario]


class Trend(NamedTuple):
    """A path that is known in advance, and after its end decays to its limit."""

    known: Array
    limit: float
    persistence: float

    def at(self, dates: Array) -> Array:
        """Its values at these dates, counted from 0."""
        last = np.minimum(dates, len(self.known) - 1).astype(int)
        gap = (self.known[last] - self.limit) * self.persistence ** (dates - last)
        return np.asarray(self.limit + gap)

    def removed(self) -> Trend:
        """The path that stays at the limit."""
        return self._replace(known=np.array([self.limit]))


@dataclass(frozen=True)
class Outlook:
    """What is known of the exogenous variables in one scenario."""

    parameters: Parameters
    log_entry: Trend
    cost_f: Trend
    cost_m: Trend
    housework: Trend

    @classmethod
    def of(cls, parameters: Parameters, scenario: str, costs: Array, final_costs: Array) -> Outlook:
        """`costs` is the path of the log cost of college, years by sex."""
        removed = removed_trends(scenario)
        trends = (
            ("age", Trend(parameters.log_entry, 0.0, parameters.entry_persistence)),
            ("education", Trend(costs[:, 0], final_costs[0], parameters.cost_persistence)),
            ("education", Trend(costs[:, 1], final_costs[1], parameters.cost_persistence)),
            (
                "gender",
                Trend(
                    parameters.housework,
                    parameters.final_housework,
                    parameters.housework_persistence,
                ),
            ),
        )
        return cls(parameters, *(x.removed() if name in removed else x for name, x in trends))

    @property
    def trends(self) -> tuple[Trend, ...]:
        """In the order of the exogenous table."""
        return self.log_entry, self.cost_f, self.cost_m, self.housework

    def expected_shocks(self, shocks: Array, dates: int) -> Array:
        """``lnA`` and the factors, from today's values on, with no further innovations."""
        means, roots = self.parameters.shock_means, self.parameters.shock_persistence
        return np.asarray(means + (shocks - means) * roots ** np.arange(dates)[:, None])

    def table(self, date: int, shocks: Array, dates: int) -> Array:
        """The exogenous table of `dates` dates from `date`, when the shocks stand at `shocks`."""
        future = date + np.arange(float(dates))
        productivity = self.parameters.productivity(self.expected_shocks(shocks, dates))
        return np.column_stack([*(trend.at(future) for trend in self.trends), productivity])
