"""The order replay beside libcachesim on one cache, and beside Icarus on a tree: the same hits, and how much faster.

Icarus is not on PyPI. Its rows appear if `icarus` can be imported.
"""

from __future__ import annotations

import math
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from unittest import mock

import numpy as np

from benchmarks import harness
from jcc_plugin import Item, ItemPlan, Link, Node, Scenario
from jcc_plugin.caching.building import nodes_of, paths_of
from jcc_plugin.caching.kernels.admission import draw
from jcc_plugin.caching.order import replay_order
from jcc_plugin.caching.paths import Nodes, Paths
from jcc_plugin.caching.policy import Policy

_LIBCACHESIM = {"lru": "LRU", "fifo": "FIFO", "lfu": "LFU", "sieve": "Sieve"}
_ICARUS_EVICTIONS = {"lru": "LRU", "fifo": "FIFO", "iclfu": "IN_CACHE_LFU"}
_ICARUS_ADMISSIONS = {"lce": "LCE", "lcd": "LCD", "probcache": "PROB_CACHE"}
_ORACLE_GENERAL = np.dtype([("time", "<u4"), ("id", "<u8"), ("size", "<u4"), ("next", "<i8")])
_ROUTERS, _LEAVES, _TREE_CONTENTS = 15, range(7, 15), 5000


def _zipf(count: int, requests: int) -> np.ndarray:
    random, weights = np.random.default_rng(1), 1 / np.arange(1, count + 1) ** 0.8
    return random.permutation(count)[random.choice(count, requests, p=weights / weights.sum())]


def _timed(function: Callable[..., Any], *arguments: object) -> tuple[Any, float]:
    started = time.process_time()
    return function(*arguments), time.process_time() - started


def _hits(arrays: tuple[Nodes, Paths], requests: np.ndarray, policy: Policy) -> list[int]:
    return replay_order(*arrays, requests, policy).hits.tolist()


def _row(peer: str, policy: Policy, count: int, ours: tuple[Any, float], theirs: tuple[Any, float]) -> list[object]:
    same = "yes" if ours[0] == theirs[0] else "NO"
    return [
        peer,
        policy.name,
        f"{sum(ours[0]) / count:.1%}",
        same,
        count / ours[1],
        count / theirs[1],
        theirs[1] / ours[1],
    ]


