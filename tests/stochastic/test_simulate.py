"""`sc.simulate`: its shocks, its failures, its result and the mistakes that it catches."""

import pickle
import signal
import threading

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

import strucchg as sc
from stochastic_models import growing, mennuni
from strucchg import _core
from strucchg.solvers.stochastic.plan import make_plan
from strucchg.solvers.stochastic.shocks import square_root

FAST = sc.Perturbation()


@pytest.fixture(scope="module")
def noise():
    model = sc.Model("noise")
    size = model.parameter("size", 2.0)
    x = model.variable("x")
    shocks = [model.shock("e", sd=size), model.shock("u", sd=0.5), model.shock("v", sd=1.0)]
    model.equation(x == sum(shocks))
    model.report("change", x - x(-1))
    return model


@pytest.fixture(scope="module")
def subsistence():
    """A shock below -1 leaves no solution."""
    model = sc.Model("subsistence")
    c, value = model.variable("c", positive=True), model.variable("value")
    model.equation(c == 1 + model.shock("e", sd=0.4))
    model.equation(value == sc.log(c) + 0.5 * sc.E(value(+1)))
    return model


@pytest.mark.parametrize(
    "stated",
    [
        {"correlation": {("e", "u"): -0.6}},
        {"covariance": {("u", "e"): -0.9}},
        {"covariance": [[9, -0.9, 0], [-0.9, 0.25, 0], [0, 0, 1]]},
        {"correlation": pd.DataFrame([[1, -0.6], [-0.6, 1]], ["u", "e"], ["u", "e"])},
    ],
)
def test_draws_have_the_stated_covariance(noise, stated):
    sims = sc.simulate(noise, 50, draws=800, seed=0, parameters={"size": 3}, method=FAST, **stated)
    scaled = np.array([sims["e"] / 3, sims["u"] / 0.5, sims["v"]]).reshape(3, -1)
    assert_allclose(np.cov(scaled), [[1, -0.6, 0], [-0.6, 1, 0], [0, 0, 1]], atol=0.025)
    for neighbours in ((sims["v"][1:], sims["v"][:-1]), (sims["v"][:, 1:], sims["v"][:, :-1])):
        assert abs(np.mean(np.multiply(*neighbours))) < 0.02


@settings(max_examples=60)
@given(arrays(float, st.tuples(st.integers(1, 5), st.integers(1, 5)), elements=st.integers(-3, 3)))
def test_any_semidefinite_covariance_has_a_root(loadings):
    covariance = loadings @ loadings.T
    root = square_root(covariance, "abcde"[: len(covariance)])
    assert_allclose(root @ root.T, covariance, atol=1e-9)


def test_seeds_repeat_and_more_periods_extend_a_draw(noise):
    first = sc.simulate(noise, 5, draws=3)
    assert_array_equal(sc.simulate(noise, 9, draws=3, seed=first.seed)["e"][:, :5], first["e"])
    assert not np.isin(sc.simulate(noise, 5, draws=3)["e"], first["e"]).any()


def test_given_shocks_replace_the_draws(noise):
    shocks = {"e": {2001: 1.5}, "u": [[1, 2, 3], [4, 5, 6]]}
    sims = sc.simulate(noise, range(2000, 2003), shocks=shocks)
    assert_allclose(sims["x"], [[1, 3.5, 3], [4, 6.5, 6]])
    assert_allclose(sims["change"], [[np.nan, 2.5, -0.5]] * 2)
    assert sims.to_frame().loc[(1, 2001), "x"] == sims.path(1)["x"][1]


def test_no_shocks_give_the_deterministic_path():
    model, arguments = growing(delta=0.1)
    sims = sc.simulate(model, 50, shocks={"e": 0}, **arguments)
    assert_allclose(sims["k"][0], sc.solve(model, 50, **arguments)["k"], rtol=1e-10)
    assert 0 < sims.solution.horizon_error <= 1e-10


