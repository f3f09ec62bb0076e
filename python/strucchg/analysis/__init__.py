"""Statistics of many histories at once. Time is the last axis of every array.

Nothing here knows of solvers, so the same functions serve simulations and data.
"""

from strucchg.analysis._fan_chart import draw_fan, fan_chart
from strucchg.analysis._moments import Average, average, moments
from strucchg.analysis._orthogonality import DenHaanMarcet, den_haan_marcet
from strucchg.analysis._series import annualise, fisher_index, hp_filter

__all__ = [
    "Average",
    "DenHaanMarcet",
    "annualise",
    "average",
    "den_haan_marcet",
    "draw_fan",
    "fan_chart",
    "fisher_index",
    "hp_filter",
    "moments",
]
