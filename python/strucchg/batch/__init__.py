"""Many draws of one job, on threads or a cluster, in memory or in a folder that can be resumed."""

from strucchg.batch._batch import Batch, open_batch
from strucchg.batch._bootstrap import Bootstrap
from strucchg.batch._job import Chunk, Job
from strucchg.batch._repeat import Repeat
from strucchg.batch._run import run_batch
from strucchg.batch._simulate import Simulate
from strucchg.batch._sweep import Sweep
from strucchg.solvers.stochastic.simulations import Failure

__all__ = [
    "Batch",
    "Bootstrap",
    "Chunk",
    "Failure",
    "Job",
    "Repeat",
    "Simulate",
    "Sweep",
    "open_batch",
    "run_batch",
]
