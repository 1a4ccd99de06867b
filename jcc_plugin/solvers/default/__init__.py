"""The default optimiser. Importing one of its modules loads Numba, and compiles on the first run.

May import `model`, `solvers.problem`.
"""
