"""What every format hands to the collector: columns of cells, and what their numbers mean."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from jcc_plugin.demand.trace import Floats, Indices, Mask
from jcc_plugin.formats.units import Kind, parse_quantity

# Python and Polars read these patterns alike.
WHOLE = r"^[0-9]{1,30}$"
DECIMAL = r"^[0-9]{1,30}(?:\.[0-9]{1,30})?$"
SECONDS = r"^([^:]*(?::[0-9]{2})?:[0-9]{2}):([0-5][0-9](?:\.[0-9]{1,30})?)((?:[ Z+\]-][ -~]*)?)$"


class Cells(Protocol):
    """One column of a batch. An empty cell is the empty text."""

    def texts(self) -> list[str]: ...

    def take(self, rows: Indices) -> Cells: ...

    def distinct(self) -> tuple[Indices, Cells]:
        """Each cell's place among the distinct ones, and those in order of first appearance."""

    def empty(self) -> Mask: ...

    def detached(self) -> Cells:
        """The same cells, in memory that does not keep their whole block alive."""

    def followed_by(self, others: Sequence[Cells]) -> Cells: ...

    def numbers(self, pattern: str) -> Floats:
        """The cells that match, as numbers, and NaN for the others."""

    def split_seconds(self) -> tuple[Cells, Floats]:
        """Each moment's whole minute, and the seconds past it: there are far fewer minutes to parse."""


@dataclass(frozen=True)
class TextCells:
    cells: list[str]

    def texts(self) -> list[str]:
        return self.cells

    def take(self, rows: Indices) -> Cells:
        return TextCells([self.cells[row] for row in rows.tolist()])

    def distinct(self) -> tuple[Indices, Cells]:
        numbering = Numbering()
        return numbering.numbers(self.cells), TextCells(list(numbering))

    def empty(self) -> Mask:
        return ~np.fromiter(map(bool, self.cells), bool, len(self.cells))

    def detached(self) -> Cells:
        return self

    def followed_by(self, others: Sequence[Cells]) -> Cells:
        return TextCells([*self.cells, *(text for other in others for text in other.texts())])

    def numbers(self, pattern: str) -> Floats:
        matches = re.compile(pattern).fullmatch
        return np.array([float(cell) if matches(cell) else np.nan for cell in self.cells], np.float64)

    def split_seconds(self) -> tuple[Cells, Floats]:
        found = list(map(re.compile(SECONDS).fullmatch, self.cells))
        minutes = [f"{at[1]}:00{at[3]}" if at else cell for at, cell in zip(found, self.cells, strict=True)]
        return TextCells(minutes), np.array([float(at[2]) if at else 0.0 for at in found], np.float64)


class Numbering(dict[str, int]):
    """Numbers names in the order in which they come."""

    def __missing__(self, name: str) -> int:
        number = self[name] = len(self)
        return number

    def numbers(self, names: list[str]) -> Indices:
        return np.fromiter(map(self.__getitem__, names), np.int32, len(names))


@dataclass(frozen=True)
class Batch:
    lines: Indices
    columns: Mapping[str, Cells]


def _plain_quantity(text: str, kind: Kind, unit: str) -> float:
    return parse_quantity(text, kind, unit=unit)


@dataclass(frozen=True)
class Meaning:
    units: Mapping[str, str] = field(default_factory=lambda: {"size": "B"})  # of bare numbers, by column
    quantity: Callable[[str, Kind, str], float] = _plain_quantity
    node_columns: frozenset[str] = frozenset()  # whose names must all be nodes
    spreadsheet: bool = False  # whether a spreadsheet may have dressed the names
