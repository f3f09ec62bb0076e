"""Solvers for any model."""
