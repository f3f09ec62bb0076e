"""Shooting against the same algorithms in plain Python, and collocation against SciPy."""

import numpy as np
from scipy.integrate import solve_bvp

import strucchg as sc
from harness import OURS, Figure, compare, time_jobs
from peers.plain_shooting import Investment, Strap
from strucchg.economies import strap, strap_continuous
from strucchg.economies.investment import Economy

YEARS = range(1750, 2151)


def run(quick):
    baseline = Economy()
    forward, backward = sc.ForwardShooting(), sc.BackwardShooting()
    for name, economy in (("baseline", baseline), ("no wedge", baseline.counterfactual(tau=0))):
        jobs = {
            OURS: lambda e=economy: e.solve(151, method=forward)["k"],
            "plain Python": lambda e=economy: Investment(e, 2000).forward(151),
        }
        timings = compare(f"forward shooting, {name}", jobs, agree=1e-9, quick=quick)
        yield timings.speedup("plain", at_least=50)
        jobs = {
            OURS: lambda e=economy: e.solve(120, finite=True, method=backward)["k"],
            "plain Python": lambda e=economy: Investment(e, 120).backward(),
        }
        timings = compare(f"backward shooting, {name}", jobs, agree=1e-8, quick=quick)
        yield timings.speedup("plain", at_least=50)
    jobs = {
        OURS: lambda: strap.stable_path(YEARS, method=forward)["k"],
        "plain Python": lambda: Strap(strap.BENCHMARK, YEARS[0], len(YEARS)).double_recursive(),
    }
    timings = compare("double-recursive shooting", jobs, agree=1e-9, quick=quick)
    yield timings.speedup("plain", at_least=50)
    for accuracy in (1e-10, 1e-12):
        yield from _continuous(accuracy, quick)


def _continuous(accuracy, quick):
    """Each side gets the loosest of its settings that reaches `accuracy`.

    Our mesh has a node in each year asked for, so even our loosest setting is within 1e-12: only
    there are the two equally accurate. We also find the padding and check it with a longer solve,
    and solve again on a halved mesh; solve_bvp is handed a padding that is known to be enough.
    """
    exact = strap_continuous.stable_path(YEARS, method=sc.Collocation(order=8, tolerance=1e-13))[
        "k"
    ]

    def ours(tolerance):
        method = sc.Collocation(tolerance=tolerance, horizon_tolerance=1e-10)
        return strap_continuous.stable_path(YEARS, method=method)["k"]

    jobs, work = {}, f"continuous stable path, to {accuracy:g}"
    for name, solve, settings in (
        (OURS, ours, (1e-8, 1e-9, 1e-10)),
        ("solve_bvp", _scipy_path, 10 ** -np.arange(8, 13.5, 0.25)),
    ):
        errors = ((setting, np.abs(solve(setting) / exact - 1).max()) for setting in settings)
        setting, error = next(pair for pair in errors if pair[1] < accuracy)
        jobs[name] = lambda solve=solve, setting=setting: solve(setting)
        yield Figure(work, f"error of {name}", error, at_most=accuracy)
    yield time_jobs(work, jobs, quick=quick).speedup("solve_bvp", at_least=10)


def _scipy_path(tolerance, padding=300):
    """In logs, from the pseudo-balanced path, with the analytic Jacobian."""
    p = strap.BENCHMARK
    alpha, delta, theta, rho = p["alpha"], p["delta"], p["theta"], -np.log(p["beta"])
    gamma = np.array([p[f"gamma_{j}"] for j in "ams"])

    def drivers(t):
        growth = {}
        for use in "cx":
            weights = np.array([[p[f"omega_{use}{j}"]] for j in "ams"])
            terms = weights * np.exp((p[f"sigma_{use}"] - 1) * np.outer(gamma, t - p["t0"]))
            growth[use] = gamma @ terms / terms.sum(axis=0)
        gx = p["gamma_x"] + growth["x"]
        gz = gx / (1 - alpha)
        return delta + gz, delta + rho + theta * gz + (theta - 1) * (growth["c"] - gx)

    def rates(t, y):
        dilution, required = drivers(t)
        average = np.exp((alpha - 1) * y[0])
        return np.array(
            [average - np.exp(y[1] - y[0]) - dilution, (alpha * average - required) / theta]
        )

    def jacobian(_, y):
        slope, ratio = (alpha - 1) * np.exp((alpha - 1) * y[0]), np.exp(y[1] - y[0])
        return np.array([[slope + ratio, -ratio], [alpha * slope / theta, 0 * ratio]])

    t = np.linspace(YEARS[0] - padding, YEARS[-1] + padding, 201)
    dilution, required = drivers(t)
    k = (alpha / required) ** (1 / (1 - alpha))
    guess = np.log([k, k**alpha - dilution * k])
    solution = solve_bvp(
        rates,
        lambda a, b: np.array([a[0] - guess[0, 0], b[0] - guess[0, -1]]),
        t,
        guess,
        fun_jac=jacobian,
        tol=tolerance,
        max_nodes=10**6,
    )
    return np.exp(solution.sol(np.array(YEARS))[0])
