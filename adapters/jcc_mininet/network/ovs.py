"""What Open vSwitch does that the kernel does not show: its spanning tree, and its flows."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from jcc_mininet.network.bridge import is_bridged
from jcc_mininet.system.kernel import attempt

_OFCTL = ("ovs-ofctl", "--timeout=2", "--protocols=" + ",".join(f"OpenFlow1{minor}" for minor in range(6)))
_VSCTL = ("ovs-vsctl", "--timeout=2")
_LONGEST_RULE = 600  # seconds, in case we are killed


def real_switches(nodes: Iterable[Any]) -> list[str]:
    """The names of those that Open vSwitch runs. One that a Linux bridge stands in for is not among them."""
    from mininet.node import OVSSwitch

    names = [str(node.name) for node in nodes if isinstance(node, OVSSwitch) and not is_bridged(node)]
    known = {bridge["name"] for bridge in _table("Bridge", "name")} if names else set()
    return [name for name in names if name in known]


def tree_states(switches: list[str]) -> dict[str, str]:
    """By device, for the ports that take part in a spanning tree, in the words of a Linux bridge."""
    if not switches:
        return {}
    ports = {port["_uuid"]: port for port in _table("Port", "_uuid,name,other_config,status,rstp_status")}
    states = {}
    for bridge in _table("Bridge", "name,ports,stp_enable,rstp_enable"):
        protocol = "stp" if bridge["stp_enable"] else "rstp" if bridge["rstp_enable"] else None
        if protocol and bridge["name"] in switches:
            for uuid in bridge["ports"] if isinstance(bridge["ports"], list) else [bridge["ports"]]:
                if (port := ports.get(uuid)) and port["other_config"].get(f"{protocol}-enable") != "false":
                    states[port["name"]] = _stp_state(port) if protocol == "stp" else _rstp_state(port)
    return states


def leave_out_of_tree(device: str) -> None:
    """A port that can close no loop need not wait to forward."""
    attempt(*_VSCTL, "set", "Port", device, "other_config:stp-enable=false", "other_config:rstp-enable=false")


@contextmanager
def dropping(switches: list[str], ethertype: int) -> Iterator[None]:
    """Keep such frames from the switches' controller, which would learn from them and flood them."""
    match = f"priority=65535,dl_type={ethertype:#x}"
    with ExitStack() as rules:
        for name in switches:
            rules.callback(attempt, *_OFCTL, "--strict", "del-flows", name, match)
            attempt(*_OFCTL, "add-flow", name, f"{match},hard_timeout={_LONGEST_RULE},actions=drop")
        yield


def _stp_state(port: dict[str, Any]) -> str:
    return str(port["status"].get("stp_state", "listening"))


def _rstp_state(port: dict[str, Any]) -> str:
    state = str(port["rstp_status"].get("rstp_port_state", "discarding")).lower()
    if state != "discarding":
        return state
    role = port["rstp_status"].get("rstp_port_role")
    return {"Alternate": "blocking", "Backup": "blocking", "Disabled": "disabled"}.get(role, "listening")


def _table(name: str, columns: str) -> list[dict[str, Any]]:
    listed = attempt(*_VSCTL, "--format=json", f"--columns={columns}", "list", name)
    rows = [] if listed.returncode else json.loads(listed.stdout)["data"]
    return [dict(zip(columns.split(","), map(_plain, row), strict=True)) for row in rows]


def _plain(value: Any) -> Any:
    """Undo the notation of RFC 7047, in which a set of one is its member."""
    match value:
        case ["map", pairs]:
            return dict(pairs)
        case ["set", members]:
            return list(map(_plain, members))
        case ["uuid", uuid]:
            return uuid
    return value
