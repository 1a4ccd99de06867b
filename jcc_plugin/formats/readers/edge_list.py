"""A file with a link on each row: CSV or TSV under a header, or a bare list such as NetworkX writes."""

from __future__ import annotations

import ast
import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice

from jcc_plugin.errors import InputError
from jcc_plugin.formats.definitions import MEASURED_LINK
from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.headings import known_words, split_heading
from jcc_plugin.formats.limits import MAX_LINKS, MAX_NODES
from jcc_plugin.formats.readers.attributes import Edge, add_edges, lowered
from jcc_plugin.formats.readers.bare_numbers import unit_of_column
from jcc_plugin.formats.readers.cells import NUMBER, add_links, all_rows, link_delimiter
from jcc_plugin.formats.source import Source
from jcc_plugin.formats.tables import MOST_ROWS_ABOVE_HEADER, Column, Table, find_table, rows

_WITH_ATTRIBUTES = re.compile(r"([^\s,]+)[\s,]+([^\s,]+)[\s,]+(\{.*\})")
_NUMPY_NUMBER = re.compile(r"\bnp\.(?:float|int)\d+\(([^()]*)\)")
_LONGEST_ATTRIBUTES = 10_000
_SAMPLE = 200


def refuse_too_many(source: Source, rows_of_ends: Iterable[list[str]]) -> None:
    """Counting links and nodes is far quicker than building them."""
    if (lines := source.least_lines()) - MOST_ROWS_ABOVE_HEADER > MAX_LINKS:
        raise source.error(f"more than the limit of {MAX_LINKS:,} links")
    names: set[str] = set()
    for count, ends in enumerate(rows_of_ends if 2 * lines > MAX_NODES else (), 1):
        names.update(ends)
        if len(names) > MAX_NODES or count > MAX_LINKS:
            limit = f"{MAX_NODES:,} nodes" if len(names) > MAX_NODES else f"{MAX_LINKS:,} links"
            raise source.error(f"more than the limit of {limit}")


def read(source: Source, draft: Draft) -> None:
    refuse_too_many(source, ())
    if has_attributes(source):
        add_edges(draft, [_edge_with_attributes(line, draft) for line in draft.lines(source)], {})
    elif table := table_of(source):
        _read_table(table, draft)
    elif link_delimiter(source):
        add_links(draft, all_rows(source))
    else:
        raise InputError("no row has headings such as source, target, rate, delay")


def has_attributes(source: Source) -> bool:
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


def table_of(source: Source) -> Table | None:
    table = find_table(source, MEASURED_LINK)
    if table is None:
        return None
    headings = table.header[1]
    if table.keys == {"a", "b"}:
        # "a,b" may be a link.
        others = (cells for line, cells in islice(rows(source, table.delimiter), _SAMPLE) if line != table.header[0])
        named = {cell for cells in others if cells != headings for cell in cells[:2]}
        if named & set(headings[:2]) or any(NUMBER.match(cell) for cell in headings[2:]):
            return None
    elif not table.keys & {"a", "b"} and all(column.index > 1 for column in table.columns):
        ends = (Column(0, headings[0], "a", ""), Column(1, headings[1], "b", ""))
        return replace(table, columns=(*ends, *table.columns))
    return table


def heads_ends(table: Table) -> bool:
    """Whether the ends go by their headings, and are not merely the first two columns."""
    words = known_words(MEASURED_LINK)
    return any(split_heading(column.heading, words)[0] in ("a", "b") for column in table.columns)


def _read_table(table: Table, draft: Draft) -> None:
    ends = [column.index for column in table.columns if column.key in ("a", "b")]
    refuse_too_many(table.source, ([cells[end] for end in ends if end < len(cells)] for _, cells in table.body()))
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
