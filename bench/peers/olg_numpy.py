"""The overlapping-generations simulation in vectorised NumPy: the yardstick for bench_olg.py.

It is the same sequence-space method as a careful user would write it: Newton's method across all
cohorts at once, one Jacobian by finite differences at the steady state, one LU factorisation, and
Anderson's acceleration. It is handed the calibration and the exogenous paths for free.
"""

import numpy as np
from scipy.linalg import lu_factor, lu_solve
from scipy.special import ndtr

EDUCATION = np.array([[0, 1, 0, 1], [0, 0, 1, 1]])


class NumpyEconomy:
    def __init__(self, economy, horizon=100):
        self.economy, self.horizon = economy, horizon
        self.parameters, self.final = economy.parameters, economy.final
        self.ages = self.parameters.ages
        band = np.repeat(range(len(self.parameters.bands)), list(self.parameters.bands.values()))
        # Arrays of workers are by sex, type, cohort and age.
        sex = np.arange(2)[:, None]
        self.group = (2 * (band.max() + 1) * sex + EDUCATION)[..., None, None] + 2 * band
        self.curvature = self.final.preferences.curvature[sex, EDUCATION][..., None, None]
        self.weight = self.final.preferences.weight[sex, EDUCATION][:, :, None]
        self.factors = lu_factor(self.jacobian())

    def prices(self, unknowns, exogenous):
        alpha, theta, sigma = self.parameters.alpha, self.parameters.theta, self.parameters.sigma
        capital, hours = np.exp(unknowns[:, 0]), np.exp(unknowns[:, 3:])
        terms = (np.exp(exogenous[:, 5:]) * hours) ** sigma
        capital_term = alpha * capital**theta
        total = capital_term + (1 - alpha) * terms.sum(axis=1) ** (theta / sigma)
        output = np.exp(exogenous[:, 4]) * total ** (1 / theta)
        rents = output * capital_term / total
        wages = ((output - rents) / terms.sum(axis=1))[:, None] * terms / hours
        return output, rents / capital - self.parameters.delta, wages

    def households(self, interest, wages, housework, first_assets):
        """Hours, assets and entry values of every cohort; the oldest at date 0 comes first."""
        ages, dates, survival = self.ages, len(interest), self.parameters.survival
        date = np.arange(dates + ages)[:, None] + np.arange(ages) - (ages - 1)
        alive, at = date >= 0, np.clip(date, 0, dates)
        later = (date > 0) & (np.arange(ages) > 0)
        gross = 1 + np.append(interest, self.final.interest)[at]
        wage = np.vstack([wages, self.final.wages])[at, self.group]
        free = np.ones((2, 1, *date.shape))
        free[0, 0] -= np.append(housework, self.final.conditions.housework)[at]
        survivors = alive * np.cumprod(np.where(later, np.roll(survival, 1), 1), axis=1)
        compound = np.cumprod(np.where(later, gross, 1), axis=1)
        growth = compound * self.parameters.beta ** np.cumsum(later, axis=1)
        pay = wage * survivors / compound
        spending = (survivors * growth / compound).sum(axis=1)
        wealth = np.zeros((4, dates + ages))
        wealth[:, :ages] = (1 + interest[0]) * first_assets[::-1].T

        base = (self.weight * growth / wage) ** (1 / self.curvature)
        log_first = np.log((0.2 * pay.sum(axis=(0, 3)) + np.maximum(wealth, 0)) / spending)
        for _ in range(50):
            leisure = np.minimum(base * np.exp(log_first[..., None] / self.curvature), free)
            spent = np.exp(log_first) * spending
            excess = spent - wealth - (pay * (free - leisure)).sum(axis=(0, 3))
            slope = spent + (pay * leisure * (leisure < free) / self.curvature).sum(axis=(0, 3))
            if np.abs(excess / slope).max() < 1e-13:
                break
            log_first -= np.clip(excess / slope, -1, 1)

        hours, consumption = free - leisure, np.exp(log_first)[..., None] * growth
        deficit = (consumption - (wage * hours).sum(axis=0)) / compound * survivors
        owed = np.cumsum(deficit[..., ::-1], axis=-1)[..., ::-1]
        assets = owed * compound / gross / np.where(alive, survivors, 1)
        power = 1 - self.curvature + 1e-100
        time_utility = self.weight * np.expm1(power * np.log(leisure)) / power
        utility = np.log(consumption) + time_utility.sum(axis=0)
        values = (utility * survivors * growth / compound).sum(axis=-1)
        return date, survivors, hours, assets, values[:, ages:].T

    def evaluate(self, unknowns, exogenous, first_assets, first_masses):
        """The residuals; and output, next assets and next masses."""
        dates, ages, groups = len(unknowns), self.ages, unknowns.shape[1] - 3
        output, interest, wages = self.prices(unknowns, exogenous)
        date, survivors, hours, assets, values = self.households(
            interest, wages, exogenous[:, 3], first_assets
        )
        college = ndtr(unknowns[:, 1:3])
        women, men = college.T
        spread = np.sqrt(women * (1 - women) * men * (1 - men))
        both = women * men + self.parameters.matching_correlation * spread
        couples = np.column_stack([1 - women - men + both, women - both, men - both, both])
        entrants = np.exp(exogenous[:, :1]) * couples
        masses = np.vstack([first_masses[::-1], entrants]).T[..., None] * survivors

        at = np.clip(date, 0, dates)
        capital = np.bincount(at.ravel(), (masses * assets).sum(axis=0).ravel())[:dates]
        labour = np.bincount((at * groups + self.group).ravel(), (masses * hours).ravel())
        gain = ((couples * values)[:, None] / (college[..., None] - 1 + EDUCATION)).sum(axis=2)
        probits = (np.log(gain) - exogenous[:, 1:3]) / np.sqrt(self.parameters.cost_variance)
        supply = [np.log(capital), probits, np.log(labour[: dates * groups].reshape(dates, groups))]
        age = np.arange(ages)
        following = assets[:, ages - age, age].T, masses[:, ages - age, age].T
        return np.column_stack(supply) - unknowns, (output[0], *following)

    def jacobian(self):
        """From date `ages` on, the columns are shifted copies of one another."""
        final, ages, horizon = self.final, self.ages, self.horizon
        dates, block = 2 * ages + 1, len(final.unknowns)
        problem = (
            self.economy._outlook("none").table(0, final.conditions.shocks, dates),
            final.lives.assets,
            final.masses,
        )
        centre = np.tile(final.unknowns, (dates, 1))
        level = self.evaluate(centre, *problem)[0]
        matrix = np.zeros((horizon + dates, block, horizon, block))
        for date in range(ages + 1):
            for column in range(block):
                moved = centre.copy()
                moved[date, column] += 1e-6
                matrix[:dates, :, date, column] = (self.evaluate(moved, *problem)[0] - level) / 1e-6
        for shift in range(1, horizon - ages):
            matrix[shift : shift + dates, :, ages + shift] = matrix[:dates, :, ages]
        return matrix[:horizon].reshape(horizon * block, -1)

    def solve(self, unknowns, *problem, tolerance=1e-10, memory=8):
        points, steps = [], []
        for _ in range(100):
            residuals, outcome = self.evaluate(unknowns, *problem)
            if np.abs(residuals).max() < tolerance:
                return unknowns, outcome
            step = -lu_solve(self.factors, residuals.ravel(), check_finite=False)
            points, steps = [*points[-memory:], unknowns.ravel()], [*steps[-memory:], step]
            if len(steps) > 1:
                step_changes, point_changes = np.diff(steps, axis=0), np.diff(points, axis=0)
                weights = np.linalg.lstsq(step_changes.T, step, rcond=None)[0]
                step = step - weights @ (step_changes + point_changes)
            unknowns = unknowns + step.reshape(unknowns.shape)
        raise RuntimeError("the NumPy yardstick did not converge")

    def simulate(self, innovations):
        """Output in each year."""
        initial, outlook = self.economy.initial(), self.economy._outlook()
        shocks, assets, masses = initial.conditions.shocks, initial.lives.assets, initial.masses
        unknowns = np.linspace(initial.unknowns, self.final.unknowns, self.horizon)
        outputs = []
        for date, innovation in enumerate(innovations):
            exogenous = outlook.table(date, shocks + innovation, self.horizon)
            unknowns, (output, assets, masses) = self.solve(unknowns, exogenous, assets, masses)
            outputs.append(output)
            shocks = outlook.expected_shocks(shocks + innovation, 2)[1]
            unknowns = np.vstack([unknowns[1:], unknowns[-1:]])
        return np.array(outputs)
