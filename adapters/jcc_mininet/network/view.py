"""A running network in the protocol's terms: nodes by id, and the interface behind each direction of a link."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from jcc_mininet.network import ovs
from jcc_mininet.network.declared import Remarks, Shape, is_switch, members, shape_of
from jcc_mininet.network.delay_line import DelayLine
from jcc_mininet.network.programs import running_programs
from jcc_mininet.system.kernel import set_sysctl, tool
from jcc_plugin.errors import SimulatorError

Direction = tuple[str, str]  # sender, then receiver
_HELPER = "\0helper of "  # no node of a user's has such an id
_RESTART_WHEN_IDLE = "ipv4/tcp_slow_start_after_idle"


def helper_of(switch: str) -> str:
    """The id of the host that works for a switch. The protocol never sees it."""
    return _HELPER + switch


def public_id(host: str) -> str:
    return host.removeprefix(_HELPER)


def shown(host: str) -> str:
    return host if host == public_id(host) else f"the helper of {public_id(host)}"


@dataclass(frozen=True, slots=True)
class Port:
    pid: int  # of a process in its namespace
    device: str
    declared: Shape = field(default_factory=Shape)


@dataclass(frozen=True, slots=True)
class PortState:
    mac: str = ""
    mtu: int = 1500
    up: bool = False
    addresses: tuple[str, ...] = ()  # IPv4, as address/prefix
    bridging: str | None = None  # in a bridge or a spanning tree: "forwarding", "learning", "blocking", ...
    left_out: bool = False  # its node is a Linux bridge that it is no part of
    waking: bool = False  # it has a carrier, which Linux may take a second to act on


@dataclass
class Network:
    """`undo` takes back whatever a run has added or changed."""

    nodes: dict[str, Any]  # Mininet's objects
    ports: dict[Direction, Port] = field(default_factory=dict)
    forward_only: set[str] = field(default_factory=set)  # hosts that play a switch
    ovs_switches: list[str] = field(default_factory=list)
    delay_line: DelayLine | None = None
    notes: list[str] = field(default_factory=list)
    undo: ExitStack = field(default_factory=ExitStack)

    def is_switch(self, node: str) -> bool:
        return is_switch(self.nodes[node])

    def host_for(self, node: str) -> str:
        """Where this node's agent runs."""
        return helper_of(node) if self.is_switch(node) else node

    def links(self) -> list[Direction]:
        """Each link once, without those to helpers."""
        pairs = {frozenset(ends): ends for ends in reversed(self.ports) if ends == tuple(map(public_id, ends))}
        return list(pairs.values())[::-1]

    def devices(self, node: str) -> tuple[str, ...]:
        return tuple(port.device for (sender, _), port in self.ports.items() if sender == node)

    def join(self, a: str, b: str, link: Any, shapes: Iterable[Shape] = (Shape(), Shape())) -> None:
        for ends, intf, shape in zip(((a, b), (b, a)), (link.intf1, link.intf2), shapes, strict=True):
            self.ports[ends] = Port(intf.node.pid, intf.name, shape)

    def prepare_host(self, host: str) -> int:
        """Prepare a host for an agent, and give its process.

        TCP must not forget its window between requests, and a neighbour must be heard whatever the routes say.
        """
        pid: int = self.nodes[host].pid
        filters = (f"ipv4/conf/{device}/rp_filter" for device in ("all", *self.devices(host)))
        for name in (_RESTART_WHEN_IDLE, *filters) if self.nodes[host].inNamespace else ():
            with suppress(OSError):
                self.undo.callback(quietly, set_sysctl, pid, name, set_sysctl(pid, name, "0"))
        return pid

    def states(self) -> dict[Direction, PortState]:
        """Every port as it is now. One that has been deleted is down."""
        by_namespace: dict[int, dict[str, Any]] = {}
        states, tree = {}, ovs.tree_states(self.ovs_switches)
        for ends, port in self.ports.items():
            if (namespace := _namespace(port.pid, ends[0])) not in by_namespace:
                listing = json.loads(tool(port.pid, "ip", "-json", "-details", "address", "show"))
                by_namespace[namespace] = {entry["ifname"]: entry for entry in listing if entry}
            devices = by_namespace[namespace]
            own = devices.get(self.nodes[ends[0]].name, {}) if self.is_switch(ends[0]) else {}
            states[ends] = _state(devices.get(port.device, {}), own.get("linkinfo", {}).get("info_kind") == "bridge")
            if ends[0] in self.ovs_switches and states[ends].up:
                states[ends] = replace(states[ends], bridging=tree.get(port.device))
        return states

    def bytes_sent(self) -> dict[Direction, int]:
        """Each port's own counter."""
        return self._counters(8)

    def packets_sent(self) -> dict[Direction, int]:
        return self._counters(9)

    def _counters(self, column: int) -> dict[Direction, int]:
        counters: dict[int, dict[str, int]] = {}
        for port in self.ports.values():
            if port.pid not in counters:
                rows = (line.split(":") for line in Path(f"/proc/{port.pid}/net/dev").read_text().splitlines()[2:])
                counters[port.pid] = {name.strip(): int(figures.split()[column]) for name, figures in rows}
        return {ends: counters[port.pid].get(port.device, 0) for ends, port in self.ports.items()}


def quietly(action: Any, *arguments: Any) -> None:
    """Undo a change, unless what it was made to is gone."""
    with suppress(SimulatorError, OSError):
        action(*arguments)


def _namespace(pid: int, node: str) -> int:
    try:
        return Path(f"/proc/{pid}/ns/net").stat().st_ino
    except OSError as error:
        raise SimulatorError(f"node {shown(node)} is not running") from error


def _state(entry: Mapping[str, Any], in_bridge_node: bool) -> PortState:
    details = entry.get("linkinfo", {})
    bridging = details["info_slave_data"]["state"] if details.get("info_slave_kind") == "bridge" else None
    return PortState(
        mac=entry.get("address", ""),
        mtu=entry.get("mtu", 1500),
        up={"UP", "LOWER_UP"} <= set(entry.get("flags", ())),
        addresses=tuple(f"{a['local']}/{a['prefixlen']}" for a in entry.get("addr_info", ()) if a["family"] == "inet"),
        bridging=bridging,
        left_out=in_bridge_node and bridging is None,
        waking={"LOWER_UP", "NO-CARRIER"} <= set(entry.get("flags", ())),
    )


def adopt(net: Any) -> Network:
    """View a user's `Mininet`, whose nodes keep their names."""
    nodes, links = members(net)
    network, remarks = Network({str(node.name): node for node in nodes}), Remarks()
    network.ovs_switches = ovs.real_switches(nodes)
    for program in running_programs(nodes):
        remarks.add("the script's own programs run beside JCC, so their figures include our traffic", program)
    for name, node in network.nodes.items():
        if hasattr(node, "cgroup"):
            remarks.add("a host's CPU limit does not apply to its agent", name)
    for link in links:
        a, b = str(link.intf1.node.name), str(link.intf2.node.name)
        if (a, b) in network.ports:
            remarks.add("of parallel links, only the first is used", f"{a} - {b}")
        elif a != b:
            remark = partial(remarks.add, subject=f"{a} - {b}")
            network.join(a, b, link, [shape_of(intf.params, remark) for intf in (link.intf1, link.intf2)])
    network.notes += remarks.sentences()
    return network
