"""The economy in the model language. docs/economies/pea.md has the equations."""

# ruff: noqa: SIM300 (equations keep the order of their sides)

from __future__ import annotations

from collections.abc import Mapping

import strucchg as sc
from strucchg.model.expression import Expression

SECTORS = {"a": "agriculture", "m": "manufacturing", "s": "services"}


def write_model(name: str, values: Mapping[str, float]) -> tuple[sc.Model, list[Expression]]:
    """The model, in levels, and the paper's regressors apart from the constant."""
    model = sc.Model(name)
    named = dict(zip(values, model.parameters(**values), strict=True))
    theta, alpha, beta, delta, mu = (named[x] for x in ("theta", "alpha", "beta", "delta", "mu"))
    K_next, Q = model.variables("K_next Q", positive=True)
    G = model.variable("G")

    z = {}
    for j in SECTORS:
        zhat, e = model.variable(f"zhat_{j}"), model.shock(f"e_{j}")
        model.equation(zhat == named["rho"] * zhat(-1) + named[f"sigma_{j}"] * e, name=f"tfp_{j}")
        z[j] = model.report(f"z_{j}", named[f"A_{j}"] + named[f"g_{j}"] * sc.t + zhat)
    p: dict[str, Expression | float] = {"m": 1.0}
    p |= {j: model.report(f"p_{j}", sc.exp(z["m"] - z[j])) for j in "as"}

    K = model.report("K", K_next(-1))
    Y = model.report("Y", sc.exp(z["m"] + theta * sc.log(K)))
    R = model.report("R", alpha * Y / K + (1 - delta))
    E = model.report("E", Q - G)
    endowment = p["a"] * named["cbar_a"] + named["cbar_m"] + p["s"] * named["cbar_s"]
    model.equation(G == endowment, name="endowment")
    model.equation(K_next + E == Y + (1 - delta) * K, name="resources")
    model.equation(1 / Q == beta * sc.E(R(+1) / Q(+1)), name="euler")

    weights = {j: named[f"omega_{j}"] * p[j] ** (1 - mu) for j in SECTORS}
    for j in SECTORS:
        spending = weights[j] / sum(weights.values()) * Q - p[j] * named[f"cbar_{j}"]
        model.report(f"c_{j}", spending / p[j])
        model.report(f"share_{j}", spending / E)

    first = sc.maximum(2 - sc.t, 0)  # The first period's G stands in for the one before.
    linear = [sc.log(K - G(-1) - first * (G - G(-1))), *z.values()]
    return model, [*linear, *(x * x for x in linear)]
