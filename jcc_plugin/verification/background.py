"""The program's own traffic, as a simulator rehearsed or counted it before a period."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from dataclasses import replace
from itertools import chain, compress

import numpy as np

from jcc_plugin.caching.building import direction_numbers, links_of
from jcc_plugin.caching.others import OtherTraffic
from jcc_plugin.caching.paths import Flags, Floats
from jcc_plugin.model import Scenario
from jcc_plugin.protocol.messages import Others, Rehearsal

NO_TRAFFIC = Rehearsal(seconds=0.0)

_BULK = 0.5  # TCP that takes this much of a channel, in its busiest moment, is limited by the network
_MOMENT_FRAMES = 40
_SATURATED = 0.9
_ACK_BYTES = 120
_RADIO_TURN = 2  # frames; radios take turns, so ours never wait behind another's whole queue


class Background:
    """Figures are by direction of the network's links. Traffic on any other link is left out."""

    def __init__(self, network: Scenario, rehearsal: Rehearsal, seconds: float) -> None:
        """A rehearsal that ended before `seconds` gives only its mean rates."""
        self._links, self._count = links_of(network), 2 * len(network.links)
        self.recorded = covers(rehearsal, seconds)
        numbers = direction_numbers(network) if rehearsal.others else {}
        reported = [other for other in rehearsal.others if (other.sender, other.receiver) in numbers]
        streams = [_stream(numbers[other.sender, other.receiver], other) for other in reported]
        self.bulk = self._bulk(streams, [other.tcp for other in reported])
        if self.recorded:
            self._flows = [self._linked(hops, tcp=tcp) for hops, tcp in _flows(streams, reported)]
        else:
            self._flows = [[self._steady(stream, rehearsal.seconds)] for stream in streams]

    def __bool__(self) -> bool:
        return bool(self._flows)

    def beside(self, ours: Collection[int]) -> list[OtherTraffic]:
        """The flows that we meet when we send in the directions `ours`."""
        links = self._links
        channels = {links.channel.item(k) for k in ours}
        senders = {(links.channel.item(k), links.sender.item(k)) for k in ours}
        others: list[OtherTraffic] = []
        for flow in self._flows:
            first = len(others)
            for hop in flow * any(links.channel[hop.direction] in channels for hop in flow):
                way = links.directions[hop.direction]
                rival = way.probed and (links.channel[hop.direction], way.sender) not in senders
                after = None if hop.after is None else first + hop.after
                others.append(replace(hop, after=after, queue_frames=_RADIO_TURN if rival else hop.queue_frames))
        return others

    def bits(self, seconds: float) -> Floats:
        """On each direction's whole channel, in the first `seconds`."""
        return self._by_channel(lambda hop: 8 * _sizes(hop, seconds).sum() + hop.rate * seconds)

    def load(self, seconds: float) -> Floats:
        """The share of the first `seconds` for which each direction's channel is taken."""

        def share(hop: OtherTraffic) -> float:
            recorded = self._links.frame_seconds(hop.direction, _sizes(hop, seconds)).sum()
            return float(recorded / seconds + hop.steady_load(self._links))

        return np.minimum(self._by_channel(share), 1.0)

    def _by_channel(self, figure: Callable[[OtherTraffic], float]) -> Floats:
        channel, totals = self._links.channel, np.zeros(len(self._links.channel))
        for hop in chain.from_iterable(self._flows):
            totals[channel[hop.direction]] += figure(hop)
        return totals[channel][: self._count]

    def _bulk(self, streams: list[OtherTraffic], tcp: list[bool]) -> Flags:
        """Counters cannot tell TCP from the rest, but little else fills a link and stays."""
        links, n = self._links, _MOMENT_FRAMES
        bulk = [links.channel[each.direction] for each in streams if each.steady_load(links) > _SATURATED]
        on_channel: dict[int, list[OtherTraffic]] = {}
        for stream in compress(streams, tcp):
            on_channel.setdefault(links.channel.item(stream.direction), []).append(stream)
        for channel, flows in on_channel.items():
            at = np.concatenate([flow.at for flow in flows])
            seconds = np.concatenate([links.frame_seconds(flow.direction, flow.frame_bytes) for flow in flows])
            so_far, at = np.cumsum(seconds[np.argsort(at)]), np.sort(at)
            bulk += [channel] * bool((so_far[n:] - so_far[:-n] > _BULK * (at[n:] - at[:-n])).any())
        return np.isin(links.channel, bulk)[: self._count]

    def _linked(self, hops: list[OtherTraffic], *, tcp: bool) -> list[OtherTraffic]:
        """What we delay on one link reaches the next late. Bulk TCP then sends late too, as its window is full."""
        ways = [self._links.directions[hop.direction] for hop in hops]
        for k in range(1, len(hops)):
            onward = ways[k - 1].medium or self._links.sender[hops[k - 1].direction ^ 1] == ways[k].sender
            if onward and not ways[k - 1].probed:
                hops[k] = replace(hops[k], after=k - 1, lag=ways[k - 1].wire.delay)
        whole = all(hop.after is not None for hop in hops[1:]) and not ways[-1].probed
        carries_data = np.size(hops[0].at) > _MOMENT_FRAMES and np.asarray(hops[0].frame_bytes).mean() > _ACK_BYTES
        if tcp and whole and carries_data and any(self.bulk[hop.direction] for hop in hops):
            way_back = sum(way.wire.request for way in ways)
            hops[0] = replace(hops[0], after=len(hops) - 1, lag=ways[-1].wire.delay + way_back)
            return [replace(hop, queue_frames=math.inf) for hop in hops]
        return hops

    def _steady(self, stream: OtherTraffic, seconds: float) -> OtherTraffic:
        if (sizes := np.asarray(stream.frame_bytes)).size and seconds:
            stream = replace(stream, rate=stream.rate + 8 * sizes.sum() / seconds, mean_bytes=sizes.mean())
        stream = replace(stream, at=(), frame_bytes=())
        if (load := stream.steady_load(self._links)) > _SATURATED and stream.backlog_bytes:
            # It keeps its queue at this length, with us or without.
            frames = stream.backlog_bytes / stream.steady_bytes(self._links)
            return replace(stream, rate=stream.rate / load, queue_frames=frames)
        return stream


