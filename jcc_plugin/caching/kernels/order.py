"""Requests one after another, each answered before the next."""

from __future__ import annotations

from jcc_plugin.caching.kernels.admission import admits
from jcc_plugin.caching.kernels.eviction import begin, insert, touch
from jcc_plugin.caching.kernels.layout import Ints, Positions, Store
from jcc_plugin.caching.kernels.prefetch import prefetch

_AHEAD = 8  # requests


def serve_in_order(store: Store, start: Ints, items: Ints, served: Positions) -> None:
    """Write the position that served each request: the path's length if the source made the content."""
    begin(store)
    for request in range(len(items)):
        if request + 3 * _AHEAD < len(items):
            # Each of these three reads needs the one before it, and would else wait for main memory.
            prefetch(store.first_keeper, items[request + 3 * _AHEAD])
            prefetch(start, items[request + 3 * _AHEAD])
            prefetch(store.keepers, store.first_keeper[items[request + 2 * _AHEAD]])
            item = items[request + _AHEAD]
            for keeper in range(store.first_keeper[item], store.first_keeper[item + 1]):
                prefetch(store.slots, store.keepers[keeper]["slot"])
        item = items[request]
        first, end = store.first_keeper[item], store.first_keeper[item + 1]
        server = first
        while server < end and not store.slots[store.keepers[server]["slot"]]["held"]:
            server += 1
        if server < end:
            touch(store, store.keepers[server]["slot"])
            served[request] = store.keepers[server]["position"]
            store.keepers[server]["hits"] += 1
        else:
            served[request] = start[item + 1] - start[item]
        for keeper in range(first, server):
            if admits(store, item, request, keeper, server):
                insert(store, store.keepers[keeper]["slot"])
