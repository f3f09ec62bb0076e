"""Investment demand and structural change: García-Santana, Pijoan-Mas and Villacorta (2021).

docs/economies/investment.md has the equations. The default calibration is illustrative: it is not
the paper's.
"""

from strucchg.economies.investment._drivers import Drivers
from strucchg.economies.investment._economy import Economy

__all__ = ["Drivers", "Economy"]
