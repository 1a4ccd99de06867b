"""A linear relaxation with pipage rounding: Ioannidis and Yeh, Adaptive Caching Networks with Optimality Guarantees.

A cache may hold a share of a copy. A request is spared a link by the sum of the shares before it, up to 1.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array

from jcc_plugin.model.forest import Floats
from jcc_plugin.solvers.tree_baselines.caches import Caches
from jcc_plugin.solvers.tree_baselines.marginal import by_marginal_gain
from jcc_plugin.text.progress import log, tick

_MOST_EXACT_TERMS = 40_000  # beyond which the simplex method takes minutes
_TERM_STEPS, _FEWEST_STEPS, _MOST_STEPS = 3e8, 100, 1000
_WHOLE = 1e-6


def by_pipage(caches: Caches, deadline: float) -> Iterator[Caches]:
    """The room that rounding leaves, as sizes differ, is filled by marginal gain."""
    relaxation = Relaxation(caches)
    shares = np.zeros(len(caches.held))
    if relaxation.weight.any():
        found = relaxation.exactly(deadline) if len(relaxation.weight) <= _MOST_EXACT_TERMS else None
        if found is None:
            log.warning("its relaxation was too large to solve exactly in time, so primal-dual steps came near it")
            found = relaxation.nearly(deadline)
        shares[relaxation.vertices] = np.where(found < _WHOLE, 0, np.where(found > 1 - _WHOLE, 1, found))
    for per_bit in (True, False)[: 1 + bool(len(shares) and np.ptp(caches.bits))]:
        yield from by_marginal_gain(_rounded(caches.holding(shares), per_bit))


def _rounded(caches: Caches, per_bit: bool) -> Caches:
    """The mean gain is linear in one cache's shares, so pipage steps there end with the steepest of them whole.

    Where sizes differ, the share that is left over may be worth more than the whole ones, as in any knapsack.
    """
    overfull = caches.room < 0
    for node, vertices in caches.at.items():
        held = caches.held[vertices]
        if overfull[node] or (held % 1).any():
            gain = caches.surplus[vertices] * caches.above(vertices)[0]
            caches.refill(node, *((held == 1, held > 0, gain / caches.bits[vertices]) if per_bit else (held > 0, gain)))
    return caches


class Relaxation:
    """A variable for each candidate, and a term for each segment between two candidates on an edge cache's path.

    Terms come in layers: layer `k` has the `k`th segment of every path that long, the longest paths first.
    """

    def __init__(self, caches: Caches) -> None:
        forest = caches.forest
        self.vertices = np.flatnonzero(caches.candidate)
        number = np.cumsum(caches.candidate) - 1
        # By vertex: the next candidate above it, the seconds up to there, and how many more there are.
        following, segment, left = np.full(len(number), -1), caches.seconds.copy(), np.zeros(len(number), np.int64)
        for level in forest.levels:
            parent = forest.parent[level]
            stops = caches.candidate[parent]
            following[level] = np.where(stops, parent, following[parent])
            segment[level] += segment[parent] * ~stops
            left[level] = left[parent] + stops
        at = np.flatnonzero(caches.edge_requests)
        at = at[np.argsort(-left[at], kind="stable")]
        requests, variables, weights = caches.edge_requests[at], [at[:0]], [np.zeros(0)]
        while len(at):
            variables.append(number[at])
            weights.append(requests[: len(at)] * segment[at])
            at = following[at][following[at] >= 0]
        self.variable, self.weight = np.concatenate(variables), np.concatenate(weights)
        ends = np.cumsum([len(layer) for layer in variables]).tolist()
        # Each later layer, and the terms before its own on their paths.
        self._layers = [
            (slice(start, end), slice(before, before + end - start))
            for before, start, end in zip(ends, ends[1:], ends[2:], strict=False)
        ]
        self.node = np.unique(forest.node[self.vertices], return_inverse=True)[1]
        self.size = caches.bits[self.vertices] / caches.capacity[forest.node[self.vertices]]

    def covered(self, shares: Floats) -> Floats:
        """By term: the sum of the shares before its segment."""
        total = shares[self.variable]
        for layer, before in self._layers:
            total[layer] += total[before]
        return total

    def _credited(self, values: Floats) -> Floats:
        """By variable: the sum of `values` over the terms that it covers."""
        total = values.copy()
        for layer, before in reversed(self._layers):
            total[before] += total[layer]
        return np.bincount(self.variable, total, len(self.size)).astype(float, copy=False)

    def exactly(self, deadline: float) -> Floats | None:
        """The best shares, or None if time runs out. Each term has a variable: at most the one before, plus a share."""
        count, terms, nodes = len(self.size), np.arange(len(self.weight)), int(self.node.max()) + 1
        entries = [
            (np.ones(len(terms)), terms, count + terms),
            (-np.ones(len(terms)), terms, self.variable),
            *((-np.ones(len(terms[layer])), terms[layer], count + terms[before]) for layer, before in self._layers),
            (self.size, len(terms) + self.node, np.arange(count)),
        ]
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        found = linprog(
            np.append(np.zeros(count), -self.weight / self.weight.mean()),
            coo_array((values, (rows, columns))),
            np.append(np.zeros(len(terms)), np.ones(nodes)),
            bounds=(0, 1),
            options={} if deadline == math.inf else {"time_limit": max(deadline - time.monotonic(), 0) / 2},
        )
        return np.asarray(found.x[:count]) if found.success else None

    def nearly(self, deadline: float) -> Floats:
        """Primal-dual steps, scaled as Pock and Chambolle do. Each cache's price takes a Newton step beside them."""
        worth = np.maximum(self._credited(self.weight), 1e-12 * self.weight.max())
        length, cost = self.covered(np.ones(len(worth))), self.size / worth
        shares, ahead, wanted = np.zeros(len(worth)), np.zeros(len(worth)), np.ones(len(length))
        price = np.zeros(self.node.max() + 1)
        steps = int(min(max(_TERM_STEPS / len(length), _FEWEST_STEPS), _MOST_STEPS))
        for step in range(steps):
            tick("Solving the relaxation", step, steps)
            wanted = np.clip(wanted + (1 - self.covered(ahead)) / length, 0, 1)
            target = shares + self._credited(wanted * self.weight) / worth
            for _ in range(2 if step else 30):
                unclipped = target - price[self.node] * cost
                excess = np.bincount(self.node, self.size * np.clip(unclipped, 0, 1)) - 1
                slope = np.bincount(self.node, self.size * cost * (unclipped > 0))
                price = np.maximum(np.where(slope > 0, price + excess / np.maximum(slope, 1e-300), 0), price / 2)
            moved = np.clip(target - price[self.node] * cost, 0, 1)
            shares, ahead = moved, 2 * moved - shares
            if time.monotonic() > deadline:
                break
        return shares
