"""The links as the timed replay reads them, with the traffic that others put on them."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jcc_plugin.caching.kernels.layout import CHANNEL, FRAME, FULL_WINDOW, WIRE
from jcc_plugin.caching.paths import Flags, Ints
from jcc_plugin.model import Wire

Records = NDArray[Any]

_CSMA_ACCESS = 0.002  # seconds that the transport allows a CSMA device for backing off


@dataclass(frozen=True)
class Direction:
    """One way of a link."""

    sender: int  # node
    wire: Wire
    medium: Hashable | None = None  # directions with the same one share a channel
    probed: bool = False  # a radio, or the like: its times include its retries, and it sends one packet at a time


@dataclass(frozen=True, kw_only=True)
class OtherTraffic:
    """What others send in one direction: recorded frames, a steady rate, or both."""

    at: ArrayLike = ()  # seconds into the period at which each frame is offered to the link
    frame_bytes: ArrayLike = ()  # with headers
    rate: float = 0.0  # bit/s with headers, in frames that are evenly spaced
    mean_bytes: float | None = None  # of those frames; by default they are full
    queue_frames: float = 1000  # a frame that finds this many full ones ahead of it is dropped


class Links:
    """`directions[d ^ 1]` is the reverse of `directions[d]`.

    By node, `bridge` says that no agent runs there, and `detour` is the direction from the helper host that works
    for it, or -1.
    """

    def __init__(self, directions: Sequence[Direction], bridge: Flags, detour: Ints) -> None:
        self.directions, self.bridge, self.detour = directions, bridge, detour
        self.sender = np.array([direction.sender for direction in directions], np.int64)
        self.payload = np.array([direction.wire.payload for direction in directions], np.int64)
        self._wires = _wires(directions, self.sender)
        self._wires["plain"] &= ~np.repeat(bridge[self.sender].reshape(-1, 2).any(axis=1), 2)

    @property
    def channel(self) -> Ints:
        """By direction: the number of the queue that it uses."""
        return self._wires["channel"]

    def idle(self, others: Mapping[int, OtherTraffic]) -> tuple[Records, Records, Records]:
        """The wires, channels and frames of a period that has not begun."""
        wires, channels = self._wires.copy(), np.zeros(len(self._wires), CHANNEL)
        wires["plain"][list(others)] = 0
        per_second, load = np.zeros(len(channels)), np.zeros(len(channels))
        owners, times, lengths = [np.zeros(0, np.int64)], [np.zeros(0)], [np.zeros(0)]
        for number, other in others.items():
            wire, channel = self.directions[number].wire, self.channel[number]
            full = wire.payload + wire.overhead
            around = wire.per_packet + (wire.gap if self.directions[number].probed else self._wires["hold"][number])
            channels["backlog"][channel] += other.queue_frames * (around + 8 * full / wire.rate)
            steady_frames = other.rate / (8 * (other.mean_bytes or full))
            per_second[channel] += steady_frames
            load[channel] += steady_frames * around + other.rate / wire.rate
            at, size = np.broadcast_arrays(np.asarray(other.at, np.float64), np.asarray(other.frame_bytes, np.float64))
            owners.append(np.full(len(at), channel))
            times.append(at)
            lengths.append(around + 8 * np.maximum(size, wire.min_frame) / wire.rate)
        steady = per_second > 0
        channels["steady_at"] = np.where(steady, 0.0, math.inf)
        channels["steady_every"][steady] = 1 / per_second[steady]
        channels["steady_seconds"][steady] = load[steady] / per_second[steady]
        owner, at = np.concatenate(owners), np.concatenate(times)
        order = np.lexsort((at, owner))
        frames = np.zeros(len(order), FRAME)
        frames["at"], frames["seconds"] = at[order], np.concatenate(lengths)[order]
        edges = np.searchsorted(owner[order], np.arange(len(channels) + 1))
        channels["frame"], channels["end_frame"] = edges[:-1], edges[1:]
        return wires, channels, frames


def _wires(directions: Sequence[Direction], sender: Ints) -> Records:
    names = ("rate", "payload", "overhead", "min_frame", "per_packet", "delay", "request", "gap", "loss", "byte_loss")
    read = attrgetter(*names)
    table = np.array([read(direction.wire) for direction in directions], np.float64).reshape(-1, len(names))
    rate, payload, overhead, min_frame, per_packet, delay, request, gap, loss, byte_loss = table.T
    burst = np.array([-1 if each.wire.burst is None else each.wire.burst for each in directions], np.float64)
    probed = np.array([direction.probed for direction in directions], np.bool_)
    shared = np.array([direction.medium is not None for direction in directions], np.bool_)
    paced, per_byte = (burst < 0) & ~probed, 8 / rate
    frame = (payload + overhead) * per_byte

    wires = np.zeros(len(directions), WIRE)
    wires["port"] = wires["channel"] = np.arange(len(wires))
    first: dict[Hashable, int] = {}
    for number in np.flatnonzero(shared).tolist():
        wires["port"][number] = first.setdefault((directions[number].medium, sender[number]), number)
        wires["channel"][number] = first.setdefault((directions[number].medium,), number)
    wires["per_byte"], wires["per_packet"], wires["delay"], wires["gap"] = per_byte, per_packet, delay, gap
    wires["overhead"], wires["min_frame"] = overhead, min_frame
    wires["request_delay"] = np.minimum(request, delay)
    wires["request_seconds"] = request - wires["request_delay"]
    wires["request_bytes"] = np.where(paced, np.maximum(wires["request_seconds"] - per_packet, 0) * rate / 8, overhead)
    wires["hold"] = np.where(shared, np.minimum(gap, delay), gap)  # others may send once the packet has arrived
    wires["depth"] = np.where(burst < 0, -1, burst * per_byte)
    wires["paced"], wires["senses"] = paced, paced & shared
    wires["window"] = np.where(paced & ~shared, delay + 2 * frame, 0)
    wires["patience"] = 2 * (frame + delay + gap) + _CSMA_ACCESS * shared
    wires["survival"], wires["byte_survival"] = 1 - loss * ~probed, 1 - byte_loss * ~probed
    wires["plain"] = (delay + frame < FULL_WINDOW * wires["window"]) & (loss + byte_loss == 0)
    return wires
