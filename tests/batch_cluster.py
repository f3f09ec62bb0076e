"""A Dask scheduler and workers in processes of their own, on this machine's loopback address."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager

LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "Waited in vain."
        time.sleep(0.01)
    return value


@contextmanager
def process(*arguments, **options):
    """Python with these arguments, killed on the way out."""
    with subprocess.Popen([sys.executable, *map(str, arguments)], **options) as started:
        try:
            yield started
        finally:
            started.kill()


@contextmanager
def scheduler(folder):
    """Yields its address and its process."""
    file = folder / "scheduler.json"
    options = [*LOCAL, "--port", 0, "--scheduler-file", file]
    # Or it knocks for half a minute at a killed worker that held a result.
    patience = os.environ | {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "5s"}
    arguments = ["-m", "dask", "scheduler", *options]
    with process(*arguments, env=patience, stderr=subprocess.DEVNULL) as started:
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        yield json.loads(file.read_text())["address"], started


@contextmanager
def worker(address, folder, *options):
    """It starts in a new folder, where it can find none of the caller's files."""
    folder.mkdir()
    own = ["--nthreads", 1, "--no-nanny", "--local-directory", folder, *options]
    arguments = ["-m", "dask", "worker", address, *LOCAL, *own]
    with process(*arguments, cwd=folder, stderr=subprocess.DEVNULL) as started:
        yield started
