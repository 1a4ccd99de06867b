"""The paper's relaxed problem, which is convex in the placement and in the ratios, each with the other fixed.

An item is cached by a share at each position. Its shares sum to at most 1, so the paper's `1 - min(1, sum of b)` is
linear in them. The paper's logarithms only serve to make each half convex; these halves are so without them.
"""

from __future__ import annotations

import math
import time

import highspy
import numpy as np

from jcc_plugin.solvers.chains import Chains, fractions, ratios_leaving
from jcc_plugin.solvers.problem import Floats, Ints

_OVERSPEND_PRICE = 1e4  # random ratios may break the budget, so the relaxation may too, at a steep price
_SLAVE_GAP = 1e-4
_MOST_PRICINGS = 60


class Relaxation:
    """Both halves, in units that give the average item a baseline latency and energy of 1."""

    def __init__(self, chains: Chains, deadline: float) -> None:
        self._chains, self._deadline = chains, deadline
        untouched = chains.costs(np.ones(chains.real.shape))
        self._second = float(untouched.latency[:, -1].mean()) or 1.0
        self._joule = float(untouched.energy[:, -1].mean()) or 1.0
        caches, cache = np.unique(np.where(chains.can_hit, chains.node, -1), return_inverse=True)
        self._room = np.where(chains.can_hit, chains.capacity[chains.node], math.inf)
        # The rows: each item's choices sum to 1; each item's floor; each cache; the energy.
        self._floor_row = len(chains.rows) + chains.rows
        self._cache_row = 2 * len(chains.rows) + cache.reshape(chains.real.shape)
        self._energy_row = 2 * len(chains.rows) + len(caches)

    def master(self, ratios: Floats) -> Floats:
        """The best shares for these ratios: a linear programme. If time runs out, nothing is cached."""
        chains, costs = self._chains, self._chains.costs(ratios)
        helps = (costs.latency < costs.latency[:, -1:]) | (costs.energy < costs.energy[:, -1:])
        offered = chains.can_hit & helps
        offered[:, -1] = True
        item, _ = np.nonzero(offered)
        programme = self._programme(floors=np.zeros(len(chains.rows)))
        rows = np.column_stack((item, self._cache_row[offered], np.full(len(item), self._energy_row)))
        values = np.ones(len(item)), (costs.bits / self._room)[offered], costs.energy[offered] / self._joule
        _add_columns(programme, costs.latency[offered] / self._second, rows, np.column_stack(values))
        shares = np.zeros(offered.shape)
        if self._solved(programme):
            shares[offered] = programme.getSolution().col_value[1:]
        return np.where(chains.real & (shares > 1e-9), shares, 0.0)

    def slave(self, shares: Floats, ratios: Floats) -> tuple[Floats, float]:
        """The best ratios for these shares and their objective, by column generation from `ratios`.

        A column is one item's ratios. Blending columns' fractions keeps every constraint, since all are convex.
        """
        chains = self._chains
        weights = shares.copy()
        weights[:, -1] = 1 - shares.sum(axis=1)
        programme = self._programme(floors=chains.floor[:, 0] * (1 - 1e-9))
        rows = np.column_stack((chains.rows, self._floor_row, np.full_like(chains.rows, self._energy_row)))
        rows = np.hstack((rows, self._cache_row))
        owners: list[Ints] = []
        columns: list[Floats] = []
        amounts, duals, objective = None, None, math.inf
        trial = ratios
        for _ in range(_MOST_PRICINGS):
            costs, leaving = chains.costs(trial), fractions(trial)
            latency = (weights * costs.latency).sum(axis=1) / self._second
            energy = (weights * costs.energy).sum(axis=1) / self._joule
            values = np.column_stack((np.ones(len(energy)), leaving[:, 0], energy, shares * costs.bits / self._room))
            new = chains.rows
            if duals is not None:
                reduced = np.minimum(latency - (values * duals[rows]).sum(axis=1), 0)
                if -reduced.sum() <= _SLAVE_GAP * objective + 1e-7 * len(reduced):
                    break
                new = np.flatnonzero(reduced < -1e-8)
            _add_columns(programme, latency[new], rows[new], values[new])
            if not self._solved(programme):
                break
            owners.append(new)
            columns.append(leaving[new])
            solution, objective = programme.getSolution(), programme.getObjectiveValue()
            amounts, duals = np.array(solution.col_value[1:]), np.array(solution.row_dual)
            trial = self._priced(shares, duals)
        if amounts is None:
            return ratios, objective
        blend = np.zeros(shares.shape)
        np.add.at(blend, np.concatenate(owners), np.maximum(amounts, 0)[:, None] * np.concatenate(columns))
        return chains.above_floors(np.clip(ratios_leaving(blend), chains.min_ratio, 1)), objective

    def _priced(self, shares: Floats, duals: Floats) -> Floats:
        size = self._chains.size[:, 0]
        per_bit = -duals[self._cache_row] * shares / self._room
        per_bit[:, 0] -= np.divide(duals[self._floor_row], size, out=np.zeros(len(size)), where=size > 0)
        per_joule = max(-float(duals[self._energy_row]), 0.0) / self._joule
        return self._chains.cheapest_ratios(shares, 1 / self._second, per_joule, per_bit)

    def _programme(self, floors: Floats) -> highspy.Highs:
        """The rows, and a first column for spending over the budget."""
        lower, upper = np.full(self._energy_row + 1, -math.inf), np.ones(self._energy_row + 1)
        lower[self._chains.rows] = 1
        lower[self._floor_row], upper[self._floor_row] = floors, math.inf
        upper[self._energy_row] = self._chains.budget / self._joule
        programme = highspy.Highs()
        programme.setOptionValue("output_flag", False)
        programme.addRows(
            len(lower), lower, upper, 0, np.zeros(len(lower), np.int32), np.zeros(0, np.int32), np.zeros(0)
        )
        _add_columns(programme, np.array([_OVERSPEND_PRICE]), np.array([[self._energy_row]]), np.array([[-1.0]]))
        return programme

    def _solved(self, programme: highspy.Highs) -> bool:
        if (seconds := self._deadline - time.monotonic()) <= 0:
            return False
        programme.setOptionValue("time_limit", programme.getRunTime() + seconds)
        programme.run()
        return bool(programme.getModelStatus() == highspy.HighsModelStatus.kOptimal)


def _add_columns(programme: highspy.Highs, costs: Floats, rows: Ints, values: Floats) -> None:
    """Add a column for each line of `rows` and `values`."""
    count, kept = len(costs), values != 0
    starts = np.concatenate(([0], np.cumsum(kept.sum(axis=1))[:-1]))
    limits = np.zeros(count), np.full(count, math.inf)
    programme.addCols(
        count, costs, *limits, kept.sum(), starts.astype(np.int32), rows[kept].astype(np.int32), values[kept]
    )
