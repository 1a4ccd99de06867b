"""From a scenario and a plan to the arrays that the replays read.

Nodes and items are numbered as the scenario lists them. Link k has the directions 2k, from `a` to `b`, and 2k + 1.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike

from jcc_plugin.caching.links import Direction, Links
from jcc_plugin.caching.paths import Floats, Ints, Nodes, Paths
from jcc_plugin.model import ItemPlan, Link, NodePath, Scenario, Wire
from jcc_plugin.model.compression import compression_work
from jcc_plugin.model.latency import WIRELESS_KINDS, segments, store_and_forward

_WHOLE_ITEM = 2**53  # bytes in a packet, on a link that is only a rate and a delay


def nodes_of(scenario: Scenario) -> Nodes:
    cache, rx, tx = np.array([(node.cache, node.rx, node.tx) for node in scenario.nodes], np.float64).T
    holding = scenario.cache_power * scenario.period
    return Nodes(cache=cache, rx=rx, tx=tx, holding=holding, directions=2 * len(scenario.links))


def direction_numbers(scenario: Scenario) -> dict[tuple[str, str], int]:
    """By sender and receiver."""
    both_ways = (ends for link in scenario.links for ends in ((link.a, link.b), (link.b, link.a)))
    return {ends: number for number, ends in enumerate(both_ways)}


def links_of(scenario: Scenario) -> Links:
    """The links between switches and their helper hosts come after the scenario's own."""
    links: Links | None = scenario._memo.get(Links)
    if links is None:
        links = scenario._memo[Links] = _links(scenario)
    return links


def _links(scenario: Scenario) -> Links:
    numbers = _node_numbers(scenario)
    directions = [
        Direction(numbers[sender], _wire(link, sender), link.medium, _is_probed(link))
        for link in scenario.links
        for sender in (link.a, link.b)
    ]
    detour = np.full(len(numbers), -1, np.int64)
    for number, node in enumerate(scenario.nodes):
        if node.detour is not None:
            detour[number] = len(directions)
            directions += [Direction(number, node.detour)] * 2
    bridge = np.array([node.forward_only or node.detour is not None for node in scenario.nodes], np.bool_)
    return Links(directions, bridge, detour)


def paths_of(
    scenario: Scenario,
    choices: Sequence[ItemPlan],
    *,
    content: ArrayLike | None = None,
    persistent: ArrayLike = False,
    copies: Collection[tuple[int, str]] | None = None,
) -> Paths:
    """Lay out a plan, with one choice for each of the scenario's items, in their order.

    `content` and `persistent` are by item; by default each item is a content of its own. `copies` has a content's
    number and a node's name for each pinned copy; by default they are the choices' caches.
    """
    if [choice.id for choice in choices] != [item.id for item in scenario.items]:
        raise ValueError("the choices must follow the scenario's items")
    numbers = _node_numbers(scenario)
    contents = np.arange(len(choices)) if content is None else np.asarray(content, np.int64)
    lengths = np.array([len(choice.path) for choice in choices], np.int64)
    start = np.concatenate(([0], np.cumsum(lengths)))
    node, direction, stores = _steps(scenario, choices, start)
    size = np.array([item.size for item in scenario.items], np.float64)
    ratio = np.fromiter(chain.from_iterable(choice.ratios for choice in choices), np.float64, start[-1])

    arriving = np.repeat(size, lengths)
    for back in range(2, int(lengths.max(initial=0)) + 1):
        steps = start[1:][lengths >= back] - back
        arriving[steps] = arriving[steps + 1] * ratio[steps + 1]
    work = arriving * compression_work(ratio)
    if copies is None:
        copies = [
            (number, c.cache) for number, c in zip(contents.tolist(), choices, strict=True) if c.cache is not None
        ]
    pinned = np.array([number * len(numbers) + numbers[name] for number, name in copies], np.int64)
    return Paths(
        start=start,
        content=contents,
        persistent=np.broadcast_to(np.asarray(persistent, np.bool_), len(choices)),
        size=size,
        node=node,
        direction=direction,
        stores=stores == 1,
        copy=np.isin(np.repeat(contents, lengths) * len(numbers) + node, pinned),
        bits=arriving * ratio,
        compress_seconds=work * np.array([each.compress_time for each in scenario.nodes])[node],
        compress_joules=work * np.array([each.compress for each in scenario.nodes])[node],
    )


def link_seconds(scenario: Scenario, choices: Sequence[ItemPlan], paths: Paths) -> Floats:
    """By step: the time to ask the next store-and-forward node for the item and to get it, over idle links."""
    if all(link.wires is None for link in scenario.links):
        wires = [_wire(link, sender) for link in scenario.links for sender in (link.a, link.b)]
        fixed, per_bit = np.array([*((w.request + w.delay, 1 / w.rate) for w in wires), (0, 0)]).T
        return np.asarray(fixed[paths.direction] + per_bit[paths.direction] * paths.arriving)
    seconds, bits = np.zeros(len(paths.node)), paths.bits.tolist()
    for first, choice in zip(paths.start.tolist(), choices, strict=False):
        for segment in segments(scenario, choice.path):
            transfer = segment.transfer_seconds(bits[first + segment.last])
            seconds[first + segment.first] = segment.request_seconds + transfer
    return seconds


def _steps(scenario: Scenario, choices: Sequence[ItemPlan], start: Ints) -> Ints:
    """Three rows by step: node, direction and `stores`. Many items share a path, which is worked out once."""
    places: dict[NodePath, int] = {}
    place = np.array([places.setdefault(choice.path, len(places)) for choice in choices], np.int64)
    numbers, count = _node_numbers(scenario), len(scenario.nodes)
    edges = np.cumsum([0, *map(len, places)])
    node = np.fromiter(map(numbers.__getitem__, chain.from_iterable(places)), np.int64, edges[-1])
    ends = np.array([numbers[end] for link in scenario.links for end in (link.a, link.b)], np.int64)
    ways = ends * count + ends[np.arange(len(ends)) ^ 1]
    order = np.argsort(ways)
    direction = np.append(order, -1)[np.searchsorted(ways[order], np.roll(node, -1) * count + node)]
    direction[edges[1:] - 1] = -1
    if any(link.medium is not None or link.kind in WIRELESS_KINDS for link in scenario.links):
        stores = np.array([each for path in places for each in store_and_forward(scenario, path)], np.bool_)
    else:  # with no shared channel, it depends on the node alone
        stores = np.array([each.capable and not each.forward_only for each in scenario.nodes], np.bool_)[node]
        stores[edges[:-1]] = stores[edges[1:] - 1] = True
    rows = np.arange(start[-1]) + np.repeat(edges[place] - start[:-1], np.diff(start))
    return np.array([node, direction, stores], np.int64)[:, rows]


def _node_numbers(scenario: Scenario) -> dict[str, int]:
    return {node.id: number for number, node in enumerate(scenario.nodes)}


def _is_probed(link: Link) -> bool:
    shaped = link.wires is None or link.wires[0].burst is not None
    return not shaped and (link.kind in WIRELESS_KINDS or link.origin == "measured")


def _wire(link: Link, sender: str) -> Wire:
    if link.wires is not None:
        return link.wires[sender != link.a]
    delay = link.delay or 0.0
    return Wire(rate=link.rate_from(sender), delay=delay, payload=_WHOLE_ITEM, overhead=0, request=delay)
