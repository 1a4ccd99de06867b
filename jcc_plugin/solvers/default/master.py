"""The best prices for the relaxation, by column generation.

A cache that holds few items is *packed*: its columns are whole contents, which is what makes the bound tight.
The others are rented out by the bit, which loses little and converges much sooner.
"""

from __future__ import annotations

import math
from collections.abc import Generator

import numpy as np

from jcc_plugin.solvers.default.bidding import Bidding, Prices
from jcc_plugin.solvers.default.kernels.columns import add_columns, restrict
from jcc_plugin.solvers.default.kernels.knapsack import Search, pack
from jcc_plugin.solvers.default.kernels.layout import Flags
from jcc_plugin.solvers.default.kernels.market import focus, price_singles, tabulate
from jcc_plugin.solvers.default.kernels.sharing import OVERFILL
from jcc_plugin.solvers.default.kernels.simplex import BROKEN, UNFINISHED, Program, optimise
from jcc_plugin.solvers.default.record import Record
from jcc_plugin.solvers.problem import Floats, Ints

_MOST_MEMBERS = 30
_MOST_ROUNDS = 300
_ROUND_WORK = 1e5


class Master:
    """A linear program over the columns found so far. Its duals are held in a box around the best prices."""

    def __init__(self, record: Record, bidding: Bidding, packed: Flags, rng: np.random.Generator) -> None:
        self._record, self._bidding = record, bidding
        self._instance = instance = record.instance
        self._packed, self._rented = np.flatnonzero(packed), np.flatnonzero(~packed)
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
        self._limited = record.budget < math.inf
        self._right = np.ones(size)
        self._right[-1] = record.budget if self._limited else 1.0
        self._start = self._right * (1 + 1e-7 * rng.random(size))  # the noise keeps pivots from cycling
        self._reset()

    def solve(self, allowed: Flags, forced: Flags, start: Prices, root: bool) -> Generator[None, None, Prices]:
        """Raise the bound for the allowed options, until that prunes them or clearly will not. Yields each round.

        At the `root` every option is allowed, so the bounds hold for all plans, and are worth more effort.
        """
        box = (0.1 if root else 0.05) if len(self._packed) else 1.0
        record, market, lp = self._record, self._bidding.market, self._lp
        market.allowed[:], market.forced[:] = allowed, forced
        restrict(lp, self._held, self._count, allowed)
        self._choosy = np.bincount(self._instance.item, allowed & self.in_packed, self._instance.items) > 0
        best = self._evaluate(
            start.worth, start.price, start.rents, start.bound * (1e-3 if root else 0.02 * record.gap)
        )
        self._add(math.inf if root else 0.0)
        for _ in range(_MOST_ROUNDS):
            if root:
                record.prove(best.bound, best.price)
            yield
            if best.bound >= record.target:
                break
            tolerance = 0.03 * record.gap * max(best.bound, 1e-3 * record.value)
            self._set_box(best, box)
            self._optimise(0.1 * tolerance / self._size)
            duals, items = lp.duals, self._instance.items
            rents = np.maximum(-duals[items:-1], 0.0) / self._instance.net.capacity
            found = self._evaluate(
                duals[:items],
                max(-duals[-1], 0.0) * self._limited,
                rents,
                max(0.6 * tolerance, 0.1 * (float(duals @ self._right) - best.bound)),
            )
            added = self._add(-0.2 * tolerance / self._size)
            if found.bound > best.bound:
                best = found
            excess = float(duals @ self._right) - best.bound
            if not root:
                tolerance = max(tolerance, 0.2 * (record.target - best.bound - excess))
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

    def _evaluate(self, worth: Floats, price: float, rents: Floats, slack: float) -> Prices:
        record, bidding, net = self._record, self._bidding, self._instance.net
        market, weights = bidding.market, record.weights(price)
        price_singles(net, market, self._rented, weights, rents, bidding.singles)
        # With no item worth more than its cheapest rented option, a rented cache earns exactly its rent.
        market.worth[:] = np.where(self._choosy, np.minimum(worth, bidding.singles.cost), bidding.singles.cost)
        earned = max(float(market.profit[self._packed].sum()), 1e-300)
        market.profit[:] = rents * net.capacity * OVERFILL
        market.profit[-1] = 0.0
        if len(self._packed):
            precision = min(max(slack, 0.0) / earned, 1e-3)
            tabulate(net, market, self._packed, weights, True)
            how = Search(exact=True, exclusive=False, precision=precision, most_steps=20_000)
            pack(net, market, self._packed, weights, how, bidding.bench, bidding.packs)
            focus(net, market, self._packed, bidding.packs.rent, bidding.packs.counts, 0.02)
        record.effort.spend(_ROUND_WORK)
        return Prices(bidding.bound(price, record.budget), market.worth.copy(), price, rents)

    def _add(self, below: float) -> int:
        if self._count + self._size > len(self._held):
            self._purge()
        bidding, before = self._bidding, self._count
        self._count = add_columns(
            self._instance.net, self._lp, self._held, before, bidding.singles, bidding.packs, self._record.goal, below
        )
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
            # An item's worth moves on the scale of the rent that it pays.
            stake = max(float(self._bidding.market.profit.sum()), 1e-3 * self._record.value) / items
            reach = box * (stake + 0.1 * np.abs(centre.worth))
        else:
            reach = box * (1 + np.abs(centre.worth))
        cost[:items] = centre.worth + reach
        cost[size : size + items] = reach - centre.worth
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
            self._record.effort.spend()
            if status == BROKEN:
                self._reset()
                breaks += 1
            if status not in (UNFINISHED, BROKEN) or breaks > 1:
                break
        lp.cost[banned] = costs

    def _reset(self) -> None:
        lp = self._lp
        lp.basis[:], lp.levels[:], lp.inverse[:] = np.arange(self._size), self._start, np.eye(self._size)
