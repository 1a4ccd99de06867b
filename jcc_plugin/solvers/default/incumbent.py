"""The incumbent, which is the best plan so far, and the best lower bound."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterable, Iterator

import numpy as np

from jcc_plugin.solvers.default.effort import Effort
from jcc_plugin.solvers.default.instance import Instance
from jcc_plugin.solvers.default.kernels.layout import Weights
from jcc_plugin.solvers.default.local_search import LocalSearch
from jcc_plugin.solvers.default.ratios import ENERGY_ONLY, OVERSPEND, Fit, fit, least_energy
from jcc_plugin.solvers.problem import Ints

_LEAST_GAP = 3e-9
_OFFER_WORK = 2e5
_SWEEP_WORK = 2e4
_MOST_REMEMBERED = 500_000


class Incumbent:
    """What is known of the least latency within the budget."""

    goal = Weights(1.0, 0.0)

    def __init__(self, instance: Instance, effort: Effort, gap: float) -> None:
        self.instance, self.effort = instance, effort
        self.budget = instance.budget
        self.best: Fit | None = None
        self.bound = self.price = 0.0
        self._ceiling = instance.most_latency()
        self._tried: set[bytes] = set()
        self.gap = max(gap, _LEAST_GAP)

    def narrow(self, least: float = 0.0) -> bool:
        """Aim for a tenth of the gap, or for `least`. False if that is no change."""
        before, self.gap = self.gap, max(self.gap / 10, least, _LEAST_GAP)
        return self.gap < before

    @property
    def value(self) -> float:
        """The best plan's value; without one, more than any plan's."""
        return self._ceiling if self.best is None else self.value_of(self.best)

    @property
    def target(self) -> float:
        """A bound that ends the search."""
        return self._ceiling if self.best is None else self.value * (1 - 0.99 * self.gap)

    @property
    def finished(self) -> bool:
        return self.bound >= self.target

    def weights(self, price: float) -> Weights:
        return Weights(self.goal.latency, self.goal.energy + float(price))

    def prove(self, bound: float, price: float | None = None) -> None:
        """`price` is that of energy, if the bound comes from one set of prices."""
        if bound > self.bound:
            self.bound, self.price = float(bound), self.price if price is None else float(price)

    def offer(self, assignment: Ints, price: float = 0.0) -> Fit:
        """Keep this assignment if it is the best so far. `price` is a guess at its price of energy."""
        fitted = self._fit(assignment, price)
        if fitted.feasible and self.value_of(fitted) < self.value:
            self.best = fitted
        if len(self.instance.by_item) == self.instance.items:  # no other assignment can be better
            self.prove(fitted.bound)
        return fitted

    def offer_improved(self, assignment: Ints, price: float, rng: np.random.Generator) -> Iterator[None]:
        """Offer an assignment that has not been tried yet, and also what a local search makes of it."""
        if (key := hashlib.blake2b(assignment.tobytes(), digest_size=8).digest()) not in self._tried:
            if len(self._tried) > _MOST_REMEMBERED:
                self._tried.clear()
            self._tried.add(key)
            self.offer(assignment, price)
            if not self.finished:
                yield from self.offer_local_optimum(assignment, price, (0.0,), rng)

    def offer_local_optimum(
        self, assignment: Ints, price: float, schedule: Iterable[float], rng: np.random.Generator
    ) -> Iterator[None]:
        """Offer what a local search makes of an assignment, at these temperatures and then twice at zero."""
        slack, seed = 0.01 * self.gap * min(self.value, 1.0), int(rng.integers(1, 2**31 - 1))
        moves = LocalSearch(self.instance, assignment, self.weights(price), self.budget, slack, seed)
        self.effort.spend(_OFFER_WORK)
        for _ in moves.sweeps((*schedule, 0.0, 0.0)):
            self.effort.spend(_SWEEP_WORK)
            yield
        if moves.count and self.instance.fits(moves.assignment):
            self.offer(moves.assignment, price)

    def value_of(self, fitted: Fit) -> float:
        return fitted.latency

    def _fit(self, assignment: Ints, price: float) -> Fit:
        return fit(self.instance, assignment, guess=price, cutoff=self.value, tolerance=min(0.01 * self.gap, 1e-6))


class EnergyIncumbent(Incumbent):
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
    def meets_budget(self) -> bool:
        return self.value <= self.instance.budget * OVERSPEND

    def value_of(self, fitted: Fit) -> float:
        return fitted.energy

    def _fit(self, assignment: Ints, price: float) -> Fit:
        return least_energy(self.instance, assignment)
