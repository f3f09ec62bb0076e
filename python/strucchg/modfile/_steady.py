"""The commands `steady`, `resid` and `check`."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping

import numpy as np

from strucchg._errors import SolveError
from strucchg._types import Array
from strucchg.modfile._blocks import Blocks
from strucchg.modfile._calculus import Calculus
from strucchg.modfile._declarations import PARAMETER
from strucchg.modfile._equations import Equations
from strucchg.modfile._source import Mistake
from strucchg.modfile._state import State
from strucchg.modfile._steady_search import LARGEST_DENSE, SteadySearch

# Dynare's tolerance for a steady state that the file supplies.
_ACCEPTED_RESIDUAL = 1e-5
_MOST_HOMOTOPY_STEPS = 200


class Statics:
    def __init__(self, equations: Equations, state: State, blocks: Blocks) -> None:
        self._equations = equations
        self._declared = equations.declared
        self._state = state
        self._blocks = blocks

    def require_parameters(self, used: Iterable[str]) -> None:
        """Complain about a parameter among `used` that has no usable value."""
        for name in used:
            value = self._state.symbol(name)
            if self._declared.kinds.get(name) == PARAMETER and not math.isfinite(value or 0):
                fault = "has no value" if math.isnan(value or 0) else "is infinite"
                raise Mistake(
                    f"The parameter {name!r} {fault} at this point. Is it set later, before its "
                    "declaration, from another that has no value, or after MATLAB code on its line?"
                )

    def solve(self, tolerance: float = 0.0) -> None:
        """Replace the current endogenous values by the steady state."""
        state = self._state
        for _ in self._homotopy_steps():
            if self._declared.steady_state_model is None:
                self._search()
                if self._equations.static_names != self._equations.dynamic_names:
                    self.require_steady(_ACCEPTED_RESIDUAL, "The [static] equations' solution")
                continue
            self._blocks.run_steady_state_model()
            if not state.option("steadystate", "nocheck"):
                self.require_parameters(name for name, _ in self._equations.static.inputs)
                names, calculus = self._equations.static_names, self._equations.static
                limit = max(tolerance, _ACCEPTED_RESIDUAL)
                self._require(names, calculus, limit, "The result of steady_state_model")

    def _homotopy_steps(self) -> Iterator[None]:
        """Move the parameters and exogenous values of homotopy_setup, yielding at each stop."""
        state = self._state
        mode = state.option("homotopy_mode")
        if not mode or not state.homotopy:
            yield None
            return
        moves = [
            (name, state.symbol(name) or 0.0 if start is None else start, end)
            for name, start, end in state.homotopy
        ]
        for name, start, _ in moves:
            state.set_symbol(name, start)
        yield None
        steps = state.option("homotopy_steps")
        steps = int(min(steps, _MOST_HOMOTOPY_STEPS)) if steps >= 1 else 1
        for together in [[move] for move in moves] if mode == 2 else [moves]:
            for step in range(1, steps + 1):
                for name, start, end in together:
                    state.set_symbol(name, end + (start - end) * (1 - step / steps))
                yield None

    def _search(self) -> None:
        self.require_parameters(name for name, _ in self._equations.static.inputs)
        found = SteadySearch(self._equations, self._state).run()
        self._state.endogenous[: len(found)] = found
        self._state.settle()

    def _value(self, name: str, _: int = 0) -> float:
        value = self._state.symbol(name)
        if value is None:
            variable = next(k for k, v in self._equations.steady_names.items() if v == name)
            return self._value(variable)
        return value

    def require_steady(self, tolerance: float, subject: str) -> None:
        """Raise unless the dynamic equations hold if the current values stay for ever."""
        self._require(self._equations.dynamic_names, self._equations.dynamic, tolerance, subject)

    def _require(
        self, names: list[str], calculus: Calculus, tolerance: float, subject: str
    ) -> None:
        residuals = calculus.values(self._value)
        worst = int(np.argmax(np.abs(residuals)))
        if not abs(residuals[worst]) <= tolerance:
            raise SolveError(
                f"{subject} is no steady state: the equation {names[worst]!r} is off by "
                f"{residuals[worst]:.3g}.",
                equation=names[worst],
                residual=abs(residuals[worst]),
            )

    def _without_change(self, work: Callable[[], str]) -> str:
        state = self._state
        kept = state.endogenous.copy(), state.exogenous.copy(), state.parameters.copy()
        try:
            return work()
        finally:
            state.endogenous, state.exogenous, state.parameters = kept

    def describe(self) -> str:
        names = self._state.layout.endogenous
        return _table("Steady state", {name: self._value(name) for name in names})

    def keep_computed_parameters(self) -> None:
        """Dynare's resid leaves the parameters as steady_state_model sets them."""
        if self._declared.steady_state_model is not None:
            kept = self._state.endogenous.copy()
            self._blocks.run_steady_state_model()
            self._state.endogenous = kept

    def residuals(self) -> str:
        def work() -> str:
            if self._declared.steady_state_model is not None:
                self._blocks.run_steady_state_model()
            found = self._equations.static.values(self._value)
            rows = dict(zip(self._equations.static_names, found, strict=True))
            return _table("Residuals of the static equations", rows)

        return self._without_change(work)

    def eigenvalues(self) -> str:
        def work() -> str:
            self._state.homotopy, homotopy = [], self._state.homotopy
            try:
                self.solve()
            finally:
                self._state.homotopy = homotopy
            return _blanchard_kahn(self._equations, self._equations.dynamic.slopes(self._value))

        return self._without_change(work)


