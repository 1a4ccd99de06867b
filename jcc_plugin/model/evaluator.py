"""The model's formulas, written plainly and apart from every solver. Each plan is checked here before it is used."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

from jcc_plugin.errors import InputError
from jcc_plugin.model import Item, ItemPlan, NodePath, Plan, Scenario
from jcc_plugin.model.compression import compression_work
from jcc_plugin.model.latency import link_terms

TOLERANCE = 1e-6  # relative slack on every constraint


@dataclass(frozen=True, slots=True)
class Energy:
    """Joules in one period, by cause."""

    rx: float = 0.0
    tx: float = 0.0
    compress: float = 0.0
    cache: float = 0.0

    @property
    def total(self) -> float:
        return self.rx + self.tx + self.compress + self.cache

    def __add__(self, other: Energy) -> Energy:
        return Energy(self.rx + other.rx, self.tx + other.tx, self.compress + other.compress, self.cache + other.cache)


@dataclass(frozen=True)
class Evaluation:
    """What a plan costs under the model, and which constraints it breaks."""

    latency: float
    energy_by_cause: Energy
    item_latency: dict[str, float]
    cached_bits: dict[str, float]  # by node
    violations: tuple[str, ...]

    @property
    def energy(self) -> float:
        return self.energy_by_cause.total

    @property
    def feasible(self) -> bool:
        return not self.violations


def untouched(item: Item, path: NodePath) -> ItemPlan:
    """The choice to neither compress nor cache."""
    return ItemPlan(item.id, path, (1.0,) * len(path))


def bits_leaving(item: Item, choice: ItemPlan) -> list[float]:
    """The item's size as it leaves each node of its path, followed by its size as made."""
    sizes = [item.size]
    for ratio in reversed(choice.ratios):
        sizes.append(sizes[-1] * ratio)
    return sizes[::-1]


def cache_position(choice: ItemPlan) -> int:
    """Where the cache is on the path; one past the source if there is none."""
    return len(choice.path) if choice.cache is None else choice.path.index(choice.cache)


def evaluate(scenario: Scenario, plan: Plan | Iterable[ItemPlan]) -> Evaluation:
    """Work out the latency, energy and feasibility of a plan.

    Raises
    ------
    InputError
        If the plan does not belong to the scenario: other items, or a path that the network does not have.
    """
    energy = Energy()
    item_latency: dict[str, float] = {}
    cached_bits: dict[str, float] = {}
    violations: list[str] = []
    for item, choice in _paired(scenario, plan.items if isinstance(plan, Plan) else tuple(plan)):
        sizes = bits_leaving(item, choice)
        item_latency[item.id], item_energy = _item_cost(scenario, item, choice, sizes)
        energy += item_energy
        if choice.cache is not None:
            cached_bits[choice.cache] = cached_bits.get(choice.cache, 0.0) + sizes[cache_position(choice)]
        violations += _item_violations(scenario, item, choice, sizes[0])
    for node, bits in cached_bits.items():
        if bits > (capacity := scenario.node_by_id[node].cache) * (1 + TOLERANCE):
            violations.append(f"node {node} caches {bits:.9g} bits, and has room for {capacity:.9g}")
    if scenario.energy_budget is not None and energy.total > scenario.energy_budget * (1 + TOLERANCE):
        violations.append(f"the energy, {energy.total:.9g} J, is over the budget of {scenario.energy_budget:.9g} J")
    return Evaluation(sum(item_latency.values()), energy, item_latency, cached_bits, tuple(violations))


def _item_cost(scenario: Scenario, item: Item, choice: ItemPlan, sizes: list[float]) -> tuple[float, Energy]:
    paper = scenario.model == "paper"
    cache_at = cache_position(choice)
    first_request = min(item.requests, 1)
    fixed, per_bit = link_terms(scenario, item, choice.path)
    latency = rx = tx = compress = held = 0.0
    for i, (name, ratio) in enumerate(zip(choice.path, choice.ratios, strict=True)):
        node = scenario.node_by_id[name]
        passes = item.requests if paper or i < cache_at else first_request
        waits = item.requests if i < cache_at else 0 if paper else first_request
        work = sizes[i + 1] * compression_work(ratio)
        rx += passes * node.rx * sizes[i + 1]
        tx += passes * node.tx * sizes[i]
        compress += passes * node.compress * work
        latency += waits * node.compress_time * work
        if i < len(fixed):
            latency += waits * (fixed[i] + per_bit[i] * sizes[i + 1])
    if choice.cache is not None:
        server = scenario.node_by_id[item.source if paper else choice.cache]
        held = sizes[cache_at] * scenario.cache_power * scenario.period
        tx += sizes[cache_at] * (item.requests - first_request) * server.tx
    return latency, Energy(rx, tx, compress, held)


def _item_violations(scenario: Scenario, item: Item, choice: ItemPlan, delivered: float) -> Iterator[str]:
    for name, ratio in zip(choice.path, choice.ratios, strict=True):
        least = scenario.node_by_id[name].min_ratio
        if not least * (1 - TOLERANCE) <= ratio <= 1 + TOLERANCE:
            yield f"item {item.id}: the ratio {ratio:.9g} at node {name} is outside {least:.9g} to 1"
    if delivered < item.size * item.min_fraction * (1 - TOLERANCE):
        yield f"item {item.id}: {delivered / item.size:.9g} of it arrives, under its floor of {item.min_fraction:.9g}"


def _paired(scenario: Scenario, choices: tuple[ItemPlan, ...]) -> Iterator[tuple[Item, ItemPlan]]:
    wanted, given = Counter(item.id for item in scenario.items), Counter(choice.id for choice in choices)
    if missing := wanted - given:
        raise InputError(f"the plan has nothing for item {next(iter(missing))}")
    if extra := given - wanted:
        raise InputError(f"the plan's item {next(iter(extra))} is repeated, or is not in the scenario")
    by_id = {choice.id: choice for choice in choices}
    for item in scenario.items:
        if fault := _misfit(scenario, item, by_id[item.id]):
            raise InputError(f"the plan for item {item.id} does not fit the scenario: {fault}")
        yield item, by_id[item.id]


def _misfit(scenario: Scenario, item: Item, choice: ItemPlan) -> str | None:
    path = choice.path
    if not path or (path[0], path[-1]) != (item.sink, item.source):
        return f"its path must run from {item.sink} to {item.source}"
    if item.path is not None and tuple(path) != item.path:
        return "its path is not the one that the item names"
    if len(set(path)) < len(path):
        return "its path visits a node twice"
    for ends in pairwise(path):
        if ends not in scenario.link_by_ends:
            return f"there is no link {ends[0]} - {ends[1]}"
    if len(choice.ratios) != len(path) or not all(ratio > 0 for ratio in choice.ratios):
        return "it needs one positive ratio for each node of its path"
    if choice.cache is not None and choice.cache not in path:
        return f"its cache, {choice.cache}, is not on its path"
    return None
