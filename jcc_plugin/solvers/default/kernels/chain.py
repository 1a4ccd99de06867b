"""The best ratios for one item along its route, at given prices."""

from __future__ import annotations

import math

from jcc_plugin.solvers.default.kernels.compiler import kernel
from jcc_plugin.solvers.default.kernels.layout import Floats, Hops, Net, Option, Weights

_FLOOR_TOLERANCE = 1e-12
_NEVER_COMPRESS = 1e200  # a reward for delivered bits that outweighs every cost


@kernel
def _sweep(
    hops: Hops, option: Option, weights: Weights, rent: float, reward: float, ratios: Floats
) -> tuple[float, float, float, float, float]:
    """One exact pass from sink to source, paying `rent` for a cached bit and earning `reward` for a delivered one.

    Returns, for one bit made: the fractions delivered and cached, the latency, the energy, and the derivative of
    log(delivered) by the reward.
    """
    cost = -reward  # of a bit at this point of the route, from here to the sink
    latency = energy = slope = 0.0
    delivered = 1.0
    cached = 1.0 if option["position"] < option["length"] else 0.0
    waits = passes = option["requests"]
    for i in range(option["length"]):
        hop = hops[option["first"] + i]
        if i == option["position"]:
            waits, passes = option["cold_waits"], option["cold_passes"]
            energy += option["hold"]
            cost += weights.energy * option["hold"] + rent
        energy += passes * hop["tx"]
        cost += weights.energy * passes * hop["tx"]
        seconds, joules = waits * hop["compress_time"], passes * hop["compress"]
        effort = weights.latency * seconds + weights.energy * joules
        ratio = 1.0
        if cost > effort and hop["min_ratio"] < 1:
            ratio = hop["min_ratio"]
            if cost * ratio * ratio < effort:
                ratio = math.sqrt(effort / cost)
                slope += 0.5 * delivered / cost
            squeeze = 1 / ratio - 1
            cost = cost * ratio + effort * squeeze
            latency = latency * ratio + seconds * squeeze
            energy = energy * ratio + joules * squeeze
            delivered *= ratio
            if i >= option["position"]:
                cached *= ratio
        ratios[i] = ratio
        latency += waits * hop["per_bit"]
        energy += passes * hop["rx"]
        cost += weights.latency * waits * hop["per_bit"] + weights.energy * passes * hop["rx"]
    return delivered, cached, latency, energy, slope


@kernel
def _serve(net: Net, index: int, weights: Weights, rent: float, share: float) -> tuple[float, float, float, float]:
    """The cheapest way to serve an option that keeps to its floor.

    Returns a lower bound on its cost, rent included, and the latency, energy and cached bits of a way that attains it.
    The floor has a price, found by Newton's method within a bracket. The bracket's two ends are then blended, which
    lands on the floor even where the ratios jump.
    """
    option = net.options[index]
    floor = option["floor"]
    low_reward, high_reward, reward = 0.0, _NEVER_COMPRESS, 0.0
    low = high = last = _sweep(net.hops, option, weights, rent, reward, net.ratios)
    bound = low_cost = weights.latency * low[2] + weights.energy * low[3] + rent * low[1]
    blend, sweeps = 0.0, 1
    if low[0] < floor:
        high = _sweep(net.hops, option, weights, rent, high_reward, net.ratios)
        high_cost = weights.latency * high[2] + weights.energy * high[3] + rent * high[1]
        while True:
            sweeps += 1
            blend = (floor - low[0]) / (high[0] - low[0])
            if low_cost + blend * (high_cost - low_cost) - bound <= _FLOOR_TOLERANCE * bound or sweeps > 60:
                break
            # With one node free to move, 1 / delivered**2 is linear in the reward.
            reward += (1 - (last[0] / floor) ** 2) / (2 * last[4])
            if not low_reward < reward < high_reward or sweeps % 8 == 0:
                reward = (high_cost - low_cost) / (high[0] - low[0])
            last = _sweep(net.hops, option, weights, rent, reward, net.ratios)
            cost = weights.latency * last[2] + weights.energy * last[3] + rent * last[1]
            bound = max(bound, cost - reward * (last[0] - floor))
            if last[0] < floor:
                low, low_cost, low_reward = last, cost, reward
            else:
                high, high_cost, high_reward = last, cost, reward
    net.work[0] += sweeps * (15 + 6 * option["length"])
    if share > 0:
        for reward, fraction in ((low_reward, share * (1 - blend)), (high_reward, share * blend)):
            _sweep(net.hops, option, weights, rent, reward, net.ratios)
            for i in range(option["length"] - 1, -1, -1):
                fraction *= net.ratios[i]
                net.fractions[option["first"] + i] += fraction
    size = option["size"]
    return (
        size * bound + weights.latency * option["fixed"],
        size * (low[2] + blend * (high[2] - low[2])) + option["fixed"],
        size * (low[3] + blend * (high[3] - low[3])),
        size * (low[1] + blend * (high[1] - low[1])),
    )