def _one_cache(contents: int, count: int) -> Iterator[list[object]]:
    """A cache of 1% of all bytes. libcachesim runs its own C loop, over a binary file that is in memory."""
    import libcachesim

    sizes, requests = np.random.default_rng(2).integers(100, 20_000, contents), _zipf(contents, count)
    room = int(sizes.sum() // 100)
    items = tuple(Item(str(i), "source", "cache", 8.0 * size, 1) for i, size in enumerate(sizes.tolist()))
    scenario = Scenario((Node("cache", 8.0 * room), Node("source")), (Link("cache", "source", 1e9, 0.01),), items)
    arrays = nodes_of(scenario), paths_of(scenario, [ItemPlan(i.id, ("cache", "source"), (1, 1)) for i in items])
    rows = np.zeros(count, _ORACLE_GENERAL)
    rows["id"], rows["size"] = requests, sizes[requests]
    replay_order(*arrays, requests)  # compiles
    with tempfile.TemporaryDirectory() as folder:
        rows.tofile(file := Path(folder, "trace.oracleGeneral.bin"))
        for eviction, name in _LIBCACHESIM.items():
            # A hash table that suits the cache is much faster than its default.
            cache = getattr(libcachesim, name)(room, hashpower=math.ceil(math.log2(contents / 100)) + 2)
            reader = libcachesim.TraceReader(str(file), libcachesim.TraceType.ORACLE_GENERAL_TRACE)
            (missed, _), seconds = _timed(cache.process_trace, reader)
            theirs, policy = ([round(count * (1 - missed)), 0], seconds), Policy("lce", eviction)
            yield _row("libcachesim", policy, count, _timed(_hits, arrays, requests, policy), theirs)


def _route(leaf: int) -> tuple[str, ...]:
    routers = [leaf]
    while routers[-1]:
        routers.append((routers[-1] - 1) // 2)
    return (f"user{leaf}", *(f"n{router}" for router in routers), "source")


def _tree() -> tuple[Scenario, list[ItemPlan]]:
    """A binary tree of uneven caches, some of them absent. Every content is one bit."""
    routers = [Node(f"n{i}", (40, 0, 25, 60, 10)[i % 5]) for i in range(_ROUTERS)]
    nodes = (*routers, Node("source"), *(Node(f"user{leaf}") for leaf in _LEAVES))
    ends = dict.fromkeys(pair for leaf in _LEAVES for pair in zip(_route(leaf), _route(leaf)[1:], strict=False))
    items = [Item(f"{c}-{leaf}", "source", f"user{leaf}", 1, 1) for c in range(_TREE_CONTENTS) for leaf in _LEAVES]
    routes = {f"user{leaf}": _route(leaf) for leaf in _LEAVES}
    choices = [ItemPlan(item.id, routes[item.sink], (1,) * len(routes[item.sink])) for item in items]
    return Scenario(nodes, tuple(Link(*pair, 1e9, 0.001) for pair in ends), tuple(items)), choices


def _in_icarus(scenario: Scenario, requests: np.ndarray, policy: Policy) -> tuple[list[int], float]:
    """ProbCache is given our draws, which Icarus is not timed for."""
    import fnss
    from icarus.execution import DataCollector, NetworkController, NetworkModel, NetworkView
    from icarus.models.strategy import onpath
    from icarus.registry import STRATEGY

    topology = fnss.Topology([(link.a, link.b) for link in scenario.links])
    fnss.set_delays_constant(topology, 1, "ms")
    for node in scenario.nodes:
        fnss.add_stack(topology, node.id, "router", {"cache_size": int(node.cache)} if node.cache else {})
    fnss.add_stack(topology, "source", "source", {"contents": set(range(_TREE_CONTENTS))})
    model = NetworkModel(topology, {"name": _ICARUS_EVICTIONS[policy.eviction]})
    view, controller = NetworkView(model), NetworkController(model)
    hits: Counter[str] = Counter()
    now = SimpleNamespace(request=0, node="")

    class Hits(DataCollector):
        def cache_hit(self, node: str) -> None:
            hits[node] += 1

        def content_hop(self, _: str, node: str, main_path: bool = True) -> None:
            now.node = node

    with np.errstate(over="ignore"):
        used = range(len(requests) if policy.admission == "probcache" else 0)
        draws = [[draw(0, request, position) for position in range(5)] for request in used]
    positions = {name: position for leaf in _LEAVES for position, name in enumerate(_route(leaf))}
    controller.attach_collector(Hits(view))
    strategy = STRATEGY[_ICARUS_ADMISSIONS[policy.admission]](view, controller)
    events = [(scenario.items[item].sink, item // len(_LEAVES)) for item in requests.tolist()]
    with mock.patch.object(onpath, "random", SimpleNamespace(random=lambda: draws[now.request][positions[now.node]])):
        started = time.process_time()
        for now.request, (sink, content) in enumerate(events):
            strategy.process_event(0, sink, content, True)
        return [hits[node.id] for node in scenario.nodes], time.process_time() - started


def _on_a_tree(count: int) -> Iterator[list[object]]:
    scenario, choices = _tree()
    arrays = nodes_of(scenario), paths_of(scenario, choices, content=np.arange(len(choices)) // len(_LEAVES))
    requests = _zipf(_TREE_CONTENTS, count) * len(_LEAVES) + np.random.default_rng(3).integers(0, len(_LEAVES), count)
    for policy in (Policy(admission, eviction) for admission in _ICARUS_ADMISSIONS for eviction in _ICARUS_EVICTIONS):
        yield _row(
            "Icarus", policy, count, _timed(_hits, arrays, requests, policy), _in_icarus(scenario, requests, policy)
        )


def main() -> int:
    quick = harness.parser(__doc__).parse_args().quick
    rows = list(_one_cache(10_000, 500_000) if quick else _one_cache(200_000, 10_000_000))
    if find_spec("icarus"):
        rows += _on_a_tree(30_000 if quick else 500_000)
    harness.save_raw("order_replay", rows)
    print(f"{harness.hardware('numba', 'libcachesim')}\n\nRequests in a second of CPU time.\n")
    print(harness.markdown_table(["Peer", "Policy", "Hits", "The same", "JCC", "Peer", "Times faster"], rows))
    return 0 if all(row[3] == "yes" for row in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
