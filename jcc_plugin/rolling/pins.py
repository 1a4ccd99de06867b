"""A plan's copies, ranked by what each saves for the room that it takes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from jcc_plugin.model import Plan, Scenario, Status
from jcc_plugin.model.flow import flow_of
from jcc_plugin.model.forest import Flags, Ints, Placement
from jcc_plugin.model.tree_evaluator import placed
from jcc_plugin.model.validation import TOLERANCE


class Pins:
    def __init__(self, scenario: Scenario, plan: Plan) -> None:
        self._plan = plan
        self._trees, self._placement = placed(scenario, plan.items, plan.copies)
        forest = self._trees.forest
        flow = flow_of(forest, self._placement)
        from_source = flow.seconds.copy()
        for level in forest.levels:
            from_source[level] += from_source[forest.parent[level]]
        # A copy that nobody is expected to ask for could hit only by knowing the future.
        copies = np.flatnonzero(self._placement.copy & (flow.asked > 0))
        worth = (flow.hits * from_source / flow.bits_out)[copies]
        self._ranked = copies[np.lexsort((-worth, forest.node[copies]))]
        node, bits = forest.node[self._ranked], flow.bits_out[self._ranked]
        total = np.cumsum(bits)
        self._filled = (total - (total - bits)[np.searchsorted(node, node)]) / forest.nodes.capacity[node]

    def within(self, share: float) -> Flags:
        """By vertex: the best copies that fit in this share of each cache."""
        kept = np.zeros(len(self._placement.copy), np.bool_)
        kept[self._ranked if share == 1 else self._ranked[self._filled <= share]] = True
        return kept

    def vertices(self, start: Ints) -> Ints:
        """The vertex of each step, where item k has the steps from `start[k]`."""
        forest, length = self._trees.forest, np.diff(start)
        vertex = np.zeros(start[-1], np.int64)
        vertex[start[:-1]] = forest.item_vertex
        for position in range(1, length.max(initial=0)):
            steps = start[:-1][length > position] + position
            vertex[steps] = forest.parent[vertex[steps - 1]]
        return vertex

    def meets_budget(self, share: float) -> bool:
        flow = flow_of(self._trees.forest, Placement(self._placement.out, self.within(share)))
        return share == 1 or sum(flow.joules) <= self._trees.forest.energy_budget * (1 + TOLERANCE)

    def plan(self, share: float) -> Plan:
        """The plan with those copies alone."""
        plan, trees, placement = self._plan, self._trees, Placement(self._placement.out, self.within(share))
        if np.array_equal(placement.copy, self._placement.copy):
            return plan
        flow = flow_of(trees.forest, placement)
        gain = (plan.baseline_latency or 0.0) - flow.latency
        plan = replace(plan, items=trees.item_plans(placement), copies=trees.copies(placement))
        plan = replace(plan, latency=flow.latency, gain=gain, energy=sum(flow.joules))
        # The solver's proof is for the plan with all its useful copies.
        return (
            plan
            if share == 1
            else replace(plan, status=Status.FEASIBLE, latency_bound=None, energy_bound=None, gap=None)
        )
