from collections.abc import Sequence

from numpy.typing import ArrayLike

from strucchg._types import Array

def use_instruction_set(name: str) -> None: ...

class Preferences:
    def __init__(
        self,
        band: Sequence[int],
        survival: Array,
        curvature: Array,
        log_weight: Array,
        beta: float,
        constant_frisch: bool,
    ) -> None: ...

class Households:
    def __init__(
        self,
        preferences: Preferences,
        interest: Array,
        wages: Array,
        housework: Array,
        assets: Array,
    ) -> None: ...
    def lives(self) -> Array: ...
    def first_entrants(self) -> Array: ...
    def differentiate(
        self, log_gross_interest: Array, log_wages: Array, assets: Array
    ) -> Array: ...

class Markets:
    def __init__(
        self,
        preferences: Preferences,
        technology: Sequence[float],
        exogenous: Array,
        assets: Array,
        masses: Array,
        terminal: tuple[float, Array, float],
    ) -> None: ...
    def evaluate(self, unknowns: Array, keep_lives: bool = False) -> Array: ...
    def differentiate(self, unknowns: Array, productivity: Array) -> Array: ...
    def clear(
        self, factors: Factors, guess: Array, tolerance: float, most_iterations: int
    ) -> tuple[Array, int, float]: ...
    def respond(
        self, factors: Factors, productivity: Array, tolerance: float, most_iterations: int
    ) -> tuple[Array, int, float]: ...
    def outcomes(self, changes: bool = False) -> Array: ...
    def lives(self, dates: int) -> Array: ...

class Factors:
    def __init__(self, markets: Markets, stationary: bool) -> None: ...
    @property
    def rows(self) -> int: ...
    def solve(self, residuals: ArrayLike) -> Array: ...
