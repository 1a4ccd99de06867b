"""A small workload that suits any network, for a first run and as a start for the user's own."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from operator import mul
from typing import Any

from jcc_plugin.demand.names import Network
from jcc_plugin.demand.rules import way_back
from jcc_plugin.demand.spec import Workload
from jcc_plugin.errors import InputError
from jcc_plugin.model import Link, Scenario
from jcc_plugin.model.latency import WIRELESS_KINDS

_REQUESTS = (24, 16, 12, 8)  # for each item
_MAX_HOPS = 6  # well inside any TTL, and few enough for a radio path to deliver
_LOAD = 0.03  # the share of the period in which some item is being sent, on any link
_BYTES = (200, 20_000)
_SHORTEST_PERIOD = 5.0
_EMULATED_SECONDS = 0.03  # for an item on the slowest link: well above the machine's own jitter
_EMULATED_BYTES = (20_000, 400_000)
_BURSTS_PER_ITEM = 12
_LONGEST_WAIT = 10.0  # seconds of real time for a period's requests
_FEWEST_REQUESTS = 4
_STAND_IN_RATE = 100e6
_STAND_IN_DELAY = 1e-3
_SLOW_RADIO = {"lr-wpan": 100e3, "wifi": 1e6}


def sample_workload(topology: Scenario, *, rate: float | None = None, delay: float | None = None) -> Workload:
    """A few items that load the network lightly, with caches too small to hold them all.

    Where the topology lacks rates or delays, the workload's link defaults stand in for them: `rate` and `delay`, or
    else the network's commonest rate and 1 ms.
    """
    if len(Network(topology).hosts) < 2:
        raise InputError(
            "the network has no two connected hosts, so there is nothing to send; `jcc extract` shows its links"
        )
    link_defaults = _link_defaults(topology, rate, delay)
    lossless = _around_loss(topology)
    paths = _paths(lossless or Network(topology))
    routes = [[topology.link_by_ends[ends] for ends in pairwise(path)] for path in paths]
    load = _Load(
        [sum(1 / _rate(link, link_defaults) for link in route) for route in routes],
        [sum(2 * _delay(link, link_defaults) for link in route) for route in routes],
    )
    crossed = [link for route in routes for link in route]
    if any(link.kind == "veth" or _burst(link) for link in crossed):
        size, requests, period = _in_real_time(load, crossed, link_defaults)
    else:
        size, requests, period = _in_simulated_time(load)
    items = [
        {"id": f"sample{rank}", "source": path[0], "sink": path[-1], "size": size, "requests": count}
        | ({"path": path[::-1]} if lossless else {})
        for rank, (path, count) in enumerate(zip(paths, requests, strict=True), 1)
    ]
    defaults: dict[str, Any] = {
        "nodes": {"cache": size, "min_ratio": 0.5, "rx": 50e-9, "tx": 200e-9, "compress": 80e-9},
        "items": {"min_fraction": 0.4},
    }
    if link_defaults:
        defaults["links"] = link_defaults
    data = {"format": "jcc/1", "period": period, "arrivals": "poisson", "cache_power": 1.88e-6}
    data |= {"defaults": defaults, "items": items}
    return Workload(data, "the sample workload")


@dataclass(frozen=True)
class _Load:
    """What one request for each item costs."""

    seconds_per_bit: list[float]
    round_trips: list[float]

    def sending(self, size: float, requests: Sequence[int]) -> float:
        return size * math.fsum(map(mul, requests, self.seconds_per_bit))

    def waiting(self, size: float, requests: Sequence[int]) -> float:
        """The seconds that all requests take, one after another. One that overlapped would wait at its cache."""
        return self.sending(size, requests) + math.fsum(map(mul, requests, self.round_trips))


def _in_simulated_time(load: _Load) -> tuple[float, Sequence[int], float]:
    """The size, requests and period. Idle time is free, so the load is light."""
    fitting = _LOAD * _SHORTEST_PERIOD / load.sending(8, _REQUESTS)
    size = 8 * _round(min(max(fitting, _BYTES[0]), _BYTES[1]), math.floor)
    needed = max(_SHORTEST_PERIOD, load.sending(size, _REQUESTS) / _LOAD, 2 * load.waiting(size, _REQUESTS))
    return size, _REQUESTS, _round(needed, math.ceil)


def _in_real_time(load: _Load, links: list[Link], defaults: dict[str, float]) -> tuple[float, Sequence[int], float]:
    """An emulator's shapers pass a small item for free, so items are large, and few where the links are slow."""
    fitting = _EMULATED_SECONDS * min(_rate(link, defaults) for link in links) / 8
    least = max(_EMULATED_BYTES[0], _BURSTS_PER_ITEM * max(map(_burst, links)))
    size = 8 * _round(max(min(fitting, _EMULATED_BYTES[1]), least), math.ceil)
    share = min(_LONGEST_WAIT / load.waiting(size, _REQUESTS), 1)
    requests = [max(int(count * share), _FEWEST_REQUESTS) for count in _REQUESTS]
    return size, requests, float(math.ceil(max(_SHORTEST_PERIOD, 2 * load.waiting(size, requests))))


def _burst(link: Link) -> float:
    return max((wire.burst or 0.0 for wire in link.wires or ()), default=0.0)


def _around_loss(topology: Scenario) -> Network | None:
    """Without its lossy links, on which a small sample is too noisy, where items can be told to keep off them."""
    if not any(link.loss and link.wires is None for link in topology.links):
        return None
    network = Network(replace(topology, links=tuple(link for link in topology.links if not link.loss)))
    return network if len(network.hosts) > 1 else None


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


def _rate(link: Link, defaults: dict[str, float]) -> float:
    """A rate that the link is sure to reach."""
    rates = [link.rate or defaults["rate"], link.reverse_rate or math.inf]
    if link.wires:
        rates += [8 * w.payload / (w.per_packet + w.gap + 8 * (w.payload + w.overhead) / w.rate) for w in link.wires]
    elif link.kind in WIRELESS_KINDS and link.rate is None:
        rates.append(_SLOW_RADIO[link.kind])
    return min(rates)


def _delay(link: Link, defaults: dict[str, float]) -> float:
    if link.wires:
        return max(wire.request for wire in link.wires)
    return defaults["delay"] if link.delay is None else link.delay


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