def _stream(direction: int, reported: Others) -> OtherTraffic:
    count, gap, size = np.array(reported.frames, np.int64).reshape(-1, 3).T
    return OtherTraffic(
        direction=direction,
        at=np.cumsum(np.repeat(gap * 1e-9, count)),
        frame_bytes=np.repeat(size, count),
        rate=reported.rate,
        mean_bytes=reported.mean_bytes or None,
        queue_frames=reported.queue or OtherTraffic.queue_frames,
        backlog_bytes=reported.backlog,
    )


def _flows(streams: list[OtherTraffic], reported: list[Others]) -> list[tuple[list[OtherTraffic], bool]]:
    """Each flow's streams in the order of its path, and whether it is TCP. A bridge leaves the TTL as it is."""
    flows: dict[int, list[int]] = {}
    for k in sorted(range(len(streams)), key=lambda k: (-reported[k].ttl, reported[k].frames[1:2])):
        flows.setdefault(reported[k].flow or -1 - k, []).append(k)
    return [([streams[k] for k in hops], reported[hops[0]].tcp) for hops in flows.values()]


def _sizes(stream: OtherTraffic, seconds: float) -> Floats:
    return np.asarray(stream.frame_bytes)[np.asarray(stream.at) < seconds]


def covers(rehearsal: Rehearsal, seconds: float) -> bool:
    """Whether it has every frame of the next `seconds`."""
    return rehearsal.ahead and rehearsal.seconds >= seconds * (1 - 1e-6)


def with_load(network: Scenario, rehearsal: Rehearsal, seconds: float) -> Scenario:
    """The network, with the share of each link that other traffic takes in the next `seconds`."""
    if not rehearsal.others and not any(any(link.load) for link in network.links):
        return network
    loads = Background(network, rehearsal, seconds).load(seconds).round(6).reshape(-1, 2).tolist()
    links = (replace(link, load=(out, back)) for link, (out, back) in zip(network.links, loads, strict=True))
    return replace(network, links=tuple(links))
