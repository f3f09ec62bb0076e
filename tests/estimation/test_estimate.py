import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal

import strucchg as sc
from estimation_models import growth_model, noisy
from strucchg.economies.three_factor import SERIES, Economy

MODEL = growth_model()
TRUTH = {"alpha": 0.38, "beta": 0.94, "g": 0.015}
BOUNDS = {"alpha": (0.2, 0.6), "beta": (0.85, 0.98), "g": (0.0, 0.03)}
PATH = sc.solve(MODEL, 50, initial={"k": 1.0}, parameters=TRUTH)
DATA = noisy(PATH, ["log_y", "saving"], seed=0)


def estimate(data=DATA, unknowns=BOUNDS, **options):
    return sc.estimate(MODEL, data, unknowns, **{"initial": {"k": 1.0}, "starts": 2} | options)


def kinds(fit):
    return {flag.kind for flag in fit.flags}


def trend_model():
    model = sc.Model("trend")
    a, b = model.parameters(a=0.0, b=0.0)
    model.equation(model.variable("x") == a + b * sc.t)
    return model


@pytest.mark.parametrize("optimizer", ["compiled", "scipy"])
def test_exact_data_give_the_truth_despite_gaps_and_other_units(optimizer):
    data = PATH.to_frame()[["y", "saving"]].drop(index=[7, 8]) * [1000, 1]
    data.loc[:3, "y"] = np.nan
    unknowns = BOUNDS | {"k(-1)": None}
    fit = estimate(data, unknowns, anchor={"y": "ratio"}, initial={"k": 1.4}, optimizer=optimizer)
    assert_allclose(fit.params, [*TRUTH.values(), 1.0], rtol=1e-7)
    assert_allclose(fit.path["c"], PATH["c"], rtol=1e-7)
    assert not kinds(fit) & {"minima", "convergence", "starts"}


@pytest.mark.parametrize("options", [{"stable": True}, {"terminal": "steady_state"}])
def test_other_kinds_of_path(options):
    model, truth = growth_model(trend=0.0), {"alpha": 0.38, "beta": 0.94}
    if "stable" in options:
        path = sc.stable_path(model, 12, parameters=truth)
    else:
        options = options | {"initial": {"k": 1.0}}
        path = sc.solve(model, 12, parameters=truth, **options)
    bounds = {name: BOUNDS[name] for name in truth}
    fit = sc.estimate(model, path.to_frame()[["k", "c"]], bounds, starts=2, **options)
    assert_allclose(fit.params, list(truth.values()), rtol=1e-8)


@pytest.mark.parametrize("method", ["prais-winsten", "cochrane-orcutt"])
def test_stages_agree_with_statsmodels_on_a_regression(method):
    line = sc.solve(trend_model(), 40, parameters={"a": 1.0, "b": 0.1}, terminal={})
    data, design = noisy(line, ["x"], seed=1, sd=0.2), sm.add_constant(line.periods)
    fit = sc.estimate(trend_model(), data, "a b", terminal={}, method=method)
    ols = sm.OLS(data["x"].to_numpy(), design).fit()
    robust = ols.get_robustcov_results("HAC", maxlags=3, use_correction=True)
    assert_allclose(fit.first_stage.params, ols.params)
    assert_allclose(fit.first_stage.bse, robust.bse, rtol=1e-6)
    rho = sm.OLS(ols.resid[1:], ols.resid[:-1]).fit().params[0]
    if method == "cochrane-orcutt":
        second = sm.GLSAR(data["x"].to_numpy(), design, rho=np.array([rho])).fit()
    else:
        second = sm.GLS(
            data["x"], design, rho ** np.abs(line.periods - line.periods[:, None])
        ).fit()
    assert_allclose(fit.params, second.params)


def test_gaps_get_the_exact_covariance():
    line = sc.solve(trend_model(), 40, parameters={"a": 1.0, "b": 0.1}, terminal={})
    data = noisy(line, ["x"], seed=2, sd=0.2).drop(index=[5, 6, 7, 20, 31])
    fit, t = sc.estimate(trend_model(), data, "a b", terminal={}), data.index.to_numpy()
    correlation = fit.diagnostics().loc["x", "rho"] ** np.abs(t - t[:, None])
    assert_allclose(fit.params, sm.GLS(data["x"], sm.add_constant(t), correlation).fit().params)


