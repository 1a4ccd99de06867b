"""Plans for spreadsheets and graph viewers."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

from jcc_plugin._system.files import csv_text
from jcc_plugin.formats.definitions import PLAN_FIGURES
from jcc_plugin.model import Item, Plan, Scenario
from jcc_plugin.model.evaluator import bits_leaving, evaluate

if TYPE_CHECKING:
    from jcc_plugin.model.trees import PlanTable

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


class _Hop(NamedTuple):
    """One item at one node of its path."""

    item: str
    hop: int
    node: str
    ratio: float
    fraction_leaving: float
    bits_leaving: float | None
    cached: int
    content: str


def _hops(plan: Plan, scenario: Scenario | None) -> Iterator[_Hop]:
    copies, items = {(copy.content, copy.node) for copy in plan.copies}, {}
    if scenario is not None and plan.usable:
        evaluate(scenario, plan)  # refuses the plan of another scenario
        items = {k.id: (k.content_name if scenario.shares else k.id, k.size) for k in scenario.items}
    contents = {content for content, _ in copies}
    # A plan that lists no copies of its own has them under its items' names.
    copies |= {(items[k.id][0], k.cache) for k in plan.items if k.cache is not None and k.id in items}
    for choice in plan.items:
        # With no scenario, only an id such as video@user tells of a content.
        stem = choice.id.rpartition("@")[0]
        content, size = items.get(choice.id) or (
            stem if stem in contents and choice.id not in contents else choice.id,
            None,
        )
        fractions = bits_leaving(Item(choice.id, "", "", 1.0, 0), choice)
        for hop, (node, ratio) in enumerate(zip(choice.path, choice.ratios, strict=True)):
            cached = node == choice.cache or (content, node) in copies
            yield _Hop(
                choice.id, hop, node, ratio, fractions[hop], size and size * fractions[hop], int(cached), content
            )


def _in_columns(plan: Plan, scenario: Scenario | None) -> PlanTable | None:
    """A large plan as arrays, where it has them."""
    rows: Any = plan.items
    if isinstance(rows, tuple | list) and (scenario is None or isinstance(scenario.items, tuple | list)):
        return None
    from jcc_plugin.model.tree_evaluator import placed
    from jcc_plugin.model.trees import PlanTable

    if scenario is None:
        return rows if isinstance(rows, PlanTable) and rows.has_copies(plan.copies) else None
    return PlanTable(*placed(scenario, rows, plan.copies)) if plan.usable and scenario.shares else None


def _changes(plan: PlanTable) -> Iterator[_Hop]:
    """One hop for each place where a content is compressed or cached."""
    from jcc_plugin.formats.large_plans import fractions

    forest, out = plan.trees.forest, fractions(plan)
    for vertex in (plan.placement.copy | (plan.ratio < 1)).nonzero()[0].tolist():
        (content, node), fraction = plan.trees.name_of(vertex), out.item(vertex)
        bits = forest.contents.size.item(forest.content.item(vertex)) * fraction
        yield _Hop("", 0, node, plan.ratio.item(vertex), fraction, bits, plan.placement.copy.item(vertex), content)


def plan_csv(plan: Plan, scenario: Scenario | None) -> str | Iterator[str]:
    """A row for each item at each node of its path, from the sink (hop 0) to the source. Large plans come in pieces."""
    if (table := _in_columns(plan, scenario)) is not None:
        from jcc_plugin.formats.large_plans import hop_lines

        items = table.trees.table
        shared = len(items.names) < len(items) or list(items.ids_of()) != [items.names[k] for k in items.content]
        heading = csv_text(_Hop._fields if shared else _Hop._fields[:-1], ())
        return chain([heading], hop_lines(table, sized=scenario is not None, shared=shared))
    rows = list(_hops(plan, scenario))
    if any(row.content != row.item for row in rows):
        return csv_text(_Hop._fields, rows)
    return csv_text(_Hop._fields[:-1], [row[:-1] for row in rows])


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
    table = _in_columns(plan, scenario)
    for path in dict.fromkeys(tuple(choice.path) for choice in plan.items) if table is None else table.trees.paths:
        nx.add_path(graph, path)
    cached: dict[str, dict[str, float | None]] = {}
    ratios: dict[str, dict[str, float]] = {}
    for hop in _hops(plan, scenario) if table is None else _changes(table):
        if hop.ratio < 1:
            ratios.setdefault(hop.node, {})[hop.content] = float(hop.ratio)
        if hop.cached:
            cached.setdefault(hop.node, {})[hop.content] = hop.bits_leaving
    for name, copies in cached.items() if scenario else ():
        graph.nodes[name]["cached_bits"] = float(sum(bits or 0.0 for bits in copies.values()))
    for name, attributes in graph.nodes(data=True):
        attributes["cached_count"] = len(cached.get(name, ()))
        attributes["cached_items"] = json.dumps(list(cached.get(name, ())), ensure_ascii=False)
        attributes["ratios"] = json.dumps(ratios.get(name, {}), ensure_ascii=False)
    text = "\n".join(nx.generate_graphml(graph, named_key_ids=True))
    return '<?xml version="1.0" encoding="utf-8"?>\n' + _NOT_XML.sub(lambda bad: repr(bad[0])[1:-1], text) + "\n"


def _stated(**values: Any) -> dict[str, Any]:
    return {
        key: value if isinstance(value, str) else float(value) for key, value in values.items() if value is not None
    }
