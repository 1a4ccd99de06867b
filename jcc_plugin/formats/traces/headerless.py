"""Rows with no header: one id a line, `time id size` in bytes, and the layouts of Twitter, MSR Cambridge and IBM."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

from jcc_plugin.demand.names import quoted
from jcc_plugin.errors import InputError
from jcc_plugin.formats.headings import known_words, squeezed
from jcc_plugin.formats.source import Source
from jcc_plugin.formats.tables import DELIMITERS
from jcc_plugin.formats.traces.batch import Meaning
from jcc_plugin.formats.traces.headings import ANY
from jcc_plugin.formats.traces.layout import Layout, Places, cells_of, is_remark, regular_row, sample
from jcc_plugin.formats.traces.options import TraceOptions
from jcc_plugin.formats.traces.report import Report
from jcc_plugin.formats.traces.table import NAME_THE_COLUMNS
from jcc_plugin.formats.units import Kind, may_be_grouped, parse_quantity
from jcc_plugin.text.quantities import counted

_NUMBER = r"-?\d+(?:[.,]\d+)?(?:[eE][+-]?\d+)?"
_TIME = rf"(?:{_NUMBER}|\d+[-/.]\w+[-/.]\d[^\n]*)"
_TIME_ID_SIZE = {"time": (0,), "id": (1,), "size": (2,)}
# Each pattern is for a row with its cells on lines of their own.
_PUBLISHED: dict[str, tuple[str, Places]] = {
    "Twitter's cache trace": (
        r"\d+\n.+\n\d+\n\d+\n.+\n(?:gets?|set|add|replace|cas|append|prepend|delete|incr|decr)\n\d+",
        {"time": (0,), "id": (1,), "size": (3,), "client": (4,), "method": (5,)},
    ),
    "MSR Cambridge's block trace": (
        r"\d+\n.+\n\d+\n(?:Read|Write)\n\d+\n\d+\n\d+",
        {"time": (0,), "id": (1, 2, 4), "size": (5,), "method": (3,)},
    ),
}
_IBM = r"\d+\nREST\.[A-Z]+\.OBJECT\n[\s\S]+"
_ENOUGH_TO_JUDGE = 20


def layout(head: Source, options: TraceOptions, report: Report) -> Layout | None:
    lines = sample(head)
    if not lines:
        raise report.error("there are no requests")
    if lines[0].startswith(("{", "<")):
        raise report.error("this looks like JSON or XML; save the trace as CSV or Parquet")
    delimiter, rows = _rows(lines)
    width = Counter(map(len, rows)).most_common(1)[0][0]
    first_line = next(head.lines())[0]
    if stated := {key: (place - 1,) for key, place in options.columns.items() if isinstance(place, int) and place}:
        if "id" not in stated or max(stated.values())[0] >= width:
            raise report.error(f"trace.columns must give id, and only numbers up to {width}", first_line)
        numbers = ["".join(rows[0][stated[key][0] :][:1]) for key in stated.keys() & {"time", "size", "requests"}]
        headed = bool(numbers) and all(re.fullmatch(r"\D{2,}|t", cell) for cell in numbers)
        return _layout(delimiter, stated, width, width, first_line * headed)
    if width == 1:
        headed = known_words(ANY).get(squeezed(lines[0])) == "id" and lines.count(lines[0]) == 1
        return _layout(" ", {"id": (0,)}, 1, 1, first_line * headed)
    # A title, or Excel's sep=; line.
    titled = first_line * (len(rows[0]) == 1 and not lines[0][0].isdigit())
    if _mostly(_IBM, rows):
        report.note("read as IBM's object store trace")
        ibm = _layout(delimiter, {"time": (0,), "method": (1,), "id": (2,), "size": (3,)}, 3, 6)
        return replace(ibm, meaning=Meaning({"size": "B", "time": "ms"}))
    rows = [row for row in rows if len(row) == width]
    for name, (pattern, places) in _PUBLISHED.items():
        if _mostly(pattern, rows):
            report.note(f"read as {name}")
            return _layout(delimiter, places, width, width, titled)
    if _mostly(rf"{_TIME}\n.+(?:\n{_NUMBER})+", rows) and _times_come_first(rows, width):
        rest = ", ignoring the rest" * (width > 3)
        report.note(f"there is no header: read as time, id and size{rest}; trace.columns names another order")
        return _layout(delimiter, _TIME_ID_SIZE, width, width, titled)
    raise report.error(f"{width} columns with no known headings: {NAME_THE_COLUMNS}", first_line)


def _rows(lines: list[str]) -> tuple[str, list[list[str]]]:
    """The first delimiter that cuts most lines, and the rows that it gives."""
    for delimiter in DELIMITERS:
        rows = []
        for line in lines:
            with suppress(InputError):
                rows.append(cells_of(line, delimiter))
        if 2 * sum(len(row) > 1 for row in rows) > len(lines):
            return delimiter, rows
    return " ", [[line] for line in lines]


def _mostly(pattern: str, rows: list[list[str]]) -> bool:
    return 2 * sum(bool(re.fullmatch(pattern, "\n".join(row))) for row in rows) >= len(rows)


def _times_come_first(rows: list[list[str]], width: int) -> bool:
    """Times may be out of order, but not while another column looks more like them."""
    if len(rows) < _ENOUGH_TO_JUDGE:
        return True
    first, second, third = ([row[k] for row in rows] for k in range(3))
    if len(set(first)) > 1 and _rises(first):
        return True
    if any(len(set(other)) > 1 and _rises(other) for other in (second, third)):
        return False
    return width == 3 or _rises(first)


def _rises(cells: Sequence[str]) -> bool:
    numbers = [float(cell.replace(",", ".")) for cell in cells if re.fullmatch(_NUMBER, cell)]
    keys: Sequence[float] | Sequence[str] = numbers if 2 * len(numbers) > len(cells) else cells
    return sum(a > b for a, b in pairwise(keys)) <= len(keys) / 10  # type: ignore[operator]


def _whole_quantity(text: str, kind: Kind, unit: str) -> float:
    if may_be_grouped(text):
        raise InputError(f"{quoted(text)} is unclear with no header: write it without a mark between the digits")
    return parse_quantity(text, kind, unit=unit)


def _layout(delimiter: str, places: Places, least: int, most: int, header_line: int = 0) -> Layout:
    def split(line: str) -> list[str] | None:
        if is_remark(line) or not (cells := cells_of(line, delimiter)):
            return None
        if not least <= len(cells) <= most:
            raise InputError(f"{counted(len(cells), 'cell')}, where the other lines have {most}")
        return cells + [""] * (most - len(cells))

    meaning = Meaning(quantity=_whole_quantity)
    return Layout(
        split, regular_row(delimiter, least, most), delimiter, places, meaning=meaning, header_line=header_line
    )
