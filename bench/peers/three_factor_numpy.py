"""The three-factor estimator by hand: NumPy, SciPy's band solver and exact sensitivities.

This is what a careful economist would write for the one model. Unknowns per date are
(log K, log C, log L1/L3, log L2/L3), derivatives are analytic and vectorised over dates, each path
starts from the last one, and one band solve gives all six sensitivities.
"""

import numpy as np
from scipy.linalg import solve_banded
from scipy.optimize import least_squares

LOWER = [-0.1, -0.1, -0.1, -30, -30, 0.01]
UPPER = [0.2, 0.2, 0.2, 30, 30, 0.99]
BELOW, ABOVE = 6, 6
# Gradients are by the date's four unknowns, then by (T1, T2, T3, z1, z2, sigma).
UNIT = np.eye(10)


class Economy:
    """The closed economy with land 1, and with consumption given in the last period."""

    def __init__(self, shares, beta, delta, productivity, capital, consumption, periods):
        self.a, self.beta, self.delta = np.array(shares), beta, delta
        self.log_start, self.ends = np.log(productivity), np.log([capital, consumption])
        self.t = np.arange(periods)
        self.x = np.zeros((periods, 4))
        self.x[:, 0] = self.ends[0] + 0.025 * self.t
        self.x[:, 1] = self.ends[1] + 0.025 * (self.t - periods + 1)
        first = 4 * self.t[:, None, None]
        # Rows: the initial condition, then for each date two static and two dynamic equations.
        rows, columns = first + 1 + np.arange(4)[:, None], first + np.arange(8)
        rows, columns = np.broadcast_arrays(rows, columns)
        self.inside = (rows < 4 * periods) & (columns < 4 * periods)
        self.band = (ABOVE + rows - columns)[self.inside], columns[self.inside]

    def within_period(self, x, theta, width):
        """Logs of the period's quantities, each with its gradient's first `width` entries."""
        a, unit, sigma = self.a, UNIT[:, :width], theta[5]
        ratios = np.column_stack([x[:, 2:], np.zeros(len(x))])
        d_ratios = np.vstack([unit[2:4], np.zeros(width)])
        log_l = ratios - np.logaddexp.reduce(ratios, axis=1)[:, None]
        d_l = d_ratios - (np.exp(log_l) @ d_ratios)[:, None]
        m = log_l[:, 1:] + np.log(a[1:] / (1 - a[1:]))
        split = m - np.logaddexp(m[:, 0], m[:, 1])[:, None]
        log_k = x[:, :1] + split
        d_k = unit[0] + d_l[:, 1:] - (np.exp(split)[:, None] @ d_l[:, 1:])
        log_y = self.log_start + self.t[:, None] * np.log1p(theta[:3]) + (1 - a) * log_l
        log_y[:, 1:] += a[1:] * log_k
        d_y = (1 - a)[:, None] * d_l + self.t[:, None, None] * (unit[4:7] / (1 + theta[:3, None]))
        d_y[:, 1:] += a[1:, None] * d_k
        z = np.append(theta[3:5], 0) / sigma
        d_z = (np.vstack([unit[7:9], np.zeros(width)]) - z[:, None] * unit[9]) / sigma
        log_g = z - np.logaddexp.reduce(z)
        r, d_r = 1 - 1 / sigma, unit[9] / sigma**2
        terms = log_g + r * log_y
        d_terms = d_z - np.exp(log_g) @ d_z + r * d_y + log_y[..., None] * d_r
        total = np.logaddexp.reduce(terms, axis=1)
        d_total = (np.exp(terms - total[:, None])[:, None] @ d_terms)[:, 0]
        output, d_output = total / r, (d_total - (total / r)[:, None] * d_r) / r
        wage, d_wage = np.log(1 - a) + terms - log_l, d_terms - d_l
        rent = np.log(a[1]) + terms[:, 1] - total + output - log_k[:, 0]
        d_rent = d_terms[:, 1] - d_total + d_output - d_k[:, 0]
        return log_l, d_l, log_y, d_y, output, d_output, wage, d_wage, np.exp(rent), d_rent

    def system(self, x, theta, width):
        """Residuals, their banded Jacobian, and their derivatives by theta if `width` is 10."""
        parts = self.within_period(x, theta, width)
        output, d_output, wage, d_wage, rent, d_rent = parts[4:]
        n, unit, sigma = len(x), UNIT[:, :width], theta[5]
        capital, consumption, income = np.exp(x[:, 0]), np.exp(x[:, 1]), np.exp(output)
        f, now, later = np.zeros((n, 4)), np.zeros((n, 4, width)), np.zeros((n, 4, width))
        f[:, :2] = sigma * (wage[:, :2] - wage[:, 2:])
        now[:, :2] = sigma * (d_wage[:, :2] - d_wage[:, 2:])
        kept = (1 - self.delta) * capital
        uses, means = capital[1:] + consumption[:-1], (kept + income)[:-1]
        f[:-1, 2] = np.log(uses / means)
        now[:-1, 2] = (consumption[:-1] / uses)[:, None] * unit[1]
        now[:-1, 2] -= (kept[:, None] * unit[0] + income[:, None] * d_output)[:-1] / means[:, None]
        later[:-1, 2, 0] = capital[1:] / uses
        gross = 1 - self.delta + rent[1:]
        f[:-1, 3] = np.diff(x[:, 1]) - np.log(self.beta * gross)
        now[:-1, 3, 1] = -1
        later[:-1, 3] = unit[1] - (rent[1:] / gross)[:, None] * d_rent[1:]
        f[-1, 2], now[-1, 2, 1] = x[-1, 1] - self.ends[1], 1
        band = np.zeros((BELOW + ABOVE + 1, 4 * n))
        band[self.band] = np.concatenate([now[..., :4], later[..., :4]], axis=2)[self.inside]
        band[ABOVE, 0] = 1
        by_theta = np.vstack([np.zeros(width), (now + later).reshape(4 * n, width)[:-1]])[:, 4:]
        return np.append(x[0, 0] - self.ends[0], f.ravel()[:-1]), band, by_theta, parts

    def solve(self, theta):
        """Damped Newton from the last path; False if it fails."""
        x = self.x
        f, band, *_ = self.system(x, theta, 4)
        for _ in range(50):
            if np.abs(f).max() < 1e-12:
                self.x = x
                return True
            step = solve_banded((BELOW, ABOVE), band, -f, check_finite=False).reshape(x.shape)
            step *= min(1, 2 / np.abs(step).max())
            for _ in range(30):
                trial, trial_band, *_ = self.system(x + step, theta, 4)
                if trial @ trial < f @ f:
                    break
                step /= 2
            else:
                return False
            x, f, band = x + step, trial, trial_band
        return False

    def fitted(self, theta, first, slopes):
        """The nine anchored series at the solved path or, with `slopes`, their derivatives."""
        if slopes:
            _, band, by_theta, parts = self.system(self.x, theta, 10)
        else:
            parts = self.within_period(self.x, theta, 4)
        log_l, d_l, log_y, d_y = parts[:4]
        labour, growth = np.exp(log_l), log_y - log_y[0]
        value = labour / (1 - self.a)
        value /= value.sum(axis=1, keepdims=True)
        q1 = first[6] * np.exp(growth[:, :1])
        if not slopes:
            return np.hstack([labour, value, q1, first[7:] + growth[:, 1:]])
        d_x = solve_banded((BELOW, ABOVE), band, -by_theta, check_finite=False).reshape(-1, 4, 6)
        d_l, d_y = (d[..., :4] @ d_x + d[..., 4:] for d in (d_l, d_y))
        d_value = value[..., None] * (d_l - value[:, None] @ d_l)
        d_y = d_y - d_y[0]
        d_y[:, 0] *= q1
        return np.concatenate([labour[..., None] * d_l, d_value, d_y], axis=1)


def two_stages(economy, data, start, tolerance):
    """The paper's estimator with W = 1 on periods x 9 data; returns the second stage's theta."""

    def stage(theta, clean):
        def residuals(theta):
            if not economy.solve(theta):
                return np.full(clean(data).size, np.inf)
            return clean(data - economy.fitted(theta, data[0], False)).ravel()

        def jacobian(theta):
            return -clean(economy.fitted(theta, data[0], True)).reshape(-1, 6)

        stop = dict.fromkeys(("ftol", "xtol", "gtol"), tolerance)
        return least_squares(residuals, theta, jacobian, (LOWER, UPPER), x_scale="jac", **stop).x

    theta = stage(start, lambda errors: errors)
    economy.solve(theta)
    errors = data - economy.fitted(theta, data[0], False)
    rho = np.clip((errors[1:] * errors[:-1]).sum(0) / (errors[:-1] ** 2).sum(0), -0.99, 0.99)
    return stage(theta, lambda e: e[1:] - rho.reshape(9, *[1] * (e.ndim - 2)) * e[:-1])
