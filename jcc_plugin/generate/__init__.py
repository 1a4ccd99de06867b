"""Seeded scenarios: the paper's trees, uneven trees on which everything binds, Zipf workloads, and CDNs.

May import `model`, `demand`, `formats`.
"""

from __future__ import annotations

import math
import random
from collections.abc import Sequence
from dataclasses import replace

from jcc_plugin.errors import InputError
from jcc_plugin.generate.thrifty import thrifty_plan
from jcc_plugin.model import Item, Link, Model, Node, Scenario
from jcc_plugin.model.evaluator import evaluate, untouched
from jcc_plugin.model.routing import candidate_paths

_MOST_NODES = 200_000  # a larger tree's file would be too large to read back
_MOST_ITEMS = 500_000
_PERIOD = 10.0
_CACHE_POWER = 1.88e-6
_PAPER_NODE = Node("", cache=120.0, rx=50e-9, tx=200e-9, compress=80e-9, min_ratio=0.01)
_CDN_COSTS = {"rx": 1e-9, "tx": 2e-9, "compress": 20e-9}
_CDN_FAN_OUT = 5
_CDN_LINKS = ((100e6, 0.002), (1e9, 0.008), (1e9, 0.03))  # rate and delay, from the users' links inwards
_TIGHT_MARGIN = {"paper": 1.15, "network": 1.01}


