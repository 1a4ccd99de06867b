"""Branch and price: split an item's options in two, until every part is proven no better than the incumbent."""

from __future__ import annotations

import heapq
import math
from collections.abc import Generator, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from jcc_plugin.solvers.default.incumbent import Incumbent
from jcc_plugin.solvers.default.kernels.layout import Flags
from jcc_plugin.solvers.default.kernels.pricing import centre_grid
from jcc_plugin.solvers.default.lagrangian import Lagrangian, Prices
from jcc_plugin.solvers.default.master import Master
from jcc_plugin.solvers.problem import Floats

_NODE_WORK = 2e5
_MOST_BYTES = 1e9  # for the open nodes
_MOST_PACKED = 14  # items in a cache, beyond which it stays relaxed


class _Node(NamedTuple):
    bound: float
    number: int
    allowed: Flags
    prices: Prices  # its parent's


class BranchAndPrice:
    _master: Master

    def __init__(self, incumbent: Incumbent, rng: np.random.Generator) -> None:
        self._incumbent, self._instance, self._rng = incumbent, incumbent.instance, rng
        self._lagrangian = Lagrangian(incumbent.instance)
        self._numbers = count()
        self._open: list[_Node] = []
        self._closed = math.inf  # the least bound of the parts with no choice left, or dropped to save memory

    def run(self) -> Iterator[None]:
        """Best-bound search, which plunges into a promising child: that finds plans, and is cheap."""
        incumbent, queue = self._incumbent, self._open
        node: _Node | None = yield from self._root()
        while node is not None:
            # Pruned parts are known only to be no better than the incumbent.
            incumbent.prove(min(incumbent.value, self._closed, node.bound, queue[0].bound if queue else math.inf))
            yield
            node = yield from self._explore(node)
            if node and queue and node.bound > queue[0].bound + 0.5 * max(incumbent.target - queue[0].bound, 0):
                node = heapq.heappushpop(queue, node)
            elif node is None and queue:
                node = heapq.heappop(queue)
            if len(queue) * (1000 + 10 * len(self._instance.item)) > _MOST_BYTES:
                queue.sort()
                self._closed = min(self._closed, queue[len(queue) // 2].bound)
                del queue[len(queue) // 2 :]
        incumbent.prove(min(incumbent.value, self._closed))

    def _root(self) -> Generator[None, None, _Node]:
        """Solve with every cache relaxed first. That gives a plan, prices to start from, and the caches to pack."""
        incumbent, instance, lagrangian = self._incumbent, self._instance, self._lagrangian
        caches = instance.nowhere + 1
        self._master = Master(incumbent, lagrangian, np.zeros(caches, bool), self._rng)
        start = Prices(0.0, np.zeros(instance.items), 0.0, np.zeros(caches))
        prices = yield from self._master.solve(instance.useful, np.zeros(instance.items, bool), start, root=True)
        incumbent.prove(prices.bound)
        usage, candidates = self._master.usage()
        yield from incumbent.offer_improved(instance.assign(candidates), prices.price, self._rng)
        packed = np.bincount(instance.cache, usage, caches) <= _MOST_PACKED
        packed[-1] = False
        if packed.any():
            centres = np.maximum(prices.bit_prices, 0.1 * prices.bit_prices.mean())
            centre_grid(instance.net, lagrangian.pricing, np.flatnonzero(packed), centres, lagrangian.packs.counts, 0.0)
            self._master = Master(incumbent, lagrangian, packed, self._rng)
        return _Node(prices.bound, next(self._numbers), instance.useful, prices)

    def _explore(self, node: _Node) -> Generator[None, None, _Node | None]:
        """Solve a node. Returns the child to go on with, and queues the other."""
        incumbent, instance = self._incumbent, self._instance
        incumbent.effort.spend(_NODE_WORK)
        allowed = node.allowed.copy()
        if node.bound >= incumbent.value or (forced := self._propagate(allowed)) is None:
            return None
        if forced.all():
            fitted = incumbent.offer(instance.assign(np.flatnonzero(allowed)), node.prices.price)
            self._closed = min(self._closed, max(node.bound, fitted.bound))
            return None
        prices = yield from self._master.solve(allowed, forced, node.prices, root=node.number == 0)
        bound = max(node.bound, prices.bound)
        if bound >= incumbent.target:
            # Kept in case the gap is narrowed later.
            heapq.heappush(self._open, _Node(bound, next(self._numbers), allowed, prices))
            return None
        usage, candidates = self._master.usage()
        yield from incumbent.offer_improved(instance.assign(candidates), prices.price, self._rng)
        first, second = self._branch(allowed, forced, usage, prices)
        heapq.heappush(self._open, _Node(bound, next(self._numbers), second, prices))
        return _Node(bound, next(self._numbers), first, prices)

    def _propagate(self, allowed: Flags) -> Flags | None:
        """Forbid what no longer fits beside the items with no choice left. Returns those, or None if nothing fits."""
        instance = self._instance
        while True:
            choices = np.bincount(instance.item, allowed, instance.items)
            fixed = allowed & (choices == 1)[instance.item]
            room = instance.spare_room(np.flatnonzero(fixed))
            if choices.min() == 0 or room.min() < 0:
                return None
            excluded = allowed & ~fixed & (instance.smallest > room[instance.cache])
            if not excluded.any():
                return np.asarray(choices == 1)
            allowed &= ~excluded

    def _branch(self, allowed: Flags, forced: Flags, usage: Floats, prices: Prices) -> tuple[Flags, Flags]:
        instance = self._instance
        impact = (
            np.maximum(prices.multipliers[instance.item] - self._lagrangian.pricing.costs[:, 0], 0)
            + instance.smallest * prices.bit_prices[instance.cache] * ~self._master.in_packed
        )
        score = (np.minimum(usage, 1 - usage) + 1e-6 * usage) * (impact + 1e-9)
        index = int(np.argmax(np.where(allowed & ~forced[instance.item], score, -1.0)))
        with_it, without = allowed & (instance.item != instance.item[index]), allowed.copy()
        with_it[index], without[index] = True, False
        return (with_it, without) if usage[index] > 0.3 else (without, with_it)
