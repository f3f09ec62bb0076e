"""Memory, Ctrl-C and outputs."""

import ctypes
import gc
import signal
import sys
import time
import tracemalloc

import pytest

import strucchg as sc
from every_solver import JOBS, PATHS, SIMULATIONS
from growth_models import ramsey
from strucchg.cli import main
from support import ROOT

IMPOSSIBLE = [10**11, 10**30]


def refused_at_once(job, **size):
    job()
    tracemalloc.start()  # NumPy reports what it asks for, even where no page is touched.
    try:
        with pytest.raises(
            sc.ModelError, match=r"memory|at most|this machine has|below ten billion"
        ):
            job(**size)
        return tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", PATHS | SIMULATIONS)
def test_impossible_periods_are_refused_before_allocation(name):
    job = JOBS[name]()
    for periods in [*IMPOSSIBLE, range(10**30)]:
        assert refused_at_once(job, periods=periods)


@pytest.mark.parametrize("name", [*SIMULATIONS, "estimate"])
def test_impossible_draws_are_refused_before_allocation(name):
    job = JOBS[name]()
    for draws in IMPOSSIBLE:
        assert refused_at_once(job, draws=draws)


LONG = {
    "relaxation": {"periods": 20_000},
    "forward": {"periods": 20_000},
    "collocation": {"periods": 20_000},
    "runge-kutta": {"periods": 20_000},
    "extended-path": {"periods": 300, "draws": 20_000},
    "dynamic-perturbation": {"periods": 300, "draws": 20_000},
    "pooled-pea": {"periods": 2_000},
    "own-path-pea": {"periods": 300, "draws": 20_000},
    "time-iteration": {"periods": 5_000, "draws": 2_000},
    "estimate": {"draws": 1_000_000},
}


@pytest.mark.parametrize("name", LONG)
def test_ctrl_c_stops_long_work_and_leaves_the_model_usable(name):
    job = JOBS[name]()
    before = job()

    def work():
        signal.setitimer(signal.ITIMER_PROF, 0.3)  # Processor time, which other load does not use.
        while True:
            job(**LONG[name])

    usual = signal.signal(signal.SIGPROF, signal.default_int_handler)
    started = time.process_time()
    try:
        with pytest.raises(KeyboardInterrupt):
            work()
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, usual)
    assert time.process_time() - started < 5
    assert (job() == before).all()


def bytes_in_use():
    """What the C library has handed out, and so every allocation of the core and of NumPy."""

    class Statistics(ctypes.Structure):
        _fields_ = [("counts", ctypes.c_size_t * 10)]

    statistics = getattr(ctypes.CDLL(None), "mallinfo2", None) or pytest.skip("needs glibc 2.33")
    statistics.restype = Statistics
    gc.collect()
    counts = statistics().counts
    return counts[4] + counts[7]  # In blocks mapped singly, and in the heap.


def objects_in_use():
    """Python's blocks, less the names that its bounded cache of attributes keeps alive."""
    gc.collect()
    sys._clear_type_cache()
    return sys.getallocatedblocks()


def finite():
    model = ramsey()
    return lambda: sc.solve(model, 20, initial={"k": 1}, terminal={"c": 2})


def failing():
    model = ramsey()

    def fail():
        with pytest.raises(sc.SolveError):
            sc.solve(model, 5, initial={"k": 1}, terminal={"c": 2}, parameters={"beta": -1})

    return fail


@pytest.mark.slow
@pytest.mark.parametrize("name", [*JOBS, "finite", "failing", "new models"])
def test_repeated_solves_leak_nothing(name):
    others = {
        "finite": finite,
        "failing": failing,
        "new models": lambda: lambda: JOBS["relaxation"]()(),
    }
    job, solves = (JOBS | others)[name](), 10_000 if name in ("finite", "relaxation") else 100
    for _ in range(30):
        job()
    used, objects = bytes_in_use(), objects_in_use()
    for _ in range(solves):
        job()
    assert bytes_in_use() - used < 100_000
    assert objects_in_use() - objects < 500


MOD_FILE = str(ROOT / "bench" / "rbc_ep.mod")
COMMANDS = {
    "solve": (["solve", MOD_FILE, "--out"], "strucchg.modfile.open_mod"),
    "plot": (["solve", MOD_FILE, "--plot"], "strucchg.modfile.open_mod"),
    "simulate": (["simulate", MOD_FILE, "--draws", "9", "--out"], "strucchg.modfile.open_mod"),
    "data": (["data", MOD_FILE, "--out"], "strucchg.data.read_panel"),
    "fit": (["fit", "India", "--out"], "strucchg.data.bundled_panel"),
    "replicate": (["replicate", "strap", "--out"], "strucchg.stable_path"),
    "replicate all": (["replicate", "all", "--out"], "strucchg.studies._running.run_study"),
}


@pytest.mark.parametrize("name", COMMANDS)
def test_an_unwritable_output_fails_before_the_work(name, tmp_path, monkeypatch, capsys):
    arguments, first_step = COMMANDS[name]
    monkeypatch.setattr(first_step, lambda *_, **__: pytest.fail("the work was started"))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    assert main([*arguments, "file/result.png"]) == 2
    assert "Cannot write file/result.png" in capsys.readouterr().err
    assert [item.name for item in tmp_path.iterdir()] == ["file"]
