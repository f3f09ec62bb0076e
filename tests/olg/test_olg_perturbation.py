"""Dynamic perturbation on all the equations, against the extended path in sequence space."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import strucchg as sc

NAMES = ("Y", "K", "C", "r", "q_f", "q_m", "hours", "n_0", "n_11", "w_3", "lnA")


def assert_agrees_with_sequence_space(economy, method, years, rtol):
    written, innovations = economy.equations(), economy.innovations(seed=3)[:years]
    names = [f"u_{name}" for name in economy.parameters.groups.shocks]
    sims = sc.simulate(
        written.model,
        range(1967, 1967 + years),
        initial=written.initial,
        guess=written.steady,
        shocks=dict(zip(names, innovations.T, strict=True)),
        method=method,
    )
    history = economy.simulate(shocks=innovations)
    assert np.abs(history["Y"] / economy.transition()["Y"][:years] - 1).max() > 1000 * rtol
    for name in NAMES:
        assert_allclose(sims[name][0], history[name], rtol, 1e-12, err_msg=name)
    assert_allclose(sims["c_3_lh"][0], history.lives.consumption[:, 2, 1], rtol)
    return sims


@pytest.mark.parametrize("method", [sc.DynamicPerturbation(), sc.ExtendedPath()])
def test_a_small_economy(small, method):
    assert_agrees_with_sequence_space(small, method, years=3, rtol=1e-7)


@pytest.mark.slow
def test_all_997_equations(economy):
    method = sc.DynamicPerturbation(start=sc.Perturbation(), horizon=150, tolerance=1e-7)
    assert_agrees_with_sequence_space(economy, method, years=3, rtol=1e-6)
