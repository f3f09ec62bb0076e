"""The tidy three-sector panel that every reader returns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from strucchg._errors import DataError, listing, suggestion
from strucchg._notebook import captioned_table
from strucchg.data._countries import country_code, country_name

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

SECTORS = ("agriculture", "manufacturing", "services")
TOTAL = "total"
"""The `sector` of a series that describes the whole economy."""


@dataclass(frozen=True, eq=False, repr=False)
class Panel:
    """Annual series by country and sector.

    Attributes
    ----------
    source : str
        What kind of file was recognised.
    citation : str
        The credit that the publisher asks for; empty for a user's own table.
    industries : mapping
        The sector that each of the file's industries went to; None if it was left out.
    notes : tuple of str
        What was converted, assumed or left out.

    Examples
    --------
    >>> from strucchg.data import bundled_panel
    >>> shares = bundled_panel("ggdc").shares("Korea", "employment")
    >>> list(shares.columns), round(float(shares.loc[2000].sum()), 6)
    (['agriculture', 'manufacturing', 'services'], 1.0)
    """

    _frame: pd.DataFrame
    source: str
    citation: str = ""
    industries: Mapping[str, str | None] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    # Country, year and variable, where a negative industry is too large to be a real loss.
    _spoiled: frozenset[tuple[str, int, str]] = frozenset()

    def to_frame(self) -> pd.DataFrame:
        """One row an observation: ``country, year, sector, variable, value``.

        ``sector`` is ``agriculture``, ``manufacturing``, ``services``, or ``total`` for a series
        of the whole economy, which keeps the publisher's name and unit.
        """
        return self._frame.copy()

    @property
    def countries(self) -> list[str]:
        """ISO codes where known; the empty string if the file names no country."""
        return sorted(self._frame["country"].unique())

    def country(self, name: str | None = None) -> str:
        """This panel's code for a country, given by any usual name or code."""
        known = self.countries
        if len(known) == 1 and (name is None or known == [""]):
            return known[0]
        if name is None:
            raise DataError(f"Name one of the {len(known)} countries: {listing(known)}.")
        for code in known:
            if code.casefold() == country_code(name).casefold():
                return code
        names = [country_name(code) for code in known]
        raise DataError(
            f"No country {name!r} in {self.source}.{suggestion(name, [*known, *names])} "
            f"It has {listing(known, most=60)}."
        )

    def only(self, country: str) -> Panel:
        """The panel of one country."""
        return replace(self, _frame=self._of(country).reset_index(drop=True))

    def variables(self, country: str | None = None) -> list[str]:
        """The variables that are there by sector, for one country or for any."""
        rows = self._frame if country is None else self._of(country)
        return list(rows.loc[rows["sector"] != TOTAL, "variable"].unique())

    def sectors(self, country: str | None = None, variable: str = "value_added") -> pd.DataFrame:
        """One variable, with a row a year and a column a sector."""
        rows = self._of(country)
        rows = rows[(rows["variable"] == variable) & (rows["sector"] != TOTAL)]
        if rows.empty:
            has = listing(self.variables(self.country(country))) or "no series by sector"
            of = f" for {country}" if country else ""
            raise DataError(f"{self.source} has no {variable} by sector{of}; it has {has}.")
        wide = rows.pivot(index="year", columns="sector", values="value")
        return wide.reindex(columns=list(SECTORS)).rename_axis(columns=None)

    def shares(self, country: str | None = None, variable: str = "value_added") -> pd.DataFrame:
        """Each sector's fraction of the three together, in the years that have all three."""
        known = self.variables(self.country(country))
        given = f"{variable}_share"
        levels = self.sectors(
            country, given if variable not in known and given in known else variable
        )
        complete = levels.dropna()
        if complete.empty:
            absent = listing(sector for sector in SECTORS if levels[sector].isna().all())
            cause = f"lacks {absent}" if absent else "has no year with all three sectors"
            raise DataError(f"{variable} in {self.source} {cause}, so it gives no shares.")
        return complete.div(complete.sum(axis=1), axis=0)

    def series(self, country: str | None = None, names: Sequence[str] = ()) -> pd.DataFrame:
        """Series of the whole economy, with a row a year and a column each; by default all."""
        return self._wide(self._of(country), names).droplevel("country")

    def all_series(self, names: Sequence[str] = ()) -> pd.DataFrame:
        """Like `series`, for every country: the index is country and year."""
        return self._wide(self._frame, names)

    def _of(self, country: str | None) -> pd.DataFrame:
        return self._frame[self._frame["country"] == self.country(country)]

    def _wide(self, rows: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
        names = [names] if isinstance(names, str) else list(names)
        rows = rows[rows["sector"] == TOTAL]
        known = list(rows["variable"].unique())
        if absent := [name for name in names if name not in known]:
            raise DataError(
                f"{self.source} has no values of {listing(absent)}.{suggestion(absent[0], known)}"
            )
        rows = rows[rows["variable"].isin(names or known)]
        wide = rows.pivot(index=["country", "year"], columns="variable", values="value")
        return wide[names or known].rename_axis(columns=None)

    def coverage(self) -> pd.DataFrame:
        """For each variable: its sectors, number of countries, years and observations."""
        frame = self._frame.assign(whole=self._frame["sector"] == TOTAL)
        table = frame.groupby(["whole", "variable"], sort=False).agg(
            sectors=("sector", lambda sectors: ", ".join(sorted(set(sectors)))),
            countries=("country", "nunique"),
            first=("year", "min"),
            last=("year", "max"),
            observations=("value", "size"),
        )
        return table.sort_index(level="whole", sort_remaining=False).droplevel("whole")

    def plot(self, country: str | None = None, variable: str = "value_added") -> Figure:
        """Draw a country's `shares` by year."""
        from strucchg._plotting import draw_lines, new_figure

        shares = self.shares(country, variable)
        figure, (axes,) = new_figure()
        draw_lines(
            axes,
            shares.index,
            {sector: shares[sector] for sector in SECTORS},
            xlabel="year",
            ylabel=f"share of {variable.removesuffix('_share').replace('_', ' ')}",
            title=country_name(self.country(country)),
            percent=True,
        )
        return figure

    def _repr_html_(self) -> str:
        return captioned_table(repr(self), self.coverage())

    def __repr__(self) -> str:
        years = self._frame["year"]
        return (
            f"<Panel: {self.source}, {len(self.countries)} countries, "
            f"{years.min()}-{years.max()}, {len(years):,} observations>"
        )
