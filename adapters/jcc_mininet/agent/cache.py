"""A node's cache, under each policy."""

from __future__ import annotations

from collections import OrderedDict

from jcc_mininet.agent.commands import ForwardingEntry
from jcc_mininet.agent.framing import Content
from jcc_plugin.model.validation import TOLERANCE


class PlannedCache:
    """Keeps what the plan says, as far as there is room."""

    def __init__(self, capacity: float = 0.0) -> None:
        self.contents: OrderedDict[int, Content] = OrderedDict()
        self.bits, self._room = 0.0, capacity * (1 + TOLERANCE)

    def would_keep(self, entry: ForwardingEntry) -> bool:
        return entry.caches

    def store(self, item: int, content: Content) -> None:
        if self.bits + content.bits <= self._room:
            self.contents[item] = content
            self.bits += content.bits

    def clear(self) -> None:
        self.contents.clear()
        self.bits = 0.0


class LruCache(PlannedCache):
    def would_keep(self, entry: ForwardingEntry) -> bool:
        return entry.arriving * entry.ratio <= self._room

    def store(self, item: int, content: Content) -> None:
        while self.contents and self.bits + content.bits > self._room:
            self.bits -= self.contents.popitem(last=False)[1].bits
        super().store(item, content)


POLICIES = {"plan": PlannedCache, "lru": LruCache}
