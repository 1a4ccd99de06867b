"""The pricing subproblem of each cache: a knapsack whose items can shrink, at a convex cost.

An option's profit is minus its reduced cost. At any price of a bit, a set earns at most the price of the whole cache
plus its members' profits. The least such Lagrangian bound on the grid prunes a depth-first branch and bound.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from jcc_plugin._system.jit import kernel
from jcc_plugin.solvers.default.kernels.allocation import OVERFILL, _allocate
from jcc_plugin.solvers.default.kernels.layout import Flags, Floats, FloatTable, Ints, Net, Weights
from jcc_plugin.solvers.default.kernels.pricing import STEPS, Pricing


class Packs(NamedTuple):
    """The content found for each cache."""

    members: Ints  # a cache's options start at its `cache_start`
    counts: Ints
    bit_price: Floats
    latency: Floats  # only after an exact search
    energy: Floats


class Scratch(NamedTuple):
    """Scratch, with a row for each option of the busiest cache, and one more."""

    queue: Ints  # the candidates, by falling density
    picked: Ints  # the options of the set at hand
    places: Ints  # where they are in the queue
    ahead: FloatTable  # by grid step: all the profit of the candidates from here on
    sums: FloatTable  # by depth and grid step: the bound on the set
    inside: Flags  # by item: it is in the set, which matters where several routes bring it here
    densities: Floats  # the most that a candidate earns for each bit
    sizes: Floats  # its smallest size
    min_size: Floats  # the least of those from here on
    volume: Floats  # the room in which the candidates from here on could earn their most, at their densities
    max_volume: Floats  # the most of that which one of them takes
    rooms: Floats


class Search(NamedTuple):
    """How hard to look."""

    exact: bool  # price each promising set exactly, not only by the table
    exclusive: bool  # an item that one cache takes is closed to the next
    precision: float  # a share of the profit that the search may miss
    most_steps: int


@kernel
def _density(pricing: Pricing, index: int, multiplier: float, grid: Floats, smallest: float) -> float:
    """A bit price at which an option surely earns nothing. Its profit is convex in it, so chords overestimate."""
    profit = multiplier - pricing.costs[index, 0]
    for j in range(1, STEPS):
        before, profit = profit, multiplier - pricing.costs[index, j]
        if profit <= 0:
            return float(grid[j - 1] + (grid[j] - grid[j - 1]) * before / (before - profit))
    return float(grid[STEPS - 1] + profit / smallest)


@kernel
def _sort_candidates(net: Net, pricing: Pricing, scratch: Scratch, cache: int) -> tuple[int, int]:
    """Pick a cache's forced options and queue the others that can earn. Returns how many there are of each."""
    grid, queue, densities = pricing.bit_prices[cache], scratch.queue, scratch.densities
    forced = count = 0
    room = net.capacity[cache] * OVERFILL
    for j in range(STEPS):
        scratch.sums[0, j] = grid[j] * room
    for index in range(net.cache_start[cache], net.cache_start[cache + 1]):
        if pricing.allowed[index]:
            option = net.options[index]
            multiplier = pricing.multipliers[option["item"]]
            if pricing.forced[option["item"]]:
                scratch.picked[forced] = index
                forced += 1
                room -= option["smallest"]
                for j in range(STEPS):
                    scratch.sums[0, j] += multiplier - pricing.costs[index, j]
            elif multiplier > pricing.costs[index, 0]:
                queue[count], densities[count] = index, _density(pricing, index, multiplier, grid, option["smallest"])
                count += 1
    scratch.rooms[0] = room
    stride = count
    while stride > 1:  # Shell's sort, as NumPy's would allocate
        stride = (stride * 5 - 1) // 11 if stride > 4 else 1
        for i in range(stride, count):
            index, key, at = queue[i], densities[i], i
            while at >= stride and densities[at - stride] < key:
                queue[at], densities[at] = queue[at - stride], densities[at - stride]
                at -= stride
            queue[at], densities[at] = index, key
    for j in range(STEPS):
        scratch.ahead[count, j] = 0.0
    scratch.volume[count], scratch.max_volume[count], scratch.min_size[count] = 0.0, 0.0, math.inf
    for i in range(count - 1, -1, -1):
        option = net.options[queue[i]]
        multiplier = pricing.multipliers[option["item"]]
        scratch.sizes[i], scratch.min_size[i] = option["smallest"], min(option["smallest"], scratch.min_size[i + 1])
        volume = (multiplier - pricing.costs[queue[i], 0]) / densities[i]
        scratch.volume[i] = scratch.volume[i + 1] + volume
        scratch.max_volume[i] = max(scratch.max_volume[i + 1], volume)
        for j in range(STEPS):
            scratch.ahead[i, j] = scratch.ahead[i + 1, j] + max(multiplier - pricing.costs[queue[i], j], 0.0)
    net.work[0] += 50 + 10 * (net.cache_start[cache + 1] - net.cache_start[cache]) + 80 * count
    return forced, count


