"""Naming things in messages, and finding the node that a workload means."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from itertools import islice

from jcc_plugin.errors import InputError
from jcc_plugin.model import Scenario

_MOST_COMPARED = 20_000


def quoted(value: object) -> str:
    """A value from a file, short and with its control characters escaped."""
    if isinstance(value, dict | list | tuple):
        return "a table of keys" if isinstance(value, dict) else "a list"
    if isinstance(value, int) and abs(value) > 10**30:
        return "a huge number"
    text = repr(value[:200] if isinstance(value, str) else value)
    return text if len(text) <= 70 else f"{text[:66]}..."


def closest(word: str, choices: Iterable[str], likeness: float = 0.8) -> str | None:
    """The choice that `word` may be a slip for, in any letter case."""
    from difflib import get_close_matches

    known = {choice.lower(): choice for choice in islice(choices, _MOST_COMPARED)}
    return next((known[match] for match in get_close_matches(word[:100].lower(), known, 1, likeness)), None)


def nearest(word: str, choices: Iterable[str]) -> str:
    """The end of a message that offers the closest of `choices`, or else the first few."""
    known = list(islice(choices, _MOST_COMPARED))
    if close := closest(word, known, 0.6):
        return f"; did you mean {quoted(close)}?"
    shown = ", ".join(map(quoted, known[:16]))
    return f"; choose from {shown}{', ...' if len(known) > 16 else ''}" if known else ""


class Network:
    """A topology, indexed for looking nodes up."""

    def __init__(self, topology: Scenario) -> None:
        self.topology = topology
        self.nodes = topology.node_by_id

    def find(self, name: str) -> str:
        """The node with this id, or else the only one with this label."""
        if name in self.nodes:
            return name
        holders = self._by_label.get(name, [])
        if len(holders) > 1:
            raise InputError(f"the label {quoted(name)} is on the nodes {', '.join(holders[:8])}: use one of these ids")
        if not holders:
            raise InputError(f"unknown node {quoted(name)}{nearest(name, [*self.nodes, *self._by_label])}")
        return holders[0]

    def knows(self, name: str) -> bool:
        return name in self.nodes or name in self._by_label

    @cached_property
    def _by_label(self) -> dict[str, list[str]]:
        holders: dict[str, list[str]] = {}
        for node in self.topology.nodes:
            if node.label is not None:
                holders.setdefault(node.label, []).append(node.id)
        return holders

    @cached_property
    def neighbours(self) -> dict[str, list[str]]:
        result: dict[str, list[str]] = {name: [] for name in self.nodes}
        for link in self.topology.links:
            result[link.a].append(link.b)
            result[link.b].append(link.a)
        return result

    def parents(self, root: str) -> dict[str, str]:
        """Each node that `root` reaches, nearest first, with the next node on a shortest way back."""
        found, queue, neighbours = {root: root}, [root], self.neighbours
        for node in queue:
            for other in neighbours[node]:
                if other not in found:
                    found[other] = node
                    queue.append(other)
        return found

    @cached_property
    def part_of(self) -> dict[str, str]:
        """For each node, the first node of its connected part."""
        result: dict[str, str] = {}
        for name in self.nodes:
            if name not in result:
                result.update(dict.fromkeys(self.parents(name), name))
        return result

    @cached_property
    def hosts(self) -> list[str]:
        """The nodes that can run an agent, in the connected part that has most of them."""
        parts: dict[str, list[str]] = {}
        for node in self.topology.nodes:
            if not node.forward_only:
                parts.setdefault(self.part_of[node.id], []).append(node.id)
        return max(parts.values(), key=len, default=[])
