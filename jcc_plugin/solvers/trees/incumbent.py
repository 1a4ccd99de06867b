"""The best plan and the best bound so far."""

from __future__ import annotations

import math

from jcc_plugin.model.forest import Forest, Placement
from jcc_plugin.solvers.trees.instance import Instance
from jcc_plugin.solvers.trees.kernels.layout import Choices
from jcc_plugin.solvers.trees.kernels.repair import Goal

_NO_GAP = 1e-8
_TIE = 1e-10


def untouched_costs(forest: Forest) -> tuple[float, float]:
    """The latency and the energy with no compression and no copies."""
    bits = forest.demand * forest.contents.size[forest.content]
    latency = (forest.demand * forest.fixed + bits * forest.per_bit).sum()
    return float(latency), float((bits * (forest.nodes.rx + forest.nodes.tx)[forest.node]).sum())


class Incumbent:
    """What is known about one goal. It starts from the plan that does nothing."""

    def __init__(self, forest: Forest, untouched: tuple[float, float], goal: Goal, gap: float) -> None:
        self.forest, self.goal, self.gap = forest, goal, max(gap, _NO_GAP)
        self.best: Placement | None = None
        self.value = self.latency = self.energy = math.inf
        self.bound = 0.0
        self.from_elsewhere = False  # whether the best plan has yet to meet this goal's local search
        latency, energy = untouched
        # The sizes of the objective and of the limited sum, which multipliers start from.
        self.scale = self.objective(latency, energy) or 1.0
        self.limited_scale = self.limited(latency, energy) or (goal.limit if 0 < goal.limit < math.inf else 1.0)
        self.tie_price = _TIE * self.scale / self.limited_scale  # a multiplier that only settles ties
        self.offer(forest.untouched(), latency, energy)

    def objective(self, latency: float, energy: float) -> float:
        return self.goal.second * latency + self.goal.joule * energy

    def limited(self, latency: float, energy: float) -> float:
        return self.goal.limited_second * latency + self.goal.limited_joule * energy

    def slack(self, choices: Choices) -> float:
        """What a plan leaves of the limit."""
        return self.goal.limit - self.limited(float(choices.latency.sum()), float(choices.energy.sum()))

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

    def offer(self, placement: Placement, latency: float, energy: float) -> None:
        """Keep a plan that fits the caches, if it is within the limit and the best so far."""
        if self._beaten_by(latency, energy):
            self.best, self.latency, self.energy = placement, latency, energy
            self.value, self.from_elsewhere = self.objective(latency, energy), True

    def offer_choices(self, instance: Instance, choices: Choices) -> None:
        latency, energy = float(choices.latency.sum()), float(choices.energy.sum())
        if self._beaten_by(latency, energy):
            self.offer(instance.placement(choices), latency, energy)
            self.from_elsewhere = False

    def _beaten_by(self, latency: float, energy: float) -> bool:
        if self.limited(latency, energy) > self.goal.limit:
            return False
        if self.best is None:
            return True
        change = latency - self.latency, energy - self.energy
        return self.objective(*change) + self.tie_price * self.limited(*change) < 0
