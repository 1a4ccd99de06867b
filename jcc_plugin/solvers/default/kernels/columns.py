"""The master problem's columns. Its rows are the items, then the caches, and last the energy."""

from __future__ import annotations

from jcc_plugin._system.jit import kernel
from jcc_plugin.solvers.default.kernels.knapsack import Packs
from jcc_plugin.solvers.default.kernels.layout import Flags, Ints, IntTable, Net, Weights
from jcc_plugin.solvers.default.kernels.pricing import Singles
from jcc_plugin.solvers.default.kernels.simplex import Program, _reduced_cost


@kernel
def _write(
    net: Net, lp: Program, held: IntTable, column: int, members: Ints, load: float, cost: float, energy: float
) -> float:
    """Write the column that serves `members` and takes the share `load` of their cache. Returns its reduced cost."""
    size, items = len(members), len(lp.basis) - len(net.capacity) - 1
    for i in range(size):
        held[column, i] = members[i]
        lp.rows[column, i], lp.entries[column, i] = net.options[members[i]]["item"], 1.0
    lp.rows[column, size], lp.entries[column, size] = items + net.options[members[0]]["cache"], load
    lp.rows[column, size + 1], lp.entries[column, size + 1] = len(lp.basis) - 1, energy
    lp.length[column], lp.cost[column], lp.usable[column] = size + 2, cost, True
    lp.reduced[column] = _reduced_cost(lp, column)
    return float(lp.reduced[column])


@kernel
def add_columns(
    net: Net, lp: Program, held: IntTable, count: int, singles: Singles, packs: Packs, goal: Weights, below: float
) -> int:
    """Append the priced columns whose reduced cost is `below`, after `count` columns. Returns the new count."""
    for item in range(len(singles.option)):
        if singles.option[item] >= 0:
            load = singles.bits[item] / net.capacity[net.options[singles.option[item]]["cache"]]
            energy = singles.energy[item]
            cost = goal.latency * singles.latency[item] + goal.energy * energy
            count += _write(net, lp, held, count, singles.option[item : item + 1], load, cost, energy) < below
    for cache in range(len(packs.counts)):
        if 0 < packs.counts[cache] <= held.shape[1]:
            members = packs.members[net.cache_start[cache] : net.cache_start[cache] + packs.counts[cache]]
            cost = goal.latency * packs.latency[cache] + goal.energy * packs.energy[cache]
            count += _write(net, lp, held, count, members, 1.0, cost, packs.energy[cache]) < below
    return count


@kernel
def restrict(lp: Program, held: IntTable, count: int, allowed: Flags) -> None:
    """Mark the columns whose options are all allowed."""
    for column in range(2 * len(lp.basis), count):
        lp.usable[column] = True
        for i in range(lp.length[column] - 2):
            lp.usable[column] &= allowed[held[column, i]]
