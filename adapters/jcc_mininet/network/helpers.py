"""What a network gets for the length of a run: helper hosts, and addresses for ports that have none.

A helper does a switch's caching and compression, since no program can run in a switch's data path.
"""

from __future__ import annotations

import secrets
from collections.abc import Iterator, Mapping
from ipaddress import IPv4Address, IPv4Interface
from typing import Any

from jcc_mininet.network.ovs import leave_out_of_tree
from jcc_mininet.network.view import Direction, Network, PortState, helper_of, quietly
from jcc_mininet.system.kernel import tool
from jcc_plugin.errors import SimulatorError

_FALLBACK = "10.0.0.0/8"
_FIRST_LENT = IPv4Address("169.254.1.1")


def add_helpers(network: Network, switches: list[str]) -> None:
    from mininet.link import Link
    from mininet.node import Host, UserSwitch

    states = network.states()
    taken = {IPv4Interface(address).ip for state in states.values() for address in state.addresses}
    for name in switches:
        near = (
            address for ends in _hosts_around(network, name) if ends in states for address in states[ends].addresses
        )
        subnet = IPv4Interface(next(near, _FALLBACK)).network
        address = next((subnet[-i] for i in range(2, subnet.num_addresses) if subnet[-i] not in taken), None)
        if address is None:
            raise SimulatorError(f"the subnet {subnet} has no free address for a host that helps switch {name}")
        taken.add(address)
        switch, label = network.nodes[name], f"jcc{secrets.token_hex(4)}"
        host = Host(label)
        network.undo.callback(host.terminate)
        link = Link(host, switch, intfName1=f"{label}h", intfName2=f"{label}s")
        network.undo.callback(_unplug, switch, link)
        network.nodes[helper_of(name)] = host
        network.join(helper_of(name), name, link)
        tool(host.pid, "ip", "address", "add", f"{address}/{subnet.prefixlen}", "dev", link.intf1.name)
        if isinstance(switch, UserSwitch) or getattr(switch, "datapath", None) == "user":
            # Such a switch does not fill in the checksums that a veth leaves out.
            quietly(tool, host.pid, "ethtool", "--offload", link.intf1.name, "tx", "off")
        if hasattr(switch, "attach"):
            switch.attach(link.intf2)
        else:
            tool(switch.pid, "ip", "link", "set", "dev", link.intf2.name, "master", switch.name)
        if name in network.ovs_switches:
            leave_out_of_tree(link.intf2.name)


def lend_addresses(network: Network, states: Mapping[Direction, PortState]) -> bool:
    """Give each port of a host that has no IPv4 address a link-local one, and say whether there was any."""
    lacking = [
        network.ports[ends]
        for ends, state in states.items()
        if state.up and not state.addresses and not network.is_switch(ends[0])
    ]
    for number, port in enumerate(lacking):
        where = (f"{_FIRST_LENT + number}/32", "dev", port.device)
        tool(port.pid, "ip", "address", "add", *where)
        network.undo.callback(quietly, tool, port.pid, "ip", "address", "delete", *where)
    return bool(lacking)


def _unplug(switch: Any, link: Any) -> None:
    if hasattr(switch, "detach"):
        quietly(switch.detach, link.intf2)
    quietly(tool, switch.pid, "ip", "link", "delete", "dev", link.intf2.name)
    switch.delIntf(link.intf2)


def _hosts_around(network: Network, switch: str) -> Iterator[Direction]:
    """The ports of hosts that reach this switch through switches alone, nearest first."""
    reached = [switch]
    for node in reached:
        for sender, receiver in network.ports:
            if receiver == node and sender not in reached:
                if network.is_switch(sender):
                    reached.append(sender)
                else:
                    yield sender, receiver
