"""The simulator's end of the protocol, for a Mininet network that is running."""

from __future__ import annotations

import os
import time
from collections import defaultdict, deque

from msgspec.structs import replace

from jcc_mininet.agent import commands
from jcc_mininet.dataplane.circuits import Circuits
from jcc_mininet.dataplane.deployment import Deployment
from jcc_mininet.dataplane.pool import AgentPool
from jcc_mininet.measurement import accounting
from jcc_mininet.measurement.calibration import Calibration
from jcc_mininet.measurement.interference import Interference
from jcc_mininet.measurement.stalls import StallWatch, Timing, added_latency
from jcc_mininet.network.changes import change_link, obstacle
from jcc_mininet.network.helpers import lend_addresses
from jcc_mininet.network.view import Network
from jcc_mininet.survey.counters import Meter
from jcc_mininet.survey.other_traffic import OtherTraffic
from jcc_mininet.survey.surveyor import Surveyor
from jcc_mininet.system.kernel import allow_many_files, cpu_seconds, cpus_awake
from jcc_plugin.model import Event
from jcc_plugin.model.latency import payload_bytes
from jcc_plugin.protocol import messages
from jcc_plugin.protocol.client import Client
from jcc_plugin.protocol.codec import ProtocolError

_PULSE_SECONDS = 0.5
_HEAD_START = 0.1  # seconds for the agents to get their requests
_LONGEST_DRAIN = 10  # seconds
_MOST_REPEATS = 2
_REPEAT_SECONDS = 20.0  # that the repeats of one period may take


def serve(network: Network, reducer: str | None, endpoint: str | None = None) -> None:
    """Answer a controller until it says goodbye, and leave the network as it was."""
    allow_many_files()
    with Client(endpoint) as client:
        server = Server(network, client, reducer)
        try:
            with cpus_awake(), network.undo, server.pool, server.stalls:
                server.run()
        except ProtocolError as error:
            client.refuse(error.code, error.message)
            raise
        client.send(messages.Goodbye())


