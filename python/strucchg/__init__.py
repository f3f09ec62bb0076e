"""Solve, simulate and estimate growth models with no steady state, at compiled speed."""

import importlib as _importlib
import typing as _typing

from strucchg._errors import DataError, ModelError, SolveError, StrucchgError
from strucchg._simd import choose_instruction_set as _choose_instruction_set
from strucchg.model.expression import t
from strucchg.model.functions import (
    E,
    ces,
    cos,
    dot,
    erf,
    exp,
    log,
    maximum,
    minimum,
    normcdf,
    normpdf,
    power_mean,
    sign,
    sin,
    sqrt,
    tanh,
)

if _typing.TYPE_CHECKING:
    from strucchg.batch import Batch, open_batch, run_batch
    from strucchg.estimation import Estimate, calibrate, estimate, sensitivities
    from strucchg.model.model import Model
    from strucchg.modfile import read_mod
    from strucchg.solvers.continuous.collocation import Collocation
    from strucchg.solvers.entry import solve, stable_path, steady_state
    from strucchg.solvers.expectations.parameterized import ParameterizedExpectations
    from strucchg.solvers.expectations.time_iteration import TimeIteration
    from strucchg.solvers.path import Path
    from strucchg.solvers.relaxation import Relaxation
    from strucchg.solvers.shooting.methods import BackwardShooting, ForwardShooting
    from strucchg.solvers.stochastic.dynamic_perturbation import DynamicPerturbation
    from strucchg.solvers.stochastic.entry import simulate
    from strucchg.solvers.stochastic.extended_path import ExtendedPath
    from strucchg.solvers.stochastic.perturbation import Perturbation
    from strucchg.solvers.stochastic.simulations import Simulations

__version__ = "0.1.0"

# Public names whose modules load on first use, which keeps `import strucchg` quick. Each is also
# listed in __all__, and imported under `if TYPE_CHECKING` for type checkers.
_LAZY: dict[str, str] = {
    "Model": "strucchg.model.model",
    "solve": "strucchg.solvers.entry",
    "stable_path": "strucchg.solvers.entry",
    "steady_state": "strucchg.solvers.entry",
    "Path": "strucchg.solvers.path",
    "Relaxation": "strucchg.solvers.relaxation",
    "Collocation": "strucchg.solvers.continuous.collocation",
    "BackwardShooting": "strucchg.solvers.shooting.methods",
    "ForwardShooting": "strucchg.solvers.shooting.methods",
    "DynamicPerturbation": "strucchg.solvers.stochastic.dynamic_perturbation",
    "simulate": "strucchg.solvers.stochastic.entry",
    "ExtendedPath": "strucchg.solvers.stochastic.extended_path",
    "Perturbation": "strucchg.solvers.stochastic.perturbation",
    "Simulations": "strucchg.solvers.stochastic.simulations",
    "Batch": "strucchg.batch",
    "open_batch": "strucchg.batch",
    "run_batch": "strucchg.batch",
    "Estimate": "strucchg.estimation",
    "calibrate": "strucchg.estimation",
    "estimate": "strucchg.estimation",
    "sensitivities": "strucchg.estimation",
    "read_mod": "strucchg.modfile",
    "ParameterizedExpectations": "strucchg.solvers.expectations.parameterized",
    "TimeIteration": "strucchg.solvers.expectations.time_iteration",
}

__all__ = [
    "BackwardShooting",
    "Batch",
    "Collocation",
    "DataError",
    "DynamicPerturbation",
    "E",
    "Estimate",
    "ExtendedPath",
    "ForwardShooting",
    "Model",
    "ModelError",
    "ParameterizedExpectations",
    "Path",
    "Perturbation",
    "Relaxation",
    "Simulations",
    "SolveError",
    "StrucchgError",
    "TimeIteration",
    "calibrate",
    "ces",
    "cos",
    "dot",
    "erf",
    "estimate",
    "exp",
    "log",
    "maximum",
    "minimum",
    "normcdf",
    "normpdf",
    "open_batch",
    "power_mean",
    "read_mod",
    "run_batch",
    "sensitivities",
    "sign",
    "simulate",
    "sin",
    "solve",
    "sqrt",
    "stable_path",
    "steady_state",
    "t",
    "tanh",
]


def __getattr__(name: str) -> object:
    if name not in _LAZY:
        raise AttributeError(f"module 'strucchg' has no attribute {name!r}")
    value = globals()[name] = getattr(_importlib.import_module(_LAZY[name]), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


_choose_instruction_set()
