"""What wider vectors gain, and how far each kernel is from what its arithmetic must cost."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any
from unittest import mock

import numpy as np

import models
import strucchg as sc
from harness import Figure, time_jobs
from peers.systems import FILES
from strucchg import _core
from strucchg.economies import olg, pea, strap
from strucchg.model.graph import Graph, Port, Table
from strucchg.model.program import compile_rows
from strucchg.solvers.newton_system import Form, newton_system
from strucchg.solvers.scaling import scaled_equations

PERIODS = 1000  # Enough for Python's share to be small, few enough to stay in cache.
DRAWS = 16


def run(quick: bool) -> Iterator[Figure]:
    if quick:
        return
    regions, rbc = (sc.read_mod(FILES / f"{name}.mod") for name in ("regions", "rbc_ep"))
    jobs = {
        name: partial(sc.solve, **getattr(models, name)(PERIODS)) for name in ("growth", "sectors")
    }
    jobs |= {
        "regions": regions.solve,
        "extended path": partial(rbc.simulate, draws=DRAWS, seed=0, threads=1),
        "shooting": partial(strap.stable_path, range(1750, 2151), method=sc.ForwardShooting()),
        "calibrated PEA": partial(
            pea.Economy("published").calibrate, 512, seed=0, threads=1, progress=False
        ),
        "generations": lambda: olg.Economy().simulate(seed=0),
    }
    for work, job in jobs.items():
        yield from _gains(work, job)
    for name in ("growth", "sectors"):
        path = jobs[name]()
        model = path._solution.problem.compiled.model
        periods = PERIODS * (path.iterations + 1)
        yield _against_functions(name, jobs[name], _functions_of(model), periods)
    plans = jobs["extended path"]().diagnostics["iterations"] + rbc.problem.periods
    periods = plans.sum() * rbc.problem.uncertainty.solver_periods
    counts = _functions_of(rbc.problem.model)
    yield _against_functions("extended path", jobs["extended path"], counts, periods)
    yield _against_blas(regions.solve)
    yield from _against_hand_counts(jobs)


def _against_hand_counts(jobs: Mapping[str, Callable[[], Any]]) -> Iterator[Figure]:
    """These kernels' functions are counted in the equations as reduced by hand, in peers/."""
    shots, shoot = [], _core.shoot

    def recorded(*arguments: Any, **options: Any) -> object:
        shots.append(shoot(*arguments, **options))
        return shots[-1]

    with mock.patch.object(_core, "shoot", recorded):
        jobs["shooting"]()
    steps = sum(shot[-1] for shot in shots)
    yield _against_functions("shooting", jobs["shooting"], {"pow": 1, "div": 1}, steps)

    job = jobs["calibrated PEA"]
    batch = job()
    quarters = batch["passes"].sum() * len(batch.periods)
    yield _against_functions("calibrated PEA", job, {"log": 3, "exp": 2, "div": 1}, quarters)

    final = olg.Economy().final
    rates, wages = np.full(PERIODS, 0.05), np.tile(final.wages, (PERIODS, 1))
    job = partial(olg.solve_households, final.preferences, rates, wages)
    # At each age: the leisure of four kinds of spouse, four couples' marginal utility, a discount.
    ages = PERIODS * final.preferences.ages
    yield _against_functions("households", job, {"exp": 4, "div": 5}, ages)


def _gains(work: str, job: Callable[[], object]) -> Iterator[Figure]:
    def under(name: str) -> None:
        _core.use_instruction_set(name)
        job()

    job()
    chosen, (baseline, *wider) = _core.instruction_set(), _core.instruction_sets()
    timings = time_jobs(
        work, {name: partial(under, name) for name in (baseline, *wider)}, quick=False
    )
    _core.use_instruction_set(chosen)
    for name in wider:
        yield timings.ratio(baseline, name, f"times the speed of {baseline}, with {name}")


def _functions_of(model: sc.Model) -> Counter[str]:
    """The exp, log, pow and divisions of the residuals and their Jacobian."""
    compiled = model._compile()
    equations = scaled_equations(compiled, in_logs=True)
    roots = [node for item in equations for node in (item.residual, *item.jacobian.values())]
    return Counter(compiled.graph.ops[node] for node in _costly(compiled, roots))


def _against_functions(
    work: str, job: Callable[[], object], counts: Mapping[str, int], periods: int
) -> Figure:
    """The bound is a tape that runs only these functions, once for each of the job's `periods`."""
    graph, copies = Graph(), 50  # Enough for reading and writing the rows not to count.
    x, y = (graph.input(Port(Table.VARIABLES, row)) for row in range(2))
    total = x
    for op in list(Counter(counts).elements()) * copies:
        # Each result feeds the next, and stays near 1.
        if op in ("div", "pow"):
            total = graph.apply(op, total, y)
        else:
            total = graph.apply(op, graph.add(total, y) if op == "log" else graph.neg(total))
    program, columns = compile_rows(graph, [total]), 1024
    bound = partial(
        program.evaluate, columns, np.empty(0), np.empty((0, columns)), np.full((2, columns), 1.001)
    )
    timings = time_jobs(work, {"whole": job, "bound": bound}, quick=False)
    ratio = timings.median("whole") / periods / (timings.median("bound") / copies / columns)
    detail = (
        f"{1e9 * timings.median('whole') / periods:.0f} ns a period and evaluation; {dict(counts)}"
    )
    return Figure(work, "times the cost of its exp, log, pow and divisions", ratio, detail)


def _costly(compiled, roots: list[int]) -> Iterator[int]:
    """Leaves out powers that are squares and roots, for which the tape has shortcuts."""
    graph = compiled.graph
    for node in graph.reachable(roots):
        if graph.ops[node] == "pow":
            program = compile_rows(graph, [graph.args[node][1]])
            exponent = program.evaluate(1, compiled.defaults, np.empty((0, 1)), np.empty((0, 1)))
            if abs(exponent.item()) in (0.5, 1, 2):
                continue
        if graph.ops[node] in ("exp", "log", "pow", "div"):
            yield node


def _against_blas(job: Callable[[], sc.Path]) -> Figure:
    """The bound is the arithmetic of dense elimination, at the speed of a large matrix product."""
    path, side = job(), 1000
    size = newton_system(path._solution.problem.compiled, Form()).block
    operations = path.iterations * len(path) * 3 * size**3  # Every unknown is a state.
    matrix = np.ones((side, side))
    timings = time_jobs("regions", {"whole": job, "BLAS": lambda: matrix @ matrix}, quick=False)
    rate = 2 * side**3 / timings.median("BLAS")
    detail = f"blocks of {size}; BLAS does {rate / 1e9:.0f} GFLOPS"
    ratio = timings.median("whole") / (operations / rate)
    return Figure("regions", "times the cost of its elimination at BLAS's peak", ratio, detail)
