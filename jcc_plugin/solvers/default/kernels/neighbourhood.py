"""The local search's moves: shift an item to another option, and perhaps eject a member of that cache.

At a fixed price of energy each cache has its own cost, so a move touches three costs at most. The reduced costs at
the present prices bound the change from below, which rejects most moves before any cache is allocated anew.
"""

from __future__ import annotations

import math
from typing import Annotated, Any, NamedTuple

import numba

from jcc_plugin._system.jit import kernel
from jcc_plugin.solvers.default.kernels.allocation import OVERFILL, _allocate, _serve_all
from jcc_plugin.solvers.default.kernels.chain import _serve
from jcc_plugin.solvers.default.kernels.layout import Floats, Ints, Net, Weights, struct

_CROWD = 10  # with this many members, a cache's cost is modelled as a parabola for small moves
_REACH = 0.1  # the share by which the price of a bit may change within that model

# An option's figures with free room, and at the `bit_price` at which it was last priced.
PRICED = struct("free_cost free_energy free_bits bit_price cost energy bits smallest", ints="cache")
# A cache's members. `room` is what they leave at their smallest, and the free figures are sums. The parabola starts
# from `bit_price`, at which they now exceed the cache by `excess` bits; it holds up to `reach` bits, and freeing one
# takes the energy `energy_slope`. The deltas and the new figures belong to the move on trial.
CONTENT = struct(
    "room free_cost free_energy free_bits cost energy bit_price excess reach energy_slope "
    "delta_cost delta_energy delta_bits new_cost new_energy new_price",
    ints="count",
)


class State(NamedTuple):
    """An assignment under change."""

    assignment: Ints
    by_item: Ints  # the useful options of each item start at its `item_start`
    item_start: Ints
    priced: Annotated[Any, numba.from_dtype(PRICED)[::1]]
    contents: Annotated[Any, numba.from_dtype(CONTENT)[::1]]
    members: Ints  # a cache's options start at its `cache_start`
    slots: Ints  # by item: where it is in `members`
    overspent: Floats  # one number: the energy beyond the budget, at the fixed price
    seed: Ints  # one number


class Rules(NamedTuple):
    """Which moves to try, and which to accept."""

    weights: Weights
    sensitivity: float  # the energy that ratios alone would save if its price rose by 1; infinite without a budget
    temperature: float  # the mean worsening that is accepted
    slack: float  # a cost too small to matter
    ejections: int  # members to try ejecting, for each option


@kernel
def _uniform(state: State) -> float:
    """A number between 0 and 1, from Lehmer's generator."""
    state.seed[0] = state.seed[0] * 48271 % 2147483647
    return float(state.seed[0] / 2147483647)


@kernel
def _reprice(net: Net, state: State, index: int, weights: Weights) -> float:
    priced = state.priced[index]
    bit_price = state.contents[priced["cache"]]["bit_price"]
    if priced["bit_price"] != bit_price:
        priced["cost"], _, priced["energy"], priced["bits"] = _serve(net, index, weights, bit_price, 0.0)
        priced["bit_price"] = bit_price
    return float(priced["cost"])


@kernel
def _count_in(net: Net, state: State, index: int, sign: int) -> None:
    """Add an option to its cache (1), or take it out (-1)."""
    priced, item = state.priced[index], net.options[index]["item"]
    content = state.contents[priced["cache"]]
    end = net.cache_start[priced["cache"]] + content["count"]
    if sign > 0:
        state.members[end], state.slots[item], state.assignment[item] = index, end, index
    else:
        last = state.members[state.slots[item]] = state.members[end - 1]
        state.slots[net.options[last]["item"]] = state.slots[item]
    content["count"] += sign
    content["room"] -= sign * priced["smallest"]
    content["free_cost"] += sign * priced["free_cost"]
    content["free_energy"] += sign * priced["free_energy"]
    content["free_bits"] += sign * priced["free_bits"]
    content["delta_cost"] += sign * priced["cost"]
    content["delta_energy"] += sign * priced["energy"]
    content["delta_bits"] += sign * priced["bits"]


