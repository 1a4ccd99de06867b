"""The eviction rules.

Each keeps a queue. The two LFUs move a content from there to a heap on (count, stamp) at its first hit.
"""

from __future__ import annotations

from typing import Any

from jcc_plugin.caching.kernels.compiling import part
from jcc_plugin.caching.kernels.layout import ICLFU, LFU, LRU, NONE, SIEVE, Store


@part
def touch(store: Store, index: int) -> None:
    """Tell the policy of a hit."""
    slot, rule = store.slots[index], store.eviction
    if slot["pinned"]:
        return
    cache = store.caches[slot["cache"]]
    if rule == LRU or rule == LFU:  # noqa: SIM109 - a tuple here is slower to compile
        cache["clock"] += 1
        slot["stamp"] = cache["clock"]
    if rule == LRU:
        _unlink(store, index)
        _append(store, index)
    elif rule == SIEVE:
        slot["count"] = 1
    elif rule >= LFU:
        if slot["count"] == 0:
            _unlink(store, index)
            slot["place"] = cache["entries"]
            cache["entries"] += 1
        slot["count"] += 1
        _settle(store, index, slot["place"])


@part
def insert(store: Store, index: int) -> None:
    """Keep a content, and evict others if it is not pinned."""
    slot, rule = store.slots[index], store.eviction
    cache = store.caches[slot["cache"]]
    slot["held"] = 1
    cache["bits"] += slot["bits"]
    if not slot["pinned"]:
        cache["used"] += slot["weight"]
        cache["clock"] += 1
        slot["stamp"] = cache["clock"]
        slot["count"] = 0
        if rule != ICLFU:
            make_room(store, slot["cache"])
        _append(store, index)
        if rule == ICLFU:
            make_room(store, slot["cache"])
    if cache["bits"] > cache["peak"]:
        cache["peak"] = cache["bits"]


@part
def make_room(store: Store, node: int) -> None:
    """Evict until the policy part fits its room."""
    cache, slots = store.caches[node], store.slots
    while cache["used"] > cache["room"]:
        if cache["oldest"] == NONE:
            victim = store.heap[cache["base"]]
            cache["entries"] -= 1
            _settle(store, store.heap[cache["base"] + cache["entries"]], 0)
        else:
            victim = cache["oldest"]
            if store.eviction == SIEVE:
                victim = victim if cache["hand"] == NONE else cache["hand"]
                while slots[victim]["count"]:
                    slots[victim]["count"] = 0
                    victim = cache["oldest"] if victim == cache["newest"] else slots[victim]["newer"]
                cache["hand"] = slots[victim]["newer"]
            _unlink(store, victim)
        slot = slots[victim]
        slot["held"] = 0
        cache["used"] -= slot["weight"]
        cache["bits"] -= slot["bits"]


@part
def begin(store: Store) -> None:
    """Shrink what the last period left to the room that this one has."""
    for node in range(len(store.caches)):
        make_room(store, node)
        store.caches[node]["peak"] = store.caches[node]["bits"]


@part
def _append(store: Store, index: int) -> None:
    slot = store.slots[index]
    cache = store.caches[slot["cache"]]
    slot["older"] = cache["newest"]
    slot["newer"] = NONE
    if cache["newest"] == NONE:
        cache["oldest"] = index
    else:
        store.slots[cache["newest"]]["newer"] = index
    cache["newest"] = index


@part
def _unlink(store: Store, index: int) -> None:
    slot = store.slots[index]
    cache, older, newer = store.caches[slot["cache"]], slot["older"], slot["newer"]
    if older == NONE:
        cache["oldest"] = newer
    else:
        store.slots[older]["newer"] = newer
    if newer == NONE:
        cache["newest"] = older
    else:
        store.slots[newer]["older"] = older


@part
def _settle(store: Store, index: int, place: int) -> None:
    """Put a slot in its cache's heap, where `place` is vacant, and move it up or down to where it belongs."""
    slots, heap = store.slots, store.heap
    slot = slots[index]
    cache = store.caches[slot["cache"]]
    base = cache["base"]
    while True:
        other = (place - 1) >> 1
        if place == 0 or _goes_first(slots[heap[base + other]], slot):
            other = 2 * place + 1
            if other + 1 < cache["entries"] and _goes_first(slots[heap[base + other + 1]], slots[heap[base + other]]):
                other += 1
            if other >= cache["entries"] or _goes_first(slot, slots[heap[base + other]]):
                break
        heap[base + place] = heap[base + other]
        slots[heap[base + place]]["place"] = place
        place = other
    heap[base + place] = index
    slot["place"] = place


@part
def _goes_first(one: Any, other: Any) -> Any:
    return one["count"] < other["count"] or (one["count"] == other["count"] and one["stamp"] < other["stamp"])
