"""All that a node does to the bytes: making a content, and shrinking it."""

from __future__ import annotations

import zlib
from collections.abc import Collection
from typing import Protocol

from jcc_mininet.agent.commands import ForwardingEntry
from jcc_mininet.agent.framing import Payload
from jcc_mininet.agent.reducers import REHEARSALS, Reducer, reduce_to, sensor_samples
from jcc_plugin.model.latency import payload_bytes

_OFFSETS = 16  # at which contents begin in the one series that they are all cut from


class Payloads(Protocol):
    def prepare(self, entries: Collection[ForwardingEntry]) -> None:
        """Do what is slow now, before any period of this plan."""

    def make(self, entry: ForwardingEntry) -> Payload:
        """The content as its source has it."""

    def shrink(self, entry: ForwardingEntry, payload: Payload) -> Payload:
        """What leaves a node whose ratio is under 1. Its data must be `payload_bytes` of its bits long."""


class SensorPayloads(Payloads):
    """Sensor samples, which a reducer cuts to exactly the planned size."""

    def __init__(self, reducer: Reducer) -> None:
        self._reducer = reducer
        self._made: dict[int, Payload] = {}

    def prepare(self, entries: Collection[ForwardingEntry]) -> None:
        sourced = {entry.content: entry.arriving for entry in entries if entry.circuit is None and not entry.cut_off}
        if sourced.keys() - self._made.keys():
            self._made = _cut_from_one_series(sourced)
        sizes = ((payload_bytes(entry.arriving), payload_bytes(entry.leaving)) for entry in entries)
        shrunk = list(dict.fromkeys((before, after) for before, after in sizes if after < before))[:REHEARSALS]
        samples = sensor_samples(max(shrunk)[0]) if shrunk else b""
        for before, after in shrunk:  # a first call is slow
            reduce_to(self._reducer, samples[:before], after)

    def make(self, entry: ForwardingEntry) -> Payload:
        return self._made[entry.content]

    def shrink(self, entry: ForwardingEntry, payload: Payload) -> Payload:
        bits = payload.bits * entry.ratio
        if payload_bytes(bits) >= len(payload.data):
            return payload._replace(bits=bits)
        data = reduce_to(self._reducer, bytes(payload.data), payload_bytes(bits))
        return Payload(data, bits, zlib.crc32(data))


def _cut_from_one_series(sizes: dict[int, float]) -> dict[int, Payload]:
    """Memory and time go with the largest content, however many there are: each checksum goes on from a shorter one."""
    series = memoryview(sensor_samples(payload_bytes(max(sizes.values())) + 2 * _OFFSETS))
    made, longest = {}, [Payload(b"", 0, 0)] * _OFFSETS
    for content in sorted(sizes, key=sizes.__getitem__):
        offset = content % _OFFSETS
        data, shorter = series[2 * offset :][: payload_bytes(sizes[content])], longest[offset]
        checksum = zlib.crc32(data[len(shorter.data) :], shorter.checksum)
        made[content] = longest[offset] = Payload(data, sizes[content], checksum)
    return made
