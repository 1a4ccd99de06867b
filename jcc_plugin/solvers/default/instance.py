"""Every way to serve every item, laid out for the kernels."""

from __future__ import annotations

import math

import numpy as np

from jcc_plugin.model.compression import compression_work
from jcc_plugin.solvers.default.kernels.allocation import OVERFILL, first_fit
from jcc_plugin.solvers.default.kernels.layout import HOP, OPTION, Flags, Net, Options
from jcc_plugin.solvers.problem import Floats, Ints, Placement, Problem

_LEAST_RATIO = 1e-12
_CROWD = 8


class Instance:
    """A problem's options, in units that make its baseline latency and energy 1, whatever the user's units.

    A placement is held as an `assignment`: the index of each item's option.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.items = len(problem.size)
        self.latency_unit = problem.baseline_latency or 1.0
        self.energy_unit = _baseline_energy(problem) or 1.0
        budget = problem.scenario.energy_budget
        self.budget = math.inf if budget is None else budget / self.energy_unit

        hops = np.empty(len(problem.hop_node), HOP)
        hops["per_bit"] = problem.hop_per_bit / self.latency_unit
        hops["compress_time"] = problem.compress_time[problem.hop_node] / self.latency_unit
        for name in ("rx", "tx", "compress"):
            hops[name] = getattr(problem, name)[problem.hop_node] / self.energy_unit
        hops["min_ratio"] = np.maximum(problem.min_ratio[problem.hop_node], _LEAST_RATIO)

        options = _options(problem, hops["min_ratio"])
        options["fixed"] /= self.latency_unit
        options["hold"] /= self.energy_unit
        nodes, options["cache"] = np.unique(options["cache"], return_inverse=True)
        self.cache_node: Ints = nodes[:-1]
        self.nowhere = len(self.cache_node)
        self.net = Net(
            hops,
            options,
            cache_start=np.searchsorted(options["cache"], np.arange(self.nowhere + 2)),
            capacity=np.append(problem.capacity[self.cache_node], 1.0),
            ratios=np.empty(problem.route_length.max(initial=0)),
            fractions=np.zeros(len(hops)),
            work=np.zeros(1),
        )
        self.item: Ints = options["item"].copy()
        self.cache: Ints = options["cache"].copy()
        self.smallest: Floats = options["smallest"].copy()
        self.useful = _useful(problem, options)
        by_item = np.lexsort((options["position"], options["route"]))
        self.by_item: Ints = by_item[self.useful[by_item]]
        self.item_start: Ints = np.searchsorted(self.item[self.by_item], np.arange(self.items + 1))
        self.uncached: Ints = self.net.cache_start[self.nowhere] + problem.route_start[:-1]

    @property
    def crowded(self) -> bool:
        """Whether most caches have room for many items."""
        cached = self.cache < self.nowhere
        return bool(2 * np.sum(_CROWD * self.smallest[cached] < self.net.capacity[self.cache[cached]]) >= cached.sum())

    def most_latency(self) -> float:
        """More than the latency of any plan."""
        hops, route = self.net.hops, self.problem.hop_route
        plain = self.net.options[self.net.cache_start[self.nowhere] :]
        per_bit = np.bincount(route, hops["per_bit"] + hops["compress_time"] * compression_work(hops["min_ratio"]))
        slowest = plain["fixed"] + plain["requests"] * plain["size"] * per_bit
        return 1.001 * float(np.maximum.reduceat(slowest, self.problem.route_start[:-1]).sum()) + 1e-6

    def spare_room(self, chosen: Ints) -> Floats:
        """What each cache has left when the chosen options are as small as they can be."""
        taken = np.bincount(self.cache[chosen], self.smallest[chosen], self.nowhere + 1)
        return np.asarray(self.net.capacity * OVERFILL - taken)

    def fits(self, chosen: Ints) -> bool:
        return bool(self.spare_room(chosen).min() >= 0)

    def first_fit(self, candidates: Ints) -> Ints:
        """Give each item the first of these options that still fits, and -1 if none does."""
        assignment = np.full(self.items, -1)
        first_fit(self.net, candidates, assignment, self.net.capacity * OVERFILL)
        return assignment

    def assign(self, candidates: Ints) -> Ints:
        """Like `first_fit`, but an item with no option that fits goes uncached."""
        return self.first_fit(np.concatenate((candidates, self.uncached)))

    def options_of(self, placement: Placement) -> Ints:
        """The options that a placement names, without those that could never fit."""
        options, (route, position) = self.net.options, placement
        return np.flatnonzero((options["route"] == route[self.item]) & (options["position"] == position[self.item]))

    def placement(self, assignment: Ints) -> Placement:
        return Placement(self.net.options["route"][assignment], self.net.options["position"][assignment])


def _baseline_energy(problem: Problem) -> float:
    item = problem.route_item[problem.hop_route]
    joules = (problem.rx + problem.tx)[problem.hop_node] * (problem.size * problem.requests)[item]
    return float(joules[problem.hop_route == problem.route_start[item]].sum())


def _along_routes(problem: Problem, values: Floats, combine: np.ufunc) -> Floats:
    """For each hop, its value combined with those of the hops between it and the source."""
    result = values.copy()
    last = problem.hop_start[1:] - 1
    for back in range(1, problem.route_length.max(initial=0)):
        last = last[problem.route_length[problem.hop_route[last]] > back]
        result[last - back] = combine(result[last - back], result[last - back + 1])
    return result


def _options(problem: Problem, min_ratio: Floats) -> Options:
    """One option for each hop whose cache can hold the item, sorted by node, then one uncached for each route."""
    scenario, routes = problem.scenario, np.arange(len(problem.paths))
    hop_item = problem.route_item[problem.hop_route]
    least_fraction = np.maximum(_along_routes(problem, min_ratio, np.multiply), problem.floor[hop_item])
    smallest = problem.size[hop_item] * least_fraction
    capacity = problem.capacity[problem.hop_node]
    hop = np.flatnonzero((capacity > 0) & (smallest <= capacity * OVERFILL))
    hop = hop[np.argsort(problem.hop_node[hop], kind="stable")]

    options = np.zeros(len(hop) + len(routes), OPTION)
    cached = options[: len(hop)]
    options["route"] = route = np.concatenate((problem.hop_route[hop], routes))
    options["item"] = item = problem.route_item[route]
    options["first"] = problem.hop_start[route]
    options["length"] = options["position"] = problem.route_length[route]
    options["cache"] = len(problem.capacity)
    for name in ("size", "floor", "requests"):
        options[name] = getattr(problem, name)[item]
    first_request = np.minimum(options["requests"], 1)
    paper = scenario.model == "paper"
    options["cold_waits"] = 0 if paper else first_request
    options["cold_passes"] = options["requests"] if paper else first_request

    cached["position"] = hop - cached["first"]
    cached["cache"] = problem.hop_node[hop]
    cached["smallest"] = smallest[hop]
    server = problem.hop_node[cached["first"] + cached["length"] - 1 if paper else hop]
    hits = np.maximum(cached["requests"] - 1, 0)
    cached["hold"] = scenario.cache_power * scenario.period + hits * problem.tx[server]

    to_source = _along_routes(problem, problem.hop_fixed, np.add)
    cold = np.concatenate((to_source[hop], np.zeros(len(routes))))
    options["fixed"] = options["requests"] * (to_source[options["first"]] - cold) + options["cold_waits"] * cold
    return options


def _useful(problem: Problem, options: Options) -> Flags:
    """False for caching that saves neither latency nor energy, whatever the ratios."""
    if problem.scenario.model == "paper":
        last = options["first"] + options["length"] - 1
        slow_source = problem.compress_time[problem.hop_node[last]] > 0
        saves = ((options["position"] < options["length"] - 1) | slow_source) & (options["requests"] > 0)
    else:
        saves = options["requests"] > 1
    return np.asarray(saves | (options["position"] == options["length"]))
