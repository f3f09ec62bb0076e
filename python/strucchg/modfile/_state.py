"""The state that a file's statements change, and MATLAB's view of it as oo_, M_ and options_."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from strucchg._errors import suggestion
from strucchg._types import Array
from strucchg.modfile._keywords import words
from strucchg.modfile._layout import Layout
from strucchg.modfile._matlab import values
from strucchg.modfile._matlab.functions import texts
from strucchg.modfile._matlab.values import EMPTY, Unevaluable, Unknown
from strucchg.modfile._source import Mistake

# Fields of options_ that steer Dynare's algorithms, printing or other commands, not the problem.
_HARMLESS_OPTIONS = words(
    """dynatol simul steady solve_tolf solve_tolx solve_maxit maxit maxit_ slowc markowitz
    minimal_solving_periods no_homotopy noprint verbosity debug nograph nodisplay graph_format TeX
    console_mode threads gstep jacobian_flag qz_criterium qz_zero_threshold rplottype smpl irf
    order drop ar nocorr nomoments nofunctions replic simul_replic hp_filter pruning mcppath
    endogenous_terminal_period homotopy_force_continue trust_region_initial_step_bound_factor
    solve_tolg timing parallel_info mcp graphics scalv cutoff plot_priors SpectralDensity hp_ngrid
    bandpass one_sided_hp_filter conditional_variance_decomposition nodecomposition"""
)
_DEFAULT_OPTIONS: dict[str, Any] = {
    "periods": 0.0,
    "solve_algo": 4.0,
    "stack_solve_algo": 0.0,
    "linear_approximation": False,
    "homotopy_mode": 0.0,
    "homotopy_steps": 10.0,
    "lmmcp": {"status": False},
    "steadystate": {"nocheck": False},
    "ep": {"periods": 200.0, "stochastic": {"order": 0.0}},
}
_WRITABLE = {
    ("oo_", "steady_state"): "endogenous",
    ("oo_", "exo_steady_state"): "exogenous",
    ("oo_", "endo_simul"): "endogenous_paths",
    ("oo_", "exo_simul"): "exogenous_paths",
    ("M_", "params"): "parameters",
    ("M_", "Sigma_e"): "covariance",
    ("M_", "endo_histval"): "history",
    ("ys0_", None): "saved_endogenous",
    ("ex0_", None): "saved_exogenous",
}


class Shock(NamedTuple):
    """Values for periods `first` to `last`, which are set ("values"), added or multiplied."""

    name: str
    first: int
    last: int
    how: str
    values: Array
    at: int
    learnt_in: int = 1
    instrument: str | None = None


@dataclass
class State:
    """`endogenous` and `exogenous` are the current values; endval saves a copy of them first."""

    layout: Layout
    parameter_names: list[str]
    overrides: Mapping[str, float]
    saved_endogenous: Array | None = None
    saved_exogenous: Array | None = None
    history: Array | None = None
    exogenous_history: Array | None = None
    series: Mapping[str, Array] | None = None
    shocks: list[Shock] = field(default_factory=list)
    terminal_news: list[Shock] = field(default_factory=list)
    targets: list[Shock] = field(default_factory=list)
    homotopy: list[tuple[str, float | None, float]] = field(default_factory=list)
    options: dict[str, Any] = field(default_factory=lambda: dict(_DEFAULT_OPTIONS))
    endogenous_paths: Array = field(default_factory=EMPTY.copy)
    exogenous_paths: Array = field(default_factory=EMPTY.copy)
    covariance: Array | None = None
    solved: bool = False

    def __post_init__(self) -> None:
        self.endogenous = np.zeros(self.layout.size)
        self.exogenous = np.zeros(len(self.layout.exogenous))
        self.position_of = {name: index for index, name in enumerate(self.parameter_names)}
        self.parameters = np.array([self.overrides.get(name, np.nan) for name in self.position_of])

    def symbol(self, name: str) -> float | None:
        """Return the value that a name has outside the model block, if it is declared."""
        for positions, vector in self._vectors():
            if name in positions:
                return float(vector[positions[name]])
        return None

    def set_symbol(self, name: str, value: float) -> None:
        for positions, vector in self._vectors():
            if name in positions:
                vector[positions[name]] = self.overrides.get(name, value)

    def _vectors(self) -> list[tuple[Mapping[str, int], Array]]:
        return [
            (self.position_of, self.parameters),
            (self.layout.row_of, self.endogenous),
            (self.layout.column_of, self.exogenous),
        ]

    def settle(self) -> None:
        """Bring the auxiliary rows into line with the current values."""
        self.endogenous = self.layout.constant(self.endogenous, self.exogenous)

    def option(self, *path: str) -> float:
        value: Any = self.options
        for name in path:
            value = value.get(name) if isinstance(value, dict) else None
        try:
            return values.scalar(value)
        except Unevaluable:
            raise Mistake(f"options_.{'.'.join(path)} is not a number.") from None

    def set_option(self, value: Any, *path: str) -> None:
        self.options = _with(self.options, path, value)


def _with(fields: Any, path: tuple[str, ...], value: Any) -> Any:
    if not path:
        return value
    fields = fields if isinstance(fields, dict) else {}
    return fields | {path[0]: _with(fields.get(path[0]), path[1:], value)}


class DynareGlobals:
    """Lets MATLAB lines read the state, and write those parts whose effect we reproduce."""

    def __init__(self, state: State) -> None:
        self._state = state
        self.names: Collection[str] = ("oo_", "M_", "options_", "ys0_", "ex0_")
        self.functions: Mapping[str, Callable[..., Any]] = {
            "get_param_by_name": lambda name: state.symbol(self.parameter(name)),
            "varlist_indices": _positions,
        }
        layout = state.layout
        auxiliary = [f"AUX_{row}" for row in range(len(layout.endogenous), layout.size)]
        counts = {
            "endo_nbr": layout.size,
            "orig_endo_nbr": len(layout.endogenous),
            "exo_nbr": len(layout.exogenous),
            "param_nbr": len(state.parameter_names),
            "orig_maximum_lag": layout.longest_lag,
            "orig_maximum_lead": layout.longest_lead,
            **dict.fromkeys(("exo_det_nbr", "maximum_exo_lag", "maximum_exo_lead"), 0),
            **dict.fromkeys(("maximum_lag", "maximum_endo_lag"), layout.before),
            **dict.fromkeys(("maximum_lead", "maximum_endo_lead"), layout.after),
        }
        self._model_facts: dict[str, Any] = {
            "endo_names": values.cell([*layout.endogenous, *auxiliary]),
            "exo_names": values.cell(layout.exogenous),
            "param_names": values.cell(state.parameter_names),
            **{name: float(count) for name, count in counts.items()},
        }

    def parameter(self, name: Any) -> str:
        if not isinstance(name, str) or name not in self._state.position_of:
            hint = suggestion(str(name), self._state.parameter_names)
            raise Mistake(f"{name!r} is not a parameter.{hint}")
        return name

    def set_parameter(self, name: str, value: Any) -> float | None:
        """Set a parameter, and return the value that it then has."""
        self._state.set_symbol(name, values.scalar(value))
        return self._state.symbol(name)

    def read(self, name: str, field: str | None) -> Any:
        state = self._state
        if (name, field) == ("M_", "Sigma_e") and state.covariance is None:
            values.check_size(len(state.exogenous), len(state.exogenous))
            return np.zeros(2 * state.exogenous.shape)
        if (name, field) in _WRITABLE:
            array = getattr(state, _WRITABLE[name, field])
            if array is None:
                return EMPTY
            if field in ("endo_simul", "exo_simul"):
                return array  # Unlike the others, never changed in place.
            return array.copy()[:, None] if array.ndim == 1 else array.copy()
        fields = self._model_facts if name == "M_" else {}
        if name == "options_":
            fields = {"dynatol": {"f": 1e-5, "x": 1e-5}, "simul": {}, "steady": {}, **state.options}
        elif name == "oo_" and state.solved:
            fields = {"deterministic_simulation": {"status": True}}
        if field is None:
            own = [part for root, part in _WRITABLE if root == name and part]
            return fields | {part: self.read(name, part) for part in own}
        return fields.get(field, Unknown(f"{name}.{field} is not available."))

    def is_harmless(self, name: str, field: str | None) -> bool:
        """Whether a write to this place, whatever the value, leaves every solve as it is."""
        return name == "options_" and field in _HARMLESS_OPTIONS

    def write(self, name: str, field: str | None, value: Any) -> None:
        state = self._state
        if field is None and name in ("oo_", "M_", "options_") and isinstance(value, dict):
            self._restore(name, value)
        elif name == "options_" and field in (*_DEFAULT_OPTIONS, *_HARMLESS_OPTIONS):
            state.set_option(value, str(field))
        elif (name, field) in _WRITABLE:
            self._write_array(_WRITABLE[name, field], value, ".".join(filter(None, (name, field))))
        elif (name, field) == ("M_", "det_shocks") and 0 in values.shape_of(value):
            state.shocks = []
        else:
            raise Mistake(f"Changing {name}.{field} is not supported, and it could change a solve.")

    def _restore(self, name: str, fields: dict[str, Any]) -> None:
        """Carry out `oo_ = copy`, for a copy that the file took earlier."""
        if name == "M_":
            raise Mistake("Replacing all of M_ is not supported; assign to M_.params.")
        if name == "options_":
            self._state.options = {}
        elif any(part not in fields for root, part in _WRITABLE if root == name):
            raise Mistake("oo_ can be replaced only by a copy of itself.")
        for part, value in fields.items():
            if part != "deterministic_simulation":
                self.write(name, part, value)

    def _write_array(self, attribute: str, value: Any, label: str) -> None:
        state = self._state
        array: Array | None = values.numbers(value)
        assert array is not None
        length = {"parameters": len(state.parameters)}.get(
            attribute, len(state.exogenous if attribute.endswith("exogenous") else state.endogenous)
        )
        if attribute == "covariance" and array.shape != 2 * state.exogenous.shape:
            raise Mistake(f"{label} must keep one row and one column for each shock.")
        if attribute.endswith(("_paths", "covariance")):
            array = array.copy() if attribute == "covariance" else array
        elif array.size == 0 and attribute.startswith(("saved", "history")):
            array = None
        elif array.size == length and (1 in array.shape or not length):
            array = array.flatten()
        else:
            raise Mistake(f"{label} must be a vector of {length}, not {values.shape_text(array)}.")
        setattr(state, attribute, array)
        for name, number in state.overrides.items():
            state.set_symbol(name, number)


def _positions(wanted: Any, among: Any) -> Array:
    names = texts(among)
    return np.array([[names.index(name) + 1.0] for name in texts(wanted)])
