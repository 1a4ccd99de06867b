"""An adjacency matrix, with or without names along its top and its side."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass
from itertools import dropwhile

from jcc_plugin.errors import InputError
from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.limits import MAX_VALUES
from jcc_plugin.formats.readers.cells import NUMBER, all_rows, first_rows, value_of, values_by_unit
from jcc_plugin.formats.source import Source
from jcc_plugin.formats.tables import Row

_NO_LINK = frozenset(("", "-", "0", "inf", "infinity", "\u221e", "nan", "na", "n/a", "none", "null", "false"))
_LINK = frozenset(("1", "true", "x"))
_ROWS_ABOVE = 6  # of titles, a count and names
_FOR_INFINITY = re.compile(r"9{2,}(?:\.0*)?")


@dataclass(frozen=True)
class _Matrix:
    names: list[str]
    rows: list[Row]  # without their names
    named_twice: bool = False


def claims(source: Source) -> bool:
    if len(start := first_rows(source, _ROWS_ABOVE)) < 3:
        return False
    width = max(len(cells) for _, cells in start)
    if len(first_rows(source, width + _ROWS_ABOVE)) == width + _ROWS_ABOVE:
        return False
    if (matrix := _square(all_rows(source))) is None:
        # Only a matrix starts with an empty corner. Its reader says what is amiss.
        return not start[0][1][0] and len(start[0][1]) == len(all_rows(source)) > 3 and bool(start[1][1][0])
    grid = [cells for _, cells in matrix.rows]
    distinct = {cell.lower() for cells in grid for cell in cells}
    if not all(cell in _NO_LINK or cell in _LINK or NUMBER.match(cell) for cell in distinct):
        return False
    if matrix.named_twice:
        return True
    # Three links with a weight each are square too.
    diagonal = [cells[i] for i, cells in enumerate(grid)]
    if len(grid) > 2 and (all(map(_is_no_link, diagonal)) or distinct <= {"0", "1"}):
        return True
    return len(grid) > 3 and (len(set(diagonal)) == 1 or grid == [list(column) for column in zip(*grid, strict=True)])


def _square(rows: list[Row]) -> _Matrix | None:
    if len(rows := list(dropwhile(lambda row: len(row[1]) == 1, rows))) < 2:
        return None
    top, below = rows[0][1], rows[1:]
    side = [cells[0] for _, cells in below]
    alike = [name.lower() for name in top[-len(side) :]] == [name.lower() for name in side]
    if alike and len(top) <= len(rows) and all(side) and all(len(cells) <= len(side) + 1 for _, cells in below):
        padded = [(line, cells[1:] + [""] * (len(side) + 1 - len(cells))) for line, cells in below]
        # A symmetric matrix has the same top and side as well.
        cornered = (
            len(top) == len(side) or value_of(top[0]) is None or all({*cells} <= {"0", "1"} for _, cells in padded)
        )
        if cornered and len(set(side)) == len(side) and (len(side) > 2 or not top[0] or top == side):
            return _Matrix(side, padded, named_twice=len(side) > 2 or not top[0])
    if not top[0] and value_of(top[1]) is None:
        return None
    widths = {len(cells) for _, cells in rows}
    if widths == {len(rows)}:
        return _Matrix([str(number) for number in range(len(rows))], rows)
    if widths == {len(below)} and len(set(top)) == len(top):
        return _Matrix(top, below)
    if widths == {len(rows) + 1} and len({top[0], *side}) == len(rows) > 2:
        return _Matrix([top[0], *side], [(line, cells[1:]) for line, cells in rows])
    return None


def _is_no_link(cell: str) -> bool:
    return cell.lower() in _NO_LINK or ((number := value_of(cell)) is not None and number <= 0)


def read(source: Source, draft: Draft) -> None:
    if max(len(cells) for _, cells in first_rows(source, _ROWS_ABOVE) or [(0, [])]) ** 2 > MAX_VALUES:
        raise InputError(f"more than the limit of {MAX_VALUES:,} values")
    if not (rows := all_rows(source)) or (matrix := _square(rows)) is None:
        raise InputError("a matrix has a row and a column for each node, with the same names in the same order")
    for name in matrix.names:
        draft.add_node(name)
    counts = Counter(cell for i, (_, cells) in enumerate(matrix.rows) for cell in (*cells[:i], *cells[i + 1 :]))
    linking = {cell for cell in counts if not _is_no_link(cell)}
    if len(linking) == len(counts) > 1:
        largest = max(linking, key=lambda cell: value_of(cell) or 0)
        if _FOR_INFINITY.fullmatch(largest):
            linking.remove(largest)
            draft.remarks[f"took {largest} to mean no link, which leaves out {{}}"] = (counts[largest] + 1) // 2
    draft.expect(links=sum(counts[cell] for cell in linking))
    weighted = not all(cell.lower() in _LINK or value_of(cell) == 1 for cell in linking)
    figures = {}
    for a, (draft.place, cells) in zip(matrix.names, matrix.rows, strict=True):
        for b, cell in zip(matrix.names, cells, strict=True):
            if a != b and cell in linking:
                if cell not in figures:
                    figures[cell] = values_by_unit([cell], draft) if draft.units or _has_unit(cell) else {}
                draft.add_link(a, b, directed=True, **figures[cell])
    if weighted and not all(figures.values()):
        draft.remarks["ignored the numbers of {}: if they are rates or delays, say so, as in --units Mbps"] = len(
            draft.links
        )
    if weighted and len(matrix.names) > 3 and len(linking) == len(counts):
        draft.remarks["{} join every pair of nodes; a matrix of traffic or of distances is not a topology"] = len(
            draft.links
        )


def _has_unit(cell: str) -> bool:
    return cell.lower() not in _LINK and not NUMBER.fullmatch(cell)
