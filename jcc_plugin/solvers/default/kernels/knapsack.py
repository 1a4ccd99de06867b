"""The most profitable content of each cache: a knapsack whose items can shrink, at a convex cost.

At any rent, a set of items earns at most the rent of the whole cache plus each item's profit at that rent. So the
least of those sums over the tabulated rents bounds the set, and a depth-first search prunes with it.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from jcc_plugin.solvers.default.kernels.compiler import kernel
from jcc_plugin.solvers.default.kernels.layout import Flags, Floats, FloatTable, Ints, Net, Weights
from jcc_plugin.solvers.default.kernels.market import STEPS, Market
from jcc_plugin.solvers.default.kernels.sharing import OVERFILL, _divide


class Packs(NamedTuple):
    """The content found for each cache."""

    members: Ints  # a cache's options start at its `cache_start`
    counts: Ints
    rent: Floats
    latency: Floats  # only after an exact search
    energy: Floats


class Bench(NamedTuple):
    """Scratch, with a row for each option of the busiest cache, and one more."""

    queue: Ints  # the candidates, by falling yield
    yields: Floats  # the most that a candidate earns for each bit
    sizes: Floats  # its smallest size
    tiniest: Floats  # the least of those from here on
    bulk: Floats  # the room in which the candidates from here on could earn their most, at their yields
    bulkiest: Floats  # the most of that which one of them takes
    ahead: FloatTable  # by rent step: all the profit of the candidates from here on
    picked: Ints  # the options of the set at hand
    places: Ints  # where they are in the queue
    sums: FloatTable  # by depth and rent step: the bound on the set
    rooms: Floats
    inside: Flags  # by item: it is in the set, which matters where several routes bring it here


class Search(NamedTuple):
    """How hard to look."""

    exact: bool  # price each promising set exactly, not only by the table
    exclusive: bool  # an item that one cache takes is worth nothing to the next
    precision: float  # a share of the profit that is not worth searching for
    most_steps: int


@kernel
def _yield(market: Market, index: int, worth: float, rents: Floats, smallest: float) -> float:
    """A rent at which an option surely earns nothing. Its profit is convex in the rent, so chords overestimate."""
    profit = worth - market.costs[index, 0]
    for j in range(1, STEPS):
        before, profit = profit, worth - market.costs[index, j]
        if profit <= 0:
            return float(rents[j - 1] + (rents[j] - rents[j - 1]) * before / (before - profit))
    return float(rents[STEPS - 1] + profit / smallest)


@kernel
def _line_up(net: Net, market: Market, bench: Bench, cache: int) -> tuple[int, int]:
    """Pick a cache's forced options and queue the others that can earn. Returns how many there are of each."""
    rents, queue, yields = market.rents[cache], bench.queue, bench.yields
    forced = count = 0
    room = net.capacity[cache] * OVERFILL
    for j in range(STEPS):
        bench.sums[0, j] = rents[j] * room
    for index in range(net.cache_start[cache], net.cache_start[cache + 1]):
        if market.allowed[index]:
            option = net.options[index]
            worth = market.worth[option["item"]]
            if market.forced[option["item"]]:
                bench.picked[forced] = index
                forced += 1
                room -= option["smallest"]
                for j in range(STEPS):
                    bench.sums[0, j] += worth - market.costs[index, j]
            elif worth > market.costs[index, 0]:
                queue[count], yields[count] = index, _yield(market, index, worth, rents, option["smallest"])
                count += 1
    bench.rooms[0] = room
    stride = count
    while stride > 1:  # Shell's sort, as NumPy's would allocate
        stride = (stride * 5 - 1) // 11 if stride > 4 else 1
        for i in range(stride, count):
            index, key, at = queue[i], yields[i], i
            while at >= stride and yields[at - stride] < key:
                queue[at], yields[at] = queue[at - stride], yields[at - stride]
                at -= stride
            queue[at], yields[at] = index, key
    for j in range(STEPS):
        bench.ahead[count, j] = 0.0
    bench.bulk[count], bench.bulkiest[count], bench.tiniest[count] = 0.0, 0.0, math.inf
    for i in range(count - 1, -1, -1):
        option = net.options[queue[i]]
        worth = market.worth[option["item"]]
        bench.sizes[i], bench.tiniest[i] = option["smallest"], min(option["smallest"], bench.tiniest[i + 1])
        bulk = (worth - market.costs[queue[i], 0]) / yields[i]
        bench.bulk[i], bench.bulkiest[i] = bench.bulk[i + 1] + bulk, max(bench.bulkiest[i + 1], bulk)
        for j in range(STEPS):
            bench.ahead[i, j] = bench.ahead[i + 1, j] + max(worth - market.costs[queue[i], j], 0.0)
    net.work[0] += 50 + 10 * (net.cache_start[cache + 1] - net.cache_start[cache]) + 80 * count
    return forced, count


