"""Annual prices and consumption of the three sectors, from the user's table or BEA's files."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from strucchg._errors import DataError, raise_together
from strucchg._output import FilePath
from strucchg.economies.pea._equations import SECTORS
from strucchg.economies.pea._parameters import YEARS

if TYPE_CHECKING:
    import pandas as pd

_PRICES, _QUANTITIES = ([f"{kind}_{j}" for j in SECTORS] for kind in "pc")
_BASE_YEAR, _FEWEST_YEARS = 2005, 10
# What is needed of BEA's tables, and the names that a file with it may have, the best first.
_BEA_FILES = {
    "table 1.5.5": ("*T10505*", "Section1*"),
    "table 1.5.3": ("*T10503*", "Section1*"),
    "table 2.1, for population": ("*T20100*", "Section2*"),
}


def read_consumption(source: FilePath | pd.DataFrame) -> pd.DataFrame:
    """Read consumption by sector, and put it into the model's units.

    Parameters
    ----------
    source
        A table with the columns ``year``, ``p_a``, ``p_m``, ``p_s`` (prices; ``p_m`` is 1 if left
        out) and ``c_a``, ``c_m``, ``c_s`` (real consumption a head), in which price times quantity
        is spending. Or a folder with BEA's tables 1.5.3, 1.5.5 and 2.1, or the section workbooks
        that hold them; those give 1947 to 2010, in the prices of 2005.

    Returns
    -------
    DataFrame
        By year: ``p_a`` and ``p_s`` relative to manufacturing, ``c_a``..., ``share_a``..., and
        spending ``E``, which is 1 in the first year.

    Examples
    --------
    >>> import pandas as pd
    >>> from strucchg.economies import pea
    >>> columns = {"p_a": 1.0, "p_s": 2.0, "c_a": 1.0, "c_m": 1.0, "c_s": 1.0}
    >>> table = pd.DataFrame({"year": range(1950, 1960), **columns})
    >>> float(pea.read_consumption(table).loc[1950, "share_s"])
    0.5
    """
    from strucchg.data import read_table

    if isinstance(source, str | Path) and Path(source).is_dir():
        source = _from_bea(Path(source))
    required = ["p_a", "p_s", *_QUANTITIES]
    table = read_table(
        source, required, optional=["p_m"], positive=[*required, "p_m"], missing=False
    )
    if len(table) < _FEWEST_YEARS:
        raise DataError(
            f"Consumption is needed for {_FEWEST_YEARS} years or more, not {len(table)}."
        )
    prices = table.reindex(columns=_PRICES, fill_value=1.0)
    prices = prices.div(prices["p_m"], axis=0)
    spending = prices.to_numpy() * table[_QUANTITIES].to_numpy()
    total = spending.sum(axis=1)
    shares = {f"share_{j}": x / total for j, x in zip(SECTORS, spending.T, strict=True)}
    result = prices[["p_a", "p_s"]].join(table[_QUANTITIES] / total[0])
    return result.assign(**shares, E=total / total[0])


def _from_bea(folder: Path) -> pd.DataFrame:
    import pandas as pd

    from strucchg.data import read_panel

    found = {
        what: [file for name in names for file in sorted(folder.rglob(name)) if file.is_file()]
        for what, names in _BEA_FILES.items()
    }
    raise_together(
        [
            f"{folder} lacks BEA's {what}: a file named like {' or '.join(_BEA_FILES[what])}."
            for what, files in found.items()
            if not files
        ],
        DataError,
    )
    values, quantities, people = (files[0] for files in found.values())
    panel = read_panel(*dict.fromkeys([values, quantities]), formula="fisher")
    nominal, real = (
        panel.sectors(None, name).reindex(YEARS) for name in ("expenditure", "real_expenditure")
    )
    sheet = "T20100-A" if people.name.startswith("Section") else None
    population = read_panel(people, sheet=sheet).series(None, "B230RC")["B230RC"].reindex(YEARS)
    if nominal.isna().any(axis=None) or real.isna().any(axis=None) or population.isna().any():
        raise DataError(f"BEA's tables in {folder} must cover {YEARS[0]} to {YEARS[-1]}.")
    prices = nominal / real
    prices /= prices.loc[_BASE_YEAR]
    table = pd.concat([prices, (nominal / prices).div(population, axis=0)], axis=1)
    return table.set_axis([*_PRICES, *_QUANTITIES], axis=1).rename_axis("year")
