"""Seeded scenarios with shared content."""

from __future__ import annotations

from collections.abc import Iterator

import networkx as nx
import numpy as np

from jcc_plugin.model import Link, Node, Scenario
from jcc_plugin.model.forest import FREE, Contents
from jcc_plugin.model.item_table import ItemTable

_VERSIONS = (0.6, 0.35, 0.2)
# Kind, shape, nodes, contents, and whether copies outlive the period.
SMALL = (
    ("unit", "grid", 100, 160, True),
    ("unit", "ba", 100, 160, True),
    ("whole", "ring", 24, 60, False),
    ("whole", "tree", 40, 100, True),
    ("whole", "users", 112, 60, False),
    ("versions", "ring", 10, 20, False),
    ("versions", "tree", 13, 30, True),
    ("versions", "ring", 24, 40, False),
    ("versions", "users", 42, 30, False),
    ("free", "ring", 10, 20, False),
    ("free", "tree", 22, 40, False),
)


def small_cases(seed: int) -> Iterator[tuple[str, Scenario]]:
    """One of each kind and shape. A cache holds a few contents, which is what makes them hard."""
    for kind, shape, nodes, contents, persistent in SMALL:
        yield f"{kind}-{shape}-{nodes}", case(kind, shape, nodes, contents, persistent=persistent, seed=seed)


def case(
    kind: str,
    shape: str,
    nodes: int,
    contents: int,
    *,
    persistent: bool = False,
    seed: int = 0,
    requests: int | None = None,
    cache_share: float = 0.03,
) -> Scenario:
    """Zipf demand for one catalogue. `kind` is unit (equal sizes), whole (no compression), versions or free."""
    random = np.random.default_rng([seed, nodes, contents])
    graph, sinks, caches, sources = _network(shape, nodes, random)
    sizes = np.full(contents, 8000) if kind == "unit" else 8 * np.round(random.lognormal(10, 0.6, contents))
    compresses = kind in ("versions", "free")
    for a, b in graph.edges:
        graph.edges[a, b].update(rate=float(random.choice([1e7, 2e7, 1e8])), delay=round(random.uniform(1e-3, 8e-3), 6))

    def node(v: int) -> Node:
        room = cache_share * sizes.sum() * (1 if kind == "unit" else random.lognormal(0, 0.5))
        rx, tx, compress = random.uniform((3e-8, 1e-7, 3e-7), (7e-8, 3e-7, 1.5e-6)).tolist()
        min_ratio = float(random.choice([0.2, 0.5, 1.0])) if compresses and v in caches else 1.0
        return Node(f"n{v}", float(round(room)) if v in caches else 0.0, rx, tx, compress, min_ratio)

    popularity = 1 / np.arange(1, contents + 1) ** 0.8
    drawn = random.choice(contents, requests or 80 * contents, p=popularity / popularity.sum())
    pairs, counts = np.unique(drawn * nodes + random.choice(sinks, len(drawn)), return_counts=True)
    source_of, floor_of = random.choice(sources, contents), random.choice(_VERSIONS, nodes)
    (asked, content), names = np.unique(pairs // nodes, return_inverse=True), [f"n{v}" for v in range(nodes)]
    items = ItemTable(
        nodes=names,
        names=[f"c{c}" for c in asked.tolist()],
        contents=Contents(
            sizes[asked].astype(np.float64),
            np.full(len(asked), persistent),
            np.full(len(asked), 0 if kind == "versions" else FREE),
            (_VERSIONS,),
        ),
        source=source_of[asked],
        content=content,
        sink=pairs % nodes,
        requests=counts,
        floor=floor_of[pairs % nodes] * compresses,
    )
    links = tuple(Link(names[a], names[b], **terms) for a, b, terms in graph.edges(data=True))
    return Scenario(tuple(map(node, range(nodes))), links, items.compact(), period=1000.0, cache_power=1e-9)


def _network(shape: str, nodes: int, random: np.random.Generator) -> tuple[nx.Graph, list[int], set[int], list[int]]:
    """A graph, with its sinks, its caching nodes and its sources."""
    everyone, seed = list(range(nodes)), int(random.integers(2**31))
    if shape == "tree":
        graph = nx.full_rary_tree(3, nodes)
        return graph, [v for v in everyone if graph.degree[v] == 1], set(everyone), [0]
    if shape == "users":
        core = max(nodes // 6, 4)
        graph = nx.newman_watts_strogatz_graph(core, 2, 0.5, seed)
        graph.add_edges_from((user, int(random.integers(core))) for user in range(core, nodes))
        return graph, everyone[core:], set(range(core)), everyone[:2]
    if shape == "grid":
        side = round(nodes**0.5)
        graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, nodes // side))
    elif shape == "ba":
        graph = nx.barabasi_albert_graph(nodes, 2, seed)
    else:
        graph = nx.newman_watts_strogatz_graph(nodes, 2, 0.6, seed)
    sinks = random.choice(nodes, max(nodes // (3 if shape == "ring" else 10), 4), replace=False)
    return graph, sinks.tolist(), set(everyone), random.choice(nodes, min(nodes // 3, 20), replace=False).tolist()
