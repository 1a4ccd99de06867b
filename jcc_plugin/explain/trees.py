"""Explaining a plan for shared content. Each saving is the difference between two feasible plans."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from jcc_plugin.explain.figures import BINDING, BYTE, NOISE, CacheUse, EnergyUse, Explanation, Opening, cache_uses
from jcc_plugin.model import Plan, Scenario
from jcc_plugin.model.evaluator import Evaluation
from jcc_plugin.model.flow import Flow, flow_of
from jcc_plugin.model.forest import Floats, Forest
from jcc_plugin.model.tree_evaluator import placed
from jcc_plugin.model.trees import Trees
from jcc_plugin.solvers.tree_baselines.sizes import best_sizes, fits, least_sizes, only_at
from jcc_plugin.solvers.trees.search import shadow_prices

_GAP = 1e-4
_RESOLVED_VERTICES, _RESOLVED_CACHES = 20_000, 4  # a few seconds of solving again


def explain_trees(scenario: Scenario, plan: Plan, checked: Evaluation) -> Explanation:
    trees, placement = placed(scenario, plan.items, plan.copies)
    given, budget = flow_of(trees.forest, placement), scenario.energy_budget
    # The plan may use the evaluator's tolerance.
    forest = replace(
        trees.forest,
        nodes=trees.forest.nodes._replace(capacity=np.maximum(trees.forest.nodes.capacity, given.cached_bits)),
        energy_budget=max(trees.forest.energy_budget, checked.energy),
    )
    best = flow_of(forest, best_sizes(forest, placement, gap=_GAP) or placement)
    joule_price, bit_prices = _prices(best)
    joule_saving = 0.0 if budget is None else _saving(best, replace(forest, energy_budget=forest.energy_budget + 1))
    caches, complete = _caches(trees, given, best, bit_prices)
    floor, arriving = trees.table.floor, placement.out[forest.item_vertex]
    unfloored = replace(forest, floor=np.zeros(len(forest.floor)))
    # With versions, a floor binds from some way below: it rules out the next smaller one.
    bound = (arriving <= floor * (1 + BINDING)) | (
        (arriving <= least_sizes(forest)[forest.item_vertex] * (1 + BINDING))
        & (least_sizes(unfloored)[forest.item_vertex] < floor)
    )
    limit = forest.min_ratio * (1 + BINDING)
    at_limit = np.unique(forest.node[(given.ratio <= limit) & (limit < 1)])
    return Explanation(
        latency=checked.latency,
        ratio_saving=_less(given, best),
        energy=EnergyUse(
            used=checked.energy,
            budget=budget,
            # Sizes come in steps, so a budget can bind with a little left.
            binds=budget is not None and (checked.energy >= budget * (1 - BINDING) or joule_saving > 0),
            price=joule_price if joule_saving else 0.0,
            joule_saving=joule_saving,
        ),
        caches=caches,
        complete=complete,
        items_at_floor=tuple(map(trees.table.id_of, np.flatnonzero(bound & (floor > 0)).tolist())),
        items_at_error_limit=_at_error_limit(trees, placement.out),
        floor_saving=_saving(best, unfloored) if floor.any() else 0.0,
        nodes_at_min_ratio=tuple(scenario.nodes[node].id for node in at_limit.tolist()),
    )


def _at_error_limit(trees: Trees, out: Floats) -> tuple[str, ...]:
    forest, sinks = trees.forest, trees.forest.item_vertex
    if forest.codecs is None:
        return ()
    endless = np.full(len(out), np.inf)
    unlimited = replace(forest, codecs=replace(forest.codecs, max_error=endless, min_psnr=-endless))
    least, possible = least_sizes(forest)[sinks], least_sizes(unlimited)[sinks]
    held_back = (out[sinks] <= least * (1 + BINDING)) & (possible < least) & np.isfinite(trees.limits).any(axis=0)
    return tuple(map(trees.table.id_of, np.flatnonzero(held_back).tolist()))


def _less(before: Flow, after: Flow) -> float:
    seconds = before.latency - after.latency
    return seconds if seconds > NOISE * before.latency else 0.0


def _prices(best: Flow) -> tuple[float, Floats]:
    """Of a joule, and of a bit at each node. There are none if no smaller size would be faster, nor any larger one."""
    forest, count = best.forest, len(best.forest.nodes.capacity)
    if not forest.compress_time.any() and (best.placement.out <= least_sizes(forest) * (1 + NOISE)).all():
        return 0.0, np.zeros(count)
    found = shadow_prices(only_at(forest, best.placement.copy))
    return found.joule, found.bit[:count]


def _saving(best: Flow, relaxed: Forest) -> float:
    """What new sizes save in a forest with one constraint relaxed."""
    found = best_sizes(relaxed, best.placement, gap=_GAP)
    # A plan that does not use what was added was only found by searching longer.
    if found is None or (fits(best.forest, found) and (found.out >= best.forest.floor * (1 - NOISE)).all()):
        return 0.0
    return _less(best, flow_of(relaxed, found))


def _caches(trees: Trees, given: Flow, best: Flow, prices: Floats) -> tuple[tuple[CacheUse, ...], bool]:
    forest, nodes, used = best.forest, trees.scenario.nodes, given.cached_bits
    capacity = forest.nodes.capacity
    counts = np.bincount(forest.node[given.placement.copy], minlength=len(nodes))
    # Where more than a byte is spare already, one more changes nothing.
    prices = prices * (best.cached_bits + BYTE > capacity * (1 - BINDING))
    priced = np.argsort(-prices, kind="stable")[: np.count_nonzero(prices)].tolist()
    affordable = min(_RESOLVED_VERTICES // max(len(forest.node), 1) + 1, _RESOLVED_CACHES)
    byte_savings = BYTE * prices
    for node in priced[:affordable]:
        larger = forest.nodes._replace(capacity=capacity + BYTE * (np.arange(len(nodes)) == node))
        byte_savings[node] = _saving(best, replace(forest, nodes=larger))
    openings = _openings(trees, best)
    caches = cache_uses(
        nodes, forest.node, used=used, counts=counts, prices=prices, byte_savings=byte_savings, openings=openings
    )
    return caches, len(priced) <= affordable


def _openings(trees: Trees, best: Flow) -> dict[int, Opening]:
    """For each node, the one more copy that saves most per extra bit, at its present size and within the budget."""
    forest, copy = best.forest, best.placement.copy
    rx, tx, compress = forest.nodes.rx[forest.node], forest.nodes.tx[forest.node], forest.compress
    # What one miss costs, up to and with the hit in the next copy above. A hit here would still be sent.
    hit = tx * best.bits_out
    seconds, joules = best.seconds * ~copy, hit + (rx * best.bits_in + compress * best.work) * ~copy
    for level in forest.levels:
        seconds[level] += seconds[forest.parent[level]] * ~copy[level]
        joules[level] += joules[forest.parent[level]] * ~copy[level]
    hits = np.maximum(best.asked - ~forest.contents.persistent[forest.content], 0)
    saving, spent = hits * seconds, forest.holding * best.bits_out - hits * (joules - hit)
    usable = np.array([not node.forward_only or node.capable for node in trees.scenario.nodes], np.bool_)
    spare_joules = forest.energy_budget - math.fsum(best.joules)
    vertex = np.flatnonzero(usable[forest.node] & (saving > NOISE * best.latency) & (spent <= max(spare_joules, 0)))
    node = forest.node[vertex]
    lacking = best.bits_out[vertex] - (forest.nodes.capacity - best.cached_bits)[node]
    extra = BYTE * np.ceil(np.maximum(lacking, 0) / BYTE)
    order = np.argsort(-saving[vertex] / np.maximum(extra, BYTE), kind="stable")
    return {
        int(node[k]): Opening(
            item=trees.name_of(vertex[k])[0], extra_bits=float(extra[k]), saving=float(saving[vertex[k]])
        )
        for k in order[np.unique(node[order], return_index=True)[1]]
    }
