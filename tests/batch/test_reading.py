"""What a batch gives: selections, statistics, tables and pictures."""

import pickle
import sys
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import strucchg as sc
from batch_support import assert_same_bits, chunks, patchy, walk
from strucchg.batch import Chunk, Job, Repeat, _progress, _statistics

pytestmark = pytest.mark.filterwarnings("ignore:.*draws .*failed")


@pytest.fixture(scope="module")
def batch(tmp_path_factory):
    folder = tmp_path_factory.mktemp("batch")
    sc.run_batch(Repeat(patchy, periods=range(2001, 2006)), 700, seed=5, out=folder, chunk=90)
    return sc.open_batch(folder)


def test_selections(batch):
    whole = batch["position"]
    for chosen in ([699, 7, 7, 91], range(80, 200, 3), slice(-5, None), batch["index"] > 650, []):
        assert_array_equal(batch.select(chosen)["position"], whole[chosen])
        assert_array_equal(batch.select(chosen).ok, batch.ok[chosen])
    assert batch.select(range(100, 200)).select([105, 106]).failures == [batch.failures[25]]
    assert np.isfinite(batch.successful()["position"]).all()
    for bad in (700, -1, [0.5], [True], "k"):
        with pytest.raises(sc.ModelError):
            batch.select(bad)
    with pytest.raises(KeyError, match="Did you mean 'position'"):
        batch["positions"]


def test_only_the_chunks_that_are_needed_are_opened(tmp_path):
    expected = sc.run_batch(Repeat(walk), 30, out=tmp_path, chunk=10)["position"]
    for file in chunks(tmp_path)[::2]:
        file.write_bytes(b"")
    lazy = sc.open_batch(tmp_path)
    assert (len(lazy), lazy.failed) == (30, 0)
    assert_array_equal(lazy.select(range(10, 20))["position"], expected[10:20])


@pytest.mark.parametrize("name", ["position", "index"])
def test_statistics_are_numpys_and_say_what_they_leave_out(batch, name, monkeypatch):
    monkeypatch.setattr(_statistics, "_MOST_DOUBLES", 1200)  # Two periods a pass.
    good = batch[name][batch.ok]
    with pytest.warns(UserWarning, match="144 of 700 draws failed and are left out"):
        assert_allclose(batch.mean(name), good.mean(axis=0), rtol=1e-12, strict=True)
    assert_allclose(batch.std(name), good.std(axis=0, ddof=1), rtol=1e-12, strict=True)
    for levels in (0.5, [0, 0.05, 1]):
        expected = np.quantile(good, levels, axis=0)
        assert_array_equal(batch.quantile(name, levels), expected, strict=True)
    with pytest.raises(sc.ModelError, match="between 0 and 1"):
        batch.quantile(name, 95)
    with pytest.raises(sc.SolveError, match="no successful draw"):
        batch.select(range(6)).mean(name)


def test_statistics_do_not_depend_on_the_chunks(batch):
    other = sc.run_batch(Repeat(patchy), 700, seed=5, chunk=333)
    assert_array_equal(other.mean("position"), batch.mean("position"))
    assert_array_equal(other.std("position"), batch.std("position"))


def test_a_small_spread_around_a_large_level():
    batch = sc.run_batch(Repeat(lambda draw, _: {"x": 1e15 + draw % 2}), 600)
    assert batch.std("x") == pytest.approx(0.5 * (600 / 599) ** 0.5, rel=1e-13)


def test_writing_and_averaging_hold_few_chunks_at_once(tmp_path):
    class Wide(Job):
        def prepare(self, seed, threads):
            return lambda draws: Chunk({"x": np.outer(draws, np.ones(250))})

    sc.run_batch(Wide(), 1, out=tmp_path).mean("x")  # So that imports are not counted.
    tracemalloc.start()
    mean = sc.run_batch(Wide(), 10_000, out=tmp_path, chunk=200, threads=2).mean("x")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_allclose(mean, 4999.5)
    assert peak < 0.3 * 10_000 * 250 * 8


def test_tables(batch):
    some = batch.select([5, 6, 7])
    frame = some.to_frame()
    assert frame.loc[(7, 2003)].tolist() == [batch["position"][7, 2], 7]
    assert some.to_frame("index")["index"].loc[6:].to_dict() == {6: 6, 7: 7}
    data = some.to_xarray()
    assert (data["position"].dims, data["index"].dims) == (("draw", "period"), ("draw",))
    assert data["position"].sel(draw=7, period=2003) == batch["position"][7, 2]
    assert data["status"].values.tolist() == ["diverging", "ok", "ok"]


def test_text_picture_and_pickle(batch):
    assert "700 draws, 144 failed, periods 2001 to 2005, seed 5" in repr(batch)
    assert [axes.get_xlabel() for axes in batch.plot().axes] == ["period", "index"]
    assert sc.run_batch(Repeat(lambda n, _: {"x": 1 + n % 2 * 2e-16}), 99).plot().axes[0].patches
    assert_same_bits(pickle.loads(pickle.dumps(batch)), batch)
    assert "&lt;b&gt;" in sc.run_batch(Repeat(lambda *_: {"<b>": 1}), 1)._repr_html_()


def test_progress_counts_rate_time_and_failures(monkeypatch):
    now, texts = [0.0], []
    monkeypatch.setattr(_progress, "time", SimpleNamespace(monotonic=lambda: now[0]))
    with _progress.metered(texts.append, total=5000, done=1000, failed=1) as meter:
        now[0] = 10.0
        meter.add(400, failed=2)
        meter.tick()
    assert texts == ["1,400 of 5,000 draws, 40/s, 0:01:30 left, 3 failed"]


def test_a_notebook_gets_one_bar_that_updates(monkeypatch):
    shown = []
    shell = SimpleNamespace(kernel=object())
    display = SimpleNamespace(display=lambda data, **options: shown.append((data, options)))
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setitem(sys.modules, "IPython.display", display)
    monkeypatch.setattr(_progress, "_DELAY", 0)
    sc.run_batch(Repeat(walk), 4, chunk=2, threads=1)
    assert [options["update"] for _, options in shown] == [False, True]
    assert len({options["display_id"] for _, options in shown}) == 1
    assert '<progress value="1.0000"' in shown[-1][0]["text/html"]
    sc.run_batch(Repeat(walk), 4, progress=False)
    assert len(shown) == 2
