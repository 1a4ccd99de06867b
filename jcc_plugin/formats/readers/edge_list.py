"""A file with a link on each row: CSV or TSV under a header, or a bare list such as NetworkX writes."""

from __future__ import annotations

import ast
import re
from dataclasses import replace
from itertools import islice
from typing import Any

from jcc_plugin.errors import InputError
from jcc_plugin.formats.definitions import MEASURED_LINK, RATE, TIME
from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.readers.attributes import Edge, add_edges, lowered
from jcc_plugin.formats.readers.bare_numbers import unit_of_column
from jcc_plugin.formats.source import Source
from jcc_plugin.formats.tables import DELIMITERS, MOST_ROWS_ABOVE_HEADER, Column, Table, find_table, rows
from jcc_plugin.formats.units import is_unit_of

_NUMBER = re.compile(r"[+-]?[.,]?\d[\d.,]*(?:[eE][+-]?\d+)?")
_WITH_ATTRIBUTES = re.compile(r"([^\s,]+)[\s,]+([^\s,]+)[\s,]+(\{.*\})")
_NUMPY_NUMBER = re.compile(r"\bnp\.(?:float|int)\d+\(([^()]*)\)")
_LONGEST_ATTRIBUTES = 10_000
_LONGEST_LIKELY_NAME = 4  # words
_SAMPLE = 200


def has_header(source: Source) -> bool:
    return _table(source) is not None


def claims(source: Source) -> bool:
    # Any one sentence with a comma would pass for a link.
    sentence = len(source.head) == 1 and source.head[0].count(" ") > 3
    return _has_attributes(source) or has_header(source) or (not sentence and _delimiter(source) is not None)


def read(source: Source, draft: Draft) -> None:
    draft.expect(links=source.least_lines() - MOST_ROWS_ABOVE_HEADER)
    if _has_attributes(source):
        add_edges(draft, [_edge_with_attributes(line, draft) for line in draft.lines(source)], {})
    elif table := _table(source):
        _read_table(table, draft)
    elif delimiter := _delimiter(source):
        _read_bare_list(source, delimiter, draft)
    else:
        raise InputError("no row has headings such as source, target, rate, delay")


def _has_attributes(source: Source) -> bool:
    return bool(source.head) and _WITH_ATTRIBUTES.fullmatch(source.head[0]) is not None


def _edge_with_attributes(line: str, draft: Draft) -> Edge:
    """A line of NetworkX's `write_edgelist`, whose attributes are a Python literal."""
    match = _WITH_ATTRIBUTES.fullmatch(line) if len(line) <= _LONGEST_ATTRIBUTES else None
    try:
        attributes = ast.literal_eval(_NUMPY_NUMBER.sub(r"\1", match[3])) if match else None
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        attributes = None
    if match is None or not isinstance(attributes, dict):
        raise InputError("a link is written as: a b {'rate': '10Mbps'}")
    draft.imply_nodes(match[1], match[2])
    return draft.place or 0, match[1], match[2], lowered(attributes), False


def _table(source: Source) -> Table | None:
    table = find_table(source, MEASURED_LINK)
    if table is None:
        return None
    headings = table.header[1]
    if table.keys == {"a", "b"}:
        # "a,b" may be the first link.
        later = {cell for _, cells in islice(table.body(), _SAMPLE) for cell in cells[:2]}
        if later & set(headings[:2]) or any(_NUMBER.match(cell) for cell in headings[2:]):
            return None
    elif not table.keys & {"a", "b"} and all(column.index > 1 for column in table.columns):
        ends = (Column(0, headings[0], "a", ""), Column(1, headings[1], "b", ""))
        return replace(table, columns=(*ends, *table.columns))
    return table


def _read_table(table: Table, draft: Draft) -> None:
    columns = [_with_unit(column, table, draft) for column in table.columns]
    for draft.place, link in replace(table, columns=tuple(columns)).entries():
        draft.imply_nodes(link["a"], link["b"])
        draft.add_link(**link)


def _with_unit(column: Column, table: Table, draft: Draft) -> Column:
    if column.unit or column.key not in ("rate", "reverse_rate", "delay", "length"):
        return column
    if column.key == "length":
        return replace(column, unit=None)
    numbers = table.bare_numbers(column)
    return replace(column, unit=unit_of_column(draft, column.heading, column.key, numbers)) if numbers else column


def _delimiter(source: Source) -> str | None:
    """The delimiter under which the first rows are two names, followed only by numbers."""
    start = Source(source.name, "\n".join(line for line in source.head[:20] if line[0] != "%"))
    for delimiter in DELIMITERS:
        sample = [cells for _, cells in rows(start, delimiter)][: max(len(source.head) - 1, 1)]
        if sample and all(map(_may_be_link, sample)):
            return delimiter
    return None


def _may_be_link(cells: list[str]) -> bool:
    named = len(cells) > 1 and all(len(cell.split()) <= _LONGEST_LIKELY_NAME for cell in cells[:2])
    return named and all(not cell or _NUMBER.match(cell) for cell in cells[2:])


def _read_bare_list(source: Source, delimiter: str, draft: Draft) -> None:
    start = [cells for _, cells in islice(rows(source, delimiter), _SAMPLE) if not cells[0].startswith(("#", "%"))]
    if len(start) > 2 and all(len(row) == len(start) and row[i] in ("0", "0.0") for i, row in enumerate(start)):
        raise InputError("this is an adjacency matrix; save it with a row for each link: source, target, rate, delay")
    for draft.place, cells in rows(source, delimiter):
        if not cells[0].startswith(("#", "%")):
            if len(cells) < 2:
                raise InputError("a link needs two nodes")
            draft.imply_nodes(*cells[:2])
            draft.add_link(cells[0], cells[1], **_values_by_unit(cells[2:], draft))


def _values_by_unit(cells: list[str], draft: Draft) -> dict[str, Any]:
    """A cell's unit tells a rate from a delay. Bare numbers take the user's units in turn."""
    values, keys, ignored = {}, list(draft.units), False
    for cell in filter(None, cells):
        if not (number := _NUMBER.fullmatch(cell)):
            start = _NUMBER.match(cell)
            key = "delay" if start and is_unit_of(cell[start.end() :], "time") else "rate"
        elif keys:
            key = keys.pop(0)
        else:
            ignored = True
            continue
        values[key] = (TIME if key == "delay" else RATE).read_text(key, cell, draft.unit(key) if number else "")
    if ignored:
        draft.remarks["ignored the bare numbers of {}: give their units in order, as in --units Mbps,ms"] += 1
    return values