def test_weights_decide_between_series_and_reweighting_uses_their_noise():
    model = trend_model()
    model.report("same", model._conditions["equation 1"].lhs)
    data = pd.DataFrame({"x": [1.0] * 3, "same": 2.0})
    fit = sc.estimate(model, data, "a", terminal={}, weights={"same": 3}, method="least-squares")
    assert fit.params["a"] == pytest.approx((1 + 9 * 2) / 10)
    weights = estimate(reweight=True).diagnostics()["weight"]
    assert_allclose(1 / weights, 0.005, rtol=0.25)


def test_both_optimizers_agree_on_noisy_data_at_a_bound():
    fits = [
        estimate(unknowns=BOUNDS | {"alpha": (0.2, 0.35)}, optimizer=o)
        for o in ("compiled", "scipy")
    ]
    assert_allclose(fits[0].params, fits[1].params, rtol=1e-6)
    for fit in fits:
        assert "alpha is on its upper bound" in str(fit.summary())


def test_unidentified_parameters_are_named_and_get_no_standard_error():
    model = sc.Model()
    a, b, c = model.parameters(a=1.0, b=1.0, c=0.0)
    model.equation(model.variable("x") == a * b * sc.t + c)
    data = noisy(sc.solve(model, 30, terminal={}), ["x"], seed=0)
    fit = sc.estimate(model, data, "a b c", terminal={})
    assert "the data do not determine a, b (" in repr(fit)
    assert list(fit.bse.isna()) == [True, True, False]


def test_output_is_needed_to_identify_the_three_factor_economy():
    economy = Economy()
    data = noisy(economy.solve(), SERIES, seed=0, sd=1e-4)
    assert "identification" not in kinds(economy.estimate(data, starts=1))
    fit = sc.estimate(
        economy.model("z"),
        data[list(SERIES[:6])],
        "T1 T2 T3 z1 z2 sigma",
        starts=1,
        **economy.conditions(),
    )
    assert "identification" in kinds(fit)


def test_several_minima_are_flagged_and_the_lowest_is_kept():
    model = sc.Model()
    model.equation(model.variable("x") == sc.sin(model.parameter("w", 0.2) * sc.t))
    data = pd.DataFrame({"year": range(12), "x": np.sin(1.3 * np.arange(12))})
    fit = sc.estimate(model, data, {"w": (0, 3)}, terminal={}, starts=20, method="least-squares")
    assert fit.params["w"] == pytest.approx(1.3)
    assert "minima" in kinds(fit)


def test_draws_depend_on_seed_and_index_alone():
    fit = estimate(DATA.mask(np.random.default_rng(0).random(DATA.shape) < 0.1))
    one, three = (fit.bootstrap(20, seed=5, threads=n).draws for n in (1, 3))
    assert_array_equal(one, three)
    elsewhere = pickle.loads(pickle.dumps(fit._bootstrap_draw(5)))
    assert_array_equal(elsewhere(17)[-1], one.loc[17])
    assert not np.allclose(fit._bootstrap_draw(6)(17)[-1], one.loc[17], rtol=1e-6)


def test_failed_draws_are_counted_and_left_out():
    fit = estimate()
    draw = fit._bootstrap_draw()
    partly = fit._with_table(np.array([draw(0), draw(1) * np.nan, draw(2)]))
    assert (partly.failed_draws, list(partly.draws.index)) == (1, [0, 2])
    assert "draws" in kinds(partly)


def test_outputs(tmp_path):
    DATA.rename(columns=str.upper).assign(other=1).rename_axis("t").to_csv(
        tmp_path / "data.csv", sep=";"
    )
    fit = estimate(
        tmp_path / "data.csv", periods=60, draws=30, derived=lambda p: {"rate": 1 / p["beta"] - 1}
    )
    assert_allclose(fit.params[:3], estimate().params, rtol=1e-7)
    assert fit.bse["rate"] == pytest.approx(fit.bse["beta"] / 0.94**2, rel=0.02)
    lower, upper = fit.bands()
    assert ((lower <= fit.fittedvalues) & (fit.fittedvalues <= upper)).all(axis=None)
    assert (upper - lower)["log_y"].idxmax() == 60
    assert f"alpha & {fit.params['alpha']:.5f}" in fit.to_latex()
    assert "no such series: other" in str(fit.summary())
    assert len(fit.plot().axes) == 2
    assert_array_equal(fit.to_frame()["std_error"], fit.bse)
    assert "no such series: other" in fit._repr_html_()
    assert len({len(line) for line in str(fit.summary()).splitlines() if line[:3] == "==="}) == 1
    assert_array_equal(pickle.loads(pickle.dumps(estimate())).params, estimate().params)


