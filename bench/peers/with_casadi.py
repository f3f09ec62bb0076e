"""CasADi in its fastest forms. Each returns `solve(path, exogenous)`, which works in place."""

import casadi
import numpy as np

from peers.stacked_newton import newton
from peers.systems import TOLERANCE

COMPILED = {
    "jit": True,
    "compiler": "shell",
    "jit_options": {"flags": ["-O2", "-march=native"], "cleanup": False},
    "jit_cleanup": False,  # It is compiled in a temporary folder.
}


def _one_period(system):
    size = len(system.names)
    dated, given = (
        casadi.SX.sym("dated", 3 * size),
        casadi.SX.sym("given", system.exogenous.shape[1]),
    )
    dates = [casadi.vertsplit(part) for part in casadi.vertsplit(dated, size)]
    residuals = system.residuals(*dates, casadi.vertsplit(given), system.parameters, casadi)
    return dated, given, casadi.cse(casadi.vertcat(*residuals))


def _buffered(function, inputs, outputs):
    """A call that works in place on NumPy arrays, which saves CasADi's conversions."""
    buffer, call = function.buffer()
    for at, array in enumerate(inputs):
        buffer.set_arg(at, memoryview(array))
    for at, array in enumerate(outputs):
        buffer.set_res(at, memoryview(array))
    return lambda _alive=(function, buffer): call()


def rootfinder(system):
    """The stacked system in CasADi's own Newton solver, with CSparse."""
    dated, given, residuals = _one_period(system)
    (periods, inputs), size = system.exogenous.shape, len(system.names)
    inner, first = casadi.SX.sym("inner", size, periods), casadi.SX.sym("first", size)
    series = casadi.SX.sym("series", inputs, periods)
    whole = casadi.horzcat(first, inner, system.start[-1])
    stacked = casadi.Function("period", [dated, given], [residuals]).map(periods)(
        casadi.vertcat(whole[:, :-2], inner, whole[:, 2:]), series
    )
    arguments = [casadi.vec(inner), casadi.vertcat(first, casadi.vec(series))]
    function = casadi.Function("stacked", arguments, [casadi.vec(stacked)])
    options = {"linear_solver": "csparse", "abstol": TOLERANCE, "line_search": False}
    (guess, root), known = np.empty((2, periods, size)), np.empty(size + periods * inputs)
    call = _buffered(casadi.rootfinder("root", "newton", function, options), [guess, known], [root])

    def solve(path, exogenous):
        guess[:], known[:size], known[size:] = path[1:-1], path[0], exogenous.ravel()
        call()
        path[1:-1] = root

    return solve


def mapped(system, linear, options=None):
    """One period's function mapped over time, in Newton's method on LAPACK."""
    dated, given, residuals = _one_period(system)
    jacobian, periods, size = (
        casadi.jacobian(residuals, dated),
        len(system.exogenous),
        len(system.names),
    )
    outputs = casadi.cse([residuals, casadi.vertcat(*jacobian.nonzeros())])
    points, series = np.empty((periods, 3, size)), np.empty(system.exogenous.shape)
    errors, entries = np.empty((periods, size)), np.empty((periods, jacobian.nnz()))
    function = casadi.Function("period", [dated, given], outputs, options or {}).map(periods)
    call = _buffered(function, [points, series], [errors, entries])

    def evaluate(path, exogenous):
        points[:, 0], points[:, 1], points[:, 2] = path[:-2], path[1:-1], path[2:]
        series[:] = exogenous
        call()
        return errors, entries

    rows, columns = map(np.array, jacobian.sparsity().get_triplet())
    return newton(evaluate, linear(rows, columns, size, periods))