@pytest.mark.parametrize("method", [sc.ExtendedPath(), sc.DynamicPerturbation()])
def test_a_failed_draw_is_named_counted_and_kept_out(subsistence, method):
    with pytest.warns(UserWarning, match=r"\d+ of 60 draws failed"):
        sims = sc.simulate(subsistence, 20, draws=60, seed=1, method=method)
    ruined = sims["e"] <= -1
    assert_array_equal(sims.ok, ~ruined.any(axis=1))
    assert_array_equal(sims.status == "ok", sims.ok)
    assert [(f.draw, f.period) for f in sims.failures] == [
        (row, ruined[row].argmax() + 1) for row in np.flatnonzero(~sims.ok)
    ]
    assert np.isnan(sims["c"][~sims.ok]).all()
    assert_allclose(sims.successful()["c"], 1 + sims["e"][sims.ok])
    with pytest.warns(UserWarning, match="left out"):
        table = sims.moments("c")
    assert table.loc["c", "failed"] == len(sims.failures) > 0
    with pytest.warns(UserWarning, match="left out"):
        assert f"{len(sims.failures)} of 60" in sims.plot("c").axes[0].get_title("left")
    with pytest.raises(sc.SolveError, match="period"):
        sims.path(sims.failures[0].draw)


def test_it_is_an_error_if_every_draw_fails(subsistence):
    with pytest.raises(sc.SolveError, match=r"The draw failed\. Draw 0, period 3") as caught:
        sc.simulate(subsistence, 4, shocks={"e": {3: -2.0}})
    assert caught.value.period == 3


def test_an_exploding_second_order_path_is_a_failure_and_pruning_cures_it():
    model = sc.Model()
    x = model.variable("x")
    model.equation(x == 0.9 * x(-1) + x(-1) ** 2 + model.shock("e", sd=0.02))
    arguments = {"initial": {"x": 0.0}, "guess": {"x": 0.0}, "draws": 30, "seed": 0}
    with pytest.warns(UserWarning, match="draws failed"):
        sc.simulate(model, 100, method=sc.Perturbation(order=2), **arguments)
    assert sc.simulate(
        model, 100, method=sc.Perturbation(order=2, prune=True), **arguments
    ).ok.all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"correlation": {("e", "u"): 0.9, ("u", "v"): 0.9, ("e", "v"): -0.9}}, "semidefinite"),
        ({"covariance": {("e", "u"): 1.1}}, "not positive semidefinite.*'e', 'u'"),
        ({"covariance": {("e", "e"): -1}}, "not positive semidefinite"),
        ({"covariance": {("e", "e"): 0, ("e", "u"): 1e-9}}, "not positive semidefinite"),
        ({"covariance": np.triu(np.ones((3, 3)))}, "not symmetric"),
        ({"covariance": np.eye(2)}, "a row and a column for each shock"),
        ({"covariance": {("e", "u"): np.nan}}, "finite"),
        ({"correlation": {("e", "u"): 1.2}}, "between -1 and 1"),
        ({"correlation": {("e", "uu"): 0.2}}, "Did you mean 'u'"),
        ({"correlation": np.eye(3), "covariance": np.eye(3)}, "not both"),
        ({"parameters": {"size": -1}}, "sd of 'e'"),
        ({"shocks": {"e": [1, 2]}}, "one value for each of 4 periods"),
        ({"shocks": {"e": [0, np.inf, 0, 0]}}, "inf in period 2"),
        ({"shocks": {"e": {9: 1.0}}}, "period 9"),
        ({"shocks": {"e": np.zeros((2, 4))}, "draws": 3}, "hold 2 draws"),
        ({"shocks": np.zeros(4)}, "must map names"),
        ({"draws": 0}, "positive whole number"),
        ({"draws": 10**12}, "GB"),
        ({"seed": -1}, "seed"),
        ({"threads": 0}, "threads"),
        ({"method": sc.Relaxation()}, "such as sc.ExtendedPath"),
    ],
)
def test_mistakes(noise, arguments, message):
    with pytest.raises(sc.ModelError, match=message):
        sc.simulate(noise, 4, **arguments)


@pytest.mark.parametrize(
    ("make", "settings"),
    [
        (sc.ExtendedPath, {"horizon": 0}),
        (sc.ExtendedPath, {"tolerance": 2}),
        (sc.DynamicPerturbation, {"passes": 1.5}),
        (sc.DynamicPerturbation, {"start": "steady_state"}),
        (sc.Perturbation, {"order": 3}),
    ],
)
def test_bad_settings(make, settings):
    with pytest.raises(sc.ModelError, match=next(iter(settings))):
        make(**settings)


