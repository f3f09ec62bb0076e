"""NumPy by hand: every equation, with its derivatives worked out on paper.

A model gives each equation's derivatives by name: "k-" is the lag of k, and "k+" its lead.
"""

from types import SimpleNamespace

import numpy as np

from peers import systems
from peers.stacked_newton import newton


def growth(lag, x, lead, given, p):
    product, discount = x.y / lag.k, p.sigma * (lead.c / x.c) ** p.sigma
    return [
        {"y": 1, "k-": -p.alpha * given[0] * lag.k ** (p.alpha - 1)},
        {"r": 1, "y": -p.alpha / lag.k, "k-": p.alpha * product / lag.k},
        {"k": 1, "y": -1, "k-": p.delta - 1, "c": 1},
        {"c": -discount / x.c, "c+": discount / lead.c, "r+": -p.beta},
    ]


def sectors(lag, x, lead, given, p):
    power, scale = 1 - p.epsilon, x.p**p.epsilon
    farm, services = p.oma * x.pa**-p.epsilon, p.oms * x.ps**-p.epsilon
    index = (farm * x.pa + p.omm + services * x.ps) ** (1 / power - 1)
    discount, by_price = (lead.c / x.c) ** p.sigma * lead.p / x.p, -p.epsilon * x.c / x.p

    def demand(name, share, price):
        own = {price: -share * by_price * x.p / getattr(x, price)} if price else {}
        return {name: 1, "c": -share, "p": share * by_price, **own}

    return [
        {"y": 1, "k-": -p.alpha * given[1] * lag.k ** (p.alpha - 1)},
        {"r": 1, "y": -p.alpha / lag.k, "k-": p.alpha * x.y / lag.k**2},
        {"w": 1, "y": p.alpha - 1},
        {"pa": 1},
        {"ps": 1},
        {"p": 1, "pa": -index * farm, "ps": -index * services},
        {"e": 1, "p": -x.c, "c": -x.p},
        demand("ca", farm * scale, "pa"),
        demand("cm", p.omm * scale, None),
        demand("cs", services * scale, "ps"),
        {"pa": x.ca, "ca": x.pa, "na": -x.y, "y": -x.na},
        {"ps": x.cs, "cs": x.ps, "ns": -x.y, "y": -x.ns},
        {"cm": 1, "inv": 1, "nm": -x.y, "y": -x.nm},
        {"na": 1, "nm": 1, "ns": 1},
        {"k": 1, "k-": p.delta - 1, "inv": -1},
        {"c": -p.sigma * discount / x.c, "c+": p.sigma * discount / lead.c, "r+": -p.beta}
        | {"p": -discount / x.p, "p+": discount / lead.p},
    ]


def _production(output, lag, x, p):
    """Output and hours, which two models share."""
    effort = p.chi * x.n**p.nu * x.c**p.sigma
    return (
        {"y": 1, "k-": -p.alpha * output / lag.k, "n": (p.alpha - 1) * output / x.n},
        {"n": (1 + p.nu) * effort, "c": p.sigma * effort * x.n / x.c, "y": p.alpha - 1},
        {"k": 1, "k-": p.delta - 1, "i": -1},
    )


def rbc_ep(lag, x, lead, given, p):
    output = np.exp(x.z) * lag.k**p.alpha * x.n ** (1 - p.alpha)
    discount, rent = p.sigma * (lead.c / x.c) ** p.sigma, p.alpha * p.beta / x.k
    made, hours, capital = _production(output, lag, x, p)
    return [
        made | {"z": -output},
        hours,
        capital,
        {"y": 1, "c": -1, "i": -1},
        {"c": -discount / x.c, "c+": discount / lead.c, "y+": -rent, "k": rent * lead.y / x.k},
        {"z": 1, "z-": -p.rho},
    ]


def regions(lag, x, lead, given, p):
    """Each regional name stands for all regions at once, and "left" for the neighbours' a."""
    output = x.a * lag.k**p.alpha * x.n ** (1 - p.alpha)
    rate, next_rate, discount = x.i / lag.k, lead.i / x.k, (lead.c / x.c) ** p.sigma
    patience = {"c": -p.sigma * discount / x.c, "c+": p.sigma * discount / lead.c}
    made, hours, capital = _production(output, lag, x, p)
    return [
        made | {"a": -output / x.a},
        hours,
        capital,
        {"q": 1, "i": -p.phi / lag.k, "k-": p.phi * rate / lag.k},
        {name: x.q * slope for name, slope in patience.items()}
        | {"q": discount, "q+": p.beta * (p.delta - 1), "y+": -p.beta * p.alpha / x.k}
        | {"i+": -p.beta * p.phi * next_rate / x.k}
        | {"k": p.beta * (p.alpha * lead.y / x.k + p.phi * next_rate**2) / x.k},
        patience | {"rw": -p.beta, "b": p.beta * p.psi},
        {"b": 1, "b-": -1 - lag.rw, "rw-": -lag.b, "y": -1, "c": 1}
        | {"i": 1 + p.phi * (rate - p.delta), "k-": p.phi / 2 * (p.delta**2 - rate**2)},
        {"a": 1 / x.a, "a-": -p.rho / lag.a, "left-": -p.kappa / lag.left},
        {"b": 1},
        {"yw": len(x.k), "y": -1},
    ]


def solver(system, linear):
    (periods, _), size = system.exogenous.shape, len(system.names)
    columns = {name: at for at, name in enumerate(system.names)}
    rows = list(range(size))
    if system.name == "regions":
        count = (size - 2) // 8
        columns = {name: np.arange(2 + at, size, 8) for at, name in enumerate("kcyiqnba")}
        columns |= {"rw": 0, "yw": 1, "left": np.roll(columns["a"], 1)}
        rows = [*(8 * np.arange(count) + at for at in range(8)), size - 2, size - 1]

    def slopes(dates, exogenous):
        named = [SimpleNamespace(**{name: x[at] for name, at in columns.items()}) for x in dates]
        return globals()[system.name](*named, exogenous.T, system.parameters)

    def three_dates(path):
        by_variable = np.ascontiguousarray(path.T)
        return by_variable[:, :-2], by_variable[:, 1:-1], by_variable[:, 2:]

    shifts, pairs = {"-": 0, "+": 2 * size}, []
    for row, equation in zip(
        rows, slopes(three_dates(system.start), system.exogenous), strict=True
    ):
        for name in equation:
            column = columns[name.rstrip("+-")] + shifts.get(name[-1], size)
            pairs.append(np.atleast_1d(*np.broadcast_arrays(row, column)))
    ends = np.cumsum([len(row) for row, _ in pairs])
    places = [slice(end - len(row), end) for end, (row, _) in zip(ends, pairs, strict=True)]
    entries = np.empty((ends[-1], periods))

    def evaluate(path, exogenous):
        dates, remaining = three_dates(path), iter(places)
        for equation in slopes(dates, exogenous):
            for slope in equation.values():
                entries[next(remaining)] = slope
        residuals = getattr(systems, system.name)(*dates, exogenous.T, system.parameters, np)
        return np.array(residuals).T, entries.T

    return newton(evaluate, linear(*map(np.concatenate, zip(*pairs, strict=True)), size, periods))
