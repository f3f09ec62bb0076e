"""Rubini and Moro's economy against the independently computed reference cases."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import strucchg as sc
from strucchg.economies import pea
from support import reference, shared_file

VALUES = reference("pea_values").set_index(["case", "name"])["value"]
PATHS = reference("pea_paths").set_index("t")
SHOCKS = {name: x.to_numpy() for name, x in reference("pea_shocks").set_index("t").items()}
TRENDS = ("A_a", "A_m", "A_s", "g_a", "g_m", "g_s")
MOMENTS = ("sd_real", "sd_pa", "sd_ps", "rel_ca", "rel_cm", "rel_cs")
presets = pytest.mark.parametrize("preset", ["textbook", "published"])


def at_reference_trends(preset):
    return pea.Economy(preset, **{name: VALUES[preset, name] for name in TRENDS})


def check_paths(result, case, tolerance=1e-6, names=("K", "E")):
    for name in names:
        found = np.ravel(result[name])[PATHS.index - 1]
        assert_allclose(found, PATHS[f"{case}_{name}"], rtol=tolerance)


def check_moments(result, case):
    for annual in ("point", "mean"):
        expected = [VALUES[case, f"{name}_{annual}"] for name in MOMENTS]
        assert_allclose(pea.moments(result, annual)["mean"], expected, rtol=1e-6)


def check_regression(draws, case):
    for index in range(9):
        assert_allclose(draws[f"eta{index}"], VALUES[case, f"eta{index}"], atol=1e-5, rtol=0)
    assert_allclose(draws["residual_variance"], VALUES[case, "s2"], rtol=1e-6)
    assert_allclose(draws["r_squared"], VALUES[case, "r2"], atol=1e-10, rtol=0)


def check_trends(draws, case):
    for name in TRENDS:
        tolerance = 1e-6 if name.startswith("A") else 1e-8
        assert_allclose(draws[name], VALUES[case, name], atol=tolerance, rtol=0)


@presets
def test_the_calibrated_draw(preset):
    economy = pea.Economy(preset)
    draws = economy.calibrate(
        shocks=SHOCKS, tolerance=1e-9, method=economy.algorithm(tolerance=1e-19)
    )
    check_trends(draws, preset)
    check_regression(draws, preset)
    check_paths(draws, preset)
    check_moments(draws, preset)
    if preset == "published":
        check_paths(draws, preset, names=("p_a", "p_s", "c_a", "c_m", "c_s"))
        halves = [[VALUES[preset, f"sd_c{j}_{x}"] for x in ("early", "late")] for j in "ams"]
        assert_allclose(pea.volatility_change(draws)[["early", "late"]], halves, rtol=1e-6)
        homothetic = economy.homothetic().rerun(draws)
        check_regression(homothetic, "homothetic")
        check_paths(homothetic, "homothetic")
        check_moments(homothetic, "homothetic")


@presets
def test_euler_errors_of_the_papers_method(preset):
    economy = at_reference_trends(preset)
    sims = economy.simulate(shocks=SHOCKS, method=economy.algorithm())
    errors = sims.euler_errors(None, nodes=3)["euler"][0, 144:]
    expected = VALUES[preset, "euler_mean"], VALUES[preset, "euler_max"]
    assert_allclose([errors.mean(), errors.max()], expected, rtol=0.01)


def test_the_first_pass_from_the_papers_start():
    economy = at_reference_trends("published")
    sims = economy.simulate(
        shocks=SHOCKS, method=economy.algorithm(accelerated=False, tolerance=1e9)
    )
    expected, found = VALUES["published_first_pass"], sims.diagnostics
    assert found["passes"] == 1
    assert_allclose(found["coefficients"].ravel(), expected.iloc[:9], atol=1e-6)
    assert_allclose(found["residual_variance"], expected["s2"], rtol=1e-6)
    assert_allclose(sims["K"][0, -1], expected["K_400"], rtol=1e-6)


def test_the_papers_damping_reaches_the_same_path():
    economy = at_reference_trends("published")
    method = economy.algorithm(accelerated=False, tolerance=1e-17)
    check_paths(economy.simulate(shocks=SHOCKS, method=method), "published")


@presets
def test_the_path_without_shocks(preset):
    economy = at_reference_trends(preset)
    check_paths(sc.solve(economy.model(), 400, initial=economy.initial), f"{preset}_noshock", 1e-8)


@pytest.mark.parametrize("preset", ["textbook", pytest.param("published", marks=pytest.mark.slow)])
def test_time_iteration_and_the_default_basis(preset):
    economy = at_reference_trends(preset)
    exact = economy.simulate(shocks=SHOCKS, seed=0, method=sc.TimeIteration())
    check_paths(exact, f"{preset}_exact")
    check_moments(exact, f"{preset}_exact")
    assert exact.euler_errors(2, nodes=3).mean < 1e-8
    fitted = economy.simulate(shocks=SHOCKS, seed=0, method=sc.ParameterizedExpectations())
    check_paths(fitted, f"{preset}_exact", 1e-4)
    assert fitted.euler_errors(2, nodes=3).mean < 1e-5


@pytest.mark.parametrize("method", [sc.ExtendedPath(), sc.DynamicPerturbation()], ids=["ep", "dp"])
@pytest.mark.parametrize("periods", [40, pytest.param(400, marks=pytest.mark.slow)])
def test_the_methods_that_ignore_risk_come_close(method, periods):
    shocks = {name: values[:periods] for name, values in SHOCKS.items()}
    sims = at_reference_trends("published").simulate(periods, shocks=shocks, method=method)
    expected = PATHS.loc[:periods, "published_exact_K"]
    assert_allclose(sims["K"][0, expected.index - 1], expected, rtol=2e-3)


@pytest.mark.slow
@presets
def test_calibration_under_the_accurate_solution(preset):
    draws = pea.Economy(preset).calibrate(shocks=SHOCKS, method=sc.TimeIteration(), tolerance=1e-8)
    check_trends(draws, f"{preset}_exact_recalibrated")


@pytest.mark.parametrize("preset", ["textbook", pytest.param("published", marks=pytest.mark.slow)])
def test_nested_bisection_agrees_with_broyden(preset):
    draws = pea.Economy(preset).calibrate(shocks=SHOCKS, search="bisection")
    assert_allclose(draws["E"][0, [144, 399]], [1, 8.106], rtol=2e-3)
    assert_allclose(draws["A_m"], VALUES[preset, "A_m"], atol=2e-3)
    assert draws["solves"] > 15


@pytest.mark.slow
def test_the_papers_algorithm_in_full():
    economy = pea.Economy("published")
    method = economy.algorithm(accelerated=False)
    draws = economy.calibrate(shocks=SHOCKS, method=method, search="bisection")
    assert_allclose(draws["A_m"], VALUES["published", "A_m"], atol=0.01)
    assert draws["passes"] > 5000


def test_draws_have_the_same_bits_however_they_are_run(tmp_path):
    economy = pea.Economy("published")
    whole = economy.calibrate(24, seed=5, threads=1)
    economy.calibrate(3, seed=5, out=tmp_path)
    extended = economy.calibrate(20, out=tmp_path, threads=2, chunk=9)
    for name in ("E", "A_m", "eta2", "se2"):
        assert_array_equal(extended[name], whole[name][:20])


@settings(max_examples=3)
@given(
    theta=st.floats(0.25, 0.6),
    beta=st.floats(0.98, 0.995),
    delta=st.floats(0.01, 0.04),
    rho=st.floats(0, 0.95),
)
def test_other_parameters_meet_the_targets_and_the_budget(**parameters):
    draws = pea.Economy(alpha=parameters["theta"], **parameters).calibrate(4, seed=1)
    for name, ends in {"E": [1, 8.106], "p_a": [0.62, 1.11], "p_s": [0.32, 1.12]}.items():
        assert_allclose(draws[name][:, [144, 399]] / ends, 1, rtol=3e-6)
    spent = draws["p_a"] * draws["c_a"] + draws["c_m"] + draws["p_s"] * draws["c_s"]
    assert_allclose(spent, draws["E"], atol=1e-12)


def test_full_depreciation_has_its_closed_form():
    economy = pea.Economy(delta=1, cbar_a=0, cbar_s=0)
    sims = economy.simulate(seed=2, method=economy.algorithm())
    assert_allclose(sims["E"], (1 - 0.3 * 0.99) * sims["Y"], rtol=1e-6)


def test_a_subclass_can_change_the_model():
    class Taxed(pea.Economy):
        def model(self, parameters=None):
            return super().model(dict(parameters or self.parameters) | {"alpha": 0.2})

    changed, expected = (x.calibrate(1, seed=1) for x in (Taxed(), pea.Economy(alpha=0.2)))
    assert_allclose(changed["K"], expected["K"], rtol=1e-5)


def test_a_draw_that_cannot_be_calibrated_is_counted():
    shocks = {"e_m": np.zeros((2, 400))}
    shocks["e_m"][1, :50] = -500
    with pytest.warns(UserWarning, match="1 of 2 draws failed"):
        draws = pea.Economy().calibrate(shocks=shocks)
    assert draws.ok.tolist() == [True, False]
    with pytest.warns(UserWarning, match="1 of 2 draws failed"):
        assert pea.Economy().homothetic().rerun(draws).ok.tolist() == [True, False]
    with pytest.warns(UserWarning, match="left out"):
        assert np.isfinite(pea.moments(draws)["mean"]).all()


def test_negative_consumption_in_the_sample_is_reported():
    with pytest.warns(UserWarning, match="services is negative"):
        pea.Economy(cbar_s=12, k0=4).calibrate(1, seed=0)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pea.Economy("printed"), "no preset 'printed'"),
        (lambda: pea.Economy(betta=0.9), "Did you mean 'beta'"),
        (lambda: pea.Economy(rho=1), "rho must be between -1 and 1"),
        (lambda: pea.Economy(A_m=-1), "both A_m and g_m"),
        (lambda: pea.Economy().calibrate(2, search="newton"), "'broyden' or 'bisection'"),
        (lambda: pea.Economy().calibrate(shocks={"e_a": [1, 2]}), "each of 400 periods"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(sc.ModelError, match=message):
        make()


def made_up_data(noise, seed=0):
    """The economy's own annual series, with errors in the quantities."""
    sims = pea.Economy().simulate(seed=4)
    columns = {name: sims[name][0, 144::4] for name in ("p_a", "p_s", "c_a", "c_m", "c_s")}
    table = pd.DataFrame(columns, pd.RangeIndex(1947, 2011, name="year"))
    errors = (
        noise * np.random.default_rng(seed).standard_normal((64, 2)) * sims["E"][0, 144::4, None]
    )
    errors[0] = 0
    table[["c_a", "c_s"]] += errors / table[["p_a", "p_s"]].to_numpy()
    table["c_m"] -= errors.sum(axis=1)
    return table, sims["E"][0, 144]


