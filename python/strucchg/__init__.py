"""Solve, simulate and estimate growth models with no steady state, at compiled speed."""

from strucchg._errors import DataError, ModelError, SolveError, StrucchgError

__version__ = "0.1.0"

__all__ = ["DataError", "ModelError", "SolveError", "StrucchgError"]
