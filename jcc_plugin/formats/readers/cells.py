"""A table that has no header of ours, as rows of cells, for the readers that must tell what it holds."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from jcc_plugin.errors import InputError
from jcc_plugin.formats.definitions import RATE, TIME
from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.source import Source
from jcc_plugin.formats.tables import DELIMITERS, MAX_LINE, Row, rows
from jcc_plugin.formats.units import is_unit_of

NUMBER = re.compile(r"[+-]?[.,]?\d[\d.,]*(?:[eE][+-]?\d+)?")
WHOLE = re.compile(r"[0-9]{1,15}")
_LONGEST_LIKELY_NAME = 4  # words


def link_delimiter(source: Source) -> str | None:
    """The delimiter under which the first rows are two names, followed only by numbers."""
    for delimiter in DELIMITERS:
        sample = _sample(source, delimiter)[: max(len(source.head) - 1, 1)]
        if sample and all(map(_may_be_link, sample)):
            return delimiter
    return None


def _sample(source: Source, delimiter: str) -> list[list[str]]:
    start = Source(source.name, "\n".join(line for line in source.head[:20] if line[0] != "%"))
    return [cells for _, cells in rows(start, delimiter)]


def _may_be_link(cells: list[str]) -> bool:
    named = len(cells) > 1 and all(len(cell.split()) <= _LONGEST_LIKELY_NAME for cell in cells[:2])
    return named and all(not cell or NUMBER.match(cell) for cell in cells[2:])


def delimiter_of(source: Source) -> str:
    """Failing that of a list of links, the first delimiter that cuts nearly as many rows as any does."""
    if "delimiter" not in source.memo:
        cut = {each: sum(len(cells) > 1 for cells in _sample(source, each)) for each in DELIMITERS}
        likely = next((each for each in DELIMITERS if 3 * cut[each] > 2 * max(cut.values())), " ")
        source.memo["delimiter"] = likely if likely != " " else link_delimiter(source) or likely
    return str(source.memo["delimiter"])


def each_row(source: Source) -> Iterator[Row]:
    if delimiter_of(source) == " " and '"' not in source.text:
        found = _split_at_spaces(source)
    else:
        found = rows(source, delimiter_of(source))
    return (row for row in found if not row[1][0].startswith(("#", "%")))


def _split_at_spaces(source: Source) -> Iterator[Row]:
    """What `rows` gives for a text with no quotes, in a third of the time."""
    for number, line in enumerate(source.raw_lines(), 1):
        if len(line) > MAX_LINE:
            raise source.error(f"longer than the limit of {MAX_LINE:,} characters", number)
        if cells := line.split():
            yield number, cells


def first_rows(source: Source, count: int) -> list[Row]:
    return list(islice(each_row(source), count))


def all_rows(source: Source) -> list[Row]:
    found: list[Row] | None = source.memo.get("rows")
    if found is None:
        found = source.memo["rows"] = list(each_row(source))
    return found


def value_of(cell: str) -> float | None:
    """A cell that is only a number, with either decimal mark."""
    try:
        return float(cell.replace(",", ".")) if NUMBER.fullmatch(cell) else None
    except ValueError:
        return None


def add_links(draft: Draft, links: list[Row]) -> None:
    for draft.place, cells in links:
        if len(cells) < 2:
            raise InputError("a link needs two nodes")
        draft.imply_nodes(*cells[:2])
        draft.add_link(cells[0], cells[1], **values_by_unit(cells[2:], draft))


def values_by_unit(cells: list[str], draft: Draft) -> dict[str, Any]:
    """A cell's unit tells a rate from a delay. Bare numbers take the user's units in turn."""
    values, keys, ignored = {}, list(draft.units), False
    for cell in filter(None, cells):
        if not (number := NUMBER.fullmatch(cell)):
            start = NUMBER.match(cell)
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
