"""Lagrange multipliers for the waits in the links' queues.

For any `t`, a queue's waits are at least `t sqrt(N S2) - t² idle / 2`, and only the root is not linear in the plan. It
is concave, so it has two linear floors: `S1`, by Cauchy and Schwarz; and its secant, while the transfers' root mean
square time lies in a known range. The first is exact for equal sizes, and the second as branching narrows the range.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jcc_plugin.model.flow import flow_of
from jcc_plugin.model.forest import Floats, Ints, Placement
from jcc_plugin.model.queues import SECONDS, SQUARES, TRANSFERS, Queues
from jcc_plugin.solvers.trees.incumbent import on_first_trees
from jcc_plugin.solvers.trees.instance import Instance

_TINY = 1e-150
_NARROW = 1.15  # the ends of a new range, against its middle: the secant then misses under 2% of the waits


class QueueMultipliers(NamedTuple):
    """By queue."""

    pressure: Floats  # `t`
    secant: Floats  # its share; `S1` has the rest
    low: Floats  # the range of the root mean square
    high: Floats
    traffic: Floats  # the mean of late

    def prices(self) -> Floats:
        """Of a transfer, of its seconds, and of their square."""
        on_secant = self.pressure * self.secant
        on_square = on_secant / (self.low + self.high)
        on_seconds = self.pressure - on_secant + self.pressure**2 / 2
        return np.stack((on_square * self.low * self.high, on_seconds, on_square), axis=1)

    def constant(self, queues: Queues) -> float:
        """What the bound subtracts for them."""
        return float((self.pressure**2 * queues.available).sum()) / 2

    def secant_at(self, traffic: Floats) -> Floats:
        return np.asarray((traffic[:, SQUARES] + self.low * self.high * traffic[:, TRANSFERS]) / (self.low + self.high))

    def middle(self) -> Floats:
        """The root mean square of late."""
        transfers, squares = self.traffic[:, TRANSFERS], self.traffic[:, SQUARES]
        found = np.sqrt(np.maximum(squares, _TINY) / np.maximum(transfers, _TINY))
        return np.asarray(np.where((transfers > 1e-9) & (squares > _TINY), found, self.high))

    def tangent(self) -> QueueMultipliers:
        """The true prices for traffic like that of late. They give good plans, and no bound."""
        middle = self.middle()
        return self._replace(secant=np.ones(len(middle)), low=middle, high=middle)

    def anchored(self, queues: Queues, traffic: Floats) -> QueueMultipliers:
        """With the `t` of a plan that has this traffic."""
        spread = np.sqrt(np.maximum(traffic[:, TRANSFERS] * traffic[:, SQUARES], 0.0))
        return self._replace(pressure=queues.pressure(spread, queues.available - traffic[:, SECONDS]), traffic=traffic)

    def missed(self, queues: Queues) -> Floats:
        """The waits that the floors leave out, for the traffic of late."""
        floor = np.maximum(self.secant_at(self.traffic), self.traffic[:, SECONDS])
        return queues.waits(self.traffic) - queues.waits_at(floor, queues.available - self.traffic[:, SECONDS])

    def split(self, queue: int) -> list[QueueMultipliers]:
        """Divide a queue's range: a narrow part around the traffic of late, and what lies on either side."""
        low, high = self.low[queue], self.high[queue]
        middle, factor = min(max(self.middle()[queue], low), high), min(_NARROW, (high / low) ** (1 / 6))
        cuts = [low, *(cut for cut in (middle / factor, middle * factor) if low < cut < high), high]
        here = np.arange(len(self.low)) == queue
        return [
            self._replace(
                secant=np.where(here, 1.0, self.secant),
                low=np.where(here, begin, self.low),
                high=np.where(here, end, self.high),
            )
            for begin, end in pairwise(cuts)
        ]


NO_QUEUES = QueueMultipliers(np.zeros(0), np.zeros(0), np.zeros(0), np.zeros(0), np.zeros((0, 3)))


