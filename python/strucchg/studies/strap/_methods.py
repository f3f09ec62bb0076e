"""The stable path by the paper's shooting method, and in continuous time."""

from __future__ import annotations

import numpy as np

import strucchg as sc
from strucchg.economies import strap, strap_continuous
from strucchg.reports import Claim, Report, draw_lines
from strucchg.studies.strap._solutions import YEARS, Solutions


def compare_methods(report: Report, solutions: Solutions) -> None:
    """Add a section, and the gaps between methods as checks."""
    report.section("Shooting and continuous time")
    report.text(
        "The paper solves by double-recursive shooting. Keeping 95% of each shot, as it does, "
        "leaves errors of 0.2% or more, so shots here restart from the last year on which two "
        "bracketing paths agree. The paper's theory is in continuous time and its simulations are "
        "annual: with the same numbers read as instantaneous rates, these are different economies."
    )
    paths = {}
    for time, economy in (("Annual", strap), ("Continuous", strap_continuous)):
        try:
            paths[time] = economy.stable_path(YEARS, **solutions.settings)
            shot = economy.stable_path(YEARS, method=sc.ForwardShooting(), **solutions.settings)
        except sc.StrucchgError as error:
            report.note(f"{time} time: the methods were not compared at these parameters. {error}")
            continue
        gap = float(np.abs(shot["k"] / paths[time]["k"] - 1).max())
        name = f"{time.lower()} time: shooting against relaxation, largest gap in capital"
        report.claims([Claim.check(name, gap, 1e-8)])
    left, right = report.figure("continuous-time", "The stable path in both kinds of time.", 1, 2)
    capital = {time: path["k"] for time, path in paths.items()}
    draw_lines(left, YEARS, capital, xlabel="Year", ylabel="Capital over Z", title="Capital")
    shares = {time: path["share_manufacturing"] for time, path in paths.items()}
    labels = {"xlabel": "Year", "ylabel": "Share of value added", "title": "Manufacturing"}
    draw_lines(right, YEARS, shares, **labels, percent=True, log=False)
