"""Files and timers for one thread. Unlike asyncio's, whose timers round up to a millisecond, it keeps microseconds."""

from __future__ import annotations

import heapq
import itertools
import select
import time
from collections.abc import Callable
from typing import NoReturn


class EventLoop:
    now = staticmethod(time.monotonic)

    def __init__(self) -> None:
        self._poll = select.epoll()
        self._handlers: dict[int, Callable[[int], None]] = {}
        self._timers: list[tuple[float, int, Callable[[], object]]] = []
        self._order = itertools.count()

    def watch(self, descriptor: int, handler: Callable[[int], None], *, writing: bool = False) -> None:
        """Call `handler` with epoll's flags whenever the file can be read, or with `writing` also written."""
        change = self._poll.modify if descriptor in self._handlers else self._poll.register
        change(descriptor, select.EPOLLIN | (select.EPOLLOUT if writing else 0))
        self._handlers[descriptor] = handler

    def forget(self, descriptor: int) -> None:
        if self._handlers.pop(descriptor, None):
            self._poll.unregister(descriptor)

    def at(self, when: float, action: Callable[[], object]) -> None:
        """Do this at a time of `time.monotonic`."""
        heapq.heappush(self._timers, (when, next(self._order), action))

    def cancel_timers(self) -> None:
        self._timers.clear()

    def run(self) -> NoReturn:
        timers = self._timers
        while True:
            if timers and (wait := timers[0][0] - time.monotonic()) > 0:
                select.select([self._poll], [], [], wait)
            for descriptor, flags in self._poll.poll(0 if timers else None):
                if handler := self._handlers.get(descriptor):
                    handler(flags)
            now = time.monotonic()
            while timers and timers[0][0] <= now:
                heapq.heappop(timers)[2]()
