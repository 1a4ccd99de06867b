"""Bounds and plans where caches hold many items, so that renting them out by the bit loses little.

Each rent, and the price of energy, rises while its demand is too high and falls while it is too low. The steps are
Adam's, on the logarithm, so they need no sense of scale. Rents start too high: from below, each cache would have to
wait for those nearer the sink to fill.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from jcc_plugin.solvers.default.bidding import Bidding
from jcc_plugin.solvers.default.kernels.market import price_singles
from jcc_plugin.solvers.default.kernels.sharing import OVERFILL
from jcc_plugin.solvers.default.record import Record
from jcc_plugin.solvers.problem import Floats, Ints

_LEAST_STAKE = 1e-14  # stands for none
_DIVE_STRIDE = 0.2


class Renting:
    def __init__(self, record: Record, rng: np.random.Generator) -> None:
        self._record, self._instance, self._rng = record, record.instance, rng
        self._bidding = Bidding(instance := record.instance)
        self._limited = 0 < record.budget < math.inf
        # Energy takes the place of "nowhere", which has no rent.
        self._supply = np.append(instance.net.capacity[:-1] * OVERFILL, record.budget if self._limited else 1.0)
        self._stakes = np.append(np.full(instance.nowhere, 0.3), 0.01)  # the price of the whole supply
        self._drift, self._spread = np.zeros((2, len(self._supply)))
        self._weight = np.zeros(instance.items)  # how much each item has lately stirred the rents

    @property
    def _price(self) -> float:
        return float(self._stakes[-1] / self._supply[-1]) * self._limited

    def run(self) -> Iterator[None]:
        """Find the prices, and dive from them, for ever."""
        yield from self._adjust(_falling(1.0, 100), prove=True)
        yield from self._offer(np.zeros(0, np.int64))
        for cycle in count():
            if cycle.bit_count() == 1:
                yield from self._adjust(_falling(0.1, 60 + 20 * cycle), prove=True)
            stakes = self._stakes
            yield from self._dive()
            self._stakes, self._bidding.market.allowed[:] = stakes, self._instance.useful
            # Each dive starts from prices shaken a little differently.
            yield from self._adjust(np.full(self._rng.integers(4, 12), _DIVE_STRIDE / 2), prove=True)

    def _dive(self) -> Iterator[None]:
        """Settle the weightiest items where they are, a growing batch at a time, and let the prices adapt."""
        instance, bidding = self._instance, self._bidding
        settled, seats, batch = np.zeros(0, np.int64), np.full(instance.items, -1), 1.0
        while batch < instance.items / 3:
            weight = self._weight * self._rng.lognormal(0, 0.5, instance.items)
            next_items = np.argsort(np.where(seats < 0, -weight, math.inf), kind="stable")[: int(batch)]
            seats = instance.admit(np.concatenate((settled, bidding.singles.option[next_items])))
            settled = seats[seats >= 0]
            fitting = instance.smallest <= instance.spare_room(settled)[instance.cache]
            bidding.market.allowed[:] = instance.useful & fitting & (seats < 0)[instance.item]
            bidding.market.allowed[settled] = True
            yield from self._adjust(_falling(_DIVE_STRIDE, 20), prove=False)
            batch *= 2.5
        yield from self._offer(settled)

    def _offer(self, settled: Ints) -> Iterator[None]:
        wishes = self._bidding.singles.option[np.argsort(-self._weight, kind="stable")]
        seats = self._instance.seat(np.concatenate((settled, wishes)))
        yield from self._record.offer_improved(seats, self._price, self._rng)

    def _adjust(self, strides: Floats, *, prove: bool) -> Iterator[None]:
        instance, record, bidding = self._instance, self._record, self._bidding
        singles, caches = bidding.singles, np.arange(instance.nowhere + 1)
        for stride in strides:
            rents = np.append(self._stakes[:-1] / self._supply[:-1], 0.0)
            price_singles(instance.net, bidding.market, caches, record.weights(self._price), rents, singles)
            if prove:
                bidding.market.worth[:], bidding.market.profit[:] = singles.cost, rents * self._supply
                record.prove(bidding.bound(self._price, record.budget), self._price)
            cache = instance.cache[singles.option]
            self._weight = np.maximum(0.9 * self._weight, singles.bits**2 * (rents / self._supply)[cache])
            demand = np.bincount(cache, singles.bits, len(caches))
            demand[-1] = singles.energy.sum() * self._limited
            self._step(np.minimum(demand / self._supply - 1, 3.0), stride)
            record.effort.spend(6e4 + 30 * instance.items)
            yield

    def _step(self, excess: Floats, stride: float) -> None:
        self._drift += 0.5 * (excess - self._drift)
        self._spread += 0.2 * (excess**2 - self._spread)
        factor = np.exp(stride * self._drift / np.sqrt(self._spread + 1e-18))
        self._stakes = np.clip(self._stakes * factor, _LEAST_STAKE, 1 / _LEAST_STAKE)


def _falling(first: float, rounds: int) -> Floats:
    return np.asarray(0.002 + first * np.linspace(1, 0, rounds) ** 3)
