"""Storing, resuming and refusing."""

import errno
import json
import os
import shutil
import sys
from functools import partial
from pathlib import Path
from types import ModuleType

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import strucchg as sc
from batch_support import (
    GROWTH,
    assert_same_bits,
    chunks,
    growth_model,
    patchy,
    simulation,
    snapshot,
    walk,
)
from strucchg.batch import Chunk, Job, Repeat, Sweep
from strucchg.batch._schedule import gaps

VERSION_1 = Path(__file__).with_name("version-1")
WHOLE = sc.run_batch(simulation(), 40, seed=1, threads=1)


def run(folder, draws=40, job=None, **options):
    options = {"seed": 1, "chunk": 8, "threads": 1} | options
    return sc.run_batch(job or simulation(), draws, out=folder, **options)


def edit_manifest(folder, **entries):
    file = folder / "_manifest.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | entries))


@pytest.fixture
def folder(tmp_path):
    run(tmp_path / "batch")
    return tmp_path / "batch"


def test_pandas_and_json_read_a_folder_unaided(folder):
    table = pd.read_parquet(folder)
    assert list(table) == ["draw", "period", "status", "k", "c", "y", "e"]
    assert_array_equal(table.pivot(index="draw", columns="period", values="k"), WHOLE["k"])
    assert set(table["status"]) == {"ok"}
    manifest = json.loads((folder / "_manifest.json").read_text())
    assert manifest == sc.open_batch(folder).manifest
    assert (manifest["format_version"], manifest["package_version"]) == (1, sc.__version__)
    assert (manifest["seed"], manifest["parameters"]) == (1, {"alpha": 0.3, "beta": 0.9})
    assert manifest["method"]["type"] == "ExtendedPath"
    assert manifest["model"]["equations"][0]["lhs"].startswith("k + c")
    assert {file.suffix for file in folder.iterdir()} == {".parquet", ".json", ""}


@pytest.mark.filterwarnings("ignore:.*draws failed")
def test_failures_and_awkward_names_survive_the_disk(tmp_path):
    def awkward(draw, random):
        values = patchy(draw, random)
        return {"status": values["position"], "draw": -0.0, "a.b é": np.inf, "a": 1}

    stored = run(tmp_path, 12, Repeat(awkward, periods=np.arange(5) / 2), chunk=2)
    assert_same_bits(sc.open_batch(tmp_path), stored)
    assert_same_bits(stored, run(None, 12, Repeat(awkward, periods=np.arange(5) / 2)))
    table = pd.read_parquet(tmp_path)
    assert_array_equal(table["status"][::5], stored.status)
    assert_array_equal(table["status (series)"], stored["status"].ravel())


def test_the_stored_version_1_batch_still_reads():
    """Made by make_version_1.py. Never make it again: it stands for the batches that users hold."""
    batch = sc.open_batch(VERSION_1)
    assert (batch.complete, batch.seed, batch.periods.tolist()) == (True, 1, [2001, 2002, 2003])
    undefined = (batch["e"] <= -1).any(axis=1)
    assert 0 < undefined.sum() < len(batch) == 12
    assert_array_equal(batch.status, np.where(undefined, "domain", "ok"))
    assert_allclose(batch["x"][batch.ok], np.log1p(batch["e"][batch.ok]), atol=1e-9)
    assert_allclose(batch["mean(x)"], batch["x"].mean(axis=1))
    assert_array_equal(pd.read_parquet(VERSION_1)["e"], batch["e"].ravel())


