"""Small models that several test files solve."""

import numpy as np

import strucchg as sc

DEFAULTS = {"alpha": 0.33, "beta": 0.96, "delta": 0.06, "sigma": 1.0, "g": 0.02}


def ramsey(*, positive=True, **values):
    """One sector in levels, with productivity growing at the rate g."""
    model = sc.Model("ramsey")
    alpha, beta, delta, sigma, g = model.parameters(**DEFAULTS | values)
    k, c = model.variables("k c", positive=positive)
    a = model.exogenous("a", (1 + g) ** sc.t)
    model.equation(k + c == a * k(-1) ** alpha + (1 - delta) * k(-1), name="resources")
    gross = alpha * a(+1) * k ** (alpha - 1) + 1 - delta
    model.equation((c(+1) / c) ** sigma == beta * gross, name="euler")
    model.report("y", a * k(-1) ** alpha)
    return model


def trend(**values):
    """The balanced path of `ramsey`: capital in period 0, and its gross growth rate."""
    p = DEFAULTS | values
    growth = (1 + p["g"]) ** (1 / (1 - p["alpha"]))
    rental = growth ** p["sigma"] / p["beta"] - 1 + p["delta"]
    return (p["alpha"] * (1 + p["g"]) / rental) ** (1 / (1 - p["alpha"])), growth


def brock_mirman(k0, productivity, alpha=0.33, beta=0.96):
    """Capital in `ramsey` under log utility and full depreciation, in closed form."""
    path = [k0]
    for a in productivity:
        path.append(alpha * beta * a * path[-1] ** alpha)
    return np.array(path[1:])


def first_consumption_by_bisection(k0, **values):
    """An independent solution of `ramsey`: forward shooting on the detrended model."""
    p = DEFAULTS | values
    steady, growth = trend(**values)
    alpha, level = p["alpha"], 1 + p["g"]

    def wealth(k):
        return (level * k**alpha + (1 - p["delta"]) * k) / growth

    low, high = 0.0, wealth(k0)
    for _ in range(60):
        c = middle = (low + high) / 2
        k = k0
        for _ in range(20_000):
            k_next = wealth(k) - c
            if k_next <= 0 or (k_next < k if k0 < steady else k_next < steady):
                high = middle
                break
            if k_next > steady if k0 < steady else k_next > k:
                low = middle
                break
            k = k_next
            c *= (p["beta"] * (alpha * level * k ** (alpha - 1) + 1 - p["delta"])) ** (
                1 / p["sigma"]
            )
            c /= growth
    return middle * growth


def random_calibration(random):
    """Parameters of `ramsey`, and capital from 0.01 to 5 times its trend."""
    values = {
        "alpha": random.uniform(0.25, 0.6),
        "beta": random.uniform(0.93, 0.99),
        "delta": random.uniform(0.02, 0.12),
        "sigma": random.uniform(1, 5),
        "g": random.uniform(0, 0.04),
    }
    return values, trend(**values)[0] * np.exp(random.uniform(np.log(0.01), np.log(5)))


def linear_model(*equations, names="x"):
    """A model in unrestricted variables, from functions of them."""
    model = sc.Model()
    variables = model.variables(names)
    for equation in equations:
        model.equation(equation(*variables))
    return model
