"""Making a Linux bridge of any Mininet switch, with `ip` alone."""

from __future__ import annotations

from typing import Any
from weakref import WeakSet

from jcc_mininet.system.kernel import tool

_BRIDGED: WeakSet[Any] = WeakSet()  # interfaces


def start_bridge(switch: Any) -> None:
    tool(switch.pid, "ip", "link", "add", "name", switch.name, "up", "type", "bridge", "mcast_snooping", 0)
    for intf in switch.intfList():
        if intf.name != "lo" and not intf.IP():
            add_port(switch, intf)


def remove_bridge(switch: Any) -> None:
    tool(switch.pid, "ip", "link", "delete", "dev", switch.name)
    _BRIDGED.difference_update(switch.intfList())


def is_bridged(switch: Any) -> bool:
    return any(intf in _BRIDGED for intf in switch.intfList())


def add_port(switch: Any, intf: Any) -> None:
    """A port that would close a loop stays out. That gives a spanning tree at once, where STP takes 30 s."""
    far = _far_end(intf)
    if far not in _BRIDGED or far.node not in _joined_to(switch):
        tool(switch.pid, "ip", "link", "set", "dev", intf.name, "master", switch.name, "up")
        _BRIDGED.add(intf)


def remove_port(switch: Any, intf: Any) -> None:
    tool(switch.pid, "ip", "link", "set", "dev", intf.name, "nomaster")
    _BRIDGED.discard(intf)


def _far_end(intf: Any) -> Any:
    return intf.link and (intf.link.intf2 if intf.link.intf1 is intf else intf.link.intf1)


def _joined_to(switch: Any) -> set[Any]:
    reached, frontier = set(), [switch]
    while frontier:
        if (node := frontier.pop()) not in reached:
            reached.add(node)
            ends = (_far_end(intf) for intf in node.intfs.values() if intf in _BRIDGED)
            frontier += [far.node for far in ends if far in _BRIDGED]
    return reached
