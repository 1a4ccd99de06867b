"""Better plans by simulated annealing. It proves nothing."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count

import numpy as np

from jcc_plugin.solvers.default.record import Record

_HEATS = (-2.3, -0.4)  # powers of ten, times the best plan's value


def anneal(record: Record, rng: np.random.Generator) -> Iterator[None]:
    """Heat the best plan and cool it, for ever and ever more slowly. A heat that finds nothing is drawn anew."""
    heat = 0.0
    for cycle in count():
        while (start := record.best) is None:
            record.effort.spend(1e7)
            yield
        heats = np.linspace(heat * record.value, 0, min(4 + 2 * cycle, 100) if heat else 0)
        # A plan's own price is the truer guide to small moves, but a poor one if its ratios are at their limits.
        price = start.price if cycle % 2 else record.price
        yield from record.offer_moved(start.seats, price, heats, rng)
        if record.value > (1 - 0.1 * record.gap) * record.value_of(start):
            heat = 10 ** rng.uniform(*_HEATS)
