"""Numbers and units as people, ns-3 and tc write them."""

from __future__ import annotations

import math
import re
import unicodedata
from functools import lru_cache
from typing import Literal

from jcc_plugin.demand.names import quoted
from jcc_plugin.errors import InputError

Kind = Literal[
    "size",
    "rate",
    "time",
    "energy",
    "energy_per_bit",
    "power_per_bit",
    "time_per_bit",
    "length",
    "ratio",
    "number",
    "power",
]

EXAMPLES: dict[Kind, str] = {
    "size": "a size such as 64KiB, 10kB or 800bit",
    "rate": "a rate such as 10Mbps, 10mbit or 2MB/s",
    "time": "a time such as 2ms or 10s",
    "energy": "an energy such as 200J or 5mWh",
    "energy_per_bit": "an energy per bit such as 50nJ or 400nJ/B",
    "power": "a power such as 5mW or 2W",
    "power_per_bit": "a power per bit such as 1.88uW or 15uW/B",
    "time_per_bit": "a time per bit such as 2ns or 16ns/B",
    "length": "a length such as 120km",
    "ratio": "a fraction such as 0.25 or 25%",
    "number": "a number",
}
_QUANTITY = re.compile(r"([+-]?(?:\d{1,3}(?:[ '_\u2019]\d{3})+(?:[.,]\d*)?|[.,]?\d[\d.,]*))([eE][+-]?\d{1,4})?\s*(\D*)")
# The usual forms, which are worth a short cut.
_PLAIN = re.compile(r"(-?[0-9]{1,30}(?:\.[0-9]{1,30})?)(?:e([+-]?[0-9]{1,2}))?([A-Za-z]{0,9})")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
_DATA = re.compile(r"(?:([kmgt])(i?)|(kilo|mega|giga|tera))?(bits?|bytes?|b)(ps|/s|/sec|/second)?", re.IGNORECASE)
_SMALL = {"": 0, "m": -3, "u": -6, "n": -9, "p": -12, "f": -15}
_WORDS = {"milli": "m", "micro": "u", "nano": "n", "pico": "p", "kilo": "k"}

# A unit is a factor and a power of ten, kept apart so that "2.3ms" is exactly the float 0.0023.
Scale = tuple[float, int]
_TIMES: dict[str, Scale] = {
    **{
        prefix + name: (1, power)
        for prefix, power in _SMALL.items()
        for name in ("s", "sec", "secs", "second", "seconds")
    },
    **dict.fromkeys(("min", "mins", "minute", "minutes"), (60, 0)),
    **dict.fromkeys(("h", "hr", "hour", "hours"), (3600, 0)),
    **dict.fromkeys(("d", "day", "days"), (86400, 0)),
}
_POWERS: dict[str, Scale] = {
    prefix + name: (1, power) for prefix, power in _SMALL.items() for name in ("w", "watt", "watts")
}
_ENERGIES: dict[str, Scale] = {
    prefix + name: (factor, power)
    for prefix, power in {**_SMALL, "k": 3}.items()
    for name, factor in (("j", 1), ("joule", 1), ("joules", 1), ("wh", 3600))
}
_TABLES: dict[str, dict[str, Scale]] = {
    "time": _TIMES,
    "energy": _ENERGIES,
    "power": _POWERS,
    "length": {"m": (1, 0), "km": (1, 3), "mi": (1609.344, 0), "miles": (1609.344, 0)},
    "ratio": {"%": (1, -2)},
    "number": {},
}


@lru_cache(maxsize=4096)
def parse_quantity(text: str, kind: Kind, *, unit: str = "", decimal: str | None = None) -> float:
    """Read a number with or without a unit, as bits, bit/s, seconds, joules, or those or watts per bit.

    Parameters
    ----------
    unit
        The unit of a bare number, where it is not the basic one.
    decimal
        The decimal mark, where it is known. Without it, `1,500` is refused as unclear.

    Examples
    --------
    >>> parse_quantity("10 Mbps", "rate"), parse_quantity("2,5ms", "time")
    (10000000.0, 0.0025)
    """
    if decimal != "," and (plain := _PLAIN.fullmatch(text)):
        number, exponent, own_unit = plain.groups()
        if not unit and not own_unit:
            return float(text)
        factor, power = unit_scale(own_unit or unit, kind)
        return float(f"{number}e{power + int(exponent or 0)}") * factor
    match = _split(text)
    if match is None:
        raise InputError(f"{quoted(text)} is not {EXAMPLES[kind]}")
    factor, power = unit_scale(match[3] or unit, kind)
    value = float(f"{_plain_digits(match[1], decimal)}e{int(match[2][1:]) + power if match[2] else power}") * factor
    if not math.isfinite(value):
        raise InputError(f"{quoted(text)} is too large")
    return value


