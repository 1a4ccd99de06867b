"""The plan for each period, made from the periods before it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from jcc_plugin.caching.planned import Layout
from jcc_plugin.caching.policy import Policy
from jcc_plugin.demand.forecast import forecast
from jcc_plugin.errors import InputError
from jcc_plugin.model import Plan, Scenario
from jcc_plugin.model.forest import Floats, Ints
from jcc_plugin.model.item_table import ItemTable
from jcc_plugin.rolling.carrying import carry_over, reachable
from jcc_plugin.rolling.demand import WARM_UP, Demand, with_requests
from jcc_plugin.rolling.pins import Pins
from jcc_plugin.rolling.split import Split

Solver = Callable[[Scenario, Plan | None], Plan]  # from a scenario, and a plan to start from

# Solvers count whole requests, so a forecast is solved as this many periods in one.
_FORECAST_SCALE = 1000
_MEMORY = 24  # periods; older ones weigh too little to count
_SCALED_FIGURES = (
    *("latency", "baseline_latency", "gain", "energy", "latency_bound", "least_energy"),
    *("max_latency", "energy_bound", "least_latency"),
)


@dataclass(frozen=True)
class Planned:
    """A plan, with what it was made for."""

    scenario: Scenario
    plan: Plan
    catalogue: ItemTable
    pinned_share: float | None = None  # of each cache, where a policy has the rest

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.scenario, self.plan, self.catalogue)

    @cached_property
    def pins(self) -> Pins:
        return Pins(self.scenario, self.plan)


class RollingPlanner:
    """Ask for a `plan`, run the period, and let it `observe` the requests.

    A part of a trace is planned from a forecast. Other demand is expected to be what it was in the last period.
    """

    def __init__(self, demand: Demand, solver: Solver, spare: Policy | None = None) -> None:
        if spare is not None and demand.scenario.model == "paper":
            raise InputError("--spare needs the network model: the paper's has no cache policies")
        self._demand, self._solver = demand, solver
        self._split = None if spare is None else Split(spare)
        known = demand.catalogue.requests.astype(np.float64)
        self.expected: Floats = np.zeros(len(known)) if demand.is_cut else known  # requests, by item
        self._past: list[Ints] = []
        self._network: Scenario | None = None
        self._whole: Planned | None = None  # as solved; None once it is out of date
        self._chosen: Planned | None = None
        self.latest: Plan | None = None  # the last usable plan that the solver gave for a period

    def plan(self, network: Scenario) -> Planned:
        """For the next period. `network` has all the demand's items. The plan is not usable if none was found."""
        if self._whole is None or network is not self._network:
            self._network, self._whole, self._chosen = network, self._solve(network, self.expected), None
            if self._whole.plan.usable and self._knows(self.expected):
                self.latest = self._whole.plan
        if self._chosen is None:
            self._chosen = self._trimmed(self._whole)
        return self._chosen

    def observe(self, number: int, requests: Ints) -> None:
        """Learn from a finished period. `requests` are those that ran, which in an emulator may be a sample."""
        demand = self._demand
        if number == 0 and demand.is_cut:
            return  # the baseline had the requests of period 1, which must not be planned from itself
        if number and self._split is not None and self._whole is not None and self._whole.plan.usable:
            self._learn(self._split, self._whole, number, requests)
            self._chosen = None
        expected = demand.counts(number).astype(np.float64)
        if demand.is_cut:
            self._past.append(demand.counts(number))
            expected = forecast(self._past[-_MEMORY:])
        if not np.array_equal(expected, self.expected):
            self.expected, self._whole = expected, None

    def _knows(self, expected: Floats) -> bool:
        return not self._demand.is_cut or bool(expected.any())

    def _solve(self, network: Scenario, expected: Floats) -> Planned:
        scale = _FORECAST_SCALE if self._demand.is_cut else 1
        scenario = reachable(with_requests(network, np.rint(expected * scale).astype(np.int64)))
        if scale > 1:
            budget = None if scenario.energy_budget is None else scenario.energy_budget * scale
            scenario = replace(scenario, energy_budget=budget, period=scenario.period * scale)
        plan = self._solver(scenario, self.latest) if self._knows(expected) else carry_over(scenario)
        return Planned(scenario, plan, self._demand.catalogue)

    def _trimmed(self, whole: Planned) -> Planned:
        """With the copies that are worth their room, and its figures and scenario for one period."""
        plan, share, split = whole.plan, None, self._split
        if plan.usable and split is not None:
            if not split.trials and not self._demand.is_cut:
                self._rehearse(split, whole)
            share = split.best(whole.pins) if self.expected.any() else 0.0
            plan = whole.pins.plan(share)
        elif plan.usable and self._demand.is_cut and whole.scenario.model == "network":
            plan = whole.pins.plan(1.0)
        if not self._demand.is_cut:
            return whole if share is None else replace(whole, plan=plan, pinned_share=share)
        figures = {name: value / _FORECAST_SCALE for name in _SCALED_FIGURES if (value := getattr(plan, name))}
        one = self._demand.scenario
        scenario = replace(whole.scenario, energy_budget=one.energy_budget, period=one.period)
        return Planned(scenario, replace(plan, **figures), whole.catalogue, share)

    def _rehearse(self, split: Split, whole: Planned) -> None:
        """Demand that is known needs no past: the warm-up's draw of it stands in."""
        requests, seed = self._demand.order(WARM_UP), self._demand.policy_seed(WARM_UP)
        if self._demand.needs_warm_up:
            split.learn(whole.pins, whole.layout, requests, seed, scored=False)
        split.learn(whole.pins, whole.layout, requests, seed)

    def _learn(self, split: Split, whole: Planned, number: int, requests: Ints) -> None:
        seed = self._demand.policy_seed(number)
        if self._demand.is_cut and not self.expected.any() and self._network is not None:
            # With no plan, every share did alike. So plan from the period's first half, and try that on the second.
            first, requests = np.array_split(requests, 2)
            split.learn(whole.pins, whole.layout, first, seed, scored=False)
            seen = np.bincount(first, minlength=len(self.expected)).astype(np.float64)
            whole = self._solve(self._network, seen * 2)
        if whole.plan.usable:
            split.learn(whole.pins, whole.layout, requests, seed)
