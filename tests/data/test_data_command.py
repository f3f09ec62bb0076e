import pandas as pd

from strucchg.cli import main
from strucchg.data._countries import BUNDLED


def test_shows_and_writes_what_was_read(tmp_path, capsys):
    out = tmp_path / "tidy.csv"
    arguments = ["--country", "china", "--map", "PU=manufacturing", "--out", str(out)]
    assert main(["data", str(BUNDLED / "ggdc10.csv.gz"), *arguments]) == 0
    shown = capsys.readouterr().out
    assert "GGDC 10-Sector" in shown
    assert "Manufacturing: mining, manufacturing, utilities, construction" in shown
    tidy = pd.read_csv(out).set_index(["country", "year", "sector", "variable"])["value"]
    assert tidy["CHN", 1978, "agriculture", "employment"] == 283_180


def test_bad_input_leaves_files_alone(tmp_path, capsys):
    file = tmp_path / "own.csv"
    file.write_text("year,agr,man,ser\n2000,1,2,x\n2001,1,2,3\n")
    assert main(["data", str(file), "--out", str(tmp_path / "tidy.csv")]) == 2
    assert "row 2, column 'ser': 'x' is not a number" in capsys.readouterr().err
    assert main(["data", str(file), "--out", str(file)]) == 2
    assert list(tmp_path.iterdir()) == [file]
