"""The four kinds of job, what is kept of them, and their failures."""

import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from threadpoolctl import threadpool_info, threadpool_limits

import estimation_models
import strucchg as sc
from batch_support import ALPHA, BETA, GROWTH, MOD, assert_same_bits, patchy, simulation, walk
from strucchg._threads import _container_quota
from strucchg.batch import Bootstrap, Chunk, Failure, Job, Repeat, Simulate, Sweep

START = {"initial": {"k": 0.1}}


@pytest.mark.parametrize("method", [sc.ExtendedPath(), sc.DynamicPerturbation()], ids=type)
@pytest.mark.parametrize(("threads", "chunk"), [(1, None), (2, None), (2, 1), (1, 7), (3, 100)])
def test_simulations_are_those_of_simulate_however_they_are_cut(method, threads, chunk, tmp_path):
    job = simulation(method=method)
    batch = sc.run_batch(job, 27, seed=3, out=tmp_path, threads=threads, chunk=chunk)
    assert_same_bits(batch, sc.simulate(GROWTH, 12, **START, draws=27, seed=3, method=method))
    assert_allclose(batch["k"], ALPHA * BETA * batch["y"], rtol=1e-8)


def test_given_shocks_set_the_draws_and_more_of_them_extend_a_batch(tmp_path):
    shocks = np.random.default_rng(0).normal(0, 0.05, (9, 12))
    assert len(sc.run_batch(simulation(shocks={"e": shocks[:4]}), out=tmp_path)) == 4
    assert_array_equal(sc.run_batch(simulation(shocks={"e": shocks}), out=tmp_path)["e"], shocks)
    with pytest.raises(sc.DataError, match=r"shocks\.given\.e differs"):
        sc.run_batch(simulation(shocks={"e": shocks[::-1]}), out=tmp_path)
    with pytest.raises(sc.ModelError, match="hold only 9"):
        sc.run_batch(simulation(shocks={"e": shocks}), 10)


def test_a_failed_simulation_keeps_its_shocks_and_says_when(tmp_path):
    model = sc.Model()
    model.equation(model.variable("x") == sc.log(1 + model.shock("e", sd=0.6)))
    with pytest.warns(UserWarning, match=r"\d+ of 40 draws failed"):
        sc.run_batch(Simulate(model, range(2001, 2006)), 40, seed=1, out=tmp_path, chunk=3)
    batch = sc.open_batch(tmp_path)
    undefined = batch["e"] <= -1
    assert_array_equal(batch.ok, ~undefined.any(axis=1))
    assert [f.period for f in batch.failures] == list(2001 + undefined[~batch.ok].argmax(axis=1))
    assert np.isnan(batch["x"][~batch.ok]).all()
    assert_allclose(batch["x"][batch.ok], np.log1p(batch["e"][batch.ok]), atol=1e-9)


def test_a_job_is_proof_against_later_changes():
    initial, betas = {"k": 0.1}, np.array([0.8, 0.9])
    jobs = (
        simulation(initial=initial),
        Sweep(GROWTH, 5, initial=initial, parameters={"beta": betas}),
    )
    before = [sc.run_batch(job, 2, seed=0) for job in jobs]
    initial["k"], betas[:] = 5.0, 0.5
    for job, batch in zip(jobs, before, strict=True):
        assert_same_bits(sc.run_batch(pickle.loads(pickle.dumps(job)), 2, seed=0), batch)


def test_models_methods_results_and_errors_pickle(tmp_path):
    def again(thing):
        return pickle.loads(pickle.dumps(thing))

    (file := tmp_path / "model.mod").write_text(MOD)
    mod = sc.read_mod(file)
    file.unlink()
    assert_same_bits(again(mod).simulate(draws=2, seed=1), mod.simulate(draws=2, seed=1))
    method = sc.ExtendedPath(horizon=40)
    sims = sc.simulate(again(GROWTH), 5, **START, draws=2, seed=1, method=again(method))
    assert_same_bits(again(sims), sc.simulate(GROWTH, 5, **START, draws=2, seed=1, method=method))
    with pytest.raises(sc.SolveError) as caught:
        sc.solve(GROWTH, 5, **START, parameters={"beta": -1})
    error = again(caught.value)
    assert (str(error), error.kind) == (str(caught.value), caught.value.kind)


