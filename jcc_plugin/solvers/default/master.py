"""The restricted master problem: the best Lagrange multipliers, by column generation.

A cache that holds few items is *packed*: its columns are whole contents, which is what makes the bound tight.
The others are *relaxed* to a capacity row, which loses little and converges much sooner.
"""

from __future__ import annotations

import math
from collections.abc import Generator

import numpy as np

from jcc_plugin.solvers.default.incumbent import Incumbent
from jcc_plugin.solvers.default.kernels.allocation import OVERFILL
from jcc_plugin.solvers.default.kernels.columns import add_columns, restrict
from jcc_plugin.solvers.default.kernels.knapsack import Search, pack
from jcc_plugin.solvers.default.kernels.layout import Flags
from jcc_plugin.solvers.default.kernels.pricing import centre_grid, price_singles, tabulate
from jcc_plugin.solvers.default.kernels.simplex import BROKEN, UNFINISHED, Program, optimise
from jcc_plugin.solvers.default.lagrangian import Lagrangian, Prices
from jcc_plugin.solvers.problem import Floats, Ints

_MOST_MEMBERS = 30
_MOST_ROUNDS = 300
_ROUND_WORK = 1e5


class Master:
    """A linear program over the columns found so far. The boxstep method holds its duals near the best ones."""

    def __init__(self, incumbent: Incumbent, lagrangian: Lagrangian, packed: Flags, rng: np.random.Generator) -> None:
        self._incumbent, self._lagrangian = incumbent, lagrangian
        self._instance = instance = incumbent.instance
        self._packed, self._relaxed = np.flatnonzero(packed), np.flatnonzero(~packed)
        self.in_packed = packed[instance.cache]
        self._size = size = instance.items + instance.nowhere + 2
        room, width = 10 * size + 500, _MOST_MEMBERS if packed.any() else 1
        self._held = np.zeros((room, width), np.int64)
        self._lp = lp = Program(
            rows=np.zeros((room, width + 2), np.int64),
            entries=np.zeros((room, width + 2)),
            length=np.ones(room, np.int64),
            cost=np.zeros(room),
            usable=np.ones(room, bool),
            reduced=np.zeros(room),
            basis=np.zeros(size, np.int64),
            levels=np.zeros(size),
            duals=np.zeros(size),
            inverse=np.zeros((size, size)),
            direction=np.zeros(size),
            moving=np.zeros(size, np.int64),
            work=instance.net.work,
        )
        # Each row has a column of +1 and one of -1. Their costs are the walls of the box.
        self._count = 2 * size
        lp.rows[: 2 * size, 0] = np.tile(np.arange(size), 2)
        lp.entries[: 2 * size, 0] = np.repeat((1.0, -1.0), size)
        lp.usable[size + instance.items : 2 * size - 1] = False
        self._limited = incumbent.budget < math.inf
        self._right = np.ones(size)
        self._right[-1] = incumbent.budget if self._limited else 1.0
        self._start = self._right * (1 + 1e-7 * rng.random(size))  # the noise keeps pivots from cycling
        self._reset()

    def solve(self, allowed: Flags, forced: Flags, start: Prices, root: bool) -> Generator[None, None, Prices]:
        """Raise the bound for the allowed options, until that prunes them or clearly will not. Yields each round.

        At the `root` every option is allowed, so the bounds hold for all plans, and merit more effort.
        """
        box = (0.1 if root else 0.05) if len(self._packed) else 1.0
        incumbent, pricing, lp = self._incumbent, self._lagrangian.pricing, self._lp
        pricing.allowed[:], pricing.forced[:] = allowed, forced
        restrict(lp, self._held, self._count, allowed)
        self._packable = np.bincount(self._instance.item, allowed & self.in_packed, self._instance.items) > 0
        slack = start.bound * (1e-3 if root else 0.02 * incumbent.gap)
        best = self._evaluate(start.multipliers, start.price, start.bit_prices, slack)
        self._add(math.inf if root else 0.0)
        for _ in range(_MOST_ROUNDS):
            if root:
                incumbent.prove(best.bound, best.price)
            yield
            if best.bound >= incumbent.target:
                break
            tolerance = 0.03 * incumbent.gap * max(best.bound, 1e-3 * incumbent.value)
            self._set_box(best, box)
            self._optimise(0.1 * tolerance / self._size)
            duals, items = lp.duals, self._instance.items
            bit_prices = np.maximum(-duals[items:-1], 0.0) / self._instance.net.capacity
            slack = max(0.6 * tolerance, 0.1 * (float(duals @ self._right) - best.bound))
            found = self._evaluate(duals[:items], max(-duals[-1], 0.0) * self._limited, bit_prices, slack)
            added = self._add(-0.2 * tolerance / self._size)
            if found.bound > best.bound:
                best = found
            excess = float(duals @ self._right) - best.bound
            if not root:
                tolerance = max(tolerance, 0.2 * (incumbent.target - best.bound - excess))
            if not self._boxed():
                if excess <= tolerance or not added:
                    break
            elif excess <= tolerance or not added:
                box *= 4
            elif best is found:
                box *= 1.3
        return best

    def usage(self) -> tuple[Floats, Ints]:
        """How much the last solution uses each option, and the options of its columns from the most used down."""
        lp = self._lp
        real = np.flatnonzero((lp.basis >= 2 * self._size) & (lp.levels > 1e-6) & lp.usable[lp.basis])
        real = real[np.argsort(-lp.levels[real], kind="stable")]
        columns = lp.basis[real]
        sizes = lp.length[columns] - 2
        options = self._held[columns][np.arange(self._held.shape[1]) < sizes[:, None]]
        levels = np.bincount(options, np.repeat(lp.levels[real], sizes), len(self._instance.item))
        return levels.astype(np.float64), options

    def _evaluate(self, multipliers: Floats, price: float, bit_prices: Floats, slack: float) -> Prices:
        incumbent, lagrangian, net = self._incumbent, self._lagrangian, self._instance.net
        pricing, weights = lagrangian.pricing, incumbent.weights(price)
        price_singles(net, pricing, self._relaxed, weights, bit_prices, lagrangian.singles)
        # With no negative reduced cost in a relaxed cache, its profit is exactly the price of its capacity.
        pricing.multipliers[:] = np.minimum(np.where(self._packable, multipliers, math.inf), lagrangian.singles.cost)
        profit = max(float(pricing.profit[self._packed].sum()), 1e-300)
        pricing.profit[:] = bit_prices * net.capacity * OVERFILL
        pricing.profit[-1] = 0.0
        if len(self._packed):
            precision = min(max(slack, 0.0) / profit, 1e-3)
            tabulate(net, pricing, self._packed, weights, True)
            how = Search(exact=True, exclusive=False, precision=precision, most_steps=20_000)
            pack(net, pricing, self._packed, weights, how, lagrangian.scratch, lagrangian.packs)
            centre_grid(net, pricing, self._packed, lagrangian.packs.bit_price, lagrangian.packs.counts, 0.02)
        incumbent.effort.spend(_ROUND_WORK)
        return Prices(lagrangian.bound(price, incumbent.budget), pricing.multipliers.copy(), price, bit_prices)

    def _add(self, below: float) -> int:
        if self._count + self._size > len(self._held):
            self._purge()
        net, singles, packs, before = self._instance.net, self._lagrangian.singles, self._lagrangian.packs, self._count
        self._count = add_columns(net, self._lp, self._held, before, singles, packs, self._incumbent.goal, below)
        return self._count - before

    def _purge(self) -> None:
        lp, walls = self._lp, 2 * self._size
        merit = lp.reduced[: self._count].copy()
        merit[:walls] = merit[lp.basis] = -math.inf
        kept = np.sort(np.argsort(merit, kind="stable")[: (walls + len(self._held)) // 2])
        for array in (lp.rows, lp.entries, lp.length, lp.cost, lp.usable, lp.reduced, self._held):
            array[: len(kept)] = array[kept]
        lp.basis[:], self._count = np.searchsorted(kept, lp.basis), len(kept)

    def _set_box(self, centre: Prices, box: float) -> None:
        cost, size, items = self._lp.cost, self._size, self._instance.items
        if len(self._packed):
            # An item's multiplier moves on the scale of its part in the knapsacks' profit.
            scale = max(float(self._lagrangian.pricing.profit.sum()), 1e-3 * self._incumbent.value) / items
            reach = box * (scale + 0.1 * np.abs(centre.multipliers))
        else:
            reach = box * (1 + np.abs(centre.multipliers))
        cost[:items] = centre.multipliers + reach
        cost[size : size + items] = reach - centre.multipliers
        if self._limited:
            spread = box * (0.3 * centre.price + (0.03 if len(self._packed) else 1))
            cost[size - 1], cost[2 * size - 1] = -max(centre.price - spread, 0.0), centre.price + spread

    def _boxed(self) -> bool:
        """Whether the solution leans on a wall of the box."""
        lp, size = self._lp, self._size
        leaning = lp.basis[lp.levels > 1e-5]
        return bool(lp.cost[leaning[leaning < 2 * size]].any())

    def _optimise(self, tolerance: float) -> None:
        lp, size = self._lp, self._size
        # Forbidden columns that are still in the basis are priced out of it.
        banned = lp.basis[~lp.usable[lp.basis]]
        costs = lp.cost[banned]
        wall = lp.cost[lp.rows[banned]] * lp.entries[banned] * (np.arange(lp.rows.shape[1]) < lp.length[banned, None])
        lp.cost[banned] = wall.sum(axis=1) + 0.01
        breaks = 0
        for _ in range(20 + size // 5):
            status = optimise(lp, self._count, tolerance, 500)
            self._incumbent.effort.spend()
            if status == BROKEN:
                self._reset()
                breaks += 1
            if status not in (UNFINISHED, BROKEN) or breaks > 1:
                break
        lp.cost[banned] = costs

    def _reset(self) -> None:
        lp = self._lp
        lp.basis[:], lp.levels[:], lp.inverse[:] = np.arange(self._size), self._start, np.eye(self._size)
