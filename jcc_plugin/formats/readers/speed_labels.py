"""The rate in a link's label, as the Topology Zoo's maps have them: `10 Gbps`, `OC-192c`, `2x STM-4`, `GigE`."""

from __future__ import annotations

import re
from functools import lru_cache

_OC1 = 51.84e6
_CARRIERS = {"t1": 1.544e6, "ds1": 1.544e6, "e1": 2.048e6, "e3": 34.368e6, "t3": 44.736e6, "ds3": 44.736e6}
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
_RATE = re.compile(
    r"""(?<![\w.,])(?:(?P<before>\d{1,3})\s?[x*]\s?)?
    (?: (?P<number>\d{1,12}(?:\.\d{1,6}|,\d{1,2})?)\s?(?P<prefix>[kmgt]?)(?:bps|bits?/s|b/s|(?<=[kmgt])(?:bit|bs?)?)
      | oc-?(?P<oc>\d{1,3})c? | stm-?(?P<stm>\d{1,3})c? | (?P<carrier>[te]-?[13]|ds-?[13])
      | (?P<gigabits>\d{1,3})?\s?(?:ge|gbe|gige|gigabit\sethernet) | (?P<fast>fe|fast\sethernet)
    )(?:\s?[x*]\s?(?P<after>\d{1,3}))?(?!\w)""",
    re.VERBOSE,
)
# A bound, a range, a sum, or an unknown number of circuits.
_VAGUE = re.compile(
    r"[<>\u2264\u2265]|\+(?![a-z])|below|above|up to|less|more|under|over|\d[kmg]?\s?(?:[-/\u2013]|to)\s?\d|\bn\s?[x*]"
)


@lru_cache(maxsize=1024)
def rate_in_label(label: str) -> float | None:
    """Bit/s, where the label names exactly one rate. Maps mean bits whatever the letter case."""
    text = label[:200].lower()
    rates = [] if _VAGUE.search(text) else [_rate(match) for match in _RATE.finditer(text)]
    # "45 Mbps DS-3" names one rate twice.
    return rates[0] if rates and 0 < max(rates) <= 1.05 * min(rates) else None


def _rate(match: re.Match[str]) -> float:
    if match["number"]:
        rate = float(match["number"].replace(",", ".")) * _PREFIXES[match["prefix"]]
    elif match["oc"] or match["stm"]:
        rate = _OC1 * (int(match["oc"]) if match["oc"] else 3 * int(match["stm"]))
    elif match["carrier"]:
        rate = _CARRIERS.get(match["carrier"].replace("-", ""), 0.0)
    else:
        rate = 100e6 if match["fast"] else 1e9 * int(match["gigabits"] or 1)
    return rate * int(match["before"] or 1) * int(match["after"] or 1)
