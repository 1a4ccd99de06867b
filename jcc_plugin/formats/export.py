"""Plans for spreadsheets and graph viewers."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from jcc_plugin._system.files import csv_text
from jcc_plugin.formats.definitions import PLAN_FIGURES
from jcc_plugin.model import Item, ItemPlan, Plan, Scenario
from jcc_plugin.model.evaluator import bits_leaving, cache_position, evaluate

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def _with_fractions(plan: Plan, scenario: Scenario | None) -> Iterator[tuple[ItemPlan, float | None, list[float]]]:
    """Each decision, with its item's size and the share of it that leaves each node."""
    sizes = {}
    if scenario is not None and plan.usable:
        evaluate(scenario, plan)  # refuses the plan of another scenario
        sizes = {item.id: item.size for item in scenario.items}
    for choice in plan.items:
        yield choice, sizes.get(choice.id), bits_leaving(Item(choice.id, "", "", 1.0, 0), choice)


def plan_csv(plan: Plan, scenario: Scenario | None) -> str:
    """A row for each item at each node of its path, from the sink (hop 0) to the source."""
    rows = [
        (choice.id, hop, node, ratio, fractions[hop], size and size * fractions[hop], int(node == choice.cache))
        for choice, size, fractions in _with_fractions(plan, scenario)
        for hop, (node, ratio) in enumerate(zip(choice.path, choice.ratios, strict=True))
    ]
    return csv_text(("item", "hop", "node", "ratio", "fraction_leaving", "bits_leaving", "cached"), rows)


def plan_graphml(plan: Plan, scenario: Scenario | None) -> str:
    """The network, with what each node caches and compresses. Lists are JSON text, as GraphML has none."""
    import networkx as nx

    figures = {key: getattr(plan, key) for key in PLAN_FIGURES}
    graph = nx.Graph(**_stated(status=plan.status.value, method=plan.method, **figures))
    for node in scenario.nodes if scenario else ():
        x, y = node.position or (None, None)
        graph.add_node(node.id, **_stated(label=node.label, x=x, y=y, cache=float(node.cache), cached_bits=0.0))
    for link in scenario.links if scenario else ():
        graph.add_edge(link.a, link.b, **_stated(rate=link.rate, delay=link.delay, reverse_rate=link.reverse_rate))
    cached: dict[str, list[str]] = {}
    ratios: dict[str, dict[str, float]] = {}
    for choice, size, fractions in _with_fractions(plan, scenario):
        graph.add_nodes_from(choice.path)
        graph.add_edges_from(pairwise(choice.path))
        for name, ratio in zip(choice.path, choice.ratios, strict=True):
            if ratio < 1:
                ratios.setdefault(name, {})[choice.id] = float(ratio)
        if choice.cache is not None:
            cached.setdefault(choice.cache, []).append(choice.id)
            if size is not None:
                graph.nodes[choice.cache]["cached_bits"] += float(size * fractions[cache_position(choice)])
    for name, attributes in graph.nodes(data=True):
        attributes["cached_count"] = len(cached.get(name, ()))
        attributes["cached_items"] = json.dumps(cached.get(name, []), ensure_ascii=False)
        attributes["ratios"] = json.dumps(ratios.get(name, {}), ensure_ascii=False)
    text = "\n".join(nx.generate_graphml(graph, named_key_ids=True))
    return '<?xml version="1.0" encoding="utf-8"?>\n' + _NOT_XML.sub(lambda bad: repr(bad[0])[1:-1], text) + "\n"


def _stated(**values: Any) -> dict[str, Any]:
    return {
        key: value if isinstance(value, str) else float(value) for key, value in values.items() if value is not None
    }
