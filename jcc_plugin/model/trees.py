"""Between a scenario with shared content and its forest, and between a placement on that forest and a plan."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from jcc_plugin.codecs.profile import Version
from jcc_plugin.errors import InputError
from jcc_plugin.model import Copy, ItemPlan, NodePath, Plan, Scenario
from jcc_plugin.model.encoding import with_sound_versions
from jcc_plugin.model.forest import (
    Codecs,
    Demand,
    Floats,
    Forest,
    Ints,
    Nodes,
    NotATree,
    Paths,
    Placement,
    build_forest,
)
from jcc_plugin.model.item_table import ItemTable, Rows
from jcc_plugin.model.latency import plain_terms, tree_terms
from jcc_plugin.model.queues import queues_of
from jcc_plugin.model.routing.trees import tree_paths


class Trees:
    """The forest of a scenario whose item `k` takes `paths[path_of[k]]`, and the names that go with it."""

    def __init__(self, scenario: Scenario, table: ItemTable, paths: Sequence[NodePath], path_of: Ints) -> None:
        self.scenario, self.table, self.paths, self.path_of = scenario, table, paths, path_of
        self.node_number = {node.id: number for number, node in enumerate(scenario.nodes)}
        self._last_copies: tuple[Ints, tuple[Copy, ...]] = np.zeros(0, np.int64), ()
        fields = ("cache", *Nodes._fields[1:])
        nodes = Nodes(*(np.array([getattr(node, name) for node in scenario.nodes], np.float64) for name in fields))
        timed, timed_path = self._timed_paths()
        try:
            self.forest: Forest = build_forest(
                nodes,
                table.contents,
                timed,
                Demand(table.content, timed_path, table.requests.astype(np.float64), table.floor),
                holding=scenario.cache_power * scenario.period,
                energy_budget=math.inf if scenario.energy_budget is None else scenario.energy_budget,
            )
        except NotATree as error:
            one, other = sorted(error.items)
            ways = " and ".join(" - ".join(paths[path_of[k]]) for k in (one, other))
            raise InputError(
                f"the paths of content {table.names[table.content[one]]} form no tree: items {table.id_of(one)} and "
                f"{table.id_of(other)} both pass node {scenario.nodes[error.node].id}, and part again on the way to "
                f"the source ({ways})"
            ) from None
        if scenario.queues:
            queues = queues_of(scenario, self.forest.parent, self.forest.node, float(table.requests.sum()))
            self.forest = replace(self.forest, queues=queues)
        if scenario.measured:
            self.forest = replace(self.forest, codecs=self._codecs())

    @cached_property
    def limits(self) -> Floats:
        """Two rows by item: the largest error, and the least PSNR."""
        return np.array([item.limits for item in self.scenario.items], np.float64).T

    def _codecs(self) -> Codecs:
        forest, items = self.forest, self.scenario.items
        sets: dict[tuple[Version, ...], int] = {(): 0}
        firsts = np.unique(self.table.content, return_index=True)[1].tolist()
        row = np.array([sets.setdefault(items[k].measured, len(sets)) for k in firsts], np.int64)
        nodes = np.array([(node.least_encoded, node.speed, node.power) for node in self.scenario.nodes], np.float64)
        min_ratio, speed, power = nodes[forest.node].T
        max_error, min_psnr = np.full(len(speed), math.inf), np.full(len(speed), -math.inf)
        np.minimum.at(max_error, forest.item_vertex, self.limits[0])
        np.maximum.at(min_psnr, forest.item_vertex, self.limits[1])
        return Codecs(
            version_sets=tuple(sets),
            row=row[forest.content],
            min_ratio=min_ratio,
            speed=speed,
            power=power,
            max_error=max_error,
            min_psnr=min_psnr,
        )

    def _timed_paths(self) -> tuple[Paths, Ints]:
        scenario, table, paths, path_of = self.scenario, self.table, self.paths, self.path_of
        wired = any(link.wires is not None for link in scenario.links)
        if wired:
            # Packets make a link's terms depend on the size, so each content gets paths of its own.
            keys, path_of = np.unique(table.content * len(paths) + path_of, return_inverse=True)
            owners, numbers = np.divmod(keys, max(len(paths), 1))
            paths = [paths[number] for number in numbers.tolist()]
        start = np.cumsum([0, *map(len, paths)])
        node = np.fromiter(map(self.node_number.__getitem__, chain.from_iterable(paths)), np.int64)
        terms = np.zeros((2, len(node)))
        linked = np.delete(np.arange(len(node)), start[1:] - 1)
        if wired:
            ends = zip(table.contents.size[owners].tolist(), self._least_fractions()[owners].tolist(), strict=True)
            lines = [line for path, end in zip(paths, ends, strict=True) for line in tree_terms(scenario, *end, path)]
            terms[:, linked] = np.reshape(lines, (-1, 2)).T
        else:
            count, names = len(scenario.nodes), list(self.node_number)
            links, repeat = np.unique(node[linked] * count + node[linked + 1], return_inverse=True)
            lines = [plain_terms(scenario, names[link // count], names[link % count]) for link in links.tolist()]
            terms[:, linked] = np.reshape(lines, (-1, 2)).T[:, repeat]
        return Paths(start, node, terms[0], terms[1]), path_of

    def _least_fractions(self) -> Floats:
        """By content: what its floors and versions let it shrink to."""
        contents, least = self.table.contents, np.ones(len(self.table.names))
        np.minimum.at(least, self.table.content, self.table.floor)
        smallest = np.array([*(min(fractions, default=1.0) for fractions in contents.version_sets), 0.0])
        return np.asarray(np.maximum(least, smallest[contents.versions]))  # FREE picks the last

    @cached_property
    def _places(self) -> tuple[Ints, Ints]:
        keys = self.forest.content.astype(np.int64) * len(self.node_number) + self.forest.node
        order = np.argsort(keys)
        return np.append(keys[order], -1), np.append(order, -1)

    @cached_property
    def content_number(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.table.names)}

    def vertices(self, places: Iterable[tuple[str, str]]) -> Ints:
        """The vertex of each (content, node), or -1 where the content's tree has no such node."""
        pairs = [(self.content_number.get(content, -1), self.node_number.get(node, -1)) for content, node in places]
        content, node = np.array(pairs, np.int64).reshape(-1, 2).T
        (keys, order), wanted = self._places, content * len(self.node_number) + node
        found = np.searchsorted(keys[:-1], wanted)
        return np.where((keys[found] == wanted) & (content >= 0) & (node >= 0), order[found], -1)

    def name_of(self, vertex: int) -> tuple[str, str]:
        """Its content and its node."""
        return self.table.names[self.forest.content[vertex]], self.scenario.nodes[self.forest.node[vertex]].id

    def item_plans(self, placement: Placement) -> tuple[ItemPlan, ...]:
        rows = PlanTable(self, placement)
        return rows.compact() if isinstance(self.scenario.items, Rows) else tuple(rows)

    def copies(self, placement: Placement) -> tuple[Copy, ...]:
        held, nodes = np.flatnonzero(placement.copy), list(self.node_number)
        if not np.array_equal(held, (last := self._last_copies)[0]):  # a plan's are asked for at every check of it
            contents = map(self.table.names.__getitem__, self.forest.content[held].tolist())
            listed = tuple(map(Copy, contents, map(nodes.__getitem__, self.forest.node[held].tolist())))
            last = self._last_copies = held, listed
        return last[1]

    def placement(self, ratio: Floats, held: Ints) -> Placement:
        """From each vertex's ratio, and the vertices that hold a copy."""
        out, copy = ratio.copy(), np.zeros(len(ratio), np.bool_)
        for level in self.forest.levels:
            out[level] *= out[self.forest.parent[level]]
        copy[held] = True
        return Placement(out, copy)

    def _is_like(self, other: Trees) -> bool:
        ours, theirs = self.forest, other.forest
        return (
            (self.table.names, self.node_number) == (other.table.names, other.node_number)
            and np.array_equal(ours.node, theirs.node)
            and np.array_equal(ours.parent, theirs.parent)
        )

    def carried(self, earlier: Plan) -> Placement:
        """As much of a plan as lies on these trees: it may be for other items or paths, and may not fit here."""
        rows: Any = earlier.items
        if isinstance(rows, PlanTable) and self._is_like(rows.trees) and rows.has_copies(earlier.copies):
            return rows.placement
        names = map(self.table.names.__getitem__, self.table.content.tolist())
        content = dict(zip(self.table.ids_of(), names, strict=True))
        steps = {
            (content.get(choice.id, choice.id.rpartition("@")[0] or choice.id), node): ratio
            for choice in earlier.items
            for node, ratio in zip(choice.path, choice.ratios, strict=True)
            if ratio < 1
        }
        ratios = np.ones(len(self.forest.node) + 1)
        ratios[self.vertices(steps)] = list(steps.values())
        held = self.vertices(
            (k.content if k.content in self.content_number else content.get(k.content, ""), k.node)
            for k in earlier.copies
        )
        return with_sound_versions(self.forest, self.placement(ratios[:-1], held[held >= 0]))


