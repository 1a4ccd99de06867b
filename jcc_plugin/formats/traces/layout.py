"""How lines of text hold their cells, and cutting them into columns in Python."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from operator import itemgetter

import numpy as np

from jcc_plugin.errors import InputError
from jcc_plugin.formats.source import Source
from jcc_plugin.formats.traces.batch import Batch, Meaning, TextCells
from jcc_plugin.formats.traces.report import Report
from jcc_plugin.formats.traces.stream import Block

_SAMPLED = 200

Places = Mapping[str, tuple[int, ...]]


@dataclass(frozen=True)
class Layout:
    """How the lines of one file hold their cells.

    `split` is the authority. It returns None for a line that holds no request, and raises InputError for a bad one.
    `regular` matches lines that give the same cells when they are merely cut at each `delimiter`.
    """

    split: Callable[[str], list[str] | None]
    regular: str
    delimiter: str  # a space stands for any run of spaces and tabs
    places: Places  # the cells of each column; several are joined by spaces
    meaning: Meaning = field(default_factory=Meaning)
    header_line: int = 0
    id_heading: str = ""  # a row with this id may be a repeated header
    prepare: Callable[[Block], str] = itemgetter(1)


def split_lines(lines: Iterable[tuple[int, str]], layout: Layout, report: Report) -> Batch:
    numbers, rows, split = [], [], layout.split
    for number, line in lines:
        try:
            if cells := split(line):
                numbers.append(number)
                rows.append(cells)
        except InputError as error:
            report.unreadable([number], str(error))
    columns = {}
    for key, places in layout.places.items():
        picked = map(itemgetter(*places), rows)
        columns[key] = TextCells(list(picked) if len(places) == 1 else [" ".join(cells).strip() for cells in picked])
    return Batch(np.array(numbers, np.int32), columns)


def sample(head: Source) -> list[str]:
    """The first lines that say something, and some from all over the first block."""
    text, first = head.text, Source(head.name, head.text[:200_000])
    found = [line for _, line in first.lines()][:_SAMPLED]
    if len(text) > len(first.text):
        starts = (text.find("\n", at) + 1 for at in range(len(first.text), len(text), len(text) // _SAMPLED))
        found[-1:] = (text[start : start + 2000].partition("\n")[0].strip() for start in dict.fromkeys(starts) if start)
    return [line for line in found if line and line[0] != "#"]


def is_remark(line: str) -> bool:
    return line.lstrip()[:1] in ("", "#") and not line.startswith(("#N/A", "#VALUE!", "#REF!", "#DIV/0!"))


def log_splitter(pattern: re.Pattern[str], name: str) -> Callable[[str], list[str] | None]:
    """A `split` that gives the groups of `pattern`."""

    def split(line: str) -> list[str] | None:
        if is_remark(line):
            return None
        if found := pattern.match(line.strip()):
            return list(found.groups(""))
        raise InputError(f"this is not a line of {name}")

    return split


def cells_of(line: str, delimiter: str) -> list[str]:
    """The trimmed cells of a line, without the empty ones at its end."""
    if '"' not in line or line[0] == "#":
        cells = line.split() if delimiter == " " else [cell.strip() for cell in line.split(delimiter)]
    else:
        line = line.replace("\t", " ").strip() if delimiter == " " else line
        try:
            cells = next(csv.reader([line + "\n"], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            raise InputError("a cell is too long") from None
        if cells[-1].endswith("\n"):
            raise InputError("a quotation mark is never closed")
        cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def regular_row(delimiter: str, least: int, most: int) -> str:
    """A `regular` for rows of printable ASCII whose quoted cells hold no delimiter, and whose last is not empty."""
    mark = rf"\x{ord(delimiter):02x}"
    letter = rf'[^\x00-\x1f"\x7f-\x{{10ffff}}{mark}]'
    solid = rf'[^\x00-\x20"\x7f-\x{{10ffff}}{mark}]'
    full = rf'(?:{solid}+|"{solid}+")' if delimiter == " " else rf' *(?:{solid}{letter}*|"{solid}{letter}*")'
    cell = full if delimiter == " " else f"(?:{full})?"
    return rf"^(?:{cell}{mark}){{{least - 1},{most - 1}}}{full}$"
