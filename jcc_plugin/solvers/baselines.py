"""The simple policies that a plan is compared with. Each gets the best of whatever its rule leaves open."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from jcc_plugin.model import ItemPlan, Scenario
from jcc_plugin.model.evaluator import evaluate, untouched
from jcc_plugin.model.routing import candidate_paths
from jcc_plugin.solvers.chains import Chains, fractions
from jcc_plugin.solvers.default.effort import Limits
from jcc_plugin.solvers.default.ratios import Ratios
from jcc_plugin.solvers.default.search import FIRST_GAP, search
from jcc_plugin.solvers.placing import Candidates, Placer, ranked
from jcc_plugin.solvers.problem import Floats, Problem

Items = tuple[ItemPlan, ...] | None
Rule = Callable[[Scenario, Chains, int], Candidates]
_BETWEENNESS_STEPS = 500_000  # a network too large for these has its betweenness sampled


def _nothing(scenario: Scenario, problem: Problem, *, seed: int, deadline: float) -> Items:
    items = tuple(map(untouched, scenario.items, (problem.paths[route] for route in problem.uncached().route)))
    return items if evaluate(scenario, items).feasible else None


def _compression(scenario: Scenario, problem: Problem, *, seed: int, deadline: float) -> Items:
    return Ratios(problem).plans(problem.uncached())


def _caching(scenario: Scenario, problem: Problem, *, seed: int, deadline: float) -> Items:
    scenario = replace(scenario, nodes=tuple(replace(node, min_ratio=1.0) for node in scenario.nodes))
    limits = Limits(1.0 if deadline == math.inf else math.inf, now := time.monotonic(), max(deadline, now + 1e-3))
    return search(Problem(scenario, candidate_paths(scenario)), limits, gap=FIRST_GAP, seed=seed).items


def at_source(scenario: Scenario, chains: Chains, seed: int) -> Candidates:
    return ranked(chains.can_hit & (np.arange(chains.real.shape[1]) == chains.length[:, None] - 1), chains.requests)


def _popular(scenario: Scenario, chains: Chains, seed: int) -> Candidates:
    return ranked(chains.can_hit, chains.requests)


def centrality(scenario: Scenario, seed: int) -> Floats:
    """By node: its betweenness, in hops."""
    import networkx as nx

    number = {node.id: index for index, node in enumerate(scenario.nodes)}
    graph = nx.empty_graph(len(number))
    graph.add_edges_from((number[link.a], number[link.b]) for link in scenario.links)
    pivots = max(_BETWEENNESS_STEPS // (len(number) + len(scenario.links)), 3)
    found = nx.betweenness_centrality(graph, k=pivots if pivots < len(number) else None, seed=seed)
    return np.round([found[node] for node in graph], 12)


def _betweenness(scenario: Scenario, chains: Chains, seed: int) -> Candidates:
    by_node = np.append(centrality(scenario, seed), 0.0)
    return ranked(chains.can_hit, chains.requests, -chains.rows[:, None], by_node[chains.node])


def _random(scenario: Scenario, chains: Chains, seed: int) -> Candidates:
    rng = np.random.default_rng(seed)
    return ranked(chains.can_hit, rng.random(chains.size.shape), rng.random(chains.real.shape))


def _by_rule(rule: Rule, scenario: Scenario, problem: Problem, *, seed: int, deadline: float) -> Items:
    """Fill the caches in the rule's order. It does not say how much room an item needs, so try three answers."""
    placer = Placer(problem, deadline)
    chains = placer.chains
    candidates = rule(scenario, chains, seed)
    for bits in (chains.smallest, chains.size * fractions(chains.low_energy()), chains.size):
        placer.attempt_shedding(placer.first_fit(candidates, bits))
        if placer.seconds_left <= 0:
            break
    return placer.plans()


BASELINES: dict[str, Callable[..., Items]] = {
    "nothing": _nothing,
    "compression": _compression,
    "caching": _caching,
    "source": partial(_by_rule, at_source),
    "popular": partial(_by_rule, _popular),
    "betweenness": partial(_by_rule, _betweenness),
    "random": partial(_by_rule, _random),
}
