"""Real processes: the command, signals, limits, process pools and Dask."""

import multiprocessing
import os
import pty
import select
import signal
import socket
import subprocess
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pytest
from distributed import Client
from numpy.testing import assert_allclose

import strucchg as sc
from batch_cluster import process, scheduler, wait_until, worker
from batch_support import MOD, assert_same_bits, chunks, simulation, snapshot
from strucchg.batch import Repeat, Simulate, _pools
from strucchg.cli import main

OUT = Path("out")
COMMAND = ["simulate", "model.mod", "--seed", "7", "--out", "out"]


@pytest.fixture(autouse=True)
def _beside_a_model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model.mod").write_text(MOD)


def expected(draws, **options):
    return sc.read_mod("model.mod").simulate(draws=draws, seed=7, threads=1, **options)


def command(*options, **streams):
    return process("-m", "strucchg", *COMMAND, *options, **streams)


def test_the_command_takes_the_files_variances_and_horizon(capsys):
    assert main([*COMMAND, "--draws", "200"]) == 0
    assert "200 draws, 0 failed, periods 1 to 12, seed 7" in capsys.readouterr().out
    batch = sc.open_batch(OUT)
    assert_same_bits(batch, expected(200))
    assert_allclose(batch["k"] / batch["c"], 0.27 / 0.73, rtol=1e-8)
    assert batch["e"].std() == pytest.approx(0.05, rel=0.05)
    assert batch.manifest["method"]["horizon"] == 30


def test_the_commands_options():
    options = ["--set", "beta=0.8", "--periods", "5", "--method", "dynamic-perturbation"]
    assert main([*COMMAND, "--draws", "3", *options, "--keep", "k,c", "--keep", "max(e)"]) == 0
    batch = sc.open_batch(OUT)
    assert (list(batch), batch["k"].shape) == (["k", "c", "max(e)"], (3, 5))
    assert_allclose(batch["k"] / batch["c"], 0.24 / 0.76, rtol=1e-8)


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("perturbation", sc.Perturbation()),
        ("pea", sc.ParameterizedExpectations()),
        ("time-iteration", sc.TimeIteration()),
    ],
)
def test_the_other_methods_resume_with_the_same_bits(name, method):
    for draws, threads in (("5", "1"), ("21", "2")):
        options = ["--draws", draws, "--threads", threads, "--chunk", "3", "--method", name]
        assert main([*COMMAND, *options]) == 0
    assert_same_bits(sc.open_batch(OUT), expected(21, method=method))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "how many draws"),
        (["--draws", "0"], "draws must be"),
        (["--draws", "2", "--threads", "0"], "threads must be"),
        (["--draws", "2", "--method", "extended"], "Did you mean 'extended-path'"),
        (["--draws", "2", "--set", "bet=1"], "Did you mean 'beta'"),
        (["--draws", "2", "--keep", "z"], "no 'z' to keep"),
        (["--draws", "2", "--scheduler", " "], "address is empty"),
        (["--draws", "2", "--scheduler", "tpc://127.0.0.1:8786"], "unknown address scheme"),
        (["--draws", "2", "--scheduler", "127.0.0.1"], "missing port"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_nothing(options, message, capsys):
    assert main([*COMMAND, *options]) == 2
    assert message in capsys.readouterr().err
    assert not OUT.exists()


def test_a_changed_file_is_refused_but_a_new_comment_is_not(capsys):
    assert main([*COMMAND, "--draws", "4"]) == 0
    Path("model.mod").write_text("// Brock and Mirman\n" + MOD)
    assert main([*COMMAND, "--draws", "6"]) == 0
    before = snapshot(OUT)
    for old, new in [("0.05", "0.06"), ("k + c", "k + 2*c"), ("=30", "=31"), ("0.9", "0.8")]:
        Path("model.mod").write_text(MOD.replace(old, new))
        assert main([*COMMAND, "--draws", "8"]) == 2
        assert "different batch" in capsys.readouterr().err
    assert snapshot(OUT) == before


def test_a_second_writer_is_refused_and_a_killed_run_resumes(capsys):
    options = ["--draws", "800", "--chunk", "4"]
    with command(*options) as first:
        wait_until(lambda: OUT.exists() and len(chunks(OUT)) > 2)
        first.send_signal(signal.SIGSTOP)
        os.waitpid(first.pid, os.WUNTRACED)
        before = snapshot(OUT)
        assert main([*COMMAND, *options]) == 2
        assert "Another run is writing" in capsys.readouterr().err
        assert snapshot(OUT) == before
    assert first.returncode == -signal.SIGKILL
    with pytest.warns(UserWarning, match="unfinished"):
        sc.open_batch(OUT)
    assert main([*COMMAND, "--draws", "800"]) == 0
    before.pop(".draft", None)
    assert before.items() < snapshot(OUT).items()
    assert_same_bits(sc.open_batch(OUT), expected(800))


def test_a_terminal_shows_the_bar_and_ctrl_c_keeps_the_draws():
    ours, theirs = pty.openpty()
    terminal = {"stderr": theirs, "env": os.environ | {"TERM": "xterm", "COLUMNS": "100"}}
    with command("--draws", "3000000", "--threads", "2", "--keep", "last(k)", **terminal) as run:
        shown = b""
        while b"left, 0 failed" not in shown:
            assert run.poll() is None
            shown += os.read(ours, 4096) if select.select([ours], [], [], 0.1)[0] else b""
        run.send_signal(signal.SIGINT)
        assert run.wait(60) == 130
    shown += os.read(ours, 65536)
    os.close(ours), os.close(theirs)
    assert b"of 3,000,000 draws" in shown
    assert b"same command to resume" in shown
    assert b"Traceback" not in shown
    with pytest.warns(UserWarning, match="unfinished"):
        assert len(sc.open_batch(OUT)["last(k)"]) > 0


def test_a_write_that_the_system_cuts_short_leaves_no_half_file():
    limited = (
        "import resource, sys; from strucchg.cli import main; sys.dont_write_bytecode = True;"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000)); sys.exit(main())"
    )
    options = ["--draws", "300", "--threads", "1"]
    with process("-c", limited, *COMMAND, *options, stderr=subprocess.PIPE) as run:
        assert b"finished draws are safe" in run.communicate(timeout=120)[1]
    assert run.returncode == 2
    assert set(snapshot(OUT)) == {"_manifest.json", *(file.name for file in chunks(OUT))}
    assert main([*COMMAND, *options]) == 0
    assert_same_bits(sc.open_batch(OUT), expected(300))


