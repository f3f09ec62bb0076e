"""``strucchg replicate olg``."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import strucchg as sc
from strucchg.cli import main
from strucchg.economies import olg
from strucchg.studies.olg import _statistics
from strucchg.studies.olg._draws import ExactHistories, LinearHistories, simulated_draws
from support import ROOT, reference

SHOCKS = ROOT / "tests" / "reference" / "olg_extended_path.csv"


def replicate(out, *options):
    return main(["replicate", "olg", "--out", str(out), *map(str, options)])


def test_the_path_is_the_reference_transition(tmp_path):
    assert replicate(tmp_path, "--only-path") == 0
    expected = reference("olg_transition").set_index(["scenario", "year"])
    path = pd.read_csv(tmp_path / "path.csv", index_col=["scenario", "year"])
    assert list(path.columns) == list(expected.columns)
    assert_allclose(path.loc[expected.index], expected, rtol=1e-7)
    assert not (tmp_path / "report.html").exists()


def test_settings_reach_the_economy(tmp_path):
    settings = {"beta": 0.99, "delta": 0.05, "sigma": 0.8, "theta": -0.5}
    options = [f"--set={name}={value}" for name, value in settings.items()]
    assert replicate(tmp_path, "--only-path", *options, "--set=old_ages=10") == 0
    economy = olg.Economy(bands={"young": 10, "prime": 20, "old": 10}, **settings)
    assert_allclose(pd.read_csv(tmp_path / "path.csv")["Y"][:44], economy.transition()["Y"])


def test_a_file_of_shocks_is_replayed(tmp_path):
    expected = reference("olg_extended_path")[:4]
    expected.to_csv(tmp_path / "shocks.csv", index=False)
    assert replicate(tmp_path / "out", "--only-path", "--shocks", tmp_path / "shocks.csv") == 0
    history = pd.read_csv(tmp_path / "out" / "history.csv").query("scenario == 'none'")
    assert_allclose(history["hours"], expected["hours_none"], rtol=1e-6)


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--set=sigma=1.5", "sigma must be at most 1"),
        ("--set=theta=0", "Add --only-path"),
        ("--set=young_ages=37", "prime band"),
        (f"--data={SHOCKS}", "no column n_0"),
    ],
)
def test_bad_input_writes_nothing(tmp_path, capsys, option, message):
    assert replicate(tmp_path / "out", option) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_regressions_have_newey_west_errors(history):
    series = _statistics.as_draws({"original": history})["original"]
    fit = _statistics.regressions(series)["10"]["non-prime population"]
    from statsmodels.tsa.filters.hp_filter import hpfilter

    y = pd.Series(hpfilter(np.log(history["Y"]), 6.25)[0]).rolling(5, center=True).std().dropna()
    x = np.column_stack([1 - history["population_prime"][y.index], np.ones(40)])
    bread = np.linalg.inv(x.T @ x)
    coefficients = bread @ x.T @ y.to_numpy()
    scores = x * (y.to_numpy() - x @ coefficients)[:, None]
    weights = np.maximum(1 - np.abs(np.subtract.outer(range(40), range(40))) / 3, 0)
    covariance = bread @ scores.T @ weights @ scores @ bread * 40 / 38
    assert_allclose([fit.estimate[0], fit.error[0]], [coefficients[0], covariance[0, 0] ** 0.5])


def test_exact_and_linear_tables_agree_for_small_shocks(small):
    economy = small.replace(shock_covariance=1e-3 * small.parameters.shock_covariance)
    models = {scenario: economy.linearize(scenario) for scenario in olg.SCENARIOS}
    linear = simulated_draws(LinearHistories(economy, models), 2, 4, lambda _: None)
    exact = simulated_draws(ExactHistories(economy), 2, 4, lambda _: None)
    one, other = (_statistics.volatility_tables(x, np.arange(1967, 1981)) for x in (linear, exact))
    for table in ("2", "5", "6", "7-8"):
        assert_allclose(
            list(one[table].values()), list(other[table].values()), rtol=0.02, atol=0.01
        )
    for name, values in exact["original"].items():
        assert_allclose(linear["original"][name], values, rtol=2e-3, err_msg=name)


@pytest.mark.slow
def test_the_whole_report_on_a_users_data(tmp_path, history):
    history.to_frame().to_csv(tmp_path / "groups.csv")
    out = tmp_path / "out"
    assert replicate(out, "--draws", 200, "--data", tmp_path / "groups.csv") == 0
    page = (out / "report.html").read_text()
    assert "headline is not confirmed" in page
    assert "instruments for sigma are weak" in page
    for number in ("5", "6", "7-8", "9", "10", "11"):
        assert (out / "tables" / f"table-{number}.tex").exists()
        assert (out / "tables" / f"your-table-{number}.tex").exists()
    figures = pd.read_csv(out / "figures.csv", index_col="name")
    ours = figures[~figures.index.str.contains("your data")]
    assert not ours["verdict"].str.contains("differs|failed").any()
    headline = figures[figures.index.str.startswith("headline")]
    assert headline["verdict"].str.startswith("not reproducible").all()
    assert_allclose(headline["computed"].astype(float), [-2.6, 0.4], atol=0.05)


def test_linear_histories_do_not_depend_on_the_chunks(small):
    job = LinearHistories(small, {"original": small.linearize()})
    one, other = (sc.run_batch(job, 40, seed=1, chunk=chunk) for chunk in (7, None))
    assert all((one[name] == other[name]).all() for name in one)
