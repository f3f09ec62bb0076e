"""Overlapping generations of couples with a changing labour force (Mennuni 2013).

`Economy` calibrates, solves and simulates it. `solve_households` is its life-cycle problem alone.
"""

from strucchg.economies.olg._economy import Economy, Histories
from strucchg.economies.olg._exogenous import SCENARIOS
from strucchg.economies.olg._history import History
from strucchg.economies.olg._households import Lives, Plans, Preferences, solve_households
from strucchg.economies.olg._parameters import Parameters
from strucchg.economies.olg._responses import LinearModel, Responses
from strucchg.economies.olg._steady_state import SteadyState
from strucchg.economies.olg._united_states import PUBLISHED_FRISCH, repair_covariance

__all__ = [
    "PUBLISHED_FRISCH",
    "SCENARIOS",
    "Economy",
    "Histories",
    "History",
    "LinearModel",
    "Lives",
    "Parameters",
    "Plans",
    "Preferences",
    "Responses",
    "SteadyState",
    "repair_covariance",
    "solve_households",
]
