"""Rules that choose nodes and make items, so that one workload fits any network."""

from __future__ import annotations

import random
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from typing import TypeVar

from jcc_plugin.demand.measured import DATA_KEYS
from jcc_plugin.demand.names import Network, quoted
from jcc_plugin.demand.spec import Entry
from jcc_plugin.errors import InputError

Value = TypeVar("Value")
SELECTORS = ("all", "leaves", "inner", "centre", "center")
FOR_EACH_ITEM = ("size", "min_fraction", "persistent", "versions", *DATA_KEYS)


def select(network: Network, patterns: Sequence[str]) -> list[str]:
    """The nodes that names, wildcards and the words of SELECTORS stand for. A node's own name comes first."""
    chosen: dict[str, None] = {}
    for pattern in patterns:
        if not network.knows(pattern) and pattern in SELECTORS:
            found = _by_role(network, pattern)
        elif not network.knows(pattern) and ("*" in pattern or "?" in pattern):
            wildcard = pattern.replace("[", "[[]")
            found = [
                node.id
                for node in network.topology.nodes
                if fnmatchcase(node.id, wildcard) or (node.label is not None and fnmatchcase(node.label, wildcard))
            ]
            if not found:
                raise InputError(f"no node matches {quoted(pattern)}")
        else:
            found = [network.find(pattern)]
        chosen.update(dict.fromkeys(found))
    return list(chosen)


def _by_role(network: Network, role: str) -> list[str]:
    hosts = network.hosts
    if role == "all" or not hosts:
        return hosts
    if role in ("centre", "center"):
        return [centre(network)]
    least = min(len(network.neighbours[name]) for name in hosts)
    return [name for name in hosts if (len(network.neighbours[name]) == least) == (role == "leaves")]


def centre(network: Network) -> str:
    """The host nearest the middle of a longest shortest path, which two sweeps find."""
    *_, one_end = network.parents(network.hosts[0])
    parents = network.parents(one_end)
    path = way_back(parents, next(reversed(parents)))
    return next(name for name in network.parents(path[len(path) // 2]) if not network.nodes[name].forward_only)


def way_back(parents: dict[str, str], node: str) -> list[str]:
    path = [node]
    while parents[path[-1]] != path[-1]:
        path.append(parents[path[-1]])
    return path


def demanded_items(rule: Entry, sources: list[str], sinks: list[str], first: int) -> Iterator[Entry]:
    """Items spread evenly over the sources and sinks in a seeded order, the most popular first."""
    if len(sinks) == 1:
        sources = [name for name in sources if name != sinks[0]] or sources
    count = rule.get("items", len(sources))
    seeded = random.Random(rule.get("seed", 0))
    sources, sinks = shuffled(sources, seeded), shuffled(sinks, seeded)
    shared: Entry = {key: rule[key] for key in FOR_EACH_ITEM if key in rule}
    for rank, requests in enumerate(zipf_counts(rule["requests"], count, rule.get("zipf", 0.0))):
        source, sink = sources[rank % len(sources)], sinks[rank % len(sinks)]
        if sink == source:
            sink = sinks[(rank + 1) % len(sinks)]
        yield {"id": f"item{first + rank + 1}", "source": source, "sink": sink, "requests": requests, **shared}


def shuffled(values: Sequence[Value], seeded: random.Random) -> list[Value]:
    """Sorting by random() gives the same order in every Python version, which shuffle does not promise."""
    return sorted(values, key=lambda _: seeded.random())


def zipf_counts(total: int, count: int, exponent: float) -> list[int]:
    """Share `total` among `count` ranks in proportion to rank ** -exponent, by largest remainder."""
    weights = [rank**-exponent for rank in range(1, count + 1)]
    scale = total / sum(weights)
    counts = [int(weight * scale) for weight in weights]
    for rank in sorted(range(count), key=lambda i: counts[i] - weights[i] * scale)[: max(total - sum(counts), 0)]:
        counts[rank] += 1
    return counts
