"""Best-first branch and bound on copies and sizes. It closes the gap that the relaxation leaves on small problems."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jcc_plugin.model.forest import Floats
from jcc_plugin.solvers.trees.kernels.layout import MAY, MUST, NEVER, Trees
from jcc_plugin.solvers.trees.lagrangian import Multipliers, Point, Relaxation
from jcc_plugin.solvers.trees.rounding import Rounding

_LENGTHS = np.geomspace(0.3, 0.01, 24)
_WORK_PER_NODE = 3e5


class Decision(NamedTuple):
    """A new value in one of the arrays of `Trees` that say what is open."""

    array: str
    vertex: int
    value: int


def branch_and_bound(relaxation: Relaxation, rounding: Rounding, multipliers: Multipliers) -> Iterator[None]:
    """Raise the bound, one node of the search tree at a time. It starts again if a smaller gap is wanted."""
    while True:
        gap = relaxation.incumbent.gap
        yield from _explore(relaxation, rounding, multipliers)
        if relaxation.incumbent.gap == gap:
            return


def _explore(relaxation: Relaxation, rounding: Rounding, multipliers: Multipliers) -> Iterator[None]:
    instance, incumbent = relaxation.instance, relaxation.incumbent
    serial = itertools.count()
    waiting: list[tuple[float, int, tuple[Decision, ...], Multipliers]] = [(incumbent.bound, 0, (), multipliers)]
    closed = math.inf  # the least bound among nodes that will not be split
    while waiting:
        bound, _, decisions, multipliers = heapq.heappop(waiting)
        children: list[Decision] = []
        if bound < incumbent.cutoff:
            relaxation.pricer.effort.spend(_WORK_PER_NODE)
            trees = _restricted(instance.relaxed, decisions)
            best, copies, states = _ascend(relaxation, trees, multipliers)
            bound, multipliers = max(bound, best.bound), best.multipliers
            if bound < incumbent.cutoff:
                rounding.round(multipliers, _restricted(instance.exact, decisions))
                children = _split(relaxation, trees, copies, states)
                if not children and not instance.has_grid:
                    only = relaxation.at(relaxation.nothing(), trees)
                    bound = math.inf if only.excess > 0 or only.overload.max() > 0 else max(bound, only.bound)
        for child in children:
            heapq.heappush(waiting, (bound, -1 - next(serial), (*decisions, child), multipliers))
        if not children:
            closed = min(closed, bound)
        incumbent.bound = max(incumbent.bound, min(closed, waiting[0][0] if waiting else math.inf))
        yield


def _restricted(trees: Trees, decisions: tuple[Decision, ...]) -> Trees:
    trees = trees._replace(rule=trees.rule.copy(), largest=trees.largest.copy(), smallest=trees.smallest.copy())
    for array, vertex, value in decisions:
        values = getattr(trees, array)
        values[vertex] = min(values[vertex], value) if array == "smallest" else value
    return trees


def _ascend(relaxation: Relaxation, trees: Trees, multipliers: Multipliers) -> tuple[Point, Floats, Floats]:
    """The best point, and the contents' copies and states at each point, by row."""
    points, copies, states = [], [], []
    for point in relaxation.ascend(multipliers, trees, _LENGTHS):
        points.append(point)
        copies.append(relaxation.choices.copy.copy())
        states.append(relaxation.choices.state.copy())
        if point.bound >= relaxation.incumbent.cutoff:
            break
    else:
        if all(point.excess > 0 for point in points):  # perhaps nothing here is within the limit
            limit, per_bit, per_copy = points[-1].multipliers
            points += [relaxation.at(Multipliers(k * limit, k * per_bit, k * per_copy), trees) for k in (4.0, 1e3)]
    return max(points, key=lambda point: point.bound), np.array(copies, np.float64), np.array(states, np.float64)


def _split(relaxation: Relaxation, trees: Trees, copies: Floats, states: Floats) -> list[Decision]:
    """Two halves of what is open, divided where the contents wavered most. None if nothing is open."""
    instance, forest = relaxation.instance, relaxation.instance.forest
    # A range on a grid stands for all fractions between its ends, so two halves must share a point.
    shared = (instance.has_grid & (forest.contents.versions < 0))[forest.content].astype(np.int64)
    weight = forest.contents.size[forest.content] * np.sqrt(forest.demand + 1)
    copy_score = weight * (copies.std(axis=0) + 1e-3 * (1 + copies[-1])) * (trees.rule == MAY)
    size_score = weight * (states.std(axis=0) / trees.contents["states"][forest.content] + 1e-4)
    size_score *= trees.smallest - trees.largest > shared
    if max(copy_score.max(), size_score.max()) <= 0:
        return []
    if copy_score.max() >= size_score.max():
        v = int(copy_score.argmax())
        return [Decision("rule", v, NEVER), Decision("rule", v, MUST)]
    v = int(size_score.argmax())
    middle = int(np.clip(states[:, v].mean() + shared[v] / 2, trees.largest[v] + shared[v], trees.smallest[v] - 1))
    return [Decision("largest", v, middle + 1 - int(shared[v])), Decision("smallest", v, middle)]
