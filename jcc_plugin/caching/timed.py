"""The timed replay: every request's latency, from its instant, through the links' queues, packet by packet."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from jcc_plugin.caching.accounts import Replay
from jcc_plugin.caching.holdings import Caches, Holdings
from jcc_plugin.caching.kernels import layout
from jcc_plugin.caching.kernels.compiling import LazyKernel
from jcc_plugin.caching.kernels.layout import AGENT, BRIDGE, NONE, RELAY
from jcc_plugin.caching.kernels.timed import serve_in_time
from jcc_plugin.caching.links import Links, Records
from jcc_plugin.caching.others import OtherTraffic, channels_of, frames_of
from jcc_plugin.caching.paths import Floats, Ints, Nodes, Paths, sums
from jcc_plugin.caching.policy import Policy

_KERNEL = LazyKernel(serve_in_time)
_PLAIN_SECONDS = 50e-6  # for a packet on one link, uncompiled
_FIRST_POOL = 4096  # parcels, beyond one for each request


@dataclass(frozen=True)
class Segments:
    """One row for each item and each segment of its path, like a simulator's `hops`."""

    item: Ints
    sender: Ints  # node
    receiver: Ints
    transfers: Ints
    bits: Floats
    seconds: Floats  # summed, from ready at the sender to whole at the receiver
    resent: Ints  # packets


@dataclass(frozen=True, kw_only=True)
class TimedReplay(Replay):
    latency: Floats  # by request; NaN if it was never answered
    segments: Segments
    # By direction, of our own packets:
    busy_seconds: Floats
    wire_bits: Floats  # with headers, requests and packets sent again
    resent_bits: Floats  # by node: content that it sent again

    def _sent_bits(self) -> Floats:
        return super()._sent_bits() + self.resent_bits


def replay_timed(
    nodes: Nodes,
    links: Links,
    paths: Paths,
    at: ArrayLike,
    requests: ArrayLike,
    policy: Policy | None = None,
    *,
    holdings: Holdings | None = None,
    seed: int = 0,
    others: Sequence[OtherTraffic] = (),
    link_seed: int = 0,
    until: float = math.inf,
) -> TimedReplay:
    """Issue a request for the item `requests[i]` at `at[i]` seconds, and follow each until it is answered.

    `policy`, `holdings` and `seed` are as in `replay_order`. `link_seed` draws the packets that are lost,
    and CSMA's backoffs. A request that is still open at `until` is lost.
    """
    items, times = paths.checked(requests), np.asarray(at, np.float64)
    if times.shape != items.shape or not np.isfinite(times).all() or (np.diff(times, prepend=0) < 0).any():
        raise ValueError("each request needs an instant, and the instants must rise from 0")
    points, step = _points(links, paths)
    agents = np.flatnonzero(points["role"] == AGENT)
    point_of = np.zeros(len(paths.node), np.int64)
    point_of[step[agents]] = agents
    packets = np.bincount(items, minlength=len(paths.content))[paths.item[step]] * (
        points["bytes"] // points["packet"] + 2
    )
    idle_wires = links.wires([other.direction for other in others])
    channels, frames = channels_of(links, others), frames_of(links, others)
    steady = (times.max(initial=0.0) / channels["steady_every"][channels["steady_every"] > 0]).sum()
    work = packets[points["position"] > 0].sum() + len(items) + (len(frames) + steady) / 4
    serve = _KERNEL.for_work(float(work) * _PLAIN_SECONDS)

    wires, direction = _with_connections(points, idle_wires)
    pool = len(items) + _FIRST_POOL
    while True:
        caches = Caches(nodes, paths, policy, holdings, seed)
        traffic = _idle_traffic(points.copy(), wires.copy(), channels.copy(), frames, len(items), pool, link_seed)
        traffic.points["keeper"][point_of[caches.keeper_steps]] = np.arange(len(caches.keeper_steps))
        issued = traffic.requests
        issued["at"], issued["item"], issued["point"] = times, items, point_of[paths.start[items]]
        issued["served"] = np.diff(paths.start)[items]
        serve(caches.store, traffic, float(until))
        if not traffic.state["overflow"][0]:
            break
        pool *= 8
    return TimedReplay(
        nodes=nodes,
        paths=paths,
        item=items,
        served=issued["served"].astype(np.int32),
        latency=issued["latency"].copy() + paths.decoding(items),
        segments=_segments(paths, traffic.points, step, agents),
        busy_seconds=sums(direction, traffic.wires["busy"], len(idle_wires)),
        wire_bits=sums(direction, 8 * traffic.wires["sent"], len(idle_wires)),
        resent_bits=sums(links.sender[direction], 8 * traffic.wires["resent_bytes"], len(nodes.cache)),
        **caches.outcome(),
    )


