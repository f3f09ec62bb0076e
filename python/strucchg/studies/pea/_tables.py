"""The paper's five tables beside ours, each with its verdicts."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from strucchg._errors import StrucchgError
from strucchg._types import Array
from strucchg.batch import Batch
from strucchg.economies import pea
from strucchg.economies.pea._equations import SECTORS
from strucchg.reports import Claim, Report
from strucchg.studies.pea import _published as paper
from strucchg.studies.pea._runs import Runs

if TYPE_CHECKING:
    import pandas as pd

Presets = Mapping[str, Runs]
_CRITICAL_VALUE = 1.966  # Student's t at 5%, with 390 degrees of freedom.


def _by_draw(draws: Batch, names: Any) -> Array:
    """Names x the draws that succeeded."""
    return np.array([draws[name][draws.ok] for name in names])


def _spread(values: Array) -> Array:
    return values.std(axis=1, ddof=1) if values.shape[1] > 1 else np.full(len(values), np.nan)


def calibration(report: Report, runs: Presets) -> None:
    fixed = paper.PARAMETERS | paper.PREFERENCES
    blank, (means, spreads, _) = [None] * len(fixed), zip(*paper.TRENDS.values(), strict=True)
    columns: dict[str, Any] = {"": [*fixed, *paper.TRENDS], "Paper": [*fixed.values(), *means]}
    columns["Paper, s.d."] = [*blank, *spreads]
    for preset, run in runs.items():
        trends, values = _by_draw(run.calibrated, paper.TRENDS), run.economy.parameters
        columns[preset.title()] = [*(values[name] for name in fixed), *trends.mean(axis=1)]
        columns[f"{preset.title()}, s.d."] = [*blank, *_spread(trends)]
    note = "Trends are means over the draws, with their standard deviation across draws."
    report.table("table1", "The paper's Table 1: calibration", columns, note=note)
    report.claims(
        Claim.near(f"Table 1: mean {name}", printed, ours, tolerance)
        for (name, (printed, _, tolerance)), ours in zip(
            paper.TRENDS.items(), columns["Published"][len(fixed) :], strict=True
        )
    )
    report.claims(
        Claim.check(
            f"{preset} preset: draws that did not calibrate", len(run.calibrated.failures), 0
        )
        for preset, run in runs.items()
    )


def preferences(report: Report, data: pd.DataFrame | None) -> None:
    fits = {}
    if data is not None:
        try:
            fits["Weighted"] = pea.estimate_preferences(data)
            fits["Unweighted"] = pea.estimate_preferences(data, "nls")
        except StrucchgError as error:
            report.note(f"The demand system could not be estimated. {error}")
    columns: dict[str, Any] = {"": list(paper.PREFERENCES), "Paper": paper.PREFERENCES.values()}
    for title, fit in fits.items():
        columns |= {title: fit.params, f"{title}, s.e.": fit.bse}
    if fits:
        errors = " and ".join(f"{fit.rmse:.4f}" for fit in fits.values())
        note = (
            "Weighted is iterated feasible generalised nonlinear least squares. The shares are "
            f"missed by {errors} in root mean square. The simulations do not use these estimates."
        )
        report.table("preferences", "Preferences estimated on your data", columns, note=note)
    ours = dict(fits["Weighted"].params) if fits else {}
    report.claims(
        Claim.not_reproducible(f"Table 1: {name}", printed, ours.get(name), paper.FLAT_FIT)
        for name, printed in paper.PREFERENCES.items()
    )


def moments(report: Report, runs: Presets, data: pd.DataFrame | None, *, homothetic: bool) -> None:
    number, printed = (3, paper.TABLE_3) if homothetic else (2, paper.TABLE_2)
    columns: dict[str, Any] = {"": paper.MOMENTS.values(), "Paper's data": paper.DATA_MOMENTS}
    if data is not None:
        columns["Your data"] = pea.moments(data)["mean"]
    columns["Paper"], noise = printed, 0.0
    for preset, run in runs.items():
        found = pea.moments(run.homothetic if homothetic else run.calibrated)
        accurate = pea.moments(run.accurate_homothetic if homothetic else run.accurate)
        columns |= {preset.title(): found["mean"], f"{preset.title()}, accurate": accurate["mean"]}
        noise = max(noise, float((found["se"] / found["mean"]).fillna(0).max()))
    report.table(
        f"table{number}",
        f"The paper's Table {number}: volatility" + " with homothetic preferences" * homothetic,
        columns,
        formats=".4f",
        note="Standard deviations of annual HP cycles; the last three rows are ratios to the first."
        + f" Monte-Carlo standard errors are at most {noise:.1%} of our figures." * bool(noise),
    )
    for (key, label), value in zip(paper.MOMENTS.items(), printed, strict=True):
        name, ours = f"Table {number}: {label.lower()}", float(columns["Published"][key])
        if key == "real":
            report.claims([Claim.not_reproducible(name, value, ours, paper.LOW_VOLATILITY)])
        else:
            tolerance = 0.0003 if key.startswith("p") else 0.06 * value
            report.claims([Claim.near(name, value, ours, tolerance)])
    if data is not None and not homothetic:
        rows = zip(paper.MOMENTS.values(), paper.DATA_MOMENTS, columns["Your data"], strict=True)
        report.claims(
            Claim.near(f"Table 2, data: {label.lower()}", value, ours, 0.08, relative=True)
            for label, value, ours in rows
        )


def volatility_change(report: Report, runs: Presets) -> dict[str, pd.DataFrame]:
    """Returns our tables by their title."""
    tables = {}
    for preset, run in runs.items():
        tables[preset.title()] = pea.volatility_change(run.calibrated)
        tables[f"{preset.title()}, accurate"] = pea.volatility_change(run.accurate)
    parts = ("1947-1978", "1979-2010", "dummy", "its s.e.")
    columns: dict[str, Any] = {
        "": [f"{sector.title()}, {part}" for sector in SECTORS.values() for part in parts],
        "Paper": [value for row in paper.TABLE_4.values() for value in row[:4]],
    }
    columns |= {title: table.to_numpy().ravel() for title, table in tables.items()}
    report.table("table4", "The paper's Table 4: changes in volatility", columns, formats=".5f")
    for j, sector in SECTORS.items():
        early, late, dummy, _, tolerance = paper.TABLE_4[f"c_{j}"]
        ours, name = tables["Published"].T[f"c_{j}"], f"Table 4: {sector}"
        report.claims(
            [
                Claim.not_reproducible(
                    f"{name}, early", early, ours["early"], paper.LOW_VOLATILITY
                ),
                Claim.not_reproducible(f"{name}, late", late, ours["late"], paper.LOW_VOLATILITY),
                Claim.near(f"{name}, dummy", dummy, ours["dummy"], tolerance),
            ]
        )
    return tables


def regressions(report: Report, runs: Presets) -> None:
    count = len(paper.TABLE_5)
    printed = [*paper.TABLE_5.values(), paper.RESIDUAL_VARIANCE, paper.R_SQUARED]
    columns: dict[str, Any] = {"": [*paper.TABLE_5, "residual variance", "R-squared"]}
    columns |= {"Paper": [row[0] for row in printed], "Paper, s.d.": [row[1] for row in printed]}
    columns["Paper, %"] = [*(row[2] for row in paper.TABLE_5.values()), None, None]
    for preset, run in runs.items():
        names = [*(f"eta{index}" for index in range(count)), "residual_variance", "r_squared"]
        values = _by_draw(run.calibrated, names)
        errors = _by_draw(run.calibrated, [f"se{index}" for index in range(count)])
        significant = 100 * (np.abs(values[:count]) > _CRITICAL_VALUE * errors).mean(axis=1)
        columns[preset.title()] = values.mean(axis=1)
        columns[f"{preset.title()}, s.d."] = _spread(values)
        columns[f"{preset.title()}, %"] = [*significant, None, None]
    # Four digits would show every R-squared as 1.
    means_shown = {n: [*columns[n][:-1], f"{columns[n][-1]:.6f}"] for n in map(str.title, runs)}
    report.table(
        "table5",
        "The paper's Table 5: the regressions",
        columns | means_shown,
        formats={name: ".0f" for name in columns if name.endswith("%")},
        note="Means and standard deviations across draws, and the percentage significant at 5%.",
    )
    means, spreads, shares = (columns[f"Published{end}"] for end in ("", ", s.d.", ", %"))
    for row, (name, (mean, spread, share, tolerance)) in enumerate(paper.TABLE_5.items()):
        report.claims(
            [
                Claim.near(f"Table 5: {name}, mean", mean, means[row], tolerance),
                Claim.near(f"Table 5: {name}, percent significant", share, shares[row], 12),
            ]
        )
        if name.startswith("z_m"):
            reason = "the printed spread is about ten times ours, for no reason that we found"
            report.claims(
                [Claim.not_reproducible(f"Table 5: {name}, s.d.", spread, spreads[row], reason)]
            )
    reason = "the printed figure looks like a variance squared again"
    variance = paper.RESIDUAL_VARIANCE[0]
    report.claims(
        [
            Claim.not_reproducible("Table 5: residual variance", variance, means[-2], reason),
            Claim.near("Table 5: R-squared", paper.R_SQUARED[0], means[-1], 5e-5),
        ]
    )
