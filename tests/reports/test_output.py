import csv
import io
import os

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from strucchg import DataError
from strucchg._output import (
    atomic_file,
    check_output_file,
    check_output_folder,
    csv_text,
    write_file,
)


def rows(text):
    return list(csv.reader(io.StringIO(text)))


@given(st.lists(st.floats(allow_nan=False), min_size=1))
def test_numbers_read_back_exactly(values):
    assert [float(row[0]) for row in rows(csv_text({"x": np.array(values)}))[1:]] == values


def test_mixed_cells_and_frames():
    columns = {"t": np.arange(2), "x": [np.float64(-0.1), np.nan], "name": ['a,"b"', None]}
    expected = [["t", "x", "name"], ["0", "-0.1", 'a,"b"'], ["1", "", ""]]
    assert rows(csv_text(columns)) == rows(csv_text(pd.DataFrame(columns))) == expected


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\t=1", "\r=1"])
def test_text_is_never_a_formula(text):
    assert all(row[0].startswith("'") for row in rows(csv_text({text: [text]})))


def test_ragged_columns_are_refused():
    with pytest.raises(DataError, match="differ in length"):
        csv_text({"a": [1], "b": [1, 2]})


def test_an_interrupted_write_keeps_the_old_file(tmp_path):
    file = tmp_path / "path.csv"
    write_file(file, "old")

    def interrupted():
        with atomic_file(file) as draft:
            draft.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert os.listdir(tmp_path) == ["path.csv"]
    assert file.read_text() == "old"


def test_links_and_permissions_survive(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.touch(mode=0o600)
    link.symlink_to(real)
    write_file(link, "new")
    assert link.is_symlink()
    assert (real.read_text(), real.stat().st_mode & 0o777) == ("new", 0o600)


def test_checks_create_nothing_and_name_the_obstacle(tmp_path):
    check_output_folder(tmp_path / "a" / "b")
    check_output_file(tmp_path / "a" / "b.csv")
    assert not os.listdir(tmp_path)
    (tmp_path / "a").touch()
    with pytest.raises(DataError, match="not a folder"):
        check_output_folder(tmp_path / "a" / "b")
    with pytest.raises(DataError, match="it is a folder"):
        check_output_file(tmp_path)
    with pytest.raises(DataError, match="too long"):
        check_output_file(tmp_path / ("x" * 300))
