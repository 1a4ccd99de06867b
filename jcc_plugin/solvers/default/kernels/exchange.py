"""Local search: move an item to another option, and perhaps send a member of that cache elsewhere.

At a fixed price of energy each cache has its own cost, so a move touches three costs at most. The present rents give
a lower bound on the change, which turns most moves away before any cache is divided anew.
"""

from __future__ import annotations

import math
from typing import Annotated, Any, NamedTuple

import numba

from jcc_plugin.solvers.default.kernels.chain import _serve
from jcc_plugin.solvers.default.kernels.compiler import kernel
from jcc_plugin.solvers.default.kernels.layout import Floats, Ints, Net, Weights, record
from jcc_plugin.solvers.default.kernels.sharing import OVERFILL, _divide, _serve_all

_CROWD = 10  # with this many members, a cache's cost is modelled as a parabola for small moves
_REACH = 0.1  # the share by which the rent may change within that model

# An option's figures at no rent, and at the `rent` that it was last quoted.
QUOTE = record("free_cost free_energy free_bits rent cost energy bits smallest", ints="cache")
# A cache's members. `room` is what they leave at their smallest, and the free figures are sums. The parabola starts
# from `rent`, at which they now exceed the cache by `excess` bits; it holds up to `reach` bits, and squeezing out one
# takes the energy `strain`. The quoted sums and the new figures belong to the move on trial.
CONTENT = record(
    "room free_cost free_energy free_bits cost energy rent excess reach strain "
    "quoted_cost quoted_energy quoted_bits new_cost new_energy new_rent",
    ints="count",
)


class Seating(NamedTuple):
    """A placement under change."""

    seats: Ints
    by_item: Ints  # the useful options of each item start at its `item_start`
    item_start: Ints
    quotes: Annotated[Any, numba.from_dtype(QUOTE)[::1]]
    contents: Annotated[Any, numba.from_dtype(CONTENT)[::1]]
    members: Ints  # a cache's options start at its `cache_start`
    slots: Ints  # by item: where it is in `members`
    overspent: Floats  # one number: the energy beyond the budget, at the fixed price
    dice: Ints  # one number


class Rules(NamedTuple):
    """Which moves to try, and which to accept."""

    weights: Weights
    give: float  # the energy that ratios alone would save if its price rose by 1; infinite without a budget
    heat: float  # the mean worsening that is accepted
    slack: float  # a cost too small to matter
    ejections: int  # members to try sending away, for each option


@kernel
def _roll(seating: Seating) -> float:
    """A number between 0 and 1, from Lehmer's generator."""
    seating.dice[0] = seating.dice[0] * 48271 % 2147483647
    return float(seating.dice[0] / 2147483647)


@kernel
def _quote(net: Net, seating: Seating, index: int, weights: Weights) -> float:
    quote = seating.quotes[index]
    rent = seating.contents[quote["cache"]]["rent"]
    if quote["rent"] != rent:
        quote["cost"], _, quote["energy"], quote["bits"] = _serve(net, index, weights, rent, 0.0)
        quote["rent"] = rent
    return float(quote["cost"])


@kernel
def _count_in(net: Net, seating: Seating, index: int, sign: int) -> None:
    """Add an option to its cache (1), or take it out (-1)."""
    quote, item = seating.quotes[index], net.options[index]["item"]
    content = seating.contents[quote["cache"]]
    end = net.cache_start[quote["cache"]] + content["count"]
    if sign > 0:
        seating.members[end], seating.slots[item], seating.seats[item] = index, end, index
    else:
        last = seating.members[seating.slots[item]] = seating.members[end - 1]
        seating.slots[net.options[last]["item"]] = seating.slots[item]
    content["count"] += sign
    content["room"] -= sign * quote["smallest"]
    content["free_cost"] += sign * quote["free_cost"]
    content["free_energy"] += sign * quote["free_energy"]
    content["free_bits"] += sign * quote["free_bits"]
    content["quoted_cost"] += sign * quote["cost"]
    content["quoted_energy"] += sign * quote["energy"]
    content["quoted_bits"] += sign * quote["bits"]