def test_a_sweep_matches_the_closed_form_and_can_grow(tmp_path):
    grid = pd.DataFrame({"beta": np.linspace(0.8, 0.98, 19), "alpha": np.linspace(0.2, 0.5, 19)})
    sc.run_batch(Sweep(GROWTH, 10, **START, parameters=grid[:5]), out=tmp_path, threads=1)
    job = Sweep(GROWTH, 10, **START, parameters=grid)
    batch = sc.run_batch(job, out=tmp_path, threads=2, chunk=3)
    assert_array_equal(batch["beta"], grid["beta"])
    saving = np.outer(grid["alpha"] * grid["beta"], np.ones(10))
    assert_allclose(batch["k"] / batch["y"], saving, rtol=1e-8)
    assert_same_bits(batch, sc.run_batch(job, threads=1))
    assert batch.seed is None


@pytest.mark.parametrize("chunk", [1, 4])
def test_a_set_with_no_path_is_a_failed_draw_that_keeps_its_parameters(chunk):
    job = Sweep(GROWTH, 5, **START, parameters={"beta": [-1, 0.9, -2, 0.8], "alpha": 0.25})
    with pytest.warns(UserWarning, match="2 of 4 draws failed"):
        batch = sc.run_batch(job, chunk=chunk, threads=1)
    assert batch.ok.tolist() == [False, True, False, True]
    assert batch["beta"].tolist() == [-1, 0.9, -2, 0.8]
    assert_allclose((batch["k"] / batch["y"])[:, 0], [np.nan, 0.225, np.nan, 0.2], rtol=1e-8)


@pytest.mark.filterwarnings("ignore:.*draws failed")
def test_a_sweep_in_lanes_has_the_bits_of_lone_solves_however_it_is_cut(tmp_path):
    betas, ends = np.r_[np.linspace(0.8, 0.95, 18), -1, 0.9], {**START, "terminal": {"c": 0.6}}
    job = Sweep(GROWTH, 10, **ends, parameters={"beta": betas})
    batch = sc.run_batch(job, out=tmp_path, chunk=3, threads=2)
    assert_same_bits(batch, sc.run_batch(job, chunk=20, threads=1))
    assert [failure.draw for failure in batch.failures] == [18]
    for draw in (0, 11, 19):
        path = sc.solve(GROWTH, 10, **ends, parameters={"beta": betas[draw]})
        assert_array_equal(batch["c"][draw], path["c"])


def test_a_calibration_for_each_draw():
    def calibrated(draw, random):
        known = {"exogenous": {"e": random.normal(0, 0.05, 6)}, **START}
        return sc.calibrate(GROWTH, {("k", 1): 0.14}, {"beta": (0.5, 1.5)}, periods=6, **known)

    batch = sc.run_batch(Repeat(calibrated), 4, seed=2)
    assert_allclose(batch["beta"], 0.14 / (ALPHA * batch["y"][:, 0]), rtol=1e-7)
    assert len(set(batch["beta"])) == 4


def test_a_stored_bootstrap_is_the_estimates_own(tmp_path):
    model = estimation_models.growth_model()
    path = sc.solve(model, 30, initial={"k": 1.0})

    def fit(seed):
        data = estimation_models.noisy(path, ["log_y", "saving"], seed)
        return sc.estimate(model, data, ["alpha", "beta"], initial={"k": 1.0}, starts=1)

    sc.run_batch(Bootstrap(fit(0)), 5, seed=4, out=tmp_path)
    job = pickle.loads(pickle.dumps(Bootstrap(fit(0))))
    batch = sc.run_batch(job, 12, out=tmp_path, chunk=2)
    direct = fit(0).bootstrap(12, seed=4, threads=1)
    assert_array_equal(fit(0).with_draws(sc.open_batch(tmp_path)).draws, direct.draws)
    assert_array_equal(batch["first_stage.beta"], direct.first_stage.draws["beta"])
    assert_array_equal(batch["beta"][7], fit(0)._bootstrap_draw(4)(7)[1, 1])
    with pytest.raises(sc.DataError, match=r"data\.data differs"):
        sc.run_batch(Bootstrap(fit(1)), 12, out=tmp_path)


