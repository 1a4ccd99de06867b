"""A choice of trees for each content, as one forest."""

from __future__ import annotations

from dataclasses import fields, replace
from typing import Any

import numpy as np

from jcc_plugin.model import Link, NodePath, Scenario
from jcc_plugin.model.forest import Forest, Ints, Placement
from jcc_plugin.model.item_table import ItemTable
from jcc_plugin.model.queues import SECONDS, queues_of
from jcc_plugin.model.routing import candidate_paths
from jcc_plugin.model.routing.trees import tree_paths
from jcc_plugin.model.trees import Trees, trees_of

_AVOIDANCE = 3.0  # how much slower the busiest link seems to the next tree, beside its waits


class Routes:
    """Up to `count` trees for each content. In `forest` a content has them all, and a plan uses one.

    An item that shares nothing has its fastest paths. Each further tree of shared content is the fastest once the
    links that were busy under the one before have been slowed.
    """

    def __init__(self, scenario: Scenario, count: int) -> None:
        self._options = _shared_options(scenario, count) if scenario.shares else _unshared_options(scenario, count)
        self.usual = self._options[0]
        self.forest = self.usual.forest
        if len(self._options) > 1:
            self._merge()

    def spread(self, placement: Placement) -> Placement:
        """A plan on the usual trees, as one on `forest`. Nothing leaves the vertices of a tree that is not used."""
        if len(self._options) == 1:
            return placement
        out, copy, usual = np.zeros(len(self._option)), np.zeros(len(self._option), np.bool_), self._option == 0
        out[usual], copy[usual] = placement
        return Placement(out, copy)

    def taken(self, placement: Placement) -> tuple[Trees, Placement]:
        """A plan on `forest`, as one on the trees that it uses."""
        if len(self._options) == 1:
            return self.usual, placement
        used, table = np.flatnonzero(placement.out > 0), self.usual.table
        option = self._option[used[self.forest.parent[used] < 0]][table.content]
        offsets = np.cumsum([0, *(len(trees.paths) for trees in self._options)])
        path_of = np.array([trees.path_of for trees in self._options])[option, np.arange(len(table))] + offsets[option]
        numbers, path_of = np.unique(path_of, return_inverse=True)
        paths = [path for trees in self._options for path in trees.paths]
        trees = Trees(self.usual.scenario, table, [paths[number] for number in numbers.tolist()], path_of)
        source = np.empty(len(used), np.int64)
        source[np.lexsort((trees.forest.node, trees.forest.content))] = used[
            np.lexsort((self.forest.node[used], self.forest.content[used]))
        ]
        return trees, Placement(placement.out[source], placement.copy[source])

    def _merge(self) -> None:
        forests, marks = [trees.forest for trees in self._options], np.array(list(map(_fingerprints, self._options)))
        fresh = [~(marks[:k] == marks[k]).any(axis=0)[forest.content] for k, forest in enumerate(forests)]
        content, kept = np.concatenate([forest.content for forest in forests]), np.flatnonzero(np.concatenate(fresh))
        order = kept[np.argsort(content[kept], kind="stable")]
        place = np.full(len(content), -1, np.int32)
        place[order] = np.arange(len(order))
        lengths = [len(forest.node) for forest in forests]
        self._option = np.repeat(np.arange(len(forests)), lengths)[order]
        columns: dict[str, Any] = {
            name: np.concatenate([getattr(forest, name) for forest in forests])[order]
            for name in ("parent", "node", "requests", "floor", "fixed", "per_bit")
        }
        above = columns["parent"] + np.cumsum([0, *lengths])[self._option]
        columns["parent"] = np.where(columns["parent"] < 0, np.int32(-1), place[above])
        start = np.searchsorted(content[order], np.arange(len(self.forest.start)))
        self.forest = replace(self.forest, start=start, item_vertex=place[self.forest.item_vertex], **columns)
        if (codecs := self.forest.codecs) is not None:
            names = [field.name for field in fields(codecs) if field.name != "version_sets"]
            by_vertex: dict[str, Any] = {
                name: np.concatenate([getattr(k.codecs, name) for k in forests])[order] for name in names
            }
            self.forest = replace(self.forest, codecs=replace(codecs, **by_vertex))
        if self.forest.queues is not None:
            requests = float(self.usual.table.requests.sum())
            queues = queues_of(self.usual.scenario, self.forest.parent, self.forest.node, requests)
            self.forest = replace(self.forest, queues=queues)


def _fingerprints(trees: Trees) -> Ints:
    """By content: a number that is the same for the same tree."""
    forest = trees.forest
    links = (np.append(forest.node, -1)[forest.parent].astype(np.int64) << 32 | forest.node).astype(np.uint64)
    for factor in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9):
        links = (links ^ links >> np.uint64(29)) * np.uint64(factor)
    return np.asarray(np.add.reduceat(links, forest.start[:-1]).astype(np.int64))


def _unshared_options(scenario: Scenario, count: int) -> list[Trees]:
    table, candidates, options = ItemTable.of(scenario.items), candidate_paths(scenario, count), []
    for rank in range(max(map(len, candidates), default=1)):
        numbers: dict[NodePath, int] = {}
        path_of = [numbers.setdefault(paths[min(rank, len(paths) - 1)], len(numbers)) for paths in candidates]
        options.append(Trees(scenario, table, list(numbers), np.array(path_of, np.int64)))
    return options


def _shared_options(scenario: Scenario, count: int) -> list[Trees]:
    options, links = [trees_of(scenario)], scenario.links
    # A network with no cycle has no other way.
    for _ in range(count - 1 if len(links) >= len({end for link in links for end in (link.a, link.b)}) else 0):
        links = _slowed(scenario, links, options[-1].forest)
        paths = tree_paths(replace(scenario, links=links, routes={}), options[0].table)
        options.append(Trees(scenario, options[0].table, *paths))
    return options


def _slowed(scenario: Scenario, links: tuple[Link, ...], forest: Forest) -> tuple[Link, ...]:
    queues = forest.queues or queues_of(scenario, forest.parent, forest.node, 1.0)
    traffic = queues.traffic(forest.demand, forest.contents.size[forest.content])
    busy = queues.utilisation(traffic) if scenario.queues else traffic[:, SECONDS]
    avoided = 1 + _AVOIDANCE * (busy / (busy.max(initial=0.0) or 1.0)) ** 2
    t = np.minimum(queues.pressure(traffic[:, SECONDS], queues.available - traffic[:, SECONDS]), 10.0) * scenario.queues
    factors = {}
    for link, vertex in zip(*np.unique(queues.link, return_index=True), strict=True):
        if link >= 0:
            ends, queue = forest.node[[forest.parent[vertex], vertex]], queues.queue[link]
            factors[scenario.nodes[ends[0]].id, scenario.nodes[ends[1]].id] = (
                avoided[queue],
                1 + t[queue] * (1 + t[queue] / 2),
            )

    def slowed(link: Link) -> Link:
        (there, waits), (back, waits_back) = (
            factors.get(ends, (1, 1)) for ends in ((link.a, link.b), (link.b, link.a))
        )
        return replace(
            link,
            rate=max(link.rate_from(link.a) / float(there * waits), 1e-100),
            reverse_rate=max(link.rate_from(link.b) / float(back * waits_back), 1e-100),
            delay=(link.delay or 0.0) * float(max(there, back)),
            wires=None,
        )

    return tuple(map(slowed, links))
