"""The study's report, in the paper's order, and then how accurate the paper's method is."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

import strucchg as sc
from strucchg.analysis import annualise
from strucchg.economies import pea
from strucchg.economies.pea._equations import SECTORS
from strucchg.economies.pea._parameters import QUARTERS, SAMPLE, YEARS
from strucchg.reports import Claim, Report, draw_lines
from strucchg.solvers.stochastic.plan import make_plan
from strucchg.studies._study import Request
from strucchg.studies.pea import _published as paper
from strucchg.studies.pea import _tables
from strucchg.studies.pea._runs import Runs

if TYPE_CHECKING:
    import pandas as pd

_METHODS = {
    "pea": "The paper's regressions",
    "default": "Default parameterized expectations",
    "exact": "Time iteration",
}


def build_report(runs: Mapping[str, Runs], data: pd.DataFrame | None, request: Request) -> Report:
    request.progress("the tables")
    main = runs["published"]
    relative = pea.moments(main.accurate)["mean"]
    report = Report(
        "Stochastic structural change",
        source=paper.SOURCE,
        summary="Solved accurately, consumption of agriculture, manufactures and services is "
        "{c_a:.2f}, {c_m:.2f} and {c_s:.2f} times as volatile as the total, against 0.98, 2.06 and "
        "1.19 in the paper's data.".format(**relative),
    )
    _introduce(report, runs, data, request)
    report.section("Calibration")
    _tables.calibration(report, runs)
    _tables.preferences(report, data)
    which = f"The first draw of the published preset. {_METHODS[request.method]}."
    _draw_shares(report, "shares", f"Structural change. {which}", main.shown, data)

    report.section("Business cycles")
    _tables.moments(report, runs, data, homothetic=False)
    totals = {key: paper.MOMENTS[key] for key in ("real", "p_a", "p_s")}
    _draw_cycles(report, "cycles", f"Consumption and prices. {which}", totals, main.shown, data)
    sectors = {f"c_{j}": sector.title() for j, sector in SECTORS.items()}
    _draw_cycles(report, "sectors", f"Consumption by sector. {which}", sectors, main.shown, data)

    report.section("Without subsistence and endowment")
    _tables.moments(report, runs, data, homothetic=True)
    caption = f"Structural change with homothetic preferences. {which}"
    _draw_shares(report, "homothetic", caption, main.shown_homothetic, data)
    services = main.homothetic["share_s"][main.homothetic.ok, SAMPLE].mean(axis=0)[[0, -1]]
    report.claims(
        Claim.near(f"Homothetic share of services, {year}", printed, ours, 0.005)
        for (year, printed), ours in zip(paper.HOMOTHETIC_SERVICES.items(), services, strict=True)
    )

    report.section("Volatility along the path")
    changes = _tables.volatility_change(report, runs)
    fitted, accurate = (changes[title].T["c_m"] for title in ("Published", "Published, accurate"))
    if request.draws > 1:
        report.text(
            f"The dummy of manufacturing is {fitted['dummy'] / fitted['se']:.1f} standard errors "
            f"from zero by the paper's regressions, and {accurate['dummy'] / accurate['se']:.1f} "
            "in the accurate solution."
        )

    report.section("The regressions, and how accurate they are")
    _tables.regressions(report, runs)
    request.progress("Euler errors")
    _describe_accuracy(report, runs)
    report.claims([_first_attempts(main, request)])
    report.errata(paper.ERRATA)
    return report


def _introduce(
    report: Report, runs: Mapping[str, Runs], data: pd.DataFrame | None, request: Request
) -> None:
    theta = runs["textbook"].economy.parameters["theta"]
    report.note(
        "The published numbers do not come from the printed model. They match an economy in which "
        "capital's exponent is 0.7 while it earns 0.3 of output: the published preset, on which "
        f"the verdicts rest. The textbook preset is the printed model, with the exponent {theta:g}."
        " Columns headed Paper are as printed; those headed Published and Textbook are ours."
    )
    report.text(
        f"Each of {request.draws:,} draws is solved by the paper's regressions on its own path, "
        "with the trends at which it matches prices and spending in 1947 and 2010. The accurate "
        "columns use the same shocks and time iteration, at the trends that match without shocks."
        + " The tolerances of the verdicts are meant for 1,000 draws." * (request.draws < 1000)
        + " Your shocks are the first draw." * (request.shocks is not None)
    )
    for preset, run in runs.items():
        kinds: dict[str, Any] = {
            "calibrated": run.calibrated,
            "homothetic": run.homothetic,
            "accurate": run.accurate,
            "accurate homothetic": run.accurate_homothetic,
        }
        for kind, draws in kinds.items():
            if failures := draws.failures:
                report.note(
                    f"{len(failures):,} {kind} draws of the {preset} preset failed, and are left "
                    f"out. {failures[0]}"
                )
    if data is None:
        report.text(
            "No data are bundled. To add them to the tables and figures, give --data a folder with "
            "BEA's tables 1.5.3, 1.5.5 and 2.1, or a table with the columns year, p_a, p_m, p_s, "
            "c_a, c_m and c_s."
        )


def _draw_panels(
    report: Report,
    name: str,
    caption: str,
    titles: Mapping[str, str],
    series: tuple[Mapping[str, Any], pd.DataFrame | None],
    ylabel: str,
) -> None:
    model, data = series
    for axes, (key, title) in zip(report.figure(name, caption, 1, 3), titles.items(), strict=True):
        if data is not None:
            axes.plot(data.index, data[key], label="Data", linewidth=1.7)
        lines = {"Model": model[key][0]}
        draw_lines(axes, YEARS, lines, xlabel="Year", ylabel=ylabel, title=title, percent=True)


def _draw_shares(
    report: Report, name: str, caption: str, draw: sc.Simulations, data: pd.DataFrame | None
) -> None:
    titles = {f"share_{j}": sector.title() for j, sector in SECTORS.items()}
    annual = {key: annualise(draw[key][:, SAMPLE], "point") for key in titles}
    _draw_panels(report, name, caption, titles, (annual, data), "Share of spending")


def _draw_cycles(
    report: Report,
    name: str,
    caption: str,
    titles: Mapping[str, str],
    draw: sc.Simulations,
    data: pd.DataFrame | None,
) -> None:
    if data is not None:
        data = data.assign(**{key: x[0] for key, x in pea.cycles(data).items()})
    _draw_panels(report, name, caption, titles, (pea.cycles(draw), data), "Distance from trend")


def _describe_accuracy(report: Report, runs: Mapping[str, Runs]) -> None:
    rows = []
    caption = "The error in spending on the first draw, against time iteration."
    for axes, (preset, run) in zip(
        report.figure("errors", caption, 1, 2), runs.items(), strict=True
    ):
        exact, lines = run.first["exact"]["E"][0, SAMPLE], {}
        for key, title in _METHODS.items():
            errors = run.first[key].euler_errors(None, nodes=3)["euler"][0, SAMPLE.start :]
            gap = run.first[key]["E"][0, SAMPLE] / exact - 1
            largest = None if key == "exact" else np.abs(gap).max()
            rows.append((preset.title(), title, errors.mean(), errors.max(), largest))
            if key != "exact":
                lines["Paper" if key == "pea" else "Default basis"] = gap
            if target := {"default": 1e-5, "exact": 1e-8}.get(key):
                name = f"{preset} preset: mean Euler error of {title.lower()}"
                report.claims([Claim.check(name, errors.mean(), target)])
        dates = YEARS[0] + np.arange(len(exact)) / 4
        draw_lines(
            axes, dates, lines, xlabel="Year", ylabel="Error", title=preset.title(), percent=True
        )
    header = ("Preset", "Method", "Mean Euler error", "Largest", "Largest error in spending")
    report.table(
        "accuracy",
        "Accuracy on the first draw, 1947 to 2010",
        dict(zip(header, zip(*rows, strict=True), strict=True)),
        formats=".1e",
        note="An R-squared near 1 reflects the trend, and says little of accuracy.",
    )


def _first_attempts(run: Runs, request: Request) -> Claim:
    """How often the paper's unaccelerated algorithm succeeds without raising its damping."""
    method = run.economy.algorithm(accelerated=False, restarts=0, max_passes=1500)
    arguments = {"periods": QUARTERS, "initial": run.economy.initial}
    plan = make_plan(run.economy.model(), method=method, seed=request.seed, **arguments)
    share = plan.run(range(min(request.draws, 100))).ok.mean()
    reason = (
        "it depends on rules for restarting that the paper does not state; ours is per solve"
        ", in up to 1,500 passes"
    )
    return Claim.not_reproducible("Success at lambda = 0.5", paper.SUCCESS, float(share), reason)
