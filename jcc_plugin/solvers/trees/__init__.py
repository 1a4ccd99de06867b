"""The default solver for shared content. It reads a forest of arrays, and knows nothing of names or files.

May import `model`, `solvers.default`.
"""
