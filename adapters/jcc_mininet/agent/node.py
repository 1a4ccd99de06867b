"""What a store-and-forward node does with requests and answers, and what that costs. It knows no sockets."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from jcc_mininet.agent.admission import ADMISSIONS
from jcc_mininet.agent.cache import Cache
from jcc_mininet.agent.commands import Account, CacheSettings, ForwardingEntry, Table
from jcc_mininet.agent.framing import Payload, Receiver
from jcc_mininet.agent.payloads import Payloads
from jcc_mininet.agent.real_data import RealData
from jcc_mininet.system.event_loop import EventLoop
from jcc_plugin.model.compression import compression_work
from jcc_plugin.protocol.messages import WorkNode

_UNABLE = WorkNode(id="relay", cache=0, rx=0, tx=0, compress=0, min_ratio=1, compress_time=0)


class _Request(NamedTuple):
    entry: ForwardingEntry
    number: int  # in the period
    receiver: Receiver


class StoreAndForwardNode:
    """`fetch(circuit, item, request, receiver)` asks the next such node."""

    def __init__(self, payloads: Payloads, fetch: Callable[[int, int, int, Receiver], None], clock: EventLoop) -> None:
        self.entries: dict[int, ForwardingEntry] = {}  # by item
        self._payloads, self._fetch, self._clock = payloads, fetch, clock
        self._account, self._real = Account(), RealData(Table())
        self._node, self._settings = _UNABLE, CacheSettings()
        self._ignoring = False
        self._stores: dict[str, Cache] = defaultdict(Cache)
        self._checkpoints: dict[int, Cache] = {}
        self._fills: dict[int, list[_Request]] = {}  # by content: the request that fetches it, and those that wait

    @property
    def _cache(self) -> Cache:
        return self._stores[self._settings.store]

    def configure(self, table: Table) -> None:
        self._node, self._settings = table.abilities or _UNABLE, table.cache
        self.entries = {entry.item: entry for entry in table.entries}
        self._fills.clear()
        self._checkpoints.clear()
        self._cache.replan(self._node.cache, table.cache, table.entries)
        earlier, self._real = self._real, RealData(table)
        earlier.settle(self._account)  # a plan may change within a period
        self._payloads.prepare([entry for entry in table.entries if entry not in self._real])

    def ignore_plan(self, on: bool) -> None:
        self._ignoring = on
        if on:
            for cache in self._stores.values():
                cache.clear()

    def checkpoint(self, name: int) -> None:
        self._checkpoints[name] = self._cache.snapshot()

    def roll_back(self, name: int) -> None:
        self._stores[self._settings.store] = self._checkpoints[name].snapshot()

    def begin_period(self) -> None:
        self._account = Account(most_cached=self._cache.bits)

    def end_period(self) -> Account:
        account, self._account = self._account, Account()
        account.cached = {content: payload.bits for content, payload in self._cache.held.items()}
        account.evictions = self._cache.evictions
        self._real.settle(account)
        self._cache.end_period()
        self._fills.clear()
        return account

    def issue(self, item: int, number: int, receiver: Receiver) -> None:
        """Request an item as its sink, which decodes what comes."""
        entry = self.entries[item]
        decodes = entry.decode_seconds or entry in self._real
        self.request(item, number, partial(self._decode, entry, receiver) if decodes else receiver)

    def request(self, item: int, number: int, receiver: Receiver) -> None:
        entry = self.entries[item]
        request = _Request(entry, number, receiver)
        if entry.position in entry.keepers and not self._ignoring:
            if payload := self._cache.look_up(entry.content):
                self._hit(request, payload)
                return
            if fill := self._fills.get(entry.content):
                fill.append(request)
                return
            self._fills[entry.content] = [request]
            self._account.misses += 1
        if entry.circuit is None:
            self._shrink(request, self._maker(entry).make(entry), entry.position + 1)
        else:
            self._fetch(entry.circuit, item, number, partial(self._shrink, request))

    def _shrink(self, request: _Request, payload: Payload, served: int) -> None:
        began, entry = self._clock.now(), request.entry
        work = 0.0 if self._ignoring else payload.bits * compression_work(entry.ratio)
        seconds, joules = self._node.compress_time * work, self._node.compress * work
        if work and entry.seconds is not None:
            seconds, joules = entry.seconds, self._node.power * entry.seconds
        self._account.rx += self._node.rx * payload.bits
        self._account.compress += joules
        if work:
            payload = self._maker(entry).shrink(entry, payload)
        self._not_before(began + seconds, partial(self._finish, request, payload, served))

    def _maker(self, entry: ForwardingEntry) -> Payloads | RealData:
        return self._real if entry in self._real else self._payloads

    def _decode(self, entry: ForwardingEntry, receiver: Receiver, payload: Payload, served: int) -> None:
        began = self._clock.now()
        decoded = self._real.decode(entry.content, payload) if entry in self._real else None
        self._account.compress += self._node.power * entry.decode_seconds

        def deliver() -> None:
            receiver(payload, served)
            if decoded is not None:
                self._real.receive(entry, decoded)

        self._not_before(began + entry.decode_seconds, deliver)

    def _not_before(self, when: float, action: Callable[[], None]) -> None:
        """The real work counts towards the modelled time."""
        if when > self._clock.now():
            self._clock.at(when, action)
        else:
            action()

    def _finish(self, request: _Request, payload: Payload, served: int) -> None:
        self._account.tx += self._node.tx * payload.bits
        request.receiver(payload, served)
        fill = self._fills.get(request.entry.content)
        if fill and fill[0] is request:
            del self._fills[request.entry.content]
            for waiting in fill[1:]:
                self._hit(waiting, payload)
            if not self._ignoring:
                self._keep(request, payload, served)

    def _keep(self, request: _Request, payload: Payload, served: int) -> None:
        if request.entry.pinned:
            self._cache.pin(request.entry, payload)
        elif ADMISSIONS[self._settings.admission](self._settings, request.entry, request.number, served):
            self._cache.insert(request.entry, payload)
        self._account.most_cached = max(self._account.most_cached, self._cache.bits)

    def _hit(self, request: _Request, payload: Payload) -> None:
        request.receiver(payload, request.entry.position)
        self._account.hits += 1
        self._account.tx += self._node.tx * payload.bits
