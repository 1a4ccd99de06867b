"""What the links really do: read from the qdiscs, checked by probing, and told in the protocol's wires."""

from __future__ import annotations

import math
import statistics
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from jcc_mininet.agent.framing import CHECKSUM_BYTES, ETHERNET_HEADER, HEAD_BYTES, PACKET_HEADERS
from jcc_mininet.declared import Remarks
from jcc_mininet.network.kernel import has_netem
from jcc_mininet.network.probing import Prober, Subject
from jcc_mininet.network.qdisc import Qdisc, read_qdisc
from jcc_mininet.network.view import Direction, Network, PortState, helper_of, public_id
from jcc_plugin.model import Wire
from jcc_plugin.protocol.messages import FoundLink, FoundNode, Topology
from jcc_plugin.quantities import format_quantity

_NO_DELAY = 100e-6  # seconds; a bare veth takes less
_DELAY_SLACK = 300e-6
_PROBING_CEILING = 100e6  # bit/s; a train that comes faster may have been held up by the CPU alone
_SLOWER = 0.85  # a train this far under the qdisc's rate met some other bottleneck
_MOST_TRAINS = 10
_AGREEING_TRAINS = 3
_AGREEMENT = 0.95  # of the fastest train's rate
_SETTLING_SECONDS = 60.0  # a spanning tree takes 30 by default
_NAMED_AT_MOST = 100


@dataclass(frozen=True, slots=True)
class Pipe:
    """One direction of a link."""

    qdisc: Qdisc
    mtu: int
    rate: float | None  # None where only the CPU limits it
    delay: float
    least_delay: float


