"""What caches hold between periods, and how a period's caches start from that."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import TypedDict

import numpy as np
from numpy.typing import NDArray

from jcc_plugin.caching.kernels.layout import CACHE, KEEPER, LFU, NONE, SLOT, Store
from jcc_plugin.caching.paths import Flags, Floats, Ints, Nodes, Paths, sums
from jcc_plugin.caching.policy import ADMISSIONS, EVICTIONS, Policy

_MOST_BITS = 2.0**53  # an unlimited cache still counts in integers


@dataclass(frozen=True)
class Holdings:
    """One row for each content in each cache. The default is empty caches."""

    node: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    content: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    bits: Floats = field(default_factory=lambda: np.zeros(0))
    pinned: Flags = field(default_factory=lambda: np.zeros(0, np.bool_))
    persistent: Flags = field(default_factory=lambda: np.zeros(0, np.bool_))
    # The policy's own state:
    count: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    stamp: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    behind_hand: Flags = field(default_factory=lambda: np.zeros(0, np.bool_))

    def where(self, rows: Flags | Ints) -> Holdings:
        return Holdings(*(getattr(self, column.name)[rows] for column in fields(self)))


class Outcome(TypedDict):
    step_hits: Ints
    peak_bits: Floats
    holdings: Holdings


class Caches:
    """The caches of one period, as kernels read them. Of `before`, they take what is persistent and still fits."""

    def __init__(self, nodes: Nodes, paths: Paths, policy: Policy | None, before: Holdings | None, seed: int) -> None:
        before = Holdings() if before is None else before.where(before.persistent)
        steps = np.flatnonzero(paths.stores & (paths.copy | (nodes.cache[paths.node] > 0)))
        items = paths.item[steps]
        # A slot for each content at each node that could keep it, or already does.
        contents = np.concatenate((before.content, paths.content[items]))
        span = int(contents.max(initial=0)) + 1
        keys, found = np.unique(np.concatenate((before.node, paths.node[steps])) * span + contents, return_inverse=True)
        old, new = found[: len(before.node)], found[len(before.node) :]
        self._steps, self._content = len(paths.node), keys % span
        self._persistent = np.ones(len(keys), np.bool_)
        self._persistent[new] = paths.persistent[items]

        slots = _in_cache_lines(len(keys))
        slots["cache"], slots["first"] = keys // span, NONE
        slots["bits"][old] = before.bits
        slots["bits"][new] = paths.bits[steps]
        slots["weight"] = _weight(slots["bits"])
        slots["pinned"][new[paths.copy[steps]]] = 1

        caches = np.zeros(len(nodes.cache), CACHE)
        caches["base"] = np.searchsorted(keys, np.arange(len(caches)) * span)
        if policy is not None:
            pinned = sums(slots["cache"], slots["weight"] * slots["pinned"], len(caches))
            caches["room"] = np.maximum(_whole(nodes.cache) - pinned.astype(np.int64), 0)
        room = caches["room"][paths.node[steps]]
        keeps = (slots["pinned"][new] == 1) | (slots["weight"][new] <= room)
        self.keeper_steps = steps[keeps]
        first_keeper = np.searchsorted(self.keeper_steps, paths.start)
        keepers = np.zeros(len(self.keeper_steps), KEEPER)
        keepers["slot"], keepers["position"] = new[keeps], paths.position[self.keeper_steps]
        if policy is not None and policy.admission == "probcache":
            keepers["room_below"] = _room_below(room[keeps], keepers["position"], items[keeps], first_keeper)

        policy = policy or Policy(ADMISSIONS[0], EVICTIONS[0])
        rules = ADMISSIONS.index(policy.admission), EVICTIONS.index(policy.eviction)
        self.store = Store(caches, slots, np.zeros(len(slots), np.int64), keepers, first_keeper, *rules, int(seed))
        stays = (slots["weight"][old] == _weight(before.bits)) & (~before.pinned | (slots["pinned"][old] == 1))
        self._restore(before.where(stays), old[stays])

    def outcome(self) -> Outcome:
        step_hits = np.zeros(self._steps, np.int64)
        step_hits[self.keeper_steps] = self.store.keepers["hits"]
        return Outcome(step_hits=step_hits, peak_bits=self.store.caches["peak"], holdings=self._holdings())

    def _holdings(self) -> Holdings:
        index = np.flatnonzero(self.store.slots["held"])
        held = self.store.slots[index]
        hand = self.store.caches["hand"][held["cache"]]
        return Holdings(
            held["cache"].astype(np.int64),
            self._content[index],
            held["bits"],
            held["pinned"] == 1,
            self._persistent[index],
            held["count"],
            held["stamp"],
            (hand != NONE) & (held["stamp"] < self.store.slots["stamp"][hand]),
        )

    def _restore(self, held: Holdings, index: Ints) -> None:
        caches, slots = self.store.caches, self.store.slots
        slots["held"][index] = 1
        caches["bits"] = sums(held.node, slots["bits"][index], len(caches))
        free = slots["pinned"][index] == 0
        held, index = held.where(free), index[free]
        slots["count"][index], slots["stamp"][index] = held.count, held.stamp
        np.add.at(caches["used"], held.node, slots["weight"][index])
        np.maximum.at(caches["clock"], held.node, held.stamp)
        # In the order of eviction, which is also a valid heap.
        rank = held.count * (self.store.eviction >= LFU)
        order = np.lexsort((held.stamp, rank, held.node))
        queued, heaped = order[rank[order] == 0], order[rank[order] > 0]
        self._restore_queues(held.where(queued), index[queued])
        node, index = held.node[heaped], index[heaped]
        caches["entries"] = np.bincount(node, minlength=len(caches))
        slots["place"][index] = place = np.arange(len(index)) - np.searchsorted(node, node)
        self.store.heap[caches["base"][node] + place] = index

    def _restore_queues(self, held: Holdings, index: Ints) -> None:
        caches, slots = self.store.caches, self.store.slots
        oldest, newest = np.diff(held.node, prepend=NONE) != 0, np.diff(held.node, append=NONE) != 0
        slots["older"][index] = np.where(oldest, NONE, np.roll(index, 1))
        slots["newer"][index] = np.where(newest, NONE, np.roll(index, -1))
        hand = ~held.behind_hand & ~oldest & np.roll(held.behind_hand, 1)
        for name, rows in (("oldest", oldest), ("newest", newest), ("hand", hand)):
            caches[name] = NONE
            caches[name][held.node[rows]] = index[rows]


def _in_cache_lines(count: int) -> NDArray[np.void]:
    """A slot is as long as a line of the processor's cache, and is read faster if it lies in one."""
    memory = np.zeros((count + 1) * SLOT.itemsize, np.uint8)
    return memory[-memory.ctypes.data % SLOT.itemsize :][: count * SLOT.itemsize].view(SLOT)


def _whole(bits: Floats) -> Ints:
    """Policies count whole bits, so that rounding never decides an eviction."""
    return np.floor(np.minimum(bits, _MOST_BITS) + 0.5).astype(np.int64)


def _weight(bits: Floats) -> Ints:
    return np.maximum(_whole(bits), 1)


def _room_below(room: Ints, position: Ints, item: Ints, first_keeper: Ints) -> Floats:
    """For each keeper, the room from the node before it down to the sink."""
    total = np.cumsum(room)  # it may wrap around, and its differences are still right
    below = total - (total - room)[first_keeper[item]]
    adjacent = (np.roll(item, -1) == item) & (np.roll(position, -1) == position + 1)
    return np.asarray(below + np.where(adjacent, np.roll(room, -1), 0), np.float64)
