"""A node's cache, by content: the plan's pinned copies, and a policy in the room that they leave."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from copy import copy
from typing import TypeVar

from jcc_mininet.agent.commands import CacheSettings, ForwardingEntry
from jcc_mininet.agent.eviction import EVICTIONS, Eviction, Lru
from jcc_mininet.agent.framing import Payload
from jcc_plugin.model.latency import payload_bytes
from jcc_plugin.model.validation import TOLERANCE

_T = TypeVar("_T")


def weight(bits: float) -> int:
    """Policies count whole bits, so that rounding never decides an eviction."""
    return max(1, math.floor(bits + 0.5))


def _with_own_containers(original: _T) -> _T:
    twin = copy(original)
    vars(twin).update({name: copy(value) for name, value in vars(original).items()})
    return twin


class Cache:
    def __init__(self) -> None:
        self.held: dict[int, Payload] = {}
        self.bits = 0.0
        self.evictions = 0  # since a period last ended
        self._weights: dict[int, int] = {}  # of the policy's part
        self._persistent: set[int] = set()
        self._planned: dict[int, float] = {}  # the bits that the plan expected of real data
        self._eviction: Eviction = Lru()
        self._used = self._room = 0
        self._pinnable = self._capacity = 0.0

    def replan(self, capacity: float, settings: CacheSettings, entries: Iterable[ForwardingEntry]) -> None:
        """Keep what is persistent and still wanted at its size, as far as there is room."""
        self._capacity, self._room = capacity, settings.room
        here = {entry.content: entry for entry in entries if entry.content in self.held}
        rule = EVICTIONS[settings.eviction]

        def stays(content: int) -> bool:
            entry, in_policy = here.get(content), content in self._weights and type(self._eviction) is rule
            if entry is None:
                return in_policy
            bits = self._planned.get(content, self.held[content].bits)
            return weight(entry.leaving) == weight(bits) and (entry.pinned or in_policy)

        kept = set(filter(stays, self._persistent))
        for content in kept & here.keys():  # the new plan's size, where that differs only by rounding
            if payload_bytes(bits := here[content].leaving) == len(self.held[content].data):
                self.held[content] = self.held[content]._replace(bits=bits)
        self._weights = {c: size for c, size in self._weights.items() if not (c in here and here[c].pinned)}
        self._retain(kept.__contains__)
        if type(self._eviction) is not rule:
            self._eviction = rule()
        self._evict_to(self._spare)

    @property
    def _spare(self) -> int:
        """The policy's room, less what pinned copies of real data have run over their planned sizes."""
        return self._room if not self._planned else max(min(self._room, math.floor(self._pinnable)), 0)

    def end_period(self) -> None:
        self.evictions = 0
        self._retain(self._persistent.__contains__)

    def clear(self) -> None:
        self._retain(lambda _: False)

    def snapshot(self) -> Cache:
        """A cache in the same state, which shares only the payloads."""
        twin = _with_own_containers(self)
        twin._eviction = _with_own_containers(self._eviction)
        return twin

    def look_up(self, content: int) -> Payload | None:
        if content in self._weights:
            self._eviction.touch(content)
        return self.held.get(content)

    def pin(self, entry: ForwardingEntry, payload: Payload) -> None:
        if payload.bits <= self._pinnable:
            self._pinnable -= payload.bits
            self._hold(entry, payload)
            self._evict_to(self._spare)

    def insert(self, entry: ForwardingEntry, payload: Payload) -> None:
        if (size := weight(payload.bits)) > self._spare:  # it is larger than was planned
            return
        if not self._eviction.adds_first:
            self._evict_to(self._spare - size)
        self._eviction.add(entry.content)
        self._weights[entry.content] = size
        self._used += size
        self._hold(entry, payload)
        self._evict_to(self._spare)

    def _hold(self, entry: ForwardingEntry, payload: Payload) -> None:
        self.held[entry.content] = payload
        self.bits += payload.bits
        if entry.encoders:
            self._planned[entry.content] = entry.leaving
        else:
            self._planned.pop(entry.content, None)
        if entry.persistent:
            self._persistent.add(entry.content)

    def _evict_to(self, room: int) -> None:
        while self._used > room:
            content = self._eviction.evict()
            self._used -= self._weights.pop(content)
            self.bits -= self.held.pop(content).bits
            self._persistent.discard(content)
            self.evictions += 1

    def _retain(self, stays: Callable[[int], bool]) -> None:
        self.held = {content: payload for content, payload in self.held.items() if stays(content)}
        self._weights = {content: size for content, size in self._weights.items() if content in self.held}
        self._persistent &= self.held.keys()
        self._eviction.retain(self._weights)
        self.bits, self._used = sum(payload.bits for payload in self.held.values()), sum(self._weights.values())
        pinned = sum(payload.bits for content, payload in self.held.items() if content not in self._weights)
        self._pinnable = self._capacity * (1 + TOLERANCE) - pinned