class Surveyor:
    """Keeps its figures from one survey to the next, unless a link has changed by more than probing can tell."""

    def __init__(self, network: Network, pulse: Callable[[], None]) -> None:
        self.states: dict[Direction, PortState] = {}
        self.pipes: dict[Direction, Pipe] = {}
        self.open: set[Direction] = set()
        self.agent_seconds = 0.0  # that a message spends in the agents at both ends of a connection
        self.cpu_rate: float | None = None  # bit/s over links that nothing shapes
        self._network, self._pulse = network, pulse
        self._remarks = Remarks()

    def survey(self) -> None:
        self.states = self._settled_states()
        passing = {ends for ends, state in self.states.items() if state.up and state.bridging in (None, "forwarding")}
        passing -= {ends for ends, state in self.states.items() if state.left_out}
        subjects = {}
        for ends, port in self._network.ports.items():
            if {ends, ends[::-1]} <= passing:
                subjects[ends] = Subject(port, self.states[ends], read_qdisc(port))
                self._pulse()
        prober = Prober(subjects, self._pulse)
        with prober.listening():
            delays = prober.delays()
            self.open = {ends for ends in subjects if delays[ends] and delays[ends[::-1]]}
            rates = best_rates(prober, {ends: subject.qdisc for ends, subject in subjects.items() if ends in self.open})
        unshaped = [rate for ends, rate in rates.items() if subjects[ends].qdisc.rate is None]
        self.cpu_rate = self.cpu_rate or (max(statistics.median(unshaped), _PROBING_CEILING) if unshaped else None)
        first = not self.pipes
        for ends in self.open:
            self._update(ends, subjects[ends], delays[ends], rates.get(ends, math.inf))
        if first:
            self._compare_with_declared()

    def wire(self, ends: Direction, *, bare: bool = False) -> Wire:
        """With `bare`, all that the CPU adds is left out."""
        pipe = self.pipes.get(ends) or Pipe(Qdisc(), self.states[ends].mtu, None, 0.0, 0.0)
        burst = pipe.qdisc.burst if pipe.rate == pipe.qdisc.rate else 0.0
        # HTB lets the packet with the checksum go unpaid, and TBF does not.
        framing = HEAD_BYTES + (PACKET_HEADERS + CHECKSUM_BYTES if pipe.qdisc.shaper == "tbf" else 0)
        delay = pipe.delay + (0.0 if bare or self._network.is_switch(ends[1]) else self.agent_seconds)
        return Wire(
            rate=pipe.rate or (math.inf if bare else self.cpu_rate or _PROBING_CEILING),
            delay=delay,
            payload=pipe.mtu + ETHERNET_HEADER - PACKET_HEADERS,
            overhead=PACKET_HEADERS,
            request=delay,
            burst=max(burst - framing, 0.0),
        )

    def topology(self) -> Topology:
        network = self._network
        nodes = []
        for node in network.nodes:
            if (node, helper_of(node)) in network.ports:
                nodes.append(FoundNode(id=node, detour=self._detour(node)))
            elif node == public_id(node):
                nodes.append(FoundNode(id=node, forward_only=network.is_switch(node) or node in network.forward_only))
        notes = (*network.notes, *self._remarks.sentences(_NAMED_AT_MOST))
        return Topology(nodes=tuple(nodes), links=tuple(map(self._link, network.links())), notes=notes)

    def _detour(self, switch: str) -> Wire:
        # The model has one wire for both directions, and an agent at one end only.
        wire = self.wire((helper_of(switch), switch))
        return replace(wire, delay=wire.delay + self.agent_seconds / 2, request=wire.request + self.agent_seconds / 2)

    def _link(self, ends: Direction) -> FoundLink:
        pipes = [self.pipes.get(side) for side in (ends, ends[::-1])]
        read = all(p and p.rate and p.rate == p.qdisc.rate and p.delay == p.qdisc.delay for p in pipes)
        return FoundLink(
            a=ends[0],
            b=ends[1],
            kind="veth",
            origin="read" if read else "measured",
            forward=self.wire(ends),
            backward=self.wire(ends[::-1]),
            mtu=self.states[ends].mtu,
            up=ends in self.open,
        )

    def _settled_states(self) -> dict[Direction, PortState]:
        deadline = time.monotonic() + _SETTLING_SECONDS
        while True:
            states = self._network.states()
            if time.monotonic() > deadline or not any(s.bridging in ("listening", "learning") for s in states.values()):
                return states
            self._pulse()
            time.sleep(0.5)

    def _update(self, ends: Direction, subject: Subject, delays: list[float], probed_rate: float) -> None:
        qdisc, least = subject.qdisc, delays[0]
        rate = probed_rate if _is_throttled(qdisc, probed_rate) else qdisc.rate
        as_read = abs(least - qdisc.delay) <= _NO_DELAY + 0.02 * qdisc.delay + 3 * qdisc.jitter
        new = Pipe(qdisc, subject.state.mtu, rate, qdisc.delay if as_read else statistics.median(delays), least)
        old = self.pipes.get(ends)
        if (
            old is None
            or (old.qdisc, old.mtu) != (new.qdisc, new.mtu)
            or not math.isclose(old.least_delay, least, rel_tol=0.1, abs_tol=_DELAY_SLACK + 3 * qdisc.jitter)
            or not math.isclose(old.rate or math.inf, rate or math.inf, rel_tol=1 - _SLOWER)
        ):
            self.pipes[ends] = new

    def _compare_with_declared(self) -> None:
        for a, b in self._network.links():
            name = f"{a} - {b}"
            if (a, b) in self.open:
                for remark, detail in {**self._shortfalls((b, a)), **self._shortfalls((a, b))}.items():
                    self._remarks.add(remark, name + detail)
            else:
                looped = any(s.left_out or s.bridging == "blocking" for s in (self.states[a, b], self.states[b, a]))
                why = "a spanning tree blocks them" if looped else "they are down or pass nothing"
                self._remarks.add(f"these links are not used, as {why}", name)

    def _shortfalls(self, ends: Direction) -> dict[str, str]:
        """What was asked of this direction and is not so, each with its figures."""
        declared, pipe, found = self._network.ports[ends].declared, self.pipes[ends], {}
        if declared.rate and not math.isclose(declared.rate, pipe.rate or 0.0, rel_tol=0.02):
            remark = "the declared rate is not in force, so the plan uses what was found"
            found[remark] = _contrast(pipe.rate, declared.rate, "bit/s")
        elif pipe.rate is None:
            found["nothing limits the rate of these links (that takes a TCLink with a bw), so the CPU sets it"] = ""
        if declared.delay and not math.isclose(declared.delay, pipe.delay, rel_tol=0.1, abs_tol=_slack(pipe)):
            why = "" if self._network.delay_line or has_netem() else " (this kernel has no netem)"
            remark = f"the declared delay is not in force{why}, so the plan uses the measured one"
            found[remark] = _contrast(pipe.delay, declared.delay, "s")
        if declared.loss and not (pipe.qdisc.loss or self._network.delay_line):
            found["the declared loss is not in force"] = ""
        return found


def best_rates(prober: Prober, qdiscs: Mapping[Direction, Qdisc]) -> dict[Direction, float]:
    """Each direction's fastest train. A bottleneck slows all trains alike, and the machine's stalls do not."""
    trains = {ends: [rate] for ends, rate in prober.rates(list(qdiscs)).items()}
    for _ in range(_MOST_TRAINS - 1):
        doubtful = [
            ends for ends, seen in trains.items() if _is_throttled(qdiscs[ends], max(seen)) and not _agree(seen)
        ]
        if not doubtful:
            break
        for ends, rate in prober.rates(doubtful).items():
            trains[ends].append(rate)
    return {ends: max(seen) for ends, seen in trains.items()}


def _agree(rates: list[float]) -> bool:
    return sum(rate >= _AGREEMENT * max(rates) for rate in rates) >= _AGREEING_TRAINS


def _slack(pipe: Pipe) -> float:
    """A user-space delay is always a little long, but no delay at all is never near enough."""
    return _DELAY_SLACK if pipe.delay else 0.0


def _contrast(found: float | None, declared: float, unit: str) -> str:
    return f" ({'no limit' if found is None else format_quantity(found, unit)}, not {format_quantity(declared, unit)})"


def _is_throttled(qdisc: Qdisc, probed_rate: float) -> bool:
    return probed_rate < min(_PROBING_CEILING, _SLOWER * (qdisc.rate or math.inf))
