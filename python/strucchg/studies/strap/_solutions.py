"""Everything that the study's figures and verdicts are drawn from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import strucchg as sc
from strucchg.economies import strap

YEARS = range(1750, 2151)
JUMP_YEARS = range(1900, 2001)
DEPARTURES = (1850, 1950)
# The paper's 3.5 at its calibration, placed alike between the two asymptotes at any other.
_COMMON_START = (3.5 - 1.77697919931) / (5.75794604493 - 1.77697919931)


@dataclass(frozen=True)
class Solutions:
    """`paths` and `limits` (past, future) go by variant; `left_out` says why one is missing."""

    settings: Mapping[str, float]
    paths: dict[str, sc.Path]
    limits: dict[str, tuple[strap.Asymptote, strap.Asymptote]]
    left_out: dict[str, str]
    jump: strap.Jump
    transitions: dict[int, sc.Path]

    def value(self, name: str, year: int, variant: str = "benchmark") -> float:
        return float(self.paths[variant][name][YEARS.index(year)])

    def peak(self, variant: str = "benchmark") -> tuple[int, float]:
        """The year and height of manufacturing's largest share."""
        shares = self.paths[variant]["share_manufacturing"]
        return YEARS[int(shares.argmax())], float(shares.max())


def solve_all(benchmark: sc.Path, settings: Mapping[str, float]) -> Solutions:
    """Solve each variant as its own changes on top of the user's `settings`."""
    paths, limits, left_out = {"benchmark": benchmark}, {}, {}
    for variant, changes in strap.VARIANTS.items():
        values = {**settings, **changes}
        try:
            if variant not in paths:
                paths[variant] = strap.stable_path(YEARS, variant, method=None, **values)
        except sc.StrucchgError as error:
            left_out[variant] = str(error)
            continue
        limits[variant] = (
            strap.asymptote("past", variant, continuous=False, **values),
            strap.asymptote("future", variant, continuous=False, **values),
        )
    past, future = limits["benchmark"]
    k = past.k + _COMMON_START * (future.k - past.k)
    transitions = {
        year: strap.transition(range(year, YEARS.stop), k, "benchmark", method=None, **settings)
        for year in DEPARTURES
    }
    jump = strap.productivity_jump(JUMP_YEARS, 1.1, "benchmark", **settings)
    return Solutions(settings, paths, limits, left_out, jump, transitions)