def _table(title: str, rows: Mapping[str, float]) -> str:
    width = max(map(len, rows))
    lines = (f"  {name:<{width}}  {value + 0.0: .12g}" for name, value in rows.items())
    return "\n".join([f"{title}:", *lines])


def _blanchard_kahn(equations: Equations, slopes: list[dict[tuple[str, int], float]]) -> str:
    """List the roots of the linearised model, and test the order and rank conditions."""
    from scipy.linalg import ordqz

    # The state holds each variable from its longest lag to one short of its longest lead.
    reach = {name: equations.layout.reach[name] for name in equations.layout.endogenous}
    past = [(name, -k) for name, (lag, _) in reach.items() for k in range(1, lag + 1)]
    ahead = [(name, k) for name, (_, lead) in reach.items() for k in range(max(lead, 1))]
    place = {dated: index for index, dated in enumerate(past + ahead)}
    if len(place) > LARGEST_DENSE:
        raise Mistake(f"check is limited to {LARGEST_DENSE:,} states and variables.")
    now, later = np.zeros((2, len(place), len(place)))
    for row, equation in enumerate(slopes):
        for (name, shift), slope in equation.items():
            if (name, shift) in place:
                now[row, place[name, shift]] = -slope
            elif name in reach:
                later[row, place[name, shift - 1]] = slope
    links = [(name, shift) for name, shift in place if (name, shift + 1) in place]
    for row, (name, shift) in enumerate(links, len(slopes)):
        later[row, place[name, shift]] = now[row, place[name, shift + 1]] = 1
    if not (np.isfinite(now).all() and np.isfinite(later).all()):
        raise Mistake("The derivatives are not finite at the steady state.")

    def is_stable(above: Array, below: Array) -> Array:
        return np.abs(above) < (1 + 1e-6) * np.abs(below)  # type: ignore[return-value]

    try:
        _, _, above, below, _, vectors = ordqz(now, later, sort=is_stable)
    except (ValueError, np.linalg.LinAlgError):
        raise Mistake("The eigenvalues cannot be computed: the model is nearly singular.") from None
    if (np.maximum(np.abs(above), np.abs(below)) < 1e-12).any():
        raise Mistake("An eigenvalue is 0/0: the linearised equations are not independent.")
    finite = np.abs(below) > 1e-14 * np.abs(above)
    roots = np.where(finite, above / np.where(finite, below, 1), np.inf)
    # A variable without a lead brings an infinite root of its own, which Dynare does not list.
    jumps = sum(lead for _, lead in reach.values())
    listed = sorted(roots.tolist(), key=abs)[: len(past) + jumps]
    stable = int(is_stable(above, below).sum())
    if stable != len(past):
        verdict = "there are many stable paths" if stable > len(past) else "no path is stable"
        verdict = f"The order condition fails: {verdict}."
    elif past and np.linalg.matrix_rank(vectors[:stable, :stable], tol=1e-9) < stable:
        verdict = "The rank condition fails."
    else:
        verdict = "The rank condition is verified."
    lines = [f"  {abs(z):14.8g} {z.real:14.8g} {z.imag + 0.0:14.8g}" for z in listed]
    return "\n".join(
        [
            "Eigenvalues:",
            f"  {'modulus':>14} {'real':>14} {'imaginary':>14}",
            *lines,
            f"{len(listed) - stable} larger than 1 in modulus, for {jumps} forward-looking "
            f"variable{'s' * (jumps != 1)}. {verdict}",
        ]
    )
