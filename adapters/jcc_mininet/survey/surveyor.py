"""What the links really do: read from the qdiscs, checked by probing, and told in the protocol's wires."""

from __future__ import annotations

import math
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from jcc_mininet.agent.framing import CHECKSUM_BYTES, ETHERNET_HEADER, HEAD_BYTES, PACKET_HEADERS
from jcc_mininet.network.declared import Remarks
from jcc_mininet.network.qdisc import Qdisc, read_qdisc
from jcc_mininet.network.view import Direction, Network, PortState, helper_of, public_id, shown
from jcc_mininet.survey.examination import PROBING_CEILING, SLOWER, Findings, agree, examine, is_throttled
from jcc_mininet.survey.probing import Subject, is_unsteady
from jcc_mininet.system.kernel import has_netem
from jcc_plugin.model import Wire
from jcc_plugin.protocol.messages import FoundLink, FoundNode, Topology
from jcc_plugin.text.quantities import format_quantity

_NO_DELAY = 100e-6  # seconds; a bare veth takes less
_DELAY_SLACK = 300e-6
_SETTLING_SECONDS = 60.0  # a spanning tree takes 30 by default
_WAKING_SECONDS = 5.0
_NAMED_AT_MOST = 100


@dataclass(frozen=True, slots=True)
class Pipe:
    """One direction of a link."""

    qdisc: Qdisc
    mtu: int
    rate: float | None  # None where only the CPU limits it
    delay: float
    least_delay: float
    loss: float = 0.0