class QueueSteps:
    """Subgradient steps. They have momentum, and grow while they keep their direction."""

    def __init__(self, queues: Queues | None) -> None:
        self._queues = queues
        self._gain, self._heading, self._scale = np.ones(1), np.zeros(1), np.zeros(1)

    def __call__(self, now: QueueMultipliers, traffic: Floats, length: float) -> QueueMultipliers:
        if self._queues is None:
            return now
        secant, seconds = now.secant_at(traffic), traffic[:, SECONDS]
        floor, priced_idle = (
            seconds + now.secant * (secant - seconds),
            now.pressure * (self._queues.available - seconds),
        )
        size = floor + np.abs(priced_idle) + _TINY
        self._scale = 0.95 * self._scale + 0.05 * size if self._scale.any() else size
        slope = (floor - priced_idle) / self._scale
        heading = 0.8 * self._heading + 0.2 * slope
        self._gain = np.minimum(np.maximum(self._gain * np.where(heading * self._heading < 0, 0.7, 1.15), 1.0), 4.0)
        self._heading, slope = heading, heading + 0.2 * slope
        factor = np.minimum(np.maximum(2 * length * self._gain * slope, -0.6), 1.5)
        pressure = np.minimum(np.maximum(now.pressure + factor * (now.pressure + 0.01), 0.0), self._queues.steepest)
        lean = np.minimum(np.maximum(20 * (secant - seconds) / self._scale, -2.0), 2.0)
        share = np.minimum(np.maximum(now.secant + length * lean, 0.0), 1.0)
        return QueueMultipliers(pressure, share, now.low, now.high, 0.8 * now.traffic + 0.2 * traffic)


def first_multipliers(instance: Instance) -> QueueMultipliers:
    """Those of the traffic with no plan, but no higher than at three quarters of full load."""
    forest, queues = instance.forest, instance.forest.queues
    if queues is None:
        return NO_QUEUES
    size = forest.contents.size[forest.content]
    traffic = queues.traffic(forest.demand * on_first_trees(forest), size)
    pressure = queues.pressure(traffic[:, SECONDS], queues.available - traffic[:, SECONDS])

    vertex = np.flatnonzero((queues.link >= 0) & (forest.demand > 0))
    link = queues.link[vertex]
    cached = flow_of(forest, Placement(np.ones(len(size)), instance.exact.rule > 0))
    has_choice = np.diff(instance.exact.first_tree)[forest.content[vertex]] > 1
    counts = np.where(has_choice, 0.0, cached.passes[vertex]), forest.demand[vertex]
    least_bits = size[vertex] * instance.exact.lowest[forest.parent[vertex]]
    shortest, longest = ((queues.fixed[link] + queues.per_bit[link] * bits) ** 2 for bits in (least_bits, size[vertex]))
    high = _greatest_mean(queues.queue[link], len(traffic), longest, *counts)
    low = -_greatest_mean(queues.queue[link], len(traffic), -shortest, *counts)
    low, high = np.sqrt(np.maximum(low, 1e-60)) * (1 - 1e-9), np.sqrt(np.maximum(high, 1e-60)) * (1 + 1e-9)
    return QueueMultipliers(np.minimum(pressure, 3.0), np.full(len(low), 0.5), low, high, traffic)


def _greatest_mean(group: Ints, groups: int, value: Floats, fewest: Floats, most: Floats) -> Floats:
    """By group: a limit on the mean of values whose counts lie in ranges, by Dinkelbach's method."""
    limit = np.full(groups, -np.inf)
    np.maximum.at(limit, group, value)
    limit[np.isinf(limit)] = 0.0
    least, mean = np.bincount(group, fewest, groups), limit.copy()
    for _ in range(5):
        count = np.where(value >= mean[group], most, fewest)
        excess, total = np.bincount(group, count * (value - mean[group]), groups), np.bincount(group, count, groups)
        rest = np.divide(np.maximum(excess, 0.0), least, out=np.full(groups, np.inf), where=least > 0)
        limit, mean = np.minimum(limit, mean + rest), mean + excess / np.maximum(total, 1e-300)
    return limit
