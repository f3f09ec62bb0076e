"""Overlapping generations of couples with a changing labour force (Mennuni 2013).

`Economy` calibrates, solves and simulates it. `solve_households` is its life-cycle problem alone.
`estimate_shocks` and `hours_facts` take it to data.
"""

from strucchg.economies.olg._economy import Economy
from strucchg.economies.olg._estimation import estimate_shocks
from strucchg.economies.olg._exogenous import SCENARIOS
from strucchg.economies.olg._facts import hours_facts
from strucchg.economies.olg._group_data import read_group_data
from strucchg.economies.olg._history import History
from strucchg.economies.olg._households import Preferences, solve_households
from strucchg.economies.olg._parameters import Parameters
from strucchg.economies.olg._substitution import WeakInstrumentWarning

__all__ = [
    "SCENARIOS",
    "Economy",
    "History",
    "Parameters",
    "Preferences",
    "WeakInstrumentWarning",
    "estimate_shocks",
    "hours_facts",
    "read_group_data",
    "solve_households",
]
