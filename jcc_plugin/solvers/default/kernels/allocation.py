"""Resource allocation: the best ratios for items that share a cache, at a given price of energy."""

from __future__ import annotations

import math

from jcc_plugin._system.jit import kernel
from jcc_plugin.solvers.default.kernels.chain import _serve
from jcc_plugin.solvers.default.kernels.layout import Floats, Ints, Net, Weights

OVERFILL = 1 + 1e-11  # rounding must not turn away what fits exactly


@kernel
def _serve_all(net: Net, members: Ints, weights: Weights, price: float, share: float) -> tuple[float, ...]:
    bound = latency = energy = bits = 0.0
    for index in members:
        served = _serve(net, index, weights, price, share)
        bound += served[0]
        latency += served[1]
        energy += served[2]
        bits += served[3]
    return bound, latency, energy, bits


@kernel
def _allocate(
    net: Net, members: Ints, room: float, weights: Weights, guess: float, slack: float, cutoff: float, share: float
) -> tuple[float, float, float, float]:
    """Divide `room` among options whose smallest sizes fit in it, by finding the multiplier at which they fill it.

    Returns a lower bound on their cost; the latency and energy of a division within `slack` of that bound; and the
    multiplier, which starts at `guess`. Gives up, with only the bound to be trusted, once that reaches `cutoff`.
    """
    low_price = high_price = price = blend = 0.0
    low = high = last = _serve_all(net, members, weights, price, 0.0)
    bound = low_cost = high_cost = low[0]
    full, bracketed = room * OVERFILL, low[3] <= room * OVERFILL
    trial = guess if guess > 0 else max(bound, 1e-30) / room
    for step in range(0 if bracketed else 100):
        if bound >= cutoff:
            break
        before, price_before, price = last, price, trial
        last = _serve_all(net, members, weights, price, 0.0)
        bound = max(bound, last[0] - price * full)
        cost = weights.latency * last[1] + weights.energy * last[2]
        if last[3] > full:
            low, low_cost, low_price = last, cost, price
        else:
            high, high_cost, high_price, bracketed = last, cost, price, True
        # A secant step on 1 / bits**2, which is nearly linear in the price.
        trial = price + (price_before - price) * ((last[3] / room) ** 2 - 1) / ((last[3] / before[3]) ** 2 - 1)
        if not bracketed:
            trial = trial if step < 3 and price < trial < 8 * price else price * 2.0 ** (step + 1)
            continue
        blend = min((low[3] - room) / (low[3] - high[3]), 1.0)
        if low_cost + blend * (high_cost - low_cost) - bound <= slack + 1e-12 * bound + 3 * price * (full - room):
            break
        if not low_price < trial < high_price or step % 6 == 5:
            trial = max((high_cost - low_cost) / (low[3] - high[3]), 0.0)  # where the two tangents cross
    if share > 0:
        _serve_all(net, members, weights, low_price, share * (1 - blend))
        _serve_all(net, members, weights, high_price, share * blend)
    return bound, low[1] + blend * (high[1] - low[1]), low[2] + blend * (high[2] - low[2]), price


@kernel
def allocate(net: Net, chosen: Ints, weights: Weights, prices: Floats, slack: float, share: float) -> tuple[float, ...]:
    """Divide every cache among the `chosen` options, which are sorted. Returns a cost bound, latency and energy."""
    bound = latency = energy = 0.0
    first = 0
    while first < len(chosen):
        cache, last = net.options[chosen[first]]["cache"], first + 1
        while last < len(chosen) and net.options[chosen[last]]["cache"] == cache:
            last += 1
        members, own_slack = chosen[first:last], slack * (last - first) / len(chosen)
        part = _allocate(net, members, net.capacity[cache], weights, prices[cache], own_slack, math.inf, share)
        bound += part[0]
        latency += part[1]
        energy += part[2]
        prices[cache] = part[3]
        first = last
    return bound, latency, energy


@kernel
def first_fit(net: Net, candidates: Ints, assignment: Ints, room: Floats) -> None:
    """Give options in order to unassigned items (-1), as long as their smallest sizes fit in the `room` left."""
    for index in candidates:
        option = net.options[index]
        if assignment[option["item"]] < 0 and option["smallest"] <= room[option["cache"]]:
            assignment[option["item"]] = index
            room[option["cache"]] -= option["smallest"]
