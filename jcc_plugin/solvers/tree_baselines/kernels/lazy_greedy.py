"""Greedy by marginal gain. A gain only falls as copies are added, so it is worked out again only at the heap's top."""

from __future__ import annotations

from jcc_plugin._system.jit import kernel
from jcc_plugin.solvers.default.kernels.layout import Floats, Ints


@kernel
def add_greedily(
    parent: Ints,
    node: Ints,
    seconds: Floats,
    bits: Floats,
    weight: Floats,
    heap: Ints,
    key: Floats,
    held: Floats,
    surplus: Floats,
    room: Floats,
) -> None:
    """Keep adding the copy that fits and has the largest gain times `weight`. The last three arrays follow.

    `heap` holds the candidates and `key` a bound on each one's weighted gain, the largest first.
    """
    count = len(heap)
    while count:
        v, gain = heap[0], 0.0
        if bits[v] <= room[node[v]]:
            above = v
            while above >= 0 and not held[above]:
                gain += seconds[above]
                above = parent[above]
            gain *= surplus[v] * weight[v]
        if gain > 0 and gain >= key[0] * (1 - 1e-12):
            held[v], gain, above = 1.0, 0.0, parent[v]
            room[node[v]] -= bits[v]
            while above >= 0:
                surplus[above] -= surplus[v]
                above = -1 if held[above] else parent[above]
        if gain <= 0:
            count -= 1
            v, gain = heap[count], key[count]
        at = 0
        while 2 * at + 1 < count:
            child = 2 * at + 1
            if child + 1 < count and key[child + 1] > key[child]:
                child += 1
            if key[child] <= gain:
                break
            heap[at], key[at], at = heap[child], key[child], child
        heap[at], key[at] = v, gain
