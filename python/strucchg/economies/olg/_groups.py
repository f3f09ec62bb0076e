"""How couples, workers and productivity factors are numbered."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from strucchg._types import Array

#: Couples by the education of the husband, then of the wife.
TYPES = ("ll", "lh", "hl", "hh")
#: The education of each spouse, by sex (women first) and type of couple.
EDUCATION = np.array([[0, 1, 0, 1], [0, 0, 1, 1]])
SEXES = ("women", "men")
LEVELS = ("low", "high")
US_BANDS = {"young": 10, "prime": 25, "old": 5}


@dataclass(frozen=True)
class Groups:
    """Labour groups, numbered ``2 * bands * sex + 2 * band + education`` from 0."""

    bands: tuple[str, ...]

    def __len__(self) -> int:
        return 4 * len(self.bands)

    @property
    def factors(self) -> tuple[str, ...]:
        """The productivity factors: one for each sex, education and band."""
        return ("f", "m", "l", "h", *self.bands)

    @property
    def shocks(self) -> tuple[str, ...]:
        """The variables that have innovations."""
        return ("lnA", *self.factors)

    @cached_property
    def loadings(self) -> Array:
        """The dummies, groups by factors, that turn factors into log efficiencies."""
        sex, band, education = np.unravel_index(range(len(self)), (2, len(self.bands), 2))
        dummies = np.eye(len(self.factors))
        return np.asarray(dummies[sex] + dummies[2 + education] + dummies[4 + band])

    @cached_property
    def members(self) -> dict[str, Array]:
        """For each sex, education and band by name, 1 for the groups in it and 0 for the rest."""
        return dict(zip((*SEXES, *LEVELS, *self.bands), self.loadings.T, strict=True))

    def describe(self, group: int) -> str:
        """A group in words, such as ``"group 0 (women, young, low education)"``."""
        sex, band, education = np.unravel_index(group, (2, len(self.bands), 2))
        return f"group {group} ({SEXES[sex]}, {self.bands[band]}, {LEVELS[education]} education)"


def band_of_age(bands: Mapping[str, int]) -> NDArray[np.int64]:
    """The band of each working age."""
    return np.repeat(np.arange(len(bands)), list(bands.values()))


def group_of_spouse(bands: Mapping[str, int]) -> NDArray[np.int64]:
    """The group of each worker, by sex, age and type of couple."""
    sex = np.arange(2)[:, None, None]
    return np.asarray(2 * len(bands) * sex + 2 * band_of_age(bands)[:, None] + EDUCATION[:, None])


def couple_shares(women: float | Array, men: float | Array, correlation: float) -> Array:
    """The share of each type among new couples, on the last axis, given the college shares."""
    both = women * men + correlation * np.sqrt(women * (1 - women) * men * (1 - men))
    return np.stack([1 - women - men + both, women - both, men - both, both], axis=-1)
