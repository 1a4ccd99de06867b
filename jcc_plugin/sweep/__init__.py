"""Solving or simulating over a grid of settings, on local cores or a Dask cluster. `runner` has the entry point.

May import `replayed`, `model`, `generate`, `demand`, `solvers`, `rolling`, `formats`, `adapter`, `verification`,
`control`, `report`.
"""