class Surveyor:
    """Keeps its figures from one survey to the next, unless a link has changed by more than probing can tell."""

    def __init__(self, network: Network, pulse: Callable[[], None]) -> None:
        self.states: dict[Direction, PortState] = {}
        self.pipes: dict[Direction, Pipe] = {}
        self.open: set[Direction] = set()
        self.foreign: dict[Direction, float] = {}  # bit/s of other traffic, during the last survey
        self.busy: set[Direction] = set()  # so much so that they are not probed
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
                qdisc = read_qdisc(port)
                loss = port.declared.loss if self._network.delay_line else qdisc.loss
                subjects[ends] = Subject(port, self.states[ends], qdisc, loss)
                self._pulse()
        found = examine(self._network, subjects, self._pulse)
        self.open, self.busy, self.foreign = found.open, found.busy, found.foreign
        rates = {ends: max(seen) for ends, seen in found.trains.items() if ends not in self.busy}
        unshaped = [rate for ends, rate in rates.items() if subjects[ends].qdisc.rate is None]
        self.cpu_rate = self.cpu_rate or (max(statistics.median(unshaped), PROBING_CEILING) if unshaped else None)
        first = not self.pipes
        for ends in self.open:
            self._update(ends, subjects[ends], found.delays[ends], rates.get(ends, math.inf))
        if first:
            self._compare_with_declared()
            self._name_other_traffic()
            self._name_poor_fits(found)

    def loss(self, ends: Direction) -> float:
        return self.pipes[ends].loss if ends in self.pipes else 0.0

    def wire(self, ends: Direction, *, bare: bool = False) -> Wire:
        """With `bare`, all that the CPU adds is left out."""
        pipe = self.pipes.get(ends) or Pipe(Qdisc(), self.states[ends].mtu, None, 0.0, 0.0)
        burst = pipe.qdisc.burst if pipe.rate == pipe.qdisc.rate else 0.0
        # HTB lets the packet with the checksum go unpaid, and TBF does not.
        framing = HEAD_BYTES + (PACKET_HEADERS + CHECKSUM_BYTES if pipe.qdisc.shaper == "tbf" else 0)
        delay = pipe.delay + (0.0 if bare or self._network.is_switch(ends[1]) else self.agent_seconds)
        return Wire(
            rate=pipe.rate or (math.inf if bare else self.cpu_rate or PROBING_CEILING),
            delay=delay,
            payload=pipe.mtu + ETHERNET_HEADER - PACKET_HEADERS,
            overhead=PACKET_HEADERS,
            request=delay,
            burst=max(burst - framing, 0.0),
            loss=pipe.loss,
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
        began = time.monotonic()
        while True:
            states, waited = self._network.states(), time.monotonic() - began
            waking = waited < _WAKING_SECONDS and any(state.waking for state in states.values())
            learning = any(state.bridging in ("listening", "learning") for state in states.values())
            if waited > _SETTLING_SECONDS or not (waking or learning):
                return states
            self._pulse()
            time.sleep(0.5)

    def _update(self, ends: Direction, subject: Subject, delays: list[float], probed_rate: float) -> None:
        qdisc, old = subject.qdisc, self.pipes.get(ends)
        if ends in self.busy:
            if old is None or (old.qdisc, old.mtu) != (qdisc, subject.state.mtu):
                self.pipes[ends] = Pipe(qdisc, subject.state.mtu, qdisc.rate, qdisc.delay, qdisc.delay, subject.loss)
            return
        # Probing can only show a link to be slower than its qdiscs allow.
        least, rate = delays[0], probed_rate if is_throttled(qdisc, probed_rate) else qdisc.rate
        as_read = least - qdisc.delay <= _NO_DELAY + 0.02 * qdisc.delay + 3 * qdisc.jitter
        delay = qdisc.delay if as_read else statistics.median(delays)
        new = Pipe(qdisc, subject.state.mtu, rate, delay, least, subject.loss)
        if (
            old is None
            or (old.qdisc, old.mtu) != (new.qdisc, new.mtu)
            or not math.isclose(old.least_delay, least, rel_tol=0.1, abs_tol=_DELAY_SLACK + 3 * qdisc.jitter)
            or not math.isclose(old.rate or math.inf, rate or math.inf, rel_tol=1 - SLOWER)
        ):
            self.pipes[ends] = new

    def _name_other_traffic(self) -> None:
        loads = []
        for ends in self.busy & self.open:
            rate, limit = self.foreign.get(ends, 0.0), self.pipes[ends].rate or math.inf
            # A shaper's bucket lets a little more than its rate through in a short time.
            loads.append((-min(rate / limit, 1.0), -min(rate, limit), ends))
        for share, rate, (a, b) in sorted(loads):
            figures = format_quantity(-rate, "bit/s") + (f", {-share:.0%} of its rate" if share else "")
            remark = "other traffic, the script's own, is on these links, and is predicted to go on as it was"
            self._remarks.add(remark, f"{shown(a)} -> {shown(b)} ({figures})")

    def _name_poor_fits(self, found: Findings) -> None:
        delays, trains = found.delays, found.trains
        for ends in sorted(self.open - self.busy):
            pipe, name = self.pipes[ends], f"{shown(ends[0])} -> {shown(ends[1])}"
            if pipe.rate != pipe.qdisc.rate and not agree(trains[ends]):
                remark = "the measured rate of these links is a poor fit, as their probes disagree"
                self._remarks.add(remark, name + _range(trains[ends], "bit/s"))
            if pipe.delay != pipe.qdisc.delay and is_unsteady(delays[ends], pipe.qdisc.jitter):
                remark = "the measured delay of these links is a poor fit, as their probes disagree"
                self._remarks.add(remark, name + _range(delays[ends], "s"))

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
        if declared.loss and not pipe.loss:
            found["the declared loss is not in force"] = ""
        return found


def _slack(pipe: Pipe) -> float:
    """A user-space delay is always a little long, but no delay at all is never near enough."""
    return _DELAY_SLACK if pipe.delay else 0.0


def _contrast(found: float | None, declared: float, unit: str) -> str:
    return f" ({'no limit' if found is None else format_quantity(found, unit)}, not {format_quantity(declared, unit)})"


def _range(values: list[float], unit: str) -> str:
    return f" ({format_quantity(min(values), unit)} to {format_quantity(max(values), unit)})"
