"""One small job for each route into the compiled core.

Each entry of JOBS builds a new model, and returns a function that solves it and gives an array.
"""

import numpy as np

import strucchg as sc
from estimation_models import growth_model, noisy
from expectation_models import GROWTH_START, growth
from growth_models import ramsey
from stochastic_models import mennuni
from strucchg.batch import Sweep
from strucchg.economies import olg


def path(method=None):
    model = ramsey()
    return lambda periods=20: sc.solve(model, periods, initial={"k": 1}, method=method)["c"]


def stable_path():
    model = ramsey()
    return lambda periods=20: sc.stable_path(model, periods)["c"]


def continuous(method=None):
    model = sc.Model()
    k, c = model.variables("k c", positive=True)
    model.equation(sc.dot(k) == k**0.3 - 0.06 * k - c)
    model.equation(sc.dot(c) / c == 0.3 * k**-0.7 - 0.1)
    return lambda periods=10: sc.solve(model, periods, initial={"k": 1}, method=method)["c"]


def simulation(make_method):
    model, regressors = growth()
    options = {"initial": GROWTH_START, "seed": 1, "threads": 2, "method": make_method(regressors)}
    return lambda periods=15, draws=20: sc.simulate(model, periods, draws=draws, **options)["c"]


def perturbation():
    model, start = mennuni(0.1)
    options = start | {"seed": 1, "threads": 2, "method": sc.Perturbation(order=2)}
    return lambda periods=15, draws=20: sc.simulate(model, periods, draws=draws, **options)["c"]


def sweep():
    job = Sweep(
        ramsey(),
        20,
        parameters={"beta": np.linspace(0.9, 0.97, 9)},
        initial={"k": 1},
        terminal={"c": 2},
    )
    return lambda: sc.run_batch(job, threads=2)["c"]


def estimate():
    data = noisy(sc.solve(growth_model(), 20, initial={"k": 1}), ["log_y", "saving"], seed=0)
    model, options = growth_model(), {"initial": {"k": 1}, "starts": 1, "seed": 0, "threads": 2}

    def run(draws=4):
        fit = sc.estimate(model, data, {"alpha": (0.2, 0.6)}, draws=draws, **options)
        return fit.draws.to_numpy()

    return run


def generations():
    bands = {"young": 2, "prime": 3, "old": 1}
    economy = olg.Economy(bands=bands, beta=0.9, delta=0.3, years=14, housework=0.1)
    return lambda: (
        economy.simulate(seed=1, years=3)["Y"]
        + economy.linearize().simulate(economy.innovations(1))["Y"][:3]
    )


PATHS = {
    "relaxation": path,
    "forward": lambda: path(sc.ForwardShooting()),
    "backward": lambda: path(sc.BackwardShooting()),
    "stable": stable_path,
    "collocation": continuous,
    "runge-kutta": lambda: continuous(sc.ForwardShooting()),
}
SIMULATIONS = {
    "extended-path": lambda: simulation(lambda _: sc.ExtendedPath()),
    "dynamic-perturbation": lambda: simulation(lambda _: sc.DynamicPerturbation()),
    "perturbation": perturbation,
    "pooled-pea": lambda: simulation(lambda _: sc.ParameterizedExpectations()),
    "own-path-pea": lambda: simulation(lambda x: sc.ParameterizedExpectations(regressors=x)),
    "time-iteration": lambda: simulation(lambda _: sc.TimeIteration()),
}
JOBS = PATHS | SIMULATIONS | {"sweep": sweep, "estimate": estimate, "olg": generations}