@kernel
def _appraise(net: Net, seating: Seating, cache: int, rules: Rules, cutoff: float) -> None:
    """Fill in a cache's new figures. They are only right if the new cost is below `cutoff`."""
    content, first = seating.contents[cache], net.cache_start[cache]
    cost, energy, rent = content["free_cost"], content["free_energy"], 0.0
    if content["free_bits"] > net.capacity[cache] * OVERFILL:
        excess, reach = abs(content["excess"] + content["quoted_bits"]), content["reach"]
        cost, rent = content["cost"] + content["quoted_cost"], -1.0
        energy = content["energy"] + content["quoted_energy"] + content["strain"] * content["quoted_bits"]
        if reach > 0:
            within = min(excess, reach)  # beyond, the tangent is still below the cost
            cost += _REACH * content["rent"] * (within * (2 * excess - within) - content["excess"] ** 2) / (2 * reach)
        if excess >= reach and cost < cutoff:
            members, room = seating.members[first : first + content["count"]], net.capacity[cache]
            guess = content["rent"]
            cost, _, energy, rent = _divide(net, members, room, rules.weights, guess, rules.slack, cutoff, 0.0)
    content["new_cost"], content["new_energy"], content["new_rent"] = cost, energy, rent


@kernel
def _adopt(net: Net, seating: Seating, cache: int, rules: Rules) -> None:
    content, first = seating.contents[cache], net.cache_start[cache]
    seating.overspent[0] += content["new_energy"] - content["energy"]
    content["cost"], content["energy"], rent = content["new_cost"], content["new_energy"], content["new_rent"]
    if rent < 0:  # from the parabola
        content["excess"] += content["quoted_bits"]
        return
    content["rent"], content["excess"], content["reach"] = rent, 0.0, 0.0
    if rent > 0 and content["count"] >= _CROWD:
        members, room = seating.members[first : first + content["count"]], net.capacity[cache]
        _, _, dear_energy, dear = _serve_all(net, members, rules.weights, rent * (1 + _REACH), 0.0)
        _, _, cheap_energy, cheap = _serve_all(net, members, rules.weights, rent * (1 - _REACH), 0.0)
        if dear < room < cheap:
            content["reach"] = min(room - dear, cheap - room)
            content["strain"] = (dear_energy - cheap_energy) / (cheap - dear)


@kernel
def _penalty(overspent: float, rules: Rules) -> float:
    """What it adds to the cost that the price of energy must move, though not below 0, to meet the budget."""
    if rules.give == math.inf:
        return 0.0
    rise = max(overspent / rules.give, -rules.weights.energy)
    return rise * (overspent - 0.5 * rules.give * rise)


@kernel
def _attempt(net: Net, seating: Seating, rules: Rules, entering: int, displaced: int, margin: float) -> bool:
    """Seat one option, or two. Keep that if it costs less than `margin` beyond their quotes."""
    leaving = seating.seats[net.options[entering]["item"]]
    ejected = seating.seats[net.options[displaced]["item"]] if displaced >= 0 else -1
    target, origin = seating.quotes[entering]["cache"], seating.quotes[leaving]["cache"]
    refuge = seating.quotes[displaced]["cache"] if displaced >= 0 else target
    caches = (target, refuge if refuge != target else -1, origin if origin not in (target, refuge) else -1)
    for cache in (target, refuge, origin):
        content = seating.contents[cache]
        content["quoted_cost"] = content["quoted_energy"] = content["quoted_bits"] = 0.0
    for index, sign in ((leaving, -1), (entering, 1), (ejected, -1), (displaced, 1)):
        if index >= 0:
            _count_in(net, seating, index, sign)
    overspent = seating.overspent[0]
    margin += _penalty(overspent, rules)
    for cache in caches:
        if cache >= 0 and margin > 0:
            content = seating.contents[cache]
            least = content["cost"] + content["quoted_cost"]
            if content["room"] < 0:
                margin = -math.inf
                break
            _appraise(net, seating, cache, rules, least + margin)
            margin -= content["new_cost"] - least
            overspent += content["new_energy"] - content["energy"]
    net.work[0] += 150
    if margin > _penalty(overspent, rules):
        for cache in caches:
            if cache >= 0:
                _adopt(net, seating, cache, rules)
        return True
    for index, sign in ((displaced, -1), (ejected, 1), (entering, -1), (leaving, 1)):
        if index >= 0:
            _count_in(net, seating, index, sign)
    return False


