"""Collocation with mesh refinement, the default method in continuous time."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, islice
from numbers import Real

import numpy as np

from strucchg._errors import ModelError, SolveError, raise_together
from strucchg._types import Array
from strucchg.solvers.continuous.gauss import Scheme
from strucchg.solvers.continuous.mesh import Curve, Mesh
from strucchg.solvers.continuous.problem import MOST_INTERVALS, ContinuousProblem
from strucchg.solvers.continuous.refinement import Refinement
from strucchg.solvers.path import Path
from strucchg.solvers.problem import Problem
from strucchg.solvers.relaxation import PathMethod, Relaxation

_MOST_CHOICES_OF_STATES = 12
_ROUNDING = 2e-13


@dataclass(frozen=True, kw_only=True)
class Collocation(PathMethod):
    """Gauss collocation for a model in continuous time, solved by relaxation.

    The problem is solved on a mesh and again with every interval halved. The finer solution is
    returned, and the gap between the two as `Path.mesh_error`. Until that gap is small enough, the
    mesh is refined where the path bends most. A kink or jump that both meshes miss is found from
    the equations' residuals between the Gauss points, and counts in the same way.

    Parameters
    ----------
    tolerance
        The largest `Path.mesh_error` to accept.
    order
        4, 6 or 8: the error falls like the step to this power.
    step
        The longest interval of the first mesh. By default it is 2, and 4 outside the times asked
        for.
    horizon_tolerance
        As in `Relaxation`.

    Examples
    --------
    >>> import strucchg as sc
    >>> model = sc.Model()
    >>> price = model.variable("price", positive=True)
    >>> model.equation(sc.dot(price) == 0.1 * price - sc.exp(0.02 * sc.t))
    >>> path = sc.solve(model, periods=10, method=sc.Collocation(order=4))
    >>> round(float(path["price"][0]), 8)  # 1 / (0.1 - 0.02)
    12.5
    """

    tolerance: float = 1e-10
    order: int = 6
    step: float | None = None
    horizon_tolerance: float = 1e-11

    def __post_init__(self) -> None:
        limits = {"tolerance": (1e-13, 1), "step": (1e-9, 1e9), "horizon_tolerance": (1e-16, 0.1)}
        mistakes = [
            f"{name} must lie between {low:g} and {high:g}; it is {value!r}."
            for name, (low, high) in limits.items()
            if not (isinstance(value := getattr(self, name), Real) and low <= float(value) <= high)
            and not (name == "step" and value is None)
        ]
        if self.order not in (4, 6, 8):
            mistakes.append(f"order must be 4, 6 or 8, not {self.order!r}.")
        raise_together(mistakes)

    def _solve(self, problem: Problem) -> Path:
        raise ModelError("Collocation is for models in continuous time, which use sc.dot.")


def collocate(problem: ContinuousProblem, method: Collocation, relaxation: Relaxation) -> Path:
    """Solve once with the ends as asked, then refine the mesh over the span that this needed."""
    unsolved = lost = None
    for mesh in _meshes(problem, method):
        try:
            first = relaxation._solve(mesh.first_problem())
        except SolveError as error:
            unsolved = unsolved or _in_terms_of_time(error, mesh)
            continue
        refinement = Refinement(problem, relaxation._newton, method.tolerance, method.order // 2)
        if (logs := refinement.run(Curve(mesh, first._solution.outcome.trajectory))) is None:
            lost = lost or refinement.failure()  # The first mesh was too coarse to be a guide.
            continue
        values = np.exp(logs, out=logs, where=np.array(problem.flow.positive)[:, None])
        for row, value in (problem.initial or {}).items():
            values[row, 0] = value
        return problem.path(
            values,
            np.zeros(values.shape),
            residual=refinement.outcome.error,
            iterations=first.iterations + refinement.iterations,
            start_error=first.start_error,
            end_error=first.end_error,
            mesh_error=refinement.error + _ROUNDING,
        )
    failure = lost or unsolved
    assert failure is not None
    raise failure


def _meshes(problem: ContinuousProblem, method: Collocation) -> Iterator[Mesh]:
    """The plain mesh; then ones for a violent start, and for fast dynamics throughout."""
    ends = None if problem.terminal is None else tuple(problem.terminal)
    has_data = any(a < b for a, b in (s.reach(0) for s in problem.inputs.sources.values()))
    step = 1 / math.ceil(1 / (method.step or 1)) if has_data else method.step or 1.0
    for finer, graded in ((1, 0), (1, 16), (8, 24)):
        if graded and not problem.initial and finer == 1:
            continue
        if finer > 1 and np.ptp(problem.times) * finer > step * MOST_INTERVALS / 4:
            continue
        edges, outside = problem.nodes(step / finer), step / finer
        if method.step is None and not (has_data or graded):
            edges, outside = _thinned(edges), 4.0
        if problem.initial:
            early = edges[0] + (edges[1] - edges[0]) * 0.5 ** np.arange(graded, 0, -1)
            edges = np.concatenate([edges[:1], early, edges[1:]])
        for states in _choices_of_states(problem):
            yield Mesh(problem, Scheme(method.order // 2, states, ends), edges, outside)


def _thinned(edges: Array) -> Array:
    """Without every other node, where halving the intervals will bring it back."""
    kept, middle = np.ones(len(edges), bool), (edges[:-2:2] + edges[2::2]) / 2
    kept[1:-1:2] = np.abs(edges[1:-1:2] - middle) > np.spacing(np.abs(middle))
    return edges[kept]


def _choices_of_states(problem: ContinuousProblem) -> Iterator[tuple[int, ...]]:
    """A stable path names no states. Only their number matters, and a wrong one is refused."""
    if problem.initial is not None:
        return iter([tuple(problem.initial)])
    rows = problem.flow.differential
    counts = sorted(range(len(rows) + 1), key=lambda count: abs(count - len(rows) / 2 - 0.1))
    choices = (states for count in counts for states in islice(combinations(rows, count), 2))
    return islice(choices, _MOST_CHOICES_OF_STATES)


def _in_terms_of_time(error: SolveError, mesh: Mesh) -> SolveError:
    lines = [line for line in str(error).splitlines() if "error.result" not in line]
    text = re.sub(r"(__\d| \(point \d\))'", "'", "\n".join(lines))
    if error.kind in ("explosive", "indeterminate"):
        text = (
            text.split("\n")[0] + "\nCheck signs, and that initial= gives every stock and no more."
        )
    time = None if error.period is None else float(mesh.between(int(error.period), 0)[0])
    if time is not None and time != error.period:
        text += f"\nPeriods here count mesh intervals: that one starts at time {time:g}."
    equation = error.equation and re.sub(r" \(point \d\)$", "", error.equation)
    return SolveError(
        text, kind=error.kind, equation=equation, period=time, residual=error.residual
    )
