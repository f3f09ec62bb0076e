"""Investment demand and structural change: García-Santana, Pijoan-Mas and Villacorta (2021).

docs/economies/investment.md has the equations. The default calibration is illustrative: it is not
the paper's.
"""

from strucchg.economies.investment._calibration import BalancedGrowth
from strucchg.economies.investment._drivers import Drivers
from strucchg.economies.investment._economy import CountryFit, InvestmentEconomy
from strucchg.economies.investment._wedge import Wedge

__all__ = ["BalancedGrowth", "CountryFit", "Drivers", "InvestmentEconomy", "Wedge"]
