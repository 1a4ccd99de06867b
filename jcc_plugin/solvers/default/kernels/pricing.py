"""Pricing: what each option costs at given multipliers. Less its item's multiplier, that is its reduced cost."""

from __future__ import annotations

import math
from typing import NamedTuple

from jcc_plugin._system.jit import kernel
from jcc_plugin.solvers.default.kernels.chain import _serve
from jcc_plugin.solvers.default.kernels.layout import Flags, Floats, FloatTable, Ints, Net, Weights

STEPS = 10  # in the grid of bit prices at which each option is priced


class Pricing(NamedTuple):
    """The multipliers, and the tables of the pricing subproblems."""

    allowed: Flags  # by option
    forced: Flags  # by item: it has one allowed option
    multipliers: Floats  # by item: of the constraint that assigns it once
    bit_prices: FloatTable  # by cache and step, rising from 0
    costs: FloatTable  # by option and step: lower bounds, room included
    energies: FloatTable
    profit: Floats  # by cache: an upper bound on its knapsack's profit


class Singles(NamedTuple):
    """For each item, its cheapest option among the caches whose capacity is relaxed."""

    option: Ints
    cost: Floats
    latency: Floats
    energy: Floats
    bits: Floats


@kernel
def tabulate(net: Net, pricing: Pricing, caches: Ints, weights: Weights, sparing: bool) -> None:
    """Fill in the costs of these caches' options. If `sparing`, stop where the reduced cost cannot be negative."""
    for cache in caches:
        prices = pricing.bit_prices[cache]
        for index in range(net.cache_start[cache], net.cache_start[cache + 1]):
            if not pricing.allowed[index]:
                continue
            item, smallest = net.options[index]["item"], net.options[index]["smallest"]
            cost, energy, bits = 0.0, 0.0, math.inf
            for j in range(STEPS):
                if bits > smallest * (1 + 1e-9):
                    cost, _, energy, bits = _serve(net, index, weights, prices[j], 0.0)
                else:
                    cost += smallest * (prices[j] - prices[j - 1])
                pricing.costs[index, j], pricing.energies[index, j] = cost, energy
                if sparing and j == 0 and cost >= pricing.multipliers[item] and not pricing.forced[item]:
                    break


@kernel
def price_singles(net: Net, pricing: Pricing, caches: Ints, weights: Weights, prices: Floats, singles: Singles) -> None:
    for item in range(len(singles.cost)):
        singles.option[item], singles.cost[item] = -1, math.inf
    for cache in caches:
        for index in range(net.cache_start[cache], net.cache_start[cache + 1]):
            if pricing.allowed[index]:
                item = net.options[index]["item"]
                cost, latency, energy, bits = _serve(net, index, weights, prices[cache], 0.0)
                pricing.costs[index, 0] = cost
                if cost < singles.cost[item]:
                    singles.option[item], singles.cost[item] = index, cost
                    singles.latency[item], singles.energy[item], singles.bits[item] = latency, energy, bits


@kernel
def centre_grid(net: Net, pricing: Pricing, caches: Ints, prices: Floats, counts: Ints, narrowest: float) -> None:
    """Gather each cache's grid around its last price. The more items it holds, the less that varies."""
    for cache in caches:
        steps = pricing.bit_prices[cache]
        # Items that cannot shrink leave the price at 0, but those that might take their place would not.
        centre = max(prices[cache], 0.3 * pricing.profit[cache] / net.capacity[cache] if prices[cache] == 0 else 0.0)
        if centre > 0:
            width = max(1 / (counts[cache] + 2), narrowest)
            for j in range(5):
                steps[5 + j] = centre * (1 + width * j * (j + 1) / 2)
                steps[5 - j] = centre / (1 + width * j * (j + 1) / 2)
            steps[0], steps[1], steps[9] = 0.0, 0.5 * steps[1], 2 * steps[9]
