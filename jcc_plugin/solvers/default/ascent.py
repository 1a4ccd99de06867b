"""Bounds and plans with no linear program, and so at any size: subgradient steps, then a dive from the sinks outwards.

Each item has a toll, which a cache pays out of what caching the item saves. Tolls rise where several caches bid.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from copy import copy
from itertools import count

import numpy as np

from jcc_plugin.solvers.default.bidding import Bidding
from jcc_plugin.solvers.default.kernels.knapsack import Search, pack
from jcc_plugin.solvers.default.kernels.market import focus, price_singles, tabulate
from jcc_plugin.solvers.default.kernels.sharing import settle
from jcc_plugin.solvers.default.ratios import least_energy
from jcc_plugin.solvers.default.record import Record
from jcc_plugin.solvers.problem import Floats, Ints

_CHUNK_HOPS = 300_000  # in one call of a kernel
_FIRST_STEPS = (1.0, 0.5, 0.25, 0.12, 0.06)
_LATER_STEPS = (0.1, 0.05, 0.02, 0.01)
_STRIDE_FACTORS = np.array([0.8, 1.0, 1.15])  # after a turn, a pause, or another step the same way


class _EnergyPrice:
    """Steers the price of energy so that the bids spend the budget: a secant method on its logarithm."""

    def __init__(self, least: float) -> None:
        self.value = self._least = least
        self._response = 0.03  # the share of the energy that is saved when the price rises e-fold
        self._last: tuple[float, float] | None = None

    def correct(self, overshoot: float, usual: float) -> None:
        """`usual` is where to start once the budget turns out to bind."""
        if self._last is not None and abs(moved := math.log(self.value / self._last[0])) > 0.02:
            seen = (self._last[1] - overshoot) / moved
            self._response = min(max(seen, self._response / 3, 1e-5), self._response * 3)
        self._last = (self.value, overshoot)
        if self.value == self._least and overshoot > 0:
            self.value, self._last = max(usual, 2 * self._least), None
        else:
            factor = math.exp(min(max(overshoot / self._response, -1.4), 1.4))
            self.value = min(max(self.value * factor, self._least), 1e12)

    def forget(self) -> None:
        self._last = None


class Ascent:
    _search: Search
    _rounds: int

    def __init__(self, record: Record, rng: np.random.Generator) -> None:
        self._record, self._instance, self._rng = record, record.instance, rng
        instance = record.instance
        self._bidding = Bidding(instance)
        self._options = np.diff(instance.net.cache_start)[:-1]
        self._chunk = _CHUNK_HOPS / instance.net.options["length"].mean()
        self._depth = np.bincount(instance.cache, instance.net.options["position"])[:-1] / self._options
        self._toll = np.zeros(instance.items)
        self._saving = np.ones(instance.items)  # the most that any cache saves on each item
        self._stride, self._lean = np.ones(instance.items), np.zeros(instance.items, np.int64)
        self._open = np.ones(instance.items, bool)
        self._limited = 0 < record.budget < math.inf
        self._price = _EnergyPrice(1e-6 / max(record.budget, 1.0) if self._limited else 0.0)
        self._priced = 0.0  # the price in the tables
        self._margin = 0.0  # the share of the budget that a dive keeps in hand

    def run(self) -> Iterator[None]:
        """Climb and dive for ever, each time more finely."""
        caches, nothing = np.arange(self._instance.nowhere), np.zeros(0, np.int64)
        for cycle in count():
            self._search = Search(False, False, 2e-3 / min(cycle + 1, 10), 500 * min(cycle + 1, 10))
            self._rounds = min(6 + 8 * cycle, 40)
            for step in _LATER_STEPS if cycle else _FIRST_STEPS:
                self._stage(caches, nothing, step / math.sqrt(cycle + 1), self._rounds)
                yield
            yield from self._dive(min(6 + 6 * cycle, 40), 0.3 * (cycle > 1))

    def _dive(self, batches: int, jitter: float) -> Iterator[None]:
        """Settle the caches a batch at a time, and let the tolls and the price adapt after each."""
        instance, record, market = self._instance, self._record, self._bidding.market
        packs = self._bidding.packs
        before = self._toll.copy(), self._saving, copy(self._price), packs.rent.copy(), packs.counts.copy()
        caches = np.argsort(self._depth + jitter * self._rng.standard_normal(len(self._depth)), kind="stable")
        self._toll *= 1 + 0.03 * jitter * self._rng.standard_normal(instance.items)
        chosen = np.zeros(0, np.int64)
        for batch in self._split(caches, max(self._options.sum(), 1) / batches):
            chosen = np.concatenate((chosen, self._bid(batch, self._search._replace(exclusive=True))))
            self._open[instance.item[chosen]] = False
            market.allowed[~self._open[instance.item] & (instance.cache < instance.nowhere)] = False
            if len(caches := caches[len(batch) :]):
                self._price.forget()
                self._stage(caches, chosen, 0.05, self._rounds)
            yield
        seats = instance.seat(np.concatenate((chosen, self._bidding.singles.option)))
        yield from record.offer_improved(seats, self._priced, self._rng)
        if self._limited:
            overshoot = least_energy(instance, seats).energy / record.budget - 1
            self._margin = min(self._margin + 1.5 * overshoot, 0.1) if overshoot > 0 else 0.7 * self._margin
        market.allowed[:], self._open[:] = instance.useful, True
        self._toll, self._saving, self._price, packs.rent[:], packs.counts[:] = before
        yield

    def _stage(self, caches: Ints, chosen: Ints, step: float, rounds: int) -> None:
        """Price the options afresh, move the tolls, and correct the price of energy."""
        instance, record, market = self._instance, self._record, self._bidding.market
        whole = len(caches) == instance.nowhere
        packs = self._bidding.packs
        focus(instance.net, market, caches, packs.rent, packs.counts, max(step, 0.04))
        self._reprice(caches)
        energy = self._climb(caches, np.geomspace(step, step / 3, rounds), prove=whole)
        if self._limited:
            weights = record.weights(self._priced)
            energy += settle(instance.net, np.sort(chosen), weights, packs.rent.copy(), 1e-6, 0.0)[2]
            if step < 1:
                self._price.correct(
                    energy / record.budget - 1 + (0 if whole else self._margin),
                    (0.1 if whole else 1e-3) / record.budget,
                )

    def _reprice(self, caches: Ints) -> None:
        instance, market, singles = self._instance, self._bidding.market, self._bidding.singles
        self._priced = self._price.value
        net, weights = instance.net, self._record.weights(self._priced)
        price_singles(net, market, np.array([instance.nowhere]), weights, np.zeros(instance.nowhere + 1), singles)
        for chunk in self._split(caches, self._chunk):
            tabulate(net, market, chunk, weights, False)
            self._record.effort.spend()
        costs = np.where(market.allowed, market.costs[:, 0], math.inf)[instance.by_item]
        saving = singles.cost - np.minimum.reduceat(costs, instance.item_start[:-1])
        self._toll = saving * np.divide(self._toll, self._saving, out=np.zeros(len(saving)), where=self._saving > 0)
        self._saving = saving

    def _climb(self, caches: Ints, steps: Floats, *, prove: bool) -> float:
        """Take subgradient steps. Returns the energy that the open items spend in the later ones, on average."""
        instance, bidding, record = self._instance, self._bidding, self._record
        drift, energies = np.zeros(instance.items), []
        for step in steps:
            bids = np.bincount(instance.item[self._bid(caches, self._search)], minlength=instance.items)
            excess = bids - self._open
            energies.append(bidding.packs.energy[caches].sum() - (excess * bidding.singles.energy).sum())
            if prove:
                record.prove(bidding.bound(self._priced, record.budget), self._priced)
            # An item's steps shorten while its toll swings to and fro.
            turn, self._lean = np.sign(excess * self._lean), np.where(excess == 0, self._lean, excess)
            self._stride = np.clip(self._stride * _STRIDE_FACTORS[turn + 1], 0.1, 3.0)
            drift = 0.5 * (drift + np.minimum(excess, 2))
            change = step * self._stride * drift * (self._toll + 0.05 * self._saving)
            self._toll = np.clip(self._toll + change, 0, self._saving)
            record.effort.spend(1e5 + 40 * instance.items)
        return float(np.mean(energies[len(steps) // 2 :]))

    def _bid(self, caches: Ints, how: Search) -> Ints:
        """The options that these caches take at the present tolls."""
        net, bidding, record = self._instance.net, self._bidding, self._record
        bidding.market.worth[:] = bidding.singles.cost - self._toll
        for chunk in self._split(caches, self._chunk):
            pack(net, bidding.market, chunk, record.weights(self._priced), how, bidding.bench, bidding.packs)
            record.effort.spend()
        counts = bidding.packs.counts[caches]
        starts = np.repeat(net.cache_start[caches] - np.cumsum(counts) + counts, counts)
        return bidding.packs.members[starts + np.arange(len(starts))]

    def _split(self, caches: Ints, options: float) -> list[Ints]:
        """Cut a list of caches into runs with about this many options each."""
        starts = np.cumsum(self._options[caches]) - self._options[caches]
        return np.split(caches, np.flatnonzero(np.diff(starts // options)) + 1)
