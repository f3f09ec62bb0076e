import hashlib
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from strucchg import DataError
from strucchg.data import _download, chain, download, read_panel

SHARES = [[0.5, 0.2, 0.3], [0.4, 0.25, 0.35]]
WIDE = "year,agriculture,industry,services\n2000,50,20,30\n2001,40,25,35\n"
LONG = "country,year,sector,value added\n" + "".join(
    f"Ghana,{2000 + t},{sector},{share * 7000:.0f}\n"
    for t, row in enumerate(SHARES)
    for sector, share in zip(("Primary", "Secondary", "Tertiary"), row, strict=True)
)
NACE = ["A", "B-E", "C", "F", "G-I", "J", "K", "L", "M_N", "O-Q", "R-U"]
BY_NACE = [[50, 15, 9, 5, 24, 1, 1, 1, 1, 1, 1], [40, 20, 9, 5, 29, 1, 1, 1, 1, 1, 1]]
SDMX = "DATAFLOW,unit,nace_r2,na_item,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n" + "".join(
    f"ESTAT:NAMA_10_A10(1.0),CP_MEUR,{code},B1G,EL,{2000 + t},{value},p\n"
    for t, row in enumerate(BY_NACE)
    for code, value in zip(NACE, row, strict=True)
)
LAYOUTS = {
    "percent": WIDE,
    "long": LONG,
    "prefixed": "Year,va_agr,va_man,Services VA,pop\n2000,5,2,3,9\n2001,8,5,7,9\n",
    "numbered": "year,S1,S2,S3\n2000,.5,.2,.3\n2001,.4,.25,.35\n",
    "years across": "Ghana\nsector;2000;2001\nAgr.;0,5;0,4\nIndustry;0,2;0,25\nServices;0,3;0,35\n",
    "unnamed rows": ",2000,2001\nAgriculture,5,8\nIndustry,2,5\nServices,3,7\nTotal,10,20\n",
    "of which": "year,agriculture,industry,manufacturing,services\n2000,5,2,1,3\n2001,8,5,1,7\n",
    "eurostat sdmx": SDMX,
    "eurostat bulk": "freq,unit,nace_r2,na_item,geo\\TIME_PERIOD\t1999 \t2000 \t2001 \n"
    + "".join(
        f"A,CP_MEUR,{code},B1G,EL\t: \t{first} \t{second} p\n"
        for code, first, second in zip(NACE, *BY_NACE, strict=True)
    ),
}


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "own.csv").write_text(text)
        return read_panel(tmp_path / "own.csv", **options)

    return read


@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_layouts_give_the_same_shares_and_survive_being_saved(read, text):
    panel = read(text)
    assert_allclose(panel.shares(), SHARES)
    assert list(panel.shares().index) == [2000, 2001]
    assert_allclose(read(panel.to_frame().to_csv(index=False)).shares(), SHARES)


REFUSED = {
    "year 2000 occurs more than once, in rows 2, 3": WIDE.replace("2001", "2000"),
    "year 2001 of GHA occurs more than once, in rows 7, 8": LONG + "GHA,2001,services,1\n",
    r"row 4: agriculture \+ industry \+ services is 90, not 100": WIDE + "2002,30,25,35\n",
    "no sector is known for 'Tourism'": LONG + "Ghana,2001,Tourism,1\n",
    "the country is missing in rows 8": LONG + ",2002,services,1\n",
    "value_added is negative in row 2": LONG.replace("3500", "-999"),
    "'services' may or may not include trade": "year,services,trade\n2000,5,2\n",
    "several columns hold": "year,agr,agriculture\n2000,5,2\n",
    "no column 'year'": "when,agr\nthen,5\n",
}


@pytest.mark.parametrize(("message", "text"), REFUSED.items(), ids=REFUSED)
def test_faults_are_named(read, message, text):
    with pytest.raises(DataError, match=message):
        read(text)


