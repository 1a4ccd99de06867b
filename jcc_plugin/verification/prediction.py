"""What a period should measure, from the survey, the rehearsal, the plan and the schedule. It is fixed beforehand."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from jcc_plugin.caching.accounts import Replay
from jcc_plugin.caching.building import direction_numbers, links_of
from jcc_plugin.caching.holdings import Holdings
from jcc_plugin.caching.links import Links
from jcc_plugin.caching.order import replay_order, unqueued_latency
from jcc_plugin.caching.paths import Floats, Ints, Paths, sums
from jcc_plugin.caching.planned import Layout
from jcc_plugin.caching.policy import Policy
from jcc_plugin.caching.timed import TimedReplay, replay_timed
from jcc_plugin.demand.arrivals import Schedule
from jcc_plugin.model import Scenario
from jcc_plugin.verification.background import NO_TRAFFIC, Background

TAIL_SHARE = 0.01
_DRAWN_REQUESTS = 10_000  # over all draws of a period, as far as their number allows
_FEWEST_DRAWS, _MOST_DRAWS = 2, 16


@dataclass(frozen=True)
class Prediction:
    layout: Layout
    policy: Policy | None  # runs the room that the plan leaves
    replay: Replay
    latencies: Floats  # by request: the mean of the draws; NaN where the item is cut off
    transfer_seconds: Floats  # by step: the mean time of a transfer to it, waits included; 0 where none waits
    draws: Floats  # by draw and request, with 0 for NaN. There are several where losses or backoffs are left to chance.
    loss: float  # the part of the latency that lost packets add
    end: float  # seconds from the period's start to the last answer
    background: Background

    @property
    def scenario(self) -> Scenario:
        return self.layout.scenario

    @cached_property
    def latency(self) -> float:
        return float(np.nansum(self.latencies))

    @cached_property
    def p99(self) -> float | None:
        answered = self.draws[:, ~np.isnan(self.latencies)]
        return float(np.quantile(answered, 1 - TAIL_SHARE, axis=1).mean()) if answered.size else None

    @cached_property
    def decoding(self) -> float:
        """The part of the latency that sinks spend on measured versions."""
        return float(self.layout.paths.decoding(self.replay.item).sum())

    @cached_property
    def queueing(self) -> float:
        """The part of the latency that is spent waiting, for a link or at a cache that is still fetching."""
        idle = self.replay.passes * (self.layout.link_seconds + self.layout.paths.compress_seconds)
        return self.latency - self.loss - float(idle.sum()) - self.decoding if self.transfer_seconds.any() else 0.0

    @cached_property
    def hits(self) -> dict[str, int]:
        """By node."""
        return {node.id: hits for node, hits in zip(self.scenario.nodes, self.replay.hits.tolist(), strict=True)}

    @cached_property
    def offered_bits(self) -> dict[tuple[str, str], float]:
        """By sender and receiver: our data with its headers, what is sent again, and requests."""
        paths, wires = self.layout.paths, [wire for link in self.scenario.links for wire in link.wires or ()]
        table = [(w.payload, 8 * w.overhead, max(w.request - w.delay - w.per_packet, 0) * w.rate) for w in wires]
        payload, header, request = np.reshape(table, (-1, 3)).T
        steps = paths.direction >= 0
        way, bits, passes = paths.direction[steps], paths.arriving[steps], self.replay.passes[steps]
        data = bits + np.ceil(bits / 8 / payload[way]) * header[way]
        data /= np.array([max(1 - wire.packet_loss(wire.payload), 0.01) for wire in wires])[way]
        offered = sums(way, passes * data, len(wires)) + sums(way ^ 1, passes * request[way ^ 1], len(wires))
        return dict(zip(direction_numbers(self.scenario), offered.tolist(), strict=True))


def predict(
    layout: Layout,
    schedule: Schedule,
    policy: Policy | None = None,
    holdings: Holdings | None = None,
    seed: int = 0,
    background: Background | None = None,
) -> Prediction:
    """Replay the period's requests at their own instants. `holdings` is what the last period's replay left."""
    if background is None:
        background = Background(layout.scenario, NO_TRAFFIC, schedule.duration)
    own, links = layout.own_numbers(schedule.item), links_of(layout.scenario)
    items, at, paths = own[own >= 0], schedule.at[own >= 0], layout.paths
    used = np.unique(paths.direction[paths.direction >= 0])
    used = np.union1d(used, used ^ 1)
    others, lossy = background.beside(used.tolist()) if background else [], links.lossy[used].any()
    transfer_seconds, loss = np.zeros(len(paths.node)), 0.0
    # Requests that meet nothing need no queues, and no packets are followed for them.
    if quiet := not (others or lossy or _crowded(at, paths, items, links)):
        replay = replay_order(layout.nodes, paths, items, policy, holdings=holdings, seed=seed)
        took = unqueued_latency(replay, layout.link_seconds)[np.newaxis]
        quiet = not (took[0, :-1] > np.diff(at)).any()
    if not quiet:
        timed = partial(replay_timed, layout.nodes, paths=paths, at=at, requests=items, policy=policy)
        timed = partial(timed, holdings=holdings, seed=seed, others=others)
        count = _draws(len(items)) if lossy or links.contended[used].any() else 1
        runs = [timed(links, link_seed=draw) for draw in range(count)]
        replay, took = _with_mean_resending(runs), np.array([run.latency for run in runs])
        means = [run.segments.seconds / np.maximum(run.segments.transfers, 1) for run in runs]
        transfer_seconds[paths.stores & (paths.direction >= 0)] = np.mean(means, axis=0)
        if lossy:
            loss = max(float(np.nansum(took.mean(axis=0)) - timed(links.without_loss()).latency.sum()), 0.0)
    draws = np.full((len(took), len(own)), np.nan)
    draws[:, own >= 0] = took
    end = float(np.nan_to_num(at + took).max(initial=0.0))
    latencies = draws.mean(axis=0)
    return Prediction(layout, policy, replay, latencies, transfer_seconds, np.nan_to_num(draws), loss, end, background)


def _crowded(at: Floats, paths: Paths, items: Ints, links: Links) -> bool:
    """A quick sign that requests meet: one is issued while the one before it is still on its first link."""
    first = paths.start[items[:-1]]
    leaves = (paths.direction[first] >= 0) & ~paths.copy[first]
    return bool((np.diff(at)[leaves] < links.request_seconds[paths.direction[first[leaves]]]).any())


def _draws(requests: int) -> int:
    return min(max(math.ceil(_DRAWN_REQUESTS / max(requests, 1)), _FEWEST_DRAWS), _MOST_DRAWS)


def _with_mean_resending(runs: list[TimedReplay]) -> TimedReplay:
    return replace(runs[0], resent_bits=np.mean([run.resent_bits for run in runs], axis=0))
