"""The simple rules. Where one can be read in several ways, it yields the caches for each, and the best counts."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from jcc_plugin.model.forest import Floats
from jcc_plugin.solvers.tree_baselines.caches import Caches, Rule

_ROUNDS = 3


def at_source(caches: Caches) -> Iterator[Caches]:
    caches = caches.emptied()
    for node, vertices in caches.at.items():
        is_source = caches.forest.parent[vertices] < 0
        if is_source.any():
            caches.refill(node, is_source, caches.surplus[vertices])
    yield caches.holding(caches.copies & (caches.forest.parent < 0))


def most_popular(caches: Caches) -> Iterator[Caches]:
    """First each cache takes what its own users ask for most. Then it takes what reaches it most, as ideal LFU does."""
    order, own = _from_the_edge(caches), caches.edge_requests
    for number in range(_ROUNDS):
        caches = caches.holding(caches.held)
        for node in order:
            vertices = caches.at[node]
            caches.refill(node, *[own[vertices]] * (number == 0), caches.surplus[vertices])
        yield caches


def most_central(caches: Caches, centrality: Floats) -> Iterator[Caches]:
    """The most central cache chooses first. The others repeat the popular contents, or leave them to it."""
    for repeats in (False, True):
        filled = caches.emptied()
        for node in sorted(filled.at, key=lambda node: -centrality[node]):
            vertices = filled.at[node]
            filled.refill(node, *([] if repeats else [filled.above(vertices)[1]]), filled.surplus[vertices])
        yield filled


def at_random(caches: Caches, seed: int) -> Iterator[Caches]:
    rng, caches = np.random.default_rng(seed), caches.emptied()
    for node in _from_the_edge(caches):
        caches.refill(node, rng.random(len(caches.at[node])))
    yield caches


def exchanged(rule: Rule, caches: Caches) -> Iterator[Caches]:
    """After another rule, each cache in turn chooses again, by gain per bit."""
    order = _from_the_edge(caches)
    for filled in rule(caches):
        for node in order * _ROUNDS:
            vertices = filled.at[node]
            filled.refill(node, filled.surplus[vertices] * filled.above(vertices)[0] / filled.bits[vertices])
        yield filled


def _from_the_edge(caches: Caches) -> list[int]:
    """The caches, by how many others a request has passed before it, on average."""
    forest, passed = caches.forest, np.zeros(len(caches.held))
    for level in reversed(forest.levels):
        np.add.at(passed, forest.parent[level], passed[level] + forest.demand[level] * caches.candidate[level])
    return sorted(caches.at, key=lambda node: passed[caches.at[node]].sum() / forest.demand[caches.at[node]].sum())
