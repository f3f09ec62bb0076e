"""Stochastic models whose solutions are known, for the methods that approximate expectations."""

import numpy as np

import strucchg as sc

BURNSIDE = {"beta": 0.95, "theta": -1.5, "rho": -0.139, "mean": 0.0179, "sd": 0.0348}


def burnside(**changes):
    """The price-dividend ratio y of Burnside (1998), when dividends grow by x."""
    model = sc.Model("burnside")
    beta, theta, rho, mean, sd = model.parameters(**BURNSIDE | changes)
    y, x = model.variables("y x")
    model.equation(y == beta * sc.E(sc.exp(theta * x(+1)) * (1 + y(+1))), name="price")
    model.equation(x == (1 - rho) * mean + rho * x(-1) + model.shock("e", sd=sd))
    return model


def burnside_price(x, **changes):
    beta, theta, rho, mean, sd = (BURNSIDE | changes).values()
    i = np.arange(1, 1500)
    sums = i - 2 * rho * (1 - rho**i) / (1 - rho) + rho**2 * (1 - rho ** (2 * i)) / (1 - rho**2)
    levels = theta * mean * i + 0.5 * (theta * sd / (1 - rho)) ** 2 * sums
    slopes = theta * rho * (1 - rho**i) / (1 - rho)
    return (beta**i * np.exp(levels + slopes * (x[..., None] - mean))).sum(axis=-1)


def two_capitals():
    """Growth with two kinds of capital. At the defaults each gets the share 0.9 a of output."""
    model = sc.Model("two capitals")
    delta_k, delta_h, gamma = model.parameters(delta_k=1, delta_h=1, gamma=1)
    k, h, c = model.variables("k h c", positive=True)
    z = model.variable("z")
    y = model.report("y", 1.01**sc.t * sc.exp(z) * k(-1) ** 0.2 * h(-1) ** 0.3)
    model.equation(z == 0.8 * z(-1) + model.shock("e", sd=0.02))
    model.equation(c + k + h == y + (1 - delta_k) * k(-1) + (1 - delta_h) * h(-1))
    model.equation(c**-gamma == 0.9 * sc.E(c(+1) ** -gamma * (0.2 * y(+1) / k + 1 - delta_k)), "k")
    model.equation(c**-gamma == 0.9 * sc.E(c(+1) ** -gamma * (0.3 * y(+1) / h + 1 - delta_h)), "h")
    return model


def growth(sd=0.02, delta=0.1):
    """One sector with trend growth, in levels; and log-linear regressors for it."""
    model = sc.Model("growth")
    k, c = model.variables("k c", positive=True)
    z = model.variable("z")
    y = model.report("y", sc.exp(z + 0.01 * sc.t) * k(-1) ** 0.3)
    model.equation(z == 0.8 * z(-1) + model.shock("e", sd=sd))
    model.equation(k + model.report("consumption", c) == y + (1 - delta) * k(-1))
    model.equation(1 / c == 0.9 * sc.E((0.3 * y(+1) / k + 1 - delta) / c(+1)), name="euler")
    return model, [sc.log(k(-1)), z, sc.t]


GROWTH_START = {"k": 1.5, "z": 0}
