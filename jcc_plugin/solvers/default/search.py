"""The default method: which searches run, in what order, and what is made of their results."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jcc_plugin.model import ItemPlan
from jcc_plugin.solvers.default.effort import Effort, Limits, Spent
from jcc_plugin.solvers.default.incumbent import EnergyIncumbent, Incumbent
from jcc_plugin.solvers.default.instance import Instance
from jcc_plugin.solvers.default.local_search import LocalSearch
from jcc_plugin.solvers.default.portfolio import HEAD_START, Portfolio
from jcc_plugin.solvers.default.ratios import Fit, item_plans, tie_broken, tie_price, weights_at
from jcc_plugin.solvers.problem import Ints, Problem
from jcc_plugin.text.progress import tick

FIRST_GAP = 1e-3  # the searches' precision follows the gap, so a smaller one is approached in steps
_ENERGY_GAP = 1e-4
_FEW_ITEMS = 100  # with more, local search is the quickest way to a first plan
_LEAST_POLISH, _MOST_POLISH = 1e8, 5e8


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
    latency, energy = Incumbent(instance, effort, max(gap, FIRST_GAP)), EnergyIncumbent(instance, effort, _ENERGY_GAP)
    with effort.ending_on_interrupt(), suppress(Spent):
        _start(latency, energy, earlier)
        _improve(latency, energy, gap, seed)
    if latency.best is not None:
        return Answer(item_plans(instance, _polished(instance, latency.best)), latency.bound * instance.latency_unit)
    bound = math.inf if latency.finished or energy.rules_out_budget else latency.bound
    return Answer(None, bound * instance.latency_unit, energy.value * instance.energy_unit)


def search_for_least_energy(problem: Problem, limits: Limits, *, gap: float, seed: int = 0) -> Answer:
    """Like `search`, with no regard to latency or to a budget. The bound is on the energy."""
    if not problem.paths:
        return Answer((), 0.0)
    instance = Instance(problem)
    effort = Effort(limits, instance.net.work, len(instance.item))
    energy = EnergyIncumbent(instance, effort, max(gap, FIRST_GAP))
    with effort.ending_on_interrupt(), suppress(Spent):
        energy.offer(_popular_first(instance))
        portfolio = Portfolio(energy, seed)
        while (not energy.finished or energy.narrow(gap)) and (energy.finished or portfolio.step()):
            tick(f"Solving: within {1 - energy.bound / (energy.value or 1):.2%} of the least energy")
    assert energy.best is not None, "it starts from the plan that caches nothing"
    return Answer(item_plans(instance, energy.best), energy.bound * instance.energy_unit)


def _popular_first(instance: Instance) -> Ints:
    useful = np.flatnonzero(instance.useful)
    options = instance.net.options[useful]
    return instance.assign(useful[np.lexsort((options["position"], options["route"], -options["requests"]))])


def _start(latency: Incumbent, energy: Incumbent, earlier: Sequence[ItemPlan]) -> None:
    """Try the plans that take no search, so that there is one however soon the search ends."""
    instance = latency.instance
    starts = [_popular_first(instance), instance.uncached]
    if earlier:
        kept = instance.options_of(instance.problem.placement_of(earlier))
        starts.insert(0, instance.assign(kept[instance.useful[kept]]))
    for assignment in starts:
        latency.offer(assignment)
        if latency.best is None:
            energy.offer(assignment)


def _improve(latency: Incumbent, energy: EnergyIncumbent, gap: float, seed: int) -> None:
    for_latency, for_energy = Portfolio(latency, seed), Portfolio(energy, seed)
    _find_any_plan(for_latency, for_energy, energy)
    if latency.best is None:
        while not energy.finished and for_energy.step():
            tick("Solving: no plan fits the budget; looking for the least energy")
        return
    while not latency.finished or latency.narrow(gap):
        if not latency.finished and not for_latency.step():
            return
        gap_now = 1 - latency.bound / (latency.value or 1)
        tick(f"Solving: within {gap_now:.2%} of the least latency" if latency.bound else "Solving: no bound yet")
    # A plan within the gap is often not yet the best. A little more work usually finds that.
    latency.effort.allow_only(min(max(latency.effort.done, _LEAST_POLISH), _MOST_POLISH))
    latency.narrow()
    while not latency.finished and for_latency.step():
        pass


def _find_any_plan(for_latency: Portfolio, for_energy: Portfolio, energy: EnergyIncumbent) -> None:
    """Near the least possible budget, a search for the least energy is the surer way to a plan, or to a proof of none.

    That search takes the same course whatever the budget. So a budget that it once named as enough is met again.
    """
    latency = for_latency.incumbent
    latency.effort.patient = True
    if latency.best is None and energy.best is not None and energy.instance.items > _FEW_ITEMS:
        for _ in energy.offer_local_optimum(energy.best.assignment, 0.0, (), np.random.default_rng(0)):
            tick("Solving: no plan yet")
    while latency.best is None and not latency.finished and not energy.rules_out_budget:
        tick("Solving: no plan yet")
        if energy.best is not None and energy.meets_budget and latency.offer(energy.best.assignment).feasible:
            break
        if for_energy.live and (not for_latency.live or for_energy.work + HEAD_START < 2 * for_latency.work):
            if energy.finished:
                energy.narrow()
            for_energy.step()
        elif not for_latency.step():
            break
    latency.effort.patient = False


def _polished(instance: Instance, best: Fit) -> Fit:
    """Among plans of the same latency, move towards the one that spends least."""
    best = tie_broken(instance, best)
    if best.price > 2 * (price := tie_price(best.latency)):
        return best  # the budget binds, so any energy saved has been spent on latency
    moves = LocalSearch(instance, best.assignment, weights_at(price), math.inf, 1e-13 * (best.latency + price))
    for _ in moves.sweeps((0.0, 0.0), ejections=0):
        pass
    if not moves.count or not instance.fits(moves.assignment):
        return best
    moved = tie_broken(instance, replace(best, assignment=moves.assignment, feasible=False))
    return moved if moved.feasible and moved.latency <= best.latency * (1 + 1e-9) else best
