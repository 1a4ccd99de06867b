"""The default method: which searches run, in what turn, and what is made of their results."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from jcc_plugin.model import ItemPlan
from jcc_plugin.progress import tick
from jcc_plugin.solvers.default.ascent import Ascent
from jcc_plugin.solvers.default.effort import Effort, Limits, Spent
from jcc_plugin.solvers.default.instance import Instance
from jcc_plugin.solvers.default.ratios import Fit, item_plans, thriftiest, tie_price, weights_at
from jcc_plugin.solvers.default.record import EnergyRecord, Record, improved
from jcc_plugin.solvers.default.tree import Tree
from jcc_plugin.solvers.problem import Problem

_MOST_ROWS = 1500  # items and caches, for the tree's linear program
_HEAD_START = 1e8  # the work in which the tree finishes most small problems alone
_MOST_POLISH = 5e8


class Answer(NamedTuple):
    """In the scenario's units."""

    items: tuple[ItemPlan, ...] | None
    bound: float  # on the latency; infinite if there is no plan
    least_energy: float | None = None  # without a plan: a budget that is enough


def search(problem: Problem, limits: Limits, *, gap: float, seed: int = 0, earlier: Sequence[ItemPlan] = ()) -> Answer:
    """Search until the gap is proven, or the limits or Ctrl-C end it."""
    if not problem.paths:
        return Answer((), 0.0)
    instance = Instance(problem)
    effort = Effort(limits, instance.net.work, len(instance.item))
    latency, energy = Record(instance, effort, gap), EnergyRecord(instance, effort, gap / 10)
    _start(latency, energy, earlier)
    with suppress(Spent, *([KeyboardInterrupt] if limits.interruptible else [])):
        _improve(latency, energy, seed)
    if latency.best is not None:
        return Answer(item_plans(instance, _tidied(instance, latency.best)), latency.bound * instance.latency_unit)
    ruled_out = latency.finished or energy.rules_out_budget
    return Answer(
        None, math.inf if ruled_out else latency.bound * instance.latency_unit, energy.value * instance.energy_unit
    )


def _start(latency: Record, energy: Record, earlier: Sequence[ItemPlan]) -> None:
    """Try the plans that take no search, so that there is one however soon the search ends."""
    instance = latency.instance
    useful = np.flatnonzero(instance.useful)
    options = instance.net.options[useful]
    popular_first = useful[np.lexsort((options["position"], options["route"], -options["requests"]))]
    starts = [instance.seat(popular_first), instance.uncached]
    if earlier:
        kept = instance.options_of(instance.problem.placement_of(earlier))
        starts.insert(0, instance.seat(kept[instance.useful[kept]]))
    for seats in starts:
        latency.offer(seats)
        if latency.best is None:
            energy.offer(seats)


def _improve(latency: Record, energy: EnergyRecord, seed: int) -> None:
    effort = latency.effort
    fastest, thriftiest = _Turns(latency, seed), _Turns(energy, seed)
    # Near the least possible budget, a search for the least energy is the surer way to a plan, or to a proof of none.
    effort.patient = True
    while latency.best is None and not latency.finished and not energy.rules_out_budget:
        tick("Solving: no plan yet")
        if thriftiest.live and thriftiest.work + _HEAD_START < 2 * fastest.work:
            known = energy.best
            thriftiest.step()
            if energy.best is not None and energy.best is not known:
                latency.offer(energy.best.seats)
        elif not fastest.step():
            break
    effort.patient = False
    if latency.best is None:
        while not energy.finished and thriftiest.step():
            tick("Solving: no plan fits the budget; looking for the least energy")
        return
    while not latency.finished and fastest.step():
        tick(f"Solving: within {1 - latency.bound / (latency.value or 1):.2%} of the least latency")
    # A plan within the gap is often not yet the best. A little more work usually finds that.
    effort.allow_only(min(effort.done, _MOST_POLISH))
    latency.aim(latency.gap / 10)
    while not latency.finished and fastest.step():
        pass


class _Turns:
    """The searches for one goal. Each step goes to the one that is furthest behind its share of the work."""

    def __init__(self, record: Record, seed: int) -> None:
        self._effort, instance = record.effort, record.instance
        self.work = 0.0
        rows = instance.items + instance.nowhere
        self._lanes: list[_Lane] = []
        if rows <= _MOST_ROWS:
            self._lanes.append(_Lane(Tree(record, np.random.default_rng(seed)).run(), 0.0, 1.0))
        if instance.nowhere and 1:
            self._lanes.append(_Lane(Ascent(record, np.random.default_rng(seed)).run(), _HEAD_START, 3.0))

    @property
    def live(self) -> bool:
        return bool(self._lanes)

    def step(self) -> bool:
        """False if there is nothing left to do."""
        if not self._lanes:
            return False
        lane, before = min(self._lanes, key=lambda lane: lane.due), self._effort.done
        try:
            next(lane.steps)
        except StopIteration:
            self._lanes.clear()
        self.work += self._effort.done - before
        lane.due += lane.slowness * (self._effort.done - before)
        return True


from dataclasses import dataclass, replace


@dataclass
class _Lane:
    steps: Iterator[None]
    due: float
    slowness: float


def _tidied(instance: Instance, best: Fit) -> Fit:
    """Among plans of the same latency, move towards the one that spends least."""
    best = thriftiest(instance, best)
    for _ in range(2):
        seats = improved(instance, best.seats, weights_at(max(best.price, tie_price(best.latency))))
        if seats is None:
            break
        moved = thriftiest(instance, replace(best, seats=seats, feasible=False))
        if not moved.feasible or moved.latency > best.latency * (1 + 1e-9):
            break
        best = moved
    return best
