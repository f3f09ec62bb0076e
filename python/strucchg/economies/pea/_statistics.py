"""The paper's business-cycle statistics, of simulations and of data alike."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from strucchg._errors import DataError
from strucchg._types import Array
from strucchg.analysis import annualise, average, fisher_index, hp_filter
from strucchg.economies.pea._equations import SECTORS
from strucchg.economies.pea._parameters import QUARTERS, SAMPLE

if TYPE_CHECKING:
    import pandas as pd

Annual = Literal["point", "mean"]
_SMOOTHING = 100


def cycles(series: Any, annual: Annual = "point") -> dict[str, Array]:
    """HP cycles of the annual logs of ``real`` consumption, two prices and three quantities.

    Parameters
    ----------
    series
        Simulations or calibrated draws of 400 quarters, of which 1947 to 2010 are used; or the
        annual table of `read_consumption`.
    annual
        A year is its fourth quarter (``"point"``, which matches the paper's tables), or the
        ``"mean"`` of its quarters, as in national accounts.

    Returns
    -------
    dict
        Draws x years by name. A draw in which a series is not positive has NaN there.

    Examples
    --------
    >>> from strucchg.economies import pea
    >>> draws = pea.Economy("published").calibrate(draws=2, seed=1)
    >>> pea.cycles(draws)["real"].shape
    (2, 64)
    """
    names = ("p_a", "p_s", "c_a", "c_m", "c_s")
    values = {name: np.atleast_2d(np.asarray(series[name], dtype=float)) for name in names}
    is_annual = hasattr(series, "columns")
    if not is_annual:
        if (count := values["p_a"].shape[1]) != QUARTERS:
            raise DataError(f"The statistics need simulations of {QUARTERS} quarters, not {count}.")
        values = {name: x[:, SAMPLE] for name, x in values.items()}
    prices: list[Any] = [values["p_a"], 1, values["p_s"]]
    values = {"real": fisher_index(prices, [values[f"c_{j}"] for j in SECTORS])} | values
    years = values if is_annual else {name: annualise(x, annual) for name, x in values.items()}
    with np.errstate(invalid="ignore", divide="ignore"):
        return {name: hp_filter(np.log(x), _SMOOTHING) for name, x in years.items()}


def moments(series: Any, annual: Annual = "point") -> pd.DataFrame:
    """Tables 2 and 3: the ``mean`` over draws of six standard deviations, and its ``se``.

    Those of ``c_a``, ``c_m`` and ``c_s`` are divided by that of ``real`` consumption. The arguments
    are those of `cycles`. Draws that failed are left out, with a warning.

    Examples
    --------
    >>> from strucchg.economies import pea
    >>> draws = pea.Economy("published").calibrate(draws=2, seed=1)
    >>> bool(pea.moments(draws).loc["c_s", "mean"] > 1)  # Services move more than the total.
    True
    """
    import pandas as pd

    found = cycles(series, annual)
    deviations = np.column_stack([x.std(axis=1, ddof=1) for x in found.values()])
    with np.errstate(invalid="ignore"):
        deviations[:, 3:] /= deviations[:, :1]
    result = average(deviations, "the consumption moments")
    return pd.DataFrame({"mean": result.mean, "se": result.standard_error}, list(found))


def volatility_change(series: Any, annual: Annual = "point") -> pd.DataFrame:
    """Table 4: each sector's standard deviation in the ``early`` and the ``late`` half.

    ``dummy`` and ``se`` come from regressing both halves of all draws on a constant and a late
    dummy. The arguments are those of `cycles`.

    Examples
    --------
    >>> from strucchg.economies import pea
    >>> draws = pea.Economy("published").calibrate(draws=2, seed=1)
    >>> pea.volatility_change(draws).index.tolist()
    ['c_a', 'c_m', 'c_s']
    """
    import pandas as pd

    found, rows = cycles(series, annual), {}
    for name in (f"c_{j}" for j in SECTORS):
        halves = [x.std(axis=1, ddof=1) for x in np.array_split(found[name], 2, axis=1)]
        result = average(np.column_stack(halves), f"the volatility of {name}")
        early, late = result.mean
        rows[name] = early, late, late - early, np.hypot(*result.standard_error)
    return pd.DataFrame(list(rows.values()), list(rows), ["early", "late", "dummy", "se"])
