"""Local search on an assignment, by shift and ejection moves."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

import numpy as np

from jcc_plugin.solvers.default.instance import Instance
from jcc_plugin.solvers.default.kernels.allocation import allocate
from jcc_plugin.solvers.default.kernels.layout import Weights
from jcc_plugin.solvers.default.kernels.neighbourhood import CONTENT, PRICED, Rules, State, initialise, sweep
from jcc_plugin.solvers.problem import Ints

_CHUNK = 2000  # items in one call of the kernel
_EJECTIONS = 3


class LocalSearch:
    """A local search from `start`, whose `assignment` always fits the caches.

    `slack` is a cost too small to matter, summed over all items. The budget is not a constraint here: it only adds
    what it would cost to meet it by changing the ratios.
    """

    def __init__(
        self, instance: Instance, start: Ints, weights: Weights, budget: float, slack: float, seed: int = 1
    ) -> None:
        self._instance, net = instance, instance.net
        self.assignment = start.copy()
        self.count = 0  # of the moves made
        self._state = state = State(
            self.assignment,
            instance.by_item,
            instance.item_start,
            priced=np.zeros(len(instance.item), PRICED),
            contents=np.zeros(instance.nowhere + 1, CONTENT),
            members=np.zeros(len(instance.item), np.int64),
            slots=np.zeros(instance.items, np.int64),
            overspent=np.zeros(1),
            seed=np.array([seed]),
        )
        self._rules = Rules(weights, math.inf, 0.0, slack / instance.items, _EJECTIONS)
        initialise(net, state, self._rules)
        if 0 < budget < math.inf:
            cost, energy = float(state.contents["cost"].sum()), float(state.overspent[0])
            rise = 0.2 * weights.energy + 0.01 * (cost or 1.0) / budget
            raised = Weights(weights.latency, weights.energy + rise)
            _, _, less = allocate(net, np.sort(start), raised, state.contents["bit_price"].copy(), 1e-7 * cost, 0.0)
            self._rules = self._rules._replace(sensitivity=max(energy - less, 1e-6 * budget) / rise)
            state.overspent[0] -= budget

    def sweeps(self, schedule: Iterable[float], ejections: int = _EJECTIONS) -> Iterator[None]:
        """Visit every item once for each temperature, which is summed over all items. Yields between chunks."""
        items = self._instance.items
        for temperature in schedule:
            rules = self._rules._replace(temperature=float(temperature) / items, ejections=ejections)
            before = self.count
            for first in range(0, items, _CHUNK):
                self.count += sweep(self._instance.net, self._state, rules, first, min(first + _CHUNK, items))
                yield
            if not temperature and self.count == before:
                return
