"""From multipliers to plans."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from jcc_plugin.model.forest import Floats, Placement
from jcc_plugin.solvers.trees.kernels.layout import BARRED, MUST, NEVER, Choices, Trees
from jcc_plugin.solvers.trees.knapsacks import knapsacks
from jcc_plugin.solvers.trees.lagrangian import Multipliers, Relaxation
from jcc_plugin.solvers.trees.queueing import QueueSteps
from jcc_plugin.solvers.trees.repair import Repair, copy_of

_UNITS_PER_COPY = 128
_STEPS_PER_PLAN = 6
_TURNS = 32


class Rounding:
    """Each method makes plans, and offers them to the incumbent."""

    def __init__(self, relaxation: Relaxation, random: np.random.Generator) -> None:
        self._relaxation, self._random = relaxation, random
        self._instance, self._incumbent = relaxation.instance, relaxation.incumbent
        self._sacks = knapsacks(self._instance, _UNITS_PER_COPY, relaxed=False)
        self._requests = self._instance.forest.demand[self._instance.forest.start[:-1]]

    def greedy(self) -> None:
        """Let the most requested contents take what room they like."""
        self.fit(self._relaxation.nothing())

    def fit(self, multipliers: Multipliers) -> None:
        """The quickest way to a plan: each content's cheapest, as far as the caches hold it."""
        trees = self._instance.exact
        if choices := self._cheapest(multipliers, trees):
            self._repair(multipliers, choices, 0.0).fit_caches(trees)

    def keep(self, placement: Placement, multipliers: Multipliers) -> None:
        """Improve a plan from elsewhere: as it is, if it still fits, or else from as many of its copies as do."""
        trees, state = self._instance.exact, self._instance.nearest_states(placement.out)
        rule = np.where(placement.copy, trees.rule, np.int16(NEVER))
        same = trees._replace(rule=np.where(rule == NEVER, rule, np.int16(MUST)), largest=state.copy(), smallest=state)
        if self._instance.has_routes:
            same.largest[placement.out == 0] = BARRED
        if choices := self._cheapest(multipliers, same):
            repair = self._repair(multipliers, choices)
            if repair.fit_caches(trees):
                repair.meet_limit()
        self.round(multipliers._replace(per_bit=0 * multipliers.per_bit), trees._replace(rule=rule))

    def round(self, multipliers: Multipliers, trees: Trees) -> None:
        """Start from each content's cheapest plan among those that `trees` leaves open."""
        if choices := self._cheapest(multipliers, trees):
            self._finish(multipliers, trees, choices)

    def take_turns(self, multipliers: Multipliers) -> None:
        """Let the contents choose again, a few at a time, while the prices of room follow the caches' loads.

        Contents that are alike all make one choice at one price. Taking turns divides them as the caches need.
        """
        relaxation, instance = self._relaxation, self._instance
        choices, per_bit = instance.blank_choices(), multipliers.per_bit
        turns = np.array_split(self._random.permutation(instance.count), min(_TURNS, instance.count))
        loads, traffics = np.zeros((len(turns), len(per_bit))), np.zeros((len(turns), *choices.traffic.shape))
        step_queues = QueueSteps(instance.forest.queues)
        for pace in (0.0, 1.0, 0.6, 0.3):
            for turn, contents in enumerate(turns):
                overload = pace * np.minimum(relaxation.overload(loads.sum(axis=0)), 1.0)
                per_bit = per_bit * np.exp(0.02 * overload)
                offered = self._for_plans(multipliers)._replace(per_bit=per_bit * np.exp(0.6 * overload))
                prices = relaxation.prices(offered, instance.capacity)
                _, loads[turn] = relaxation.pricer.price(instance.exact, prices, choices, np.sort(contents))
                traffics[turn] = choices.traffic
                if pace:
                    queues = step_queues(self._for_plans(multipliers).queues, traffics.sum(axis=0), 0.1 * pace)
                    multipliers = multipliers._replace(queues=queues)
        self._finish(multipliers._replace(per_bit=per_bit), instance.exact, choices)

    def agree(self, multipliers: Multipliers, steps: int) -> Iterator[None]:
        """Bring contents and knapsacks to agree, by the alternating direction method of multipliers.

        Each side pays a growing penalty for differing from the other's last answer. On choices of 0 or 1 that penalty
        is linear, so both sides remain the problems that they were.
        """
        relaxation, instance, incumbent = self._relaxation, self._instance, self._incumbent
        choices, noise = instance.blank_choices(), self._random.lognormal(0, 0.3, len(multipliers.per_copy))
        multipliers = relaxation.anchored(multipliers, multipliers.queues.traffic)
        used: Floats = np.full(len(noise), 0.5)
        finished, step_queues = set(), QueueSteps(instance.forest.queues)
        for step, strength in enumerate(np.geomspace(0.05, 0.3, steps).tolist(), 1):
            reach = relaxation.reach(multipliers)
            penalty = strength * noise * reach.per_copy
            _, taken = relaxation.pack(instance.exact, self._sacks, multipliers.per_copy + penalty * (used - 0.5))
            offered = multipliers._replace(per_copy=np.maximum(multipliers.per_copy + penalty * (0.5 - taken), 0.0))
            offered = self._for_plans(offered)
            prices = relaxation.prices(offered, instance.capacity)
            _, load = relaxation.pricer.price(instance.exact, prices, choices)
            used = instance.slots_used(choices).astype(np.float64)
            excess = min(max(-15 * incumbent.slack(choices) / incumbent.limited_scale, -1.0), 1.0)
            multipliers = Multipliers(
                max(multipliers.limit + 0.1 * reach.limit * excess, 0.0),
                np.maximum(multipliers.per_bit + 0.05 * reach.per_bit * np.minimum(relaxation.overload(load), 1), 0),
                np.maximum(multipliers.per_copy + penalty * (used - taken), 0.0),
                step_queues(offered.queues, choices.traffic, 0.01 / strength),
            )
            if (steps - step) % _STEPS_PER_PLAN == 0 and (seen := float(choices.latency.sum())) not in finished:
                finished.add(seen)
                self._finish(offered, instance.exact, copy_of(choices))
                yield

    def _for_plans(self, multipliers: Multipliers) -> Multipliers:
        """Queues at their true prices; and of two equally good plans, the one that uses less of the limit wins."""
        queues = multipliers.queues.tangent() if len(multipliers.queues.traffic) else multipliers.queues
        return multipliers._replace(limit=max(multipliers.limit, self._incumbent.tie_price), queues=queues)

    def _cheapest(self, multipliers: Multipliers, trees: Trees) -> Choices | None:
        relaxation, choices = self._relaxation, self._instance.blank_choices()
        prices = relaxation.prices(self._for_plans(multipliers), self._instance.capacity)
        return choices if relaxation.pricer.price(trees, prices, choices)[0] < math.inf else None

    def _repair(self, multipliers: Multipliers, choices: Choices, noise: float = 0.3) -> Repair:
        order = np.argsort(-self._requests * self._random.lognormal(0, noise, len(self._requests)), kind="stable")
        return Repair(self._relaxation, self._for_plans(multipliers), choices, order)

    def _finish(self, multipliers: Multipliers, trees: Trees, choices: Choices) -> None:
        repair = self._repair(multipliers, choices)
        if repair.fit_caches(trees):
            repair.fill_caches()
            repair.meet_limit()
