"""The statistics of histories, against other implementations and known values."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose

import strucchg as sc
from strucchg import analysis


@pytest.fixture
def random():
    return np.random.default_rng(0)


@settings(max_examples=40)
@given(
    arrays(float, st.tuples(st.integers(1, 3), st.integers(3, 30)), elements=st.floats(-9, 9)),
    st.floats(0.1, 1e4),
)
def test_the_hp_filter_solves_its_least_squares_problem(values, smoothing):
    identity = np.eye(values.shape[1])
    bends = np.diff(identity, 2, axis=0)
    trend = np.linalg.solve(identity + smoothing * bends.T @ bends, values.T).T
    assert_allclose(analysis.hp_filter(values, smoothing), values - trend, atol=1e-9)


def test_a_gap_spoils_only_its_own_history(random):
    values = random.normal(size=(3, 20))
    whole = analysis.hp_filter(values, 100)
    values[1, 4] = np.nan
    cycles = analysis.hp_filter(values, 100)
    assert np.isnan(cycles[1]).all()
    assert_allclose(cycles[::2], whole[::2], rtol=0)


def test_the_fisher_index_is_exact_for_quadratic_utility(random):
    """Diewert (1976): with utility sqrt(q'Aq) prices are proportional to Aq."""
    matrix = np.array([[1, 2, 3], [2, 1, 1], [3, 1, 2.0]])
    quantities = random.uniform(1, 2, (3, 4, 10))
    prices = np.tensordot(matrix, quantities, 1) * random.uniform(1, 3, (4, 10))
    utility = np.sqrt((quantities * np.tensordot(matrix, quantities, 1)).sum(axis=0))
    real = analysis.fisher_index(prices, quantities)
    assert_allclose(real, utility / utility[:, :1])
    spending = (prices * quantities).sum(axis=0)
    deflator = analysis.fisher_index(prices, quantities, "price")
    assert_allclose(real * deflator, spending / spending[:, :1])


@pytest.mark.parametrize(
    ("how", "years"), [("point", [4, 8]), ("mean", [2.5, 6.5]), ("sum", [10, 26])]
)
def test_annualising(how, years):
    assert_allclose(analysis.annualise([range(1, 9)] * 2, how), [years] * 2)


def test_moments_match_pandas(random):
    x, y = np.exp(random.normal(size=(2, 6, 40)).cumsum(axis=-1))
    row = analysis.moments({"x": x, "y": y}, log=True, smoothing=100, relative_to="y").loc["x"]
    a, b = (pd.DataFrame(analysis.hp_filter(np.log(values), 100).T) for values in (x, y))
    expected = {
        "mean": pd.Series(np.log(x).mean(axis=1)),
        "sd": a.std(),
        "autocorrelation": a.apply(pd.Series.autocorr),
        "relative_sd": a.std() / b.std(),
        "correlation": a.corrwith(b),
    }
    for name, by_draw in expected.items():
        assert_allclose(row[[name, f"{name}_se"]], [by_draw.mean(), by_draw.sem()])


def test_standard_errors_cover_the_truth(random):
    result = analysis.average(random.normal(3, 2, (100, 2000)))
    assert np.mean(abs(result.mean - 3) < 1.984 * result.standard_error) == pytest.approx(
        0.95, 0.02
    )


def test_failed_draws_never_enter_silently():
    with pytest.warns(UserWarning, match="1 of 3 draws"):
        result = analysis.average([[1, 2], [np.nan, 100], [3, 4]])
    assert (result.mean.tolist(), result.draws, result.failed) == ([2, 3], 2, 1)


def test_den_haan_marcet_matches_its_formula(random):
    errors, known = random.normal(size=(2, 5, 50)), random.normal(size=(3, 5, 50))
    products = (errors[:, None, 2] * known[:, 2]).reshape(6, -1)
    total = products.sum(axis=1)
    test = analysis.den_haan_marcet(errors, [*known, 2 * known[0]])
    assert test.statistics[2] == pytest.approx(
        total @ np.linalg.solve(products @ products.T, total)
    )
    assert test.degrees_of_freedom == 6


def test_a_fan_chart_shows_the_quantiles(random):
    values = random.normal(size=(200, 4))
    (axes,) = analysis.fan_chart(range(4), {"$x$": values}, bands=[0.9]).axes
    assert_allclose(axes.lines[0].get_ydata(), np.median(values, axis=0))
    outline = axes.collections[0].get_paths()[0].vertices[:, 1]
    assert_allclose(np.unique(outline), np.unique(np.quantile(values, [0.05, 0.95], axis=0)))
    assert axes.get_ylabel() == r"\$x\$"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: analysis.hp_filter([1, 2], 100), "3 or more periods"),
        (lambda: analysis.hp_filter([1, 2, 3], 0), "smoothing"),
        (lambda: analysis.hp_filter(pd.DataFrame(np.eye(4)), 100), "last axis"),
        (lambda: analysis.annualise(range(9)), "drop 1"),
        (lambda: analysis.annualise(range(8), "last"), "'point'"),
        (lambda: analysis.fisher_index([[1, 2]], [[1, 2], [3, 4]]), "same goods"),
        (lambda: analysis.moments({"x": [1, -1, 2]}, log=True), "positive"),
        (lambda: analysis.moments({"x": [1, 2, 3], "y": [1, 2, 3, 4]}), "one shape"),
        (lambda: analysis.average([np.nan]), "No draw"),
        (lambda: analysis.fan_chart([1, 2], {"x": [[1, 2]]}, [95]), "between 0 and 1"),
    ],
)
def test_mistakes(call, message):
    with pytest.raises(sc.DataError, match=message):
        call()
