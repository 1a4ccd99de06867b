"""Branch and price: split an item's options in two, until every part is proven no better than the best plan."""

from __future__ import annotations

import heapq
import math
from collections.abc import Generator, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from jcc_plugin.solvers.default.bidding import Bidding, Prices
from jcc_plugin.solvers.default.kernels.layout import Flags
from jcc_plugin.solvers.default.kernels.market import focus
from jcc_plugin.solvers.default.master import Master
from jcc_plugin.solvers.default.record import Record
from jcc_plugin.solvers.problem import Floats

_NODE_WORK = 2e5
_MOST_BYTES = 1e9  # for the open nodes
_MOST_PACKED = 14  # items in a cache, beyond which it stays rented by the bit


class _Node(NamedTuple):
    bound: float
    number: int
    allowed: Flags
    prices: Prices  # its parent's


class Tree:
    _master: Master

    def __init__(self, record: Record, rng: np.random.Generator) -> None:
        self._record, self._instance, self._rng = record, record.instance, rng
        self._bidding = Bidding(record.instance)
        self._numbers = count()
        self._open: list[_Node] = []
        self._settled = math.inf  # the least bound of the parts with no choice left, or dropped to save memory

    def run(self) -> Iterator[None]:
        """Take the weakest bound first, but follow a promising child at once: that finds plans, and is cheap."""
        record, queue = self._record, self._open
        node: _Node | None = yield from self._root()
        while node is not None:
            # Pruned parts are known only to be no better than the incumbent.
            record.prove(min(record.value, self._settled, node.bound, queue[0].bound if queue else math.inf))
            yield
            node = yield from self._explore(node)
            if (
                node is not None
                and queue
                and node.bound > queue[0].bound + 0.5 * max(record.target - queue[0].bound, 0)
            ):
                node = heapq.heappushpop(queue, node)
            elif node is None and queue:
                node = heapq.heappop(queue)
            if len(queue) * (1000 + 10 * len(self._instance.item)) > _MOST_BYTES:
                queue.sort()
                self._settled = min(self._settled, queue[len(queue) // 2].bound)
                del queue[len(queue) // 2 :]
        record.prove(min(record.value, self._settled))

    def _root(self) -> Generator[None, None, _Node]:
        """Rent every cache by the bit first. That gives a plan, prices to start from, and the caches to pack."""
        record, instance, bidding = self._record, self._instance, self._bidding
        caches = instance.nowhere + 1
        self._master = Master(record, bidding, np.zeros(caches, bool), self._rng)
        start = Prices(0.0, np.zeros(instance.items), 0.0, np.zeros(caches))
        prices = yield from self._master.solve(instance.useful, np.zeros(instance.items, bool), start, root=True)
        record.prove(prices.bound)
        usage, wishes = self._master.usage()
        yield from record.offer_improved(instance.seat(wishes), prices.price, self._rng)
        packed = np.bincount(instance.cache, usage, caches) <= _MOST_PACKED
        packed[-1] = False
        if packed.any():
            rents = np.maximum(prices.rents, 0.1 * prices.rents.mean())
            focus(instance.net, bidding.market, np.flatnonzero(packed), rents, bidding.packs.counts, 0.0)
            self._master = Master(record, bidding, packed, self._rng)
        return _Node(prices.bound, next(self._numbers), instance.useful, prices)

    def _explore(self, node: _Node) -> Generator[None, None, _Node | None]:
        """Solve a node. Returns the child to go on with, and queues the other."""
        record, instance = self._record, self._instance
        record.effort.spend(_NODE_WORK)
        allowed = node.allowed.copy()
        if node.bound >= record.value or (forced := self._propagate(allowed)) is None:
            return None
        if forced.all():
            fitted = record.offer(instance.seat(np.flatnonzero(allowed)), node.prices.price)
            self._settled = min(self._settled, max(node.bound, fitted.bound))
            return None
        prices = yield from self._master.solve(allowed, forced, node.prices, root=node.number == 0)
        bound = max(node.bound, prices.bound)
        if bound >= record.target:
            # Kept in case the gap is narrowed later.
            heapq.heappush(self._open, _Node(bound, next(self._numbers), allowed, prices))
            return None
        usage, wishes = self._master.usage()
        yield from record.offer_improved(instance.seat(wishes), prices.price, self._rng)
        first, second = self._split(allowed, forced, usage, prices)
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

    def _split(self, allowed: Flags, forced: Flags, usage: Floats, prices: Prices) -> tuple[Flags, Flags]:
        instance = self._instance
        stake = (
            np.maximum(prices.worth[instance.item] - self._bidding.market.costs[:, 0], 0)
            + instance.smallest * prices.rents[instance.cache] * ~self._master.in_packed
        )
        score = (np.minimum(usage, 1 - usage) + 1e-6 * usage) * (stake + 1e-9)
        index = int(np.argmax(np.where(allowed & ~forced[instance.item], score, -1.0)))
        with_it, without = allowed & (instance.item != instance.item[index]), allowed.copy()
        with_it[index], without[index] = True, False
        return (with_it, without) if usage[index] > 0.3 else (without, with_it)
