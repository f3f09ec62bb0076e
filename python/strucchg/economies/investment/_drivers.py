"""The investment economy's paths of technology and of the wedge."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from strucchg._errors import raise_together
from strucchg._types import Array

SECTORS = ("a", "m", "s")


@dataclass(frozen=True, eq=False)
class Drivers:
    """Paths from date 0; a number stands for a constant path.

    After its last value each technology goes on at its last growth rate, and the wedge stays put.

    Attributes
    ----------
    B
        Labour-augmenting technology.
    B_a, B_m, B_s
        Productivity in agriculture, manufacturing and services.
    chi
        The efficiency of investment.
    tau
        The wedge between a date and the next: the discount factor is ``beta / (1 + tau)``.

    Examples
    --------
    >>> from strucchg.economies.investment import Drivers, Economy
    >>> drivers = Drivers(B=[1, 1.02], B_a=1, B_m=1, B_s=1, chi=1, tau=0)
    >>> round(float(Economy(drivers=drivers).solve(3)["B"][2]), 4)
    1.0404
    """

    B: Array
    B_a: Array
    B_m: Array
    B_s: Array
    chi: Array
    tau: Array

    def __post_init__(self) -> None:
        problems = []
        for name in self.names():
            floor = -1 if name == "tau" else 0
            try:
                path = np.array(getattr(self, name), dtype=float, ndmin=1)
            except (TypeError, ValueError):
                path = np.empty(0)
            if path.ndim != 1 or not path.size:
                problems.append(f"{name} must be a number, or a sequence of numbers from date 0.")
            elif (bad := np.flatnonzero(~(np.isfinite(path) & (path > floor)))).size:
                problems.append(
                    f"{name} must be finite and above {floor}, not {path[bad[0]]} (date {bad[0]})."
                )
            path.flags.writeable = False
            object.__setattr__(self, name, path)
        raise_together(problems)

    @classmethod
    def names(cls) -> tuple[str, ...]:
        """The names of the paths."""
        return tuple(field.name for field in fields(cls))

    @classmethod
    def illustrative(cls) -> Drivers:
        """A century of catching up, with a wedge that fades in 45 years. Not the paper's."""
        t = np.arange(102)
        caught_up = 1 - np.maximum(0, 1 - t / 100) ** 2
        return cls(
            B=1.02**t * np.exp(0.2 * caught_up),
            B_a=np.exp(1.2 * caught_up),
            B_m=np.exp(0.9 * caught_up),
            B_s=np.exp(0.1 * caught_up),
            chi=np.exp(0.15 * caught_up),
            tau=0.01 + 0.25 * np.maximum(0, 1 - t / 45) ** 2,
        )

    def replace(self, **paths: Any) -> Drivers:
        """A copy with some paths changed."""
        return replace(self, **paths)

    @property
    def length(self) -> int:
        """The number of dates in the longest path."""
        return max(len(getattr(self, name)) for name in self.names())

    def over(self, dates: int) -> Drivers:
        """The paths for exactly this many dates, cut or continued."""
        paths = {}
        for name in self.names():
            path = getattr(self, name)
            growth = 1.0 if name == "tau" or len(path) == 1 else path[-1] / path[-2]
            beyond = path[-1] * growth ** np.arange(1, dates - len(path) + 1)
            paths[name] = np.concatenate([path[:dates], beyond])
        return Drivers(**paths)

    def since(self, date: int) -> Drivers:
        """The paths from a later date, which becomes date 0."""
        longer = self.over(max(self.length, date + 2))
        return Drivers(**{name: getattr(longer, name)[date:] for name in self.names()})

    def sector_productivity(self) -> Array:
        """Sectors by dates. The three paths must have one length, as after `over`."""
        return np.array([self.B_a, self.B_m, self.B_s])
