"""rbc_ep.mod in CasADi, in its two fastest forms. Each plan starts from the last, shifted."""

import casadi
import numpy as np
from scipy.linalg.lapack import dgbsv

TOLERANCE = 1e-10
SIZE = 6


def _one_period(alpha, beta, delta, sigma, nu, rho, chi, **_):
    """The variables at three dates, the shock, and the residuals."""
    dated, e = casadi.SX.sym("dated", 3 * SIZE), casadi.SX.sym("e")
    before, now, after = (casadi.vertsplit(part) for part in casadi.vertsplit(dated, SIZE))
    k, c, y, n, i, z = now
    residuals = casadi.vertcat(
        y - casadi.exp(z) * before[0] ** alpha * n ** (1 - alpha),
        chi * n ** (1 + nu) * c**sigma - (1 - alpha) * y,
        k - (1 - delta) * before[0] - i,
        y - c - i,
        (after[1] / c) ** sigma - beta * (alpha * after[2] / k + 1 - delta),
        z - rho * before[5] - e,
    )
    return dated, e, casadi.cse(residuals)


def _buffered(function, inputs, outputs):
    """A call that works in place on NumPy arrays, which saves CasADi's conversions."""
    buffer, call = function.buffer()
    for at, array in enumerate(inputs):
        buffer.set_arg(at, memoryview(array))
    for at, array in enumerate(outputs):
        buffer.set_res(at, memoryview(array))
    return lambda _alive=(function, buffer): call()


def rootfinder(parameters, steady, horizon):
    """The stacked system in CasADi's own Newton solver, with CSparse."""
    dated, e, residuals = _one_period(**parameters)
    plan, given = casadi.SX.sym("plan", SIZE, horizon), casadi.SX.sym("given", SIZE + 1)
    whole = casadi.horzcat(given[:SIZE], plan, steady)
    stacked = casadi.Function("period", [dated, e], [residuals]).map(horizon)(
        casadi.vertcat(whole[:, :-2], plan, whole[:, 2:]),
        casadi.horzcat(given[SIZE], casadi.SX.zeros(1, horizon - 1)),
    )
    system = casadi.Function("system", [casadi.vec(plan), given], [casadi.vec(stacked)])
    options = {"linear_solver": "csparse", "abstol": TOLERANCE, "line_search": False}
    guess, known, root = np.empty((horizon, SIZE)), np.empty(SIZE + 1), np.empty((horizon, SIZE))
    call = _buffered(casadi.rootfinder("root", "newton", system, options), [guess, known], [root])

    def replan(path, shock):
        guess[:], known[:SIZE], known[SIZE] = path[1:-1], path[0], shock
        call()
        path[1:-1] = root

    return replan


def banded(parameters, steady, horizon):
    """One period's function mapped over the plan, and Newton's method on LAPACK's band solver."""
    dated, e, residuals = _one_period(**parameters)
    jacobian = casadi.jacobian(residuals, dated)
    outputs = casadi.cse([residuals, casadi.vertcat(*jacobian.nonzeros())])
    points, shocks = np.empty((horizon, 3, SIZE)), np.zeros(horizon)
    errors, entries = np.empty(horizon * SIZE), np.empty(horizon * jacobian.nnz())
    mapped = casadi.Function("period", [dated, e], outputs).map(horizon)
    call = _buffered(mapped, [points, shocks], [errors, entries])

    starts = SIZE * np.arange(horizon)[:, None]
    rows, columns = ((starts + at).ravel() for at in jacobian.sparsity().get_triplet())
    inside = np.flatnonzero((columns >= SIZE) & (columns < SIZE * (horizon + 1)))
    rows, columns = rows[inside], columns[inside] - SIZE
    below, above = (rows - columns).max(), (columns - rows).max()
    height = 2 * below + above + 1
    places = columns * height + below + above + rows - columns

    def replan(path, shock):
        shocks[0] = shock
        for _ in range(50):
            points[:, 0], points[:, 1], points[:, 2] = path[:-2], path[1:-1], path[2:]
            call()
            if np.abs(errors).max() < TOLERANCE:
                return
            band = np.zeros(height * len(errors))
            band[places] = entries[inside]
            step = dgbsv(below, above, band.reshape(-1, height).T, errors, overwrite_ab=True)[2]
            path[1:-1] -= step.reshape(horizon, SIZE)
        raise RuntimeError("Newton's method did not converge")

    return replan


def extended_path(replan, shocks, steady, horizon):
    """Return periods x variables."""
    path, result = np.tile(steady, (horizon + 2, 1)), np.empty((len(shocks), SIZE))
    for period, shock in enumerate(shocks):
        replan(path, shock)
        result[period] = path[1]
        path[:-1] = path[1:]
    return result
