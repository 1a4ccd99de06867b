"""Tiny random scenarios, and their optima found without the default method's search."""

import itertools
import math
import random
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from jcc_plugin.model import Item, ItemPlan, Link, Node, Scenario, Wire
from jcc_plugin.model.evaluator import evaluate, untouched
from jcc_plugin.model.routing import candidate_paths
from jcc_plugin.solvers.default.ratios import Ratios
from jcc_plugin.solvers.problem import Placement, Problem


def tiny(seed, *, nodes=5, items=4, wires=False):
    """A network with a cycle, several sinks and a budget near what is needed. Each value is now and then extreme."""
    rng = random.Random(seed)

    def draw(low, high, *extremes):
        return rng.choice(extremes) if rng.random() < 0.2 else rng.uniform(low, high)

    members = tuple(
        Node(
            f"n{i}",
            cache=draw(1e3, 9e3, 0, 0, 8e3, 1e6),
            rx=draw(2e-7, 9e-7, 0),
            tx=draw(5e-7, 3e-6, 0),
            compress=draw(2e-7, 4e-6, 0),
            min_ratio=draw(0.1, 0.7, 1, 1, 0.5, 0.01),
            compress_time=rng.choice((0, 0, 0, rng.uniform(0, 3e-6))),
        )
        for i in range(nodes)
    )
    ends = {(rng.randrange(max(i - 2, 0), i), i) for i in range(1, nodes)} | {(0, nodes - 1)}
    links = tuple(Link(f"n{a}", f"n{b}", draw(1e5, 2e6, 1e6), draw(0, 0.004, 0)) for a, b in sorted(ends))
    if wires:
        links = tuple(replace(link, wires=(_wire(link, 1), _wire(link, 0.5))) for link in links)
    demand = tuple(
        Item(
            f"k{k}",
            source=rng.choice(members[1:]).id,
            sink=rng.choice((*members[:1], *members[:2])).id,
            size=draw(4e3, 2e4, 8e3),
            requests=round(draw(2, 60, 0, 1, 2)),
            min_fraction=rng.choice((0, draw(0.1, 0.5, 1, 0.5))),
        )
        for k in range(items)
    )
    scenario = Scenario(members, links, demand, rng.choice(("network", "paper")), cache_power=draw(0, 2e-6, 0))
    idle = evaluate(scenario, [untouched(*pair) for pair in zip(demand, first_paths(scenario), strict=True)]).energy
    share = rng.uniform(0.6, 1.3) if scenario.model == "paper" else rng.uniform(0.15, 0.9)
    return replace(scenario, energy_budget=None if rng.random() < 0.15 else share * idle)


def _wire(link, share):
    return Wire(rate=share * link.rate, delay=link.delay, payload=500, overhead=30, request=link.delay + 1e-4)


def first_paths(scenario):
    return [paths[0] for paths in candidate_paths(scenario)]


def every_placement(problem):
    choices = [
        [(route, position) for route in range(*ends) for position in range(problem.route_length[route] + 1)]
        for ends in itertools.pairwise(problem.route_start)
    ]
    for chosen in itertools.product(*choices):
        yield Placement(*map(np.array, zip(*chosen, strict=True)))


def least_latency(scenario, routes=1):
    """By trying every placement. Infinite if none is feasible."""
    problem = Problem(scenario, candidate_paths(scenario, routes))
    found = map(Ratios(problem).best, every_placement(problem))
    return min((best.latency for best in found if best is not None), default=math.inf)


def latency_by_slsqp(scenario, caches):
    """The least latency with these caches, from the evaluator and a general solver alone. Infinite if it finds none."""
    paths = first_paths(scenario)
    cuts = np.cumsum([len(path) for path in paths])[:-1]
    least = np.log([scenario.node_by_id[name].min_ratio for path in paths for name in path])
    seen = {}

    def checked(logs):
        if (key := logs.tobytes()) not in seen:
            parts = zip(scenario.items, paths, np.split(np.exp(logs), cuts), caches, strict=True)
            seen[key] = evaluate(scenario, [ItemPlan(item.id, p, tuple(r.tolist()), c) for item, p, r, c in parts])
        return seen[key]

    def slack(logs):
        result, delivered = checked(logs), map(sum, np.split(logs, cuts))
        return [
            1 - result.energy / (scenario.energy_budget or math.inf),
            *(math.log((scenario.node_by_id[name].cache or 1e-9) / bits) for name, bits in result.cached_bits.items()),
            *(log - math.log(item.min_fraction or 1e-99) for log, item in zip(delivered, scenario.items, strict=True)),
        ]

    scale = checked(0 * least).latency or 1.0
    found = minimize(
        lambda logs: checked(logs).latency / scale,
        0.2 * least,
        bounds=[(low, 0) for low in least],
        constraints={"type": "ineq", "fun": slack},
        options={"ftol": 1e-11, "maxiter": 60},
    )
    return checked(found.x).latency if min(slack(found.x)) > -1e-8 else math.inf
