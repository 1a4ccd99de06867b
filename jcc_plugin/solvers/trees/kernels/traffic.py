"""What plans put in the links' queues, and the waits that follow. `model/queues.py` has the formula."""

from __future__ import annotations

import math

from jcc_plugin._system.jit import kernel
from jcc_plugin.solvers.default.kernels.layout import FloatTable, Ints
from jcc_plugin.solvers.trees.kernels.layout import WORK, Choices, Scratch, Trees


@kernel
def _pressure(trees: Trees, traffic: FloatTable, queue: int) -> tuple[float, float, float]:
    """The formula's `t`, `sqrt(N S2)` and idle time."""
    spread = math.sqrt(max(traffic[queue, 0] * traffic[queue, 2], 0.0))
    idle = trees.links.available[queue] - traffic[queue, 1]
    return spread / max(idle, spread / trees.links.steepest, 1e-300), spread, idle


@kernel
def _waits(trees: Trees, traffic: FloatTable, queue: int) -> float:
    t, spread, idle = _pressure(trees, traffic, queue)
    return t * (spread - t * idle / 2)


@kernel
def _add_traffic(trees: Trees, scratch: Scratch, choices: Choices, c: int, sign: float, traffic: FloatTable) -> float:
    """Add a content's transfers to `traffic`, and return what that adds to the waits."""
    if not len(traffic):
        return 0.0
    content, asked, added = trees.contents[c], scratch.units, 0.0
    begin, end = trees.tree_start[choices.tree[c]], trees.tree_start[choices.tree[c] + 1]
    for v in range(begin, end):
        asked[v - begin].requests = trees.requests[v]
    for v in range(end - 1, begin, -1):
        passes = min(asked[v - begin].requests, content.fills) if choices.copy[v] else asked[v - begin].requests
        if passes:
            asked[trees.parent[v] - begin].requests += passes
            link = trees.links.terms[trees.links.of_vertex[v]]
            bits = content.size * trees.states[content.first_state + choices.state[trees.parent[v]]].fraction
            seconds = link.fixed + link.per_bit * bits
            added -= _waits(trees, traffic, link.queue)
            traffic[link.queue, 0] += sign * passes
            traffic[link.queue, 1] += sign * passes * seconds
            traffic[link.queue, 2] += sign * passes * seconds * seconds
            added += _waits(trees, traffic, link.queue)
    scratch.counters[WORK] += 20 * (end - begin)
    return added


@kernel
def _price_queues(trees: Trees, traffic: FloatTable, c: int, prices: FloatTable) -> None:
    """Price the queues on a content's trees at the margin."""
    for v in range(trees.start[c], trees.start[c + 1] if len(traffic) else 0):
        if trees.parent[v] >= 0:
            queue = trees.links.terms[trees.links.of_vertex[v]].queue
            t, spread, _ = _pressure(trees, traffic, queue)
            half = t / (2 * spread) if traffic[queue, 0] > 0.5 and spread > 0 else 0.0
            prices[queue, 0], prices[queue, 2] = half * max(traffic[queue, 2], 0.0), half * traffic[queue, 0]
            prices[queue, 1] = t * t / 2


@kernel
def sum_traffic(trees: Trees, scratch: Scratch, contents: Ints, choices: Choices, traffic: FloatTable) -> None:
    for c in contents:
        _add_traffic(trees, scratch, choices, c, 1.0, traffic)
