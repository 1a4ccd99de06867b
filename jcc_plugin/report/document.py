"""What a page holds, apart from how it is shown or saved."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, Literal

from jcc_plugin._system.files import csv_text
from jcc_plugin.text.quantities import format_quantity

Tone = Literal["good", "bad", "unsure", "plain"]
Cell = str | float | None
# Beside SI units, a column may hold these. An error is a share that shows its sign.
TEXT, NUMBER, SHARE, ERROR = "text", "number", "share", "error"
MOST_SAVED = 50_000  # rows of shared items or contents, and items in a download: more would make a page unusable
_NO_TIME = 1e-11  # seconds; what is left of zero after rounding
_CSV_SUFFIXES = {TEXT: "", NUMBER: "", SHARE: "", ERROR: "", "B": "_bytes", "bit/s": "_bit_per_s"}


def shown(value: Cell, unit: str) -> str:
    """A value as people read it."""
    if value is None:
        return "\N{EN DASH}"
    if isinstance(value, str):
        return value
    if unit == NUMBER:
        return f"{value:,.0f}" if value == round(value) or abs(value) >= 1000 else f"{value:.4g}"
    if unit == ERROR:
        return f"{value:+,.2%}" if round(value, 4) else "0.00%"
    if unit == SHARE:
        # Neither "100.0%" nor "0.0%" may stand for something that is visibly not.
        return f"{value:,.3%}" if 5e-6 < min(abs(value), abs(1 - value)) < 1e-3 else f"{value:,.1%}"
    return format_quantity(0.0 if unit == "s" and abs(value) < _NO_TIME else value, unit).replace(
        " u", " \N{MICRO SIGN}"
    )


def fitting_unit(value: float, unit: str) -> tuple[float, str]:
    """The prefixed unit in which `value` is shown, such as (0.001, "ms")."""
    digits, _, prefixed = shown(value, unit).partition(" ")
    number = float(digits.replace(",", ""))
    return 10.0 ** round(math.log10(value / number)) if number else 1.0, prefixed


def ratio(part: float | None, whole: float | None) -> float | None:
    return None if part is None or not whole else part / whole


def relative_error(measured: float | None, predicted: float | None) -> float | None:
    if measured == predicted == 0:
        return 0.0
    return None if measured is None or not predicted else measured / predicted - 1


def slug(text: str, joint: str = "-") -> str:
    """Text that is safe as the name of a file, an anchor or a column."""
    return joint.join(re.findall(r"[a-z0-9]+", text.lower()))


@dataclass(frozen=True)
class Table:
    name: str  # of its file
    title: str
    columns: dict[str, str]  # the unit of each heading
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    folded: bool = False
    saved_as: str | None = None  # the CSV text, where the file holds more than the page shows

    def csv(self) -> str:
        if self.saved_as is not None:
            return self.saved_as
        header = [slug(title, "_") + _CSV_SUFFIXES.get(unit, f"_{unit}") for title, unit in self.columns.items()]
        return csv_text(header, self.rows)

    def without_empty_columns(self) -> Table:
        kept = [any(row[place] is not None for row in self.rows) for place in range(len(self.columns))]
        columns = dict(compress(self.columns.items(), kept))
        return (
            replace(self, columns=columns, rows=[list(compress(row, kept)) for row in self.rows]) if columns else self
        )


@dataclass(frozen=True)
class Chart:
    name: str  # of its file
    caption: str
    draw: Callable[[Any], None]  # takes the canvas of whatever shows the page


@dataclass(frozen=True)
class Bullets:
    lines: Sequence[str]


@dataclass(frozen=True)
class Command:
    line: str


@dataclass(frozen=True)
class Attachment:
    name: str  # with its suffix
    text: str


Block = str | Bullets | Command | Attachment | Table | Chart


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Fact:
    """A headline figure."""

    label: str
    value: str
    detail: str


@dataclass(frozen=True, kw_only=True)
class Document:
    subject: str
    tone: Tone
    badge: str
    headline: str
    reasons: Sequence[str] = ()
    facts: Sequence[Fact] = ()
    notes: Sequence[str] = ()
    sections: Sequence[Section] = ()

    def blocks(self) -> Iterator[Block]:
        return (block for section in self.sections for block in section.blocks)
