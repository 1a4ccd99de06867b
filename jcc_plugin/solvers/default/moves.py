"""Improving a placement by moving its items, one or two at a time."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

import numpy as np

from jcc_plugin.solvers.default.instance import Instance
from jcc_plugin.solvers.default.kernels.exchange import CONTENT, QUOTE, Rules, Seating, sweep, take_seats
from jcc_plugin.solvers.default.kernels.layout import Weights
from jcc_plugin.solvers.default.kernels.sharing import settle
from jcc_plugin.solvers.problem import Ints

_CHUNK = 2000  # items in one call of the kernel
_EJECTIONS = 3


class Moves:
    """A local search from `start`, whose `seats` always fit their caches.

    `slack` is a cost too small to matter, summed over all items. The budget is not a constraint here: it only adds
    what it would cost to meet it by changing the ratios.
    """

    def __init__(
        self, instance: Instance, start: Ints, weights: Weights, budget: float, slack: float, seed: int = 1
    ) -> None:
        self._instance, net = instance, instance.net
        self.seats = start.copy()
        self.count = 0  # of the moves made
        self._seating = seating = Seating(
            self.seats,
            instance.by_item,
            instance.item_start,
            quotes=np.zeros(len(instance.item), QUOTE),
            contents=np.zeros(instance.nowhere + 1, CONTENT),
            members=np.zeros(len(instance.item), np.int64),
            slots=np.zeros(instance.items, np.int64),
            overspent=np.zeros(1),
            dice=np.array([seed]),
        )
        self._rules = Rules(weights, math.inf, 0.0, slack / instance.items, _EJECTIONS)
        take_seats(net, seating, self._rules)
        if 0 < budget < math.inf:
            cost, energy = float(seating.contents["cost"].sum()), float(seating.overspent[0])
            rise = 0.2 * weights.energy + 0.01 * (cost or 1.0) / budget
            dearer = Weights(weights.latency, weights.energy + rise)
            saved = energy - settle(net, np.sort(start), dearer, seating.contents["rent"].copy(), 1e-7 * cost, 0.0)[2]
            self._rules = self._rules._replace(give=max(saved, 1e-6 * budget) / rise)
            seating.overspent[0] -= budget

    def sweeps(self, heats: Iterable[float], ejections: int = _EJECTIONS) -> Iterator[None]:
        """Visit every item once for each heat, which is summed over all items. Yields between short runs of work."""
        items = self._instance.items
        for heat in heats:
            rules, before = self._rules._replace(heat=float(heat) / items, ejections=ejections), self.count
            for first in range(0, items, _CHUNK):
                self.count += sweep(self._instance.net, self._seating, rules, first, min(first + _CHUNK, items))
                yield
            if not heat and self.count == before:
                return
