"""The adapter's deployment, nodes and accounting, joined by links that are only a delay on a virtual clock."""

import heapq
import itertools
from functools import partial
from itertools import pairwise
from types import SimpleNamespace

from jcc_mininet.agent.commands import Table, Transfers
from jcc_mininet.agent.node import StoreAndForwardNode
from jcc_mininet.agent.payloads import SensorPayloads
from jcc_mininet.agent.reducers import thin_samples
from jcc_mininet.dataplane.circuits import Circuits
from jcc_mininet.dataplane.deployment import Deployment
from jcc_mininet.measurement import accounting
from jcc_mininet.network.view import Network, Port
from jcc_plugin.protocol import messages as wire


class VirtualClock:
    def __init__(self):
        self._now, self._timers, self._order = 0.0, [], itertools.count()

    def now(self):
        return self._now

    def at(self, when, action):
        heapq.heappush(self._timers, (when, next(self._order), action))

    def run(self):
        while self._timers:
            self._now, _, action = heapq.heappop(self._timers)
            action()


class VirtualNetwork(Circuits):
    """`ask` takes the controller's messages."""

    def __init__(self, scenario):
        self._delays = {ends: link.delay for ends, link in scenario.link_by_ends.items()}
        network = Network(dict.fromkeys(scenario.node_by_id), dict.fromkeys(self._delays, Port(0, "")))
        network.is_switch = lambda _: False
        super().__init__(network, SimpleNamespace(open=set(self._delays)), None)
        self._clock, self._transfers = VirtualClock(), []
        self.nodes = {
            name: StoreAndForwardNode(SensorPayloads(thin_samples), self._fetch, self._clock) for name in network.nodes
        }

    def ask(self, message):
        match message:
            case wire.Workload():
                self._deployment = Deployment(self._network, self._surveyor, self, message)
            case wire.PlanMessage():
                self._deployment.apply(message)
            case wire.Period():
                return self._measure(message)
        return None

    def lay(self, circuits, tables):
        for name, node in self.nodes.items():
            node.configure(tables.get(name, Table()))

    def warm(self, largest):
        pass

    def _fetch(self, circuit, item, request, receiver):
        route = self.routes[circuit]
        delay = sum(self._delays[ends] for ends in pairwise(route))

        def answer(payload, served):
            self._transfers.append((route[0], Transfers(item, circuit, 1, payload.bits, delay, delay)))
            self._clock.at(self._clock.now() + delay, partial(receiver, payload, served))

        self._clock.at(self._clock.now() + delay, partial(self.nodes[route[-1]].request, item, request, answer))

    def _measure(self, period):
        workload, start, answers = self._deployment.workload, self._clock.now(), {}

        def answered(request, payload, served):
            answers[request] = (self._clock.now() - start - period.at[request], payload.bits, served)

        for node in self.nodes.values():
            node.begin_period()
        for event in period.events:
            self._clock.at(start + event.at, partial(self.nodes[event.node].ignore_plan, event.ignore_plan))
        for request, (at, item) in enumerate(zip(period.at, period.item, strict=True)):
            sink = self.nodes[workload.items[item].sink]
            self._clock.at(start + at, partial(sink.issue, item, request, partial(answered, request)))
        self._clock.run()
        accounts = {name: node.end_period() for name, node in self.nodes.items()}
        while self._transfers:
            name, transfer = self._transfers.pop()
            accounts[name].transfers.append(transfer)
        latency, delivered, served = ([answers[request][i] for request in range(len(period.at))] for i in range(3))
        reports = accounting.node_reports(workload, self, accounts)
        received = accounting.received(workload, accounts)
        return SimpleNamespace(latency=latency, delivered=delivered, served=served, nodes=reports, received=received)
