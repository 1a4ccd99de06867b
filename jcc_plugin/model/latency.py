"""How long an item takes on a path: exactly, packet by packet, and as the straight line that the optimiser uses."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from jcc_plugin.model import Item, Link, NodePath, Scenario, Wire

WIRELESS_KINDS = ("wifi", "lr-wpan")
Line = tuple[float, float]  # seconds for each transfer, and for each bit


def payload_bytes(bits: float) -> int:
    """The bytes that carry `bits` of content. The slack keeps rounding noise from adding a byte."""
    return max(1, math.ceil(bits / 8 - 1e-6))


@dataclass(frozen=True, slots=True)
class Segment:
    """The links between two store-and-forward nodes of a path. Packets are pipelined over them."""

    first: int  # position in the path of the end nearer the sink
    last: int
    data: tuple[Wire, ...]  # in the order that data crosses them
    request_seconds: float

    def transfer_seconds(self, bits: float) -> float:
        """The time from the sender having the item to the receiver having all of it."""
        full = min(wire.payload for wire in self.data)
        size = payload_bytes(bits)
        leading, tail = divmod(size - 1, full)
        if all(wire.burst is not None for wire in self.data):
            # Token buckets hold no packet for its own length, so only the emptiest bucket delays the item.
            owed = max((size + (leading + 1) * w.overhead - (w.burst or 0.0)) / w.rate for w in self.data)
            return sum(wire.delay for wire in self.data) + 8 * max(owed, 0.0)
        tail_arrives = first_arrives = spacing = 0.0
        for wire in self.data:
            each = _packet_seconds(wire, full)
            spacing = max(spacing, each + wire.gap)
            # The last packet, which may be short, waits on each link for the full ones ahead of it.
            link_free = first_arrives + (leading - 1) * spacing + each + wire.gap if leading else 0.0
            tail_arrives = max(tail_arrives, link_free) + _packet_seconds(wire, tail + 1) + wire.delay
            first_arrives += each + wire.delay
        return tail_arrives


def _packet_seconds(wire: Wire, payload: int) -> float:
    return wire.per_packet + 8 * max(payload + wire.overhead, wire.min_frame) / wire.rate


def _wire(link: Link, sender: str) -> Wire:
    if link.wires is None:
        raise ValueError(f"link {link.a} - {link.b} did not come from a simulator")
    return link.wires[sender != link.a]


def store_and_forward(scenario: Scenario, path: NodePath) -> list[bool]:
    """Which nodes of a path wait for the whole item before they send it on."""
    result = [True] * len(path)
    for i in range(1, len(path) - 1):
        node = scenario.node_by_id[path[i]]
        before, after = scenario.link_by_ends[path[i - 1], path[i]], scenario.link_by_ends[path[i], path[i + 1]]
        # On a shared channel a relayed packet would compete with the one behind it.
        contended = (
            before.kind in WIRELESS_KINDS
            or after.kind in WIRELESS_KINDS
            or (before.medium is not None and before.medium == after.medium)
        )
        result[i] = not node.forward_only and (node.capable or contended)
    return result


def segments(scenario: Scenario, path: NodePath) -> list[Segment]:
    """Cut a path of a simulator's network at its store-and-forward nodes, from the sink to the source."""
    result: list[Segment] | None = scenario._memo.get(path)
    if result is None:
        result = scenario._memo[path] = _cut(scenario, path)
    return result


def _cut(scenario: Scenario, path: NodePath) -> list[Segment]:
    result = []
    for first, last in pairwise(i for i, stores in enumerate(store_and_forward(scenario, path)) if stores):
        ends = list(pairwise(path[first : last + 1]))
        data = [_wire(scenario.link_by_ends[near, far], far) for near, far in reversed(ends)]
        requests = [_wire(scenario.link_by_ends[near, far], near) for near, far in ends]
        for position, side in ((last, 0), (first, len(data) + 1)):
            if detour := scenario.node_by_id[path[position]].detour:
                data.insert(side, detour)
                requests.append(detour)
        result.append(Segment(first, last, tuple(data), sum(wire.request for wire in requests)))
    return result


def link_terms(scenario: Scenario, item: Item, path: NodePath) -> tuple[Sequence[float], Sequence[float]]:
    """For each link of the path, the seconds per crossing and the seconds per bit of the model."""
    if scenario.model == "network" and len(path) > 1 and scenario.link_by_ends[path[0], path[1]].wires is not None:
        key = (item.size, item.min_fraction, tuple(path))
        terms: tuple[list[float], list[float]] | None = scenario._memo.get(key)
        if terms is None:
            terms = scenario._memo[key] = _fitted_terms(scenario, item, key[2])
        return terms
    lines = [plain_terms(scenario, near, far) for near, far in pairwise(path)]
    return [fixed for fixed, _ in lines], [per_bit for _, per_bit in lines]


def plain_terms(scenario: Scenario, near: str, far: str) -> Line:
    """Of a link that is known only by its rate and delay, for data that comes from `far`."""
    link = scenario.link_by_ends[near, far]
    return 0.0 if scenario.model == "paper" else 2 * (link.delay or 0.0), 1 / link.rate_from(far)


def _fitted_terms(scenario: Scenario, item: Item, path: NodePath) -> tuple[list[float], list[float]]:
    """Nothing inside a segment changes the item, so the segment's whole line can go on its first link."""
    fixed, per_bit = [0.0] * (len(path) - 1), [0.0] * (len(path) - 1)
    for segment in segments(scenario, path):
        fixed[segment.first], per_bit[segment.first] = _line(scenario, item.size, item.min_fraction, path, segment)
    return fixed, per_bit


def _line(scenario: Scenario, size: float, floor: float, path: NodePath, segment: Segment) -> Line:
    """The line that is exact at the full size, and at the smallest size that the data can have on the segment."""
    reachable = math.prod(scenario.node_by_id[node].least_ratio for node in path[segment.last :])
    smallest, at_full, per_bit = size * max(reachable, floor), segment.transfer_seconds(size), 0.0
    if size > smallest:
        per_bit = min(max((at_full - segment.transfer_seconds(smallest)) / (size - smallest), 0.0), at_full / size)
    return segment.request_seconds + max(at_full - per_bit * size, 0.0), per_bit


def tree_terms(scenario: Scenario, size: float, floor: float, path: NodePath) -> list[Line]:
    """`link_terms` on a simulator's network, such that paths which share a link give it the same terms.

    Each link gets what it adds to the segment that leads to it, since a content's paths may branch at a plain router.
    """
    lines = [_line(scenario, size, floor, path[i:], segments(scenario, path[i:])[0]) for i in range(len(path) - 1)]
    for i, stores in enumerate(store_and_forward(scenario, path)[1:]):
        if not stores:
            fixed, per_bit = (whole - upstream for whole, upstream in zip(lines[i], lines[i + 1], strict=True))
            at_full = max(fixed + per_bit * size, 0.0)
            per_bit = min(max(per_bit, 0.0), at_full / size)
            lines[i] = max(at_full - per_bit * size, 0.0), per_bit
    return lines
