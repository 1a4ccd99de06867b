"""Tables with a header: JCC's own, libCacheSim's CSV, W3C logs, and those that companies have published.

time,item,sink,source,size
0.25,video,user,origin,20kB
"""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from jcc_plugin.errors import InputError
from jcc_plugin.formats.headings import squeezed
from jcc_plugin.formats.source import Source
from jcc_plugin.formats.tables import _TOTALS, DELIMITERS, MOST_ROWS_ABOVE_HEADER, Column, Table, find_table, rows
from jcc_plugin.formats.traces.headings import ANY, OWN, resolve
from jcc_plugin.formats.traces.layout import Layout, cells_of, regular_row
from jcc_plugin.formats.traces.options import TraceOptions
from jcc_plugin.formats.traces.report import Report
from jcc_plugin.formats.traces.stream import LONGEST_CELL, Block
from jcc_plugin.formats.units import Kind

NAME_THE_COLUMNS = "say what they hold, as in trace = {file = ..., columns = {time = 1, id = 2, size = 3}}"
_W3C_FIELDS = re.compile(r"^#Fields:(.*)", re.MULTILINE)
_NUMERIC = ("size", "requests", "min_fraction")


def layout(head: Source, options: TraceOptions, report: Report) -> Layout | None:
    if (table := _find(head, options)) is None:
        return None
    (line, headings), delimiter = table.header, table.delimiter
    units = {column.index: column.unit for column in table.columns if column.unit and column.key in _NUMERIC}
    try:
        places, meaning = resolve(headings, next(table.body(), (0, []))[1], options.columns, report, units)
    except InputError as error:
        raise report.error(error, line) from None
    numeric = tuple(Column(places[key][0], key, key, "") for key in _NUMERIC if key in places)
    table = replace(table, columns=numeric)
    width = len(headings)

    def split(text: str) -> list[str] | None:
        cells = cells_of(text, delimiter)
        if not cells or cells == headings or (cells[0][:1] == "#" and _is_remark(cells, width, delimiter)):
            return None
        if len(cells) > width:
            hint = "; put quotes around a number with a decimal comma" * (delimiter == ",")
            raise InputError(f"{len(cells)} cells, under {width} headings{hint}")
        return cells + [""] * (width - len(cells))

    def prepare(block: Block) -> str:
        text = _with_rows_on_one_line(block.text, delimiter) if '"' in block.text else block.text
        return _without_totals(block._replace(text=text), delimiter, report) if block.last else text

    def quantity(text: str, kind: Kind, unit: str) -> float:
        return table._number(text, kind, Column(0, "", "", unit))

    meaning = replace(meaning, quantity=quantity, spreadsheet=True)
    id_heading = " ".join(headings[place] for place in places["id"])
    return Layout(split, regular_row(delimiter, 1, width), delimiter, places, meaning, line, id_heading, prepare)


def _find(head: Source, options: TraceOptions) -> Table | None:
    if fields := _W3C_FIELDS.search(head.text[:10_000]):
        delimiter = "\t" if "\t" in head.text[fields.end() : fields.end() + 200] else " "
        return Table(head, ANY, delimiter, (head.line_at(fields.start()), fields[1].split()), ())
    if named := {squeezed(place) for place in options.columns.values() if isinstance(place, str)}:
        start = Source(head.name, head.text[:100_000])
        for delimiter in DELIMITERS:
            for row in islice(rows(start, delimiter), MOST_ROWS_ABOVE_HEADER):
                if named <= set(map(squeezed, row[1])) and len(row[1]) > 1:
                    return Table(head, ANY, delimiter, (row[0], row[1][row[1][0] == "#" :]), ())
    own = find_table(head, OWN)
    table = own if own and "id" in own.keys else find_table(head, ANY)
    if table is None and named:
        raise head.error("no row has the headings that trace.columns names")
    # A row of data may hold two known words too, but then also a number.
    if table and table is not own and any(cell.replace(".", "").isdigit() for cell in table.header[1]):
        return None
    return table


def _is_remark(cells: list[str], width: int, delimiter: str) -> bool:
    marked = cells[0].startswith(("# ", "#Fields:", "#Software:", "#Date:", "#Version:"))
    return len(cells) < width or marked or (cells[0] == "#" and delimiter == " ")


def _with_rows_on_one_line(text: str, delimiter: str) -> str:
    """Join the lines of a quoted cell, and leave empty ones in their place so that the numbers hold."""
    data = np.frombuffer(text.encode(), np.uint8)
    quotes_before = np.searchsorted(np.flatnonzero(data == ord('"')), np.flatnonzero(data == ord("\n")))
    odd = np.flatnonzero(np.diff(quotes_before, prepend=0) % 2).tolist()
    if not odd:
        return text
    lines = text.split("\n")
    for start in odd:
        if not _is_closed(lines[start], delimiter):
            for end in range(start + 2, min(start + LONGEST_CELL, len(lines)) + 1):
                if _is_closed(row := " ".join(lines[start:end]), delimiter):
                    lines[start:end] = [*[""] * (end - start - 1), row]
                    break
    return "\n".join(lines)


def _is_closed(line: str, delimiter: str) -> bool:
    with suppress(InputError):
        cells_of(line, delimiter)
        return True
    return False


def _without_totals(block: Block, delimiter: str, report: Report) -> str:
    above, _, last = block.text.rstrip(f" \t\n{delimiter}").rpartition("\n")
    if last.strip().partition(delimiter)[0].strip(' "').lower().rstrip(":") not in _TOTALS:
        return block.text
    report.note(f"line {block.line + above.count(chr(10)) + 1}: ignored the row of totals")
    return above