def test_only_what_is_missing_or_damaged_is_computed(folder):
    files = chunks(folder)
    files[0].unlink()
    files[2].write_bytes(files[2].read_bytes()[:500])
    flipped = bytearray(files[3].read_bytes())
    flipped[len(flipped) // 3] ^= 1
    files[3].write_bytes(flipped)
    (folder / ".draft").write_bytes(b"PAR1")
    with pytest.warns(UserWarning, match="unfinished: it holds 32 of 40"):
        partial_batch = sc.open_batch(folder)
    assert not partial_batch.complete
    assert repr(partial_batch).startswith("Unfinished")
    assert_array_equal(partial_batch.select(range(8, 16))["k"], WHOLE["k"][8:16])
    with pytest.raises(sc.DataError, match=r"damaged.*draws 24 to 31"):
        partial_batch.select(25)["k"]

    before = snapshot(folder)
    with pytest.warns(UserWarning, match="2 damaged chunks"):
        assert_same_bits(run(folder, chunk=3, threads=2), WHOLE)
    after = snapshot(folder)
    untouched = {name for name in before if before[name] == after.get(name)}
    assert untouched == {files[1].name, files[4].name, "_manifest.json"}
    assert_array_equal(pd.read_parquet(folder)["k"], WHOLE["k"].ravel())
    assert ".draft" not in after


def test_a_chunk_of_another_batch_counts_as_damaged(folder, tmp_path):
    run(tmp_path / "other", seed=2)
    chunks(folder)[1].unlink()
    shutil.copy(chunks(tmp_path / "other")[1], folder)
    with pytest.raises(sc.DataError, match="damaged"):
        sc.open_batch(folder)["k"]
    with pytest.warns(UserWarning, match="1 damaged chunk "):
        assert_same_bits(run(folder), WHOLE)


def test_two_copies_of_a_batch_can_be_merged(folder, tmp_path):
    run(tmp_path / "copy", chunk=7)
    shutil.copytree(tmp_path / "copy", folder, dirs_exist_ok=True)
    assert_same_bits(run(folder), WHOLE)
    assert len(pd.read_parquet(folder)) == 40 * 12


def test_more_draws_extend_and_fewer_delete_nothing(tmp_path):
    run(tmp_path, 13)
    before = snapshot(tmp_path)
    assert_same_bits(run(tmp_path, seed=None), WHOLE)
    after = snapshot(tmp_path)
    assert all(after[name] == before[name] for name in before if name.endswith(".parquet"))
    assert_same_bits(run(tmp_path, 10), WHOLE.select(range(10)))
    assert_same_bits(run(tmp_path, None), WHOLE)
    assert snapshot(tmp_path) == after


def test_an_interrupted_batch_can_be_settled_at_fewer_draws(tmp_path):
    def stop(text):
        if chunks(tmp_path):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(tmp_path, 10**5, progress=stop)
    reached = len(pd.read_parquet(tmp_path)) // 12
    run(tmp_path, reached + 3)
    assert sc.open_batch(tmp_path).complete


def test_a_full_disk_loses_nothing(tmp_path, monkeypatch):
    def replace(draft, target):
        if len(chunks(tmp_path)) == 2:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        os.replace(draft, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", replace)
        with pytest.raises(sc.DataError, match=r"No space left.*finished draws are safe"):
            run(tmp_path)
    assert len(snapshot(tmp_path)) == 3
    assert_same_bits(run(tmp_path), WHOLE)


def other_equation():
    model = growth_model()
    condition = model._conditions["resources"]
    del model._conditions["resources"]
    model.equation(condition.lhs == (1 + 1e-15) * condition.rhs, name="resources")
    return model


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": 2}, "seed is 1 there and 2 here"),
        ({"keep": "k"}, "keep is not given there"),
        ({"job": simulation(parameters={"beta": 0.91})}, "beta is 0.9 there and 0.91 here"),
        ({"job": simulation(parameters={"beta": np.nextafter(0.9, 1)})}, "parameters.beta"),
        ({"job": simulation(other_equation())}, "model.equations"),
        ({"job": simulation(growth_model(sd=0.06))}, "sd is 0.05 there and 0.06 here"),
        ({"job": simulation(covariance=[[0.01]])}, "shocks.covariance"),
        ({"job": simulation(periods=13)}, "periods.last is 12 there and 13 here"),
        ({"job": simulation(initial={"k": 0.2})}, "initial.k"),
        ({"job": simulation(method=sc.ExtendedPath(horizon=30))}, "method.horizon"),
        ({"job": simulation(method=sc.DynamicPerturbation())}, "method is ExtendedPath there"),
        (
            {"job": Sweep(GROWTH, 12, initial={"k": 0.1}, parameters={"beta": [0.9] * 50})},
            "made by Simulate, not Sweep",
        ),
    ],
)
def test_a_different_batch_is_refused_and_nothing_changes(folder, changes, message):
    chunks(folder)[0].unlink()
    before = snapshot(folder)
    with pytest.raises(sc.DataError, match=message):
        run(folder, 48, **changes)
    assert snapshot(folder) == before


def test_the_same_batch_in_other_words_is_accepted(folder):
    model = growth_model()
    model.name = "renamed"
    job = simulation(
        model, periods=range(1, 13), parameters={"beta": 0.9}, method=sc.ExtendedPath()
    )
    assert_same_bits(run(folder, job=job), WHOLE)


