"""The methods for trees on items that share nothing, where each tree is a path and the best ratios are exact."""

from __future__ import annotations

import numpy as np

from jcc_plugin.model import ItemPlan, Scenario
from jcc_plugin.model.flow import flow_of
from jcc_plugin.model.forest import FREE, Contents, Demand, Forest, Nodes, Paths, build_forest
from jcc_plugin.solvers.placing import Candidates, Placer
from jcc_plugin.solvers.problem import Problem
from jcc_plugin.solvers.tree_baselines.methods import fillings, rule_of


def run(
    method: str, scenario: Scenario, problem: Problem, *, seed: int, deadline: float
) -> tuple[ItemPlan, ...] | None:
    forest, placer = _forest(problem), Placer(problem, deadline)
    for placement in fillings(forest, rule_of(method, scenario, seed, deadline), deadline):
        vertex = np.flatnonzero(placement.copy)
        item = forest.content[vertex].astype(np.int64)
        uncached = flow_of(forest, placement._replace(copy=forest.untouched().copy))
        # Those that save least are the first to go, if the budget is broken.
        order = np.argsort(-(forest.demand * uncached.mean_latency())[vertex], kind="stable")
        placer.attempt_repairing(Candidates(item[order], (forest.item_vertex[item] - vertex)[order]))
    return placer.plans()


def _forest(problem: Problem) -> Forest:
    """The paper's model counts no latency for a fill, as if every item were persistent."""
    count = len(problem.size)
    return build_forest(
        Nodes(*(getattr(problem, name) for name in Nodes._fields)),
        Contents(problem.size, np.full(count, problem.scenario.model == "paper"), np.full(count, FREE)),
        Paths(problem.hop_start, problem.hop_node, problem.hop_fixed, problem.hop_per_bit),
        Demand(np.arange(count), problem.route_start[:-1], problem.requests, problem.floor),
    )
