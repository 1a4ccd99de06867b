"""Each item's first path as a row of a table, for the methods that choose ratios and caches in turn."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from jcc_plugin.model import ItemPlan
from jcc_plugin.model.compression import compression_work
from jcc_plugin.solvers.problem import Floats, Ints, Problem


class Costs(NamedTuple):
    """By item and cache position, for given ratios."""

    latency: Floats
    energy: Floats
    bits: Floats  # taken in the cache


class Chains:
    """Column `i` is the node `i` hops from the sink. Past the source come idle columns: cached there means nowhere."""

    def __init__(self, problem: Problem) -> None:
        scenario, route = problem.scenario, problem.route_start[:-1]
        self.length: Ints = problem.route_length[route]
        self.rows = np.arange(len(route))
        columns = np.arange(self.length.max(initial=0) + 1)
        self.real = columns < self.length[:, None]
        self.hop = hop = np.where(self.real, problem.hop_start[route, None] + columns, 0)
        self.capacity = np.append(problem.capacity, math.inf)
        self.node: Ints = np.where(self.real, problem.hop_node[hop], len(problem.capacity))
        self.min_ratio = np.append(problem.min_ratio, 1.0)[self.node]
        self.size, self.requests, self.floor = problem.size[:, None], problem.requests[:, None], problem.floor[:, None]
        self.budget = math.inf if scenario.energy_budget is None else scenario.energy_budget
        self._fixed, self._per_bit = (terms[hop] * self.real for terms in (problem.hop_fixed, problem.hop_per_bit))
        self._rx, self._tx, self._compress, self._compress_time = (
            np.append(values, 0.0)[self.node]
            for values in (problem.rx, problem.tx, problem.compress, problem.compress_time)
        )
        # How often the hops from the cache on still count, in latency and in energy.
        paper, first = scenario.model == "paper", np.minimum(self.requests, 1)
        self._cold_waits = 0 * first if paper else first
        self._cold_passes = self.requests if paper else first
        server = self._tx[self.rows, self.length - 1, None] if paper else self._tx
        self._hold = (scenario.cache_power * scenario.period + (self.requests - first) * server) * self.real
        self.can_hit = (self.requests > self._cold_waits) & self.real & (self.capacity[self.node] > 0)
        self.least_ratios = self.above_floors(self.min_ratio)
        self.smallest = self.size * fractions(self.least_ratios)

    def ratios_of(self, plans: Iterable[ItemPlan]) -> Floats:
        ratios = np.ones(self.real.shape)
        ratios[self.real] = [ratio for plan in plans for ratio in plan.ratios]
        return ratios

    def above_floors(self, ratios: Floats) -> Floats:
        """Keep the ratios from the source on, until the item is down to its floor."""
        return ratios_leaving(np.maximum(fractions(ratios), self.floor))

    def low_energy(self) -> Floats:
        """Ratios that spend little energy when nothing is cached: the least, where no floor is in the way."""
        nowhere = np.zeros(self.real.shape)
        return self.above_floors(self.cheapest_ratios(nowhere, 0.0, 1.0, nowhere))

    def costs(self, ratios: Floats) -> Costs:
        leaving = self.size * fractions(ratios)
        entering = leaving / ratios
        work = entering * compression_work(ratios)
        seconds = self._fixed + self._per_bit * entering + self._compress_time * work
        joules = self._rx * entering + self._tx * leaving + self._compress * work

        def by_position(each: Floats, cold: Floats) -> Floats:
            before = np.cumsum(each, axis=-1) - each
            return np.asarray(cold * before[..., -1:] + (self.requests - cold) * before)

        energy = by_position(joules, self._cold_passes) + self._hold * leaving
        return Costs(by_position(seconds, self._cold_waits), energy, leaving * self.real)

    def cheapest_ratios(self, shares: Floats, per_second: float, per_joule: float, per_bit_leaving: Floats) -> Floats:
        """The ratios of least cost at these prices, floors aside, with items cached by `shares` at each position."""
        missed = np.maximum(1 - np.cumsum(shares, axis=1), 0)
        waits = per_second * (self._cold_waits + (self.requests - self._cold_waits) * missed)
        passes = per_joule * (self._cold_passes + (self.requests - self._cold_passes) * missed)
        entering = waits * self._per_bit + passes * self._rx
        leaving = passes * self._tx + per_joule * shares * self._hold + per_bit_leaving
        work = waits * self._compress_time + passes * self._compress
        ratios, onward = np.ones(shares.shape), np.zeros(len(shares))
        for i in range(shares.shape[1]):
            onward += leaving[:, i]
            # A closed form, derived from `compression_work`.
            wanted = np.sqrt(np.divide(work[:, i], onward, out=np.ones(len(onward)), where=onward > 0))
            ratios[:, i] = np.clip(wanted, self.min_ratio[:, i], 1)
            onward = entering[:, i] + onward * ratios[:, i] + work[:, i] * compression_work(ratios[:, i])
        return ratios


def fractions(ratios: Floats) -> Floats:
    """The share of the item that leaves each node. It is kept from vanishing on a long path."""
    return np.asarray(np.maximum(np.cumprod(ratios[..., ::-1], axis=-1)[..., ::-1], 1e-200))


def ratios_leaving(leaving: Floats) -> Floats:
    """The inverse of `fractions`."""
    return leaving / np.concatenate((leaving[..., 1:], np.ones_like(leaving[..., :1])), axis=-1)
