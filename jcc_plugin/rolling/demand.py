"""What is asked for in each period: the items' counts, or a part of a trace."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jcc_plugin.model import Scenario
from jcc_plugin.model.forest import Floats, Ints
from jcc_plugin.model.item_table import ItemTable

WARM_UP = -1  # in place of a period's number; 0 is the baseline


class Part(NamedTuple):
    """One period's requests, in the order of a trace."""

    item: Ints
    at: Floats | None  # seconds into the period, if the trace has times


class Demand:
    """The demand of a run of `periods` periods. With `own_order`, a trace that is not cut is still followed."""

    def __init__(self, scenario: Scenario, periods: int, seed: int, *, own_order: bool) -> None:
        self._seed, self.whole_period = seed, scenario.period
        self._parts: list[Part] = []
        self.is_cut = scenario.follows_order and periods > 1
        traced = scenario.traced is not None
        self.hindsight = traced and not self.is_cut  # plans know the requests to come
        if self.is_cut or (own_order and scenario.follows_order):
            scenario, self._parts = _cut(scenario, periods)
        if own_order and traced:
            scenario = replace(scenario, arrivals=scenario.arrivals or "poisson")  # a trace's requests queue too
        scenario = replace(scenario, order=None)
        self.scenario = unshared(scenario) if scenario.model == "paper" else scenario  # of one period
        self.catalogue = ItemTable.of(self.scenario.items)

    @property
    def needs_warm_up(self) -> bool:
        """The parts of a trace warm the caches for each other."""
        return not self.is_cut and bool(self.catalogue.contents.persistent.any())

    def part(self, number: int) -> Part | None:
        return self._parts[max(number, 1) - 1] if self._parts else None

    def counts(self, number: int) -> Ints:
        """By item."""
        if (part := self.part(number)) is not None:
            return np.bincount(part.item, minlength=len(self.catalogue))
        counts = self.catalogue.requests.copy()
        if due := [e for e in self.scenario.events if e.item is not None and e.period <= max(number, 0)]:
            latest = {event.item: event.requests or 0 for event in sorted(due, key=lambda event: event.period)}
            counts[:] = [latest.get(self.catalogue.id_of(k), count) for k, count in enumerate(counts.tolist())]
        return counts

    def draw_of(self, number: int) -> int:
        """The baseline and the first plan face the very same requests, so that their difference is the gain."""
        shifted = any(event.item is not None and event.period == 1 for event in self.scenario.events)
        return 0 if number == 1 and not shifted else number

    def random(self, number: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, 0, 1] if number == WARM_UP else [self._seed, self.draw_of(number)])

    def policy_seed(self, number: int) -> int:
        """For the policies that admit by chance."""
        return self._seed << 22 | (number - WARM_UP) % 2**22

    def order(self, number: int) -> Ints:
        """Each request's item: as in the trace, or else as random arrivals bring them."""
        if (part := self.part(number)) is not None:
            return part.item
        item = np.repeat(np.arange(len(self.catalogue)), self.counts(number))
        return item[np.argsort(self.random(number).random(len(item)))]


def latency_limit(whole: float | None, whole_period: float, part: Scenario) -> float | None:
    """Like the budget, a limit on the latency is shared out by length."""
    return None if whole is None else whole * (part.period / whole_period)


def with_requests(scenario: Scenario, counts: Ints) -> Scenario:
    if isinstance(table := scenario.items, ItemTable):
        return replace(scenario, items=replace(table, requests=counts).compact())
    pairs = zip(scenario.items, counts.tolist(), strict=True)
    items = tuple(item if item.requests == count else replace(item, requests=count) for item, count in pairs)
    return scenario if items == scenario.items else replace(scenario, items=items)


def unshared(scenario: Scenario) -> Scenario:
    """Each item as a content of its own, which lasts one period."""
    if not any(item.content or item.persistent for item in scenario.items):
        return scenario
    return replace(scenario, items=tuple(replace(item, content=None, persistent=False) for item in scenario.items))


def _cut(scenario: Scenario, count: int) -> tuple[Scenario, list[Part]]:
    """Parts of equal length, and the scenario of the first. The budget is shared out by length."""
    order = scenario.traced
    assert order is not None
    period = (order.length or scenario.period) / count
    parts = [Part(part.item.astype(np.int64), part.at) for part in order.parts(count)]
    budget = None if scenario.energy_budget is None else scenario.energy_budget * (period / scenario.period)
    scenario = replace(scenario, period=period, energy_budget=budget)
    if count > 1 and scenario.measured:  # which no table holds
        scenario = replace(scenario, items=tuple(replace(item, persistent=True) for item in scenario.items))
    elif count > 1:
        table = ItemTable.of(scenario.items)
        lasting = table.contents._replace(persistent=np.ones(len(table.names), np.bool_))
        scenario = replace(scenario, items=replace(table, contents=lasting).compact())
    return with_requests(scenario, np.bincount(parts[0].item, minlength=len(scenario.items))), parts
