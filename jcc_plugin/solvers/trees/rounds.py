"""One goal's search: rounds of subgradient steps, rounding and branching, each longer or finer than the last."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from jcc_plugin.model.forest import Placement
from jcc_plugin.solvers.trees.branching import MOST_VERTICES, branch_and_bound
from jcc_plugin.solvers.trees.incumbent import Incumbent
from jcc_plugin.solvers.trees.lagrangian import Multipliers, Point, Relaxation
from jcc_plugin.solvers.trees.pricer import Pricer
from jcc_plugin.solvers.trees.rounding import Rounding

_LONGEST_ROUND = 32
# In the shortest round.
_STEPS_BY_THE_BIT, _STEPS_WITH_KNAPSACKS, _AGREEING_STEPS = 14, 70, 48
_STEPS_TO_FIND_SCALE, _STEPS_WITH_QUEUES = 10, 50
# On a large forest a step takes seconds, and the first few already give prices that make a good plan.
_LARGE, _EARLY_PLANS = 1_000_000, (6, 12, 24)  # vertices, and steps
_FAR = 0.06  # a gap


class Rounds:
    """`pricer_for(n)` gives the instance on the `n`th grid, or on the last."""

    def __init__(self, incumbent: Incumbent, pricer_for: Callable[[int], Pricer], seed: int) -> None:
        self.incumbent, self._pricer_for, self._random = incumbent, pricer_for, np.random.default_rng(seed)
        self.count = 0  # of finished rounds
        self._grid = 0
        self.polishing = False  # once the bound will do, only plans are looked for
        nodes = len(incumbent.forest.nodes.capacity)
        # The best of the latest steps, and the best while every cache was priced by the bit.
        self._multipliers = self._bit_prices = Multipliers(0.0, np.zeros(nodes), np.zeros(0))
        self._branching: Iterator[None] | None = None
        self._anchored_at = math.inf  # the incumbent's value when `_anchored` last started again
        self._work_before = 0.0  # this round began

    def steps(self, earlier: Placement | None = None) -> Iterator[None]:
        """Search for ever, pausing after each step that may have changed the incumbent."""
        while True:
            relaxation = Relaxation(self._pricer_for(self._grid), self.incumbent)
            rounding = Rounding(relaxation, self._random)
            if not self.count:
                if earlier is not None:
                    rounding.keep(earlier, relaxation.nothing())
                rounding.greedy()
                yield
            method = self._with_knapsacks if len(relaxation.instance.slot_bits) else self._by_the_bit
            yield from method(relaxation, rounding)

    def _by_the_bit(self, relaxation: Relaxation, rounding: Rounding) -> Iterator[None]:
        points = relaxation.ascend_by_the_bit(self._bit_prices if self.count else None)
        for length in self._lengths(relaxation, rounding):
            if anchored := self._anchored(relaxation):
                points, self._branching = anchored, None
                yield from self._follow(itertools.islice(points, _STEPS_WITH_QUEUES), rounding)
            yield from self._follow(itertools.islice(points, _STEPS_BY_THE_BIT * max(length // 2, 1)), rounding)
            self._bit_prices = self._multipliers
            rounding.take_turns(self._multipliers)
            yield
            yield from self._branch(relaxation, rounding, relaxation.split(self._multipliers))

    def _with_knapsacks(self, relaxation: Relaxation, rounding: Rounding) -> Iterator[None]:
        instance = relaxation.instance
        if not self.count:
            steps = _STEPS_TO_FIND_SCALE if instance.forest.queues is None else _STEPS_WITH_QUEUES
            yield from self._follow(itertools.islice(relaxation.ascend_by_the_bit(), steps), rounding)
            self._bit_prices = self._multipliers
            rounding.round(self._multipliers, instance.exact)
        self._multipliers = relaxation.split(self._bit_prices)._replace(
            limit=self._multipliers.limit, queues=self._multipliers.queues
        )
        for length in self._lengths(relaxation, rounding):
            if points := self._anchored(relaxation):
                yield from self._follow(itertools.islice(points, _STEPS_WITH_QUEUES))
                self._bit_prices = self._multipliers
                self._multipliers, self._branching = relaxation.split(self._multipliers), None
            relaxation.refine(32 * 2 ** min(self.count, 3))
            strides = np.geomspace(0.9 if length == 1 or points else 0.3, 0.01 / length, _STEPS_WITH_KNAPSACKS * length)
            yield from self._follow(relaxation.ascend(self._multipliers, instance.relaxed, strides))
            for _ in range(max(length // 2, 1)):
                yield from rounding.agree(self._multipliers, _AGREEING_STEPS * min(length, 2))
            while self.polishing:
                yield from rounding.agree(self._multipliers, 2 * _AGREEING_STEPS)
            yield from self._branch(relaxation, rounding, self._multipliers)

    def _lengths(self, relaxation: Relaxation, rounding: Rounding) -> Iterator[int]:
        """How long each round on this instance is, against its first."""
        length, incumbent = 1, self.incumbent
        self._branching, self._anchored_at = None, math.inf
        while self._pricer_for(self._grid) is relaxation.pricer:
            self._work_before = relaxation.pricer.effort.done
            if self.count and incumbent.best is not None and incumbent.from_elsewhere:
                incumbent.from_elsewhere = False
                rounding.keep(
                    incumbent.best,
                    relaxation.nothing()._replace(limit=self._multipliers.limit, queues=self._multipliers.queues),
                )
            yield length
            length, self.count = min(2 * length, _LONGEST_ROUND), self.count + 1
            # A wide gap with queues is not the grid's, and branching closes it sooner on a coarse one.
            waits = incumbent.forest.queues is not None and incumbent.goal.second
            self._grid += not (waits and incumbent.bound < (1 - _FAR) * incumbent.value and self.count < 5)

    def _anchored(self, relaxation: Relaxation) -> Iterator[Point] | None:
        """New steps from the best plan's prices for the queues, if the bound is far off: the climb to them is slow."""
        incumbent = self.incumbent
        if incumbent.forest.queues is None or incumbent.traffic is None or not incumbent.goal.second:
            return None
        if incumbent.bound > (1 - _FAR) * incumbent.value or incumbent.value > (1 - _FAR) * self._anchored_at:
            return None
        self._anchored_at = incumbent.value
        return relaxation.ascend_by_the_bit(traffic=incumbent.traffic)

    def _follow(self, points: Iterable[Point], rounding: Rounding | None = None) -> Iterator[None]:
        """Note each bound, and keep the best multipliers. With `rounding`, a large forest gets early plans."""
        best, early = -math.inf, not self.count and len(self.incumbent.forest.node) >= _LARGE
        for step, point in enumerate(points, 1):
            self.incumbent.bound = max(self.incumbent.bound, point.bound)
            if point.bound > best:
                best, self._multipliers = point.bound, point.multipliers
            yield
            if rounding is not None and early and step in _EARLY_PLANS:
                rounding.fit(self._multipliers)
                yield

    def _branch(self, relaxation: Relaxation, rounding: Rounding, multipliers: Multipliers) -> Iterator[None]:
        """Give branching as much work as the round took, or more if queues make the gap. The next round resumes it."""
        incumbent, effort = self.incumbent, relaxation.pricer.effort
        queues_matter = relaxation.missed_waits(multipliers).sum() > 0.4 * (incumbent.value - incumbent.bound)
        if queues_matter or (self.count and len(incumbent.forest.node) <= MOST_VERTICES):
            until = effort.done + (5 if queues_matter else 1) * (effort.done - self._work_before)
            self._branching = self._branching or branch_and_bound(relaxation, rounding, multipliers)
            yield from itertools.takewhile(lambda _: effort.done < until, self._branching)
