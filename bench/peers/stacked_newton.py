"""Undamped Newton on the stacked system with SciPy's LAPACK, for peers that supply a Jacobian.

One period's entries lie at (`rows`, `columns`); columns count the lagged, current and next
variables in turn. `entries` has a row of them for each period.
"""

import numpy as np
from scipy.linalg.lapack import dgbsv, dgesv

from peers.systems import TOLERANCE


def newton(evaluate, step):
    def solve(path, exogenous):
        for _ in range(50):
            residuals, entries = evaluate(path, exogenous)
            if np.abs(residuals).max() < TOLERANCE:
                return
            path[1:-1] -= step(residuals, entries)
        raise RuntimeError("Newton's method did not converge")

    return solve


def banded(rows, columns, size, periods):
    starts = size * np.arange(periods)[:, None]
    rows, columns = (starts + rows).ravel(), (starts + columns - size).ravel()
    inside = np.flatnonzero((columns >= 0) & (columns < size * periods))
    rows, columns = rows[inside], columns[inside]
    below, above = (rows - columns).max(), (columns - rows).max()
    height = 2 * below + above + 1
    places = columns * height + below + above + rows - columns

    def step(residuals, entries):
        band = np.zeros(height * size * periods)
        band[places] = entries.ravel()[inside]
        solved = dgbsv(
            below, above, band.reshape(-1, height).T, residuals.ravel(), overwrite_ab=True
        )
        return solved[2].reshape(periods, size)

    return step


def by_blocks(rows, columns, size, periods):
    """A backward sweep of dense blocks, which carries only the states: x = rule @ (-states, 1)."""
    date, variable = np.divmod(columns, size)
    states, led = np.unique(variable[date == 0]), np.unique(variable[date == 2])
    ahead, count = np.unique(rows[date == 2]), len(states)
    # A block's columns: current variables, lagged states, the residual, and leads.
    first_lead = size + count + 1
    lags, leads = (
        size + np.searchsorted(states, variable),
        first_lead + np.searchsorted(led, variable),
    )
    places = np.choose(date, [lags, variable, leads]) * size + rows
    receiving = (np.append(states, size + count) * size + ahead[:, None]).ravel()

    def step(residuals, entries):
        rules = np.zeros((periods + 1, size, count + 1))
        for t in range(periods - 1, -1, -1):
            flat = np.zeros(size * (first_lead + len(led)))
            block = flat.reshape(-1, size).T
            flat[places], block[:, size + count] = entries[t], residuals[t]
            carried = block[ahead, first_lead:] @ rules[t + 1, led]
            flat[receiving] -= carried.ravel()
            rules[t] = dgesv(block[:, :size], block[:, size:first_lead], True, True)[2]
        result = np.zeros((periods + 1, size))
        for t in range(periods):
            result[t + 1] = rules[t, :, -1] - rules[t, :, :-1] @ result[t, states]
        return result[1:]

    return step
