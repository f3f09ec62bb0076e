"""The benchmark models in the model language. Each function returns the arguments of `sc.solve`."""

from typing import Any

import numpy as np

import strucchg as sc


def growth(periods: int = 200) -> dict[str, Any]:
    """One sector, from 8% of steady-state capital; the steady state is the guess and the end."""
    values = {"alpha": 0.33, "beta": 0.96, "delta": 0.08, "sigma": 2.0}
    model = sc.Model("growth")
    alpha, beta, delta, sigma = model.parameters(**values)
    k, c, y, r = model.variables("k c y r")
    a = model.exogenous("a", np.ones(periods))
    model.equation(y == a * k(-1) ** alpha)
    model.equation(r == alpha * y / k(-1) - delta)
    model.equation(k == y + (1 - delta) * k(-1) - c)
    model.equation((c(+1) / c) ** sigma == beta * (1 + r(+1)))

    rate = 1 / values["beta"] - 1
    capital = (values["alpha"] / (rate + values["delta"])) ** (1 / (1 - values["alpha"]))
    output = capital ** values["alpha"]
    steady = {"k": capital, "c": output - values["delta"] * capital, "y": output, "r": rate}
    initial = {"k": 0.08 * capital}
    return {
        "model": model,
        "periods": periods,
        "initial": initial,
        "terminal": steady,
        "guess": steady,
    }


def sectors(periods: int = 300) -> dict[str, Any]:
    """Three sectors whose productivities rise to 1; the last steady state is guess and end."""
    model = sc.Model("sectors")
    alpha, beta, delta, sigma, epsilon, oma, omm, oms = model.parameters(
        alpha=0.33, beta=0.96, delta=0.06, sigma=2.0, epsilon=0.5, oma=0.05, omm=0.2, oms=0.75
    )
    k, y, c, p, r, w, pa, ps = model.variables("k y c p r w pa ps")
    ca, cm, cs, na, nm, ns, inv, e = model.variables("ca cm cs na nm ns inv e")
    dates = np.arange(1, periods + 1)
    logistics = {"za": (0.85, 0.12, 40), "zm": (0.6, 0.09, 60), "zs": (0.35, 0.1, 70)}
    za, zm, zs = (
        model.exogenous(name, [*(1 - gap * (1 - np.tanh(speed * (dates - middle) / 2)) / 2), 1.0])
        for name, (gap, speed, middle) in logistics.items()
    )
    model.equation(y == zm * k(-1) ** alpha)
    model.equation(r == alpha * y / k(-1) - delta)
    model.equation(w == (1 - alpha) * y)
    model.equation(pa == zm / za)
    model.equation(ps == zm / zs)
    index = oma * pa ** (1 - epsilon) + omm + oms * ps ** (1 - epsilon)
    model.equation(p == index ** (1 / (1 - epsilon)))
    model.equation(e == p * c)
    model.equation(ca == oma * (p / pa) ** epsilon * c)
    model.equation(cm == omm * p**epsilon * c)
    model.equation(cs == oms * (p / ps) ** epsilon * c)
    model.equation(pa * ca == na * y)
    model.equation(ps * cs == ns * y)
    model.equation(cm + inv == nm * y)
    model.equation(na + nm + ns == 1)
    model.equation(k == (1 - delta) * k(-1) + inv)
    model.equation((c(+1) / c) ** sigma * p(+1) / p == beta * (1 + r(+1)))

    past = sc.steady_state(
        model, exogenous={name: 1 - gap for name, (gap, *_) in logistics.items()}
    )
    steady = sc.steady_state(model, period=periods + 1)
    initial = {"k": past["k"]}
    return {
        "model": model,
        "periods": periods,
        "initial": initial,
        "terminal": steady,
        "guess": steady,
    }
