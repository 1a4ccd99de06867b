"""A CSV or TSV file with a link on each row. Without a header, only the cells that carry a unit are rates or delays."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

from jcc_plugin.errors import InputError
from jcc_plugin.formats.definitions import LINK, RATE, TIME
from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.readers.attributes import assumed_unit
from jcc_plugin.formats.source import Source
from jcc_plugin.formats.tables import DELIMITERS, Column, Table, find_table, rows
from jcc_plugin.workload.names import quoted

_NUMBER = re.compile(r"[+-]?[.,]?\d[\d.,]*(?:[eE][+-]?\d+)?")
_COLUMNS = replace(LINK, fields={key: field for key, field in LINK.fields.items() if key != "origin"})
_SAMPLE = 200


def has_header(source: Source) -> bool:
    return _table(source) is not None


def claims(source: Source) -> bool:
    # Any one sentence with a comma would pass for a link.
    sentence = len(source.head) == 1 and source.head[0].count(" ") > 3
    return has_header(source) or (not sentence and _delimiter(source) is not None)


def read(source: Source, draft: Draft) -> None:
    if table := _table(source):
        _read_table(table, draft)
        return
    if (delimiter := _delimiter(source)) is None:
        raise InputError("no row has headings such as source, target, rate, delay")
    for draft.place, cells in rows(source, delimiter):
        if not cells[0].startswith(("#", "%")):
            if len(cells) < 2:
                raise InputError("a link needs two nodes")
            draft.imply_nodes(*cells[:2])
            draft.add_link(cells[0], cells[1], **_values_by_unit(cells[2:], draft))


def _table(source: Source) -> Table | None:
    table = find_table(source, _COLUMNS)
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
    columns = [replace(column, unit="Mbit/s") if column.heading.lower() == "bw" else column for column in table.columns]
    first = next(table.body(), (0, []))[1]
    bare = [
        column
        for column in table.columns
        if column.key in ("rate", "delay") and not column.unit and _NUMBER.fullmatch("".join(first[column.index :][:1]))
    ]
    for draft.place, link in replace(table, columns=tuple(columns)).entries():
        for column in bare:
            if column.key in link:
                assumed_unit(draft, column.heading, column.key, link[column.key])
        draft.imply_nodes(link["a"], link["b"])
        draft.add_link(**link)


def _delimiter(source: Source) -> str | None:
    """The delimiter under which the first rows are two names, followed only by numbers."""
    start = Source(source.name, "\n".join(line for line in source.head[:20] if line[0] != "%"))
    for delimiter in DELIMITERS:
        sample = [cells for _, cells in rows(start, delimiter)][: max(len(source.head) - 1, 1)]
        if sample and all(len(cells) > 1 and all(map(_may_follow_ends, cells[2:])) for cells in sample):
            return delimiter
    return None


def _may_follow_ends(cell: str) -> bool:
    return cell in ("", "{}") or _NUMBER.match(cell) is not None


def _values_by_unit(cells: list[str], draft: Draft) -> dict[str, Any]:
    values = {}
    if any(map(_NUMBER.fullmatch, cells)):
        draft.remarks["ignored the bare numbers of {}: add a header such as a,b,rate_Mbps,delay_ms"] += 1
    for cell in cells:
        if cell not in ("", "{}") and not _NUMBER.fullmatch(cell):
            with suppress(InputError):
                values["delay"] = TIME.read(cell)
                continue
            try:
                values["rate"] = RATE.read(cell)
            except InputError as error:
                raise InputError(f"{quoted(cell)} is neither a delay nor a rate: {error}") from None
    return values
