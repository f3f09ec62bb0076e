"""rbc_ep.mod reduced by hand and compiled by numba, with sigma = 2 and nu = 1 built in.

Productivity's expected path is known in closed form, and hours are substituted out, which leaves

    k = y + (1 - delta) k(-1) - c,        y = level k(-1)^by_capital c^by_consumption
    (c(+1) / c)^2 = beta (alpha y(+1) / k + 1 - delta)

Each Newton step is one backward sweep of scalars and one forward.
"""

import numpy as np
from numba import njit

TOLERANCE = 1e-10


@njit(fastmath=True)
def _replan(k, c, y, level, rules, alpha, beta, delta):
    """Arrays hold the plan's periods, with a given value at each end."""
    power = (1 - alpha) / (1 + alpha)
    by_capital, by_consumption, last = alpha * (1 + power), -2 * power, len(k) - 2
    for _ in range(50):
        worst = slope = shift = 0.0  # The step of c(+1) is slope * (the step of k) + shift.
        for t in range(last, 0, -1):
            y[t] = level[t] * np.exp(by_capital * np.log(k[t - 1]) + by_consumption * np.log(c[t]))
            growth, product = (c[t + 1] / c[t]) ** 2, alpha * beta * y[t + 1] / k[t]
            resources = k[t] + c[t] - y[t] - (1 - delta) * k[t - 1]
            euler = growth - product - beta * (1 - delta)
            worst = max(worst, abs(resources), abs(euler))
            euler_by_next = (2 * growth - by_consumption * product) / c[t + 1]
            euler_by_k = (1 if t == last else 1 - by_capital) * product / k[t]
            euler_by_k += euler_by_next * slope
            k_by_lag = by_capital * y[t] / k[t - 1] + 1 - delta
            k_by_c = by_consumption * y[t] / c[t] - 1
            inverse = 1 / (2 * growth / c[t] - euler_by_k * k_by_c)
            shift = (euler + euler_by_next * shift - euler_by_k * resources) * inverse
            slope = euler_by_k * k_by_lag * inverse
            rules[t, 0], rules[t, 1] = slope, shift
            rules[t, 2], rules[t, 3] = k_by_lag + k_by_c * slope, k_by_c * shift - resources
        if worst < TOLERANCE:
            return
        step = 0.0
        for t in range(1, last + 1):
            c[t] += rules[t, 0] * step + rules[t, 1]
            step = rules[t, 2] * step + rules[t, 3]
            k[t] += step
    raise RuntimeError("Newton's method did not converge")


@njit(fastmath=True)
def extended_path(shocks, horizon, steady, alpha, beta, delta, rho, chi):
    """Return draws x periods x (k, c, y, n, i, z), given draws x periods shocks."""
    power = (1 - alpha) / (1 + alpha)
    scale = ((1 - alpha) / chi) ** power
    result, rules = np.empty((*shocks.shape, 6)), np.empty((horizon + 1, 4))
    k, c, y, level = np.empty((4, horizon + 2))
    for draw in range(len(shocks)):
        k[:], c[:], y[:], z = steady[0], steady[1], steady[2], 0.0
        for period in range(shocks.shape[1]):
            expected = z = rho * z + shocks[draw, period]
            for t in range(1, horizon + 1):
                level[t] = scale * np.exp((1 + power) * expected)
                expected *= rho
            _replan(k, c, y, level, rules, alpha, beta, delta)
            row = result[draw, period]
            row[0], row[1], row[2], row[4], row[5] = k[1], c[1], y[1], y[1] - c[1], z
            row[3] = np.sqrt((1 - alpha) * y[1] / chi) / c[1]
            for t in range(horizon + 1):
                k[t], c[t] = k[t + 1], c[t + 1]
    return result
