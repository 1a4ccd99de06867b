"""The rules that choose which content leaves a full cache. Each keeps its state in flat containers of numbers."""

from __future__ import annotations

import heapq
from collections import OrderedDict
from collections.abc import Container
from typing import ClassVar, Protocol


class Eviction(Protocol):
    adds_first: ClassVar[bool] = False  # so that the newcomer may be the one to go

    def add(self, content: int) -> None: ...

    def touch(self, content: int) -> None: ...

    def evict(self) -> int: ...

    def retain(self, contents: Container[int]) -> None:
        """Forget all others."""


class Fifo(Eviction):
    def __init__(self) -> None:
        self._queue: OrderedDict[int, None] = OrderedDict()

    def add(self, content: int) -> None:
        self._queue[content] = None

    def touch(self, content: int) -> None:
        pass

    def evict(self) -> int:
        return self._queue.popitem(last=False)[0]

    def retain(self, contents: Container[int]) -> None:
        self._queue = OrderedDict.fromkeys(content for content in self._queue if content in contents)


class Lru(Fifo):
    def touch(self, content: int) -> None:
        self._queue.move_to_end(content)


class Sieve(Eviction):
    """One queue, cut in two at the hand. Each entry says whether it was visited."""

    def __init__(self) -> None:
        self._passed: OrderedDict[int, bool] = OrderedDict()
        self._ahead: OrderedDict[int, bool] = OrderedDict()

    def add(self, content: int) -> None:
        self._ahead[content] = False

    def touch(self, content: int) -> None:
        (self._ahead if content in self._ahead else self._passed)[content] = True

    def evict(self) -> int:
        while True:
            content, visited = self._ahead.popitem(last=False)
            if visited:
                self._passed[content] = False
            self._wrap()
            if not visited:
                return content

    def retain(self, contents: Container[int]) -> None:
        self._passed, self._ahead = (
            OrderedDict(entry for entry in part.items() if entry[0] in contents) for part in (self._passed, self._ahead)
        )
        self._wrap()

    def _wrap(self) -> None:
        if not self._ahead:
            self._passed, self._ahead = self._ahead, self._passed


class Lfu(Eviction):
    """The least (count, stamp) goes. A hit only raises that rank, so the heap hears of it when the entry comes up."""

    def __init__(self) -> None:
        self._ranks: dict[int, tuple[int, int]] = {}
        self._heap: list[tuple[tuple[int, int], int]] = []
        self._clock = 0

    def add(self, content: int) -> None:
        self._clock += 1
        self._ranks[content] = (1, self._clock)
        heapq.heappush(self._heap, (self._ranks[content], content))

    def touch(self, content: int) -> None:
        self._clock += 1
        self._ranks[content] = (self._ranks[content][0] + 1, self._clock)

    def evict(self) -> int:
        while (rank := self._ranks[content := self._heap[0][1]]) != self._heap[0][0]:
            heapq.heapreplace(self._heap, (rank, content))
        del self._ranks[content]
        return heapq.heappop(self._heap)[1]

    def retain(self, contents: Container[int]) -> None:
        self._ranks = {content: rank for content, rank in self._ranks.items() if content in contents}
        self._heap = sorted((rank, content) for content, rank in self._ranks.items())


class InCacheLfu(Lfu):
    adds_first = True

    def touch(self, content: int) -> None:
        count, stamp = self._ranks[content]
        self._ranks[content] = (count + 1, stamp)


EVICTIONS: dict[str, type[Eviction]] = {"lru": Lru, "fifo": Fifo, "sieve": Sieve, "lfu": Lfu, "iclfu": InCacheLfu}
