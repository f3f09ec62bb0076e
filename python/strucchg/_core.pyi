from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from strucchg._types import Array

OPERATIONS: list[str]
LAPACK_FROM: int
LAPACK_SWEEP_FROM: int

def instruction_sets() -> list[str]: ...
def instruction_set() -> str: ...
def use_instruction_set(name: str, /) -> None: ...
def translate_after(vectors: int, /) -> int: ...
def loops_made() -> int: ...
def continue_series(data: Array, offset: int, count: int, grows: bool) -> Array: ...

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
    def evaluate_each(
        self, periods: int, parameters: Array, series: Array, variables: Array
    ) -> Array: ...

def solve_many(
    system: NewtonSystem,
    lapack: object,
    parameters: Array,
    series: Array,
    start: Array,
    levels: Array,
    tolerance: float,
    max_iterations: int,
) -> tuple[Array, NDArray[np.int32]]: ...

class NewtonSystem:
    def __init__(
        self,
        program: Program,
        positive: Sequence[bool],
        kept: Sequence[int],
        states: int,
        recursive: int,
        constants: Sequence[int],
        expansion: Sequence[tuple[int, int, int, int]],
        recursion: Sequence[tuple[int, int, int, int]],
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
    def respond(
        self,
        parameters: Array,
        series: Array,
        values: Array,
        start: int,
        end: int,
        feedback: Array | None,
        sizes: Array,
        error: float,
        to_start: Sequence[bool],
    ) -> tuple[Array, bool] | None: ...

class QuickSystem:
    def __init__(
        self, program: Program, tear: int | None, width: int, refresh: Program | None
    ) -> None: ...

class PointSystem:
    def __init__(
        self,
        stages: Sequence[Program],
        tears: Sequence[int],
        bounds: Sequence[tuple[float, float]],
        positive: Sequence[bool],
    ) -> None: ...

class SearchSettings:
    def __init__(
        self,
        damping: float,
        memory: int,
        tolerance: float,
        passes: int,
        restarts: int,
        moving_bounds: bool,
        /,
    ) -> None: ...

class CoefficientSearch:
    def __init__(
        self, settings: SearchSettings, corrected: Sequence[bool], start: Array, /
    ) -> None: ...
    def advance(self, change: Array, variances: Array, factor: Array, /) -> int: ...
    def reject(self) -> int: ...
    def coefficients(self) -> Array: ...
    def state(self) -> tuple[int, float, float]: ...

class Dynamics:
    def __init__(
        self,
        system: PointSystem,
        parameters: Array,
        series: Array,
        guide: Array,
        shocks: int,
        rule_size: int,
        own_parameters: int,
        /,
    ) -> None: ...
    def simulate(
        self,
        rules: Array,
        rule_by_path: bool,
        first_period: int,
        initial: Array,
        shocks: Array,
        own: Array,
        kept: Sequence[int],
        /,
    ) -> tuple[Array, NDArray[np.int64]]: ...
    def integrate(
        self,
        rules: Array,
        states: Sequence[int],
        nodes: Array,
        weights: Array,
        values: Array,
        threads: int,
        /,
    ) -> tuple[Array, tuple[int, int] | None]: ...
    def step_back(
        self,
        rules: Array,
        states: Sequence[int],
        nodes: Array,
        weights: Array,
        unit: Array,
        fit: Array,
        state_in_logs: Sequence[bool],
        term_in_logs: Sequence[bool],
        threads: int,
    ) -> tuple[int, int] | None: ...
    def fit_each(
        self,
        settings: SearchSettings,
        corrected: Sequence[bool],
        centre: Array,
        sources: Sequence[int],
        start: Array,
        initial: Array,
        inputs: Array,
        /,
    ) -> tuple[Array, Array, Array, Array, Array]: ...

def shoot(
    step: PointSystem,
    slack_step: PointSystem | None,
    quick_step: QuickSystem | None,
    opening: PointSystem | None,
    slack_opening: PointSystem | None,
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
    floor: float | None,
    overshoot: float | None,
    integration_tolerance: float,
) -> tuple[int, Array, float, int, int]: ...

class Dependence:
    def __init__(
        self,
        unknowns: int,
        shown: int,
        parameters: Sequence[tuple[int, int]],
        initial: Sequence[tuple[int, int]],
        terminal: Sequence[tuple[int, int]],
        equations: Program,
        equation_slopes: Sequence[tuple[int, int, int]],
        outputs: Program,
        by_unknown: Sequence[tuple[int, int, int]],
        by_variable: Sequence[tuple[int, int, int, int]],
        /,
    ) -> None: ...

class PathSetting:
    def __init__(
        self,
        system: NewtonSystem,
        dependence: Dependence,
        lapack: object,
        pivoted: bool,
        periods: int,
        parameters: Array,
        series: Array,
        feedback: Array | None,
        start: int,
        end: int,
        offset: int,
        window: int,
        surroundings: Array,
        steady: PathSetting | None,
        steady_rows: Sequence[int],
        /,
    ) -> None: ...

class PathFamily:
    def __init__(self, setting: PathSetting, x: Array, values: Array, /) -> None: ...
    def copy(self) -> PathFamily: ...
    def move(self, x: Array, /) -> bool: ...
    def descend(
        self, criterion: Criterion, lower: Array, upper: Array, tolerance: float, /
    ) -> bool: ...
    def x(self) -> Array: ...
    def values(self) -> Array: ...
    def shown(self) -> Array: ...
    def slopes(self) -> Array: ...

class Criterion:
    def __init__(
        self, data: Array, weights: Sequence[float], anchors: Sequence[int], /
    ) -> None: ...
    def second_stage(self, values: Array, keep_first: bool, reweight: bool, /) -> Criterion: ...
    def rho(self) -> list[float]: ...
    def weights(self) -> list[float]: ...
    def fitted(self, values: Array, /) -> Array: ...
    def residuals(self, values: Array, /) -> Array: ...
    def slopes(self, values: Array, slopes: Array, /) -> Array: ...

def autoregress(innovations: Array, rho: Sequence[float], /) -> Array: ...

# Values, status, period of failure, the method's figures, and branches.
_Planned: TypeAlias = tuple[Array, NDArray[np.int32], NDArray[np.int32], Array, Array]

class Setting:
    def __init__(
        self,
        system: NewtonSystem,
        lapack: object,
        periods: int,
        horizon: int,
        parameters: Array,
        series: Array,
        reference: Array,
        shock_rows: Sequence[int],
    ) -> None: ...

def extended_path(
    setting: Setting,
    tolerance: float,
    max_iterations: int,
    pivoted: bool,
    end_follows: bool,
    innovations: Array,
    points: Array,
    variables: int,
    threads: int,
    /,
) -> _Planned: ...

class Polynomial:
    def __init__(
        self,
        states: Sequence[int],
        shocks: int,
        steady: Array,
        risk: Array,
        linear: Array,
        quadratic: Array | None,
        /,
    ) -> None: ...
    def simulate(
        self, initial: Array, prune: bool, innovations: Array, variables: int, threads: int, /
    ) -> Array: ...

class PolicyPlanners:
    def __init__(
        self,
        setting: Setting,
        passes: int,
        max_passes: int,
        tolerance: float,
        keep_slopes: bool,
        floors: Sequence[float],
        steady_policy: Polynomial | None,
        /,
    ) -> None: ...
    def slopes(self) -> Array | None: ...
    def simulate(
        self, innovations: Array, points: Array, variables: int, threads: int, /
    ) -> _Planned: ...
