"""Putting a workload on a network, which checks every name in it."""

from __future__ import annotations

import math
from base64 import b64decode
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from jcc_plugin.demand.catalogue import CATALOGUE_KEYS, catalogue_items, regions_of
from jcc_plugin.demand.measured import DATA_KEYS, LIMITS, RealData, is_measured, with_defaults, with_encoders
from jcc_plugin.demand.names import Network, nearest, quoted
from jcc_plugin.demand.rules import demanded_items, select
from jcc_plugin.demand.spec import MAX_ITEMS, SETTINGS, Entry, Workload
from jcc_plugin.errors import InputError
from jcc_plugin.model import Event, Item, Node, NodePath, RequestOrder, Scenario
from jcc_plugin.model.validation import content_faults, path_faults
from jcc_plugin.text.progress import log

_SHARES = ("cache_share", "catalogue_share")
_EVENT_CHANGES = {"link": ("rate", "delay", "down"), "node": ("ignore_plan",), "item": ("requests",)}


def apply_workload(workload: Workload, topology: Scenario) -> Scenario:
    """The scenario in which `topology` carries `workload`.

    Links, routes and positions stay. What the workload does not state stays too, so where `topology` is a whole
    scenario, its items are replaced only by a workload that has some. Defaults pass over the nodes that only
    forward, unless the workload names them.

    Raises
    ------
    InputError
        For an unknown or repeated name, a path that the network does not have, or a source that cannot be reached.
    """
    return apply_to_network(workload, Network(topology))


def apply_to_network(workload: Workload, network: Network) -> Scenario:
    """`apply_workload`, for a topology that is indexed already."""
    topology = network.topology
    items, order = _demand(workload, network) if workload.has_items else (topology.items, topology.order)
    if "events" in workload.data:
        events = tuple(_events(workload, network, items))
    else:
        events = tuple(event for event in topology.events if event.item is None or not workload.has_items)
    settings = {key: workload.data[key] for key in SETTINGS if key in workload.data}
    nodes = with_encoders(workload, _nodes(workload, network, items), items)
    return replace(topology, nodes=nodes, items=items, events=events, order=order, **settings)


def _demand(workload: Workload, network: Network) -> tuple[tuple[Item, ...], RequestOrder | None]:
    if "trace" not in workload.data:
        items = _items(workload, network, ())
        return items, _stated_order(workload, len(items)) if "order" in workload.data else None
    from jcc_plugin.demand.traced_items import traced_items

    if is_measured(defaults := workload.defaults("items")):
        plain = {key: value for key, value in defaults.items() if key not in ("versions", *DATA_KEYS)}
        plain = {"size": 1.0, **plain} if "versions" not in defaults else plain  # the data's will replace it
        table, order = traced_items(replace(workload, data={**workload.data, "defaults": {"items": plain}}), network)
        traced = _with_real_data(workload, tuple(table))
    else:
        table, order = traced_items(workload, network)
        traced = table.compact()
    if not workload.entries("items") and not workload.entries("demand"):
        return traced, order
    log.warning("%s: only the trace's counts are used, not its order, as there are other items too", workload.name)
    return _items(workload, network, tuple(traced)), None


def _with_real_data(workload: Workload, traced: tuple[Item, ...]) -> tuple[Item, ...]:
    defaults = workload.defaults("items")
    real = RealData(workload, [defaults])
    try:
        return tuple(replace(item, **real.fields(defaults, item.content_name)) for item in traced)
    except InputError as error:
        raise InputError(f"{workload.name}: defaults.items: {error}") from None


def _stated_order(workload: Workload, count: int) -> RequestOrder:
    stated = workload.data["order"]
    order = RequestOrder(count, b64decode(stated["items"]), b64decode(stated.get("times", "")), stated.get("length"))
    fault = "items were added or removed" if stated["item_count"] != count else order.fault()
    if fault:
        raise InputError(f"{workload.name}: order: {fault}; without this key, only the counts are used")
    return order


def _found(workload: Workload, network: Network, section: str, index: int, key: str, name: str) -> str:
    try:
        return network.find(name)
    except InputError as error:
        raise workload.error(section, index, key, error) from None


def _selected(workload: Workload, network: Network, section: str, index: int, key: str, default: str) -> list[str]:
    try:
        return select(network, workload.entries(section)[index].get(key, [default]))
    except InputError as error:
        raise workload.error(section, index, key, error) from None


