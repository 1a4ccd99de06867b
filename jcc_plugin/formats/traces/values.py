"""The numbers in one batch. Plain ones are read all at once, and the others once for each spelling."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from jcc_plugin.demand.trace import Floats, Indices, Mask
from jcc_plugin.errors import InputError
from jcc_plugin.formats.tables import _BLANKS
from jcc_plugin.formats.traces.batch import DECIMAL, WHOLE, Batch, Cells, Meaning
from jcc_plugin.formats.traces.report import Report
from jcc_plugin.formats.traces.times import Clock, in_unit
from jcc_plugin.formats.units import EXAMPLES, Kind, is_unit_of

_LIMITS: dict[str, tuple[Kind, float]] = {
    "size": ("size", 1e30),
    "requests": ("number", 1e15),
    "min_fraction": ("ratio", 1.0),
}


class Values:
    """An empty cell gives NaN. A cell that cannot be read is reported, and its row leaves `good`."""

    def __init__(self, batch: Batch, report: Report) -> None:
        self._batch, self._report = batch, report
        self.good: Mask = np.ones(len(batch.lines), bool)
        self.has_plain_numbers: set[str] = set()
        self.first_in_doubt: int | None = None

    def refuse(self, rows: Mask, cause: str) -> None:
        if (rows := rows & self.good).any():
            self._report.unreadable(self._batch.lines[rows].tolist(), cause)
            self.good &= ~rows

    def quantities(self, key: str, unit: str, meaning: Meaning) -> Floats:
        kind, most = _LIMITS[key]

        def read(text: str) -> float:
            if text.lower() in _BLANKS:
                return math.nan
            try:
                value = meaning.quantity(text, kind, unit)
            except InputError as error:
                raise InputError(str(error) if "is unclear" in str(error) else f"must be {EXAMPLES[kind]}") from None
            if text[-1].isdigit():
                self.has_plain_numbers.add(key)
            return value

        values, rows = self._plain(key, WHOLE, unit, kind)
        if len(rows):
            codes, spellings = self._batch.columns[key].take(rows).distinct()
            values[rows] = self._each(key, rows, codes, spellings, read)
        self.refuse((values < 0) | (values > most), f"{key}: must be from 0 to {most:g}")
        if key == "requests":
            self.refuse(values % 1 > 0, "requests: must be a whole number")
        return values

    def times(self, clock: Clock) -> Floats:
        values, rows = self._plain("time", DECIMAL, clock.unit, "time")
        if len(rows):
            moment_of, moments = self._batch.columns["time"].take(rows).distinct()
            minutes, seconds = moments.split_seconds()
            minute_of, minutes = minutes.distinct()
            codes = minute_of[moment_of]
            clock.learn_decimal_mark(minutes.texts())
            doubted: list[str] = []

            def read(text: str) -> float:
                before, value = clock.in_doubt, math.nan if text.lower() in _BLANKS else clock.seconds(text)
                doubted.extend([text] * (clock.in_doubt and not before))
                return value

            values[rows] = self._each("time", rows, codes, minutes, read) + seconds[moment_of]
            if doubted:
                self.first_in_doubt = int(self._batch.lines[rows[codes == minutes.texts().index(doubted[0])][0]])
        return values

    def _plain(self, key: str, pattern: str, unit: str, kind: Kind) -> tuple[Floats, Indices]:
        """The plain numbers, and the rows that are left."""
        values = np.full(len(self.good), np.nan)
        if is_unit_of(unit, kind):
            values = in_unit(self._batch.columns[key].numbers(pattern), unit, kind)
        if (values > 0).any():
            self.has_plain_numbers.add(key)
        return values, np.flatnonzero(np.isnan(values)).astype(np.int32)

    def _each(self, key: str, rows: Indices, codes: Indices, spellings: Cells, read: Callable[[str], float]) -> Floats:
        texts = spellings.texts()
        values, causes = np.full(len(texts), np.nan), np.zeros(len(texts), np.int32)
        known: dict[str, int] = {}
        for code, text in enumerate(texts):
            try:
                values[code] = read(text)
            except InputError as error:
                # Only the first few causes can be among the lines that are named.
                causes[code] = known.setdefault(str(error), len(known) + 1) if len(known) < 10 else len(known)
        for cause, number in known.items():
            refused = np.zeros(len(self.good), bool)
            refused[rows] = causes[codes] == number
            self.refuse(refused, f"{key}: {cause}")
        return values[codes]
