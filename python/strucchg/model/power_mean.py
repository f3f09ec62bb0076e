"""The power mean M = (sum w x^r)^(1/r) as graph nodes, accurate for every exponent.

With l = log x and m the l that dominates the sum, log M = m + log(sum w exp(r (l - m))) / r.
For small r the sum is taken less one, with expm1 and log1p; next to zero it is the series
mean(l) + r var(l) / 2. Parameters pick the form when the tape runs, so nothing is recompiled.
"""

from __future__ import annotations

import math
from functools import reduce

from strucchg.model.graph import Graph, Node

_SMALL, _NEGLIGIBLE = 1 / 64, 1e-7


def power_mean(graph: Graph, inputs: list[Node], weights: list[Node], exponent: Node) -> Node:
    """Return the node of M."""
    add, sub, mul, select, apply = graph.add, graph.sub, graph.mul, graph.select, graph.apply

    def below(node: Node, bound: float) -> Node:
        return apply("less", graph.abs(node), graph.number(bound))

    used = [apply("less", graph.zero, graph.abs(weight)) for weight in weights]
    # An input with no weight is free to be zero, and one given as exp(l) is free to overflow.
    logs = [
        graph.log(x if graph.positive[x] else select(use, x, graph.one))
        for use, x in zip(used, inputs, strict=True)
    ]
    pairs = list(zip(weights, logs, strict=True))
    finite, near_zero = below(exponent, math.inf), below(exponent, _NEGLIGIBLE)
    r = select(select(near_zero, graph.zero, finite), exponent, graph.one)

    sign = select(apply("less", exponent, graph.zero), graph.minus_one, graph.one)
    lowest = graph.number(-math.inf)
    signed = (select(use, mul(sign, log), lowest) for use, log in zip(used, logs, strict=True))
    dominant = mul(sign, reduce(lambda a, b: apply("max", a, b), signed))
    anchor = apply("frozen", dominant)

    small = below(r, _SMALL)
    surplus = sub(graph.sum(weights), graph.one)
    # Weights that sum to one but for rounding must do so exactly, as the surplus is divided by r.
    surplus = sub(surplus, apply("frozen", mul(below(surplus, 1e-14), surplus)))
    total = mul(small, surplus)
    for weight, log in pairs:
        power = apply("min", mul(r, sub(log, anchor)), graph.number(700.0))
        total = add(total, mul(weight, apply("exp_less", power, small)))
    general = add(anchor, mul(apply("log_plus", total, small), graph.inverse(r)))

    mean = graph.sum(mul(weight, log) for weight, log in pairs)
    variance = graph.sum(mul(weight, mul(sub(log, mean), sub(log, mean))) for weight, log in pairs)
    half_exponent = mul(graph.number(0.5), select(near_zero, exponent, graph.zero))
    series = add(mean, mul(half_exponent, variance))

    smooth = select(near_zero, series, general)
    return apply(
        "exp", select(select(finite, below(anchor, math.inf), graph.zero), smooth, dominant)
    )


def ces(graph: Graph, inputs: list[Node], weights: list[Node], elasticity: Node) -> Node:
    """Return the node of the CES aggregate; it is NaN if the elasticity is negative."""
    exponent = graph.sub(graph.one, graph.inverse(graph.abs(elasticity)))
    negative = graph.apply("less", elasticity, graph.zero)
    checked = graph.select(negative, graph.number(math.nan), exponent)
    return power_mean(graph, inputs, weights, checked)
