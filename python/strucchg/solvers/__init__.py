"""Solvers for any model.

Internal: its names may change. What is public is in the `strucchg` namespace.
"""
