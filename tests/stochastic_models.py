"""Stochastic models with known answers."""

import numpy as np

import strucchg as sc

ALPHA, BETA, RHO = 0.33, 0.99, 0.99


def mennuni(delta, *, positive=False):
    """The test model of Mennuni (2013), and arguments that start it far from steady state."""
    model = sc.Model("mennuni")
    k, c = model.variables("k c", positive=positive)
    a = model.variable("a")
    model.equation(k + c == (1 - delta) * k(-1) + sc.exp(a) * k(-1) ** ALPHA)
    model.equation(a == RHO * a(-1) + model.shock("u", sd=0.007))
    returns = 1 - delta + ALPHA * sc.exp(a(+1)) * k ** (ALPHA - 1)
    model.equation(1 / c == BETA * sc.E(returns / c(+1)), name="euler")
    capital = (ALPHA / (1 / BETA - 1 + delta)) ** (1 / (1 - ALPHA))
    guess = {"k": capital, "c": capital**ALPHA - delta * capital, "a": 0.0}
    return model, {"initial": {"k": 0.2 * capital, "a": -0.5 / RHO}, "guess": guess}


def growing(delta=1.0, sd=0.02):
    """Growth in levels. With full depreciation, 0.3 * 0.95 of output is saved whatever the risk."""
    model = sc.Model("growing")
    k, c, y = model.variables("k c y", positive=True)
    z = model.variable("z")
    model.equation(z == 0.9 * z(-1) + model.shock("e", sd=sd))
    model.equation(y == 1.02**sc.t * sc.exp(z) * k(-1) ** 0.3)
    model.equation(k + c == y + (1 - delta) * k(-1))
    model.equation(1 / c == 0.95 * sc.E((0.3 * y(+1) / k + 1 - delta) / c(+1)), name="euler")
    return model, {"initial": {"k": 0.05, "z": 0.0}}


def growing_exact(innovations):
    """Capital in `growing` with full depreciation, for draws x periods innovations."""
    capital, k, z = np.empty_like(innovations), 0.05, 0.0
    for at, shock in enumerate(innovations.T):
        z = 0.9 * z + shock
        capital[:, at] = k = 0.3 * 0.95 * 1.02 ** (at + 1) * np.exp(z) * k**0.3
    return capital


class Burnside:
    """Burnside (1998): the price-dividend ratio y, when dividends grow at the rate x."""

    beta, theta, mean, rho = 0.95, -1.5, 0.0179, -0.139

    def __init__(self, sd=0.0348):
        self.sd, self.model = sd, sc.Model("burnside")
        x, y = self.model.variables("x y")
        shock = self.model.shock("e", sd=sd)
        self.model.equation(x == (1 - self.rho) * self.mean + self.rho * x(-1) + shock)
        payoff = sc.exp(self.theta * x(+1)) * (1 + y(+1))
        self.model.equation(y == self.beta * sc.E(payoff), name="price")
        self.arguments = {"initial": {"x": self.mean}, "guess": {"x": self.mean, "y": 12.0}}

    def terms(self):
        """The ratio is the sum of ``weights * exp(risks + slopes * (x - mean))``."""
        i, theta, rho = np.arange(1, 1000), self.theta, self.rho
        spread = (
            i - 2 * rho * (1 - rho**i) / (1 - rho) + rho**2 * (1 - rho ** (2 * i)) / (1 - rho**2)
        )
        return (
            (self.beta * np.exp(theta * self.mean)) ** i,
            (theta * self.sd / (1 - rho)) ** 2 / 2 * spread,
            theta * rho * (1 - rho**i) / (1 - rho),
        )

    def ratio(self, x, *, risk=True):
        weights, risks, slopes = self.terms()
        return np.exp(risk * risks + np.multiply.outer(x - self.mean, slopes)) @ weights


def two_capitals():
    """Two endogenous states and two expectations. Each stock gets 0.95 of its income share."""
    model = sc.Model("two capitals")
    k, h, c, y = model.variables("k h c y", positive=True)
    e, u = model.shock("e", sd=0.02), model.shock("u", sd=0.01)
    model.equation(y == 1.01**sc.t * sc.exp(e) * k(-1) ** 0.2 * h(-1) ** 0.35)
    model.equation(c + k + sc.exp(u) * h == y)
    model.equation(1 / c == 0.95 * sc.E(0.2 * y(+1) / k / c(+1)), name="machines")
    model.equation(sc.exp(u) / c == 0.95 * sc.E(0.35 * y(+1) / h / c(+1)), name="skills")
    return model, {"initial": {"k": 0.01, "h": 0.3}}


def two_capitals_exact(e, u):
    result, k, h = np.empty((2, *e.shape)), 0.01, 0.3
    for at in range(e.shape[1]):
        y = 1.01 ** (at + 1) * np.exp(e[:, at]) * k**0.2 * h**0.35
        result[:, :, at] = k, h = 0.2 * 0.95 * y, 0.35 * 0.95 * y * np.exp(-u[:, at])
    return result
