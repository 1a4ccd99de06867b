"""The Lagrangian relaxation, and subgradient steps on its multipliers.

Three kinds of constraint tie the contents together, and each gets multipliers: the limit on energy; each cache's size;
and, for a cache that holds few copies, the rule that a content's copy is one that the cache's own knapsack chose.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jcc_plugin.model.forest import Floats
from jcc_plugin.model.queues import SECONDS
from jcc_plugin.solvers.trees.grids import TINY
from jcc_plugin.solvers.trees.incumbent import Incumbent
from jcc_plugin.solvers.trees.kernels.layout import WORK, Prices, Trees
from jcc_plugin.solvers.trees.kernels.packing import Knapsacks, pack_caches
from jcc_plugin.solvers.trees.knapsacks import knapsacks
from jcc_plugin.solvers.trees.pricer import Pricer
from jcc_plugin.solvers.trees.queueing import NO_QUEUES, QueueMultipliers, QueueSteps, first_multipliers

_MARGIN = 1e-11  # of the terms of a bound, for rounding
_HUGE = 1e60  # multipliers grow without end where there is no plan
_HELD_STEPS = 30
_MOMENTUM = 0.85
_WORK_PER_STEP, _WORK_PER_SLOT, _WORK_PER_QUEUE = 6e4, 15.0, 50.0


class Multipliers(NamedTuple):
    """In units of the objective. None is negative."""

    limit: float
    per_bit: Floats  # by node
    per_copy: Floats  # by slot
    queues: QueueMultipliers = NO_QUEUES


class Point(NamedTuple):
    """A valid bound, and a subgradient there."""

    multipliers: Multipliers
    bound: float
    excess: float  # over the limit
    overload: Floats  # by node, as a share of its cache
    disagreement: Floats  # by slot: 1 if only the content wants the copy, -1 if only the cache does


class _Scaled:
    """The excess against its own recent size: near the least possible budget it is tiny, and must still count."""

    def __init__(self) -> None:
        self._size = 0.0

    def __call__(self, excess: float) -> float:
        self._size = 0.9 * self._size + 0.1 * abs(excess) if self._size else abs(excess)
        return min(max(excess / self._size, -2.0), 2.0) if self._size else 0.0


class Relaxation:
    """One goal's relaxation on one instance. `choices` holds the contents' answers at the last point."""

    def __init__(self, pricer: Pricer, incumbent: Incumbent) -> None:
        self.pricer, self.incumbent, self.instance = pricer, incumbent, pricer.instance
        instance = self.instance
        self.choices = instance.blank_choices()
        self.refine(32)
        self._first_queues = first_multipliers(instance)
        self.limited = incumbent.goal.limit < math.inf
        self.by_the_bit = instance.contested.copy()
        self.by_the_bit[instance.slot_node] = False
        self._capacity = np.where(instance.contested, instance.capacity, math.inf)
        self._room = float(instance.capacity[instance.contested].sum()) or 1.0
        self._least_limit_price = 0.02 * incumbent.scale / incumbent.limited_scale
        self._split_at = NO_QUEUES
        self._bit_price = np.zeros(len(instance.capacity))
        self._slot_price = np.zeros(len(instance.slot_bits))

    def refine(self, units_per_copy: int) -> None:
        """Finer knapsacks give a tighter bound, more slowly."""
        self._sacks = knapsacks(self.instance, units_per_copy, relaxed=True)

    def nothing(self) -> Multipliers:
        """No price on energy or room, and the first guess for the queues."""
        per_bit, per_copy = np.zeros(len(self.instance.capacity)), np.zeros(len(self.instance.slot_bits))
        return Multipliers(0.0, per_bit, per_copy, self._first_queues)

    def prices(self, multipliers: Multipliers, room: Floats) -> Prices:
        limit, per_bit, per_copy, queues = multipliers
        waiting = queues.prices() if len(queues.traffic) else queues.traffic
        return Prices(*self.incumbent.weights(limit), per_bit, per_copy, room, waiting)

    def pack(self, trees: Trees, sacks: Knapsacks, per_copy: Floats) -> tuple[float, Floats]:
        """The knapsacks' profit, and the slots that they take."""
        taken, counters = np.empty(len(per_copy)), np.zeros(1)
        profit = pack_caches(trees, sacks, per_copy, taken, counters) if len(per_copy) else 0.0
        self.pricer.effort.spend(counters[WORK] + _WORK_PER_STEP + _WORK_PER_SLOT * len(per_copy))
        return profit, taken

    def overload(self, load: Floats) -> Floats:
        return np.asarray(load / self._capacity - self.instance.contested)

    def _inflation(self, before: QueueMultipliers, after: QueueMultipliers) -> float:
        """By what factor traffic has become dearer. Near saturation all multipliers must rise and fall together."""
        if not (self.incumbent.goal.second and len(after.traffic) and len(before.traffic)):
            return 1.0
        old, new = (
            (each.pressure * (1 + each.pressure / 2) * after.traffic[:, SECONDS]).sum() for each in (before, after)
        )
        return float((self.incumbent.scale + new) / (self.incumbent.scale + old))

    def anchored(self, multipliers: Multipliers, traffic: Floats) -> Multipliers:
        """With the queues at the true prices of this traffic, and the other multipliers in step with them."""
        if self.instance.forest.queues is None:
            return multipliers
        limit, per_bit, per_copy, before = multipliers
        queues = before.anchored(self.instance.forest.queues, traffic)
        factor = self._inflation(before, queues)
        return Multipliers(factor * limit, factor * per_bit, factor * per_copy, queues)

    def missed_waits(self, multipliers: Multipliers) -> Floats:
        """By queue: what the bound loses there, in units of the objective."""
        if (queues := self.instance.forest.queues) is None:
            return np.zeros(1)
        return self.incumbent.weights(multipliers.limit)[0] * multipliers.queues.missed(queues)

    def at(self, multipliers: Multipliers, trees: Trees) -> Point:
        """Solve the relaxation. The bound holds for the plans that `trees` leaves open, whatever the multipliers."""
        instance, incumbent = self.instance, self.incumbent
        cost, load = self.pricer.price(trees, self.prices(multipliers, instance.capacity), self.choices)
        profit, taken = self.pack(trees, self._sacks, multipliers.per_copy)
        income = profit + float((multipliers.per_bit * instance.capacity).sum())
        income += multipliers.limit * incumbent.goal.limit if self.limited else 0.0
        if instance.forest.queues is not None:
            income += incumbent.weights(multipliers.limit)[0] * multipliers.queues.constant(instance.forest.queues)
            self.pricer.effort.spend(_WORK_PER_STEP + _WORK_PER_QUEUE * len(self.choices.traffic))
        if cost == math.inf or profit == -math.inf:
            bound = math.inf
        else:
            untouched = incumbent.scale + multipliers.limit * incumbent.limited_scale
            bound = cost - income - _MARGIN * (cost + income) - TINY * untouched * instance.has_grid
        excess = -incumbent.slack(self.choices) if self.limited else 0.0
        return Point(multipliers, bound, excess, self.overload(load), instance.slots_used(self.choices) - taken)

    def ascend_by_the_bit(self, start: Multipliers | None = None, traffic: Floats | None = None) -> Iterator[Point]:
        """Price every cache by the bit, in endless steps on the multipliers' logarithms: their scale is not known.

        A multiplier's steps grow while it keeps its direction, and shrink when it turns. With a plan's `traffic`,
        the queues are held at its prices until the other multipliers have followed.
        """
        instance, unsplit = self.instance, self.nothing().per_copy
        values = np.append(
            0.15 * self.incumbent.scale / self._room * instance.contested, 10 * self._least_limit_price * self.limited
        )
        if start is not None:
            values = np.maximum(np.append(start.per_bit, start.limit), 1e-4 * values)
        gain, heading, before, excess = np.ones(len(values)), np.zeros(len(values)), np.zeros(len(values)), _Scaled()
        queues, step_queues = (start or self.nothing()).queues, QueueSteps(instance.forest.queues)
        if traffic is not None:
            limit, per_bit, _, queues = self.anchored(Multipliers(values[-1], values[:-1], unsplit, queues), traffic)
            values = np.append(per_bit, limit)
        for step in itertools.count(0 if start is None else 48):
            point = self.at(Multipliers(float(values[-1]), values[:-1], unsplit, queues), instance.relaxed)
            yield point
            held = traffic is not None and step < _HELD_STEPS
            queues = step_queues(queues, self.choices.traffic, 0.0 if held else 0.3 / (1 + step / 24))
            values = values * self._inflation(point.multipliers.queues, queues)
            slope = np.append(np.log(np.clip(1 + point.overload, 1 / math.e, math.e)), excess(point.excess) / 2)
            gain = np.clip(gain * np.where(slope * before < 0, 0.8, 1.1), 0.2, 4.0)
            heading, before = 0.7 * heading + slope, slope
            stride = np.clip(0.3 / (1 + step / 24) * gain * (slope + 0.7 * heading), -1.5, 1.5)
            values = np.minimum(values * np.exp(stride), _HUGE)

    def split(self, multipliers: Multipliers) -> Multipliers:
        """Move the small caches' prices from their bits to their slots. Later steps take their scale from these."""
        instance, per_bit = self.instance, multipliers.per_bit
        usual = float((per_bit * instance.capacity).sum()) / self._room
        self._split_at = multipliers.queues
        self._bit_price = 0.2 * (per_bit + usual) * self.by_the_bit
        self._slot_price = 0.6 * (per_bit + usual)[instance.slot_node] * instance.slot_bits
        per_copy = 0.6 * per_bit[instance.slot_node] * instance.slot_bits
        return multipliers._replace(per_bit=per_bit * self.by_the_bit, per_copy=per_copy)

    def reach(self, multipliers: Multipliers) -> Multipliers:
        """How far a step of length 1 moves each multiplier. Large ones move further, as their range is wide."""
        inflation = self._inflation(self._split_at, multipliers.queues)
        return Multipliers(
            0.3 * (multipliers.limit + self._least_limit_price) * self.limited,
            0.5 * multipliers.per_bit + inflation * self._bit_price,
            0.5 * multipliers.per_copy + inflation * self._slot_price,
        )

    def ascend(self, multipliers: Multipliers, trees: Trees, lengths: Floats) -> Iterator[Point]:
        """Take subgradient steps of these lengths, with Nesterov's momentum."""
        excess, heading, split = _Scaled(), np.zeros(1), len(multipliers.per_bit) + 1
        step_queues, gain, before = QueueSteps(self.instance.forest.queues), 1.0, 0.0
        for length in lengths.tolist():
            point = self.at(multipliers, trees)
            yield point
            slope = np.concatenate(([0.7 * excess(point.excess)], np.minimum(point.overload, 1.0), point.disagreement))
            heading = _MOMENTUM * heading + (1 - _MOMENTUM) * slope
            # Under a tight limit its multiplier has far to go, so its steps grow while they keep their direction.
            gain = min(1.3 * gain, 1 / length) if slope[0] * before > 0 else max(gain / 2, 1.0)
            before, stride = slope[0], length * _joined(self.reach(multipliers)) * (heading + 0.3 * slope)
            stride[0] *= gain
            moved = _joined(multipliers) + stride
            moved = np.minimum(np.maximum(moved, 0.0), _HUGE)
            queues = step_queues(multipliers.queues, self.choices.traffic, length)
            moved *= self._inflation(multipliers.queues, queues)
            multipliers = Multipliers(float(moved[0]), moved[1:split], moved[split:], queues)


def _joined(multipliers: Multipliers) -> Floats:
    return np.concatenate(([multipliers.limit], multipliers.per_bit, multipliers.per_copy))
