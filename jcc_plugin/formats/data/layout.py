"""Finding a table of readings, whose headings may be any words or absent, by where its numbers are."""

from __future__ import annotations

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from jcc_plugin.errors import InputError
from jcc_plugin.formats.headings import squeezed
from jcc_plugin.formats.source import Source
from jcc_plugin.formats.tables import DELIMITERS, MOST_ROWS_ABOVE_HEADER, Row, rows

GAPS = frozenset(
    ("", "-", "--", "?", ".", "\N{EN DASH}", "\N{EM DASH}", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "null", "none")
)
INFINITY = re.compile(r"[+-]?inf(?:inity)?", re.IGNORECASE)
# The digits, and a unit after them. A leading apostrophe is how a spreadsheet keeps a number as text.
NUMBER = re.compile(
    r"'?([+\-\u2212]?(?:\d{1,3}(?:[ '\u2019\u202f]\d{3})+(?:[.,]\d+)?|[.,]?\d[\d.,]*(?<!,))(?:[eE][+-]?\d+)?)"
    r"\s*((?:[%\u00b0]|[^\W\d])(?:[%/]|[^\W\d]){0,5})?"
)
_SAMPLE_ROWS = 300
_SAMPLE_CHARACTERS = 1_000_000
_SPREADSHEET_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]|#{4,12}")
_DECIMALS = re.compile(r"\d[.,\uff0e]\d")
_UNIT = re.compile(r"[(\[].*[)\]]|.{0,4}|.*[%/\u00b0].*")


@dataclass(frozen=True)
class Layout:
    delimiter: str
    headings: list[str]  # empty if there is no header
    width: int
    numeric: list[int]  # the columns that start with numbers
    above: int  # the last line that is no reading
    skipped: list[int]  # lines above the header that look like readings
    fit: float  # how well this delimiter explains the start of the file


def is_number(cell: str) -> bool:
    return len(cell) <= 100 and bool(NUMBER.fullmatch(cell) or INFINITY.fullmatch(cell))


def is_remark(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not _SPREADSHEET_ERROR.fullmatch(cells[0])


def places_of(column: str, headings: list[str]) -> list[int]:
    """The headings that are this name: exactly, or else in any case, or else without a unit in brackets."""
    for plain in (str, squeezed, lambda text: squeezed(re.split(r"[(\[]", text)[0])):
        if plain(column) and (found := [at for at, heading in enumerate(headings) if plain(heading) == plain(column)]):
            return found
    return []


def find_layout(source: Source, column: str | None) -> Layout:
    """The delimiter that gives the most numbers wins, and of equals the least likely to be in a cell."""
    start = Source(source.name, source.text[:_SAMPLE_CHARACTERS])
    layouts, failure = [], source.error("there are no rows")
    for delimiter in DELIMITERS:
        try:
            sample = list(islice(rows(start, delimiter), _SAMPLE_ROWS))
        except InputError as error:
            failure = type(failure)(error)
            continue
        if any(not is_remark(cells) for _, cells in sample):
            layouts.append(_layout(sample, delimiter, column))
    if not layouts:
        raise failure
    return max(layouts, key=lambda each: (bool(column and places_of(column, each.headings)), each.fit))


def holds_numbers(source: Source) -> bool:
    """Whether a file that has no table's name is a table all the same, and not prose or a log."""
    with suppress(InputError):
        layout = find_layout(source, None)
        return 2 * len(layout.numeric) >= layout.width
    return False


def _layout(sample: list[Row], delimiter: str, column: str | None) -> Layout:
    plain = [row for row in sample if not is_remark(row[1])]
    lower = [cells for _, cells in plain[min(len(plain) // 2, MOST_ROWS_ABOVE_HEADER) :]]
    numbers = Counter(at for cells in lower for at, cell in enumerate(cells) if is_number(cell))
    filled = Counter(at for cells in lower for at, cell in enumerate(cells) if cell.lower() not in GAPS)
    numeric = sorted(at for at in numbers if 2 * numbers[at] >= filled[at])
    width = Counter(map(len, lower)).most_common(1)[0][0]

    def is_reading(cells: list[str]) -> bool:
        found = [is_number(cells[at]) for at in numeric if at < len(cells) and cells[at].lower() not in GAPS]
        return 2 * sum(found) >= len(found) and (any(found) or all(cell.lower() in GAPS for cell in cells))

    top = [(line, _unmarked(cells)) for line, cells in sample[:MOST_ROWS_ABOVE_HEADER]]
    readings = {line for line, cells in plain if is_reading(cells)}
    marks = [line in readings for line, _ in top]
    settled = next((at for at in range(len(top)) if all(marks[at : at + 3])), len(top))
    header = _header([row for row in top[:settled] if row[0] not in readings], numeric, width, column)
    headings: list[str]
    if header is None:
        # A lone cell above wider rows is a title; anything else is a reading, or is reported as a bad one.
        titles = [line for line, cells in top[:settled] if len(cells) == 1 < width and line not in readings]
        above, headings = max(titles, default=0), []
    else:
        above, headings = header
        below = next((row for row in top if row[0] > above), None)
        if below and _are_units(below[1]):
            above = below[0]
    width = len(headings) or max(map(len, lower))
    fit = sum(sum(map(is_number, cells)) for cells in lower if len(cells) <= width) / len(lower)
    skipped = sorted(line for line in readings if line < above)
    # Where nothing is a number, the delimiter that splits the header still gives the better message.
    return Layout(delimiter, headings, width, numeric, above, skipped, fit or -1 / width)


def _header(candidates: list[Row], numeric: list[int], width: int, column: str | None) -> Row | None:
    named = [row for row in candidates if column and not column.isdigit() and places_of(column, row[1])]
    if named:
        return max(named, key=lambda row: len(row[1]))
    if not numeric:
        return next((row for row in candidates if len(row[1]) >= width), None)
    wordy = [row for row in candidates if len(row[1]) >= width and not any(map(is_number, row[1]))]
    # Under a heading, words with decimals among them are a bad reading.
    wordy = [row for row in wordy if not (width == 1 and _is_bad_reading(row[1][0]))] or wordy[:1]
    # A heading over too few cells shows a wrong delimiter, as when one column has decimal commas.
    wordy = wordy or [row for row in candidates[-1:] if width == 2 and len(row[1]) == 1 and " " not in row[1][0]]
    if len(wordy) > 1 and _are_units(wordy[-1][1]):
        wordy.pop()
    return wordy[-1] if wordy else None


def _is_bad_reading(cell: str) -> bool:
    return bool(_DECIMALS.search(cell) or _SPREADSHEET_ERROR.fullmatch(cell))


def _are_units(cells: list[str]) -> bool:
    """A lone short word under a lone heading is more likely a bad reading."""
    marked = len(cells) > 1 or not cells[0].isalnum()
    said = any(cell.lower() not in GAPS and not _SPREADSHEET_ERROR.fullmatch(cell) for cell in cells)
    return marked and said and all(_UNIT.fullmatch(cell) and not is_number(cell) for cell in cells)


def _unmarked(cells: list[str]) -> list[str]:
    """A header may be written as a remark, as NumPy and gnuplot do."""
    if not is_remark(cells):
        return cells
    return cells[1:] if cells[0] == "#" and len(cells) > 1 else [cells[0].lstrip("# "), *cells[1:]]
