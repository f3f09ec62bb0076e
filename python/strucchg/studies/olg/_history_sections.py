"""The report's sections on histories: simulated ones, and the user's."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from strucchg._types import Array
from strucchg.economies import olg
from strucchg.economies.olg._estimation import ShockEstimates, substitution_in
from strucchg.economies.olg._group_data import GroupData
from strucchg.economies.olg._substitution import LEAST_YEARS
from strucchg.reports import Claim, Report, draw_lines
from strucchg.studies.olg import _published as paper
from strucchg.studies.olg._statistics import (
    Draws,
    as_draws,
    centre_years,
    regressions,
    rolling_volatility,
    volatility_tables,
)
from strucchg.studies.olg._user_history import UserInput

_CAPTIONS = {
    "2": "The paper's Table 2: relative volatility of hours",
    "5": "The paper's Table 5: volatility of output, in percent",
    "6": "The paper's Table 6: volatility relative to output, and correlation with it",
    "7-8": "The paper's Tables 7 and 8: percent volatility of output with trends removed",
    "9": "The paper's Table 9: 100 times the log of counterfactual over original volatility",
    "10": "The paper's Table 10: rolling volatility of output on the age mix",
    "11": "The paper's Table 11: rolling volatility on the mix by age, education and sex",
}
_QUANTILES = {"Median": 0.5, "2.5%": 0.025, "97.5%": 0.975}


def _quantile(values: Array, level: float) -> float:
    finite = values[np.isfinite(values)]
    return float(np.quantile(finite, level)) if finite.size else np.nan


def add_tables(
    report: Report, draws: Draws, years: NDArray[np.int64], *, simulated: bool
) -> dict[str, dict[str, Array]]:
    """Add Tables 2 and 5 to 11, with bands if `simulated`; return those up to 9 by draw."""
    quantiles = _QUANTILES if simulated else {"Your history": 0.5}
    prefix, whose = ("", "") if simulated else ("your-", " (your history)")

    def spread(rows: Mapping[str, Array]) -> dict[str, list[float]]:
        return {name: [_quantile(x, q) for x in rows.values()] for name, q in quantiles.items()}

    tables = volatility_tables(draws, years)
    for number, rows in tables.items():
        published = [paper.TABLES[number].get(row) for row in rows]
        report.table(
            f"{prefix}table-{number}",
            _CAPTIONS[number] + whose,
            {"Statistic": list(rows), "Paper": published, **spread(rows)},
            formats=".1f" if number == "9" else ".2f",
            note="The share of the moderation is in percent. It divides by the fall in the "
            "original volatility, so it is erratic in a history with little fall."
            * (number == "9"),
        )
    for number, fits in regressions(draws["original"]).items():
        printed = [paper.REGRESSIONS[number][name] for name in fits]
        columns: dict[str, Any] = {
            "Regressor": list(fits),
            "Paper": [x[0] for x in printed],
            "Its error": [x[1] for x in printed],
            **spread({name: fit.estimate for name, fit in fits.items()}),
            "Median error" if simulated else "Error": [np.median(x.error) for x in fits.values()],
        }
        if simulated:
            columns["Share with p < 0.05"] = [np.mean(x.p_value < 0.05) for x in fits.values()]
        else:
            columns["p-value"] = [x.p_value[0] for x in fits.values()]
        report.table(
            f"{prefix}table-{number}",
            _CAPTIONS[number] + whose,
            columns,
            formats=".3f",
            note="Volatility is over five centred years. Errors are Newey-West with two lags, "
            "which is too few for overlapping windows: they overstate significance.",
        )
        if simulated:
            report.claims(
                Claim.not_reproducible(
                    f"Table {number}: {name}", x[0], _quantile(fit.estimate, 0.5), paper.NEEDS_DATA
                )
                for (name, fit), x in zip(fits.items(), printed, strict=True)
                if name != "constant"
            )
    return tables


def add_user_sections(report: Report, user: UserInput) -> dict[str, Array]:
    """Add Table 1, Appendix C and Tables 5 to 11, as far as the input allows; return Table 9."""
    report.section("Your data")
    if user.data is None and not user.histories:
        report.text(
            "None was given. With --data, this section shows Table 1 from your hours by group; if "
            "the file also has wages, output and capital, it shows Appendix C's estimates and "
            "Tables 5 to 11 on your history. --shocks takes a history of innovations."
        )
    for note in user.notes:
        report.text(note)
    if user.data is not None:
        _add_facts(report, user.data)
    if user.estimates is not None:
        _add_estimates(report, user.estimates)
    if user.obstacle:
        report.note(f"Your history cannot be replayed. {user.obstacle}")
    if not user.histories:
        return {}
    years = user.histories["original"].years
    shown = {paper.REMOVED[name]: user.histories[name]["Y"] for name in ("original", "none")}
    left, right = report.figure(
        "your-history", "Your shocks, replayed exactly with and without the trends.", 1, 2
    )
    draw_lines(left, years, shown, xlabel="Year", ylabel="Output")
    rolling = {name: 100 * rolling_volatility(output) for name, output in shown.items()}
    draw_lines(right, centre_years(years), rolling, xlabel="Year", ylabel="Five-year volatility, %")
    return add_tables(report, as_draws(user.histories), years, simulated=False)["9"]


def _add_facts(report: Report, data: GroupData) -> None:
    facts = olg.hours_facts(data)
    columns: dict[str, Any] = {"Group": list(facts.index)}
    spans = [str(name).removeprefix("share_").replace("_", "-") for name in facts.columns[:2]]
    titles = [*(f"Share {span}" for span in spans), "Volatility", "Later over earlier"]
    comparable = spans == ["67-83", "84-10"]
    for position, title in enumerate(titles):
        columns[title] = facts.iloc[:, position].to_numpy()
        if comparable:
            printed = {group: values[position] for group, values in paper.HOURS_FACTS.items()}
            columns[f"{title} (paper)"] = [printed.get(group) for group in facts.index]
    report.table(
        "table-1", "The paper's Table 1: hours by group, in percent", columns, formats=".2f"
    )
    if comparable:
        women = facts.to_numpy()[list(facts.index).index("women")]
        report.claims(
            Claim.near(f"women's % of hours in your data, {span}", published, computed, 1.5)
            for span, published, computed in zip(
                spans, paper.HOURS_FACTS["women"], women, strict=False
            )
        )


def _add_estimates(report: Report, estimates: ShockEstimates) -> None:
    data, us = estimates.data, olg.Parameters()
    report.text(
        f"The shocks are identified at sigma = {estimates.sigma:g}, theta = {estimates.theta:g} "
        f"and alpha = {estimates.alpha:.4f}. The seven factors leave a root mean square of "
        f"{np.sqrt(np.mean(estimates.unexplained**2)):.3f} in log efficiency unexplained."
    )
    if len(data.years) >= LEAST_YEARS:
        found = substitution_in(data, warn=False)
        report.table(
            "table-c12",
            "Table C.12: substitution between groups, by GMM",
            {
                "Parameter": ["sigma", "root of relative efficiency"],
                "Paper": [0.909, 0.527],
                "Its error": [0.021, 0.056],
                "Your data": [found.sigma, found.persistence],
                "Error": [found.sigma_error, found.persistence_error],
            },
            formats=".3f",
            note=f"First-stage F statistic {found.first_stage:.2f}. The estimate is not used here.",
        )
        if found.weak:
            report.note(found.caution)
    report.table(
        "table-c13",
        "Table C.13: the shock processes",
        {
            "Shock": list(data.groups.shocks),
            "Root": estimates.persistence,
            "Root (paper)": us.shock_persistence,
            "Intercept": estimates.intercepts,
            "Innovation s.d.": np.sqrt(np.diag(estimates.covariance)),
            "Innovation s.d. (paper)": np.sqrt(np.diag(us.shock_covariance)),
        },
        formats=".3f",
        note="Intercepts depend on the units of hours and output.",
    )
    left, right = report.figure("your-shocks", "The shocks in your data, less their means.", 1, 2)
    centred = estimates.shocks - estimates.shocks.mean(axis=0)
    draw_lines(
        left, data.years, {"TFP": centred[:, 0] / estimates.theta}, xlabel="Year", ylabel="Log TFP"
    )
    factors = dict(zip(data.groups.factors, centred[:, 1:].T, strict=True))
    draw_lines(right, data.years, factors, xlabel="Year", ylabel="Factors of log efficiency")
    right.legend(fontsize=8.5, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
