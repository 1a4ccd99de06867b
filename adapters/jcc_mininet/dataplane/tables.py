"""From a plan to each store-and-forward node's table of forwarding entries."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

from jcc_mininet.agent.cache import weight
from jcc_mininet.agent.commands import CacheSettings, ForwardingEntry, Table
from jcc_plugin.caching.policy import parse_policy
from jcc_plugin.protocol.messages import Assignment, PlanMessage, WorkItem, Workload

Onward = Mapping[int, int] | None  # an item's circuits, by the position where each begins; None if its path is cut

_MOST_ROOM = 2.0**53  # bits


def content_names(workload: Workload) -> list[str]:
    """Agents know a content by its place in this list."""
    return list(dict.fromkeys(item.content or item.id for item in workload.items))


def copies(choice: Assignment) -> tuple[str, ...]:
    return choice.copies if choice.cache is None else (choice.cache, *choice.copies)


def sharing_faults(items: Mapping[str, WorkItem], plan: PlanMessage) -> Iterator[str]:
    """A node treats all items of one content alike."""
    first: dict[tuple[str, str], tuple[str, tuple[float, int, bool]]] = {}  # by content and node
    for choice in plan.items:
        item = items[choice.id]
        bits, pinned = item.size, copies(choice)
        for node, ratio in zip(choice.path[::-1], choice.ratios[::-1], strict=True):
            treatment = (ratio, weight(bits := bits * ratio), node in pinned)
            other, theirs = first.setdefault((item.content or item.id, node), (item.id, treatment))
            if theirs != treatment:
                yield f"items {other} and {item.id} are one content, but differ in ratio, size or copy at node {node}"


def tables(workload: Workload, plan: PlanMessage, onward: Sequence[Onward]) -> dict[str, Table]:
    """By node. `onward` follows the workload's items."""
    contents = {name: number for number, name in enumerate(content_names(workload))}
    choices = {choice.id: choice for choice in plan.items}
    pins = plan.policy == "plan"
    placed = [
        list(_entries(number, contents[item.content or item.id], item, choices[item.id], onward[number], pins))
        for number, item in enumerate(workload.items)
    ]
    policy = plan.spare if pins else plan.policy
    room = _room(workload, placed) if policy else Counter()
    entries = defaultdict(list)
    for along in placed:
        keepers = {e.position: room[node] for node, e in along if e.pinned or weight(e.leaving) <= room[node]}
        positions = tuple(keepers)
        for node, entry in along:
            entry.keepers = positions
            entry.room_below = float(sum(bits for keeper, bits in keepers.items() if keeper <= entry.position + 1))
            entries[node].append(entry)
    rules, abilities = parse_policy(policy or "lru"), {node.id: node for node in workload.nodes}
    originals = {contents[item.content or item.id]: item.data for item in workload.items if item.data is not None}
    return {
        node: Table(
            tuple(entries[node]),
            abilities.get(node),
            CacheSettings(plan.store, room[node], rules.admission, rules.eviction, plan.seed),
            {e.content: originals[e.content] for e in entries[node] if e.content in originals and _needs_original(e)},
        )
        for node in {**abilities, **entries}
    }


def _needs_original(entry: ForwardingEntry) -> bool:
    """Any node but one that only passes the bytes on."""
    return entry.position == 0 or entry.circuit is None or entry.ratio < 1


def _entries(
    number: int, content: int, item: WorkItem, choice: Assignment, onward: Onward, pins: bool
) -> Iterator[tuple[str, ForwardingEntry]]:
    coding = choice.coding
    for position, node in enumerate(choice.path):
        if choice.stops[position]:
            entry = ForwardingEntry(
                item=number,
                content=content,
                arriving=math.prod(choice.ratios[:position:-1], start=item.size),
                circuit=onward.get(position) if onward else None,
                position=position,
                ratio=choice.ratios[position],
                pinned=pins and node in copies(choice),
                persistent=item.persistent,
                cut_off=onward is None,
                seconds=coding.seconds[position] if coding else None,
                decode_seconds=coding.decode_seconds if coding else 0.0,
                encoders=tuple(filter(None, coding.encoders[position:][::-1])) if coding else (),
            )
            yield node, entry


def _room(workload: Workload, placed: list[list[tuple[str, ForwardingEntry]]]) -> Counter[str]:
    """What the plan's copies leave of each cache, whether they are filled yet or not."""
    room = Counter({node.id: math.floor(min(node.cache, _MOST_ROOM) + 0.5) for node in workload.nodes})
    pinned = {(node, e.content): weight(e.leaving) for along in placed for node, e in along if e.pinned}
    for (node, _), bits in pinned.items():
        room[node] -= bits
    return +room
