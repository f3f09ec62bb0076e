"""The study's report: one section for each table that was fitted, then trade, then the paper."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

import strucchg as sc
from strucchg._output import Columns
from strucchg.economies.three_factor import (
    BOUNDS,
    Economy,
    infeasibility,
    negative_investment,
)
from strucchg.estimation._display import draw_fit
from strucchg.reports import COLOURS, Claim, Report, draw_lines
from strucchg.studies._study import Request
from strucchg.studies.three_factor import PARAMETERS, _published
from strucchg.studies.three_factor._cases import Case
from strucchg.studies.three_factor._trade import EFFECTS, NoTrade, no_trade

_SECTORS = ("Agriculture", "Manufacturing", "Services")
_PANELS = [
    f"{sector}: {what}"
    for what in ("labour share", "value-added share", "log output")
    for sector in _SECTORS
]
_PANELS[6] = "Agriculture: output"
_VANISHING, _NO_CHANGE = 1e-3, 0.98
# Made-up net exports, as fractions of output in the last period, for data that have none.
_ILLUSTRATIVE_TRADE = (-0.05, 0.15, -0.02)


def build_report(
    fits: Mapping[Case, sc.Estimate], notes: list[str], request: Request
) -> tuple[Report, dict[str, Columns]]:
    """The report, and the CSV files that go with it."""
    first, fit = next(iter(fits.items()))
    rates = ", ".join(f"{fit.params[name]:.2%}" for name in PARAMETERS[:3])
    sigma = fit.params["sigma"]
    on_bound = ", on its bound" * bool(np.isclose(sigma, BOUNDS["sigma"]).any())
    report = Report(
        "Three factors and three sectors",
        source='Qianxue Zhang, "Estimating nonbalanced growth paths: three-factor model and '
        'structural change"',
        summary=f"{first.title}: productivity in agriculture, manufacturing and services grows by "
        f"{rates} a year, and the elasticity is {sigma:.2f}{on_bound}. The paper's own tables "
        "cannot be reproduced from what it reports.",
    )
    for note in notes:
        report.note(note)
    for case, fit in fits.items():
        request.progress(f"drawing: {case.title}")
        _describe_fit(report, case, fit, request.parameters["W"])
    request.progress("the no-trade counterfactual")
    files = _describe_trade(report, fits)
    _describe_paper(report, fits)
    report.errata(_published.ERRATA)
    return report, files


def _describe_fit(report: Report, case: Case, fit: sc.Estimate, share_weight: float) -> None:
    economy = case.economy
    report.section(f"{case.title}, {economy.periods[0]} to {economy.periods[-1]}")
    report.text(
        f"The paper's two stages (Cochrane-Orcutt), with W = {share_weight:g}, alpha = "
        f"({', '.join(f'{share:g}' for share in economy.alpha)}), delta = {economy.delta:g} and "
        f"beta = {economy.beta:g}. {' '.join(case.notes)}"
    )
    if caveats := list(_caveats(fit)):
        report.note(" ".join(caveats))
    names, interval = list(PARAMETERS), fit.conf_int()
    columns = {
        "": names,
        "Stage 1": fit.first_stage.params[names],
        "Stage 2": fit.params[names],
        "Std. error": fit.bse[names],
        "2.5%": interval["lower"][names],
        "97.5%": interval["upper"][names],
    }
    if case.key == "test":
        columns["True"] = truth = [*economy.growth, *economy.gamma, economy.sigma]
        distance = np.abs((fit.params[names] - truth) / fit.bse[names]).max()
        if (list(economy.alpha), economy.delta, economy.beta) == _constants(Economy()):
            name = "test economy: largest distance from the truth, in standard errors"
            report.claims([Claim.check(name, distance, 3.0)])
    report.table(
        f"estimates_{case.key}",
        f"{case.title}: estimates",
        columns,
        formats=".4f",
        note=f"From {len(fit.draws):,} bootstrap draws, with {fit.failed_draws} more that failed. "
        "As in the paper, errors are added to the first stage's fit, so the percentiles are "
        "centred on that stage.",
    )
    caption = (
        f"{case.title}: the data, the model at both stages' estimates, and the band of the "
        "bootstrap's paths, which is centred on stage 1."
    )
    xlabel = "Year" if economy.periods[0] > 1000 else "Period"
    panels = report.figure(f"fit_{case.key}", caption, 3, 3)
    for axes, (_, first) in zip(panels, fit.first_stage.fittedvalues.items(), strict=True):
        label = "stage 1" if axes is panels[0] else None
        axes.plot(first.index, first, "--", color=COLOURS[1], linewidth=1.3, zorder=3, label=label)
    draw_fit(fit, panels, _PANELS, xlabel)
    units = ["Share of labour"] * 3 + ["Share of value added"] * 3
    for axes, unit in zip(
        panels, [*units, "Real output", *["Log of real output"] * 2], strict=True
    ):
        axes.set_ylabel(unit, fontsize=9.5)
    tests = fit.diagnostics()
    report.table(
        f"residuals_{case.key}",
        f"{case.title}: errors by series",
        {
            "Series": tests.index,
            "RMSE": tests["rmse"],
            "rho": tests["rho"],
            "ADF": tests["adf"],
            "p-value": tests["adf_p"],
        },
        formats=".3f",
        note=f"The ADF test rejects a unit root at 5% for {(tests['adf_p'] < 0.05).sum()} of the 9 "
        "first-stage errors. Where it does not, the bootstrap is a rough guide at best.",
    )


def _constants(economy: Economy) -> tuple[list[float], float, float]:
    return list(economy.alpha), economy.delta, economy.beta


def _caveats(fit: sc.Estimate) -> Iterator[str]:
    yield from map(str, fit.flags)
    if fit.params["sigma"] > _NO_CHANGE:
        yield (
            "With sigma near 1 the model has no structural change: at this W the fit gives up the "
            "shares to match output. --set W=10 weights them more."
        )
    for number, stage in enumerate((fit.first_stage, fit), 1):
        if problem := infeasibility(stage.path) or negative_investment(stage.path):
            yield f"Stage {number}: {problem}"
    for sector, name in zip(_SECTORS, ("S1", "S2", "S3"), strict=True):
        if fit.fittedvalues[name].max() < _VANISHING:
            yield f"{sector} all but vanishes from the fitted economy."
    if infeasible := int((fit.bootstrap_paths(["K_next"])[:, 0, -1] < 0).sum()):
        yield f"In {infeasible} bootstrap draws the path is infeasible."


def _describe_trade(report: Report, fits: Mapping[Case, sc.Estimate]) -> dict[str, Columns]:
    report.section("Without trade")
    trading = [case for case in fits if case.economy.net_exports is not None]
    case = trading[0] if trading else next(iter(fits))
    economy, estimates = case.economy, {name: fits[case].params[name] for name in BOUNDS}
    if not trading:
        ramp = np.linspace(0, 1, len(economy.periods))
        economy = replace(economy, net_exports=np.outer(ramp, _ILLUSTRATIVE_TRADE))
        report.note(
            "These data have no net exports, so this is an illustration and not China's "
            "counterfactual: made-up net exports grow to -5%, 15% and -2% of the sectors' output. "
            "For China, give --data a table with n1, n2 and n3, or the publishers' files."
        )
    runs = {"At our estimates": partial(no_trade, economy, estimates)}
    if case.key == "china":
        published = _published.ESTIMATES["china"]
        shares = tuple(case.data[["S1", "S2"]].iloc[0])
        at_table = replace(economy, growth=published[:3], sigma=published[5], gamma=shares)
        runs = {"At Table 4's T and sigma": partial(no_trade, at_table)} | runs
    results: dict[str, NoTrade] = {}
    for title, run in runs.items():
        try:
            results[title] = run()
        except sc.SolveError as error:
            report.note(f"{title}, the counterfactual has no path. {error}")
    if not results:
        return {}
    title, shown = next(iter(results.items()))
    means = {name: result.means for name, result in results.items()}
    report.table(
        "no_trade",
        f"{case.title}: mean change without trade, in percent",
        {"": EFFECTS, **means, "Published, China": _published.NO_TRADE},
        formats="+.2f",
        note="L is a sector's labour share and y its output. Means run from the first year with "
        "trade; the paper's window and unit are unclear, and it gives y1 as above 9.",
    )
    caption = f"{case.title}: the economy without trade relative to the one with it. {title}."
    for axes, letter, what in zip(
        report.figure("no_trade", caption, 1, 2), "Ly", ("Labour share", "Output"), strict=True
    ):
        lines = {name: shown.changes[f"{letter}{i}"] for i, name in enumerate(_SECTORS, 1)}
        xlabel = "Year" if economy.periods[0] > 1000 else "Period"
        draw_lines(
            axes,
            shown.changes.index,
            lines,
            xlabel=xlabel,
            ylabel="Change",
            title=what,
            percent=True,
        )
    if case.key == "china":
        report.claims(_trade_claims(shown.means))
    return {"counterfactual.csv": {str(name): column for name, column in shown.table().items()}}


def _trade_claims(means: pd.Series[float]) -> Iterator[Claim]:
    for name, published in zip(EFFECTS, _published.NO_TRADE, strict=True):
        label, value = f"China without trade: {name}, percent", float(means[name])
        if name.endswith("3"):
            reason = "its sign depends on factor shares that the paper does not publish"
            yield Claim.not_reproducible(label, published, value, reason)
        else:
            words = f"{'rises' if published > 0 else 'falls'} by {abs(published):g}"
            yield Claim.direction(label, words, value, holds=value * published > 0)


def _describe_paper(report: Report, fits: Mapping[Case, sc.Estimate]) -> None:
    report.section("The published tables")
    columns: dict[str, object] = {"": PARAMETERS}
    ours = {case.key: (case, fit) for case, fit in fits.items()}
    for key, published in _published.ESTIMATES.items():
        table = f"{_published.TABLES[key]}, {key.upper() if key == 'us' else key.title()}"
        columns[table] = published
        computed: list[float | None] = [None] * len(published)
        if key == "us":
            columns["Its std. errors"] = _published.US_ERRORS
        if key in ours:
            columns[f"Ours, {table.split()[-1]}"] = computed = list(_comparable(*ours[key]))
        for name, printed, value in zip(PARAMETERS, published, computed, strict=True):
            reason = _published.REASONS[name.rstrip("123")]
            report.claims([Claim.not_reproducible(f"{table}: {name}", printed, value, reason)])
    for key in {"own", "test"} & set(ours):
        columns[f"Ours, {ours[key][0].title}"] = _comparable(*ours[key])
    report.table(
        "published",
        "The paper's estimates beside our second stage",
        columns,
        formats=".4f",
        note="Our US gammas are converted to the paper's units: thousands of 2017 dollars and "
        "acres per head. Our other gammas are in the units of the estimates above.",
    )
    if "own" in ours:
        case, fit = ours["own"]
        gammas = case.economy.paper_gammas(dict(fit.params), _published.US_ACRES_PER_HEAD)
        report.text(
            f"In the paper's normalisation, with its US land of {_published.US_ACRES_PER_HEAD}, "
            f"this table's gamma1 is {gammas[0]:.4f} and its gamma2 {gammas[1]:.4f}."
        )
    for paragraph in _published.DIFFERENCES:
        report.text(paragraph)
    report.claims([_literal_setting()])


def _comparable(case: Case, fit: sc.Estimate) -> list[float]:
    values = [float(fit.params[name]) for name in PARAMETERS]
    if case.key == "us":
        values[3:5] = case.economy.paper_gammas(dict(fit.params), _published.US_ACRES_PER_HEAD)[:2]
    return values


def _literal_setting() -> Claim:
    """Table 1 with the paper's constants, and US capital in 1950 and consumption in 2019."""
    published = _published.ESTIMATES["us"]
    economy = Economy(
        periods=range(1950, 2020),
        growth=published[:3],
        gamma=published[3:5],
        sigma=published[5],
        alpha=(0.75, 0.42, 0.47),
        delta=0.2,
        capital=67.89,
        end_value=51.06,
    ).in_paper_units(_published.US_ACRES_PER_HEAD)
    final = float(sc.solve(economy.model(), **economy.conditions())["K_next"][-1])
    name = "Table 1 taken literally: capital after 2019"
    if final >= 0:
        return Claim.direction(name, "positive", final, holds=True)
    reason = "the printed setting is infeasible, so the paper must use a scaling that it omits"
    return Claim.not_reproducible(name, "positive", final, reason)