@kernel
def _evaluate(net: Net, state: State, cache: int, rules: Rules, cutoff: float) -> None:
    """Fill in a cache's new figures. They are only right if the new cost is below `cutoff`."""
    content, first = state.contents[cache], net.cache_start[cache]
    cost, energy, bit_price = content["free_cost"], content["free_energy"], 0.0
    if content["free_bits"] > net.capacity[cache] * OVERFILL:
        excess, reach, guess = abs(content["excess"] + content["delta_bits"]), content["reach"], content["bit_price"]
        cost, bit_price = content["cost"] + content["delta_cost"], -1.0
        energy = content["energy"] + content["delta_energy"] + content["energy_slope"] * content["delta_bits"]
        if reach > 0:
            within = min(excess, reach)  # beyond, the tangent is still below the cost
            cost += _REACH * guess * (within * (2 * excess - within) - content["excess"] ** 2) / (2 * reach)
        if excess >= reach and cost < cutoff:
            members, room = state.members[first : first + content["count"]], net.capacity[cache]
            cost, _, energy, bit_price = _allocate(net, members, room, rules.weights, guess, rules.slack, cutoff, 0.0)
    content["new_cost"], content["new_energy"], content["new_price"] = cost, energy, bit_price


@kernel
def _commit(net: Net, state: State, cache: int, rules: Rules) -> None:
    content, first = state.contents[cache], net.cache_start[cache]
    state.overspent[0] += content["new_energy"] - content["energy"]
    content["cost"], content["energy"], bit_price = content["new_cost"], content["new_energy"], content["new_price"]
    if bit_price < 0:  # from the parabola
        content["excess"] += content["delta_bits"]
        return
    content["bit_price"], content["excess"], content["reach"] = bit_price, 0.0, 0.0
    if bit_price > 0 and content["count"] >= _CROWD:
        members, room = state.members[first : first + content["count"]], net.capacity[cache]
        _, _, dear_energy, dear = _serve_all(net, members, rules.weights, bit_price * (1 + _REACH), 0.0)
        _, _, cheap_energy, cheap = _serve_all(net, members, rules.weights, bit_price * (1 - _REACH), 0.0)
        if dear < room < cheap:
            content["reach"] = min(room - dear, cheap - room)
            content["energy_slope"] = (dear_energy - cheap_energy) / (cheap - dear)


@kernel
def _penalty(overspent: float, rules: Rules) -> float:
    """What it adds to the cost that the price of energy must move, though not below 0, to meet the budget."""
    if rules.sensitivity == math.inf:
        return 0.0
    rise = max(overspent / rules.sensitivity, -rules.weights.energy)
    return rise * (overspent - 0.5 * rules.sensitivity * rise)


@kernel
def _try_move(net: Net, state: State, rules: Rules, entering: int, displaced: int, margin: float) -> bool:
    """Assign one option, or two. Keep that if it costs less than `margin` beyond their reduced costs."""
    leaving = state.assignment[net.options[entering]["item"]]
    ejected = state.assignment[net.options[displaced]["item"]] if displaced >= 0 else -1
    target, origin = state.priced[entering]["cache"], state.priced[leaving]["cache"]
    fallback = state.priced[displaced]["cache"] if displaced >= 0 else target
    caches = (target, fallback if fallback != target else -1, origin if origin not in (target, fallback) else -1)
    for cache in (target, fallback, origin):
        content = state.contents[cache]
        content["delta_cost"] = content["delta_energy"] = content["delta_bits"] = 0.0
    for index, sign in ((leaving, -1), (entering, 1), (ejected, -1), (displaced, 1)):
        if index >= 0:
            _count_in(net, state, index, sign)
    overspent = state.overspent[0]
    margin += _penalty(overspent, rules)
    for cache in caches:
        if cache >= 0 and margin > 0:
            content = state.contents[cache]
            least = content["cost"] + content["delta_cost"]
            if content["room"] < 0:
                margin = -math.inf
                break
            _evaluate(net, state, cache, rules, least + margin)
            margin -= content["new_cost"] - least
            overspent += content["new_energy"] - content["energy"]
    net.work[0] += 150
    if margin > _penalty(overspent, rules):
        for cache in caches:
            if cache >= 0:
                _commit(net, state, cache, rules)
        return True
    for index, sign in ((displaced, -1), (ejected, 1), (entering, -1), (leaving, 1)):
        if index >= 0:
            _count_in(net, state, index, sign)
    return False


