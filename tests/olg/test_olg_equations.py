"""The general solvers on all the equations, against sequence space."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import strucchg as sc

NAMES = ("Y", "K", "C", "r", "q_f", "q_m", "hours", "n_0", "n_11", "w_3", "lnA", "ln_p0", "kbar_m")


def assert_same_path(general, history, rtol):
    years = len(history.years)
    for name in NAMES:
        assert_allclose(np.ravel(general[name])[:years], history[name], rtol, 1e-12, err_msg=name)
    for name, lives in (("c", "consumption"), ("lf", "hours_f"), ("V", "value")):
        expected = getattr(history.lives, lives)[:, 2, 1]
        assert_allclose(np.ravel(general[f"{name}_3_lh"])[:years], expected, rtol, 1e-12)


def test_the_paper_s_economy_has_997_equations(economy):
    written = economy.equations()
    assert (len(written.steady), len(written.initial)) == (997, 328)


@pytest.mark.parametrize(
    ("changes", "scenario"),
    [
        ({"housework": 0.13}, "original"),
        ({"utility": "constant_frisch", "initial_shocks": np.full(8, 0.05)}, "no_age"),
    ],
)
def test_relaxation_agrees_in_a_small_economy(small, changes, scenario):
    economy = small.replace(**changes)
    written, expected = economy.equations(scenario), economy.transition(scenario)
    path = sc.solve(written.model, range(1967, 1981), initial=written.initial, guess=written.steady)
    assert_same_path(path, expected, 1e-8)
    assert (expected.lives.hours_f == 0).any() or scenario != "original"


@pytest.mark.slow
def test_relaxation_agrees_on_all_997_equations(economy):
    written = economy.equations()
    path = sc.solve(
        written.model,
        range(1967, 2097),
        initial=written.initial,
        terminal="steady_state",
        guess=written.steady,
    )
    assert_same_path(path, economy.transition(), 1e-7)