def test_a_process_pool_gives_the_same_bits_and_its_loss_is_explained():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        batch = sc.run_batch(simulation(), 50, seed=1, executor=pool, out="pool", chunk=4)
        assert_same_bits(batch, sc.run_batch(simulation(), 50, seed=1, threads=1))
        with pytest.raises(sc.ModelError, match="no 'z' to keep"):
            sc.run_batch(simulation(), 5, executor=pool, keep="z")
        with socket.socket() as unpicklable, pytest.raises(sc.ModelError, match="not pickle"):
            sc.run_batch(Repeat(lambda *_: unpicklable), 5, executor=pool)
        with pytest.raises(sc.DataError, match="lost"):
            sc.run_batch(Repeat(lambda *_: os._exit(1)), 5, executor=pool)


def test_a_scheduler_that_does_not_answer(monkeypatch, capsys):
    monkeypatch.setattr(_pools, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        assert main([*COMMAND, "--draws", "2", "--scheduler", address]) == 2
    assert "Cannot reach a Dask scheduler" in capsys.readouterr().err
    assert not OUT.exists()


def test_dask_gives_the_same_bits_though_a_worker_is_killed(tmp_path):
    def set_version(version):
        import strucchg

        strucchg.__version__ = version

    with (
        scheduler(tmp_path) as (address, dask_scheduler),
        worker(address, tmp_path / "one") as doomed,
        worker(address, tmp_path / "two") as survivor,
        Client(address, set_as_default=False) as client,
    ):
        client.wait_for_workers(2, timeout=120)
        pids = sc.run_batch(Repeat(lambda *_: {"pid": os.getpid()}), 20, executor=client, chunk=1)
        assert set(pids["pid"]) == {doomed.pid, survivor.pid}

        def kill(text):
            if OUT.exists() and doomed.poll() is None:
                assert len(chunks(OUT)) < 50
                doomed.kill()
                doomed.wait()

        job = Simulate(sc.read_mod("model.mod"))
        batch = sc.run_batch(job, 200, seed=7, out=OUT, executor=client, chunk=4, progress=kill)
        assert doomed.returncode == -signal.SIGKILL
        assert_same_bits(batch, expected(200))
        assert main([*COMMAND, "--draws", "240", "--scheduler", address]) == 0
        assert_same_bits(sc.open_batch(OUT), expected(240))

        client.run(set_version, "0.0.1")
        before = snapshot(OUT)
        with pytest.raises(sc.ModelError, match=r"worker at .* runs strucchg 0\.0\.1"):
            sc.run_batch(job, 8, seed=7, out="new", executor=client)
        # A worker that joins later meets the same check in each task.
        with pytest.raises(sc.ModelError, match=r"A worker runs strucchg 0\.0\.1"):
            sc.run_batch(job, 8, out="new", executor=client.get_executor())
        assert snapshot(OUT) == before
        assert not Path("new").exists()

        client.run(set_version, sc.__version__)
        with pytest.raises(sc.DataError, match="scheduler were lost"):
            sc.run_batch(
                job, 9000, out=OUT, executor=address, progress=lambda _: dask_scheduler.kill()
            )
        assert before.keys() <= snapshot(OUT).keys()
