"""A plan on a scenario, laid out for the replays."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from jcc_plugin.caching.building import link_seconds, nodes_of, paths_of
from jcc_plugin.caching.paths import Flags, Floats, Ints, Paths, sums
from jcc_plugin.model import Plan, Scenario
from jcc_plugin.model.codings import codings
from jcc_plugin.model.item_table import ItemTable
from jcc_plugin.model.plan import implied_copies


class Layout:
    """`catalogue` has all the items of a run, and numbers its contents. `scenario` may lack those that are cut off."""

    def __init__(self, scenario: Scenario, plan: Plan, catalogue: ItemTable | None = None) -> None:
        # A network has delays and cold misses even where the plan was made with the paper's model.
        self.scenario = scenario if scenario.model == "network" else replace(scenario, model="network")
        self.catalogue = whole = ItemTable.of(scenario.items) if catalogue is None else catalogue
        self.choices = tuple(plan.items)
        self.present = np.arange(len(whole))  # by item here: its number in the catalogue
        if len(self.choices) < len(whole):
            kept = {choice.id for choice in self.choices}
            self.present = np.flatnonzero([whole.id_of(k) in kept for k in range(len(whole))])
        content, copies = whole.content[self.present], None
        if set(plan.copies) != set(implied_copies(self.choices)):
            numbers = {name: number for number, name in enumerate(whole.names)}
            copies = [(numbers[copy.content], copy.node) for copy in plan.copies]
        self.nodes = nodes_of(scenario)
        self.paths = paths_of(
            scenario, self.choices, content=content, persistent=whole.contents.persistent[content], copies=copies
        )
        self.codings = codings(self.scenario, self.choices)
        if self.codings:
            self.paths = self._with_measured_times(self.paths)

    def _with_measured_times(self, paths: Paths) -> Paths:
        seconds, joules = paths.compress_seconds.copy(), paths.compress_joules.copy()
        decode_seconds, decode_joules = np.zeros((2, len(paths.size)))
        power = np.array([node.power for node in self.scenario.nodes], np.float64)[paths.node]
        for number, choice in enumerate(self.choices):
            if coding := self.codings.get(choice.id):
                steps = slice(paths.start[number], paths.start[number + 1])
                seconds[steps], joules[steps] = coding.real_seconds, power[steps] * coding.seconds
                decode_seconds[number] = coding.real_decode_seconds
                decode_joules[number] = coding.decode_seconds * power[steps.start]
        return replace(
            paths,
            compress_seconds=seconds,
            compress_joules=joules,
            decode_seconds=decode_seconds,
            decode_joules=decode_joules,
        )

    def own_numbers(self, requests: Ints) -> Ints:
        """The number here of each item of the catalogue that `requests` names, or -1."""
        numbers = np.full(len(self.catalogue), -1, np.int64)
        numbers[self.present] = np.arange(len(self.present))
        return numbers[requests]

    def servable(self, requests: Ints) -> Ints:
        """Those requests that can be answered, by their items' numbers here."""
        own = self.own_numbers(requests)
        return own[own >= 0]

    def by_catalogue(self, values: Floats) -> Floats:
        """Figures by item here, with 0 for the items that are cut off."""
        return sums(self.present, values, len(self.catalogue))

    @cached_property
    def link_seconds(self) -> Floats:
        return link_seconds(self.scenario, self.choices, self.paths)

    @cached_property
    def before_copy(self) -> Flags:
        """By step: whether it comes before the item's first copy."""
        so_far = np.cumsum(self.paths.copy)
        return np.asarray(so_far == (so_far - self.paths.copy)[self.paths.start[self.paths.item]])

    @cached_property
    def cold(self) -> Floats:
        """By item of the catalogue: the seconds of a request that goes to the source, over idle links."""
        return self._seconds(np.ones(len(self.paths.node), np.bool_))

    @cached_property
    def warm(self) -> Floats:
        """The same, for one that stops at the first copy."""
        return self._seconds(self.before_copy)

    def _seconds(self, steps: Flags) -> Floats:
        seconds = (self.link_seconds + self.paths.compress_seconds) * steps
        return self.by_catalogue(sums(self.paths.item, seconds, len(self.present)) + self.paths.decode_seconds)