@pytest.mark.filterwarnings("ignore:.*draws failed")
@settings(max_examples=15)
@given(draws=st.integers(7, 40), chunk=st.integers(1, 12), threads=st.integers(1, 3))
def test_each_draw_has_its_own_stream_whatever_fails_around_it(draws, chunk, threads):
    batch = sc.run_batch(Repeat(patchy), draws, seed=8, chunk=chunk, threads=threads)
    for draw, stream in enumerate(np.random.SeedSequence(8).spawn(draws)):
        fails = draw < 6 or draw % 5 == 0
        expected = np.random.default_rng(stream).standard_normal(5).cumsum()
        assert_array_equal(batch["position"][draw], expected * np.nan if fails else expected)
        assert batch.status[draw] == ("diverging" if fails else "ok")
    assert batch.failures[0] == Failure(0, "diverging", 3, "No luck")


def test_if_every_draw_fails_that_is_an_error_and_no_folder_is_made(tmp_path):
    with pytest.raises(sc.SolveError, match=r"All 6 draws failed\. Draw 0, period 3") as caught:
        sc.run_batch(Repeat(patchy), 6, out=tmp_path / "new")
    again = pickle.loads(pickle.dumps(caught.value))
    assert (again.kind, len(again.result.failures)) == ("diverging", 6)
    assert not list(tmp_path.iterdir())


def test_a_bug_in_the_function_stops_the_batch_and_names_the_draw():
    with pytest.raises(ZeroDivisionError) as caught:
        sc.run_batch(Repeat(lambda draw, _: {"x": 1 / (draw - 7)}), 10**6, threads=2)
    assert caught.value.__notes__ == ["This happened in draw 7."]


def test_keeping_series_and_statistics():
    whole = sc.run_batch(simulation(), 9, seed=1)
    some = sc.run_batch(simulation(), 9, seed=1, keep="c, mean(k) std(k) last(y) min(e)", chunk=2)
    assert list(some) == ["c", "mean(k)", "std(k)", "last(y)", "min(e)"]
    assert_array_equal(some["mean(k)"], whole["k"].mean(axis=1))
    assert_array_equal(some["std(k)"], whole["k"].std(axis=1, ddof=1))
    assert_array_equal(some["last(y)"], whole["y"][:, -1])
    assert_array_equal(some["min(e)"], whole["e"].min(axis=1))
    rules = {
        "saving": lambda x: x["k"] / x["y"],
        "peak": lambda x: x["e"].argmax(),
        "top": "max(c)",
    }
    own = sc.run_batch(simulation(), 9, seed=1, keep=rules)
    assert_allclose(own["saving"], ALPHA * BETA, rtol=1e-8)
    assert_array_equal(own["peak"], whole["e"].argmax(axis=1))
    assert_array_equal(own["top"], whole["c"].max(axis=1))


@pytest.mark.filterwarnings("ignore:.*draws failed")
def test_functions_in_keep_never_see_a_failed_draw():
    keep = {"whole": lambda x: int(x["index"])}
    one, other = (sc.run_batch(Repeat(patchy), 9, seed=0, keep=keep, chunk=n) for n in (2, 9))
    assert_array_equal(one["whole"], [np.nan] * 6 + [6, 7, 8])
    assert_same_bits(one, other)


def test_threads_run_side_by_side_and_blas_has_one_meanwhile():
    together = threading.Barrier(2, timeout=20)

    def blas_threads():
        return max(item["num_threads"] for item in threadpool_info() if item["user_api"] == "blas")

    def look(draw, random):
        together.wait()
        return {"blas": blas_threads()}

    with threadpool_limits(2, user_api="blas"):
        assert sc.run_batch(Repeat(look), 2, threads=2)["blas"].tolist() == [1, 1]
        assert blas_threads() == 2


def test_one_thread_is_the_callers_and_an_executor_stays_open():
    job = Repeat(lambda *_: {"own": threading.current_thread() is threading.main_thread()})
    with ThreadPoolExecutor(2) as pool:
        assert not sc.run_batch(job, 4, executor=pool)["own"].any()
        assert pool.submit(int).result() == 0
    here = threading.current_thread() is threading.main_thread()
    assert (sc.run_batch(job, 4, threads=1)["own"] == here).all()


