"""The life-cycle recursions against their first-order conditions, closed forms and differences."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import strucchg as sc
from strucchg import _olg
from strucchg.economies import olg
from strucchg.economies.olg._households import Lives

FIELDS = [field.name for field in dataclasses.fields(Lives)]
EDUCATION = ([0, 1, 0, 1], [0, 0, 1, 1])


def random_problem(seed, utility, bands=(3, 6, 2), dates=9):
    """Wide enough in tastes and wages that many spouses do not work."""
    rng = np.random.default_rng(seed)
    ages = sum(bands)
    curvature = rng.permutation([1.0, 1.02, *rng.uniform(0.4, 8, 2)]).reshape(2, 2)
    preferences = olg.Preferences(
        beta=rng.uniform(0.85, 1.02),
        bands={f"band{i}": n for i, n in enumerate(bands)},
        survival=rng.uniform(0.8, 1, ages),
        curvature=curvature,
        weight=rng.lognormal(0.3 if utility == "leisure" else 2, 0.7, (2, 2, ages)),
        utility=utility,
    )
    return preferences, {
        "interest": rng.uniform(-0.05, 0.15, dates),
        "wages": rng.lognormal(0, 0.4, (dates, 4 * len(bands))),
        "housework": rng.uniform(0, 0.3, dates),
        "assets": rng.uniform(-0.1, 2, (ages, 4)),
    }


def by_spouse(preferences, wages, sex):
    """Wages by date, age and type; weights by age and type; curvature by type."""
    bands = len(preferences.bands)
    band = np.repeat(range(bands), list(preferences.bands.values()))
    group = 2 * bands * sex + 2 * band[:, None] + EDUCATION[sex]
    weight = preferences.weight[sex, EDUCATION[sex]].T
    return wages[:, group], weight, preferences.curvature[sex, EDUCATION[sex]]


def time_utility(utility, busy, weight, curvature):
    if utility == "constant_frisch":
        return -weight * busy ** (1 + curvature) / (1 + curvature)
    power = 1 - curvature + 1e-200
    return weight * np.expm1(power * np.log(1 - busy)) / power


@settings(max_examples=40)
@given(
    st.integers(0, 10**6),
    st.sampled_from(["leisure", "constant_frisch"]),
    st.lists(st.integers(1, 9), min_size=2, max_size=4),
    st.integers(2, 20),
)
def test_plans_meet_every_optimality_condition(seed, utility, bands, dates):
    preferences, inputs = random_problem(seed, utility, bands, dates)
    plans = olg.solve_households(preferences, **inputs)
    c, gross = plans.consumption, 1 + inputs["interest"][:, None, None]
    survival = preferences.survival[:, None]

    def following(values):
        return np.pad(values[1:, 1:], ((0, 0), (0, 1), (0, 0)))

    income, flow = gross * plans.assets, np.log(c)
    for sex, hours in enumerate((plans.hours_f, plans.hours_m)):
        wage, weight, curvature = by_spouse(preferences, inputs["wages"], sex)
        chores = inputs["housework"][:, None, None] * (sex == 0)
        ratio = (weight * c / wage) ** (1 / curvature)
        wish = 1 - chores - ratio if utility == "leisure" else 1 / ratio - chores
        assert_allclose(hours, np.maximum(wish, 0), rtol=1e-11, atol=1e-12)
        income = income + wage * hours
        flow = flow + time_utility(utility, hours + chores, weight, curvature)
    assert_allclose(survival * following(plans.assets) + c[:-1], income[:-1], rtol=0, atol=1e-10)
    assert_allclose(c[1:, 1:], preferences.beta * gross[1:] * c[:-1, :-1], rtol=1e-12)
    future = preferences.beta * survival * following(plans.value)
    assert_allclose(plans.value[:-1], flow[:-1] + future, rtol=1e-8, atol=1e-9)
    assert_allclose(plans.assets[0], inputs["assets"])
    assert not plans.assets[1:, 0].any()


def test_logarithmic_utility_has_its_closed_form():
    beta, rate, weight = 0.95, 0.04, 0.3
    preferences = olg.Preferences(
        beta, {"life": 5}, np.ones(4), np.ones((2, 2)), np.full((2, 2, 5), weight)
    )
    plans = olg.solve_households(preferences, [rate], [[1.0, 1.2, 1.1, 1.3]])
    full_income = np.array([2.1, 2.3, 2.3, 2.5]) * np.sum((1 + rate) ** -np.arange(5.0))
    expected = full_income / ((1 + 2 * weight) * np.sum(beta ** np.arange(5.0)))
    assert_allclose(plans.consumption[0, 0], expected, rtol=1e-14)


@pytest.mark.parametrize("utility", ["leisure", "constant_frisch"])
def test_a_general_optimiser_finds_the_same_plan_with_its_corners(utility):
    preferences, inputs = random_problem(4, utility, bands=(2, 2), dates=4)
    inputs["assets"][0] = 4.0
    plans = olg.solve_households(preferences, **inputs)
    age, couple = np.arange(4), 2
    alive = np.cumprod([1, *preferences.survival[:-1]])
    discount = alive / np.cumprod([1, *(1 + inputs["interest"][1:])])
    spouses = [by_spouse(preferences, inputs["wages"], sex) for sex in range(2)]

    def loss(x):
        flow = np.log(x[:4])
        busy = x[4:8] + inputs["housework"], x[8:]
        for time, (_, weight, curvature) in zip(busy, spouses, strict=True):
            flow += time_utility(utility, time, weight[:, couple], curvature[couple])
        return -np.sum(preferences.beta**age * alive * flow)

    def budget(x):
        pay = spouses[0][0][age, age, couple] * x[4:8] + spouses[1][0][age, age, couple] * x[8:]
        return discount @ (pay - x[:4]) + (1 + inputs["interest"][0]) * 4.0

    best = minimize(
        loss,
        np.r_[np.ones(4), np.full(8, 0.1)],
        bounds=[(0.01, None)] * 4 + [(0, 0.69)] * 4 + [(0, 0.99)] * 4,
        constraints={"type": "eq", "fun": budget},
        method="SLSQP",
        tol=1e-14,
    )
    ours = np.concatenate([x[age, age, couple] for x in (plans.consumption, plans.hours_f)])
    assert (ours == 0).any()
    assert_allclose(ours, best.x[:8], atol=1e-5)
    assert plans.value[0, 0, couple] == pytest.approx(-best.fun, abs=1e-9)


@pytest.mark.parametrize("utility", ["leisure", "constant_frisch"])
@pytest.mark.parametrize("name", ["interest", "wages", "assets"])
def test_derivatives_match_central_differences(utility, name):
    preferences, inputs = random_problem(1, utility)
    plans = olg.solve_households(preferences, **inputs)
    assert 0 < (plans.hours_f == 0).mean() < 1
    direction = np.random.default_rng(2).normal(size=inputs[name].shape)
    up, down = (
        olg.solve_households(preferences, **inputs | {name: inputs[name] + step * direction})
        for step in (1e-7, -1e-7)
    )
    exact = plans.derivative(**{name: direction})
    for field in FIELDS:
        difference = (getattr(up, field) - getattr(down, field)) / 2e-7
        assert_allclose(getattr(exact, field), difference, rtol=1e-5, atol=2e-6, err_msg=field)


def test_every_instruction_set_gives_the_same_plans():
    preferences, inputs = random_problem(5, "leisure")
    results, usual = [], sc._core.instruction_set()
    try:
        for name in sc._core.instruction_sets():
            sc._core.use_instruction_set(name)
            plans = olg.solve_households(preferences, **inputs)
            path = olg.Economy(bands={"a": 2, "b": 3, "c": 2}, beta=0.9).transition()
            changes = plans.derivative(interest=inputs["interest"])
            results.append(np.concatenate([plans.value.ravel(), changes.assets.ravel(), path["K"]]))
    finally:
        sc._core.use_instruction_set(usual)
    for result in results:
        assert_allclose(result, results[0], rtol=1e-9, atol=1e-12)


def test_a_debt_that_cannot_be_repaid_is_named():
    preferences, inputs = random_problem(0, "leisure")
    inputs["assets"][9, 1] = -50
    with pytest.raises(sc.SolveError, match=r"type lh and working age 10 at date 0.*repay"):
        olg.solve_households(preferences, **inputs)


def test_every_mistake_in_the_prices_is_listed():
    preferences, inputs = random_problem(0, "leisure")
    inputs["wages"][2, 3] = -1
    with pytest.raises(sc.ModelError, match=r"(?s)wages must be above 0.*2, 3.*assets.*11 x 4"):
        olg.solve_households(preferences, **inputs | {"assets": np.zeros(3)})


def test_the_extension_refuses_wrong_shapes():
    preferences, inputs = random_problem(0, "leisure")
    core = preferences._compiled()
    with pytest.raises(ValueError, match="wages has shape"):
        _olg.Households(core, inputs["interest"], np.ones((9, 5)), np.zeros(9), inputs["assets"])
    with pytest.raises(ValueError, match="interest has shape"):
        _olg.Households(core, [], np.ones((0, 12)), [], inputs["assets"])
    unnumbered = _olg.Preferences([0, -1], [1, 0], np.ones((2, 2)), np.ones((2, 2, 2)), 0.9, False)
    with pytest.raises(ValueError, match="numbered from 0"):
        _olg.Households(unnumbered, [0.1], np.ones((1, 4)), [0], np.zeros((2, 4)))
    assets = inputs["assets"]
    markets = _olg.Markets(core, [0.3] * 7, np.zeros((5, 17)), assets, assets, (0, np.ones(12), 0))
    with pytest.raises(ValueError, match="need a solution"):
        _olg.Factors(markets, False)
    with pytest.raises(ValueError, match="not been computed"):
        markets.lives(2)