class Server:
    def __init__(self, network: Network, client: Client, reducer: str | None) -> None:
        self.pool = AgentPool(network, reducer, self._pulse)
        self.stalls = StallWatch()
        self._network, self._client = network, client
        self._surveyor = Surveyor(network, self._pulse)
        self._circuits = Circuits(network, self._surveyor, self.pool)
        self._others = OtherTraffic(network, self._surveyor, self._pulse)
        self._deployment: Deployment
        self._origin = self._pulsed_at = time.monotonic()
        self._progress = messages.Progress()
        self._fresh = False  # the last survey was made for the question that comes next
        self._stale = False  # the connections may still hold an old period's bytes, or cross a link that changed

    def run(self) -> None:
        from mininet.net import VERSION

        features = ("lru", "routes", "events", "sharing", "codecs", "data", "policies", "rehearsal")
        self._client.send(messages.Hello(simulator="mininet", version=VERSION, features=features, real_time=True))
        while not isinstance(question := self._client.receive(), messages.Goodbye):
            self._client.send(self._answer(question))
            self._others.note_silence()

    def _answer(self, question: messages.Message) -> messages.Message:
        self._pulsed_at, fresh, self._fresh = time.monotonic(), self._fresh, False
        match question:
            case messages.Survey():
                if not fresh:
                    self._survey()
                return self._surveyor.topology()
            case messages.Rehearse():
                self._fresh = fresh
                return self._others.watch()
            case messages.Workload():
                self._load(question)
            case messages.PlanMessage():
                self._apply(question)
            case messages.Period():
                return self._run(question)
        return messages.Ack(time=self._now())

    def _now(self) -> float:
        return time.monotonic() - self._origin

    def _pulse(self) -> None:
        """Tell the controller that we are alive, which fails if it is not."""
        if time.monotonic() - self._pulsed_at > _PULSE_SECONDS:
            self._pulsed_at = time.monotonic()
            self._client.send(self._progress)
            if self._network.delay_line:
                self._network.delay_line.check()

    def _tell_all(self, command: commands.Command) -> None:
        self.pool.ask(dict.fromkeys(self.pool.agents, command), commands.Done)

    def _survey(self) -> None:
        self._progress = messages.Progress(what="probing the links")
        self._surveyor.survey()

    def _load(self, workload: messages.Workload) -> None:
        self._deployment = Deployment(self._network, self._surveyor, self._circuits, workload)
        lent = lend_addresses(self._network, self._surveyor.states)
        if lent or self._network.ports.keys() - self._surveyor.states.keys():
            self._survey()
        self._progress = messages.Progress(what="timing the agents")
        calibration = Calibration(self._surveyor, self._circuits, self.pool)
        calibration.run(self._deployment.likely_chains(), (payload_bytes(item.size) for item in workload.items))
        self._network.notes += calibration.notes
        self._fresh = True

    def _apply(self, plan: messages.PlanMessage | None) -> None:
        self._progress = messages.Progress(what="connecting and warming up")
        self._deployment.apply(plan, self._pulse)
        self._stale = False

    def _run(self, period: messages.Period) -> messages.Measurements:
        workload = self._deployment.workload
        faults = [obstacle(self._network, event) for event in period.events]
        if max(period.item, default=-1) >= len(workload.items):
            faults.append("a request is for an item that the workload does not have")
        if fault := next(filter(None, faults), None):
            raise ProtocolError("invalid", fault)
        events = deque(sorted(period.events, key=lambda event: event.at))
        if self._stale:
            self._survey()
            self._apply(None)
        while events and not events[0].at:
            self._carry_out(events, running=False)
        # Only stalls decide, and we know no prediction, so a repeat cannot be a way to pick a result that fits.
        repeats = 0 if events else min(_MOST_REPEATS, int(_REPEAT_SECONDS / max(period.duration, 1.0)))
        if repeats:
            self._tell_all(commands.Checkpoint(0))
        tries = [self._measure(period, events)]
        while len(tries) <= repeats and tries[-1][1].spoilt and not self._stale:
            # Each try starts from the same caches, and the next period from what the best one left.
            self._tell_all(commands.Checkpoint(len(tries)))
            self._tell_all(commands.RollBack(0))
            tries.append(self._measure(period, events))
        measured, interference = best = min(tries, key=lambda attempt: attempt[1].stalled_share)
        if best is not tries[-1]:
            self._tell_all(commands.RollBack(tries.index(best) + 1))
        self._others.seen = any(link.foreign_bytes for link in measured.traffic)
        again = ("the machine stood still during a period, which was therefore run again",) if tries[1:] else ()
        return replace(measured, notes=again + interference.notes())

    def _measure(self, period: messages.Period, events: deque[Event]) -> tuple[messages.Measurements, Interference]:
        workload = self._deployment.workload
        self.stalls.take()
        meter, cpu_before = Meter(self._network), self._cpu_seconds()
        start = self._start(period)
        self._await_answers(period, start, events)
        end, elapsed = self._now(), meter.seconds
        cpu = {pid: seconds - cpu_before.get(pid, 0.0) for pid, seconds in self._cpu_seconds().items()}
        carried = meter.carried()
        accounts = self.pool.ask(dict.fromkeys(self.pool.agents, commands.Collect()), commands.Account)
        answers = {answer.request: answer for account in accounts.values() for answer in account.answers}
        outcomes = [answers.get(request) for request in range(len(period.at))]
        due = [self._origin + start + at for at in period.at]
        timings = (Timing(due[a.request], a.issued, a.issued + a.seconds) for a in answers.values())
        stalled = added_latency(self.stalls.take(), timings)
        if len(answers) < len(outcomes):
            self._abandon()
        interference = Interference(
            latency=sum(answer.seconds for answer in answers.values()),
            on_links=accounting.seconds_on_links(self._circuits, accounts),
            on_cpus=sum(cpu[started.pid] for started in self.pool.agents.values()),
            stalled=stalled,
            load=max([sum(cpu.values()) / len(os.sched_getaffinity(0)), *cpu.values()]) / elapsed,
        )
        measured = messages.Measurements(
            start=start,
            end=max(end, start),
            latency=tuple(answer.seconds if answer else None for answer in outcomes),
            delivered=tuple(answer.bits if answer else 0.0 for answer in outcomes),
            served=tuple(answer.served if answer else None for answer in outcomes),
            hops=accounting.hops(workload, self._circuits, accounts),
            traffic=accounting.traffic(self._circuits, accounts, carried, max(end - start, 0.0) / elapsed),
            nodes=accounting.node_reports(workload, self._circuits, accounts),
            cpu_wait=interference.cpu_wait,
            received=accounting.received(workload, accounts),
        )
        return measured, interference

    def _abandon(self) -> None:
        """Drop what is still under way and let the queues empty, or the next survey would take them for delays."""
        self._stale = True
        self._tell_all(commands.Pause())
        before = None
        for _ in range(_LONGEST_DRAIN):
            if before == (before := self._network.bytes_sent()):
                break
            self.pool.listen(time.monotonic() + 1)

    def _cpu_seconds(self) -> dict[int, float]:
        """By process: each agent, and the delay line."""
        line = self._network.delay_line
        pids = [started.pid for started in self.pool.agents.values()] + ([line.pid] if line else [])
        return {pid: cpu_seconds(pid) for pid in pids}

    def _start(self, period: messages.Period) -> float:
        sinks = [self._network.host_for(item.sink) for item in self._deployment.workload.items]
        start = self._now() + _HEAD_START + 3e-6 * len(period.at)
        requests = defaultdict(list)
        for request, (at, item) in enumerate(zip(period.at, period.item, strict=True)):
            requests[sinks[item]].append((self._origin + start + at, request, item))
        for host in self.pool.agents:
            self.pool.send(host, commands.Start(tuple(requests[host])))
        return start

    def _await_answers(self, period: messages.Period, start: float, events: deque[Event]) -> None:
        settled: dict[str, int] = {}
        last_moment = period.duration + period.drain
        while (done := sum(settled.values())) < len(period.at) and self._now() < start + last_moment:
            # The seconds show the controller that a period with long gaps has not stalled.
            self._progress = messages.Progress(done=done, total=len(period.at), what=f"{self._now() - start:.0f} s")
            next_moment = min(events[0].at if events else last_moment, last_moment, self._now() - start + 1)
            heard = self.pool.listen(self._origin + start + next_moment)
            if heard and isinstance(heard[1], commands.Settled):
                settled[heard[0]] = heard[1].count
            elif events and self._now() >= start + events[0].at:
                self._carry_out(events, running=True)
        while events:
            self._carry_out(events, running=False)

    def _carry_out(self, events: deque[Event], *, running: bool) -> None:
        """Do all that the next instant holds. If that breaks the plan, stop the clock and ask for another."""
        batch = [events.popleft()]
        while events and events[0].at == batch[0].at:
            batch.append(events.popleft())
        breaks_plan = any(event.down and event.link in self._deployment.used for event in batch)
        paused_at = time.monotonic()
        if breaks_plan and running:
            self._tell_all(commands.Pause())
        for event in batch:
            if event.link:
                change_link(self._network, event)
                self._stale |= event.down is not None
            elif event.node and (host := self._network.host_for(event.node)) in self._network.nodes:
                self.pool.start_on([host])
                self.pool.send(host, commands.IgnorePlan(bool(event.ignore_plan)))
        if breaks_plan:
            self._survey()
            self._client.send(self._surveyor.topology())
            plan = self._client.receive()
            assert isinstance(plan, messages.PlanMessage), "the session lets no other type through"
            self._apply(plan)
            self._origin += time.monotonic() - paused_at
            self._client.send(messages.Ack(time=self._now()))
            for host in self.pool.agents if running else ():
                self.pool.send(host, commands.Resume())
