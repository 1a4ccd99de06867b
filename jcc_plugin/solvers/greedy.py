"""The paper's greedy method: cache everything at its source, fix the best ratios, then keep making the best move."""

from __future__ import annotations

import heapq
from collections import defaultdict
from copy import copy
from dataclasses import replace

import numpy as np

from jcc_plugin.model import ItemPlan, Scenario
from jcc_plugin.solvers.baselines import at_source
from jcc_plugin.solvers.chains import Costs
from jcc_plugin.solvers.default.ratios import Ratios
from jcc_plugin.solvers.placing import Candidates, Placer, ranked
from jcc_plugin.solvers.problem import Ints, Problem

_SLACK = 1 + 1e-9
_ENERGY = -1  # stands beside the nodes' numbers, for what a move can run short of
Move = tuple[float, int, int, int]  # the change in latency, the item, from where, to where


def run(scenario: Scenario, problem: Problem, *, seed: int, deadline: float) -> tuple[ItemPlan, ...] | None:
    """The greedy plan, or None if it cannot be brought within the budget. Nothing in it is random."""
    placer = Placer(problem, deadline)
    chains = placer.chains
    start = placer.first_fit(at_source(scenario, chains, seed))
    placer.attempt_shedding(start)
    if placer.best is not None:
        start, plans = placer.best, placer.plans()
    else:
        # The start is over the budget whatever its ratios, and the moves must bring the energy down.
        unlimited = copy(problem)
        unlimited.scenario = replace(scenario, energy_budget=None)
        plans = Ratios(unlimited).plans(placer.placement(start))
    costs = chains.costs(chains.least_ratios if plans is None else chains.ratios_of(plans))
    position = best_moves(placer, costs, placer.placement(start).position)
    cached = chains.real & (np.arange(chains.real.shape[1]) == position[:, None])
    placer.attempt_repairing(placer.first_fit(ranked(cached, costs.latency[:, -1:] - costs.latency)))
    return placer.plans()


def best_moves(placer: Placer, costs: Costs, start: Ints) -> Ints:
    """With the ratios fixed, make the feasible move that gains most until none is left. Returns the positions."""
    chains = placer.chains
    now = Candidates(chains.rows, start)
    spare: dict[int, float] = dict(
        enumerate(chains.capacity * _SLACK - np.bincount(chains.node[now], costs.bits[now], len(chains.capacity)))
    )
    spare[_ENERGY] = chains.budget * _SLACK - costs.energy[now].sum()
    position: list[int] = start.tolist()

    def moves_of(item: int) -> list[Move]:
        change = costs.latency[item] - costs.latency[item, position[item]]
        better = np.flatnonzero(chains.can_hit[item] & (change < 0))
        return [(change[to], item, position[item], to) for to in better.tolist()]

    queue = [move for item in range(len(position)) for move in moves_of(item)]
    heapq.heapify(queue)
    # A move that lacks room or energy waits, the least needy first, until another move frees enough.
    waiting: dict[int, list[tuple[float, Move]]] = defaultdict(list)
    while queue and placer.seconds_left > 0:
        _, item, at, to = move = heapq.heappop(queue)
        if position[item] != at:
            continue
        needs = {chains.node[item, to]: costs.bits[item, to], _ENERGY: costs.energy[item, to] - costs.energy[item, at]}
        short = next((what for what, need in needs.items() if need > max(spare[what], 0)), None)
        if short is not None:
            heapq.heappush(waiting[short], (needs[short], move))
            continue
        position[item] = to
        for what, need in needs.items():
            spare[what] -= need
        spare[chains.node[item, at]] += costs.bits[item, at]
        for freed in (chains.node[item, at], _ENERGY):
            while waiting[freed] and waiting[freed][0][0] <= spare[freed]:
                heapq.heappush(queue, heapq.heappop(waiting[freed])[1])
        for move in moves_of(item):
            heapq.heappush(queue, move)
    return np.array(position, dtype=np.int64)
