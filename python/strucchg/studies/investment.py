"""García-Santana, Pijoan-Mas and Villacorta: investment demand and structural change."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from strucchg import BackwardShooting, ForwardShooting, Path, Relaxation
from strucchg._errors import SolveError, StrucchgError
from strucchg._types import Array
from strucchg.economies.investment import Economy
from strucchg.reports import GREY, Claim, Report, draw_lines
from strucchg.studies._study import Outcome, Request, Study

_DATES = 151
_SHOWN = np.arange(101)
_HORIZON = 120
_METHODS: dict[str, Any] = {
    "relaxation": Relaxation(),
    "forward": ForwardShooting(),
    "backward": BackwardShooting(),
}
_PARAMETERS = ("alpha", "delta", "beta", "sigma", "eps", "rho_c", "rho_x", "k_0")
_COLUMNS = "B B_a B_m B_s chi tau k c y inv_rate sc_a sc_m sx_a sx_m va_a va_m nu_m nu_c"
_SECTORS = {"a": "Agriculture", "m": "Manufacturing", "s": "Services"}

_ERRATA = (
    ("E.35", "(y/k)^(-eps) in the return", "(y/k)^(1-eps), as in E.10",
     "Euler residual of 0.16 at the planner's optimum"),
    ("E.36", "the last sum times nu_c", "no such factor", "a resource gap of 29% of output"),
    ("E.13", "beta", "beta/(1+tau)", "k* is 11.3% too high at tau = 0.01"),
    ("E.26", "productivity to the power 1", "power eps, as in E.21",
     "R* = 0.332 against a marginal product of 0.122"),
    ("E.3 and the Lagrangian", "no wedge", "beta/(1+tau) for beta",
     "E.10 and E.34 do not follow otherwise"),
    ("Section E.5", "consumption output equals the basket", "the basket less the value of cbar",
     "its own law of motion has that term"),
    ("F, Leontief rule", "the basket is pinned whenever a constraint binds",
     "only while the multiplier is at most 1", "it implies a negative price of manufactures"),
    ("F, backward stopping rules", "K(1) is compared with initial capital", "K(0)",
     "the path starts 6.4% below initial capital"),
    ("F, forward step 3", "paths run for 2000 periods", "stop at collapse; keep the trusted part",
     "2000 periods need about 130 digits"),
    ("F, forward step 4", "a bracket below 1e-20", "stop at the precision of doubles",
     "their spacing is 2.2e-16, so the loop never ends"),
    ("F, constrained step 3", "cases follow the violated constraints",
     "a violated constraint may end up slack", "two demands can be negative while one binds"),
    ("Notation", "rho in E.7 and in section E.5; E.32 cited after E.6; E.12 as capital/output",
     "rho_x and eps; E.6; output/capital", "by inspection"),
)  # fmt: skip


def _run(request: Request) -> Outcome:
    economy = Economy().replace(**request.parameters)
    method = _METHODS[request.method]
    request.progress("the transition")
    baseline = economy.solve(_DATES, method=method)
    no_wedge = economy.counterfactual(tau=0).solve(_DATES, method=method)
    files = {"path.csv": _columns(baseline), "nowedge.csv": _columns(no_wedge)}
    if request.only_path:
        return Outcome(files)

    report = Report(
        "Investment demand and structural change",
        source="García-Santana, Pijoan-Mas and Villacorta (2021), Econometrica 89(6),"
        " web appendices E and F.",
        summary="Investment uses more manufactures than consumption does, so a hump in the"
        " investment rate adds to the hump in manufacturing. The calibration is illustrative.",
    )
    report.note(
        "The calibration is illustrative. The paper's main text and estimates were not available,"
        " so no number here is the paper's: this report shows its model and its algorithms."
    )
    report.claims(
        [
            Claim.not_reproducible(
                "the paper's estimates and simulations",
                None,
                None,
                "only the web appendix was available, and it gives no calibration",
            )
        ]
    )
    report.errata(_ERRATA)
    sections: dict[str, Callable[[], None]] = {
        "The transition": lambda: _transition(report, economy, baseline),
        "Three methods": lambda: _methods(report, economy),
        "The wedge": lambda: _wedge(report, economy, baseline),
        "No wedge: the constraints bind": lambda: _constraints(report, economy, baseline, no_wedge),
        "Counterfactuals": lambda: _counterfactuals(report, economy, baseline),
    }
    for title, fill in sections.items():
        request.progress(title.lower())
        report.section(title)
        fill()
    return Outcome(files, report)


def _columns(path: Path) -> dict[str, Any]:
    return {"t": np.arange(_DATES), **{name: path[name] for name in _COLUMNS.split()}}


def _draw(axes: Any, lines: dict[str, Array], ylabel: str, title: str, **style: bool) -> None:
    shown = {name: values[: len(_SHOWN)] for name, values in lines.items()}
    dates = _SHOWN[: len(next(iter(shown.values())))]
    draw_lines(axes, dates, shown, xlabel="Year", ylabel=ylabel, title=title, **style)


def _transition(report: Report, economy: Economy, path: Path) -> None:
    rate, manufacturing = path["inv_rate"], path["va_m"]
    report.text(
        f"The investment rate starts at {rate[0]:.1%} and is highest, at {rate.max():.1%}, in year"
        f" {rate.argmax()}. Manufacturing starts at {manufacturing[0]:.1%} of value added and is"
        f" highest, at {manufacturing.max():.1%}, in year {manufacturing.argmax()}."
    )
    if rate.min() < 0:
        report.note(
            f"Investment is negative in {np.count_nonzero(rate < 0)} years, which the model does"
            " not allow. These parameters are outside its range."
        )
    axes = report.figure("transition", "The baseline. The grey line is the balanced path.", 2, 2)
    _draw(axes[0], {"k": path["k"]}, "Efficiency units", "Capital")
    axes[0].axhline(economy.balanced_growth().k, color=GREY, linewidth=0.8)
    _draw(axes[1], {"rate": rate}, "Share of output", "Investment rate", percent=True)
    for panel, prefix, title in ((axes[2], "va", "Value added"), (axes[3], "sc", "Consumption")):
        shares = {name: path[f"{prefix}_{sector}"] for sector, name in _SECTORS.items()}
        _draw(panel, shares, "Share", title, percent=True)
    limits = [e.balanced_growth() for e in (economy, economy.counterfactual(tau=0))]
    names = ["Capital", "Output", "Consumption", "Rental rate", "Investment rate", "Growth factor"]
    report.table(
        "balanced-growth",
        "The balanced growth path, in efficiency units",
        {
            "": [*names, "Stable root", "Unstable root"],
            "Baseline": limits[0],
            "No wedge": limits[1],
        },
        formats=".4f",
    )


def _gap(first: Path, second: Path, name: str = "k") -> Array:
    return np.asarray(np.abs(first[name] / second[name] - 1))


def _methods(report: Report, economy: Economy) -> None:
    report.text(
        "Relaxation solves all years at once. The appendix shoots forward from initial capital, or"
        f" backward from the balanced path. With capital set to its limit in year {_HORIZON}, all"
        " three face the same problem and must agree."
    )
    axes = report.figure("methods", "Gaps in capital against relaxation, floored at 1e-16.", 1, 2)
    cases = {"Baseline": economy, "No wedge": economy.counterfactual(tau=0)}
    for panel, (case, variant) in zip(axes, cases.items(), strict=True):
        relaxed = variant.solve(_HORIZON, finite=True)
        infinite = variant.solve(_HORIZON)
        gaps = {}
        for name in ("forward", "backward"):
            claim = f"{case.lower()}: {name} shooting against relaxation, largest gap in capital"
            try:
                gap = _gap(variant.solve(_HORIZON, finite=True, method=_METHODS[name]), relaxed)
            except SolveError as error:
                report.claims([Claim.check(claim, math.nan, 1e-8, note=str(error))])
                continue
            gaps[f"{name.capitalize()} shooting"] = gap
            report.claims([Claim.check(claim, gap.max(), 1e-8)])
        gaps["Infinite horizon"] = _gap(infinite, relaxed)
        floored = {name: np.maximum(gap, 1e-16) for name, gap in gaps.items()}
        dates = np.arange(_HORIZON)
        draw_lines(
            panel, dates, floored, xlabel="Year", ylabel="Relative gap", title=case, log=True
        )


def _wedge(report: Report, economy: Economy, baseline: Path) -> None:
    t = np.arange(100)
    target = 0.20 - 0.04 * np.exp(-t / 10) + 0.08 * np.exp(-(((t - 45) / 25) ** 2))
    try:
        wedge = economy.recover_wedge(target)
        again = economy.counterfactual(tau=wedge.path).solve(len(t))["inv_rate"]
    except StrucchgError as error:
        report.note(f"No wedge explains the target investment rates. {error}")
        return
    report.text(
        "Any path of investment rates is the equilibrium for some wedge. The last wedge in the"
        f" sample, {wedge.last:.3f}, rests on the {wedge.future:g} assumed for later years and"
        " is not drawn. Wedges amplify noise, so smooth real data first."
    )
    left, right = report.figure("wedge", "An invented path of investment, and its wedge.", 1, 2)
    rates = {"Target": target, "Solved with the wedge": again, "Baseline": baseline["inv_rate"][t]}
    _draw(left, rates, "Share of output", "Investment rate", percent=True)
    wedges = {"Recovered": wedge.tau, "Baseline": baseline["tau"][: len(wedge.tau)]}
    _draw(right, wedges, "Rate a year", "Wedge", percent=True)
    error_of_return = np.abs(again - target).max()
    report.claims([Claim.check("the recovered wedge gives the target back", error_of_return, 1e-8)])


def _constraints(report: Report, economy: Economy, base: Path, free: Path) -> None:
    binding = np.flatnonzero(free["nu_c"] > 1e-12)
    report.text(
        "Without the wedge a poor economy saves much more, and would like to consume less than"
        " nothing of some goods. "
        + (
            f"A constraint binds in {len(binding)} years, the last being year {binding[-1]}."
            if binding.size
            else "At these parameters no constraint binds."
        )
    )
    left, right = report.figure("no-wedge", "The economy without a wedge.", 1, 2)
    rates = {"Baseline": base["inv_rate"], "No wedge": free["inv_rate"]}
    _draw(left, rates, "Share of output", "Investment rate", percent=True)
    early = slice(max(11, binding.max(initial=0) + 3))
    lines = {"Share of consumption": free["sc_m"][early], "Price mark-down": free["nu_m"][early]}
    _draw(right, lines, "Share", "Manufactures, no wedge", percent=True)

    leontief = economy.counterfactual(tau=0, rho_c=-math.inf)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The Leontief shortcut")  # The table shows it.
            paths = {
                "As calibrated": free,
                "Exact Leontief": leontief.solve(_DATES),
                "Shortcut": leontief.solve(_DATES, shortcut=True),
            }
    except StrucchgError as error:
        report.note(f"The Leontief economy was not solved. {error}")
        return
    report.table(
        "leontief",
        "The appendix's Leontief shortcut, with no wedge",
        {
            "Demand": list(paths),
            "Investment rate, year 0": [path["inv_rate"][0] for path in paths.values()],
            "Capital, year 1": [path["k"][1] for path in paths.values()],
            **{f"nu_m, year {t}": [path["nu_m"][t] for path in paths.values()] for t in range(3)},
        },
        formats=".4f",
        note="The shortcut is valid only while every mark-down nu is at most 1.",
    )


def _counterfactuals(report: Report, economy: Economy, baseline: Path) -> None:
    report.text(
        "Each experiment keeps the level of initial capital and has its own balanced path. Only"
        " 'No wedge' is defined in the appendix."
    )
    common = economy.indices(economy.drivers.length).consumption_productivity
    experiments: dict[str, dict[str, Any]] = {
        "Baseline": {},
        "No wedge": {"tau": 0},
        "Constant investment efficiency": {"chi": 1},
        "Equal sector productivity": dict.fromkeys(("B_a", "B_m", "B_s"), common),
        "No income effects": {"cbar": (0, 0, 0)},
    }
    paths, limits = {}, []
    for name, changes in experiments.items():
        try:
            variant = economy.counterfactual(**changes)
            paths[name] = variant.solve(_DATES)
            limits.append(variant.balanced_growth().k)
        except StrucchgError as error:
            report.note(f"'{name}' was not solved. {error}")
    left, right = report.figure("counterfactuals", "Counterfactual paths.", 1, 2)
    for axes, series, title in ((left, "inv_rate", "Investment"), (right, "va_m", "Manufacturing")):
        lines = {name: path[series] for name, path in paths.items()}
        _draw(axes, lines, "Share of output", title, percent=True)
    report.table(
        "counterfactuals",
        "Counterfactuals",
        {
            "Experiment": list(paths),
            "Long-run capital": limits,
            "Investment rate, year 0": [path["inv_rate"][0] for path in paths.values()],
            "Capital, year 50": [path["k"][50] for path in paths.values()],
            "Manufacturing share, year 50": [path["va_m"][50] for path in paths.values()],
        },
        formats=".4f",
    )
    rate = baseline["inv_rate"][_SHOWN].mean()
    held = rate * baseline["sx_m"] + (1 - rate) * baseline["sc_m"]
    (axes,) = report.figure("accounting", "What the moving investment rate adds, by accounting.")
    lines = {"Baseline": baseline["va_m"], "Investment rate held at its mean": held}
    _draw(axes, lines, "Share of value added", "Manufacturing", percent=True)


STUDY = Study(
    "investment",
    _run,
    {name: getattr(Economy, name) for name in _PARAMETERS},
    methods=tuple(_METHODS),
)
