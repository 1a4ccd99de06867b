"""What one pass through a vertex costs. The parts are small, so that the compiler inlines them."""

from __future__ import annotations

import math

from jcc_plugin._system.jit import kernel
from jcc_plugin.solvers.trees.kernels.layout import Prices, Trees


@kernel
def _step_seconds(trees: Trees, v: int, bits_in: float, work: float) -> float:
    """One pass over the link into a vertex, and through it."""
    seconds: float = trees.fixed[v] + trees.per_bit[v] * bits_in + trees.nodes[trees.worker[v]].compress_time * work
    return seconds


@kernel
def _step_joules(trees: Trees, v: int, bits_in: float, work: float, bits_out: float) -> float:
    node = trees.nodes[trees.worker[v]]
    joules: float = node.rx * bits_in + node.compress * work + node.tx * bits_out
    return joules


@kernel
def _step_waits(trees: Trees, prices: Prices, c: int, v: int, i: int) -> float:
    """The price in seconds of one more transfer to a vertex, for the waits in its link's queue."""
    if not len(prices.waiting) or trees.parent[v] < 0:
        return 0.0
    content, link = trees.contents[c], trees.links.terms[trees.links.of_vertex[v]]
    state, whole, queue = trees.states[content.first_state + i], link.per_bit * content.size, link.queue
    seconds = link.fixed + whole * state.fraction
    square = seconds * seconds - whole * whole * state.variance
    waits: float = prices.waiting[queue, 0] + prices.waiting[queue, 1] * seconds + prices.waiting[queue, 2] * square
    return waits


@kernel
def _arrival_cost(trees: Trees, prices: Prices, c: int, v: int, i: int) -> float:
    """The price of one transfer to a vertex in state `i`, but for its waits."""
    content = trees.contents[c]
    bits = content.size * trees.states[content.first_state + i].fraction
    joules = trees.nodes[trees.worker[v]].rx * bits
    cost: float = prices.second * (trees.fixed[v] + trees.per_bit[v] * bits) + prices.joule * joules
    return cost


@kernel
def _onward_cost(trees: Trees, prices: Prices, c: int, v: int, i: int, j: int) -> float:
    """The price of turning state `i` into state `j`, and sending it on; infinite if the node cannot do it."""
    content, node = trees.contents[c], trees.nodes[trees.worker[v]]
    step = trees.steps[content.first_step + i * content.states + j]
    working = (prices.second * node.compress_time + prices.joule * node.compress) * step.work
    cost: float = content.size * (working + prices.joule * node.tx * trees.states[content.first_state + j].fraction)
    return math.inf if step.ratio < node.min_ratio else cost


@kernel
def _reach(trees: Trees, v: int, i: int) -> int:
    """One past the last state to try from state `i`."""
    last: int = trees.smallest[v]
    return (last if trees.nodes[trees.worker[v]].min_ratio < 1 else min(i, last)) + 1
