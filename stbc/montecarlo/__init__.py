"""Simulation: counts and intervals, the NumPy chain, the compiled kernel, and workers."""