@pytest.mark.parametrize(
    "data",
    [
        DATA.to_dict("series"),
        DATA.rename_axis("year").reset_index().to_dict("list"),
        DATA.rename(columns={"log_y": "Log Y"}),
    ],
)
def test_other_forms_of_data(data):
    assert_allclose(estimate(data=data).params, estimate().params, rtol=1e-7)


def test_data_in_other_units_are_flagged():
    assert "fit" not in kinds(estimate())
    assert "fit" in kinds(estimate(data=DATA.assign(log_y=DATA["log_y"] + 14)))


def test_continuous_time_agrees_with_a_fit_of_the_closed_form():
    from scipy.optimize import curve_fit

    model = sc.Model()
    k = model.variable("k", positive=True)
    model.equation(sc.dot(k) == model.parameter("s", 0.2) * k**0.5 - 0.1 * k)

    def solow(t, s, start):
        return (10 * s + (start**0.5 - 10 * s) * np.exp(-0.05 * t)) ** 2

    times = np.arange(21)
    observed = solow(times, 0.25, 1.5) + np.random.default_rng(0).normal(0, 0.02, 21)
    fit = sc.estimate(
        model, pd.DataFrame({"k": observed}), ["s", "k(-1)"], initial={"k": 1.0},
        method="least-squares", starts=1,
    ).bootstrap(2, around="first")  # fmt: skip
    assert_allclose(fit.params, curve_fit(solow, times, observed, [0.2, 1])[0], rtol=1e-6)
    assert_allclose(fit.bootstrap_paths(["k"])[0, 0], solow(times, *fit.draws.iloc[0]), rtol=1e-8)
    found = sc.calibrate(model, {("k", 9): solow(9, 0.3, 1)}, "s", periods=9, initial={"k": 1.0})
    assert found.values["s"] == pytest.approx(0.3, rel=1e-8)


@pytest.mark.parametrize(
    ("error", "message", "options"),
    [
        (sc.ModelError, "list of points", {"starts": [[0.3]]}),
        (sc.ModelError, "derived must be a function", {"derived": lambda p: {"x": p["bta"]}}),
        (sc.DataError, "no periods", {"data": {"saving": [0.2] * 50}}),
        (sc.ModelError, "Did you mean 'alpha'", {"unknowns": ["alfa"]}),
        (sc.ModelError, "must be a pair", {"unknowns": {"alpha": 0.3}}),
        (sc.ModelError, "outside its bounds", {"starts": [{"alpha": 0.9}]}),
        (sc.ModelError, "weights names 'k'", {"weights": {"k": 1}}),
        (sc.ModelError, "not negative", {"weights": {"saving": -1}}),
        (sc.ModelError, "no method 'ols'", {"method": "ols"}),
        (sc.ModelError, "takes no initial", {"stable": True}),
        (sc.DataError, "No column of the data", {"data": DATA.add_prefix("my_")}),
        (sc.DataError, "covers only 1 to 10", {"periods": 10}),
        (sc.DataError, "occurs more than once", {"data": pd.concat([DATA, DATA[:1]])}),
        (
            sc.DataError,
            "'inf' is not a number",
            {"data": DATA.assign(saving=[np.inf, *[0.2] * 49])},
        ),
        (sc.DataError, "3 unknowns cannot be estimated from 2", {"data": DATA[:1]}),
        (sc.DataError, "consecutive", {"data": DATA[::5], "draws": 10}),
        (sc.SolveError, "any of the 1 starting points", {"starts": 1, "parameters": {"delta": 9}}),
    ],
)
def test_mistakes_are_named(error, message, options):
    with pytest.raises(error, match=message):
        estimate(**options)


@pytest.mark.slow
def test_bootstrap_intervals_cover_at_about_their_nominal_rate():
    economy = Economy()
    path, truth = economy.solve(), [*economy.growth, economy.sigma, *economy.gamma]
    model, covered = economy.model("z"), []
    for seed in range(100):
        data = noisy(path, SERIES, seed, sd=0.004, rho=0.8)
        fit = sc.estimate(
            model, data, "T1 T2 T3 z1 z2 sigma", starts=1, derived=economy.gammas,
            draws=149, seed=seed, threads=1, **economy.conditions(),
        )  # fmt: skip
        interval = fit.conf_int().drop(["z1", "z2"])
        covered.append((interval["lower"] <= truth) & (truth <= interval["upper"]))
    rates = np.mean(covered, axis=0)
    print("coverage", rates)
    assert rates.mean() == pytest.approx(0.95, abs=0.05)
    assert rates.min() > 0.85
