"""What a stop does with requests and items: make, shrink, cache and count. It knows no sockets."""

from __future__ import annotations

import time
import zlib
from collections import OrderedDict
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

from jcc_mininet.agent.orders import Account, Duty
from jcc_mininet.agent.reducers import REHEARSALS, Reducer, reduce_to, sensor_samples
from jcc_plugin.model.compression import compression_work
from jcc_plugin.model.evaluator import TOLERANCE
from jcc_plugin.model.latency import payload_bytes
from jcc_plugin.protocol.messages import WorkNode

_DISTINCT_ITEMS = 1024  # items are windows on one series, so that many take no more memory than the largest
_UNABLE = WorkNode(id="relay", cache=0, rx=0, tx=0, compress=0, min_ratio=1, compress_time=0)


class Content(NamedTuple):
    data: bytes | memoryview
    bits: float
    checksum: int


Receiver = Callable[[Content], None]


class Station:
    """`fetch(circuit, item, receiver)` asks the next stop, and `at(time, action)` waits."""

    def __init__(
        self,
        reducer: Reducer,
        fetch: Callable[[int, int, Receiver], None],
        at: Callable[[float, Callable[[], object]], None],
    ) -> None:
        self.duties: dict[int, Duty] = {}
        self._reducer, self._fetch, self._at = reducer, fetch, at
        self._account = Account()
        self._node = _UNABLE
        self._lru = self._disobedient = False
        self._made: dict[int, Content] = {}
        self._cache: OrderedDict[int, Content] = OrderedDict()
        self._cached_bits = 0.0
        self._held: dict[int, list[Receiver]] = {}  # by the items being fetched for the cache

    def configure(self, node: WorkNode | None, duties: Iterable[Duty], *, lru: bool) -> None:
        self._node, self._lru = node or _UNABLE, lru
        self.duties = {duty.item: duty for duty in duties}
        self._empty()
        self._held.clear()
        sourced = [duty for duty in self.duties.values() if duty.circuit is None and not duty.cut_off]
        if any(duty.item not in self._made for duty in sourced):
            series = memoryview(
                sensor_samples(max(payload_bytes(duty.arriving) for duty in sourced) + 2 * _DISTINCT_ITEMS)
            )
            for duty in sourced:
                data = series[2 * (duty.item % _DISTINCT_ITEMS) :][: payload_bytes(duty.arriving)]
                self._made[duty.item] = Content(data, duty.arriving, zlib.crc32(data))
        # A first call is slow, and must not fall in a period.
        sizes = ((payload_bytes(d.arriving), payload_bytes(d.arriving * d.ratio)) for d in self.duties.values())
        shrunk = list(dict.fromkeys((before, after) for before, after in sizes if after < before))[:REHEARSALS]
        samples = sensor_samples(max(shrunk)[0]) if shrunk else b""
        for before, after in shrunk:
            reduce_to(self._reducer, samples[:before], after)

    def disobey(self, on: bool) -> None:
        self._disobedient = on
        if on:
            self._empty()

    def settle(self) -> Account:
        """Close the books on a period, and empty the cache for the next."""
        account, self._account = self._account, Account()
        account.cached = {item: content.bits for item, content in self._cache.items()}
        self._empty()
        self._held.clear()
        return account

    def request(self, item: int, receiver: Receiver) -> None:
        duty = self.duties[item]
        if item in self._cache:
            self._cache.move_to_end(item)
            self._hit(self._cache[item], receiver)
        elif item in self._held:
            self._held[item].append(receiver)
        else:
            keep = not self._disobedient and (self._fits(duty.arriving * duty.ratio) if self._lru else duty.caches)
            if keep:
                self._held[item] = []
            arrived = partial(self._shrink, duty, keep, receiver)
            if duty.circuit is None:
                arrived(self._made[item])
            else:
                self._fetch(duty.circuit, item, arrived)

    def _shrink(self, duty: Duty, keep: bool, receiver: Receiver, content: Content) -> None:
        ratio, began = 1.0 if self._disobedient else duty.ratio, time.monotonic()
        work = content.bits * compression_work(ratio)
        self._account.rx += self._node.rx * content.bits
        self._account.compress += self._node.compress * work
        if (size := payload_bytes(content.bits * ratio)) < len(content.data):
            data = reduce_to(self._reducer, bytes(content.data), size)
            content = Content(data, content.bits * ratio, zlib.crc32(data))
        elif work:
            content = content._replace(bits=content.bits * ratio)
        finish = partial(self._finish, duty.item, keep, receiver, content)
        if seconds := self._node.compress_time * work:
            # The real work counts towards the modelled time.
            self._at(began + seconds, finish)
        else:
            finish()

    def _finish(self, item: int, keep: bool, receiver: Receiver, content: Content) -> None:
        self._account.tx += self._node.tx * content.bits
        receiver(content)
        if keep:
            if not self._disobedient:
                self._store(item, content)
            for waiting in self._held.pop(item):
                self._hit(content, waiting)

    def _hit(self, content: Content, receiver: Receiver) -> None:
        receiver(content)
        self._account.hits += 1
        self._account.tx += self._node.tx * content.bits

    def _fits(self, bits: float) -> bool:
        return bits <= self._node.cache * (1 + TOLERANCE)

    def _store(self, item: int, content: Content) -> None:
        while self._lru and self._cache and not self._fits(self._cached_bits + content.bits):
            self._cached_bits -= self._cache.popitem(last=False)[1].bits
        if self._fits(self._cached_bits + content.bits):
            self._cache[item] = content
            self._cached_bits += content.bits
            self._account.most_cached = max(self._account.most_cached, self._cached_bits)

    def _empty(self) -> None:
        self._cache.clear()
        self._cached_bits = 0.0
