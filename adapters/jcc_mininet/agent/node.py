"""What a node does with requests and items: make, shrink, cache and count. It knows no sockets."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterable
from functools import partial

from jcc_mininet.agent.cache import POLICIES, PlannedCache
from jcc_mininet.agent.commands import Account, ForwardingEntry
from jcc_mininet.agent.framing import Content, Receiver
from jcc_mininet.agent.reducers import REHEARSALS, Reducer, reduce_to, sensor_samples
from jcc_mininet.system.event_loop import EventLoop
from jcc_plugin.model.compression import compression_work
from jcc_plugin.model.latency import payload_bytes
from jcc_plugin.protocol.messages import WorkNode

_DISTINCT_ITEMS = 1024  # items are windows on one series, so that many take no more memory than the largest
_UNABLE = WorkNode(id="relay", cache=0, rx=0, tx=0, compress=0, min_ratio=1, compress_time=0)


class StoreAndForwardNode:
    """`fetch(circuit, item, receiver)` asks the next such node."""

    def __init__(self, reducer: Reducer, fetch: Callable[[int, int, Receiver], None], clock: EventLoop) -> None:
        self.entries: dict[int, ForwardingEntry] = {}
        self._reducer, self._fetch, self._clock = reducer, fetch, clock
        self._account = Account()
        self._node = _UNABLE
        self._ignoring = False
        self._made: dict[int, Content] = {}
        self._cache = PlannedCache()
        self._waiting: dict[int, list[Receiver]] = {}  # by the items being fetched for the cache

    def configure(self, node: WorkNode | None, entries: Iterable[ForwardingEntry], policy: str) -> None:
        self._node = node or _UNABLE
        self.entries = {entry.item: entry for entry in entries}
        self._cache = POLICIES[policy](self._node.cache)
        self._waiting.clear()
        sourced = [entry for entry in self.entries.values() if entry.circuit is None and not entry.cut_off]
        if any(entry.item not in self._made for entry in sourced):
            series = memoryview(
                sensor_samples(max(payload_bytes(entry.arriving) for entry in sourced) + 2 * _DISTINCT_ITEMS)
            )
            for entry in sourced:
                data = series[2 * (entry.item % _DISTINCT_ITEMS) :][: payload_bytes(entry.arriving)]
                self._made[entry.item] = Content(data, entry.arriving, zlib.crc32(data))
        # A first call is slow, and must not fall in a period.
        sizes = ((payload_bytes(d.arriving), payload_bytes(d.arriving * d.ratio)) for d in self.entries.values())
        shrunk = list(dict.fromkeys((before, after) for before, after in sizes if after < before))[:REHEARSALS]
        samples = sensor_samples(max(shrunk)[0]) if shrunk else b""
        for before, after in shrunk:
            reduce_to(self._reducer, samples[:before], after)

    def ignore_plan(self, on: bool) -> None:
        self._ignoring = on
        if on:
            self._cache.clear()

    def settle(self) -> Account:
        """Close the books on a period, and empty the cache for the next."""
        account, self._account = self._account, Account()
        account.cached = {item: content.bits for item, content in self._cache.contents.items()}
        self._cache.clear()
        self._waiting.clear()
        return account

    def request(self, item: int, receiver: Receiver) -> None:
        entry = self.entries[item]
        if item in self._cache.contents:
            self._cache.contents.move_to_end(item)
            self._hit(self._cache.contents[item], receiver)
        elif item in self._waiting:
            self._waiting[item].append(receiver)
        else:
            keep = not self._ignoring and self._cache.would_keep(entry)
            if keep:
                self._waiting[item] = []
            arrived = partial(self._shrink, entry, keep, receiver)
            if entry.circuit is None:
                arrived(self._made[item])
            else:
                self._fetch(entry.circuit, item, arrived)

    def _shrink(self, entry: ForwardingEntry, keep: bool, receiver: Receiver, content: Content) -> None:
        ratio, began = 1.0 if self._ignoring else entry.ratio, self._clock.now()
        work = content.bits * compression_work(ratio)
        self._account.rx += self._node.rx * content.bits
        self._account.compress += self._node.compress * work
        if (size := payload_bytes(content.bits * ratio)) < len(content.data):
            data = reduce_to(self._reducer, bytes(content.data), size)
            content = Content(data, content.bits * ratio, zlib.crc32(data))
        elif work:
            content = content._replace(bits=content.bits * ratio)
        finish = partial(self._finish, entry.item, keep, receiver, content)
        if seconds := self._node.compress_time * work:
            # The real work counts towards the modelled time.
            self._clock.at(began + seconds, finish)
        else:
            finish()

    def _finish(self, item: int, keep: bool, receiver: Receiver, content: Content) -> None:
        self._account.tx += self._node.tx * content.bits
        receiver(content)
        if keep:
            if not self._ignoring:
                self._cache.store(item, content)
                self._account.most_cached = max(self._account.most_cached, self._cache.bits)
            for waiting in self._waiting.pop(item):
                self._hit(content, waiting)

    def _hit(self, content: Content, receiver: Receiver) -> None:
        receiver(content)
        self._account.hits += 1
        self._account.tx += self._node.tx * content.bits
