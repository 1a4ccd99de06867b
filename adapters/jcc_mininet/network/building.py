"""Building a scenario's network in Mininet."""

from __future__ import annotations

from ipaddress import IPv4Address
from typing import Any

import networkx as nx

from jcc_mininet.job import Blueprint
from jcc_mininet.network.bridge import start_bridge
from jcc_mininet.network.declared import Shape
from jcc_mininet.network.delay_line import DelayLine, open_tap
from jcc_mininet.network.qdisc import shape
from jcc_mininet.network.view import Direction, Network, quietly
from jcc_mininet.system.kernel import has_netem, set_sysctl, tool

_FIRST_ADDRESS = IPv4Address("10.0.0.1")
_SMALLEST_MTU, _LARGEST_MTU = 128, 65521  # what TCP and a tap can work with
# Every interface has its own address in one subnet, and must answer for that one alone. IPv6 would only add chatter.
_SETTINGS = {
    "ipv4/conf/all/arp_ignore": "1",
    "ipv6/conf/default/disable_ipv6": "1",
}


def build(blueprint: Blueprint, seed: int) -> Network:
    """Start the network. Mininet knows the nodes by number, so any id will do."""
    from mininet.net import Mininet
    from mininet.node import Switch

    net = Mininet(controller=None, switch=Switch, build=False)
    switches = _bridgeable(blueprint)
    network = Network({}, forward_only={node.id for node in blueprint.nodes if node.forward_only} - switches)
    for number, node in enumerate(blueprint.nodes, 1):
        made = net.addSwitch(f"s{number}") if node.id in switches else net.addHost(f"h{number}", ip=None)
        network.nodes[node.id] = made
        for name, value in _SETTINGS.items():
            quietly(set_sysctl, made.pid, name, value)
    taps = _add_links(net, network, blueprint)
    net.build()
    for switch in net.switches:
        start_bridge(switch)
    if taps:
        network.delay_line = DelayLine(taps, seed)
        for ends in taps:
            declared = network.ports[ends].declared
            network.delay_line.set(ends, declared.delay or 0.0, declared.loss)
        network.notes.append(
            f"this kernel has no netem, so a user-space process delays {len(taps) // 2:,} of the links, "
            "and the plan uses their measured delay"
        )
    return network


def _bridgeable(blueprint: Blueprint) -> set[str]:
    """The switches that are on no loop of switches. The others are played by hosts, so that every link stays usable."""
    graph = nx.Graph()
    graph.add_nodes_from(node.id for node in blueprint.nodes if node.forward_only)
    graph.add_edges_from((link.a, link.b) for link in blueprint.links if link.a in graph and link.b in graph)
    return set(graph).difference(*nx.cycle_basis(graph))


def _add_links(net: Any, network: Network, blueprint: Blueprint) -> dict[Direction, int]:
    """Gives the taps of the links that the delay line must carry."""
    from mininet.link import Link

    class TapPair(Link):  # type: ignore[misc]
        def makeIntfPair(self, name1: str, name2: str, _a: object, _b: object, *nodes: Any, **_: object) -> None:
            self.taps = (open_tap(nodes[0].pid, name1), open_tap(nodes[1].pid, name2))

    netem = has_netem()
    to_be_delayed = {frozenset(event.link) for event in blueprint.events if event.link and event.delay is not None}
    taps: dict[Direction, int] = {}
    for number, link in enumerate(blueprint.links):
        sides = ((link.a, link.b), (link.b, link.a))
        delayed = bool(link.delay or link.loss) or frozenset(sides[0]) in to_be_delayed
        made = net.addLink(
            *(network.nodes[end] for end in sides[0]),
            cls=TapPair if delayed and not netem else Link,
            intfName1=f"link{number}a",
            intfName2=f"link{number}b",
            addr1=None,
            addr2=None,
        )
        if isinstance(made, TapPair):
            taps.update(zip(sides, made.taps, strict=True))
        network.join(
            link.a, link.b, made, [Shape(link.rate_from(sender), link.delay, link.loss) for sender, _ in sides]
        )
        for side, ends in enumerate(sides):
            port = network.ports[ends]
            setup = f"link set dev {port.device} mtu {min(max(link.mtu or 1500, _SMALLEST_MTU), _LARGEST_MTU)}\n"
            if not network.is_switch(ends[0]):
                setup += f"address add {_FIRST_ADDRESS + 2 * number + side}/8 dev {port.device}\n"
            tool(port.pid, "ip", "-batch", "-", script=setup)
            shape(port, link.rate_from(ends[0]), (link.delay or 0.0, link.loss) if delayed and netem else None)
    return taps
