"""The best ratios for one item along its route, at given prices."""

from __future__ import annotations

import math

from numba.extending import register_jitable

from jcc_plugin._system.jit import kernel
from jcc_plugin.model.compression import compression_work
from jcc_plugin.solvers.default.kernels.layout import Floats, Hops, Net, Option, Weights

_FLOOR_TOLERANCE = 1e-12
_NEVER_COMPRESS = 1e200  # a multiplier of the floor that outweighs every cost
register_jitable(error_model="numpy")(compression_work)


@kernel
def _sweep(
    hops: Hops, option: Option, weights: Weights, bit_price: float, floor_price: float, ratios: Floats
) -> tuple[float, float, float, float, float]:
    """One exact pass from sink to source, at the multipliers of a cached bit and of a delivered one.

    Returns, for one bit made: the fractions delivered and cached, the latency, the energy, and the derivative of
    log(delivered) by `floor_price`.
    """
    cost = -floor_price  # of a bit at this point of the route, from here to the sink
    latency = energy = slope = 0.0
    delivered = 1.0
    cached = 1.0 if option["position"] < option["length"] else 0.0
    waits = passes = option["requests"]
    for i in range(option["length"]):
        hop = hops[option["first"] + i]
        if i == option["position"]:
            waits, passes = option["cold_waits"], option["cold_passes"]
            energy += option["hold"]
            cost += weights.energy * option["hold"] + bit_price
        energy += passes * hop["tx"]
        cost += weights.energy * passes * hop["tx"]
        seconds, joules = waits * hop["compress_time"], passes * hop["compress"]
        work_cost = weights.latency * seconds + weights.energy * joules
        ratio = 1.0
        if cost > work_cost and hop["min_ratio"] < 1:
            ratio = hop["min_ratio"]
            if cost * ratio * ratio < work_cost:
                ratio = math.sqrt(work_cost / cost)  # this and the slope are derived from `compression_work`
                slope += 0.5 * delivered / cost
            work = compression_work(ratio)
            cost = cost * ratio + work_cost * work
            latency = latency * ratio + seconds * work
            energy = energy * ratio + joules * work
            delivered *= ratio
            if i >= option["position"]:
                cached *= ratio
        ratios[i] = ratio
        latency += waits * hop["per_bit"]
        energy += passes * hop["rx"]
        cost += weights.latency * waits * hop["per_bit"] + weights.energy * passes * hop["rx"]
    return delivered, cached, latency, energy, slope


@kernel
def _serve(net: Net, index: int, weights: Weights, bit_price: float, share: float) -> tuple[float, float, float, float]:
    """The cheapest way to serve an option that keeps to its floor.

    Returns a lower bound on its cost, room included, and the latency, energy and cached bits of a way that attains it.
    The floor's multiplier is found by Newton's method within a bracket. The bracket's two ends are then blended, which
    lands on the floor even where the ratios jump.
    """
    option = net.options[index]
    floor = option["floor"]
    low_price, high_price, floor_price = 0.0, _NEVER_COMPRESS, 0.0
    low = high = last = _sweep(net.hops, option, weights, bit_price, floor_price, net.ratios)
    bound = low_cost = weights.latency * low[2] + weights.energy * low[3] + bit_price * low[1]
    blend, sweeps = 0.0, 1
    if low[0] < floor:
        high = _sweep(net.hops, option, weights, bit_price, high_price, net.ratios)
        high_cost = weights.latency * high[2] + weights.energy * high[3] + bit_price * high[1]
        while True:
            sweeps += 1
            blend = (floor - low[0]) / (high[0] - low[0])
            if low_cost + blend * (high_cost - low_cost) - bound <= _FLOOR_TOLERANCE * bound or sweeps > 60:
                break
            # With one node free to move, 1 / delivered**2 is linear in the multiplier.
            floor_price += (1 - (last[0] / floor) ** 2) / (2 * last[4])
            if not low_price < floor_price < high_price or sweeps % 8 == 0:
                floor_price = (high_cost - low_cost) / (high[0] - low[0])
            last = _sweep(net.hops, option, weights, bit_price, floor_price, net.ratios)
            cost = weights.latency * last[2] + weights.energy * last[3] + bit_price * last[1]
            bound = max(bound, cost - floor_price * (last[0] - floor))
            if last[0] < floor:
                low, low_cost, low_price = last, cost, floor_price
            else:
                high, high_cost, high_price = last, cost, floor_price
    net.work[0] += sweeps * (15 + 6 * option["length"])
    if share > 0:
        for floor_price, fraction in ((low_price, share * (1 - blend)), (high_price, share * blend)):
            _sweep(net.hops, option, weights, bit_price, floor_price, net.ratios)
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
