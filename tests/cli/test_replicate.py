import subprocess
import sys
import warnings

import pytest

from strucchg import SolveError
from strucchg.cli import main
from strucchg.reports import Claim, Report
from strucchg.studies import STUDY_NAMES, Outcome, Study, _running


def run_toy(request):
    beta = request.parameters["beta"]
    if beta > 1 or request.seed == 13:
        raise SolveError("No path found.")
    if beta < 0:
        raise KeyboardInterrupt
    if beta == 0.25:
        warnings.warn("Very impatient.", stacklevel=1)
    report = Report("Toy")
    report.claims([Claim.near("patience", 2, 1 / beta, 0.1)])
    return Outcome({"path.csv": {"beta": [beta], "draws": [request.draws]}}, report)


@pytest.fixture
def replicate(monkeypatch, tmp_path, capsys):
    real = _running.load_study

    def load(name):
        if name not in STUDY_NAMES:
            return real(name)
        return Study(name, run_toy, {"beta": 0.5}, ("a", "b"), draws=9 if name == "pea" else 0)

    def run(line):
        status = main(["replicate", "--out", str(tmp_path / "out"), *line.split()])
        return status, capsys.readouterr().err

    monkeypatch.setattr(_running, "load_study", load)
    return run


@pytest.mark.filterwarnings("default")
def test_a_study_writes_its_files(replicate, tmp_path):
    assert replicate("pea --set beta=0.25") == (0, "Warning: Very impatient.\n")
    assert (tmp_path / "out/path.csv").read_text() == "beta,draws\n0.25,9\n"
    assert "patience,2,4.0,0.1,differs" in (tmp_path / "out/figures.csv").read_text()
    assert "beta to 0.25" in (tmp_path / "out/report.html").read_text()


def test_only_path(replicate, tmp_path):
    assert replicate("olg --only-path")[0] == 0
    assert [file.name for file in (tmp_path / "out").iterdir()] == ["path.csv"]


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("strapp", 2, "Did you mean 'strap'"),
        ("olg --set bta=1", 2, "Did you mean 'beta'"),
        ("olg --set beta", 2, "NAME=VALUE"),
        ("olg --set beta=nan", 2, "not a number"),
        ("olg --set beta=0,9", 2, "decimal point"),
        ("olg --set beta=0.1 --set beta=0.2", 2, "two values"),
        ("olg --method c", 2, "It has a, b"),
        ("olg --seed 0 --draws 5", 2, "2 problems"),
        ("olg --data .", 2, "does not take --data"),
        ("pea --draws 0", 2, "at least 1"),
        ("pea --draws many", 2, "--draws"),
        ("all --set beta=1", 2, "one study"),
        ("olg --set beta=2", 1, "No path found"),
        ("olg --set beta=-1", 130, "Interrupted"),
        ("olg --set beta=0", 70, "ZeroDivisionError"),
    ],
)
def test_failures_are_explained_and_write_nothing(replicate, tmp_path, line, status, words):
    found, message = replicate(line)
    assert found == status
    assert words in message
    assert not (tmp_path / "out").exists()


def test_the_output_is_checked_before_the_work(replicate, tmp_path):
    (tmp_path / "out").touch()
    status, message = replicate("olg --set beta=2")
    assert status == 2
    assert "not a folder" in message


def test_all_goes_on_past_a_failure(replicate, tmp_path):
    assert replicate("all --seed 13") == (1, "Error: The study pea failed: No path found.\n")
    index = (tmp_path / "out/index.html").read_text()
    assert "No path found" in index
    for name in set(STUDY_NAMES) - {"pea"}:
        assert f'href="{name}/report.html"' in index
        assert (tmp_path / "out" / name / "report.html").exists()


def test_help_loads_nothing_heavy():
    code = "import sys; from strucchg.cli import main; main(['--help']); print(*sys.modules)"
    words = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "replicate" in words
    assert not {"pandas", "matplotlib", "scipy", "jinja2", "lark", "pyarrow"} & set(words)