@pytest.mark.parametrize(
    ("files", "most"),
    [
        ({"cpu.max": "150000 100000\n"}, 2),
        ({"cpu.max": "max 100000\n"}, 1024),
        ({"cpu/cpu.cfs_quota_us": "50000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, 1024),
    ],
)
def test_a_containers_quota_limits_the_threads(tmp_path, files, most):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert _container_quota(str(tmp_path)) == most


def test_a_jobs_warning_is_given_once():
    class Grumbling(Job):
        def prepare(self, seed, threads):
            return lambda d: Chunk({"x": np.array(d)}, warnings=[f"{d.start} left the grid."])

    with pytest.warns(UserWarning, match="left the grid") as caught:
        sc.run_batch(Grumbling(), 10, chunk=2)
    assert len(caught) == 1


def returning(make):
    return Repeat(lambda draw, _: make(draw))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sc.run_batch(GROWTH, 5), "must be a job"),
        (lambda: sc.run_batch(Repeat(walk)), "how many draws"),
        (lambda: sc.run_batch(Repeat(walk), 0), "draws must be a positive"),
        (lambda: sc.run_batch(Repeat(walk), 2.5), "draws must be a positive"),
        (lambda: sc.run_batch(Repeat(walk), 5, chunk=0), "chunk must be"),
        (lambda: sc.run_batch(Repeat(walk), 5, threads=0), "threads must be"),
        (lambda: sc.run_batch(Repeat(walk), 5, seed=-1), "seed must be"),
        (lambda: sc.run_batch(Repeat(walk), 5, out=""), "must name a folder"),
        (lambda: sc.run_batch(Repeat(walk), 5, executor=4), "executor must be"),
        (lambda: sc.run_batch(Repeat(walk), 5, keep="positon"), "Did you mean 'position'"),
        (lambda: sc.run_batch(Repeat(walk), 5, keep="mode(position)"), "no statistic 'mode'"),
        (lambda: sc.run_batch(Repeat(walk), 5, keep="mean(index)"), "one number a draw"),
        (lambda: sc.run_batch(Repeat(walk), 5, keep=[]), "names nothing"),
        (lambda: sc.run_batch(Repeat(walk), 5, keep=len), "functions by name"),
        (lambda: sc.run_batch(Repeat(walk), 5, keep={"x": lambda x: x["z"]}), "no 'z'"),
        (lambda: sc.run_batch(Repeat(walk, periods=range(3)), 5), "all 3 periods"),
        (lambda: sc.run_batch(returning(lambda _: {"x": np.ones(9999)}), 10**9), "Give out="),
        (lambda: sc.run_batch(returning(float), 5), "it gave a float"),
        (lambda: sc.run_batch(returning(lambda _: {}), 5), "no result"),
        (lambda: sc.run_batch(returning(lambda _: {"x": None}), 5), "real numbers"),
        (lambda: sc.run_batch(returning(lambda _: {"x": 1j}), 5), "real numbers"),
        (lambda: sc.run_batch(returning(lambda _: {"x": np.eye(2)}), 5), "its shape is"),
        (lambda: sc.run_batch(returning(lambda n: {f"x{n}": 1}), 5, chunk=1), "same results"),
        (lambda: sc.run_batch(returning(lambda n: {"x": [1] * (n + 1)}), 5, chunk=5), "same res"),
        (lambda: sc.run_batch(returning(lambda _: sc.solve(GROWTH, 5)), 3), "All 3 draws failed"),
        (lambda: simulation(seed=1), "Give seed= to run_batch"),
        (lambda: simulation(intial={}), "Did you mean 'initial'"),
        (lambda: simulation(initial={}), "needs a value"),
        (lambda: Sweep(GROWTH, 5, **START, parameters={"beta": 0.9}), "list of values"),
        (lambda: Sweep(GROWTH, 5, **START, parameters={"beta": [1], "alpha": [1, 2]}), "one len"),
        (lambda: Sweep(GROWTH, 5, **START, parameters={"bet": [0.9]}), "Did you mean 'beta'"),
        (lambda: Sweep(GROWTH, 5, **START, parameters={"beta": [1, np.nan]}), "NaN in draw 1"),
        (lambda: Bootstrap(GROWTH), "result of sc.estimate"),
        (lambda: Repeat(3), "takes a function"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(sc.ModelError, match=message):
        call()
