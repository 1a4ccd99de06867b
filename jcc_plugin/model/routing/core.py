"""Fastest paths where the network has cycles.

A path's time is linear in the item's size, so the least time is concave in it. Dijkstra runs at a few sizes only. A
path that wins at two of them wins between them; otherwise the chord between them is a close lower bound that guides A*.
Measured at 5,000 nodes, for 1 and 3 routes an item: SciPy's Dijkstra and Yen take 7 and 9 times as long, NetworkX more.
"""

from __future__ import annotations

import heapq
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count as counter
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from jcc_plugin.model import NodePath, Scenario

_TIE = 1e-12  # times this close, relatively, are equal
_MOST_ANCHORS = 24
Walk = tuple[int, ...]


def fastest_paths(
    scenario: Scenario, core: Mapping[str, int], trips: Sequence[tuple[str, str, float]], count: int
) -> list[tuple[NodePath, ...]]:
    """For each (sink, source, size), up to `count` paths from the sink to the source, the fastest first."""
    # One search serves every trip that shares its goal, so the goals are the side with fewer nodes.
    to_sink = len({trip[0] for trip in trips}) <= len({trip[1] for trip in trips})
    graph, names = _Graph(scenario, core, to_sink), list(core)
    by_goal: dict[int, dict[float, list[tuple[int, int]]]] = defaultdict(lambda: defaultdict(list))
    for k, (sink, source, size) in enumerate(trips):
        goal, start = (sink, source) if to_sink else (source, sink)
        by_goal[core[goal]][size].append((k, core[start]))
    result: list[tuple[NodePath, ...]] = [()] * len(trips)
    for goal_index, by_size in by_goal.items():
        for size, low, high in _bracketed(graph, goal_index, sorted(by_size)):
            for k, start_index in by_size[size]:
                walks = graph.walks(start_index, size, low, high, count)
                result[k] = tuple(tuple(names[v] for v in (walk[::-1] if to_sink else walk)) for walk in walks)
    return result


@dataclass(frozen=True)
class PathTree:
    """The fastest way to one goal from every node, at one size."""

    goal: int
    size: float
    seconds: Sequence[float]
    next_node: Sequence[int]

    def walk(self, node: int) -> Walk:
        nodes = [node]
        while node != self.goal:
            node = self.next_node[node]
            nodes.append(node)
        return tuple(nodes)


