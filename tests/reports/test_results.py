"""Every result can be read, tabulated and drawn, and a user's text in it stays text."""

import csv
import html
import io
import shutil
from functools import cache

import pandas as pd
import pytest
from matplotlib.text import Text

import strucchg as sc
from strucchg._plotting import figure_bytes, new_figure, settle_layout, show_percent
from strucchg.batch import Repeat, Simulate
from strucchg.cli import main
from strucchg.data import read_panel
from strucchg.economies import investment, olg
from support import ROOT

AWKWARD = r"=<script>@5% $\nope$ _x"
INITIAL = {"_x_1": 1.0}


@cache
def model():
    made = sc.Model(AWKWARD)
    x = made.variable("_x_1")
    rho = made.parameter("_rho_1", 0.5)
    made.equation(x == rho * x(-1) + made.shock("_e_1", sd=0.1), name=AWKWARD)
    return made


@cache
def small_economy():
    return olg.Economy(bands={"young": 2, "prime": 3, "old": 1}, beta=0.9, delta=0.3)


def path():
    return sc.solve(model(), 6, initial=INITIAL)


def estimate():
    data = pd.DataFrame({"_x_1": [0.52, 0.24, 0.13, 0.05, 0.04, 0.01]}, index=range(1, 7))
    return sc.estimate(model(), data, {"_rho_1": (0, 0.9)}, initial=INITIAL, method="least-squares")


def country_table():
    sectors = {"agriculture": [2, 1], "industry": [3, 3], "services": [5, 6]}
    return pd.DataFrame({"country": AWKWARD, "year": [2000, 2001], **sectors})


def named_by_the_user(index, random):
    return {AWKWARD: random.normal(size=3)}


RESULTS = {
    "path": path,
    "simulations": lambda: sc.simulate(model(), 6, initial=INITIAL, draws=4, seed=0),
    "batch": lambda: sc.run_batch(Simulate(model(), 6, initial=INITIAL), 4, progress=False),
    "own batch": lambda: sc.run_batch(Repeat(named_by_the_user), 4, progress=False),
    "estimate": estimate,
    "calibration": lambda: sc.calibrate(
        model(), {("_x_1", 1): 0.4}, {"_rho_1": (0, 0.9)}, periods=6, initial=INITIAL
    ),
    "sensitivities": lambda: sc.sensitivities(path()),
    "panel": lambda: read_panel(country_table(), variable="value_added"),
    "wedge": lambda: investment.Economy().recover_wedge([0.15, 0.16, 0.17, 0.18]),
    "history": lambda: small_economy().simulate(seed=0, years=4),
    "responses": lambda: small_economy().responses(),
    "shocks": lambda: olg.estimate_shocks(small_economy().simulate(seed=0, years=8)),
}


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_has_every_form(name):
    result = RESULTS[name]()
    assert " object at " not in repr(result)
    assert "array(" not in repr(result)
    page = result._repr_html_()
    assert "<table" in page or isinstance(result, sc.Batch)  # A batch reads nothing to show itself.
    assert "<script" not in page
    assert not result.to_frame().empty
    figure = result.plot()
    assert all(axes.get_ylabel() or axes.get_title("left") for axes in figure.axes)
    for text in figure.findobj(Text):
        if "nope" in text.get_text():
            text.get_window_extent()  # Raises if the dollars are read as mathematics.


def test_latex_keeps_names_as_text():
    table = estimate().to_latex(caption=AWKWARD)
    assert r"\_rho\_1" in table
    assert r"5\% \$\textbackslash{}nope\$ \_x" in table
    assert r"\nope" not in model()._repr_latex_()


def test_a_country_is_no_formula_in_the_tidy_file(tmp_path):
    country_table().to_csv(tmp_path / "in.csv", index=False)
    arguments = ["--variable", "value_added", "--out", str(tmp_path / "out.csv")]
    assert main(["data", str(tmp_path / "in.csv"), *arguments]) == 0
    rows = csv.DictReader(io.StringIO((tmp_path / "out.csv").read_text()))
    assert {row["country"] for row in rows} == {"'" + AWKWARD}


def test_percents_have_no_needless_decimals():
    _, (axes,) = new_figure()
    show_percent(axes)
    label = axes.yaxis.get_major_formatter()
    ticks = [label(fraction) for fraction in (0.07, 0.225, -1e-18, -0.0015)]
    assert ticks == ["7%", "22.5%", "0%", "\N{MINUS SIGN}0.15%"]


def test_a_settled_figure_is_drawn_once_and_its_title_clears_the_multiplier():
    figure, (axes,) = new_figure()
    axes.plot([1e9, 2e9])
    title = axes.set_title("Output", loc="left")
    drawings = []
    figure.canvas.mpl_connect("draw_event", drawings.append)
    settle_layout(figure)
    figure_bytes(figure, "png")
    assert len(drawings) == 1
    assert not title.get_window_extent().overlaps(axes.yaxis.offsetText.get_window_extent())


@pytest.mark.slow
def test_a_file_name_stays_text_in_a_report(tmp_path):
    data = tmp_path / "=@&amp;5% $x^$_.csv"
    shutil.copy(ROOT / "python/strucchg/studies/three_factor/test_economy.csv", data)
    arguments = ["--data", str(data), "--draws", "4", "--out", str(tmp_path / "out")]
    assert main(["replicate", "three-factor", *arguments]) == 0
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert html.escape(data.name) in page
    assert data.stem not in page
    tables = (tmp_path / "out/tables").iterdir()
    assert not any("5% $x" in table.read_text(encoding="utf-8") for table in tables)
    names = pd.read_csv(tmp_path / "out/figures.csv")["name"]
    assert not names.str.startswith(("=", "@")).any()


def test_ticks_fall_on_whole_periods():
    (axes,) = sc.solve(model(), 3, initial=INITIAL).plot().axes
    assert all(tick.is_integer() for tick in axes.get_xticks())
