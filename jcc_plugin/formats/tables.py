"""CSV and TSV as spreadsheets save them and people type them."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice, pairwise
from typing import Any

from jcc_plugin.demand.names import closest, quoted
from jcc_plugin.errors import InputError
from jcc_plugin.formats.fields import Count, Many, Name, Quantity, Record
from jcc_plugin.formats.headings import known_words, split_heading, squeezed
from jcc_plugin.formats.source import Source
from jcc_plugin.formats.units import Kind, decimal_mark, may_be_grouped, parse_quantity, unit_scale
from jcc_plugin.text.progress import log

DELIMITERS = ("\t", ";", ",", "|", " ")
MOST_ROWS_ABOVE_HEADER = 50
MAX_LINE = 100_000
_MAX_REMEMBERED = 10_000
_BLANKS = frozenset(("", "-", "n/a", "na", "null", "none"))
_TOTALS = frozenset(("total", "totals", "sum", "grand total"))
# How spreadsheets dress a name: ="007", '=text, and 7.0.
_SPREADSHEET_TEXT = re.compile(r"""="(.*)"|'([=+\-@].*)|(\d+)[.,]0+""", re.DOTALL)

Row = tuple[int, list[str]]  # the line, and the trimmed cells


def rows(source: Source, delimiter: str) -> Iterator[Row]:
    """The rows that hold something. A space as the delimiter stands for any white space."""

    def lines() -> Iterator[str]:
        for number, line in enumerate(source.raw_lines(), 1):
            if len(line) > MAX_LINE:
                raise source.error(f"longer than the limit of {MAX_LINE:,} characters", number)
            # A stray quotation mark in a remark must not swallow the rows below it.
            line = line.replace('"', "") if line.startswith("#") else line
            yield line.replace("\t", " ") if delimiter == " " else line

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield reader.line_num, cells
    except csv.Error:
        raise source.error("a quotation mark is never closed", reader.line_num) from None


@dataclass(frozen=True)
class Column:
    index: int
    heading: str
    key: str
    unit: str | None  # of its bare numbers, which None leaves out


@dataclass(frozen=True)
class Table:
    """A table under its header. The keys of `record` are the columns that are read."""

    source: Source
    record: Record
    delimiter: str
    header: Row
    columns: tuple[Column, ...]
    unsought: frozenset[str] = frozenset()  # keys that another heading may resemble, and be no typing error

    @property
    def keys(self) -> set[str]:
        return {column.key for column in self.columns}

    def body(self) -> Iterator[Row]:
        start, header = self.header
        for line, cells in rows(self.source, self.delimiter):
            remark = (cells[0].startswith("#") and len(cells) < len(header)) or cells[0].startswith("# ")
            if line > start and not remark and cells != header:
                yield line, cells

    def entries(self) -> Iterator[tuple[int, dict[str, Any]]]:
        """Each row's line, and its checked values. An empty cell is left out."""
        self._check_header()
        readers = [(column, self._reader(column)) for column in self.columns]
        required = [column for column in self.columns if self.record.fields[column.key].required]
        width = len(self.header[1])
        if next(self.body(), None) is None:
            raise self.source.error("there are no rows under the header", self.header[0])
        for (line, cells), following in pairwise(chain(self.body(), [(0, [])])):
            if not following[1] and cells[0].lower().rstrip(":") in _TOTALS:
                log.warning("%s: line %d: ignored the row of totals", self.source.name, line)
                break
            if len(cells) > width:
                hint = "; put quotes around a number with a decimal comma" * (self.delimiter == ",")
                raise self.source.error(f"{len(cells)} cells, under {width} headings{hint}", line)
            cells += [""] * (width - len(cells))
            entry = {}
            try:
                for column, read in readers:
                    if cells[column.index] and (value := read(cells[column.index])) is not None:
                        entry[column.key] = value
                for column in required:
                    if column.key not in entry:
                        raise InputError("missing")
            except InputError as error:
                raise self.source.error(f"{column.heading}: {error}", line) from None
            yield line, entry

    def bare_numbers(self, column: Column) -> list[float]:
        """The column's numbers that have no unit. Cells that cannot be read are for `entries` to report."""
        numbers = []
        for _, cells in self.body():
            if column.index < len(cells) and cells[column.index][-1:].isdigit():
                with suppress(InputError):
                    numbers.append(self._number(cells[column.index], "number", column))
        return numbers

    def values(self, column: Column) -> Iterator[Any]:
        """One column's checked values, without its empty cells. An error names the line, and not the file."""
        read = self._reader(column)
        for line, cells in self.body():
            try:
                if (
                    column.index < len(cells)
                    and cells[column.index]
                    and (value := read(cells[column.index])) is not None
                ):
                    yield value
            except InputError as error:
                raise InputError(f"line {line}: {error}") from None

    def _check_header(self) -> None:
        line, headings = self.header
        seen: dict[str, str] = {}
        for column in self.columns:
            if column.key in seen:
                both = f"{quoted(seen[column.key])} and {quoted(column.heading)}"
                raise self.source.error(f"the columns {both} both mean {column.key}", line)
            seen[column.key] = column.heading
        unsought = {*seen, *self.unsought}
        absent = {word: key for word, key in known_words(self.record).items() if key not in unsought and len(word) > 3}
        used = {column.index for column in self.columns}
        unused = [heading for index, heading in enumerate(headings) if index not in used and heading]
        for heading in unused[:100]:
            word = squeezed(re.split(r"[(\[]", heading[:100])[0])
            if close := closest(word, absent) or next((w for w in absent if sorted(w) == sorted(word)), None):
                raise self.source.error(f"unknown column {quoted(heading)}; did you mean {absent[close]!r}?", line)
        for key, field in self.record.fields.items():
            if field.required and key not in seen:
                others = [word for word, meant in self.record.other_words.items() if meant == key]
                raise self.source.error(f"there is no column {' or '.join(map(repr, (key, *others[:2])))}", line)
        if unused:
            log.warning("%s: ignored the columns %s", self.source.name, ", ".join(map(quoted, unused[:10])))

    def _reader(self, column: Column) -> Callable[[str], Any]:
        shape = self.record.fields[column.key].shape
        kind = _kind(self.record, column.key)
        remembered: dict[str, Any] = {}

        def read_number(text: str) -> Any:
            if text not in remembered:
                if len(remembered) > _MAX_REMEMBERED:
                    remembered.clear()
                blank = text.lower() in _BLANKS or (column.unit is None and text[-1].isdigit())
                remembered[text] = None if blank else shape.read(self._number(text, kind, column))
            return remembered[text]

        def read_name(text: str) -> Any:
            dressed = _SPREADSHEET_TEXT.fullmatch(text)
            return shape.read("".join(dressed.groups("")) if dressed else text)

        if isinstance(shape, Many):
            return lambda text: shape.read(text.split(">") if ">" in text else text.split())
        return read_name if isinstance(shape, Name) else read_number if kind else shape.read

    def _number(self, text: str, kind: Kind | None, column: Column) -> float:
        mark = None
        if may_be_grouped(text):
            mark = self._decimal_mark
            if mark is None and self.delimiter == ";" and "." in text:
                plain = f"write {text.replace('.', '')} or {text.replace('.', ',')}0"
                raise InputError(f"{quoted(text)} is unclear in a file with semicolons: {plain}")
        return parse_quantity(text, kind or "number", unit=column.unit or "", decimal=mark)

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The one mark that the table's other numbers show."""
        numeric = [column.index for column in self.columns if _kind(self.record, column.key)]
        marks = {decimal_mark(cells[i]) for _, cells in self.body() for i in numeric if i < len(cells)} - {None}
        return marks.pop() if len(marks) == 1 else None


