"""The order replay: which cache serves each request, if each is answered before the next is made."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from jcc_plugin.caching.accounts import Replay
from jcc_plugin.caching.holdings import Caches, Holdings
from jcc_plugin.caching.kernels.compiling import LazyKernel
from jcc_plugin.caching.kernels.order import serve_in_order
from jcc_plugin.caching.paths import Floats, Nodes, Paths
from jcc_plugin.caching.policy import Policy

_KERNEL = LazyKernel(serve_in_order)
_PLAIN_SECONDS = 15e-6  # for a request at one cache, uncompiled


def replay_order(
    nodes: Nodes,
    paths: Paths,
    requests: ArrayLike,
    policy: Policy | None = None,
    *,
    holdings: Holdings | None = None,
    seed: int = 0,
) -> Replay:
    """Serve the items that `requests` names, in that order.

    `policy` runs the room that the plan's copies leave. `holdings` is what the last period left, under that policy.
    """
    items = paths.checked(requests)
    caches = Caches(nodes, paths, policy, holdings, seed)
    served = np.empty(len(items), np.int32)
    lookups = len(items) * max(len(caches.keeper_steps) / max(len(paths.content), 1), 1)
    _KERNEL.for_work(lookups * _PLAIN_SECONDS)(caches.store, paths.start, items, served)
    return Replay(nodes=nodes, paths=paths, item=items, served=served, **caches.outcome())


def unqueued_latency(replay: Replay, link_seconds: Floats) -> Floats:
    """Each request's latency on idle links. `link_seconds` is, by step, the time to ask for the item and get it."""
    paths = replay.paths
    seconds = link_seconds + paths.compress_seconds
    # Position by position: one running sum over all items would round small latencies away.
    lengths = np.diff(paths.start)
    steps = paths.start[:-1]
    for position in range(1, int(lengths.max(initial=0))):
        steps, lengths = steps[lengths > position] + 1, lengths[lengths > position]
        seconds[steps] += seconds[steps - 1]
    return np.where(replay.served > 0, seconds[paths.start[replay.item] + replay.served - 1], 0.0) + paths.decoding(
        replay.item
    )
