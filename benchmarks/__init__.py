"""Measurements of speed and quality. Run them from the project's root: `python -m benchmarks`."""
