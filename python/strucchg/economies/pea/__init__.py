"""Three sectors under uncertainty: Rubini and Moro (2019), "Stochastic Structural Change".

Examples
--------
>>> from strucchg.economies import pea
>>> draws = pea.Economy("published").calibrate(draws=8, seed=1)
>>> draws["E"][:, [144, 399]].round(4)[0].tolist()  # Spending in 1947 and 2010.
[1.0, 8.106]
"""

from strucchg.economies.pea._data import read_consumption
from strucchg.economies.pea._demand import Preferences, estimate_preferences
from strucchg.economies.pea._economy import Economy
from strucchg.economies.pea._statistics import cycles, moments, volatility_change

__all__ = [
    "Economy",
    "Preferences",
    "cycles",
    "estimate_preferences",
    "moments",
    "read_consumption",
    "volatility_change",
]