@kernel
def _displace(net: Net, seating: Seating, rules: Rules, entering: int, margin: float) -> bool:
    """Try to seat an option in place of a random member of its cache."""
    quote, leaving = seating.quotes[entering], seating.quotes[seating.seats[net.options[entering]["item"]]]
    content = seating.contents[quote["cache"]]
    ejected = seating.members[net.cache_start[quote["cache"]] + int(_roll(seating) * content["count"])]
    net.work[0] += 15
    if quote["smallest"] > content["room"] + seating.quotes[ejected]["smallest"]:
        return False
    margin += _quote(net, seating, ejected, rules.weights)
    item = net.options[ejected]["item"]
    first, count = seating.item_start[item], seating.item_start[item + 1] - seating.item_start[item]
    offset = int(_roll(seating) * count)
    net.work[0] += 20 + 8 * count
    for step in range(offset, offset + count):
        index = seating.by_item[first + (step if step < count else step - count)]
        other = seating.quotes[index]
        room = seating.contents[other["cache"]]["room"] + leaving["smallest"] * (other["cache"] == leaving["cache"])
        if other["free_cost"] < margin and other["cache"] != quote["cache"] and other["smallest"] <= room:
            left = margin - _quote(net, seating, index, rules.weights)
            if left > 0:
                return _attempt(net, seating, rules, entering, index, left)
    return False


@kernel
def take_seats(net: Net, seating: Seating, rules: Rules) -> None:
    """Work out every figure from `seats`. The contents start as zeros, but for a guess at each rent."""
    for index in seating.by_item:
        quote = seating.quotes[index]
        quote["cost"], _, quote["energy"], quote["bits"] = _serve(net, index, rules.weights, 0.0, 0.0)
        quote["free_cost"], quote["free_energy"], quote["free_bits"] = quote["cost"], quote["energy"], quote["bits"]
        quote["rent"] = 0.0
        quote["cache"], quote["smallest"] = net.options[index]["cache"], net.options[index]["smallest"]
    for index in seating.seats:
        _count_in(net, seating, index, 1)
    for cache in range(len(net.capacity)):
        seating.contents[cache]["room"] += net.capacity[cache] * OVERFILL
        _appraise(net, seating, cache, rules, math.inf)
        _adopt(net, seating, cache, rules)


@kernel
def sweep(net: Net, seating: Seating, rules: Rules, first: int, last: int) -> int:
    """Try each option of the items from `first` to `last`. Returns the moves made."""
    moves = 0
    for item in range(first, last):
        for at in range(seating.item_start[item], seating.item_start[item + 1]):
            index, seat = seating.by_item[at], seating.seats[item]
            quote = seating.quotes[index]
            content = seating.contents[quote["cache"]]
            margin = _quote(net, seating, seat, rules.weights) - rules.heat * math.log(_roll(seating)) - 4 * rules.slack
            net.work[0] += 30
            if index == seat or quote["free_cost"] >= margin:
                continue
            margin -= _quote(net, seating, index, rules.weights)
            shared = quote["cache"] == seating.quotes[seat]["cache"]
            fits = shared or quote["smallest"] <= content["room"]
            moved = margin > 0 and fits and _attempt(net, seating, rules, index, -1, margin)
            if not shared and content["free_bits"] + quote["free_bits"] > net.capacity[quote["cache"]]:
                for _ in range(min(rules.ejections, content["count"])):
                    moved = moved or _displace(net, seating, rules, index, margin)
            moves += moved
    return moves
