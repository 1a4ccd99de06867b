"""A forest as the kernels read it, on one grid for its free ratios."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from jcc_plugin.model.forest import FREE, Flags, Floats, Forest, Indices, Ints, Placement
from jcc_plugin.model.queues import Queues
from jcc_plugin.solvers.trees.grids import grids_for, lowest_fractions
from jcc_plugin.solvers.trees.kernels.layout import (
    CONTENT,
    LINK,
    MAY,
    NEVER,
    NODE,
    STATE,
    STEP,
    Choices,
    Links,
    Shorts,
    Trees,
)
from jcc_plugin.solvers.trees.measured import measured_tables
from jcc_plugin.solvers.trees.versions import SLACK, Table, exact_table, relaxed_table

_FEW_COPIES = 24  # a cache with room for more loses little when it is priced by the bit
_LARGEST_KNAPSACK = 50_000  # its candidates times the copies that it holds
_MOST_SLOTS = 300_000
_SKEWED = 3  # times as many copies as the mean size suggests


class Instance:
    """`exact` holds real plans, and `relaxed` gives bounds. They are one unless some ratios are free."""

    def __init__(self, forest: Forest, grid_points: int) -> None:
        self.forest = forest
        self.count = len(forest.contents.size)
        self._lowest = lowest_fractions(forest)
        self._tree_start = np.append(np.flatnonzero(forest.parent < 0), len(forest.parent))
        self._first_tree = np.searchsorted(self._tree_start, forest.start)
        self.has_routes = len(self._tree_start) > len(forest.start)
        self._useful = forest.demand > ~forest.contents.persistent[forest.content]
        self._useful &= forest.nodes.capacity[forest.node] > 0
        vertex, nodes = np.flatnonzero(self._useful), len(forest.nodes.capacity)
        wanted = np.bincount(forest.node[vertex], forest.contents.size[forest.content[vertex]], nodes)
        # By node: whether its cache can overflow, the room that it can use, and how many usual copies that is.
        self.contested: Flags = forest.nodes.capacity < wanted
        self.capacity: Floats = np.minimum(forest.nodes.capacity, wanted) * (1 + SLACK)
        self._candidate_count = np.bincount(forest.node[vertex], minlength=nodes)
        self.holds: Floats = self.capacity * self._candidate_count / np.maximum(wanted, 1e-300)
        self._count_small_copies(vertex[(self.contested & (self.holds < _FEW_COPIES))[forest.node[vertex]]])

        listed = [exact_table(fractions) for fractions in forest.contents.version_sets]
        table_of = forest.contents.versions.copy()
        for contents, table in measured_tables(forest):
            table_of[contents] = len(listed)
            listed.append(table)
        grids, grid_of = grids_for(forest, self._lowest, grid_points)
        table_of[table_of == FREE] = len(listed) + grid_of
        self.has_grid = any(len(grid) > 1 for grid in grids)
        self.exact = self.relaxed = self._trees([*listed, *map(exact_table, grids)], table_of)
        if self.has_grid:
            self.relaxed = self._trees([*listed, *map(relaxed_table, grids)], table_of)

        self.candidates: Ints = self._few_copy_candidates()
        states = self.exact.contents["states"][forest.content[self.candidates]]
        self.slot_start: Ints = np.concatenate(([0], np.cumsum(states)))
        for trees in (self.exact, self.relaxed):
            trees.slot[self.candidates] = self.slot_start[:-1]
        self.slot_vertex: Ints = np.repeat(self.candidates, states)
        self.slot_state: Ints = np.arange(self.slot_start[-1]) - np.repeat(self.slot_start[:-1], states)
        self.slot_node = forest.node[self.slot_vertex]
        # A slot stands for the bits by which its state exceeds the next.
        bits = self.slot_sizes(self.exact.states["fraction"])
        self.slot_bits: Floats = bits - np.append(bits[1:] * (self.slot_state[1:] > 0), 0.0)[: len(bits)]

    def blank_choices(self) -> Choices:
        vertices = len(self.forest.node)
        state, copy = np.zeros(vertices, np.int16), np.zeros(vertices, np.bool_)
        traffic = np.zeros((len(self.exact.links.available), 3))
        return Choices(state, copy, np.zeros(self.count), np.zeros(self.count), self._first_tree[:-1].copy(), traffic)

    def on_trees(self, taken: Ints) -> Flags:
        """By vertex: whether it is on one of these trees."""
        return np.repeat(np.bincount(taken, minlength=len(self._tree_start) - 1) > 0, np.diff(self._tree_start))

    def slot_sizes(self, fractions: Floats) -> Floats:
        """By slot: the bits of its content in its state, given a fraction for each state."""
        contents = self.exact.contents[self.forest.content[self.slot_vertex]]
        return np.asarray(contents["size"] * fractions[contents["first_state"] + self.slot_state])

    def slots_used(self, choices: Choices) -> Flags:
        """By slot: whether there is a copy that is at least this large."""
        return np.asarray(choices.copy[self.slot_vertex] & (choices.state[self.slot_vertex] <= self.slot_state))

    def placement(self, choices: Choices) -> Placement:
        out, shrunk = np.ones(len(choices.state)), np.flatnonzero(choices.state)
        first = self.exact.contents["first_state"][self.forest.content[shrunk]]
        out[shrunk] = self.exact.states["fraction"][first + choices.state[shrunk]]
        return Placement(out * self.on_trees(choices.tree) if self.has_routes else out, choices.copy.copy())

    def nearest_states(self, out: Floats) -> Shorts:
        """For each vertex's fraction, the nearest of the states that are open to it."""
        first = self.exact.contents["first_state"][self.forest.content]
        fractions, state = self.exact.states["fraction"], np.zeros(len(out), np.int16)
        for beyond in range(1, self.exact.smallest.max() + 1):
            vertex = np.flatnonzero(self.exact.smallest >= beyond)
            state[vertex] += 2 * out[vertex] < fractions[first[vertex] + beyond - 1] + fractions[first[vertex] + beyond]
        return state

    def _trees(self, tables: Sequence[Table], table_of: Ints) -> Trees:
        forest = self.forest
        lengths = np.array([len(table.fraction) for table in tables])
        contents = _records(
            CONTENT,
            size=forest.contents.size,
            fills=~forest.contents.persistent,
            states=lengths[table_of],
            first_state=(np.cumsum(lengths) - lengths)[table_of],
            first_step=(np.cumsum(lengths**2) - lengths**2)[table_of],
        )
        joined = Table(*(np.concatenate([part.ravel() for part in parts]) for parts in zip(*tables, strict=True)))
        by_state = {name: values for name, values in joined._asdict().items() if name in (STATE.names or ())}
        below = joined.fraction - joined.least
        smallest = np.zeros(len(forest.node), np.int16)
        for state in range(1, lengths.max()):
            last = contents["first_state"] + np.minimum(state, contents["states"] - 1)
            smallest += np.where(state < contents["states"], joined.quality[last], -1)[forest.content] >= self._lowest
        workers, worker = _workers(forest)
        return Trees(
            workers,
            contents,
            _records(STATE, variance=np.maximum(below, np.roll(below, 1)) ** 2 / 4, **by_state),
            _records(STEP, work=joined.work, ratio=joined.ratio),
            float(forest.holding),
            forest.start,
            forest.parent,
            forest.node,
            worker,
            forest.requests,
            forest.demand,
            forest.fixed,
            forest.per_bit,
            self._lowest,
            np.zeros_like(smallest),
            smallest,
            np.where(self._useful, np.int16(MAY), np.int16(NEVER)),
            np.full(len(smallest), -1, np.int32),
            _links(forest.queues),
            self._first_tree,
            self._tree_start,
        )

    def _count_small_copies(self, vertex: Ints) -> None:
        """In a web trace a few huge files set the mean size, while a cache is best filled with many small ones."""
        forest = self.forest
        if not len(vertex):
            return
        size, node = forest.contents.size[forest.content], forest.node[vertex]
        seconds = forest.fixed + forest.per_bit * size
        for level in forest.levels:
            seconds[level] += seconds[forest.parent[level]]
        hits = forest.demand[vertex] - ~forest.contents.persistent[forest.content[vertex]]
        order = np.lexsort((-hits * seconds[vertex] / size[vertex], node))
        node, bits = node[order], size[vertex[order]]
        total = np.cumsum(bits)
        fits = total - (total - bits)[np.searchsorted(node, node)] <= self.capacity[node]
        count = np.bincount(node, fits, len(self.holds))
        self.holds = np.where(count > _SKEWED * np.maximum(self.holds, _FEW_COPIES / 2), count, self.holds)

    def _few_copy_candidates(self) -> Ints:
        """The vertices that get multipliers of their own, by node: those at caches that hold few copies."""
        forest = self.forest
        small = (self.holds < _FEW_COPIES) & (self._candidate_count * (self.holds + 2) < _LARGEST_KNAPSACK)
        vertex = np.flatnonzero(self._useful & (self.contested & small)[forest.node])
        if self.exact.contents["states"][forest.content[vertex]].sum() > _MOST_SLOTS:
            return vertex[:0]
        return vertex[np.argsort(forest.node[vertex], kind="stable")]


