"""The caches that hold few copies, as knapsacks with whole-numbered weights."""

from __future__ import annotations

import numpy as np

from jcc_plugin.model.forest import Floats
from jcc_plugin.solvers.trees.instance import Instance
from jcc_plugin.solvers.trees.kernels.packing import Knapsacks


def knapsacks(instance: Instance, units_per_copy: int, *, relaxed: bool) -> Knapsacks:
    """Relaxed weights are rounded down, so that whatever fits the cache fits the knapsack."""
    nodes, first = np.unique(instance.forest.node[instance.candidates], return_index=True)
    start = np.append(first, len(instance.candidates))
    forest, trees, vertex = instance.forest, instance.relaxed if relaxed else instance.exact, instance.slot_vertex
    lowest = forest.contents.size[forest.content[vertex]] * trees.lowest[vertex]
    bits = np.maximum(instance.slot_sizes(trees.states["least"]), lowest)
    unit = np.ones(len(instance.capacity))
    for node, begin, end in zip(nodes, instance.slot_start[start[:-1]], instance.slot_start[start[1:]], strict=True):
        finest = instance.capacity[node] / (units_per_copy * (instance.holds[node] + 2))
        unit[node] = max(_common_divisor(bits[begin:end]), finest)
    capacity = np.floor(instance.capacity[nodes] / unit[nodes] * (1 + 1e-12)).astype(np.int64)
    weight = np.floor(np.minimum(bits / unit[instance.slot_node], 1e15) + (0 if relaxed else 0.5)).astype(np.int64)
    rows = np.diff(start) + 1
    table = np.empty((rows * (capacity + 1)).max(initial=0))
    scratch = np.empty(rows.max(initial=0), np.int64)
    return Knapsacks(start, capacity, instance.candidates, instance.slot_start, weight, table, scratch)


def _common_divisor(bits: Floats) -> float:
    """Equal sizes need only one unit each."""
    whole = bits.max() < 2**53 and np.array_equal(bits, np.round(bits))
    return float(np.gcd.reduce(bits.astype(np.int64))) if whole else 0.0
