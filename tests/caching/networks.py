"""Small networks for the replays."""

import numpy as np

from jcc_plugin import Item, ItemPlan, Link, Node, Scenario
from jcc_plugin.caching.building import links_of, nodes_of, paths_of
from jcc_plugin.caching.timed import replay_timed


def line(caches, sizes, wires=None, *, requests=1, **link):
    """Every item goes from the last node to n0. `caches` has each node's bits, or the node itself."""
    nodes = tuple(each if isinstance(each, Node) else Node(f"n{i}", each) for i, each in enumerate(caches))
    path = tuple(node.id for node in nodes)
    links = tuple(
        Link(path[i], path[i + 1], 1e6, 0.001, wires=wires and (wires[i], wires[i]), **link)
        for i in range(len(path) - 1)
    )
    items = tuple(Item(f"k{i}", path[-1], path[0], size, requests) for i, size in enumerate(sizes))
    return Scenario(nodes, links, items), [ItemPlan(item.id, path, (1.0,) * len(path)) for item in items]


def arrays(scenario, choices, **sharing):
    return nodes_of(scenario), paths_of(scenario, choices, **sharing)


def timed(scenario, choices, at, requests, policy=None, *, sharing=None, **options):
    nodes, paths = arrays(scenario, choices, **(sharing or {}))
    return replay_timed(nodes, links_of(scenario), paths, at, requests, policy, **options)


def zipf(random, count, requests):
    weights = 1 / np.arange(1, count + 1) ** 0.8
    return random.choice(count, requests, p=weights / weights.sum())
