"""The problem as a black box, for the peers that only sample it.

A point holds each item's cache position, then a number from 0 to 1 for each ratio that can vary. The floors, the
ratios' limits and "cached once" hold by construction, and only caches with room for the item are offered.
"""

from __future__ import annotations

import math
import time

import numpy as np

from benchmarks import harness
from jcc_plugin.model import ItemPlan, Scenario
from jcc_plugin.model.routing import candidate_paths
from jcc_plugin.solvers.chains import Chains
from jcc_plugin.solvers.problem import Floats, Ints, Placement, Problem

_OFFER_SECONDS = 0.2


class BlackBox:
    """Evaluates points, a whole population at a time, and keeps the best feasible one."""

    def __init__(self, scenario: Scenario) -> None:
        self._problem = Problem(scenario, candidate_paths(scenario))
        self._chains = chains = Chains(self._problem)
        offered = chains.can_hit & (chains.smallest <= chains.capacity[chains.node])
        offered[chains.rows, chains.length] = True
        self._positions = np.argsort(~offered, axis=1, kind="stable")
        self._placed = offered.sum(axis=1) > 1
        self._varies = chains.min_ratio < 1
        self.integers = int(self._placed.sum())
        self.upper = np.concatenate((offered.sum(axis=1)[self._placed] - 1, np.ones(self._varies.sum())))
        self._baseline = self._problem.baseline_latency
        self._best: Floats | None = None
        self._least, self._offered = math.inf, -math.inf

    def starts(self) -> Floats:
        """Plain first guesses: nothing cached, with no, thrifty and full compression."""
        chains, nowhere = self._chains, self.upper[: self.integers]
        guesses = np.ones(chains.real.shape), chains.low_energy(), chains.least_ratios
        genes = (np.log(ratios[self._varies]) / np.log(chains.min_ratio[self._varies]) for ratios in guesses)
        return np.array([np.concatenate((nowhere, np.clip(each, 0, 1))) for each in genes])

    def _decoded(self, points: Floats) -> tuple[Ints, Floats]:
        chains = self._chains
        choice = np.zeros((len(points), len(chains.rows)), dtype=np.int64)
        choice[:, self._placed] = np.rint(points[:, : self.integers])
        ratios = np.ones((len(points), *chains.real.shape))
        ratios[:, self._varies] = chains.min_ratio[self._varies] ** points[:, self.integers :]
        return self._positions[chains.rows, choice], chains.above_floors(ratios)

    def __call__(self, points: Floats) -> Floats:
        """For each point: the latency, the overspent energy and the overfilled caches, all as shares."""
        chains, count = self._chains, len(points)
        position, ratios = self._decoded(points)
        latency, energy, bits = (np.take_along_axis(t, position[..., None], 2)[..., 0] for t in chains.costs(ratios))
        slots = len(chains.capacity)
        cell = chains.node[chains.rows, position] + slots * np.arange(count)[:, None]
        held = np.bincount(cell.ravel(), bits.ravel(), slots * count).reshape(count, slots)
        overfill = np.maximum(held / np.where(chains.capacity > 0, chains.capacity, 1) - 1, 0).sum(axis=1)
        result = np.column_stack(
            (latency.sum(axis=1) / self._baseline, energy.sum(axis=1) / chains.budget - 1, overfill)
        )
        scores = np.where(result[:, 1:].max(axis=1) <= 0, result[:, 0], math.inf)
        if scores.min() < self._least:
            self._least, self._best = scores.min(), points[scores.argmin()].copy()
        if self._best is not None and time.monotonic() > self._offered + _OFFER_SECONDS:
            harness.offer(self.best())
            self._offered = time.monotonic()
        return result

    @property
    def solved(self) -> bool:
        """Whether the latency is 0, which nothing can beat."""
        return self._least <= 0

    def best(self) -> tuple[ItemPlan, ...] | None:
        if self._best is None:
            return None
        (position,), (ratios,) = self._decoded(self._best[None])
        return self._problem.item_plans(Placement(self._problem.uncached().route, position), ratios[self._chains.real])
