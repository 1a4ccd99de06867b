"""Shared demand as flat arrays: one tree for each content, from its source to its sinks."""

from __future__ import annotations

import math
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jcc_plugin.codecs.profile import Version
from jcc_plugin.model.queues import Queues

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Indices = NDArray[np.int32]
Flags = NDArray[np.bool_]

FREE = -1  # in place of a set of versions: any ratio will do
_ITEMS_IN_A_RUN, _MOST_THREADS = 20_000, 8


class Nodes(NamedTuple):
    """By node of the network, in the units of `Node`."""

    capacity: Floats
    rx: Floats
    tx: Floats
    compress: Floats
    compress_time: Floats
    min_ratio: Floats


class Contents(NamedTuple):
    """By content."""

    size: Floats
    persistent: Flags
    versions: Ints  # an index into `version_sets`, or FREE
    version_sets: tuple[tuple[float, ...], ...] = ()  # the fractions allowed beside 1


class Paths(NamedTuple):
    """Path `p` has the hops `start[p]:start[p + 1]`, from sink to source. A hop's link leads towards the source."""

    start: Ints
    node: Ints
    fixed: Floats  # seconds for each transfer; 0 at the source
    per_bit: Floats


class Demand(NamedTuple):
    """By item. Its sink is the first node of its path."""

    content: Ints
    path: Ints
    requests: Floats
    floor: Floats


class Placement(NamedTuple):
    """A plan, by vertex."""

    out: Floats  # the fraction of the content that leaves the vertex, or is stored there
    copy: Flags


@dataclass(frozen=True, kw_only=True)
class Codecs:
    """What the contents with measured versions add to a forest. The arrays go by vertex."""

    version_sets: tuple[tuple[Version, ...], ...]  # each largest first; the first set is empty
    row: Ints  # its content's set
    min_ratio: Floats
    speed: Floats
    power: Floats
    max_error: Floats  # the least among the items whose sink is here; infinite for no limit
    min_psnr: Floats

    @cached_property
    def table(self) -> NDArray[np.void]:
        """A row for each set. The first column, and those beyond a set's end, stand for unencoded data."""
        names = ("fraction", "error", "psnr", "encode_seconds", "decode_seconds")
        kind = np.dtype([*((name, np.float64) for name in names), ("guaranteed", np.bool_)])
        table = np.empty((len(self.version_sets), 1 + max(map(len, self.version_sets))), kind)
        table[:] = (1.0, 0.0, math.inf, 0.0, 0.0, True)
        for row, versions in zip(table, self.version_sets, strict=True):
            for column, v in enumerate(versions, 1):
                sure = v.error_kind == "guaranteed"
                row[column] = (v.fraction, v.error, v.sure_psnr, v.encode_seconds, v.decode_seconds, sure)
        return table


class NotATree(ValueError):
    """Two items of one content reach a node by different ways, or start from different sources."""

    def __init__(self, items: tuple[int, int], node: int) -> None:
        super().__init__(f"the paths of items {items[0]} and {items[1]} form no tree at node {node}")
        self.items, self.node = items, node


