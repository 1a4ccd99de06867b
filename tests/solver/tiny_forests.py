"""Tiny forests, and their optima by enumeration, with the model's formulas written out apart from the solver."""

import itertools
import math

import numpy as np
from scipy.optimize import minimize

from jcc_plugin.model.forest import FREE, Contents, Demand, Nodes, Paths, Placement, build_forest


def tiny_forest(seed, kind, contents=3, nodes=4):
    """On a random tree, with sources anywhere. `kind` is whole, versions or free."""
    random = np.random.default_rng(seed)
    up = [-1, *(int(random.integers(v)) for v in range(1, nodes))]
    fixed, per_bit = random.uniform(0, 0.01, nodes), random.uniform(1e-5, 1e-4, nodes)
    start, hops, owners = [0], [], []
    for content in range(contents):
        source = int(random.integers(nodes))
        for sink in random.choice(nodes, 2, replace=False):
            path = _between(up, int(sink), source)
            hops += [(a, fixed[max(a, b)], per_bit[max(a, b)]) for a, b in itertools.pairwise(path)]
            hops.append((source, 0.0, 0.0))
            start.append(len(hops))
            owners.append(content)
    return build_forest(
        Nodes(
            capacity=random.choice([0, 400, 900, 1500], nodes).astype(float),
            rx=random.uniform(0, 1e-4, nodes),
            tx=random.uniform(0, 3e-4, nodes),
            compress=random.uniform(0, 2e-3, nodes),
            compress_time=random.choice([0, 2e-5], nodes),
            min_ratio=np.ones(nodes) if kind == "whole" else random.choice([1, 0.55, 0.3, 0.1], nodes),
        ),
        Contents(
            random.integers(300, 1200, contents).astype(float),
            random.random(contents) < 0.5,
            random.integers(2, size=contents) if kind == "versions" else np.full(contents, FREE),
            ((0.6, 0.3), (0.45,)),
        ),
        Paths(np.array(start), *map(np.array, zip(*hops, strict=True))),
        Demand(
            np.array(owners),
            np.arange(len(owners)),
            random.choice([0, 1, 2, 5, 20], len(owners)).astype(float),
            random.choice([0, 0.25, 0.5], len(owners)),
        ),
        holding=random.choice([0, 1e-3]),
    )


def _between(up, a, b):
    return [a] if a == b else [a, *_between(up, up[a], b)] if a > b else [*_between(up, a, up[b]), b]


def costs(forest, placement, vertices=None):
    """Latency, energy, and the bits in each cache."""
    nodes, latency, energy = forest.nodes, 0.0, 0.0
    asked, load = forest.requests.copy(), np.zeros(len(nodes.capacity))
    for v in reversed(vertices or range(len(asked))):
        n, parent, size = forest.node[v], forest.parent[v], forest.contents.size[forest.content[v]]
        bits_in, bits_out = size * (placement.out[parent] if parent >= 0 else 1), size * placement.out[v]
        fills = 0 if forest.contents.persistent[forest.content[v]] else 1
        passes = min(asked[v], fills) if placement.copy[v] else asked[v]
        work = bits_in * (bits_in / bits_out - 1)
        latency += passes * (forest.fixed[v] + forest.per_bit[v] * bits_in + nodes.compress_time[n] * work)
        energy += passes * (nodes.rx[n] * bits_in + nodes.tx[n] * bits_out + nodes.compress[n] * work)
        if placement.copy[v]:
            energy += bits_out * (forest.holding + (asked[v] - passes) * nodes.tx[n])
            load[n] += bits_out
        if parent >= 0:
            asked[parent] += passes
    return latency, energy, load


def margins(forest, placement):
    """By how much the plan keeps each constraint."""
    _, energy, load = costs(forest, placement)
    reaching = np.append(placement.out, 1.0)[forest.parent]
    return np.concatenate(
        (
            reaching - placement.out,
            placement.out - reaching * forest.nodes.min_ratio[forest.node],
            placement.out - forest.floor,
            (forest.nodes.capacity - load) / 1000,
            [min(forest.energy_budget - energy, 1e6)],
        )
    )


def every_plan(forest):
    """The latency and the energy of each plan that fits the caches, where no ratio is free."""
    totals = np.zeros((1, 2 + len(forest.nodes.capacity)))
    for c, (begin, end) in enumerate(itertools.pairwise(forest.start)):
        kind, rows, vertices = forest.contents.versions[c], [], range(begin, end)
        fractions = (1.0,) if kind == FREE else (1.0, *forest.contents.version_sets[kind])
        for sizes in itertools.product(fractions, repeat=end - begin):
            out, copy = forest.untouched()
            out[begin:end] = sizes
            if margins(forest, Placement(out, copy))[: 3 * len(out)].min() >= -1e-12:
                for copies in itertools.product((False, True), repeat=end - begin):
                    copy[begin:end] = copies
                    latency, energy, load = costs(forest, Placement(out, copy), vertices)
                    if (load <= forest.nodes.capacity).all():
                        rows.append([latency, energy, *load])
        totals = (totals[:, None] + np.array(rows)).reshape(-1, totals.shape[1])
        totals = totals[(totals[:, 2:] <= forest.nodes.capacity).all(axis=1)]
    return totals[:, 0], totals[:, 1]


def best_with_free_ratios(forest):
    """Given the copies the problem is convex, so solve it for each set of copies."""
    best, count = math.inf, len(forest.node)
    places = np.flatnonzero(forest.nodes.capacity[forest.node] * forest.demand)
    for chosen in itertools.product((False, True), repeat=len(places)):
        copy = np.zeros(count, bool)
        copy[places] = chosen
        result = minimize(
            lambda out, copy=copy: costs(forest, Placement(out, copy))[0],
            np.ones(count),
            method="SLSQP",
            bounds=[(1e-4, 1)] * count,
            constraints={"type": "ineq", "fun": lambda out, copy=copy: margins(forest, Placement(out, copy))},
            options={"ftol": 1e-10, "maxiter": 40},
        )
        if margins(forest, Placement(result.x, copy)).min() > -1e-9:
            best = min(best, result.fun)
    return best