def _nodes(workload: Workload, network: Network, items: tuple[Item, ...]) -> tuple[Node, ...]:
    stated: dict[str, Entry] = {}
    for index, group in enumerate(workload.entries("groups")):
        values = {key: value for key, value in group.items() if key not in ("nodes", *_SHARES)}
        for key in group.keys() & _SHARES:
            if others := sorted(group.keys() & {"cache", *_SHARES} - {key}):
                raise workload.error("groups", index, key, f"give either this or {others[0]}")
            values["cache"] = group[key] * _total_size(workload, items, key)
        for name in _selected(workload, network, "groups", index, "nodes", "all"):
            stated.setdefault(name, {}).update(values)
    listed: set[str] = set()
    for index, entry in enumerate(workload.entries("nodes")):
        name = _found(workload, network, "nodes", index, "id", entry["id"])
        if name in listed:
            raise workload.error("nodes", index, "id", f"the node {quoted(name)} is repeated")
        listed.add(name)
        stated[name] = {**stated[name], **entry} if name in stated else entry
    defaults = workload.defaults("nodes")
    return tuple(_node(node, defaults, stated.get(node.id)) for node in network.topology.nodes)


def _total_size(workload: Workload, items: tuple[Item, ...], key: str) -> float:
    table: Any = items
    if isinstance(items, tuple):
        contents, sizes = list({item.content_name: item.size for item in items}.values()), [k.size for k in items]
    else:
        contents, sizes = table.contents.size.tolist(), table.contents.size[table.content].tolist()
    if key == "catalogue_share":
        return sum(contents)
    if len(contents) < len(items):
        log.warning(
            "%s: cache_share counts a content once for each sink; catalogue_share counts it once", workload.name
        )
    return sum(sizes)


def _node(node: Node, defaults: Entry, stated: Entry | None) -> Node:
    if stated is None and (node.forward_only or not defaults):
        return node
    values = stated if stated and (not defaults or stated.get("forward_only")) else {**defaults, **(stated or {})}
    value = values.get
    position = value("position")
    return Node(
        node.id,
        value("cache", node.cache),
        value("rx", node.rx),
        value("tx", node.tx),
        value("compress", node.compress),
        value("min_ratio", node.min_ratio),
        value("compress_time", node.compress_time),
        value("label", node.label),
        node.position or (position and (position[0], position[1])),
        node.forward_only or value("forward_only", False),
        node.detour,
        value("encodes", node.encodes),
        value("speed", node.speed),
        value("power", node.power),
    )


def _item_entries(workload: Workload, network: Network, traced: int) -> Iterator[tuple[str, int, Entry]]:
    listed = workload.entries("items")
    for index, entry in enumerate(listed):
        yield "items", index, entry
    count = traced + len(listed)
    for index, rule in enumerate(workload.entries("demand")):
        for entry in _demanded(workload, network, index, count):
            count += 1
            if count > MAX_ITEMS:
                key = "contents" if "contents" in rule else "items"
                raise workload.error("demand", index, key, f"more than the limit of {MAX_ITEMS:,} items in all")
            yield "demand", index, entry


def _demanded(workload: Workload, network: Network, index: int, earlier_items: int) -> Iterator[Entry]:
    rules = workload.entries("demand")
    rule, shared = rules[index], "contents" in rules[index]
    sources = _selected(workload, network, "demand", index, "sources", "centre" if shared else "leaves")
    sinks = _selected(workload, network, "demand", index, "sink", "leaves" if shared else "centre")
    if not sources or not sinks:
        raise workload.error("demand", index, "sink" if sources else "sources", "this network has no such node")
    if not shared:
        for key in sorted(rule.keys() & CATALOGUE_KEYS):
            raise workload.error("demand", index, key, "it describes a catalogue, so it goes with contents")
        if earlier_items + rule.get("items", len(sources)) > MAX_ITEMS:
            raise workload.error("demand", index, "items", f"more than the limit of {MAX_ITEMS:,} items in all")
        return demanded_items(rule, sources, sinks, earlier_items)
    if "items" in rule:
        raise workload.error("demand", index, "contents", "give either this, for one catalogue, or items")
    try:
        regions = regions_of(network, [sink for sink in sinks if [sink] != sources] or sinks, rule.get("regions"))
    except InputError as error:
        raise workload.error("demand", index, "regions", error) from None
    earlier_contents = sum(other.get("contents", 0) for other in rules[:index])
    return catalogue_items({**workload.defaults("items"), **rule}, sources, regions, earlier_contents)