@dataclass(frozen=True, kw_only=True)
class Forest:
    """A vertex is one node of one content's tree.

    Content `c` has the vertices `start[c]:start[c + 1]`. The first is its source, and parents come before children.
    """

    nodes: Nodes
    contents: Contents
    start: Ints
    parent: Indices  # a vertex; -1 at a source
    node: Indices
    requests: Floats  # of the items whose sink is here
    floor: Floats  # the highest among those items
    fixed: Floats  # of the link from the parent
    per_bit: Floats
    item_vertex: Indices  # by item: its sink
    holding: float = 0.0  # joules to keep a bit for the period
    energy_budget: float = math.inf
    queues: Queues | None = None  # if waits count
    codecs: Codecs | None = None

    @property
    def min_ratio(self) -> Floats:
        """By vertex."""
        own, codecs = self.nodes.min_ratio[self.node], self.codecs
        return own if codecs is None else np.where(codecs.row, codecs.min_ratio, own)

    @property
    def compress_time(self) -> Floats:
        """By vertex: seconds for a unit of work. With measured versions, that unit is a second at speed 1."""
        own, codecs = self.nodes.compress_time[self.node], self.codecs
        return own if codecs is None else np.where(codecs.row, 1 / codecs.speed, own)

    @property
    def compress(self) -> Floats:
        """By vertex: joules for a unit of work."""
        own, codecs = self.nodes.compress[self.node], self.codecs
        return own if codecs is None else np.where(codecs.row, codecs.power / codecs.speed, own)

    def uncompressed(self) -> Forest:
        """The forest in which no node can shrink anything."""
        return replace(self, nodes=self.nodes._replace(min_ratio=np.ones(len(self.nodes.min_ratio))), codecs=None)

    @cached_property
    def content(self) -> Indices:
        """By vertex."""
        return np.repeat(np.arange(len(self.start) - 1, dtype=np.int32), np.diff(self.start))

    @cached_property
    def levels(self) -> list[Indices]:
        """The vertices at each depth, from the sources' children down."""
        depth, above = np.zeros(len(self.parent), np.int32), self.parent.copy()
        depth[above >= 0] = 1
        while len(rising := np.flatnonzero(above >= 0)):  # each round doubles the distance to `above`
            depth[rising] += depth[above[rising]]
            above[rising] = above[above[rising]]
        order = np.argsort(depth.astype(np.min_scalar_type(depth.max(initial=0))), kind="stable").astype(np.int32)
        return np.split(order, np.cumsum(np.bincount(depth))[:-1])[1:]

    @cached_property
    def demand(self) -> Floats:
        """By vertex: the requests of all the sinks in its subtree."""
        total = self.requests.copy()
        for level in reversed(self.levels):
            np.add.at(total, self.parent[level], total[level])
        return total

    def ratios(self, placement: Placement) -> Floats:
        """By vertex: the fraction that leaves it, over the fraction that reaches it."""
        arriving: Floats = np.append(placement.out, 1.0)[self.parent]
        return placement.out / arriving

    def untouched(self) -> Placement:
        """The plan that neither compresses nor caches."""
        return Placement(np.ones(len(self.node)), np.zeros(len(self.node), np.bool_))


def build_forest(
    nodes: Nodes,
    contents: Contents,
    paths: Paths,
    demand: Demand,
    *,
    holding: float = 0.0,
    energy_budget: float = math.inf,
) -> Forest:
    """Merge the paths of each content's items. Every content needs an item.

    Where paths share a vertex, its link takes the terms of one of them.

    Raises
    ------
    NotATree
    """
    merge, runs = partial(_merged, paths, _prefixes(paths, len(nodes.capacity)), demand), _runs(demand.content)
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS), "jcc-forest") as pool:
        parts = list((pool.map if len(runs) > 1 else map)(merge, runs))
    item_vertex, count = np.empty(len(demand.content), np.int32), 0
    for items, (content, parent, *_, sinks) in zip(runs, parts, strict=True):
        parent[parent >= 0] += count
        item_vertex[items], count = sinks + count, count + len(content)
    content, parent, node, fixed, per_bit = map(np.concatenate, list(zip(*parts, strict=True))[:-1])
    floor = np.zeros(count)
    np.maximum.at(floor, item_vertex, demand.floor)
    return Forest(
        nodes=nodes,
        contents=contents,
        start=np.searchsorted(content, np.arange(len(contents.size) + 1, dtype=np.int32)),
        parent=parent,
        node=node,
        requests=np.bincount(item_vertex, demand.requests, count).astype(np.float64, copy=False),
        floor=floor,
        fixed=fixed,
        per_bit=per_bit,
        item_vertex=item_vertex,
        holding=holding,
        energy_budget=energy_budget,
    )


