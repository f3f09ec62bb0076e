"""The life-cycle problem of every cohort, given paths of prices."""

from __future__ import annotations

import threading
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from strucchg import _core, _olg
from strucchg._errors import ModelError, SolveError
from strucchg._types import Array
from strucchg.economies.olg._checks import POSITIVE, TIME, Checker, Range
from strucchg.economies.olg._groups import TYPES, band_of_age

UTILITIES = ("leisure", "constant_frisch")


@dataclass(frozen=True, eq=False)
class Preferences:
    """What a couple wants, and how long it lives.

    A year's utility is ``ln c`` plus a term for each spouse, with ``h`` the wife's housework::

        "leisure":            weight * ((1 - l - h)**(1 - s) - 1) / (1 - s)
        "constant_frisch":   -weight * (l + h)**(1 + s) / (1 + s)

    Attributes
    ----------
    beta
        The discount factor.
    bands
        The number of ages in each band, youngest first. A band shares a wage.
    survival
        The chance of living from each age to the next. The last is taken as 0.
    curvature
        ``s``, by sex (women first) and education (low first).
    weight
        By sex, education and age.

    Examples
    --------
    >>> import numpy as np
    >>> from strucchg.economies import olg
    >>> bands, curvature, weight = {"young": 2, "old": 1}, np.full((2, 2), 3.0), np.ones((2, 2, 3))
    >>> olg.Preferences(0.97, bands, np.ones(3), curvature, weight).ages
    3
    """

    beta: float
    bands: Mapping[str, int]
    survival: Array
    curvature: Array
    weight: Array
    utility: str = "leisure"

    def __post_init__(self) -> None:
        check = Checker()
        bands = check.bands(self.bands)
        ages = sum(bands.values())
        check.choice("utility", self.utility, UTILITIES)
        vars(self).update(
            bands=bands,
            beta=check.number("beta", self.beta, POSITIVE),
            survival=check.survival(self.survival, ages),
            curvature=check.array("curvature", self.curvature, (2, 2), POSITIVE),
            weight=check.array("weight", self.weight, (2, 2, ages), POSITIVE),
        )
        check.finish()

    @property
    def ages(self) -> int:
        """The number of working ages."""
        return len(self.survival)

    def _compiled(self) -> _olg.Preferences:
        """These preferences as the core takes them."""
        # The extension has its own copy of the dispatcher, which must follow STRUCCHG_SIMD too.
        _olg.use_instruction_set(_core.instruction_set())
        return _olg.Preferences(
            band_of_age(self.bands).tolist(),
            self.survival,
            self.curvature,
            np.log(self.weight),
            self.beta,
            self.utility == "constant_frisch",
        )


@dataclass(frozen=True, eq=False)
class Lives:
    """What couples do, by date, age and type (ll, lh, hl, hh; the husband's education first).

    Attributes
    ----------
    assets
        Held at the start of the date, before interest.
    value
        Expected utility over the rest of life.
    """

    consumption: Array
    assets: Array
    value: Array
    hours_f: Array
    hours_m: Array


@dataclass(frozen=True, eq=False)
class Plans(Lives):
    """Optimal `Lives`, which can be differentiated."""

    _core: _olg.Households = field(repr=False)
    _interest: Array = field(repr=False)
    _wages: Array = field(repr=False)
    _lock: threading.Lock = field(repr=False, default_factory=threading.Lock)

    def derivative(
        self,
        *,
        interest: ArrayLike | None = None,
        wages: ArrayLike | None = None,
        assets: ArrayLike | None = None,
    ) -> Lives:
        """The exact derivative of every plan along a change in the inputs.

        Each argument has the shape of the same one in `solve_households`, and is zero if left out.
        Hours at the zero bound do not move.
        """
        check = Checker()
        rates, pay, wealth = (
            np.zeros(shape) if change is None else check.array(name, change, shape)
            for name, change, shape in (
                ("interest", interest, self._interest.shape),
                ("wages", wages, self._wages.shape),
                ("assets", assets, self.assets.shape[1:]),
            )
        )
        check.finish()
        with self._lock:
            changes = self._core.differentiate(
                rates / (1 + self._interest), pay / self._wages, wealth
            )
        return Lives(*changes)


def solve_households(
    preferences: Preferences,
    interest: ArrayLike,
    wages: ArrayLike,
    *,
    housework: ArrayLike = 0.0,
    assets: ArrayLike | None = None,
) -> Plans:
    """Solve every cohort's problem under perfect foresight.

    The budget is ``survival * a' + c = (1 + r) a + w_f l_f + w_m l_m``: annuities are fair and debt
    is allowed. Hours cannot be negative. Couples that enter after the first date have no assets,
    and the last date's prices go on for ever.

    Parameters
    ----------
    interest : (dates,)
        Paid at each date on the assets brought into it.
    wages : (dates, groups)
        Groups are numbered ``2 * bands * sex + 2 * band + education``.
    housework : number or (dates,)
        The share of a wife's time that it takes.
    assets : (ages, 4), optional
        Of each couple at the first date; zero by default.

    Raises
    ------
    SolveError
        If a couple cannot repay its debt.

    Examples
    --------
    >>> import numpy as np
    >>> from strucchg.economies import olg
    >>> final = olg.Economy(bands={"young": 2, "prime": 3, "old": 1}, beta=0.9, delta=0.3).final
    >>> wages = np.tile(final.wages, (10, 1))
    >>> plans = olg.solve_households(final.preferences, np.full(10, 0.05), wages)
    >>> plans.consumption.shape  # Dates, ages and types of couple.
    (10, 6, 4)
    """
    if not isinstance(preferences, Preferences):
        raise ModelError(
            "preferences must be an olg.Preferences, such as economy.final.preferences."
        )
    check = Checker()
    rates = check.array("interest", interest, (None,), Range(lambda x: x > -1, "above -1"))
    check.finish()
    shape = (preferences.ages, len(TYPES))
    pay = check.array("wages", wages, (len(rates), 4 * len(preferences.bands)), POSITIVE)
    chores = check.array("housework", housework, rates.shape if np.ndim(housework) else (), TIME)
    wealth = np.zeros(shape) if assets is None else check.array("assets", assets, shape)
    check.finish()
    core = _olg.Households(
        preferences._compiled(), rates, pay, np.broadcast_to(chores, rates.shape), wealth
    )
    consumption, savings, value, hours_f, hours_m = core.lives()
    if not np.isfinite(value).all():
        date, age, couple = np.argwhere(~np.isfinite(value))[0]
        indebted = date == 0 and wealth[age, couple] < 0
        raise SolveError(
            f"Couples of type {TYPES[couple]} and working age {age + 1} at date {date} have no "
            "plan: " + ("they cannot repay their debt." if indebted else "their choices overflow."),
            kind="domain",
            period=int(date),
        )
    return Plans(consumption, savings, value, hours_f, hours_m, core, rates, pay)
