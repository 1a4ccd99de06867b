"""A list of nodes, then a list of links between them. In the Trivial Graph Format a line `#` parts the two."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import pairwise

from jcc_plugin.errors import InputError
from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.limits import MAX_NAME_LENGTH
from jcc_plugin.formats.readers.attributes import position_of
from jcc_plugin.formats.readers.cells import NUMBER, WHOLE, all_rows, values_by_unit
from jcc_plugin.formats.readers.speed_labels import rate_in_label
from jcc_plugin.formats.source import Source
from jcc_plugin.formats.tables import Row

_HASH = re.compile(r"^[ \t]*#[ \t]*$", re.MULTILINE)
_HEADING = re.compile(r"\W*(?:nodes|vertices|links|edges)\W*\d*\W*", re.IGNORECASE)

Sections = tuple[list[Row], list[Row]]


def claims(source: Source) -> bool:
    return source.suffix == ".tgf" or _sections(source) is not None


def is_marked(source: Source) -> bool:
    return source.suffix == ".tgf" or _at_hash(source) is not None


def _is_heading(row: Row) -> bool:
    return len(row[1]) < 3 and _HEADING.fullmatch(" ".join(row[1])) is not None


def _at_hash(source: Source) -> Sections | None:
    rows = all_rows(source)
    lines = (source.line_at(match.start()) for match in _HASH.finditer(source.text))
    if not rows or (line := next((line for line in lines if line > rows[0][0]), None)) is None:
        return None
    return [row for row in rows if row[0] < line], [row for row in rows if row[0] > line]


def _cuts(source: Source) -> Iterator[Sections]:
    """The places where the nodes may end: a mark, a count, another width, or a gap."""
    if marked := _at_hash(source):
        yield marked
    if len(rows := all_rows(source)) < 3:
        return
    if len(rows[0][1]) <= 2 and all(map(WHOLE.fullmatch, rows[0][1])) and 1 < (count := int(rows[0][1][0])) < len(rows):
        links = rows[1 + count :]
        links = links[1:] if links and links[0][1] == [str(len(links) - 1)] else links
        like_links = len({len(cells) for _, cells in rows}) == 1 and WHOLE.fullmatch(rows[1][1][-1])
        if rows[0][1][1:] in ([], [str(len(links))]) and not like_links:
            yield rows[1 : 1 + count], links
    rows = rows[_is_heading(rows[0]) :]
    for parts in (lambda _, b: _is_heading(b), lambda a, b: len(a[1]) != len(b[1]), lambda a, b: b[0] > a[0] + 1):
        seen: set[str] = set()
        for end, (above, below) in enumerate(pairwise(rows), 1):
            if above[1][0] in seen:
                break
            seen.add(above[1][0])
            if parts(above, below):
                if end > 2 or len(above[1]) != len(below[1]) or _is_heading(below):
                    yield rows[:end], rows[end + _is_heading(below) :]
                break


def _sections(source: Source) -> Sections | None:
    for nodes, links in _cuts(source):
        names = {cells[0] for _, cells in nodes}
        if len(names) == len(nodes) > 1 and links and all(len(cells) > 1 for _, cells in links):
            ends = {end for _, cells in links for end in cells[:2]}
            # Rows whose second cells are other nodes are links themselves.
            linking = sum(len(cells) > 1 and cells[1] != cells[0] and cells[1] in names for _, cells in nodes)
            shaped_alike = len(nodes[0][1]) == len(links[0][1])
            known = len(ends & names)
            if known > max(1, len(ends - names) * 2, len(names) / 2) and (2 * linking < len(nodes) or not shaped_alike):
                return nodes, links
    return None


def read(source: Source, draft: Draft) -> None:
    if (sections := _sections(source) or _at_hash(source)) is None:
        raise InputError("the nodes come first, then a line with only #, then the links; was the file cut short?")
    for draft.place, (name, *rest) in sections[0]:
        position = position_of(*rest[:2]) if len(rest) > 1 else None
        label = "" if position else " ".join(rest)[:MAX_NAME_LENGTH]
        draft.add_node(name, label=label if label not in ("", name) else None, position=position)
    for draft.place, cells in sections[1]:
        if len(cells) < 2:
            raise InputError("a link needs two nodes")
        if all(map(NUMBER.match, cells[2:])):
            draft.add_link(cells[0], cells[1], **values_by_unit(cells[2:], draft))
        else:
            draft.add_link(cells[0], cells[1], rate_in_label(" ".join(cells[2:])))
