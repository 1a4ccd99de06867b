"""From a method's name to its plan."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from jcc_plugin.model import Item, ItemPlan, Scenario
from jcc_plugin.model.forest import Flags, Forest, Placement
from jcc_plugin.model.trees import Trees
from jcc_plugin.solvers.baselines import centrality
from jcc_plugin.solvers.default.effort import Limits
from jcc_plugin.solvers.problem import Problem
from jcc_plugin.solvers.tree_baselines import rules
from jcc_plugin.solvers.tree_baselines.caches import Caches, Rule
from jcc_plugin.solvers.tree_baselines.sizes import best_sizes, fastest, fits, least_sizes
from jcc_plugin.solvers.trees.search import search
from jcc_plugin.text.progress import log

ItemMethod = Callable[..., tuple[ItemPlan, ...] | None]
_CACHING_GAP = 1e-3
_THRIFTS = (0.5, 1.0)


def baseline(method: str, trees: Trees, *, seed: int, deadline: float) -> Placement | None:
    """None if the method cannot keep to the budget."""
    forest = trees.forest
    if method == "nothing":
        return forest.untouched() if fits(forest, forest.untouched()) else None
    if method == "compression":
        return best_sizes(forest, forest.untouched(), deadline)
    if method == "caching":
        now = time.monotonic()
        limits = Limits(1.0 if deadline == math.inf else math.inf, now, max(deadline, now + 0.1), interruptible=False)
        return search(forest.uncompressed(), limits, gap=_CACHING_GAP, seed=seed).placement
    rule = rule_of(method, trees.scenario, seed, deadline)
    found = _sized(forest, fillings(forest, rule, deadline), deadline)
    if found is None and method in ("marginal", "pipage"):
        return _repaired(forest, rule, deadline)
    return found


def _sized(forest: Forest, placements: Iterable[Placement], deadline: float) -> Placement | None:
    return fastest(forest, [best_sizes(forest, placement, deadline) for placement in placements])


def _repaired(forest: Forest, rule: Rule, deadline: float) -> Placement | None:
    """For a rule that weighs costs, and broke the budget on latency alone."""
    repairs: list[Rule] = [rule, partial(rules.exchanged, rule)]
    for repair, thrift in product(repairs, _THRIFTS):
        if found := _sized(forest, fillings(forest, repair, deadline, thrift), deadline):
            log.warning("the method's own copies break the budget, so JCC repaired them, weighing energy too")
            return found
    return None


def rule_of(method: str, scenario: Scenario, seed: int, deadline: float) -> Rule:
    if method == "marginal":
        from jcc_plugin.solvers.tree_baselines.marginal import by_marginal_gain

        return by_marginal_gain
    if method == "pipage":
        from jcc_plugin.solvers.tree_baselines.pipage import by_pipage

        return partial(by_pipage, deadline=deadline)
    if method == "betweenness":
        return partial(rules.most_central, centrality=centrality(scenario, seed))
    return {"source": rules.at_source, "popular": rules.most_popular}.get(method) or partial(rules.at_random, seed=seed)


def fillings(forest: Forest, rule: Rule, deadline: float, thrift: float = 0.0) -> Iterator[Placement]:
    """A rule does not say how much room a copy needs, so it fills the caches with the smallest, and with whole ones."""
    smallest = least_sizes(forest)
    for out in (smallest, np.ones(len(smallest)))[: 1 + bool((smallest < 1).any())]:
        yield Placement(out, min(rule(Caches(forest, out, thrift)), key=lambda caches: caches.avoidable_latency).copies)
        if time.monotonic() > deadline:
            return


def without_sharing(method: ItemMethod, trees: Trees, *, seed: int, deadline: float) -> Placement | None:
    """The copies of a method that takes every item for data of its own."""
    log.warning(
        "the method does not share: it gives each item one cache, and takes room once for each sink; its copies "
        "then serve everyone behind them, at their best sizes"
    )
    forest, table = trees.forest, trees.table
    # A persistent copy needs no fill, which is as if the request that fills it came on top.
    requests = table.requests + (table.contents.persistent[table.content] & (table.requests > 0))
    columns = (trees.path_of, table.contents.size[table.content], requests, least_sizes(forest)[forest.item_vertex])
    items = tuple(
        Item(str(k), trees.paths[path][-1], trees.paths[path][0], size, count, floor, trees.paths[path])
        for k, (path, size, count, floor) in enumerate(zip(*(column.tolist() for column in columns), strict=True))
    )
    # Items apart spend more energy than shared ones, so a budget that they cannot keep may still be kept.
    for budget in dict.fromkeys((trees.scenario.energy_budget, None)):
        apart = replace(trees.scenario, items=items, events=(), energy_budget=budget)
        problem = Problem(apart, [(trees.paths[path],) for path in trees.path_of.tolist()])
        if (choices := method(apart, problem, seed=seed, deadline=deadline)) is not None:
            cached = ((table.names[table.content[int(k.id)]], k.cache) for k in choices if k.cache is not None)
            copies = trees.placement(np.ones(len(forest.node)), trees.vertices(cached)).copy
            found = best_sizes(forest, Placement(least_sizes(forest), copies), deadline)
            if found := found or _repaired(forest, partial(_topped_up, copies), deadline):
                return found
    return None


def _topped_up(copies: Flags, caches: Caches) -> Iterator[Caches]:
    from jcc_plugin.solvers.tree_baselines.marginal import by_marginal_gain

    return by_marginal_gain(caches.holding(copies))