def _runs(content: Ints) -> list[Ints]:
    """The items, in runs of whole contents that are small enough to be sorted in a processor's cache."""
    order = np.argsort(content, kind="stable")
    ordered = content[order]
    return np.split(order, np.setdiff1d(np.searchsorted(ordered, ordered[::_ITEMS_IN_A_RUN]), [0]))


def _merged(
    paths: Paths, ways: tuple[Ints, Ints, Ints], demand: Demand, items: Ints
) -> tuple[Indices, Indices, Indices, Floats, Floats, Ints]:
    """The trees of these items: each vertex's content, parent, node and link terms, and each item's vertex."""
    hop_prefix, prefix_parent, prefix_node = ways
    prefixes, path = max(len(prefix_node), 1), demand.path[items]
    sink_hop, depth = paths.start[path], paths.start[path + 1] - paths.start[path] - 1
    item_key = demand.content[items] * prefixes + hop_prefix[sink_hop]

    # From the deepest level up. Each vertex remembers one item that passes through it.
    nothing = np.zeros(0, np.int64)
    keys, witnesses, hops = [nothing], [nothing], [nothing]
    rising = witness = nothing
    for level in range(depth.max(initial=-1), -1, -1):
        ending = np.flatnonzero(depth == level)
        key, first = np.unique(np.concatenate((rising, item_key[ending])), return_index=True)
        witness = np.concatenate((witness, ending))[first]
        keys.append(key)
        witnesses.append(witness)
        hops.append(sink_hop[witness] + depth[witness] - level)
        rising = key - key % prefixes + prefix_parent[key % prefixes]
    key = np.concatenate(keys)
    order = np.argsort(key, kind="stable")
    key, witness, hop = key[order], np.concatenate(witnesses)[order], np.concatenate(hops)[order]

    content, prefix = np.divmod(key, prefixes)
    above, node = prefix_parent[prefix], prefix_node[prefix]
    _check_trees(content, node, above < 0, items[witness])
    parent = np.where(above < 0, -1, np.searchsorted(key, key - prefix + above))
    terms, sinks = (paths.fixed[hop], paths.per_bit[hop]), np.searchsorted(key, item_key).astype(np.int64, copy=False)
    return content.astype(np.int32), parent.astype(np.int32), node.astype(np.int32), *terms, sinks


def _prefixes(paths: Paths, nodes: int) -> tuple[Ints, Ints, Ints]:
    """Number the distinct ways from a source, shortest first: the way to each hop, and each way's parent and end."""
    length = np.diff(paths.start)
    hop_prefix = np.zeros(len(paths.node), np.int64)
    keys, count = [np.zeros(0, np.int64)], 0
    live = np.arange(len(length))
    for level in range(length.max(initial=0)):
        live = live[length[live] > level]
        hop = paths.start[live + 1] - 1 - level
        before = hop_prefix[hop + 1] + 1 if level else 0
        key, inverse = np.unique(before * nodes + paths.node[hop], return_inverse=True)
        hop_prefix[hop] = count + inverse
        keys.append(key)
        count += len(key)
    parent, node = np.divmod(np.concatenate(keys), max(nodes, 1))
    return hop_prefix, parent - 1, node


def _check_trees(content: Ints, node: Ints, is_source: Flags, witness: Ints) -> None:
    second_sources = np.flatnonzero(is_source[1:] & (content[1:] == content[:-1])) + 1
    for vertex in second_sources[:1]:
        raise NotATree((int(witness[vertex - 1]), int(witness[vertex])), int(node[vertex]))
    place = content * (node.max(initial=0) + 1) + node
    ordered = np.sort(place)
    for repeated in ordered[1:][ordered[1:] == ordered[:-1]][:1]:
        first, second = np.flatnonzero(place == repeated)[:2]
        raise NotATree((int(witness[first]), int(witness[second])), int(node[first]))
