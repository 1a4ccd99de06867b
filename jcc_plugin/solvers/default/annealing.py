"""Better plans by simulated annealing. It proves nothing."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count

import numpy as np

from jcc_plugin.solvers.default.incumbent import Incumbent

_TEMPERATURES = (-2.3, -0.4)  # powers of ten, times the best plan's value


def anneal(incumbent: Incumbent, rng: np.random.Generator) -> Iterator[None]:
    """Reheat the incumbent and cool it, ever more slowly. A temperature that finds nothing is drawn anew."""
    temperature = 0.0
    for cycle in count():
        while (start := incumbent.best) is None:
            incumbent.effort.spend(1e7)
            yield
        schedule = np.linspace(temperature * incumbent.value, 0, min(4 + 2 * cycle, 100) if temperature else 0)
        # A plan's own price is the truer guide to small moves, but a poor one if its ratios are at their limits.
        price = start.price if cycle % 2 else incumbent.price
        yield from incumbent.offer_local_optimum(start.assignment, price, schedule, rng)
        if incumbent.value > (1 - 0.1 * incumbent.gap) * incumbent.value_of(start):
            temperature = 10 ** rng.uniform(*_TEMPERATURES)
