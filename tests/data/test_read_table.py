import bz2
import gzip
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from strucchg import DataError
from strucchg.data import _files, read_table

CLEAN = "year,L1,L2,K\n1950,0.25,0.75,1234.5\n1951,0.2,0.8,1300\n1952,0.125,0.875,1400.25\n"
EXPECTED = [[0.25, 0.75, 1234.5], [0.2, 0.8, 1300], [0.125, 0.875, 1400.25]]
NAMES = ["L1", "L2", "K"]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, columns=NAMES, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, columns, shares=[("L1", "L2")], **options)

    return read


def assert_clean(frame):
    assert list(frame.index) == [1950, 1951, 1952]
    np.testing.assert_allclose(frame[NAMES], EXPECTED, rtol=1e-15)


def with_years(spelling):
    text = CLEAN
    for year in (1950, 1951, 1952):
        text = text.replace(f"\n{year},", "\n" + spelling.format(year, year % 100 + 1) + ",")
    return text


SAME = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "cp1252": ("Donn\u00e9es\n" + EUROPEAN.replace("1234", "1\u00a0234")).encode("cp1252"),
    "gbk": with_years("{}\u5e74").encode("gbk"),
    "old mac": CLEAN.replace("\n", "\r"),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1300", "1.300").replace("1234", "1.234"),
    "thousands commas": CLEAN.replace("1300", '"1,300"'),
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "aligned": CLEAN.replace(",", "   "),
    "names": CLEAN.replace("year,L1,L2,K", " YEAR , l1 ,L_2,k (thousands)"),
    "titles": "Shares, by year\nYear,2024\n\n" + CLEAN,
    "units": CLEAN.replace("K\n", "K\n,share,share,2017 USD\n"),
    "empty rows": CLEAN.replace("\n1951", "\n,,,\n  \n1951") + ",,,\n",
    "footnotes": CLEAN.replace("1300", "1300*") + "\n* Revised in 2020, twice\nSource: BEA, 2024\n",
    "superscript": CLEAN.replace("1300", "1300\u00b9"),
    "total": CLEAN + "Total,0.575,2.425,3934.75\n",
    "fence": f"```csv\n{CLEAN}```\n",
    "percent": "year,L1,L2,K\n1950,25,75,1234.5\n1951,20,80,1300\n1952,12.5,87.5,1400.25",
    "percent signs": CLEAN.replace("0.25,0.75", "25%,75 %"),
    "percent header": "year,L1 (%),L2 (%),K\n1950,25,75,1234.5\n1951,20,80,1300\n"
    "1952,12.5,87.5,1400.25",
    "descending": "\n".join(CLEAN.splitlines()[:1] + CLEAN.splitlines()[:0:-1]),
    "unnamed years": CLEAN.removeprefix("year"),
    "years across": ",1950,1951,1952\nL1,.25,.2,.125\nL2,.75,.8,.875\nK,1234.5,1300,1400.25\n",
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
} | {
    spelling: with_years(spelling)
    for spelling in ("{}.0", "{}-12-31", "01/01/{}", "YR{}", "{0} [YR{0}]", "{}/{}", "{}p", "{}*")
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_files_as_people_save_them_give_the_clean_result(read, content):
    assert_clean(read(content))


@pytest.mark.parametrize("kind", ["titles", "units", "footnotes", "years across", "total"])
def test_columns_need_not_be_named_in_advance(read, kind):
    assert_clean(read(SAME[kind], None))


@pytest.mark.parametrize("writer", ["to_excel", "to_stata", "to_parquet"])
def test_binary_formats_are_known_by_content(read, tmp_path, writer):
    getattr(read(CLEAN), writer)(tmp_path / "saved.xlsx")
    assert_clean(read((tmp_path / "saved.xlsx").read_bytes()))


def test_frames_and_archives(read, tmp_path):
    assert_clean(read_table(read(CLEAN), NAMES))
    with zipfile.ZipFile(tmp_path / "two.zip", "w") as archive:
        archive.writestr("a.csv", CLEAN)
        archive.writestr("b.csv", CLEAN.replace("1300", "7"))
    with pytest.raises(DataError, match=r"several such tables, in 'a\.csv', 'b\.csv'"):
        read_table(tmp_path / "two.zip", NAMES)
    assert_clean(read_table(tmp_path / "two.zip", NAMES, sheet="A.csv"))


@pytest.mark.parametrize("spelling", ["", "NA", "n/a", "..", "-", "\u2013", ":", "#N/A", "NaN"])
def test_missing_values(read, spelling):
    text = CLEAN.replace("1300", spelling)
    assert list(read(text)["K"].isna()) == [False, True, False]
    with pytest.raises(DataError, match="'K' has no value in row 3"):
        read(text, missing=False)


REFUSED = {
    "is empty": "",
    "no data under it": "year,L1,L2,K\n",
    "no column K. The header has: year, L1, L2, X": CLEAN.replace("K", "X"),
    "no column year": CLEAN.replace("year", "when"),
    "year 1950 occurs more than once, in rows 2, 3": CLEAN.replace("1951", "1950"),
    "year 1952 is missing, between rows 3 and 4": CLEAN.replace("1952", "1953"),
    "row 3: the year is missing": CLEAN.replace("1951", ""),
    "spreadsheet's number for a date": "date,L1,L2,K\n18264,25,75,1\n",
    "'1951Q1' is not a year": CLEAN.replace("1951", "1951Q1"),
    r"row 3: L1 \+ L2 is 0.9, not 1": CLEAN.replace("0.8,", "0.7,"),
    r"row 3: L1 \+ L2 is 100, not 1": CLEAN.replace("0.2,0.8", "20,80"),
    "row 3: the share L1 is negative": CLEAN.replace("0.2,0.8", "-0.2,1.2"),
    "row 3, column 'K': 'about 1300' is not a number": CLEAN.replace("1300", "about 1300"),
    "'#DIV/0!' is not a number": CLEAN.replace("1300", "#DIV/0!"),
    "'inf' is not a number": CLEAN.replace("1300", "inf"),
    "'1e999' is not a number": CLEAN.replace("1300", "1e999"),
    "row 3 has 5 cells but the header has 4": CLEAN.replace("1300", "1,300"),
    "row 4 has 3 cells": CLEAN[:-10],
    "row 3: a quotation mark is never closed": CLEAN.replace("1300", '"1300'),
    "may be 1300 or 1.3": 'year,L1,L2,K\n1950,25,75,"1,300"\n',
    "may be 1.3 or 1300": "year;L1;L2;K\n1950;25;75;1.300\n",
    "columns 4, 5 are all named 'K'": "year,L1,L2,K,K\n1950,25,75,1,2\n",
    "web page": "<!DOCTYPE html><html>Not found</html>",
    "not a table": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR",
    "damaged": gzip.compress(CLEAN.encode())[:-12],
}


@pytest.mark.parametrize(("message", "content"), REFUSED.items(), ids=REFUSED)
def test_wrong_or_ambiguous_files_are_refused_with_the_cause(read, message, content):
    with pytest.raises(DataError, match=message):
        read(content)


def test_options_settle_what_the_file_does_not(read):
    assert read("year;L1;L2;K\n1950;25;75;1.300\n", decimal=",")["K"].item() == 1300
    assert list(read("L1,L2,K\n1,0,5\n0,1,6\n", numbered=True).index) == [1, 2]
    assert list(read(CLEAN.replace("1952", "1960"), gaps=True).index) == [1950, 1951, 1960]
    assert read("t,k,K\n0,1,2\n", ["K", "k"]).to_numpy().tolist() == [[2, 1]]
    with pytest.raises(DataError, match="'K' must be above zero, but is not in row 3"):
        read(CLEAN.replace("1300", "-999"), positive=["K"])


def test_size_limit_counts_decompressed_bytes(read, monkeypatch):
    monkeypatch.setattr(_files, "SIZE_LIMIT", 10_000)
    with pytest.raises(DataError, match="over the limit"):
        read(gzip.compress(CLEAN.encode() + b"\n" * 10_000))


def test_a_stray_far_cell_does_not_exhaust_memory(tmp_path):
    from openpyxl import Workbook

    book = Workbook()
    book.active["A1"], book.active["XFD1048576"] = "year", 1
    book.save(tmp_path / "stray.xlsx")
    with pytest.raises(DataError, match="last used cell"):
        read_table(tmp_path / "stray.xlsx")


@settings(max_examples=60)
@given(
    values=st.lists(st.floats(-1e12, 1e12), min_size=1, max_size=6),
    layout=st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", ".")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_any_numbers_survive_any_layout(tmp_path_factory, values, layout, encoding):
    frame = pd.DataFrame({"x": values, "half": 0.5}).rename_axis("t")
    path = tmp_path_factory.mktemp("layout") / "table.csv"
    frame.to_csv(path, sep=layout[0], decimal=layout[1], encoding=encoding)
    assert read_table(path)["x"].tolist() == values


@settings(max_examples=150)
@given(position=st.integers(0, len(CLEAN)), junk=st.binary(max_size=4))
def test_damage_gives_a_table_or_a_data_error(tmp_path_factory, position, junk):
    path = tmp_path_factory.mktemp("damage") / "table.csv"
    path.write_bytes(CLEAN.encode()[:position] + junk + CLEAN.encode()[position + 1 :])
    try:
        frame = read_table(path, NAMES)
    except DataError:
        return
    assert list(frame.columns) == NAMES
