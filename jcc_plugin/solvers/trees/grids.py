"""Choosing the fractions that stand for free ratios."""

from __future__ import annotations

import math

import numpy as np

from jcc_plugin.model.forest import FREE, Floats, Forest, Ints
from jcc_plugin.solvers.trees.versions import SLACK

TINY = 1e-12  # where grids end: a bound must allow for smaller fractions
_FINE_DOWN_TO = 0.02
_COMMON_RATIOS = 6
_MOST_STEPS = 1_000_000  # in the tables of contents that have grids of their own


def lowest_fractions(forest: Forest) -> Floats:
    """By vertex: the least fraction that the nodes above it can make, and that the sinks below it accept."""
    ratio = forest.min_ratio
    if (ratio >= 1).all():
        return ratio
    lowest = np.maximum(forest.floor, TINY)
    for level in reversed(forest.levels):
        np.maximum.at(lowest, forest.parent[level], lowest[level])
    sources = forest.parent < 0
    lowest[sources] = np.maximum(lowest[sources], ratio[sources])
    for level in forest.levels:
        lowest[level] = np.maximum(lowest[level], ratio[level] * lowest[forest.parent[level]])
    return lowest


def grids_for(forest: Forest, lowest: Floats, points: int) -> tuple[list[Floats], Ints]:
    """Some grids, and for each content with free ratios, which one it takes.

    A grid is a geometric series of about this many points, with as many landmarks: the commonest `lowest` fractions,
    where good plans often stand. If there are more of those, and few contents, each content gets its own.
    """
    contents = np.flatnonzero(forest.contents.versions == FREE)
    free = (forest.contents.versions == FREE)[forest.content] & (lowest < 1)
    grid_of = np.zeros(len(contents), np.int64)
    if not free.any():
        return [np.ones(1)], grid_of
    least, ratios = float(lowest[free].min()), forest.nodes.min_ratio[forest.node[free]]
    common, counts = _commonest(ratios[ratios < 1], _COMMON_RATIOS)
    span = -math.log(max(least, _FINE_DOWN_TO))
    step = _fitting_step(span / points, -np.log(np.maximum(common, least)), counts)
    series = np.exp(-step * np.arange(1 + int(span / step)))
    series = np.concatenate((series, series[-1] * 0.5 ** np.cumsum(np.linspace(0.3, 2, points // 3))))

    def grid(fractions: Floats) -> Floats:
        landmarks = np.concatenate(([1.0, fractions.min()], _commonest(fractions, max(points, _COMMON_RATIOS))[0]))
        apart = np.abs(np.log(series[:, None] / landmarks)).min(axis=1) > step / 5
        values = np.unique(np.concatenate((series[apart & (series > landmarks[1])], landmarks)))[::-1]
        return np.asarray(values[np.append(True, values[1:] < values[:-1] * (1 - SLACK / 10))])

    if len(contents) * (2 * points) ** 2 > _MOST_STEPS or len(np.unique(lowest[free])) <= points // 2:
        return [grid(lowest[free])], grid_of
    return [grid(lowest[forest.start[c] : forest.start[c + 1]]) for c in contents], np.arange(len(contents))


def _commonest(values: Floats, most: int) -> tuple[Floats, Ints]:
    distinct, counts = np.unique(values, return_counts=True)
    first = np.argsort(-counts, kind="stable")[:most]
    return distinct[first], counts[first]


def _fitting_step(wanted: float, lengths: Floats, counts: Ints) -> float:
    """A step near the one wanted, of which each length is just under a multiple: the relaxation rounds them up."""
    steps = np.concatenate([length / np.arange(1, 2 + length / wanted * 1.25) for length in lengths])
    steps = np.append(steps[(steps > 0.8 * wanted) & (steps < 1.25 * wanted)], wanted)
    lost = np.ceil(lengths / steps[:, None] - SLACK / 10) * steps[:, None] - lengths
    return float(steps[np.argmin(lost @ counts)])
