"""Overlapping generations of couples with a changing labour force (Mennuni 2013).

`Economy` calibrates, solves and simulates it. `solve_households` is its life-cycle problem alone.
`estimate` and `hours_facts` take it to data.
"""

from strucchg.economies.olg._economy import Economy, Histories
from strucchg.economies.olg._equations import Equations
from strucchg.economies.olg._estimation import Estimates, estimate
from strucchg.economies.olg._exogenous import SCENARIOS
from strucchg.economies.olg._facts import hours_facts
from strucchg.economies.olg._group_data import GroupData, read_group_data
from strucchg.economies.olg._history import History
from strucchg.economies.olg._households import Lives, Plans, Preferences, solve_households
from strucchg.economies.olg._parameters import Parameters
from strucchg.economies.olg._responses import LinearModel, Responses
from strucchg.economies.olg._steady_state import SteadyState
from strucchg.economies.olg._substitution import (
    Substitution,
    WeakInstrumentWarning,
    estimate_substitution,
)
from strucchg.economies.olg._united_states import PUBLISHED_FRISCH, repair_covariance

__all__ = [
    "PUBLISHED_FRISCH",
    "SCENARIOS",
    "Economy",
    "Equations",
    "Estimates",
    "GroupData",
    "Histories",
    "History",
    "LinearModel",
    "Lives",
    "Parameters",
    "Plans",
    "Preferences",
    "Responses",
    "SteadyState",
    "Substitution",
    "WeakInstrumentWarning",
    "estimate",
    "estimate_substitution",
    "hours_facts",
    "read_group_data",
    "repair_covariance",
    "solve_households",
]
