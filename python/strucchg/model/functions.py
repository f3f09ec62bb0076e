"""The functions of the model language."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import reduce

from strucchg._errors import ModelError
from strucchg.model.expression import Expression, Operand, as_expression


def call(op: str, *args: Operand) -> Expression:
    """Apply a tape operation by name."""
    return Expression(op, tuple(map(as_expression, args)))


def _elementary(op: str, meaning: str) -> Callable[[Operand], Expression]:
    def function(x: Operand, /) -> Expression:
        return call(op, x)

    function.__name__ = function.__qualname__ = op
    function.__doc__ = f"""{meaning} of a formula.

    Examples
    --------
    >>> import strucchg as sc
    >>> sc.{op}(sc.Model().variable("x"))
    {op}(x)
    """
    return function


exp = _elementary("exp", "The exponential")
log = _elementary("log", "The natural logarithm")
sqrt = _elementary("sqrt", "The square root")
sign = _elementary("sign", "The sign (-1, 0 or 1)")
erf = _elementary("erf", "The error function")
sin = _elementary("sin", "The sine")
cos = _elementary("cos", "The cosine")
tanh = _elementary("tanh", "The hyperbolic tangent")


def minimum(first: Operand, *others: Operand) -> Expression:
    """The smallest of some formulas.

    Examples
    --------
    >>> import strucchg as sc
    >>> model = sc.Model()
    >>> model.equation(model.variable("x") == sc.minimum(2, sc.t))
    >>> sc.solve(model, 3, terminal={})["x"].round(4).tolist()
    [1.0, 2.0, 2.0]
    """
    return reduce(lambda a, b: call("min", a, b), others, as_expression(first))


def maximum(first: Operand, *others: Operand) -> Expression:
    """The largest of some formulas.

    It has a kink, which the solvers handle; for a constraint see `Model.equation`.

    Examples
    --------
    >>> import strucchg as sc
    >>> model = sc.Model()
    >>> rate = model.variable("rate")
    >>> model.equation(rate == sc.maximum(0, sc.t - 2))
    >>> (sc.solve(model, 4, terminal={})["rate"].round(8) + 0).tolist()
    [0.0, 0.0, 1.0, 2.0]
    """
    return reduce(lambda a, b: call("max", a, b), others, as_expression(first))


def normcdf(x: Operand, /) -> Expression:
    """The standard normal distribution function, accurate in the lower tail.

    Examples
    --------
    >>> import strucchg as sc
    >>> model = sc.Model()
    >>> model.equation(model.variable("x") == sc.normcdf(sc.t - 1))
    >>> sc.solve(model, 3, terminal={})["x"].round(4).tolist()
    [0.5, 0.8413, 0.9772]
    """
    return 0.5 * call("erfc", as_expression(x) / -math.sqrt(2))


def normpdf(x: Operand, /) -> Expression:
    """The standard normal density.

    Examples
    --------
    >>> import strucchg as sc
    >>> model = sc.Model()
    >>> model.equation(model.variable("x") == sc.normpdf(sc.t - 1))
    >>> sc.solve(model, 3, terminal={})["x"].round(4).tolist()
    [0.3989, 0.242, 0.054]
    """
    return exp(-0.5 * as_expression(x) ** 2) / math.sqrt(2 * math.pi)


def E(x: Operand, /) -> Expression:
    """The expectation of a formula given this period's information.

    This period's shocks are known, and later ones are not. Put all that is uncertain inside:
    ``E(r(+1) / c(+1))`` is not ``E(r(+1)) / E(c(+1))``. Deterministic solvers set shocks to zero,
    so to them ``E(x)`` is `x`.

    Examples
    --------
    >>> import strucchg as sc
    >>> model = sc.Model()
    >>> price = model.variable("price")
    >>> model.equation(price == 1 + model.shock("e") + 0.5 * sc.E(price(+1)))
    >>> sc.simulate(model, 2, shocks={"e": [[1.0, 0.0]]})["price"].round(6).tolist()
    [[3.0, 2.0]]
    """
    return call("expectation", x)


def dot(x: Operand, /) -> Expression:
    """The time derivative of a variable or formula. A model that uses it is in continuous time.

    `sc.t` is then the time, and `initial` and `terminal` hold at the first and last time asked
    for. ``periods=50`` means the times 0, 1, ..., 50; any increasing times may be given instead.

    Examples
    --------
    >>> import strucchg as sc
    >>> model = sc.Model()
    >>> k = model.variable("k", positive=True)
    >>> model.equation(sc.dot(k) == 0.2 * k**0.5 - 0.1 * k)
    >>> path = sc.solve(model, periods=20, initial={"k": 1.0})
    >>> round(float(path["k"][-1]), 8)  # (2 - exp(-1)) ** 2
    2.66381752
    """
    return call("dot", x)


def ces(inputs: Iterable[Operand], weights: Iterable[Operand], elasticity: Operand) -> Expression:
    """The CES aggregate ``(sum(w * x ** r)) ** (1 / r)``, with ``r = 1 - 1 / elasticity``.

    It is evaluated in logs, so it neither overflows near elasticity 0 nor loses digits near 1.
    At 1 it is ``prod(x ** w)``, the limit when the weights sum to one; at 0 it is the smallest
    input. Inputs with zero weight drop out. For the share form, whose limit at 0 is
    ``min(x / w)``, divide each input by its weight.

    Examples
    --------
    >>> import strucchg as sc
    >>> capital, labour = sc.Model().variables("K L")
    >>> sc.ces([capital, labour], [0.3, 0.7], 0.5)
    ces([K, L], [0.3, 0.7], 0.5)
    """
    return _aggregate("ces", inputs, weights, elasticity)


def power_mean(
    inputs: Iterable[Operand], weights: Iterable[Operand], exponent: Operand
) -> Expression:
    """``(sum(w * x ** exponent)) ** (1 / exponent)``, with the care and the limits of `ces`.

    A CES price index is the power mean of prices with exponent ``1 - elasticity``. The exponent
    may be infinite, for the smallest or largest input.

    Examples
    --------
    >>> import strucchg as sc
    >>> model = sc.Model()
    >>> index = model.variable("index")
    >>> model.equation(index == sc.power_mean([1.0, 4.0], [0.5, 0.5], 0.5))
    >>> round(float(sc.solve(model, 1)["index"][0]), 8)
    2.25
    """
    return _aggregate("power_mean", inputs, weights, exponent)


def _aggregate(
    op: str, inputs: Iterable[Operand], weights: Iterable[Operand], curvature: Operand
) -> Expression:
    inputs, weights = list(inputs), list(weights)
    if not inputs or len(inputs) != len(weights):
        raise ModelError(
            f"{op} needs one weight for each input; it got {len(inputs)} inputs and "
            f"{len(weights)} weights."
        )
    return call(op, *inputs, *weights, curvature)