@kernel
def _upper_bound(scratch: Scratch, depth: int, place: int, count: int, grid: Floats) -> float:
    """The most that the set at `depth` can earn with the candidates from `place` on."""
    room, best_density = scratch.rooms[depth], scratch.densities[place]
    if room < 1e6 * scratch.min_size[place]:  # only a whole number of them fit, which matters if they are all alike
        room = min(room, int(room / scratch.min_size[place] + 1e-9) * scratch.max_volume[place])
    # Dantzig's bound, in the room that the set leaves at its smallest.
    end, stride, limit = place, 1, scratch.volume[place] - room
    while stride:
        if end + stride <= count and scratch.volume[end + stride] >= limit:
            end += stride
            stride *= 2
        else:
            stride //= 2
    bound = scratch.sums[depth, 0] + scratch.ahead[place, 0] - scratch.ahead[end, 0]
    if end < count:
        bound += (scratch.volume[end] - limit) * scratch.densities[end]
    for j in range(1, STEPS):
        more = max(best_density - grid[j], 0.0) * room
        bound = min(bound, scratch.sums[depth, j] + min(scratch.ahead[place, j], more))
    return float(bound)


@kernel
def _continuous_bound(net: Net, pricing: Pricing, scratch: Scratch, count: int, grid: Floats) -> float:
    """The bound at the best price between the tabulated ones, for a search that was cut short."""
    bound = math.inf
    for j in range(1, STEPS):
        low, high = 0.0, 1.0
        for _ in range(12):
            share = 0.5 * (low + high)
            slope = scratch.sums[0, j] - scratch.sums[0, j - 1]
            total = scratch.sums[0, j - 1] + share * slope
            for i in range(count):
                if scratch.densities[i] <= grid[j - 1]:
                    break
                index = scratch.queue[i]
                rise = pricing.costs[index, j] - pricing.costs[index, j - 1]
                profit = pricing.multipliers[net.options[index]["item"]] - pricing.costs[index, j - 1] - share * rise
                if profit > 0:
                    total += profit
                    slope -= rise
            bound = min(bound, total)
            low, high = (low, share) if slope > 0 else (share, high)
        if high < 1:
            break
    net.work[0] += 100 * count
    return bound


@kernel
def pack(
    net: Net, pricing: Pricing, caches: Ints, weights: Weights, how: Search, scratch: Scratch, packs: Packs
) -> None:
    """Bound each cache's profit, and find a content that earns about that."""
    for cache in caches:
        forced, count = _sort_candidates(net, pricing, scratch, cache)
        grid, first, room = pricing.bit_prices[cache], net.cache_start[cache], net.capacity[cache]
        best = unseen = enough = -math.inf
        depth = place = steps = skipped = 0
        while depth >= 0:
            if scratch.min_size[place] > scratch.rooms[depth]:
                place = count
            while place < count and scratch.sizes[place] > scratch.rooms[depth]:
                place += 1
                skipped += 1
            if place < count:
                steps += 1
                upper = _upper_bound(scratch, depth, place, count, grid)
                if upper > enough and steps <= how.most_steps + 2 * count:
                    index = scratch.queue[place]
                    item = net.options[index]["item"]
                    place += 1
                    if not scratch.inside[item]:
                        scratch.inside[item] = True
                        scratch.picked[forced + depth], scratch.places[depth] = index, place
                        depth += 1
                        scratch.rooms[depth] = scratch.rooms[depth - 1] - scratch.sizes[place - 1]
                        for j in range(STEPS):
                            scratch.sums[depth, j] = scratch.sums[depth - 1, j] + pricing.multipliers[item]
                            scratch.sums[depth, j] -= pricing.costs[index, j]
                    continue
                unseen = max(unseen, upper)
            # A set is judged on the way back, when its extensions have raised the bar.
            step = 0
            for j in range(1, STEPS):
                step = j if scratch.sums[depth, j] < scratch.sums[depth, step] else step
            profit, members = scratch.sums[depth, step], scratch.picked[: forced + depth]
            latency, energy, total, price = 0.0, 0.0, 0.0, grid[step]
            if profit <= enough:
                unseen, profit = max(unseen, profit), -math.inf
            elif how.exact:
                for index in members:
                    total += pricing.multipliers[net.options[index]["item"]]
                slack = 0.3 * how.precision * abs(profit)
                cost, latency, energy, price = _allocate(net, members, room, weights, price, slack, total - best, 0.0)
                profit = total - cost if cost < total - best else best
                steps += 10 * len(members)
            else:
                for index in members:
                    energy += pricing.energies[index, step]
                skipped += len(members)
            if profit > best:
                best, enough = profit, profit + how.precision * abs(profit)
                packs.counts[cache], packs.bit_price[cache] = len(members), price
                packs.latency[cache], packs.energy[cache] = latency, energy
                for i in range(len(members)):
                    packs.members[first + i] = members[i]
            depth -= 1
            if depth >= 0:
                place = scratch.places[depth]
                scratch.inside[net.options[scratch.picked[forced + depth]]["item"]] = False
        net.work[0] += 40 * steps + 2 * skipped
        pricing.profit[cache] = max(best, unseen)
        if steps > how.most_steps + 2 * count:
            pricing.profit[cache] = min(pricing.profit[cache], _continuous_bound(net, pricing, scratch, count, grid))
        if how.exclusive:
            for index in packs.members[first : first + packs.counts[cache]]:
                pricing.multipliers[net.options[index]["item"]] = -math.inf
