"""The best plan and the best bound so far."""

from __future__ import annotations

import hashlib
import math

import numpy as np

from jcc_plugin.solvers.default.effort import Effort
from jcc_plugin.solvers.default.instance import Instance
from jcc_plugin.solvers.default.kernels.layout import Weights
from jcc_plugin.solvers.default.kernels.sharing import reseat, settle
from jcc_plugin.solvers.default.ratios import ENERGY_ONLY, OVERSPEND, Fit, fit, least_energy
from jcc_plugin.solvers.problem import Ints

_LEAST_GAP = 3e-9
_OFFER_WORK = 1e5


class Record:
    """What is known of the least latency within the budget. It is valid at every instant, as Ctrl-C needs."""

    goal = Weights(1.0, 0.0)

    def __init__(self, instance: Instance, effort: Effort, gap: float) -> None:
        self.instance, self.effort = instance, effort
        self.budget = instance.budget
        self.best: Fit | None = None
        self.bound = 0.0
        self._ceiling = instance.most_latency()
        self._tried: set[bytes] = set()
        self.aim(gap)

    def aim(self, gap: float) -> None:
        self.gap = max(gap, _LEAST_GAP)

    @property
    def value(self) -> float:
        """The best plan's value; without one, more than any plan's."""
        return self._ceiling if self.best is None else self._value_of(self.best)

    @property
    def target(self) -> float:
        """A bound that ends the search."""
        return self._ceiling if self.best is None else self.value * (1 - 0.99 * self.gap)

    @property
    def finished(self) -> bool:
        return self.bound >= self.target

    def weights(self, price: float) -> Weights:
        return Weights(self.goal.latency, self.goal.energy + float(price))

    def prove(self, bound: float) -> None:
        if bound > self.bound:
            self.bound = float(bound)

    def offer(self, seats: Ints, price: float = 0.0) -> Fit:
        """Keep these seats if they are the best so far. `price` is a guess at their price of energy."""
        fitted = self._fit(seats, price)
        if fitted.feasible and self._value_of(fitted) < self.value:
            self.best = fitted
        return fitted

    def offer_improved(self, seats: Ints, price: float) -> None:
        """Offer these seats, and also what they become when items move into spare room."""
        if (key := hashlib.blake2b(seats.tobytes(), digest_size=8).digest()) not in self._tried:
            self._tried.add(key)
            self.offer(seats, price)
            self.effort.spend(_OFFER_WORK)
            if (moved := improved(self.instance, seats, self.weights(price))) is not None:
                self.offer(moved, price)

    def _value_of(self, fitted: Fit) -> float:
        return fitted.latency

    def _fit(self, seats: Ints, price: float) -> Fit:
        return fit(self.instance, seats, guess=price, cutoff=self.value, tolerance=min(0.01 * self.gap, 1e-6))


class EnergyRecord(Record):
    """What is known of the least energy, with no regard to latency."""

    goal = ENERGY_ONLY

    def __init__(self, instance: Instance, effort: Effort, gap: float) -> None:
        super().__init__(instance, effort, gap)
        self.budget = self._ceiling = math.inf
        self.offer(instance.uncached)

    @property
    def rules_out_budget(self) -> bool:
        return self.bound > self.instance.budget * OVERSPEND

    @property
    def target(self) -> float:
        """Beyond the gap, the search goes on until it can tell whether the budget is enough."""
        return min(max(super().target, self.instance.budget * OVERSPEND**2), self.value)

    def _value_of(self, fitted: Fit) -> float:
        return fitted.energy

    def _fit(self, seats: Ints, price: float) -> Fit:
        return least_energy(self.instance, seats)


def improved(instance: Instance, seats: Ints, weights: Weights) -> Ints | None:
    """New seats with items moved into spare room where that is cheaper, or None if none can move."""
    net, rents, moved = instance.net, np.zeros(instance.nowhere + 1), seats.copy()
    settle(net, np.sort(seats), weights, rents, 0.0, 0.0)
    room = net.capacity.copy()
    count = reseat(net, instance.by_item, instance.item_start, instance.useful, moved, weights, rents, room)
    return moved if count and instance.spare_room(moved).min() >= 0 else None
