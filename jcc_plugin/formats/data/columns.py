"""One column of a CSV or TSV file, as a series."""

from __future__ import annotations

import math
import re
from array import array
from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np

from jcc_plugin.codecs.data import Array, Data
from jcc_plugin.demand.names import nearest, quoted
from jcc_plugin.errors import InputError
from jcc_plugin.formats.data.layout import GAPS, INFINITY, NUMBER, Layout, find_layout, is_remark, places_of
from jcc_plugin.formats.headings import squeezed
from jcc_plugin.formats.source import Source
from jcc_plugin.formats.tables import Row, rows
from jcc_plugin.formats.units import decimal_mark, may_be_grouped, parse_quantity
from jcc_plugin.text.progress import log

_COUNTERS = frozenset(("", "t", "time", "times", "timestamp", "epoch", "date", "index", "id", "row", "sample"))
_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average):?", re.IGNORECASE)
_AS_BYTES = "--as bytes compresses the file as it is"


def read_column(source: Source, column: str | None) -> Data:
    """The readings in order, with NaN for each gap. Without `column`, there must be only one to choose."""
    layout = find_layout(source, column)
    place = _only_series(source, layout) if column is None else _place(source, layout, column)
    if layout.skipped:
        log.warning("%s: line %d: ignored the numbers above the header", source.name, layout.skipped[0])
    reader = _ColumnReader(source, layout, place)
    values = np.frombuffer(reader.read())
    if not values.size:
        raise source.error("there are no rows under the header", layout.above)
    if (gaps := int(np.isnan(values).sum())) == values.size:
        raise source.error(f"{reader.heading}: the column holds no numbers")
    if gaps:
        log.warning(f"{source.name}: {reader.heading}: gaps, which are kept as NaN: {gaps:,} of {values.size:,}")
    return Data(_narrowed(values), "series", source.name, reader.heading)


def _heading(layout: Layout, place: int) -> str:
    return (place < len(layout.headings) and layout.headings[place]) or str(place + 1)


def _only_series(source: Source, layout: Layout) -> int:
    if not layout.numeric:
        raise source.error(f"no column starts with numbers; name one with --column, or {_AS_BYTES}")
    counters = {at for at, heading in enumerate(layout.headings) if squeezed(heading) in _COUNTERS}
    places = [at for at in layout.numeric if at not in counters] or layout.numeric
    if len(places) > 1:
        listed = ", ".join(quoted(_heading(layout, at)) for at in layout.numeric[:16])
        raise source.error(f"several columns hold numbers; name one with --column: {listed}")
    return places[0]


def _place(source: Source, layout: Layout, column: str) -> int:
    places = places_of(column.strip(), layout.headings)
    if len(places) > 1:
        numbers = " or ".join(str(at + 1) for at in places)
        raise source.error(f"several columns are called {quoted(column)}; give the number of one: {numbers}")
    if places:
        return places[0]
    if column.isdecimal() and 1 <= int(column[:9]) <= layout.width:
        return int(column[:9]) - 1
    others = nearest(column, layout.headings) or f"; there is no header, so give a number from 1 to {layout.width}"
    raise source.error(f"there is no column {quoted(column)}{others}")


class _ColumnReader:
    def __init__(self, source: Source, layout: Layout, place: int) -> None:
        self.source, self.layout, self.place = source, layout, place
        self.heading = _heading(layout, place)
        self.unit: str | None = None

    def read(self) -> array[float]:
        values, number, layout = array("d"), lru_cache(10_000)(self._number), self.layout
        previous, empty_line = 0, 0
        for line, cells in self._body():
            if previous and line > previous + 1:
                empty_line = empty_line or previous + 1
            previous = line
            if _SUMMARY.fullmatch(cells[0]):
                log.warning("%s: line %d: ignored the row %s", self.source.name, line, quoted(cells[0]))
                continue
            if len(cells) > layout.width:
                hint = "; put quotes around a number with a decimal comma" * (layout.delimiter == ",")
                raise self.source.error(f"{len(cells)} cells, in a table of {layout.width} columns{hint}", line)
            if len(cells) < layout.width and layout.delimiter == " ":
                raise self.source.error("a cell is missing, and spaces do not show which; write NaN for a gap", line)
            if len(cells) == 1 < layout.width and " " in cells[0] and not cells[0][0].isdigit():
                log.warning("%s: line %d: ignored the remark %s", self.source.name, line, quoted(cells[0]))
                continue
            try:
                values.append(number(cells[self.place]) if self.place < len(cells) else math.nan)
            except InputError as error:
                raise self.source.error(f"{self.heading}: {error}", line) from None
        if empty_line and layout.width == 1:
            log.warning("%s: line %d: lines with no reading are skipped; NaN keeps a gap", self.source.name, empty_line)
        return values

    def _body(self) -> Iterator[Row]:
        for line, cells in rows(self.source, self.layout.delimiter):
            if line > self.layout.above and not is_remark(cells) and cells != self.layout.headings:
                yield line, cells

    def _number(self, cell: str) -> float:
        if cell.lower() in GAPS:
            return math.nan
        if INFINITY.fullmatch(cell):
            return float(cell)
        match = NUMBER.fullmatch(cell) if len(cell) <= 100 else None
        if match is None:
            advice = "leave a gap empty, or write NaN" if self.place in self.layout.numeric else _AS_BYTES
            raise InputError(f"{quoted(cell)} is not a number; {advice}")
        digits, unit = match.groups()
        self.unit = self.unit or unit
        if unit and unit != self.unit:
            raise InputError(f"{quoted(cell)} is in another unit than the readings in {quoted(self.unit)} above it")
        mark = self._decimal_mark if may_be_grouped(digits) else None
        if mark is None and self.layout.delimiter == ";" and "." in digits and may_be_grouped(digits):
            plain = f"write {digits.replace('.', '')} or {digits.replace('.', ',')}0"
            raise InputError(f"{quoted(cell)} is unclear in a file with semicolons: {plain}")
        return parse_quantity(digits, "number", decimal=mark)

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The first mark that this column shows beyond doubt, or else that another does."""
        for places in ([self.place], self.layout.numeric):
            marks = (decimal_mark(cells[at]) for _, cells in self._body() for at in places if at < len(cells))
            if mark := next(filter(None, marks), None):
                return mark
        return None


def _narrowed(values: Array) -> Array:
    """Single precision, as a sensor would send, if it keeps every digit that was written."""
    with np.errstate(over="ignore"):
        for part in (values[:1000], values):  # a short look settles most that need doubles
            distinct = np.unique(part[np.isfinite(part)])
            if (distinct.astype(np.float32).astype(str).astype(np.float64) != distinct).any():
                return values
    return values.astype(np.float32)
