"""Whether rows that could be links are likely to be. Nearly any table has two cells in each row."""

from __future__ import annotations

import math
import re
from pathlib import Path

from jcc_plugin.formats.readers.cells import NUMBER, WHOLE, value_of

_END_WORDS = """node router switch host site city station device vertex peer as asn pop endpoint end side name
source src from start origin head parent child target dst dest destination to tail neighbor neighbour first second left
right local remote von nach quelle ziel knoten de vers noeud origen destino nodo origem da i j u v"""
_END_HEADING = re.compile(rf"(?:(?:{'|'.join(_END_WORDS.split())})[\W_]*)+(?:id|[abz0-2])?", re.IGNORECASE)
_OF_POSITIONS = re.compile(r"coord|position|location|(?<![a-z])(?:locs?|pos|xyz?)(?![a-z])")
_OF_LINKS = re.compile(r"link|edge")
_DOTTED = re.compile(r"\d+\.\d+")


def is_header(first: list[str], below: list[list[str]]) -> bool:
    """Whether a first row with no word of ours is a header all the same."""
    if any(NUMBER.fullmatch(cell) for cell in first) or any(map(NUMBER.match, first[2:])) or not below:
        return False
    if len(first) > 2:
        return True
    if not is_apart(first, below):
        return False
    if all(NUMBER.fullmatch(cell) for cell in below[0][:2]):
        return True
    # "Router A" is a heading, unless the nodes below it are routers too.
    stems = {cell[:3].lower() for cells in below[:200] for cell in cells[:2]}
    return names_ends(first) and not any(cell[:3].lower() in stems for cell in first)


def is_apart(first: list[str], below: list[list[str]]) -> bool:
    ends = set(first[:2])
    return all(ends.isdisjoint(cells[:2]) for cells in below)


def names_ends(headings: list[str]) -> bool:
    return len(headings) > 1 and all(len(cell) < 40 and _END_HEADING.fullmatch(cell) for cell in headings[:2])


def doubt(rows: list[list[str]], name: str, *, headed: bool) -> str | None:
    """Why these rows are unlikely to be links. `headed` says that they stand under headings that name no ends."""
    rows = [cells for cells in rows if len(cells) > 1]
    if not rows or (not headed and any(cell and not NUMBER.fullmatch(cell) for cell in rows[0][2:])):
        return None  # a rate or a delay, with its unit
    left, right = {cells[0] for cells in rows}, {cells[1] for cells in rows}
    names, keyed = left | right, len(left) == len(rows)
    if all(value_of(each) is not None for each in names):
        if reason := _doubt_of_numbers(rows, left, right, Path(name).name.lower()):
            return reason
    elif keyed and len(rows) > 1 and all(map(NUMBER.fullmatch, right)) and not any(map(NUMBER.fullmatch, left)):
        return "each row has a name of its own, and then a number"
    elif len(rows[-1]) > 2 or len(rows[len(rows) // 2]) > 2:
        kinds = [{bool(NUMBER.fullmatch(cell)) for cell in column} for column in (left, right)]
        if kinds in ([{True}, {False}], [{False}, {True}]):
            return "one of its first two columns holds words, and the other numbers"
    if headed and keyed and left.isdisjoint(right):
        return "its headings name no two ends, and no name is in both of its first columns"
    numbered = all(map(WHOLE.fullmatch, names))
    dense = numbered and len(names) > 0.8 * (max(map(int, names)) - min(map(int, names)))
    least_parts = len(names) - len(rows)
    if least_parts > max(2, len(rows) / (8 if numbered else 2)) and not dense:
        return f"as links, its {len(rows):,} rows would make {least_parts:,} or more separate networks"
    if len(widths := {len(cells) for cells in rows}) > 2 and not headed:
        return f"its rows have from {min(widths)} to {max(widths)} cells"
    return None


def _doubt_of_numbers(rows: list[list[str]], left: set[str], right: set[str], name: str) -> str | None:
    names = left | right
    loops = any(cells[0] == cells[1] for cells in rows)
    values = [value_of(each) or 0.0 for each in names]
    if not all(value.is_integer() for value in values):
        # Nodes may be called 1.1 and 1.2.
        joined = len(names) <= len(rows) + 1 and not loops and not left.isdisjoint(right)
        return None if joined and all(map(_DOTTED.fullmatch, names)) else "there are fractions in its first two columns"
    if _OF_POSITIONS.search(name) and not _OF_LINKS.search(name):
        return "its name says so"
    if len(rows) > 2 and len(rows[0]) > 2 and len(left) == len(rows) and (loops or len(right - left) > 1):
        start = int(value_of(rows[0][0]) or 0)
        if all(value_of(cells[0]) == number for number, cells in enumerate(rows, start)) and len(right - left) != 1:
            return "its first column only numbers the rows"
    if loops and len(rows) > 3 and (len(rows) == len(left) * len(right) or math.gcd(*map(int, values)) > 4):
        return "its numbers lie on a grid"
    return None
