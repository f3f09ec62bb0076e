"""Every file of the corpus against Dynare's stored results; run_dynare.py made them."""

import json
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import strucchg as sc

CORPUS = Path(__file__).with_name("corpus")
DYNARE = json.loads(CORPUS.with_name("dynare_results.json").read_text())["files"]


@pytest.mark.parametrize("file", sorted(CORPUS.glob("*.mod")), ids=lambda file: file.stem)
def test_agrees_with_dynare(file):
    paths = sc.read_mod(file).solve_all(report=lambda text: None)
    assert len(paths) == len(DYNARE[file.stem]) > 0
    for path, expected in zip(paths, DYNARE[file.stem], strict=True):
        assert path.variables == tuple(expected)
        for name, values in expected.items():
            assert_allclose(path[name], values, rtol=1e-7, atol=1e-8, err_msg=name)


def test_damped_steps_do_not_end_in_a_collapse():
    path = sc.read_mod(CORPUS / "roots_hours_collapse.mod").solve(method=sc.Relaxation())
    assert_allclose(path["h"], DYNARE["roots_hours_collapse"][0]["h"], rtol=1e-7)
