"""The best sizes for given copies."""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from jcc_plugin.model.encoding import smallest_versions
from jcc_plugin.model.flow import flow_of
from jcc_plugin.model.forest import FREE, Flags, Floats, Forest, Nodes, Placement
from jcc_plugin.solvers.default.effort import Limits
from jcc_plugin.solvers.trees.grids import TINY
from jcc_plugin.solvers.trees.search import search
from jcc_plugin.solvers.trees.versions import SLACK

_GAP = 1e-3
_WORK = 0.25  # of the default's usual


def least_sizes(forest: Forest) -> Floats:
    """By vertex: the fraction that leaves it when every node shrinks all it may."""
    floor = np.maximum(forest.floor, TINY)
    for level in reversed(forest.levels):
        np.maximum.at(floor, forest.parent[level], floor[level])
    sets = [np.unique([*fractions, 1.0]) for fractions in forest.contents.version_sets]
    table = np.ones((max(map(len, sets), default=0), len(sets)))
    for number, fractions in enumerate(sets):
        table[: len(fractions), number] = fractions
    out = np.ones(len(floor) + 1)
    for level in (forest.start[:-1].astype(np.int32), *forest.levels):
        least = np.maximum(out[forest.parent[level]] * forest.nodes.min_ratio[forest.node[level]], floor[level])
        out[level], versions = least, forest.contents.versions[forest.content[level]]
        listed = versions != FREE
        for row in table[::-1]:
            allowed = row[versions[listed]] >= least[listed] * (1 - SLACK)
            out[level[listed][allowed]] = row[versions[listed][allowed]]
    return smallest_versions(forest, out[:-1])


def only_at(forest: Forest, copies: Flags) -> Forest:
    """The forest in which no other vertex can hold a copy: those sit on a twin of their node, which has no room."""
    count = len(forest.nodes.capacity)
    twins = forest.nodes._replace(capacity=np.zeros(count))
    nodes = Nodes(*map(np.concatenate, zip(forest.nodes, twins, strict=True)))
    return replace(forest, nodes=nodes, node=np.where(copies, forest.node, forest.node + count).astype(np.int32))


def fits(forest: Forest, placement: Placement) -> bool:
    """Whether it keeps to the caches' sizes and to the budget."""
    flow = flow_of(forest, placement)
    within = (flow.cached_bits <= forest.nodes.capacity * (1 + SLACK)).all()
    return bool(within) and sum(flow.joules) <= forest.energy_budget * (1 + SLACK)


def best_sizes(forest: Forest, start: Placement, deadline: float = math.inf, gap: float = _GAP) -> Placement | None:
    """No copy is added to `start`. One is given up only for the budget, or where its room is worth more to the rest."""
    smallest = Placement(least_sizes(forest), start.copy)
    takes_time = forest.compress_time[smallest.out < 1].any()
    if not takes_time and fits(forest, smallest):
        return smallest
    now = time.monotonic()
    limits = Limits(_WORK, now, max(deadline, now + 0.1), interruptible=False)
    found = search(only_at(forest, start.copy), limits, gap=gap, earlier=start).placement
    return fastest(forest, [found, *(placement for placement in (start, smallest) if fits(forest, placement))])


def fastest(forest: Forest, placements: list[Placement | None]) -> Placement | None:
    found = [placement for placement in placements if placement is not None]
    return min(found, key=lambda placement: flow_of(forest, placement).latency, default=None)
