"""Parameter values, the calendar, and what the calibration must match."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from numbers import Real

from strucchg._errors import ModelError, raise_together, suggestion
from strucchg.economies.pea._equations import SECTORS

QUARTERS = 400
FIRST_SAMPLED = 145  # 1947Q1. The quarters before it only let the start fade.
SAMPLE = slice(FIRST_SAMPLED - 1, QUARTERS)
YEARS = range(1947, 2011)

#: Each sector's log productivity is A + g t, plus its cycle.
TRENDS = tuple(f"{kind}_{j}" for kind in "Ag" for j in SECTORS)

TEXTBOOK = {
    "theta": 0.3,
    "alpha": 0.3,
    "beta": 0.99,
    "delta": 0.015,
    "rho": 0.9,
    "mu": 0.8478,
    **{"omega_a": 0.021, "omega_m": 0.169, "omega_s": 0.810},
    **{"cbar_a": -0.2730, "cbar_m": 0.0, "cbar_s": 2.2714},
    **{"sigma_a": 0.0035, "sigma_m": 0.0116, "sigma_s": 0.00001},
    "k0": 0.4,
}
#: Relative prices at both ends of the sample, and the factor by which spending grows from 1.
TARGETS = {
    **{"p_a_first": 0.62, "p_a_last": 1.11, "p_s_first": 0.32, "p_s_last": 1.12},
    "growth": 8.106,
}
PRESETS: dict[str, dict[str, float]] = {"textbook": {}, "published": {"theta": 0.7}}

# By the start of the name: the test, and its wording.
_RANGES: dict[tuple[str, ...], tuple[Callable[[float], bool], str]] = {
    ("theta", "alpha", "beta"): (lambda x: 0 < x < 1, "between 0 and 1"),
    ("delta",): (lambda x: 0 <= x <= 1, "from 0 to 1"),
    ("rho",): (lambda x: -1 < x < 1, "between -1 and 1"),
    ("mu", "omega", "k0", "p_", "growth"): (lambda x: x > 0, "positive"),
    ("sigma",): (lambda x: x >= 0, "zero or positive"),
    ("cbar", "A_", "g_"): (lambda x: True, "a finite number"),
}


def checked_values(preset: str, given: Mapping[str, float]) -> dict[str, float]:
    """The preset with the user's changes. It holds only those trends that the user gave."""
    if preset not in PRESETS:
        raise ModelError(
            f"There is no preset {preset!r}; choose from {', '.join(PRESETS)}."
            + suggestion(str(preset), PRESETS)
        )
    known = [*TEXTBOOK, *TARGETS, *TRENDS]
    mistakes = [
        f"The economy has no parameter {name!r}.{suggestion(name, known)}"
        for name in given
        if name not in known
    ]
    for starts, (holds, wording) in _RANGES.items():
        mistakes += [
            f"{name} must be {wording}; it is {x!r}."
            for name, x in given.items()
            if name in known
            and name.startswith(starts)
            and not (isinstance(x, Real) and math.isfinite(x) and holds(x))
        ]
    if ("A_m" in given) != ("g_m" in given):
        mistakes.append("Give both A_m and g_m, or neither: they are calibrated together.")
    raise_together(mistakes)
    return TEXTBOOK | TARGETS | PRESETS[preset] | {name: float(x) for name, x in given.items()}
