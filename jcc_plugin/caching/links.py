"""The links as the timed replay reads them."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jcc_plugin.caching.kernels.layout import FULL_WINDOW, WIRE
from jcc_plugin.caching.paths import Flags, Floats, Ints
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

    @property
    def request_seconds(self) -> Floats:
        """By direction, over an idle link."""
        return np.asarray(self._wires["request_seconds"] + self._wires["request_delay"])

    @property
    def lossy(self) -> Flags:
        """By direction. A probed link is not, as its times include the sending again."""
        return np.asarray(self._wires["survival"] * self._wires["byte_survival"] < 1)

    @property
    def contended(self) -> Flags:
        """By direction: whether senders back off at random."""
        return np.asarray(self._wires["senses"] != 0)

    def without_loss(self) -> Links:
        links = copy.copy(self)
        links._wires = self._wires.copy()
        links._wires["survival"] = links._wires["byte_survival"] = 1
        return links

    def frame_seconds(self, direction: int, frame_bytes: ArrayLike) -> Floats:
        """How long others' frames keep the channel."""
        way = self.directions[direction]
        around = way.wire.per_packet + (way.wire.gap if way.probed else self._wires["hold"][direction])
        return np.asarray(around + 8 * np.maximum(frame_bytes, way.wire.min_frame) / way.wire.rate)

    def wires(self, shared: Sequence[int]) -> Records:
        """For a period that has not begun, in which others send in the directions `shared`."""
        wires = self._wires.copy()
        wires["plain"][list(shared)] = 0
        return wires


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
