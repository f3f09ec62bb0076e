"""Every general peer that runs in this process, for one model."""

import tempfile
from contextlib import chdir
from importlib.util import find_spec

from peers import with_casadi, with_numpy
from peers.stacked_newton import banded, by_blocks


def solvers(system, quick):
    """Return each peer's `solve(path, exogenous)`. The quick mode leaves out slow compilations."""
    large = len(system.names) > 50  # There CSparse and econpizza take over ten times as long.
    linear = by_blocks if large else banded
    found = {
        "NumPy": with_numpy.solver(system, linear),
        "CasADi mapped": with_casadi.mapped(system, linear),
    }
    if not large:
        found["CasADi rootfinder"] = with_casadi.rootfinder(system)
    if quick:
        return found
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        found["CasADi compiled"] = with_casadi.mapped(system, linear, with_casadi.COMPILED)
    if find_spec("econpizza") and not large:
        from peers import with_econpizza

        found["econpizza"] = with_econpizza.solver(system)
    return found
