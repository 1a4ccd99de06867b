"""Greedy by marginal gain."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from jcc_plugin.model.forest import Floats
from jcc_plugin.solvers.tree_baselines.caches import Caches
from jcc_plugin.solvers.tree_baselines.kernels.lazy_greedy import add_greedily

_MOST_ROUNDS = 5


def by_marginal_gain(caches: Caches) -> Iterator[Caches]:
    """Add to the copies that are there: by gain per bit, and where sizes differ, also by gain."""
    yield _greedy(caches, 1 / caches.bits)
    if len(caches.bits) and np.ptp(caches.bits):
        yield _greedy(caches, np.ones(len(caches.bits)))


def _greedy(caches: Caches, weight: Floats) -> Caches:
    """Later copies can take every hit from an earlier one, whose room is then used again."""
    forest = caches.forest
    parent, node = forest.parent.astype(np.int64), forest.node.astype(np.int64)
    for _ in range(_MOST_ROUNDS):
        caches = caches.holding(caches.copies)
        miss = caches.seconds * (1 - caches.held)
        for level in forest.levels:
            miss[level] += miss[parent[level]] * (1 - caches.held[level])
        gain, room = caches.surplus * miss * weight, caches.room
        heap = np.flatnonzero((gain > 0) & (caches.bits <= room[node]))
        heap = heap[np.argsort(-gain[heap], kind="stable")]
        shape = parent, node, caches.seconds, caches.bits, weight
        add_greedily(*shape, heap, gain[heap], caches.held, caches.surplus, room)
        if (caches.copies == caches.held).all():
            break
    return caches
