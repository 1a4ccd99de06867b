"""Times as traces give them: numbers in a unit that may have to be told from their size, and dates."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import datetime, timezone

import numpy as np

from jcc_plugin.demand.trace import Floats
from jcc_plugin.errors import InputError
from jcc_plugin.formats.tables import _SPREADSHEET_TEXT
from jcc_plugin.formats.traces.report import Report
from jcc_plugin.formats.units import Kind, decimal_mark, parse_quantity, unit_scale

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBER = {name[:cut]: number for number, name in enumerate(_MONTHS.split(), 1) for cut in (3, 4, None)}
_MOMENT = re.compile(
    r"(?:[a-z]{3},? (?=\w+ +\w+,? \d{4}))?(\w{1,9})([-/. ]) ?(\w{1,9}),?[-/. ] ?(\d{1,4})"
    r"(?:(?:t|:|,? +)(\d\d?):(\d\d?)(?::(\d\d?))?)?(?:[.,](\d+))? ?([ap]m)?"
    r" ?(?:z|utc|gmt)?(?:([+-])(\d\d)(?::?(\d\d))?)?",
    re.ASCII,
)
_YEARS = (6e8, 4.2e9)  # seconds from 1970 to about 1990 and 2100
_EPOCHS = (
    (1e3, 0.0, "milliseconds since 1970"),
    (1e6, 0.0, "microseconds since 1970"),
    (1e9, 0.0, "nanoseconds since 1970"),
    (1e7, 11_644_473_600.0, "Windows file times, in steps of 100 ns"),
)
_SPREADSHEET_DAYS = (36_526, 54_789)  # the years 2000 to 2050
_NO_TIME = "this is neither seconds nor like 2024-01-31T12:00:00"
_SAY_THE_ORDER = "write 2024-01-31, or set trace.dates to day-first or month-first"


class MonthComesFirst(Exception):
    """Dates that were read with the day first must be read again."""


class Clock:
    """Reads one file's times. Whether 01/02/2024 is in January is settled by its other dates."""

    def __init__(self, unit: str, dates: str | None, month_first: bool) -> None:
        self.unit = unit
        self._stated = dates
        self._month_first = dates == "month-first" if dates else month_first
        self._shown: set[str] = set()
        self._decimal: str | None = None
        self.in_doubt = False

    def learn_decimal_mark(self, texts: list[str]) -> None:
        if any(decimal_mark(text) == "," for text in texts[:1000]):
            self._decimal = ","

    def seconds(self, text: str) -> float:
        if dressed := _SPREADSHEET_TEXT.fullmatch(text):
            text = "".join(dressed.groups(""))
        if moment := _MOMENT.fullmatch(text.strip("[]").lower()):
            with suppress(ValueError, KeyError):
                return self._timestamp(*moment.groups(""))
        try:
            seconds = parse_quantity(text, "time", unit=self.unit, decimal=self._decimal if "," in text else None)
        except InputError as error:
            raise InputError(str(error) if "is unclear" in str(error) else _NO_TIME) from None
        if abs(seconds) > 1e30:
            raise InputError(_NO_TIME)
        return seconds

    def _timestamp(self, first: str, mark: str, second: str, third: str, *clock: str) -> float:
        hours, minutes, seconds, fraction, half, sign, zone_hours, zone_minutes = clock
        if len(first) == 4 and first.isdigit():
            year, month, day = first, _MONTH_NUMBER.get(second) or int(second), int(third)
        elif len(third) < 4:
            raise ValueError
        else:
            year, (month, day) = third, self._month_and_day(first, mark, second)
        hour = int(hours or 0) % 12 + 12 * (half == "pm") if half else int(hours or 0)
        moment = datetime(int(year), month, day, hour, int(minutes or 0), int(seconds or 0), tzinfo=timezone.utc)
        zone = int(f"{sign}1") * (3600 * int(zone_hours or 0) + 60 * int(zone_minutes or 0))
        return moment.timestamp() - zone + float(f"0.{fraction}")

    def _month_and_day(self, first: str, mark: str, second: str) -> tuple[int, int]:
        if not first.isdigit():
            return _MONTH_NUMBER[first], int(second)
        if not second.isdigit():
            return _MONTH_NUMBER[second], int(first)
        a, b = int(first), int(second)
        if self._stated:
            return (a, b) if self._month_first else (b, a)
        if mark == "." or a == b:
            return b, a
        if min(a, b) <= 12 < max(a, b) <= 31:
            self._shown.add("day" if a > b else "month")
            return min(a, b), max(a, b)
        self.in_doubt = self.in_doubt or max(a, b) <= 12
        return (a, b) if self._month_first else (b, a)

    def check_dates(self, report: Report, first_in_doubt: int | None) -> None:
        if len(self._shown) > 1:
            raise report.error(f"time: some dates have the day first, and some the month; {_SAY_THE_ORDER}")
        if self.in_doubt and not self._shown:
            raise report.error(f"time: which of its numbers is the month is unclear; {_SAY_THE_ORDER}", first_in_doubt)
        if self.in_doubt and self._shown == {"month"} and not self._month_first:
            raise MonthComesFirst

    def from_start(self, times: Floats, report: Report) -> Floats:
        """Seconds since the earliest time."""
        first, last = float(times.min()), float(times.max())
        if not self.unit:
            typical = np.median(times[:: len(times) // 1000 + 1])
            for steps, before_1970, name in _EPOCHS:
                if _YEARS[0] < typical / steps - before_1970 < _YEARS[1]:
                    report.note(f"times were read as {name}; trace.time_unit names another unit")
                    return (times - first) / steps
            if _SPREADSHEET_DAYS[0] < first < last < _SPREADSHEET_DAYS[1]:
                report.note("times were read as seconds; if they are a spreadsheet's dates, head them time (d)")
        return times - first


def in_unit(numbers: Floats, unit: str, kind: Kind) -> Floats:
    factor, power = unit_scale(unit, kind)
    return (numbers * 10.0**power if power >= 0 else numbers / 10.0**-power) * factor
