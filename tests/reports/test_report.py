import io
import math
import re
import shutil
import subprocess

import matplotlib
import matplotlib.pyplot as plt
import pandas as pd
import pytest

from strucchg._latex import latex_table, latex_text
from strucchg.reports import Claim, Report, Verdict, draw_lines

AWKWARD = r"=<b>R&D</b> 5% $\nope$ _x_ #1"


def make_report(text="Capital"):
    report = Report(text, source=text, summary=text)
    report.section(text)
    report.note(text)
    for name in ("one", "two"):
        (axes,) = report.figure(name, text)
        lines = {text: [1, 2], "_hidden": [2, 1]}
        draw_lines(axes, [0, 1], lines, xlabel=text, ylabel=text, title=text, log=True)
        assert len(axes.get_legend().get_texts()) == 2
    report.table("numbers", text, {text: [text, None], "x": [-0.5, math.nan]}, note=text)
    report.claims([Claim.near(text, 1, 1.2, 0.1), Claim.not_reproducible("gone", 1, 2, text)])
    report.errata([(text,) * 4])
    return report


@pytest.fixture(scope="module")
def files():
    return make_report(AWKWARD).render()


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        (Claim.near("x", 10, 10.5, 1), Verdict.REPRODUCED),
        (Claim.near("x", 10, 10.5, 0.1), Verdict.DIFFERS),
        (Claim.near("x", -10, -10.5, 0.1, relative=True), Verdict.REPRODUCED),
        (Claim.near("x", 10, math.nan, 1), Verdict.DIFFERS),
        (Claim.direction("x", "rises", -1, holds=False), Verdict.OTHER_DIRECTION),
        (Claim.check("x", 1e-9, 1e-8), Verdict.PASSED),
        (Claim.check("x", math.nan, 1e-8), Verdict.FAILED),
    ],
)
def test_verdicts_are_computed(claim, verdict):
    assert claim.verdict is verdict


def test_page_is_self_contained_and_keeps_text_as_text(files):
    page = files["report.html"]
    assert "<b>R&D" not in page
    assert "&lt;b&gt;R&amp;D" in page
    assert page.count("<svg") == 2
    assert not re.search(r"https?:|<script|<link| src=", page)
    ids = re.findall(r' id="([^"]+)"', page)
    assert len(ids) == len(set(ids))
    assert set(re.findall(r'(?:href="|url\()#([^")]+)', page)) <= set(ids)
    assert set(re.findall(r'href="([^#][^"]*)"', page)) <= set(files)
    assert files["figures/one.pdf"].startswith(b"%PDF")


def test_figures_csv(files):
    table = pd.read_csv(io.StringIO(files["figures.csv"]))
    assert list(table) == ["name", "published", "computed", "tolerance", "verdict"]
    assert table["name"][0] == "'" + AWKWARD
    assert list(table["verdict"]) == ["differs", f"not reproducible: {AWKWARD}"]


def test_latex_is_escaped(files):
    assert latex_text("a_b & 5% \\x \N{GREEK SMALL LETTER LAMDA}") == (
        r"a\_b \& 5\% \textbackslash{}x $\lambda$"
    )
    assert f"{latex_text(AWKWARD)} & $-$0.5 \\\\" in files["tables/numbers.tex"]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
@pytest.mark.parametrize("count", [3, 31, 120])
@pytest.mark.parametrize("texts", [[AWKWARD], ["some words " * 9, "more words " * 3, "x"]])
def test_latex_tables_compile_and_fit_the_page(tmp_path, count, texts):
    header = ["words"] * len(texts) + ["number"] * 2
    table = latex_table(
        header,
        [[*texts, "-0.12345", "1.234e-10"]] * count,
        numeric=[name == "number" for name in header],
        caption=AWKWARD,
        label="tab:one",
        note=AWKWARD,
    )
    packages = table.splitlines()[0].removeprefix("% Needs ").removesuffix(".")
    source = rf"\documentclass{{article}}{packages}\begin{{document}}{table}\end{{document}}"
    (tmp_path / "paper.tex").write_text(source)
    command = ["pdflatex", "-interaction=nonstopmode", "paper.tex"]
    log = subprocess.check_output(command, cwd=tmp_path, text=True)
    assert not re.search("Overfull|too large", log)


def test_rendering_repeats_and_leaves_matplotlib_alone(files):
    settings, figures = dict(matplotlib.rcParams), plt.get_fignums()
    assert make_report(AWKWARD).render() == files
    assert (dict(matplotlib.rcParams), plt.get_fignums()) == (settings, figures)


@pytest.mark.parametrize("name", ["../up", "verdicts", ""])
def test_file_names_are_checked(name):
    with pytest.raises(ValueError, match=r"names a file|already has"):
        Report("x").table(name, "x", {"a": [1]})
