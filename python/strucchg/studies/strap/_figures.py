"""The paper's figures 1 to 5, drawn from our solutions."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from strucchg._types import Array
from strucchg.economies import strap
from strucchg.reports import COLOURS, GREY, Report, draw_lines, label_axes, legend_below
from strucchg.studies.strap._solutions import DEPARTURES, JUMP_YEARS, YEARS, Solutions

VARIANT_LABELS = {
    "benchmark": "Benchmark",
    "log_utility": "Log utility",
    "manufacturing_investment": "Investment from manufacturing",
    "cobb_douglas_investment": "Cobb-Douglas investment",
    "nonhomothetic": "Non-homothetic demand",
}
_CAPITAL = "Normalised capital k"


def _rates(
    axes: Axes, title: str, unit: str, lines: dict[str, Array], years: range = YEARS
) -> None:
    draw_lines(axes, years, lines, xlabel="Year", ylabel=unit, title=title, percent=True)


def _shares(solutions: Solutions, prefix: str) -> dict[str, Array]:
    path = solutions.paths["benchmark"]
    return {name.capitalize(): path[prefix + name] for name in strap.SECTORS.values()}


def transformation(report: Report, solutions: Solutions) -> None:
    """Figure 1."""
    path = solutions.paths["benchmark"]
    shares, growth, investment = report.figure(
        "figure-1",
        "Structural transformation, growth and investment (the paper's figure 1). Shares are at "
        "current prices; growth is that of chained Fisher GDP to the next year.",
        columns=3,
    )
    _rates(shares, "Sector shares", "Share of value added", _shares(solutions, "share_"))
    _rates(growth, "Real GDP growth", "Per year", {"": path["growth"]})
    _rates(investment, "Investment rate", "Share of GDP", {"": path["investment_rate"]})
    legend_below(shares, columns=3)


def growth_dynamics(report: Report, solutions: Solutions) -> None:
    """Figure 2."""
    path = solutions.paths["benchmark"]
    interest, price, rental, shares = report.figure(
        "figure-2",
        "What moves the interest rate (the paper's figure 2). In the last panel, lines with marks "
        "are shares of investment and plain lines shares of value added.",
        rows=2,
        columns=2,
    )
    _rates(interest, "Interest rate, in consumption", "Per year", {"": path["interest_rate"]})
    change = path["relative_price"][1:] / path["relative_price"][:-1] - 1
    _rates(price, "Relative price of investment", "Change per year", {"": change}, YEARS[:-1])
    _rates(rental, "Rental rate, in investment goods", "Per year", {"": path["rental_rate"]})
    for colour, values in zip(
        COLOURS, _shares(solutions, "investment_share_").values(), strict=False
    ):
        shares.plot(YEARS, values, "+-", color=colour, markevery=20, linewidth=0.8)
    _rates(shares, "Investment and value added", "Share", _shares(solutions, "share_"))


def productivity_jump(report: Report, solutions: Solutions) -> None:
    """Figure 3."""
    jump, shown = solutions.jump, slice(0, 61)
    capital, growth, investment = report.figure(
        "figure-3",
        "An unexpected 10% rise in all productivities in 1900 (the paper's figure 3). Capital is "
        "divided by the old productivity index throughout, so the new stable path lies higher.",
        columns=3,
    )
    paths = {"Transition": jump.path, "Old stable path": jump.before, "New stable path": jump.after}
    levels = {
        label: (path["k"] * np.exp(path["log_z"] - jump.before["log_z"]))[shown]
        for label, path in paths.items()
    }
    draw_lines(capital, JUMP_YEARS[shown], levels, xlabel="Year", ylabel=_CAPITAL, title="Capital")
    paths = {"Transition": jump.path, "Both stable paths": jump.before}
    for axes, name, title, unit in (
        (growth, "growth", "Real GDP growth", "Per year"),
        (investment, "investment_rate", "Investment rate", "Share of GDP"),
    ):
        lines = {label: path[name][shown] for label, path in paths.items()}
        _rates(axes, title, unit, lines, JUMP_YEARS[shown])


def convergence(report: Report, solutions: Solutions) -> None:
    """Figure 4."""
    panels = report.figure(
        "figure-4",
        "Convergence in capital and spending (snapshots of the paper's figure 4). Two economies "
        "start from the same k a century apart. Dots mark each economy in that year; arrows give "
        "the direction of that year's laws of motion.",
        rows=2,
        columns=2,
        sharex=True,
        sharey=True,
    )
    stable = solutions.paths["benchmark"]
    past, future = solutions.limits["benchmark"]
    points = np.hstack(
        [[[past.k, future.k], [past.c, future.c]]]
        + [[path["k"], path["c"]] for path in (stable, *solutions.transitions.values())]
    )
    k, c = np.meshgrid(*(np.linspace(0.92 * x.min(), 1.05 * x.max(), 13) for x in points))
    for axes, year in zip(panels, (1800, *DEPARTURES, 2050), strict=True):
        dk, dc = _motion(solutions, year, k, c)
        length = np.hypot(dk / np.ptp(k), dc / np.ptp(c)) * 22
        axes.quiver(
            k,
            c,
            dk / length,
            dc / length,
            color="#bbbbbb",
            angles="xy",
            scale_units="xy",
            scale=1,
            width=0.003,
        )
        axes.plot(stable["k"], stable["c"], "-", color="black", label="Stable path")
        axes.plot(solutions.value("k", year), solutions.value("c", year), "o", color="black")
        axes.plot(past.k, past.c, "^", color=GREY, label="Far past")
        axes.plot(future.k, future.c, "s", color=GREY, label="Far future")
        for (start, path), colour in zip(
            solutions.transitions.items(), COLOURS[1::-1], strict=True
        ):
            so_far = slice(0, max(year - start + 1, 0))
            trail = path["k"][so_far], path["c"][so_far]
            marked = [-1] if year >= start else None
            axes.plot(*trail, "o--", label=f"From {start}", color=colour, markevery=marked)
        label_axes(axes, xlabel=_CAPITAL, ylabel="Normalised spending c", title=str(year))
    _legend_below(panels, columns=5)


def _motion(solutions: Solutions, year: int, k: Array, c: Array) -> tuple[Array, Array]:
    """One year's change in k and c from any point, by the two laws of motion."""
    values = strap.calibration("benchmark", **solutions.settings)
    alpha, delta, beta, theta = (values[name] for name in ("alpha", "delta", "beta", "theta"))
    g = np.exp(solutions.value("log_z", year + 1) - solutions.value("log_z", year))
    price = solutions.value("relative_price", year + 1) / solutions.value("relative_price", year)
    k_next = (k**alpha + (1 - delta) * k - c) / g
    gross = 1 - delta + alpha * np.where(k_next > 0, k_next, np.nan) ** (alpha - 1)
    return k_next - k, c * ((beta * gross * price ** (1 - theta)) ** (1 / theta) / g - 1)


def alternatives(report: Report, solutions: Solutions) -> None:
    """Figure 5, with the non-homothetic economy added."""
    panels = report.figure(
        "figure-5",
        "Alternative models (the paper's figure 5), and non-homothetic demand.",
        rows=3,
        columns=2,
    )
    series = (
        ("share_agriculture", "Agriculture", "Share of value added"),
        ("growth", "Real GDP growth", "Per year"),
        ("share_manufacturing", "Manufacturing", "Share of value added"),
        ("investment_rate", "Investment rate", "Share of GDP"),
        ("share_services", "Services", "Share of value added"),
        ("interest_rate", "Interest rate", "Per year"),
    )
    for axes, (name, title, unit) in zip(panels, series, strict=True):
        _rates(axes, title, unit, {VARIANT_LABELS[v]: p[name] for v, p in solutions.paths.items()})
    _legend_below(panels, columns=3)


def _legend_below(panels: list[Axes], columns: int) -> None:
    for axes in panels:
        if legend := axes.get_legend():
            legend.remove()
    handles = panels[0].get_legend_handles_labels()
    panels[0].figure.legend(*handles, loc="outside lower center", ncols=columns, frameon=False)
