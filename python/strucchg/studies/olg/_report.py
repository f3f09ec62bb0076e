"""The report of the overlapping-generations study."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from strucchg._errors import SolveError
from strucchg._types import Array
from strucchg.economies import olg
from strucchg.economies.olg._cycles import WINDOWS, volatility
from strucchg.economies.olg._responses import LinearModel
from strucchg.economies.olg._united_states import PUBLISHED_FRISCH
from strucchg.reports import COLOURS, Claim, Report, draw_lines, label_axes, legend_below
from strucchg.studies._study import Request
from strucchg.studies.olg import _published as paper
from strucchg.studies.olg._draws import ExactHistories, LinearHistories, simulated_draws
from strucchg.studies.olg._history_sections import add_tables, add_user_sections
from strucchg.studies.olg._statistics import window_label
from strucchg.studies.olg._user_history import UserInput

_HEADLINE = "all trends removed, 1967-1976"
_VARIANTS: dict[str, dict[str, Any]] = {
    "sigma of 0.7": {"sigma": 0.7},
    "sigma of 1": {"sigma": 1.0},
    "curvature refitted to Table 3": {"frisch_targets": PUBLISHED_FRISCH},
    "Table 3's elasticities times 1.5": {"frisch_targets": 1.5 * np.array(PUBLISHED_FRISCH)},
    "young to 34, old from 50": {"bands": {"young": 15, "prime": 15, "old": 10}},
    "constant-Frisch utility": {"utility": "constant_frisch"},
}


def build_report(
    request: Request, economy: olg.Economy, paths: Mapping[str, olg.History], user: UserInput
) -> Report:
    """Compute everything beyond the transitions, and lay it out."""
    report = Report("Labour force composition and aggregate fluctuations", source=paper.SOURCE)
    models = {}
    for scenario in olg.SCENARIOS:
        request.progress(f"responses to surprises: {scenario}")
        models[scenario] = economy.linearize(scenario)
    expected = {name: model.volatility().T.to_dict() for name, model in models.items()}

    _add_calibration(report, economy)
    _add_transitions(report, economy, paths)
    _add_expected_volatility(report, models["original"], expected)
    effects = _add_simulations(report, request, economy, models)
    request.progress("robustness")
    _add_robustness(report, economy, expected)
    yours = add_user_sections(report, user)
    report.errata(paper.ERRATA)

    published = paper.TABLES["9"][_HEADLINE]
    low, high = np.quantile(effects, [0.025, 0.975])
    report.summary = (
        "The paper's headline is not confirmed without the author's data. It finds that removing "
        f"the trends in sex, age and education changes the volatility of output in 1967-76 by "
        f"{published} log points. Here the expected change is "
        f"{_effect(expected, 'Y', '67_76'):.1f}; "
        f"95% of {len(effects)} simulated histories give {low:.1f} to {high:.1f}, and "
        f"{np.mean(effects <= published):.1%} reach the paper's figure. This is no refutation: the "
        "paper's shocks start far from their means, its hours differ from the public ones used "
        "here, and its history is not available."
    )
    if user.obstacle:
        report.summary += f" Your history could not be replayed. {user.obstacle}"
    if _HEADLINE in yours:
        report.summary += f" In your history the change is {yours[_HEADLINE][0]:.1f}."
    return report


def _effect(expected: Mapping[str, Any], name: str, window: str, scenario: str = "none") -> float:
    """100 times the log of counterfactual over original expected volatility."""
    return float(
        100 * np.log(expected[scenario][name][window] / expected["original"][name][window])
    )


def _moderation(expected: Mapping[str, Any]) -> float:
    """The log points by which the trends lower volatility from 1967-83 to 1984-2000."""
    return _effect(expected, "Y", "84_00") - _effect(expected, "Y", "67_83")


def _add_calibration(report: Report, economy: olg.Economy) -> None:
    final, initial = economy.final.summary(), economy.initial().summary()
    refitted = economy.replace(frisch_targets=PUBLISHED_FRISCH).final
    report.section("Calibration")
    report.text(
        "Utility weights make the final steady state match US hours by sex, age and education in "
        "2000-07, and the cost of college matches its college shares. The economy starts from the "
        "steady state of 1967's housework, entry and cost of college."
    )
    rows = {
        "K_over_Y": ("capital over output", 2.26),
        "r": ("interest rate", 0.04),
        "saving_rate": ("saving rate", 0.14),
        "labour_share": ("labour share", None),
        "q_f": ("college share of women", 0.36),
        "q_m": ("college share of men", 0.29),
        "kbar_f": ("mean log cost of college, women", None),
        "kbar_m": ("mean log cost of college, men", None),
    }
    columns = {
        "Quantity": [words for words, _ in rows.values()],
        "Paper": [published for _, published in rows.values()],
        "Final": [final[name] for name in rows],
        "1967": [initial[name] for name in rows],
    }
    report.table("steady-states", "The two steady states", columns, formats=".3f")
    clash = "it contradicts the paper's own K/Y of 2.26"
    report.claims(
        [
            Claim.near("capital over output", 2.26, final["K_over_Y"], 0.03, relative=True),
            Claim.not_reproducible("interest rate", 0.04, final["r"], clash),
            Claim.not_reproducible("saving rate", 0.14, final["saving_rate"], clash),
        ]
    )

    frisch: dict[str, Any] = {"Group": list(paper.FRISCH)}
    for position, sex in enumerate(("both", "men", "women")):
        frisch[f"{sex.capitalize()}: paper"] = [x[position] for x in paper.FRISCH.values()]
        frisch[f"{sex.capitalize()}: here"] = [economy.final.frisch(sex, x) for x in paper.FRISCH]
        frisch[f"{sex.capitalize()}: refitted"] = [refitted.frisch(sex, x) for x in paper.FRISCH]
    curvatures = ", ".join(f"{x:.2f}" for x in refitted.preferences.curvature.ravel())
    report.table(
        "table-3",
        "The paper's Table 3: mean Frisch elasticities",
        frisch,
        formats=".2f",
        note="The refitted curvatures, for low- and high-educated women and then men, are "
        f"{curvatures}; the paper's are 6, 40.5, 1 and 6.7.",
    )
    unattainable = "Tables 3 and 4 cannot both hold with observed hours"
    for group, published in paper.FRISCH.items():
        name, computed = f"Frisch elasticity, {group}", economy.final.frisch("both", group)
        if group in ("low", "high"):
            claim = Claim.not_reproducible(
                f"{name} education", published[0], computed, unattainable
            )
        else:
            claim = Claim.near(name, published[0], computed, 0.05)
        report.claims([claim])
    report.claims(
        Claim.not_reproducible(
            f"Frisch elasticity, {sex}", x, economy.final.frisch(sex), unattainable
        )
        for sex, x in zip(("men", "women"), paper.FRISCH["all"][1:], strict=True)
    )


def _add_transitions(
    report: Report, economy: olg.Economy, paths: Mapping[str, olg.History]
) -> None:
    original = paths["original"]
    report.section("The changing labour force")
    panels = report.figure(
        "shares", "The transition under perfect foresight, and with each trend removed.", 2, 2
    )
    shown = {
        "share_women": "Women's share of hours",
        "share_college": "Graduates' share of hours",
        "share_young": "Share of hours of the young",
        "Y": "Output, in the model's units",
    }
    for panel, (name, title) in zip(panels, shown.items(), strict=True):
        lines = {words: paths[scenario][name] for scenario, words in paper.REMOVED.items()}
        draw_lines(panel, original.years, lines, xlabel="Year", ylabel=title, percent=name != "Y")
        if legend := panel.get_legend():
            legend.remove()
    legend_below(panels[0], columns=3)

    rows = []
    for name, group, words, tolerance, note in (
        ("share_college", "high", "graduates", 2, "The cost's persistence was chosen on it."),
        ("share_women", "women", "women", 5, ""),
        ("share_young", "young", "the young", 6, "The paper's are 15 to 29, ours 20 to 29."),
    ):  # fmt: skip
        for position, span in enumerate(((1967, 1983), (1984, 2010))):
            within = (original.years >= span[0]) & (original.years <= span[1])
            label = f"% of hours worked by {words}, {window_label(span)}"
            rows.append(
                (label, paper.HOURS_FACTS[group][position], 100 * original[name][within].mean())
            )
            report.claims([Claim.near(*rows[-1], tolerance, note=note)])
    columns = dict(zip(("Share", "Paper's data", "Model"), zip(*rows, strict=True), strict=True))
    report.table("hours-shares", "Shares of hours", columns, formats=".1f")
    longer = economy.transition(years=len(original.years), horizon=600)
    report.claims(
        [
            Claim.check(
                "goods market, not imposed", max(x.goods_error for x in paths.values()), 1e-9
            ),
            Claim.check(
                "output with a horizon of 600 years",
                float(np.abs(longer["Y"] / original["Y"] - 1).max()),
                1e-8,
            ),
        ]
    )


def _add_expected_volatility(
    report: Report, model: LinearModel, expected: Mapping[str, Any]
) -> None:
    report.section("Expected volatility")
    report.text(
        "Volatility is 100 times the standard deviation of the HP cycle (smoothing 6.25) of a log "
        "series. Its expected value follows from the first-order responses to a surprise in each "
        "year and the covariance in the paper's Table C.13, so it needs no history of shocks. Its "
        "level is fragile: large innovations to TFP and to labour efficiency almost cancel, and "
        "that table is rounded."
    )
    rows = [(name, scenario) for name in ("Y", "hours") for scenario in paper.REMOVED]
    columns: dict[str, Any] = {
        "Series": [f"{'output' if name == 'Y' else name}, {paper.REMOVED[x]}" for name, x in rows]
    }
    for window, span in WINDOWS.items():
        columns[window_label(span)] = [expected[x][name][window] for name, x in rows]
    report.table("expected-volatility", "Expected volatility, in percent", columns, formats=".3f")

    scenarios = list(paper.REMOVED)[1:]
    effects: dict[str, Any] = {"Scenario": [paper.REMOVED[x] for x in scenarios]}
    for window in ("67_76", "84_00", "00_10"):
        label = window_label(WINDOWS[window])
        published = [paper.TABLES["9"][f"{paper.REMOVED[x]}, {label}"] for x in scenarios]
        effects[f"{label}: paper"] = published
        effects[f"{label}: expected"] = [_effect(expected, "Y", window, x) for x in scenarios]
    report.table(
        "expected-effects",
        "The effect of removing trends on the volatility of output, in log points",
        effects,
        formats=".1f",
    )

    parameters = model.parameters
    panels = report.figure("responses", "Responses, in percent, to a 1% surprise in TFP.", 1, 2)
    for panel, name, title in zip(panels, ("Y", "hours"), ("Output", "Hours"), strict=True):
        lines = {
            f"in {parameters.first_year + date}": parameters.theta
            * model.effects[name][date : date + 13, date, 0]
            for date in (0, 13, 31)
        }
        draw_lines(
            panel,
            range(13),
            lines,
            xlabel="Years after the surprise",
            ylabel="Change, in percent",
            title=title,
        )

    singles = {x: _effect(expected, "Y", "67_76", x) for x in scenarios[1:]}
    strongest = min(singles, key=singles.__getitem__)
    hours, output = expected["original"]["hours"], expected["original"]["Y"]
    report.claims(
        [
            Claim.near("volatility of hours, 1967-1976", 0.90, hours["67_76"], 0.15, relative=True),
            Claim.near(
                "volatility of hours, 1967-1976: change with no trends, log points",
                -12,
                _effect(expected, "hours", "67_76"),
                3,
            ),
            Claim.direction(
                "the trend that adds most to volatility in 1967-1976",
                "education",
                strongest.removeprefix("no_"),
                holds=strongest == "no_education",
            ),
            *(
                Claim.not_reproducible(name, published, computed, paper.NEEDS_DATA)
                for name, published, computed in (
                    ("volatility of output, 1967-2010", 1.29, output["67_10"]),
                    (
                        "headline: change in output volatility, 1967-1976, with no trends",
                        paper.TABLES["9"][_HEADLINE],
                        _effect(expected, "Y", "67_76"),
                    ),
                    (
                        "headline: log points of the moderation explained",
                        15.4,
                        _moderation(expected),
                    ),
                )
            ),
        ]
    )


def _add_simulations(
    report: Report, request: Request, economy: olg.Economy, models: Mapping[str, LinearModel]
) -> Array:
    """Returns the headline effect in each history."""
    parameters = economy.parameters
    years = parameters.first_year + np.arange(parameters.years)
    job = ExactHistories(economy) if request.method == "exact" else LinearHistories(economy, models)
    draws = simulated_draws(job, request.draws, request.seed, request.progress)
    count = len(draws["original"]["Y"])
    report.section("Simulated histories")
    opening = f"Each of {count} histories has the same innovations in every scenario"
    if request.method == "exact":
        report.text(f"{opening}, and is solved exactly by the extended path.")
    else:
        report.text(
            f"{opening}, and is computed to first order around the transition. "
            f"{_against_exact(economy, request.seed, draws['original']['Y'][0])} "
            "--method exact solves every history exactly."
        )
    if count < request.draws:
        report.note(f"{request.draws - count} more histories had no solution, and are left out.")
    report.note(
        "The paper's figures come from one history, the author's. The bands show how far chance "
        "alone moves each figure in 44 years; they are not estimates of his."
    )
    (axes,) = report.figure(
        "headline", "The headline effect in each simulated history, and in the paper."
    )
    tables = add_tables(report, draws, years, simulated=True)
    effects = tables["9"][_HEADLINE]
    axes.hist(effects, bins=40, color=COLOURS[0], label="simulated histories")
    axes.axvline(paper.TABLES["9"][_HEADLINE], color=COLOURS[1], linestyle="--", label="paper")
    label_axes(
        axes,
        xlabel="Change in the volatility of output, 1967-76, with all trends removed (log points)",
        ylabel="Histories",
    )
    report.claims(
        Claim.not_reproducible(
            f"Table {number}: {row}",
            paper.TABLES[number][row],
            float(np.nanmedian(tables[number][row])),
            paper.NEEDS_DATA,
        )
        for number, row in (
            ("5", "1967-1983"),
            ("5", "1984-2000"),
            ("6", "hours, relative volatility"),
            ("7-8", _HEADLINE),
            ("9", f"all trends removed, {paper.SHARE_OF_MODERATION}"),
        )
    )
    return effects


def _against_exact(economy: olg.Economy, seed: int, linear_output: Array) -> str:
    try:
        exact = economy.simulate(seed=seed)["Y"]
    except SolveError as error:
        return f"The first could not be solved exactly, so treat them with care. {error}"
    everything = np.ones(len(exact), dtype=bool)
    return (
        f"In the first, that gives a volatility of output of "
        f"{volatility(linear_output, everything):.2f}, against {volatility(exact, everything):.2f} "
        "when it is solved exactly."
    )


def _add_robustness(report: Report, economy: olg.Economy, baseline: Mapping[str, Any]) -> None:
    results, failures = {"as above": baseline}, []
    for words, changes in _VARIANTS.items():
        try:
            variant = economy.replace(**changes)
            results[words] = {
                scenario: variant.expected_volatility(scenario).T.to_dict()
                for scenario in ("original", "none")
            }
        except SolveError as error:
            failures.append(f"With {words}: {error}")
    report.section("Robustness")
    report.table(
        "robustness",
        "The expected effect of removing all trends, in log points, in the paper's variants",
        {
            "Variant": list(results),
            "Output, 1967-76": [_effect(x, "Y", "67_76") for x in results.values()],
            "Hours, 1967-76": [_effect(x, "hours", "67_76") for x in results.values()],
            "Moderation explained": [_moderation(x) for x in results.values()],
        },
        formats=".1f",
        note=" ".join(failures),
    )
