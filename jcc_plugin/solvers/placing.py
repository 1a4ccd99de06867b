"""From a rule's ranked candidates to a feasible plan: what the paper's methods and the baselines share."""

from __future__ import annotations

import math
import time
from typing import NamedTuple

import numpy as np

from jcc_plugin.model import ItemPlan
from jcc_plugin.solvers.chains import Chains
from jcc_plugin.solvers.default.ratios import Ratios
from jcc_plugin.solvers.problem import Floats, Ints, Placement, Problem


class Candidates(NamedTuple):
    """Items, and the positions at which to cache them, the most wanted first."""

    item: Ints
    position: Ints

    def first(self, count: int) -> Candidates:
        return Candidates(self.item[:count], self.position[:count])

    def then(self, others: Candidates) -> Candidates:
        return Candidates(np.concatenate((self.item, others.item)), np.concatenate((self.position, others.position)))


def ranked(wanted: np.typing.NDArray[np.bool_], *keys: Floats | Ints) -> Candidates:
    """The wanted cells of a table, the highest first by each key in turn; ties go to the position nearest the sink."""
    item, position = np.nonzero(wanted)
    order = np.lexsort([-np.broadcast_to(key, wanted.shape)[wanted] for key in reversed(keys)])
    return Candidates(item[order], position[order])


class Placer:
    """Gives placements their best ratios, and remembers the best feasible one."""

    def __init__(self, problem: Problem, deadline: float) -> None:
        self.chains = Chains(problem)
        self.latency = math.inf
        self.best: Candidates | None = None
        self._deadline = deadline
        self._route = problem.uncached().route
        self._ratios = Ratios(problem)

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def first_fit(self, candidates: Candidates, bits: Floats | None = None) -> Candidates:
        """Give each item its first candidate that has room for `bits`: by default, for the item at its smallest."""
        chains = self.chains
        sizes = np.broadcast_to(chains.smallest if bits is None else bits, chains.real.shape)[candidates]
        room, placed, kept = (chains.capacity * (1 + 1e-12)).tolist(), set(), []
        asked = zip(candidates.item.tolist(), chains.node[candidates].tolist(), sizes.tolist(), strict=True)
        for index, (item, node, size) in enumerate(asked):
            if item not in placed and size <= room[node]:
                placed.add(item)
                room[node] -= size
                kept.append(index)
        return Candidates(candidates.item[kept], candidates.position[kept])

    def placement(self, cached: Candidates) -> Placement:
        position = self.chains.length.copy()
        position[cached.item] = cached.position
        return Placement(self._route, position)

    def attempt(self, cached: Candidates) -> bool:
        """Whether some ratios make this placement feasible."""
        found = self._ratios.best(self.placement(cached))
        if found is not None and found.latency < self.latency:
            self.latency, self.best = found.latency, cached
        return found is not None

    def attempt_shedding(self, cached: Candidates) -> bool:
        """Like `attempt`, but where the budget is broken, bisect for the most items, taken in order, that keep it."""
        count = broken = len(cached.item)
        while not self.attempt(cached.first(count)):
            if count == 0:
                return False
            count, broken = count // 2 if self.seconds_left > 0 else 0, count
        while broken - count > 1 + count // 200 and self.seconds_left > 0:
            middle = (count + broken) // 2
            count, broken = (middle, broken) if self.attempt(cached.first(middle)) else (count, middle)
        return True

    def attempt_repairing(self, cached: Candidates) -> bool:
        """Like `attempt_shedding`, but where too little is cached for the budget, cache what saves most energy.

        The placement's own choices give way by halves, the least wanted first.
        """
        if self.attempt_shedding(cached):
            return True
        chains = self.chains
        energy = chains.costs(chains.least_ratios).energy
        saved = energy[:, -1:] - energy
        count, wanted = len(cached.item), chains.can_hit & (saved > 0)
        bits = np.maximum(chains.smallest, 1e-100)
        orders = [ranked(wanted, key) for key in (saved / bits, saved / np.sqrt(bits), saved, chains.requests)]
        while not any(self.attempt(self.first_fit(cached.first(count).then(order))) for order in orders):
            if count == 0:
                return False
            count = count // 2 if self.seconds_left > 0 else 0
        return True

    def plans(self) -> tuple[ItemPlan, ...] | None:
        """The best plan so far."""
        return None if self.best is None else self._ratios.plans(self.placement(self.best))
