"""The tree-shaped parts of a network, where a path is unique and needs no search."""

from __future__ import annotations

from jcc_plugin.model import NodePath, Scenario


class Branches:
    """Prunes leaves until none is left. What remains is the `core`: the cycles, and the links between them."""

    def __init__(self, scenario: Scenario) -> None:
        neighbours: dict[str, list[str]] = {node.id: [] for node in scenario.nodes}
        for near, far in scenario.link_by_ends:
            if near != far:
                neighbours[near].append(far)
        degree = {name: len(others) for name, others in neighbours.items()}
        self._parent: dict[str, str] = {}
        pruned = [name for name in degree if degree[name] <= 1]
        for name in pruned:
            del degree[name]
            for other in neighbours[name]:
                if other in degree:
                    self._parent[name] = other
                    degree[other] -= 1
                    if degree[other] == 1:
                        pruned.append(other)
        self.core = {name: index for index, name in enumerate(degree)}
        self._depth: dict[str, int] = {}
        for name in reversed(self._parent):
            self._depth[name] = self._depth.get(self._parent[name], 0) + 1

    def foot(self, node: str) -> str:
        """Where the node's branch joins the core, or its root if there is no core."""
        while node in self._parent:
            node = self._parent[node]
        return node

    def climb(self, one: str, other: str) -> tuple[NodePath, NodePath]:
        """Walk inwards from two nodes, until the walks meet or both are at the foot of their branch."""
        walks = [one], [other]
        depth, other_depth = self._depth.get(one, 0), self._depth.get(other, 0)
        while one != other and (depth or other_depth):
            if depth >= other_depth:
                one, depth = self._parent[one], depth - 1
                walks[0].append(one)
            else:
                other, other_depth = self._parent[other], other_depth - 1
                walks[1].append(other)
        return tuple(walks[0]), tuple(walks[1])
