from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from strucchg._types import Array

OPERATIONS: list[str]
LAPACK_FROM: int

def instruction_sets() -> list[str]: ...
def instruction_set() -> str: ...
def use_instruction_set(name: str, /) -> None: ...

class Tape:
    def __init__(
        self,
        code: NDArray[np.int32],
        constants: Sequence[float],
        ports: NDArray[np.int32],
        registers: int,
    ) -> None: ...

class Program:
    def __init__(self, constants: Tape, forcing: Tape, main: Tape) -> None: ...
    def evaluate(
        self, periods: int, parameters: Array, series: Array, variables: Array
    ) -> Array: ...

class NewtonSystem:
    def __init__(
        self,
        program: Program,
        positive: Sequence[bool],
        kept: Sequence[int],
        states: int,
        constants: Sequence[int],
        expansion: Sequence[tuple[int, int, int, int]],
        direct: Sequence[tuple[int, int, int, int]],
        leads: Sequence[tuple[int, int, int]],
        right: Sequence[int],
    ) -> None: ...

class Workspace:
    def __init__(
        self, system: NewtonSystem, periods: int, lapack: object, pivot_across_periods: bool
    ) -> None: ...
    def newton(
        self,
        parameters: Array,
        series: Array,
        values: Array,
        offsets: Array | None,
        start: int,
        end: int,
        feedback: Array | None,
        tolerance: float,
        max_iterations: int,
        damped: bool,
    ) -> tuple[int, int, float, int]: ...
    def solve_linear(
        self,
        parameters: Array,
        series: Array,
        values: Array,
        offsets: Array | None,
        start: int,
        end: int,
        feedback: Array | None,
        start_shift: Array | None,
        end_shift: Array | None,
    ) -> Array | None: ...

class PointSystem:
    def __init__(
        self, stages: Sequence[Program], tears: Sequence[int], positive: Sequence[bool]
    ) -> None: ...

def shoot(
    step: PointSystem,
    opening: PointSystem | None,
    slack_step: PointSystem | None,
    ending: PointSystem | None,
    parameters: Array,
    series: Array,
    ends: Array,
    length: int,
    wanted: int,
    backward: bool,
    target_row: int,
    target: float,
    dying_side: int,
    miss_slope: int,
    linear_gap: float,
    tolerance: float,
    iterations: int,
    integration_tolerance: float,
) -> tuple[int, Array, float, int]: ...
