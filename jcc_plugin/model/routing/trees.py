"""Paths for shared content. Those of one content form a tree, however ties fall and whatever a simulator routes."""

from __future__ import annotations

from collections import defaultdict
from itertools import pairwise

import numpy as np

from jcc_plugin.errors import InputError
from jcc_plugin.model import NodePath, Scenario
from jcc_plugin.model.forest import Ints
from jcc_plugin.model.item_table import ItemTable
from jcc_plugin.model.routing.branches import Branches
from jcc_plugin.model.routing.core import PathTree, trees_from


def tree_paths(scenario: Scenario, table: ItemTable) -> tuple[list[NodePath], Ints]:
    """The distinct paths, and the number of each item's."""
    branches, nodes = Branches(scenario), table.nodes
    trees, tree_of = _core_trees(scenario, table, branches)
    trips = (tree_of[table.content] * len(nodes) + table.source[table.content]) * len(nodes) + table.sink
    _, firsts, path_of = np.unique(trips, return_index=True, return_inverse=True)
    core, paths = list(branches.core), []
    for k, content, sink in zip(
        *(a.tolist() for a in (firsts, table.content[firsts], table.sink[firsts])), strict=True
    ):
        from_sink, from_source = branches.climb(nodes[sink], source := nodes[table.source.item(content)])
        tree, foot = trees[tree_of.item(content)], branches.core.get(from_sink[-1])
        if from_sink[-1] == from_source[-1]:
            middle = from_sink[-1:]
        elif tree is None or foot is None or tree.seconds[foot] == np.inf:
            cause = f"its source, {source}, cannot be reached from its sink, {nodes[sink]}"
            raise InputError(f"item {table.id_of(k)}: {cause}")
        else:
            middle = tuple(map(core.__getitem__, tree.walk(foot)))
        paths.append(from_sink[:-1] + middle + from_source[-2::-1])
    return _grafted(scenario, table, paths, path_of) if table.paths or scenario.routes else (paths, path_of)


def _core_trees(scenario: Scenario, table: ItemTable, branches: Branches) -> tuple[list[PathTree | None], Ints]:
    """The fastest ways through the network's cycles, and which of them each content takes."""
    tree_of = np.zeros(len(table.names), np.int64)
    trees: list[PathTree | None] = [None]
    feet = np.array([branches.core.get(branches.foot(name), -1) for name in table.nodes], np.int64)[table.source]
    crossing = np.flatnonzero(feet >= 0)
    if len(crossing):
        for members, tree in trees_from(scenario, branches.core, feet[crossing], table.contents.size[crossing]):
            tree_of[crossing[members]] = len(trees)
            trees.append(tree)
    return trees, tree_of


def _grafted(
    scenario: Scenario, table: ItemTable, fastest: list[NodePath], path_of: Ints
) -> tuple[list[NodePath], Ints]:
    """Named paths stay. Any other is followed until it meets its content's tree, and then the tree is."""
    upstream: dict[int, dict[str, str]] = defaultdict(dict)
    numbers: dict[NodePath, int] = {}
    for k in sorted(range(len(table)), key=lambda k: k not in table.paths):
        tree, path = upstream[table.content.item(k)], table.paths.get(k)
        if path is None:
            path = fastest[path_of.item(k)]
            path = scenario.routes.get((path[0], path[-1]), path)
            walk = [*path[: next((i + 1 for i, node in enumerate(path) if node in tree), len(path))]]
            while walk[-1] in tree:
                walk.append(tree[walk[-1]])
            path = tuple(walk)
        for node, parent in pairwise(path):
            if node in tree:
                break
            tree[node] = parent
        path_of[k] = numbers.setdefault(path, len(numbers))
    return list(numbers), path_of
