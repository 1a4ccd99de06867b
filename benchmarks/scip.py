"""SCIP on the perspective formulation, the strongest general solver found for this problem.

Each way to cache an item has a binary, and its own copy of the fractions that leave each node, scaled by that binary.
Compression is then a rotated cone, and the relaxation is the convex hull of each item's choices. Choices that can
never fit are left out, and every row is scaled to about 1. It is built from the scenario alone, so it also checks JCC.
"""

from __future__ import annotations

import math
import time
from collections import defaultdict
from dataclasses import dataclass

from pyscipopt import Expr, Model, Variable, quicksum

from jcc_plugin.model import Item, NodePath, Scenario
from jcc_plugin.model.evaluator import evaluate, untouched
from jcc_plugin.model.latency import link_terms
from jcc_plugin.model.routing import candidate_paths


@dataclass(frozen=True)
class Proof:
    """SCIP's own figures. Its constraints hold to its own tolerance, so they can be a little low."""

    finished: bool  # within the gap, or proven infeasible
    latency: float | None
    bound: float


def solve(scenario: Scenario, seconds: float, gap: float) -> Proof:
    """`gap` is JCC's: a share of the plan's latency."""
    started, model = time.perf_counter(), Model()
    paths = [path for (path,) in candidate_paths(scenario)]
    idle = evaluate(scenario, map(untouched, scenario.items, paths))
    latencies, energies, held = [], [], defaultdict(list)
    for item, path in zip(scenario.items, paths, strict=True):
        choices = []
        for position in _positions(scenario, item, path):
            choices.append(chosen := model.addVar(vtype="B"))
            latency, energy, cached = _choice(model, scenario, item, path, position, chosen)
            latencies.append(latency)
            energies.append(energy)
            if position < len(path):
                held[path[position]].append(cached)
        model.addCons(quicksum(choices) == 1)
    for name, bits in held.items():
        model.addCons(quicksum(bits) / scenario.node_by_id[name].cache <= 1)
    if scenario.energy_budget is not None:
        model.addCons(quicksum(energies) / (idle.energy or 1) <= scenario.energy_budget / (idle.energy or 1))
    unit = (idle.latency or 1) / 1000
    model.setObjective(quicksum(latencies) / unit)
    model.hideOutput()
    model.setParams({"limits/gap": gap / (1 - gap), "limits/time": max(seconds - time.perf_counter() + started, 0)})
    model.optimize()
    status = model.getStatus()
    return Proof(
        finished=status in ("optimal", "gaplimit", "infeasible"),
        latency=model.getObjVal() * unit if model.getNSols() else None,
        bound=math.inf if status == "infeasible" else max(model.getDualbound(), 0) * unit,
    )


def _positions(scenario: Scenario, item: Item, path: NodePath) -> list[int]:
    """Where the item can fit, and last the path's length, for nowhere."""
    nodes = [scenario.node_by_id[name] for name in path]
    least = [max(math.prod(node.min_ratio for node in nodes[i:]), item.min_fraction) for i in range(len(path))]
    return [i for i, node in enumerate(nodes) if 0 < item.size * least[i] <= node.cache] + [len(path)]


def _choice(
    model: Model, scenario: Scenario, item: Item, path: NodePath, position: int, chosen: Variable
) -> tuple[Expr, Expr, Expr]:
    """The latency, energy and cached bits of one choice, which are 0 unless it is chosen."""
    paper, first = scenario.model == "paper", min(item.requests, 1)
    fixed, per_bit = link_terms(scenario, item, path)
    latency, energy, cached, entering = Expr(), Expr(), Expr(), chosen
    for i in reversed(range(len(path))):
        node, leaving, work = scenario.node_by_id[path[i]], entering, Expr()
        if node.min_ratio < 1:
            leaving, squeezed = model.addVar(ub=1), model.addVar(ub=1 / node.min_ratio)
            model.addCons(leaving <= entering)
            model.addCons(leaving >= node.min_ratio * entering)
            model.addCons(entering * entering <= squeezed * leaving)
            work = squeezed - entering
        passes = item.requests if paper or i < position else first
        waits = item.requests if i < position else 0 if paper else first
        energy += passes * item.size * (node.rx * entering + node.tx * leaving + node.compress * work)
        latency += waits * item.size * node.compress_time * work
        if i < len(fixed):
            latency += waits * (fixed[i] * chosen + per_bit[i] * item.size * entering)
        if i == position:
            cached, server = item.size * leaving, scenario.node_by_id[item.source] if paper else node
            energy += cached * (scenario.cache_power * scenario.period + (item.requests - first) * server.tx)
        entering = leaving
    model.addCons(entering >= item.min_fraction * chosen)
    return latency, energy, cached
