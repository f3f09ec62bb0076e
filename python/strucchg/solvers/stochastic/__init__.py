"""Simulation under uncertainty: the problem, the methods, and the result."""