def _items(workload: Workload, network: Network, traced: tuple[Item, ...]) -> tuple[Item, ...]:
    defaults = workload.defaults("items")
    items = {item.id: item for item in traced}
    places: list[tuple[str, int]] = []
    sinks = Counter(entry["content"] for entry in workload.entries("items") if "content" in entry)
    stated = [defaults, *workload.entries("items"), *workload.entries("demand")]
    any_real = any(is_measured(entry) or not entry.keys().isdisjoint(DATA_KEYS) for entry in stated)
    real = RealData(workload, (with_defaults(defaults, entry) for entry in stated[1:] if any_real))
    for section, index, entry in _item_entries(workload, network, len(traced)):
        values = with_defaults(defaults, entry) if any_real else {**defaults, **entry}
        values.setdefault("id", entry.get("content", f"item{len(items) + 1}"))
        if "id" not in entry and sinks[entry.get("content")] > 1:
            values["id"] += f"@{values.get('sink')}"
        try:
            measured = real.fields(values, values.get("content") or values["id"]) if any_real else {}
        except InputError as error:
            key = next(key for key in ("profile", *DATA_KEYS) if key in values)
            raise workload.error(section, index, key, error) from None
        values |= measured
        for key in ("source", "sink", "size", "requests"):
            if key not in values:
                raise workload.error(section, index, key, "missing; give it here or under defaults.items")
        source = _found(workload, network, section, index, "source", values["source"])
        sink = _found(workload, network, section, index, "sink", values["sink"])
        if values["id"] in items:
            raise workload.error(section, index, "id", f"the item {quoted(values['id'])} is repeated")
        if network.part_of[source] != network.part_of[sink]:
            cause = f"{quoted(source)} is unreachable from the sink {quoted(sink)}: no links join them"
            raise workload.error(section, index, "source", cause)
        try:
            path = _path(network, values["path"], sink, source) if "path" in values else None
        except InputError as error:
            raise workload.error(section, index, "path", error) from None
        name, content, versions = values["id"], values.get("content"), values.get("versions")
        items[name] = Item(
            *(name, source, sink, values["size"], values["requests"], values.get("min_fraction", 0.0), path),
            content=None if content == name else content,
            persistent=values.get("persistent", False),
            versions=None if versions is None else tuple(versions),
            max_error=measured.get("max_error"),
            min_psnr=measured.get("min_psnr"),
            data=measured.get("data"),
        )
        places.append((section, index))
    found = tuple(items.values())
    if defaults.keys() & set(LIMITS) and all(item.limits == (math.inf, -math.inf) for item in found):
        log.warning("%s: no item has `data`, a `profile` or measured versions, so no error is limited", workload.name)
    for number, key, cause in content_faults(found, workload.data.get("model", network.topology.model)):
        raise workload.error(*places[number - len(traced)], key, cause)
    return found


def _path(network: Network, names: list[str], sink: str, source: str) -> NodePath:
    path = tuple(map(network.find, names))
    if fault := next(path_faults(path, sink, source, network.topology.link_by_ends), None):
        raise InputError(fault)
    return path


def _events(workload: Workload, network: Network, items: tuple[Item, ...]) -> Iterator[Event]:
    item_ids = dict.fromkeys(item.id for item in items) if any("item" in k for k in workload.entries("events")) else {}
    for index, entry in enumerate(workload.entries("events")):
        subjects = [key for key in _EVENT_CHANGES if key in entry]
        if len(subjects) != 1:
            raise workload.error("events", index, "link", "an event names exactly one of link, node and item")
        subject, values = subjects[0], dict(entry)
        allowed, changes = _EVENT_CHANGES[subject], sorted(entry.keys() - {"period", "at", subject})
        if not changes or not set(changes) <= set(allowed):
            key = next((key for key in changes if key not in allowed), subject)
            raise workload.error("events", index, key, f"an event on a {subject} sets {' or '.join(allowed)}")
        if subject == "link":
            values["link"] = tuple(_found(workload, network, "events", index, "link", end) for end in entry["link"])
            if values["link"] not in network.topology.link_by_ends:
                raise workload.error("events", index, "link", "there is no link between these nodes")
        elif subject == "node":
            values["node"] = _found(workload, network, "events", index, "node", entry["node"])
        elif entry["item"] not in item_ids:
            cause = f"unknown item {quoted(entry['item'])}{nearest(entry['item'], item_ids)}"
            raise workload.error("events", index, "item", cause)
        elif entry.get("at"):
            raise workload.error("events", index, "at", "demand changes only at the start of a period")
        yield Event(**values)