def trees_from(
    scenario: Scenario, core: Mapping[str, int], sources: NDArray[np.int64], sizes: NDArray[np.float64]
) -> Iterator[tuple[NDArray[np.intp], PathTree]]:
    """The numbers of the (source, size) pairs that have one tree of fastest paths, each time with that tree."""
    graph, order = _Graph(scenario, core, to_sink=False), np.lexsort((sizes, sources))
    for group in np.split(order, np.flatnonzero(np.diff(sources[order])) + 1):
        distinct, firsts = np.unique(sizes[group], return_index=True)
        goal, low = int(sources[group[0]]), 0
        start, tree = 0, graph.tree(goal, distinct[0])
        # A tree that wins at two sizes wins between them, so bisect for the sizes at which it changes.
        ahead = [(len(distinct) - 1, graph.tree(goal, distinct[-1]))] if len(distinct) > 1 else []
        while ahead:
            high, other = ahead[-1]
            if not (same := np.array_equal(other.next_node, tree.next_node)) and high > low + 1:
                ahead.append(((low + high) // 2, graph.tree(goal, distinct[(low + high) // 2])))
                continue
            low = ahead.pop()[0]
            if not same:
                yield group[start : firsts[low]], tree
                start, tree = firsts[low], other
        yield group[start:], tree


def _bracketed(graph: _Graph, goal: int, sizes: list[float]) -> Iterator[tuple[float, PathTree, PathTree]]:
    """Each size, with the trees of the nearest anchor sizes below and above it."""
    wanted = min(_MOST_ANCHORS, 2 + len(sizes) // 16)
    anchors = sorted({sizes[(len(sizes) - 1) * i // (wanted - 1)] for i in range(wanted)})
    trees = [graph.tree(goal, size) for size in anchors]
    for size in sizes:
        above = bisect_left(anchors, size)
        yield size, trees[above if anchors[above] == size else above - 1], trees[above]


def _hop_terms(scenario: Scenario, sender: str, receiver: str) -> tuple[float, float]:
    """The seconds per crossing and per bit of one link, for data that goes from `sender` to `receiver`."""
    link = scenario.link_by_ends[sender, receiver]
    if scenario.model == "paper":
        return 0.0, 1 / link.rate_from(sender)
    if link.wires is None:
        return 2 * (link.delay or 0.0), 1 / link.rate_from(sender)
    data, request = link.wires if sender == link.a else link.wires[::-1]
    return data.delay + request.request, 1 / data.rate


class _Graph:
    """The core, as steps towards a goal: along the data if the goal is a sink, against it otherwise."""

    def __init__(self, scenario: Scenario, core: Mapping[str, int], to_sink: bool) -> None:
        self._steps: list[dict[int, tuple[float, float]]] = [{} for _ in core]
        for tail, head in scenario.link_by_ends:
            if tail != head and tail in core and head in core:
                ends = (tail, head) if to_sink else (head, tail)
                self._steps[core[tail]][core[head]] = _hop_terms(scenario, *ends)
        tails = np.repeat(np.arange(len(core)), [len(steps) for steps in self._steps])
        heads = np.array([head for steps in self._steps for head in steps])
        order = np.lexsort((tails, heads))
        self._tails, self._heads = tails[order], heads[order]
        self._fixed, self._per_bit = np.array([terms for steps in self._steps for terms in steps.values()])[order].T
        self._first_step = np.searchsorted(self._heads, np.arange(len(core) + 1))

    def tree(self, goal: int, size: float) -> PathTree:
        nodes = len(self._steps)
        weights = self._fixed + size * self._per_bit
        backwards = csr_matrix((weights, self._tails, self._first_step), shape=(nodes, nodes))
        seconds, next_node = dijkstra(backwards, indices=goal, return_predecessors=True)
        # Among equally fast next nodes take the one listed first, whatever the rounding or SciPy's version.
        here, there = seconds[self._tails], seconds[self._heads]
        tied = (there < here) & (there + weights <= here * (1 + _TIE))
        first = np.full(nodes, nodes)
        np.minimum.at(first, self._tails[tied], self._heads[tied])
        return PathTree(goal, size, seconds.data, np.where(first < nodes, first, next_node).data)

    def walks(self, start: int, size: float, low: PathTree, high: PathTree, count: int) -> list[Walk]:
        if low.seconds[start] == np.inf:
            return []
        share = 0.0 if low is high else (size - low.size) / (high.size - low.size)

        def at_least(node: int) -> float:
            return low.seconds[node] * (1 - share) + high.seconds[node] * share

        best = low.walk(start)
        if low is not high and best != high.walk(start):
            best = next(walk for _, walk in self._search((start,), frozenset(), low.goal, size, at_least) if walk)
        return self._runners_up(best, count, size, at_least)

    def _runners_up(self, best: Walk, count: int, size: float, at_least: Callable[[int], float]) -> list[Walk]:
        """Yen's algorithm with Lawler's partition. A deviation is searched only while it could be the next best."""
        found, order = [best], counter()
        queue: list[tuple[float, int, Walk, Iterator[tuple[float, Walk]], int, frozenset[int]]] = []
        fork, banned = 1, frozenset[int]()
        while len(found) < count:
            for i in range(fork, len(best)):
                avoid = (banned if i == fork else frozenset()) | {best[i]}
                queue.append((0.0, next(order), (), self._search(best[:i], avoid, best[-1], size, at_least), i, avoid))
            heapq.heapify(queue)
            while queue and not queue[0][2]:
                _, rank, _, search, i, avoid = heapq.heappop(queue)
                if step := next(search, None):
                    heapq.heappush(queue, (step[0], rank, step[1], search, i, avoid))
            if not queue:
                break
            _, _, best, _, fork, banned = heapq.heappop(queue)
            found.append(best)
        return found

    def _search(
        self, prefix: Walk, avoid: frozenset[int], goal: int, size: float, at_least: Callable[[int], float]
    ) -> Iterator[tuple[float, Walk]]:
        """A* for the best walk that starts with `prefix` and does not go on to a node in `avoid`.

        It yields its rising lower bound with an empty walk, and at last the walk, if there is one, with its time.
        """
        spent = 0.0
        for tail, head in pairwise(prefix):
            fixed, per_bit = self._steps[tail][head]
            spent += fixed + size * per_bit
        spur = prefix[-1]
        came_from = dict.fromkeys(prefix[:-1], -1)
        # Bounds are rounded and ties go deep first, or a grid's many equal paths would all be explored.
        grain = _TIE * (spent + at_least(spur) or 1e-6)
        frontier = [(0, -spent, spur, -1)]
        while frontier:
            _, negated, node, previous = heapq.heappop(frontier)
            if node in came_from:
                continue
            came_from[node] = previous
            if node == goal:
                tail_nodes = []
                while node != spur:
                    tail_nodes.append(node)
                    node = came_from[node]
                yield -negated, prefix + tuple(reversed(tail_nodes))
                return
            yield at_least(node) - negated, ()
            for head, (fixed, per_bit) in self._steps[node].items():
                if head not in came_from and not (node == spur and head in avoid):
                    seconds = fixed + size * per_bit - negated
                    heapq.heappush(frontier, (round((seconds + at_least(head)) / grain), -seconds, head, node))
