"""Load as a field of a sweep: the same requests, in a period that keeps the busiest link that busy."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import replace
from itertools import pairwise

from jcc_plugin.errors import InputError
from jcc_plugin.generate import with_period
from jcc_plugin.model import Link, Scenario
from jcc_plugin.model.routing import candidate_paths


def at_load(scenario: Scenario, load: float) -> Scenario:
    """`load` is that of the busiest link or channel with no plan. Requests come at random unless the file says not."""
    if not (busy := busiest_seconds(scenario)):
        raise InputError("no request crosses a link, so there is no load to vary")
    return replace(with_period(scenario, busy / load), arrivals=scenario.arrivals or "poisson")


def busiest_seconds(scenario: Scenario) -> float:
    """For how long a period's requests keep the busiest link or channel, with no plan."""
    busy: dict[Hashable, float] = defaultdict(float)
    for item, (path, *_) in zip(scenario.items, candidate_paths(scenario), strict=True):
        for near, far in pairwise(path):
            link = scenario.link_by_ends[near, far]
            busy[link.medium or (far, near)] += item.requests * _seconds(link, far, item.size)
    return max(busy.values(), default=0.0)


def _seconds(link: Link, sender: str, bits: float) -> float:
    """Only a simulator knows a link's headers."""
    if link.wires is None:
        if link.rate is None:
            raise InputError(f"link {link.a} - {link.b} has no rate")
        return bits / link.rate_from(sender)
    wire = link.wires[sender != link.a]
    return bits / wire.rate + math.ceil(bits / 8 / wire.payload) * (
        8 * wire.overhead / wire.rate + wire.per_packet + wire.gap
    )
