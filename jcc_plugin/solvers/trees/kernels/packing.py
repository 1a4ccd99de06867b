"""Each small cache as a multiple-choice knapsack: the copies, each in one size, that pay it most."""

from __future__ import annotations

import math
from typing import NamedTuple

from jcc_plugin._system.jit import kernel
from jcc_plugin.solvers.default.kernels.layout import Floats, Ints
from jcc_plugin.solvers.trees.kernels.layout import MUST, NEVER, WORK, Trees


class Knapsacks(NamedTuple):
    """Sizes are in whole units, so the dynamic programme takes the same time however alike the copies are."""

    start: Ints  # by knapsack: where its candidates begin
    capacity: Ints
    vertex: Ints  # by candidate
    slot: Ints  # by candidate, and one more: where its slots begin
    weight: Ints  # by slot
    table: Floats  # scratch: a row for each candidate
    rows: Ints  # scratch: the candidate of each row


@kernel
def _add_row(table: Floats, old: int, new: int, width: int, weight: int, profit: float) -> None:
    source, target = table[old : old + max(width - weight, 0)], table[new + weight : new + width]
    for w in range(len(source)):
        offer = source[w] + profit
        target[w] = offer if offer > target[w] else target[w]


@kernel
def pack_caches(trees: Trees, sacks: Knapsacks, per_copy: Floats, taken: Floats, counters: Floats) -> float:
    """Return the caches' greatest profit. `taken` becomes 1 in each slot whose size is no larger than a chosen copy."""
    table, total = sacks.table, 0.0
    for slot in range(len(taken)):
        taken[slot] = 0.0
    for sack in range(len(sacks.capacity)):
        width, rows = sacks.capacity[sack] + 1, 0
        for w in range(width):
            table[w] = 0.0
        for k in range(sacks.start[sack], sacks.start[sack + 1]):
            v, first = sacks.vertex[k], sacks.slot[k]
            if trees.rule[v] == NEVER:
                continue
            profit, best, begun = 0.0, -1.0 if trees.rule[v] == MUST else 0.0, False
            for slot in range(sacks.slot[k + 1] - 1, first + trees.largest[v] - 1, -1):
                profit += per_copy[slot]
                if profit > best and slot - first <= trees.smallest[v] and sacks.weight[slot] < width:
                    if not begun:
                        old, new = table[rows * width : (rows + 1) * width], table[(rows + 1) * width :]
                        forced = math.inf if trees.rule[v] == MUST else 0.0
                        for w in range(width):
                            new[w] = old[w] - forced
                        sacks.rows[rows], rows, begun = k, rows + 1, True
                    _add_row(table, (rows - 1) * width, rows * width, width, sacks.weight[slot], profit)
                    best = profit
                    counters[WORK] += 20 + 0.25 * width
        room = width - 1
        total += table[rows * width + room]
        for row in range(rows - 1, -1, -1):
            k, reached, profit = sacks.rows[row], table[(row + 1) * width + room], 0.0
            v, first = sacks.vertex[k], sacks.slot[k]
            if reached == table[row * width + room] and trees.rule[v] != MUST:
                continue
            for slot in range(sacks.slot[k + 1] - 1, first - 1, -1):
                profit += per_copy[slot]
                taken[slot], left = 1.0, room - sacks.weight[slot]
                if left >= 0 and slot - first <= trees.smallest[v] and table[row * width + left] + profit == reached:
                    room = left
                    break
    counters[WORK] += 3 * len(taken)
    return total