def _points(links: Links, paths: Paths) -> tuple[Records, Ints]:
    """The places that packets pass, and each one's step. A caching switch is three: it, its helper, and it again."""
    detour = np.where(paths.stores, links.detour[paths.node], NONE)
    helped = detour != NONE
    below, above = helped & (paths.position > 0), helped & (paths.direction != NONE)
    count = 1 + below + above
    step = np.repeat(np.arange(len(count)), count)
    agent = np.cumsum(count) - 1 - above
    points = np.zeros(len(step), layout.POINT)
    points["role"], points["keeper"] = BRIDGE, NONE
    points["role"][agent] = np.where(paths.stores, AGENT, np.where(links.bridge[paths.node], BRIDGE, RELAY))
    points["wire"] = paths.direction[step]
    points["wire"][agent[above]] = detour[above] ^ 1
    points["wire"][agent[below] - 1] = detour[below]
    points["position"], points["compress_seconds"] = paths.position[step], paths.compress_seconds[step]
    points["bytes"] = np.maximum(np.ceil(paths.bits / 8 - 1e-6), 1)[step]
    # Data leaves a point in packets that fit every wire of its path segment.
    stores = points["role"] == AGENT
    payload = np.append(links.payload, 1)[points["wire"]]
    if len(points):
        points["packet"] = np.roll(np.minimum.reduceat(payload, np.flatnonzero(stores))[np.cumsum(stores) - 1], 1)
    return points, step


def _with_connections(points: Records, wires: Records) -> tuple[Records, Ints]:
    """Give each path segment its own senders on token buckets, and give each wire's direction.

    An emulator has a TCP connection for each such way, and the kernel lets a host's connections take turns.
    """
    direction = np.arange(len(wires))
    shaped = np.flatnonzero(np.append(wires["depth"] >= 0, False)[points["wire"]])
    if len(shaped) == 0:
        return wires, direction
    stores = points["role"] == AGENT
    marks = np.random.default_rng(0).integers(0, 2**63, len(wires) + 1)  # their sum names a set of wires
    way = np.add.reduceat(marks[points["wire"]], np.flatnonzero(stores))[np.cumsum(stores) - 1]
    pairs, found = np.unique([points["wire"][shaped], way[shaped]], axis=1, return_inverse=True)
    points["wire"][shaped] = len(wires) + 2 * found.ravel()
    direction = np.concatenate((direction, np.column_stack((pairs[0], pairs[0] ^ 1)).ravel()))
    split = wires[direction]
    split["port"][len(wires) :] = np.arange(len(wires), len(split))
    return split, direction


def _idle_traffic(
    points: Records, wires: Records, channels: Records, frames: Records, count: int, pool: int, link_seed: int
) -> layout.Traffic:
    ports, queues = np.zeros(len(wires), layout.PORT), np.zeros(layout.QUEUES * len(wires), layout.QUEUE)
    queues["first"] = NONE
    requests = np.zeros(count, layout.REQUEST)
    requests["latency"], requests["next"] = math.nan, NONE
    state = np.zeros(1, layout.STATE)
    state["free"] = state["ready"] = state["answer"] = NONE
    state["seed"] = link_seed
    parcels, events = np.empty(pool, layout.PARCEL), np.empty(pool + count + 2 * len(ports) + len(frames), layout.EVENT)
    return layout.Traffic(points, wires, ports, queues, channels, frames, parcels, requests, events, state)


def _segments(paths: Paths, points: Records, step: Ints, agents: Ints) -> Segments:
    rows = np.flatnonzero(points["wire"][agents] != NONE)
    near, far = agents[rows], agents[rows + 1]
    resent = np.cumsum(points["resent"]) - points["resent"]
    return Segments(
        item=paths.item[step[near]],
        sender=paths.node[step[far]],
        receiver=paths.node[step[near]],
        transfers=points["transfers"][near],
        bits=points["transfers"][near] * paths.bits[step[far]],
        seconds=points["seconds"][near],
        resent=resent[far] - resent[near],
    )
