"""From a plan's paths to connections between agents: laying them, and warming them up."""

from __future__ import annotations

import itertools
import math
import time
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import partial
from itertools import pairwise

from jcc_mininet.agent import commands
from jcc_mininet.dataplane.pool import AgentPool, Silence, Unreachable
from jcc_mininet.network.view import Direction, Network, shown
from jcc_mininet.survey.surveyor import Surveyor
from jcc_plugin.errors import SimulatorError
from jcc_plugin.model import NodePath
from jcc_plugin.model.latency import Segment

Chain = tuple[NodePath, ...]  # the routes of one path's segments, beginning at its sink

_WRITE_SECONDS = 0.002  # of the slowest link's time that one write may fill
_MOST_SEGMENTS = 44  # in the largest packet that the kernel makes
_FIRST_WINDOW = 10  # segments
_CONNECT_SECONDS = 20.0
_LONGEST_REFILL = 2.0  # seconds


class Circuits:
    """A route is the nodes that a circuit crosses, from the agent that asks to the agent that answers."""

    def __init__(self, network: Network, surveyor: Surveyor, pool: AgentPool) -> None:
        self.routes: dict[int, NodePath] = {}  # of every circuit so far
        self._network, self._surveyor, self._pool = network, surveyor, pool
        self._numbers = itertools.count(1)

    def route(self, nodes: NodePath) -> NodePath:
        """Extend a segment to the helpers of its ends."""
        first, last = (self._network.host_for(node) for node in (nodes[0], nodes[-1]))
        return tuple(dict.fromkeys((first, *nodes, last)))

    def legs(self, route: NodePath) -> list[NodePath]:
        """Cut a route at its hosts. Each part is one TCP connection."""
        hosts = [i for i, node in enumerate(route) if not self._network.is_switch(node)]
        return [route[i : j + 1] for i, j in pairwise(hosts)]

    def number(self, route: NodePath) -> int:
        self.routes[circuit := next(self._numbers)] = route
        return circuit

    def lay(self, circuits: Iterable[int], tables: Mapping[str, commands.Table]) -> None:
        """Replace what every agent knows."""
        legs = {circuit: self.legs(self.routes[circuit]) for circuit in circuits}
        ends = (end for parts in legs.values() for leg in parts for end in (leg[0], leg[-1]))
        self._pool.start_on([*(host for host, table in tables.items() if table.entries), *ends])
        parts: dict[str, list[commands.Circuit]] = defaultdict(list)
        for circuit, its_legs in legs.items():
            segments = self._write_segments(self.routes[circuit])
            for leg in its_legs:
                parts[leg[0]].append(commands.Circuit(circuit, segments, self._next_hop(leg)))
            parts[its_legs[-1][-1]].append(commands.Circuit(circuit, segments, None))
        idle = commands.Table()
        questions = {host: commands.Configure(tuple(parts[host]), tables.get(host, idle)) for host in self._pool.agents}
        self._pool.ask(questions, commands.Done)

    def warm(self, largest: Mapping[int, int]) -> None:
        """Connect, which also settles ARP, and take TCP past slow start for items of up to so many bytes."""
        probes = []
        for circuit, size in largest.items():
            segment = self._segment(self.routes[circuit])
            in_flight = min(wire.rate for wire in segment.data) * 2 * segment.request_seconds / 8
            wanted = min(size, math.ceil(4 * in_flight))
            needed = wanted > _FIRST_WINDOW * min(wire.payload for wire in segment.data) / 2
            probes.append(commands.Probe(circuit, (1, wanted, wanted) if needed else (1,)))
        self._probe(probes)
        shapers = (pipe.qdisc for pipe in self._surveyor.pipes.values())
        time.sleep(min(max((8 * q.burst / q.rate for q in shapers if q.rate), default=0.0), _LONGEST_REFILL))

    def seconds(self, route: NodePath, size: int) -> float:
        """What a request and an answer of so many bytes should take."""
        segment = self._segment(route)
        return segment.request_seconds + segment.transfer_seconds(8 * size)

    def bare(self, circuit: int) -> Segment:
        """The circuit's links alone, with nothing that a CPU adds."""
        return self._segment(self.routes[circuit], bare=True)

    def _probe(self, probes: list[commands.Probe]) -> None:
        for probe in probes:
            self._pool.send(self.routes[probe.circuit][0], probe)
        work = sum(self.seconds(self.routes[probe.circuit], size) for probe in probes for size in probe.sizes)
        answered = set()
        advice = "check the hosts' addresses and firewalls, and that the switches forward"
        try:
            for _, report in self._pool.gather(commands.Probed, len(probes), _CONNECT_SECONDS + 4 * work):
                answered.add(report.circuit)
        except Unreachable as error:
            leg = next(leg for leg in self.legs(self.routes[error.circuit]) if leg[0] == error.host)
            raise SimulatorError(f"{_no_connection(leg)} ({error}); {advice}") from error
        except Silence as error:
            route = next(self.routes[probe.circuit] for probe in probes if probe.circuit not in answered)
            raise SimulatorError(f"{_no_connection(route)} (no answer); {advice}") from error

    def _segment(self, route: NodePath, *, bare: bool = False) -> Segment:
        wire = partial(self._surveyor.wire, bare=bare)
        requests = sum(wire(ends).request for ends in pairwise(route))
        return Segment(0, len(route) - 1, tuple(map(wire, data_path(route))), requests)

    def _write_segments(self, route: NodePath) -> int:
        if any(self._surveyor.loss(ends) for ends in data_path(route)):
            return 1  # or a whole write would be lost as one
        fitting = min(wire.rate * _WRITE_SECONDS / 8 / wire.payload for wire in self._segment(route).data)
        return min(max(int(fitting), 1), _MOST_SEGMENTS)

    def _next_hop(self, leg: NodePath) -> commands.NextHop:
        entry = (leg[-1], leg[-2])
        if not (addresses := self._surveyor.states[entry].addresses):
            raise SimulatorError(f"host {shown(leg[-1])} has no IPv4 address on its link to {shown(leg[-2])}")
        port = self._pool.agents[leg[-1]].ports[self._network.ports[entry].device]
        return commands.NextHop(self._network.ports[leg[0], leg[1]].device, addresses[0].partition("/")[0], port)


def data_path(route: NodePath) -> list[Direction]:
    """The directions that items cross, in order."""
    return list(pairwise(route[::-1]))


def _no_connection(route: NodePath) -> str:
    between = f" through {', '.join(map(shown, route[1:-1]))}" if len(route) > 2 else ""
    return f"{shown(route[0])} cannot connect to {shown(route[-1])}{between}"
