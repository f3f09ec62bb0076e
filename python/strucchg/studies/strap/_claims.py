"""The paper's published figures beside ours. Tolerances allow for its rounded parameters."""

from __future__ import annotations

from collections.abc import Iterator

from strucchg.reports import Claim
from strucchg.studies.strap._solutions import Solutions


def claims(solutions: Solutions) -> Iterator[Claim]:
    """Every verdict that the solved variants allow."""
    by_variant = {
        "benchmark": _benchmark,
        "log_utility": _log_utility,
        "manufacturing_investment": _manufacturing_investment,
        "cobb_douglas_investment": _cobb_douglas_investment,
        "nonhomothetic": _nonhomothetic,
    }
    for variant in solutions.paths:
        yield from by_variant[variant](solutions)


def _benchmark(solutions: Solutions) -> Iterator[Claim]:
    year, height = solutions.peak()
    for name, series, published, tolerance in (
        ("manufacturing share", "share_manufacturing", {1870: 0.28, 2000: 0.30}, 0.01),
        ("growth", "growth", {1900: 0.043, 2000: 0.026}, 0.0005),
        ("numeraire growth", "numeraire_growth", {1900: 0.047, 2000: 0.030}, 0.0015),
        ("investment rate", "investment_rate", {1900: 0.22, 2000: 0.24}, 0.011),
    ):
        for date, value in published.items():
            yield Claim.near(f"{name} {date}", value, solutions.value(series, date), tolerance)
    yield Claim.near("manufacturing share at its peak", 0.38, height, 0.01)
    yield Claim.near("year of the manufacturing peak", 1927, year, 3)
    past, future = solutions.limits["benchmark"]
    yield Claim.near("interest rate, far past", 0.17, past.interest_rate, 0.002)
    yield Claim.near("interest rate, far future", 0.05, future.interest_rate, 0.002)
    yield Claim.near("investment rate, far past", 0.20, past.investment_rate, 0.01)
    yield Claim.near(
        "fall in the interest rate, 1750-2050", 0.11, _fall(solutions, "benchmark"), 0.008
    )
    yield Claim.near("half-life after the jump, years", 8, solutions.jump.half_life, 0.6)


def _fall(solutions: Solutions, variant: str, series: str = "interest_rate") -> float:
    return solutions.value(series, 1750, variant) - solutions.value(series, 2050, variant)


def _log_utility(solutions: Solutions) -> Iterator[Claim]:
    past, _ = solutions.limits["log_utility"]
    early, fall = (
        solutions.value("interest_rate", 1750, "log_utility"),
        _fall(solutions, "log_utility"),
    )
    yield Claim.near("log utility: investment rate, far past", 0.31, past.investment_rate, 0.01)
    yield Claim.near("log utility: interest rate 1750", 0.08, early, 0.008)
    yield Claim.near("log utility: fall in the interest rate, 1750-2050", 0.05, fall, 0.008)


def _manufacturing_investment(solutions: Solutions) -> Iterator[Claim]:
    variant, label = "manufacturing_investment", "manufacturing investment"
    (past, future), (base_past, base_future) = (
        solutions.limits[variant],
        solutions.limits["benchmark"],
    )
    excess = future.interest_rate - base_future.interest_rate
    yield Claim.near(f"{label}: interest rate, far past", 0.145, past.interest_rate, 0.006)
    yield Claim.near(f"{label}: final interest rate over the benchmark's", 0.01, excess, 0.006)
    growth = solutions.paths[variant]["growth"]
    yield Claim.not_reproducible(
        f"{label}: growth",
        "rises",
        f"from {growth[0]:.1%} to {growth[-1]:.1%}",
        "the paper's own early interest rate implies early consumption growth above 6%",
    )
    yield Claim.not_reproducible(
        f"{label}: early investment rate less the benchmark's",
        -0.005,
        past.investment_rate - base_past.investment_rate,
        "the closed-form limits at the printed parameters do not give it",
    )


def _cobb_douglas_investment(solutions: Solutions) -> Iterator[Claim]:
    variant, label = "cobb_douglas_investment", "Cobb-Douglas investment"
    peak, base = solutions.peak(variant)[1], solutions.peak()[1]
    text = f"peak {peak:.3f} against {base:.3f}"
    yield Claim.direction(f"{label}: manufacturing hump", "flatter", text, holds=peak < base)
    for series in ("growth", "interest_rate"):
        fall, base = _fall(solutions, variant, series), _fall(solutions, "benchmark", series)
        text = f"falls by {fall:.1%} against {base:.1%}"
        name = f"{label}: {series.replace('_', ' ')}, 1750-2050"
        yield Claim.direction(name, "flatter", text, holds=abs(fall) < abs(base))


def _nonhomothetic(solutions: Solutions) -> Iterator[Claim]:
    label = "non-homothetic demand"
    (year, peak), (_, base) = solutions.peak("nonhomothetic"), solutions.peak()
    text = f"peak {peak:.3f} against {base:.3f}"
    yield Claim.direction(f"{label}: manufacturing hump", "sharper", text, holds=peak > base)
    share, base = (
        solutions.value("share_agriculture", 1850, v) for v in ("nonhomothetic", "benchmark")
    )
    text = f"agriculture {share:.3f} in 1850 against {base:.3f}"
    yield Claim.direction(f"{label}: start of the change", "later", text, holds=share > base)
    yield Claim.not_reproducible(
        f"{label}: levels",
        None,
        f"peak {peak:.3f} in {year}",
        "levels depend on the units of consumption, which the paper does not state",
    )
