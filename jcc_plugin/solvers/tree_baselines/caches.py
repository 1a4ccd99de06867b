"""The caches of a forest while a rule fills them, with each content at given sizes."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from copy import copy
from functools import cached_property

import numpy as np

from jcc_plugin.model.flow import flow_of
from jcc_plugin.model.forest import Flags, Floats, Forest, Ints, Placement

_ROUNDING = 1 + 1e-12


class Caches:
    """Arrays are by vertex. `held` may be a chance, drawn apart at each vertex: the figures are then means."""

    def __init__(self, forest: Forest, out: Floats, thrift: float = 0.0) -> None:
        """`thrift`, from 0 to 1, is the weight of energy beside latency in the cost of a pass, `seconds`."""
        self.forest = forest
        flow = flow_of(forest, Placement(out, forest.untouched().copy))
        self.seconds, self.bits = flow.seconds, flow.bits_out
        if thrift:
            nodes, node = forest.nodes, forest.node
            moving = nodes.rx[node] + nodes.tx[node[forest.parent]] * (forest.parent >= 0)
            joules = moving * flow.bits_in + nodes.compress[node] * flow.work
            exchange = (flow.latency or 1.0) / (sum(flow.joules) or 1.0)
            self.seconds = (1 - thrift) * self.seconds + thrift * exchange * joules
        self.capacity = forest.nodes.capacity * _ROUNDING
        self._fills = 1.0 - forest.contents.persistent[forest.content]
        self.held = np.zeros(len(out))
        self.surplus: Floats = np.maximum(forest.demand - self._fills, 0)  # the requests that a copy here would answer
        self.candidate: Flags = (self.surplus > 0) & (self.bits <= self.capacity[forest.node])
        self._own = self.surplus - self._from_children(self.surplus)
        vertices = np.flatnonzero(self.candidate)
        vertices = vertices[np.argsort(forest.node[vertices], kind="stable")]
        holders, starts = np.unique(forest.node[vertices], return_index=True)
        self.at: dict[int, Ints] = dict(zip(holders.tolist(), np.split(vertices, starts[1:]), strict=False))

    def _from_children(self, values: Floats) -> Floats:
        return np.bincount(self.forest.parent + 1, values, len(values) + 1)[1:].astype(float, copy=False)

    def holding(self, held: Floats | Flags) -> Caches:
        """These caches with other copies."""
        other = copy(self)
        other.held, other.surplus = held.astype(float), self._own.copy()
        for level in reversed(self.forest.levels):
            np.add.at(other.surplus, self.forest.parent[level], other.surplus[level] * (1 - other.held[level]))
        return other

    def emptied(self) -> Caches:
        return self.holding(np.zeros(len(self.held)))

    @property
    def copies(self) -> Flags:
        """Without those that nothing hits."""
        return np.asarray((self.held == 1) & (self.surplus > 0.5))

    @property
    def room(self) -> Floats:
        """By node: what is left."""
        return np.asarray(self.capacity - np.bincount(self.forest.node, self.held * self.bits, len(self.capacity)))

    @property
    def avoidable_latency(self) -> float:
        """All but that of the fills."""
        return float((self.surplus * (1 - self.held) * self.seconds).sum())

    @cached_property
    def edge_requests(self) -> Floats:
        """Those for which a vertex is the first that could hold a copy."""
        return self.holding(self.candidate).surplus * self.candidate

    def above(self, vertices: Ints) -> tuple[Floats, Floats]:
        """The seconds that a miss at each vertex takes, and the chance that it goes all the way to the source."""
        seconds, missed = self.seconds[vertices], np.ones(len(vertices))
        live, at = np.arange(len(vertices)), self.forest.parent[vertices]
        while len(live := live[at >= 0]):
            at = at[at >= 0]
            missed[live] *= 1 - self.held[at]
            seconds[live] += missed[live] * self.seconds[at]
            at = self.forest.parent[at]
        return seconds, missed

    def refill(self, node: int, *keys: Floats | Flags) -> None:
        """Give a cache what fits of its vertices `at[node]`, the highest first by each key in turn."""
        vertices = self.at[node]
        waiting = np.lexsort([-key.astype(float) for key in reversed(keys)])
        waiting = waiting[self.surplus[vertices[waiting]] > 1e-9]
        bits, room, held = self.bits[vertices], self.capacity[node], np.zeros(len(vertices))
        while len(waiting := waiting[bits[waiting] <= room]):
            total = np.cumsum(bits[waiting])
            count = int(np.searchsorted(total, room, "right"))
            held[waiting[:count]] = 1
            waiting, room = waiting[count:], room - total[count - 1]
        # A node is in a content's tree once, so these vertices have no ancestor in common.
        change = (self.held[vertices] - held) * self.surplus[vertices]
        self.held[vertices] = held
        at = self.forest.parent[vertices]
        while (live := (at >= 0) & (change != 0)).any():
            at, change = at[live], change[live]
            self.surplus[at] += change
            at, change = self.forest.parent[at], change * (1 - self.held[at])


Rule = Callable[[Caches], Iterator[Caches]]
