"""Dynare's .mod files: reading them as scripts, and writing a model as one.

Internal: its names may change. What is public is in the `strucchg` namespace.
"""

from strucchg.modfile._file import ModFile, open_mod, read_mod
from strucchg.modfile._problem import FileProblem

__all__ = ["FileProblem", "ModFile", "open_mod", "read_mod"]