@kernel
def _promise(bench: Bench, depth: int, place: int, count: int, rents: Floats) -> float:
    """The most that the set at `depth` can earn with the candidates from `place` on."""
    room, best_yield = bench.rooms[depth], bench.yields[place]
    if room < 1e6 * bench.tiniest[place]:  # only a whole number of them fit, which matters if they are all alike
        room = min(room, int(room / bench.tiniest[place] + 1e-9) * bench.bulkiest[place])
    # Dantzig's bound, in the room that the set leaves at its smallest.
    end, stride, limit = place, 1, bench.bulk[place] - room
    while stride:
        if end + stride <= count and bench.bulk[end + stride] >= limit:
            end += stride
            stride *= 2
        else:
            stride //= 2
    bound = bench.sums[depth, 0] + bench.ahead[place, 0] - bench.ahead[end, 0]
    if end < count:
        bound += (bench.bulk[end] - limit) * bench.yields[end]
    for j in range(1, STEPS):
        more = max(best_yield - rents[j], 0.0) * room
        bound = min(bound, bench.sums[depth, j] + min(bench.ahead[place, j], more))
    return float(bound)


@kernel
def _fluid_bound(net: Net, market: Market, bench: Bench, count: int, rents: Floats) -> float:
    """The bound at the best rent between the tabulated ones, for a search that was cut short."""
    bound = math.inf
    for j in range(1, STEPS):
        low, high = 0.0, 1.0
        for _ in range(12):
            share = 0.5 * (low + high)
            slope = bench.sums[0, j] - bench.sums[0, j - 1]
            total = bench.sums[0, j - 1] + share * slope
            for i in range(count):
                if bench.yields[i] <= rents[j - 1]:
                    break
                index = bench.queue[i]
                rise = market.costs[index, j] - market.costs[index, j - 1]
                profit = market.worth[net.options[index]["item"]] - market.costs[index, j - 1] - share * rise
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
def pack(net: Net, market: Market, caches: Ints, weights: Weights, how: Search, bench: Bench, packs: Packs) -> None:
    """Bound each cache's profit, and find a content that earns about that."""
    for cache in caches:
        forced, count = _line_up(net, market, bench, cache)
        rents, first = market.rents[cache], net.cache_start[cache]
        best = unseen = enough = -math.inf
        depth = place = steps = skipped = 0
        while depth >= 0:
            if bench.tiniest[place] > bench.rooms[depth]:
                place = count
            while place < count and bench.sizes[place] > bench.rooms[depth]:
                place += 1
                skipped += 1
            if place < count:
                steps += 1
                promise = _promise(bench, depth, place, count, rents)
                if promise > enough and steps <= how.most_steps + 2 * count:
                    index = bench.queue[place]
                    item = net.options[index]["item"]
                    place += 1
                    if not bench.inside[item]:
                        bench.inside[item] = True
                        bench.picked[forced + depth], bench.places[depth] = index, place
                        depth += 1
                        bench.rooms[depth] = bench.rooms[depth - 1] - bench.sizes[place - 1]
                        for j in range(STEPS):
                            bench.sums[depth, j] = bench.sums[depth - 1, j] + market.worth[item]
                            bench.sums[depth, j] -= market.costs[index, j]
                    continue
                unseen = max(unseen, promise)
            # A set is judged on the way back, when its extensions have raised the bar.
            step = 0
            for j in range(1, STEPS):
                step = j if bench.sums[depth, j] < bench.sums[depth, step] else step
            profit, members = bench.sums[depth, step], bench.picked[: forced + depth]
            latency, energy, worth, rent = 0.0, 0.0, 0.0, rents[step]
            if profit <= enough:
                unseen, profit = max(unseen, profit), -math.inf
            elif how.exact:
                for index in members:
                    worth += market.worth[net.options[index]["item"]]
                slack = 0.3 * how.precision * abs(profit)
                part = _divide(net, members, net.capacity[cache], weights, rent, slack, worth - best, 0.0)
                profit, latency, energy = worth - part[0] if part[0] < worth - best else best, part[1], part[2]
                rent = part[3]
                steps += 10 * len(members)
            else:
                for index in members:
                    energy += market.energies[index, step]
                skipped += len(members)
            if profit > best:
                best, enough = profit, profit + how.precision * abs(profit)
                packs.counts[cache], packs.rent[cache] = len(members), rent
                packs.latency[cache], packs.energy[cache] = latency, energy
                for i in range(len(members)):
                    packs.members[first + i] = members[i]
            depth -= 1
            if depth >= 0:
                place = bench.places[depth]
                bench.inside[net.options[bench.picked[forced + depth]]["item"]] = False
        net.work[0] += 40 * steps + 2 * skipped
        market.profit[cache] = max(best, unseen)
        if steps > how.most_steps + 2 * count:
            market.profit[cache] = min(market.profit[cache], _fluid_bound(net, market, bench, count, rents))
        if how.exclusive:
            for index in packs.members[first : first + packs.counts[cache]]:
                market.worth[net.options[index]["item"]] = -math.inf