@kernel
def _try_ejection(net: Net, state: State, rules: Rules, entering: int, margin: float) -> bool:
    """Try to assign an option in place of a random member of its cache."""
    priced, leaving = state.priced[entering], state.priced[state.assignment[net.options[entering]["item"]]]
    content = state.contents[priced["cache"]]
    ejected = state.members[net.cache_start[priced["cache"]] + int(_uniform(state) * content["count"])]
    net.work[0] += 15
    if priced["smallest"] > content["room"] + state.priced[ejected]["smallest"]:
        return False
    margin += _reprice(net, state, ejected, rules.weights)
    item = net.options[ejected]["item"]
    first, count = state.item_start[item], state.item_start[item + 1] - state.item_start[item]
    offset = int(_uniform(state) * count)
    net.work[0] += 20 + 8 * count
    for step in range(offset, offset + count):
        index = state.by_item[first + (step if step < count else step - count)]
        other = state.priced[index]
        room = state.contents[other["cache"]]["room"] + leaving["smallest"] * (other["cache"] == leaving["cache"])
        if other["free_cost"] < margin and other["cache"] != priced["cache"] and other["smallest"] <= room:
            left = margin - _reprice(net, state, index, rules.weights)
            if left > 0:
                return _try_move(net, state, rules, entering, index, left)
    return False


@kernel
def initialise(net: Net, state: State, rules: Rules) -> None:
    """Work out every figure from the assignment. The contents start as zeros, but for a guess at each price."""
    for index in state.by_item:
        priced = state.priced[index]
        cost, _, energy, bits = _serve(net, index, rules.weights, 0.0, 0.0)
        priced["cost"], priced["energy"], priced["bits"], priced["bit_price"] = cost, energy, bits, 0.0
        priced["free_cost"], priced["free_energy"], priced["free_bits"] = cost, energy, bits
        priced["cache"], priced["smallest"] = net.options[index]["cache"], net.options[index]["smallest"]
    for index in state.assignment:
        _count_in(net, state, index, 1)
    for cache in range(len(net.capacity)):
        state.contents[cache]["room"] += net.capacity[cache] * OVERFILL
        _evaluate(net, state, cache, rules, math.inf)
        _commit(net, state, cache, rules)


@kernel
def sweep(net: Net, state: State, rules: Rules, first: int, last: int) -> int:
    """Try each option of the items from `first` to `last`. Returns the moves made."""
    moves = 0
    for item in range(first, last):
        for at in range(state.item_start[item], state.item_start[item + 1]):
            index, current = state.by_item[at], state.assignment[item]
            priced = state.priced[index]
            content = state.contents[priced["cache"]]
            noise = rules.temperature * math.log(_uniform(state))  # the Metropolis criterion
            margin = _reprice(net, state, current, rules.weights) - noise - 4 * rules.slack
            net.work[0] += 30
            if index == current or priced["free_cost"] >= margin:
                continue
            margin -= _reprice(net, state, index, rules.weights)
            shared = priced["cache"] == state.priced[current]["cache"]
            fits = shared or priced["smallest"] <= content["room"]
            moved = margin > 0 and fits and _try_move(net, state, rules, index, -1, margin)
            if not shared and content["free_bits"] + priced["free_bits"] > net.capacity[priced["cache"]]:
                for _ in range(min(rules.ejections, content["count"])):
                    moved = moved or _try_ejection(net, state, rules, index, margin)
            moves += moved
    return moves
