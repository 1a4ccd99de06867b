"""Lagrangian relaxation of the capacities and the budget, which loses little where caches hold many items.

Each multiplier follows its subgradient: it rises while its constraint is broken, and falls while it is slack. The steps
are Adam's, on the logarithm, so they need no sense of scale. Prices start too high: from below, each cache would have
to wait for those nearer the sink to fill.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from jcc_plugin.solvers.default.incumbent import Incumbent
from jcc_plugin.solvers.default.kernels.allocation import OVERFILL
from jcc_plugin.solvers.default.kernels.pricing import price_singles
from jcc_plugin.solvers.default.lagrangian import Lagrangian
from jcc_plugin.solvers.problem import Floats, Ints

_LEAST_PRICE = 1e-14  # stands for none
_DIVE_STEP = 0.2


class CapacityDual:
    def __init__(self, incumbent: Incumbent, rng: np.random.Generator) -> None:
        self._incumbent, self._instance, self._rng = incumbent, incumbent.instance, rng
        self._lagrangian = Lagrangian(instance := incumbent.instance)
        self._limited = 0 < incumbent.budget < math.inf
        # Energy takes the place of "nowhere", which has no price.
        self._supply = np.append(instance.net.capacity[:-1] * OVERFILL, incumbent.budget if self._limited else 1.0)
        self._scaled_prices = np.append(np.full(instance.nowhere, 0.3), 0.01)  # the price of the whole supply
        self._momentum, self._variance = np.zeros((2, len(self._supply)))
        self._impact = np.zeros(instance.items)  # how much each item has lately moved the prices

    @property
    def _price(self) -> float:
        return float(self._scaled_prices[-1] / self._supply[-1]) * self._limited

    def run(self) -> Iterator[None]:
        """Find the prices, and dive from them, for ever."""
        yield from self._adjust(_falling(1.0, 100), prove=True)
        yield from self._offer(np.zeros(0, np.int64))
        for cycle in count():
            if cycle.bit_count() == 1:
                yield from self._adjust(_falling(0.1, 60 + 20 * cycle), prove=True)
            scaled_prices = self._scaled_prices
            yield from self._dive()
            self._scaled_prices, self._lagrangian.pricing.allowed[:] = scaled_prices, self._instance.useful
            # Each dive starts from prices perturbed a little differently.
            yield from self._adjust(np.full(self._rng.integers(4, 12), _DIVE_STEP / 2), prove=True)

    def _dive(self) -> Iterator[None]:
        """Fix the items of most impact where they are, a growing batch at a time, and let the prices adapt."""
        instance, lagrangian = self._instance, self._lagrangian
        fixed, assignment, batch = np.zeros(0, np.int64), np.full(instance.items, -1), 1.0
        while batch < instance.items / 3:
            impact = self._impact * self._rng.lognormal(0, 0.5, instance.items)
            next_items = np.argsort(np.where(assignment < 0, -impact, math.inf), kind="stable")[: int(batch)]
            assignment = instance.first_fit(np.concatenate((fixed, lagrangian.singles.option[next_items])))
            fixed = assignment[assignment >= 0]
            fitting = instance.smallest <= instance.spare_room(fixed)[instance.cache]
            lagrangian.pricing.allowed[:] = instance.useful & fitting & (assignment < 0)[instance.item]
            lagrangian.pricing.allowed[fixed] = True
            yield from self._adjust(_falling(_DIVE_STEP, 20), prove=False)
            batch *= 2.5
        yield from self._offer(fixed)

    def _offer(self, fixed: Ints) -> Iterator[None]:
        candidates = self._lagrangian.singles.option[np.argsort(-self._impact, kind="stable")]
        assignment = self._instance.assign(np.concatenate((fixed, candidates)))
        yield from self._incumbent.offer_improved(assignment, self._price, self._rng)

    def _adjust(self, steps: Floats, *, prove: bool) -> Iterator[None]:
        instance, incumbent, lagrangian = self._instance, self._incumbent, self._lagrangian
        pricing, singles, caches = lagrangian.pricing, lagrangian.singles, np.arange(instance.nowhere + 1)
        for step in steps:
            bit_prices = np.append(self._scaled_prices[:-1] / self._supply[:-1], 0.0)
            price_singles(instance.net, pricing, caches, incumbent.weights(self._price), bit_prices, singles)
            if prove:
                pricing.multipliers[:], pricing.profit[:] = singles.cost, bit_prices * self._supply
                incumbent.prove(lagrangian.bound(self._price, incumbent.budget), self._price)
            cache = instance.cache[singles.option]
            self._impact = np.maximum(0.9 * self._impact, singles.bits**2 * (bit_prices / self._supply)[cache])
            demand = np.bincount(cache, singles.bits, len(caches))
            demand[-1] = singles.energy.sum() * self._limited
            self._step(np.minimum(demand / self._supply - 1, 3.0), step)
            incumbent.effort.spend(6e4 + 30 * instance.items)
            yield

    def _step(self, excess: Floats, step: float) -> None:
        self._momentum += 0.5 * (excess - self._momentum)
        self._variance += 0.2 * (excess**2 - self._variance)
        factor = np.exp(step * self._momentum / np.sqrt(self._variance + 1e-18))
        self._scaled_prices = np.clip(self._scaled_prices * factor, _LEAST_PRICE, 1 / _LEAST_PRICE)


def _falling(first: float, rounds: int) -> Floats:
    return np.asarray(0.002 + first * np.linspace(1, 0, rounds) ** 3)
