"""Checking a period: its prediction, what was observed, the verdict and its causes, and the result.

May import `model`, `demand`, `caching`, `formats`, `protocol`.
"""
