"""Euler errors, the Den Haan-Marcet test and impulse responses."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import strucchg as sc
from stochastic_models import ALPHA, BETA, RHO, Burnside, growing, mennuni, two_capitals


def test_euler_errors_match_a_computation_by_hand():
    model, arguments = mennuni(1)
    sims = sc.simulate(model, 12, draws=3, seed=0, method=sc.Perturbation(), **arguments)
    steady, linear = sims.solution.steady_state, sims.solution.linear[1]
    k, c, a = (sims[name][:, :-1, None] for name in "kca")
    nodes, weights = np.polynomial.hermite_e.hermegauss(15)
    next_c = steady["c"] + linear[0] * (k - steady["k"]) + linear[1] * a + linear[2] * 0.007 * nodes
    returns = ALPHA * np.exp(RHO * a + 0.007 * nodes) * k ** (ALPHA - 1)
    ratio = BETA * (c * returns / next_c) @ weights / weights.sum()

    errors = sims.euler_errors(None)
    assert_allclose(errors["euler"], np.abs(ratio - 1) / np.maximum(ratio, 1), rtol=1e-8)
    assert errors.to_frame().loc["euler", "max"] == errors.max > errors.mean
    assert errors.plot().axes[0].get_title("left") == "euler"
    assert "euler" in errors._repr_html_()


@pytest.mark.parametrize("method", [sc.ExtendedPath(), sc.DynamicPerturbation()])
def test_euler_errors_vanish_with_the_square_of_the_risk(method):
    """Both methods leave out only precaution."""
    errors = []
    for sd in (0.02, 0.002):
        model, arguments = growing(delta=0.3, sd=sd)
        sims = sc.simulate(model, 8, seed=0, method=method, **arguments)
        errors.append(sims.euler_errors(2, nodes=3).mean)
    assert errors[0] / errors[1] == pytest.approx(100, rel=0.05)


def test_accuracy_is_measured_on_fresh_draws():
    economy = Burnside()
    sims = sc.simulate(
        economy.model, 9, draws=4, seed=0, method=sc.Perturbation(), **economy.arguments
    )
    assert not np.isin(sims.euler_errors(4)["price"], sims.euler_errors(None)["price"]).any()


def test_the_second_order_captures_most_of_burnsides_risk():
    economy = Burnside()
    first, second = (
        sc.simulate(economy.model, 30, seed=0, method=sc.Perturbation(order=n), **economy.arguments)
        .euler_errors()
        .mean
        for n in (1, 2)
    )
    assert second < first / 10


def test_den_haan_marcet_has_its_size_under_an_exact_solution():
    model = sc.Model()
    x, p = model.variables("x p")
    model.equation(x == 0.5 * x(-1) + model.shock("e"))
    model.equation(p == x + 0.9 * sc.E(p(+1)))
    sims = sc.simulate(model, 300, initial={"x": 0.0}, seed=0, method=sc.Perturbation())
    test = sims.den_haan_marcet(600)
    assert test.degrees_of_freedom == 2
    assert_allclose([test.lower_tail, test.upper_tail], 0.05, atol=0.025)
    assert test.p_value > 0.01
    assert len(test.plot().axes[0].lines) == 2
    assert "p_value" in test._repr_html_()


def test_den_haan_marcet_rejects_a_poor_solution():
    model, arguments = mennuni(0.1)
    sims = sc.simulate(model, 60, seed=0, method=sc.Perturbation(), **arguments)
    test = sims.den_haan_marcet(100)
    assert test.p_value < 1e-6
    assert test.upper_tail > 0.5


def test_an_exact_solution_with_no_surprise_in_its_forecasts_is_not_rejected():
    """With full depreciation, what is forecast is known a period ahead, up to rounding."""
    model, arguments = two_capitals()
    sims = sc.simulate(model, 30, draws=30, seed=0, **arguments)
    with pytest.raises(sc.DataError, match="no forecast error"):
        sims.den_haan_marcet(None)


@pytest.mark.parametrize("period", [None, 31])
def test_impulse_responses_match_the_closed_form_at_any_date(period):
    model, arguments = growing()
    sims = sc.simulate(model, 40, draws=3, seed=0, **arguments)
    response = sims.impulse_response("e", period)
    assert response.periods[0] == (period or 1)
    lags = np.arange(1, len(response.periods) + 1)
    assert_allclose(response["k"], np.expm1(0.02 * (0.9**lags - 0.3**lags) / 0.6), rtol=1e-7)
    assert_allclose(response["z"], 0.02 * 0.9 ** (lags - 1), rtol=1e-9)
    assert response.standard_error("k").max() < 1e-10
    levels = sims.impulse_response({"e": 0.02}, period, relative=False)
    assert_allclose(levels.by_draw("k"), response["k"] * sims["k"][:, -len(lags) :], rtol=1e-7)
    assert response.plot("k z").axes[0].get_ylabel() == "k, % change"
    assert "<table" in response._repr_html_()


def test_mistakes():
    model, arguments = growing()
    sims = sc.simulate(model, 5, seed=0, **arguments)
    for call, message in [
        (lambda: sims.impulse_response("u"), "no shock 'u'"),
        (lambda: sims.impulse_response("e", 6), "from 1 to 5"),
        (lambda: sims.impulse_response({"e": np.nan}), "finite number"),
        (lambda: sims.euler_errors(0), "draws"),
        (lambda: sims.euler_errors(nodes=0), "nodes"),
        (lambda: sims.moments(periods=range(3, 9)), "labels from 1 to 5"),
    ]:
        with pytest.raises(sc.ModelError, match=message):
            call()
