"""Rates and delays whose unit neither the file nor its format states."""

from __future__ import annotations

from collections.abc import Sequence

from jcc_plugin.demand.names import quoted
from jcc_plugin.errors import InputError
from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.units import is_unit_of

_LEAST_LIKELY_RATE = 1_200
_MOST_LIKELY_MEGABITS = 100_000


def stated_units(text: str | None) -> dict[str, str]:
    """`Mbps,ms` as the unit of the `rate` and of the `delay`, in the order given."""
    units: dict[str, str] = {}
    for unit in text.replace(",", " ").split() if text else ():
        key = "delay" if is_unit_of(unit, "time") else "rate"
        if key == "rate" and not is_unit_of(unit, "rate"):
            raise InputError(f"--units: {quoted(unit)} is not a clear unit of rate or time, as those of Mbps,ms are")
        if units.setdefault(key, unit) != unit:
            raise InputError(f"--units: there are two units for the {key}")
    return units


def is_likely(key: str, number: float) -> bool:
    """Whether a real link would have this `delay` in seconds, or this `rate` in bit/s."""
    return number < 1 if key == "delay" else not 0 < number < _LEAST_LIKELY_RATE


def unit_of_column(draft: Draft, heading: str, key: str, numbers: Sequence[float]) -> str | None:
    """The unit of all the bare numbers under one heading, or None to leave them out. Says so where there is doubt.

    Our own keys are in our own units, and `bw` is in Mininet's. Another tool's numbers are believed only if they make
    sense as bit/s or seconds.
    """
    if stated := draft.unit("delay" if key == "delay" else "rate"):
        return stated
    unit, likelier = ("s", "ms") if key == "delay" else ("bit/s", "Mbps")
    likely = all(is_likely(key, number) for number in numbers)
    doubt = f"{{}} with no unit for {quoted(heading)}"
    if heading.lower() == "bw":
        draft.remarks[f"{doubt}: read as Mbit/s, as in Mininet; --units names another"] += len(numbers)
        return "Mbit/s"
    if heading.lower() != key and not (likely and (key == "delay" or max(numbers) > _MOST_LIKELY_MEGABITS)):
        draft.remarks[f"{doubt}: left out; say which, as in --units {likelier}"] += len(numbers)
        return None
    if heading.lower() != key or not likely:
        draft.remarks[f"{doubt}: read as {unit}; else say which, as in --units {likelier}"] += len(numbers)
    return unit
