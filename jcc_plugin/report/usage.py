"""What each link carries and each node holds: as measured, or as a plan has it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TypeVar

from jcc_plugin.model import ItemPlan, Plan, Scenario
from jcc_plugin.model.delivery import SHRINKS, Delivery
from jcc_plugin.model.evaluator import bits_leaving, cache_position, evaluate, needs_trees, untouched
from jcc_plugin.model.routing import candidate_paths
from jcc_plugin.verification.result import PeriodResult

Ends = frozenset[str]
Key = TypeVar("Key")


@dataclass(frozen=True)
class Usage:
    """Bytes in one period. A link's are those of both directions."""

    carried: dict[Ends, float]
    baseline: dict[Ends, float]
    cached: dict[str, dict[str, float]]  # by node, then by content
    compressed: Counter[str]  # how many contents each node shrinks
    period: PeriodResult | None = None  # in which it was measured
    faults: set[Ends] = field(default_factory=set)  # the links, and the nodes alone, that a finding names

    def held(self, node: str) -> float:
        return sum(self.cached.get(node, {}).values())


def unit_of(scenario: Scenario) -> str:
    """What a cache holds."""
    return "content" if scenario.shares else "item"


def planned_usage(scenario: Scenario, plan: Plan) -> Usage:
    if needs_trees(scenario, plan.copies):
        return _on_trees(scenario, plan)
    if plan.items:
        evaluate(scenario, plan)  # refuses the plan of another scenario
    items = {item.id: item for item in scenario.items}
    cached: dict[str, dict[str, float]] = {}
    for choice in plan.items:
        if choice.cache is not None:
            bits = bits_leaving(items[choice.id], choice)[cache_position(choice)]
            cached.setdefault(choice.cache, {})[choice.id] = bits / 8
    plain = [untouched(item, paths[0]) for item, paths in zip(scenario.items, candidate_paths(scenario), strict=True)]
    carried, baseline = _planned_bytes(scenario, plan.items), _planned_bytes(scenario, plain)
    return Usage(carried, baseline, cached, _compressed(scenario, plan))


def _on_trees(scenario: Scenario, plan: Plan) -> Usage:
    planned = Delivery.of(scenario, plan)
    shrunk = planned.by_node(planned.flow.ratio < SHRINKS).tolist()
    return Usage(
        _in_bytes(planned.link_bits()) if plan.usable else {},
        _in_bytes(Delivery.of(scenario).link_bits()),
        {node: _in_bytes(bits) for node, bits in planned.cached_bits().items()},
        Counter({node.id: round(count) for node, count in zip(scenario.nodes, shrunk, strict=True) if count}),
    )


def _in_bytes(bits: Mapping[Key, float]) -> dict[Key, float]:
    return {key: value / 8 for key, value in bits.items()}


def measured_usage(scenario: Scenario, period: PeriodResult, baseline: PeriodResult | None) -> Usage:
    findings = (*period.findings, *(baseline.findings if baseline else ()))
    places = [finding.where for finding in findings if finding.where]
    return Usage(
        _measured_bytes(period),
        _measured_bytes(baseline) if baseline else {},
        {node.id: _in_bytes(node.cached) for node in period.nodes if node.cached},
        _compressed(scenario, period.plan) if period.plan else Counter(),
        period,
        {frozenset(ends) for place in places for ends in (pairwise(place) if len(place) > 1 else [place])},
    )


def _compressed(scenario: Scenario, plan: Plan) -> Counter[str]:
    content = {item.id: item.content_name for item in scenario.items} if scenario.shares else {}
    steps = {
        (node, content.get(choice.id, choice.id))
        for choice in plan.items
        for node, ratio in zip(choice.path, choice.ratios, strict=True)
        if ratio < SHRINKS
    }
    return Counter(node for node, _ in steps)


def _planned_bytes(scenario: Scenario, choices: Iterable[ItemPlan]) -> dict[Ends, float]:
    items = {item.id: item for item in scenario.items}
    carried: dict[Ends, float] = {}
    for choice in choices:
        item = items[choice.id]
        sizes, cache_at = bits_leaving(item, choice), cache_position(choice)
        cold = 0 if scenario.model == "paper" else min(item.requests, 1)
        for hop, ends in enumerate(map(frozenset, pairwise(choice.path))):
            carried[ends] = carried.get(ends, 0.0) + (item.requests if hop < cache_at else cold) * sizes[hop + 1] / 8
    return carried


def _measured_bytes(period: PeriodResult) -> dict[Ends, float]:
    carried: dict[Ends, float] = {}
    for load in period.links:
        ends = frozenset((load.sender, load.receiver))
        carried[ends] = carried.get(ends, 0) + load.bytes
    return carried
