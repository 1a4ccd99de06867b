"""Explaining a plan whose items share nothing, by solving for the ratios again."""

from __future__ import annotations

import math
from collections.abc import Iterator
from copy import copy
from dataclasses import replace

import numpy as np

from jcc_plugin.errors import InputError
from jcc_plugin.explain.figures import BINDING, BYTE, NOISE, CacheUse, EnergyUse, Explanation, Opening, cache_uses
from jcc_plugin.model import Plan, Scenario
from jcc_plugin.model.evaluator import TOLERANCE, Evaluation
from jcc_plugin.solvers.chains import Chains
from jcc_plugin.solvers.default.ratios import BestRatios, Ratios
from jcc_plugin.solvers.problem import Floats, Placement, Problem

_RESOLVED_HOPS = 1_000_000  # about a second of solving again, spent on the most promising caches
_RESOLVED_CACHES = 300


def explain_paths(scenario: Scenario, plan: Plan, checked: Evaluation) -> Explanation:
    by_id = {choice.id: choice for choice in plan.items}
    plan = replace(plan, items=tuple(by_id[item.id] for item in scenario.items))
    margins = _Margins(scenario, plan)
    budget, price = scenario.energy_budget, margins.best.energy_price
    joule_saving = 0.0 if budget is None else margins.saving(joules=1.0)
    caches, complete = _caches(margins, plan, checked)
    at_floor = tuple(
        item.id
        for item, choice in zip(scenario.items, plan.items, strict=True)
        if item.min_fraction > 0 and math.prod(choice.ratios) <= item.min_fraction * (1 + BINDING)
    )
    at_limit = {
        name
        for choice in plan.items
        for name, ratio in zip(choice.path, choice.ratios, strict=True)
        if ratio <= scenario.node_by_id[name].min_ratio * (1 + BINDING) < 1
    }
    return Explanation(
        latency=checked.latency,
        ratio_saving=margins.denoised(checked.latency - margins.best.latency),
        energy=EnergyUse(
            used=checked.energy,
            budget=budget,
            binds=budget is not None and checked.energy >= budget * (1 - BINDING),
            price=price if joule_saving else 0.0,
            joule_saving=joule_saving,
        ),
        caches=caches,
        complete=complete,
        items_at_floor=at_floor,
        floor_saving=margins.saving(floors=False),
        nodes_at_min_ratio=tuple(node.id for node in scenario.nodes if node.id in at_limit),
    )


class _Margins:
    """Solves for the ratios again, with one constraint relaxed and the placement kept."""

    def __init__(self, scenario: Scenario, plan: Plan) -> None:
        self.problem = Problem(scenario, [(choice.path,) for choice in plan.items])
        self.placement = self.problem.placement_of(plan.items)
        best = Ratios(self.problem).best(self.placement)
        if best is None:
            # The plan is feasible only thanks to the evaluator's tolerance.
            self.problem = self._relaxed(joules=10 * TOLERANCE * (scenario.energy_budget or 0.0))
            self.problem.capacity = self.problem.capacity * (1 + 10 * TOLERANCE)
            best = Ratios(self.problem).best(self.placement)
        if best is None:
            raise InputError("the plan is not feasible in this scenario: no ratios fit its placement")
        self.best: BestRatios = best

    def denoised(self, seconds: float) -> float:
        return float(seconds) if seconds > NOISE * self.best.latency else 0.0

    def _relaxed(self, joules: float) -> Problem:
        problem = copy(self.problem)
        if problem.scenario.energy_budget is not None:
            problem.scenario = replace(problem.scenario, energy_budget=problem.scenario.energy_budget + joules)
        return problem

    def saving(
        self,
        *,
        joules: float = 0.0,
        floors: bool = True,
        room: tuple[int, float] | None = None,
        move: tuple[int, int] | None = None,
    ) -> float:
        """With more energy, no floors, more (node, bits) of room, or one (item, position) moved."""
        problem, position = self._relaxed(joules), self.placement.position.copy()
        problem.floor = problem.floor * floors
        if room is not None:
            problem.capacity = problem.capacity.copy()
            problem.capacity[room[0]] += room[1]
        if move is not None:
            position[move[0]] = move[1]
        found = Ratios(problem).best(Placement(self.placement.route, position))
        return 0.0 if found is None else self.denoised(self.best.latency - found.latency)


def _caches(margins: _Margins, plan: Plan, checked: Evaluation) -> tuple[tuple[CacheUse, ...], bool]:
    problem, prices = margins.problem, margins.best.cache_prices
    nodes, items = problem.scenario.nodes, problem.scenario.items
    used = np.array([checked.cached_bits.get(node.id, 0.0) for node in nodes])
    route, position = margins.placement
    hops = (problem.hop_start[route] + position)[position < problem.route_length[route]]
    counts = np.bincount(problem.hop_node[hops], minlength=len(nodes))
    affordable = min(max(_RESOLVED_HOPS // (2 * len(problem.hop_node) + 1), 3), _RESOLVED_CACHES)

    byte_savings = BYTE * prices
    priced = [int(node) for node in np.argsort(-prices, kind="stable") if prices[node] > 0]
    for node in priced[:affordable]:
        byte_savings[node] = margins.saving(room=(node, BYTE))
    moves = list(_promising_moves(margins, plan, problem.capacity - used))
    openings = {
        node: Opening(item=items[move[0]].id, extra_bits=extra, saving=saving)
        for node, extra, move in moves[:affordable]
        if (saving := margins.saving(room=(node, extra), move=move))
    }
    caches = cache_uses(
        nodes, problem.hop_node, used=used, counts=counts, prices=prices, byte_savings=byte_savings, openings=openings
    )
    return caches, max(len(priced), len(moves)) <= affordable


def _promising_moves(margins: _Margins, plan: Plan, spare: Floats) -> Iterator[tuple[int, float, tuple[int, int]]]:
    """For each node, the best first: the extra room and the move into it that promise most per bit, at the prices."""
    chains, best = Chains(margins.problem), margins.best
    now = chains.rows, margins.placement.position
    current = chains.costs(chains.ratios_of(plan.items))
    freed = np.append(best.cache_prices, 0.0)[chains.node[now]] * current.bits[now]
    paid = (current.latency + best.energy_price * current.energy)[now] + freed
    elsewhere = chains.real & (np.arange(chains.real.shape[1]) != now[1][:, None])
    usable = np.array([not node.forward_only or node.capable for node in margins.problem.scenario.nodes] + [False])
    # The item comes in as it is, or as small as it can be.
    variants = current, chains.costs(chains.least_ratios)
    gain = np.stack([paid[:, None] - costs.latency - best.energy_price * costs.energy for costs in variants])
    lacking = np.stack([costs.bits - np.append(spare, 0.0)[chains.node] for costs in variants])
    extra = BYTE * np.ceil(np.maximum(lacking, 0) / BYTE)
    wanted = elsewhere & usable[chains.node] & (gain > NOISE * best.latency)
    _, item, position = np.nonzero(wanted)
    order = np.argsort(-gain[wanted] / np.maximum(extra[wanted], BYTE), kind="stable")
    node, extra = chains.node[item, position], extra[wanted]
    for index in order[np.sort(np.unique(node[order], return_index=True)[1])]:
        yield int(node[index]), float(extra[index]), (int(item[index]), int(position[index]))
