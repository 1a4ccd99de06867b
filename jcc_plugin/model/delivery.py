"""Who answers the requests under a plan, and what the links and the origins are left to carry."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jcc_plugin.model import Plan, Scenario
from jcc_plugin.model.flow import Flow, flow_of
from jcc_plugin.model.forest import Flags, Floats, Ints
from jcc_plugin.model.tree_evaluator import placed
from jcc_plugin.model.trees import Trees, trees_of

SHRINKS = 0.9995  # a ratio above this is a solver's rounding


@dataclass(frozen=True)
class Delivery:
    """One period in the network model."""

    trees: Trees
    flow: Flow

    @staticmethod
    def of(scenario: Scenario, plan: Plan | None = None) -> Delivery:
        """With no plan, nothing is compressed or cached."""
        if plan is None or not plan.usable:
            trees = trees_of(scenario)
            return Delivery(trees, flow_of(trees.forest, trees.forest.untouched()))
        trees, placement = placed(scenario, plan.items, plan.copies)
        return Delivery(trees, flow_of(trees.forest, placement))

    def by_node(self, values: Floats | Flags) -> Floats:
        return np.bincount(self.trees.forest.node, values, len(self.trees.scenario.nodes)).astype(float)

    def by_content(self, values: Floats | Flags) -> Floats:
        return np.bincount(self.trees.forest.content, values, len(self.trees.table.names)).astype(float)

    @cached_property
    def requests(self) -> Floats:
        """By content."""
        return self.by_content(self.trees.forest.requests)

    @cached_property
    def popular(self) -> Ints:
        """The contents, the most requested first."""
        return np.argsort(-self.requests, kind="stable")

    @property
    def hit_ratio(self) -> float:
        return float(self.flow.hits.sum() / (self.requests.sum() or 1.0))

    @property
    def origin_bits(self) -> float:
        """What the sources send on their links."""
        below = next(iter(self.trees.forest.levels), np.zeros(0, np.int32))
        return float((self.flow.passes * self.flow.bits_in)[below].sum())

    def link_bits(self) -> dict[frozenset[str], float]:
        """In both directions."""
        forest, nodes = self.trees.forest, self.trees.scenario.nodes
        linked = np.flatnonzero(forest.parent >= 0)
        ends = np.sort([forest.node[linked], forest.node[forest.parent[linked]]], axis=0).astype(np.int64)
        links, link = np.unique(ends[0] * len(nodes) + ends[1], return_inverse=True)
        bits = np.bincount(link, (self.flow.passes * self.flow.bits_in)[linked])
        pairs = (frozenset(nodes[end].id for end in divmod(key, len(nodes))) for key in links.tolist())
        return dict(zip(pairs, bits.tolist(), strict=True))

    def cached_bits(self) -> dict[str, dict[str, float]]:
        """By node, then by content."""
        cached: dict[str, dict[str, float]] = {}
        for vertex in np.flatnonzero(self.flow.placement.copy).tolist():
            content, node = self.trees.name_of(vertex)
            cached.setdefault(node, {})[content] = self.flow.bits_out.item(vertex)
        return cached

    def tiers(self) -> dict[str, int]:
        """A cache is in tier 1 if it is the first on some path from a sink, else in tier 2 if it is the second, ..."""
        forest, nodes = self.trees.forest, self.trees.scenario.nodes
        caches, none = forest.nodes.capacity[forest.node] > 0, len(nodes) + 1
        tier = np.where(forest.requests > 0, 1, none)
        for level in reversed(forest.levels):
            np.minimum.at(tier, forest.parent[level], tier[level] + caches[level])
        least = np.full(len(nodes), none)
        np.minimum.at(least, forest.node[caches], tier[caches])
        return {node.id: tier for node, tier in zip(nodes, least.tolist(), strict=True) if tier < none}
