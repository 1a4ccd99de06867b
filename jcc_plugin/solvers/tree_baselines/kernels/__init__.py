"""Compiled loops.

May import `solvers.default.kernels`.
"""
