"""Checks of a table's content, each of which names the rows at fault."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from strucchg._errors import listing
from strucchg._types import Array

SHARE_TOLERANCE = 0.015
"""Three shares rounded to whole percentages can miss their total by this much."""


def period_problems(
    periods: Sequence[int], rows: Sequence[int], word: str, *, gaps: bool, of: str = ""
) -> list[str]:
    """Periods that occur twice and, unless `gaps` are allowed, those that are skipped."""
    rows_of = defaultdict(list)
    for period, row in zip(periods, rows, strict=True):
        rows_of[period].append(row)
    problems = [
        f"{word} {period}{of} occurs more than once, in rows {listing(map(str, found))}."
        for period, found in rows_of.items()
        if len(found) > 1
    ]
    for before, after in pairwise([] if gaps else sorted(rows_of)):
        if after > before + 1:
            span = (
                f"{before + 1}{of} is"
                if after == before + 2
                else f"{before + 1} to {after - 1}{of} are"
            )
            problems.append(
                f"{word} {span} missing, between rows {rows_of[before][-1]} and "
                f"{rows_of[after][0]}."
            )
    return problems


def share_total(shares: Array) -> float:
    """What complete rows of shares should add up to: 100 if they are in percent, else 1."""
    totals = shares.sum(axis=1)
    totals = totals[np.isfinite(totals)]
    sizes = totals if totals.size else np.abs(shares[np.isfinite(shares)]) * 9
    return 100.0 if sizes.size and np.median(sizes) > 10 else 1.0


def share_problems(shares: Array, names: Sequence[str], rows: Sequence[int]) -> list[str]:
    """Rows whose shares are negative or do not add up."""
    whole = share_total(shares)
    problems = []
    for row, values in zip(rows, shares, strict=True):
        total = np.nansum(values)
        excess = total / whole - 1
        if (values < 0).any():
            problems.append(f"row {row}: the share {names[int(np.nanargmin(values))]} is negative.")
        elif (excess if np.isnan(values).any() else abs(excess)) > SHARE_TOLERANCE + 1e-12:
            problems.append(f"row {row}: {' + '.join(names)} is {total:.6g}, not {whole:g}.")
    return problems
