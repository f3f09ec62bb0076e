"""The rows and columns of Dynare's arrays, which MATLAB lines index by number.

Dynare keeps one column before the first period and one after the last. A longer lead or lag, and
any on an exogenous variable, gets an auxiliary row, which holds a variable at a fixed distance from
the column's date. Our solvers need no such variables, but the boundary values live in those rows.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from strucchg._types import Array


class Layout:
    def __init__(
        self,
        endogenous: list[str],
        exogenous: list[str],
        reach: Mapping[str, tuple[int, int]],
        differenced: int = 0,
    ) -> None:
        """`reach` holds each variable's longest lag and lead, both counted as positive."""
        self.endogenous = endogenous
        self.exogenous = exogenous
        self.reach = {name: reach.get(name, (0, 0)) for name in (*endogenous, *exogenous)}
        self.column_of = {name: column for column, name in enumerate(exogenous)}
        self.row_of = {name: row for row, name in enumerate(endogenous)}
        self.rows = [(name, 0) for name in endogenous]
        self._lead_rows = self._add_rows({name: reach[name][1] for name in reach}, +1)
        self._lag_rows = self._add_rows({name: reach[name][0] for name in reach}, -1)
        # The rows of differentiate_forward_vars come last.
        self.size = len(self.rows) + differenced
        self.longest_lag = max((lag for lag, _ in self.reach.values()), default=0)
        self.longest_lead = max((lead for _, lead in self.reach.values()), default=0)
        self.before = int(self.longest_lag > 0 or differenced > 0)
        self.after = int(self.longest_lead > 0)

    def _add_rows(self, lengths: Mapping[str, int], sign: int) -> dict[str, list[int]]:
        """Return, for each variable, the rows that hold it at 0, 1, ... periods' distance."""
        found = {}
        for name in sorted(lengths, key=self.column_of.__contains__):
            rows = [self.row_of[name]] if name in self.row_of else []
            for distance in range(len(rows), lengths[name]):
                rows.append(len(self.rows))
                self.rows.append((name, sign * distance))
            found[name] = rows[: lengths[name]]
        return found

    def constant(self, endogenous: Array, exogenous: Array) -> Array:
        """Return the column of an economy that stays at these values."""
        values = dict(zip(self.endogenous, endogenous.tolist(), strict=False))
        values |= zip(self.exogenous, exogenous.tolist(), strict=True)
        column = np.zeros(self.size)
        column[: len(self.rows)] = [values[name] for name, _ in self.rows]
        return column

    def columns(self, series: Callable[[str, int], Array | float], count: int) -> Array:
        """Return `count` columns, given the values of a variable at a shift from each."""
        block = np.full((self.size, count), np.nan)
        for row, (name, shift) in enumerate(self.rows):
            block[row] = series(name, shift)
        return block

    def history(self, name: str, first_column: Array) -> Array:
        """Return the values before period 1 that the model reads, oldest first."""
        return first_column[self._lag_rows.get(name, [])[::-1]]

    def future(self, name: str, last_column: Array) -> Array:
        """Return the values after the last period that the model reads."""
        return last_column[self._lead_rows.get(name, [])]