def test_names_may_follow_the_years(read):
    text = "2002,2001,2000,sector\n3,8,5,Agriculture\n3,5,2,Industry\n4,7,3,Services\n"
    assert_allclose(read(text).shares()[:2], SHARES)
    assert "Values are missing in row 3." in read(text.replace(",5,2", ",,2")).notes


def test_gaps_and_assumptions_are_noted(read):
    notes = " ".join(read(WIDE.replace("2001", "2003")).notes)
    assert "year 2001 to 2002 are missing, between rows 2 and 3" in notes
    assert "taken as value added" in notes
    assert read(WIDE, variable="employment").variables() == ["employment_share"]


def test_a_sector_is_never_summed_from_some_of_its_industries(read):
    panel = read("".join(line for line in SDMX.splitlines(True) if ",F," not in line))
    with pytest.raises(DataError, match="lacks manufacturing"):
        panel.shares("Greece")


def test_mapping_can_be_changed(read):
    text = "year,agr,man,pu,services,fishing\n2000,40,30,10,200,7\n"
    assert list(read(text).sectors().loc[2000]) == [40, 30, 210]
    moved = read(text, mapping={"Utilities": "industry", "fishing": "agriculture"})
    assert list(moved.sectors().loc[2000]) == [47, 40, 200]
    with pytest.raises(DataError, match=r"no industry 'utilties'\. Did you mean 'utilities'"):
        read(text, mapping={"utilties": None})


def test_real_series_are_chained_not_summed(read):
    panel = read(
        "year,sector,va,real va\n2000,mining,10,10\n2000,manufacturing,30,30\n"
        "2001,mining,30,20\n2001,manufacturing,30,30\n"
    )
    real = panel.sectors(variable="real_value_added")["manufacturing"]
    assert_allclose(real, [40, 40 * 2 ** ((0.25 + 0.5) / 2)])


@settings(max_examples=25)
@given(seed=st.integers(0, 10**6))
def test_index_formulas_are_exact_for_their_aggregators(seed):
    random = np.random.default_rng(seed)
    volume, weights = random.uniform(0.5, 2, (6, 3)), random.dirichlet([2, 2, 2])
    cobb_douglas = np.prod(volume**weights, axis=1)
    assert_allclose(chain(np.tile(weights, (6, 1)), volume), cobb_douglas / cobb_douglas[0])
    quadratic = np.sqrt(volume**2 @ weights)
    assert_allclose(chain(weights * volume**2, volume, "fisher"), quadratic / quadratic[0])


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (tmp_path / "table").write_text(WIDE)
    (tmp_path / "page").write_text("<!DOCTYPE html><p>Please sign in")
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as running:
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        url = f"http://127.0.0.1:{running.server_port}"
        checksum = hashlib.sha256(WIDE.encode()).hexdigest()
        addresses = {
            "checked": _download.Address("a.csv", f"{url}/table", checksum),
            "changed": _download.Address("b.csv", f"{url}/table", "0" * 64),
            "unchecked": _download.Address("c.csv", f"{url}/page"),
        }
        monkeypatch.setattr(_download, "ADDRESSES", addresses)
        yield url
        running.shutdown()


def test_download_is_verified_and_kept(server, tmp_path):
    path = download("checked", tmp_path / "cache")
    assert_allclose(read_panel(path).shares(), SHARES)
    assert download("checked", tmp_path / "cache", url=f"{server}/gone") == path
    path.write_text("edited")
    with pytest.raises(DataError, match="not the publisher's file"):
        download("checked", tmp_path / "cache")
    assert path.read_text() == "edited"


@pytest.mark.parametrize(
    ("name", "where", "message"),
    [("changed", "table", "SHA256"), ("unchecked", "page", "web page"), ("checked", "x", "404")],
)
def test_failed_downloads_leave_nothing_behind(server, tmp_path, name, where, message):
    with pytest.raises(DataError, match=message):
        download(name, tmp_path / "cache", url=f"{server}/{where}")
    assert not list((tmp_path / "cache").iterdir())
