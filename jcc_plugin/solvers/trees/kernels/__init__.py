"""The inner loops, compiled by Numba. They allocate nothing and release the GIL.

May import `solvers.default.kernels.layout`.
"""
