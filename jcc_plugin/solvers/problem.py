"""A scenario as flat arrays, which is how every solver reads it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jcc_plugin.model import ItemPlan, NodePath, Scenario
from jcc_plugin.model.latency import link_terms

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


class Placement(NamedTuple):
    """For each item, the route that it takes and where on that route it is cached."""

    route: Ints  # an index into `Problem.paths`
    position: Ints  # counted from the sink; the route's length means nowhere


class Problem:
    """Nodes, items, routes and hops, each numbered from 0.

    A route is one path that an item may take, and a hop is one node of one route, from the sink to the source.
    Item `k` has the routes `route_start[k]:route_start[k + 1]`, the first being its baseline's, and route `r` has
    the hops `hop_start[r]:hop_start[r + 1]`. A hop's link is the one towards the source.
    """

    def __init__(self, scenario: Scenario, paths: Sequence[Sequence[NodePath]]) -> None:
        self.scenario = scenario
        nodes, items = scenario.nodes, scenario.items
        self.capacity = _floats(node.cache for node in nodes)
        self.rx = _floats(node.rx for node in nodes)
        self.tx = _floats(node.tx for node in nodes)
        self.compress = _floats(node.compress for node in nodes)
        self.compress_time = _floats(node.compress_time for node in nodes)
        self.min_ratio = _floats(node.min_ratio for node in nodes)

        self.size = _floats(item.size for item in items)
        self.requests = _floats(item.requests for item in items)
        self.floor = _floats(item.min_fraction for item in items)

        self.paths: list[NodePath] = list(chain.from_iterable(paths))
        self.route_item, self.route_start = _groups(map(len, paths))
        self.hop_route, self.hop_start = _groups(map(len, self.paths))
        self.route_length: Ints = np.diff(self.hop_start)
        number = {node.id: index for index, node in enumerate(nodes)}
        self.hop_node: Ints = np.fromiter(map(number.__getitem__, chain.from_iterable(self.paths)), np.int64)
        self.hop_fixed, self.hop_per_bit = self._link_terms()

    @property
    def baseline_latency(self) -> float:
        """The latency with no compression and no caching."""
        item = self.route_item[self.hop_route]
        seconds = self.requests[item] * (self.hop_fixed + self.hop_per_bit * self.size[item])
        return float(seconds[self.hop_route == self.route_start[item]].sum())

    def uncached(self) -> Placement:
        """Every item on its first route, and cached nowhere."""
        route = self.route_start[:-1].copy()
        return Placement(route, self.route_length[route])

    def placement_of(self, plans: Iterable[ItemPlan]) -> Placement:
        """As much of a plan's placement as fits this problem: it may have other items or other paths."""
        by_id = {plan.id: plan for plan in plans}
        route, position = self.uncached()
        for k, item in enumerate(self.scenario.items):
            if plan := by_id.get(item.id):
                routes = range(self.route_start[k], self.route_start[k + 1])
                route[k] = next((r for r in routes if self.paths[r] == tuple(plan.path)), route[k])
                path = self.paths[route[k]]
                position[k] = path.index(plan.cache) if plan.cache in path else len(path)
        return Placement(route, position)

    def item_plans(self, placement: Placement, ratios: Floats) -> tuple[ItemPlan, ...]:
        """Put a placement, and a ratio for each hop, in the scenario's own names."""
        values, starts = ratios.tolist(), self.hop_start.tolist()
        plans = []
        for item, route, at in zip(self.scenario.items, *(part.tolist() for part in placement), strict=True):
            path = self.paths[route]
            cache = path[at] if at < len(path) else None
            plans.append(ItemPlan(item.id, path, tuple(values[starts[route] : starts[route + 1]]), cache))
        return tuple(plans)

    def _link_terms(self) -> tuple[Floats, Floats]:
        scenario = self.scenario
        fixed, per_bit = np.zeros(len(self.hop_node)), np.zeros(len(self.hop_node))
        linked = np.delete(np.arange(len(self.hop_node)), self.hop_start[1:] - 1)
        if any(link.wires is not None for link in scenario.links):
            owners = (scenario.items[k] for k in self.route_item.tolist())
            terms = [link_terms(scenario, item, path) for item, path in zip(owners, self.paths, strict=True)]
            repeat = np.arange(len(linked))
        else:
            # A plain link costs every item the same, so ask once for each.
            count = len(scenario.nodes)
            keys, repeat = np.unique(self.hop_node[linked] * count + self.hop_node[linked + 1], return_inverse=True)
            ends = ((scenario.nodes[key // count].id, scenario.nodes[key % count].id) for key in keys.tolist())
            terms = [link_terms(scenario, scenario.items[0], pair) for pair in ends]
        fixed[linked] = _floats(chain.from_iterable(term[0] for term in terms))[repeat]
        per_bit[linked] = _floats(chain.from_iterable(term[1] for term in terms))[repeat]
        return fixed, per_bit


def _floats(values: Iterable[float]) -> Floats:
    return np.fromiter(values, np.float64)


def _groups(lengths: Iterable[int]) -> tuple[Ints, Ints]:
    """For runs of the given lengths: the run of each element, and where each run starts."""
    counts = np.fromiter(lengths, np.int64)
    return np.repeat(np.arange(len(counts)), counts), np.concatenate(([0], np.cumsum(counts)))