def paper_tree(nodes: int = 31, *, requests: int = 1000) -> Scenario:
    """The paper's binary tree with equal parameters. It evaluates 7, 15, 31 and 63 nodes."""
    _check_size(nodes)
    members = [replace(_PAPER_NODE, id=f"n{i}") for i in range(nodes)]
    return _paper_scenario(members, [(i - 1) // 2 for i in range(1, nodes)], requests)


def paper_uneven_tree(nodes: int = 31, *, requests: int = 1000, seed: int = 0) -> Scenario:
    """A tree for the paper's second comparison, with random caches and energy costs. It evaluates 7, 15, 31 and 67.

    The paper publishes neither its trees nor the ranges of its energy costs; these centre on its equal parameters.
    """
    _check_size(nodes)
    rng = random.Random(seed)
    parents = _random_parents(rng, nodes)
    members = [
        Node(f"n{i}", 100.0 + rng.randint(1, 20), *_energy_costs(rng, 110e-9), min_ratio=_PAPER_NODE.min_ratio)
        for i in range(nodes)
    ]
    return _paper_scenario(members, parents, requests)


def uneven_tree(
    nodes: int = 31,
    *,
    items_per_leaf: int = 1,
    model: Model = "network",
    floors: bool = True,
    tight: bool = True,
    requests: int = 1000,
    seed: int = 0,
) -> Scenario:
    """A random tree with uneven nodes, links and items, Zipf demand at the root, and small caches.

    The scenario always has a feasible plan, and its period is long enough for a simulation to be lightly loaded.

    Parameters
    ----------
    floors
        Whether items have a fidelity floor.
    tight
        Whether the energy budget is near the least possible. Otherwise it is the energy of doing nothing.
    requests
        About how often the most popular item is requested in a period.
    """
    _check_size(nodes, items_per_leaf)
    _check_requests(requests)
    if model not in _TIGHT_MARGIN:
        raise InputError(f"the model must be 'network' or 'paper', not {model!r}")
    rng = random.Random(seed)
    parents = _random_parents(rng, nodes)
    members = tuple(
        Node(
            f"n{i}",
            _draw(rng, 5000 * items_per_leaf, 25000 * items_per_leaf),
            *_energy_costs(rng, 400e-9),
            min_ratio=rng.choice((0.1, 0.3, 0.5, 1.0)),
        )
        for i in range(nodes)
    )
    links = tuple(
        Link(f"n{parent}", f"n{child}", rng.choice((250e3, 1e6, 2e6, 10e6)), _draw(rng, 0.001, 0.01))
        for child, parent in enumerate(parents, 1)
    )
    items = _zipf_items(rng, _leaves(parents) * items_per_leaf, requests, floors)
    return _calibrated(Scenario(members, links, items, model=model, period=_PERIOD, cache_power=_CACHE_POWER), tight)


def zipf_scenario(
    topology: Scenario,
    *,
    items: int = 50,
    requests: int = 2000,
    exponent: float = 0.8,
    size: float = 16_000.0,
    sources: Sequence[str] = ("leaves",),
    sinks: Sequence[str] = ("centre",),
    cache_share: float | None = None,
    floors: bool = True,
    tight: bool = True,
    seed: int = 0,
) -> Scenario:
    """Put items of one size and Zipf popularity on a network, with a budget and a period as `uneven_tree` sets them.

    Parameters
    ----------
    topology
        Its items are replaced. If none of its nodes can cache or compress, they get the paper's energy costs, may
        halve an item, and cache a twentieth of all items each.
    requests
        In a period, over all items.
    sources, sinks
        Node names, wildcards, or the words all, leaves, inner and centre, as in a workload file.
    cache_share
        The room at each node, as a share of the size of all items.
    """
    from jcc_plugin.demand import apply_workload
    from jcc_plugin.formats import workload_from_dict

    demand = {"items": items, "requests": requests, "zipf": exponent, "size": size, "seed": seed}
    demand_rule = {**demand, "sources": list(sources), "sink": list(sinks), "min_fraction": 0.25 if floors else 0.0}
    rules: dict[str, object] = {"demand": [demand_rule]}
    if not any(node.capable for node in topology.nodes):
        costs = {"rx": _PAPER_NODE.rx, "tx": _PAPER_NODE.tx, "compress": _PAPER_NODE.compress}
        rules |= {"period": _PERIOD, "cache_power": _CACHE_POWER, "defaults": {"nodes": {**costs, "min_ratio": 0.5}}}
        cache_share = 0.05 if cache_share is None else cache_share
    if cache_share is not None:
        rules["groups"] = [{"nodes": "all", "cache_share": cache_share}]
    return _calibrated(apply_workload(workload_from_dict(rules, name="the Zipf workload"), topology), tight)


def cdn_scenario(
    topology: Scenario | int = 31,
    *,
    contents: int = 100,
    requests: int = 2000,
    exponent: float = 0.8,
    size: float = 400_000.0,
    size_spread: float = 1.0,
    regions: int | None = None,
    regional: float | None = None,
    persistent: bool = True,
    versions: Sequence[float] | None = None,
    sources: Sequence[str] | None = None,
    sinks: Sequence[str] = ("leaves",),
    catalogue_share: float | None = None,
    seed: int = 0,
) -> Scenario:
    """One catalogue that every sink asks for, with no energy budget and a period that loads the links lightly.

    The other parameters are the keys of a workload's `demand`.

    Parameters
    ----------
    topology
        Or the number of nodes in a five-way tree, with the origin at its root and users at its leaves.
    versions
        If given, the sources and caches can make any of these, and the sinks accept them all.
    catalogue_share
        The room at each node that is neither source nor sink, or at every node if there is no such. By default a
        twentieth of the catalogue, unless the topology has caches of its own.
    """
    from jcc_plugin.demand import apply_workload
    from jcc_plugin.formats import workload_from_dict
    from jcc_plugin.model.delivery import Delivery

    if isinstance(topology, int):
        topology, sources = _cdn_tree(topology), sources or ["origin"]
    demand = {"contents": contents, "requests": requests, "zipf": exponent, "size": size, "size_spread": size_spread}
    demand |= {"seed": seed, "persistent": persistent}
    chosen = {"sources": sources and list(sources), "sink": list(sinks), "versions": versions and list(versions)}
    rule = {**demand, **chosen, "regions": regions, "regional": regional}
    scenario = apply_workload(workload_from_dict({"demand": [rule], "model": "network"}, name="the CDN"), topology)
    origins, users = {item.source for item in scenario.items}, {item.sink for item in scenario.items}
    hosts = [node.id for node in scenario.nodes if not node.forward_only]
    caches = [name for name in hosts if name not in origins and name not in users] or hosts
    groups: list[dict[str, object]] = []
    if not any(node.capable for node in topology.nodes):
        groups.append({"nodes": "all", **_CDN_COSTS})
    if catalogue_share is not None or not any(node.cache for node in topology.nodes):
        groups.append({"nodes": caches, "catalogue_share": 0.05 if catalogue_share is None else catalogue_share})
    if versions:
        groups.append({"nodes": [*sorted(origins), *caches], "min_ratio": min(versions)})
    scenario = apply_workload(workload_from_dict({"groups": groups}, name="the CDN"), scenario)
    return with_period(scenario, _round_up(2 * Delivery.of(scenario).flow.latency + _PERIOD, 1))


def _cdn_tree(nodes: int) -> Scenario:
    _check_size(nodes)
    parents = [(child - 1) // _CDN_FAN_OUT for child in range(1, nodes)]
    names = ["origin", *(f"cache{i}" if i <= parents[-1] else f"user{i - parents[-1]}" for i in range(1, nodes))]
    links = tuple(
        Link(names[parent], names[child], *_CDN_LINKS[0 if child > parents[-1] else 1 if parent else 2])
        for child, parent in enumerate(parents, 1)
    )
    return Scenario(tuple(map(Node, names)), links)


def _calibrated(scenario: Scenario, tight: bool) -> Scenario:
    """Set a budget that can be met, and a period that leaves the links lightly loaded."""
    paths = [path for (path,) in candidate_paths(scenario)]
    baseline = evaluate(scenario, map(untouched, scenario.items, paths))
    budget = baseline.energy
    if tight:
        budget = _TIGHT_MARGIN[scenario.model] * min(budget, evaluate(scenario, thrifty_plan(scenario, paths)).energy)
    period = _round_up(2 * baseline.latency + _PERIOD, 1)
    return replace(with_period(scenario, period), energy_budget=_round_up(budget, 4) if budget else None)


def with_period(scenario: Scenario, period: float) -> Scenario:
    """The same problem over another period: the caches' power changes so that their energy does not."""
    if not 0 < period < math.inf:
        raise InputError(f"the period must be above 0, not {period:g}")
    return replace(scenario, period=period, cache_power=float(f"{scenario.cache_power * scenario.period / period:.6g}"))


def _check_size(nodes: int, items_per_leaf: int = 1) -> None:
    if not 2 <= nodes <= _MOST_NODES:
        raise InputError(f"a tree needs from 2 to {_MOST_NODES:,} nodes, not {nodes:,}")
    if not 1 <= items_per_leaf <= _MOST_ITEMS // nodes:
        raise InputError(
            f"{nodes:,} nodes allow from 1 to {_MOST_ITEMS // nodes:,} items per leaf, not {items_per_leaf:,}"
        )


def _check_requests(requests: int) -> None:
    if not 1 <= requests <= 10**9:
        raise InputError(f"the requests must number from 1 to 1,000,000,000, not {requests:,}")


def _paper_scenario(members: Sequence[Node], parents: Sequence[int], requests: int) -> Scenario:
    _check_requests(requests)
    links = tuple(Link(f"n{parent}", f"n{child}", 1 / 0.6, 0.0) for child, parent in enumerate(parents, 1))
    items = tuple(Item(f"k{leaf}", f"n{leaf}", "n0", 100.0, requests) for leaf in _leaves(parents))
    return Scenario(
        tuple(members), links, items, model="paper", period=_PERIOD, energy_budget=200.0, cache_power=_CACHE_POWER
    )


def _random_parents(rng: random.Random, nodes: int) -> list[int]:
    """The parent of each node from 1 on: between its parent in a four-way tree and that in a binary one."""
    return [rng.randint((i - 1) // 4, (i - 1) // 2) for i in range(1, nodes)]


def _leaves(parents: Sequence[int]) -> list[int]:
    return sorted(set(range(len(parents) + 1)).difference(parents))


def _draw(rng: random.Random, low: float, high: float) -> float:
    return float(f"{rng.uniform(low, high):.4g}")


def _round_up(value: float, digits: int) -> float:
    exponent = math.floor(math.log10(value)) - digits + 1
    return float(f"{math.ceil(value / 10.0**exponent)}e{exponent}")


def _energy_costs(rng: random.Random, dearest_compression: float) -> tuple[float, float, float]:
    return _draw(rng, 30e-9, 70e-9), _draw(rng, 100e-9, 300e-9), _draw(rng, 50e-9, dearest_compression)


def _zipf_items(rng: random.Random, sources: Sequence[int], requests: int, floors: bool) -> tuple[Item, ...]:
    ranks = rng.sample(range(1, len(sources) + 1), len(sources))
    items = []
    for k, (source, rank) in enumerate(zip(sources, ranks, strict=True)):
        size, floor = 8.0 * rng.randint(1000, 10000), _draw(rng, 0.1, 0.4)
        demand = int(requests / rank**0.7) + math.ceil(requests / 200)
        items.append(Item(f"k{k}", f"n{source}", "n0", size, demand, floor if floors else 0.0))
    return tuple(items)
