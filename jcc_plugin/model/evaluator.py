"""The model's formulas, written plainly and apart from every solver. Each plan is checked here before it is used."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from jcc_plugin.errors import InputError
from jcc_plugin.model import Copy, Item, ItemPlan, NodePath, Plan, Scenario
from jcc_plugin.model.compression import compression_work
from jcc_plugin.model.latency import link_terms
from jcc_plugin.model.plan import are_implied
from jcc_plugin.model.validation import TOLERANCE as TOLERANCE
from jcc_plugin.model.validation import paired, ratio_faults

UNSHARED_PLAN = (
    "the plan was made with copies for each sink and no queues, and is shown so; "
    "solve again for one that shares the trace's contents"
)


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
    item_latency: Mapping[str, float]  # the requests behind a shared copy share the time of its fill
    cached_bits: dict[str, float]  # by node
    violations: tuple[str, ...]
    waits: float = 0.0  # the part of the latency that is spent in queues, if they count
    utilisation: dict[str, float] = field(default_factory=dict)  # of each queue on the plan's paths, with other traffic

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
        If the plan does not belong to the scenario: other items, a path that the network does not have, or items
        of one content that disagree.
    """
    if isinstance(plan, Plan):
        return _evaluate(as_planned(scenario, plan), plan.items, plan.copies)
    return _evaluate(scenario, tuple(plan), ())


def as_planned(scenario: Scenario, plan: Plan) -> Scenario:
    """The scenario with copies for each sink and no queues, if the plan's latency shows that it was made for that.

    Saved plans for a trace may come from a JCC in which traces did not share. Otherwise, the scenario itself.
    """
    items, stated = scenario.items, plan.latency
    if stated is None or not isinstance(plan.items, tuple) or not (scenario.shares or scenario.queues):
        return scenario
    if scenario.arrivals == "poisson" or not are_implied(plan.copies, plan.items):
        return scenario
    if any(
        k.persistent or k.versions is not None or k.content not in (None, k.id.removesuffix(f"@{k.sink}"))
        for k in items
    ):
        return scenario
    apart = replace(scenario, items=tuple(replace(item, content=None) for item in items), order=None)

    def fits(candidate: Scenario) -> bool:
        try:
            return math.isclose(_evaluate(candidate, plan.items, plan.copies).latency, stated, rel_tol=1e-9)
        except InputError:
            return False

    return apart if not fits(scenario) and fits(apart) else scenario


def _evaluate(scenario: Scenario, choices: Sequence[ItemPlan], copies: Sequence[Copy]) -> Evaluation:
    found = _on_trees(scenario, choices, copies) if needs_trees(scenario, copies) else _item_by_item(scenario, choices)
    return replace(found, violations=(*found.violations, *_overruns(scenario, found)))


def needs_trees(scenario: Scenario, copies: Sequence[Copy]) -> bool:
    """Whether a plan cannot be read item by item: contents share copies or queues, or one has several copies."""
    several = scenario.model == "network" and len({copy.content for copy in copies}) < len(copies)
    return scenario.shares or scenario.queues or several


def _on_trees(scenario: Scenario, choices: Sequence[ItemPlan], copies: Sequence[Copy]) -> Evaluation:
    # Imported here, because unshared items need no NumPy.
    from jcc_plugin.model.flow import flow_of
    from jcc_plugin.model.tree_evaluator import ItemLatencies, placed, size_violations

    trees, placement = placed(scenario, choices, copies)
    flow = flow_of(trees.forest, placement)
    cached = {node.id: bits for node, bits in zip(scenario.nodes, flow.cached_bits.tolist(), strict=True) if bits}
    violations = tuple(size_violations(trees, flow))
    waits, by_item = float((flow.passes * flow.wait).sum()), ItemLatencies(trees, flow)
    return Evaluation(flow.latency, Energy(*flow.joules), by_item, cached, violations, waits, flow.utilisation)


def _item_by_item(scenario: Scenario, choices: Sequence[ItemPlan]) -> Evaluation:
    energy = Energy()
    item_latency: dict[str, float] = {}
    cached_bits: dict[str, float] = {}
    violations: list[str] = []
    for item, choice in paired(scenario, choices):
        sizes = bits_leaving(item, choice)
        item_latency[item.id], item_energy = _item_cost(scenario, item, choice, sizes)
        energy += item_energy
        if choice.cache is not None:
            cached_bits[choice.cache] = cached_bits.get(choice.cache, 0.0) + sizes[cache_position(choice)]
        violations += _item_violations(scenario, item, choice, sizes[0])
    return Evaluation(sum(item_latency.values()), energy, item_latency, cached_bits, tuple(violations))


def _overruns(scenario: Scenario, found: Evaluation) -> Iterator[str]:
    for node, bits in found.cached_bits.items():
        if bits > (capacity := scenario.node_by_id[node].cache) * (1 + TOLERANCE):
            yield f"node {node} caches {bits:.9g} bits, and has room for {capacity:.9g}"
    if scenario.energy_budget is not None and found.energy > scenario.energy_budget * (1 + TOLERANCE):
        yield f"the energy, {found.energy:.9g} J, is over the budget of {scenario.energy_budget:.9g} J"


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
    for fault in ratio_faults(choice, [scenario.node_by_id[name].min_ratio for name in choice.path]):
        yield f"item {item.id}: {fault}"
    if delivered < item.size * item.min_fraction * (1 - TOLERANCE):
        yield f"item {item.id}: {delivered / item.size:.9g} of it arrives, under its floor of {item.min_fraction:.9g}"
