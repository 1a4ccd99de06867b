"""Items, nodes and request traces from CSV."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

from jcc_plugin.demand import Workload
from jcc_plugin.demand.packed_trace import packed
from jcc_plugin.demand.spec import Entry
from jcc_plugin.demand.trace import Trace
from jcc_plugin.formats.data_keys import Measure, located
from jcc_plugin.formats.definitions import ITEM, NODE
from jcc_plugin.formats.fields import Record
from jcc_plugin.formats.later_columns import LATER_KEYS, without_unrelated
from jcc_plugin.formats.limits import MAX_ITEMS, MAX_NODES
from jcc_plugin.formats.source import Source
from jcc_plugin.formats.tables import MOST_ROWS_ABOVE_HEADER, Table, find_table
from jcc_plugin.formats.traces.headings import ANY, OWN
from jcc_plugin.text.progress import log
from jcc_plugin.text.quantities import counted

_NODES = replace(NODE, fields={key: field for key, field in NODE.fields.items() if key != "position"})


def _table(source: Source, record: Record) -> Table:
    if (table := find_table(source, record)) is None:
        raise source.error(f"no row has two or more of the headings {', '.join(record.fields)}")
    return table


def _with_section(workload: Workload, section: str, source: Source, entries: list[tuple[int, Entry]]) -> Workload:
    """Add entries before those that the workload has."""
    data = {
        **workload.data,
        section: [*(located(entry, source.name) for _, entry in entries), *workload.entries(section)],
    }
    lines = {**workload.lines, section: (source.name, [line for line, _ in entries])}
    return Workload(data, workload.name, lines, Measure())


def with_table(workload: Workload, section: str, source: Source) -> Workload:
    """Add a table of `nodes` or of `items`."""
    record, limit = (_NODES, MAX_NODES) if section == "nodes" else (ITEM, MAX_ITEMS)
    if source.least_lines() - MOST_ROWS_ABOVE_HEADER > limit:
        raise source.error(f"more than the limit of {limit:,} {section}")
    entries = []
    for line, entry in without_unrelated(_table(source, record), workload).entries():
        entries.append((line, entry))
        if len(entries) > limit:
            raise source.error(f"more than the limit of {limit:,} {section}", line)
    return _with_section(workload, section, source, entries)


def table_kind(source: Source) -> Literal["nodes", "items", "trace"] | None:
    """What a table holds, by its headings."""
    demand, nodes = find_table(source, OWN), find_table(source, _NODES)
    if nodes and (demand is None or len(nodes.keys - LATER_KEYS) > len(demand.keys)):
        return "nodes"
    if demand and ("time" in demand.keys or ("requests" not in demand.keys and _repeats_items(demand))):
        return "trace"
    if demand and demand.keys & {"id", "source", "requests"}:
        return "items"
    usual = find_table(source, ANY)
    return "trace" if usual and "id" in usual.keys else "items" if demand else None


def _repeats_items(table: Table) -> bool:
    index = next((column.index for column in table.columns if column.key == "id"), None)
    seen: set[str] = set()
    for _, cells in table.body():
        if index is not None and index < len(cells):
            if cells[index] in seen:
                return True
            seen.add(cells[index])
    return False


def with_trace(workload: Workload, trace: Trace, keys: Mapping[str, Any]) -> Workload:
    """Add a trace. One with times sets the period to its own length, unless the workload states one."""
    places = {key: keys[key] for key in ("sinks", "sources") if key in keys}
    data = {**workload.data, "trace": {"file": trace.name, **places, "packed": packed(trace)}}
    summary = f"{trace.name}: {counted(trace.requests, 'request')} for {counted(len(trace.names), 'object')}"
    if trace.length is not None:
        period = data.setdefault("period", trace.length)
        summary += f" in {trace.length:.6g} s" + f", scaled to the period of {period:g} s" * (period != trace.length)
    log.info("%s", summary)
    for note in trace.notes:
        log.warning("%s: %s", trace.name, note)
    return replace(workload, data=data)
