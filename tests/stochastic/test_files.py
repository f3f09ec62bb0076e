"""Dynare files under uncertainty. dynare/run_dynare.py stores what Dynare makes of ours."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import strucchg as sc
from strucchg.cli import main
from support import ROOT, reference

RBC = ROOT / "bench" / "rbc_ep.mod"
SHOCKS = 0.02 * np.sin(np.arange(1.0, 101) ** 2)
SMALL = """var y p; varexo e; parameters a; a = 0.5;
model; y = a*y(-1) + e; p = 0.8*p(+1) + y; end;
shocks; var e; stderr 0.1; end;
"""


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "model.mod").write_text(text)
        return sc.read_mod(tmp_path / "model.mod")

    return read


def assert_matches_the_reference(path):
    for name, values in reference("bench_rbc_ep").set_index("period")[1:].items():
        assert_allclose(path[name], values, rtol=0, atol=1e-8)


def test_the_benchmark_matches_its_reference():
    path = sc.read_mod(RBC).solve(shocks={"e": SHOCKS})
    assert_matches_the_reference(path)
    assert_array_equal(path["e"], SHOCKS)


@pytest.mark.parametrize("name", ["long_shifts", "means"])
def test_files_agree_with_dynare(name):
    file = Path(__file__).with_name("dynare") / f"{name}.mod"
    expected, mod = pd.read_csv(file.with_suffix(".csv")), sc.read_mod(file)
    found = mod.solve(shocks=expected[list(mod.problem.exogenous)]).to_frame()
    assert_allclose(found[expected.columns], expected, rtol=0, atol=1e-7)
    assert any("replaces the initval value" in text for text in mod.notices) == (name == "means")


def test_calibrated_innovations_come_from_the_shocks_block():
    file = Path(__file__).with_name("dynare") / "calibrated.mod"
    expected = pd.read_csv(file.with_suffix(".csv"))
    found = sc.read_mod(file).solve().to_frame()
    assert_allclose(found[expected.columns], expected, rtol=0, atol=1e-7)


def test_the_command_takes_a_table_of_shocks_or_a_seed(tmp_path, capsys):
    table, out = tmp_path / "shocks.csv", tmp_path / "path.csv"

    def solve(*options):
        assert main(["solve", str(RBC), "--out", str(out), *options]) == 0
        return pd.read_csv(out)

    pd.DataFrame({"t": range(1, 101), "e": SHOCKS}).to_csv(table, index=False)
    assert_matches_the_reference(solve("--shocks", str(table)))
    assert_allclose(solve()["k"], sc.read_mod(RBC).solve()["k"], 1e-12)
    assert_allclose(solve("--seed", "4")["k"], sc.read_mod(RBC).simulate(seed=4)["k"][0], 1e-12)
    assert main(["solve", str(RBC), "--shocks", str(table), "--out", str(table)]) == 2
    assert "overwrite the shocks" in capsys.readouterr().err


def test_the_infinite_horizon_is_the_limit_of_long_plans():
    mod, options = sc.read_mod(RBC), {"shocks": {"e": SHOCKS[:10]}, "periods": 10}
    infinite = mod.solve(horizon="infinite", **options)["k"]
    assert_allclose(mod.solve(method=sc.ExtendedPath(horizon=900), **options)["k"], infinite, 1e-10)
    assert_allclose(mod.solve(method=sc.DynamicPerturbation(), **options)["k"], infinite, 1e-10)
    assert np.abs(mod.solve(**options)["k"] - infinite).max() > 1e-5


@pytest.mark.parametrize(
    "ending", ["extended_path(periods=5);", "simul(periods=5);", "stoch_simul(order=1) y; foo;", ""]
)
def test_any_file_with_variances_can_be_simulated(read, ending):
    sims = read(SMALL + ending).simulate(draws=20, seed=0, periods=150, parameters={"a": 0.25})
    assert sims["e"].std() == pytest.approx(0.1, rel=0.05)
    assert_allclose(sims["y"][:, 1:], 0.25 * sims["y"][:, :-1] + sims["e"][:, 1:], atol=1e-12)
    assert_allclose(sims["p"], sims["y"] / 0.8, atol=1e-12)


def test_draws_add_to_a_perfect_foresight_path(read):
    mod = read(SMALL + "shocks; var e; periods 3; values 1; end; simul(periods=60);")
    sims = mod.simulate(shocks={"e": {2: 0.3}})
    surprise = np.r_[0, 0.3 * 0.5 ** np.arange(59)]
    assert_allclose(sims["p"][0], mod.solve()["p"] + surprise / 0.6, atol=1e-12)


def test_a_file_s_plan_pickles():
    plan = sc.read_mod(RBC)._plan(seed=1, periods=5)
    copy = pickle.loads(pickle.dumps(plan))
    assert_array_equal(copy.run(range(2, 4))["k"], plan.run(range(4))["k"][2:])


def test_a_file_with_nothing_exogenous(read):
    text = "var y; model; y = 0.5*y(-1); end; histval; y(0) = 8; end; extended_path(periods=3);"
    assert_allclose(read(text).solve()["y"], [4, 2, 1])


@pytest.mark.parametrize(
    ("text", "call", "message"),
    [
        (SMALL + "simul(periods=3);", lambda m: m.solve(shocks={"e": 0}), "perfect foresight"),
        (SMALL + "extended_path(periods=3);", lambda m: m.solve(shocks={"f": 0}), "no shock 'f'"),
        (SMALL + "extended_path(periods=3);", lambda m: m.solve(horizon="stable"), "stable path"),
        (SMALL + "extended_path(periods=3);", lambda m: m.solve(shocks={"e": np.eye(3)}), "one h"),
        (SMALL + "extended_path(periods=3, order=1);", lambda m: m.solve(), "order=0"),
        (SMALL.replace("0.1", "0") + "simul(periods=3);", lambda m: m.simulate(), "nothing to"),
        (SMALL + "shocks; var e = -1; end; extended_path(periods=3);", lambda m: m.solve(), "semi"),
        (SMALL + "stoch_simul;", lambda m: m.simulate(), "periods"),
    ],
)
def test_mistakes(read, text, call, message):
    with pytest.raises(sc.ModelError, match=message):
        call(read(text))
