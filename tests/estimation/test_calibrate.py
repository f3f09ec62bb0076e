import pytest

import strucchg as sc
from estimation_models import growth_model

MODEL = growth_model()
OPTIONS = {"periods": 30, "initial": {"k": 1.0}}


def test_closed_form():
    # With full depreciation the saving rate is alpha * beta.
    found = sc.calibrate(
        MODEL, {("saving", 5): 0.3}, {"beta": (0.5, 1)}, parameters={"delta": 1.0}, **OPTIONS
    )
    assert found.values["beta"] == pytest.approx(0.3 / 0.33, rel=1e-10)


def test_means_and_initial_values_hold_in_a_fresh_solve():
    targets = {("growth", range(10, 31)): 0.025, ("saving", 20): 0.2, ("c", 1): 1.0}
    values = sc.calibrate(MODEL, targets, ["g", "beta", "k(-1)"], **OPTIONS).values
    path = sc.solve(MODEL, 30, initial={"k": values.pop("k(-1)")}, parameters=values)
    reached = [path["growth"][9:].mean(), path["saving"][19], path["c"][0]]
    assert reached == pytest.approx(list(targets.values()), rel=1e-9)


def test_targets_out_of_reach_are_no_success():
    with pytest.raises(sc.SolveError, match=r"(?s)saving in 20 is .*beta is on its upper bound"):
        sc.calibrate(MODEL, {("saving", 20): 0.9}, {"beta": (0.9, 0.98)}, starts=2, **OPTIONS)


def test_targets_that_determine_nothing_are_no_success():
    with pytest.raises(sc.SolveError, match="do not determine"):
        sc.calibrate(MODEL, {("a", 1): 1.02}, ["beta"], **OPTIONS)


@pytest.mark.parametrize(
    ("targets", "message"),
    [
        ({("k", 1): 1, ("c", 1): 1}, "2 targets for 1 unknowns"),
        ({("k", 99): 1}, "periods are 1 to 30"),
        ({("kk", 1): 1}, "no series 'kk'"),
        ({"k": 1}, "must map"),
    ],
)
def test_mistakes_are_named(targets, message):
    with pytest.raises(sc.ModelError, match=message):
        sc.calibrate(MODEL, targets, ["beta"], **OPTIONS)
