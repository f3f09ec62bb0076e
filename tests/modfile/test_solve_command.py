"""`strucchg solve`."""

from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from strucchg.cli import main
from support import ROOT, reference

CORPUS = Path(__file__).with_name("corpus")
SMALL = """@#ifndef T
@#define T = 3
@#endif
var y p; varexo e; parameters a; a = 0.5;
model; [name='law'] y = a*y(-1) + e; p = 0.8*p(+1) + y; end;
initval; e = 1; end;
resid; steady; check;
"""


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(text, *options):
    Path("a.mod").write_text(text)
    return main(["solve", "a.mod", *options])


@pytest.mark.parametrize("name", ["growth", "sectors", "regions"])
def test_benchmark_models_match_their_references(name):
    assert main(["solve", str(ROOT / "bench" / f"{name}.mod")]) == 0
    path = pd.read_csv("path.csv", index_col="period")
    expected = reference(f"bench_{name}").set_index("period").iloc[1:-1]
    assert list(path.columns) == list(expected.columns)
    assert list(path.index) == list(range(1, expected.index[-1] + 1))
    assert_allclose(path.loc[expected.index], expected, rtol=0, atol=1e-8)


def test_each_solve_gets_its_own_file_and_plot():
    file = str(CORPUS / "shocks_accumulate.mod")
    assert main(["solve", file, "--out", "out/run.csv", "--plot", "out/run.png"]) == 0
    written = {path.name for path in Path("out").iterdir()}
    assert written == {f"run{n}.{kind}" for n in ("", "-2", "-3") for kind in ("csv", "png")}
    assert len(pd.read_csv("out/run-2.csv")) == 9


def test_settings_and_defines():
    assert run(SMALL + "simul(periods=@{T});", "--set", "a=0.75", "-D", "T=2") == 0
    assert_allclose(pd.read_csv("path.csv"), [[1, 4, 20], [2, 4, 20]])


@pytest.mark.parametrize(("option", "start"), [("--infinite-horizon", 1), ("--stable-path", 2)])
def test_open_ends(option, start):
    assert run(SMALL + "histval; y(0) = 0; end;", option, "--periods", "4") == 0
    assert pd.read_csv("path.csv")["y"][0] == pytest.approx(start)


def test_steady_resid_and_check_print_their_tables(capsys):
    assert run(SMALL) == 0
    out, err = capsys.readouterr()
    lines = [line.split() for line in out.splitlines()]
    for row in (["law", "-1"], ["y", "2"], ["p", "10"], ["0.5", "0.5", "0"], ["1.25", "1.25", "0"]):
        assert row in lines
    assert (
        "1 larger than 1 in modulus, for 1 forward-looking variable. The rank condition is" in out
    )
    assert "no path is written" in err
    assert not Path("path.csv").exists()


@pytest.mark.parametrize(
    ("change", "verdict"),
    [(("a = 0.5", "a = 2"), "no path is stable"), (("0.8*p", "2*p"), "many stable paths")],
)
def test_check_tells_the_failures_apart(capsys, change, verdict):
    assert run(SMALL.replace(*change)) == 0
    assert verdict in capsys.readouterr().out


def test_the_recovered_series_is_written_too():
    block = "exogenize y; periods 1; values 5; endogenize e;"
    assert run(f"{SMALL}perfect_foresight_controlled_paths; {block} end; simul(periods=2);") == 0
    assert_allclose(pd.read_csv("path.csv")["e"], [4, 1])


def test_failures_have_their_statuses_and_keep_earlier_paths(capsys):
    assert run(SMALL + "stoch_simul;") == 2
    assert run(SMALL + "simul(periods=2);", "--set", "b=1") == 2
    assert run(SMALL + "simul(periods=2);", "--out", "a.mod") == 2
    assert main(["solve", "absent.mod"]) == 2
    assert not Path("path.csv").exists()
    impossible = (
        "var y; varexo e; model; y^2 = e; end; initval; e = 1; y = 2; end; simul(periods=1);"
    )
    assert run(impossible + "\ninitval; e = -1; end; simul;") == 1
    assert "a.mod:2: " in capsys.readouterr().err
    assert Path("path.csv").exists()
    assert not Path("path-2.csv").exists()
