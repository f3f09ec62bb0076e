"""The four benchmark models as the general peers see them: one period's residuals, and the data."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import numpy as np

import strucchg as sc

TOLERANCE = 1e-10  # On every residual.
FILES = Path(__file__).resolve().parent.parent


def growth(before, now, after, given, p, math):
    (k, c, y, r), capital = now, before[0]
    return [
        y - given[0] * capital**p.alpha,
        r - p.alpha * y / capital + p.delta,
        k - y - (1 - p.delta) * capital + c,
        (after[1] / c) ** p.sigma - p.beta * (1 + after[3]),
    ]


def sectors(before, now, after, given, p, math):
    k, y, c, price, r, w, pa, ps, ca, cm, cs, na, nm, ns, inv, e = now
    (za, zm, zs), capital, power = given, before[0], 1 - p.epsilon
    return [
        y - zm * capital**p.alpha,
        r - p.alpha * y / capital + p.delta,
        w - (1 - p.alpha) * y,
        pa - zm / za,
        ps - zm / zs,
        price - (p.oma * pa**power + p.omm + p.oms * ps**power) ** (1 / power),
        e - price * c,
        ca - p.oma * (price / pa) ** p.epsilon * c,
        cm - p.omm * price**p.epsilon * c,
        cs - p.oms * (price / ps) ** p.epsilon * c,
        pa * ca - na * y,
        ps * cs - ns * y,
        cm + inv - nm * y,
        na + nm + ns - 1,
        k - (1 - p.delta) * capital - inv,
        (after[2] / c) ** p.sigma * after[3] / price - p.beta * (1 + after[4]),
    ]


def rbc_ep(before, now, after, given, p, math):
    k, c, y, n, i, z = now
    return [
        y - math.exp(z) * before[0] ** p.alpha * n ** (1 - p.alpha),
        p.chi * n ** (1 + p.nu) * c**p.sigma - (1 - p.alpha) * y,
        k - (1 - p.delta) * before[0] - i,
        y - c - i,
        (after[1] / c) ** p.sigma - p.beta * (p.alpha * after[2] / k + 1 - p.delta),
        z - p.rho * before[5] - given[0],
    ]


def regions(before, now, after, given, p, math):
    past, present, future = (
        [x[j : j + 8] for j in range(2, len(x), 8)] for x in (before, now, after)
    )
    residuals = []
    for j, (k, c, y, i, q, n, b, a) in enumerate(present):
        (capital, *_, bonds, known), (_, next_c, next_y, next_i, next_q, *_) = past[j], future[j]
        excess, discount = i / capital - p.delta, (next_c / c) ** p.sigma
        saved_cost = p.phi / 2 * ((next_i / k) ** 2 - p.delta**2)
        learnt = p.kappa * math.log(past[j - 1][7]) + (1 - p.rho - p.kappa) * math.log(given[0])
        residuals += [
            y - a * capital**p.alpha * n ** (1 - p.alpha),
            p.chi * n ** (1 + p.nu) * c**p.sigma - (1 - p.alpha) * y,
            k - (1 - p.delta) * capital - i,
            q - 1 - p.phi * excess,
            q * discount - p.beta * (p.alpha * next_y / k + (1 - p.delta) * next_q + saved_cost),
            discount - p.beta * (1 + now[0] - p.psi * b),
            b - (1 + before[0]) * bonds - y + c + i + p.phi / 2 * excess**2 * capital,
            math.log(a) - p.rho * math.log(known) - learnt,
        ]
    return [*residuals, sum(now[8::8]), len(present) * now[1] - sum(now[4::8])]


@dataclass(frozen=True)
class System:
    """`start` has the initial values, the guess and the terminal values, a row for each period."""

    name: str
    names: list[str]
    residuals: Callable
    parameters: SimpleNamespace
    start: np.ndarray
    exogenous: np.ndarray

    def job(self, solve):
        """From a peer's `solve(path, exogenous)`, which works in place, to periods x variables."""

        def once():
            path = self.start.copy()
            solve(path, self.exogenous)
            return path[1:-1]

        return once

    def extended_path(self, solve, shocks):
        """Each plan starts from the last one, shifted."""
        path, news = self.start.copy(), np.zeros_like(self.exogenous)
        result = np.empty((len(shocks), len(self.names)))
        for period, news[0, 0] in enumerate(shocks):
            solve(path, news)
            result[period] = path[1]
            path[:-1] = path[1:]
        return result


def system(name: str) -> System:
    """Take the numbers from the model's file. Its guess is also its terminal condition."""
    problem = sc.read_mod(FILES / f"{name}.mod").problem
    names, periods = list(problem.guess), problem.periods
    start = np.tile([np.ravel(problem.guess[x])[-1] for x in names], (periods + 2, 1))
    for variable, values in problem.initial.items():
        start[0, names.index(variable)] = values[-1]
    series = [data.values(1, periods, 1) for data in problem.exogenous.values()]
    exogenous = np.column_stack(series or [np.zeros(periods)])
    return System(
        name, names, globals()[name], SimpleNamespace(**problem.parameters), start, exogenous
    )
