"""The best plan and the best bound so far."""

from __future__ import annotations

import math

import numpy as np

from jcc_plugin.model.forest import Flags, Floats, Forest, Placement
from jcc_plugin.solvers.trees.instance import Instance
from jcc_plugin.solvers.trees.kernels.layout import Choices
from jcc_plugin.solvers.trees.kernels.repair import Goal

_NO_GAP = 1e-8
_TIE = 1e-10


def on_first_trees(forest: Forest) -> Flags:
    """By vertex. A content with a choice of routes has a tree for each, and the first is its usual one."""
    tree = np.cumsum(forest.parent < 0, dtype=np.int32)
    return np.asarray(tree == tree[forest.start[:-1]][forest.content])


def untouched_costs(forest: Forest) -> tuple[float, float, float]:
    """With no compression and no copies: the latency but for the waits, the waits, and the energy."""
    passes, size, queues = forest.demand * on_first_trees(forest), forest.contents.size[forest.content], forest.queues
    latency = (passes * (forest.fixed + size * forest.per_bit)).sum()
    waits = 0.0 if queues is None else queues.waits(queues.traffic(passes, size)).sum()
    return float(latency), float(waits), float((passes * size * (forest.nodes.rx + forest.nodes.tx)[forest.node]).sum())


class Incumbent:
    """What is known about one goal. It starts from the plan that does nothing."""

    def __init__(self, forest: Forest, untouched: tuple[float, float, float], goal: Goal, gap: float) -> None:
        self.forest, self.goal, self.gap = forest, goal, max(gap, _NO_GAP)
        self.best: Placement | None = None
        self.value = self.latency = self.energy = math.inf
        self.traffic: Floats | None = None  # of the best plan, by queue
        self.bound = 0.0
        self.from_elsewhere = False  # whether the best plan has yet to meet this goal's local search
        latency, waits, energy = untouched
        # The sizes of the objective and of the limited sum, which multipliers start from. Waits would mislead them.
        self.scale = self.objective(latency, energy) or 1.0
        self.limited_scale = self.limited(latency, energy) or (goal.limit if 0 < goal.limit < math.inf else 1.0)
        self.tie_price = _TIE * self.scale / self.limited_scale  # a multiplier that only settles ties
        self.offer(forest.untouched()._replace(out=on_first_trees(forest).astype(np.float64)), latency + waits, energy)

    def objective(self, latency: float, energy: float) -> float:
        return self.goal.second * latency + self.goal.joule * energy

    def limited(self, latency: float, energy: float) -> float:
        return self.goal.limited_second * latency + self.goal.limited_joule * energy

    def costs(self, choices: Choices) -> tuple[float, float]:
        """A plan's latency and energy."""
        waits = 0.0 if self.forest.queues is None else self.forest.queues.waits(choices.traffic).sum()
        return float(choices.latency.sum() + waits), float(choices.energy.sum())

    def slack(self, choices: Choices) -> float:
        """What a plan leaves of the limit."""
        return self.goal.limit - self.limited(*self.costs(choices))

    def weights(self, multiplier: float) -> tuple[float, float]:
        """The price of a second and of a joule, when the limit has this multiplier."""
        goal = self.goal
        return goal.second + multiplier * goal.limited_second, goal.joule + multiplier * goal.limited_joule

    @property
    def cutoff(self) -> float:
        """A bound that proves the gap."""
        return self.value * (1 - self.gap)

    @property
    def finished(self) -> bool:
        return self.bound >= self.cutoff

    def offer(self, placement: Placement, latency: float, energy: float, traffic: Floats | None = None) -> None:
        """Keep a plan that fits the caches, if it is within the limit and the best so far."""
        if self._beaten_by(latency, energy):
            self.best, self.latency, self.energy, self.traffic = placement, latency, energy, traffic
            self.value, self.from_elsewhere = self.objective(latency, energy), True

    def offer_choices(self, instance: Instance, choices: Choices) -> None:
        latency, energy = self.costs(choices)
        if self._beaten_by(latency, energy):
            self.offer(instance.placement(choices), latency, energy, choices.traffic.copy())
            self.from_elsewhere = False

    def _beaten_by(self, latency: float, energy: float) -> bool:
        if self.limited(latency, energy) > self.goal.limit:
            return False
        if self.best is None:
            return True
        change = latency - self.latency, energy - self.energy
        return self.objective(*change) + self.tie_price * self.limited(*change) < 0