def _kind(record: Record, key: str) -> Kind | None:
    shape = record.fields[key].shape
    return shape.kind if isinstance(shape, Quantity) else "number" if isinstance(shape, Count) else None


def find_table(source: Source, record: Record) -> Table | None:
    """The table under the first row that has most of the record's keys as headings, and at least two."""
    words, best = known_words(record), None
    start = Source(source.name, source.text[:MAX_LINE])
    for delimiter in DELIMITERS:
        for line, cells in islice(rows(start, delimiter), MOST_ROWS_ABOVE_HEADER):
            if cells[0] == "#" and delimiter == " ":
                cells = cells[1:]
            found = [_column(index, cell, record, words) for index, cell in enumerate(cells[:1000])]
            columns = tuple(column for column in found if column)
            # Prose has known words too, among many others.
            plausible = len(columns) >= 2 and (delimiter != " " or 2 * len(columns) >= len(cells))
            if plausible and (best is None or len({column.key for column in columns}) > len(best.keys)):
                best = Table(source, record, delimiter, (line, cells), columns)
    return best and _with_units_row(best)


def _with_units_row(table: Table) -> Table:
    """Take in a row of units under the header, where there is one."""
    line, cells = next(table.body(), (0, []))
    units = {index: cell.strip("()[]") for index, cell in enumerate(cells) if cell.lower() not in _BLANKS}
    numeric = {column.index for column in table.columns if _kind(table.record, column.key)}
    if not line or not units.keys() <= numeric or any(map(str.isdigit, "".join(units.values()))):
        return table
    columns = tuple(replace(column, unit=units.get(column.index, column.unit)) for column in table.columns)
    return replace(table, header=(line, table.header[1]), columns=columns)


def _column(index: int, heading: str, record: Record, words: dict[str, str]) -> Column | None:
    key, unit = split_heading(heading, words)
    if key is None:
        return None
    kind = _kind(record, key)
    if unit and not heading.endswith((")", "]")):
        if kind is None:
            return (
                Column(index, heading, key, unit) if key == "time" or unit.lower() in ("id", "name", "node") else None
            )
        try:
            unit_scale(unit, kind)
        except InputError as error:
            # "delay_jitter" is another column, while "size_mb" is ours, with an unclear unit.
            if "unclear" not in str(error):
                return None
    return Column(index, heading, key, "" if kind == "number" else unit)
