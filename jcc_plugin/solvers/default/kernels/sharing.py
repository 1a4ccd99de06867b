"""The best ratios for items that share a cache, at a given price of energy."""

from __future__ import annotations

import math

from jcc_plugin.solvers.default.kernels.chain import _serve
from jcc_plugin.solvers.default.kernels.compiler import kernel
from jcc_plugin.solvers.default.kernels.layout import Floats, Ints, Net, Weights

OVERFILL = 1 + 1e-11  # rounding must not turn away what fits exactly


@kernel
def _serve_all(net: Net, members: Ints, weights: Weights, rent: float, share: float) -> tuple[float, ...]:
    bound = latency = energy = bits = 0.0
    for index in members:
        served = _serve(net, index, weights, rent, share)
        bound += served[0]
        latency += served[1]
        energy += served[2]
        bits += served[3]
    return bound, latency, energy, bits


@kernel
def _divide(
    net: Net, members: Ints, room: float, weights: Weights, guess: float, slack: float, cutoff: float, share: float
) -> tuple[float, float, float, float]:
    """Divide `room` among options whose smallest sizes fit in it, by finding the rent at which they fill it.

    Returns a lower bound on their cost; the latency and energy of a division within `slack` of that bound; and the
    rent, for which `guess` is a start. Gives up, with only the bound to be trusted, once that reaches `cutoff`.
    """
    low_rent = high_rent = rent = blend = 0.0
    low = high = last = _serve_all(net, members, weights, rent, 0.0)
    bound = low_cost = high_cost = low[0]
    full, bracketed = room * OVERFILL, low[3] <= room * OVERFILL
    trial = guess if guess > 0 else max(bound, 1e-30) / room
    for step in range(0 if bracketed else 100):
        if bound >= cutoff:
            break
        before, rent_before, rent = last, rent, trial
        last = _serve_all(net, members, weights, rent, 0.0)
        bound = max(bound, last[0] - rent * full)
        cost = weights.latency * last[1] + weights.energy * last[2]
        if last[3] > full:
            low, low_cost, low_rent = last, cost, rent
        else:
            high, high_cost, high_rent, bracketed = last, cost, rent, True
        # A secant step on 1 / bits**2, which is nearly linear in the rent.
        trial = rent + (rent_before - rent) * ((last[3] / room) ** 2 - 1) / ((last[3] / before[3]) ** 2 - 1)
        if not bracketed:
            trial = trial if step < 3 and rent < trial < 8 * rent else rent * 2.0 ** (step + 1)
            continue
        blend = min((low[3] - room) / (low[3] - high[3]), 1.0)
        if low_cost + blend * (high_cost - low_cost) - bound <= slack + 1e-12 * bound + 3 * rent * (full - room):
            break
        if not low_rent < trial < high_rent or step % 6 == 5:
            trial = max((high_cost - low_cost) / (low[3] - high[3]), 0.0)  # where the two tangents cross
    if share > 0:
        _serve_all(net, members, weights, low_rent, share * (1 - blend))
        _serve_all(net, members, weights, high_rent, share * blend)
    return bound, low[1] + blend * (high[1] - low[1]), low[2] + blend * (high[2] - low[2]), rent


@kernel
def settle(net: Net, chosen: Ints, weights: Weights, rents: Floats, slack: float, share: float) -> tuple[float, ...]:
    """Divide every cache among the `chosen` options, which are sorted. Returns a cost bound, latency and energy."""
    bound = latency = energy = 0.0
    first = 0
    while first < len(chosen):
        cache, last = net.options[chosen[first]]["cache"], first + 1
        while last < len(chosen) and net.options[chosen[last]]["cache"] == cache:
            last += 1
        own_slack = slack * (last - first) / len(chosen)
        part = _divide(net, chosen[first:last], net.capacity[cache], weights, rents[cache], own_slack, math.inf, share)
        bound += part[0]
        latency += part[1]
        energy += part[2]
        rents[cache] = part[3]
        first = last
    return bound, latency, energy


@kernel
def admit(net: Net, wishes: Ints, seats: Ints, room: Floats) -> None:
    """Grant options in order to items with no seat (-1), as long as their smallest sizes fit in the `room` left."""
    for index in wishes:
        option = net.options[index]
        if seats[option["item"]] < 0 and option["smallest"] <= room[option["cache"]]:
            seats[option["item"]] = index
            room[option["cache"]] -= option["smallest"]
