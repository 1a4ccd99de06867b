"""A plan of little energy, from which a generated scenario takes its budget."""

from __future__ import annotations

import math
from collections.abc import Sequence

from jcc_plugin.model import ItemPlan, Node, NodePath, Scenario
from jcc_plugin.model.compression import compression_work
from jcc_plugin.model.evaluator import bits_leaving


def thrifty_plan(scenario: Scenario, paths: Sequence[NodePath]) -> list[ItemPlan]:
    """A quick plan that spends little energy, as proof that a budget can be met.

    No solver is used, so that a seed gives the same scenario whatever becomes of the solvers.
    """
    room = {node.id: node.cache for node in scenario.nodes}
    holding = scenario.cache_power * scenario.period
    plan = []
    for item, path in sorted(zip(scenario.items, paths, strict=True), key=lambda pair: -pair[0].requests):
        nodes = [scenario.node_by_id[name] for name in path]
        squeezed = ItemPlan(item.id, path, _down_to_floor([node.min_ratio for node in nodes], item.min_fraction))
        sizes = bits_leaving(item, squeezed)
        at = next((i for i, name in enumerate(path) if sizes[i] <= room[name]), None)
        if at is not None:
            # A hit spares the item's way to the cache, except in the paper's model of energy.
            spared = sum(nodes[i].rx * sizes[i + 1] + nodes[i].tx * sizes[i] * (i > at) for i in range(at, len(path)))
            if scenario.model == "paper" or (item.requests - 1) * spared <= holding * sizes[at]:
                at = None
        ratios = _thrifty_ratios(nodes[:at])
        if at is not None:
            room[path[at]] -= sizes[at]
            ratios += squeezed.ratios[at:]
        plan.append(
            ItemPlan(item.id, path, _down_to_floor(ratios, item.min_fraction), None if at is None else path[at])
        )
    return plan


def _thrifty_ratios(nodes: Sequence[Node]) -> list[float]:
    """The ratios that spend least through these nodes, from the sink on: a closed form from `compression_work`."""
    ratios, onward = [], 0.0
    for node in nodes:
        onward += node.tx
        ratios.append(min(max(math.sqrt(node.compress / onward), node.min_ratio), 1.0) if onward > 0 else 1.0)
        onward = node.rx + onward * ratios[-1] + node.compress * compression_work(ratios[-1])
    return ratios


def _down_to_floor(wanted: Sequence[float], floor: float) -> tuple[float, ...]:
    """Grant the wanted ratios from the source on, until the floor is reached."""
    ratios, fraction = [], 1.0
    for ratio in reversed(wanted):
        ratios.append(min(max(ratio, floor / fraction), 1.0))
        fraction *= ratios[-1]
    return tuple(reversed(ratios))
