"""What a period should measure, from the survey, the plan and the schedule. It is fixed before the period runs."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from jcc_plugin.caching.accounts import Replay
from jcc_plugin.caching.building import direction_numbers, links_of
from jcc_plugin.caching.holdings import Holdings
from jcc_plugin.caching.order import replay_order, unqueued_latency
from jcc_plugin.caching.paths import Floats, sums
from jcc_plugin.caching.planned import Layout
from jcc_plugin.caching.policy import Policy
from jcc_plugin.caching.timed import replay_timed
from jcc_plugin.demand.arrivals import Schedule
from jcc_plugin.model import Scenario


@dataclass(frozen=True)
class Prediction:
    layout: Layout
    policy: Policy | None  # runs the room that the plan leaves
    replay: Replay
    latencies: Floats  # by request; NaN where the item is cut off
    transfer_seconds: Floats  # by step: the mean time of a transfer to it, waits included; 0 where none waits

    @property
    def scenario(self) -> Scenario:
        return self.layout.scenario

    @cached_property
    def latency(self) -> float:
        return float(np.nansum(self.latencies))

    @cached_property
    def queueing(self) -> float:
        """The part of the latency that is spent waiting, for a link or at a cache that is still fetching."""
        idle = self.replay.passes * (self.layout.link_seconds + self.layout.paths.compress_seconds)
        return self.latency - float(idle.sum()) if self.transfer_seconds.any() else 0.0

    @cached_property
    def hits(self) -> dict[str, int]:
        """By node."""
        return {node.id: hits for node, hits in zip(self.scenario.nodes, self.replay.hits.tolist(), strict=True)}

    @cached_property
    def offered_bits(self) -> dict[tuple[str, str], float]:
        """By sender and receiver: data with its headers, and requests."""
        paths, wires = self.layout.paths, [wire for link in self.scenario.links for wire in link.wires or ()]
        table = [(w.payload, 8 * w.overhead, max(w.request - w.delay - w.per_packet, 0) * w.rate) for w in wires]
        payload, header, request = np.reshape(table, (-1, 3)).T
        steps = paths.direction >= 0
        way, bits, passes = paths.direction[steps], paths.arriving[steps], self.replay.passes[steps]
        data = bits + np.ceil(bits / 8 / payload[way]) * header[way]
        offered = sums(way, passes * data, len(wires)) + sums(way ^ 1, passes * request[way ^ 1], len(wires))
        return dict(zip(direction_numbers(self.scenario), offered.tolist(), strict=True))


def predict(
    layout: Layout, schedule: Schedule, policy: Policy | None = None, holdings: Holdings | None = None, seed: int = 0
) -> Prediction:
    """Replay the period's requests at their own instants. `holdings` is what the last period's replay left."""
    own = layout.own_numbers(schedule.item)
    items, at, paths = own[own >= 0], schedule.at[own >= 0], layout.paths
    latencies, transfer_seconds = np.full(len(own), np.nan), np.zeros(len(paths.node))
    replay = replay_order(layout.nodes, paths, items, policy, holdings=holdings, seed=seed)
    took = unqueued_latency(replay, layout.link_seconds)
    # Requests that never meet need no queues, and no packets are followed for them.
    if (took[:-1] > np.diff(at)).any():
        links = links_of(_without_loss(layout.scenario))
        replay = timed = replay_timed(layout.nodes, links, paths, at, items, policy, holdings=holdings, seed=seed)
        took, rows = timed.latency, timed.segments
        transfer_seconds[paths.stop & (paths.direction >= 0)] = rows.seconds / np.maximum(rows.transfers, 1)
    latencies[own >= 0] = took
    return Prediction(layout, policy, replay, latencies, transfer_seconds)


def _without_loss(scenario: Scenario) -> Scenario:
    """A simulator loses other packets than a replay would, so the diagnosis accounts for loss instead."""
    links = tuple(
        replace(link, wires=(replace(out, loss=0.0, byte_loss=0.0), replace(back, loss=0.0, byte_loss=0.0)))
        for link in scenario.links
        for out, back in filter(None, [link.wires])
    )
    return replace(scenario, links=links)
