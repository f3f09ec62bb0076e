"""Small models for the tests of sensitivities and estimation."""

import numpy as np
import pandas as pd

import strucchg as sc


def growth_model(trend=0.02):
    model = sc.Model("growth")
    alpha, beta, delta, g = model.parameters(alpha=0.33, beta=0.96, delta=0.08, g=trend)
    k, c = model.variables("k c", positive=True)
    a = model.exogenous("a", (1 + g) ** sc.t)
    y = model.report("y", a * k(-1) ** alpha)
    model.equation(k + c == y + (1 - delta) * k(-1), name="resources")
    model.equation(c(+1) / c == beta * (alpha * y(+1) / k + 1 - delta), name="euler")
    model.report("log_y", sc.log(y))
    model.report("saving", 1 - c / y)
    model.report("growth", y(+1) / y - 1)
    return model


def noisy(path, series, seed, sd=0.005, rho=0.6):
    """The path's series with stationary AR(1) errors."""
    shocks = np.random.default_rng(seed).normal(0, sd, (len(path) + 50, len(series)))
    for t in range(1, len(shocks)):
        shocks[t] += rho * shocks[t - 1]
    return pd.DataFrame({name: path[name] for name in series}, index=path.periods) + shocks[50:]
