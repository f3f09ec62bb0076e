"""Replications of the five papers. Each is a module or package here that defines ``STUDY``.

Internal: its names may change. What is public is the command line and the files that it writes.
"""

from strucchg.studies._running import STUDY_NAMES, load_study, run_all_studies, run_study
from strucchg.studies._study import Options, Outcome, Request, Study

__all__ = [
    "STUDY_NAMES",
    "Options",
    "Outcome",
    "Request",
    "Study",
    "load_study",
    "run_all_studies",
    "run_study",
]