def scaled(scale):
    return lambda draw, random: {"x": scale * random.random()}


def shifted(draw, random, shift):
    return {"x": draw + shift}


@pytest.mark.parametrize(
    ("make", "other"),
    [
        (lambda: scaled(2.0), scaled(3.0)),
        (lambda: scaled(np.ones(50)), scaled(np.linspace(1, 2, 50))),
        (lambda: partial(shifted, shift=1), partial(shifted, shift=2)),
        (lambda: lambda draw, _: {"x": draw + 1}, lambda draw, _: {"x": draw + 2}),
        (lambda: lambda draw, _: {"x": np.sin(draw)}, lambda draw, _: {"x": np.cos(draw)}),
    ],
)
def test_a_function_is_known_by_its_code_and_what_it_reads(tmp_path, make, other):
    run(tmp_path, 2, Repeat(make()))
    assert len(run(tmp_path, 4, Repeat(make()))) == 4
    with pytest.raises(sc.DataError, match="different batch: function"):
        run(tmp_path, 6, Repeat(other))


def test_the_users_own_modules_and_classes_count_too(tmp_path, monkeypatch):
    def job(scale, shift):
        monkeypatch.setitem(sys.modules, "helpers", helpers := ModuleType("helpers"))
        helpers.scale = scale

        class Shifted(Job):
            amount = shift

            def prepare(self, seed, threads):
                return lambda draws: Chunk({"x": helpers.scale * np.array(draws) + self.amount})

        return Shifted()

    run(tmp_path, 2, job(2, 1))
    assert run(tmp_path, 3, job(2, 1))["x"].tolist() == [1, 3, 5]
    for other in (job(3, 1), job(2, 0)):
        with pytest.raises(sc.DataError, match="class differs"):
            run(tmp_path, 4, other)


def test_a_folder_with_other_contents_is_left_alone(tmp_path):
    (tmp_path / "thesis.tex").write_text("mine")
    with pytest.raises(sc.DataError, match=r"not a batch.*thesis\.tex"):
        run(tmp_path)
    with pytest.raises(sc.DataError, match="not a folder"):
        run(tmp_path / "thesis.tex")
    assert os.listdir(tmp_path) == ["thesis.tex"]
    for place in (tmp_path, tmp_path / "absent", tmp_path / "thesis.tex"):
        with pytest.raises(sc.DataError, match="not a batch"):
            sc.open_batch(place)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda f: edit_manifest(f, format_version=2), "newer format, version 2"),
        (lambda f: edit_manifest(f, draws=39), "damaged or was edited"),
        (lambda f: edit_manifest(f, format="other"), "not the manifest"),
        (lambda f: (f / "_manifest.json").write_text("[]"), "not the manifest"),
        (lambda f: (f / "_manifest.json").write_text('{"format": "stru'), "damaged"),
        (lambda f: (f / "_manifest.json").write_bytes(b"\xff\0\x81"), "damaged"),
        (lambda f: (f / "_manifest.json").unlink(), "not a batch"),
    ],
)
def test_a_manifest_that_cannot_be_trusted_is_refused(folder, spoil, message):
    spoil(folder)
    before = snapshot(folder)
    for use in (sc.open_batch, run):
        with pytest.raises(sc.DataError, match=message):
            use(folder)
    assert snapshot(folder) == before


def test_another_versions_batch_is_read_but_not_added_to(folder):
    edit_manifest(folder, package_version="0.0.1")
    assert_same_bits(run(folder), WHOLE)
    before = snapshot(folder)
    with pytest.raises(sc.DataError, match=r"written by strucchg 0\.0\.1"):
        run(folder, 41)
    assert snapshot(folder) == before


def test_mixing_instruction_sets_gives_a_warning(folder):
    edit_manifest(folder, instruction_set="abacus")
    with pytest.warns(UserWarning, match="ran on abacus"):
        run(folder, 41)


def test_a_second_writer_in_the_same_process_is_refused(tmp_path):
    refusals = []

    def intrude(_):
        with pytest.raises(sc.DataError, match="Another run") as caught:
            run(tmp_path, 16, Repeat(walk))
        refusals.append(caught.value)

    assert len(run(tmp_path, 16, Repeat(walk), progress=intrude)) == 16
    assert refusals


def test_gaps():
    assert gaps([range(2, 4), range(4, 5), range(7, 20)], 9) == [range(2), range(5, 7)]
    assert gaps([range(3), range(12, 15)], 9) == [range(3, 9)]