def _workers(forest: Forest) -> tuple[np.ndarray[tuple[int], np.dtype[np.void]], Indices]:
    """A record for each node, and one for each vertex with measured versions; and each vertex's record."""
    nodes = _records(NODE, **{name: values for name, values in forest.nodes._asdict().items() if name != "capacity"})
    if forest.codecs is None:
        return nodes, forest.node
    measured, worker = np.flatnonzero(forest.codecs.row), forest.node.copy()
    own, worker[measured] = nodes[worker[measured]], len(nodes) + np.arange(len(measured))
    for name in ("compress", "compress_time", "min_ratio"):
        own[name] = getattr(forest, name)[measured]
    own["max_error"], own["min_psnr"] = forest.codecs.max_error[measured], forest.codecs.min_psnr[measured]
    return np.concatenate((nodes, own)), worker


def _links(queues: Queues | None) -> Links:
    if queues is None:
        return Links(np.zeros(0, np.int32), np.zeros(0, LINK), np.zeros(0), 0.0)
    terms = _records(LINK, fixed=queues.fixed, per_bit=queues.per_bit, queue=queues.queue)
    return Links(queues.link, terms, queues.available, queues.steepest)


def _records(kind: np.dtype[np.void], **fields: Floats | Ints | Flags) -> np.ndarray[tuple[int], np.dtype[np.void]]:
    records = np.zeros(len(next(iter(fields.values()))), kind)
    for name, values in fields.items():
        records[name] = values
    return records
