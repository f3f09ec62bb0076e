"""Machine code must give the interpreter's bits, whatever the tape and its inputs."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import strucchg as sc
from growth_models import ramsey
from strucchg import _core
from strucchg.model.graph import Graph, Port, Table
from strucchg.model.program import compile_rows

pytestmark = pytest.mark.skipif("avx2" not in _core.instruction_sets(), reason="needs AVX2")

NEVER = 2**62
OPERATIONS = {
    1: "neg abs sign sqrt exp log rough_inverse",
    2: "add sub mul div min max less less_equal equal pow",
    3: "select abs_mul_add square_mul_add pow_slope",
}
ARITIES = {name: count for count, names in OPERATIONS.items() for name in names.split()}
ODD = [0.0, -0.0, 1.0, -1.0, 0.5, 2.0, -2.0, -2.5, 709.0, -746.0, 1e308, 1e-310, np.inf, np.nan]


@contextmanager
def translating_after(vectors):
    before = _core.translate_after(vectors)
    try:
        yield
    finally:
        _core.translate_after(before)


def assert_same_bits(job):
    """Returns how many loops of machine code the job needed."""
    with translating_after(NEVER):
        expected = job()
    before = _core.loops_made()
    with translating_after(0):
        found = job()
    assert_array_equal(found, expected)
    known = ~np.isnan(expected)
    assert_array_equal(np.signbit(found)[known], np.signbit(expected)[known])
    return _core.loops_made() - before


def random_program(random, size):
    """Bounded formulas with many live values at once, which spill from the registers."""
    graph = Graph()
    nodes = [graph.input(Port(Table.VARIABLES, row, row - 1)) for row in range(3)]
    shared = [graph.input(Port(Table.PARAMETERS, row)) for row in range(3)]
    shared += [graph.number(x) for x in (0.0, 1.0, -1.0, 0.3)]
    for _ in range(size):
        op = str(random.choice([*ARITIES, *["add", "sub", "mul"] * 3]))
        args = [int(random.choice(shared if random.random() < 0.2 else nodes)) for _ in range(3)]
        if op in ("sqrt", "log", "pow", "pow_slope", "rough_inverse"):
            args[0] = graph.add(graph.abs(args[0]), graph.number(0.1))
        if op == "div":
            args[1] = graph.add(graph.abs(args[1]), graph.number(0.1))
        node = graph.apply(op, *args[: ARITIES[op]])
        if op not in ("add", "sub", "mul") or random.random() < 0.3:
            node = graph.div(node, graph.add(graph.abs(node), graph.number(0.5)))
        nodes.append(node)
    return compile_rows(graph, nodes[::3])


def evaluate(program, parameters, values):
    count = values.shape[1] - 2
    return program.evaluate(count, np.array(parameters, float), np.empty((0, count)), values)


@pytest.mark.usefixtures("instruction_set")
class TestAgainstTheInterpreter:
    @settings(max_examples=40)
    @given(st.integers(0, 2**32), st.integers(3, 200), st.integers(1, 150), st.booleans())
    def test_random_tapes(self, seed, size, count, odd):
        random = np.random.default_rng(seed)
        program, values = random_program(random, size), random.normal(0, 1, (3, count + 2))
        if odd:
            values[random.integers(3), random.integers(count)] = random.choice(ODD)
        parameters = [random.choice([0.7, -1.3, *ODD[:7]]) for _ in range(3)]
        loops = assert_same_bits(lambda: evaluate(program, parameters, values))
        assert (loops > 0) == (_core.instruction_set() != "sse2")

    @pytest.mark.parametrize("op", sorted({*ARITIES, "exp_less", "log_plus", "erf"}))
    def test_odd_values_and_changing_parameters(self, op):
        """Each call finds the code made for the last one's parameter, which may no longer fit."""
        graph, arity = Graph(), ARITIES.get(op, 1 if op == "erf" else 2)
        inputs = [graph.input(Port(Table.VARIABLES, row)) for row in range(arity)]
        shared = graph.input(Port(Table.PARAMETERS, 0))
        choices = [inputs] + [[*inputs[:i], shared, *inputs[i + 1 :]] for i in range(arity)]
        programs = [compile_rows(graph, [graph.apply(op, *args)]) for args in choices]
        # One odd value at a time, as it sends its neighbours to the interpreter too.
        values = np.random.default_rng(0).uniform(0.2, 3, (3, len(ODD), 3 * len(ODD) * 96))
        for position, value in enumerate(ODD * 3):
            values[position // len(ODD), :, 96 * position] = value
        parameters, count = np.array(ODD)[:, None], values.shape[2]
        series = np.empty((0, count))
        assert_same_bits(
            lambda: np.array([p.evaluate_each(count, parameters, series, values) for p in programs])
        )

    @pytest.mark.parametrize("method", [sc.Relaxation(), sc.ForwardShooting()])
    def test_whole_solves(self, method):
        settings = {"initial": {"k": 0.1}, "parameters": {"sigma": 2.5}, "method": method}
        assert_same_bits(lambda: sc.solve(ramsey(), 77, **settings)["k"])


def test_threads_share_a_tape_while_it_is_translated():
    random = np.random.default_rng(1)
    program, values = random_program(random, 150), random.normal(0, 1, (3, 500))
    sets = [[x, 0.4, 1.0] for x in ODD] * 4

    def job():
        with ThreadPoolExecutor(4) as pool:
            return np.array(list(pool.map(lambda p: evaluate(program, p, values), sets)))

    assert assert_same_bits(job) > 0


def test_only_a_tape_in_heavy_use_is_translated():
    graph = Graph()
    program = compile_rows(graph, [graph.log(graph.input(Port(Table.VARIABLES, 0)))])
    before = _core.loops_made()
    with translating_after(1000):
        evaluate(program, [], np.ones((1, 100)))
        assert _core.loops_made() == before
        assert not evaluate(program, [], np.ones((1, 100_000))).any()
    assert _core.loops_made() == before + 1
