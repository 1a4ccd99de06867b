"""An adjacency list, as NetworkX's `write_adjlist` writes it: on each row a node, then its neighbours."""

from __future__ import annotations

from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.readers.cells import NUMBER, all_rows
from jcc_plugin.formats.source import Source


def neighbours_of(source: Source) -> dict[str, list[str]] | None:
    """The rows, if each starts with another node and holds nothing but such nodes."""
    rows = all_rows(source)
    found = {cells[0]: cells[1:] for _, cells in rows}
    whole = len(found) == len(rows) > 2 and all(other in found for others in found.values() for other in others)
    return found if whole and any(len(others) > 1 for others in found.values()) else None


def claims(source: Source) -> bool:
    if source.suffix == ".adjlist":
        return True
    if (found := neighbours_of(source)) is None:
        return False
    # Otherwise the third cells may be weights.
    widths = {len(others) for others in found.values()}
    return 0 in widths or len(widths) > 2 or not any(map(NUMBER.match, found))


def read(source: Source, draft: Draft) -> None:
    draft.expect(links=sum(len(cells) - 1 for _, cells in all_rows(source)))
    for draft.place, (name, *others) in all_rows(source):
        draft.imply_nodes(name, *others)
        for other in others:
            if (other, name) not in draft.links:
                draft.add_link(name, other)
