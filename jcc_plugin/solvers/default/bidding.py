"""The relaxation behind every bound.

Put a price on energy and a worth on each item, and drop the budget and the rule that each item is served once.
Each cache then takes the items that earn it most. For any prices at all, no plan costs less than

    the worth of all items - the profit of all caches - the price of the budget.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from jcc_plugin.solvers.default.instance import Instance
from jcc_plugin.solvers.default.kernels.knapsack import Bench, Packs
from jcc_plugin.solvers.default.kernels.market import STEPS, Market, Singles
from jcc_plugin.solvers.default.ratios import OVERSPEND
from jcc_plugin.solvers.problem import Floats


class Prices(NamedTuple):
    """A point of the dual, and the bound that it proves."""

    bound: float
    worth: Floats
    price: float
    rents: Floats


class Bidding:
    """The arrays in which caches bid for items."""

    def __init__(self, instance: Instance) -> None:
        options, items, caches = len(instance.item), instance.items, instance.nowhere + 1
        self.market = Market(
            allowed=instance.useful.copy(),
            forced=np.zeros(items, bool),
            worth=np.zeros(items),
            rents=np.zeros((caches, STEPS)),
            costs=np.zeros((options, STEPS)),
            energies=np.zeros((options, STEPS)),
            profit=np.zeros(caches),
        )
        self.singles = Singles(np.full(items, -1), *np.zeros((4, items)))
        self.packs = Packs(np.zeros(options, np.int64), np.zeros(caches, np.int64), *np.zeros((3, caches)))
        rows = np.diff(instance.net.cache_start).max() + 1
        queue, picked, places = np.zeros((3, rows), np.int64)
        yields, sizes, tiniest, bulk, bulkiest, rooms = np.zeros((6, rows))
        ahead, sums = np.zeros((2, rows, STEPS))
        inside = np.zeros(items, bool)
        self.bench = Bench(queue, yields, sizes, tiniest, bulk, bulkiest, ahead, picked, places, sums, rooms, inside)

    def bound(self, price: float, budget: float) -> float:
        """The bound that the market's last offers prove, less a margin for rounding."""
        worth, profit = float(self.market.worth.sum()), float(self.market.profit.sum())
        energy = price and price * budget * OVERSPEND
        bound = worth - profit - energy - 1e-12 * (abs(worth) + abs(profit) + energy)
        return bound if math.isfinite(bound) else -math.inf
