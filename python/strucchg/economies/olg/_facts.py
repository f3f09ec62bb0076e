"""Table 1: who works the hours, and whose hours fluctuate."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from strucchg._errors import DataError
from strucchg.economies.olg._checks import whole_numbers
from strucchg.economies.olg._cycles import volatility
from strucchg.economies.olg._group_data import read_group_data
from strucchg.economies.olg._groups import LEVELS, SEXES, US_BANDS

if TYPE_CHECKING:
    import pandas as pd

_PAPER_YEARS = (1967, 1984, 2000, 2010)


def hours_facts(
    data: Any,
    *,
    years: tuple[int, int, int, int] | None = None,
    bands: Sequence[str] = tuple(US_BANDS),
) -> pd.DataFrame:
    """Shares and volatility of hours by age, sex and education, in percent.

    Parameters
    ----------
    data, bands
        As for `read_group_data`.
    years
        The first year, the first and last of the moderation, and the last. By default 1967, 1984,
        2000 and 2010 if the data cover them; otherwise the data's second half is the moderation.

    Returns
    -------
    DataFrame
        Mean shares before the moderation and from it on; ``sd_pct``, the standard deviation of the
        HP cycle of log hours; and ``sd_ratio_pct``, its value in the moderation over that before.

    Examples
    --------
    >>> from strucchg.economies import olg
    >>> small = olg.Economy(bands={"young": 2, "prime": 3, "old": 1}, beta=0.9, delta=0.3)
    >>> history = small.simulate(seed=1)
    >>> "sd_pct" in olg.hours_facts(history)
    True
    """
    import pandas as pd

    table = read_group_data(data, bands=bands)
    least, most = int(table.years[0]), int(table.years[-1])
    if years is None:
        covered = least <= _PAPER_YEARS[0] and _PAPER_YEARS[-1] <= most
        years = _PAPER_YEARS if covered else (least, (least + most + 1) // 2, most, most)
    first, calm, calm_end, last = whole_numbers("years", years, 4)
    if not (least <= first <= calm - 3 and calm + 2 <= calm_end <= last <= most):
        raise DataError(
            f"The data run from {least} to {most}, which does not give three years or more both in "
            f"{first}-{calm - 1} and in {calm}-{calm_end}, all within {first}-{last}."
        )
    kept = (table.years >= first) & (table.years <= last)
    dates, names = table.years[kept], (*table.groups.bands, *SEXES, *LEVELS)
    members = np.array([*(table.groups.members[x] for x in names), np.ones(len(table.groups))])
    hours = members @ table.hours[kept].T
    shares, before = 100 * hours / hours[-1], dates < calm
    during = volatility(hours, ~before & (dates <= calm_end))
    columns = {
        f"share_{first % 100:02}_{(calm - 1) % 100:02}": shares[:, before].mean(axis=1),
        f"share_{calm % 100:02}_{last % 100:02}": shares[:, ~before].mean(axis=1),
        "sd_pct": volatility(hours, dates >= first),
        "sd_ratio_pct": 100 * during / volatility(hours, before),
    }
    return pd.DataFrame(columns, index=pd.Index([*names, "all"], name="group"))
