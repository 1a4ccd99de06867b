"""One goal's search: rounds of subgradient steps, rounding and branching, each longer or finer than the last."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from jcc_plugin.model.forest import Placement
from jcc_plugin.solvers.trees.branching import branch_and_bound
from jcc_plugin.solvers.trees.incumbent import Incumbent
from jcc_plugin.solvers.trees.lagrangian import Multipliers, Point, Relaxation
from jcc_plugin.solvers.trees.pricer import Pricer
from jcc_plugin.solvers.trees.rounding import Rounding

_MOST_BRANCHING_VERTICES = 5_000
_LONGEST_ROUND = 32
# In the shortest round.
_STEPS_BY_THE_BIT, _STEPS_WITH_KNAPSACKS, _AGREEING_STEPS = 14, 70, 48
_STEPS_TO_FIND_SCALE = 10


class Rounds:
    """`pricer_for(n)` gives the instance for round `n`, whose grid may be finer than the one before."""

    def __init__(self, incumbent: Incumbent, pricer_for: Callable[[int], Pricer], seed: int) -> None:
        self.incumbent, self._pricer_for, self._random = incumbent, pricer_for, np.random.default_rng(seed)
        self.count = 0  # of finished rounds
        self.polishing = False  # once the bound will do, only plans are looked for
        nodes = len(incumbent.forest.nodes.capacity)
        # The best of the latest steps, and the best while every cache was priced by the bit.
        self._multipliers = self._bit_prices = Multipliers(0.0, np.zeros(nodes), np.zeros(0))
        self._branching: Iterator[None] | None = None
        self._work_before = 0.0  # this round began

    def steps(self, earlier: Placement | None = None) -> Iterator[None]:
        """Search for ever, pausing after each step that may have changed the incumbent."""
        while True:
            relaxation = Relaxation(self._pricer_for(self.count), self.incumbent)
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
            yield from self._follow(itertools.islice(points, _STEPS_BY_THE_BIT * max(length // 2, 1)))
            self._bit_prices = self._multipliers
            rounding.take_turns(self._multipliers)
            yield
            yield from self._branch(relaxation, rounding, relaxation.split(self._multipliers))

    def _with_knapsacks(self, relaxation: Relaxation, rounding: Rounding) -> Iterator[None]:
        instance = relaxation.instance
        if not self.count:
            yield from self._follow(itertools.islice(relaxation.ascend_by_the_bit(), _STEPS_TO_FIND_SCALE))
            self._bit_prices = self._multipliers
            rounding.round(self._multipliers, instance.exact)
        self._multipliers = relaxation.split(self._bit_prices)._replace(limit=self._multipliers.limit)
        for length in self._lengths(relaxation, rounding):
            relaxation.refine(32 * 2 ** min(self.count, 3))
            strides = np.geomspace(0.9 if length == 1 else 0.3, 0.01 / length, _STEPS_WITH_KNAPSACKS * length)
            yield from self._follow(relaxation.ascend(self._multipliers, instance.relaxed, strides))
            for _ in range(max(length // 2, 1)):
                yield from rounding.agree(self._multipliers, _AGREEING_STEPS * min(length, 2))
            while self.polishing:
                yield from rounding.agree(self._multipliers, 2 * _AGREEING_STEPS)
            yield from self._branch(relaxation, rounding, self._multipliers)

    def _lengths(self, relaxation: Relaxation, rounding: Rounding) -> Iterator[int]:
        """How long each round on this instance is, against its first."""
        length, incumbent = 1, self.incumbent
        self._branching = None
        while self._pricer_for(self.count) is relaxation.pricer:
            self._work_before = relaxation.pricer.effort.done
            if self.count and incumbent.best is not None and incumbent.from_elsewhere:
                incumbent.from_elsewhere = False
                rounding.keep(incumbent.best, relaxation.nothing()._replace(limit=self._multipliers.limit))
            yield length
            length, self.count = min(2 * length, _LONGEST_ROUND), self.count + 1

    def _follow(self, points: Iterable[Point]) -> Iterator[None]:
        """Note each bound, and keep the best multipliers."""
        best = -math.inf
        for point in points:
            self.incumbent.bound = max(self.incumbent.bound, point.bound)
            if point.bound > best:
                best, self._multipliers = point.bound, point.multipliers
            yield

    def _branch(self, relaxation: Relaxation, rounding: Rounding, multipliers: Multipliers) -> Iterator[None]:
        """Give a small problem's branching as much work as its round took. The next round resumes it."""
        if self.count and len(self.incumbent.forest.node) <= _MOST_BRANCHING_VERTICES:
            effort = relaxation.pricer.effort
            until = 2 * effort.done - self._work_before
            self._branching = self._branching or branch_and_bound(relaxation, rounding, multipliers)
            yield from itertools.takewhile(lambda _: effort.done < until, self._branching)
