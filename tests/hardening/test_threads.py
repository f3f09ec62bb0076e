import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from every_solver import JOBS

THREADS = 3


@pytest.fixture
def frequent_switches():
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(usual)


@pytest.mark.parametrize("name", JOBS)
def test_threads_share_a_model_from_its_first_solve(name, frequent_switches):
    job, together = JOBS[name](), threading.Barrier(THREADS)

    def twice(_):
        together.wait()
        return [job(), job()]

    with ThreadPoolExecutor(THREADS) as pool:
        results = [result for pair in pool.map(twice, range(THREADS)) for result in pair]
    alone = JOBS[name]()()
    assert np.isfinite(alone).all()
    for result in results:
        assert_array_equal(result, alone)