def _split(text: str) -> re.Match[str] | None:
    """The digits, the exponent and the unit."""
    if len(text) > 100:
        return None
    return _QUANTITY.fullmatch(unicodedata.normalize("NFKC", text).strip().replace("\u2212", "-"))


def decimal_mark(text: str) -> str | None:
    """The decimal mark that this number shows, if it leaves no doubt."""
    match = _split(text)
    return _shown_mark(match[1]) if match else None


def may_be_grouped(text: str) -> bool:
    """Whether this is a number like 1.500 or 1,500, whose one mark may group thousands or start the decimals."""
    match = _split(text)
    return match is not None and not match[2] and _shown_mark(match[1]) is None and not match[1].isdigit()


def _shown_mark(digits: str) -> str | None:
    last = max(digits.rfind("."), digits.rfind(","))
    if last < 0:
        return None
    mark = digits[last]
    other = "." if mark == "," else ","
    if other in digits or not _GROUPED[mark].fullmatch(digits):
        return mark if digits.count(mark) == 1 else None
    return other if digits.count(mark) > 1 else None


def _plain_digits(digits: str, decimal: str | None) -> str:
    if digits.isdigit():
        return digits
    mark = _shown_mark(digits) or decimal
    if mark is None and _GROUPED[","].fullmatch(digits):
        raise InputError(f"{digits!r} is unclear: write {digits.replace(',', '')} or {digits.replace(',', '.')}")
    whole, _, fraction = digits.partition(mark or ".")
    group = "." if mark == "," else ","
    if (group in whole and not _GROUPED[group].fullmatch(whole)) or (fraction and not fraction.isdigit()):
        raise InputError(f"{digits!r} is not a number")
    return re.sub(r"[^\d+-]", "", whole) + "." + fraction


@lru_cache(maxsize=256)
def unit_scale(unit: str, kind: Kind) -> Scale:
    """What one `unit` is worth. Raises InputError for a unit of another kind, or one that is unclear."""
    spelled = "".join(unit.replace(" per ", "/").split()).replace("\u00b5", "u").replace("\u03bc", "u")
    if not spelled:
        return 1, 0
    scale = _data_scale(spelled, kind == "rate") if kind in ("size", "rate") else _physical_scale(spelled, kind)
    if scale is None:
        raise InputError(f"the unit {quoted(unit.strip())} does not fit: this takes {EXAMPLES[kind]}")
    return scale


def is_unit_of(unit: str, kind: Kind) -> bool:
    try:
        unit_scale(unit, kind)
    except InputError:
        return False
    return True


def _data_scale(unit: str, rate: bool) -> Scale | None:
    if rate and unit in ("k", "K", "M", "G", "T"):
        unit += "bit"
    match = _DATA.fullmatch(unit)
    if match is None:
        return None
    letter, binary, word, name, per_second = (part or "" for part in match.groups())
    # tc writes rates as "10mbit", with no "per second".
    if bool(per_second) != rate and not (rate and name.lower().startswith("bit")):
        return None
    prefix = (letter or word[:1]).lower()
    # In one case throughout, a lone b may be bits or bytes: tc reads "mbps" as megabytes. ns-3 settles its own.
    settled = unit in ("b", "bps", "b/s", "kbps", "kb/s") or (name == "B" and not per_second.isupper())
    if len(name) == 1 and (unit.islower() or unit.isupper()) and not settled:
        stem, end = prefix.upper() + binary.lower(), "/s" if rate else ""
        raise InputError(f"the unit {unit!r} is unclear: write {stem}bit{end} for bits or {stem}B{end} for bytes")
    bits = 8 if name == "B" or name.lower().startswith("byte") else 1
    step = "kmgt".index(prefix) + 1 if prefix else 0
    return (bits * 1024**step, 0) if binary else (bits, 3 * step)


def _physical_scale(unit: str, kind: Kind) -> Scale | None:
    base, per_bit, _ = kind.partition("_per_bit")
    name, slash, amount = unit.partition("/")
    divisor = _data_scale(amount, rate=False) if slash and per_bit else None if slash else (1, 0)
    lowered = name.lower()
    for word, prefix in _WORDS.items():
        lowered = lowered.replace(word, prefix)
    scale = _TABLES[base].get(lowered)
    if scale is None or divisor is None:
        return None
    if base in ("energy", "power") and name[0] == "M" and not name.lower().startswith("mi"):
        raise InputError(f"the unit {name!r} is unclear: write m{name[1:]} for milli, or give the number without M")
    return scale[0] / divisor[0], scale[1] - divisor[1]
