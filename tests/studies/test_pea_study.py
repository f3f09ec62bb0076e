"""`strucchg replicate pea`."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import strucchg as sc
from strucchg.studies import Options, run_study
from support import ROOT, reference, shared_file

SHOCKS = ROOT / "tests" / "reference" / "pea_shocks.csv"
PATHS = reference("pea_paths").set_index("t")


@pytest.mark.parametrize(
    ("options", "case"),
    [
        ({}, "textbook"),
        ({"settings": {"theta": 0.7}}, "published"),
        pytest.param({"method": "exact"}, "textbook_exact", marks=pytest.mark.slow),
    ],
)
def test_the_path_of_the_reference_shocks(tmp_path, options, case):
    run_study("pea", tmp_path, Options(shocks=SHOCKS, only_path=True, **options))
    path = pd.read_csv(tmp_path / "path.csv", index_col="t")
    assert list(path) == ["K", "E"]
    assert_allclose(path.loc[PATHS.index], PATHS[[f"{case}_K", f"{case}_E"]], rtol=1e-7)
    assert [file.name for file in tmp_path.iterdir()] == ["path.csv"]


def test_a_short_file_of_shocks_is_refused(tmp_path):
    pd.read_csv(SHOCKS).head(399).to_csv(tmp_path / "short.csv", index=False)
    with pytest.raises(sc.DataError, match="399 rows run from 1 to 399"):
        run_study("pea", tmp_path / "out", Options(shocks=tmp_path / "short.csv"))
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_thousand_draws_reproduce_the_tables(tmp_path):
    run_study("pea", tmp_path, Options(data=shared_file("data/bea")))
    figures = pd.read_csv(tmp_path / "figures.csv", index_col="name")
    verdicts = figures["verdict"].str.split(":").str[0]
    assert set(verdicts) == {"reproduced", "check passed", "not reproducible"}
    # What the paper's figures cannot test is held to an independent computation.
    computed = figures["computed"]
    expected = {
        "Table 2: real consumption": 0.0166,
        "Table 3: real consumption": 0.0122,
        "Table 4: agriculture, early": 0.00343,
        "Table 4: manufacturing, late": 0.00830,
        "Table 4: services, early": 0.02878,
        "Table 5: residual variance": 1.12e-5,
    }
    assert_allclose(computed[list(expected)], list(expected.values()), rtol=0.03)
    assert "Your data" in (tmp_path / "report.html").read_text()


@pytest.mark.slow
def test_one_draw_by_the_exact_method_gives_a_report(tmp_path):
    run_study("pea", tmp_path, Options(draws=1, method="exact", shocks=SHOCKS))
    path = pd.read_csv(tmp_path / "path_published.csv", index_col="t")
    assert_allclose(path.loc[PATHS.index, "E"], PATHS["published_exact_E"], rtol=1e-6)
    assert "No data are bundled" in (tmp_path / "report.html").read_text()
