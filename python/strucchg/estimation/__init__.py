"""Sensitivities of a path, and the estimation and calibration that rest on them.

Internal: its names may change. What is public is in the `strucchg` namespace.
"""

from strucchg.estimation._bootstrap import BootstrapDraw
from strucchg.estimation._calibrate import Calibration, calibrate
from strucchg.estimation._estimate import estimate
from strucchg.estimation._result import Estimate
from strucchg.estimation._sensitivities import Sensitivities, sensitivities

__all__ = [
    "BootstrapDraw",
    "Calibration",
    "Estimate",
    "Sensitivities",
    "calibrate",
    "estimate",
    "sensitivities",
]
