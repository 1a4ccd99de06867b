"""Figures of all the items of a plan at once, since millions of rows take long to make."""

from __future__ import annotations

import numpy as np

from jcc_plugin.model.forest import Floats, Ints
from jcc_plugin.model.trees import PlanTable


def caches(plan: PlanTable) -> Ints:
    """By item: the number of the first node on its path that has a copy, or -1."""
    forest = plan.trees.forest
    first = np.where(plan.placement.copy, forest.node, -1).astype(np.int64)
    for level in forest.levels:
        first[level] = np.where(first[level] < 0, first[forest.parent[level]], first[level])
    return first[forest.item_vertex]


def vertices(plan: PlanTable, items: slice) -> Ints:
    """A row for each of these items: the vertices along its path, and then -1."""
    forest = plan.trees.forest
    vertex, columns = forest.item_vertex[items].astype(np.int64), []
    while (on_path := vertex >= 0).any():
        columns.append(vertex)
        vertex = np.where(on_path, forest.parent[vertex], -1)
    return np.column_stack(columns)


def ratios(plan: PlanTable, items: slice) -> Floats:
    """A row for each of these items: the ratios along its path, and then ones."""
    steps = vertices(plan, items)
    return np.where(steps >= 0, plan.ratio[steps], 1.0)
