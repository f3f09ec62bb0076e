"""growth and sectors reduced by hand for numba, with sigma = 2 and epsilon = 1/2 built in.

    k = y + (1 - delta) k(-1) - price c,        y = level k(-1)^alpha
    (c(+1) / c)^2 price(+1) / price = beta (alpha y(+1) / k + 1 - delta)

Each Newton step is one backward sweep of scalars and one forward. Arrays hold a given value at each
end, where the interest rate is that of the steady state.
"""

import numpy as np
from numba import njit

from peers.systems import TOLERANCE


@njit(fastmath=True)
def _newton(k, c, y, level, price, alpha, beta, delta):
    last = len(k) - 2
    rules = np.empty((last + 1, 4))
    for _ in range(50):
        worst = slope = shift = 0.0  # The step of c(+1) is slope * (the step of k) + shift.
        for t in range(last, 0, -1):
            y[t] = level[t] * k[t - 1] ** alpha
            growth = (c[t + 1] / c[t]) ** 2 * price[t + 1] / price[t]
            product = alpha * beta * y[t + 1] / k[t]
            by_next = 2 * growth / c[t + 1]
            by_k = (1 - alpha) * product / k[t] + by_next * slope
            if t == last:
                product, by_k = 1 - beta * (1 - delta), 0.0
            resources = k[t] + price[t] * c[t] - y[t] - (1 - delta) * k[t - 1]
            euler = growth - product - beta * (1 - delta)
            worst = max(worst, abs(resources), abs(euler))
            by_lag = alpha * y[t] / k[t - 1] + 1 - delta
            inverse = 1 / (2 * growth / c[t] + by_k * price[t])
            shift = (euler + by_next * shift - by_k * resources) * inverse
            slope = by_k * by_lag * inverse
            rules[t, 0], rules[t, 1] = slope, shift
            rules[t, 2], rules[t, 3] = by_lag - price[t] * slope, -price[t] * shift - resources
        if worst < TOLERANCE:
            return
        step = 0.0
        for t in range(1, last + 1):
            c[t] += rules[t, 0] * step + rules[t, 1]
            step = rules[t, 2] * step + rules[t, 3]
            k[t] += step
    raise RuntimeError("Newton's method did not converge")


@njit(fastmath=True)
def growth(capital, steady, exogenous, alpha, beta, delta):
    size = len(exogenous) + 2
    k, c, y = np.full(size, steady[0]), np.full(size, steady[1]), np.full(size, steady[2])
    level, result = np.ones(size), np.empty((size - 2, 4))
    k[0] = capital
    for t in range(size - 2):
        level[t + 1] = exogenous[t, 0]
    _newton(k, c, y, level, np.ones(size), alpha, beta, delta)
    for t in range(1, size - 1):
        row = result[t - 1]
        row[0], row[1], row[2], row[3] = k[t], c[t], y[t], alpha * y[t] / k[t - 1] - delta
    return result


@njit(fastmath=True)
def sweep(capital, exogenous, alphas, betas, deltas):
    """`growth` for each set of parameters, from and to its steady state; returns capital."""
    result, steady = np.empty((len(alphas), len(exogenous), 4)), np.empty(3)
    for at in range(len(alphas)):
        alpha, beta, delta = alphas[at], betas[at], deltas[at]
        steady[0] = (alpha / (1 / beta - 1 + delta)) ** (1 / (1 - alpha))
        steady[2] = steady[0] ** alpha
        steady[1] = steady[2] - delta * steady[0]
        flat, path = (
            result[at].ravel(),
            growth(capital, steady, exogenous, alpha, beta, delta).ravel(),
        )
        for entry in range(len(path)):
            flat[entry] = path[entry]
    return result[:, :, 0]


@njit(fastmath=True)
def sectors(capital, steady, exogenous, alpha, beta, delta, oma, omm, oms):
    size = len(exogenous) + 2
    k, y, c = np.full(size, steady[0]), np.full(size, steady[1]), np.full(size, steady[2])
    level, price, result = np.ones(size), np.full(size, steady[3]), np.empty((size - 2, 16))
    k[0] = capital
    for t in range(1, size - 1):
        row, level[t] = result[t - 1], exogenous[t - 1, 1]
        row[6], row[7] = level[t] / exogenous[t - 1, 0], level[t] / exogenous[t - 1, 2]
        price[t] = (oma * np.sqrt(row[6]) + omm + oms * np.sqrt(row[7])) ** 2
        # Reduced like this, Newton diverges from the flat guess: it gets each year's steady state.
        k[t] = steady[0] * level[t] ** (1 / (1 - alpha))
        c[t] = k[t] * steady[2] / steady[0] / price[t]
    _newton(k, c, y, level, price, alpha, beta, delta)
    for t in range(1, size - 1):
        row, demand = result[t - 1], np.sqrt(price[t]) * c[t]
        row[0], row[1], row[2], row[3] = k[t], y[t], c[t], price[t]
        row[4], row[5] = alpha * y[t] / k[t - 1] - delta, (1 - alpha) * y[t]
        row[8], row[9] = oma * demand / np.sqrt(row[6]), omm * demand
        row[10] = oms * demand / np.sqrt(row[7])
        row[11], row[13] = row[6] * row[8] / y[t], row[7] * row[10] / y[t]
        row[12], row[14] = 1 - row[11] - row[13], k[t] - (1 - delta) * k[t - 1]
        row[15] = price[t] * c[t]
    return result
