"""Continuous time: collocation on the relaxation solver, and shooting with Runge-Kutta steps."""
