"""A workload and its plans, checked against the network and handed to the agents."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import networkx as nx

from jcc_mininet.agent.commands import ForwardingEntry
from jcc_mininet.agent.framing import LARGEST_ITEM
from jcc_mininet.dataplane.circuits import Chain, Circuits
from jcc_mininet.network.helpers import add_helpers
from jcc_mininet.network.view import Direction, Network, helper_of
from jcc_mininet.survey.surveyor import Surveyor
from jcc_plugin.model import ItemPlan, NodePath
from jcc_plugin.model.latency import payload_bytes
from jcc_plugin.model.validation import choice_faults, coverage_faults, ratio_faults
from jcc_plugin.protocol.codec import ProtocolError
from jcc_plugin.protocol.messages import Assignment, PlanMessage, WorkItem, Workload

_SAMPLED_ITEMS = 32


class Deployment:
    def __init__(self, network: Network, surveyor: Surveyor, circuits: Circuits, workload: Workload) -> None:
        self.workload = workload
        self.abilities = {node.id: node for node in workload.nodes}
        self.used: set[Direction] = set()  # by the plan in force, as far as they are up
        self._network, self._surveyor, self._circuits = network, surveyor, circuits
        self._plan: PlanMessage | None = None
        _refuse(self._workload_faults())
        ends = {end for item in workload.items for end in (item.source, item.sink)}
        self._active = {node.id for node in workload.nodes if node.cache > 0 or node.min_ratio < 1}
        active = ends | self._active
        network.forward_only -= active
        if switches := [node for node in network.nodes if node in active and network.is_switch(node)]:
            add_helpers(network, switches)

    def likely_chains(self) -> Iterator[Chain]:
        """Some of the paths that are likely to be used."""
        graph = nx.Graph(ends for ends in self._network.links() if ends in self._surveyor.open)
        for item in self.workload.items[:_SAMPLED_ITEMS]:
            if item.sink in graph and item.source in graph and nx.has_path(graph, item.sink, item.source):
                path = tuple(nx.shortest_path(graph, item.sink, item.source))
                storing = [node in self._active or node in (item.sink, item.source) for node in path]
                yield tuple(self._circuits.route(path[i : j + 1]) for i, j in _segment_ends(storing))

    def apply(self, plan: PlanMessage | None = None) -> None:
        """Put a plan in force, or the last one again, on new connections."""
        plan = plan or self._plan
        assert plan, "the session lets no period come before a plan"
        _refuse(self._plan_faults(plan))
        self._plan, self.used = plan, set()
        by_id = {choice.id: choice for choice in plan.items}
        entries: dict[str, list[ForwardingEntry]] = defaultdict(list)
        circuits: dict[NodePath, int] = {}
        largest: dict[int, int] = defaultdict(int)
        for number, item in enumerate(self.workload.items):
            choice = by_id[item.id]
            if not set(pairwise(choice.path)) <= self._surveyor.open:
                entries[self._network.host_for(item.sink)].append(ForwardingEntry(number, item.size, cut_off=True))
                continue
            self.used.update(pairwise(choice.path), pairwise(choice.path[::-1]))
            onward = {}
            for i, j in _segment_ends(choice.stops):
                route = self._circuits.route(choice.path[i : j + 1])
                onward[i] = circuits[route] = circuits.get(route) or self._circuits.number(route)
                largest[onward[i]] = max(largest[onward[i]], payload_bytes(item.size))
            for i, node in enumerate(choice.path):
                if choice.stops[i]:
                    arriving = math.prod(choice.ratios[:i:-1], start=item.size)
                    entry = ForwardingEntry(number, arriving, choice.ratios[i], node == choice.cache, onward.get(i))
                    entries[self._network.host_for(node)].append(entry)
        abilities = {self._network.host_for(name): node for name, node in self.abilities.items()}
        self._circuits.lay(circuits.values(), entries, abilities, plan.policy)
        self._circuits.warm(largest)

    def _can_store(self, node: str) -> bool:
        return not self._network.is_switch(node) or helper_of(node) in self._network.nodes

    def _workload_faults(self) -> Iterator[str]:
        for name in self.abilities.keys() - self._network.nodes.keys():
            yield f"the network has no node {name}"
        for item in self.workload.items:
            for name in {item.source, item.sink} - self._network.nodes.keys():
                yield f"item {item.id}: the network has no node {name}"
            if payload_bytes(item.size) > LARGEST_ITEM:
                yield f"item {item.id} is over {LARGEST_ITEM // 2**20} MiB, the most that an agent holds in memory"

    def _plan_faults(self, plan: PlanMessage) -> Iterator[str]:
        items = {item.id: item for item in self.workload.items}
        yield from coverage_faults(items.keys(), (choice.id for choice in plan.items))
        for choice in plan.items:
            yield from (f"item {choice.id}: {fault}" for fault in self._choice_faults(items[choice.id], choice))

    def _choice_faults(self, item: WorkItem, choice: Assignment) -> Iterator[str]:
        planned = ItemPlan(choice.id, choice.path, choice.ratios, choice.cache)
        yield from choice_faults(planned, item.sink, item.source, self._network.ports)
        storing = [node for node, stores in zip(choice.path, choice.stops, strict=True) if stores]
        for node in (item.sink, item.source, choice.cache):
            if node is not None and node not in storing:
                yield f"node {node} is an end of its path or caches it, so it must store and forward"
        yield from (f"node {node} only forwards" for node in storing if not self._can_store(node))
        able = self.abilities.keys() & storing
        yield from ratio_faults(planned, [self.abilities[n].min_ratio if n in able else 1.0 for n in choice.path])


def _segment_ends(storing: Sequence[bool]) -> Iterator[tuple[int, int]]:
    return pairwise(i for i, stores in enumerate(storing) if stores)


def _refuse(faults: Iterator[str]) -> None:
    if fault := next(faults, None):
        raise ProtocolError("invalid", fault)
