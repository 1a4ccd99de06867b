"""A workload and its plans, checked against the network and handed to the agents."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from itertools import islice, pairwise
from typing import TypeVar

import networkx as nx

from jcc_mininet.agent.framing import LARGEST_ITEM
from jcc_mininet.dataplane.circuits import Chain, Circuits
from jcc_mininet.dataplane.tables import Onward, copies, sharing_faults, tables
from jcc_mininet.network.helpers import add_helpers
from jcc_mininet.network.view import Direction, Network, helper_of
from jcc_mininet.survey.surveyor import Surveyor
from jcc_plugin.model import ItemPlan, NodePath
from jcc_plugin.model.latency import payload_bytes
from jcc_plugin.model.validation import choice_faults, coverage_faults, ratio_faults
from jcc_plugin.protocol.codec import ProtocolError
from jcc_plugin.protocol.messages import Assignment, PlanMessage, WorkItem, Workload

Outcome = TypeVar("Outcome")

_SAMPLED_PATHS = 32
_WATCH_SECONDS = 0.1


class Deployment:
    def __init__(self, network: Network, surveyor: Surveyor, circuits: Circuits, workload: Workload) -> None:
        self.workload = workload
        self.abilities = {node.id: node for node in workload.nodes}
        self.used: set[Direction] = set()  # by the plan in force, as far as they are up
        self._network, self._surveyor, self._circuits = network, surveyor, circuits
        self._plan: PlanMessage | None = None
        self._real = {item.content or item.id for item in workload.items if item.data is not None}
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
        pairs = dict.fromkeys((item.sink, item.source) for item in self.workload.items)
        for sink, source in islice(pairs, _SAMPLED_PATHS):
            if sink in graph and source in graph and nx.has_path(graph, sink, source):
                path = tuple(nx.shortest_path(graph, sink, source))
                storing = [node in self._active or node in (sink, source) for node in path]
                yield tuple(self._circuits.route(path[i : j + 1]) for i, j in _segment_ends(storing))

    def apply(self, plan: PlanMessage | None = None, pulse: Callable[[], None] = lambda: None) -> None:
        """Put a plan in force, or the last one again, on new connections. `pulse` is called often meanwhile."""
        plan = plan or self._plan
        assert plan, "the session lets no period come before a plan"
        _meanwhile(pulse, partial(_refuse, self._plan_faults(plan)))
        self._plan, self.used = plan, set()
        circuits: dict[NodePath, int] = {}
        ways = dict.fromkeys((choice.path, choice.stops) for choice in plan.items)
        by_way = {way: self._connect(*way, circuits) for way in ways}
        by_id = {choice.id: by_way[choice.path, choice.stops] for choice in plan.items}
        onward = [by_id[item.id] for item in self.workload.items]
        largest: dict[int, int] = defaultdict(int)
        for item, its_circuits in zip(self.workload.items, onward, strict=True):
            for circuit in (its_circuits or {}).values():
                largest[circuit] = max(largest[circuit], payload_bytes(item.size))
        by_node = _meanwhile(pulse, partial(tables, self.workload, plan, onward))
        self._circuits.lay(circuits.values(), {self._network.host_for(node): t for node, t in by_node.items()})
        self._circuits.warm(largest)

    def _connect(self, path: NodePath, storing: Sequence[bool], circuits: dict[NodePath, int]) -> Onward:
        """Give each segment of a path its circuit, which all items that cross it share."""
        if not set(pairwise(path)) <= self._surveyor.open:
            return None
        self.used.update(pairwise(path), pairwise(path[::-1]))
        onward = {}
        for i, j in _segment_ends(storing):
            route = self._circuits.route(path[i : j + 1])
            onward[i] = circuits[route] = circuits.get(route) or self._circuits.number(route)
        return onward

    def _can_store(self, node: str) -> bool:
        return not self._network.is_switch(node) or helper_of(node) in self._network.nodes

    def _workload_faults(self) -> Iterator[str]:
        for name in self.abilities.keys() - self._network.nodes.keys():
            yield f"the network has no node {name}"
        first: dict[str, WorkItem] = {}
        for item in self.workload.items:
            other = first.setdefault(item.content or item.id, item)
            if (other.size, other.persistent) != (item.size, item.persistent):
                yield f"items {other.id} and {item.id} are one content, but differ in size or persistence"
            for name in {item.source, item.sink} - self._network.nodes.keys():
                yield f"item {item.id}: the network has no node {name}"
            if payload_bytes(item.size) > LARGEST_ITEM:
                yield f"item {item.id} is over {LARGEST_ITEM // 2**20} MiB, the most that an agent holds in memory"

    def _plan_faults(self, plan: PlanMessage) -> Iterator[str]:
        items = {item.id: item for item in self.workload.items}
        yield from coverage_faults(items.keys(), (choice.id for choice in plan.items))
        for choice in plan.items:
            yield from (f"item {choice.id}: {fault}" for fault in self._choice_faults(items[choice.id], choice))
        yield from sharing_faults(items, plan)

    def _choice_faults(self, item: WorkItem, choice: Assignment) -> Iterator[str]:
        planned = ItemPlan(choice.id, choice.path, choice.ratios, choice.cache)
        yield from choice_faults(planned, item.sink, item.source, self._network.ports)
        storing = [node for node, stores in zip(choice.path, choice.stops, strict=True) if stores]
        for node in (item.sink, item.source, *copies(choice)):
            if node not in storing:
                yield f"node {node} is an end of its path or caches it, so it must store and forward"
        yield from (f"node {node} only forwards" for node in storing if not self._can_store(node))
        if (item.content or item.id) in self._real and set(pairwise(choice.path)) <= self._surveyor.open:
            encoders = (choice.coding and choice.coding.encoders) or (None,) * len(choice.path)
            if [ratio < 1 for ratio in choice.ratios] != [encoder is not None for encoder in encoders]:
                yield "it is real data, so it needs an encoder at just those nodes that shrink it"
        able = self.abilities.keys() & storing
        yield from ratio_faults(planned, [self.abilities[n].min_ratio if n in able else 1.0 for n in choice.path])


def _meanwhile(pulse: Callable[[], None], work: Callable[[], Outcome]) -> Outcome:
    """A large plan takes longer to check and lay out than the controller waits in silence."""
    with ThreadPoolExecutor(1, "jcc-tables") as pool:
        outcome = pool.submit(work)
        while not wait([outcome], _WATCH_SECONDS).done:
            pulse()
        return outcome.result()


def _segment_ends(storing: Sequence[bool]) -> Iterator[tuple[int, int]]:
    return pairwise(i for i, stores in enumerate(storing) if stores)


def _refuse(faults: Iterator[str]) -> None:
    if fault := next(faults, None):
        raise ProtocolError("invalid", fault)
