"""From what a simulator reports to a scenario that can be planned, and what changed between two reports."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from jcc_plugin.errors import InputError
from jcc_plugin.model import Link, Node, Scenario
from jcc_plugin.model.latency import Segment
from jcc_plugin.protocol.codec import ProtocolError
from jcc_plugin.protocol.messages import FoundLink, Topology
from jcc_plugin.rolling.carrying import is_open
from jcc_plugin.text.quantities import format_quantity
from jcc_plugin.verification.result import Finding


def network_from(found: Topology) -> Scenario:
    """The nodes, the links that are up, and the routes that use only those."""
    nodes = tuple(
        Node(node.id, position=node.position, forward_only=node.forward_only and not node.detour, detour=node.detour)
        for node in found.nodes
    )
    names = {node.id for node in nodes}
    if len(names) < len(nodes):
        raise ProtocolError("invalid", "two nodes of the topology have one name")
    for link in found.links:
        if link.a == link.b or not {link.a, link.b} <= names:
            raise ProtocolError("invalid", f"the link {link.a} - {link.b} does not join two nodes of the topology")
    network = Scenario(nodes, tuple(_link(link) for link in found.links if link.up))
    return replace(network, routes={(path[0], path[-1]): path for path in found.routes if is_open(network, path)})


def _link(found: FoundLink) -> Link:
    forward, backward = found.forward, found.backward
    return Link(
        found.a,
        found.b,
        rate=forward.rate,
        delay=(forward.delay + backward.delay) / 2,
        reverse_rate=backward.rate if backward.rate != forward.rate else None,
        loss=max(wire.packet_loss(wire.payload) for wire in (forward, backward)),
        mtu=found.mtu,
        kind=found.kind,
        medium=found.medium,
        origin=found.origin,
        wires=(forward, backward),
    )


def place(wanted: Scenario, network: Scenario, note: Callable[[str], None]) -> Scenario:
    """Put a scenario's demand and abilities on the network that the simulator has."""
    if absent := wanted.node_by_id.keys() - network.node_by_id.keys():
        raise ProtocolError("invalid", f"the simulator's topology lacks the node {min(absent)}")
    nodes = []
    for found in network.nodes:
        node = wanted.node_by_id.get(found.id, found)
        if found.forward_only and node.capable:
            note(f"node {node.id} only forwards in this simulation, so its cache and compression go unused")
            node = replace(node, cache=0.0, min_ratio=1.0, encodes=None)
        position = node.position or found.position
        nodes.append(replace(node, forward_only=found.forward_only, detour=found.detour, position=position))
    for item in wanted.items if any(node.forward_only for node in network.nodes) else ():
        for end in (item.source, item.sink):
            if network.node_by_id[end].forward_only:
                raise InputError(f"item {item.id}: node {end} only forwards, so it cannot be a source or a sink")
    links = tuple(_as_declared(link, wanted) for link in network.links)
    return replace(wanted, nodes=tuple(nodes), links=links, routes=network.routes)


def _as_declared(link: Link, wanted: Scenario) -> Link:
    declared = wanted.link_by_ends.get((link.a, link.b))
    if declared is None or declared.rate is None:
        return link
    link = replace(link, loss=link.loss or declared.loss)
    # ns-3 has whole bit/s only. The paper's figure must not move with that, so the rounding stays in the wires.
    forward, backward = declared.rate_from(link.a), declared.rate_from(link.b)
    rounded = abs(forward - link.rate_from(link.a)) < 1 and abs(backward - link.rate_from(link.b)) < 1
    if wanted.model == "paper" and rounded:
        return replace(link, rate=forward, reverse_rate=backward if backward != forward else None)
    return link


def changes(before: Scenario, after: Scenario, tolerance: Callable[[Link], float]) -> list[Finding]:
    """The links that failed, came up, or changed by more than their tolerance."""
    told = [(link, "came up") for link in after.links if (link.a, link.b) not in before.link_by_ends]
    for old in before.links:
        new = after.link_by_ends.get((old.a, old.b))
        if new is None:
            told.append((old, "failed"))
        elif any(abs(y - x) > tolerance(old) * x for x, y in zip(_pace(old, old.a), _pace(new, old.a), strict=True)):
            told.append((old, f"changed from {_describe(old)} to {_describe(new)}"))
    return [Finding(cause="link", message=f"link {k.a} - {k.b} {what}", where=(k.a, k.b)) for k, what in told]


def _pace(link: Link, first_sender: str) -> list[float]:
    """The times of a small and a large transfer, each way."""
    wires = link.wires or ()
    ordered = wires if link.a == first_sender else wires[::-1]
    return [Segment(0, 1, (wire,), 0.0).transfer_seconds(bits) for wire in ordered for bits in (8e3, 8e6)]


def _describe(link: Link) -> str:
    rates = " and ".join(format_quantity(rate, "bit/s") for rate in (link.rate, link.reverse_rate) if rate)
    return f"{rates}, {format_quantity(link.delay, 's')}"
