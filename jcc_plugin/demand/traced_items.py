"""A workload's trace on a network: an item for each content and sink, and the order of their requests."""

from __future__ import annotations

from collections import Counter

import numpy as np

from jcc_plugin.demand.names import Network, quoted
from jcc_plugin.demand.packed_trace import unpacked
from jcc_plugin.demand.rules import select
from jcc_plugin.demand.spec import Workload
from jcc_plugin.demand.trace import Hosts, Indices, Trace
from jcc_plugin.errors import InputError
from jcc_plugin.model import RequestOrder
from jcc_plugin.model.forest import FREE, Contents
from jcc_plugin.model.item_table import ItemTable
from jcc_plugin.text.progress import log
from jcc_plugin.text.quantities import counted

_MOST_ORDERED = 100_000_000
_MOST_REQUESTS = 1e15
_USUAL = {"source": "centre", "sink": "leaves"}


def traced_items(workload: Workload, network: Network) -> tuple[ItemTable, RequestOrder | None]:
    """Items come as the file first names them. Their counts are scaled to the period, if the workload states one."""
    trace = unpacked(workload.data["trace"]["file"], workload.data["trace"]["packed"])
    defaults, nodes = workload.defaults("items"), sorted(network.nodes)
    source, sinks = _ends(workload, network, trace, nodes)
    item, first = _numbered(trace, sinks, len(nodes))
    content, sink = trace.content[first].astype(np.int64), sinks[first]
    _check_reach(network, trace, nodes, source[content], sink, first)
    scale = workload.data.get("period", trace.length) / trace.length if trace.length else 1.0
    requests = np.rint(np.bincount(item, trace.weight, len(first)) * scale)
    if requests.max() > _MOST_REQUESTS:
        raise InputError(f"{trace.name}: an item has more than the limit of {_MOST_REQUESTS:,.0f} requests in a period")
    used, ends = np.unique(np.concatenate([source, sink]), return_inverse=True)
    versions, count = defaults.get("versions"), len(trace.names)
    if versions is not None and workload.data.get("model", network.topology.model) == "paper":
        raise InputError(f"{workload.name}: defaults.items.versions: the paper's model has no versions")
    table = ItemTable(
        nodes=[nodes[number] for number in used.tolist()],
        names=trace.names,
        contents=Contents(
            trace.sizes(defaults.get("size")),
            np.full(count, defaults.get("persistent", False)),
            np.full(count, FREE if versions is None else 0),
            () if versions is None else (tuple(versions),),
        ),
        source=ends[:count],
        content=content,
        sink=ends[count:],
        requests=requests.astype(np.int64),
        floor=np.nan_to_num(trace.floor, nan=defaults.get("min_fraction", 0.0))[content],
    )
    _check_ids(table, trace)
    return table, _order(trace, item, len(table))


def _ends(workload: Workload, network: Network, trace: Trace, nodes: list[str]) -> tuple[Indices, Indices]:
    """Each content's source and each row's sink, as places in `nodes`."""
    number = {name: place for place, name in enumerate(nodes)}
    labels = Counter(node.label for node in network.nodes.values())
    known = {k.label: number[k.id] for k in network.nodes.values() if k.label and labels[k.label] == 1} | number

    def among(role: str, needed: bool, others: Indices) -> list[int]:
        stated, default = workload.data["trace"].get(f"{role}s"), workload.defaults("items").get(role)
        try:
            if stated or (needed and default):
                return [number[name] for name in (select(network, stated) if stated else [network.find(str(default))])]
        except InputError as error:
            key = f"trace.{role}s" if stated else f"defaults.items.{role}"
            raise InputError(f"{workload.name}: {key}: {error}") from None
        if not needed:
            return []
        usual = [number[name] for name in select(network, [_USUAL[role]])]
        usual = sorted(set(usual) - set(others.tolist())) or usual
        names = ", ".join(quoted(nodes[place]) for place in usual[:5]) + ", ..." * (len(usual) > 5)
        log.warning("%s: took the %s as %ss (%s); trace.%ss names others", trace.name, _USUAL[role], role, names, role)
        return usual

    def strangers(hosts: Hosts) -> int:
        return 0 if hosts.must_be_nodes else int((hosts.as_nodes(known) < 0).sum())

    needed = bool(strangers(trace.servers) or (trace.server < 0).any())
    source = trace.sources(known, among("source", needed, np.zeros(0, np.int32)))
    spread = strangers(trace.clients)
    sinks = among("sink", bool(spread or (trace.client < 0).any()), np.unique(source))
    if spread:
        say = log.info if spread == len(trace.clients) else log.warning
        clients = f"{spread:,} of {counted(len(trace.clients), 'client')}"
        say("%s: no node has the name of %s, which go to %s by hash", trace.name, clients, counted(len(sinks), "sink"))
    return source, trace.sinks(known, sinks)


def _numbered(trace: Trace, sinks: Indices, nodes: int) -> tuple[Indices, Indices]:
    """Each row's item, and each item's first row in the file."""
    in_file = np.argsort(trace.line, kind="stable").astype(np.int32)
    keys = (trace.content.astype(np.int64) * nodes + sinks)[in_file]
    by_key = np.argsort(keys, kind="stable")
    new = np.diff(keys[by_key], prepend=-1) != 0
    firsts = by_key[new]
    is_first = np.zeros(len(keys), bool)
    is_first[firsts] = True
    item = np.empty(len(keys), np.int32)
    item[in_file[by_key]] = (np.cumsum(is_first, dtype=np.int32) - 1)[firsts][np.cumsum(new, dtype=np.int32) - 1]
    return item, in_file[is_first]


def _check_reach(
    network: Network, trace: Trace, nodes: list[str], source: Indices, sink: Indices, first: Indices
) -> None:
    part = np.unique([network.part_of[name] for name in nodes], return_inverse=True)[1]
    for k in np.flatnonzero(part[source] != part[sink])[:1]:
        cause = f"{quoted(nodes[source[k]])} is unreachable from the sink {quoted(nodes[sink[k]])}: no links join them"
        raise InputError(f"{trace.name}: line {trace.line[first[k]]}: source: {cause}")


def _check_ids(table: ItemTable, trace: Trace) -> None:
    """A content may happen to be called what another is called at one of its sinks."""
    nodes = set(table.nodes)
    if any("@" in name and name.rpartition("@")[2] in nodes for name in trace.names):
        name, count = Counter(map(table.id_of, range(len(table)))).most_common(1)[0]
        if count > 1:
            raise InputError(f"{trace.name}: id: the item {quoted(name)} is repeated")


def _order(trace: Trace, item: Indices, count: int) -> RequestOrder | None:
    times = trace.times
    if trace.weight is not None:
        # A row for each item, with its count, says nothing of their order.
        if not 0 < trace.requests <= _MOST_ORDERED or (times is None and len(item) == count):
            return None
        repeats = trace.weight.astype(np.int64)
        item, times = np.repeat(item, repeats), None if times is None else np.repeat(times, repeats)
    return RequestOrder.of(item, times, trace.length, count)