@pytest.mark.parametrize("method", ["ifgnls", "nls"])
@pytest.mark.parametrize("noise", [0, 1e-3])
def test_the_demand_system_recovers_the_preferences(method, noise):
    table, unit = made_up_data(noise)
    fit = pea.estimate_preferences(table, method)
    truth = [0.8478, 0.021, 0.169, 0.810, -0.2730 / unit, 2.2714 / unit]
    assert (np.abs(fit.params - truth) < 3 * fit.bse + 1e-7).all()
    assert (fit.bse < 200 * noise + 1e-8).all()
    assert pea.Economy(**fit.params).changes["mu"] == fit.params["mu"]
    assert len(fit.plot().axes) == 3


def test_data_that_identify_nothing_are_refused():
    constant = pd.DataFrame(1.0, range(1950, 1980), ["p_a", "p_s", "c_a", "c_m", "c_s"])
    with pytest.raises(sc.DataError, match="do not pin down"):
        pea.estimate_preferences(constant.rename_axis("year"))


def test_the_national_accounts(tmp_path):
    data = pea.read_consumption(shared_file("data/bea"))
    assert_allclose(data["E"].iloc[-1], 8.111, rtol=2e-3)
    assert_allclose(pea.moments(data)["mean"], [0.0192, 0.0197, 0.0154, 0.958, 1.959, 1.154], 0.01)
    weighted, plain = (
        pea.estimate_preferences(data, method).params for method in ("ifgnls", "nls")
    )
    assert_allclose(weighted, [0.814, 0.023, 0.176, 0.801, -0.269, 1.86], rtol=0.02)
    assert_allclose(plain[["mu", "cbar_s"]], [0.664, 0.98], rtol=0.02)
    with pytest.raises(sc.DataError, match=r"lacks BEA's table 1\.5\.3"):
        pea.read_consumption(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("preset", "trend", "expected", "homothetic"),
    [
        (
            "published",
            (-1.824, 0.00242),
            [0.01564, 0.271, 0.472, 1.575],
            [0.01128, 1.282, 0.696, 1.21],
        ),
        (
            "textbook",
            (-1.333, 0.00575),
            [0.01529, 0.274, 0.395, 1.601],
            [0.01142, 1.295, 0.502, 1.226],
        ),
    ],
)
def test_the_accurate_moments(preset, trend, expected, homothetic):
    economy = pea.Economy(preset, A_m=trend[0], g_m=trend[1])
    method = sc.TimeIteration(tolerance=1e-5, spread=6, quadrature=2)
    for each, values in ((economy, expected), (economy.homothetic(), homothetic)):
        found = pea.moments(each.simulate(draws=2000, seed=0, method=method))["mean"]
        assert_allclose(found[["real", "c_a", "c_m", "c_s"]], values, rtol=0.02)
