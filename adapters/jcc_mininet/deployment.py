"""A workload and its plans, checked against the network and handed to the agents."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import networkx as nx

from jcc_mininet.agent.framing import LARGEST_ITEM
from jcc_mininet.agent.orders import Duty
from jcc_mininet.calibration import Calibration
from jcc_mininet.circuits import Circuits
from jcc_mininet.network.helpers import add_helpers
from jcc_mininet.network.survey import Surveyor
from jcc_mininet.network.view import Direction, Network, helper_of
from jcc_plugin.model import NodePath
from jcc_plugin.model.evaluator import TOLERANCE
from jcc_plugin.model.latency import payload_bytes
from jcc_plugin.protocol.codec import ProtocolError
from jcc_plugin.protocol.messages import Assignment, PlanMessage, WorkItem, Workload

_CALIBRATED_ITEMS = 32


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
        add_helpers(network, [node for node in network.nodes if node in active and network.is_switch(node)])

    def calibrate(self, calibration: Calibration) -> None:
        """Time the agents, on the paths that are likely to be used."""
        graph = nx.Graph(ends for ends in self._network.links() if ends in self._surveyor.open)
        chains = []
        for item in self.workload.items[:_CALIBRATED_ITEMS]:
            if item.sink in graph and item.source in graph and nx.has_path(graph, item.sink, item.source):
                path = tuple(nx.shortest_path(graph, item.sink, item.source))
                stops = [node in self._active or node in (item.sink, item.source) for node in path]
                chains.append(tuple(self._circuits.route(path[i : j + 1]) for i, j in _stretches(stops)))
        sizes = sorted(payload_bytes(item.size) for item in self.workload.items)
        calibration.run(chains, sizes[len(sizes) // 2] if sizes else 1)

    def apply(self, plan: PlanMessage | None = None) -> None:
        """Put a plan in force, or the last one again, on new connections."""
        plan = plan or self._plan
        assert plan, "the session lets no period come before a plan"
        _refuse(self._plan_faults(plan))
        self._plan, self.used = plan, set()
        by_id = {choice.id: choice for choice in plan.items}
        duties: dict[str, list[Duty]] = defaultdict(list)
        circuits: dict[NodePath, int] = {}
        largest: dict[int, int] = defaultdict(int)
        for number, item in enumerate(self.workload.items):
            choice = by_id[item.id]
            if not set(pairwise(choice.path)) <= self._surveyor.open:
                duties[self._network.host_for(item.sink)].append(Duty(number, item.size, cut_off=True))
                continue
            self.used.update(pairwise(choice.path), pairwise(choice.path[::-1]))
            onward = {}
            for i, j in _stretches(choice.stops):
                route = self._circuits.route(choice.path[i : j + 1])
                onward[i] = circuits[route] = circuits.get(route) or self._circuits.number(route)
                largest[onward[i]] = max(largest[onward[i]], payload_bytes(item.size))
            for i, node in enumerate(choice.path):
                if choice.stops[i]:
                    arriving = math.prod(choice.ratios[:i:-1], start=item.size)
                    duty = Duty(number, arriving, choice.ratios[i], node == choice.cache, onward.get(i))
                    duties[self._network.host_for(node)].append(duty)
        abilities = {self._network.host_for(name): node for name, node in self.abilities.items()}
        self._circuits.lay(circuits.values(), duties, abilities, lru=plan.policy == "lru")
        self._circuits.warm(largest)

    def _can_stop(self, node: str) -> bool:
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
        if sorted(choice.id for choice in plan.items) != sorted(items):
            yield "the plan must have each item of the workload once"
        for choice in plan.items:
            yield from (f"item {choice.id}: {fault}" for fault in self._choice_faults(items[choice.id], choice))

    def _choice_faults(self, item: WorkItem, choice: Assignment) -> Iterator[str]:
        path = choice.path
        if (path[0], path[-1]) != (item.sink, item.source) or len(set(path)) < len(path):
            yield "its path must run from its sink to its source, and visit no node twice"
        for a, b in pairwise(path):
            if (a, b) not in self._network.ports:
                yield f"there is no link {a} - {b}"
        if not (choice.stops[0] and choice.stops[-1]):
            yield "both ends of its path must be stops"
        for node, stop, ratio in zip(path, choice.stops, choice.ratios, strict=True):
            least = self.abilities[node].min_ratio if stop and node in self.abilities else 1.0
            if stop and not self._can_stop(node):
                yield f"node {node} only forwards"
            if ratio < least * (1 - TOLERANCE):
                yield f"the ratio {ratio:g} at node {node} is under {least:g}"
        if choice.cache is not None and not (choice.cache in path and choice.stops[path.index(choice.cache)]):
            yield f"its cache, {choice.cache}, is no stop of its path"


def _stretches(stops: Sequence[bool]) -> Iterator[tuple[int, int]]:
    return pairwise(i for i, stop in enumerate(stops) if stop)


def _refuse(faults: Iterator[str]) -> None:
    if fault := next(faults, None):
        raise ProtocolError("invalid", fault)
