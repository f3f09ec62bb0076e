import pandas as pd
import pytest
from numpy.testing import assert_allclose

import strucchg as sc
from strucchg.cli import main
from strucchg.economies import strap, strap_continuous
from support import reference


@pytest.mark.parametrize("method", [None, sc.ForwardShooting()], ids=["collocation", "shooting"])
def test_reference_path(method):
    expected = reference("strap_continuous")
    path = strap_continuous.stable_path(expected["year"], method=method)
    for name in expected.columns[1:]:
        assert_allclose(path[name], expected[name], rtol=1e-9, err_msg=name)


@pytest.mark.parametrize("variant", strap.VARIANTS)
def test_the_path_joins_the_asymptotes(variant):
    path = strap_continuous.stable_path([500, 5000], variant)
    for end, side in enumerate(("past", "future")):
        limit = strap.asymptote(side, variant, continuous=True)
        assert path["k"][end] == pytest.approx(limit.k, rel=1e-5)
        assert path["interest_rate"][end] == pytest.approx(limit.interest_rate, rel=1e-5)


def test_equal_income_elasticities_are_homothetic():
    same = {name: value for name, value in strap.BENCHMARK.items() if "_c" in name}
    same |= {f"epsilon_{sector}": 1.0 for sector in "ams"}
    years = range(1850, 2051, 10)
    path = strap_continuous.stable_path(years, "nonhomothetic", **same)
    for name in ("k", "c", "interest_rate", "growth"):
        assert_allclose(path[name], strap_continuous.stable_path(years)[name], rtol=1e-8)


def test_the_study_by_shooting(tmp_path):
    assert (
        main(["replicate", "strap", "--method", "shooting", "--only-path", "--out", str(tmp_path)])
        == 0
    )
    assert_allclose(pd.read_csv(tmp_path / "path.csv"), reference("strap_benchmark_ces"), rtol=1e-9)
