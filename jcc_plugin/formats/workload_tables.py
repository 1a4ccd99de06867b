"""Items, nodes and request traces from CSV."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timezone

from jcc_plugin.demand import Workload
from jcc_plugin.demand.names import quoted
from jcc_plugin.demand.spec import Entry
from jcc_plugin.errors import InputError
from jcc_plugin.formats.definitions import ITEM, NAME, NODE
from jcc_plugin.formats.fields import Field, Record
from jcc_plugin.formats.limits import MAX_ITEMS, MAX_NODES
from jcc_plugin.formats.source import Source
from jcc_plugin.formats.tables import Table, find_table
from jcc_plugin.formats.units import parse_quantity
from jcc_plugin.text.progress import log
from jcc_plugin.text.quantities import counted

_NODES = replace(NODE, fields={key: field for key, field in NODE.fields.items() if key != "position"})
_TRACE = Record(
    {
        **{key: field for key, field in ITEM.fields.items() if key not in ("path", "content", "versions")},
        "id": replace(ITEM.fields["id"], required=True),
        "time": Field(NAME, "seconds, or a date and time in ISO 8601"),
    },
    other_words={**ITEM.other_words, "content": "id", "node": "sink", "timestamp": "time", "t": "time"},
)
_SPREADSHEET_DAYS = (36_526, 54_789)  # the years 2000 to 2050
# As spreadsheets and web servers write them. None leaves the month in doubt.
_SPELLED_MOMENTS = ("%d.%m.%Y %H:%M:%S", "%d %b %Y %H:%M:%S", "%d/%b/%Y:%H:%M:%S %z")
_MOMENT = re.compile(r"([\d-]{10}(?:[T ][\d:]{5,8})?)(?:[.,](\d+))? ?(Z|[+-]\d\d:\d\d)?")


def _table(source: Source, record: Record) -> Table:
    if (table := find_table(source, record)) is None:
        raise source.error(f"no row has two or more of the headings {', '.join(record.fields)}")
    return table


def _with_section(workload: Workload, section: str, source: Source, entries: list[tuple[int, Entry]]) -> Workload:
    """Add entries before those that the workload has."""
    data = {**workload.data, section: [*(entry for _, entry in entries), *workload.entries(section)]}
    return Workload(data, workload.name, {**workload.lines, section: (source.name, [line for line, _ in entries])})


def with_table(workload: Workload, section: str, source: Source) -> Workload:
    """Add a table of `nodes` or of `items`."""
    record, limit = (_NODES, MAX_NODES) if section == "nodes" else (ITEM, MAX_ITEMS)
    entries = []
    for line, entry in _table(source, record).entries():
        entries.append((line, entry))
        if len(entries) > limit:
            raise source.error(f"more than the limit of {limit:,} {section}", line)
    return _with_section(workload, section, source, entries)


def table_workload(source: Source) -> Workload | None:
    """The workload that one table is by itself: of items, of requests or of nodes."""
    empty = Workload({"format": "jcc/1"}, source.name)
    demand, nodes = find_table(source, _TRACE), find_table(source, _NODES)
    if nodes and (demand is None or len(nodes.keys) > len(demand.keys)):
        return with_table(empty, "nodes", source)
    if demand is None:
        return None
    if "time" in demand.keys or ("requests" not in demand.keys and _repeats_items(demand)):
        return with_trace(empty, source)
    return with_table(empty, "items", source)


def _repeats_items(table: Table) -> bool:
    index = next((column.index for column in table.columns if column.key == "id"), None)
    seen: set[str] = set()
    for _, cells in table.body():
        if index is not None and index < len(cells):
            if cells[index] in seen:
                return True
            seen.add(cells[index])
    return False


def with_trace(workload: Workload, source: Source) -> Workload:
    """Add an item for each name and sink in a trace.

    A trace with times sets the period to its own length, or is scaled to a period that the workload states.
    """
    table = _table(source, _TRACE)
    unit = next((column.unit or "" for column in table.columns if column.key == "time"), "")
    facts: dict[str, Entry] = {}
    found: dict[tuple[str, str | None], tuple[int, Entry]] = {}
    first, last, timed = float("inf"), float("-inf"), 0
    for line, row in table.entries():
        try:
            if "time" in row:
                moment = _seconds(row.pop("time"), unit)
                first, last, timed = min(first, moment), max(last, moment), timed + 1
            name, sink, requests = row.pop("id"), row.pop("sink", None), row.pop("requests", 1)
            _agree(facts.setdefault(name, {}), row, name)
            found.setdefault((name, sink), (line, {"requests": 0}))[1]["requests"] += requests
            if len(found) > MAX_ITEMS:
                raise InputError(f"more than the limit of {MAX_ITEMS:,} items")
        except InputError as error:
            raise source.error(error, line) from None
    # n requests span n - 1 gaps, and the next one would come a gap later.
    length = (last - first) * timed / (timed - 1) if last > first else None
    period = workload.data.get("period", length)
    scale = period / length if period and length else 1.0
    sinks = Counter(name for name, _ in found)
    total = sum(entry["requests"] for _, entry in found.values())
    for (name, sink), (_, entry) in found.items():
        entry.update(facts[name], id=name if sinks[name] == 1 else f"{name}@{sink}", **({"sink": sink} if sink else {}))
        if sinks[name] > 1:
            entry["content"] = name
        entry["requests"] = round(entry["requests"] * scale)
    summary = f"{source.name}: {counted(total, 'request')} for {counted(len(found), 'item')}"
    if length is not None:
        summary += f" in {length:.6g} s" + (f", scaled to the period of {period:g} s" if scale != 1 else "")
        workload = replace(workload, data={**workload.data, "period": period})
    log.info("%s", summary)
    if not unit and _SPREADSHEET_DAYS[0] < first < last < _SPREADSHEET_DAYS[1]:
        log.warning(
            "%s: times were read as seconds; if they are a spreadsheet's dates, head them time (d)", source.name
        )
    _warn_of_near_twins(facts, source)
    return _with_section(workload, "items", source, list(found.values()))


def _warn_of_near_twins(names: Iterable[str], source: Source) -> None:
    spellings: dict[str, str] = {}
    for name in names:
        if spellings.setdefault(unicodedata.normalize("NFKC", name).lower().rstrip("."), name) != name:
            log.warning(
                "%s: %s counts as an item of its own, though another is spelt almost so", source.name, quoted(name)
            )
            break


def _agree(known: Entry, row: Entry, name: str) -> None:
    for key, value in row.items():
        if known.setdefault(key, value) != value:
            raise InputError(f"{key}: the item {quoted(name)} has {quoted(value)} here, and {quoted(known[key])} above")


def _seconds(text: str, unit: str) -> float:
    text = text.replace("/", "-") if text[:4].isdigit() else text
    if ":" not in text and text.count("-") < 2:
        return parse_quantity(text, "time", unit=unit)
    # Before Python 3.11, fromisoformat takes neither Z nor fractions of any length.
    whole, fraction, zone = match.groups("") if (match := _MOMENT.fullmatch(text)) else ("", "", "")
    try:
        moment = datetime.fromisoformat(whole + zone.replace("Z", "+00:00"))
    except ValueError:
        return _spelled_moment(text)
    return _timestamp(moment) + float(f"0.{fraction}")


def _spelled_moment(text: str) -> float:
    for form in _SPELLED_MOMENTS:
        with suppress(ValueError):
            return _timestamp(datetime.strptime(text.strip("[]"), form))
    unclear = "; which of its numbers is the month is unclear" * bool(re.match(r"\d\d?/\d\d?/", text))
    raise InputError(f"time: {quoted(text)} is neither seconds nor like 2024-01-31T12:00:00{unclear}")


def _timestamp(moment: datetime) -> float:
    return moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp()
