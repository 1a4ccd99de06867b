"""Plans that are not solved for: the plan that does nothing, and an old one on a new network."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

from jcc_plugin.model import NodePath, Plan, Scenario, Status
from jcc_plugin.model.evaluator import evaluate, untouched
from jcc_plugin.model.flow import flow_of
from jcc_plugin.model.routing import candidate_paths
from jcc_plugin.model.trees import PlanTable, trees_of

NOTHING = Plan(status=Status.UNKNOWN, method="nothing")


def is_open(network: Scenario, path: NodePath) -> bool:
    return len(set(path)) == len(path) and all(ends in network.link_by_ends for ends in pairwise(path))


def carry_over(scenario: Scenario, earlier: Plan = NOTHING) -> Plan:
    """Keep the choices whose paths still exist. Every other item takes its usual path, untouched."""
    plan = Plan(status=Status.UNKNOWN, method=earlier.method)
    if scenario.shares:
        trees = trees_of(scenario)
        placement = trees.carried(earlier) if earlier.items else trees.forest.untouched()
        plan = replace(plan, items=trees.item_plans(placement), copies=trees.copies(placement))
        cost = evaluate(scenario, replace(plan, items=PlanTable(trees, placement)))  # type: ignore[arg-type]
        baseline = flow_of(trees.forest, trees.forest.untouched()).latency
    else:
        kept = {choice.id: choice for choice in earlier.items if is_open(scenario, choice.path)}
        plain = [untouched(k, paths[0]) for k, paths in zip(scenario.items, candidate_paths(scenario), strict=True)]
        items = tuple(
            kept[item.id] if item.id in kept and item.path in (None, kept[item.id].path) else fallback
            for item, fallback in zip(scenario.items, plain, strict=True)
        )
        plan, cost = replace(plan, items=items), evaluate(scenario, items)
        baseline = evaluate(scenario, plain).latency if kept else cost.latency
    return replace(
        plan,
        status=Status.FEASIBLE if cost.feasible else Status.UNKNOWN,
        latency=cost.latency,
        baseline_latency=baseline,
        gain=baseline - cost.latency,
        energy=cost.energy,
    )


def reachable(scenario: Scenario) -> Scenario:
    """Without the items that a failure has cut off from their sink, and the named paths that it has closed."""
    part = _parts(scenario)
    if len(set(part.values())) == 1 and not getattr(scenario.items, "paths", True):
        return scenario
    items = tuple(
        replace(item, path=None) if item.path and not is_open(scenario, item.path) else item
        for item in scenario.items
        if part[item.source] == part[item.sink]
    )
    return scenario if items == scenario.items else replace(scenario, items=items)


def _parts(scenario: Scenario) -> dict[str, str]:
    """For each node, one name that its whole connected part shares."""
    neighbours: dict[str, list[str]] = {node.id: [] for node in scenario.nodes}
    for a, b in scenario.link_by_ends:
        neighbours[a].append(b)
    part: dict[str, str] = {}
    for start in neighbours:
        frontier = [start]
        while frontier:
            if (node := frontier.pop()) not in part:
                part[node] = start
                frontier += neighbours[node]
    return part
