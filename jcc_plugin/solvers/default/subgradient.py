"""Subgradient ascent on the Lagrangian, then a diving heuristic. It needs no linear program, so it works at any size.

An item's multiplier is its uncached cost less a penalty, which rises while several caches take the item.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from copy import copy
from itertools import count

import numpy as np

from jcc_plugin.solvers.default.incumbent import Incumbent
from jcc_plugin.solvers.default.kernels.allocation import allocate
from jcc_plugin.solvers.default.kernels.knapsack import Search, pack
from jcc_plugin.solvers.default.kernels.pricing import centre_grid, price_singles, tabulate
from jcc_plugin.solvers.default.lagrangian import Lagrangian
from jcc_plugin.solvers.default.ratios import least_energy
from jcc_plugin.solvers.problem import Floats, Ints

_CHUNK_HOPS = 300_000  # in one call of a kernel
_FIRST_STEPS = (1.0, 0.5, 0.25, 0.12, 0.06)
_LATER_STEPS = (0.1, 0.05, 0.02, 0.01)
_STEP_FACTORS = np.array([0.8, 1.0, 1.15])  # after a change of sign, a zero, or another step the same way


class _EnergyPrice:
    """Steers the price of energy so that the subproblems spend the budget: a secant method on its logarithm."""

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


class Subgradient:
    _search: Search
    _rounds: int

    def __init__(self, incumbent: Incumbent, rng: np.random.Generator) -> None:
        self._incumbent, self._instance, self._rng = incumbent, incumbent.instance, rng
        instance = incumbent.instance
        self._lagrangian = Lagrangian(instance)
        self._options = np.diff(instance.net.cache_start)[:-1]
        self._chunk = _CHUNK_HOPS / instance.net.options["length"].mean()
        self._depth = np.bincount(instance.cache, instance.net.options["position"])[:-1] / self._options
        self._penalty = np.zeros(instance.items)
        self._saving = np.ones(instance.items)  # the most that any cache saves on each item
        self._step_scale, self._last_excess = np.ones(instance.items), np.zeros(instance.items, np.int64)
        self._open = np.ones(instance.items, bool)
        self._limited = 0 < incumbent.budget < math.inf
        self._price = _EnergyPrice(1e-6 / max(incumbent.budget, 1.0) if self._limited else 0.0)
        self._priced = 0.0  # the price in the tables
        self._margin = 0.0  # the share of the budget that a dive keeps in hand

    def run(self) -> Iterator[None]:
        """Ascend and dive for ever, each time more finely."""
        caches, nothing = np.arange(self._instance.nowhere), np.zeros(0, np.int64)
        for cycle in count():
            self._search = Search(False, False, 2e-3 / min(cycle + 1, 10), 500 * min(cycle + 1, 10))
            self._rounds = min(6 + 8 * cycle, 40)
            for step in _LATER_STEPS if cycle else _FIRST_STEPS:
                self._stage(caches, nothing, step / math.sqrt(cycle + 1), self._rounds)
                yield
            yield from self._dive(min(6 + 6 * cycle, 40), 0.3 * (cycle > 1))

    def _dive(self, batches: int, jitter: float) -> Iterator[None]:
        """Fix the caches' contents from the sinks outwards, a batch at a time, and let the multipliers adapt."""
        instance, incumbent, pricing = self._instance, self._incumbent, self._lagrangian.pricing
        packs = self._lagrangian.packs
        before = self._penalty.copy(), self._saving, copy(self._price), packs.bit_price.copy(), packs.counts.copy()
        caches = np.argsort(self._depth + jitter * self._rng.standard_normal(len(self._depth)), kind="stable")
        self._penalty *= 1 + 0.03 * jitter * self._rng.standard_normal(instance.items)
        chosen = np.zeros(0, np.int64)
        for batch in self._split(caches, max(self._options.sum(), 1) / batches):
            chosen = np.concatenate((chosen, self._solve_knapsacks(batch, self._search._replace(exclusive=True))))
            self._open[instance.item[chosen]] = False
            pricing.allowed[~self._open[instance.item] & (instance.cache < instance.nowhere)] = False
            if len(caches := caches[len(batch) :]):
                self._price.forget()
                self._stage(caches, chosen, 0.05, self._rounds)
            yield
        assignment = instance.assign(np.concatenate((chosen, self._lagrangian.singles.option)))
        yield from incumbent.offer_improved(assignment, self._priced, self._rng)
        if self._limited:
            overshoot = least_energy(instance, assignment).energy / incumbent.budget - 1
            self._margin = min(self._margin + 1.5 * overshoot, 0.1) if overshoot > 0 else 0.7 * self._margin
        pricing.allowed[:], self._open[:] = instance.useful, True
        self._penalty, self._saving, self._price, packs.bit_price[:], packs.counts[:] = before
        yield

    def _stage(self, caches: Ints, chosen: Ints, step: float, rounds: int) -> None:
        """Price the options afresh, move the multipliers, and correct the price of energy."""
        instance, incumbent, pricing = self._instance, self._incumbent, self._lagrangian.pricing
        whole, packs = len(caches) == instance.nowhere, self._lagrangian.packs
        centre_grid(instance.net, pricing, caches, packs.bit_price, packs.counts, max(step, 0.04))
        self._reprice(caches)
        energy = self._ascend(caches, np.geomspace(step, step / 3, rounds), prove=whole)
        if self._limited:
            weights = incumbent.weights(self._priced)
            energy += allocate(instance.net, np.sort(chosen), weights, packs.bit_price.copy(), 1e-6, 0.0)[2]
            if step < 1:
                overshoot = energy / incumbent.budget - 1 + (0 if whole else self._margin)
                self._price.correct(overshoot, (0.1 if whole else 1e-3) / incumbent.budget)

    def _reprice(self, caches: Ints) -> None:
        instance, pricing, singles = self._instance, self._lagrangian.pricing, self._lagrangian.singles
        self._priced = self._price.value
        net, weights = instance.net, self._incumbent.weights(self._priced)
        price_singles(net, pricing, np.array([instance.nowhere]), weights, np.zeros(instance.nowhere + 1), singles)
        for chunk in self._split(caches, self._chunk):
            tabulate(net, pricing, chunk, weights, False)
            self._incumbent.effort.spend()
        costs = np.where(pricing.allowed, pricing.costs[:, 0], math.inf)[instance.by_item]
        saving = singles.cost - np.minimum.reduceat(costs, instance.item_start[:-1])
        share = np.divide(self._penalty, self._saving, out=np.zeros(len(saving)), where=self._saving > 0)
        self._penalty, self._saving = saving * share, saving

    def _ascend(self, caches: Ints, steps: Floats, *, prove: bool) -> float:
        """Take subgradient steps. Returns the energy that the open items spend in the later ones, on average."""
        instance, lagrangian, incumbent = self._instance, self._lagrangian, self._incumbent
        momentum, energies = np.zeros(instance.items), []
        for step in steps:
            covered = np.bincount(instance.item[self._solve_knapsacks(caches, self._search)], minlength=instance.items)
            excess = covered - self._open
            energies.append(lagrangian.packs.energy[caches].sum() - (excess * lagrangian.singles.energy).sum())
            if prove:
                incumbent.prove(lagrangian.bound(self._priced, incumbent.budget), self._priced)
            # An item's steps shorten while its subgradient changes sign.
            agreement = np.sign(excess * self._last_excess)
            self._last_excess = np.where(excess == 0, self._last_excess, excess)
            self._step_scale = np.clip(self._step_scale * _STEP_FACTORS[agreement + 1], 0.1, 3.0)
            momentum = 0.5 * (momentum + np.minimum(excess, 2))
            change = step * self._step_scale * momentum * (self._penalty + 0.05 * self._saving)
            self._penalty = np.clip(self._penalty + change, 0, self._saving)
            incumbent.effort.spend(1e5 + 40 * instance.items)
        return float(np.mean(energies[len(steps) // 2 :]))

    def _solve_knapsacks(self, caches: Ints, how: Search) -> Ints:
        """The options that these caches take at the present multipliers."""
        net, lagrangian, weights = self._instance.net, self._lagrangian, self._incumbent.weights(self._priced)
        lagrangian.pricing.multipliers[:] = lagrangian.singles.cost - self._penalty
        for chunk in self._split(caches, self._chunk):
            pack(net, lagrangian.pricing, chunk, weights, how, lagrangian.scratch, lagrangian.packs)
            self._incumbent.effort.spend()
        counts = lagrangian.packs.counts[caches]
        starts = np.repeat(net.cache_start[caches] - np.cumsum(counts) + counts, counts)
        return lagrangian.packs.members[starts + np.arange(len(starts))]

    def _split(self, caches: Ints, options: float) -> list[Ints]:
        """Cut a list of caches into runs with about this many options each."""
        starts = np.cumsum(self._options[caches]) - self._options[caches]
        return np.split(caches, np.flatnonzero(np.diff(starts // options)) + 1)
