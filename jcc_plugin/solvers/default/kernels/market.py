"""What each option costs at given prices."""

from __future__ import annotations

import math
from typing import NamedTuple

from jcc_plugin.solvers.default.kernels.chain import _serve
from jcc_plugin.solvers.default.kernels.compiler import kernel
from jcc_plugin.solvers.default.kernels.layout import Flags, Floats, FloatTable, Ints, Net, Weights

STEPS = 10  # how many rents each option is priced at


class Market(NamedTuple):
    """The prices of items, and the offers that caches make for them."""

    allowed: Flags  # by option
    forced: Flags  # by item: it has one allowed option
    worth: Floats  # by item: what serving it earns
    rents: FloatTable  # by cache and step, rising from 0
    costs: FloatTable  # by option and step: lower bounds, rent included
    energies: FloatTable
    profit: Floats  # by cache: an upper bound on what it can earn


class Singles(NamedTuple):
    """For each item, its cheapest option among the caches that are rented out by the bit."""

    option: Ints
    cost: Floats
    latency: Floats
    energy: Floats
    bits: Floats


@kernel
def tabulate(net: Net, market: Market, caches: Ints, weights: Weights, sparing: bool) -> None:
    """Fill in the costs of these caches' options. If `sparing`, stop at no rent for those that cannot pay."""
    for cache in caches:
        rents = market.rents[cache]
        for index in range(net.cache_start[cache], net.cache_start[cache + 1]):
            if not market.allowed[index]:
                continue
            item, smallest = net.options[index]["item"], net.options[index]["smallest"]
            cost, energy, bits = 0.0, 0.0, math.inf
            for j in range(STEPS):
                if bits > smallest * (1 + 1e-9):
                    cost, _, energy, bits = _serve(net, index, weights, rents[j], 0.0)
                else:
                    cost += smallest * (rents[j] - rents[j - 1])
                market.costs[index, j], market.energies[index, j] = cost, energy
                if sparing and j == 0 and cost >= market.worth[item] and not market.forced[item]:
                    break


@kernel
def price_singles(net: Net, market: Market, caches: Ints, weights: Weights, rents: Floats, singles: Singles) -> None:
    for item in range(len(singles.cost)):
        singles.option[item], singles.cost[item] = -1, math.inf
    for cache in caches:
        for index in range(net.cache_start[cache], net.cache_start[cache + 1]):
            if market.allowed[index]:
                item = net.options[index]["item"]
                cost, latency, energy, bits = _serve(net, index, weights, rents[cache], 0.0)
                market.costs[index, 0] = cost
                if cost < singles.cost[item]:
                    singles.option[item], singles.cost[item] = index, cost
                    singles.latency[item], singles.energy[item], singles.bits[item] = latency, energy, bits


@kernel
def focus(net: Net, market: Market, caches: Ints, rents: Floats, counts: Ints, narrowest: float) -> None:
    """Gather each cache's tabulated rents around its last one. The more items it holds, the less that varies."""
    for cache in caches:
        steps = market.rents[cache]
        # Items that cannot shrink pay no rent, but those that might take their place would.
        centre = max(rents[cache], 0.3 * market.profit[cache] / net.capacity[cache] if rents[cache] == 0 else 0.0)
        if centre > 0:
            width = max(1 / (counts[cache] + 2), narrowest)
            for j in range(5):
                steps[5 + j] = centre * (1 + width * j * (j + 1) / 2)
                steps[5 - j] = centre / (1 + width * j * (j + 1) / 2)
            steps[0], steps[1], steps[9] = 0.0, 0.5 * steps[1], 2 * steps[9]
