"""Capital deepening and nonbalanced growth in two sectors, after Acemoglu and Guerrieri.

The sectors differ only in how much capital they use. As capital accumulates, the capital-intensive
one grows faster, its price falls and, since the goods are complements, labour and capital leave it.
So there is no steady state. This script goes from the equations to a path, estimates from made-up
data, and simulations, and checks each step. The parameter values are illustrative.

    python examples/two_sectors.py
"""

import numpy as np
import pandas as pd

import strucchg as sc

YEARS = range(1950, 2020)
START = {"K": 1.0, "z": 0.0}


def two_sectors() -> sc.Model:
    """Sector 1 is the labour-intensive one. Labour adds up to 1."""
    model = sc.Model("two sectors")
    alpha1, alpha2 = model.parameters(alpha1=0.72, alpha2=0.52)  # Labour's shares.
    gamma, epsilon, m = model.parameters(gamma=0.5, epsilon=0.76, m=0.011)
    beta, theta, delta, rho = model.parameters(beta=0.98, theta=4.0, delta=0.05, rho=0.9)
    K, C, L1, L2, K1, K2 = model.variables("K C L1 L2 K1 K2", positive=True)
    z = model.variable("z")

    M = (1 + m) ** (sc.t - YEARS[0]) * sc.exp(z)
    Y1 = model.report("Y1", M * L1**alpha1 * K1 ** (1 - alpha1))
    Y2 = model.report("Y2", M * L2**alpha2 * K2 ** (1 - alpha2))
    Y = model.report("Y", sc.ces([Y1, Y2], [gamma, 1 - gamma], epsilon))
    sales1 = gamma * (Y / Y1) ** (1 / epsilon) * Y1
    sales2 = (1 - gamma) * (Y / Y2) ** (1 / epsilon) * Y2
    r = model.report("r", (1 - alpha1) * sales1 / K1 - delta)

    model.equation(z == rho * z(-1) + model.shock("e", sd=0.007), name="productivity")
    model.equation(L1 + L2 == 1, name="labour")
    model.equation(K(-1) == K1 + K2, name="capital")
    model.equation(alpha1 * sales1 / L1 == alpha2 * sales2 / L2, name="wages")
    model.equation((1 - alpha1) * sales1 / K1 == (1 - alpha2) * sales2 / K2, name="rents")
    model.equation(Y + (1 - delta) * K(-1) == K + C, name="resources")
    model.equation(C**-theta == beta * sc.E(C(+1) ** -theta * (1 + r(+1))), name="euler")

    model.report("log_Y", sc.log(Y))
    model.report("log_Y2_over_Y1", sc.log(Y2 / Y1))
    return model


model = two_sectors()

# 1. The path. Sector 2 gains in real output while it loses workers.
path = sc.solve(model, YEARS, initial=START)
print(path.to_frame().loc[::23, ["Y", "Y1", "Y2", "L1", "r"]].round(4))
assert (np.diff(path["log_Y2_over_Y1"]) > 0).all()
assert (np.diff(path["L2"]) < 0).all()

# In the far future sector 1 is the whole economy, and sets the rate of growth.
far = sc.solve(model, range(1950, 10_000), initial=START)
assert abs(far["Y"][-1] / far["Y"][-2] - 1.011 ** (1 / 0.72)) < 1e-5

# 2. Estimation, from the path of another economy with persistent errors added.
truth = {"gamma": 0.45, "epsilon": 0.5, "m": 0.014}
data = sc.solve(model, YEARS, initial=START, parameters=truth).to_frame()
data = data[["L1", "log_Y", "log_Y2_over_Y1"]]
noise = np.random.default_rng(0).normal(0, [0.001, 0.01, 0.005], data.shape)
for year in range(1, len(noise)):
    noise[year] += 0.6 * noise[year - 1]
bounds = {"gamma": (0.1, 0.9), "epsilon": (0.1, 2.0), "m": (0.0, 0.04)}
fit = sc.estimate(model, data + noise, bounds, initial=START, reweight=True, starts=3, draws=200)
print(fit.summary())
assert (abs(fit.params - pd.Series(truth)) < 3 * fit.bse).all()
assert fit.bse["epsilon"] < 0.02

# 3. Surprises in productivity, at the estimates. They spread output out around the fitted path.
sims = sc.simulate(model, YEARS, initial=START, parameters=dict(fit.params), draws=50, seed=1)
gaps = sims["log_Y"] - fit.path["log_Y"]
print(f"Output in {YEARS[-1]} has a standard deviation of {gaps[:, -1].std():.1%}.")
assert abs(gaps.mean()) < 0.005

# Capital is given in the first year, so output moves one for one with the first shock.
np.testing.assert_allclose(gaps[:, 0], sims["e"][:, 0], atol=1e-9)
