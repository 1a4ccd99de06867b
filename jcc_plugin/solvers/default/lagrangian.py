"""The Lagrangian relaxation behind every bound.

The budget is dualised with a `price`, and the constraints that assign each item once with `multipliers`. What is left
is a knapsack for each cache. By weak duality, whatever the multipliers, no plan costs less than

    the sum of the multipliers - the knapsacks' profits - the price of the budget.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from jcc_plugin.solvers.default.instance import Instance
from jcc_plugin.solvers.default.kernels.knapsack import Packs, Scratch
from jcc_plugin.solvers.default.kernels.pricing import STEPS, Pricing, Singles
from jcc_plugin.solvers.default.ratios import OVERSPEND
from jcc_plugin.solvers.problem import Floats


class Prices(NamedTuple):
    """A point of the dual, and the bound that it proves."""

    bound: float
    multipliers: Floats
    price: float  # of energy
    bit_prices: Floats  # by cache: the multiplier of its capacity


class Lagrangian:
    """The arrays in which the pricing subproblems are solved."""

    def __init__(self, instance: Instance) -> None:
        options, items, caches = len(instance.item), instance.items, instance.nowhere + 1
        self.pricing = Pricing(
            allowed=instance.useful.copy(),
            forced=np.zeros(items, bool),
            multipliers=np.zeros(items),
            bit_prices=np.zeros((caches, STEPS)),
            costs=np.zeros((options, STEPS)),
            energies=np.zeros((options, STEPS)),
            profit=np.zeros(caches),
        )
        self.singles = Singles(np.full(items, -1), *np.zeros((4, items)))
        self.packs = Packs(np.zeros(options, np.int64), np.zeros(caches, np.int64), *np.zeros((3, caches)))
        rows = np.diff(instance.net.cache_start).max() + 1
        queue, picked, places = np.zeros((3, rows), np.int64)
        ahead, sums = np.zeros((2, rows, STEPS))
        self.scratch = Scratch(queue, picked, places, ahead, sums, np.zeros(items, bool), *np.zeros((6, rows)))

    def bound(self, price: float, budget: float) -> float:
        """The bound that the last round of pricing proves, less a margin for rounding."""
        total, profit = float(self.pricing.multipliers.sum()), float(self.pricing.profit.sum())
        energy = price and price * budget * OVERSPEND
        bound = total - profit - energy - 1e-12 * (abs(total) + abs(profit) + energy)
        return bound if math.isfinite(bound) else -math.inf
