"""A small workload that suits any network, for a first run and as a start for the user's own."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from itertools import pairwise
from typing import Any

from jcc_plugin.errors import InputError
from jcc_plugin.model import Link, Scenario
from jcc_plugin.timing import WIRELESS_KINDS
from jcc_plugin.workload.names import Network
from jcc_plugin.workload.rules import way_back
from jcc_plugin.workload.spec import Workload

_REQUESTS = (24, 16, 12, 8)  # for each item
_MAX_HOPS = 6  # well inside any TTL, and few enough for a radio path to deliver
_LOAD = 0.03  # the share of the period in which some item is being sent, on any link
_BYTES = (200, 20_000)
_SHORTEST_PERIOD = 5.0
_STAND_IN_RATE = 100e6
_STAND_IN_DELAY = 1e-3
_SLOW_RADIO = {"lr-wpan": 100e3, "wifi": 1e6}


def sample_workload(topology: Scenario, *, rate: float | None = None, delay: float | None = None) -> Workload:
    """A few items that load the network lightly, with caches too small to hold them all.

    Where the topology lacks rates or delays, the workload's link defaults stand in for them: `rate` and `delay`, or
    else the network's commonest rate and 1 ms.
    """
    network = Network(topology)
    if len(network.hosts) < 2:
        raise InputError(
            "the network has no two connected hosts, so there is nothing to send; `jcc extract` shows its links"
        )
    link_defaults = _link_defaults(topology, rate, delay)
    paths = _paths(network)
    crossings = [
        (requests, topology.link_by_ends[ends])
        for requests, path in zip(_REQUESTS, paths, strict=True)
        for ends in pairwise(path)
    ]
    seconds_per_bit = sum(requests / _rate(link, link_defaults.get("rate", 0.0)) for requests, link in crossings)
    fitting = _LOAD * _SHORTEST_PERIOD / seconds_per_bit / 8
    size = 8 * _round(min(max(fitting, _BYTES[0]), _BYTES[1]), math.floor)
    items = [
        {"id": f"sample{rank}", "source": path[0], "sink": path[-1], "size": size, "requests": requests}
        for rank, (path, requests) in enumerate(zip(paths, _REQUESTS, strict=True), 1)
    ]
    defaults: dict[str, Any] = {
        "nodes": {"cache": size, "min_ratio": 0.5, "rx": 50e-9, "tx": 200e-9, "compress": 80e-9},
        "items": {"min_fraction": 0.4},
    }
    if link_defaults:
        defaults["links"] = link_defaults
    # Each request should be answered before the next is made, or one for the same item would wait at its cache.
    round_trips = sum(2 * requests * _delay(link, link_defaults.get("delay", 0.0)) for requests, link in crossings)
    needed = size * seconds_per_bit / _LOAD, 2 * (round_trips + size * seconds_per_bit)
    period = _round(max(_SHORTEST_PERIOD, *needed), math.ceil)
    data = {"format": "jcc/1", "period": period, "cache_power": 1.88e-6, "defaults": defaults, "items": items}
    return Workload(data, "the sample workload")


def _paths(network: Network) -> list[list[str]]:
    """From source to sink: the hosts farthest from one at the edge, each item from another where there are enough."""
    sink = min(network.hosts, key=lambda name: len(network.neighbours[name]))
    parents = network.parents(sink)
    hops = {sink: 0}
    for name, parent in parents.items():
        hops.setdefault(name, hops[parent] + 1)
    others = [name for name in parents if name != sink and not network.nodes[name].forward_only]
    near = [name for name in others if hops[name] <= _MAX_HOPS] or others[:1]
    return [way_back(parents, near[-1 - rank % len(near)]) for rank in range(len(_REQUESTS))]


def _rate(link: Link, stand_in: float) -> float:
    """A rate that the link is sure to reach."""
    rates = [link.rate or stand_in, link.reverse_rate or math.inf]
    if link.wires:
        rates += [8 * w.payload / (w.per_packet + w.gap + 8 * (w.payload + w.overhead) / w.rate) for w in link.wires]
    elif link.kind in WIRELESS_KINDS and link.rate is None:
        rates.append(_SLOW_RADIO[link.kind])
    return min(rates)


def _delay(link: Link, stand_in: float) -> float:
    if link.wires:
        return max(wire.request for wire in link.wires)
    return stand_in if link.delay is None else link.delay


def _link_defaults(topology: Scenario, rate: float | None, delay: float | None) -> dict[str, float]:
    defaults = {}
    if any(link.rate is None for link in topology.links):
        defaults["rate"] = rate or commonest_rate(topology) or _STAND_IN_RATE
    if any(link.delay is None for link in topology.links):
        defaults["delay"] = _STAND_IN_DELAY if delay is None else delay
    return defaults


def commonest_rate(topology: Scenario) -> float | None:
    rates = Counter(link.rate for link in topology.links if link.rate is not None)
    return rates.most_common(1)[0][0] if rates else None


def _round(value: float, direction: Callable[[float], int]) -> float:
    """To one significant digit."""
    step = 10.0 ** math.floor(math.log10(value))
    return float(direction(value / step) * step)
