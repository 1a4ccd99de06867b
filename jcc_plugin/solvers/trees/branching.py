"""Best-first branch and bound: on the queues' ranges, and in a small problem on routes, copies and sizes too."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jcc_plugin.model.forest import Floats
from jcc_plugin.solvers.trees.kernels.layout import BARRED, MAY, MUST, NEVER, Trees
from jcc_plugin.solvers.trees.lagrangian import Multipliers, Point, Relaxation
from jcc_plugin.solvers.trees.rounding import Rounding

MOST_VERTICES = 5_000  # of a small problem
_LENGTHS = np.geomspace(0.3, 0.01, 24)
_WORK_PER_NODE = 3e5


class Decision(NamedTuple):
    """A new value in one of the arrays of `Trees` that say what is open."""

    array: str
    vertices: int | list[int]
    value: int


class _Node(NamedTuple):
    decisions: tuple[Decision, ...]
    multipliers: Multipliers  # which hold the queues' ranges


class _Answers(NamedTuple):
    """What the contents chose at each point, by row and vertex."""

    copy: Floats
    state: Floats
    on_route: Floats


def branch_and_bound(relaxation: Relaxation, rounding: Rounding, multipliers: Multipliers) -> Iterator[None]:
    """Raise the bound, one node of the search tree at a time. It starts again if a smaller gap is wanted."""
    while True:
        gap = relaxation.incumbent.gap
        yield from _explore(relaxation, rounding, multipliers)
        if relaxation.incumbent.gap == gap:
            return


def _explore(relaxation: Relaxation, rounding: Rounding, multipliers: Multipliers) -> Iterator[None]:
    incumbent, serial = relaxation.incumbent, itertools.count(1)
    waiting = [(incumbent.bound, 0, _Node((), multipliers))]
    closed = math.inf  # the least bound among nodes that will not be split
    while waiting:
        bound, _, node = heapq.heappop(waiting)
        children: list[_Node] = []
        if bound < incumbent.cutoff:
            relaxation.pricer.effort.spend(_WORK_PER_NODE)
            bound, children = _solve(relaxation, rounding, node, bound)
        for child in children:
            heapq.heappush(waiting, (bound, -next(serial), child))
        if not children:
            closed = min(closed, bound)
        incumbent.bound = max(incumbent.bound, min(closed, waiting[0][0] if waiting else math.inf))
        yield


def _solve(relaxation: Relaxation, rounding: Rounding, node: _Node, bound: float) -> tuple[float, list[_Node]]:
    """A node's bound, and its children."""
    instance, incumbent = relaxation.instance, relaxation.incumbent
    small, trees = len(instance.forest.node) <= MOST_VERTICES, _restricted(instance.relaxed, node.decisions)
    best, answers = _ascend(relaxation, trees, node.multipliers, small)
    bound, multipliers = max(bound, best.bound), best.multipliers
    if bound >= incumbent.cutoff:
        return bound, []
    missed = relaxation.missed_waits(multipliers)
    if missed.sum() > (0.3 if small else 0.05) * (incumbent.value - bound):
        ranges = multipliers.queues.split(int(missed.argmax()))
        return bound, [node._replace(multipliers=multipliers._replace(queues=each)) for each in ranges]
    rounding.round(multipliers, _restricted(instance.exact, node.decisions))
    if not small:
        return bound, []
    halves = _split(relaxation, trees, answers)
    if not halves and not instance.has_grid:  # one plan is left
        only = relaxation.at(relaxation.nothing(), trees)
        feasible = only.bound < math.inf and only.excess <= 0 and only.overload.max() <= 0
        return incumbent.objective(*incumbent.costs(relaxation.choices)) * (1 - 1e-11) if feasible else math.inf, []
    return bound, [_Node((*node.decisions, half), multipliers) for half in halves]


def _restricted(trees: Trees, decisions: tuple[Decision, ...]) -> Trees:
    trees = trees._replace(rule=trees.rule.copy(), largest=trees.largest.copy(), smallest=trees.smallest.copy())
    for array, vertices, value in decisions:
        values = getattr(trees, array)
        values[vertices] = min(values[vertices], value) if array == "smallest" else value
    return trees


def _ascend(relaxation: Relaxation, trees: Trees, multipliers: Multipliers, small: bool) -> tuple[Point, _Answers]:
    points, rows, choices, instance = [], [], relaxation.choices, relaxation.instance
    for point in relaxation.ascend(multipliers, trees, _LENGTHS):
        points.append(point)
        if small:
            on_route = instance.on_trees(choices.tree) if instance.has_routes else choices.copy
            rows.append(np.array((choices.copy, choices.state, on_route), np.float64))
        if point.bound >= relaxation.incumbent.cutoff:
            break
    else:
        if all(point.excess > 0 for point in points):  # perhaps nothing here is within the limit
            limit, per_bit, per_copy, queues = points[-1].multipliers
            points += [
                relaxation.at(Multipliers(k * limit, k * per_bit, k * per_copy, queues), trees) for k in (4, 1e3)
            ]
    answers = _Answers(*np.stack(rows, axis=1)) if small else _Answers(*np.zeros((3, 0)))
    return max(points, key=lambda point: point.bound), answers


def _split(relaxation: Relaxation, trees: Trees, answers: _Answers) -> list[Decision]:
    """Two halves of what is open, divided where the contents wavered most. None if nothing is open."""
    instance, forest = relaxation.instance, relaxation.instance.forest
    weight = forest.contents.size[forest.content] * np.sqrt(forest.demand + 1)
    # A content's route is settled before anything on it, as a copy that it must have takes room.
    open_root = (forest.parent < 0) & (trees.largest != BARRED)
    undecided = (np.bincount(forest.content[open_root], minlength=instance.count) > 1)[forest.content]
    weight *= instance.on_trees(np.flatnonzero(open_root[trees.tree_start[:-1]]))
    # A range on a grid stands for all fractions between its ends, so two halves must share a point.
    shared = (instance.has_grid & (forest.contents.versions < 0))[forest.content].astype(np.int64)
    copy_score = weight * (answers.copy.std(axis=0) + 1e-3 * (1 + answers.copy[-1])) * (trees.rule == MAY)
    size_score = weight * (answers.state.std(axis=0) / trees.contents["states"][forest.content] + 1e-4)
    size_score *= trees.smallest - trees.largest > shared
    route_score = weight * (2 * answers.on_route.std(axis=0) + 1e-3) * (undecided & open_root)
    scores = np.array((route_score, copy_score, size_score))
    kind, v = map(int, np.unravel_index(scores.argmax(), scores.shape))
    if scores[kind, v] <= 0:
        return []
    if undecided[v]:
        roots = np.flatnonzero(open_root & (forest.content == forest.content[v]))
        usual = int(roots[answers.on_route[:, roots].sum(axis=0).argmax()])
        return [Decision("largest", usual, BARRED), Decision("largest", roots[roots != usual].tolist(), BARRED)]
    if kind == 1:
        return [Decision("rule", v, NEVER), Decision("rule", v, MUST)]
    lowest, highest = trees.largest[v] + shared[v], trees.smallest[v] - 1
    middle = int(np.clip(answers.state[:, v].mean() + shared[v] / 2, lowest, highest))
    return [Decision("largest", v, middle + 1 - int(shared[v])), Decision("smallest", v, middle)]