@dataclass(frozen=True, eq=False, repr=False)
class PlanTable(Rows[ItemPlan]):
    """A placement, read item by item."""

    trees: Trees
    placement: Placement

    def __len__(self) -> int:
        return len(self.trees.table)

    def has_copies(self, copies: Sequence[Copy]) -> bool:
        """False if they were replaced in the plan."""
        return tuple(copies) == self.trees.copies(self.placement)

    @cached_property
    def ratio(self) -> Floats:
        """By vertex."""
        return np.asarray(np.minimum(self.trees.forest.ratios(self.placement), 1.0))

    def row(self, number: int) -> ItemPlan:
        trees, ratios, cache = self.trees, [], None
        path, vertex = trees.paths[trees.path_of.item(number)], trees.forest.item_vertex.item(number)
        for node in path:
            ratios.append(self.ratio.item(vertex))
            if cache is None and self.placement.copy.item(vertex):
                cache = node
            vertex = trees.forest.parent.item(vertex)
        return ItemPlan(trees.table.id_of(number), path, tuple(ratios), cache)


def trees_of(scenario: Scenario) -> Trees:
    """The forest on the usual paths. It is built once for a scenario.

    Raises
    ------
    InputError
        If a source cannot be reached, or the paths that a content's items name form no tree.
    """
    if (trees := scenario._memo.get(Trees)) is None:
        table = ItemTable.of(scenario.items)
        trees = scenario._memo[Trees] = Trees(scenario, table, *tree_paths(scenario, table))
    assert isinstance(trees, Trees)
    return trees