@pytest.mark.parametrize("method", [sc.ExtendedPath(), sc.DynamicPerturbation(), FAST])
@pytest.mark.parametrize(
    ("lag", "lead", "kind"), [(0.5, 2, "indeterminate"), (1.5, 0.5, "explosive")]
)
def test_models_without_one_stable_solution_are_refused(method, lag, lead, kind):
    model = sc.Model()
    x, p = model.variables("x p")
    model.equation(x == lag * x(-1) + model.shock("e"))
    model.equation(p == lead * sc.E(p(+1)) + x)
    with pytest.raises(sc.SolveError) as caught:
        sc.simulate(model, 5, initial={"x": 0.1}, method=method)
    assert caught.value.kind == kind


def test_perturbation_refuses_a_growing_economy():
    model, arguments = growing()
    with pytest.raises(sc.ModelError, match=r"no one steady state.*sc\.t"):
        sc.simulate(model, 5, method=FAST, **arguments)


def test_results_pickle_and_print():
    model, arguments = growing()
    sims = sc.simulate(model, 6, draws=3, seed=5, **arguments)
    copy = pickle.loads(pickle.dumps(sims))
    assert_array_equal(copy["k"], sims["k"])
    assert_array_equal(copy.impulse_response("e")["k"], sims.impulse_response("e")["k"])
    assert "3 draws, none failed, seed 5" in repr(sims)
    assert "&#x27;growing&#x27;" in sims._repr_html_()
    with pytest.raises(KeyError, match="Did you mean 'k'"):
        sims["K"]


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("method", [sc.ExtendedPath(), sc.DynamicPerturbation()])
def test_ctrl_c_stops_a_long_simulation(method, threads):
    model, arguments = mennuni(0.01)
    sc.simulate(model, 1, method=method, **arguments)
    timer = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        sc.simulate(model, 2000, draws=500, method=method, threads=threads, **arguments)
    timer.join()


def test_the_extension_checks_its_arrays():
    model, arguments = mennuni(1)
    simulator = sc.simulate(model, 3, **arguments)._plan.prepare()
    for shape in ((2, 1, 3), (1, 1, 4), (1, 3)):
        with pytest.raises(ValueError, match=r"innovations|periods"):
            simulator.run(np.zeros(shape), 1)
    one = np.zeros(1)
    with pytest.raises(ValueError, match="state"):
        _core.Polynomial([1], 0, one, one, one[None], None)
    with pytest.raises(ValueError, match="initial"):
        _core.Polynomial([0], 0, one, one, one[None], None).simulate(np.zeros(2), False, one, 1, 1)


@pytest.mark.parametrize("method", [sc.ExtendedPath(horizon=21), sc.DynamicPerturbation(horizon=9)])
def test_neighbours_that_struggle_or_fail_do_not_touch_a_draw(method):
    """Alone, a draw has all lanes to itself. Large shocks need steps, or leave no solution."""
    model = sc.Model()
    k, c = model.variables("k c")
    e = model.shock("e", sd=0.42)
    model.equation(k + c == (1 + e + 0.2 * e(-1)) * k(-1) ** 0.3)
    model.equation(1 / sc.sqrt(c) == 0.95 * sc.E(0.3 * (1 + 0.2 * e) * k**-0.7 / sc.sqrt(c(+1))))
    plan = make_plan(model, periods=25, initial={"k": 0.2}, seed=2, method=method)
    together = plan.run(range(19))
    assert 1 < len(together.failures) < 12
    points = np.array([[-0.5, 0.3]])
    branches = plan.prepare().branches(together._innovations, points, 1)
    for draw in range(19):
        alone = plan.run(range(draw, draw + 1))
        assert_array_equal(alone["c"][0], together["c"][draw])
        assert alone.status[0] == together.status[draw]
        own = plan.prepare().branches(alone._innovations, points, 1)
        assert_array_equal(own[:, 0], branches[:, draw])
